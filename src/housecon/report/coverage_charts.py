"""The pictures of what a panel covers."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.periods import Frequency
from housecon.data.vintage.coverage import Coverage
from housecon.errors import listing
from housecon.report.page import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS, _MOST_PANELS, _MOST_DRAWN, _MOST_LABELS, _MOST_LINES = 60, 12, 6, 20, 20
_MOST_MARKS = 2000
"""With more marks than this, a layer is drawn as a bitmap, to keep the report small."""
_ROW, _HALF = 0.17, 0.38
"""The height of a row in inches, and the share of it that half a bar takes."""
_FILLS = {"some areas": "#dbeaf5", "values": "#8fc1e3", "suppressed": "#f2c14e", "gap": "#d55e00", "missing": "#d55e00"}
_POINTS: dict[str, dict[str, Any]] = {
    "splice": {"marker": "D", "color": "#111827", "ms": 3.5, "ls": "none"},
    "jump": {"marker": "o", "color": "#db2777", "ms": 3, "ls": "none"},
}

Layers = dict[str, Array]
"""For each kind of mark, an array of runs. A run is a row of the picture, a first period and a last period."""
_NONE = np.zeros((0, 3), dtype=int)


def charts(covered: Sequence[Coverage], suffix: str) -> Iterator[Chart]:
    """The charts of one panel. ``suffix`` ends each title, to tell one panel's charts from another's."""
    by_frequency: dict[Frequency, list[Coverage]] = defaultdict(list)
    for item in covered:
        by_frequency[item.variable.frequency].append(item)
    for frequency, items in by_frequency.items():
        ending = f", {frequency}" * (len(by_frequency) > 1) + suffix
        if not periods.is_dated(frequency) or len({n for item in items for n in item.numbers[[0, -1]]}) == 1:
            yield _counts(items, ending)
            continue
        yield _by_series(items, ending)
        places = dict.fromkeys(item.variable.geography for item in items if item.variable.geography)
        for place in places:
            alike = [item for item in items if item.variable.geography == place]
            yield _by_region(alike, f", {place}" * (len(places) > 1) + ending)
    marked = [item for item in covered if item.jumps.any() or item.splices.any()]
    dated = [item for item in covered if item.variable.frequency != "rows" and len(item.numbers) > 1]
    dated = [item for item in dated if not item.variable.levels]
    if len(dated) <= _MOST_DRAWN and dated:
        yield _values(dated, f"The series{suffix}")
    elif marked:
        yield _values(marked, f"Series with jumps or splices{suffix}")


def _runs(mask: Array, numbers: Array, rows: Array) -> Array:
    """The unbroken stretches in each column of ``mask``."""
    linked = np.zeros((mask.shape[0] + 1, mask.shape[1]), dtype=bool)
    linked[1:-1] = mask[1:] & mask[:-1] & (np.diff(numbers) == 1)[:, None]
    columns, starts = np.nonzero((mask & ~linked[:-1]).T)
    return np.column_stack([rows[columns], numbers[starts], numbers[np.nonzero((mask & ~linked[1:]).T)[1]]])


def _gaps(item: Coverage, rows: Array) -> Array:
    """The runs of missing periods that lie between runs of values or of suppressed cells."""
    if not item.gaps.any():
        return _NONE
    known = _runs(item.present | item.suppressed, item.numbers, np.arange(len(rows)))
    columns, starts, stops = known[1:, 0], known[:-1, 2] + 1, known[1:, 1] - 1
    inside = (columns == known[:-1, 0]) & (starts > item.first[columns]) & (stops < item.last[columns])
    return np.column_stack([rows[columns], starts, stops]).compress(inside & (item.gaps[columns] > 0), axis=0)


def _layers(item: Coverage, rows: Array, *, merged: bool = False) -> Layers:
    """One series' marks. ``rows`` gives each region's row. If ``merged`` into one row, any region's flaws show."""
    present, suppressed = item.present, item.suppressed
    some = np.zeros_like(present[:, :1])
    if merged:
        present, suppressed = np.c_[present.all(axis=1)], np.c_[suppressed.any(axis=1)]
        some = item.present.any(axis=1, keepdims=True) & ~present
    masks = {"some areas": some, "values": present, "suppressed": suppressed}
    layers = {name: _runs(mask, item.numbers, rows) for name, mask in masks.items()}
    if item.variable.frequency == "daily":
        spans = np.column_stack([rows, item.first, item.last])[item.present.any(axis=0)]
        layers |= {"values": spans, "some areas": _NONE}
    flaws = {"gap": _gaps(item, rows)}
    for name, mask in (("splice", item.splices), ("jump", item.jumps)):
        down, across = np.nonzero(mask)
        flaws[name] = np.column_stack([rows[across], item.numbers[down], item.numbers[down]])
    return layers | {name: np.unique(runs, axis=0) if len(runs) > 1 else runs for name, runs in flaws.items()}


def _boxes(axes: "Axes", name: str, left: Array, right: Array, low: Array, high: Array) -> None:
    from matplotlib.collections import PolyCollection

    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    boxes = PolyCollection(list(corners), facecolors=_FILLS[name], linewidths=0, label=name)
    boxes.set_rasterized(len(corners) > _MOST_MARKS)
    axes.add_collection(boxes)


def _stacked(runs: Array) -> tuple[Array, Array]:
    """Merge runs over the same periods in neighbouring rows. Returns each block's top run, and its last row."""
    runs = runs[np.lexsort(runs.T)]
    continues = (np.diff(runs, axis=0) == (1, 0, 0)).all(axis=1)
    return runs[~np.r_[False, continues]], runs[~np.r_[continues, False], 0]


def _paint(axes: "Axes", layers: Layers, frequency: Frequency, labels: Sequence[str], flaw: float = 1) -> None:
    """Draw the layers. ``flaw`` is the share of a row's height that gaps and suppressed cells cover."""
    from housecon.report.figures import time_axis

    crowded = len(labels) > _MOST_ROWS
    for name in _FILLS:
        if len(runs := layers.get(name, _NONE)):
            runs, last = _stacked(runs) if crowded else (runs, runs[:, 0])
            left, right = (time_axis(axes, edge, frequency) for edge in (runs[:, 1], runs[:, 2] + 1))
            half = (0.5 if crowded else _HALF) * (flaw if name in ("gap", "suppressed") else 1)
            _boxes(axes, name, left, right, runs[:, 0] - half, last + half)
    for name, style in _POINTS.items():
        if len(runs := layers[name]):
            when = time_axis(axes, runs[:, 1], frequency)
            axes.plot(when, runs[:, 0], label=name, rasterized=len(runs) > _MOST_MARKS, **style)
    _name_rows(axes, labels)


def _name_rows(axes: "Axes", labels: Sequence[str]) -> None:
    from housecon.report.figures import name_ticks

    name_ticks(axes.yaxis, labels, _MOST_ROWS if len(labels) <= _MOST_ROWS else _MOST_LABELS)
    axes.autoscale_view()
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0, labelsize=8)
    axes.grid(False, axis="y")


def _grouped_by_pattern(
    items: Sequence[Coverage], layered: Callable[[Coverage], Layers]
) -> list[tuple[Layers, list[str]]]:
    """Each distinct pattern of coverage, with the names of the series that have it."""
    groups: dict[tuple[bytes, ...], tuple[Layers, list[str]]] = {}
    for item in items:
        layers = layered(item)
        groups.setdefault(tuple(runs.tobytes() for runs in layers.values()), (layers, []))[1].append(item.variable.name)
    return list(groups.values())


def _at_most(groups: list[tuple[Layers, list[str]]], most: int) -> tuple[list[tuple[Layers, list[str]]], str]:
    if len(groups) <= most:
        return groups, ""
    ranked = sorted(groups, key=lambda group: not any(len(group[0][name]) for name in ("gap", "suppressed", *_POINTS)))
    return ranked[:most], f" Of {len(groups):,} patterns, {most} are shown, the flawed first; coverage.csv has all."


def _by_series(items: Sequence[Coverage], ending: str) -> Chart:
    def layered(item: Coverage) -> Layers:
        return _layers(item, np.zeros(len(item.first), dtype=int), merged=True)

    few = len(items) <= _MOST_LABELS
    rows = [(layered(item), [item.variable.name]) for item in items] if few else _grouped_by_pattern(items, layered)
    rows, cut = _at_most(rows, _MOST_ROWS)

    def draw(axes: "Axes", _: str) -> None:
        layers = {
            name: np.concatenate([one[name] + np.array([row, 0, 0]) for row, (one, _) in enumerate(rows)])
            for name in rows[0][0]
        }
        labels = [listing(names, 1) for _, names in rows]
        _paint(axes, layers, items[0].variable.frequency, labels, flaw=0.5)

    note = "Series with the same coverage share a row." * (not few) + cut
    return Chart(f"Coverage by series{ending}", draw, note=note, size=(6.4, 0.55 + _ROW * len(rows)))


def _by_region(items: Sequence[Coverage], ending: str) -> Chart:
    place = items[0].variable.geography
    codes = geography.in_order((code for item in items for code in item.variable.table.columns), place)
    rank = pd.Index(codes)
    groups = _grouped_by_pattern(items, lambda item: _layers(item, rank.get_indexer(item.variable.table.columns)))
    groups, cut = _at_most(groups, _MOST_PANELS)
    pictures = {names[0]: layers for layers, names in groups}
    return Chart(
        f"Coverage by region{ending}",
        lambda axes, key: _paint(axes, pictures[key], items[0].variable.frequency, codes),
        {names[0]: listing(names, 2 if len("".join(names[:2])) < 24 else 1) for _, names in groups},
        "Series with the same coverage share a picture." * (len(items) > 1) + cut,
        size=(3.3 if len(groups) > 1 else 6.4, 0.55 + 0.13 * (len(codes) if len(codes) <= _MOST_ROWS else 24)),
    )


def _counts(items: Sequence[Coverage], ending: str) -> Chart:
    """For series with no time, or one period: how many areas, or rows, have a value."""
    shown, cut = items[:_MOST_ROWS], f"The first {_MOST_ROWS} of {len(items):,} are shown." * (len(items) > _MOST_ROWS)
    areas: dict[str | None, set[str]] = defaultdict(set)
    for item in items:
        areas[item.variable.geography].update(item.variable.table.columns)

    def draw(axes: "Axes", _: str) -> None:
        values, marks = (np.array([getattr(item, mask).sum() for item in shown]) for mask in ("present", "suppressed"))
        whole = np.array([len(item.numbers) * len(areas[item.variable.geography]) for item in shown])
        edges, rows = np.array([0 * values, values, values + marks, whole]), np.arange(len(shown))
        for name, left, right in zip(("values", "suppressed", "missing"), edges[:-1], edges[1:], strict=True):
            if (right > left).any():
                _boxes(axes, name, left, right, rows - _HALF, rows + _HALF)
        axes.set_xlabel("rows" if shown[0].variable.frequency == "rows" else "areas")
        _name_rows(axes, [item.variable.name for item in shown])

    return Chart(f"Coverage by series{ending}", draw, note=cut, size=(6.4, 0.75 + _ROW * len(shown)))


def _values(items: Sequence[Coverage], title: str) -> Chart:
    ranked = sorted(items, key=lambda item: -item.jumps.max()) if len(items) > _MOST_DRAWN else items
    named = {item.variable.name: item for item in ranked[:_MOST_DRAWN]}

    def draw(axes: "Axes", name: str) -> None:
        from housecon.report.chart_data import name_areas
        from housecon.report.figures import BLUE, time_axis

        item = named[name]
        columns = np.argsort(-item.jumps.max(axis=0), kind="stable")[:_MOST_LINES]
        values = item.variable.table.to_numpy(dtype=float)[:, columns]
        when = time_axis(axes, item.numbers, item.variable.frequency)
        breaks = np.flatnonzero((np.diff(item.numbers) > 1) & item.gaps.any()) + 1
        line = np.insert(values, breaks, np.nan, axis=0)
        style: dict[str, Any] = {"color": BLUE, "alpha": 0.5 if columns[1:].size else 1, "lw": 0.9}
        lines = axes.plot(np.insert(when, breaks, np.nan), line, ".-" if len(when) < 3 else "-", **style)
        for drawn, area in zip(lines, item.variable.table.columns[columns], strict=True):
            name_areas(drawn, [area])
        for label, mask in (("splice", item.splices), ("jump", item.jumps)):
            rows, across = np.nonzero(mask[:, columns])
            if len(rows):
                axes.plot(when[rows], values[rows, across], label=label, **_POINTS[label])

    cut = f" Of {len(items):,} series, the {_MOST_DRAWN} with the largest jumps are shown." * (len(items) > _MOST_DRAWN)
    note = f"A line for each area, up to {_MOST_LINES}." * any(item.variable.geography for item in named.values())
    return Chart(title, draw, {name: name for name in named}, (note + cut).strip(), shared=False)
