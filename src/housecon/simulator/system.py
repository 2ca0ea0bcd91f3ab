"""Several files as one model on one panel: which equation or block determines each variable in each region."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.data import geography
from housecon.data.dataset import Panel, Vintage
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.language import nodes
from housecon.language.grid import Grid
from housecon.language.model import Equation, Model
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD, REGION
from housecon.simulator import panel_choice
from housecon.simulator.blocks import Block, BlockFactory, no_blocks
from housecon.simulator.relations import Relation, Submodel
from housecon.simulator.scenario import overlay
from housecon.simulator.scenario_spec import ScenarioSpec

CHOICE_METHODS = ("probit", "logit", "biprobit", "heckprobit")


@dataclass(frozen=True, eq=False)
class BlockInstance:
    """A block, with the regions that it runs in."""

    part: Submodel
    place: str
    block: Block
    columns: Array

    @cached_property
    def index(self) -> Array | slice:
        """`columns` as a slice if they are consecutive, since indexing with that copies nothing."""
        consecutive = len(self.columns) and (np.diff(self.columns) == 1).all()
        return slice(int(self.columns[0]), int(self.columns[-1]) + 1) if consecutive else self.columns


@dataclass(frozen=True, eq=False)
class SimulationModel:
    files: Mapping[str, CoefficientFile]
    """Every file by name, including the probit-family files that only blocks read."""
    parts: Sequence[Submodel]
    relations: Sequence[Relation]
    blocks: Sequence[BlockInstance]
    widths: Mapping[str, int]
    """Every variable, with its number of columns."""
    regional: frozenset[str]
    vintage: Vintage

    @property
    def grid(self) -> Grid:
        """The data, as the first file's grid. Every file's grid has the same regions and calendar."""
        return self.parts[0].grid

    @cached_property
    def solved(self) -> dict[str, Array]:
        """Each endogenous variable, with a mask of the regions in which the model determines it."""
        owners: dict[str, dict[int, str]] = {}
        claims = [(r.variable, r.columns, r.place) for r in self.relations]
        claims += [(name, b.columns, b.place) for b in self.blocks for name in b.block.writes]
        for name, columns, place in claims:
            for column in columns.tolist():
                if (other := owners.setdefault(name, {}).setdefault(column, place)) != place:
                    cause = f"two equations determine {self.cell(name, column)} in every period: this and {other}."
                    raise InputError(cause, "Leave one out, or give them different `solves` or `regions`.", place)
        return {name: np.bincount([*columns], minlength=self.widths[name]) > 0 for name, columns in owners.items()}

    @cached_property
    def read(self) -> dict[str, Array]:
        """For each variable, the regions in which it is read or solved."""
        found = {name: np.zeros(width, dtype=bool) for name, width in self.widths.items()} | self.solved
        uses = [(n.value[0], cells) for r in self.relations for n, cells in r.reads.items() if n.op == "variable"]
        everywhere = np.arange(len(self.grid.regions))
        uses += [(n, np.isin(everywhere, b.columns)) for b in self.blocks for n in (*b.block.reads, *b.block.recalls)]
        for name, cells in uses:
            if name in self.regional:
                found[name] = found[name] | cells
            elif name in found and not found[name][0]:
                found[name] = np.array([cells.any()])
        return {name: cells for name, cells in found.items() if cells.any()}

    @cached_property
    def lags(self) -> set[tuple[str, int]]:
        """Each variable with each lag at which it is read."""
        means = [inner for part in self.parts for inner in part.grid.model.scope.means.values()]
        found = {*nodes.leaves(means, "variable"), *((name, 1) for b in self.blocks for name in b.block.recalls)}
        return found.union(*(relation.equation.reads for relation in self.relations))

    @cached_property
    def leads(self) -> dict[str, int]:
        """The variables that are read in later periods, and how far ahead."""
        return {name: -lag for name, lag in sorted(self.lags, reverse=True) if lag < 0}

    @cached_property
    def reach(self) -> tuple[int, int]:
        """How many periods are read before and after the span. Equations are also evaluated in the period before it."""
        lags = [lag for _, lag in self.lags]
        return 1 + max([1, *lags]), -min([0, *lags])

    @cached_property
    def expected(self) -> dict[str, int]:
        """The endogenous variables that are read in later periods, and how far ahead."""
        reads = sorted({read for relation in self.relations for read in relation.equation.reads}, reverse=True)
        return dict(sorted({name: -lag for name, lag in reads if lag < 0 and name in self.solved}.items()))

    def lead(self, name: str) -> int:
        """How far past the span a variable is read."""
        return self.leads.get(name, 0)

    def regions(self, name: str) -> tuple[str, ...]:
        return self.grid.regions if name in self.regional else ("",)

    def summed(self, name: str) -> Array:
        """True in the regions whose values add up to a variable's total: those that are read, less totals like UK."""
        totals = set(geography.totals(self.grid.regions, self.grid.geography)).difference(self.grid.members)
        areas = self.read[name] & [region not in totals for region in self.regions(name)]
        return areas if areas.any() else self.read[name]

    def cell(self, name: str, column: int) -> str:
        """``x[GL]`` for a regional variable, or just the name of a national one."""
        return f"{name}[{self.grid.regions[column]}]" if name in self.regional else name

    def known(self, name: str) -> str:
        """Return ``name`` if the model reads or determines that variable, and otherwise refuse it."""
        if name in self.read:
            return name
        for part in self.parts:
            if name in part.grid.model.scope.definitions:
                cause = f"'{name}' is a definition in {part.name}, not a variable."
                raise InputError(cause, "Name a variable that it is made from, or make it one of the [identities].")
        remedy = f"{did_you_mean(name, self.read)}The variables are {listing(self.read, 30)}."
        raise InputError(f"no equation reads or determines '{name}'.", remedy)

    def named(self, name: str) -> list[Relation]:
        """The equations with this name, or else those that determine the variable with this name."""
        found = [r for r in self.relations if r.equation.name == name]
        if len({r.variable for r in found}) > 1:
            cause = f"'{name}' names an equation in each of {listing(r.part.name for r in found)}."
            raise InputError(cause, f"Write the variable that it determines: {listing(r.variable for r in found)}.")
        if found := found or [r for r in self.relations if r.variable == name]:
            return found
        names = list(dict.fromkeys(r.equation.name for r in self.relations))
        raise InputError(
            f"there is no equation '{name}'.", f"{did_you_mean(name, names)}They are {listing(names, 30)}."
        )


def is_choice(file: CoefficientFile) -> bool:
    return file.resolved.spec.method in CHOICE_METHODS


def assemble(
    files: Mapping[str, CoefficientFile], vintage: Vintage, spec: ScenarioSpec, make_block: BlockFactory = no_blocks
) -> SimulationModel:
    """Join the files into one model. Data with the wrong series, frequency or regions raise `MissingSeriesError`."""
    solved = {name: file for name, file in files.items() if not is_choice(file)}
    blocks: dict[tuple[str, str], Block] = {}
    for name, file in solved.items():
        for kind, table in file.resolved.spec.blocks.items():
            with located(f"{name}, blocks.{kind}"):
                blocks[name, f"{name}, blocks.{kind}"] = make_block(kind, overlay(table, spec.blocks.get(kind, {})))
    for name, file in files.items():
        if (is_choice(file) and not blocks) or not (_equations(file.resolved) or file.resolved.spec.blocks):
            what = "a probit's equations are read only by a block" if is_choice(file) else "it has no equation"
            raise InputError(f"there is nothing to solve here: {what}.", "Leave this file out.", name)

    equations = [(name, equation) for name, file in solved.items() for equation in _equations(file.resolved)]
    written = [name for block in blocks.values() for name in block.writes]
    read = [v for block in blocks.values() for v in (*block.reads, *block.recalls)]
    names = [e.solves for _, e in equations] + written
    models = [file.resolved for file in solved.values()]
    names += [v for model in models for v in model.variables(e.residual for e in _equations(model))] + read
    panel = panel_choice.best_panel(vintage, solved.values(), names)
    given = {*panel.variables, *spec.assume, *written, REGION, PERIOD}
    given |= {name for _, e in equations for name in (e.add_factor, e.shift) if name}
    asked = [*names, *filter(None, [spec.headline]), *spec.show, *(target.variable for target in spec.target)]
    for name, equation in _shared(solved, asked, given | {e.solves for _, e in equations}):
        equations.append((name, equation))
        names += solved[name].resolved.variables([equation.residual])
    panel_choice.check_present([equation for _, equation in equations], read, given, panel, spec.period)
    names = [name for name in dict.fromkeys(names) if name in panel.variables or name not in (REGION, PERIOD)]
    panel, assumed = panel_choice.with_levels(panel, solved.values()), spec.assume
    parts = {
        name: _part(name, file, panel, [n for n in names if n in panel.variables]) for name, file in solved.items()
    }

    regional = {name for name in names if name in panel.variables and panel.variables[name].geography}
    regional |= {n for n in names if n not in panel.variables and (n in written or isinstance(assumed.get(n), dict))}
    while more := {
        e.solves
        for name, e in equations
        if e.solves not in regional and e.solves not in panel.variables
        if _is_regional(e, solved[name].resolved, regional)
    }:
        regional |= more
    size = len(next(iter(parts.values())).grid.regions)
    estimated = {name: {e.adjusted for e in file.resolved.equations} for name, file in solved.items()}
    system = SimulationModel(
        files,
        list(parts.values()),
        [_relation(parts[name], equation, regional, estimated[name]) for name, equation in equations],
        [BlockInstance(parts[n], place, block, _members(parts[n].grid)) for (n, place), block in blocks.items()],
        {name: size if name in regional else 1 for name in names},
        frozenset(regional),
        vintage,
    )
    _check(system)
    return system


def _equations(model: Model) -> list[Equation]:
    return [equation.adjusted for equation in (*model.equations, *model.identities) if equation.simulated]


def _shared(
    files: Mapping[str, CoefficientFile], names: Iterable[str], given: Set[str]
) -> Iterator[tuple[str, Equation]]:
    """An identity for each name that nothing else supplies and just one file defines, such as a long run's residual."""
    for name in dict.fromkeys(name for name in names if name not in given):
        if len(owners := [key for key, file in files.items() if name in file.resolved.scope.definitions]) == 1:
            model = files[owners[0]].resolved
            place = f"{'define' if name in model.spec.define else 'long_run'}.{name}"
            formula = model.spec.define.get(name) or f"the residual of {model.spec.long_run[name].formula}"
            yield owners[0], Equation(name, formula, nodes.variable(name), model.scope.definitions[name], name, place)


def _part(name: str, file: CoefficientFile, panel: Panel, series: Sequence[str]) -> Submodel:
    with located(name):
        return Submodel(name, file, panel_choice.lay_out(file, panel, series))


def _members(grid: Grid) -> Array:
    return np.array(grid.positions(grid.members))


def _is_regional(equation: Equation, model: Model, regional: set[str]) -> bool:
    def leaf(step: Node) -> bool:
        if step.op == "mean":
            return nodes.is_regional(model.scope.means[step.value], leaf)
        if step.op in ("variable", "dated"):
            return step.value[0] in regional or step.value[0] == REGION
        return step.op == "coefficient" and model.parameters.varies(step.value)

    if not any(step.op in ("only", "spatial") or leaf(step) for step in equation.steps):
        return bool(equation.regions)
    return bool(equation.regions) or nodes.is_regional(equation.residual, leaf)


def _relation(part: Submodel, equation: Equation, regional: set[str], estimated: Set[Equation]) -> Relation:
    grid, name = part.grid, equation.solves
    with located(f"{part.name}, {equation.place}"):
        if (differs := _is_regional(equation, grid.model, regional)) != (name in regional):
            which, other = ("the equation", name) if differs else (name, "the equation")
            remedy = "Give the equation its `regions`, or sum over regions with region_sum()."
            raise InputError(f"{which} differs by region, but {other} is national.", remedy)
        columns = np.array(sorted({*grid.positions(equation.regions or grid.members)}) if differs else [0])
        fitted = [f"{equation.name}[{grid.regions[column]}]" in part.file.observations for column in columns]
        identity = equation not in estimated
        relation = Relation(part, equation, identity, differs, columns[fitted] if any(fitted) else columns)
        _ = relation.reads  # so that a fault in its regions or weights is reported against it
    return relation


def _check(system: SimulationModel) -> None:
    """Refuse what no data could make solvable."""
    current = {name for name, lag in system.lags if not lag}
    for relation in system.relations:
        if relation.variable not in current:
            left = [name for name, lag in nodes.leaves([relation.equation.left], "variable") if not lag]
            raise InputError(
                f"it determines '{relation.variable}', but has no variable of that name in the current period.",
                f'Say which variable it determines, as in {{ formula = "...", solves = "{[*left, "x"][0]}" }}.',
                relation.place,
            )
        for name, lag in relation.equation.reads:
            if lag < 0 and name in system.solved and system.blocks:
                cause = f"it reads {name}({-lag:+}), but a model with blocks is solved one period at a time."
                raise InputError(cause, "Give the expectation an equation of its own.", relation.place)
    _ = system.solved
