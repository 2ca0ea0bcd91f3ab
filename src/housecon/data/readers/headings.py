"""The rows of a table's headings: where they end, and what they say of each column."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from housecon.data.cells import DOUBTFUL, MARKED, MISSING, NUMBER, WORD, read_cell, to_text, without_notes
from housecon.data.dates import part_of_year, read_period
from housecon.data.geography import is_area
from housecon.data.readers.sheet import Sheet

Line: TypeAlias = dict[int, str]
"""The cells of a row that hold something, by column."""

TIME_HEADINGS = ("period", "date", "year", "quarter")
_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
_BARE = re.compile(r"[-.\w]*", re.ASCII)
_UNIT = re.compile(
    r"(?i)(?=.*[^\d\s.,])(?!\W*\d*[1-9][\d.,]*\W*$)([\s(),'\u2019/£$€%]|000s?|(thousand|million|billion|pound|unit"
    r"|number|year|dollar|euro|person|point|month|week|hour|room)s?|prices|per ?cent(age)?|pct|index|ratio|count"
    r"|sterling|gbp|bn|[mk]|no\.|of|per (year|annum|month|week|head)|p\.?a\.?|n?sa|current|constant|0 ?[-/] ?1|yes/no"
    r"|dummy|binary|\d{4}( ?q\d)? ?= ?100)+"
)
"""A unit, such as £000, "per cent" or 2015=100. A plain number does not match."""
_UNFINISHED = re.compile(r"(?i)(.*\s)?(to|under|over|than|and|or|of|in|as|a|from|by|for|with|&)|.*\w ?[-/\u2013]")
"""The end of a heading that goes on in the cell below."""


def line_of(sheet: Sheet, row: int) -> Line:
    """A row's non-empty cells as text. Any non-integer becomes "0.5", as its value does not help to find headings."""
    cells = [(c, cell) for c, cell in enumerate(sheet.row(row)) if cell != ""]
    if (
        len(cells) > 1000
        and all(type(cell) is str for _, cell in cells)
        and _BARE.fullmatch("".join(c for _, c in cells))
    ):
        return dict(cells)
    texts = {c: "0.5" if type(cell) is float and cell % 1 > 0 else without_notes(to_text(cell)) for c, cell in cells}
    return texts if all(texts.values()) else {c: text for c, text in texts.items() if text}


def is_unfinished(text: str) -> bool:
    return len(text) > 2 and bool(_UNFINISHED.fullmatch(text))


def share_of_units(line: Line, columns: set[int]) -> float:
    """The share of the line's cells over these columns that are units."""
    cells = [line[c] for c in line if c in columns][:200]
    return sum(len(text) < 40 and bool(_UNIT.fullmatch(text)) for text in cells) / max(len(cells), 1)


def are_parts_of_years(line: Line) -> bool:
    """Whether the line names quarters or months, and leaves their years to another."""
    heading = line[min(line)].casefold()
    parts = sum(bool(part_of_year(text, heading)) for text in list(line.values())[:60])
    return parts > 1 and 2 * parts >= min(len(line), 60)


def first_row(lines: Mapping[int, Line], decimal: str | None) -> int | None:
    """The first row of data: the first with values that are not headings, skipping narrow title rows at the top."""
    if under := _under_time_heading(lines):
        return under
    rows, widest = list(lines), max(map(len, lines.values()))
    wide = [row for row in rows if len(lines[row]) >= max(widest / 2, min(widest, 2))]

    def heads(row: int) -> bool:
        above, below = [lines[r] for r in wide if r < row], [lines[r] for r in wide if r > row][:8]
        return _is_heading(lines[row], lines.get(row - 1, {}), above, below, decimal)

    for row, after in zip(rows, [*rows[1:], None], strict=True):
        cells, following = lines[row], {} if after is None else lines[after]
        lead = min(cells)
        keyed = {"period", "region"} & {text.casefold() for text in cells.values()}
        if after is not None and keyed and lead in following and row in wide:
            if not heads(after):
                return after
            continue
        here, below = read_period(cells[lead]), read_period(following.get(lead, ""))
        dated = here and below and not _is_year_run(cells) and (below.frequency != "numbered" or cells[lead].isdigit())
        values = {c: t for c, t in cells.items() if MISSING <= read_cell(t, decimal)[1] <= DOUBTFUL}
        over = any(c not in values and read_cell(following.get(c, ""), decimal)[1] == NUMBER for c in cells)
        # A column may be named x or u, which are also marks for a missing value.
        letters = over and all(map(str.isalpha, values.values()))
        names = (row == wide[0] or letters) and all(read_cell(t)[1] <= MARKED for t in values.values())
        years = bool(values) and _are_years(values, lead, [lines[earlier] for earlier in wide if earlier < row])
        if dated and years and len(values) > 1:  # Years across the top, over small numbers that might count periods.
            dated = min(following) >= lead and (len(values) < 3 or _year(following[lead]) is not None)
        if (dated or (row >= wide[0] and values and not names and not years)) and not heads(row):
            return row
    return next((row for row in rows if row > wide[0]), None)


def _under_time_heading(lines: Mapping[int, Line]) -> int | None:
    """The row with a period under a heading such as Date, if no row above has a period or several numbers."""
    for (_, cells), (after, following) in pairwise(lines.items()):
        if read_period(cells[min(cells)]) or sum(read_cell(text)[1] == NUMBER for text in cells.values()) > 1:
            break
        for column, text in cells.items():
            if text.casefold() in TIME_HEADINGS and read_period(following.get(column, "")):
                return None if are_periods(following) else after
    return None


def _is_heading(line: Line, previous: Line, above: Sequence[Line], below: Sequence[Line], decimal: str | None) -> bool:
    """Whether a line that could pass for data is a heading: of periods, of units, or of bands such as 20,000 to."""
    kinds = {c: read_cell(text, decimal)[1] for c, text in list(line.items())[:200]}
    numeric = set()
    for column in kinds:
        under = [read_cell(other[column], decimal)[1] for other in below if column in other]
        if under.count(NUMBER) > under.count(WORD):
            numeric.add(column)
    if not numeric:
        return False
    lead, stub = min(line), Counter(map(min, below)).most_common(1)[0][0]
    if are_periods(line) and 2 * len(numeric) >= len(kinds) - 4:
        return True
    if is_area(line[lead]) or (lead <= stub and kinds[lead] != WORD) or (lead <= stub and read_period(line[lead])):
        return False
    if share_of_units(line, numeric - {stub}) == 1 or (are_parts_of_years(line) and any(map(_year, previous.values()))):
        return True
    numbers = [c for c in numeric if kinds[c] == NUMBER]
    if stub not in line and not numbers and sum(kinds[c] == WORD for c in numeric) > max(1, len(numeric) / 2):
        return True
    if numbers and all(is_unfinished(previous.get(c, "")) for c in numbers):
        return True
    wanted = numeric | {stub} if lead > stub else numeric - {stub}
    return bool(numbers) and WORD in map(kinds.get, numeric) and not any(other.keys() >= wanted for other in above)


def _year(text: str) -> int | None:
    period = read_period(text) if len(text) > 3 and "." not in text[:5] else None
    return period.number if period and period.frequency == "annual" and 1600 <= period.number < 2200 else None


def are_periods(line: Line) -> bool:
    """Whether a line's only figures are periods: dates, quarters and the like, or a run of consecutive years."""
    texts = list(line.values())
    texts = texts if len(texts) < 200 else texts[:100] + texts[-100:]
    figures = [text for text in texts if read_cell(text)[1] == NUMBER]
    years = [year for text in figures if (year := _year(text))]
    if len(years) < len(figures):
        return False
    others = sum(bool(read_period(text)) for text in texts if read_cell(text)[1] == WORD)
    if others > 1 and 2 * (others + len(years)) >= len(texts):
        return True
    steps = Counter(later - earlier for earlier, later in pairwise(years))
    marked = not all(map(str.isdigit, figures))
    return marked and bool(steps) and 2 * max(steps[1], steps[-1]) > steps.total()


def _is_year_run(cells: Line) -> bool:
    """Whether most of a row is a run of five years or more."""
    years = [int(text) for text in cells.values() if _YEAR.fullmatch(text)]
    return len(years) > max(4, len(cells) / 2) and {b - a for a, b in pairwise(years)} in ({1}, {-1})


def _are_years(values: Line, lead: int, above: Sequence[Line]) -> bool:
    """Whether a row's numbers are years that head the columns, and not data."""
    years = [int(text) for text in values.values() if _YEAR.fullmatch(text)]
    steps = {later - earlier for earlier, later in pairwise(years)}
    if len(years) < len(values) or _is_year_run(values):
        return _is_year_run(values)
    consecutive = len(values) > 2 and steps in ({1}, {-1}) and lead not in values
    return consecutive or not any(line.keys() >= values.keys() - {lead} and not are_periods(line) for line in above)


def column_headings(sheet: Sheet, header: Sequence[int], numeric: Sequence[int]) -> list[tuple[str, ...]]:
    """Each column's headings from the top down. One that spans several columns is given to each."""
    lines = [sheet.texts(row) for row in header]
    wrapped = [{c for c in numeric if _continues(upper[c], lower[c])} for upper, lower in pairwise(lines)]
    in_pieces = sum(map(len, wrapped)) > 1
    for level, line in enumerate(lines[:-1]):
        under = {c: lower for c in numeric if any(lower := tuple(other[c] for other in lines[level + 1 :]))}
        for run in np.split(list(under), np.flatnonzero(np.diff(list(under)) > 1) + 1):
            columns = run.tolist()
            written = [c for c in columns if line[c]]
            groups = _repeats(columns, [under[c] for c in columns])
            if len(groups) == len(written) > 1 and all(c in group for c, group in zip(written, groups, strict=True)):
                spread = {c: line[at] for at, group in zip(written, groups, strict=True) for c in group}
            elif in_pieces and (written != columns[:1] or columns[0] in wrapped[level]):
                spread = {}
            elif level == 0 and len(written) == 1 and len(columns) < len(under):
                spread = dict.fromkeys(columns, line[written[0]])
            else:
                spread = _rightwards(line, columns, mirrored=level == 0 and _is_mirrored(columns, written))
            for start in written:
                spread |= dict.fromkeys(range(start, sheet.spans.get((header[level], start), 0) + 1), line[start])
            for c in columns:
                line[c] = line[c] or spread.get(c, "")
    return [tuple(dict.fromkeys(line[c] for line in lines if line[c])) for c in range(sheet.width)]


def _continues(upper: str, lower: str) -> bool:
    """Whether two cells are pieces of one heading, as "Semi-" and "detached" are."""
    words = lower[:1].islower() and upper[:1].isalnum() and not _UNIT.fullmatch(lower) and not read_period(upper)
    return bool(upper and lower) and (words or is_unfinished(upper))


def _repeats(columns: Sequence[int], labels: Sequence[tuple[str, ...]]) -> list[list[int]]:
    """Split the columns into groups, starting a new group wherever a lower heading repeats."""
    groups: list[list[int]] = []
    seen: set[tuple[str, ...]] = set()
    for column, label in zip(columns, labels, strict=True):
        if not groups or label in seen:
            groups.append([])
            seen = set()
        groups[-1].append(column)
        seen.add(label)
    return groups


def _is_mirrored(columns: Sequence[int], written: Sequence[int]) -> bool:
    """Whether headings stand at the right-hand ends of their spans: over the last column, and not over the first."""
    return len(written) > 1 and written[-1] == columns[-1] and written[0] != columns[0]


def _rightwards(line: Sequence[str], columns: Sequence[int], *, mirrored: bool) -> dict[int, str]:
    spread, heading = {}, ""
    for column in columns[::-1] if mirrored else columns:
        heading = spread[column] = line[column] or heading
    return spread
