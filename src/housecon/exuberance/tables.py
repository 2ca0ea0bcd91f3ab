"""An analysis as the tables that are returned and saved."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.exuberance.analysis import ExuberanceAnalysis
from housecon.exuberance.critical import STATISTICS
from housecon.exuberance.series import SelectedSeries

PERCENTILES = (90, 95, 99)
_EPISODE_TYPES = {
    "series": str,
    "start": int,
    "peak": int,
    "end": int,
    "length": int,
    "direction": str,
    "ongoing": bool,
    "gsadf_rejects": bool,
    "root": float,
    "root_lower": float,
    "root_upper": float,
    "doubling_time": float,
}
_ROBUST_TYPES = {
    "series": str,
    **dict.fromkeys(("gsadf", *(f"gsadf_cv{p}" for p in PERCENTILES), "gsadf_p_value"), float),
    "rejects": bool,
    "period": int,
    **dict.fromkeys(("bsadf", "threshold", "bsadf_p_value"), float),
    "exuberant_now": bool,
    "direction": str,
}


def _dates(places: Array, selection: SelectedSeries) -> pd.Index:
    """Calendar positions as pandas periods, or as integers if the periods are only numbered."""
    return periods.to_pandas(selection.calendar[np.asarray(places, dtype=int)], selection.frequency)


def statistics(analysis: ExuberanceAnalysis) -> pd.DataFrame:
    rows = []
    for tested in analysis.series_and_panel:
        values, null, design = tested.statistics, tested.distribution, tested.design
        rows.append(
            {
                "series": tested.name,
                **values,
                **{f"{name}_cv{p}": null.critical_value(name, p / 100) for name in STATISTICS for p in PERCENTILES},
                **{f"{name}_p_value": null.p_value(name, values[name]) for name in STATISTICS},
                "observations": design and design.length,
                "lag": design and design.lag,
                "min_window": design and design.min_window,
                "false_alarm_rate": null.false_alarms,
            }
        )
    return pd.DataFrame(rows).astype(dict.fromkeys(("observations", "lag", "min_window"), "Int64"))


def sequences(analysis: ExuberanceAnalysis) -> pd.DataFrame:
    """BADF, BSADF and the threshold, from the end of each series' first window. An undefined value keeps its row."""
    earliest = min(one.series.first + one.design.first for one in analysis.measured)
    parts = [
        (tested, slice(tested.design.first if tested.design else earliest, None))
        for tested in analysis.series_and_panel
    ]
    return pd.DataFrame(
        {
            "series": np.repeat([t.name for t, _ in parts], [len(t.bsadf[dates]) for t, dates in parts]),
            "period": _dates(np.concatenate([t.positions[dates] for t, dates in parts]), analysis.selection),
            "badf": np.concatenate([t.badf[dates] for t, dates in parts]),
            "bsadf": np.concatenate([t.bsadf[dates] for t, dates in parts]),
            "threshold": np.concatenate([t.distribution.threshold[dates] for t, dates in parts]),
        }
    )


def episodes(analysis: ExuberanceAnalysis) -> pd.DataFrame:
    rows = [
        (
            *(tested.name, e.start, e.peak, e.end, e.length, "rising" if e.rising else "falling", e.ongoing),
            *(tested.rejects, e.root.estimate, e.root.lower, e.root.upper, e.root.doubling_time),
        )
        for tested in analysis.series_and_panel
        for e in tested.episodes
    ]
    table = pd.DataFrame(rows, columns=list(_EPISODE_TYPES)).astype(_EPISODE_TYPES)
    return table.assign(**{name: _dates(table[name], analysis.selection) for name in ("start", "peak", "end")})


def robust(analysis: ExuberanceAnalysis) -> pd.DataFrame:
    rows = [
        (
            *(one.signs.series.name, one.statistics["gsadf"]),
            *(one.distribution.critical_value("gsadf", p / 100) for p in PERCENTILES),
            *(one.p_value("gsadf"), one.rejects("gsadf"), one.positions[-1], one.bsadf[-1]),
            *(one.distribution.threshold[-1], one.p_value("bsadf"), one.exuberant_now, one.direction),
        )
        for one in analysis.robust
    ]
    table = pd.DataFrame(rows, columns=list(_ROBUST_TYPES)).astype(_ROBUST_TYPES)
    return table.assign(period=_dates(table["period"], analysis.selection))


def robust_sequences(analysis: ExuberanceAnalysis) -> pd.DataFrame:
    """The sign-based BSADF and its threshold, from the end of each series' first window of signs."""
    parts = [
        np.stack([one.positions, one.bsadf, one.distribution.threshold])[:, one.signs.design.first :]
        for one in analysis.robust
    ]
    places, bsadf, threshold = np.concatenate([np.empty((3, 0)), *parts], axis=1)
    names = np.repeat([one.signs.series.name for one in analysis.robust], [part.shape[1] for part in parts])
    dates = _dates(places, analysis.selection)
    return pd.DataFrame({"series": names.astype(str), "period": dates, "bsadf": bsadf, "threshold": threshold})


def sensitivity(analyses: Mapping[str, ExuberanceAnalysis]) -> pd.DataFrame:
    rows = [
        (
            *(tested.name, label, gsadf := tested.statistics["gsadf"], tested.distribution.p_value("gsadf", gsadf)),
            *(tested.rejects, len(tested.episodes), any(episode.ongoing for episode in tested.episodes)),
        )
        for label, analysis in analyses.items()
        for tested in analysis.series_and_panel
    ]
    return pd.DataFrame(rows, columns=["series", "variant", "gsadf", "p_value", "rejects", "episodes", "ongoing"])
