"""Which tests for spatial dependence suit a fit to a cross-section, and under which weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from housecon.arrays import Array
from housecon.diagnostics.goodness import r_squared
from housecon.diagnostics.specification import chi_squared
from housecon.estimators.instruments import Instrumented
from housecon.estimators.priors import data_alone
from housecon.estimators.regression import Regression
from housecon.findings import SIGNIFICANCE, Diagnostic, Fault, Finding
from housecon.language import neighbourhood, nodes
from housecon.language.grid import Grid
from housecon.spatial import score_tests
from housecon.spatial.likelihood import SpatialMlFit
from housecon.spatial.reduced_form import among, lags_of_left

_INDEPENDENT = "the residuals are not spatially correlated"
_NULLS = {
    "error": _INDEPENDENT,
    "lag": "no spatial lag is needed",
    "robust_error": f"{_INDEPENDENT}, allowing for a lag",
    "robust_lag": "no spatial lag is needed, allowing for correlated errors",
    "sarma": "there is neither a spatial lag nor spatial correlation in the errors",
}


@dataclass(frozen=True, eq=False)
class Dependence:
    diagnostics: Sequence[Diagnostic] = ()
    findings: Sequence[Finding] = ()
    name: str = ""
    weights: Any = None
    """The weight matrix between the sample's areas, or None if there are no weights to test with."""


def _chi2(equation: str, test: str, statistic: float, null: str, df: int = 1, *, alarming: bool = True) -> Diagnostic:
    return chi_squared(Diagnostic(equation, test, np.nan, null=null, alarming=alarming), statistic, df)


def likelihood_measures(fit: SpatialMlFit) -> list[Diagnostic]:
    name = fit.binding.blocks[0].name
    actual, residual = fit.residuals[["actual", "residual"]].to_numpy().T
    ratio = 2 * (fit.log_likelihood - fit.without_lag)
    return [
        Diagnostic(name, "observations", len(residual)),
        Diagnostic(name, "r2", r_squared(actual, residual)),
        Diagnostic(name, "standard_error", float(np.sqrt((residual**2).mean()))),
        Diagnostic(name, "log_likelihood", fit.log_likelihood),
        _chi2(name, "lr_lag", ratio, _NULLS["lag"], alarming=False),
    ]


def dependence(fit: Regression | SpatialMlFit) -> Dependence:
    """Test for spatial dependence under the lag's weights, else W, else the first that omits an area's own value."""
    model, grid, (block,) = fit.binding.model, fit.binding.grid, fit.binding.blocks
    lags = [step.value for step in lags_of_left(block.equation.left, block.equation.right)]
    names = lags or sorted((n for n, table in model.spec.weights.items() if not table.get("own")), key="W".__ne__)
    actual, residual = fit.residuals[["actual", "residual"]].to_numpy().T
    if not names or len(residual) < 4 or np.abs(residual).max() <= 1e-12 * np.abs(actual).max():
        return Dependence()
    name, rows, findings = names[0], block.rows, []
    if not lags:
        grid = Grid(model, grid.panel, [block.equation.residual, nodes.node("spatial", nodes.ONE, value=name)])
        sample = np.isin(grid.regions, fit.residuals["region"])
        grid.leave_out(name, ~sample)
        rows, findings = np.flatnonzero(sample), neighbourhood.neighbour_findings(grid, [name])
    weights = among(grid, name, rows)
    if own := np.count_nonzero(weights.diagonal()):
        text = f"Weights {name} link {own:,} areas to themselves. The tests leave those links out"
        more = ", but the lag keeps them, so that an outcome is on both sides. Remove them if that is not meant."
        findings = [*findings, Finding(text + (more if lags else "."), "warning" if lags else "note")]
    weights = sparse.triu(weights, 1, format="csr") + sparse.tril(weights, -1, format="csr")
    if not weights.sum():
        return Dependence(findings=[*findings, Finding(f"No areas are neighbours under {name}, so no test uses it.")])
    outcome = score_tests.moran_of_values(actual, weights)
    varies = np.ptp(fitted := actual - residual) > 1e-12 * np.ptp(actual)
    tests = [
        Diagnostic(block.name, "squared_correlation", float(np.corrcoef(actual, fitted)[0, 1] ** 2) if varies else 0),
        Diagnostic(block.name, "outcome_moran_i", outcome.statistic),
        Diagnostic(block.name, "outcome_moran_z", outcome.z),
    ]
    if isinstance(fit, SpatialMlFit):
        if not own:
            statistic = score_tests.lm_error_after_lag(residual, fit.multiplier, fit.rho, fit.variance_of_rho)
            tests.append(_chi2(block.name, "lm_error", statistic, _INDEPENDENT))
        return Dependence(tests, findings, name, weights)
    system, theta = fit.system, data_alone(fit).numbers.solution.theta
    (actual,), (residual,), (regressors,) = system.actuals(theta), system.residuals(theta), system.jacobians(theta)
    if isinstance(fit, Instrumented):
        (q,) = fit.stages.bases
        z = score_tests.anselin_kelejian(residual, regressors, q.T @ regressors, weights)
        tests += [_chi2(block.name, "anselin_kelejian", z**2, _INDEPENDENT), Diagnostic(block.name, "ak_z", z)]
    elif lags:
        text = "Least squares cannot estimate the coefficient of the outcome's spatial lag consistently."
        findings.append(Fault(f'{text} Use method = "spatial-2sls" or "spatial-ml".'))
    elif system.weights:  # The LM tests for a lag would take the lag of the weighted outcome, which is no model's.
        moran = score_tests.moran_of_residuals(residual, regressors, weights)
        tests.append(Diagnostic(block.name, "moran_i", moran.statistic, moran.p_value, _INDEPENDENT))
    else:
        tests += _after_least_squares(block.name, actual, residual, regressors, weights, findings)
    return Dependence(tests, findings, name, weights)


def _after_least_squares(
    equation: str, actual: Array, residual: Array, regressors: Array, weights: Any, findings: list[Finding]
) -> list[Diagnostic]:
    moran = score_tests.moran_of_residuals(residual, regressors, weights)
    # Only Moran's I counts as a fault. The other tests show which model to try instead.
    tests = {
        kind: _chi2(equation, f"lm_{kind}", statistic, _NULLS[kind], 1 + (kind == "sarma"), alarming=False)
        for kind, statistic in score_tests.lagrange_multipliers(actual, residual, regressors, weights).items()
    }
    lag, error = tests["robust_lag"], tests["robust_error"]
    if min(tests["lag"].p_value, tests["error"].p_value) < SIGNIFICANCE and not np.isnan(lag.statistic):
        choices = ("a spatial lag", "correlated errors")
        first, second = choices if lag.statistic > error.statistic else choices[::-1]
        text = f"The LM tests find spatial dependence, and their robust forms point more to {first} than to {second}"
        findings.append(Finding(f"{text} (lag {lag.statistic:.1f}, error {error.statistic:.1f}).", "note"))
    return [
        Diagnostic(equation, "moran_i", moran.statistic, moran.p_value, _INDEPENDENT),
        Diagnostic(equation, "moran_z", moran.z),
        *tests.values(),
    ]
