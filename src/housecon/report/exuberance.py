"""The report on exuberance: its pictures and tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import inf
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.errors import listing
from housecon.exuberance import sensitivity, tables
from housecon.exuberance.analysis import ExuberanceAnalysis, SeriesResult
from housecon.exuberance.dating import ROOT_ROWS, Episode
from housecon.exuberance.series import SelectedSeries
from housecon.report import data_age
from housecon.report.exuberance_findings import findings, percent
from housecon.report.exuberance_signs import sign_parts
from housecon.report.figures import BLUE, GREY, ORANGE, SKY, name_ticks, time_axis
from housecon.report.page import Chart, Page, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMELINE_ROWS = 60
_METHODS = {
    "monte-carlo": "Monte Carlo",
    "wild": "the wild bootstrap of Harvey et al. (2016)",
    "phillips-shi": "the wild bootstrap of Phillips and Shi (2020)",
    "cointegration": "Monte Carlo for cointegrating residuals",
}
_THRESHOLDS = {
    "sadf": "the critical value of SADF on the sample up to each date",
    "pointwise": "the critical value of BSADF at each date",
    "span": "the critical value of the highest BSADF in each monitoring span",
}


def exuberance_page(
    analysis: ExuberanceAnalysis, variants: Mapping[str, ExuberanceAnalysis], source: str, synthetic: bool
) -> Page:
    options, selection = analysis.options, analysis.selection
    lags, windows = (_range([getattr(one.design, key) for one in analysis.measured]) for key in ("lag", "min_window"))
    first, last = min(one.first for one in analysis.series), max(one.positions[-1] for one in analysis.series)
    subtitle = (
        f"{listing(selection.variables, 5)} in {source}, {selection.label(first)} to {selection.label(last)}. "
        f"Lag {lags}{f' by {str(options.lag).upper()}' * isinstance(options.lag, str)}, windows of at least "
        f"{windows} rows."
    )
    if options.reps:
        subtitle += f" Critical values by {_METHODS[options.critical]}: {options.reps:,} draws, seed {options.seed}."
    shown = _statistics(analysis), _episodes(analysis), *sign_parts(analysis), _sensitivity(analysis, variants)
    parts, end = [*_charts(analysis), *shown], data_age.if_dated(selection.label(last), selection.frequency)
    return Page("Exuberance tests", subtitle, findings(analysis, variants), parts, synthetic, data_end=end)


def _range(numbers: Sequence[int]) -> str:
    return f"{min(numbers)}{f' to {max(numbers)}' * (len(set(numbers)) > 1)}"


def _charts(analysis: ExuberanceAnalysis) -> list[Chart]:
    selection, panel, by_name = analysis.selection, analysis.panel, {one.name: one for one in analysis.series}

    def explained(tested: SeriesResult) -> str:
        return f"The threshold is {_THRESHOLDS[tested.rule.threshold]}, at {percent(tested.rule.significance)}."

    charts = [
        Chart(
            "BSADF against its threshold",
            lambda axes, name: draw_sequence(axes, by_name[name], selection),
            {name: one.caption for name, one in by_name.items()},
            explained(analysis.series[0]),
        )
    ]
    if panel and any(one.episodes for one in analysis.series):
        note = "In order of onset: each series' first rising episode, not counting isolated single periods."
        note += f" The first {_TIMELINE_ROWS} are shown." * (len(by_name) > _TIMELINE_ROWS)
        size = 7.6, 0.7 + 0.22 * min(len(by_name), _TIMELINE_ROWS)
        charts.append(
            Chart("Timeline of episodes", lambda axes, _: draw_timeline(axes, analysis), note=note, size=size)
        )
    if panel:
        draw = partial(draw_sequence, tested=panel, selection=selection)
        charts.append(Chart("The panel: mean BSADF", lambda axes, _: draw(axes), note=explained(panel)))
    return charts


def _bars(episodes: Sequence[Episode], positions: Array, rising: bool) -> list[tuple[float, float]]:
    """The left edge and width of each episode in one direction. A period is centred on its position."""
    step = float(np.median(np.diff(positions)))
    chosen = (episode for episode in episodes if episode.rising == rising)
    return [(positions[e.start] - step / 2, positions[e.end] - positions[e.start] + step) for e in chosen]


_DIRECTIONS = ((True, ORANGE, "rising episode"), (False, SKY, "falling episode"))


def draw_sequence(axes: "Axes", tested: SeriesResult, selection: SelectedSeries) -> None:
    positions = time_axis(axes, selection.calendar, selection.frequency)
    axes.plot(positions[tested.positions], tested.bsadf, color=BLUE, label="BSADF")
    axes.plot(positions[tested.positions], tested.distribution.threshold, "--", color=GREY, lw=1, label="threshold")
    for rising, colour, label in _DIRECTIONS:
        if bars := _bars(tested.episodes, positions, rising):
            limits = axes.dataLim.frozen()
            axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), fc=colour, alpha=0.28, label=label)
            axes.dataLim.set(limits)


def draw_timeline(axes: "Axes", analysis: ExuberanceAnalysis) -> None:
    def onset(tested: SeriesResult) -> tuple[list[float], bool]:
        """A sort key: the starts of the series' lasting rises, so that later episodes break ties."""
        starts = {episode.start for episode in tested.episodes}
        lasting = (e.start for e in tested.episodes if e.rising and (e.length > 1 or e.start + 2 in starts))
        return [*lasting, inf], not tested.episodes

    rows = sorted(analysis.series, key=onset)[:_TIMELINE_ROWS]
    positions = time_axis(axes, analysis.selection.calendar, analysis.selection.frequency)
    for rising, colour, label in _DIRECTIONS:
        bars = [(row, *bar) for row, one in enumerate(rows) for bar in _bars(one.episodes, positions, rising)]
        if bars:
            places, lefts, widths = zip(*bars, strict=True)
            axes.barh(places, widths, 0.62, lefts, color=colour, label=label)
    name_ticks(axes.yaxis, [one.caption for one in rows], _TIMELINE_ROWS)
    earliest = min(one.series.first + one.design.first for one in analysis.measured)
    axes.set(xlim=(positions[earliest - 1], 2 * positions[-1] - positions[-2]), ylim=(len(rows) - 0.4, -0.6))


def _statistics(analysis: ExuberanceAnalysis) -> Table:
    """The statistics, as in Table 3 of Yusupova et al. Critical values that all the series share go in the note."""
    numbers = tables.statistics(analysis)
    frame = pd.DataFrame({"Series": [one.caption for one in analysis.series_and_panel]})
    if isinstance(analysis.options.lag, str):
        frame["Lag"] = numbers["lag"]
    frame["ADF"], critical, formats = numbers["adf"], {}, {"ADF": ".2f"}
    for name in ("sadf", "gsadf"):
        heading, values = name.upper(), numbers[[f"{name}_cv{p}" for p in tables.PERCENTILES]]
        frame[heading], formats[heading], formats[f"p ({heading})"] = numbers[name], ".2f", ".4f"
        frame[" " * len(name)] = ["*" * sum(p <= a for a in (0.1, 0.05, 0.01)) for p in numbers[f"{name}_p_value"]]
        frame[f"p ({heading})"] = numbers[f"{name}_p_value"]
        critical[heading] = [" / ".join(f"{v:.2f}" for v in row if v == v) for row in values.to_numpy()]
    note = "Stars mark rejection at 10%, 5% and 1%."
    if not analysis.options.reps:
        frame, note = frame[[name for name in ("Series", "Lag", "ADF", "SADF", "GSADF") if name in frame]], ""
    elif len({one.distribution for one in analysis.series}) == 1:
        note += f" Critical values at those levels: SADF {critical['SADF'][0]}; GSADF {critical['GSADF'][0]}"
        note += f"; the panel, by sieve bootstrap, {critical['GSADF'][-1]}." if analysis.panel else "."
    else:
        frame["GSADF critical values"] = critical["GSADF"]
    return Table("Test statistics", frame, note, formats, headline=True)


def _episodes(analysis: ExuberanceAnalysis) -> Table:
    table, unit = tables.episodes(analysis), periods.UNITS[analysis.selection.frequency]
    intervals = zip(table["root_lower"], table["root_upper"], strict=True)
    frame = pd.DataFrame(
        {
            "Series": table["series"].map({one.name: one.caption for one in analysis.series_and_panel}),
            **{name.title(): table[name].astype(str) for name in ("start", "peak", "end")},
            "Length": table["length"],
            "Direction": table["direction"] + np.where(table["ongoing"], ", under way", ""),
            "GSADF rejects": table["gsadf_rejects"],
            "Root": table["root"],
            "95% interval": [f"{low:.3f} to {high:.3f}" if low == low else "" for low, high in intervals],
            "Doubling time": table["doubling_time"],
        }
    )
    note = (
        "The end is the last period above the threshold, and the peak is that of BSADF. The root is that of "
        f"y = a + root y(-1) from start to peak, reaching back if need be to have {ROOT_ROWS} rows. Its interval takes "
        f"those dates as given. The doubling time, in {unit}, is of the explosive part of the series, not of prices."
    )
    return Table("Episodes", frame, note, {"Root": ".3f", "Doubling time": ".1f"}, headline=not analysis.panel)


def _sensitivity(analysis: ExuberanceAnalysis, variants: Mapping[str, ExuberanceAnalysis]) -> Table:
    names = [one.name for one in analysis.series_and_panel] if variants and analysis.options.reps else []
    table = tables.sensitivity({"as run": analysis, **variants})
    p_values = table["p_value"].map("{:.3f}".format).where(~(table["p_value"] < 0.001), "<0.001")
    table["text"] = table["gsadf"].map("{:.2f}".format) + " (" + p_values + np.where(table["ongoing"], ") now", ")")
    text, rejects = (
        table.pivot(index="series", columns="variant", values=name).reindex(names)[["as run", *variants]]
        for name in ("text", "rejects")
    )
    flagged = rejects.ne(rejects["as run"], axis=0) & rejects.notna()
    text.insert(0, "Series", [one.caption for one in analysis.series_and_panel][: len(names)])
    note = (
        f"GSADF and its p-value, from {min(analysis.options.reps, sensitivity.REPS)} draws for each lag and window. "
        "A marked cell reverses the verdict; 'now' means that an episode is under way at the series' last date."
    )
    return Table("The verdict at other lags and windows", text, note, flagged=flagged)
