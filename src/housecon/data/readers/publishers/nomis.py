"""Nomis exports: one table or several, each under a title and the choices that were made for it."""

from dataclasses import replace
from itertools import pairwise

from housecon.data.dates import read_period
from housecon.data.readers import table
from housecon.data.readers.extent import find_extent
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries, slug
from housecon.data.readers.sheet import HEAD, Sheet, SheetColumn
from housecon.errors import InputError


def recognises(sheet: Sheet) -> bool:
    return any("from nomis" in str(cell).casefold() for cells in sheet.top[:HEAD] for cell in cells[sheet.left :][:1])


def read(sheet: Sheet, reading: Reading) -> list[RawSeries]:
    leads = SheetColumn(sheet, sheet.left, range(sheet.height)).texts.tolist()
    starts = [row for row, text in enumerate(leads) if "from nomis" in text.casefold()]
    if not starts:
        raise InputError("no line says that this comes from Nomis.", "Check the file and its `format`.")
    tables = []
    for start, stop in pairwise([*starts, sheet.height]):
        choices, row = {}, start + 1
        while row < stop and not _is_header(sheet, row, stop):
            if len(cells := list(filter(None, sheet.texts(row)))) == 2:
                choices[cells[0].strip(" :").casefold()] = cells[1]
            row += 1
        when = read_period(choices.pop("date", ""), financial=True)
        title = next(filter(None, leads[:start][::-1]), "")
        if block := find_extent(sheet, range(row, stop)):
            tables.append((choices | {"title": title}, table.read(block, reading, when=when)))
    varying = [key for key in (tables[0][0] if tables else ()) if len({about.get(key) for about, _ in tables}) > 1]
    found = []
    for about, members in tables:
        for series in members:
            name = series.name if series.name not in ("value", "number") else about.get("item name", "value")
            name = slug(*(about.get(key, "") for key in varying), name).lower()
            found.append(replace(series, name=name, labels=about | dict(series.labels)))
    return found


def _is_header(sheet: Sheet, row: int, stop: int) -> bool:
    """Whether a row heads the table: it is wider than a "name: value" row, names the areas, or has dates below."""
    cells = sheet.texts(row)[sheet.left :]
    following = next((texts for later in range(row + 1, stop) if any(texts := sheet.texts(later)[sheet.left :])), [""])
    name = cells[0].strip(" :").casefold()
    lists_areas = len(name) > 24 or name in ("area", "region", "country") or name.startswith("local authority")
    return sum(map(bool, cells)) > 2 or (any(cells[1:]) and (lists_areas or bool(read_period(following[0]))))
