"""Areas as points: the distances between them, and the pairs that lie near each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError
from housecon.language.evaluate import Environment

Units: TypeAlias = Literal["metres", "km", "miles"]
Pairs: TypeAlias = tuple[Array, Array, Array]
"""The positions of two areas, and the distance between them."""

METRES = {"metres": 1.0, "km": 1000.0, "miles": 1609.344}
GRID, GLOBE = ("easting", "northing"), ("longitude", "latitude")
EARTH_RADIUS = 6_371_008.8
"""The Earth's mean radius in metres (IUGG)."""
MAX_PAIRS = 30_000_000


@dataclass(frozen=True, eq=False)
class Points:
    xy: Array
    """A row for each area: grid metres, or degrees of longitude and latitude. NaN where it is not known."""
    degrees: bool

    @property
    def known(self) -> Array:
        return np.asarray(np.isfinite(self.xy).all(axis=1))

    def _space(self) -> Array:
        """Cartesian coordinates in metres, in which straight-line distances rank pairs as the true distances do."""
        if not self.degrees:
            return self.xy
        lon, lat = np.radians(self.xy).T
        on_sphere = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        return np.asarray(EARTH_RADIUS * on_sphere)

    def metres(self, first: Array, second: Array) -> Array:
        """The distances between areas at these positions: straight lines on a grid, great circles on the globe."""
        chord = np.sqrt(sum((axis[first] - axis[second]) ** 2 for axis in self._space().T))
        arc = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1)) if self.degrees else chord
        return np.asarray(arc)

    def within(self, origins: Array, others: Array, reach: Array | float) -> Pairs:
        """All pairs of an origin and one of ``others`` within its ``reach``, including an origin with itself."""
        from scipy.spatial import KDTree

        space = self._space()
        tree = KDTree(space[others])
        if tree.query_ball_point(space[origins], reach, return_length=True).sum() > MAX_PAIRS:
            raise InputError(f"the rule links more than the limit of {MAX_PAIRS:,} pairs.", "Set a shorter `cutoff`.")
        found = [np.array(near, dtype=int) for near in tree.query_ball_point(space[origins], reach)]
        first, second = np.repeat(origins, [len(near) for near in found]), others[np.concatenate(found)]
        return first, second, self.metres(first, second)

    def nearest(self, origins: Array, others: Array, count: int) -> tuple[Pairs, Array]:
        """Each origin's ``count`` nearest others, and the origins at which a tie went to the earlier code."""
        from scipy.spatial import KDTree

        if count >= len(others):
            raise InputError(f"{len(others)} areas cannot each have {count} neighbours.", "Ask for fewer.")
        space = self._space()
        reach = KDTree(space[others]).query(space[origins], [count + 1])[0][:, 0]
        first, second, metres = self.within(origins, others, reach + 1e-5)
        rounded = metres.round(6)
        order = np.lexsort((second, rounded, first))
        order = order[first[order] != second[order]]
        rank = np.arange(len(order)) - np.searchsorted(first[order], first[order])
        spare = np.flatnonzero(rank == count)
        tied = first[order[spare]][rounded[order[spare]] == rounded[order[spare - 1]]]
        kept = order[rank < count]
        return (first[kept], second[kept], metres[kept]), tied


def locate(coordinates: Mapping[str, str], environment: Environment) -> Points:
    """The environment's regions as points. ``coordinates`` names the series for the keys of `GRID` or `GLOBE`."""
    degrees, columns = GLOBE[0] in coordinates, []
    for name in (coordinates[key] for key in (GLOBE if degrees else GRID)):
        values = environment.spread(environment.variable(name, 0)).reshape(-1, len(environment.regions))
        columns.append(np.fmax.reduce(values))
        if (np.fmin.reduce(values) < columns[-1]).any():
            raise InputError(f"{name} changes over time.", "Give each area one position.", "coordinates")
    points = Points(np.column_stack(columns), degrees)
    if not points.known.any():
        raise InputError("no area has both coordinates.", "Name other series.", "coordinates")
    if (np.abs(points.xy[points.known]) <= (360, 90)).all() != degrees:
        cause = "these are not degrees." if degrees else "these look like degrees, not grid metres."
        raise InputError(
            cause, "Use easting and northing for metres, longitude and latitude for degrees.", "coordinates"
        )
    return points
