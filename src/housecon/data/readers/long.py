"""Long tables, such as the OECD's and ONS's: a row for each value, and columns that say which series it is in."""

from dataclasses import replace

import numpy as np

from housecon.data.cells import BLANK, MARKED, NUMBER
from housecon.data.dates import read_period
from housecon.data.readers import places, times
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.labels import REMARKS, by_heading, row_groups
from housecon.data.readers.ledger import Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import NO_AREA, NO_TIME, CellBlock, Key, RawSeries, slug
from housecon.errors import InputError

_STANDARD_VALUE = r"obs value(:.*)?|v4 \d"
"""The value column of the OECD's and Nomis's services, and of ONS's ``v4`` downloads."""
_VALUE = f"{_STANDARD_VALUE}|value|observation"
_SERIES = "(variable|series|indicator)( id| name| code)?|ref area"
_REMARKS = (
    "(calendar-)?years?|quarter|month|time|mmm-yy|yyyy-.*|date( .*)?|decimals|record .*|urn|observation value"
    f"|{REMARKS}"
)
_LIMITS = "[lu]ci.*"


def recognises(block: TableExtent) -> bool:
    if block.named(_STANDARD_VALUE):
        return True
    named = block.named(_VALUE) and set(block.named(_SERIES)) - set(block.numeric)
    return bool(named) and sum(bool(read_period(name)) for name in block.names) < 3


def read(block: TableExtent, reading: Reading) -> list[RawSeries]:
    down = times.row_times(block, reading)
    skip = [*(down.columns if down else ()), *block.named(_REMARKS)]
    values = block.named(_STANDARD_VALUE) or block.named(_VALUE) or [c for c in block.numeric if c not in skip][-1:]
    if not values or not (down or block.named("region") or places.code_columns(block)):
        raise InputError("a long table needs columns period and value.", "Check the file and its `format`.")
    area, about_area = NO_AREA, block.named("region")
    if about_area:
        area = Key.down(*block.columns[about_area[0]].words)
    elif places.code_columns(block):
        area, about_area = places.row_areas(block, skip) or (NO_AREA, [])
        about_area += block.named("geography.*")
    spare = [c for c in block.numeric if c not in (*skip, *values, *about_area)]
    limits = [c for c in spare if c in block.named(_LIMITS) or (block.columns[c].values % 1 > 0).any()]
    # In housecon's own panel.csv a cross-section's periods are blank.
    undated = block.holds(down.columns[:1], BLANK) if down and block.named("region") else False
    rows = (down.known if down else False) | (undated if down else True) & block.holds(values, NUMBER, MARKED)
    exclusions = Exclusions(block)
    if down:
        replace(down, known=rows).check(block, values, exclusions)
    for status in block.named("status"):
        withheld = (block.columns[status].kinds == MARKED) & (block.columns[values[0]].kinds == BLANK)
        block.columns[values[0]].kinds[withheld] = MARKED

    labelled = [c for c in block.used if block.names[c] and c not in (*skip, *values, *limits, *about_area)]
    labelled.sort(key=lambda c: c in block.numeric)  # Words make better names than codes do.
    notes = exclusions.close(
        {*values[:1], *limits, *labelled, *about_area, *(down.columns if down else ()), *skip}, "as remarks"
    )
    groups = row_groups(np.asarray(rows), by_heading(block, labelled))
    naming = _naming([labels for labels, _ in groups], [block.names[c] for c in block.named(_SERIES) if c in labelled])
    found = []
    for labels, members in groups:
        if down and not down.known[members].all() and down.known[members].any():
            down.check(block, values, Exclusions(block))
        for column in (values[0], *limits):
            side = column in limits
            name = slug(*(labels[key] for key in naming), block.names[column] * side)
            piece = CellBlock([block.columns[column]], members, down.key if down else NO_TIME, area)
            found.append(RawSeries(name, labels | {"column": block.names[column]}, [piece], notes, side=side))
    return found


def _naming(groups: list[dict[str, str]], first: list[str]) -> list[str]:
    """The labels that make the series' names: the one in ``first``, then as few others as make them distinct."""

    def distinct(keys: list[str]) -> int:
        return len({tuple(labels[key] for key in keys) for labels in groups})

    chosen = first[:1]
    for key in groups[0] if groups else ():
        if len(groups) > distinct(chosen) < distinct([*chosen, key]):
            chosen.append(key)
    return chosen
