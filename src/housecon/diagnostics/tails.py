"""P-values that are accurate far into the tail, as they must be when a hundred tests are judged together.

The textbook's chi-squared forms are near their size at 5%, but at 0.1% some reject many times too often.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.estimators import sandwich
from housecon.estimators.regression import Regression


def f_tail(share: float, count: int, dof: float) -> float:
    """The F test's p-value when ``count`` columns explain this share of residuals with ``dof`` degrees of freedom."""
    return float(special.betainc((dof - count) / 2, count / 2, max(1 - share, 0.0))) if 0 < count < dof else np.nan


def normal_scores(values: Array) -> Array:
    """Van der Waerden's scores: the normal quantile of each value's rank. Ties share a rank, and NaN stays NaN."""
    ordered = np.sort(values[np.isfinite(values)])
    ranks = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1) / 2
    return np.where(np.isfinite(values), special.ndtri(ranks / (len(ordered) + 1)), np.nan)


@dataclass(frozen=True, eq=False)
class Robustness:
    """The kinds of error that a model's covariance is robust to. They are no fault, and other tests must allow them."""

    heteroskedastic: bool
    serial: bool
    shared: bool
    """Whether the equations' errors may be correlated within a period."""
    lags: int
    clusters: Array | None
    """The cluster of each row, for clustered data without periods."""

    @classmethod
    def of(cls, fit: Regression) -> "Robustness":
        model, grid, system = fit.binding.model, fit.binding.grid, fit.system
        kind, cluster = fit.options.errors, fit.options.cluster
        serial, labels = kind == "hac", None
        apart = kind in ("hc1", "hc3")
        if cluster:
            cells, labels = grid.full(model.scope.expression(cluster)), np.zeros(system.length)
            for block, rows in zip(system.blocks, system.rows, strict=True):
                labels[rows] = block.take(cells)
            serial = grid.dated and all(np.ptp(block.take(cells)) == 0 for block in system.blocks)
            apart = any((labels[block.rows] != block.take(cells)).any() for block in system.blocks)
        robust, lags = kind != "classical", fit.options.hac_lags
        lags = sandwich.newey_west_lags(system.length) * serial if lags is None else lags
        return cls(robust, serial, robust and not apart, lags, None if grid.dated else labels)

    def score_test(self, contributions: Array, rows: Array) -> float:
        """The p-value of Wooldridge's robust LM test, from what each row adds to the score."""
        clusters = None if self.clusters is None else self.clusters[rows]
        if clusters is not None and np.ptp(clusters) == 0:
            return np.nan
        score, variance = contributions.sum(axis=0), sandwich.sandwich(contributions, clusters=clusters, lags=self.lags)
        return float(special.chdtrc(len(score), score @ np.linalg.pinv(variance, hermitian=True) @ score))
