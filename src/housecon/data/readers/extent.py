"""Finding a table on a sheet: its title, its headings and its rows, by what the cells hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from housecon.arrays import Array
from housecon.data.cells import BLANK, DOUBTFUL, MISSING, NUMBER, WORD, read_cell
from housecon.data.dates import read_period
from housecon.data.readers.headings import (
    TIME_HEADINGS,
    Line,
    are_parts_of_years,
    are_periods,
    column_headings,
    first_row,
    is_unfinished,
    line_of,
    share_of_units,
)
from housecon.data.readers.sheet import HEAD, Sheet, SheetColumn
from housecon.data.readers.tables import Book
from housecon.errors import listing
from housecon.findings import Finding

_REMARK = re.compile(r"(?i)(sources?|notes?)( ?\d+)?:|\*+ |©")


class _Positions(list[int]):
    """A list of column numbers with a fast membership test, because a table may have thousands of columns."""

    @cached_property
    def _members(self) -> frozenset[int]:
        return frozenset(self)

    def __contains__(self, column: object) -> bool:
        return column in self._members


@dataclass(frozen=True, eq=False)
class TableExtent:
    sheet: Sheet
    header: Sequence[int]
    """The rows of the headings, from the top."""
    rows: range
    columns: Sequence[SheetColumn]
    """Every column of the sheet, over `rows`."""
    title: Sequence[str] = ()
    notes: tuple[Finding, ...] = ()
    start: int = 0
    """The first row of the part of the sheet in which it was found."""

    @cached_property
    def filled(self) -> Array:
        """How many cells of each row hold something."""
        filled = np.zeros(len(self.rows), dtype=np.int32)
        for column in self.columns:
            filled += column.kinds != BLANK
        return filled

    @cached_property
    def _counts(self) -> Array:
        """The number of cells of each kind in each column, ignoring rows with a single cell, such as sub-headings."""
        rows = self.filled >= min(2, self.filled.max())
        counts = [np.bincount(column.kinds[rows], minlength=WORD + 1) for column in self.columns]
        return np.array(counts).reshape(-1, WORD + 1)

    @cached_property
    def used(self) -> list[int]:
        """The columns that hold something, ignoring rows with a single cell, such as sub-headings."""
        return _Positions(np.flatnonzero(self._counts[:, MISSING:].any(axis=1)).tolist())

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that are mostly numbers. A word in one of them is a fault, not a category."""
        mostly = self._counts[:, NUMBER] + self._counts[:, DOUBTFUL] >= self._counts[:, WORD]
        return _Positions(c for c in self.used if mostly[c])

    @cached_property
    def text(self) -> set[int]:
        """The columns that are mostly words."""
        return set(self.used) - set(self.numeric)

    @cached_property
    def parts(self) -> list[tuple[str, ...]]:
        """Each column's headings from the top down. One that spans several columns is given to each."""
        return column_headings(self.sheet, self.header, self.numeric if self.header[1:] else ())

    @cached_property
    def names(self) -> list[str]:
        return [" ".join(parts) for parts in self.parts]

    def named(self, pattern: str) -> list[int]:
        """The columns whose whole heading matches, in any case."""
        wanted = re.compile(pattern, re.IGNORECASE)
        return [c for c, name in enumerate(self.names) if wanted.fullmatch(name.replace("_", " "))]

    def holds(self, columns: Sequence[int], *kinds: int) -> Array:
        """The rows that have a cell of one of these kinds in one of these columns."""
        found = np.zeros(len(self.rows), dtype=bool)
        for column, kind in product(columns, kinds):
            found |= self.columns[column].kinds == kind
        return found

    def place(self, position: int, column: int | None = None) -> str:
        return self.sheet.place(self.rows[position], column)

    def left_out(self, rows: Array, reason: str) -> tuple[Finding, ...]:
        numbers = np.flatnonzero(rows) + self.rows.start + 1
        sheet = f" of sheet {self.sheet.name}" if self.sheet.name else ""
        text = f"Left out {reason}: row{'s' * (len(numbers) > 1)} {listing(numbers, 6)}{sheet}."
        return (Finding(text, "note"),) if len(numbers) else ()


def extent_at(sheet: Sheet, header: Sequence[int], rows: range, title: Sequence[str] = ()) -> TableExtent:
    return TableExtent(sheet, header, rows, [SheetColumn(sheet, c, rows) for c in range(sheet.width)], title)


def extent_of(book: Book, sheet: Sheet) -> TableExtent | None:
    """The result of `find_extent`, cached for each sheet."""
    key = ("block", sheet.name, sheet.decimal)
    found: TableExtent | None = book.memo[key] if key in book.memo else book.memo.setdefault(key, find_extent(sheet))
    return found


def find_extent(sheet: Sheet, within: range | None = None) -> TableExtent | None:
    """The table on a sheet, or on some of its rows. None if there is nothing under a heading."""
    within = range(sheet.height) if within is None else within
    if sheet.offset:
        return extent_at(sheet, [0], within[1:]) if len(within) > 1 else None
    lines = {row: cells for row in within[:HEAD] if (cells := line_of(sheet, row))}
    first = first_row(lines, sheet.decimal) if len(lines) > 1 else None
    if first is None:
        return None
    stop = _footnotes(sheet, range(first, within.stop))
    body = extent_at(sheet, [], range(first, stop))
    header, units = _header(lines, first, body)
    above = [row for row in lines if row < (header or [first])[0]]
    title = [" ".join(filter(None, sheet.texts(row))) for row in above]
    if header and any((last := units or header[-1]) < row < first for row in lines):
        body = extent_at(sheet, header, range(last + 1, stop), title)
    of_sheet = f" of sheet {sheet.name}" * bool(sheet.name)
    notes = []
    if stop < within.stop:
        notes.append(Finding(f"Left out as footnotes: row {stop + 1}{of_sheet} and any below it.", "note"))
    if units is not None:
        notes.append(
            Finding(f"Row {units + 1}{of_sheet} is taken for units, and row {header[0] + 1} for the names.", "note")
        )
    if figures := [row + 1 for row in above if _has_figures(lines[row], sheet.decimal)]:
        notes.append(
            Finding(f"Left out for standing above the headings: numbers in row {listing(figures, 6)}{of_sheet}.")
        )
    return replace(body, header=header, title=title, notes=tuple(notes), start=within.start)


def _header(lines: dict[int, Line], first: int, body: TableExtent) -> tuple[list[int], int | None]:
    """The heading rows, found by working up from the first row of data, and the row of units if there is one."""
    lead = min(lines[first])
    over = {c for c in body.numeric if c > lead} or set(body.numeric or body.used)
    header: list[int] = []
    for row in reversed([row for row in lines if row < first]):
        line, count = lines[row], len(over & lines[row].keys())
        if header:
            below = lines[header[0]]
            if len(header) == 1 and (up := _years_above(lines, header[0], over)) is not None and up < row:
                return [up, *header], None
            beside = count == len(over) == 1 and len(below) == 1 < len(line)
            beside |= count == len(line) and row == header[0] - 1 and all(map(is_unfinished, line.values()))
            years = len(header) == 1 and count and are_parts_of_years(below) and any(map(read_period, line.values()))
            if len(header) == 1 and not years and row == header[0] - 1 and _has_units_below(line, below, body, over):
                return [row], header[0]
            continues = row == header[0] - 1 and count and 2 * sum(map(is_unfinished, line.values())) >= len(line) > 1
            if not (years or continues) and (_names_all(below, body) or not (count > 1 or beside)):
                break
        if count:
            header.insert(0, row)
    if len(header) == 2 and _names_all(top := lines[header[0]], body) and top[min(top)].casefold() in TIME_HEADINGS:
        wrapped = any(map(is_unfinished, top.values()))
        if not (wrapped or are_parts_of_years(lines[header[1]])):
            return header[:1], header[1]
    return header, None


def _years_above(lines: dict[int, Line], row: int, over: set[int]) -> int | None:
    """The row that holds the years for a row of quarters or months. A few lines of text may lie between the two."""
    for above in [r for r in lines if r < row][:-5:-1] if are_parts_of_years(lines[row]) else ():
        if any(read_period(text) for column, text in lines[above].items() if column in over):
            return above
    return None


def _has_units_below(line: Line, below: Line, body: TableExtent, over: set[int]) -> bool:
    """Whether a line names every column and the next, which might pass for the headings, gives their units."""
    if (
        not _names_all(line, body)
        or body.used[0] not in below
        or {"period", "region"} & set(map(str.casefold, below.values()))
    ):
        return False
    keyed = any(text.casefold() in (*TIME_HEADINGS, "region") for text in line.values())
    share = share_of_units(
        below, {c for c in over | {body.used[0]} & set(body.numeric) if line[c].casefold() not in TIME_HEADINGS}
    )
    return share >= 0.5 and (keyed or _names_all(below, body) or not body.text) and not are_periods(below)


def _has_figures(line: Line, decimal: str | None) -> bool:
    """Whether a line has several numbers that are neither periods nor the numbers of columns."""
    figures = [text for text in line.values() if read_cell(text, decimal)[1] == NUMBER]
    return sum(not (text.isdigit() and (int(text) <= len(line) or 1600 < int(text) < 2200)) for text in figures) > 1


def _footnotes(sheet: Sheet, rows: range) -> int:
    """The first row of the footnotes that could be mistaken for data, having a mark or filling several cells."""
    notes: list[tuple[int, bool, int]] = []
    gap = rows.stop
    for row in rows[:-HEAD:-1]:
        line = line_of(sheet, row)
        (_, mark), *rest = line.items() or [(0, "")]
        kinds = {c: read_cell(text, sheet.decimal)[1] for c, text in line.items()}
        if {NUMBER, DOUBTFUL} & set([*kinds.values()][sheet.width > 1 :]):
            # A number beside a long text is data, unless a gap is above it or the text stands under numbers.
            sure = (r for r, number, c in notes if not number or gap < r or kinds.get(c) == NUMBER)
            return min(sure, default=rows.stop)
        words = all(kinds[c] == WORD for c, _ in rest) and " ".join(text for _, text in rest).count(" ") > 2
        sentence = words and (len(mark) < 3 or mark.endswith(":"))
        if sentence or (_REMARK.match(mark) and (rest or sheet.width == 1)):
            notes.append((row, read_cell(mark)[1] in (MISSING, NUMBER), rest[0][0] if rest else 0))
        elif [*kinds.values()] in ([], [WORD]):
            gap = row
    return rows.stop


def _names_all(line: Line, body: TableExtent) -> bool:
    return line.keys() >= set(body.used) and len(set(line.values())) == len(line)
