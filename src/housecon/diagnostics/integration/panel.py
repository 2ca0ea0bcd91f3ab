"""Panel tests and long runs for regions that share shocks. ``levels`` is indexed by region, period and series."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from housecon.arrays import Array
from housecon.diagnostics.integration.bootstrap import NullVecm, TestResult, fit_null, in_batches, simulated_test
from housecon.diagnostics.integration.bounds import ArdlLags, ardl_table, level_statistics
from housecon.diagnostics.integration.regressions import centred, changes, last_levels
from housecon.diagnostics.integration.series import is_singular

MIN_DOF = 8
"""The fewest degrees of freedom that any regression may have."""


def _averages(levels: Array) -> Array:
    return np.broadcast_to(levels.mean(axis=-3, keepdims=True), levels.shape)


def with_average(levels: Array) -> Array:
    """One series beside its mean over regions. The ARDL equation of the two is Pesaran's (2007) CADF regression."""
    return np.concatenate([levels, _averages(levels)], axis=-1)


def _mean_t_test(
    table: Callable[[Array], Array], levels: Array, null: NullVecm, reps: int, generator: np.random.Generator
) -> TestResult:
    """Bootstrap the mean over regions of the t ratio of the last regressor in the ``table`` made from the levels."""

    def statistic(sample: Array) -> Array:
        return np.asarray(level_statistics(table(sample), 1)[..., 1].mean(axis=-1))

    draws = in_batches(lambda count: statistic(null.draw(count, levels.shape[1], generator)), reps, levels.size)
    return simulated_test(float(statistic(levels)), draws, lower_tail=True)


def cips(levels: Array, lags: int, reps: int, generator: np.random.Generator) -> TestResult:
    """The mean CADF t ratio of one series. The null is a unit root in every region."""
    null = fit_null(levels, lags, np.ones(1, dtype=bool))
    return _mean_t_test(lambda z: ardl_table(with_average(z), ArdlLags(lags, lags)), levels, null, reps, generator)


def westerlund(levels: Array, lags: ArdlLags, regional: Array, reps: int, generator: np.random.Generator) -> TestResult:
    """Westerlund's (2007) G_tau, the mean t ratio of the speeds. The null is that no region corrects its errors."""
    return _mean_t_test(lambda z: ardl_table(z, lags), levels, fit_null(levels, max(lags), regional), reps, generator)


@dataclass(frozen=True, eq=False)
class LongRuns:
    """Each region's ARDL long run, by region and driver."""

    speeds: Array
    estimates: Array
    weights: Array
    """The delta-method weight of each residual in the estimate's error, indexed by region, period and driver."""
    residuals: Array
    dof: int
    bias: Array | float = 0.0
    """The bias of the mean over regions, for each driver, if it has been measured."""

    @property
    def errors(self) -> Array:
        return np.asarray(np.sqrt((self.weights**2).sum(1) * (self.residuals**2).sum(1)[:, None] / self.dof))

    def covariance(self, driver: int) -> Array:
        """The covariance matrix of the regions' estimates for one driver."""
        weights = self.weights[..., driver]
        return np.asarray((weights @ weights.T) * (self.residuals @ self.residuals.T) / self.dof)

    def mean_group(self, driver: int) -> tuple[float, float]:
        """Pesaran and Smith's (1995) mean, and its standard error.

        The spread of the regions' estimates misses any error that they share, so their mean covariance is added.
        """
        count, covariance = len(self.speeds), self.covariance(driver)
        bias = np.broadcast_to(self.bias, self.estimates.shape[1])[driver]
        shared = (covariance.sum() - covariance.trace()) / (count * (count - 1))
        variance = self.estimates[:, driver].var(ddof=1) / count + max(shared, 0) + bias**2
        return float(self.estimates[:, driver].mean()), float(np.sqrt(variance))

    def differ(self) -> bool:
        """Whether Hotelling's test rejects one long run for all regions, at 1% with a Bonferroni bound over drivers."""
        (count, drivers), p_values = self.estimates.shape, []
        if (denominator := self.dof - count + 2) < MIN_DOF:
            return False
        contrasts = np.diff(np.eye(count), axis=0)
        for driver in range(drivers):
            gaps = contrasts @ self.estimates[:, driver]
            wald = gaps @ np.linalg.pinv(contrasts @ self.covariance(driver) @ contrasts.T) @ gaps
            p_values.append(stats.f.sf(wald * denominator / (self.dof * (count - 1)), count - 1, denominator))
        return bool(min(p_values) * drivers < 0.01)


def _long_runs(table: Array, drivers: int) -> LongRuns:
    q, r = np.linalg.qr(table[..., :-1])
    inverse = np.linalg.solve(r, q.swapaxes(-1, -2))
    slopes = inverse @ table[..., -1:]
    own, residuals = slopes[:, -1:], table[..., -1] - (table[..., :-1] @ slopes)[..., 0]
    estimates = -slopes[:, -1 - drivers : -1] / own
    weights = -(inverse[:, -1 - drivers : -1] + estimates * inverse[:, -1:]) / own
    dof = table.shape[1] - table.shape[2]
    return LongRuns(-own[:, 0, 0], estimates[..., 0], weights.swapaxes(1, 2), residuals, dof)


def long_runs(levels: Array, lags: ArdlLags) -> LongRuns:
    return _long_runs(ardl_table(levels, lags), levels.shape[-1] - 1)


def common_correlated_effects(levels: Array, lags: ArdlLags, regional: Array) -> LongRuns | None:
    """The long runs with the regional series' means added, as in Chudik and Pesaran (2015). None if too few rows.

    They are biased in short samples, so the error of their mean includes the half-panel jackknife's measure of the
    bias. It is unknown if half the sample is too few rows.
    """
    means = _averages(levels[..., regional])
    factors = centred([*changes(means, range(lags.start), lags.start), last_levels(means, lags.start)])
    table = np.concatenate([factors, ardl_table(levels, lags)], axis=-1)
    if table.shape[1] - table.shape[2] < MIN_DOF or len(levels) <= regional.sum() + 1:
        return None
    if any(is_singular(part) for part in table):
        return None
    runs, halves = _long_runs(table, drivers := levels.shape[-1] - 1), np.array_split(table, 2, axis=1)
    if halves[1].shape[1] - table.shape[2] < MIN_DOF or any(is_singular(part) for half in halves for part in half):
        return replace(runs, bias=np.nan)
    means = np.array([_long_runs(centred([half]), drivers).estimates.mean(axis=0) for half in halves])
    return replace(runs, bias=means.mean(axis=0) - runs.estimates.mean(axis=0))
