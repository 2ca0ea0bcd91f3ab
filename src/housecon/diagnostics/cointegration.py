"""A model's error-correction terms, and whether they are stationary."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.dataset import NATIONAL, Variable
from housecon.diagnostics.regressors import TRENDS, Regressors, classify
from housecon.diagnostics.specification import TOO_FEW
from housecon.diagnostics.unit_roots import COLUMNS, FORMS, adf, adf_columns
from housecon.errors import InputError, listing, located
from housecon.estimators.cointegration import TwoStep
from housecon.estimators.regression import Regression
from housecon.findings import Decisive, Diagnostic, Finding
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.grid import Grid
from housecon.language.nodes import Node


@dataclass(frozen=True, eq=False)
class _AdfCase:
    """One test: an error-correction term's values in one region, and the regressors fitted to obtain them."""

    test: str
    name: str
    region: str
    values: Array
    tested_trend: str
    """The deterministic terms of the test's own regression."""
    fitted: Regressors
    """The regressors of the long run, which determine the critical values."""


def _on_grid(fit: Regression, name: str, text: str) -> tuple[Node, Grid]:
    model, sample = fit.binding.model, fit.binding.grid
    with located(f"{model.origin}, error_correction.{name}"):
        root = model.scope.expression(text)
        for key in set(nodes.leaves([root], "mean")) - sample.means.keys():
            raise InputError(f"mean({key}) is in no equation.", "Leave it out: it only shifts the term.")
        grid = Grid(model, sample.panel, [root, *(block.equation.residual for block in fit.binding.blocks)])
    grid = grid.window(sample.first, sample.last).at(fit.file.values)
    grid.means = sample.means
    return root, grid


def error_correction_terms(fit: Regression) -> list[Variable]:
    """The long-run residuals and the ``[error_correction]`` expressions over the sample, at the estimates."""
    spec, terms = fit.binding.model.spec, []
    for name, text in {**{name: name for name in spec.long_run}, **spec.error_correction}.items():
        root, grid = _on_grid(fit, name, text)
        table = pd.DataFrame(grid.full(root), grid.periods, grid.regions).replace([np.inf, -np.inf], np.nan)
        if grid.is_regional(root):
            fitted = fit.binding.regions
            terms.append(Variable(name, grid.frequency, table[[r for r in table if r in fitted]], grid.geography))
        else:
            terms.append(Variable(name, grid.frequency, table.iloc[:, :1].set_axis([NATIONAL], axis=1)))
    return terms


def _two_step_cases(fit: TwoStep) -> Iterator[_AdfCase]:
    """Engle and Granger's test of each long run's OLS residuals."""
    system, theta = fit.static.system, fit.static.numbers.solution.theta
    for block, slopes, u, x in zip(
        system.blocks, system.slopes, system.residuals(theta), system.jacobians(theta), strict=True
    ):
        values = np.full(system.length, np.nan)
        values[block.rows] = u
        yield _AdfCase("engle_granger", block.equation.name, block.region, values, "n", classify(x, slopes, block.rows))


def _one_step_cases(fit: Regression, term: Variable) -> Iterator[_AdfCase]:
    """Test a term with a constant, and with a trend too. If the term has a higher-order trend, that is used."""
    parameters, free = fit.binding.model.parameters, {row.name for row in fit.file.coefficients if not row.fixed}
    root, grid = _on_grid(fit, term.name, fit.binding.model.spec.error_correction[term.name])
    slopes = {name: derivative(root, nodes.coefficient(name)) for name in nodes.leaves([root], "coefficient")}
    cells = {name: grid.full(slope) for name, slope in slopes.items()}
    for region, series in term.table.items():
        column, values = grid.regions.index(region) if region else 0, series.to_numpy()
        names = [name for name in slopes if parameters.name(name, region) in free]
        x = np.column_stack([np.ones(len(values)), *(cells[name][:, column] for name in names)])
        rows = np.flatnonzero(np.isfinite(x).all(axis=1))
        kinds = classify(x[rows], [nodes.ONE, *map(slopes.__getitem__, names)], rows)
        for test, least in (("cointegration", "c"), ("cointegration_trend", "ct")):
            trend = max(least, kinds.trend, key=TRENDS.index)
            yield _AdfCase(test, term.name, region, values, trend, replace(kinds, trend=trend))


def cointegration_tests(fit: Regression, terms: list[Variable]) -> tuple[pd.DataFrame, list[Diagnostic], list[Finding]]:
    spec = fit.binding.model.spec
    cases = list(_two_step_cases(fit)) if isinstance(fit, TwoStep) else []
    cases += [case for term in terms if term.name not in spec.long_run for case in _one_step_cases(fit, term)]
    rows, tests = [], []
    for case in cases:
        test = adf(case.values, case.tested_trend, spec.diagnostics.unit_root_lags)
        trend = case.fitted.trend
        rows.append([case.name, case.region, FORMS[trend], *adf_columns(test, trend, case.fitted.stochastic)])
        label = f"{case.name}[{case.region}]" if case.region else case.name
        null = "the error-correction term has a unit root, so there is no long run"
        statistic, p_value = (float(rows[-1][COLUMNS.index(key)]) for key in ("statistic", "p_value"))
        tests.append(Diagnostic(label, case.test, statistic, p_value, null, "" if test else TOO_FEW, alarming=False))
    table = pd.DataFrame(rows, columns=COLUMNS)
    judged_by = table[[case.test != "cointegration_trend" for case in cases]] if cases else table
    findings = [_verdict(str(name), group) for name, group in judged_by.groupby("series", sort=False)]
    if shifted := dict.fromkeys(c.name for c, row in zip(cases, rows, strict=True) if c.fitted.shifts and row[-1]):
        text = f"The critical values do not allow for the lasting dummy or broken trend in {listing(shifted)}"
        findings.append(Finding(f"{text}, so the test finds a long run too readily."))
    return table.drop_duplicates(["series", "region", "form"], ignore_index=True), tests, findings


def _verdict(name: str, tests: pd.DataFrame) -> Finding:
    if (tests := tests.dropna(subset="stationary")).empty:
        return Finding(f"Whether {name} is stationary cannot be tested: too few periods, or too many regressors.")
    failed = tests[~tests["stationary"].astype(bool)]
    if len(tests) > 1:
        where = f" in {len(failed)} of {len(tests)} regions" if len(failed) else f" in all {len(tests)} regions"
        where += f" ({listing(failed['region'])})" * (0 < len(failed) < len(tests))
    else:
        test = tests.iloc[0]
        where = f" (ADF {test['statistic']:.2f}, critical value {test['critical_5']:.2f})".replace("nan", "unknown")
    if failed.empty:
        return Finding(f"The error-correction term {name} is stationary at 5%{where}.", "answer")
    alone = " in any one of them alone" * (len(tests) > 1)
    return Decisive(f"A unit root in {name} is not rejected at 5%{where}, so the long run is not shown to hold{alone}.")
