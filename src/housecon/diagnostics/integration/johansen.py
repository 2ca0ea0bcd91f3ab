"""Johansen's reduced-rank regression, with an unrestricted constant.

statsmodels' `coint_johansen` takes the current level for the lagged one when there are no lagged differences, and
cannot fit a batch of samples, so only its critical values are used.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from statsmodels.tsa.coint_tables import c_sja, c_sjt

from housecon.arrays import Array
from housecon.diagnostics.integration.bootstrap import TestResult, fit_null, in_batches, simulated_test
from housecon.diagnostics.integration.bounds import ArdlLags, ardl_table, level_statistics
from housecon.diagnostics.integration.regressions import Criterion, best_lags, centred, changes, last_levels
from housecon.estimators.least_squares import triangle

# Doornik's (1998) means and variances of the limiting distributions, as gretl tabulates them. They multiply n^2, n,
# sqrt(n), 1, n == 1 and n == 2, where n is the number of common trends under the null.
_TRACE_MOMENTS = np.array([[2, 1.05, 0, -1.55, -0.50, -0.23], [3, 1.80, 0, 0, -2.8, -1.10]])
_MAX_MOMENTS = np.array(
    [[0, 5.8271, -1.5666, -1.6487, -1.6118, -0.25949], [0, 2.0785, 13.074, -9.7846, -3.3680, -0.24528]]
)


def vecm_table(levels: Array, lags: int, start: int | None = None) -> Array:
    """Centred columns: the lagged differences, the lagged levels, and the current differences."""
    start = start or lags + 1
    short_run = changes(levels, range(1, lags + 1), start)
    return centred([*short_run, last_levels(levels, start), *changes(levels, [0], start)])


def choose_vecm_lags(levels: Array, most: int, criterion: Criterion) -> int:
    return best_lags(range(most + 1), lambda lags: vecm_table(levels, lags, most + 1), levels.shape[-1], criterion)


@dataclass(frozen=True, eq=False)
class ReducedRank:
    max_eigenvalue: Array
    """The statistic for each rank under the null."""
    vectors: Array
    """The cointegrating vectors as columns, strongest first."""

    @property
    def trace(self) -> Array:
        return np.cumsum(self.max_eigenvalue[..., ::-1], axis=-1)[..., ::-1]


def _canonical(levels: Array, lags: int) -> tuple[Array, Array, Array]:
    """The maximum-eigenvalue statistics, and matrices R and U such that the cointegrating vectors are R^-1 U."""
    width, table = levels.shape[-1], vecm_table(levels, lags)
    r = triangle(table)[..., -2 * width :, -2 * width :]
    directions, correlations, _ = np.linalg.svd(np.nan_to_num(np.linalg.qr(r[..., width:])[0][..., :width, :]))
    return -table.shape[-2] * np.log1p(-(correlations**2)), r[..., :width, :width], directions


def reduced_rank(levels: Array, lags: int) -> ReducedRank:
    statistics, scale, directions = _canonical(levels, lags)
    return ReducedRank(statistics, np.linalg.solve(scale, directions))


def asymptotic(statistic: float, trends: int, *, trace: bool) -> TestResult:
    """MacKinnon, Haug and Michelis's critical value and Doornik's gamma p-value. Both assume that the series drift."""
    terms = np.array([trends**2, trends, np.sqrt(trends), 1, trends == 1, trends == 2])
    mean, variance = (_TRACE_MOMENTS if trace else _MAX_MOMENTS) @ terms
    p_value = stats.gamma.sf(statistic, mean**2 / variance, scale=variance / mean)
    return TestResult(float(statistic), float(p_value), float((c_sjt if trace else c_sja)(trends, 0)[1]))


def bootstrap_trace(levels: Array, lags: int, rank: int, reps: int, generator: np.random.Generator) -> TestResult:
    """The trace test against samples from the VECM of that rank, as in Cavaliere, Rahbek and Taylor (2012)."""
    fit, (length, width) = reduced_rank(levels, lags), levels.shape
    null = fit_null(levels[None], lags, np.ones(width, dtype=bool), fit.vectors[:, :rank])

    def statistics(count: int) -> Array:
        return np.asarray(_canonical(null.draw(count, length, generator)[:, 0], lags)[0][:, rank:].sum(axis=1))

    return simulated_test(fit.trace[rank], in_batches(statistics, reps, levels.size), lower_tail=False)


def weak_exogeneity(levels: Array, lags: int) -> TestResult:
    """The likelihood ratio test, at rank one, that only the first series adjusts. The ARDL equation is that case."""
    table, width = ardl_table(levels, ArdlLags(lags, lags)), levels.shape[1]
    rows, columns = table.shape
    conditional = rows * np.log1p(level_statistics(table, width)[0] * width / (rows - columns))
    ratio, null = float(reduced_rank(levels, lags).max_eigenvalue[0] - conditional), stats.chi2(width - 1)
    return TestResult(ratio, float(null.sf(ratio)), float(null.isf(0.05)))
