"""The compiled loops behind `housecon.exuberance.recursion`. They check no bounds."""

from collections.abc import Callable
from functools import cache
from math import copysign, frexp, inf, ldexp, nan, sqrt

import numpy as np

from housecon.arrays import Array
from housecon.compiling import compiled
from housecon.exuberance.simd import WIDTH
from housecon.exuberance.windows import EMPTY, grow_windows

# A window is undefined if what is left of any column, given those before it, could be rounding: less than these
# shares of the series' level (as it is stored) or of its changes (as they are rotated).
_LEVEL_NOISE, _CHANGE_NOISE = 1e-13, 1e-10


@cache
def sweeper(lag: int, rotate: bool) -> Callable[..., None]:
    """The function that fills in BADF and BSADF at this lag: by QR if ``rotate``, and otherwise by cross-products."""

    def sweep(levels: Array, min_window: int, doubtful: float, found: Array) -> None:
        length = levels.shape[1]
        # A window in the lanes of a vector can overrun either end of the series, so there is padding at both.
        series, by_rows = np.zeros((3, length + 2 * WIDTH)), np.empty((4, length + WIDTH))
        level, change, noise = series[0], series[1], series[2]
        share, weight, variance, freedom = by_rows[0], by_rows[1], by_rows[2], by_rows[3]
        for n in range(1, length + WIDTH + 1):
            share[n - 1], weight[n - 1] = 1 / n, (n - 1) / n
            variance[n - 1], freedom[n - 1] = n / max(n - 1, 1), n - lag - 2
        scores, limits = np.zeros((WIDTH, 2, WIDTH)), np.empty(2)
        for i in range(len(levels)):
            limits[0], limits[1] = doubtful, _prepare(levels[i], level, change, noise)
            for end in range(min_window + lag, length, WIDTH):
                arrays = (level, change, noise, share, weight, variance, freedom, limits, scores)
                grow_windows(lag, rotate, (*arrays, end + WIDTH, min_window - 1, end - lag + WIDTH - 1))
                for lane in range(min(WIDTH, length - end)):
                    place = (end + lane - lag - 1) % WIDTH
                    found[0, i, end + lane] = _ratio(scores[place, 0, lane])
                    found[1, i, end + lane] = _ratio(scores[place, 1, lane])

    # Each variant gets its own name, and so its own cache file, as processes that compile at once could mix them up.
    sweep.__qualname__ = f"sweep_{'qr' if rotate else 'sums'}_lag_{lag}"
    return compiled(sweep)


@compiled
def _prepare(series: Array, level: Array, change: Array, noise: Array) -> float:
    """Fill the padded arrays with the series, its changes and their squared rounding, and return its sum."""
    largest = 1e-300
    for value in series:
        largest = max(largest, abs(value))
    scale = ldexp(1.0, -frexp(largest)[1])  # a power of two changes no digit, and keeps squares in range
    total, last = 0.0, len(series) - 1
    for place in range(len(level)):
        t = min(max(place - WIDTH, 0), last)
        level[place] = series[t] * scale
        change[place] = series[max(t, 1)] * scale - series[max(t, 1) - 1] * scale
        noise[place] = (_LEVEL_NOISE * level[place]) ** 2 + (_CHANGE_NOISE * change[place]) ** 2 + EMPTY * 1e30
        total += noise[place]
    return total


@compiled
def _ratio(score: float) -> float:
    return nan if score == -inf else copysign(sqrt(abs(score)), score)


@compiled
def integrate(shocks: Array, coefficients: Array) -> Array:
    changes, levels = shocks.copy(), shocks.copy()
    for t in range(1, shocks.shape[1]):
        for j in range(min(t, len(coefficients))):
            for i in range(len(shocks)):
                changes[i, t] += coefficients[j] * changes[i, t - 1 - j]
        for i in range(len(shocks)):
            levels[i, t] = levels[i, t - 1] + changes[i, t]
    return levels
