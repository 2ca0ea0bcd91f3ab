"""Cutting a sheet into its tables, which may stand side by side or one under another."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from housecon.data.cells import NUMBER, WORD
from housecon.data.dates import read_period
from housecon.data.geography import AREA_CODE, is_area
from housecon.data.readers.extent import TableExtent, find_extent
from housecon.data.readers.headings import are_periods, line_of
from housecon.data.readers.sheet import Sheet


def tables_in(whole: TableExtent) -> list[TableExtent]:
    """The tables within what was first taken for one, from left to right and then downwards."""
    if whole.sheet.offset or not whole.header or not whole.used:
        return [whole]
    edges = _left_edges(whole)
    panes = [
        find_extent(_only(whole.sheet, range(*edge))) for edge in pairwise([0, *edges, whole.sheet.width]) if edges
    ]
    return [table for pane in panes or [whole] if pane for table in _stacked(pane)]


def _only(sheet: Sheet, columns: range) -> Sheet:
    """The sheet with its other columns empty, so that each cell keeps its place."""
    return replace(
        sheet, top=[[""] * columns.start + row[columns.start : columns.stop] for row in sheet.rows], frame=None
    )


def _left_edges(block: TableExtent) -> list[int]:
    """The columns at which further tables start: each has periods or labels of its own, and values beside them."""
    stub, used = block.used[0], set(block.used)
    heading = block.parts[stub][-1:]
    values = [c for c in block.numeric if c != stub]
    edges = [stub]
    for column in block.used[1:]:
        apart, again = column - 1 not in used, bool(heading) and block.parts[column][-1:] == heading
        if (apart or again) and any(edges[-1] < c < column for c in values) and values[-1] > column:
            words = [word for word in block.columns[column].texts[block.filled > 1][:40] if word]
            labels = column not in block.numeric and (again or 2 * sum(map(is_area, words)) > len(words))
            if labels or _are_periods_down(words, consecutive=not again):
                edges.append(column)
    return edges[1:]


def _are_periods_down(words: list[str], *, consecutive: bool) -> bool:
    found = [period for word in words if (period := read_period(word)) and period.frequency != "numbered"]
    if len(found) < 2 or 2 * len(found) <= len(words):
        return False
    steps = np.abs(np.diff([period.number for period in found]))
    return not consecutive or not words[0].isdigit() or bool(np.mean(steps == 1) > 0.8)


def _stacked(block: TableExtent) -> list[TableExtent]:
    found, sheet = [], block.sheet
    while (stop := _end_of_table(block)) is not None:
        upper, lower = find_extent(sheet, range(block.start, stop)), find_extent(sheet, range(stop, sheet.height))
        if not (upper and lower and lower.header):
            break
        found.append(upper)
        block = lower
    return [*found, block]


def _end_of_table(block: TableExtent) -> int | None:
    """The row after the table's last, if a table with other headings starts below. Repeated headings do not count."""
    sheet, stub = block.sheet, block.used[0] if block.used else 0
    values = [c for c in block.numeric if c != stub]
    if not values or not block.header:
        return None
    numbers = block.holds(values, NUMBER)
    own = [line_of(sheet, row) for row in block.header]
    heads = np.asarray(2 * sum(block.columns[c].kinds == WORD for c in values) >= len(values))
    if sum(bool(read_period(text)) for text in list(own[-1].values())[-20:]) > 1:
        years = [(block.columns[c].values >= 1600) & (block.columns[c].values < 2200) for c in values[:2]]
        steps = abs(block.columns[values[0]].values - block.columns[values[:2][-1]].values)
        heads = heads | (np.all(years, axis=0) & (steps == 1))
    data = np.flatnonzero(numbers & ~heads)
    for at in np.flatnonzero(heads).tolist() if len(data) else ():
        if not data[0] < at < data[-1]:
            continue
        line = line_of(sheet, block.rows[at])
        lead, last = line.get(stub, ""), data[np.searchsorted(data, at) - 1]
        alike = all(line.get(c) == own[-1].get(c) for c in values)
        parted = alike or last < at - 1 or lead == own[-1].get(stub, "") or are_periods(line)
        if parted and line not in own and not (read_period(lead) or is_area(lead)) and _are_headings(line, values):
            return int(block.rows[last] + 1)
    return None


def _are_headings(line: dict[int, str], values: list[int]) -> bool:
    """Whether a line is a heading, and not a row of data that has remarks or year-like numbers for its values."""
    cells = [line[c] for c in values if c in line]
    if any(map(AREA_CODE.fullmatch, line.values())) and not all(map(is_area, cells)):
        return False
    if len(cells) > 1 and len(set(cells)) == 1:
        return False
    if not all(text.replace(".", "").isdigit() for text in cells):
        return True
    return all(map(str.isdigit, cells)) and set(np.diff(list(map(int, cells))).tolist()) in ({1}, {-1})
