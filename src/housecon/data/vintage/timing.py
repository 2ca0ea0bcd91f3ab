"""Steps along time: cutting, changing frequency, dating financial years, rebasing, and taking one period."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.dataset import Variable
from housecon.data.dates import read_period
from housecon.data.periods import PER_YEAR, UNITS, Frequency
from housecon.data.vintage.manifest import SeriesEntry
from housecon.errors import InputError, listing
from housecon.findings import Finding

APRIL = 4
MAX_HOLIDAYS = 4
"""The most weekdays that a month of trading days may lack."""
_EPOCH = date(1970, 1, 1).toordinal()


def rows_of(text: str, variable: Variable) -> Array:
    """Every period of ``A:B``, or of ``A`` alone, which may be a year of quarters."""
    first, last = periods.locate_span(text if ":" in text else f"{text}:{text}", variable.frequency)
    index = variable.table.index
    first, last = index[0] if first is None else first, index[-1] if last is None else last
    if last - first > periods.MAX_SPAN:
        raise InputError(f"'{text}' spans more than the limit of {periods.MAX_SPAN:,} periods.", "Shorten it.")
    return np.arange(first, last + 1)


def extent(variable: Variable) -> str:
    return " to ".join(dict.fromkeys(periods.labels(variable.table.index[[0, -1]], variable.frequency)))


def cut(variable: Variable, span: str) -> Variable:
    kept = variable.table[variable.table.index.isin(rows_of(span, variable))]
    if kept.empty:
        raise InputError(f"'{span}' is outside the series, which runs from {extent(variable)}.", "Correct `span`.")
    lost = f"{len(variable.table) - len(kept)} {UNITS[variable.frequency]}"
    return variable.after(f"kept {span} of {extent(variable)}, leaving out {lost}", table=kept)


def convert(variable: Variable, target: Frequency, entry: SeriesEntry) -> Variable:
    """The series at another frequency. ``entry.convert`` makes a long period the mean, sum or last of its parts."""
    source = variable.frequency
    if target not in PER_YEAR or source not in (*PER_YEAR, "daily"):
        raise InputError(f"{source} data cannot be made {target}.", "Correct `frequency`.")
    if not entry.convert:
        remedy = 'Set convert = "mean", "sum" or "last", or give the entry its own `frequency`.'
        raise InputError(f"the series is {source}, not {target}.", remedy)
    if source != "daily" and PER_YEAR[target] > PER_YEAR[source]:
        if not entry.interpolate:
            raise InputError(f"the series is {source}, not {target}.", "Set interpolate = true to make up the rest.")
        return _interpolate(variable, target, entry.convert)
    if entry.hold:
        days = pd.RangeIndex(variable.table.index[0], variable.table.index[-1] + 1)
        variable = variable.after("each value held until the next", table=variable.table.reindex(days, method="ffill"))
    return _aggregate(variable, target, entry.convert, APRIL if entry.financial_years in ("start", "end") else 1)


def _months(numbers: Array, frequency: Frequency) -> Array:
    """The month in which each period starts, counted from year 0."""
    if frequency == "daily":
        return np.asarray(_days(numbers).astype("datetime64[M]").astype(int) + 12 * 1970)
    return np.asarray(np.multiply(numbers, 12 // PER_YEAR[frequency]))


def _days(numbers: Array) -> Array:
    return np.asarray(np.asarray(numbers) - _EPOCH).astype("datetime64[D]")


def _aggregate(variable: Variable, target: Frequency, how: str, year_start: int) -> Variable:
    table, source, length = variable.table, variable.frequency, 12 // PER_YEAR[target]
    year_start = year_start if target == "annual" else 1

    def grouped(frame: pd.DataFrame, months: Array) -> "pd.api.typing.DataFrameGroupBy":
        return frame.groupby((months - year_start + 1) // length)

    months = _months(table.index, source)
    if source == "daily":
        seen, step = _whole_months(table), 1
        starts = seen.index.to_numpy()
    else:
        seen, step, starts = table.notna(), 12 // PER_YEAR[source], months
    closing = ((starts + step - year_start + 1) % length == 0)[:, None]
    whole = grouped(seen & closing, starts).any() if how == "last" else grouped(seen, starts).sum() == length // step
    values = grouped(table, months).agg(how).where(whole)
    short = (grouped(table, months).count() > 0) & ~whole
    left_out = listing(periods.labels(short.index[short.any(axis=1)], target), 5)
    years = ", April to March" * (year_start == APRIL)
    return variable.after(
        f"{source} to {target} by the {how}{years}",
        *[Finding(f"incomplete {UNITS[target]} are left out: {left_out}.", "note")] * bool(short.any(axis=None)),
        table=values,
        frequency=target,
        year_start=year_start,
        suppressed=grouped(variable.withheld(), months).any(),
        splices=grouped(variable.marks(variable.splices), months).any(),
    )


def _whole_months(table: pd.DataFrame) -> pd.DataFrame:
    """By month and region, whether daily data cover it: every day, or in a weekday series all but holidays."""
    months, present = _months(table.index, "daily"), table.notna()
    counts = present.groupby(months).sum()
    first = (counts.index.to_numpy() - 12 * 1970).astype("datetime64[M]")
    start, end = first.astype("datetime64[D]"), (first + 1).astype("datetime64[D]")
    whole = {}
    for region in table:
        days = _days(table.index[present[region]])
        if not len(days) or not np.is_busday(days).all():
            whole[region] = counts[region] == (end - start).astype(int)
        else:
            new_year = counts.index % 12 == 0
            spanned = (np.busday_count(start, days[0]) <= new_year) & (np.busday_count(days[-1] + 1, end) <= 0)
            whole[region] = spanned & (counts[region] >= np.busday_count(start, end) - MAX_HOLIDAYS)
    return pd.DataFrame(whole)


def _interpolate(variable: Variable, target: Frequency, how: str) -> Variable:
    """Interpolate end-of-period values linearly, and means or sums by Denton's method, which preserves them."""
    from statsmodels.tsa.interp.denton import dentonm

    parts = PER_YEAR[target] // PER_YEAR[variable.frequency]
    shift, rest = divmod((variable.year_start - 1) * PER_YEAR[target], 12)
    if rest:
        raise InputError("the series' years do not start with a quarter.", "Interpolate it to monthly first.")
    old = variable.table.index
    filled = np.full(((old[-1] + 1 - old[0]) * parts, variable.table.shape[1]), np.nan)
    for column, values in enumerate(variable.table.to_numpy(float).T):
        known = np.flatnonzero(~np.isnan(values))
        # Gaps are not filled, so each unbroken run of periods is interpolated alone.
        for run in np.split(known, np.flatnonzero(np.diff(old[known]) > 1) + 1) if len(known) else ():
            rows = (old[run[0]] - old[0]) * parts + np.arange(len(run) * parts)
            if how == "last":
                path = np.interp(rows, rows[parts - 1 :: parts], values[run], left=np.nan)
            else:
                path = dentonm(np.ones(len(rows)), values[run] * (parts if how == "mean" else 1), "other", k=parts)
            filled[rows, column] = np.ravel(path)
    table = pd.DataFrame(filled, old[0] * parts + shift + np.arange(len(filled)), variable.table.columns)
    owners = (table.index - shift) // parts
    made_up = f"its {UNITS[target]} are interpolated from {variable.frequency} figures."
    return variable.as_proxy(made_up).after(
        f"{variable.frequency} to {target} by interpolation, keeping each {how}",
        table=table,
        frequency=target,
        year_start=1,
        suppressed=variable.withheld().reindex(owners, fill_value=False).set_axis(table.index),
        splices=variable.marks(variable.splices).set_axis(old * parts + shift),
    )


def date_years(variable: Variable, rule: str | None) -> Variable:
    """Years that do not start in January, dated by their start or their end, or shared between calendar years."""
    if variable.year_start == 1:
        return variable
    month = date(2000, variable.year_start, 1).strftime("%B")
    if rule is None:
        note = Finding(f"its years start in {month}, and each is dated by the year in which it starts.", "note")
        return variable if note in variable.notes else replace(variable, notes=(*variable.notes, note))
    if rule == "start":
        return variable.after(f"years from {month} dated by their start", year_start=1)
    later = _rearranged(variable, lambda frame: frame.set_axis(frame.index + 1))
    if rule == "end":
        return later.after(f"years from {month} dated by their end", year_start=1)
    share = (variable.year_start - 1) / 12
    return variable.after(
        f"years from {month} to calendar years, as {1 - share:.4g} of the one that starts in it"
        f" and {share:.4g} of the one before",
        table=(1 - share) * variable.table + share * later.table,
        suppressed=variable.withheld().add(later.withheld().astype(int), fill_value=0) > 0,
        year_start=1,
    )


def refuse_financial_years(*texts: str) -> None:
    """Refuse 2015-16 as the name of a row where the row numbered 2015 covers other months."""
    for text in texts:
        if (period := read_period(text, financial=True)) and period.start != 1:
            cause = f"'{text}' is a financial year, but the series has calendar years or is dated by its years' ends."
            raise InputError(cause, 'Give the year alone, as the series dates it, or set financial_years = "start".')


def _rearranged(variable: Variable, move: Callable[[pd.DataFrame], pd.DataFrame]) -> Variable:
    suppressed, splices = move(variable.withheld()), move(variable.marks(variable.splices))
    return replace(variable, table=move(variable.table), suppressed=suppressed, splices=splices)


def rebase(variable: Variable, base: str) -> Variable:
    """Each region as an index whose mean over the base is 100."""
    values = variable.table.reindex(rows_of(base, variable))
    level = values.mean(skipna=False)
    if len(bad := level.index[~(level > 0) & variable.table.notna().any()]):
        where = f" in {listing(bad, 5)}" if variable.geography else ""
        cause = f"the base {base} is incomplete or not positive{where}; the series runs from {extent(variable)}."
        raise InputError(cause, "Choose another `rebase`, or leave those regions out.")
    return variable.after(f"rebased to {base} = 100", table=100 * variable.table / level)


def take(variable: Variable, period: str) -> Variable:
    """One period as a cross-section with no date."""
    rows = rows_of(period, variable)
    if len(rows) != 1:
        remedy = 'Name one of them, or set frequency = "annual" and `convert`.'
        raise InputError(f"'{period}' is {len(rows)} {UNITS[variable.frequency]}, not one period.", remedy)
    if rows[0] not in variable.table.index:
        raise InputError(f"the series has no {period}: it runs from {extent(variable)}.", "Correct `period`.")
    taken = _rearranged(variable, lambda frame: frame.loc[rows].set_axis([0]))
    return taken.after(f"{period} taken, as undated", frequency="undated", year_start=1, splices=None)
