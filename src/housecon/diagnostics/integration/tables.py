"""The long runs as a table."""

import pandas as pd
from scipy import stats

from housecon.diagnostics.integration.analysis import PANEL, CointegrationAnalysis

COLUMNS = ["estimator", "region", "driver", "estimate", "std_error", "lower", "upper"]


def long_run_table(analysis: CointegrationAnalysis) -> pd.DataFrame:
    """Each region's ARDL long run, after the means over regions if there are several."""
    series, runs, rows = analysis.series, analysis.long_runs, []

    def add(estimator: str, region: str, driver: str, estimate: float, error: float, dof: int) -> None:
        margin = stats.t.isf(0.025, dof) * error
        rows.append([estimator, region, driver, estimate, error, estimate - margin, estimate + margin])

    for place, driver in enumerate(series.names[1:]) if series.is_panel else ():
        add("mean_group", PANEL, driver, *runs.mean_group(place), len(series.regions) - 1)
        # The regions' means absorb whatever is national, so a national driver has no effect of its own to estimate.
        if analysis.common_effects and series.regional[place + 1]:
            add("cce_mean_group", PANEL, driver, *analysis.common_effects.mean_group(place), len(series.regions) - 1)
    for region, estimates, errors in zip(series.regions, runs.estimates, runs.errors, strict=True):
        for driver, estimate, error in zip(series.names[1:], estimates, errors, strict=True):
            add("ardl", region, driver, estimate, error, runs.dof)
    return pd.DataFrame(rows, columns=COLUMNS)
