"""From a series' cells to variables: a table of periods by regions for each of its calendars."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.cells import MARKED, NUMBER
from housecon.data.dataset import NATIONAL, Variable, check_table_size
from housecon.data.dates import MONTHS, Period, settle
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries, levels, numbers
from housecon.errors import InputError, listing
from housecon.findings import Finding

YEAR_NAMES = {month: f"_years_from_{name.lower()}" for month, name in enumerate(MONTHS, 1)} | {4: "_financial_years"}
"""By starting month, the suffix for the name of an annual series whose file has more than one kind of year."""


@dataclass(frozen=True)
class _Calendar:
    frequency: periods.Frequency
    start: int
    index: pd.Index
    cells: Array | slice
    """The series' cells that are on this calendar."""
    offsets: Array
    """The position of each of those cells in the flattened table."""
    repeats: bool


@dataclass(frozen=True)
class _Axes:
    geography: str | None
    regions: pd.Index
    calendars: Sequence[_Calendar]
    notes: tuple[Finding, ...]


class Builder:
    """Builds variables. The many series of one table share their periods and areas, which are worked out once."""

    def __init__(self, reading: Reading, *, lenient: bool = False) -> None:
        """With ``lenient``, conflicting values in one area out of a hundred or more are left missing."""
        self._reading, self._lenient = reading, lenient
        self._grids: dict[tuple[object, ...], _Axes] = {}

    def build(self, series: RawSeries, *, forgiving: bool = True) -> list[Variable]:
        key = (series.geography, series.strict, *(piece.axes_key for piece in series.pieces))
        if key not in self._grids:
            self._grids[key] = _grid(series, self._reading.geography or series.geography)
        grid = self._grids[key]
        kinds = np.concatenate([piece.kinds for piece in series.pieces])
        words: tuple[str, ...] = ()
        failed: tuple[Finding, ...] = ()
        if series.text:
            values, words = levels(series.pieces)
        else:
            values, failed = numbers(series.pieces, forgiving=forgiving)
        starts = sorted(calendar.start for calendar in grid.calendars if calendar.frequency == "annual")
        found = []
        for calendar in grid.calendars:
            own = kinds[calendar.cells]
            marks = (own == MARKED) & (not words)
            if not (series.strict or marks.any() or words or (own == NUMBER).any()):
                continue
            table = np.full((len(calendar.index), len(grid.regions)), np.nan)
            notes = series.notes + series.remarks() + failed + grid.notes
            if calendar.repeats:
                notes += self._put_repeated(series, grid, calendar, values, table)
            else:
                table.ravel()[calendar.offsets] = values[calendar.cells]
            suppressed = None
            if marks.any():
                marked = np.zeros(table.shape, dtype=bool)
                marked.ravel()[calendar.offsets[marks]] = True
                suppressed = pd.DataFrame(marked, calendar.index, grid.regions, copy=False)
            other_years = calendar.frequency == "annual" and calendar.start != starts[0]
            variable = Variable(
                series.name + YEAR_NAMES[calendar.start] * other_years,
                calendar.frequency,
                pd.DataFrame(table, calendar.index, grid.regions, copy=False),
                grid.geography,
                words,
                series.labels,
                suppressed=suppressed,
                notes=notes,
                year_start=calendar.start,
            )
            found.append(variable)
        return found

    def _put_repeated(
        self, series: RawSeries, grid: _Axes, calendar: _Calendar, values: Array, table: Array
    ) -> tuple[Finding, ...]:
        """Fill ``table`` from cells of which some have the same period and area."""
        choice = self._reading.duplicates or series.duplicates
        strict = series.strict and not choice
        cells = np.arange(len(values))[calendar.cells]
        given = ~np.isnan(values[cells]) | strict
        cells, offsets = cells[given], calendar.offsets[given]
        step = -1 if choice == "last" else 1
        distinct, kept = np.unique(offsets[::step], return_index=True)
        table.ravel()[distinct] = values[cells[::step][kept]]
        clash = np.bincount(offsets)[offsets] > 1 if strict else table.take(offsets) != values[cells]
        if not clash.any():
            return ()
        offset, doubtful = offsets[clash.argmax()], np.unique(offsets[clash])
        row, column = divmod(offset, len(grid.regions))
        name = f"{grid.regions[column]} {periods.label(calendar.index[row], calendar.frequency)}".strip()
        fault = _given_twice(series, name, cells[offsets == offset], values)
        if not choice:
            if strict or not self._lenient or 100 * len(np.unique(doubtful % len(grid.regions))) > len(grid.regions):
                raise fault
            table.ravel()[doubtful] = np.nan
        outcome = f"The {choice} is used" if choice else "Until `duplicates` is set in a manifest, neither is used"
        more = f", there and in {len(doubtful) - 1} more such cells" * (len(doubtful) > 1)
        setting = " `duplicates` in a manifest chooses." * bool(choice and not self._reading.duplicates)
        return (Finding(f"The file has {fault.cause[:-1]} ({fault.place}). {outcome}{more}.{setting}"),)


def _grid(series: RawSeries, declared: str | None) -> _Axes:
    times: dict[Period, int] = {}
    names: dict[str, int] = {}
    time = np.concatenate([piece.spread(piece.time, times) for piece in series.pieces])
    area = np.concatenate([piece.spread(piece.area, names) for piece in series.pieces])

    def place(name: str) -> str:
        index = int(np.argmax(area == names[name]))
        if series.pieces[0].area.codes.shape[1] > 1:
            return f"the heading above {series.place(index)}"
        return series.place(index, column=False)

    where, codes, notes = None, [NATIONAL], list[Finding]()
    if list(names) != [NATIONAL]:
        if NATIONAL in names:
            raise InputError("the region is blank.", "Fill it in, or remove the row.", place(NATIONAL))
        unknown = geography.unknown_regions(list(names), declared, misspelt=not series.strict)
        where, known = geography.identify([name for name in names if name not in unknown], declared, place)
        coded = iter(known)
        codes = ["" if name in unknown else next(coded) for name in names]
        notes = _about_areas(list(names), {name: place(name) for name in unknown}, known, where, declared)
    regions = pd.Index(geography.in_order(filter(None, codes), where) if where else codes)
    column = regions.get_indexer(codes)[area]
    others = codes.count("") if where else 0

    settled = settle(list(times))
    kinds = [(period.frequency, period.start) for period in settled]
    calendars = []
    for frequency, start in dict.fromkeys(kinds):
        own = np.array([kind == (frequency, start) for kind in kinds])
        positions = np.full(len(times), -1)
        index, positions[own] = np.unique(np.array([period.number for period in settled])[own], return_inverse=True)
        check_table_size(len(index), len(regions))
        row = positions[time]
        cells = slice(None) if own.all() and not others else np.flatnonzero((row >= 0) & (column >= 0))
        offsets = row[cells] * len(regions) + column[cells]
        if len(offsets):
            repeats = np.bincount(offsets).max() > 1
            calendars.append(_Calendar(frequency, start, pd.Index(index), cells, offsets, repeats))
    return _Axes(where, regions, calendars, tuple(notes))


def _about_areas(
    names: Sequence[str], unknown: Mapping[str, str], codes: Sequence[str], where: str, declared: str | None
) -> list[Finding]:
    """Notes on the areas that are left out or keep their names. ``unknown`` maps each unknown name to its place."""
    notes = []
    totals = [name for name in unknown if geography.is_total(name, None)]
    if totals:
        notes.append(Finding(f"Left out as a total: {listing(f'{n!r} ({unknown[n]})' for n in totals)}.", "note"))
    if unknown_regions := [f"'{name}' ({place})" for name, place in unknown.items() if name not in totals]:
        remedy = 'To keep every area under its name, set `geography = "other"` in a manifest.'
        notes.append(Finding(f"Left out as no known region: {listing(unknown_regions, 4)}. {remedy}"))
    if others := codes.count(""):
        level = "official regions" if where == "official" else where
        notes.append(Finding(f"Left out as not {level}: {others} of the file's areas.", "note"))
    if not declared and where == "other" and geography.are_standard_regions(names):
        text = "These are the old standard regions, not the official ones or Nationwide's. They keep their names."
        notes.append(Finding(text, "note"))
    elif where == "districts" and (named := [c for c in codes if c and not geography.is_area(c)]):
        text = f"Kept under their names, for want of a code, and not counted as districts: {listing(named, 4)}."
        notes.append(Finding(text, "note"))
    return notes


def _given_twice(series: RawSeries, cell: str, indices: Array, values: Array) -> InputError:
    first = indices[0]
    second = next((index for index in indices[1:] if values[index] != values[first]), indices[1])
    place = " and ".join(series.place(index, column=not series.strict) for index in (first, second))
    remedy = 'Remove or correct one of them, or set `duplicates` to "first" or "last" for this file in a manifest.'
    if series.strict or series.text:
        return InputError(f"duplicate rows: {cell} is given twice.", remedy, place)
    both = " and ".join(f"{values[index]:.15g}" for index in (first, second))
    return InputError(f"duplicate rows: {series.name} has two values for {cell or 'one cell'}, {both}.", remedy, place)
