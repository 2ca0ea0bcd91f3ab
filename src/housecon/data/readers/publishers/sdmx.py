"""Eurostat's and the BIS's bulk files: a row for each series, its key on the left and its periods across."""

import re
from dataclasses import replace

import numpy as np

from housecon.data.cells import to_text
from housecon.data.dates import read_period
from housecon.data.readers import times
from housecon.data.readers.extent import extent_at
from housecon.data.readers.ledger import Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import CellBlock, Key, RawSeries, slug
from housecon.data.readers.sheet import Sheet
from housecon.errors import InputError
from housecon.findings import Finding

_AXES = re.compile(r"(?i)([\w,]+)\\time(_period)?")
_FLAGGED = re.compile(r"\s*([-\d.]+|:) ?([bcdefimnprsuz]{1,4}|@C)\s*")
"""A value, or the mark for none, and Eurostat's letters for a break, an estimate and so on."""


def _header(sheet: Sheet) -> int | None:
    for row in range(min(10, len(sheet.top) - 1)):
        cells = [to_text(cell) for cell in sheet.top[row][:40] + sheet.top[row][-40:]]
        keyed = any(map(_AXES.fullmatch, cells)) or any(re.fullmatch("(?i)ref_area(:.*)?", cell) for cell in cells)
        if keyed and sum(bool(read_period(cell)) for cell in cells) > 2:
            return row
    return None


def recognises(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet, reading: Reading) -> list[RawSeries]:
    header = _header(sheet)
    if header is None:
        raise InputError("no row has a series' key and then periods.", "Check the file and its `format`.")
    rows = [[_FLAGGED.fullmatch(cell) or cell if isinstance(cell, str) else cell for cell in row] for row in sheet.rows]
    bare = replace(sheet, top=[[c[1] if isinstance(c, re.Match) else c for c in row] for row in rows], frame=None)
    block = extent_at(bare, [header], range(header + 1, sheet.height))
    across = times.column_times(block, reading)
    time, columns = Key.across([period for period, _ in across.values()]), [block.columns[c] for c in across]
    keys = [c for c in range(sheet.width) if c not in across and block.names[c]]
    exclusions = Exclusions(block)
    exclusions.keep(block.filled > 1, "for want of a key", across)
    notes = exclusions.close([*keys, *across], "for want of a period")
    found = []
    for at in np.flatnonzero(exclusions.rows).tolist():
        cells = sheet.row(block.rows[at])
        labels = _labels({block.names[c]: to_text(cells[c]) for c in keys})
        marks = [rows[block.rows[at]][c] for c in across]
        breaks = any(isinstance(mark, re.Match) and "b" in mark[2] for mark in marks)
        flag = (Finding("The publisher flags a break in the series with the letter b.", "note"),) * breaks
        codes = labels["Series"].split(":") if "Series" in labels else _codes(labels)
        found.append(RawSeries(slug(*codes), labels, [CellBlock(columns, np.array([at]), time)], notes + flag))
    return found


def _labels(cells: dict[str, str]) -> dict[str, str]:
    """Eurostat puts all of a key in one cell, under a heading such as ``unit,sex,geo\\time``."""
    labels: dict[str, str] = {}
    for heading, text in cells.items():
        axes = _AXES.fullmatch(heading)
        labels |= dict(zip(axes[1].split(","), text.split(","), strict=False)) if axes else {heading: text}
    return labels


def _codes(labels: dict[str, str]) -> list[str]:
    """The labels that are codes: all of Eurostat's, and those of the BIS's whose headings are in capitals."""
    coded = [text.split(":")[0] for heading, text in labels.items() if heading.split(":")[0].isupper()]
    return [text for text in coded if len(text) < 20] or list(labels.values())
