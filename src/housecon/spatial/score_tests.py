"""Tests for spatial dependence. All take arrays and sparse weights, and none forms an n by n dense matrix."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.spatial.multiplier import Multiplier


@dataclass(frozen=True)
class Moran:
    """Moran's I, with its mean and variance when there is no spatial dependence."""

    statistic: float
    mean: float
    variance: float

    @property
    def z(self) -> float:
        return (self.statistic - self.mean) / self.variance**0.5 if self.variance > 0 else np.nan

    @property
    def p_value(self) -> float:
        return float(2 * special.ndtr(-abs(self.z)))


def _paired_trace(weights: Any) -> float:
    """tr(WW + W'W)."""
    return float(weights.multiply(weights + weights.T).sum())


def _basis(regressors: Array) -> Array:
    return np.asarray(np.linalg.qr(regressors)[0])


def _score(residual: Array, lagged: Array) -> float:
    return float(residual @ lagged / (residual**2).mean())


def moran_of_values(values: Array, weights: Any) -> Moran:
    """Moran's I of a variable, with its moments under random permutation among the areas (Cliff and Ord 1981)."""
    n, z = len(values), values - values.mean()
    s0, s1, s2 = weights.sum(), _paired_trace(weights), ((weights.sum(axis=0) + weights.sum(axis=1)) ** 2).sum()
    kurtosis = (z**4).mean() / (z**2).mean() ** 2
    square = n * ((n * n - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
        (n * n - n) * s1 - 2 * n * s2 + 6 * s0**2
    )
    variance = square / ((n - 1.0) * (n - 2) * (n - 3) * s0**2) - 1 / (n - 1) ** 2
    return Moran(float(_score(z, weights @ z) / s0), -1 / (n - 1), float(variance))


def moran_of_residuals(residual: Array, regressors: Array, weights: Any) -> Moran:
    """Moran's I of least-squares residuals, with its exact moments under normal errors (Cliff and Ord 1972)."""
    q, symmetric = _basis(regressors), (weights + weights.T) / 2
    lagged = symmetric @ q
    inner, dof, scale = q.T @ lagged, len(residual) - q.shape[1], len(residual) / weights.sum()
    first = -np.trace(inner)  # tr(MS) and tr(MSMS), where M = I - QQ'
    second = _paired_trace(weights) / 2 - 2 * (lagged**2).sum() + (inner**2).sum()
    mean = scale * first / dof
    variance = scale**2 * (2 * second + first**2) / (dof * (dof + 2)) - mean**2
    return Moran(float(_score(residual, weights @ residual) / weights.sum()), float(mean), float(variance))


def lagrange_multipliers(actual: Array, residual: Array, regressors: Array, weights: Any) -> dict[str, float]:
    """Anselin, Bera, Florax and Yoon's (1996) statistics: chi-squared with one degree, and two for ``sarma``."""
    q, trace, lagged_fit = _basis(regressors), _paired_trace(weights), weights @ (actual - residual)
    unexplained = float(((lagged_fit - q @ (q.T @ lagged_fit)) ** 2).sum() / (residual**2).mean())
    error, lag, whole = _score(residual, weights @ residual), _score(residual, weights @ actual), unexplained + trace
    # If the regressors span the lag of the fit, as a constant alone does, the two alternatives cannot be told apart.
    apart = unexplained if unexplained > 1e-10 * trace else np.nan
    return {
        "error": error**2 / trace,
        "lag": lag**2 / whole,
        "robust_error": (error - trace / whole * lag) ** 2 / (trace * apart / whole),
        "robust_lag": (lag - error) ** 2 / apart,
        "sarma": (lag - error) ** 2 / apart + error**2 / trace,
    }


def anselin_kelejian(residual: Array, regressors: Array, projected: Array, weights: Any) -> float:
    """Anselin and Kelejian's (1997) general test on 2SLS residuals, as a standard normal: its square is their LM.

    ``projected`` are the regressors' first-stage fits.
    """
    moved = np.linalg.solve(np.linalg.qr(projected).R.T, (weights @ regressors).T @ residual)
    variance = _paired_trace(weights) + 4 * (moved @ moved) / (residual**2).mean()
    return float(_score(residual, weights @ residual) / np.sqrt(variance))


def lm_error_after_lag(residual: Array, multiplier: Multiplier, rho: float, variance_of_rho: float) -> float:
    """Anselin's (1988) test for dependence left in the errors of a lag model: chi-squared with one degree."""
    weights = multiplier.weights
    # tr(WG + W'G), by way of G = (A^-1 - I) / rho, which keeps to the pattern of W. W has no diagonal.
    crossed = multiplier.trace(rho, weights + weights.T) / rho if rho else _paired_trace(weights)
    variance = _paired_trace(weights) - crossed**2 * variance_of_rho
    usable = variance > 1e-8 * _paired_trace(weights)
    return _score(residual, weights @ residual) ** 2 / variance if usable else np.nan
