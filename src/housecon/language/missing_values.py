"""Which cells of an expression lack data, and why a cell has no value."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError
from housecon.language import nodes
from housecon.language.evaluate import Program
from housecon.language.grid import Grid
from housecon.language.nodes import ACROSS_REGIONS, Node

_UNDEFINED = {
    "log": "the log of a non-positive value",
    "sqrt": "the square root of a negative value",
    "/": "a division by zero",
    "^": "a power that is undefined or too large",
}


def observed(roots: Sequence[Node], grid: Grid) -> Array:
    """True in the cells where all the data that ``roots`` read are there, whether or not the result is defined."""
    lacks: dict[Node, Array] = {}
    nowhere = np.zeros(1, dtype=bool)
    for step in nodes.order(roots):
        if step.op == "variable":
            lacks[step] = np.isnan(grid.variable(*step.value))
        elif step.op == "dated":
            lacks[step] = np.isnan(grid.datum(step))
        elif step.op == "when":
            lacks[step] = lacks[step.args[0]] | (lacks[step.args[1]] & _chosen(step, grid))
        elif step.op in ("only", *ACROSS_REGIONS):
            lacks[step] = np.isnan(grid.apply(step, [np.where(lacks[step.args[0]], np.nan, 0.0)]))
        else:
            lacks[step] = lacks[step.args[0]] | lacks[step.args[-1]] if step.args else nowhere
    return ~reduce(np.logical_or, (lacks[root] for root in roots), np.zeros(grid.shape, dtype=bool))


def _chosen(step: Node, grid: Grid) -> Array:
    """The cells in which a ``when`` may read its second argument: all, if its condition has coefficients."""
    condition = step.args[0]
    return np.ones(grid.shape, dtype=bool) if condition.has_coefficient else np.asarray(grid.full(condition) != 0)


def explain(root: Node, grid: Grid, row: int, column: int, *, missing: bool = False) -> str:
    """Say why ``root`` has no value in a cell: which datum is lacking if ``missing``, else what is undefined."""
    grid = grid.window(grid.first + row, grid.first + row)
    steps = nodes.order([root])
    if missing:
        values = {step: np.where(observed([step], grid), 0.0, np.nan) for step in steps}
    else:
        values = dict(zip(steps, Program(steps)(grid), strict=True))
    bad = {step: ~np.isfinite(np.broadcast_to(value, grid.shape)[0]) for step, value in values.items()}
    while below := [(arg, c) for arg in root.args for c in _sources(root, grid, column) if bad[arg][c]]:
        root, column = below[0]
    if root.op == "variable":
        name, lag = root.value
        return f"{name} has no value in {grid.place(0, column if grid.is_regional(root) else None, lag)}"
    if root.op == "dated":
        return f"{root.value[0]} has no value in {grid.regions[column]}, {root.value[1]}"
    culprit = root.args[-1 if root.op == "/" else 0] if root.args else root
    read = nodes.leaves([culprit], "variable")
    where = grid.place(0, column if grid.is_regional(culprit) else None, min((n for _, n in read), default=0))
    source = ", ".join(dict.fromkeys([name for name, _ in read] + nodes.leaves([culprit], "coefficient")))
    value = np.broadcast_to(values[culprit], grid.shape)[0, column]
    return f"{_UNDEFINED.get(root.op, 'a value that is not finite')} ({value:.6g}, from {source}) in {where}"


def _sources(step: Node, grid: Grid, column: int) -> Sequence[int]:
    """The columns of its arguments that ``step`` reads to get its value in one column."""
    match step.op:
        case "at":
            return grid.positions([step.value])
        case "sum":
            return grid.positions(step.value or grid.members)
        case "spatial":
            return list(grid.weights(step.value)[[column]].nonzero()[1])
    return [column]


def check_defined(root: Node, grid: Grid, cells: Array) -> None:
    """Refuse an expression that is undefined in any of ``cells``, in any of its parts that hold only data.

    Every part is checked, because a later step can hide the fault: max(log(0), 1) is finite. The branch
    that ``where`` does not take is not checked.
    """
    data_only = [step for step in nodes.order([root]) if not step.has_coefficient]
    risky = {step for step in data_only if step.op in (*_UNDEFINED, "exp")}
    wanted = {root: cells}
    for step in reversed(nodes.order([root])):
        for place, arg in enumerate(step.args):
            read = cells_read(step, grid, wanted[step]) & (_chosen(step, grid) if step.op == "when" and place else True)
            wanted[arg] = wanted.get(arg, False) | read
    for step in (step for step in data_only if step in risky):
        if len(faults := np.argwhere(wanted[step] & ~np.isfinite(grid.full(step)))):
            remedy = "Correct the data, or change the expression or the sample."
            raise InputError(f"{explain(step, grid, *faults[0])}.", remedy)


def cells_read(step: Node, grid: Grid, cells: Array) -> Array:
    """The cells of its arguments that ``step`` reads in order to fill ``cells``."""
    if step.op == "spatial":
        return np.asarray(abs(grid.weights(step.value)).T @ cells.T.astype(float) > 0).T
    if step.op not in ("only", *ACROSS_REGIONS):
        return cells
    chosen = np.zeros(len(grid.regions), dtype=bool)
    chosen[grid.positions(step.value) if step.op == "only" else _sources(step, grid, 0)] = True
    return chosen & (cells if step.op == "only" else cells.any(axis=1, keepdims=True))
