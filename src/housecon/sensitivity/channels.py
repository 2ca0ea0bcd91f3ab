"""A scenario's effect, split among the variables through which it comes.

Every channel's variables are held on their baseline paths, and then released in the order written. A channel's part
is what releasing it adds, so the parts sum to the whole.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, located
from housecon.simulator.experiment import ExperimentResult
from housecon.simulator.solver import SolverInputs

DIRECT = "Direct"
"""The label of the part of the effect that remains with every channel held."""


@dataclass(frozen=True, eq=False)
class Decomposition:
    labels: list[str]
    parts: Mapping[str, Array]
    """For each variable: (labels, periods, regions), in its own units."""


def _holding(outcome: ExperimentResult, inputs: SolverInputs, names: Sequence[str]) -> SolverInputs:
    system, span = outcome.system, outcome.span
    paths, held = inputs.paths.since(inputs.paths.origin), dict(inputs.held)
    for name in names:
        periods = range(span.first, span.last + 1 + system.lead(name))
        paths.put(name, periods, system.read[name], outcome.baseline.paths.over(name, periods))
        if name in system.solved:
            held[name] = np.tile(system.solved[name], (len(span.periods), 1))
    beliefs = {until: _holding(outcome, belief, names) for until, belief in inputs.beliefs.items()}
    return replace(inputs, paths=paths, held=held, beliefs=beliefs)


def decompose(outcome: ExperimentResult) -> Decomposition | None:
    """The scenario's effect by channel. None unless the scenario names channels and changes something."""
    scenario, system = outcome.experiment.scenario, outcome.system
    channels, labels, seen = scenario.spec.channel, [DIRECT], set[str]()
    for number, channel in enumerate(channels, 1):
        with located(f"{scenario.origin}, channel {number}"):
            for name in [*({channel.label} & {*labels}), *(seen & set(map(system.known, channel.variables)))]:
                raise InputError(f"'{name}' is taken.", "Give each channel its own label and its own variables.")
        labels.append(channel.label)
        seen |= set(channel.variables)
    if not channels or not outcome.changed:
        return None
    stages = [outcome.scenario]
    for first in reversed(range(len(channels))):
        names = [name for channel in channels[first:] for name in channel.variables]
        if all(np.array_equal(stages[0].over_span(n), outcome.baseline.over_span(n), equal_nan=True) for n in names):
            stages.insert(0, stages[0])
            continue
        with located(f"{scenario.origin}, channel {first + 1}"):
            stages.insert(0, outcome.experiment.solver.solve(_holding(outcome, outcome.scenario.inputs, names)))
    solutions = [outcome.baseline, *stages]
    parts = {name: np.diff([s.over_span(name)[:, 0] for s in solutions], axis=0) for name in system.solved}
    return Decomposition(labels, parts)
