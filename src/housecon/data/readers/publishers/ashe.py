"""ASHE tables 7 and 8 and their CV tables: a sheet for each group of jobs, a column for each statistic."""

import numpy as np

from housecon.data.cells import DOUBTFUL, MARKED, NUMBER
from housecon.data.readers import times
from housecon.data.readers.extent import extent_at
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import CellBlock, Key, RawSeries
from housecon.data.readers.sheet import HEAD, Sheet
from housecon.errors import InputError


def _header(sheet: Sheet) -> int | None:
    for row, cells in enumerate(sheet.top[:HEAD]):
        if {"description", "code", "median"} <= {str(cell).strip().casefold() for cell in cells[:8]}:
            return row
    return None


def recognises(sheet: Sheet) -> bool:
    return _header(sheet) is not None


def read(sheet: Sheet, reading: Reading) -> list[RawSeries]:
    header = _header(sheet)
    if header is None:
        raise InputError("no row has the headings Description, Code and Median.", "Check the file and its `format`.")
    lines = [" ".join(filter(None, sheet.texts(row))) for row in range(header)]
    title = " ".join(text for row in range(header) for text in sheet.texts(row) if len(text) > 20)
    headings = [text.casefold() for text in sheet.texts(header)]
    name, code = headings.index("description"), headings.index("code")
    statistics: dict[int, str] = {}
    for column, heading in enumerate(headings[code + 1 :], code + 1):
        if not heading:
            break  # Only the key to the sheet's colours lies further right.
        word = "jobs" if "thousand" in heading else f"percentile_{heading}" if heading.isdigit() else heading
        statistics[column] = f"{statistics[column - 1]}_change" if word == "change" else word
    block = extent_at(sheet, [header], range(header + 1, sheet.height))
    codes = block.columns[code].texts
    rows = np.flatnonzero(block.holds(list(statistics), NUMBER, DOUBTFUL, MARKED) | (codes != ""))
    area = Key.down(np.arange(len(codes)), np.where(codes == "", block.columns[name].texts, codes).tolist())
    time, notes = times.year_of(lines, "^table|united kingdom|employee jobs", sheet.file, reading)
    suffix = "_cv" * ("coefficients of variation" in title.casefold())
    return [
        RawSeries(
            word + suffix, {"statistic": word, "title": title}, [CellBlock([block.columns[c]], rows, time, area)], notes
        )
        for c, word in statistics.items()
    ]
