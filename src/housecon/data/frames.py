"""A DataFrame as a panel. It is a table already: each row is an observation, and each column keeps its name.

All that has to be found is which columns, or levels of the index, give the period and the region.
"""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.cells import DOUBTFUL, MISSING, NUMBER, read_cell, to_text
from housecon.data.dataset import LONG_COLUMNS, NATIONAL, Panel, Variable, check_table_size
from housecon.data.dates import UNDATED, Period, read_period, read_periods, settle
from housecon.errors import InputError, located
from housecon.findings import Finding

NAME = "DataFrame"
_TIME_NAMES = ("time ?period", "(observation |obs )?date", "quarter|qtr", "month", "(financial )?year|yr", "time|t")
"""Columns that may stand in for ``period``, in order of preference."""
PLACE_NAMES = "(region|area) ?(name|code)|regions|area|geography|country|local authority|district"


@dataclass(frozen=True, eq=False)
class FramePanel(Panel):
    """A panel that remembers enough of its DataFrame for results to line up with it."""

    frequency: periods.Frequency = "rows"
    row_labels: pd.Index | None = None
    """The frame's index, if that is what tells its rows apart."""
    row_cells: pd.MultiIndex | None = None
    """The period's number and the region's code of each of the frame's rows."""
    dtypes: Mapping[str, Any] = field(default_factory=dict)


def read_frame(data: pd.DataFrame | pd.Series, *, rows: bool = False) -> FramePanel:
    """With ``rows``, the frame is survey records, in which period and region are variables like any other."""
    origin = data.get("data_origin") if isinstance(data, pd.DataFrame) else None
    marked = isinstance(origin, pd.Series) and bool(origin.eq("synthetic").any())
    panel = _read(data.drop(columns="data_origin") if marked else data, rows)
    return replace(panel, synthetic=marked or data.attrs.get("synthetic") is True)


def _read(data: pd.DataFrame | pd.Series, rows: bool) -> FramePanel:
    with located(NAME):
        frame = stack_areas(pd.DataFrame(data))
        if frame.empty:
            raise InputError("the table is empty.", "Give a frame with rows and columns.")
        frame = _widen(frame)
        columns, from_index = _columns(frame)
        region = None if rows else _region_column(columns)
        places = columns[region] if region else pd.Series(NATIONAL, range(len(frame)))
        time = None if rows else _time_columns(columns, places)
        if not time and (not region or 2 * places.nunique() <= len(frame)):
            return _records(frame, columns)
        where, codes = _regions(places, region)
        frequency, start, numbers = _calendar(time[1] if time else [UNDATED], time[0] if time else None, len(frame))
        cells = pd.MultiIndex.from_arrays([numbers, codes])
        if cells.has_duplicates:
            number, code = cells[cells.duplicated()][0]
            cause = f"duplicate rows: {f'{code} {periods.label(number, frequency)}'.strip()} is given twice."
            remedy = "Remove one of them. If the rows are records, such as sales, rename their period and region."
            raise InputError(cause, remedy)
        keys = [*(time[2] if time else ()), *([region] if region else ())]
        index, regions = pd.Index(np.unique(numbers)), pd.Index(geography.in_order(set(codes), where))
        check_table_size(len(index), len(regions))
        positions, variables = (index.get_indexer(numbers), regions.get_indexer(codes)), {}
        for name, column in columns.items():
            if name in keys and name.casefold() in ("period", "region"):
                continue
            values, words, notes = _values(name, column)
            cube = np.full((len(index), len(regions)), np.nan)
            cube[positions] = values
            repeats_region = region is not None and name not in frame.columns and column.equals(places)
            variables[name] = Variable(
                name,
                frequency,
                pd.DataFrame(cube, index, regions),
                where,
                words,
                {"column": name} | ({"role": "code"} if repeats_region else {}),
                notes=notes,
                year_start=start,
                side=bool(words) or name in keys or repeats_region,
            )
        if not variables:
            raise InputError("the table has no column but its periods and regions.", "Add the series.")
        own = frame.index if set(keys) <= set(from_index) else None
        return _panel(variables, columns, frequency, own, cells)


def _records(frame: pd.DataFrame, columns: Mapping[str, pd.Series]) -> FramePanel:
    variables = {}
    for name, column in columns.items():
        values, words, notes = _values(name, column)
        table = pd.DataFrame({NATIONAL: values})
        variables[name] = Variable(name, "rows", table, None, words, {"column": name}, notes=notes)
    cells = pd.MultiIndex.from_product([np.arange(len(frame)), [NATIONAL]])
    return _panel(variables, columns, "rows", frame.index, cells)


def _panel(
    variables: Mapping[str, Variable],
    columns: Mapping[str, pd.Series],
    frequency: periods.Frequency,
    labels: pd.Index | None,
    cells: pd.MultiIndex,
) -> FramePanel:
    digest = hashlib.sha256(repr(list(columns)).encode())
    for column in columns.values():
        digest.update(pd.util.hash_pandas_object(column, index=False).to_numpy().tobytes())
    dtypes = {name: column.dtype for name, column in columns.items()}
    inputs = {NAME: digest.hexdigest()}
    return FramePanel(NAME, variables, inputs, frequency=frequency, row_labels=labels, row_cells=cells, dtypes=dtypes)


def names_areas(level: pd.Index) -> bool:
    return str(level.name).casefold() == "region" or all(geography.is_area(str(name)) for name in level.unique())


def stack_areas(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns by variable and region, as ``unstack`` gives them, become rows by region."""
    for level in range(2) if frame.columns.nlevels == 2 else ():
        if names_areas(frame.columns.get_level_values(level)):
            parts = {area: frame.xs(area, axis=1, level=level) for area in frame.columns.unique(level)}
            return pd.concat(parts, names=["region"])
    return frame


def _widen(frame: pd.DataFrame) -> pd.DataFrame:
    """Pivot the long form that `LoadedData.panel` gives to a column for each variable. Other frames are unchanged."""
    keys = [name for name in LONG_COLUMNS[:2] if name in frame.columns]
    if not keys or sorted(map(str, frame.columns)) != sorted([*keys, *LONG_COLUMNS[2:]]):
        return frame
    if pd.api.types.is_numeric_dtype(frame["variable"]):
        return frame
    frame = frame.astype({"region": object} if "region" in frame else {}).fillna({"region": NATIONAL})
    if (repeated := frame.duplicated([*keys, "variable"])).any():
        cell = " ".join(map(str, frame.loc[repeated, ["variable", *keys]].iloc[0]))
        raise InputError(f"duplicate rows: {cell} is given twice.", "Remove one of them.")
    return frame.pivot(index=keys, columns="variable", values="value").reset_index()


def _is_dates(cells: pd.Index | pd.Series) -> bool:
    return isinstance(cells.dtype, pd.PeriodDtype) or bool(cells.dtype.kind == "M")


def _reads_as_periods(cells: pd.Index | pd.Series) -> bool:
    if _is_dates(cells) or cells.dtype.kind != "O":
        return _is_dates(cells)
    found = (read_period(cell) for cell in cells.dropna().unique())
    return bool(cells.notna().any()) and all(period and period.frequency != "numbered" for period in found)


def _columns(frame: pd.DataFrame) -> tuple[dict[str, pd.Series], list[str]]:
    """The named or dated levels of the index and then the columns, and the names that the index supplies."""
    names = [name if isinstance(name, str) else to_text(name) for name in frame.columns]
    folded = [name.casefold() if name.casefold() in ("period", "region") else name for name in names]
    if repeated := [name for name in folded if folded.count(name) > 1]:
        raise InputError(f"duplicate columns: '{repeated[0]}' is the name of more than one.", "Rename or remove one.")
    levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
    roles = {at: str(level.name) for at, level in enumerate(levels) if level.name is not None}
    taken = {name.casefold() for name in (*names, *roles.values())}
    dated = [at for at, level in enumerate(levels) if _reads_as_periods(level)]
    if dated and "period" not in taken:
        roles[dated[0]] = "period"
    if len(levels) == 2 and not dated:
        dated = [at for at, name in roles.items() if re.fullmatch("|".join(_TIME_NAMES), name.casefold())]
    others = [at for at in range(len(levels)) if at not in dated and roles.get(at, "").casefold() != "period"]
    if "region" not in taken and len(others) == 1:
        other = levels[others[0]]
        if len(levels) == 2 or (other.dtype.kind == "O" and names_areas(other)):
            roles[others[0]] = "region"
    columns = {name: pd.Series(levels[at]) for at, name in roles.items() if name not in names}
    # A level that has been given a role can still be used by its own name, as in C(district).
    renamed = {str(levels[at].name): at for at in roles if levels[at].name is not None and at in others}
    columns |= {name: pd.Series(levels[at]) for name, at in renamed.items() if name not in names}
    own = {name: frame.iloc[:, at].reset_index(drop=True) for at, name in enumerate(names)}
    return columns | own, [*columns, *roles.values()]


def _named(columns: Mapping[str, pd.Series], pattern: str) -> list[str]:
    return [name for name in columns if re.fullmatch(pattern, name.casefold().replace("_", " ").strip())]


def _region_column(columns: Mapping[str, pd.Series]) -> str | None:
    """``region``, or else a column of text that is named for places or holds nothing but official codes."""
    texts = {name: column for name, column in columns.items() if column.dtype.kind == "O" and column.notna().all()}
    coded = (n for n, cells in texts.items() if all(geography.AREA_CODE.fullmatch(str(c)) for c in cells.unique()))
    return next(iter([*_named(columns, "region"), *_named(texts, PLACE_NAMES)]), None) or next(coded, None)


def _regions(places: pd.Series, column: str | None) -> tuple[str | None, Array]:
    codes, distinct = pd.factorize(places, use_na_sentinel=False)
    names = [NATIONAL if pd.isna(name) else to_text(name) for name in distinct]
    if not any(names):
        return None, np.full(len(places), NATIONAL, dtype=object)

    def place(name: str) -> str:
        return f"{column}, row {np.argmax(codes == names.index(name)) + 1}"

    if NATIONAL in names:
        raise InputError("the region is blank.", "Fill it in, or remove the row.", place(NATIONAL))
    where, found = geography.identify(names, None, place)
    return where, np.array(found, dtype=object)[codes]


def _time_columns(columns: Mapping[str, pd.Series], places: pd.Series) -> tuple[Array, list[Period], list[str]] | None:
    """Each row's index into a list of periods, that list, and the names of the columns that give the periods.

    A column that is not called ``period`` gives the periods only if, with the region, it tells the rows apart.
    """
    for name in _named(columns, "period"):
        with located(name):
            return *_periods(columns[name]), [name]
    candidates = [
        (columns[year].map(to_text) + mark + columns[part].map(to_text).str.lstrip("Qq"), [year, part])
        for year in _named(columns, "year|yr")
        for mark, pattern in (("Q", "quarter|qtr"), (" ", "month"), ("-", "month"))
        for part in _named(columns, pattern)
    ]
    names = [name for pattern in _TIME_NAMES for name in _named(columns, pattern)]
    names += [name for name in list(columns)[:2] if _reads_as_periods(columns[name])]
    for cells, used in [*candidates, *((columns[name], [name]) for name in names)]:
        if cells.isna().any() or pd.concat([cells, places], axis=1).duplicated().any():
            continue
        if all(_is_dates(cells) or read_period(cell) for cell in cells.unique()):
            with located(used[0]):
                codes, found = _periods(cells)
            counts = found[0].frequency == "numbered"
            if not counts or used[0].casefold() in ("year", "time", "t", "date"):
                return codes, found, used
    return None


def fiscal_as_months(index: pd.Index) -> pd.Index:
    """Fiscal years and quarters as spans of months, because pandas numbers them by the year in which they end."""
    if isinstance(index, pd.PeriodIndex) and re.fullmatch("[QYA]-(?!DEC)...", index.freqstr):
        return index.asfreq("M", "start").strftime("%b %Y-") + index.asfreq("M", "end").strftime("%b %Y")
    return index


def _periods(cells: pd.Series) -> tuple[Array, list[Period]]:
    codes, distinct = pd.factorize(cells)
    remedy = "Write periods like 1975, 1975Q1, 1975-01 or 1975-01-31, or remove the row."
    if (codes < 0).any():
        raise InputError("the period is blank.", remedy, f"row {np.argmin(codes) + 1}")

    def place(code: int) -> str:
        return f"row {np.argmax(codes == code) + 1}"

    distinct = fiscal_as_months(distinct)
    if isinstance(distinct, pd.PeriodIndex) and distinct.freqstr.startswith("W"):
        distinct = distinct.asfreq("D", "end")
    found = read_periods([to_text(cell) for cell in distinct], place)
    if None in found:
        raise InputError(f"'{distinct[found.index(None)]}' is not a period.", remedy, place(found.index(None)))
    return codes, settle([period for period in found if period])


def _calendar(found: list[Period], codes: Array | None, length: int) -> tuple[periods.Frequency, int, Array]:
    """The one frequency, the month in which a year starts, and each row's period number."""
    for other in (period for period in found if (period.frequency, period.start) != (found[0][0], found[0].start)):
        one, two = (f"{periods.label(period.number, period.frequency)}" for period in (found[0], other))
        raise InputError(f"the periods {one} and {two} are not of one calendar.", "Give each frequency its own frame.")
    numbers = np.array([period.number for period in found])
    return found[0].frequency, found[0].start, numbers[np.zeros(length, dtype=int) if codes is None else codes]


def _values(name: str, column: pd.Series) -> tuple[Array, tuple[str, ...], tuple[Finding, ...]]:
    """A column as numbers. For a text column, also the words that they stand for and notes on merged spellings."""
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        for row in np.flatnonzero(np.isinf(values))[:1]:
            remedy = "Correct the cell, or make it NaN if it is missing."
            raise InputError(f"'{values[row]}' is not a number.", remedy, f"{name}, row {row + 1}")
        return values, (), ()
    codes, distinct = pd.factorize(column)
    cells = [read_cell(cell) for cell in distinct.tolist()]
    kinds = [kind for _, kind in cells if kind > MISSING]
    if not kinds or (NUMBER in kinds and max(kinds) < DOUBTFUL):
        return np.array([*(value for value, _ in cells), np.nan])[codes], (), ()
    texts = [to_text(cell) if kind > MISSING else "" for cell, (_, kind) in zip(distinct, cells, strict=True)]
    by_count = np.lexsort((np.array(texts), np.bincount(codes[codes >= 0])))
    usual = {texts[at].casefold(): texts[at] for at in by_count if texts[at]}
    words = {word: place for place, word in enumerate(sorted(usual.values()))}
    values = np.array([*(words[usual[text.casefold()]] if text else np.nan for text in texts), np.nan])[codes]
    merged = [f"'{text}' is taken as '{usual[text.casefold()]}'." for text in texts if text and text not in words]
    return values, tuple(words), tuple(map(Finding, merged[:3]))
