"""Whether clusters that are taken as independent share their shocks, as regions do in a boom."""

from collections.abc import Sequence
from math import nan

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.inference import critical_value
from housecon.errors import listing
from housecon.estimators.sandwich import LEAST_COVERAGE, Errors, membership
from housecon.findings import Finding

NOTE = "error too small: the clusters share shocks"
_LEVEL = 0.01


def warn_of_shared_shocks(
    errors: Errors, names: Sequence[str], loadings: Array, residuals: Array, periods: Array, clusters: Array
) -> Errors:
    """``errors``, with a warning on each coefficient whose interval is too narrow because clusters are correlated.

    ``loadings`` says how each row's error moves each estimate. Rows of one period in different clusters are taken to
    have one correlation, which is tested as in Pesaran's CD. A period dummy or a purely local regressor is not
    affected by it; a national regressor is.
    """
    _, cells = np.unique(np.column_stack([periods, clusters]), axis=0, return_inverse=True)
    cells = cells.ravel()

    def across_clusters(values: Array) -> Array:
        """The sum of the products of all pairs of rows that share a period and not a cluster."""
        return np.asarray(_squared_sums(values, periods) - _squared_sums(values, cells))

    pairs, variance = float(across_clusters(np.ones(len(periods)))), float(np.mean(residuals**2))
    if not pairs or not variance:
        return errors
    correlation = float(across_clusters(residuals)) / pairs / variance
    if special.ndtr(-correlation * np.sqrt(pairs / 2)) > _LEVEL:
        return errors
    ratios = 1 + correlation * across_clusters(loadings) / np.maximum((loadings**2).sum(axis=0), np.finfo(float).tiny)
    coverage = 2 * special.ndtr(critical_value(nan) / np.sqrt(np.maximum(ratios, 1))) - 1
    narrow = (coverage < LEAST_COVERAGE) & np.isfinite(np.diag(errors.covariance))
    if not (affected := [name for name, bad in zip(names, narrow, strict=True) if bad]):
        return errors
    text = (
        f"The standard errors of {listing(affected, 6)} are too small, by a factor of up to about "
        f"{np.sqrt(ratios[narrow].max()):.1f}: clusters are taken as independent, but their errors in one period have "
        f'a correlation of {correlation:.2f}. Use covariance = "robust" or "hac", which allow for that.'
    )
    return errors.warn(NOTE, affected, Finding(text))


def _squared_sums(values: Array, groups: Array) -> Array:
    return np.asarray(((membership(groups) @ values) ** 2).sum(axis=0))
