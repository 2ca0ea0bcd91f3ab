"""The pictures that several answers share."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.data.periods import Frequency
from housecon.report.briefing.tiles import short_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_ranges(rows: pd.DataFrame, kind: str | None, labels: tuple[str, str, str], axes: "Axes", _: str) -> None:
    """A dot for each region's ``value``, highest first, on a bar from ``low`` to ``high``.

    ``labels`` are those of the dot, the bar and the axis.
    """
    from housecon.report.figures import BLUE, GREY, name_ticks

    rows, places = rows.sort_values("value", kind="stable"), np.arange(len(rows))
    axes.plot(rows["value"], places, "o", color=BLUE, markersize=4.5, label=labels[0])
    if rows["low"].notna().all():
        axes.barh(places, rows["high"] - rows["low"], 0.6, rows["low"], color=BLUE, alpha=0.2, label=labels[1])
    axes.axvline(0, color=GREY, linewidth=0.8)
    name_ticks(axes.yaxis, [short_name(code, kind) for code in rows.index], 20)
    axes.use_sticky_edges = False
    axes.margins(x=0.05, y=0.03)
    axes.set_xlabel(labels[2])


def draw_lines(
    lines: pd.DataFrame, band: pd.DataFrame | None, frequency: Frequency, units: str, axes: "Axes", _: str
) -> None:
    """Draw each column against its index of period numbers, the last in blue. ``band`` has the ends of a 90% range."""
    from housecon.report.figures import BLUE, GREY, rule, time_axis

    if band is not None and band.notna().all(axis=None):
        low, high = band.to_numpy().T
        time = time_axis(axes, band.index.to_numpy(), frequency)
        axes.fill_between(time, low, high, color=BLUE, alpha=0.2, linewidth=0, label="90% range")
    for name, values in lines.items():
        colour, known = BLUE if name == lines.columns[-1] else GREY, values.dropna()
        time = time_axis(axes, known.index.to_numpy(), frequency)
        axes.plot(time, known, color=colour, label=str(name) if lines.shape[1] > 1 else None)
    if lines.min(axis=None) <= 0 <= lines.max(axis=None):
        rule(axes, 0, color=GREY, linewidth=0.6)
    axes.set_ylabel(units)
