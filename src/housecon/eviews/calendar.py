"""EViews' dates, and the dummies that are made by comparing ``@date`` with them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from housecon.data import periods
from housecon.data.periods import PER_YEAR, Frequency
from housecon.eviews.statements import Token, UntranslatableError
from housecon.eviews.terms import ZERO, Term, call, indicator

_PERIOD = re.compile(r"(\d{4})(?:([qm:])(\d{1,2}))?")
_FREQUENCIES: dict[int, Frequency] = {count: frequency for frequency, count in PER_YEAR.items()}


@dataclass(frozen=True)
class Date:
    """A year, quarter, month or day."""

    month: int
    """The month in which the date starts, counted from the year 0."""
    length: int
    """The length in months; 0 for a day."""
    day: int = 1

    @property
    def label(self) -> str:
        text = periods.label(self.month // self.length, _FREQUENCIES[12 // self.length])
        return f"'{text}'" if self.length == 1 else text


def implied_frequency(tokens: Iterable[Token]) -> Frequency | None:
    """The finest frequency that the dates and calendar functions show. ``2009:04`` alone is taken for a quarter."""
    found = set()
    for token in tokens:
        if token.kind in ("date", "text"):
            for mark, part in re.findall(r"\b\d{4}([qm:])(\d{1,2})\b", token.word):
                found.add(mark if mark != ":" else "m" if int(part) > 4 else "q")
        found.add({"@month": "m", "@quarter": "q"}.get(token.word, ""))
    return "monthly" if "m" in found else "quarterly" if "q" in found else None


def read_date(text: str, frequency: Frequency | None, layout: str = "") -> Date:
    """Read an EViews date. ``layout`` is the format that ``@dateval`` may be given, such as ``dd/mm/yyyy``."""
    text, layout = text.strip().lower(), layout.lower()
    if found := _PERIOD.fullmatch(text):
        year, mark, part = int(found[1]), found[2], int(found[3] or 1)
        if mark == ":" and layout:
            mark = "m" if "m" in layout else "q" if "q" in layout else mark
        length = {None: 12, "q": 3, "m": 1}.get(mark) or 12 // PER_YEAR[frequency or "quarterly"]
        if 1 <= part <= 12 // length:
            return Date(12 * year + length * (part - 1), length)
    elif re.fullmatch(r"\d+(?:[-/.]\d+){1,2}", text):
        parts = [int(part) for part in re.findall(r"\d+", text)]
        order = "".join(run[0] for run in re.findall(r"y+|m+|d+", layout)) or _order(text, parts)
        if len(order) == len(parts) and sorted(order) in (["d", "m", "y"], ["m", "y"]):
            fields = {"d": 1} | dict(zip(order, parts, strict=True))
            if _is_day(fields["y"], fields["m"], fields["d"]):
                return Date(12 * fields["y"] + fields["m"] - 1, int("d" not in order), fields["d"])
    raise UntranslatableError(f'"{text}" is not a date that can be read. Write it as 2009Q4, 2009M10 or 2009-10-01.')


def _order(text: str, parts: list[int]) -> str:
    if len(parts) == 2:
        return "ym" if "-" in text else ""
    if parts[0] > 31:
        return "ymd"
    if parts[0] != parts[1] and max(parts[:2]) <= 12:
        raise UntranslatableError(f"a setting of EViews says which is the month in {text}. Write it as YYYY-MM-DD.")
    return "dmy" if parts[0] > 12 else "mdy"


def _is_day(year: int, month: int, day: int) -> bool:
    try:
        return date(year, month, day).year >= 1000
    except (ValueError, OverflowError):
        return False


def period(when: Date, frequency: Frequency | None) -> str:
    """The date as the model language writes it. A date shorter than one of the model's periods is refused."""
    if when.length < 12 // PER_YEAR[frequency or "monthly"]:
        what = f"one of the {periods.UNITS[frequency]}" if frequency else "a year, quarter or month"
        raise UntranslatableError(f"the date must be {what}. Write it so, or give --frequency.")
    return when.label


def dummy(symbol: str, when: Date, frequency: Frequency | None) -> Term:
    """``@date symbol @dateval(when)``, which compares the first day of each period with the first day of ``when``."""
    step = 12 // PER_YEAR[frequency or "monthly"]
    month = when.month
    if when.day > 1 or month % step:
        if symbol in ("==", "!="):
            raise UntranslatableError("no period starts on that date. Correct it, or give --frequency.")
        symbol, month = ">=" if ">" in symbol else "<", month - month % step + step
    length = step if frequency else next(length for length in (12, 3, 1) if month % length == 0)
    label = Date(month, length).label
    if symbol not in (">=", "<") and not frequency:
        return call("trend", label).compared(symbol, ZERO)
    term = indicator(call({"==": "during", "!=": "during", ">=": "since", "<": "since"}.get(symbol, "until"), label))
    return term.negation() if symbol in ("!=", "<", ">") else term
