"""Binding a model to data: which equations there are, in which regions, over which observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.data import periods
from housecon.data.dataset import Panel
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.findings import Finding
from housecon.language import dates, dummies, neighbourhood, nodes, totals
from housecon.language.grid import FIRST_PERIOD, Grid, check_names
from housecon.language.missing_values import check_defined, explain, observed
from housecon.language.model import Equation, Model
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD, REGION


class ShorterSample(Finding):
    """Some equations have fewer periods than the model as a whole."""


@dataclass(frozen=True, eq=False)
class EquationBlock:
    """One equation as it is fitted: in one region over time, or over all areas or survey rows."""

    name: str
    equation: Equation
    column: int | None
    """The column of the block's region; None in a cross-section, whose observations are the regions."""
    region: str
    rows: Array
    """The observations, as positions on the grid: periods, records or, in a cross-section, regions."""

    def take(self, cells: Array) -> Array:
        """This block's observations, picked from an array of the grid's shape."""
        return np.asarray(cells[0, self.rows] if self.column is None else cells[self.rows, self.column])


@dataclass(frozen=True, eq=False)
class Binding:
    model: Model
    grid: Grid
    """The data over the sample, with the sample means set."""
    blocks: tuple[EquationBlock, ...]
    levels: dummies.Levels
    findings: tuple[Finding, ...]
    weight: Node | None = None
    """The weight for weighted least squares, which is positive in every observation."""

    @property
    def length(self) -> int:
        """The length of the axis on which the blocks' rows lie."""
        return self.grid.shape[self.grid.frequency == "undated"]

    @property
    def regions(self) -> set[str]:
        """The regions in which an equation is fitted; all the system's regions if every equation is national."""
        return {block.region for block in self.blocks} - {""} or set(self.grid.members)

    @property
    def sample(self) -> str:
        """``A:B``, or empty for data without periods."""
        ends = (periods.label(end, self.grid.frequency) for end in (self.grid.first, self.grid.last))
        return ":".join(ends) if self.grid.dated else ""


def bind(
    model: Model,
    panel: Panel,
    *,
    equations: Sequence[Equation] | None = None,
    also: Sequence[Node] = (),
    known: Mapping[str, float] | None = None,
    cells: Mapping[str, Array] | None = None,
) -> Binding:
    """Match the model's equations, or the ``equations`` given, to the panel, and find the sample of each.

    An observation is used only if ``also`` (instruments, weights, clusters) is there too. ``known``
    parameters, such as those of a long run fitted first, are held at their values. ``cells`` limits an
    equation, by name, to the cells in which its mask is true.
    """
    equations = model.equations if equations is None else equations
    with located(model.origin):
        if not equations:
            raise InputError("the model has no equations.", 'Add a table [equations] with name = "left = right".')
        for equation in equations:
            with located(equation.place):
                check_names(model, panel, [equation.residual])
        conditions = {name: model.scope.expression(text) for name, text in model.spec.samples.items()}
        chosen = {model.spec.sample, *(equation.sample for equation in equations)}
        roots = [*(e.residual for e in equations), *also, *(conditions[n] for n in conditions if n in chosen)]
        if PERIOD in panel.variables:
            roots.append(nodes.variable(PERIOD))
        grid = Grid(model, panel, roots).at(known or {})
        if model.spec.regions and REGION in panel.variables and not grid.geography and cells is None:
            remedy = """Choose the rows with a named sample, as in samples.london = 'region == "GL"'."""
            raise InputError("this method cannot choose survey rows by region.", remedy, "regions")
        clashes = [name for name in (*model.parameters.words, *model.scope.definitions) if name in panel.variables]
        findings = [Finding(f"The model's own {listing(clashes)} hides a series of that name.")] if clashes else []
        if grid.dated and (beyond := dates.unreached(roots, grid.frequency, grid.first, grid.last)):
            text = f"The data do not reach {listing(beyond)}, so a period dummy is zero throughout. Check its date."
            findings.append(Finding(text))
        masks = []
        neighbourhood.leave_out_missing(grid, roots)
        for equation in equations:
            with located(equation.place):
                _check_numerical(equation, grid)
                allowed = (cells or {}).get(equation.name, True)
                masks.append(_sample(equation, grid, also, conditions, findings, allowed))
        _check_covered(equations, grid, masks, findings)
        used = np.logical_or.reduce(masks)
        if not grid.geography or any(e.regions or grid.is_regional(e.residual) for e in equations):
            findings += totals.describe(grid, used.any(axis=0))
        neighbourhood.restrict_to_sample(grid, equations, used)
        findings += neighbourhood.neighbour_findings(grid, nodes.leaves(roots, "spatial"))
        if grid.dated:
            first, last = np.flatnonzero(used.any(axis=1))[[0, -1]]
            grid = grid.window(grid.first + int(first), grid.first + int(last))
            masks, used = [mask[first : last + 1] for mask in masks], used[first : last + 1]
        _set_means(grid, roots, used)
        levels = {}
        for equation, mask in zip(equations, masks, strict=True):
            with located(equation.place):
                for root in (equation.residual, *also):
                    check_defined(root, grid, mask)
                levels[equation.name] = dummies.find_levels(equation, grid, mask)
    expanded = [dummies.expand(equation, levels) for equation in equations]
    blocks = [block for e, mask in zip(expanded, masks, strict=True) for block in _blocks(e, grid, mask)]
    return Binding(model, grid, tuple(blocks), {name: t for name, t in levels.items() if t}, tuple(findings))


def _check_numerical(equation: Equation, grid: Grid) -> None:
    for step in nodes.order([equation.residual]):
        for name in (arg.value[0] for arg in step.args if arg.op == "variable"):
            if grid.levels(name) and step.op != "dummies" and step.args[-1].op != "level":
                cause = f"{name} is text ({listing(grid.levels(name), 3)}), not a number."
                raise InputError(cause, f'Use dummies({name}) or {name} == "word", or correct the column.')
        if step.op == "coefficient" and grid.model.parameters.varies(step.value) and not grid.geography:
            cause = f"{step.value} differs by region, but no series of the model does."
            raise InputError(cause, "Declare it common, or give the table a column called region.")


def _columns(equation: Equation, grid: Grid) -> list[int]:
    if equation.regions:
        return grid.positions(equation.regions)
    return grid.positions(grid.members) if grid.is_regional(equation.residual) else [0]


def _sample(
    equation: Equation,
    grid: Grid,
    also: Sequence[Node],
    conditions: Mapping[str, Node],
    findings: list[Finding],
    allowed: Array | bool,
) -> Array:
    """The cells in which the equation is fitted."""
    wanted = np.zeros(grid.shape, dtype=bool)
    wanted[:, _columns(equation, grid)] = True
    for sample in filter(None, (grid.model.spec.sample, equation.sample)):
        wanted &= selected(sample, grid, conditions)
    wanted &= allowed & ~totals.in_records(grid)[0]
    whole = nodes.total([equation.residual, *also])
    present = observed([whole], grid)
    used, lost = wanted & present, wanted & ~present

    def lacking(cells: Array) -> str:
        return explain(whole, grid, *np.argwhere(cells)[0], missing=True)

    if not used.any():
        why = f": {lacking(lost)}" if lost.any() else f"; the data cover {_span(grid, present)}"
        raise InputError(f"the sample has no complete observation{why}.", "Change the sample, or add the data.")
    if not grid.dated:
        if lost.any():
            text = f"{lost.sum():,} of {wanted.sum():,} {periods.UNITS[grid.frequency]} lack data"
            findings.append(Finding(f"{equation.name}: {text} and are left out (first: {lacking(lost)})."))
        return used
    empty = wanted.any(axis=0) & ~used.any(axis=0)
    if empty.any():
        names = listing(np.array(grid.regions)[empty])
        if equation.regions or grid.model.spec.regions or (observed([equation.left], grid) & wanted)[:, empty].any():
            cause = f"the sample has no complete observation in {names}: {lacking(lost & empty)}."
            raise InputError(cause, "Add the data, or list the regions to fit in `regions`.")
        findings.append(Finding(f"{equation.name} is not fitted in {names}, where its left side has no data."))
    gaps = lost & np.logical_or.accumulate(used) & np.logical_or.accumulate(used[::-1])[::-1]
    if gaps.any():
        if grid.model.spec.gaps == "refuse":
            remedy = 'Fill the gap, choose a sample on one side of it, or set gaps = "drop" in the model.'
            raise InputError(f"there is a gap inside the sample: {lacking(gaps)}.", remedy)
        findings.append(Finding(f"{equation.name}: {gaps.sum()} observation(s) are lost to gaps ({lacking(gaps)})."))
    return used


def selected(sample: str, grid: Grid, conditions: Mapping[str, Node]) -> Array:
    if sample in conditions:
        with located(f"samples.{sample}"):
            return np.asarray(np.nan_to_num(grid.full(conditions[sample])) != 0)
    if ":" not in sample and conditions:
        remedy = f"{did_you_mean(sample, conditions)}Use FIRST:LAST or one of {listing(conditions)}."
        raise InputError(f"'{sample}' is not a sample of this model.", remedy)
    time, frequency = grid.periods[:, None], grid.frequency
    if not grid.dated and PERIOD in grid.used:
        time, frequency = grid.variable(PERIOD, 0), "annual"
        if words := grid.levels(PERIOD):
            parsed = [periods.parse_period(word) or (frequency, np.nan) for word in words]
            time = np.array([*(number for _, number in parsed), np.nan])[np.nan_to_num(time, nan=-1).astype(int)]
            frequency = parsed[0][0]
    first, last = periods.locate_span(sample, frequency)
    return np.asarray((time >= (-np.inf if first is None else first)) & (time <= (np.inf if last is None else last)))


def _span(grid: Grid, cells: Array) -> str:
    if not grid.dated or not cells.any():
        return "no period of it"
    return ":".join(periods.labels(grid.periods[cells.any(axis=1)][[0, -1]], grid.frequency))


def _check_covered(equations: Sequence[Equation], grid: Grid, masks: list[Array], findings: list[Finding]) -> None:
    """Refuse a stated sample whose ends the data do not reach, and report any equation with a shorter sample."""
    if not grid.dated:
        return
    used = np.logical_or.reduce(masks)
    stated = [(grid.model.spec.sample, equations[0], used)]
    for sample, equation, cells in stated + [(e.sample, e, m) for e, m in zip(equations, masks, strict=True)]:
        if not sample or sample in grid.model.spec.samples:
            continue
        for end in periods.locate_span(sample, grid.frequency):
            if end is not None and end not in grid.periods[cells.any(axis=1)]:
                if sample == equation.sample and grid.model.spec.sample:
                    continue
                root, column = equation.residual, _columns(equation, grid)[0]
                complete = observed([root], grid.window(end, end))[0, column]
                why = "" if complete else f": {explain(root, grid, end - grid.first, column, missing=True)}"
                raise InputError(
                    f"the sample {sample} goes outside the data{why}.",
                    f"With its lags, the model can be fitted on {_span(grid, cells)} of that sample.",
                    "sample",
                )
    spans: dict[str, list[str]] = {}
    for block in (b for equation, mask in zip(equations, masks, strict=True) for b in _blocks(equation, grid, mask)):
        if block.rows[-1] - block.rows[0] < np.ptp(np.flatnonzero(used.any(axis=1))):
            span = ":".join(periods.labels(grid.periods[block.rows[[0, -1]]], grid.frequency))
            spans.setdefault(span, []).append(block.name)
    if short := [f"{listing(names, 4)} ({span})" for span, names in spans.items()]:
        findings.append(ShorterSample(f"Fitted on a shorter sample than {_span(grid, used)}: {listing(short)}."))


def _set_means(grid: Grid, roots: Sequence[Node], used: Array) -> None:
    """Store the value of each ``mean()``: by region over the sample's periods, or with no periods over its rows."""
    if nodes.leaves(roots, "first"):
        grid.means[FIRST_PERIOD] = grid.datum(nodes.node("first"))
    for key in nodes.leaves(roots, "mean"):
        inner = grid.model.scope.means[key]
        _set_means(grid, [inner], used)
        cells = observed([inner], grid) & (used.any(axis=1, keepdims=True) if grid.dated else used)
        with located(f"mean({key})"):
            check_defined(inner, grid, cells & used)
            if not cells.any():
                raise InputError("it has no data in the sample.", "Change the sample, or add the data.")
        mean = np.atleast_1d(mean_over(grid.full(inner), cells, 0 if grid.dated else None))
        grid.means[key] = mean if grid.is_regional(inner) else mean[:1]


def _blocks(equation: Equation, grid: Grid, used: Array) -> list[EquationBlock]:
    if grid.frequency == "undated":
        return [EquationBlock(equation.name, equation, None, "", np.flatnonzero(used[0]))]
    regional = bool(equation.regions) or grid.is_regional(equation.residual)
    return [
        EquationBlock(
            f"{equation.name}[{region}]" if regional else equation.name, equation, column, region * regional, rows
        )
        for column, region in enumerate(grid.regions)
        if len(rows := np.flatnonzero(used[:, column]))
    ]
