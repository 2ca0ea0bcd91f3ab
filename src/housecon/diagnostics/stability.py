"""Whether the coefficients hold through the sample: recursive estimates, CUSUM and the forecast tests."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import linalg, special

from housecon.arrays import Array
from housecon.data import periods
from housecon.diagnostics.prediction import prediction_test
from housecon.diagnostics.specification import INSTRUMENTED, TOO_FEW, chi_squared, default_lags
from housecon.diagnostics.stacked import StackedRegression
from housecon.diagnostics.tails import Robustness
from housecon.errors import HouseconError
from housecon.estimators.least_squares import triangle
from housecon.estimators.regression import Regression, RegressionOptions, describe
from housecon.estimators.sur import ols, sur
from housecon.findings import Diagnostic
from housecon.language.system import System

CUSUM_5 = 0.948
"""Brown, Durbin and Evans's (1975) 5% boundary."""
_DIFFUSE, _UNKNOWN = 1e-9, 1e12
"""A prior precision too small to affect the estimates, and the variance above which an estimate is unidentified."""
_MAX_OPERATIONS = 2e9


@dataclass(frozen=True, eq=False)
class RecursiveEstimates:
    """Each array has a row for every period, and NaN where the data so far do not determine the value."""

    estimates: Array
    errors: Array
    residuals: Array
    """The recursive residuals: each one-step forecast error, divided by its relative standard deviation."""

    def table(self, fit: Regression) -> pd.DataFrame:
        grid = fit.binding.grid
        columns, rows = np.nonzero(np.isfinite(self.estimates.T))
        return pd.DataFrame(
            {
                "name": np.array(fit.system.names)[columns],
                "period": np.array(periods.labels(grid.periods, grid.frequency), dtype=object)[rows],
                "estimate": self.estimates[rows, columns],
                "std_error": self.errors[rows, columns],
            }
        )


def recursion(stacked: StackedRegression) -> RecursiveEstimates | None:
    """Least squares on the sample up to each period, by updating one QR factor; None if that is too much work.

    Sigma stays at its full-sample value, and a nonlinear system is linearised at its full-sample estimates.
    """
    fit, (length, equations, count) = stacked.fit, stacked.design.shape
    if length * (count + equations) * count**2 > _MAX_OPERATIONS or length > 20_000:
        return None
    solution, noise = fit.numbers.solution, np.diag(fit.numbers.sigma) if fit.numbers.rounds else 1.0
    rows = np.concatenate([stacked.design, stacked.errors[..., None]], axis=2)
    factor, inverse, move = _DIFFUSE * np.eye(count, count + 1), np.eye(count) / _DIFFUSE, np.zeros(count)
    moves, variances = np.zeros((2, length, count))
    forecast_errors, spreads = np.zeros((2, length, equations))
    for t in range(length):
        forecast_errors[t] = solution.residuals[t] - stacked.plain[t] @ move
        spreads[t] = 1 + ((stacked.plain[t] @ inverse) ** 2).sum(axis=1) / noise
        factor = triangle(np.vstack([factor, rows[t]]))[:count]
        inverse = linalg.lapack.dtrtri(factor[:, :count])[0]
        moves[t] = move = inverse @ factor[:, count]
        variances[t] = ((stacked.root @ inverse) ** 2).sum(axis=1)
    variances /= (stacked.root**2).sum(axis=1)
    known = variances < _UNKNOWN
    residuals = np.full((length, equations), np.nan)
    for index, observed in enumerate(fit.system.rows):
        usable = observed[spreads[observed, index] < _UNKNOWN / length]
        residuals[usable, index] = forecast_errors[usable, index] / np.sqrt(spreads[usable, index])
    return RecursiveEstimates(
        np.where(known, solution.theta + moves @ stacked.root.T, np.nan),
        np.where(known, np.sqrt(variances * np.diag(fit.numbers.covariance)), np.nan),
        residuals,
    )


def cusum_path(residuals: Array) -> Array:
    """The cumulative sum of recursive residuals, divided by the boundary's shape. The test rejects past `CUSUM_5`."""
    known, path = np.isfinite(residuals), np.full(len(residuals), np.nan)
    if (count := int(known.sum())) >= 5 and (deviation := residuals[known].std(ddof=1)) > 0:
        boundary = np.sqrt(count) * (1 + 2 * np.arange(1, count + 1) / count)
        path[known] = residuals[known].cumsum() / deviation / boundary
    return path


def cusum_p_value(a: float, dof: float = np.inf) -> float:
    """The chance of crossing the boundary at ``a``: Brown, Durbin and Evans's, for a known error variance.

    With ``dof`` it is a bound on that chance when the variance is estimated, as Student's t is to the normal.
    """
    inner = np.exp(-4 * a**2) * special.ndtr(a) if np.isinf(dof) else (1 + 8 * a**2 / dof) ** (-dof / 2)
    return min(1.0, float(2 * (special.stdtr(dof, -3 * a) + inner)))


def cusum_tests(fit: Regression, recursive: RecursiveEstimates | None) -> list[Diagnostic]:
    found, classical = [], not Robustness.of(fit).heteroskedastic
    for index, name in enumerate(fit.system.labels):
        row = Diagnostic(name, "cusum", np.nan, null="the one-step errors do not drift", alarming=classical)
        if recursive is None:
            found.append(replace(row, caveat=INSTRUMENTED if fit.numbers.leverage else "the system is too large"))
        elif np.isnan(path := cusum_path(recursive.residuals[:, index])).all():
            found.append(replace(row, caveat=TOO_FEW))
        else:
            a, dof = float(np.nanmax(np.abs(path))), int(np.isfinite(path).sum()) - 1
            found.append(replace(row, statistic=a, p_value=cusum_p_value(a), tail_p_value=cusum_p_value(a, dof)))
    return found


def forecast_tests(fit: Regression) -> list[Diagnostic]:
    """Fit again without each equation's last n periods, and judge its one-step errors in them.

    FCST(n) is their sum of squares over the error variance. It ignores the error in the
    coefficients and rejects too often, so Chow's forecast test, which does not, stands beside it.
    """
    system, count = fit.system, fit.binding.model.spec.diagnostics.forecast or default_lags(fit)
    null = f"the last {count} period(s) are predicted as well as the earlier ones are fitted"
    rows = [Diagnostic(name, "fcst", np.nan, null=null, alarming=False) for name in system.labels]
    if fit.numbers.leverage or min(map(len, system.rows)) < count + 3:
        return [replace(row, caveat=INSTRUMENTED if fit.numbers.leverage else TOO_FEW) for row in rows]
    shorter = System(replace(fit.binding, blocks=tuple(replace(b, rows=b.rows[:-count]) for b in system.blocks)))
    try:
        start = fit.numbers.first_step.theta
        numbers = sur(shorter, start, iterate=fit.numbers.rounds > 1) if fit.numbers.rounds else ols(shorter, start)
    except HouseconError:
        return [replace(row, caveat="the model cannot be fitted without those periods") for row in rows]
    variances = np.diag(numbers.sigma) * (1.0 if numbers.inflation is None else numbers.inflation)
    if not variances.all():
        return []
    table = prediction_test(describe(shorter, numbers, RegressionOptions()), fit.binding)
    chow = {row.equation: (row.statistic, row.p_value) for row in table.itertuples()}
    found, classical = [], not Robustness.of(fit).heteroskedastic
    for row, errors, variance in zip(rows, system.residuals(numbers.solution.theta), variances, strict=True):
        found.append(chi_squared(row, float((errors[-count:] ** 2).sum() / variance), count))
        if row.equation in chow:
            statistic, p_value = chow[row.equation]
            tested = replace(row, test="chow_forecast", alarming=classical)
            found.append(replace(tested, statistic=statistic / count, p_value=p_value))
    return found
