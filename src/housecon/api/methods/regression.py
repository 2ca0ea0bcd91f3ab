"""The least-squares family."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.api.methods import REDUCED_MODEL, FitAnalysis
from housecon.api.methods.cross_section import with_spatial_tests
from housecon.data.dataset import Panel
from housecon.diagnostics import priors
from housecon.diagnostics.goodness import goodness_of_fit
from housecon.diagnostics.instruments import instrument_tests
from housecon.diagnostics.specification import residual_tests
from housecon.diagnostics.stacked import StackedRegression
from housecon.diagnostics.systems import dependence_tests, restriction_tests
from housecon.errors import InputError, NumericalError
from housecon.estimators.cointegration import TwoStep, TwoStepOptions, fit_two_step
from housecon.estimators.instruments import Instrumented, InstrumentOptions, fit_instrumented
from housecon.estimators.priors import Mixed, data_alone, fit_mixed
from housecon.estimators.regression import LeastSquaresOptions, Regression, fit_regression
from housecon.findings import Diagnostic, Finding
from housecon.language.model import Model
from housecon.parallel import one_blas_thread
from housecon.report.page import Chart, Table
from housecon.report.priors import prior_findings, prior_table


def fit(model: Model, panel: Panel) -> Regression:
    with one_blas_thread():
        fitted = _estimates(model, panel)
    if not fitted.binding.grid.dated:
        return fitted
    from housecon.diagnostics.speeds import qualify

    return qualify(fitted)


def _estimates(model: Model, panel: Panel) -> Regression:
    if model.spec.method == "engle-granger":
        return fit_two_step(model, panel, model.options(TwoStepOptions))
    if model.long_run:
        remedy = 'Use method = "engle-granger", or write the long run under [define] to fit it in one step.'
        raise InputError(f"{model.spec.method} does not fit a [long_run].", remedy, model.origin)
    if model.spec.weights:
        from housecon.spatial.fitting import undated

        with suppress(InputError):  # several periods are a panel, which these methods fit as it is
            model, panel = undated(model, panel)
    if model.spec.method in ("2sls", "3sls", "liml", "gmm"):
        return fit_instrumented(model, panel, model.options(InstrumentOptions))
    return (fit_mixed if model.spec.priors else fit_regression)(model, panel, model.options(LeastSquaresOptions))


@contextmanager
def _if_possible(what: str, findings: list[Finding]) -> Iterator[None]:
    """Turn a numerical failure in a diagnostic into a finding, so that the estimates are still reported."""
    try:
        with np.errstate(all="ignore"), one_blas_thread():
            yield
    except (np.linalg.LinAlgError, ArithmeticError, NumericalError):
        findings.append(Finding(f"The {what} could not be computed on these data."))


def analyse(fit: Regression) -> FitAnalysis:
    tests: list[Diagnostic] = []
    findings: list[Finding] = []
    stacked, time_series, without_priors = None, FitAnalysis([]), data_alone(fit)
    with _if_possible("tests of the residuals", findings):
        tests += goodness_of_fit(fit)
        tests += residual_tests(without_priors)
        tests += dependence_tests(without_priors)
    if isinstance(fit, TwoStep):  # a regression in levels has its measures of fit, and no valid test
        tests += [row for row in goodness_of_fit(fit.static) if not row.null]
    if isinstance(fit, Instrumented):
        with _if_possible("tests of the instruments", findings):
            rows, notes = instrument_tests(fit)
            tests += rows
            findings += notes
    elif StackedRegression.fits(fit):
        with _if_possible("tests of pooled and imposed coefficients", findings):
            tests += restriction_tests(stacked := StackedRegression(without_priors))
    else:
        findings.append(Finding("The system is too large to test its pooled and imposed coefficients.", "note"))
    if fit.binding.grid.dated:
        time_series = _time_series_analysis(fit, stacked)

    def parts() -> Sequence[Chart | Table]:
        from housecon.report.residuals import fit_charts

        return [*fit_charts(fit), *time_series.parts()]

    analysis = FitAnalysis(
        [*tests, *time_series.diagnostics], [*findings, *time_series.findings], parts, time_series.tables
    )
    analysis = with_spatial_tests(fit, analysis)
    analysis = _with_priors(fit, analysis) if isinstance(fit, Mixed) else analysis
    return _with_reduction(fit, analysis) if fit.binding.model.spec.options.get("optional") else analysis


def _with_reduction(fit: Regression, analysis: FitAnalysis) -> FitAnalysis:
    from housecon.diagnostics.reduction import reduce
    from housecon.report import reduction as report

    options = fit.binding.model.options(LeastSquaresOptions)
    found = reduce(fit, options)
    return replace(
        analysis,
        findings=[*report.reduction_findings(found, REDUCED_MODEL), *analysis.findings],
        parts=lambda: [report.path_table(found, options.reduction_level), *analysis.parts()],
        tables={**analysis.tables, "reduction": found.path},
        texts={REDUCED_MODEL: report.reduced_file(found, fit.file.sample)},
    )


def _with_priors(fit: Mixed, analysis: FitAnalysis) -> FitAnalysis:
    table, theil = priors.side_by_side(fit), priors.theil_test(fit)
    return replace(
        analysis,
        diagnostics=[*analysis.diagnostics, theil],
        findings=[*prior_findings(fit.file, table, theil), *analysis.findings],
        parts=lambda: [prior_table(fit.file, table), *analysis.parts()],
        tables={**analysis.tables, "priors": table},
    )


def _time_series_analysis(fit: Regression, stacked: StackedRegression | None) -> FitAnalysis:
    """Dynamics, unit roots and stability. The dynamics use the final estimates; the tests ignore any priors."""
    from housecon.diagnostics import breaks, cointegration, stability, unit_roots
    from housecon.diagnostics.dynamics import DynamicProperties, dynamic_properties

    tests: list[Diagnostic] = []
    findings: list[Finding] = []
    properties, recursive, terms = DynamicProperties(), None, cointegration.error_correction_terms(fit)
    without_priors = data_alone(fit)
    term_roots = series_roots = pd.DataFrame(columns=unit_roots.COLUMNS)
    with _if_possible("long runs and step responses", findings):
        properties = dynamic_properties(fit.file, fit.binding.grid, fit.binding.model.spec.diagnostics.horizon)
    with _if_possible("tests for unit roots", findings):
        own_terms = terms if without_priors is fit else cointegration.error_correction_terms(without_priors)
        term_roots, tests, notes = cointegration.cointegration_tests(without_priors, own_terms)
        findings += notes
        if (series_roots := unit_roots.series_tests(fit, properties.series)).empty:
            findings.append(Finding("The series are too short or too many for tests of their unit roots.", "note"))
    with _if_possible("tests of stability", findings):
        recursive = stability.recursion(stacked) if stacked else None
        tests += stability.cusum_tests(without_priors, recursive)
        tests += stability.forecast_tests(without_priors)
    tables, dates = properties.tables(), pd.DataFrame(columns=breaks.COLUMNS)
    with _if_possible("tests for a break", findings):
        rows, dates = breaks.break_tests(without_priors, stacked)
        tests += rows
    if len(dates):
        tables["breaks"] = dates
    if terms:
        tables["error_correction"] = pd.concat([term.long() for term in terms], ignore_index=True)
    if roots := [table for table in (term_roots, series_roots) if len(table)]:
        tables["unit_roots"] = pd.concat(roots, ignore_index=True)
    if recursive:
        tables["recursive"] = recursive.table(fit)

    def parts() -> Sequence[Chart | Table]:
        from housecon.report.dynamics import dynamic_parts
        from housecon.report.stability import break_table, stability_charts, unit_root_tables

        charts = stability_charts(without_priors, recursive) if recursive else []
        stability_parts: list[Chart | Table] = [*charts, break_table(dates)]
        return [
            *dynamic_parts(tables, fit.file, headline=False),
            *stability_parts,
            *unit_root_tables(term_roots, series_roots),
        ]

    return FitAnalysis(tests, [*findings, *properties.findings], parts, tables)
