"""Periods. Each is a whole number on its frequency's calendar, so that a lag is a subtraction."""

from datetime import date

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.dates import Frequency as Frequency
from housecon.data.dates import read_period
from housecon.errors import InputError

PER_YEAR: dict[Frequency, int] = {"annual": 1, "quarterly": 4, "monthly": 12}
UNITS: dict[Frequency, str] = {
    "annual": "years",
    "quarterly": "quarters",
    "monthly": "months",
    "daily": "days",
    "numbered": "periods",
    "undated": "areas",
    "rows": "rows",
}
MAX_SPAN = 1_000_000
"""The most periods between a series' first and last."""
_PANDAS_PERIODS: dict[Frequency, tuple[str, int]] = {
    "annual": ("Y", 1970),
    "quarterly": ("Q", 4 * 1970),
    "monthly": ("M", 12 * 1970),
    "daily": ("D", date(1970, 1, 1).toordinal()),
}
"""pandas's name for each frequency, and our number for the period from which it counts."""


def is_dated(frequency: Frequency) -> bool:
    return frequency not in ("undated", "rows")


def parse_period(cell: object) -> tuple[Frequency, int] | None:
    """The frequency and number of the period that a cell names, or None."""
    period = read_period(cell)
    return period and (period.frequency, period.number)


def label(number: int, frequency: Frequency) -> str:
    """``1975``, ``1975Q1``, ``1975-01`` or ``1975-01-31``; a row is counted from 1."""
    match frequency:
        case "quarterly":
            return f"{number // 4}Q{number % 4 + 1}"
        case "monthly":
            return f"{number // 12}-{number % 12 + 1:02d}"
        case "daily":
            return date.fromordinal(number).isoformat()
        case "undated":
            return ""
        case "rows":
            return str(number + 1)
    return str(number)


def labels(numbers: Array, frequency: Frequency) -> Array:
    codes, distinct = pd.factorize(np.asarray(numbers))
    return np.array([label(int(number), frequency) for number in distinct], dtype=object).take(np.asarray(codes))


def to_pandas(numbers: Array, frequency: Frequency) -> pd.Index:
    """Period numbers as pandas periods, or as integers if they are on no calendar."""
    if frequency not in _PANDAS_PERIODS:
        return pd.Index(numbers)
    name, origin = _PANDAS_PERIODS[frequency]
    return pd.PeriodIndex.from_ordinals(numbers - origin, freq=name)


def in_years(numbers: Array, frequency: Frequency) -> Array:
    """Positions on a chart's time axis."""
    if frequency == "daily":
        return np.asarray(np.divide(numbers, 365.2425) + 1)
    return np.asarray(np.divide(numbers, PER_YEAR.get(frequency, 1)))


def locate(text: str, frequency: Frequency, *, end: bool = False) -> int:
    """The period that a user means. A year in quarterly data is its first quarter, or with ``end`` its last."""
    monthly = frequency in ("monthly", "daily") and len(text) == 7  # In such data, 2001/02 is February.
    spelling = text.replace("/", "-") if monthly else text
    kind, number, start = read_period(spelling, financial=frequency == "annual") or (None, 0, 1)
    if kind == frequency or {kind, frequency} == {"annual", "numbered"}:
        return number
    if kind in PER_YEAR:
        month = (number + end) * 12 // PER_YEAR[kind] + start - 1  # Its first month, or with `end` the next period's.
        if frequency == "daily":
            return date(month // 12, month % 12 + 1, 1).toordinal() - end
        if PER_YEAR.get(frequency, 0) > PER_YEAR[kind] and month * PER_YEAR[frequency] % 12 == 0:
            return month * PER_YEAR[frequency] // 12 - end
    if not is_dated(frequency):
        raise InputError(f"the data have no periods, so '{text}' names none.", "Add a column called period.")
    example = label(
        date(1975, 1, 1).toordinal() if frequency == "daily" else 1975 * PER_YEAR.get(frequency, 0), frequency
    )
    raise InputError(f"'{text}' is not a period of {frequency} data.", f"Write it like {example}.")


def locate_span(text: str, frequency: Frequency) -> tuple[int | None, int | None]:
    """The ends of ``A:B``. An end that is left out is None."""
    if text.count(":") != 1:
        raise InputError(f"'{text}' is not a span of periods.", "Write FIRST:LAST, such as 1976Q1:2012Q4.")
    start, stop = (part.strip() for part in text.split(":"))
    first = locate(start, frequency) if start else None
    last = locate(stop, frequency, end=True) if stop else None
    if first is not None and last is not None and first > last:
        raise InputError(f"'{text}' ends before it starts.", "Put the earlier period first.")
    return first, last
