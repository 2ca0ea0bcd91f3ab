"""Spatial tests and maps, for any fit to a cross-section of areas that has weights or boundaries."""

from dataclasses import replace
from typing import TYPE_CHECKING

from housecon.api.methods import FitAnalysis
from housecon.estimators.regression import Regression
from housecon.findings import Finding

if TYPE_CHECKING:
    from housecon.spatial.likelihood import SpatialMlFit


def with_spatial_tests(fit: "Regression | SpatialMlFit", analysis: FitAnalysis) -> FitAnalysis:
    """``analysis`` with the tests for spatial dependence and the maps, if the fit is of one cross-section."""
    grid, model = fit.binding.grid, fit.binding.model
    has_boundaries = bool(model.boundaries or model.spec.boundaries)
    if not (model.spec.weights or has_boundaries):
        return analysis
    if grid.frequency != "undated" or len(fit.binding.blocks) > 1:
        note = [Finding("There are no maps: they need one equation on one cross-section of areas.", "note")]
        return replace(analysis, findings=[*analysis.findings, *note * has_boundaries])
    from housecon.report.maps import atlas
    from housecon.report.spatial import fit_parts
    from housecon.spatial.dependence import dependence

    found, maps = dependence(fit), atlas(grid, list(fit.residuals["region"]), model.boundaries)
    return replace(
        analysis,
        diagnostics=[*analysis.diagnostics, *found.diagnostics],
        findings=[*analysis.findings, *found.findings, *maps.findings],
        parts=lambda: fit_parts(fit, found, maps),
    )
