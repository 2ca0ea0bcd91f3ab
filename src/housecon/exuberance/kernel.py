"""The ADF t ratio in every window of a series, in O(T^2) time and O(T) memory.

The regression is  d(y) = a + b y(-1) + c1 d(y(-1)) + ... + ck d(y(-k)) + e.  Each window is the one before it with
a row added. Running cross-products, or updates of their factors, are tried first, and check their own accuracy. A
series in which any window fails that check is done again by QR, and a window that even QR cannot tell from rounding is
undefined.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import copysign, frexp, inf, ldexp, nan, sqrt
from threading import Lock

import numpy as np

from housecon.arrays import Array
from housecon.compiling import compiled
from housecon.exuberance.simd import WIDTH
from housecon.exuberance.windows import EMPTY, grow_windows

MAX_LAG = 36
"""The compiled code grows with the square of the lag."""

_MAX_QUICK_LAG = 8
"""Above this lag QR is used from the start, which avoids compiling a second long kernel."""

# A window is undefined if what is left of any column, given those before it, could be rounding: less than these
# shares of the series' level (as it is stored) or of its changes (as they are rotated).
_LEVEL_NOISE, _CHANGE_NOISE = 1e-13, 1e-10

_compiling = Lock()


@dataclass(frozen=True, eq=False)
class RecursiveAdf:
    """Arrays with a row per series and a column per date. NaN where no window ends, or all that do are undefined."""

    badf: Array
    """The t ratio in the window that starts at the first observation."""
    bsadf: Array
    """The largest t ratio over all starts."""
    incomplete: Array
    """True where some window was undefined, and so was left out."""


def recursive_adf(levels: Array, lag: int, min_window: int) -> RecursiveAdf:
    """BADF and BSADF of each row of ``levels``. ``min_window`` counts regression rows."""
    length = levels.shape[1]
    if not (0 <= lag <= MAX_LAG and lag + 3 <= min_window < length - lag):  # the compiled code checks no bounds
        raise ValueError(f"no window of {min_window} rows at lag {lag} fits {length} observations")

    def ratios(rows: Array, rotate: bool, doubtful: float) -> Array:
        found = np.full((2, *rows.shape), nan)
        with _compiling:
            sweep = _sweeper(lag, rotate)
        sweep(np.require(rows, float, ["C", "W"]), int(min_window), doubtful, found)
        return found

    # A window that rounding may have spoilt scores infinity, which marks its date. Such series are done again by QR,
    # and if a window is still in doubt, once more without it.
    found = ratios(levels, lag > _MAX_QUICK_LAG, np.inf)
    if lag <= _MAX_QUICK_LAG and (again := (found[1] == np.inf).any(axis=1)).any():
        found[:, again] = ratios(levels[again], True, np.inf)
    incomplete = found[1] == np.inf
    if (again := incomplete.any(axis=1)).any():
        found[:, again] = ratios(levels[again], True, -np.inf)
    return RecursiveAdf(found[0], found[1], incomplete)


@cache
def _sweeper(lag: int, rotate: bool) -> Callable[..., None]:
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
    """For each row of ``shocks``, the levels whose changes follow an autoregression that starts from rest."""
    changes, levels = shocks.copy(), shocks.copy()
    for t in range(1, shocks.shape[1]):
        for j in range(min(t, len(coefficients))):
            for i in range(len(shocks)):
                changes[i, t] += coefficients[j] * changes[i, t - 1 - j]
        for i in range(len(shocks)):
            levels[i, t] = levels[i, t - 1] + changes[i, t]
    return levels
