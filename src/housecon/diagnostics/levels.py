"""The relation in levels that a dynamic equation implies, however the equation is written.

With every lag set to the current period ("at rest"), differences vanish and the levels remain. The coefficients on the
level of the equation's own variable are its adjustment speeds, and the others give the regressors of its long run.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.coefficients.file import CoefficientFile
from housecon.diagnostics.drivers import own_variable
from housecon.diagnostics.linearise import RegionalEquation, groups, in_steady_state
from housecon.diagnostics.regressors import Regressors, classify
from housecon.diagnostics.unit_roots import adf, rejects_together
from housecon.estimators.least_squares import basis
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.grid import Grid
from housecon.language.model import Equation
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.language.resolve import REGION

_ROUNDING = 1e-9
_UNEVEN_SHIFT = nodes.node("sqrt", nodes.variable(REGION) + nodes.number(2))
"""A perturbation that differs by region, so that it does not cancel in a gap between two regions."""


class LevelsForm:
    """One equation with every lag set to the current period, evaluated on the data."""

    def __init__(self, file: CoefficientFile, grid: Grid, equation: Equation) -> None:
        self._equation, self._grid, self._values = equation, grid.at(file.values), file.values
        self._own, self._parameters = nodes.variable(own_variable(equation) or ""), file.resolved.parameters
        self._rest = nodes.rewrite(equation.residual, in_steady_state)
        self._free = {row.name for row in file.coefficients if not row.fixed}
        free = {*self._free, *map(family_of, self._free)}
        self._slopes = {
            name: derivative(self._rest, nodes.coefficient(name))
            for name in nodes.leaves([self._rest], "coefficient")
            if name in free and name == family_of(name)  # the levels of dummies() are no part of a long run
        }
        self._impact = self._grid.full(derivative(equation.residual, self._own, _UNEVEN_SHIFT))
        self._columns = {name: cells for name in self._slopes if np.nan_to_num(cells := self._column(name)).any()}
        self.in_long_run = list(self._columns)
        """The estimated coefficients that do not vanish at rest."""
        read = nodes.leaves([equation.residual], "variable")
        dynamic = any(name == self._own.value[0] and lag > 0 for name, lag in read)
        self._series = [nodes.variable(name) for name in dict.fromkeys(name for name, _ in read)]
        self._on_own = [name for name in self._columns if dynamic and self._depends(self._slopes[name], self._own)]
        self.speeds = self._find_speeds()
        """The coefficients that, if they were zero, would leave the variable with a unit root."""
        self.adjusting = self.speeds or self._on_own
        """The speeds or, for an equation written in levels, the coefficients of its own lags."""

    def _depends(self, root: Node, variable: Node, zero: Collection[str] = ()) -> bool:
        """Whether ``root`` depends on ``variable``, when these coefficients are zero."""
        grid = self._grid.at({name: 0.0 for name in self._values if family_of(name) in zero})
        slope = np.abs(grid.full(derivative(root, variable, _UNEVEN_SHIFT)))
        return bool((slope > _ROUNDING * np.abs(self._impact)).any() or not np.isfinite(slope).any())

    def _find_speeds(self) -> list[str]:
        if alone := [name for name in self._on_own if not self._depends(self._rest, self._own, [name])]:
            # In a*(x - k*y), setting a or k to zero removes y. The speed is a, which removes the most series.
            left = {name: sum(self._depends(self._rest, x, [name]) for x in self._series) for name in alone}
            return [name for name in alone if left[name] == min(left.values())]
        if not self._on_own or self._depends(self._rest, self._own, self._on_own):
            return []
        return [name for name in self._on_own if self._depends(self._rest, self._own, {*self._on_own} - {name})]

    def parameters(self, families: Collection[str], region: str) -> tuple[str, ...]:
        """The estimated parameters that these coefficients stand for in a region."""
        names = (self._parameters.name(family, region) for family in families)
        return tuple(name for name in names if name and name in self._free)

    @cached_property
    def speed(self) -> Array:
        """The share of a gap that a period closes in each region, on average over the sample."""
        return self._share(self._rest)

    @cached_property
    def speed_gradient(self) -> dict[str, Array]:
        """The derivative of `speed` in each adjusting coefficient."""
        return {name: self._share(self._slopes[name]) for name in self.adjusting}

    def _share(self, root: Node) -> Array:
        with np.errstate(all="ignore"):
            cells = self._grid.full(derivative(root, self._own, _UNEVEN_SHIFT)) / self._impact
        return mean_over(cells, np.isfinite(cells))

    @cached_property
    def _gap(self) -> Array:
        """The terms that the speeds multiply, or the whole equation if no speed is estimated."""
        if self.speeds:
            return self._grid.full(nodes.total(nodes.coefficient(name) * self._slopes[name] for name in self.speeds))
        dummies = [name for name in nodes.leaves([self._rest], "coefficient") if name != family_of(name)]
        return self._grid.at(dict.fromkeys(dummies, 0.0)).full(self._rest)

    def holds(self, members: Sequence[RegionalEquation]) -> bool:
        """Whether Engle and Granger's tests of these members, taken together, find a long run."""
        cells, tests, residuals = self._gap, [], []
        for member in members:
            used = [n for n in self._columns if n not in self.adjusting and self.parameters([n], member.region)]
            x = np.column_stack([np.ones(len(cells)), *(self._columns[name][:, member.column] for name in used)])
            if fitted := _regress(cells[:, member.column], x, [nodes.ONE, *(self._slopes[name] for name in used)]):
                residual, kinds = fitted
                test = adf(residual, "n", self._grid.model.spec.diagnostics.unit_root_lags)
                # A shift dummy counts as one more integrated regressor, which makes the test conservative.
                tests.append((test, kinds.trend, kinds.stochastic + kinds.shifts))
                residuals.append(residual)
        return rejects_together(tests, _squared_correlation(residuals))

    def _column(self, name: str) -> Array:
        """A coefficient's regressor at rest. Rounding error left by a difference is set to zero."""
        moving = self._grid.full(derivative(self._equation.residual, nodes.coefficient(name)))
        size = np.abs(np.where(np.isfinite(moving), moving, 0.0)).max(axis=0)
        cells = self._grid.full(self._slopes[name])
        return np.where(np.abs(cells) <= _ROUNDING * size, 0.0, cells)


def _regress(y: Array, x: Array, expressions: Sequence[Node]) -> tuple[Array, Regressors] | None:
    """The residual, and the kinds of regressor. None if the fit is exact."""
    rows = np.flatnonzero(np.isfinite(y) & np.isfinite(x).all(axis=1))
    if len(rows) <= x.shape[1]:
        return None
    span, residual = basis(x[rows]), np.full(len(y), np.nan)
    residual[rows] = y[rows] - span @ (span.T @ y[rows])
    if np.linalg.norm(residual[rows]) <= _ROUNDING * np.linalg.norm(y[rows]):
        return None
    return residual, classify(x[rows], expressions, rows)


def _squared_correlation(series: Sequence[Array]) -> float:
    """The mean squared correlation of the series' changes, which approximates that of their unit-root statistics."""
    if (count := len(series)) < 2:
        return 0.0
    changes = np.nan_to_num(np.diff(series))
    changes /= np.linalg.norm(changes, axis=1, keepdims=True)
    return float((((changes @ changes.T) ** 2).sum() - count) / (count * (count - 1)))


def by_equation(file: CoefficientFile, grid: Grid) -> Mapping[Equation, list[RegionalEquation]]:
    """Each equation that determines a variable, with the regions in which it was fitted."""
    found: dict[Equation, list[RegionalEquation]] = {}
    for member in (member for _, members in groups(file, grid) for member in members):
        found.setdefault(member.equation, []).append(member)
    return found


def long_run_found(file: CoefficientFile, grid: Grid, members: Sequence[RegionalEquation]) -> list[bool]:
    """Whether each member's relation in levels has a stationary residual, at 5%.

    Regions that share their adjustment parameters all have a long run if any has, so they are judged together.
    """
    found: dict[RegionalEquation, bool] = {}
    for equation in dict.fromkeys(member.equation for member in members):
        levels, own = (LevelsForm(file, grid, equation), [member for member in members if member.equation is equation])
        shared = {member: levels.parameters(levels.adjusting, member.region) for member in own}
        for parameters in set(shared.values()):
            pool = [member for member in own if shared[member] == parameters]
            found |= dict.fromkeys(pool, levels.holds(pool))
    return [found[member] for member in members]
