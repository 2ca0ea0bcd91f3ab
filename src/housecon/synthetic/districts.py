"""Synthetic districts on an invented island, whose prices follow Fingleton's spatial-lag equation.

The codes have the form of real ones, so that the shipped models run, but stand for no real place.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse, spatial
from scipy.sparse import linalg

from housecon.arrays import Array
from housecon.language.distances import METRES
from housecon.synthetic.edition import Edition

TRUTH = {"rho": 0.6, "constant": 3.7, "b_income": 2e-4, "b_schools": 1.5, "b_land": 4.0}
"""The true coefficients of Table 3's equation. Owners and the distance from the capital have no effect."""
ERROR = 0.07  # the standard deviation of the equation's error
_CENTRE, _CAPITAL, _RADII = np.array([400e3, 300e3]), np.array([440e3, 220e3]), np.array([105e3, 160e3])


def _places(count: int, random: np.random.Generator) -> tuple[Array, list[Array]]:
    """Centres, nearest to the capital first, and their cells. Points offshore close the cells on the coast."""

    def sunflower(number: int, power: float) -> Array:
        turn, radius = 2.39996 * np.arange(number), (np.arange(number) / number) ** power  # the golden angle
        return np.asarray(np.column_stack([np.cos(turn), np.sin(turn)]) * radius[:, None])

    country = _CENTRE + _RADII * (sunflower(count, 0.5) + random.normal(0, 0.3 / np.sqrt(count), (count, 2)))
    inner = _CAPITAL + 24e3 * sunflower(count // 8, 0.6)
    centres = np.vstack([inner, country[np.argsort(np.hypot(*(country - _CAPITAL).T))[len(inner) // 3 :]]])
    turn = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    coast = _CENTRE + _RADII * np.column_stack([np.cos(turn), np.sin(turn)]) * random.uniform(1.1, 1.2, (60, 1))
    cells = spatial.Voronoi(np.vstack([centres, coast]))
    return centres, [cells.vertices[cells.regions[r]] for r in cells.point_region[: len(centres)]]


def districts(edition: Edition) -> tuple[pd.DataFrame, list[Array]]:
    """The true values by district, and each one's outline."""
    random, count = edition.random("districts"), 96 * edition.scale
    xy, outlines = _places(count, random)
    size, capital = len(xy), np.arange(len(xy)) < count // 8
    metres = spatial.distance.cdist(xy, xy)
    county = np.where(capital, 0, 1 + metres[:, random.choice(np.flatnonzero(~capital), 14, False)].argmin(axis=1))
    land = np.array([spatial.ConvexHull(outline).volume for outline in outlines]) / 1e6
    households = np.round(random.lognormal(np.where(capital, 11.8, 11), 0.4) / edition.scale)
    jobs = np.round(households * random.lognormal(np.where(capital, 0.5, 0), 0.2), -2)
    commute = np.exp(-0.05 * metres / METRES["miles"])
    wage = 150 * (commute @ jobs) ** 0.1 * random.lognormal(0, 0.05, size)
    schools = 0.65 + random.normal(0, 0.05, 15)[county] + random.normal(0, 0.025, size)
    near = np.divide(1, metres**2, out=np.zeros_like(metres), where=(metres > 0) & (metres < 50e3))
    terms = {
        "constant": 1,
        "b_income": commute @ (wage * jobs) / 1e6,
        "b_schools": schools,
        "b_land": land / households,
    }
    rest = sum(TRUTH[name] * term for name, term in terms.items()) + random.normal(0, ERROR, size)
    system = sparse.csc_array(np.eye(size) - TRUTH["rho"] * near / near.sum(axis=1, keepdims=True))
    table = {
        "region": [f"E09{n + 1:06}" if capital[n] else f"E07{900_000 + n}" for n in range(size)],
        "name": [f"synthetic district {n + 1}" for n in range(size)],
        "price": np.exp(linalg.spsolve(system, rest)),
        "wage": wage,
        "jobs": jobs,
        "schools": schools,
        "households": households,
        "owners": np.round(households * random.uniform(0.5, 0.75, size)),
        "land": land,
        "easting": xy[:, 0],
        "northing": xy[:, 1],
        "county": [f"synthetic county {number}" for number in county],
        "english_region": np.where(capital, "London", "elsewhere"),
    }
    return pd.DataFrame(table), outlines


def write(folder: Path, edition: Edition) -> str:
    table, outlines = districts(edition)
    table.loc[0, "schools"] = np.nan  # as for the real City of London
    if edition.provisional:
        table["price"] *= edition.random("errors in district prices").lognormal(0, 0.01, len(table))
    table.to_csv(folder / "synthetic_districts.csv", index=False, float_format="%.12g")
    features = [
        {
            "type": "Feature",
            "properties": {"code": code},
            "geometry": {"type": "Polygon", "coordinates": [np.vstack([ring, ring[:1]]).round().tolist()]},
        }
        for code, ring in zip(table["region"], outlines, strict=True)
    ]
    shapes = {"type": "FeatureCollection", "name": "synthetic districts", "features": features}
    (folder / "synthetic_districts.geojson").write_text(json.dumps(shapes), encoding="utf-8")
    text = (
        f'{edition.heading}boundaries = "synthetic_districts.geojson"\n\n[series."{{name}}"]\n'
        f'each = {{ name = {json.dumps(list(table)[1:])} }}\nfile = "synthetic_districts.csv"\n'
        'format = "plain"\nseries = "{name}"\n'
    )
    (folder / "districts.toml").write_text(text, encoding="utf-8")
    return "districts.toml"
