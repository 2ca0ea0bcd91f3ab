"""The ADF t ratio in every window of a series, in O(T^2) time and O(T) memory.

The regression is  d(y) = a + b y(-1) + c1 d(y(-1)) + ... + ck d(y(-k)) + e.  Each window is the one before it with
a row added. Running cross-products, or updates of their factors, are tried first, and check their own accuracy. A
series in which any window fails that check is done again by QR, and a window that even QR cannot tell from rounding is
undefined.
"""

from dataclasses import dataclass
from math import nan
from threading import Lock

import numpy as np

from housecon.arrays import Array

MAX_LAG = 36
"""The compiled code grows with the square of the lag."""

_MAX_QUICK_LAG = 8
"""Above this lag QR is used from the start, which avoids compiling a second long kernel."""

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
    from housecon.exuberance import kernel  # Numba is slow to import

    length = levels.shape[1]
    if not (0 <= lag <= MAX_LAG and lag + 3 <= min_window < length - lag):  # the compiled code checks no bounds
        raise ValueError(f"no window of {min_window} rows at lag {lag} fits {length} observations")

    def ratios(rows: Array, rotate: bool, doubtful: float) -> Array:
        found = np.full((2, *rows.shape), nan)
        with _compiling:
            sweep = kernel.sweeper(lag, rotate)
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


def integrate(shocks: Array, coefficients: Array) -> Array:
    """For each row of ``shocks``, the levels whose changes follow an autoregression that starts from rest."""
    from housecon.exuberance import kernel

    return kernel.integrate(shocks, coefficients)
