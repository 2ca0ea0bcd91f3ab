"""How well each equation fits: R2, its standard error, Durbin-Watson and the LM heteroskedasticity test."""

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.diagnostics.specification import INSTRUMENTED, dynamic_caveat
from housecon.estimators.regression import Regression
from housecon.findings import Diagnostic


def r_squared(actual: Array, residual: Array, weights: Array | None = None) -> float:
    """The centred R2 of the left side as written. With ``weights``, both arrays are already scaled by their root."""
    mean = actual.mean() if weights is None else np.sqrt(weights) * (np.sqrt(weights) @ actual) / weights.sum()
    spread = float(((actual - mean) ** 2).sum())
    return 1 - float(residual @ residual) / spread if spread else np.nan


def durbin_watson(residual: Array, rows: Array) -> float:
    """The Durbin-Watson statistic. Differences are not taken across a gap in the data."""
    size = float(residual @ residual)
    return float((np.diff(residual)[np.diff(rows) == 1] ** 2).sum()) / size if size else np.nan


def lm_heteroskedasticity(residual: Array, fitted: Array) -> tuple[float, float]:
    """T R2 of the squared residuals on a constant and the squared fitted values: chi-squared with one degree."""
    if np.ptp(residual**2) == 0 or np.ptp(fitted**2) <= 1e-12 * (fitted**2).max():
        return np.nan, np.nan
    statistic = len(residual) * float(np.corrcoef(residual**2, fitted**2)[0, 1]) ** 2
    return statistic, float(special.chdtrc(1, statistic))


def goodness_of_fit(fit: Regression) -> list[Diagnostic]:
    """Each equation's measures of fit. Variances divide by T - k for ols (pooled coefficients split), T for sur."""
    system, theta, found = fit.system, fit.numbers.solution.theta, []
    inflation = np.ones(len(system.blocks)) if fit.numbers.inflation is None else fit.numbers.inflation
    instrumented = INSTRUMENTED * (fit.numbers.leverage is not None)
    for index, (block, actual, residual, factor) in enumerate(
        zip(system.blocks, system.actuals(theta), system.residuals(theta), inflation, strict=True)
    ):
        weights = system.weights[index] if system.weights else None
        found += [
            Diagnostic(block.name, "observations", len(residual)),
            Diagnostic(block.name, "r2", r2 := r_squared(actual, residual, weights)),
            Diagnostic(block.name, "standard_error", float(np.sqrt(factor * (residual**2).mean()))),
        ]
        if fit.numbers.inflation is not None:
            found.append(Diagnostic(block.name, "adjusted_r2", 1 - (1 - r2) * factor * (1 - 1 / len(residual))))
        if not (instrumented or fit.numbers.rounds) and (variance := float((residual**2).mean())) > 0:
            log_likelihood = -len(residual) / 2 * float(np.log(2 * np.pi * variance) + 1)
            log_likelihood += 0.0 if weights is None else float(np.log(weights).sum()) / 2
            found.append(Diagnostic(block.name, "log_likelihood", log_likelihood))
        if fit.binding.grid.dated:
            caveat = dynamic_caveat(fit, index)
            found.append(Diagnostic(block.name, "durbin_watson", durbin_watson(residual, block.rows), caveat=caveat))
        statistic, p_value = lm_heteroskedasticity(residual, actual - residual)
        null = "the residual variance does not depend on the fitted value"
        found.append(
            Diagnostic(block.name, "lm_heteroskedasticity", statistic, p_value, null, instrumented, alarming=False)
        )
    return found
