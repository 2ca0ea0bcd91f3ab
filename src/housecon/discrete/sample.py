"""The rows on which a probit-family model is fitted, with their outcomes and weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.data.dataset import Panel
from housecon.data.survey.people import FOLLOWED
from housecon.discrete.options import DiscreteOptions
from housecon.discrete.probabilities import ordered_equations
from housecon.errors import InputError, listing, located
from housecon.findings import Finding
from housecon.language import nodes, region_terms, totals
from housecon.language.binding import Binding, bind, selected
from housecon.language.evaluate import Program
from housecon.language.grid import Grid, check_names
from housecon.language.missing_values import observed
from housecon.language.model import Equation, Model
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD, REGION
from housecon.language.spec import RHO

_OUTSIDE = "Outside the sample"


@dataclass(frozen=True, eq=False)
class Rows:
    """Selected cells of a grid, flattened into one axis of rows."""

    grid: Grid
    cells: Array
    """A mask over the grid, which is true in the selected cells."""

    def __len__(self) -> int:
        return int(np.count_nonzero(self.cells))

    def values(
        self, roots: Sequence[Node], at: Mapping[str, float] | None = None, given: Mapping[Node, Array] | None = None
    ) -> list[Array]:
        """Each expression in these rows, at these coefficients. What is the same in every row is not copied."""
        found, count = Program(roots, given or {})(self.grid.at(at or {}), given), len(self)
        chosen = slice(None) if count == self.cells.size else self.cells.ravel()
        return [
            np.broadcast_to(np.ravel(value), count)
            if np.size(value) == 1
            else np.broadcast_to(value, self.grid.shape).ravel()[chosen]
            for value in found
        ]

    def place(self, position: int) -> str:
        return self.grid.place(*np.argwhere(self.cells)[position])


@dataclass(frozen=True, eq=False)
class Sample:
    binding: Binding
    equations: tuple[Equation, ...]
    """The equations in the order of `ordered_equations`, with their dummies written out."""
    rows: Rows
    seen: tuple[Array, ...]
    """For each equation, true in the rows that have its outcome."""
    outcomes: tuple[Array, ...]
    """Each equation's outcome, 0 or 1. It is 0 where the outcome is not observed."""
    weights: Array
    """The survey weights, scaled to a mean of one."""
    clusters: Array | None
    regions: list[str | float]
    """The regions for which regional coefficients and ``within`` are written out, if the model has any."""
    losses: pd.DataFrame
    findings: tuple[Finding, ...]

    def counts(self) -> Array:
        """The weight of each combination of outcomes, read as a binary number."""
        codes = sum(outcome * 2**place for place, outcome in enumerate(self.outcomes[::-1]))
        return np.bincount(np.asarray(codes, dtype=int), self.weights, 2 ** len(self.outcomes))

    def null_log_likelihood(self) -> float:
        """The log-likelihood of a model that gives every row the sample's shares of the outcomes."""
        counts = self.counts()
        return float(special.xlogy(counts, counts / counts.sum()).sum())


def expression(model: Model, option: str, text: str) -> Node:
    """An option's expression, which may hold only data. For an instrument ``dummies(x)``, it is ``x``."""
    with located(f"options.{option}"):
        root = model.scope.expression(text)
        if option == "instruments" and root.op == "dummies":
            root = root.args[0]
        if root.has_coefficient:
            raise InputError(f"'{text}' holds a coefficient or dummies().", 'Use data alone, as in x == "word".')
    return root


def draw_sample(model: Model, panel: Panel, options: DiscreteOptions) -> Sample:
    """The rows that have all that the likelihood needs. Only selected rows need the outcome equation's data."""
    equations = ordered_equations(model)
    _check_form(model, equations)
    extra = {key: expression(model, key, text) for key in ("weight", "cluster") if (text := getattr(options, key))}
    also = [*extra.values()]
    also += [expression(model, key, text) for key in ("endogenous", "instruments") for text in getattr(options, key)]
    for equation in equations:
        with located(equation.place):
            check_names(model, panel, [equation.residual])
    regions = _regions(model, panel) if region_terms.has_region_terms(model) else []
    grid, cells, losses = _usable(region_terms.write_out(model, regions), panel, also, extra.get("weight"))
    regions = regions and _regions_in(grid, cells[equations[0].name] & observed([equations[0].left], grid))
    model = region_terms.write_out(model, regions)
    equations = tuple(e if grid.geography else replace(e, regions=None) for e in ordered_equations(model))
    first, last = equations[0], equations[-1]
    binding = bind(model, panel, equations=equations, also=also, cells=cells)
    masks = [_mask(binding, equation.name) for equation in equations]
    rows = Rows(binding.grid, masks[0])
    seen = tuple(mask[masks[0]] for mask in masks)
    outcomes = tuple(_outcome(equation, rows, known) for equation, known in zip(equations, seen, strict=True))
    if (masks[-1] & ~masks[0]).any() or (seen[-1] != (outcomes[0] == 1 if options.selection else True)).any():
        remedy = "Give both outcomes for each region, or neither."
        raise InputError("the two equations cover different rows.", remedy, "equations")
    findings = [*binding.findings]
    if options.selection and (ignored := np.count_nonzero((rows.values([last.left])[0] == 1) & ~seen[1])):
        findings.append(Finding(f"{last.name} is 1 in {ignored:,} rows that are not selected, and is ignored there."))
    if len(lacking := losses.dropna(subset="missing")):
        lost, commonest = lacking["Rows lost"].sum(), lacking["missing"][lacking["Rows lost"].idxmax()]
        text = f"{lost:,} of the sample's {lost + len(rows):,} rows lack data and are left out"
        findings.append(Finding(f"{text}, most of them for want of {commonest}."))
    sample = Sample(
        binding,
        tuple(next(b.equation for b in binding.blocks if b.equation.name == e.name) for e in equations),
        rows,
        seen,
        outcomes,
        _weights(rows, extra.get("weight")),
        rows.values([extra["cluster"]])[0] if "cluster" in extra else None,
        regions,
        losses.drop(columns="missing"),
        tuple(findings),
    )
    if first is not last and not options.selection and not sample.counts().all():
        one, two = divmod(int(sample.counts().argmin()), 2)
        raise InputError(
            f"a category is empty: no row has {first.name} = {one} and {last.name} = {two}, "
            "which drives rho to the boundary.",
            "If one outcome can happen only with the other, use heckprobit; otherwise fit each by probit.",
            "equations",
        )
    return sample


def _regions(model: Model, panel: Panel) -> list[str | float]:
    grid = Grid(model, panel, [*(equation.residual for equation in model.equations), nodes.variable(REGION)])
    if not grid.geography and REGION not in grid.used:
        raise InputError("the model refers to regions, and the data have none.", "Give the table a column `region`.")
    return _regions_in(grid, np.ones(grid.shape, dtype=bool))


def _regions_in(grid: Grid, cells: Array) -> list[str | float]:
    areas = cells & ~totals.in_records(grid)[0]
    codes, words = np.unique(grid.full(nodes.variable(REGION))[areas]), grid.levels(REGION)
    found = [words[int(code)] if words else code for code in codes[~np.isnan(codes)].tolist()]
    return [region for region in found if not grid.geography or region in grid.members]


def _usable(
    model: Model, panel: Panel, also: Sequence[Node], weight: Node | None
) -> tuple[Grid, dict[str, Array], pd.DataFrame]:
    """The cells that each equation may use and, for records, how many are lost to each cause."""
    equations = ordered_equations(model)
    first, last = equations[0], equations[-1]
    conditions = {name: model.scope.expression(text) for name, text in model.spec.samples.items()}
    named = [conditions[name] for name in conditions if name in (model.spec.sample, first.sample)]
    keys = [nodes.variable(name) for name in (PERIOD, REGION) if name in panel.variables]
    grid = Grid(model, panel, [first.residual, last.residual, *also, *named, *keys])
    everywhere = np.ones(grid.shape, dtype=bool)
    allowed = grid.full(weight) != 0 if weight else everywhere
    needs_last = grid.full(first.left) == 1 if model.spec.method == "heckprobit" else everywhere
    steps = {_OUTSIDE: ~totals.in_records(grid)[0], "Weight of zero": allowed}
    present: dict[str, Array] = {}  # for each thing that a row needs, the rows that have it
    if grid.frequency == "rows":
        for sample in filter(None, (model.spec.sample, first.sample)):
            steps[_OUTSIDE] = steps[_OUTSIDE] & selected(sample, grid, conditions)
        if chosen := first.regions or model.spec.regions:
            with located("regions"):
                numbered = not isinstance(_regions(model, panel)[0], str)
                steps[_OUTSIDE] = steps[_OUTSIDE] & (grid.full(region_terms.among(chosen, numbered=numbered)) == 1)
        if panel.survey and FOLLOWED in panel.variables:
            followed = panel.variables[FOLLOWED].table.to_numpy() == 1
            if not (observed([first.residual, *also], grid) & ~followed).any():
                present["an interview the year before"] = followed
        for roots, needed in (([first.residual, *also], everywhere), ([last.residual], needs_last)):
            for name, lag in nodes.leaves(roots, "variable"):
                present.setdefault(name, ~(np.isnan(grid.variable(name, lag)) & needed))
    complete = np.logical_and.reduce([*steps.values(), *present.values()])
    if not steps[_OUTSIDE].any():
        raise InputError("no row of the data is in the sample.", "Change `sample` or `regions`.")
    # If no row is complete, incomplete rows are let through so that `bind` reports what is missing.
    allowed = complete if complete.any() else allowed & steps[_OUTSIDE]
    cells = {last.name: allowed & needs_last & observed([first.residual, *also], grid), first.name: allowed}
    if first is not last and complete.any():
        cells[first.name] = allowed & ~(cells[last.name] & ~observed([last.residual], grid))
        if not cells[last.name].any():
            _outcome(first, Rows(grid, everywhere), (steps[_OUTSIDE] & observed([first.left], grid)).ravel())
            cause = f"a category is empty: no row has {first.name} = 1 together with the data of {last.name}."
            raise InputError(cause, "Code the outcome 0 or 1, and fill in the selected rows.", first.place)
    return grid, cells, _losses(steps, present).iloc[: None if grid.frequency == "rows" else 0]


def _check_form(model: Model, equations: Sequence[Equation]) -> None:
    first, last = equations[0], equations[-1]
    if model.long_run or (first.sample, first.regions) != (last.sample, last.regions):
        cause = "the probit family fits its equations together, on one sample and with no long run."
        raise InputError(cause, "Remove [long_run], or the equations' own samples and regions.")
    free = RHO in model.parameters.families and RHO not in model.parameters.fixed
    if first is not last and (free or RHO in nodes.leaves([first.right, last.right], "coefficient")):
        cause = "'rho' is the errors' correlation, which is estimated without being declared."
        raise InputError(cause, "Remove it here, or rename it if it is a coefficient of your own.", "coefficients")
    for equation in equations:
        if equation.left.has_coefficient or not nodes.leaves([equation.left], "variable"):
            cause = "the left side must be the 0/1 outcome, with no coefficient."
            raise InputError(cause, "Write outcome = index.", equation.place)
    if first is last:
        return
    apart = nodes.rewrite(last.right, lambda step: nodes.ONE if step is first.left else step)
    for equation, right, other in ((first, first.right, last), (last, apart, first)):
        if shared := set(nodes.leaves([right], "variable")) & set(nodes.leaves([other.left], "variable")):
            raise InputError(
                f"{listing(sorted(name for name, _ in shared))} is on the right here and on the left of {other.name}.",
                "Only one outcome may enter the other's equation, and just as it is written on the left.",
                equation.place,
            )


def _mask(binding: Binding, name: str) -> Array:
    mask = np.zeros(binding.grid.shape, dtype=bool)
    for block in (block for block in binding.blocks if block.equation.name == name):
        mask[(0, block.rows) if block.column is None else (block.rows, block.column)] = True
    return mask


def _outcome(equation: Equation, rows: Rows, seen: Array) -> Array:
    values = np.where(seen, rows.values([equation.left])[0], 0.0)
    name = equation.formula.partition("=")[0].strip() if equation.left.op == "variable" else "on the left"
    if len(wrong := np.flatnonzero((values != 0) & (values != 1))):
        raise InputError(
            f"the outcome {name} must be 0 or 1, but is {values[wrong[0]]:g} in {rows.place(wrong[0])} of the data "
            f"({len(wrong):,} such in all).",
            "Recode it, leaving missing values empty, or write a comparison on the left, as in (y == 2) = ...",
            equation.place,
        )
    if values.sum() in (0, seen.sum()):
        raise InputError(
            f"a category is empty: the outcome {name} is {values.max():g} in all {seen.sum():,} rows that have data.",
            "Widen the sample, or look for a variable that is missing whenever the outcome is the other.",
            equation.place,
        )
    return values


def _weights(rows: Rows, root: Node | None) -> Array:
    if root is None:
        return np.ones(len(rows))
    if root.op == "variable" and rows.grid.levels(root.value[0]):
        raise InputError(f"{root.value[0]} is text, not a weight.", "Correct the column.", "options.weight")
    (weights,) = rows.values([root])
    if weights.min() < 0:
        cause = f"the weight is negative ({weights.min():g}) in {rows.place(int(weights.argmin()))} of the data."
        raise InputError(cause, "Correct it, or leave it empty if it is missing.", "options.weight")
    return np.asarray(weights / weights.mean())


def _losses(steps: Mapping[str, Array], present: Mapping[str, Array]) -> pd.DataFrame:
    """The rows lost at each step, each counted once. Column ``missing`` names the data that they lack, if any."""
    left = np.ones_like(steps[_OUTSIDE])
    table: list[tuple[str, int, int, str | None]] = [("In the data", 0, left.size, None)]
    for masks in (steps, present):
        for name, kept in masks.items():
            left &= kept
            if lost := table[-1][2] - int(left.sum()):
                step, missing = (f"For want of {name}", name) if masks is present else (name, None)
                table.append((step, lost, int(left.sum()), missing))
    return pd.DataFrame(table, columns=["Step", "Rows lost", "Rows left", "missing"])
