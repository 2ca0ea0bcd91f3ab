"""What a series covers in each of its regions, and where it has gaps, suppressed cells, jumps and splices."""

from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.dataset import Variable

JUMP_MULTIPLE = 4
"""A jump is a change over this many times the 90th percentile of changes: 6.6 sigma if changes are normal."""
_FEWEST_CHANGES = 8
_LEAST_JUMP = 0.02
"""The smallest jump, as a share of the level, so that rounding in a very smooth series is not reported."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """The masks have the shape of the variable's table, and the other arrays one entry for each region."""

    variable: Variable
    numbers: Array
    present: Array
    suppressed: Array
    splices: Array
    jumps: Array
    """Each jump as a multiple of the usual change, and zero elsewhere."""
    first: Array
    last: Array
    gaps: Array
    """The periods between the first and last value that have neither a value nor a publisher's mark."""


def measure(variable: Variable) -> Coverage:
    values, numbers = variable.table.to_numpy(dtype=float), variable.table.index.to_numpy()
    present = ~np.isnan(values)
    none = np.zeros_like(present)
    suppressed = none if variable.suppressed is None else variable.withheld().to_numpy(dtype=bool)
    splices = none if variable.splices is None else variable.marks(variable.splices).to_numpy(dtype=bool)
    first, last = numbers[present.argmax(axis=0)], numbers[::-1][present[::-1].argmax(axis=0)]
    known = (present | suppressed) & (numbers[:, None] >= first) & (numbers[:, None] <= last)
    # Daily data are not checked for gaps: weekends, and the days between changes of Bank Rate, are not missing.
    regular = periods.is_dated(variable.frequency) and variable.frequency != "daily"
    gaps = (last - first + 1 - known.sum(axis=0)) * present.any(axis=0) * regular
    jumps = _jumps(values, numbers) if regular and not variable.levels else np.zeros(values.shape)
    return Coverage(variable, numbers, present, suppressed, splices, jumps, first, last, gaps)


def _jumps(values: Array, numbers: Array) -> Array:
    """Changes from one period to the next, in logs if the series is positive, that are far from its usual ones."""
    sizes = np.zeros(values.shape)
    adjacent = np.diff(numbers) == 1
    for region, column in enumerate(values.T):
        rows = np.flatnonzero(adjacent & ~np.isnan(np.diff(column)))
        if len(rows) < _FEWEST_CHANGES:
            continue
        before, after = column[rows], column[rows + 1]
        positive, level = min(before.min(), after.min()) > 0, np.abs(after).mean()
        if not level or np.isin(after, (-1, 0, 1)).all():  # a dummy
            continue
        changes = np.log(after / before) if positive else (after - before) / level
        surprise = np.abs(changes - np.median(changes))
        # The usual change ignores periods with no change, and the two largest, which one wrong value would cause.
        moving = surprise[np.abs(changes) > 1e-9]
        typical = np.sort(moving if len(moving) >= _FEWEST_CHANGES else surprise)
        usual = typical[-max(3, len(typical) // 10 + 1)]
        multiple = surprise / max(usual, _LEAST_JUMP / JUMP_MULTIPLE)
        sizes[rows + 1, region] = np.where(multiple > JUMP_MULTIPLE, multiple, 0)
    return sizes
