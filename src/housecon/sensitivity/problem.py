"""A scenario on one set of inputs, or on a batch of them."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from housecon.arrays import Array
from housecon.sensitivity import batches
from housecon.simulator import changes, targets
from housecon.simulator.experiment import Experiment
from housecon.simulator.scenario_spec import Target
from housecon.simulator.solver import SolvedPaths, SolverInputs


@dataclass(frozen=True, eq=False)
class Problem:
    """A scenario that is ready to solve. A draw that has no solution is NaN, and raises no error."""

    experiment: Experiment
    changed: SolverInputs
    """The inputs with the scenario's changes, but with the targets' instruments not yet moved."""
    baseline: changes.Baseline
    before: SolverInputs
    """The inputs that give the baseline."""

    @classmethod
    def of(cls, experiment: Experiment, plain: SolverInputs) -> "Problem":
        """The problem for the experiment's scenario, given the inputs before any change."""
        return cls(experiment, *experiment.inputs_under(experiment.scenario, plain, strict=False))

    @property
    def targets(self) -> list[Target]:
        return self.experiment.scenario.spec.target

    def subset(self, which: Array) -> "Problem":
        """The same problem for just the draws at these positions."""
        changed, before = batches.subset(self.changed, which), batches.subset(self.before, which)
        return Problem(
            self.experiment, changed, cache(partial(self.experiment.solver.solve, before, strict=False)), before
        )

    def with_amounts(self, amounts: Array) -> SolverInputs:
        """The scenario's inputs, with the targets' instruments changed by ``amounts``: (draws, targets)."""
        with_amounts = targets.apply_amounts(self.targets, amounts, self.changed, self.experiment.solver, self.baseline)
        return replace(with_amounts, draws=len(amounts))

    def scenario(self, amounts: Array | None = None) -> SolvedPaths:
        with_amounts = self.with_amounts(np.zeros((self.before.draws, 0)) if amounts is None else amounts)
        return self.experiment.solver.solve(with_amounts, strict=False)
