"""A plain table: a column for each variable, with ``period`` and ``region`` columns if it needs them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, MARKED, NUMBER, WORD
from housecon.data.dataset import NATIONAL, Variable
from housecon.data.dates import UNDATED, Period, read_period
from housecon.data.frames import PLACE_NAMES
from housecon.data.geography import is_area
from housecon.data.readers import labels, places, times
from housecon.data.readers.extent import TableExtent, extent_of
from housecon.data.readers.ledger import Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import NO_AREA, NO_TIME, CellBlock, Key, RawSeries, levels, numbers
from housecon.data.readers.tables import Book
from housecon.errors import InputError
from housecon.findings import Finding


class Shape(Enum):
    """What the rows of a table with one row of headings are."""

    SERIES = auto()
    """Each row is one period in one region."""
    LONG = auto()
    """Periods and regions repeat, and further columns or sub-headings tell the rows apart."""
    RECORDS = auto()
    """No period or region identifies the rows, as in a survey."""


@dataclass(frozen=True)
class Keys:
    shape: Shape
    down: times.RowTimes | None
    region: int | None
    area: Key[str]
    labelled: Sequence[int] = ()
    """For a long table, the columns of labels."""


def recognises(block: TableExtent) -> bool:
    names = [name for name in block.names if name]
    if len(block.header) != 1 or any(period and period.frequency != "numbered" for period in map(read_period, names)):
        return False
    if times.parts_across(block):
        return False
    if block.named("period|region") and all(name.isidentifier() for name in names):
        codes = [] if block.named("period") else places.code_columns(block)
        if len(codes) > 1 and codes[0] not in block.named("region"):
            return False
        return bool(block.named("period")) or not places.column_areas(block, times.value_columns(block))
    lines = labels.sub_headings(block, block.numeric[1:])
    if set(places.code_columns(block)) - set(block.named("region")) or places.stacked_areas(block, lines):
        return False
    return not places.column_areas(block, times.value_columns(block))


def keys_of(block: TableExtent, reading: Reading) -> Keys:
    """The columns that give the period and the region, and whether those tell the rows apart."""
    named = [c for c in block.named(PLACE_NAMES) if c in block.text]
    region = next(iter(block.named("region") or named or places.code_columns(block)), None)
    area = NO_AREA if region is None else Key.down(*block.columns[region].words)
    down = times.row_times(block, reading, unnamed=not block.names[block.used[0]] or block.used[0] not in block.numeric)
    if down is None and (counter := block.named("t")):
        down = times.times_in(block, counter[:1], *block.columns[counter[0]].words, reading)
    rows = _body(block)[0]
    if not (reading.format or reading.duplicates):
        labelled = _long_labels(block, down, region, rows & down.known if down else rows)
        if labelled is not None:
            return Keys(Shape.LONG, down, region, area, labelled)
    if down and not block.named("period") and not _identifies(block, down, area, rows):
        down = None
    records = not down and (region is None or 2 * len(set(area.codes[rows, 0].tolist())) <= np.count_nonzero(rows))
    return Keys(Shape.RECORDS if records else Shape.SERIES, down, region, area)


def _long_labels(block: TableExtent, down: times.RowTimes | None, region: int | None, rows: Array) -> list[int] | None:
    """The label columns (perhaps none) if repeated periods or regions make a cross-table. Otherwise None."""
    taken = list(down.columns) if down else []
    identity = [down.key.codes[:, 0]] if down else []
    own = [*identity, *([] if region is None else [block.columns[region].words[0]])]
    if not own or 3 * labels.distinct(own, rows) > 2 * np.count_nonzero(rows):
        return None
    if down and any(period.frequency == "numbered" for period in down.key.items):
        return None
    area, about = places.row_areas(block, taken, taken) or (None, [])
    if not down and not (area and any(map(is_area, area.items))):
        return None
    identity += [area.codes[:, 0]] if area else []
    values = [c for c in block.numeric if c not in taken]
    lines, rows = labels.sub_headings(block, values), rows & (block.filled > 1)
    if labels.section_of_repeats(lines, rows, identity):
        return []
    return labels.long_labels(block, rows, identity, [*taken, *about])


def read(block: TableExtent, reading: Reading, keys: Keys | None = None) -> list[RawSeries]:
    """The table's series, or none if its rows are records that no period or region tells apart."""
    keys = keys or keys_of(block, reading)
    if keys.shape is not Shape.SERIES:
        return []
    down, region, area, exclusions = keys.down, keys.region, keys.area, Exclusions(block)
    dates = list(down.columns) if down else []
    exclusions.rows, exclusions.notes = _body(block)
    days = times.days_beside(block, down) if down else ()
    if down:
        wordy = exclusions.rows & ~down.known & ~block.holds(block.numeric, NUMBER)
        down.check(block, [c for c in block.numeric if c not in dates], exclusions)
        exclusions.notes += block.left_out(wordy, "for want of a period") + days
        _check_one_frequency(block, down)
    rows = exclusions.rows
    if not rows.any():
        remedy = "Write periods like 1975, 1975Q1, 1975-01 or 1975-01-31."
        raise InputError("no row has a period.", remedy, block.place(0, dates[0] if dates else None))
    blank = rows & np.array([not name for name in area.items])[area.codes[:, 0]]
    if blank.any() and (blank != rows).any():
        place = block.place(int(blank.argmax()), region)
        raise InputError("the region is blank.", "Fill it in, or remove the row.", place)
    time = down.key if down else NO_TIME if reading.year is None else Key([Period("annual", reading.year)])
    values = [c for c in block.numeric if c not in dates and c != region and block.names[c]]
    codes = [] if region is None else places.numeric_codes(block, values, area, (), rows)
    taken = {c for c in block.used if block.names[c] or c in dates} - set(codes)
    notes = exclusions.close(taken, "for want of a heading")
    remarks = {*block.named("date|day|as at|notes?")} if days else set()
    found, members, whole_dates = [], np.flatnonzero(rows), block.named("period|.*date")
    for column, name in _named(block).items():
        stand_in, text = column in dates, column in block.text
        if column == region or (stand_in and (column in whole_dates or text)) or (text and column in remarks):
            continue
        if stand_in and (block.columns[column].kinds[rows] >= DOUBTFUL).any():
            continue
        role = {"role": "period"} if stand_in else {"role": "code"} if column in codes else {}
        cells = [CellBlock([block.columns[column]], members, time, area)]
        series = RawSeries(name, {"column": name} | role, cells, notes, side=bool(role) or text, text=text, strict=True)
        # If a year was counted on two days, use the later count, which is nearer to the year's end.
        found.append(replace(series, duplicates="last") if days else series)
    return found


def _identifies(block: TableExtent, down: times.RowTimes, area: Key[str], rows: Array) -> bool:
    """Whether a column not named ``period`` dates the rows. A few repeats are errors; many mean rows of records."""
    pairs = (down.key.codes * len(area.items) + area.codes)[rows & down.known, 0]
    distinct = len(pd.unique(pairs))
    if block.names[down.columns[0]].casefold() in ("t", "time"):
        return distinct == int(rows.sum())
    return distinct == len(pairs) or 2 * distinct > len(pairs)


def _check_one_frequency(block: TableExtent, down: times.RowTimes) -> None:
    """Refuse a single period of another frequency as a likely typo. Several, such as a block of years, are fine."""
    counts = Counter(period.frequency for period in down.key.items if period != UNDATED)
    for code, period in enumerate(down.key.items if len(counts) > 1 else ()):
        usual, most = counts.most_common(1)[0]
        if counts[period.frequency] == 1 and most > 2 and {usual, period.frequency} != {"daily", "monthly"}:
            row = int(np.argmax(down.key.codes[:, 0] == code))
            cause = f"'{block.columns[down.columns[0]].texts[row]}' is {period.frequency}, and the rest are {usual}."
            raise InputError(cause, "Correct the period, or remove the row.", block.place(row, down.columns[0]))


def _body(block: TableExtent) -> tuple[Array, tuple[Finding, ...]]:
    """The rows that are neither empty nor lines of text under the table."""
    rows = block.filled > 0
    if block.sheet.offset:
        return np.ones_like(rows), ()
    if len(block.used) == 1:  # An empty line is a missing value, unless the file is double-spaced.
        inside = np.logical_or.accumulate(rows) & np.logical_or.accumulate(rows[::-1])[::-1]
        return rows if rows.sum() > 2 and not (rows[1:] & rows[:-1]).any() else inside, ()
    lone = (block.filled == 1) & block.holds(range(block.sheet.width)[: block.used[0] + 1], WORD)
    data = np.flatnonzero(rows & ~lone)
    foot = lone & (np.arange(len(rows)) > data.max(initial=-1))
    for row in np.flatnonzero(foot)[:100]:
        foot[row] = not read_period("".join(block.sheet.texts(block.rows[row])))
    return rows & ~foot, block.left_out(foot, "as footnotes")


def _named(block: TableExtent) -> dict[int, str]:
    """The columns' names, which must all differ. Only row labels and comments may go without one."""
    if not block.header:
        raise InputError("the table has no header.", "Add a first row that names the columns.", block.place(0))
    names = {column: name for column, name in enumerate(block.names) if name}
    counts = Counter(name.casefold() if name.casefold() in ("period", "region") else name for name in names.values())
    for name, count in counts.items():
        if count > 1:
            columns = " and ".join(str(c + 1) for c, other in names.items() if name in (other, other.casefold()))
            place = f"{block.sheet.place(block.header[-1])}, columns {columns}"
            raise InputError(
                f"duplicate columns: '{name}' is the name of more than one.", "Rename or remove one.", place
            )
    for column in block.numeric:
        if column not in names and column != block.used[0] and (stray := block.holds([column], NUMBER)).any():
            remedy = "Name the column. If a number such as 1,234 has been split in two, put it in quotation marks."
            raise InputError("this value is under no heading.", remedy, block.place(int(stray.argmax()), column))
    return names


def records(block: TableExtent) -> list[Variable]:
    rows, notes = _body(block)
    notes += tuple(remark.finding for remark in block.sheet.remarks if remark.cells is None) + block.notes
    for last in np.flatnonzero(rows)[-1:] if not block.sheet.offset and block.sheet.width > 1 else ():
        lead = block.used[0]
        word = block.sheet.texts(block.rows[last])[lead]
        if re.fullmatch("(?i)(grand )?totals?:?", word) and np.count_nonzero(block.columns[lead].texts == word) == 1:
            notes += block.left_out(np.arange(len(rows)) == last, "as a total")
            rows[last] = False
    found, members = [], np.flatnonzero(rows)
    for column, name in _named(block).items():
        piece = CellBlock([block.columns[column]], members)
        values, words = levels([piece]) if column in block.text else (numbers([piece], forgiving=False)[0], ())
        marked = np.isnan(values) & (piece.columns[0].kinds[rows] == MARKED)
        suppressed = pd.DataFrame({NATIONAL: marked}) if marked.any() else None
        table = pd.DataFrame({NATIONAL: values}, copy=False)
        own = notes + tuple(r.finding for r in block.sheet.remarks if r.cells and piece.includes(r.cells))
        found.append(Variable(name, "rows", table, None, words, {"column": name}, suppressed=suppressed, notes=own))
    return found


def read_rows(book: Book) -> list[Variable]:
    """The table as records, in which period and region are variables like any other."""
    return records(main_block(book))


def main_block(book: Book, sheet: str | None = None, decimal: str | None = None) -> TableExtent:
    """The table with the most numbers, so that sheets of notes are passed over."""
    blocks = [block for found in book.choose(sheet, decimal) if (block := extent_of(book, found))]
    if not blocks:
        raise InputError("the table is empty: there are no rows under a header.", "Check the file.")
    return max(blocks, key=lambda block: len(block.numeric) * len(block.rows))
