"""Maps of values by area: shaded outlines where there are boundaries, and points where there are only coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from housecon import reads
from housecon.arrays import Array
from housecon.data.readers.boundaries import read_boundaries
from housecon.errors import listing
from housecon.findings import Finding
from housecon.language import distances, weights
from housecon.language.grid import Grid
from housecon.language.nodes import variable
from housecon.report.page import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap, Normalize

_NO_VALUE = "#d1d5db"
_MAP_SHARE = 0.76
"""The share of a panel's width that the map takes. The colour scale has the rest."""


@dataclass(frozen=True, eq=False)
class Layer:
    caption: str
    values: pd.Series
    """The values to shade, indexed by area code."""
    centre: float | None = None
    """The value that is shown white, if it means something to be above or below it."""


@dataclass(frozen=True, eq=False)
class Atlas:
    shapes: Mapping[str, list[Array]] = field(default_factory=dict)
    points: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: Sequence[Finding] = ()
    source: str = ""

    def charts(self, title: str, layers: Sequence[Layer], note: str = "") -> list[Chart]:
        """One chart of these maps side by side; none if there is nothing to draw the areas with."""
        if not self.shapes and self.points.empty:
            return []
        by_caption = {layer.caption: layer for layer in layers}

        def draw(axes: "Axes", key: str) -> None:
            self._draw(axes, by_caption[key])

        note = f"{note} Grey areas have no value. A pointed end of a scale stands for values beyond it."
        note = f"{note} {self.source}".strip()
        return [Chart(title, draw, {caption: caption for caption in by_caption}, note, shared=False, size=(3.6, 3.5))]

    def _draw(self, axes: "Axes", layer: Layer) -> None:
        from matplotlib import colormaps
        from matplotlib.collections import PathCollection
        from matplotlib.colors import Normalize
        from matplotlib.path import Path as Outline

        from housecon.report.chart_data import name_areas

        low, high = np.nanpercentile(layer.values, [1, 99], method="nearest")
        if low == high:
            low, high = layer.values.min(), layer.values.max()
        if low == high:
            low, high = low - (abs(low) or 1) / 10, high + (abs(high) or 1) / 10
        colours = colormaps["viridis" if layer.centre is None else "RdBu_r"]
        if layer.centre is not None and low < layer.centre < high:
            reach = max(high - layer.centre, layer.centre - low)
            low, high = layer.centre - reach, layer.centre + reach
        elif layer.centre is not None:
            colours = colormaps["Blues_r" if low < layer.centre else "Reds"]
            low, high = min(low, layer.centre), max(high, layer.centre)
        style: dict[str, Any] = {
            "cmap": colours.with_extremes(bad=_NO_VALUE),
            "norm": Normalize(low, high),
            "edgecolors": "#6b7280",
            "linewidths": 0.15 if len(layer.values) < 3000 else 0,
            "rasterized": True,
        }
        if self.shapes:
            outlines = [Outline.make_compound_path(*map(Outline, rings)) for rings in self.shapes.values()]
            drawn = PathCollection(outlines, array=layer.values.reindex(list(self.shapes)).to_numpy(), **style)
            axes.add_collection(drawn)
        else:
            shades, size = layer.values.reindex(self.points.index), min(50, 6000 / len(self.points))
            x, y = self.points.to_numpy().T
            drawn = axes.scatter(x, y, s=size, c=shades.to_numpy(), plotnonfinite=True, **style)
        name_areas(drawn, self.shapes or self.points.index)
        box = axes.dataLim
        degrees = np.abs(box.intervalx).max() <= 360 and np.abs(box.intervaly).max() < 89
        axes.set_aspect(1 / np.cos(np.radians(box.intervaly.mean())) if degrees else 1, "datalim")
        axes.update_datalim([(box.x0 + box.width / _MAP_SHARE, box.y0)])
        axes.margins(0.02)
        axes.set_axis_off()
        _scale(axes, style["cmap"], style["norm"], (layer.values.min() < low, layer.values.max() > high))


def _scale(axes: "Axes", colours: "Colormap", norm: "Normalize", beyond: tuple[bool, bool]) -> None:
    """A colour scale to the right of the map. Matplotlib's own is a second axes, which costs more than the map."""
    from matplotlib import ticker
    from matplotlib.collections import PolyCollection

    from housecon.report.svg import INK

    left, right, edges = _MAP_SHARE + 0.01, _MAP_SHARE + 0.045, np.linspace(0.15, 0.85, 49)
    # Each band runs to the top, under those above it, so that no seam shows between them.
    bands = [[(left, y), (right, y), (right, edges[-1]), (left, edges[-1])] for y in edges[:-1]]
    shades = list(np.linspace(0, 1, len(bands)))
    for passed, y, tip, shade in zip(beyond, edges[[0, -1]], (-0.04, 0.04), (0.0, 1.0), strict=True):
        if passed:
            bands.append([(left, y), (right, y), ((left + right) / 2, y + tip)])
            shades.append(shade)
    scale = PolyCollection(bands, facecolors=colours(shades), linewidths=0, rasterized=True, transform=axes.transAxes)
    axes.add_collection(scale, autolim=False)
    for value in ticker.MaxNLocator(5).tick_values(norm.inverse(0.0), norm.inverse(1.0)):
        if -1e-9 < (at := float(norm(value))) < 1 + 1e-9:
            label = f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.6g}"
            height = float(np.interp(at, (0, 1), edges[[0, -1]]))
            axes.text(right + 0.015, height, label, va="center", color=INK, transform=axes.transAxes)


def atlas(grid: Grid, areas: Sequence[str], chosen: Path | None = None) -> Atlas:
    """The areas' outlines, from the ``chosen`` file, else the model's, else the data's; failing those, their points."""
    model, panel, findings = grid.model, grid.panel, []
    own = (model.folder or Path()) / model.spec.boundaries if model.spec.boundaries else None
    # A manifest's files need not all be at hand, and a coefficient file may be far from its model's folder.
    at_hand = next((path for path in (own, panel.boundaries) if path and reads.note_existence(path).exists()), None)
    path = chosen or (own if model.folder else None) or at_hand
    if not path and (lost := own or panel.boundaries):
        findings.append(Finding(f"The boundaries {lost.name} were not found. Name them with --boundaries.", "note"))
    elif path:
        key, shapes = read_boundaries(path, grid.members, grid.geography)
        if absent := [code for code in areas if code not in shapes]:
            findings.append(Finding(f"{path.name} has no outline for {listing(absent)}, which the maps leave out."))
        return Atlas(shapes, findings=findings, source=f"Outlines: {path.name}, matched by {key}.")
    named = [table["coordinates"] for table in model.spec.weights.values() if weights.variables(table)]
    usual = [dict(zip(keys, keys, strict=True)) for keys in (distances.GRID, distances.GLOBE)]
    for coordinates in (c for c in named + usual if set(c.values()) <= panel.variables.keys()):
        names = [coordinates[key] for key in (*distances.GRID, *distances.GLOBE) if key in coordinates]
        placed = Grid(model, panel, map(variable, names))
        points = pd.DataFrame({name: placed.full(variable(name))[-1] for name in names}, placed.regions)
        return Atlas(points=points.reindex(grid.members).dropna(), findings=findings)
    text = "There are no maps. Name a GeoJSON or TopoJSON file with --boundaries, or add easting and northing."
    return Atlas(findings=[*findings, Finding(text, "note")])
