"""A model: its file read, checked and resolved into equations. It knows nothing of any data yet."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from housecon import shipped
from housecon.errors import InputError, listing, located
from housecon.language import dates, nodes, weights
from housecon.language.nodes import Node
from housecon.language.parameters import Parameters
from housecon.language.resolve import PERIOD, REGION, Scope
from housecon.language.spec import RHO, EquationSpec, ModelSpec
from housecon.language.syntax import NAME, parse_equation, parse_expression
from housecon.settings import S, read_toml, validate

MAX_FORMULAS = 50_000
MAX_CHAIN = 1_000
"""The most definitions in a chain in which each uses the one before."""
_OPTIONS_THAT_READ_DATA = ("instruments", "cluster", "weight")


@dataclass(frozen=True)
class Equation:
    name: str
    formula: str
    left: Node
    right: Node
    solves: str
    place: str
    """The equation's key in the model file, for messages."""
    regions: tuple[str, ...] | None = None
    sample: str | None = None
    simulated: bool = True
    add_factor: str | None = None
    shift: str | None = None
    """A simulation adds the series ``add_factor`` to the right side, and ``shift`` to the variable solved for."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cached `steps` out of a pickle, which would store each node again with all the nodes under it."""
        return {key: value for key, value in vars(self).items() if key != "steps"}

    @cached_property
    def residual(self) -> Node:
        return self.left - self.right

    @property
    def adjusted(self) -> "Equation":
        """The equation as it is simulated, with its add factor and shift. An estimate ignores both."""
        if not (self.add_factor or self.shift):
            return self
        own = nodes.variable(self.solves)
        shifted = own - nodes.variable(self.shift) if self.shift else own
        left = nodes.rewrite(self.left, lambda step: shifted if step is own else step)
        right = self.right + nodes.variable(self.add_factor) if self.add_factor else self.right
        return replace(self, left=left, right=right)

    @cached_property
    def steps(self) -> list[Node]:
        """Every node of the residual, arguments first."""
        return nodes.order([self.residual])

    @cached_property
    def reads(self) -> list[tuple[str, int]]:
        """The variables in the equation, each with its lag."""
        return [step.value for step in self.steps if step.op == "variable"]


@dataclass(frozen=True, eq=False)
class Model:
    spec: ModelSpec
    """The file's content, with any weights file read into it, so that it stands alone."""
    origin: str
    sha256: str
    parameters: Parameters
    scope: Scope
    equations: tuple[Equation, ...]
    identities: tuple[Equation, ...]
    long_run: tuple[Equation, ...]
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that the model names."""
    folder: Path | None = None
    boundaries: Path | None = None
    """A file of map outlines given for one run. Unlike the model file's own ``boundaries`` key, it is not stored."""

    @property
    def title(self) -> str:
        return self.spec.title or Path(self.origin).stem

    @property
    def undeclared_parameters(self) -> tuple[str, ...]:
        """The parameters that a model may have without declaring them: the correlation of a pair of equations."""
        return (RHO,) if len(self.equations) == 2 else ()

    @property
    def formulas(self) -> dict[str, str]:
        """The text of each long run, equation, identity and definition, by its key in the model file."""
        equations = {e.place: e.formula for e in (*self.long_run, *self.equations, *self.identities)}
        return equations | {f"define.{name}": text.strip() for name, text in self.spec.define.items()}

    def options(self, kind: type[S]) -> S:
        """The ``[options]`` table, checked against what a method takes."""
        with located(self.origin):
            return validate(kind, self.spec.options, "options")

    def variables(self, roots: Iterable[Node]) -> list[str]:
        """The series that these expressions read, through sample means and weights too."""
        steps = nodes.order(roots)
        names = [step.value[0] for step in steps if step.op in ("variable", "dated")]
        for step in steps:
            if step.op == "mean":
                names += self.variables([self.scope.means[step.value]])
            elif step.op == "spatial":
                names += weights.variables(self.spec.weights[step.value])
        return list(dict.fromkeys(names))

    @cached_property
    def calendar_terms(self) -> dict[Node, str]:
        """The dates and seasons anywhere in the file, used or not, each with the first key that holds it."""
        roots = [(f"define.{name}", root) for name, root in self.scope.definitions.items() if name in self.spec.define]
        roots += [(e.place, e.residual) for e in (*self.long_run, *self.equations, *self.identities)]
        texts: dict[str, Mapping[str, object]] = {
            "samples": self.spec.samples,
            "error_correction": self.spec.error_correction,
            "diagnostics": {"drivers": self.spec.diagnostics.drivers},
            "options": {key: self.spec.options.get(key) for key in (*_OPTIONS_THAT_READ_DATA, "endogenous")},
        }
        for section, table in texts.items():
            for key, text in ((key, text) for key, value in table.items() for text in _texts(value)):
                with suppress(InputError):  # Any other fault in the text is reported where it is used.
                    roots.append((f"{section}.{key}", self.scope.expression(text)))
        return self.calendar_terms_in(roots)

    def calendar_terms_in(self, roots: Iterable[tuple[str, Node]]) -> dict[Node, str]:
        """The dates and seasons in these expressions, each given with its place, and in their sample means."""
        seen: set[Node] = set()
        found: dict[Node, str] = {}
        for place, root in roots:
            pending = [root]
            while steps := [step for step in nodes.order(pending, seen) if step not in seen]:
                seen.update(steps)
                found |= dict.fromkeys(dates.terms(steps), place)
                pending = [self.scope.means[step.value] for step in steps if step.op == "mean"]
        return found

    def needs(self) -> list[str]:
        """The series that estimating the equations needs from the data."""
        roots = [equation.residual for equation in (*self.long_run, *self.equations)]
        for key in _OPTIONS_THAT_READ_DATA:
            value = self.spec.options.get(key)
            with located(f"{self.origin}, options.{key}"):
                roots += [self.scope.expression(text) for text in _texts(value)]
        return [name for name in self.variables(roots) if name not in (REGION, PERIOD)]

    def changed(self, **keys: Any) -> "Model":
        """The model with these keys of its file replaced."""
        if keys.keys() == {"sample"} and isinstance(keys["sample"], str | None):  # no expression depends on it
            return replace(self, spec=self.spec.model_copy(update=keys))
        built = build_model({**self.spec.model_dump(exclude_defaults=True), **keys}, self.origin)
        return replace(built, sha256=self.sha256, inputs=self.inputs, folder=self.folder, boundaries=self.boundaries)


def _texts(value: object) -> list[str]:
    if isinstance(value, dict | list):
        return [text for part in (value.values() if isinstance(value, dict) else value) for text in _texts(part)]
    return [value] if isinstance(value, str) else []


def load_model(model: "str | Path | Mapping[str, Any] | Model") -> Model:
    """A model from its path, its shipped name, or a dictionary with the keys of a model file."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return build_model(model, "model", Path())
    path = shipped.find(model)
    content, raw = read_toml(path)
    return replace(build_model(content, str(model), path.parent), sha256=hashlib.sha256(raw).hexdigest())


def build_model(content: Mapping[str, Any], origin: str, folder: Path | None = None) -> Model:
    with located(origin):
        spec = validate(ModelSpec, content)
        if spec.untranslated:
            cause = f"the import left the model incomplete: {listing(spec.untranslated, 3)}."
            raise InputError(cause, "Write what each line does, then remove it from this list.", "untranslated")
        count = len(spec.define) + len(spec.equations) + len(spec.identities) + len(spec.long_run)
        if count > MAX_FORMULAS:
            cause = f"there are {count:,} definitions, equations and identities, past the limit of {MAX_FORMULAS:,}."
            raise InputError(cause, "Write an equation once for all regions, or split the model into several files.")
        tables, inputs = weights.read_files(spec.weights, folder or Path())
        spec = spec.model_copy(update={"weights": tables})
        parameters = Parameters(spec.coefficients)
        scope = _scope(spec, parameters)
        identities = {name: _as_equation(name, entry) for name, entry in spec.identities.items()}
        sections = {"equations": spec.equations, "identities": identities, "long_run": spec.long_run}
        resolved = [
            tuple(_equation(section, name, entry, scope) for name, entry in entries.items())
            for section, entries in sections.items()
        ]
    digest = hashlib.sha256(json.dumps(spec.model_dump(exclude_defaults=True), default=str).encode()).hexdigest()
    return Model(spec, origin, digest, parameters, scope, resolved[0], resolved[1], resolved[2], inputs, folder)


def _as_equation(name: str, entry: EquationSpec) -> EquationSpec:
    """An identity as ``left = right``. It may be written so, or as just an expression for its variable."""
    if re.search(r"(?<![<>=!])=(?!=)", re.sub(r"#.*", "", entry.formula)):
        return entry
    return entry.model_copy(update={"formula": f"{entry.solves or name} = {entry.formula}"})


def _equation(section: str, name: str, entry: EquationSpec, scope: Scope) -> Equation:
    with located(place := f"{section}.{name}"):
        left, right = scope.equation(entry.formula)
    regions = None if entry.regions is None else tuple(entry.regions)
    solves = entry.solves or name
    if entry.shift and (solves, 0) not in nodes.leaves([left], "variable"):
        raise InputError(f"`shift` moves {solves}, which is not on the left side.", "Put it there.", place)
    how = entry.sample, entry.simulated, entry.add_factor, entry.shift
    return Equation(name, entry.formula.strip(), left, right, solves, place, regions, *how)


def _scope(spec: ModelSpec, parameters: Parameters) -> Scope:
    """Resolve the definitions, each after those it uses. A long run defines its own residual."""
    declared: dict[str, str] = {}
    sections = {"coefficients": parameters.words, "define": spec.define, "long_run": spec.long_run}
    for section, names in {**sections, "weights": spec.weights}.items():
        for name in names:
            if not re.fullmatch(NAME, name):
                raise InputError(f"'{name}' is not a plain word.", "Use letters, digits and _.", section)
            if declared.setdefault(name, section) != section:
                raise InputError(f"'{name}' is also in [{declared[name]}].", "Rename one of them.", section)
    uses = {}
    for name, text in spec.define.items():
        with located(f"define.{name}"):
            uses[name] = parse_expression(text).names()
    for name, entry in spec.long_run.items():
        with located(f"long_run.{name}"):
            uses[name] = set().union(*(side.names() for side in parse_equation(entry.formula)))
    try:
        ordered = list(TopologicalSorter({n: sorted(used & uses.keys()) for n, used in uses.items()}).static_order())
    except CycleError as error:
        raise InputError(
            f"the definitions are circular: {' -> '.join(reversed(error.args[1]))}.",
            "Give the definition a name of its own; a recursive relation belongs in [identities].",
            "define",
        ) from None
    depths: dict[str, int] = {}
    for name in ordered:
        depths[name] = 1 + max((depths.get(used, 0) for used in uses[name]), default=0)
        if depths[name] > MAX_CHAIN:
            cause = f"it ends a chain of definitions, each using the last, that is past the limit of {MAX_CHAIN:,}."
            remedy = "Write a recursive relation once, in [identities], or put that series in the data."
            raise InputError(cause, remedy, f"define.{name}")
    scope = Scope(frozenset(parameters.words), tuple(spec.weights), terms=frozenset(spec.coefficients.terms))
    for name in ordered:
        if name in spec.long_run:
            scope.definitions[name] = _equation("long_run", name, spec.long_run[name], scope).residual
        else:
            with located(f"define.{name}"):
                scope.definitions[name] = scope.expression(spec.define[name])
    return scope
