"""The quantity whose range is found: the changes that meet a scenario's targets, or else its effect on one variable."""

from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.sensitivity.problem import Problem
from housecon.simulator import changes, targets
from housecon.simulator.experiment import ExperimentResult
from housecon.simulator.solver import SolvedPaths

_ITERATIONS, _STEP = 20, 1e-4


class Question:
    """A scenario's effect on some cells, each of which is a variable, a row of the span and a column."""

    def __init__(self, outcome: ExperimentResult, cells: list[tuple[str, int, int]]) -> None:
        self.cells, self._may_cross = cells, bool(outcome.baseline.crossed[0] or outcome.scenario.crossed[0])

    def read(self, solution: SolvedPaths) -> Array:
        """The cells' values, as (draws, cells). A draw that crosses a pole is NaN, unless the central one does too."""
        values = np.column_stack([solution.over_span(name)[row, :, column] for name, row, column in self.cells])
        return np.where(solution.crossed[:, None] & (not self._may_cross), np.nan, values)

    def answer(self, problem: Problem) -> Array:
        """The baseline, the instrument's amount (NaN here) and the scenario's effect, each as (draws, cells)."""
        baseline = self.read(problem.baseline())
        return np.stack([baseline, np.nan * baseline, self.read(problem.scenario()) - baseline])


def largest_effect(outcome: ExperimentResult, name: str) -> tuple[str, int, int]:
    """The cell of the effect to report: the last period, or the peak if it fades, in the region that moves most."""
    size = np.nan_to_num(abs(outcome.difference(name)))
    row = int(size.max(axis=1).argmax()) if size.max() > 1.25 * size[-1].max() else len(size) - 1
    return name, row, int(size[row].argmax())


@dataclass(eq=False)
class _Searches:
    """The draws that are still being solved."""

    draws: Array
    amounts: Array
    residuals: Array
    jacobians: Array
    step_length: Array
    """The share of the next step to take. It is halved after a step that has no solution."""

    def keep(self, which: Array) -> None:
        vars(self).update({name: values[which] for name, values in vars(self).items()})


class TargetQuestion(Question):
    """The changes that meet targets, by Broyden's method on all draws, from the central amounts and Jacobian."""

    def __init__(self, outcome: ExperimentResult, central: Problem) -> None:
        aims, solver = central.targets, outcome.experiment.solver
        super().__init__(outcome, [(target.variable, *targets.target_cell(target, solver)) for target in aims])
        magnitude = [1 if t.how == "multiply" else np.nanmax(abs(outcome.paths(t.instrument))) / 100 or 1 for t in aims]
        self._start, self._scales = outcome.amounts, np.maximum(abs(outcome.amounts), magnitude)
        reached = self.read(central.scenario(np.vstack([self._start, self._start + np.diag(_STEP * self._scales)])))
        # With one target this is the secant method, whose last step gains far more than Broyden's does with several.
        self._tolerance = 1e-4 if len(aims) == 1 else 1e-6
        self._jacobian = (reached[1:] - reached[0]).T / _STEP

    def _amounts(self, problem: Problem) -> Array:
        """The amounts as (draws, targets), with NaN where none is found. A draw is dropped once it has converged."""
        count = problem.before.draws
        wanted = targets.values(problem.targets, problem.experiment.solver, problem.baseline)
        start, jacobians = np.tile(self._start, (count, 1)), np.tile(self._jacobian, (count, 1, 1))
        found, wanted = np.nan * start, np.broadcast_to(wanted, start.shape)
        residuals = self.read(problem.scenario(start)) - wanted
        active = _Searches(np.arange(count), start, residuals, jacobians, np.ones((count, 1)))
        for _ in range(_ITERATIONS):
            active.keep(np.isfinite(np.linalg.slogdet(active.jacobians)[1]) & np.isfinite(active.residuals).all(axis=1))
            step = -np.linalg.solve(active.jacobians, active.residuals[..., None])[..., 0]
            # A steep secant makes a short step far from any root, so the residual itself must be small too.
            central_step = active.residuals @ np.linalg.pinv(self._jacobian).T
            done = np.asarray(((abs(step) < self._tolerance) & (abs(central_step) < 1e-3)).all(axis=1))
            found[active.draws[done]] = (active.amounts + step * self._scales)[done]
            active.keep(~done)
            if not len(active.draws):
                break
            step, rest = step[~done] * active.step_length, problem.subset(active.draws)
            tried = active.amounts + step * self._scales
            residuals = self.read(rest.scenario(tried)) - wanted[active.draws]
            good = np.isfinite(residuals).all(axis=1)
            secant_error = residuals - active.residuals - np.einsum("dij,dj->di", active.jacobians, step)
            active.jacobians[good] += np.einsum("di,dj->dij", secant_error, step / (step**2).sum(axis=1)[:, None])[good]
            active.amounts[good], active.residuals[good] = tried[good], residuals[good]
            active.step_length = np.where(good[:, None], 1.0, active.step_length / 2)
        return np.asarray(found)

    def answer(self, problem: Problem) -> Array:
        """As in `Question`, but the answer is the amount added, or for a factor the mean change summed over regions."""
        with np.errstate(all="ignore"):  # a search may run off to infinity
            amounts = self._amounts(problem)
        sizes, experiment = amounts.copy(), problem.experiment
        for number, target in enumerate(problem.targets):
            if target.how == "multiply":
                name, spell = target.instrument, changes.within(target, experiment.span)
                after = problem.scenario(amounts) if name in experiment.system.solved else problem.with_amounts(amounts)
                gaps = after.paths.over(name, spell) - problem.baseline().paths.over(name, spell)
                sizes[:, number] = gaps[..., experiment.system.summed(name)].sum(axis=2).mean(axis=0)
        return np.stack([self.read(problem.baseline()), amounts, np.where(np.isnan(amounts), np.nan, sizes)])
