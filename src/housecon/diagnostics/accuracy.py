"""The benchmarks for a forecast, and the test of whether it beats them."""

from math import nan, sqrt

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from housecon.arrays import Array

LAGS = 4
MIN_ROWS = 12
"""The fewest rows on which the benchmark autoregression, with its five coefficients, is fitted."""
_DICKEY_FULLER_5 = -2.89
"""The Dickey-Fuller test's 5% critical value with a constant, at 100 observations."""


def no_change(past: Array, horizon: int) -> Array:
    """The no-change forecast: the last known value, repeated."""
    known = past[np.isfinite(past)]
    return np.full(horizon, known[-1] if len(known) else nan)


def _lagged(series: Array, first: int) -> tuple[Array, Array]:
    """The left side and the regressors (a constant and the lags) of an autoregression, from row ``first`` on."""
    padded = np.concatenate([np.full(LAGS, nan), series])
    rows = sliding_window_view(padded, LAGS + 1)[max(first, 0) :, ::-1]
    rows = rows[np.isfinite(rows).all(axis=1)]
    return rows[:, 0], np.column_stack([np.ones(len(rows)), rows[:, 1:]])


def _reverts_to_a_mean(series: Array, first: int) -> bool:
    """Whether the series has no drift, and the augmented Dickey-Fuller test rejects a unit root in it."""
    left, design = _lagged(series, first)
    if len(left) < MIN_ROWS:
        return False
    change = left - design[:, 1]
    if abs(change.mean()) * sqrt(len(change)) >= 2 * change.std():
        return False
    inverse = np.linalg.pinv(design)
    slopes = inverse @ left
    deviation = sqrt(np.sum((left - design @ slopes) ** 2) / (len(left) - len(slopes)))
    return bool(slopes[1:].sum() - 1 < _DICKEY_FULLER_5 * deviation * np.linalg.norm(inverse[1:].sum(axis=0)))


def autoregression(past: Array, horizon: int, first: int = 0) -> Array:
    """The iterated forecast of an AR(4) with a constant, fitted by OLS on the rows from ``first`` on.

    It is in logs if the series has always been positive, and in differences unless the series reverts to a mean. So a
    trending price is forecast by its growth rates. Choosing by a unit-root test follows Diebold and Kilian (2000).
    """
    known = np.flatnonzero(np.isfinite(past))
    if not len(known):
        return np.full(horizon, nan)
    positive, steps = bool((past[known] > 0).all()), horizon + len(past) - 1 - known[-1]
    level = (np.log(past) if positive else past)[: known[-1] + 1]
    differenced = not _reverts_to_a_mean(level, first)
    series = np.diff(level, prepend=nan) if differenced else level
    left, design = _lagged(series, first)
    if len(left) < MIN_ROWS:
        return np.full(horizon, nan)
    constant, *slopes = np.linalg.lstsq(design, left)[0].tolist()
    path = series[-LAGS:].tolist()
    for _ in range(steps):
        path.append(constant + sum(slope * path[-lag] for lag, slope in enumerate(slopes, 1)))
    with np.errstate(over="ignore", invalid="ignore"):
        ahead = level[-1] + np.cumsum(path[LAGS:]) if differenced else np.array(path[LAGS:])
        return np.asarray(np.exp(ahead) if positive else ahead)[-horizon:]


def diebold_mariano(differences: Array, horizon: int) -> float:
    """The two-sided p-value of equal accuracy, from the difference in loss at each origin.

    Forecasts from neighbouring origins overlap, so the variance of the mean is estimated from the lowest-frequency
    cosine terms of the differences, and the statistic is t with one degree of freedom for each (Lazarus, Lewis, Stock
    and Watson 2018). At one step all are used, as in Harvey, Leybourne and Newbold's test. NaN with fewer than two.
    """
    dof = (len(differences) - 1) // (2 * horizon - 1)
    if dof < 2:
        return nan
    transform = fft.dct(differences, norm="ortho")
    deviation = sqrt(np.mean(transform[1 : dof + 1] ** 2))
    return float(2 * special.stdtr(dof, -abs(transform[0]) / deviation)) if deviation > 0 else nan
