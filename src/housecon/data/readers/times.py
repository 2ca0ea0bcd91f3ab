"""Which period each row or column of a table belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, NUMBER, WORD
from housecon.data.dates import MONTHS, UNDATED, Period, part_of_year, read_period, read_periods
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.labels import distinct
from housecon.data.readers.ledger import CODE, SPAN, SUMMARY, Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import Key
from housecon.errors import InputError, listing
from housecon.findings import Finding

_TIME_NAMES = (
    "period",
    "time ?period(:.*)?",
    "(observation |obs )?date",
    "quarter|qtr",
    "month",
    "(financial )?year|yr",
    "time",
)
_TIME_LIKE = r"(?!.*\b(birth|built|base|start|end|founded)\b)(.*\W)?(year|quarter|month|date|period)(\W.*)?"
"""A heading such as FORECAST_YEAR. Its column gives the periods only if it also tells the rows apart."""


@dataclass(frozen=True)
class RowTimes:
    key: Key[Period]
    known: Array
    """The rows that have a period."""
    columns: Sequence[int]
    notes: tuple[Finding, ...] = ()

    def check(self, block: TableExtent, values: Sequence[int], exclusions: Exclusions) -> None:
        """Keep the rows that have a period. Refuse one that has numbers but none, unless it is a total or a span."""
        exclusions.notes += self.notes
        if self.known.all():
            return
        lost, spans = ~self.known & exclusions.rows & block.holds(values, NUMBER, DOUBTFUL), np.zeros_like(self.known)
        for row in np.flatnonzero(lost).tolist():
            cells = block.sheet.texts(block.rows[row])
            text = " ".join(cells[c] for c in self.columns).strip()
            spans[row] = bool(SPAN.fullmatch(text)) and _ends_later(text)
            if not (spans[row] or SUMMARY.fullmatch(next(filter(None, cells))) or SUMMARY.fullmatch(text)):
                cause = f"'{text[:80]}' is not a period." if text else "the period is blank."
                remedy = "Write periods like 1975, 1975Q1, 1975-01 or 1975-01-31, or remove the row."
                raise InputError(cause, remedy, block.place(row, self.columns[0]))
        dated = np.flatnonzero(self.known)
        for row in np.flatnonzero(~self.known & block.holds(values, WORD)).tolist() if len(dated) else ():
            cells = block.sheet.texts(block.rows[row])
            beside = dated[max(np.searchsorted(dated, row) - 1, 0) :][:2]
            around = [self.key.items[code] for code in self.key.codes[beside, 0]]
            alike = len({(period.frequency, period.start) for period in around}) == 1
            if dated[0] < row < dated[-1] and alike and any(cells[c] not in ("", *block.parts[c]) for c in values):
                cause = "other headings start here, so the rows below may not be the same series."
                raise InputError(cause, "Put each table on its own sheet, or remove the row.", block.place(row))
        exclusions.keep(~spans, "as spans of years", values)
        exclusions.keep(self.known, "as totals", values)


def _ends_later(span: str) -> bool:
    """Whether a span ends after it starts. 2020-13 is only a month that does not exist."""
    first, *_, last = re.findall(r"\d{4}|\d\d", span)
    return int(last if len(last) == 4 else first[:2] + last) > int(first) or (first[:2] == "19" and int(last) < 13)


def times_in(
    block: TableExtent, columns: Sequence[int], codes: Array, cells: Sequence[object], reading: Reading
) -> RowTimes:
    def place(code: int) -> str:
        return block.place(int(np.argmax(codes == code)), columns[0])

    dates = "date" in block.names[columns[0]].casefold()
    found = read_periods(cells, place, reading.day_first, dates=dates)
    known = np.array([period is not None for period in found])[codes]
    return RowTimes(Key.down(codes, [period or UNDATED for period in found]), known, columns, year_ending(cells))


def year_ending(cells: Sequence[object]) -> tuple[Finding, ...]:
    """A note on figures for twelve months, whose periods are named by their ends."""
    ending = re.compile(r"(?i)(year|ye|12 months)( ending| ended| to)? [a-z]{3,9} \d{4}")
    example = next(filter(ending.fullmatch, map(str, cells[:5])), None)
    text = f"Each figure covers twelve months, as in '{example}', and is dated by the period in which they end."
    return (Finding(text, "note"),) if example else ()


def row_times(block: TableExtent, reading: Reading, *, unnamed: bool = True) -> RowTimes | None:
    """The rows' periods, from a column named for them or, with ``unnamed``, from one of the first two columns."""
    rows = block.filled >= min(2, block.filled.max())
    named = [c for pattern in _TIME_NAMES for c in block.named(pattern) if c in block.used]
    almost = [c for c in block.named(_TIME_LIKE) if c in block.used and c not in named][:5]
    guessed = [c for c in block.used[: 2 * unnamed] if c not in block.named(CODE)]
    for column in dict.fromkeys([*named, *guessed, *_dated_last(block), *almost]):
        name = block.names[column].casefold()
        codes, cells = block.columns[column].words
        if name == "period" or (name == "date" and column == block.used[0] and len(named) == 1):
            return _with_parts(block, column, reading) or times_in(block, [column], codes, cells, reading)
        sample = [read_period(cells[code]) for code in codes[:2000][rows[:2000]][:60] if cells[code]]
        if 2 * sample.count(None) >= len(sample) > 0:
            continue
        dating = column in almost and _tells_rows_apart(block, column, rows)
        if column in almost and not dating and column not in guessed:
            continue
        times = _with_parts(block, column, reading) or times_in(block, [column], codes, cells, reading)
        kinds = {period.frequency for period in times.key.items} - {"undated"}
        if name in ("year", "time", "date") or (
            kinds != {"numbered"} and (column in named or dating or _are_surely_periods(times))
        ):
            return times
    return None


def _tells_rows_apart(block: TableExtent, column: int, rows: Array) -> bool:
    """Whether the rows all differ by this column and their words, though not by their words alone."""
    words = [block.columns[c].words[0] for c in block.used if c not in block.numeric and c != column]
    own, count = block.columns[column].words[0], int(np.count_nonzero(rows))
    cells = distinct(words, rows) * distinct([own], rows)
    return 2 * distinct(words, rows) <= count == distinct([*words, own], rows) and cells < 2 * count


def days_beside(block: TableExtent, times: RowTimes) -> tuple[Finding, ...]:
    """A warning where a column such as "1 April" shows that a table's years are counted on different days."""
    for column in (c for c in block.named("date|day|as at") if c not in times.columns):
        days = list(dict.fromkeys(block.columns[column].texts[times.known]))
        if len(days) > 1 and all(re.fullmatch(r"\d\d?(st|nd|rd|th)? [A-Za-z]{3,9}", day) for day in days):
            text = f"The years are counted on different days ({listing(days, 4)}), so not all are twelve months apart."
            return (Finding(text, "note"),)
    return ()


def _dated_last(block: TableExtent) -> list[int]:
    """The last column, if it holds periods under no heading, or under an index's base."""
    last = [c for c in block.used[-1:] if c not in block.numeric and ("=" in block.names[c] or not block.names[c])]
    return [c for c in last if sum(bool(read_period(word)) for word in block.columns[c].words[1][:4]) > 1]


def _are_surely_periods(times: RowTimes) -> bool:
    """Whether these are surely periods, and not values that happen to lie between 1000 and 2999."""
    found = [times.key.items[code] for code in times.key.codes[times.known, 0]]
    if any(period.frequency != "annual" or period.start != 1 for period in found):
        return True
    steps = np.diff([period.number for period in found])
    return len(steps) > 0 and bool(np.mean(np.isin(steps, (-10, -5, -1, 1, 5, 10))) > 0.5)


def _with_parts(block: TableExtent, column: int, reading: Reading) -> RowTimes | None:
    """Periods made of the years in this column, perhaps written once each, and the quarters or months in another."""
    if column not in block.numeric:
        return None
    years = block.columns[column].values[block.filled > 1]
    if not np.isfinite(years).any() or np.nanmin(years) < 1000 or np.nanmax(years) > 2999:
        return None
    for other in [*block.named("month"), *block.named("q|qtr|quarter"), *range(column + 1, block.sheet.width)[:1]]:
        name = block.names[other].casefold()
        codes, words = block.columns[other].words
        parts = np.array([part_of_year(word, name) for word in words], dtype=object)[codes]
        if 2 * np.count_nonzero(parts) > np.count_nonzero(block.columns[other].kinds):
            year = pd.Series(block.columns[column].texts).replace("", None).ffill().fillna("")
            given = np.where(parts == "", block.columns[other].texts, parts)
            codes, cells = pd.factorize(np.where(given == "", block.columns[column].texts, year + " " + given))
            if block.names[column].casefold() == "period" and len(cells) <= len(block.columns[column].words[1]):
                return None  # Each period has one quarter or month, which is then a variable.
            return times_in(block, [column, other], codes, cells.tolist(), reading)
    return None


def column_times(block: TableExtent, reading: Reading) -> dict[int, tuple[Period, list[str]]]:
    """For each column that is headed by a period, that period and the rest of its heading."""
    offsets = _years_over_parts(block)
    within: dict[int, tuple[str, list[str]]] = {}
    for column, parts in enumerate(block.parts):
        dates = {
            p: period for p in parts if (period := read_period(p)) and (period[0] != "numbered" or period[1] > 3000)
        }
        for part in () if column in offsets else sorted(parts, key=lambda p: p not in dates or dates[p][0] != "daily"):
            # If a heading has both a year and the day of the count, the year is the period.
            rest = [other for other in parts if other != part and not (other in dates and dates[other][0] == "daily")]
            if part in dates:
                offsets[column] = part, rest
            elif column in block.numeric and len(years := re.findall(r"(?<!\d)(?:19|20)\d\d(?![-/]?\d)", part)) == 1:
                within[column] = years[0], [*rest, part.replace(years[0], " ").strip(" _")]
    if not offsets and len({year for year, _ in within.values()}) > 2 and 2 * len(within) > len(block.numeric):
        offsets = within
    named = {c: offset for c, offset in offsets.items() if not (offset[0].isdigit() and len(offset[0]) > 4)}
    offsets = named if len(named) > len(offsets) / 2 else offsets  # Among years, 19972 is a typo, not a serial date.
    columns = list(offsets)
    cells = [text for text, _ in offsets.values()]
    found = read_periods(cells, lambda at: block.sheet.place(block.header[-1], columns[at]), reading.day_first)
    dated = zip(columns, found, strict=True)
    return {c: (period, offsets[c][1]) for c, period in dated if period and period.frequency != "numbered"}


def _years_over_parts(block: TableExtent) -> dict[int, tuple[str, list[str]]]:
    """The period's text and remaining headings of each column whose year and quarter or month are in separate rows."""
    if len(block.header) < 2:
        return {}
    lines = [block.sheet.texts(row) for row in block.header]
    stubs = [next(filter(None, line)).casefold() for line in lines]
    rows = [
        {c: part for c in block.numeric if (part := part_of_year(line[c], stub))}
        for line, stub in zip(lines, stubs, strict=True)
    ]
    level = max(range(len(rows)), key=lambda at: len(rows[at]))
    parts = rows[level]
    written = [
        {c: year for c in block.numeric if (year := read_period(line[c], financial=True)) and year[0] == "annual"}
        for line in lines
    ]
    top = max(range(len(lines)), key=lambda at: len(written[at]))
    if len(parts) < 2 or not written[top] or top == level:
        return {}
    found, years = {}, written[top]
    start = next(iter(years.values())).start
    place = {c: int(part[1]) * 3 - 3 if part[0] == "Q" else MONTHS.index(part) for c, part in parts.items()}
    if start > 1 and any(re.match(r"(?i)q|\d", lines[level][c]) for c in parts):
        cause = "it is not clear whether Q1 under a financial year starts in January or in April."
        remedy = "Write the quarters as Apr-Jun, Jul-Sep and so on, or give each its calendar year, as in 2019 Q2."
        raise InputError(cause, remedy, block.sheet.place(block.header[level], min(parts)))
    # A year's heading may stand anywhere over its run of quarters or months.
    steps = np.diff([(place[c] - start + 1) % 12 for c in parts])
    breaks = np.sign(steps) != (1 if np.sum(steps > 0) >= np.sum(steps < 0) else -1)
    for run in np.split(list(parts), np.flatnonzero(breaks & (steps != 0)) + 1):
        own = {years[c] for c in run.tolist() if c in years}
        for c in run.tolist():
            spanning = [
                year for text in block.parts[c] if (year := read_period(text, financial=True)) and year[0] == "annual"
            ]
            if year := next(iter(own if len(own) == 1 else spanning), None):
                rest = [text for text in block.parts[c] if text != lines[level][c] and not read_period(text)]
                number = year.number + (place[c] < start - 1)
                found[c] = f"{number} {parts[c]}", rest
    return found


def parts_across(block: TableExtent) -> dict[int, str]:
    """The quarter or month of each column, in a table that has a row for each year and little else."""
    if len(block.header) != 1 or len(block.numeric) > 16 or block.named("period"):
        return {}
    parts = {c: part for c in block.numeric if (part := part_of_year(block.names[c]))}
    others = [c for c in block.numeric if c not in parts and not SUMMARY.fullmatch(block.names[c])]
    years = [c for c in others if re.fullmatch("(?i)(year|annual|yr)?", block.names[c])]
    quarters = sum(part[0] == "Q" for part in parts.values())
    whole = len(set(parts.values())) == len(parts) and (quarters, len(parts)) in ((4, 4), (0, 12))
    return parts if whole and years and years == others else {}


def crossed(times: RowTimes, parts: Sequence[str]) -> Key[Period] | None:
    """The period of each cell, from its row's year and its column's quarter or month."""
    years = times.key.items
    if any((year.frequency, year.start) != ("annual", 1) for year in years if year != UNDATED):
        return None
    items = [read_period(f"{year.number} {part}") or UNDATED for year in years for part in parts]
    return Key(items, times.key.codes * len(parts) + np.arange(len(parts)))


def value_columns(block: TableExtent, skip: Sequence[int] | None = None) -> list[int]:
    """The columns that may hold values: not words alone, nor ``skip``, which by default is the periods."""
    skip = block.named("|".join(_TIME_NAMES)) or _dated_last(block) or block.used[:1] if skip is None else skip
    return [c for c in block.used if c not in skip and (c in block.numeric or block.holds([c], NUMBER).any())]


def year_of(title: Sequence[str], subject: str, file: str, reading: Reading) -> tuple[Key[Period], tuple[Finding, ...]]:
    """The year of a table that has no periods: the manifest's, or that of a line about ``subject``, or its file's."""
    years = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)").findall
    stated = [year for line in title if re.search(subject, line, re.IGNORECASE) for year in years(line)]
    if reading.year or stated:
        return Key([Period("annual", int(reading.year or stated[-1]))]), ()
    year = next(reversed(years(file)), None)
    taken = f", so {year} is taken from the file's name" if year else ""
    note = Finding(f"The table does not give its year{taken}. Set `year` in a manifest to date it.")
    return Key([Period("annual", int(year)) if year else UNDATED]), (note,)
