"""Spatial weights: from listed links or a rule on coordinates to a sparse matrix, matched to the data by code."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy import sparse

from housecon.arrays import Array
from housecon.data import geography
from housecon.data.readers.tables import read_book
from housecon.errors import InputError, listing, located
from housecon.findings import Finding
from housecon.language import distances
from housecon.language.distances import GLOBE, GRID, METRES, Pairs, Points, Units
from housecon.language.evaluate import Environment
from housecon.language.links import read_links
from housecon.settings import Label, Settings, validate


class WeightsSpec(Settings):
    file: str | None = None
    links: dict[str, dict[str, float] | list[Label]] = Field(default_factory=dict)
    """For each region, its neighbours: a table of their weights, or a list if the weights are equal."""
    rule: Literal["inverse-power", "exponential", "nearest"] | None = None
    coordinates: dict[str, str] | None = None
    units: Units | None = None
    """The unit of distance for ``cutoff``, ``decay`` and ``power``."""
    power: float | None = Field(None, ge=0)
    decay: float | None = Field(None, ge=0)
    neighbours: int | None = Field(None, ge=1)
    cutoff: float | None = Field(None, gt=0)
    own: bool = False
    """Whether an area is its own neighbour, at a distance of zero."""
    isolated: Literal["keep", "nearest"] = "keep"
    standardise: bool = True
    transpose: bool = False
    """Whether to transpose the matrix, which is done after its rows are standardised."""


_RULES = {
    "inverse-power": ({"coordinates", "units", "power"}, {"cutoff", "isolated"}),
    "exponential": ({"coordinates", "units", "decay"}, {"cutoff", "isolated", "own"}),
    "nearest": ({"coordinates", "neighbours"}, {"own"}),
    None: (set(), {"file", "links"}),
}
"""The keys that each rule needs, and those that it may have."""


@dataclass(frozen=True, eq=False)
class Weights:
    matrix: Any
    """Sparse, on the environment's regions. An area without coordinates has NaN, so that its lag is missing."""
    findings: tuple[Finding, ...] = ()
    points: Points | None = None


def read_files(
    tables: Mapping[str, Mapping[str, Any]], folder: Path
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """The ``[weights]`` tables with each file's links written into them, and the files' SHA-256."""
    whole, inputs = {}, {}
    for name, table in tables.items():
        inline = {k: v for k, v in table.items() if k not in WeightsSpec.model_fields and isinstance(v, dict | list)}
        ruled = "rule" in table or "file" in table or "links" in table
        content = table if ruled or not inline else {k: table[k] for k in table.keys() - inline} | {"links": inline}
        spec = validate(WeightsSpec, content, f"weights.{name}")
        with located(f"weights.{name}"):
            _check_keys(spec)
            if spec.file:
                book = read_book(folder / spec.file)
                inputs[spec.file] = book.sha256
                with located(folder / spec.file):
                    spec = spec.model_copy(update={"file": None, "links": read_links(book)})
        whole[name] = spec.model_dump(exclude_defaults=True)
    return whole, inputs


def _check_keys(spec: WeightsSpec) -> None:
    needed, allowed = _RULES[spec.rule]
    given = {key for key, field in WeightsSpec.model_fields.items() if getattr(spec, key) not in (field.default, {})}
    if sum(map(bool, (spec.file, spec.links, spec.rule))) != 1:
        raise InputError("the weights need one source.", "Give a `file`, a `rule`, or each region's neighbours.")
    kind = f"the rule {spec.rule}" if spec.rule else "a list of links"
    if lacking := sorted(needed - given):
        raise InputError(f"{kind} needs {listing(lacking)}.", "Add that to the table.")
    if unused := sorted(given - needed - allowed - {"rule", "standardise", "transpose"}):
        raise InputError(f"{kind} makes no use of {listing(unused)}.", "Remove that, or choose another rule.")
    if spec.coordinates is not None and set(spec.coordinates) not in (set(GRID), set(GLOBE)):
        remedy = 'Write { easting = "x", northing = "y" } for metres, or { longitude = "x", latitude = "y" }.'
        raise InputError("this is not a pair of coordinates.", remedy, "coordinates")


def variables(table: Mapping[str, Any]) -> list[str]:
    """The series that these weights are made from."""
    return list(table.get("coordinates", {}).values())


def build(table: Mapping[str, Any], environment: Environment, absent: Array | None = None) -> Weights:
    """The weights, in which the ``absent`` regions are nobody's neighbours, and what was done to make them."""
    spec, codes = validate(WeightsSpec, table), np.array(environment.regions, dtype=object)
    present = np.ones(len(codes), dtype=bool) if absent is None else ~absent
    findings: list[Finding] = []
    points = distances.locate(spec.coordinates, environment) if spec.coordinates else None
    if points:
        totals = set(geography.totals(environment.regions, environment.geography)) - set(environment.members)
        present &= points.known & ~np.isin(codes.astype(str), list(totals))
        rows, columns, values = _from_rule(spec, points, present, codes, findings)
    else:
        rows, columns, values = _from_links(spec, environment, findings)
    kept = present[rows if spec.transpose else columns] & (values != 0)
    weights = sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=(len(codes), len(codes)))
    sums = abs(weights).sum(axis=1)
    members = present & np.isin(codes.astype(str), environment.members)
    if (alone := members & (sums == 0)).any() and not spec.transpose:
        remedy = 'To link it to the nearest area, set isolated = "nearest".' if points else "Link it to an area."
        text = f"There is no neighbour for {listing(codes[alone])}. Such an area is kept, with a spatial lag of zero,"
        findings.append(Finding(f"{text} which distorts a fit unless the lagged values are near zero. {remedy}"))
    if spec.standardise:
        weights = sparse.diags_array(1 / np.where(sums == 0, 1, sums)) @ weights
    weights = weights.T if spec.transpose else weights
    # An area's lag is missing if it has no coordinates, or if the lag counts its own value and that is missing.
    if points and not (whole := present if spec.own else points.known).all():
        weights = weights + sparse.diags_array(np.where(whole, 0, np.nan))
        if (lost := ~points.known & np.isin(codes.astype(str), environment.members)).any():
            findings.append(Finding(f"{listing(codes[lost])} has no coordinates, and is left out."))
    return Weights(sparse.csr_array(weights), tuple(findings), points)


def _from_links(spec: WeightsSpec, environment: Environment, findings: list[Finding]) -> Pairs:
    links = [
        (origin, neighbour, weight)
        for origin, row in spec.links.items()
        for neighbour, weight in (row if isinstance(row, dict) else dict.fromkeys(row, 1.0)).items()
    ]
    if not links:
        raise InputError("no region has a neighbour.", "List the links.")
    linked = {name for link in links for name in link[:2]}
    place = _match([*spec.links, *(link[1] for link in links)], linked, environment, findings)
    rows, columns = np.array([(place[origin], place[neighbour]) for origin, neighbour, _ in links]).T
    values, known = np.array([link[2] for link in links]), (rows >= 0) & (columns >= 0)
    if spec.standardise and values.min() < 0:
        origin, neighbour, _ = links[values.argmin()]
        cause = f"the link from {origin} to {neighbour} has a negative weight, so its row cannot be standardised."
        raise InputError(cause, "Correct it, or set standardise = false.")
    rows, columns, values, size = rows[known], columns[known], values[known], len(environment.regions)
    if len(np.unique(rows * size + columns)) < len(rows):
        raise InputError("a link is given twice, under two names of one region.", "Use one name for each region.")
    if (rows != columns).any() and not np.isin(rows * size + columns, columns * size + rows)[rows != columns].any():
        text = "No link is listed in both directions. They are used as listed, one way"
        findings.append(Finding(f"{text}; if neighbours are mutual, list each pair twice."))
    return rows, columns, values


def _normalised(code: str) -> str:
    """A code without what spreadsheets alter: letter case, leading zeros, and the .0 of a column with gaps."""
    number = re.fullmatch(r"0*(\d+)(\.0+)?", code)
    return number[1] if number else code.casefold()


def _match(names: Sequence[str], linked: set[str], environment: Environment, findings: list[Finding]) -> dict[str, int]:
    """The position of each area that the links name. A cross-section may lack some, whose position is -1.

    An unknown name with no link, such as a footnote, changes nothing and is passed over.
    """
    regions, known = environment.regions, geography.GEOGRAPHIES.get(environment.geography or "", geography.OFFICIAL)
    index = {code: position for position, code in enumerate(regions)}
    spellings = Counter(map(_normalised, regions))
    alike = {_normalised(code): position for code, position in index.items() if spellings[_normalised(code)] == 1}
    place = {n: index.get(n if n in index else known.code(n) or n, -1) for n in dict.fromkeys(names)}
    place |= {name: alike.get(_normalised(name), -1) for name, position in place.items() if position < 0}
    if not (unknown := [name for name, position in place.items() if position < 0 and name in linked]):
        return place
    if environment.frequency != "undated":
        geography.find(unknown[0], regions, environment.geography)
    if unlisted := sorted(set(environment.members) - {regions[p] for p in place.values() if p >= 0}):
        raise InputError(
            f"the codes do not match: the data lack {listing(unknown, 5)}, and the links lack {listing(unlisted, 5)}.",
            "Use the same codes and boundaries in both. List an area without neighbours with an empty `to`.",
        )
    findings.append(Finding(f"The links name {listing(unknown)}, which the data lack. Those links are dropped."))
    return place


def _from_rule(spec: WeightsSpec, points: Points, present: Array, codes: Array, findings: list[Finding]) -> Pairs:
    origins, others, unit = np.flatnonzero(points.known), np.flatnonzero(present), METRES[spec.units or "metres"]
    if len(others) < 2:
        raise InputError("fewer than two areas have coordinates and data.", "Add the data.")
    if spec.neighbours:
        (rows, columns, metres), tied = points.nearest(origins, others, spec.neighbours)
        if present[tied].any():
            text = f"{listing(codes[tied[present[tied]]])} has a tie for its last neighbour"
            findings.append(Finding(f"{text}, which goes to the earlier code.", "note"))
    else:
        reach = (spec.cutoff or np.inf) * unit
        rows, columns, metres = points.within(origins, others, reach)
        near = (rows != columns) & (metres < reach)
        rows, columns, metres = rows[near], columns[near], metres[near]
        if spec.isolated == "nearest" and len(alone := np.setdiff1d(origins, rows)):
            extra, _ = points.nearest(alone, others, 1)
            rows, columns, metres = map(np.concatenate, zip((rows, columns, metres), extra, strict=True))
            if present[alone].any():
                text = f"{listing(codes[alone[present[alone]]])} has no neighbour within the cut-off"
                findings.append(Finding(f"{text}, and is linked to the nearest area."))
    if (together := metres == 0).any():
        done = "Their distance is zero, which this rule allows."
        if spec.power:
            if together.all():
                raise InputError("the only neighbours are areas at one point.", "Correct the coordinates or `cutoff`.")
            least = np.full(len(codes), np.inf)
            np.minimum.at(least, rows[~together], metres[~together])
            least[np.isinf(least)] = metres[~together].max()
            metres = np.where(together, least[rows] / 2, metres)
            done = "They are taken to be half as far apart as the nearest other neighbour."
        findings.append(Finding(f"{listing(codes[np.unique(rows[together])])} share a point with another. {done}"))
    values = (metres / unit) ** -(spec.power or 0.0) * np.exp(-(spec.decay or 0.0) * metres / unit)
    if spec.own:
        return np.append(rows, others), np.append(columns, others), np.append(values, np.ones(len(others)))
    return rows, columns, values
