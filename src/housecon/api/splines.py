"""Support for splines: clearer messages when one is not identified, and each one's path with its confidence band."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.api import methods
from housecon.coefficients import inference
from housecon.data import periods
from housecon.data.dataset import NATIONAL, Panel
from housecon.errors import NumericalError
from housecon.estimators import splines
from housecon.estimators.fit import Fit
from housecon.estimators.least_squares import NotIdentifiedError
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.model import Model
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.report.page import Chart, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fit_with_splines(model: Model, panel: Panel) -> Fit:
    """The family's fit. If it fails on account of a spline, the error says how."""
    try:
        return methods.family(model).fit(model, panel)
    except (NotIdentifiedError, NumericalError):
        if splines.names(model):
            splines.check_identified(model, panel)
        raise


def _path(fit: Fit, root: Node) -> pd.DataFrame:
    """A spline's value by period and region, with delta-method errors and a pointwise 95% band."""
    file, parameters = fit.file, fit.binding.model.parameters
    grid, (names, covariance) = fit.binding.grid.at(file.values), file.full_uncertainty()
    slopes = {
        family: grid.full(derivative(root, nodes.coefficient(family))) for family in nodes.leaves([root], "coefficient")
    }
    regions = [r for r in grid.regions if r in fit.binding.regions] if grid.is_regional(root) else [NATIONAL]
    tables = []
    for region in regions:
        column, gradient = grid.regions.index(region) if region else 0, np.zeros((len(grid.periods), len(names)))
        used = {name: family for family in slopes if (name := parameters.name(family, region)) and name in names}
        for name, family in used.items():
            gradient[:, names.index(name)] = slopes[family][:, column]
        error = np.sqrt([inference.propagate(row[None], covariance).item() for row in gradient])
        value = grid.full(root)[:, column]
        margin = inference.critical_value(inference.degrees_of_freedom(file, used)) * error
        labels = {"period": periods.labels(grid.periods, grid.frequency), "region": region}
        numbers = {"estimate": value, "std_error": error, "lower": value - margin, "upper": value + margin}
        tables.append(pd.DataFrame(labels | numbers))
    return pd.concat(tables, ignore_index=True)


def _chart(fit: Fit, name: str, root: Node, knots: Sequence[int], path: pd.DataFrame) -> Chart:
    from housecon.report.figures import BLUE, GREY, rule, time_axis

    grid = fit.binding.grid

    def draw(axes: "Axes", region: str) -> None:
        rows, time = path[path["region"] == region], time_axis(axes, grid.periods, grid.frequency)
        marked = np.isin(grid.periods, knots)
        rule(axes, 0, color=GREY, linewidth=0.6)
        axes.fill_between(time, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0, label="95% band")
        axes.plot(time, rows["estimate"], color=BLUE, label="Estimate")
        axes.plot(time[marked], rows["estimate"][marked], ".", color=BLUE, label="Knots")

    label = fit.binding.model.spec.labels.get(name, "")
    note = "The band is for each period alone. It takes the knots' dates as known, and closes where a value is imposed."
    families = nodes.leaves([root], "coefficient")
    used = [row.name for row in fit.file.coefficients if family_of(row.name) in families]
    if warnings := inference.warnings_for_bands(fit.file, used):
        note += f" It shares the knots' warnings: {'; '.join(warnings)}."
    return Chart(f"{name}: {label}" if label else name, draw, {r: r for r in path["region"].unique()}, note)


def with_splines(fit: Fit, analysis: methods.FitAnalysis) -> methods.FitAnalysis:
    """The analysis with a chart of each estimated spline before its other parts, and the table ``splines``."""
    model, grid = fit.binding.model, fit.binding.grid
    if not grid.dated or not (names := splines.names(model)):
        return analysis
    paths = {name: _path(fit, root) for root, name in names.items()}
    knots = {
        name: [periods.locate(k, grid.frequency) for k in model.scope.splines[root].knots]
        for root, name in names.items()
    }
    flat = [
        Finding(
            f"{name} is flat from its last knot, {periods.label(dates[-1], grid.frequency)}, by assumption.", "note"
        )
        for name, dates in knots.items()
    ]

    def parts() -> Sequence[Chart | Table]:
        return [*(_chart(fit, name, root, knots[name], paths[name]) for root, name in names.items()), *analysis.parts()]

    table = pd.concat(paths, names=["name", None]).reset_index("name").reset_index(drop=True)
    return replace(
        analysis, findings=[*analysis.findings, *flat], parts=parts, tables={**analysis.tables, "splines": table}
    )
