"""Nationwide's workbooks: the regional ones, which give every region twice, and UK prices since 1952."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from housecon.data.geography import NATIONWIDE
from housecon.data.readers import places, table, times
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries
from housecon.errors import InputError

_MEASURES = {"change": "change", "hp": "index|= ?100", "price": "price|£"}


def recognises(block: TableExtent) -> bool:
    codes = [NATIONWIDE.code(part) for parts in block.parts for part in parts]
    return codes.count("OM") > 1 or bool(block.named(r"all houses \(uk\).*"))


def read(block: TableExtent, reading: Reading) -> list[RawSeries]:
    if block.named(r"all houses \(uk\).*"):
        found = [replace(s, name=re.sub("(?i)_uk|_percent", "", s.name).lower()) for s in table.read(block, reading)]
        return [replace(series, side=series.name != "all_houses_index") for series in found]
    areas = places.column_areas(block, times.value_columns(block))
    if not areas:
        raise InputError("no row names Nationwide's regions.", "Check the file and its `format`.")
    seen: Counter[str] = Counter()
    for column, (area, rest) in areas.items():
        seen[area] += 1
        said = [name for part in rest[::-1] for name, words in _MEASURES.items() if re.search(words, part.lower())]
        # If the headings do not say, the larger of a pair of columns is the price, and a second block is the change.
        pair = [c for c in (column - 1, column + 1) if c in areas and areas[c][0] == area]
        larger = pair and np.nansum(block.columns[column].values) > np.nansum(block.columns[pair[0]].values)
        usual = "price" if larger else "hp" if pair or seen[area] == 1 else "change"
        areas[column] = area, [said[0] if said else usual]
    falls = {column: (block.columns[column].values < 0).any() for column in areas}
    for area in seen:  # Headings can span the wrong columns, but only the change can be negative.
        both = sorted((c for c in areas if areas[c][0] == area), key=falls.__getitem__)
        if [falls[c] for c in both] == [False, True] and areas[both[1]][1] == ["hp"] and areas[both[0]][1] != ["price"]:
            areas[both[0]], areas[both[1]] = (area, ["hp"]), (area, ["change"])
    found = table.read(block, reading, areas_across=areas)
    return [replace(series, geography=NATIONWIDE.name, side=series.name != "hp") for series in found]
