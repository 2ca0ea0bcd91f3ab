"""Samples drawn under a null, many at a time, and the p-values that they give."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.diagnostics.integration.regressions import centred, changes, last_levels

_CELLS_AT_ONCE = 300_000


@dataclass(frozen=True)
class TestResult:
    statistic: float
    p_value: float = np.nan
    critical_5: float = np.nan


def simulated_test(statistic: float, draws: Array, *, lower_tail: bool) -> TestResult:
    """Compare a statistic with draws under the null. A draw that could not be computed counts against rejecting."""
    sign = -1 if lower_tail else 1
    ordered = np.sort(np.where(np.isnan(draws), np.inf, sign * draws))
    p_value = (1 + np.count_nonzero(ordered >= sign * statistic)) / (len(draws) + 1)
    return TestResult(float(statistic), float(p_value), float(sign * ordered[-((len(draws) + 1) // 20)]))


def in_batches(statistics: Callable[[int], Array], reps: int, cells: int) -> Array:
    """``statistics`` for ``reps`` draws, in batches that limit the memory used. One draw has ``cells`` numbers."""
    size = max(1, _CELLS_AT_ONCE // cells)
    with np.errstate(all="ignore"):
        return np.concatenate([statistics(min(size, reps - done)) for done in range(0, reps, size)])


@dataclass(frozen=True, eq=False)
class NullVecm:
    """A VECM for each region: d(z) = drift + [d(z(-1)), ..., d(z(-lags)), z(-1)] slopes + residual."""

    slopes: Array
    drift: Array
    residuals: Array

    def draw(self, count: int, length: int, generator: np.random.Generator) -> Array:
        """Simulated levels, indexed by draw, region, period and series.

        Every region takes the residuals of the same dates, which keeps the correlation between regions.
        """
        regions, rows, width = self.residuals.shape
        dates = generator.integers(rows, size=(length, count))
        paths, state = np.empty((regions, count, length, width)), np.zeros((regions, count, self.slopes.shape[1]))
        for period, date in enumerate(dates):
            change = state @ self.slopes + self.drift + self.residuals[:, date]
            paths[:, :, period] = level = state[..., -width:] + change
            history = np.concatenate([change, state[..., :-width]], axis=-1)[..., :-width]
            state = np.concatenate([history, level], axis=-1)
        return paths.swapaxes(0, 1)


def fit_null(levels: Array, lags: int, regional: Array, vectors: Array | None = None) -> NullVecm:
    """Fit the VECM with these cointegrating ``vectors``, or with none.

    A national series depends on national ones alone, so that it stays the same in every region. A drift is kept only
    if there are no vectors, and its square is reduced by its variance: noise in it would make the tests too lenient.
    """
    regions, _, width = levels.shape
    vectors = np.zeros((width, 0)) if vectors is None else vectors
    (outcomes,) = changes(levels, [0], start := lags + 1)
    raw = np.concatenate([*changes(levels, range(1, start), start), last_levels(levels, start) @ vectors], axis=-1)
    table, slopes = centred([raw]), np.zeros((regions, raw.shape[-1], width))
    national_lags = np.r_[np.tile(~regional, lags), np.ones(vectors.shape[1])]
    for equations, allowed in ((regional, 1.0), (~regional, national_lags)):
        slopes[..., equations] = np.linalg.pinv(table * allowed) @ outcomes[..., equations]
    residuals = outcomes - raw @ slopes
    drift, rows = residuals.mean(axis=1, keepdims=True), residuals.shape[1]
    squared_t = rows * (drift[:, 0] ** 2 / residuals.var(axis=1)).mean(axis=0)
    kept = np.sqrt(1 - 1 / np.maximum(squared_t, 1)) * (vectors.shape[1] == 0)
    slopes = np.concatenate([slopes[:, : lags * width], vectors @ slopes[:, lags * width :]], axis=1)
    return NullVecm(slopes, drift * kept, residuals - drift)
