"""Pictures and tables of long runs, adjustment and step responses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.diagnostics.dynamics import MEAN, Stability
from housecon.report.page import Chart, Table, filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
"""The most step responses that are drawn. The report of an estimate, which has much else, draws a third as many."""
_HEADINGS = {
    "equation": "Equation",
    "region": "Region",
    "variable": "Variable",
    "driver": "Driver",
    "estimate": "Long run",
    "std_error": "Std. error",
    "speed": "Speed",
    "half_life": "Half-life",
    "largest_root": "Largest root",
    "stability": "Stability",
    "cycles": "Cycles",
    "long_run_found": "Long run found",
    "lower": "95% from",
    "upper": "to",
    "warning": "Warning",
}
_HELD = "A driver rises by one, in all regions if it has them, and stays there; the other drivers are held."


def _shown(frame: pd.DataFrame) -> pd.DataFrame:
    return filled(frame).rename(columns=_HEADINGS)


def _about_errors(file: CoefficientFile) -> str:
    if not file.covariance:
        return "There are no errors or bands, because the file has no covariances."
    two_steps = file.facts.covariance_correction is not None
    both = " They allow for the error of the long run that was fitted first." * two_steps
    return f"Errors are by the delta method.{both}"


def dynamic_parts(tables: Mapping[str, pd.DataFrame], file: CoefficientFile, *, headline: bool) -> list[Chart | Table]:
    if "adjustment" not in tables:
        return []
    adjustment, steps, note = tables["adjustment"], _paths(tables["step_responses"]), f"{_HELD} {_about_errors(file)}"
    levels = _once_if_alike(tables["long_run"][tables["long_run"]["estimate"] != 0], adjustment)
    meaning = (
        "Speed is the share of a gap that one period closes; in an error-correction equation its t ratio does not have "
        "the usual distribution. The half-life, in periods, allows for every lag and for any ripple between regions. "
        "It means little unless a long run is found: that is, unless a unit root in the gap is rejected at 5%, in "
        "regions that share a speed by one test of them all. A gap that cycles back has the half-life of its envelope."
    )
    flagged = pd.DataFrame({"Stability": adjustment["stability"].to_numpy() == Stability.EXPLOSIVE})
    small = len(levels) <= 40
    return [
        *_response_chart(steps, tables["long_run"], note, MOST_PANELS if headline else MOST_PANELS // 3),
        Table("Long-run solutions", _shown(levels), f"{note} Zeros are left out.", headline=small, folded=not small),
        Table("Adjustment", _shown(adjustment), meaning, {"Half-life": ".1f"}, headline=headline, flagged=flagged),
        Table("Responses by period", _shown(_by_period(steps)), _HELD, headline=headline, folded=not headline),
    ]


def _once_if_alike(levels: pd.DataFrame, adjustment: pd.DataFrame) -> pd.DataFrame:
    """One row for a long run that is the same in all of an equation's regions."""
    groups = levels.groupby(["equation", "driver"], sort=False)["estimate"]
    regions = levels["equation"].map(adjustment["equation"].value_counts())
    alike = np.isclose(groups.transform("min"), groups.transform("max"), rtol=1e-9, atol=0)
    alike &= ((groups.transform("size") == regions) & (regions > 1)).to_numpy()
    return levels.assign(region=levels["region"].mask(alike, "all")).drop_duplicates(["equation", "region", "driver"])


@dataclass(frozen=True, eq=False)
class _Paths:
    """The step responses, with a row for each path and a column for each period."""

    keys: pd.DataFrame
    values: dict[str, Array]
    warnings: Array
    overall: Array
    """The rows to show: the mean over regions for a variable that has one, and otherwise the variable's own path."""


def _paths(steps: pd.DataFrame) -> _Paths:
    length = int(steps["period"].max()) + 1 if len(steps) else 1
    keys = steps[["equation", "region", "variable", "driver"]].iloc[::length].reset_index(drop=True)
    warnings = steps["warning"].to_numpy().reshape(-1, length)
    values = {c: steps[c].to_numpy(float).reshape(-1, length) for c in ("response", "std_error", "lower", "upper")}
    regions, variables = keys["region"].to_numpy(), keys["variable"].to_numpy()
    overall = np.flatnonzero((regions == MEAN) | ~np.isin(variables, variables[regions == MEAN]))
    return _Paths(keys, values, warnings, overall)


def _by_period(paths: _Paths) -> pd.DataFrame:
    responses = paths.values["response"][paths.overall]
    last = responses.shape[1] - 1
    shown = {str(period): responses[:, period] for period in (*range(6), 10, 20, last) if period <= last}
    return pd.concat([paths.keys.iloc[paths.overall], pd.DataFrame(shown, paths.overall)], axis=1)


def _response_chart(paths: _Paths, levels: pd.DataFrame, note: str, most: int) -> list[Chart]:
    from housecon.report.figures import BLUE, GREY, ORANGE, SKY, rule

    response, error = paths.values["response"], paths.values["std_error"]
    equations, regions, variables, drivers = keys = paths.keys.to_numpy().T
    moving = [row for row in paths.overall if np.nan_to_num(response[row]).any()]
    if not moving:
        return []
    # Choose by the largest t ratio, taking every equation's best response before any equation's second best.
    t_ratios = pd.Series(np.nan_to_num(np.abs(response / error))[moving].max(axis=1), moving)
    turn = t_ratios.groupby(equations[moving]).rank(method="first", ascending=False)
    chosen = sorted(turn.sort_values(kind="stable").index[:most])
    long_runs = {tuple(row[:4]): row[4] for row in levels.to_numpy()}
    time = np.arange(response.shape[1])

    def draw(axes: "Axes", panel: str) -> None:
        row = int(panel)
        rule(axes, 0, color=GREY, linewidth=0.6)
        if (known := np.isfinite(error[row])).any():
            band = [np.where(known, paths.values[edge][row], response[row]) for edge in ("lower", "upper")]
            axes.fill_between(time, *band, color=SKY, alpha=0.3, linewidth=0, label="95% band")
        if regions[row] == MEAN:
            each = response[(variables == variables[row]) & (drivers == drivers[row]) & (regions != MEAN)]
            x, y = np.append(time, np.nan), np.pad(each, ((0, 0), (0, 1)))  # one line, broken between regions
            axes.plot(np.tile(x, len(each)), (y + 0 * x).ravel(), color=GREY, linewidth=0.5, label="Each region")
        elif (key := tuple(keys[:, row])) in long_runs:
            rule(axes, long_runs[key], color=ORANGE, linestyle="--", linewidth=0.9, label="Long run")
        axes.plot(time, response[row], color=BLUE, label="Response")
        axes.locator_params(nbins=4)
        axes.locator_params("x", integer=True)

    panels = {str(row): f"{variables[row]} to {drivers[row]}" for row in chosen}
    more = f" {len(chosen)} of {len(moving)} are drawn; step_responses.csv has all." * (len(chosen) < len(moving))
    mean = " With several regions, the response and its band are of their mean." * (MEAN in regions)
    warnings = dict.fromkeys(part for text in paths.warnings[chosen].ravel() if text for part in text.split("; "))
    warned = f" Warning: {'; '.join(warnings)}." * bool(warnings)
    caption = f"By periods since the step. {note}{mean}{more}{warned}"
    return [Chart("Step responses", draw, panels, caption, shared=False)]
