"""Single regressions on a whole series or an episode: the choice of lag, the null model, and the growth root."""

from dataclasses import dataclass
from math import log, nan
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from housecon.arrays import Array
from housecon.exuberance.recursion import integrate

MAX_PERSISTENCE = 0.98
"""The largest root that a null model's changes may have. At 1 or more its draws would themselves be explosive."""


def _lagged_changes(levels: Array, lag: int) -> Array:
    """Columns for the change and its lags, less their means."""
    columns = np.lib.stride_tricks.sliding_window_view(np.diff(levels), lag + 1)[:, ::-1]
    return np.asarray(columns - columns.mean(axis=0))


def choose_lag(levels: Array, criterion: Literal["aic", "bic"], max_order: int) -> int:
    """The lag up to ``max_order`` that minimises the criterion. Every lag is fitted on the same rows."""
    changes, level = _lagged_changes(levels, max_order), levels[max_order:-1]
    columns = np.column_stack([level - level.mean(), changes[:, 1:], changes[:, 0]])
    factor = np.asarray(np.linalg.qr(columns, mode="r"))
    unexplained = np.cumsum((factor[::-1, -1] / (np.abs(factor[:, -1]).max() or 1)) ** 2)[::-1][1:]
    penalty = 2 if criterion == "aic" else log(len(level))
    return int(np.argmin(len(level) * np.log(unexplained + 1e-24) + penalty * np.arange(max_order + 1)))


@dataclass(frozen=True, eq=False)
class ChangeModel:
    """An autoregression in the changes: the series with a unit root imposed."""

    coefficients: Array
    residuals: Array
    damped: bool
    """Whether the fitted roots were scaled down to `MAX_PERSISTENCE`."""


def fit_changes(levels: Array, lag: int) -> ChangeModel:
    changes = _lagged_changes(levels, lag)
    coefficients = np.linalg.lstsq(changes[:, 1:], changes[:, 0])[0]
    largest = np.abs(np.roots([1, *-coefficients])).max(initial=MAX_PERSISTENCE)
    damping = (MAX_PERSISTENCE / largest) ** np.arange(1, lag + 1)
    residuals = changes[:, 0] - changes[:, 1:] @ coefficients
    return ChangeModel(coefficients * damping, residuals, bool(largest > MAX_PERSISTENCE))


@dataclass(frozen=True)
class Root:
    estimate: float = nan
    lower: float = nan
    upper: float = nan

    @property
    def doubling_time(self) -> float:
        """The periods that the explosive part of the series takes to double. NaN unless the root exceeds 1."""
        return log(2) / log(self.estimate) if self.estimate > 1 else nan


def growth_root(levels: Array, lag: int) -> Root:
    """rho in y = a + rho y(-1) + e, with a 95% t interval that lets e be an autoregression of order ``lag``."""
    change, level = _lagged_changes(levels, 0)[:, 0], levels[:-1] - levels[:-1].mean()
    lag = min(lag, len(level) // 5)
    freedom, scale = len(level) - 2 - 2 * lag, np.abs(level).max()
    if freedom < 1 or np.ptp(level) == 0:
        return Root()
    change, level = change / scale, level / scale
    slope = level @ change / (level @ level)
    errors = fit_changes(np.append(0, change - slope * level).cumsum(), lag)
    # The variance of level'e, with e written in terms of its own shocks.
    loadings = np.diff(integrate(level[None, ::-1].copy(), errors.coefficients)[0], prepend=0)
    variance = errors.residuals @ errors.residuals / freedom * (loadings @ loadings)
    margin = stdtrit(freedom, 0.975) * np.sqrt(variance) / (level @ level)
    return Root(1 + slope, 1 + slope - margin, 1 + slope + margin)
