"""The lag polynomials of the equations for one variable, in all their regions, linearised about a steady state.

In the steady state every driver equals its sample mean. Without data those levels are unknown, and so is any derivative
that depends on them: it comes out as NaN, never as a guess.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import warnings_for_bands
from housecon.diagnostics.drivers import Rewritten, own_variable
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.evaluate import Environment, Program
from housecon.language.grid import Grid
from housecon.language.model import Equation
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.language.resolve import REGION

_DIRECTION = "each region in turn"
_STEP = 1e-5
"""The step of the central differences behind the delta method, in standard errors."""
_CANCELLED = 1e-13
"""A sum smaller than this share of its first term is rounding error."""
_MAX_CELLS = 20_000_000
_NO_ERROR = "no error, as it rests on an estimate that has no valid one"


@dataclass(frozen=True)
class RegionalEquation:
    """An equation in one region."""

    label: str
    equation: Equation
    region: str
    column: int
    """Where on the grid the equation is evaluated, and where its own variable is."""


def groups(file: CoefficientFile, grid: Grid) -> list[tuple[str, list[RegionalEquation]]]:
    """The equations that determine the same variable in different regions."""
    found: list[tuple[str, list[RegionalEquation]]] = []
    for equation in file.resolved.equations:
        if not (variable := own_variable(equation)):
            continue
        if equation.regions or grid.is_regional(equation.residual):
            places = {grid.regions[column]: column for column in grid.positions(equation.regions or grid.members)}
            members = [RegionalEquation(f"{equation.name}[{r}]", equation, r, column) for r, column in places.items()]
        else:  # its left side may name one region, as in d(hp[GL])
            columns = grid.positions(nodes.leaves([equation.left], "at")[:1]) or [0]
            members = [RegionalEquation(equation.name, equation, "", columns[0])]
        members = [m for m in members if m.label in file.observations or file.kind == "published"]
        for name, others in found:
            if name == variable and {m.column for m in members}.isdisjoint(m.column for m in others):
                others += members
                break
        else:
            found += [(variable, members)] if members else []
    return found


@dataclass(frozen=True, eq=False)
class Polynomials:
    """The lag polynomials of a linearised equation: sum_l own[l] y(t-l) + sum_l drivers[l] x(t-l) = 0.

    The second axis of each runs over the sets of `PerturbedCoefficients`.
    """

    own: Array
    """Indexed by lag, set of coefficients, regional equation, and the region of y."""
    drivers: Array
    """Indexed by lag, set of coefficients, regional equation and driver. A driver moves in every region at once."""
    names: Sequence[str]
    kinked: frozenset[str]
    """The drivers, its own variable among them, whose rises and falls have different effects."""
    nonlinear: bool


class PerturbedCoefficients:
    """Sets of coefficients for central differences: the estimates, then each moved up, then each moved down.

    A result that is computed for all the sets at once gets its delta-method error from `errors`.
    """

    def __init__(self, file: CoefficientFile, families: set[str]) -> None:
        names, covariance = file.full_uncertainty() if file.covariance else ([], np.zeros((0, 0)))
        variances = np.diag(covariance)
        chosen = [i for i, name in enumerate(names) if {name, family_of(name)} & families and variances[i] != 0]
        self.values: dict[str, Any] = dict(file.values)
        self._file, self._names, self.count = file, [names[index] for index in chosen], len(chosen)
        # An estimate with no error is moved too, to find the results that depend on it.
        self._unknown = np.isnan(variances[chosen])
        sizes = np.array([abs(self.values[name]) or 1.0 for name in self._names])
        deviations = np.where(self._unknown, sizes, np.sqrt(variances[chosen]))
        self._correlation = np.nan_to_num(covariance[np.ix_(chosen, chosen)] / np.outer(deviations, deviations))
        moves = np.vstack([np.zeros(self.count), np.eye(self.count), -np.eye(self.count)]) * _STEP * deviations
        self.values |= {name: self.values[name] + moves[:, [k]] for k, name in enumerate(self._names)}

    def errors(self, results: Array, scale: Array | float = 1.0) -> tuple[Array, Array, Array]:
        """Delta-method errors, degrees of freedom and warnings. The first axis of ``results`` runs over the sets.

        An error is NaN if it depends on an estimate that has none, or is only rounding error relative to ``scale``.
        """
        slopes = (results[1 : 1 + self.count] - results[1 + self.count :]) / (2 * _STEP)
        errors = np.sqrt(np.abs((slopes * np.tensordot(self._correlation, slopes, 1)).sum(axis=0)))
        rounding = 1e-8 * np.maximum(np.abs(results[0]), scale)
        moved = np.abs(slopes) > rounding
        empty = moved[self._unknown].any(axis=0)
        dof_by_name = {row.name: row.dof or np.nan for row in self._file.coefficients}
        dof, affected = np.full(errors.shape, np.nan), {_NO_ERROR: empty}
        for name, where in zip(self._names, moved, strict=True):
            dof = np.where(where, np.fmin(dof, dof_by_name[name]), dof)
            for warning in warnings_for_bands(self._file, [name]):
                affected[warning] = affected.get(warning, False) | (where & ~empty)
        warnings = np.full(errors.shape, "", dtype=object)
        for warning, where in affected.items():
            warnings[where] = [f"{earlier}; {warning}" if earlier else warning for earlier in warnings[where]]
        return np.where((errors > rounding) & ~empty, errors, np.nan), dof, warnings


class _SteadyState(Environment):
    def __init__(self, grid: Grid, values: Mapping[str, Any], levels: Mapping[str, Array], now: float) -> None:
        self.frequency, self.geography = grid.frequency, grid.geography
        self.regions, self.members = grid.regions, grid.members
        self._grid, self._values, self._levels, self._now = grid, values, levels, now

    def variable(self, name: str, lag: int) -> Array:
        return self._levels.get(name, np.full(1, np.nan))

    def coefficient(self, name: str) -> Array:
        return self._grid.model.parameters.by_region(name, self._values, self.regions)

    def time(self) -> Array:
        return np.array([self._now])

    def mean(self, key: str) -> Array:
        return self._grid.means.get(key, np.full(1, np.nan))

    def datum(self, leaf: Node) -> Array:
        return self._grid.datum(leaf)

    def level(self, name: str, word: str) -> float:
        return self._grid.level(name, word) if self._grid.levels(name) else np.nan

    def weights(self, name: str) -> Any:
        return self._grid.weights(name)

    def apply(self, step: Node, args: Sequence[Array]) -> Any:
        """Seasons and categories are NaN in a steady state. Terms that cancel, as in x - W(x), give exactly zero."""
        value = super().apply(step, args)
        if step.op in ("+", "-"):
            return np.where(np.abs(value) < _CANCELLED * np.abs(args[0]), 0.0, value)
        categorical = step.op in ("==", "!=") and step.args[0] is not nodes.variable(REGION)
        return value * np.nan if categorical else value


class _KinkDetector(_SteadyState):
    """A steady state in which comparing equal values gives NaN, so that a derivative at a kink is NaN too."""

    def apply(self, step: Node, args: Sequence[Array]) -> Any:
        value = super().apply(step, args)
        return np.where(args[0] == args[1], np.nan, value) if step.op in ("<", "<=", ">", ">=") else value


def in_steady_state(step: Node) -> Node:
    """Replace every lag of a driver by its current value, so that its differences are zero whatever its level."""
    if step.op == "variable":
        return nodes.variable(step.value[0])
    if step.op == "-" and step.args[0] is step.args[1]:
        return nodes.ZERO
    vanishes = step.op == "^" and step.args[0] is nodes.ZERO and step.args[1].op == "number" and step.args[1].value > 0
    return nodes.ZERO if vanishes else step


def _sample_mean(root: Node, grid: Grid) -> Array:
    cells = grid.full(root)
    return mean_over(cells, np.isfinite(cells))


def linearise(
    file: CoefficientFile, grid: Grid, members: Sequence[RegionalEquation], rewritten: Rewritten, *, has_data: bool
) -> tuple[Polynomials, PerturbedCoefficients] | None:
    """Linearise the equations. None if there are too many regions and coefficients to hold in memory."""
    residuals = dict(zip(dict.fromkeys(m.equation for m in members), rewritten.residuals, strict=True))
    direction, slopes = nodes.variable(_DIRECTION), {}
    for equation, residual in residuals.items():
        for name, lag in nodes.leaves([residual], "variable"):
            slope = derivative(residual, nodes.variable(name, lag), direction if name == rewritten.own else nodes.ONE)
            if slope is not nodes.ZERO:
                slopes[equation, name, lag] = slope
    nonlinear = any(name != _DIRECTION for name, _ in nodes.leaves(slopes.values(), "variable"))
    nonlinear |= bool(nodes.leaves(slopes.values(), "time"))
    program = Program([nodes.rewrite(slope, in_steady_state) for slope in slopes.values()])
    perturbed = PerturbedCoefficients(file, set(nodes.leaves(program.roots, "coefficient")))
    names = list(dict.fromkeys(name for _, name, _ in slopes if name != rewritten.own))
    names.append(f"{rewritten.own} elsewhere")
    lags, count, size = 1 + max((lag for *_, lag in slopes), default=0), 1 + 2 * perturbed.count, len(members)
    if lags * count * size * len(grid.regions) > _MAX_CELLS:
        return None
    levels = {name: _sample_mean(root, grid) for name, root in rewritten.meanings.items()}
    inside = np.eye(len(grid.regions))[[member.column for member in members]]
    levels[_DIRECTION] = np.vstack([inside, 1 - inside.sum(axis=0)])
    now = float(grid.last) if has_data else np.nan
    own, drivers, kinked = np.zeros((lags, count, size, size)), np.zeros((lags, count, size, len(names))), set()
    for (equation, name, lag), value, smooth in zip(
        slopes,
        program(_SteadyState(grid, perturbed.values, levels, now)),
        program(_KinkDetector(grid, file.values, levels, now)),
        strict=True,
    ):
        rows = [index for index, member in enumerate(members) if member.equation is equation]
        columns, shape = [members[row].column for row in rows], (size + 1, len(grid.regions))
        cells = np.broadcast_to(value, (count, *shape))[..., columns]
        if (np.isnan(np.broadcast_to(smooth, shape)[:, columns]) & ~np.isnan(cells[0])).any():
            kinked.add(name)
        if name == rewritten.own:
            own[lag][:, rows] = cells[:, :-1].swapaxes(1, 2)
            drivers[lag][:, rows, -1] = cells[:, -1]
        else:  # The response to a lead is NaN, since a step response assumes that the step was not foreseen.
            drivers[max(lag, 0)][:, rows, names.index(name)] += cells[:, 0] if lag >= 0 else np.nan
    if not drivers[..., -1].any():  # the equations read their variable in no region but their own
        drivers, names = drivers[..., :-1], names[:-1]
    return Polynomials(own, drivers, names, frozenset(kinked), nonlinear), perturbed
