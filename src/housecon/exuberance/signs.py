"""A series as signs that are coin tosses if it is not explosive, whatever its drift, momentum and volatility.

Harvey, Leybourne and Zu (2020) take the sign of each change, which is a coin toss only if changes are independent
and centred on zero. Here a change is first cleared of its lags, and then compared with the median of those before it.
No sign depends on a later observation.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from housecon.arrays import Array

_SPARE_ROWS = 7
"""The degrees of freedom of the first regression."""
_DECAY = 0.9
"""The share of the estimate of volatility that is kept from one period to the next."""
_ROUNDING = 1e-13
_ROWS_AT_ONCE = 64


def lead_in(lag: int) -> int:
    """How many observations come before the first sign."""
    return 1 + max(lag, 1) + lag + 1 + _SPARE_ROWS


def signs(levels: Array, lag: int) -> Array:
    """The sign, 1 or -1, at each date after the lead-in; 0 if a change repeats the last, as in interpolated data."""
    levels = levels / np.abs(levels).max()
    depth = max(lag, 1)
    rows, level = sliding_window_view(np.diff(levels), depth + 1)[:, ::-1], levels[depth:-1]
    change, lags, first = rows[:, 0], rows[:, 1 : lag + 1], lead_in(lag) - depth - 1
    surprise = np.abs(change - rows[:, 1])
    changed = surprise > _ROUNDING * np.abs(level)
    weight = np.zeros(len(change))
    weight[changed] = 1 / _volatility(surprise[changed], max(int(changed[:first].sum()), 1))
    # Measuring from the first row changes no slope, and saves digits.
    columns = np.column_stack([lags, change])
    columns = np.column_stack([np.ones(len(change)), columns - columns[0]]) * weight[:, None]
    found = np.zeros(len(change))
    for dates, slopes in _recursive_slopes(columns):
        cleared = change[: dates[-1] + 1] - slopes[:, 1:] @ lags[: dates[-1] + 1].T
        above = np.sign(cleared[np.arange(len(dates)), dates, None] - cleared)
        found[dates] = np.sign(np.tril(above, dates[0] - 1) @ weight[: dates[-1] + 1])
    return np.asarray(found * changed)[first:]


def _volatility(sizes: Array, first: int) -> Array:
    """An exponentially weighted mean of the earlier sizes, which starts as the plain mean of the first few.

    A row's own size is left out, because a weight that depended on its shock would bias the slopes.
    """
    found = [float(sizes[:first].sum()) / first] * (first + 1)
    for size in sizes[first:].tolist():
        found.append(_DECAY * found[-1] + (1 - _DECAY) * size)
    return np.array(found[: len(sizes)])


def _recursive_slopes(columns: Array) -> Iterator[tuple[Array, Array]]:
    """Regress the last column on the others over the rows up to each date, yielding dates and slopes in batches."""
    sums = np.zeros((1, columns.shape[1] - 1, columns.shape[1]))
    for start in range(0, len(columns), _ROWS_AT_ONCE):
        part = columns[start : start + _ROWS_AT_ONCE]
        sums = sums[-1] + np.cumsum(part[:, :-1, None] * part[:, None, :], axis=0)
        norms = np.sqrt(np.diagonal(sums, axis1=1, axis2=2))
        norms = np.where(norms > 0, norms, 1.0)
        # A ridge as small as rounding lets dependent columns, as in the first rows, be solved.
        unit = sums[..., :-1] / norms[:, :, None] / norms[:, None, :] + _ROUNDING * np.eye(norms.shape[1])
        yield start + np.arange(len(part)), np.linalg.solve(unit, sums[..., -1:] / norms[..., None])[..., 0] / norms
