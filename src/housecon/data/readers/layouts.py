"""Which layout a sheet has, and the series of a whole file under names that do not clash."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from types import ModuleType

from housecon.data import geography
from housecon.data.cells import NUMBER
from housecon.data.dates import UNDATED
from housecon.data.readers import long, places, plain, table, wide
from housecon.data.readers.extent import TableExtent, extent_of
from housecon.data.readers.panes import tables_in
from housecon.data.readers.publishers import ashe, bank, migration, nationwide, nomis, ons_series, sdmx
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import NO_AREA, RawSeries, slug, unmarked
from housecon.data.readers.sheet import Sheet
from housecon.data.readers.tables import Book
from housecon.errors import InputError, did_you_mean, listing
from housecon.findings import Finding

_SHEET_READERS: dict[str, ModuleType] = {
    "ons-series": ons_series,
    "ashe": ashe,
    "nomis": nomis,
    "migration": migration,
    "sdmx": sdmx,
}
_TABLE_READERS: dict[str, ModuleType] = {
    "nationwide": nationwide,
    "long": long,
    "oecd": long,
    "boe": bank,
    "wide": wide,
    "plain": plain,
    "table": table,
}
"""Each module has ``recognises`` and ``read``, and they are tried in order. Sheet readers find their own table."""
FORMATS = (*_SHEET_READERS, *_TABLE_READERS)
_Table = tuple[TableExtent, list[RawSeries]]


class UnkeyedTableError(InputError):
    """A table has neither periods nor areas, so it can be read only as records."""


@dataclass(frozen=True)
class Contents:
    series: Sequence[RawSeries]
    faults: dict[str, InputError]
    """The tables that cannot be read, by sheet."""
    tables: int
    long: TableExtent | None = None
    """The file's one table, if it is a long one whose rows would also serve as records."""


def contents(book: Book, reading: Reading) -> Contents:
    """What the file holds. It is worked out once, however many series are then taken from it."""
    keeps_all = (reading.geography == "other", bool(reading.duplicates))
    key = (reading.format, reading.sheet, reading.year, reading.day_first, reading.decimal, *keeps_all)
    if key not in book.memo:
        if reading.format not in (None, *FORMATS):
            remedy = f"{did_you_mean(str(reading.format), FORMATS)}Use {listing(FORMATS)}, or leave it out."
            raise InputError(f"'{reading.format}' is not a format.", remedy)
        found, faults, longs = {}, {}, list[TableExtent]()
        sheets = book.choose(reading.sheet, reading.decimal)
        for sheet in sheets:
            try:
                if series := _read_sheet(book, sheet, reading, longs, alone=len(sheets) == 1):
                    found[sheet.name] = series
            except InputError as fault:
                faults[sheet.name] = fault
        only = longs[0] if len(longs) == len(found) == 1 else None
        book.memo[key] = Contents(_named(found), faults, len(found) + len(faults), only)
    result: Contents = book.memo[key]
    return result


def _read_sheet(
    book: Book, sheet: Sheet, reading: Reading, longs: list[TableExtent], *, alone: bool
) -> list[RawSeries]:
    """The series of each table on a sheet. ``longs`` gains those tables that are long ones."""
    for name, reader in _SHEET_READERS.items():
        if reading.format in (name, None) and (reader.recognises(sheet) or (reading.format and alone)):
            return list(reader.read(sheet, reading))
    whole = None if reading.format in _SHEET_READERS else extent_of(book, sheet)
    if whole is None or not (alone or _holds_data(whole)):
        return []
    blocks = tables_in(whole)
    tables = [(block, _read_table(block, reading, longs, alone=alone and len(blocks) == 1)) for block in blocks]
    for block, found in tables:
        if not found and len(block.numeric) > 1 and not any(others for _, others in tables) and not alone:
            cause = "the table has neither periods nor areas."
            raise UnkeyedTableError(cause, "Name its `sheet` to read it as records.", sheet.place(block.rows.start))
    title = next((t for t in blocks[0].title if not re.fullmatch("(?i)(back to )?contents|table \\w+", t)), "")
    labels = {"title": title} if title else {}
    unread = [block.place(0, block.used[0]) for block, found in tables if not found and block.numeric]
    notes = (Finding(f"Left out for want of periods or areas: the table from {listing(unread, 4)}."),) * bool(unread)
    return [
        replace(s, labels={**labels, **s.labels}, notes=s.notes + block.notes + notes)
        if labels or block.notes or notes
        else s
        for block, found in _with_distinct_names(tables)
        for s in found
    ]


def _read_table(block: TableExtent, reading: Reading, longs: list[TableExtent], *, alone: bool) -> list[RawSeries]:
    reader = _TABLE_READERS.get(reading.format or "") or next(r for r in _TABLE_READERS.values() if r.recognises(block))
    if reader is not plain:
        return list(reader.read(block, reading))
    keys = plain.keys_of(block, reading)
    if keys.shape is plain.Shape.LONG:
        longs.append(block)
    elif keys.shape is plain.Shape.SERIES or alone or reading.format:
        return plain.read(block, reading, keys)
    return table.read(block, reading, labelled=keys.labelled)


def _with_distinct_names(tables: Sequence[_Table]) -> list[_Table]:
    """Add each table's caption to series names that clash. A table that continues another in time keeps its names."""
    if len(tables) == 1:
        return list(tables)
    captions = _captions([block.title for block, _ in tables])
    stubs = [block.names[block.used[0]] for block, _ in tables]
    if not _are_distinct(captions) and _are_distinct(stubs):
        captions = stubs
    captioned = _are_distinct(captions)
    periods = defaultdict(list)
    for series in (series for _, found in tables for series in found):
        periods[series.name].append({period for piece in series.pieces for period in piece.time.items} - {UNDATED})
    result = []
    for number, ((block, found), caption) in enumerate(zip(tables, captions, strict=True), 1):
        named = []
        for series in found:
            spans = periods[series.name]
            continues = all(spans) and len(set().union(*spans)) == sum(map(len, spans))
            own = "" if series.name == "value" else series.name
            if captioned:
                name = slug(caption.lower(), own) if spans[1:] or not own else series.name
                named.append(replace(series, name=name, labels={"table": caption, **series.labels}))
            else:
                named.append(series if continues else replace(series, labels={"table": str(number), **series.labels}))
        result.append((block, named))
    return result


def _are_distinct(captions: Sequence[str]) -> bool:
    return len(set(captions)) == len(captions) and all(captions[1:])


def _captions(titles: Sequence[Sequence[str]]) -> list[str]:
    """Each table's caption: the line above it, or its "Table 3a: Prices" line, shortened if it stays distinct."""
    numbered = [[line for line in lines if re.match(r"(?i)table \w+\W+\w", line)] for lines in titles]
    last = [lines[-1] if lines else "" for lines in (numbered if all(numbered) else titles)]
    whole = [re.sub(r"(?i)^table \w+\W+(?=\w)|\W*\bcontinued\W*$", "", line) for line in last]
    short = [re.split(r" ?[,(]| by ", line)[0] for line in whole]
    return short if len(set(short)) == len(set(whole)) and all(short) else whole


def _holds_data(block: TableExtent) -> bool:
    """Whether this is more than a sheet of notes or contents."""
    values = [c for c in block.numeric if c != block.used[0] or len(block.numeric) == len(block.used)]
    return 3 * block.holds(values, NUMBER).sum() > min((block.filled > 1).sum(), 30) or bool(
        block.header and len(block.used) > 2 and places.code_columns(block)
    )


def _named(sheets: dict[str, list[RawSeries]]) -> list[RawSeries]:
    """The series of all sheets. Where each sheet is one year of the same table, they are joined."""
    times = [{id(p.time): p.time.items for s in found for p in s.pieces} for found in sheets.values()]
    dates = [set().union(*each.values()) for each in times]
    yearly = len(sheets) > 1 and all(len(d) == 1 for d in dates) and len(set().union(*dates)) == len(sheets)
    joined: dict[tuple[object, ...], RawSeries] = {}
    for sheet, found in sheets.items():
        for series in found:
            if sheet and not yearly:
                name = full_name(sheet, series) if len(sheets) > 1 else series.name
                series = replace(series, name=name, labels={"sheet": sheet, **series.labels})
            key = (series.name.lower(),) if yearly else (series.name, *series.labels.items())
            if earlier := joined.get(key):
                notes = tuple(dict.fromkeys(earlier.notes + series.notes))
                series = replace(earlier, pieces=[*earlier.pieces, *series.pieces], notes=notes)
            joined[key] = series
    named: dict[str, RawSeries] = {}
    for series in joined.values():
        names = (series.name if copy == 1 else f"{series.name}_{copy}" for copy in count(1))
        name = next(name for name in names if name not in named)
        named[name] = series if name == series.name else replace(series, name=name)
    return list(named.values())


def full_name(sheet: str, series: RawSeries) -> str:
    """A series' name with its sheet's. A sheet that is only numbered gives a name in words followed by the number."""
    own = "" if series.name == "value" else series.name
    number = re.fullmatch(r"(?i)(?:table ?)?(\d[\d.]*[a-z]?)", sheet.strip())
    if not number:
        return slug(sheet, own) if re.fullmatch(r"\w+", sheet) and sheet.isupper() else slug(sheet.lower(), own)
    title = re.sub(r"(?i)^(table )?[\d.]+[a-z]?\b\W*", "", series.labels.get("title", ""))
    countries = [part for part in re.split(r", ?| ?[(:]", unmarked(title)) if geography.is_region(part)]
    country = countries[0] if len(countries) == 1 and series.pieces[0].area is NO_AREA else ""
    return slug(own or unmarked(re.split(r"[,(]| by | at ", title)[0].lower()) or "table", country, number[1])
