"""The numbers behind a chart, read back from what was drawn, so that the two cannot differ."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, PolyCollection
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Transform

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.periods import Frequency

GROUP = 10
"""On a private page, the fewest people behind a point. It is also the most points that a labelled summary has."""
_AREAS: WeakKeyDictionary[Artist, list[str]] = WeakKeyDictionary()


class PeriodLocator(MaxNLocator):
    """Ticks at whole years, on an axis whose positions are periods."""

    def __init__(self, frequency: Frequency) -> None:
        super().__init__(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
        self.frequency = frequency

    def numbers(self, positions: Array) -> Array:
        start, following = periods.in_years(np.arange(2), self.frequency)
        return np.asarray(np.round((positions - start) / (following - start), 3))


class NameLocator(FixedLocator):
    """Ticks on an axis whose positions 0, 1, 2... stand for names."""

    def __init__(self, names: Sequence[str], step: int) -> None:
        super().__init__(range(0, len(names), step))
        self.names = names


def name_areas(shapes: Artist, names: Iterable[str]) -> None:
    """Record which area a line, or each shape of a map, stands for, so that the chart's CSV file can name it."""
    _AREAS[shapes] = list(names)


def _values(axis: Axis, positions: Array) -> list[Any]:
    """The values at these positions on an axis: periods, names, or numbers to seven digits."""
    locator = axis.get_major_locator()
    if isinstance(locator, PeriodLocator):
        return [periods.label(int(n), locator.frequency) for n in np.ceil(locator.numbers(positions)).tolist()]
    if isinstance(locator, NameLocator):
        return [locator.names[n] if 0 <= n < len(locator.names) else "" for n in map(round, positions.tolist())]
    return _rounded(positions)


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.7g}") for value in values.tolist()]


def _heading(axis: Axis, otherwise: str) -> str:
    kinds = {PeriodLocator: "period", NameLocator: "name"}
    return str(axis.get_label_text() or kinds.get(type(axis.get_major_locator()), otherwise))


def _label(artist: Any) -> str:
    label = str(artist.get_label() or "")
    return "" if label.startswith("_") else label


def _group_means(x: Array, y: Array) -> tuple[Array, Array]:
    """The means of x and y in up to a hundred groups of neighbours in x, each of at least `GROUP` points."""
    groups = np.array_split(np.argsort(x), min(len(x) // GROUP, 100)) if len(x) >= GROUP else []
    return np.array([x[rows].mean() for rows in groups]), np.array([y[rows].mean() for rows in groups])


class ChartData:
    """A row for each place on the horizontal axis, and a column for each line or edge of a band in each panel.

    The column ``item`` tells apart points at one place, and the pieces of a line that doubles back. Bars, spans, areas
    and the cells of a matrix follow, with a row each.
    """

    def __init__(self, private: bool) -> None:
        self._private = private
        self._places: dict[tuple[int, float, object], dict[str, Any]] = {}
        self._records: list[dict[str, Any]] = []

    def frame(self) -> pd.DataFrame:
        places = [self._places[key] for key in sorted(self._places, key=lambda key: key[:2])]
        frame = pd.DataFrame([*places, *self._records])
        return frame.drop(columns=[key for key in ("panel", "item") if key in frame and not frame[key].any()])

    def read(self, caption: str, axes: Axes, artists: Sequence[Artist]) -> None:
        """Read one panel's data. Transforms are compared by identity, as all are equal until the axes are scaled."""
        panel, levels = _Panel(caption, axes, self._private), {}
        bars = {bar: _label(container) for container in axes.containers for bar in container}
        for artist in artists:
            if artist in _AREAS and isinstance(artist, Collection):
                panel.areas(artist)
            elif isinstance(artist, Line2D) and artist.get_transform() is axes.transData:
                panel.line(artist)
            elif isinstance(artist, Line2D) and _label(artist) and artist.get_transform() is axes.get_yaxis_transform():
                levels[panel.column(_label(artist))] = _rounded(np.asarray(artist.get_ydata(), dtype=float))[0]
            elif isinstance(artist, Rectangle):
                panel.box(bars.get(artist, _label(artist)), artist.get_bbox().get_points(), artist.get_data_transform())
            elif isinstance(artist, PolyCollection):
                panel.shapes(artist)
            elif isinstance(artist, Collection) and artist.get_offset_transform() is axes.transData:
                panel.points(artist, *np.ma.filled(artist.get_offsets(), np.nan).T)
            elif isinstance(artist, AxesImage):
                panel.image(artist)
        for key, row in panel.places.items():
            self._places.setdefault(key, {}).update(row, **levels)
        self._records += [{"panel": caption, **row} for row in panel.records]


class _Panel:
    def __init__(self, caption: str, axes: Axes, private: bool) -> None:
        self.caption, self.axes, self.private = caption, axes, private
        self.places: dict[tuple[int, float, object], dict[str, Any]] = {}
        self.records: list[dict[str, Any]] = []
        self.uses = Counter(["panel", "item", _heading(axes.xaxis, "x")])

    def column(self, label: str) -> str:
        """A heading that nothing else in the panel has."""
        label = ": ".join(filter(None, [self.caption, label or self.axes.get_ylabel()])) or "value"
        self.uses[label] += 1
        return label if self.uses[label] == 1 else f"{label} {self.uses[label]}"

    def add(self, label: str, x: Array, y: Array, items: Array) -> None:
        if not (known := np.isfinite(x) & np.isfinite(y)).any():
            return
        x, y, column, across = x[known], y[known], self.column(label), _heading(self.axes.xaxis, "x")
        places, values = _values(self.axes.xaxis, x), _values(self.axes.yaxis, y)
        for item, at, place, value in zip(items[known].tolist(), x.tolist(), places, values, strict=True):
            self.places.setdefault((item, at, place), {"item": item or "", across: place})[column] = value

    def line(self, line: Line2D) -> None:
        x, y = np.asarray(line.get_xydata(), dtype=float).T
        if line.get_linestyle() == "None":
            return self.points(line, x, y)
        x, y = x[np.isfinite(x)], y[np.isfinite(x)]
        pieces = np.cumsum(np.diff(x, prepend=np.inf) <= 0)
        return self.add(_AREAS[line][0] if line in _AREAS else _label(line), x, y, pieces * (pieces > 1).any())

    def points(self, artist: Artist, x: Array, y: Array) -> None:
        label, known = _label(artist), np.isfinite(x) & np.isfinite(y)
        x, y = x[known], y[known]
        if self.private and not (label and len(x) <= GROUP):
            artist.set_rasterized(True)  # a vector picture would hold every point's coordinates
            label = f"{label or _heading(self.axes.yaxis, 'value')}, mean of {GROUP} or more rows"
            x, y = _group_means(x, y)
        if isinstance(self.axes.yaxis.get_major_locator(), NameLocator):
            for name, value in zip(_values(self.axes.yaxis, y), _values(self.axes.xaxis, x), strict=True):
                self.records.append({"name": name, "series": label, "from": value, "to": value})
        else:
            self.add(label, x, y, pd.Series(x).groupby(x).cumcount().to_numpy())

    def shapes(self, shapes: PolyCollection) -> None:
        """Read polygons as boxes, or as a band between two lines. Five vertices are a box, unless it has no width."""
        outlines, transform = [np.asarray(path.vertices) for path in shapes.get_paths()], shapes.get_transform()
        named = isinstance(self.axes.yaxis.get_major_locator(), NameLocator)
        if all(len(outline) == 5 and (named or np.ptp(outline[:, 0])) for outline in outlines):
            for outline in outlines:
                self.box(_label(shapes), np.array([outline.min(axis=0), outline.max(axis=0)]), transform)
        elif transform is self.axes.transData:
            x, y = np.concatenate(outlines).T
            order = np.lexsort((y, x))
            places, first, counts = np.unique(x[order], return_index=True, return_counts=True)
            for edge, rows in (("lower", first), ("upper", first + counts - 1)):
                self.add(f"{_label(shapes) or 'band'}, {edge}", places, y[order][rows], np.zeros_like(first))

    def box(self, label: str, corners: Array, transform: Transform) -> None:
        """Read a bar, or a shaded span of periods. A box that covers several names gets a row for each."""
        (left, right), (low, high) = np.sort(corners, axis=0).T
        xaxis, yaxis, placed = self.axes.xaxis, self.axes.yaxis, transform is self.axes.transData
        if not (placed or transform is self.axes.get_xaxis_transform()) or not np.isfinite(corners).all():
            return
        if isinstance(locator := xaxis.get_major_locator(), PeriodLocator):
            right -= np.diff(periods.in_years(np.arange(2), locator.frequency))[0]
        start, end = _values(xaxis, np.array([left, right]))
        row = {"series": label, "from": start, "to": end}
        if placed and isinstance(yaxis.get_major_locator(), NameLocator):
            self.records += [{"name": name, **row} for name in _values(yaxis, np.arange(np.ceil(low), high))]
        else:
            lower, upper = _rounded(np.array([low, high]))
            self.records.append(row | {"lower": lower, "upper": upper} if placed else row)

    def areas(self, shapes: Collection) -> None:
        names, shades = _AREAS[shapes], shapes.get_array()
        values = [_label(shapes)] * len(names) if shades is None else _rounded(np.ma.filled(shades * 1.0, np.nan))
        self.records += [{"area": name, "value": value} for name, value in zip(names, values, strict=True)]

    def image(self, image: AxesImage) -> None:
        cells: Array = np.ma.filled(np.ma.asarray(image.get_array(), dtype=float), np.nan)
        if cells.ndim != 2:
            return
        xaxis, yaxis = self.axes.xaxis, self.axes.yaxis
        columns = _values(xaxis, np.arange(cells.shape[1]))
        across, up = xaxis.get_label_text() or "column", yaxis.get_label_text() or "row"
        for name, row in zip(_values(yaxis, np.arange(len(cells))), cells, strict=True):
            for column, value in zip(columns, _rounded(row), strict=True):
                self.records.append({up: name, across: column, "value": value})
