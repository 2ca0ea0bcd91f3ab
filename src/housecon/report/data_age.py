"""How old the data behind an answer are."""

from datetime import date

from housecon.data import periods
from housecon.data.periods import PER_YEAR, Frequency

_PUBLICATION_LAG = 6
"""A period's figures are usually out within this many months. Data are old once the next period's should be out."""


def if_dated(period: str, frequency: Frequency) -> str:
    """The period, unless it is only a number with no place in the calendar."""
    return period if frequency in (*PER_YEAR, "daily") else ""


def last_month(period: str) -> int | None:
    """The month in which a year, quarter or month ends, counted from year 0."""
    frequency, number = periods.parse_period(period) or ("undated", 0)
    return (number + 1) * 12 // PER_YEAR[frequency] - 1 if frequency in PER_YEAR else None


def months_old(period: str, today: date | None) -> int:
    """The whole months since the period ended, if later figures should be out by ``today``. Otherwise 0."""
    frequency, _ = periods.parse_period(period) or ("undated", 0)
    if today is None or (end := last_month(period)) is None:
        return 0
    months = 12 * today.year + today.month - 1 - (end + 1)
    return months if months >= 12 // PER_YEAR[frequency] + _PUBLICATION_LAG else 0


def dated(period: str, today: date | None) -> str:
    """The period, with its age if it is old: ``2025Q3``, or ``2025Q3, which is 14 months old``."""
    if not (months := months_old(period, today)):
        return period
    return f"{period}, which is {f'{months} months' if months < 36 else f'{months // 12} years'} old"
