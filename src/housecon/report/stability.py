"""Pictures of recursive estimates and CUSUM, and the tables of unit-root tests."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.diagnostics.stability import CUSUM_5, RecursiveEstimates, cusum_path
from housecon.estimators.regression import Regression
from housecon.report.chart_data import name_areas
from housecon.report.figures import BLUE, GREY, ORANGE, SKY, rule, time_axis
from housecon.report.page import Chart, Table, filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 4
_HEADINGS = {
    "series": "Series",
    "region": "Region",
    "form": "Form",
    "lags": "Lags",
    "regressors": "Regressors",
    "statistic": "ADF",
    "critical_5": "5% value",
    "p_value": "p",
    "stationary": "Stationary",
}
_FORMATS = {"Lags": ".0f", "ADF": ".2f", "5% value": ".2f", "p": ".3f"}


def stability_charts(fit: Regression, recursive: RecursiveEstimates) -> list[Chart]:
    grid, names = fit.binding.grid, fit.system.names
    paths = [cusum_path(column) / CUSUM_5 for column in recursive.residuals.T]
    # Drop the first fifth of the estimates: they rest on very few periods, and would dominate the scale.
    known = np.isfinite(recursive.estimates)
    settled = known & (known.cumsum(axis=0) > known.sum(axis=0) / 5)
    estimates, errors = (np.where(settled, table, np.nan) for table in (recursive.estimates, recursive.errors))
    final = fit.numbers.solution.theta
    strayed = np.nan_to_num(np.abs(estimates - final) / np.where(errors > 0, errors, np.nan)).max(axis=0)
    chosen = sorted(np.argsort(-strayed)[:MOST_PANELS])

    def draw_recursive(axes: "Axes", name: str) -> None:
        column, time = names.index(name), time_axis(axes, grid.periods, grid.frequency)
        path, reach = estimates[:, column], 2 * errors[:, column]
        axes.fill_between(time, path - reach, path + reach, color=SKY, alpha=0.3, lw=0, label="Two standard errors")
        rule(axes, final[column], color=ORANGE, linestyle="--", linewidth=0.9, label="Whole sample")
        axes.plot(time, path, color=BLUE, label="Sample ending then")
        axes.locator_params("y", nbins=4)

    def draw_cusum(axes: "Axes", _: str) -> None:
        time = time_axis(axes, grid.periods, grid.frequency)
        for edge in (-1, 1):
            rule(axes, edge, color=GREY, linestyle="--", linewidth=0.9, label="5% boundary")
        for label, path in zip(fit.system.labels, paths, strict=True):
            sizes = np.nan_to_num(np.abs(path))
            colour, meaning = (ORANGE, "Crosses it") if sizes.max() > 1 else (BLUE, "Stays inside")
            name_areas(axes.plot(time, path, color=colour, linewidth=0.9, label=meaning)[0], [label])
            if sizes.max() > 1 and len(paths) > 1:
                axes.annotate(label, (time[sizes.argmax()], path[sizes.argmax()]), size=7, ha="right")

    note = "Those that stray furthest from their final values; recursive.csv has all. " * (len(names) > len(chosen))
    note += "The error variances are those of the whole sample."
    note += " The equations are nonlinear, so these are one step from the final estimates." * (not fit.system.linear)
    charts = [Chart("Recursive estimates", draw_recursive, {names[c]: names[c] for c in chosen}, note, shared=False)]
    note = "Each equation's cumulated one-step errors, as a share of the boundary."
    return charts + [Chart("CUSUM", draw_cusum, note=note, size=(6.4, 2.6))] * bool(np.isfinite(paths).any())


def unit_root_tables(terms: pd.DataFrame, series: pd.DataFrame) -> list[Table]:
    def shown(frame: pd.DataFrame) -> pd.DataFrame:
        return filled(frame).rename(columns=_HEADINGS)

    null = "The null is a unit root. The verdict uses MacKinnon's critical value for the sample size; p is asymptotic."
    allowance = "Both allow for the fitted trend and the stochastic regressors, and p is tabulated for up to five."
    return [
        Table("Error-correction terms", shown(terms), f"{null} {allowance}", _FORMATS, folded=len(terms) > 30),
        Table("Unit roots of the series", shown(series.drop(columns="regressors")), null, _FORMATS, folded=True),
    ]


def break_table(dates: pd.DataFrame) -> Table:
    headings = ["Equation", "Likeliest date", "Sup-Wald", "5% value", "p", "Coefficients"]
    note = (
        "The date is the first period after the break, and means nothing unless the test rejects. The critical values "
        "are simulated for each equation's own regressors."
    )
    formats = {"Sup-Wald": ".1f", "5% value": ".1f", "p": ".3f"}
    frame = filled(dates.set_axis(headings, axis=1))
    return Table("A break at an unknown date", frame, note, formats, folded=len(dates) > 30)
