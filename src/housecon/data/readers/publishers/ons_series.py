"""ONS time series, one to a file or thousands: a column for each CDID, with years, quarters and months stacked."""

import re

import numpy as np

from housecon.data.cells import NUMBER, to_text
from housecon.data.dates import read_period
from housecon.data.readers import times
from housecon.data.readers.extent import extent_at
from housecon.data.readers.ledger import Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import CellBlock, RawSeries
from housecon.data.readers.sheet import Sheet, SheetColumn
from housecon.errors import InputError, listing
from housecon.findings import Finding


def _metadata_rows(sheet: Sheet) -> dict[str, int]:
    """The metadata rows above the periods, by their first cell. In the 2014 layout the row of CDIDs has no label."""
    found: dict[str, int] = {}
    for row in range(min(30, len(sheet.top)) if sheet.width else 0):
        word = to_text(sheet.row(row)[sheet.left]).casefold()
        if read_period(word):
            break
        if word:
            found[word] = row
        elif (
            (codes := list(filter(None, sheet.texts(row))))
            and all(re.fullmatch("[A-Za-z][A-Za-z0-9]{3}", c) for c in codes)
            and _footer(sheet, row) < sheet.height
        ):
            found["cdid"] = row
    return found


def _footer(sheet: Sheet, start: int) -> int:
    leads = enumerate(SheetColumn(sheet, sheet.left, range(start, sheet.height)).texts, start)
    return next((row for row, text in leads if "crown copyright" in text.casefold()), sheet.height)


def recognises(sheet: Sheet) -> bool:
    return "cdid" in _metadata_rows(sheet)


def read(sheet: Sheet, reading: Reading) -> list[RawSeries]:
    about = _metadata_rows(sheet)
    if "cdid" not in about:
        raise InputError("no row gives a CDID.", "Check the file and its `format`.")
    codes = [code.upper() for code in sheet.texts(about["cdid"])]
    left = sheet.left
    leads = SheetColumn(sheet, left, range(len(sheet.top))).texts
    first = next((row for row, text in enumerate(leads) if read_period(text)), None)
    if first is None:
        raise InputError("there are no periods under the CDID.", "Download the file again.")
    stop = _footer(sheet, first)
    block = extent_at(sheet, [], range(first, stop))
    down = times.times_in(block, [left], *block.columns[left].words, reading)
    # `check` reads every column, and there may be thousands, so it runs only if an undated row holds something.
    undated = any(any(sheet.row(first + row)[left + 1 :]) for row in np.flatnonzero(~down.known).tolist())
    exclusions = Exclusions(block)
    if undated:
        down.check(block, range(left + 1, sheet.width), exclusions)
    notes = exclusions.notes
    if stray := [c + 1 for c, code in enumerate(codes) if c > left and not code and block.holds([c], NUMBER).any()]:
        notes += (Finding(f"Left out for want of a CDID: column {listing(stray, 4)}.", "note"),)
    below = [
        SheetColumn(sheet, column, range(stop, sheet.height)).texts for column in (left, min(left + 1, sheet.width - 1))
    ]
    footer = dict(zip(*below, strict=True))
    titles = sheet.texts(about["title"]) if "title" in about else [footer.get(code, "") for code in codes]
    rows = np.flatnonzero(down.known)
    return [
        RawSeries(code, {"CDID": code, "title": titles[c]}, [CellBlock([block.columns[c]], rows, down.key)], notes)
        for c, code in enumerate(codes)
        if c > left and code and (len(code) == 4 or block.holds([c], NUMBER).any())
    ]
