"""The spatial family: regressions with a spatial lag of the left side."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.api.data import Data, as_vintage
from housecon.api.methods import FitAnalysis, regression
from housecon.api.methods.cross_section import with_spatial_tests
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Panel
from housecon.errors import listing
from housecon.estimators.regression import Regression
from housecon.findings import Finding
from housecon.language.model import Model
from housecon.language.panel_choice import panel_for
from housecon.report import spatial as report
from housecon.report.page import Chart, Table
from housecon.spatial import reduced_form
from housecon.spatial.dependence import likelihood_measures
from housecon.spatial.fitting import fit_spatial
from housecon.spatial.impacts import impacts, overlapping, terms_of
from housecon.spatial.likelihood import SpatialMlFit
from housecon.spatial.multiplier import Multiplier


def fit(model: Model, panel: Panel) -> Regression | SpatialMlFit:
    return fit_spatial(model, panel)


def analyse(fit: Regression | SpatialMlFit) -> FitAnalysis:
    if isinstance(fit, Regression):
        analysis = regression.analyse(fit)
    else:
        analysis = with_spatial_tests(fit, FitAnalysis(likelihood_measures(fit)))
    binding, (block,) = fit.binding, fit.binding.blocks
    lag = reduced_form.find_lag(block.equation)
    assert lag, "fit_spatial refuses an equation with no spatial lag"
    analysis = replace(analysis, predict=lambda data: _predict(fit.file, data))
    grid, findings = binding.grid.at(fit.file.values), list(analysis.findings)
    weights, rho = reduced_form.among(grid, lag.weights, block.rows), lag.strength(grid)
    multiplier = Multiplier(weights) if isinstance(fit, Regression) else fit.multiplier
    if not multiplier.is_stable(rho):
        text = f"With {rho:.4g} on the spatial lag, spillovers do not die away, so there are no impacts or predictions."
        return replace(analysis, findings=[*findings, Finding(f"{text} Look to the instruments, or use spatial-ml.")])
    predicted = multiplier.solve(rho, block.take(grid.full(lag.rest)))
    tables = {"predictions": fit.residuals[["region", "actual"]].assign(predicted=predicted)}
    if terms := terms_of(lag, binding):
        tables["impacts"] = impacts(terms, lag, multiplier, binding, fit.file)
        if shared := overlapping(terms):
            text = "Each impact holds the other regressors fixed, so none is the whole effect of such a variable."
            findings.append(Finding(f"More than one regressor holds {listing(shared)}. {text}"))
    else:
        findings.append(Finding("There are no impacts: they need common coefficients times regressors.", "note"))
    spread = multiplier.solve(rho, np.ones(multiplier.size)).mean()
    text = f"The spatial lag has a coefficient of {rho:.3f}, so a change common to all areas is multiplied by"
    findings.append(Finding(f"{text} {spread:.2f}.", "answer"))

    def parts() -> Sequence[Chart | Table]:
        return [*analysis.parts(), *report.spillover_parts(tables)]

    return replace(analysis, findings=findings, parts=parts, tables={**analysis.tables, **tables})


def _predict(file: CoefficientFile, data: Data) -> pd.DataFrame:
    """The reduced form on new data. Findings on gaps in the data become warnings, as the table cannot hold them."""
    form = reduced_form.ReducedForm(file, panel_for(file.resolved, as_vintage(data)))
    for finding in (finding for finding in form.findings if finding.level == "warning"):
        warnings.warn(finding.text, stacklevel=4)
    return form.predict().rename_axis("region").rename("predicted").reset_index()
