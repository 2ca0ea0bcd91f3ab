"""A scenario's answer, found again for each draw of the coefficients and under each alternative assumption."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from housecon import parallel
from housecon.arrays import Array
from housecon.errors import NumericalError, located
from housecon.sensitivity import alternatives, batches
from housecon.sensitivity.problem import Problem
from housecon.sensitivity.questions import Question, TargetQuestion, largest_effect
from housecon.simulator import draws
from housecon.simulator.blocks import BlockFactory
from housecon.simulator.experiment import BATCH, PERCENTILES, Experiment, ExperimentResult
from housecon.simulator.scenario_spec import ScenarioSpec, Variation
from housecon.simulator.solver import SolverInputs

_MOST_BY_DEFAULT = 1_000


@dataclass(frozen=True, eq=False)
class Case:
    """The result under one set of assumptions. Each array has a value for each target or cell, or NaN for none."""

    label: str
    baseline: Array
    amounts: Array
    """The factor or the amount added for each target's instrument."""
    results: Array


@dataclass(frozen=True, eq=False)
class Ranges:
    cells: list[tuple[str, int, int]]
    """What each answer concerns: a variable, a row of the span and a column."""
    central: Case
    varied: list[tuple[Variation, list[Case]]]
    draws: int
    failed: int
    percentiles: list[Case]
    """The results at each of `PERCENTILES` over the draws. Empty if they cannot be known."""

    @property
    def cases(self) -> list[Case]:
        return [case for _, cases in self.varied for case in cases]

    def width(self, cases: Sequence[Case], number: int) -> float:
        """The spread of answer ``number`` over these cases and the central one. Infinite if any has no answer."""
        return float(np.nan_to_num(np.ptp([case.results[number] for case in (self.central, *cases)]), nan=np.inf))

    def ranked(self, number: int) -> list[tuple[Variation, list[Case]]]:
        """The varied assumptions with their cases, starting with the one that moves answer ``number`` most."""
        return sorted(self.varied, key=lambda pair: -self.width(pair[1], number))


def _draw_count(spec: ScenarioSpec) -> int:
    """The number of draws for the range. By default only targets get any, as the fan already gives an effect's band."""
    if spec.range_draws is not None:
        return spec.range_draws
    return min(spec.draws, _MOST_BY_DEFAULT) if spec.target and spec.uncertainty != "residuals" else 0


def _over_draws(experiment: Experiment, question: Question, first: int) -> Array:
    spec = experiment.scenario.spec
    count, random = min(BATCH, _draw_count(spec) - first), np.random.default_rng([spec.seed, first]).spawn(1)[0]
    drawn = draws.coefficients(experiment.system, experiment.values, count, random)
    return question.answer(Problem.of(experiment, experiment.inputs(drawn, count)))


def _rests_on_unknown_errors(outcome: ExperimentResult, question: Question) -> bool:
    experiment = outcome.experiment
    if not any(map(draws.without_error, outcome.system.files.values())):
        return False
    inputs = experiment.inputs(draws.perturbed(outcome.system, experiment.values), 2)
    solutions = experiment.solve(inputs, outcome.amounts)[:2]
    return not all(np.allclose(first, second, rtol=1e-9, atol=0) for first, second in map(question.read, solutions))


def _alone(question: Question, experiment: Experiment, plain: SolverInputs) -> Array:
    try:
        return question.answer(Problem.of(experiment, plain))[:, 0]
    except NumericalError:  # a block raises this for a single draw, where it leaves NaN in a batch
        return np.full((3, len(question.cells)), np.nan)


def _under_alternatives(experiment: Experiment, question: Question, make_block: BlockFactory) -> list[Case]:
    """The central case, then the others. Those that differ from it only in their numbers are solved together."""
    labels, cases = [""], [(experiment, experiment.inputs())]
    for number, variation in enumerate(experiment.scenario.spec.vary, 1):
        with located(f"{experiment.scenario.origin}, vary {number}"):
            cases += [alternatives.prepare(experiment, case, make_block) for case in variation.cases]
        labels += [case.label for case in variation.cases]
    batched = [n for n, case in enumerate(cases) if batches.can_stack(cases[0], case)]
    together = question.answer(Problem.of(experiment, batches.stack([cases[n][1] for n in batched])))
    found = {n: _alone(question, *case) for n, case in enumerate(cases) if n not in batched}
    found |= dict(zip(batched, together.swapaxes(0, 1), strict=True))
    return [Case(label, *found[n]) for n, label in enumerate(labels)]


def find(
    outcome: ExperimentResult, names: Sequence[str], make_block: BlockFactory, executor: Executor | None = None
) -> Ranges | None:
    """The ranges, or None if nothing is varied. With no target they are for the first of ``names`` that moves."""
    experiment, spec = outcome.experiment, outcome.experiment.scenario.spec
    count, moved = _draw_count(spec), next(filter(outcome.moves, names), None)
    if not (count or spec.vary) or not (spec.target or moved):
        return None
    failed, percentiles = 0, []
    effect = moved and not spec.target and Question(outcome, [largest_effect(outcome, moved)])
    question = effect or TargetQuestion(outcome, Problem.of(experiment, experiment.inputs()))
    cases = iter(_under_alternatives(experiment, question, make_block))
    central, varied = next(cases), [(variation, [next(cases) for _ in variation.cases]) for variation in spec.vary]
    if count and not _rests_on_unknown_errors(outcome, question):
        work, firsts = partial(_over_draws, experiment, question), range(0, count, BATCH)
        progress = "Solving draws for the range" if count > BATCH else None
        found = np.hstack(parallel.map_batches(work, firsts, executor=executor, progress=progress))
        good = np.isfinite(found[2]).all(axis=1)
        if (failed := count - int(good.sum())) <= count / 2:
            percentiles = [Case(f"p{p}", *np.percentile(found[:, good], p, axis=1)) for p in PERCENTILES]
    return Ranges(question.cells, central, varied, count, failed, percentiles)
