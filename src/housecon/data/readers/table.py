"""The general reader of a publisher's table, whose periods and areas may each run down it or across it."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, MARKED, NUMBER, to_number
from housecon.data.dates import Period, read_period
from housecon.data.geography import is_area
from housecon.data.readers import labels, places, times
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.ledger import Exclusions
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import NO_AREA, NO_TIME, CellBlock, Key, RawSeries, slug, unmarked
from housecon.data.readers.times import RowTimes
from housecon.findings import Finding

_SIDE = re.compile(r"\b(conf|lci|uci|cv)\b", re.IGNORECASE)
_COUNTERS = "fid|object ?id|year|quarter|month"


T = TypeVar("T")
Keyed = Mapping[int, tuple[T, list[str]]]
"""For each column that is headed by a period or an area, that and the rest of its heading."""


@dataclass(frozen=True)
class _Layout:
    values: Sequence[int]
    text: bool
    """Whether the table is a lookup, whose data are words."""
    down: RowTimes | None
    across: Keyed[Period]
    area: Key[str] | None
    about_area: Sequence[int]
    areas_across: Keyed[str]
    others: Sequence[int]
    """The columns that are left, which may be labels."""
    lines: Mapping[int, str]
    """The sub-headings among the rows."""

    @property
    def keyed(self) -> Keyed[object]:
        return {**self.across, **self.areas_across}

    @property
    def identity(self) -> list[Array]:
        """A number for each row's period, and for its area, where those run down."""
        return [key.codes[:, 0] for key in (self.down and self.down.key, self.area) if key]


class _RowGroup(NamedTuple):
    in_name: list[str]
    labels: dict[str, str]
    rows: Array


def recognises(block: TableExtent) -> bool:
    return True


def read(
    block: TableExtent,
    reading: Reading,
    *,
    when: Period | None = None,
    areas_across: Keyed[str] | None = None,
    labelled: Sequence[int] = (),
) -> list[RawSeries]:
    """Every series of the table. ``when`` dates one that has no periods of its own."""
    layout = _layout(block, reading, areas_across, labelled)
    if layout is None:
        return []
    exclusions = _rows(block, reading, layout)
    words = _labels(block, reading, layout, exclusions.rows, labelled)
    codes = []
    if layout.area and not (layout.keyed or layout.text):
        codes = places.numeric_codes(block, layout.values, layout.area, layout.about_area, exclusions.rows)
    time, dated = (NO_TIME, ()) if layout.down or layout.across else _date(block, reading, when)
    unlabelled = {c for c in layout.others if block.names[c] not in words}
    wanting = "a period" if layout.across else "an area" if layout.areas_across else "a place among the values"
    notes = exclusions.close(set(block.used) - unlabelled - set(codes), f"for want of {wanting}")
    notes += dated + _cautions(block, layout.across)
    return _series(block, layout, time, _row_labels(layout, exclusions.rows, words), codes, notes)


def _layout(
    block: TableExtent, reading: Reading, areas_across: Keyed[str] | None, labelled: Sequence[int]
) -> _Layout | None:
    """What each column is for. None if the table has neither periods nor areas."""
    across = times.column_times(block, reading) if block.header else {}
    down = times.row_times(block, reading, unnamed=len(across) < 2) if len(across) < 2 else None
    across = {} if down else across
    taken = list(down.columns if down else ())
    counters = {*taken, *labelled, *block.named(_COUNTERS)}
    if areas_across is None:
        areas_across = {} if across else places.column_areas(block, times.value_columns(block, [*taken, *labelled]))
    values = list(areas_across or across) or [c for c in block.numeric if c not in counters]
    area, about_area = (None if areas_across else places.row_areas(block, [*taken, *across], taken)) or (None, [])
    lines = labels.sub_headings(block, values)
    if (down or across) and not area and not areas_across:
        area, lines = places.stacked_areas(block, lines) or (None, lines)
    if not (down or across or area):
        return None
    text = not values
    if text:
        values = [c for c in block.used if c not in (*about_area[:1], *block.numeric) and block.names[c]]
    others = sorted(set(block.used).difference(taken, values, about_area))
    return _Layout(values, text, down, across, area, about_area, areas_across, others, lines)


def _row_labels(layout: _Layout, rows: Array, words: Mapping[str, labels.Words]) -> list[_RowGroup]:
    """The rows of each series. One that is a single row is labelled by its sub-heading too."""
    under = labels.sections(layout.lines, len(rows))[0] if layout.lines and not layout.identity else None
    groups = []
    for own, members in labels.row_groups(rows, words):
        about = {key: word for key, word in own.items() if key != labels.QUALIFIER}
        about |= {} if under is None else {labels.SECTION: under[members[0]]}
        groups.append(_RowGroup(_in_name(own), about, members))
    return groups


def _series(
    block: TableExtent,
    layout: _Layout,
    date: Key[Period],
    groups: Sequence[_RowGroup],
    codes: Sequence[int],
    notes: tuple[Finding, ...],
) -> list[RawSeries]:
    """A series for each group of columns and each group of rows."""
    headings = _column_groups(block, layout.values, layout.keyed)
    parts = times.parts_across(block) if layout.down else {}
    crossed = times.crossed(layout.down, list(parts.values())) if layout.down and parts else None
    if crossed:
        headings = {(): list(parts)} | {label: c for label, c in headings.items() if c[0] not in parts}
    marked = len({tuple(map(unmarked, label)) for label in headings}) == len(headings)
    found = []
    for label, columns in headings.items():
        heading = [unmarked(part) if marked and (len(label) > 1 or " " in part) else part for part in label]
        cells, time, area = [block.columns[c] for c in columns], date, layout.area or NO_AREA
        if layout.across:
            time = Key.across([layout.across[c][0] for c in columns])
        elif layout.down:
            time = crossed if crossed and columns[0] in parts else layout.down.key
        if layout.areas_across:
            area = Key.across([layout.areas_across[c][0] for c in columns])
        about = ({"column": " ".join(label)} if label else {}) | ({"role": "code"} if columns[0] in codes else {})
        side = columns[0] in codes or bool(_SIDE.search(" ".join(label)))
        for group in groups:
            name, piece = slug(*heading, *group.in_name), CellBlock(cells, group.rows, time, area)
            found.append(RawSeries(name, group.labels | about, [piece], notes, side=side, text=layout.text))
    return found


def _in_name(own: Mapping[str, str]) -> list[str]:
    """The labels as parts of a name. One that starts with a digit follows its heading, unless there is a qualifier."""
    bare = own if own.get(labels.QUALIFIER) else (labels.SECTION, labels.REPEAT)
    return [f"{key} {word}" if word[:1].isdigit() and key not in bare else word for key, word in own.items()]


def _rows(block: TableExtent, reading: Reading, layout: _Layout) -> Exclusions:
    """The rows that hold data, with notes on those that are left out."""
    exclusions, values, down, area, text = Exclusions(block), layout.values, layout.down, layout.area, layout.text
    if len(block.header) and not down and not text:
        exclusions.keep(~_repeated_headings(block, values), "as repeats of the headings", values)
    if down:
        down.check(block, values, exclusions)
    else:
        rows = block.filled > 1 if text else block.holds(values, NUMBER, DOUBTFUL, MARKED)
        if area and not text:
            rows |= (block.filled > 1) & np.array([is_area(name) for name in area.items])[area.codes[:, 0]]
        exclusions.keep(rows, "for want of a label", values)
    if area:
        exclusions.keep(np.array([bool(name) for name in area.items])[area.codes[:, 0]], "for want of an area", values)
        if not (down or text or reading.geography == "other"):
            exclusions.keep(~places.sums(block, area, exclusions.rows, values), "as totals", values)
        if not down:
            exclusions.keep(
                ~places.repeated(block, area), "as repeats of the headings, or of an area without its code", values
            )
    return exclusions


def _repeated_headings(block: TableExtent, values: Sequence[int]) -> Array:
    """The rows that give the years of the headings again."""
    again = np.zeros(len(block.rows), dtype=bool)
    for row in block.header:
        cells = {c: to_number(block.sheet.cell(row, c)) for c in values[:200]}
        heads = {c: value for c, value in cells.items() if value is not None and 1600 <= value < 2200}
        if len(heads) > 1:
            again |= np.all([block.columns[c].values == value for c, value in heads.items()], axis=0)
    return again


def _label_columns(
    block: TableExtent, others: Sequence[int], values: Sequence[int], rows: Array, identity: Sequence[Array]
) -> list[int]:
    """The label columns: those left of the values, plus text columns on their right if many rows are still alike."""
    left = [c for c in others if c < min(values, default=0)]
    right = sorted(block.text.intersection(others).difference(left, block.named(labels.REMARKS)))
    right = [c for c in right if block.columns[c].kinds[rows].all()]
    codes = [*identity, *(block.columns[c].words[0] for c in left)]
    alike = right and 3 * labels.distinct(codes, rows) <= 2 * np.count_nonzero(rows)
    return [*left, *right] if alike else left


def _labels(
    block: TableExtent, reading: Reading, layout: _Layout, rows: Array, labelled: Sequence[int]
) -> dict[str, labels.Words]:
    """The labels that assign rows to series. If `duplicates` is set, repeated rows are not made separate series."""
    identity, lines = layout.identity, layout.lines
    columns = labelled or _label_columns(block, layout.others, layout.values, rows, identity)
    words = labels.separating(block, rows, columns, identity)
    if reading.duplicates:
        return words
    if identity:
        section = labels.section_of_repeats(lines, rows, [*identity, *(codes for codes, _ in words.values())])
        return {labels.SECTION: section, **words} if section else words
    return labels.qualified(lines, rows, words)


def _cautions(block: TableExtent, across: Mapping[int, object]) -> tuple[Finding, ...]:
    notes = times.year_ending([part for c in across for part in block.parts[c]])
    if any("quarterly" in block.columns[column].words[1] for column in block.named("reporting period")):
        notes += (Finding("Some months repeat a quarter's figure: see the file's Reporting period.", "note"),)
    return notes


def _date(block: TableExtent, reading: Reading, when: Period | None) -> tuple[Key[Period], tuple[Finding, ...]]:
    """The date of a table without periods: the manifest's, or its sheet's name, or a period that ends its title."""
    if reading.year is not None:
        return Key([Period("annual", reading.year)]), ()
    titles = [line for line in block.title if line.casefold().startswith("table")] or block.title
    years = [found[0] for line in titles[:1] if (found := re.search(r"\d{4}[-/]\d\d(?=\d?$)", line))]
    for period in (when, *(read_period(text, financial=True) for text in (block.sheet.name, *years))):
        if period and period.frequency != "numbered":
            return Key([period]), ()
    for line in titles[:1]:
        ending = re.search(r"[-,:\u2013] (\w[\w ]{5,24}\d)( \([^)]*\))?$", line)
        if ending and (period := read_period(ending[1])) and period.frequency in ("monthly", "quarterly"):
            text = f"The table is dated {ending[1]} by its title. `year` in a manifest overrules that."
            return Key([period]), (Finding(text, "note"),)
    return NO_TIME, ()


def _column_groups(block: TableExtent, values: Sequence[int], keyed: Keyed[object]) -> dict[tuple[str, ...], list[int]]:
    """The columns of each series, by what is left of their headings once periods and areas are taken out."""
    groups = defaultdict(list)
    seen: Counter[tuple[str, ...]] = Counter()
    for column in values:
        label = tuple(filter(None, keyed[column][1])) if keyed else block.parts[column]
        seen[label] += 1
        groups[label if keyed or seen[label] == 1 else (*label, str(seen[label]))].append(column)
    return groups
