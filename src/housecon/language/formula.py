"""Formula strings, such as ``y ~ x + dlog(z(-1))``, written out as models.

patsy gives the terms, their coding and their names, so these are what statsmodels would give. It evaluates nothing:
each factor is an expression of the model language.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from housecon.data.cells import to_number, to_text
from housecon.data.dataset import Panel
from housecon.data.frames import FramePanel
from housecon.errors import InputError, listing, located
from housecon.language import nodes
from housecon.language.binding import bind
from housecon.language.grid import check_names
from housecon.language.model import Model, build_model
from housecon.language.resolve import REGION, Scope
from housecon.language.syntax import COMPARISONS, NAME, parse_expression

PLACE = "formula"
_TEXT = r"""("[^"]*"|'[^']*'|`[^`]*`)"""
_NUMPY = {name: name for name in ("log", "exp", "sqrt", "abs")} | {"minimum": "min", "maximum": "max"}
_NOT_A_LAG = r"\((?!\s*[-+]\s*\d+\s*\))"
"""Matches the bracket of a call but not of a lag: Klein's C(-1) and I(-1) are lagged consumption and investment."""
_READ_DATA = ("weights", "define", "sample", "samples", "regions", "gaps", "method", "options")
"""The keys of a model file that bear on which observations are used."""


def is_formula(model: object) -> bool:
    """Whether ``model`` is a formula. A tilde is not enough, as paths such as ``~/model.toml`` have one too."""
    if not isinstance(model, str) or "~" not in model or model.lower().endswith(".toml"):
        return False
    return not model.startswith(("~/", "~\\")) and not (len(model) < 200 and Path(model).is_file())


def translate(code: str) -> str:
    """Rewrite an expression that may use patsy's ``Q``, ``I`` and ``C``, or NumPy functions, in the model language."""

    def function(call: re.Match[str]) -> str:
        if call[1] not in _NUMPY:
            remedy = f"Use {listing(f'np.{name}' for name in _NUMPY)}, a function of the model language, or a column."
            raise InputError(f"np.{call[1]} cannot be used here.", remedy)
        return _NUMPY[call[1]]

    parts = re.split(_TEXT, re.sub(r"""\bQ\(\s*(["'])(.*?)\1\s*\)""", r"`\2`", code))
    for at in range(0, len(parts), 2):
        part = re.sub(r"\b(?:np|numpy)\.(\w+)", function, parts[at])
        if method := re.search(r"\.([^\W\d]\w+)\(", part):
            remedy = "Write a lag as x(-1) and a difference as d(x), or make the result a column."
            raise InputError(f"a formula cannot call .{method[1]}().", remedy)
        parts[at] = re.sub(rf"\bC{_NOT_A_LAG}", "dummies(", re.sub(rf"\bI{_NOT_A_LAG}", "(", part))
    return "".join(parts)


@dataclass(frozen=True)
class _Factor:
    """A variable or an expression in a term. It stands in for patsy's own kind of factor, which would evaluate it."""

    code: str
    expression: str
    declared: bool
    """Whether it is written as ``C(...)``."""
    origin = None

    def name(self) -> str:
        return self.code

    def memorize_passes_needed(self, state: object, environment: object) -> int:
        return 0

    def eval(self, state: object, data: Mapping["_Factor", Any]) -> Any:
        return data[self]


def _factor(code: str) -> _Factor:
    text = translate(code)
    if re.match(r"dummies\(.*,\s*(Treatment|Sum|Poly|Helmert|Diff|levels)\b", text):
        remedy = "To choose the base, make the column a pandas Categorical with that level first."
        raise InputError(f"{code} asks for a coding of its own.", remedy)
    tree = parse_expression(text)
    if tree.kind == "chain" and "^" in tree.operators and not text.startswith("("):
        raise InputError(f"{code} could be a power or an interaction.", "Write a power as I(x ** 2).")
    declared = tree.kind == "call" and tree.parts[0].word == "dummies" and len(tree.parts) == 2
    return _Factor(code, text[text.index("(") + 1 : -1] if declared else text, declared)


@dataclass(frozen=True)
class _Level:
    label: str
    """The level's name, as statsmodels writes it."""
    value: str | float

    @property
    def literal(self) -> str:
        if isinstance(self.value, str):
            quote = "'" if '"' in self.value else '"'
            raw = not self.value.isascii() or "'" in self.value or '"' in self.value
            return f"{'r' * raw}{quote}{self.value}{quote}"
        return repr(self.value)


class Formula:
    """A formula with the other keys of its model. Its categories are known only once it has data."""

    def __init__(self, text: str, keys: Mapping[str, Any]) -> None:
        import patsy

        self.text = " ".join(text.split())
        with located(PLACE):
            left, terms = _parse(text)
            self.left = _factor(left)
            if self.left.declared:
                raise InputError("the left side is a set of categories.", 'Write one outcome, as in I(g == "own").')
            self.terms = [patsy.Term([_factor(factor.code) for factor in term.factors]) for term in terms]
            self.factors: list[_Factor] = list(dict.fromkeys(f for term in self.terms for f in term.factors))
            options = {key: _translated(key, value) for key, value in keys.get("options", {}).items()}
        for key in {"equations", "coefficients"} & keys.keys():
            raise InputError(f"a formula gives its own {key}.", "Write the model as a dictionary or a file.", key)
        self.keys = {"method": "ols", "title": self.text, "gaps": "drop", **keys, "options": options}
        self.name = next(iter(_names_in(self.left.expression)), "y")

    def outline(self, categorical: Sequence[_Factor] = ()) -> Model:
        """A model that has no coefficients, but reads the same data in the same rows."""
        terms = (f"dummies({f.expression})" if f in categorical else f"({f.expression})" for f in self.factors)
        keys = {key: value for key, value in self.keys.items() if key in _READ_DATA}
        return self._model(keys, " + ".join(dict.fromkeys(terms)) or "0")

    def write_out(self, panel: Panel) -> tuple[Model, dict[str, dict[str, list[str | float]]]]:
        """The model, with a coefficient named for each term, and the levels of its categories."""
        with located(PLACE):
            levels = self._levels(panel)
            columns = list(self._columns(levels))
            names = [name for name, _ in columns]
            if len(set(names)) < len(names):
                raise InputError("two terms have the same name.", "Rename the column called Intercept.")
        right = " + ".join("*".join([f"{{{name}}}", *parts]) for name, parts in columns)
        model = self._model({**self.keys, "coefficients": {"terms": names}}, right)
        values = {factor.expression: [level.value for level in found] for factor, found in levels.items()}
        return model, {self.name: values} if values else {}

    def _model(self, keys: Mapping[str, Any], right: str) -> Model:
        return build_model({**keys, "equations": {self.name: f"{self.left.expression} = {right}"}}, PLACE, Path())

    def _levels(self, panel: Panel) -> dict[_Factor, list[_Level]]:
        """For each categorical factor, its levels in the sample, with the base first."""
        outline, dtypes = self.outline(), panel.dtypes if isinstance(panel, FramePanel) else {}
        roots = {factor: outline.scope.expression(factor.expression) for factor in self.factors}
        check_names(outline, panel, [outline.equations[0].residual])
        types = {f: dtypes.get(r.value[0]) if r.op == "variable" else None for f, r in roots.items()}
        chosen = [factor for factor, root in roots.items() if _is_categorical(factor, root, types[factor], panel)]
        if not chosen:
            return {}
        probe = self.outline(chosen)
        found, levels = bind(probe, panel).levels[self.name], {}
        for factor in chosen:
            values, dtype = found[probe.scope.expression(f"dummies({factor.expression})").value], types[factor]
            truth = roots[factor].op in COMPARISONS or getattr(dtype, "kind", "") == "b"
            labels = [_label(value, truth, getattr(dtype, "kind", "") == "f") for value in values]
            levels[factor] = list(map(_Level, labels, values))
            if isinstance(dtype, pd.CategoricalDtype):
                levels[factor] = _in_order(levels[factor], dtype.categories)
        return levels

    def _columns(self, levels: Mapping[_Factor, Sequence[_Level]]) -> Iterator[tuple[str, list[str]]]:
        """Each coefficient's name, and what it multiplies."""
        import patsy

        # patsy needs only each factor's kind and levels to choose a coding of full rank.
        kinds = {
            f: pd.Categorical([levels[f][0].label], [level.label for level in levels[f]]) if f in levels else np.ones(1)
            for f in self.factors
        }
        (design,) = patsy.design_matrix_builders([self.terms], lambda: iter([kinds]), patsy.EvalEnvironment([]))
        for coding in (coding for codings in design.term_codings.values() for coding in codings):
            choices = []
            for factor in coding.factors:
                if contrast := coding.contrast_matrices.get(factor):
                    kept = levels[factor][-len(contrast.column_suffixes) :]
                    tests = [f"(({factor.expression}) == {level.literal})" for level in kept]
                    choices.append([(factor.code + s, t) for s, t in zip(contrast.column_suffixes, tests, strict=True)])
                else:
                    plain = re.fullmatch(NAME, factor.expression)
                    choices.append([(factor.code, factor.expression if plain else f"({factor.expression})")])
            for backwards in product(*choices[::-1]):  # The first factor's levels vary fastest.
                name = ":".join(name for name, _ in backwards[::-1]) or "Intercept"
                yield name.replace("{", "(").replace("}", ")"), [part for _, part in backwards[::-1]]


def _parse(text: str) -> tuple[str, list[Any]]:
    """The text of the left side, and patsy's terms for the right side."""
    import patsy

    parts = re.split(_TEXT, text)
    bare = "".join(parts[::2])
    if bare.count("~") != 1 or "|" in bare:
        remedy = 'Write y ~ x + w. Give instruments as method="2sls", endogenous="w", instruments=["z"], and fixed '
        raise InputError("this is not one left side and one right side.", f"{remedy}effects as C(region).")
    parts[::2] = [re.sub(r"\b(\d{4}[Qq][1-4])\b", r"'\1'", part).replace("\n", " ") for part in parts[::2]]
    parts[1::2] = [f"Q({part[1:-1]!r})" if part[0] == "`" else part for part in parts[1::2]]
    text = "".join(parts).strip()
    try:
        described = patsy.ModelDesc.from_formula(text)
    except Exception as error:  # patsy lets the errors of Python's tokenizer through, and these vary by version.
        cause = f"it cannot be read: {getattr(error, 'message', 'a bracket, quotation or number is malformed')}."
        raise InputError(cause, "Write it like y ~ x + dlog(z(-1)), with arithmetic inside I(...).") from None
    left = [factor.code for term in described.lhs_termlist for factor in term.factors]
    # patsy would read y - x ~ z as y ~ z.
    if len(left) != 1 or not re.match(rf"\(*{re.escape(''.join(left[0].split()))}\)*~", "".join(text.split())):
        raise InputError("the left side is not one term.", "Put arithmetic inside I(...), as in I(y - x) ~ z.")
    if not described.rhs_termlist:
        raise InputError("the right side has no term.", "Add a regressor, or 1 for a constant.")
    return left[0], list(described.rhs_termlist)


def _translated(option: str, value: Any) -> Any:
    """An option's value, with any expressions in it translated from formula syntax into the model language."""
    if option not in ("endogenous", "instruments", "cluster", "weight"):
        return value
    if isinstance(value, list | tuple):
        return [_translated(option, item) for item in value]
    return translate(value) if isinstance(value, str) else value


def _names_in(expression: str) -> list[str]:
    return [name for name, _ in nodes.leaves([Scope().expression(expression)], "variable")]


def _is_categorical(factor: _Factor, root: nodes.Node, dtype: Any, panel: Panel) -> bool:
    """Whether a factor is categorical. As in statsmodels, text, booleans and Categoricals are, even without ``C``."""
    if factor.declared or root.op in COMPARISONS or isinstance(dtype, pd.CategoricalDtype):
        return True
    if root.op != "variable" or (name := root.value[0]) not in panel.variables:
        return root.op == "variable" and root.value[0] == REGION
    words, kind = panel.variables[name].levels, getattr(dtype, "kind", "")
    if kind == "M" or isinstance(dtype, pd.PeriodDtype):
        raise InputError(f"{name} holds dates.", f"Write trend(2000) for a trend, or C({name}) for dummies.")
    numbers = [word for word in words if (value := to_number(word)) is not None and value == value]
    if numbers or (kind == "O" and not words):
        other = "".join(f", and '{word}'" for word in [word for word in words if word not in numbers][:1])
        remedy = f"Convert it with pandas.to_numeric, or write C({factor.code}) if these are categories."
        raise InputError(f"{name} holds numbers as text{other}.", remedy)
    return bool(words) or kind == "b"


def _in_order(levels: Sequence[_Level], categories: pd.Index) -> list[_Level]:
    """The levels in the order of a pandas Categorical's categories, and labelled with their names."""
    known = {level.value: level for level in levels}
    keys = {name: to_text(name) if to_text(name) in known else to_number(name) for name in categories.tolist()}
    found = {known[key].value: _Level(str(name), known[key].value) for name, key in keys.items() if key in known}
    return [*found.values(), *(level for level in levels if level.value not in found)]


def _label(value: str | float, truth: bool, decimal: bool) -> str:
    if isinstance(value, str):
        return value
    return str(bool(value) if truth else int(value) if value.is_integer() and not decimal else value)
