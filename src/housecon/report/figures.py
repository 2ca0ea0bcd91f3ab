"""The one figure style, and the two ways that a chart is drawn: an image a panel, or a figure for a notebook."""

import pickle
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import ceil
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, ScalarFormatter

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.report import chart_data, svg
from housecon.report.page import Chart

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
SKY, YELLOW, GREY = "#56b4e9", "#e69f00", "#6b7280"
MAX_PANELS = 36
_PANEL, _SINGLE = (3.3, 2.1), (6.4, 3.4)
_STYLE: Any = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, YELLOW, GREY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": svg.EDGE,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.01,
    "grid.color": svg.GRID,
    "font.size": 9,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "xtick.color": svg.INK,
    "ytick.color": svg.INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "housecon",
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
}


@dataclass(frozen=True)
class Rendered:
    images: Sequence[tuple[str, bytes]]
    """Each panel's caption and SVG."""
    legend: Sequence[tuple[str, str, str]]
    """Each entry's label, colour and shape: solid, dashed, point or area."""
    data: chart_data.ChartData


def time_axis(axes: Axes, numbers: Array, frequency: Frequency) -> Array:
    """The positions of periods on ``axes``, whose ticks are set to name whole periods."""
    positions = periods.in_years(numbers, frequency)
    axes.xaxis.set_major_locator(chart_data.PeriodLocator(frequency))
    return positions


def rule(axes: Axes, level: float, **style: Any) -> None:
    """Draw a horizontal line across the panel. ``axhline`` is slower, as it rescales the axes on each call."""
    axes.add_artist(Line2D([0, 1], [level, level], transform=axes.get_yaxis_transform(), **style))
    axes.update_datalim([(0, level)], updatex=False)


def name_ticks(axis: Axis, names: Iterable[str], most: int = 60) -> None:
    """Put these names at 0, 1, 2..., thinned to ``most``. ``set_ticks`` would make a costly object for each."""
    names = list(names)
    labels = [name if len(name) <= 44 else f"{name[:21]}\u2026{name[-22:]}" for name in names]
    step = max(ceil(len(labels) / most), 1)
    axis.set_major_locator(chart_data.NameLocator(names, step))
    axis.set_major_formatter(FixedFormatter(labels[::step]))


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text, in its own fonts
        yield


def _label_synthetic(figure: Figure, synthetic: bool) -> None:
    if synthetic:
        figure.text(0.995, 0.995, svg.SYNTHETIC, ha="right", va="top", size=7, color=svg.ALERT)


def render(chart: Chart, synthetic: bool, private: bool = False) -> Rendered:
    """An image for each panel, so that the browser can flow them to its width.

    Shared panels are all drawn on one set of axes, which gives them their common scale, and then shown in turn.
    """
    keys = list(chart.panels)[:MAX_PANELS]
    images: list[tuple[str, bytes]] = []
    legend, spare, data = {}, None, chart_data.ChartData(private)
    with _styled():
        for group in [keys] if chart.shared else [[key] for key in keys]:
            figure = spare or _blank(chart.size or (_PANEL if len(keys) > 1 else _SINGLE))
            axes, drawn = figure.gca(), {}
            for key in group:
                before = set(axes.get_children())
                axes.set_prop_cycle(None)
                chart.draw(axes, key)
                drawn[key] = [artist for artist in axes.get_children() if artist not in before]
                data.read(chart.panels[key], axes, drawn[key])
            for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
                legend[label] = _swatch(handle)
            everything = [artist for artists in drawn.values() for artist in artists]
            plain = svg.is_plain(figure, axes, everything)
            made = svg.panels(figure, axes, drawn.values(), synthetic) if plain else _in_full(figure, drawn, synthetic)
            images += zip((chart.panels[key] for key in group), map(svg.trimmed, made), strict=True)
            spare = figure if plain and not chart.shared and _emptied(axes, everything) else None
    return Rendered(images, [(label, *look) for label, look in legend.items()], data)


@cache
def _template() -> bytes:
    figure = Figure(dpi=svg.DPI)
    axes = figure.gca()
    # Ticks are half of a copy's cost. Most panels need none, and matplotlib makes them again when they are used.
    for axis, ticks in product((axes.xaxis, axes.yaxis), ("majorTicks", "minorTicks")):
        vars(axis).pop(ticks, None)
    return pickle.dumps(figure)


def _blank(size: tuple[float, float]) -> Figure:
    """Empty axes in the house style. Copying them costs a fraction of building them."""
    figure: Figure = pickle.loads(_template())
    figure.set_size_inches(size)
    return figure


def _emptied(axes: Axes, artists: Sequence[Artist]) -> bool:
    """Clear the axes for the next panel, which is far cheaper than new ones. False if labels on them prevent reuse."""
    for artist in artists:
        artist.remove()
    axes.containers.clear()
    axes.relim()
    axes.set_autoscale_on(True)
    numbered = all(type(axis.get_major_formatter()) is ScalarFormatter for axis in (axes.xaxis, axes.yaxis))
    return numbered and not (axes.get_xlabel() or axes.get_ylabel() or axes.yaxis_inverted())


def _in_full(figure: Figure, drawn: Mapping[str, Sequence[Artist]], synthetic: bool) -> Iterator[bytes]:
    figure.tight_layout(pad=0.4, rect=(0, 0, 1, 0.96 if synthetic else 1))
    figure.set_layout_engine(None)
    _label_synthetic(figure, synthetic)
    for key in drawn:
        for other, artists in drawn.items():
            for artist in artists:
                artist.set_visible(other == key)
        yield svg.whole(figure)


def _swatch(handle: Any) -> tuple[str, str]:
    artist: Artist = handle if isinstance(handle, Artist) else handle[0]
    if isinstance(artist, Line2D):
        shape = {"-": "solid", "None": "point"}.get(str(artist.get_linestyle()), "dashed")
        return to_hex(artist.get_color()), shape
    colour = artist.get_facecolor()  # type: ignore[attr-defined]
    if isinstance(artist, Collection):
        colour = colour[0] if len(colour) else artist.get_edgecolor()[0]
    return to_hex(colour, keep_alpha=True), "area"


def figure(chart: Chart, synthetic: bool) -> Figure:
    """The whole chart as one pyplot figure."""
    from matplotlib import pyplot

    keys = list(chart.panels)[:MAX_PANELS]
    columns = min(len(keys), 4 if len(keys) > 9 else 3)
    rows, (width, height) = ceil(len(keys) / columns), chart.size or (_PANEL if len(keys) > 1 else _SINGLE)
    with _styled():
        whole, grid = pyplot.subplots(
            rows,
            columns,
            figsize=(width * columns, height * rows + 0.7),
            layout="constrained",
            sharex=chart.shared,
            sharey=chart.shared,
            squeeze=False,
        )
        legend: dict[str, Artist] = {}
        for index, axes in enumerate(grid.flat):
            if index >= len(keys):
                grid.flat[index - columns].tick_params(labelbottom=True)
                axes.remove()
                continue
            chart.draw(axes, keys[index])
            for axis in (axes.xaxis, axes.yaxis):
                axis.get_major_ticks()  # made now, in the house style, and not when the caller draws the figure
            axes.set_title(chart.panels[keys[index]], loc="left", size=9, weight="bold")
            legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
        whole.suptitle(chart.title, x=0.01, ha="left", weight="bold")
        if legend:
            whole.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=min(len(legend), 4))
        _label_synthetic(whole, synthetic)
    return whole
