"""Solving several sets of inputs as the draws of one batch, which costs little more than solving one set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from housecon.arrays import Array
from housecon.simulator.experiment import Experiment
from housecon.simulator.paths import Paths
from housecon.simulator.solver import SolverInputs


def _shared_by_draws(experiment: Experiment, inputs: SolverInputs) -> object:
    """What all draws of a batch must share. That includes the past of a block's variables, which calibrates it."""
    system, spec, first = experiment.system, experiment.scenario.spec, experiment.span.first
    held = {name: cells.tobytes() for name, cells in inputs.held.items()}
    means = [{key: mean.tobytes() for key, mean in part.grid.means.items()} for part in system.parts]
    names = [name for b in system.blocks for name in (*b.block.reads, *b.block.recalls, *b.block.writes)]
    past = [inputs.history.over(name, range(inputs.history.origin, first)) for name in names]
    known = [np.nan_to_num(values, nan=np.inf).tobytes() for values in past]
    return spec.blocks, spec.impose, system.widths, means, held, known


def can_stack(one: tuple[Experiment, SolverInputs], other: tuple[Experiment, SolverInputs]) -> bool:
    """Whether the inputs can be draws of one batch, in either experiment."""
    return not (one[1].beliefs or other[1].beliefs) and _shared_by_draws(*one) == _shared_by_draws(*other)


def _side_by_side(arrays: Sequence[Array]) -> Array:
    same = all(np.array_equal(array, arrays[0], equal_nan=True) for array in arrays)
    return arrays[0] if same else np.concatenate(arrays, axis=1)


def stack(each: Sequence[SolverInputs]) -> SolverInputs:
    """Join inputs into one batch. Each must have one draw, and they must pass `can_stack`."""

    def joined(paths: Sequence[Paths]) -> Paths:
        return Paths(paths[0].origin, {n: _side_by_side([p.arrays[n] for p in paths]) for n in paths[0].arrays})

    def by_draw(file: str, name: str) -> float | Array:
        values = np.array([inputs.values[file][name] for inputs in each])
        return float(values[0]) if (values == values[0]).all() else values

    values = {file: {name: by_draw(file, name) for name in table} for file, table in each[0].values.items()}
    paths, history = joined([inputs.paths for inputs in each]), joined([inputs.history for inputs in each])
    return replace(each[0], paths=paths, history=history, values=values, draws=len(each))


def subset(inputs: SolverInputs, which: Array) -> SolverInputs:
    """The inputs of some of the draws."""

    def cut(paths: Paths) -> Paths:
        return Paths(paths.origin, {name: a[:, which] if a.shape[1] > 1 else a for name, a in paths.arrays.items()})

    values = {
        file: {name: np.take(value, which) if np.size(value) > 1 else value for name, value in table.items()}
        for file, table in inputs.values.items()
    }
    beliefs = {until: subset(belief, which) for until, belief in inputs.beliefs.items()}
    paths, history = cut(inputs.paths), cut(inputs.history)
    return replace(inputs, paths=paths, history=history, values=values, beliefs=beliefs, draws=len(which))
