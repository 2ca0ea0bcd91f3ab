"""A map with a tile for each region, which needs no boundary file."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, sqrt
from typing import TYPE_CHECKING

import numpy as np

from housecon.data import geography

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_TILES = 30
_SHARED = {
    "SC": (1.5, 0),
    "NI": (0, 1),
    "NW": (1.5, 2),
    "YH": (2.5, 2),
    "WW": (0.5, 3),
    "WM": (1.5, 3),
    "EM": (2.5, 3),
    "SW": (1, 4),
    "GL": (3, 4),
}
_OFFICIAL = {**_SHARED, "NE": (2, 1), "E": (3.5, 3), "SE": (2, 4)}
_LAYOUTS: Mapping[str | None, Mapping[str, tuple[float, int]]] = {
    geography.NATIONWIDE.name: {**_SHARED, "NT": (2, 1), "EA": (3.5, 3), "OM": (2, 4), "OSE": (2.5, 5)},
    geography.OFFICIAL.name: _OFFICIAL,
    "regions": _SHARED,
}
"""Each region's column from the west and row from the north."""
_SHORT = {
    "YH": "Yorkshire",
    "EM": "E Midlands",
    "WM": "W Midlands",
    "NI": "N Ireland",
    "E": "East",
    "OSE": "Outer SE",
    "OM": "Outer Met",
}
_LETTERS_ACROSS = 54
_CORNERS = (0.02, 0.03), (0.98, 0.03), (0.98, 0.97), (0.02, 0.97)


@dataclass(frozen=True)
class Tile:
    word: str
    """What the colour means, for a reader who cannot see it."""
    meaning: str
    colour: str
    ink: str = "#1f2937"


_ABSENT = Tile("no data", "not in the data", "#ffffff", "#6b7280")


def short_name(code: str, kind: str | None) -> str:
    return _SHORT[code] if kind in _LAYOUTS and code in _SHORT else geography.display_name(code, kind)


def is_mapped(codes: Sequence[str], kind: str | None) -> bool:
    return set(codes) <= _LAYOUTS.get(kind, {}).keys()


def layout(codes: Sequence[str], kind: str | None) -> Mapping[str, tuple[float, int]]:
    """Each tile's column and row: a map of the whole geography if it is known, or else a grid in the given order."""
    if is_mapped(codes, kind):
        return _LAYOUTS[kind]
    across = min(ceil(sqrt(len(codes))), 4)
    return {code: (place % across, place // across) for place, code in enumerate(codes)}


def draw_tiles(tiles: Mapping[str, Tile], kind: str | None, axes: "Axes", _: str) -> None:
    from matplotlib.collections import PolyCollection

    from housecon.report.chart_data import name_areas

    places = layout(list(tiles), kind)
    columns, rows = (max(place[axis] for place in places.values()) + 1 for axis in (0, 1))
    most, groups = int(_LETTERS_ACROSS / max(columns, 2)), defaultdict(list)
    for code, (x, y) in places.items():
        tile, name = tiles.get(code, _ABSENT), short_name(code, kind)
        name = name if len(name) <= most else f"{name[: most // 2]}\u2026{name[-(most // 2 - 1) :]}"
        axes.text(x + 0.5, y + 0.47, name, ha="center", va="bottom", size=7.5, weight="bold", color=tile.ink)
        axes.text(x + 0.5, y + 0.55, tile.word, ha="center", va="top", size=8, color=tile.ink)
        groups[tile].append(code)
    for tile, codes in groups.items():
        boxes = [np.add(places[code], _CORNERS) for code in codes]
        shapes = PolyCollection(boxes, facecolors=tile.colour, edgecolors="#9ca3af", linewidths=0.5, label=tile.meaning)
        name_areas(axes.add_collection(shapes), (geography.display_name(code, kind) for code in codes))
    axes.set(xlim=(0, max(columns, 2)), ylim=(max(rows, 4), 0))
    axes.set_axis_off()
