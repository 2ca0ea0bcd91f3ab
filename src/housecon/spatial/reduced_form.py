"""An equation with a spatial lag, y = rho W y + rest, and its reduced form y = (I - rho W)^-1 rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.data import periods
from housecon.data.dataset import Panel
from housecon.errors import InputError, NumericalError, listing, located
from housecon.findings import Finding
from housecon.language import neighbourhood, nodes
from housecon.language.derivatives import derivative
from housecon.language.grid import Grid
from housecon.language.missing_values import check_defined, explain, observed
from housecon.language.model import Equation, Model
from housecon.language.nodes import ACROSS_REGIONS, ZERO, Node
from housecon.spatial.multiplier import Multiplier

_LAGGED = nodes.coefficient("the spatial lag")


@dataclass(frozen=True)
class SpatialLag:
    weights: str
    rho: Node
    """What multiplies the lag: an expression in coefficients alone."""
    rest: Node
    """The right side without the lag."""

    def strength(self, grid: Grid) -> float:
        return float(grid.full(self.rho)[0, 0])


def lags_of_left(left: Node, right: Node) -> list[Node]:
    """The terms of ``right`` that hold other areas' outcomes. The outcome is the first variable on the left."""
    outcome = set(nodes.leaves([left], "variable")[:1])
    steps = (step for step in nodes.order([right]) if step.op == "spatial")
    return [step for step in steps if outcome & set(nodes.leaves([step], "variable"))]


def find_lag(equation: Equation) -> SpatialLag | None:
    """The equation's one spatial lag of its left side, if it has one. Any other form is refused."""
    if not (found := lags_of_left(equation.left, equation.right)):
        return None
    remedy = 'Write rho*W(left side) once. Other forms can be fitted by method = "2sls", with your own instruments.'
    with located(equation.place):
        if len(found) > 1 or found[0].args[0] is not equation.left:
            raise InputError("the outcome is lagged twice, or not as it stands on the left side.", remedy)
        right = nodes.rewrite(equation.right, lambda step: _LAGGED if step is found[0] else step)
        rho, rest = derivative(right, _LAGGED), nodes.rewrite(right, lambda step: ZERO if step is _LAGGED else step)
        if any(step is _LAGGED or step.op in ("variable", "only", *ACROSS_REGIONS) for step in nodes.order([rho])):
            raise InputError("the spatial lag is not simply multiplied by a coefficient.", remedy)
        outcome = nodes.leaves([equation.left], "variable")[0]
        if outcome in nodes.leaves([rest], "variable") or equation.left.has_coefficient:
            cause = "the outcome is on the right side outside its lag, or a coefficient is on the left."
            raise InputError(cause, remedy)
    return SpatialLag(found[0].value, rho, rest)


def only_equation(model: Model) -> Equation:
    if len(model.equations) != 1:
        cause = f"a spatial model has one equation, and this has {len(model.equations)}."
        raise InputError(cause, "Give each equation a model file of its own.", "equations")
    return model.equations[0]


def cross_section(model: Model, panel: Panel, roots: Sequence[Node], period: str | None = None) -> Panel:
    """The panel as one value for each area. Dated data must be narrowed to one period by ``period`` or the sample."""
    grid = Grid(model, panel, roots)
    if not grid.geography:
        raise InputError("the data have no areas.", "Call the column of area codes region.", panel.name)
    if not grid.dated:
        return panel
    stated = period or (model.spec.sample if model.spec.sample not in model.spec.samples else None)
    first, last = periods.locate_span(stated, grid.frequency) if stated else (grid.first, grid.last)
    if first is None or first != last or any(lag for _, lag in nodes.leaves(roots, "variable")):
        remedy = "Keep one period, by the data or a span such as 2018:2018, and make any lag a series of its own."
        raise InputError("a spatial model takes one period, with no lags in time.", remedy, panel.name)
    sliced = {
        name: replace(v, frequency="undated", table=v.table.reindex([first]).set_axis([0]), suppressed=None)
        for name, v in panel.variables.items()
        if v.frequency == grid.frequency
    }
    note = Finding(f"The data are the cross-section for {periods.label(first, grid.frequency)}.", "note")
    return replace(panel, variables={**panel.variables, **sliced}, findings=(*panel.findings, note))


class ReducedForm:
    """A fitted equation applied to data, in the areas that have every variable of the equation and of ``also``."""

    def __init__(self, file: CoefficientFile, panel: Panel, also: Sequence[Node] = ()) -> None:
        model = file.resolved
        self.equation = equation = only_equation(model)
        self.lag = lag = find_lag(equation)
        self.rest = lag.rest if lag else equation.right
        roots = [self.rest, *also, *([nodes.node("spatial", nodes.ONE, value=lag.weights)] if lag else [])]
        self.grid = grid = Grid(model, cross_section(model, panel, roots), roots).at(file.values)
        grid.means = file.means_in(grid.regions)
        if unknown := [c for c in nodes.leaves([equation.right], "coefficient") if np.isnan(grid.coefficient(c)).all()]:
            raise InputError(f"{listing(unknown)} has no value.", "Give it one in the coefficient file.")
        neighbourhood.leave_out_missing(grid, roots)
        wanted = np.isin(np.arange(len(grid.regions)), grid.positions(equation.regions or grid.members))
        used = wanted & observed(roots, grid)[0]
        self.findings: list[Finding] = []
        self.lacking = {
            grid.regions[area]: explain(nodes.total(roots), grid, 0, area, missing=True) if rank < 12 else "data"
            for rank, area in enumerate(np.flatnonzero(wanted & ~used).tolist())
        }
        """Why each area is left out, for the first dozen."""
        if used.sum() < 2:
            raise InputError(f"too few areas have data: {listing(self.lacking.values(), 1)}.", "Add the data.")
        if self.lacking:
            text = f"{len(self.lacking):,} of {wanted.sum():,} areas lack data and are left out"
            self.findings.append(Finding(f"{text}: {listing(self.lacking.values(), 6)}."))
        self.rows = np.flatnonzero(used)
        self.codes = np.array(grid.regions, dtype=object)[self.rows]
        self.rho, self.multiplier = 0.0, None
        if lag:
            grid.leave_out(lag.weights, ~used)
            self.rho, self.multiplier = lag.strength(grid), Multiplier(among(grid, lag.weights, self.rows))
            if not self.multiplier.is_stable(self.rho):
                cause = f"with {self.rho:.4g} on the spatial lag, spillovers do not die away: there is no reduced form."
                raise NumericalError(cause, 'Use stronger instruments, or method = "spatial-ml".')
        self.findings += neighbourhood.neighbour_findings(grid, nodes.leaves(roots, "spatial"))
        for root in roots:
            check_defined(root, grid, used[None])

    def solve(self, rest: Array) -> Array:
        """Solve for the left side in the areas of `rows`, given the right side without its spatial lag."""
        return self.multiplier.solve(self.rho, rest) if self.multiplier else rest

    def predict(self) -> pd.Series:
        """The expected left side by area, from the regressors alone. An area that lacks data has none."""
        rest = self.grid.full(self.rest)[0, self.rows]
        if not np.isfinite(rest).all():
            cause = f"there is {explain(self.rest, self.grid, 0, self.rows[np.argmin(np.isfinite(rest))])}."
            raise InputError(cause, "Correct the data, or fit the model to these areas.")
        return pd.Series(self.solve(rest), self.codes).reindex(self.grid.members)


def among(grid: Grid, weights: str, rows: Array) -> Any:
    """The rows and columns of the named weight matrix for the areas at positions ``rows``."""
    return grid.weights(weights)[rows][:, rows]
