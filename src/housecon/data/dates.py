"""Reading periods as publishers and spreadsheets write them. A column is read whole, to resolve ambiguous cells."""

import re
from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from math import gcd
from typing import Literal, NamedTuple, TypeAlias

from housecon.data.cells import to_text
from housecon.errors import InputError

Frequency: TypeAlias = Literal["annual", "quarterly", "monthly", "daily", "numbered", "undated", "rows"]
"""``numbered`` is time counted 1, 2, 3; ``undated`` a cross-section of places; ``rows`` survey records."""


class Period(NamedTuple):
    frequency: Frequency
    number: int
    start: int = 1
    """The month in which an annual period starts."""


UNDATED = Period("undated", 0)
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_MONTH = {name.casefold()[:length]: place for place, name in enumerate(MONTHS) for length in (3, 4, 9)}
_M, _Y, _S = f"({'|'.join(_MONTH)})", r"'?(\d{4}|\d\d)", "[-/.:, _]*"
_AFFIXES = re.compile(
    r"^(as at|as of|mid|end|fy|financial year|(year|ye|12 months)( ending| ended| to)?)[- ]+|^'"
    r"|( ?(\[[^]]*\]|\([a-z][a-z ,]*[\d, ]*\)|\(\d\d?(, ?\d\d?)*\)|[*†‡#¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?<=\d) ?([rpe]{1,2}|f|[rp], ?[rp]|prov(isional)?\.?|revised|est(imated?)?\.?|forecast|note \d+))+$"
    r"|[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m|z|[-+][\d:]+)?$"
)
_BARE = re.compile(r"[\d/.-]+( ?[Qq]\d)?")
_NUMERIC = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_SPLIT_YEAR = re.compile(r"(\d{4}) ?(?:[-/]|to) ?(\d{4}|\d\d)")
_SHORT_YEAR = re.compile(r"([a-z]|q\d|[-/.]\d\d?)[-/.' ]+\d\d$")
_MONTHLY = re.compile(r"\d{4}[-/](0?[1-9]|1[0-2])")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_GROUPED_YEAR = re.compile(r"^(?:1,[6-9]|2,[01])\d\d(?![\d,])")
"""A year that a spreadsheet has formatted as a quantity."""
_QUARTER = re.compile(r"[12]\d{3}[- ]?Q[1-4]")
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
_CENTURY = 40
"""A series whose first two-digit year is this or more starts in the 1900s."""


def part_of_year(text: str, heading: str = "") -> str:
    """``Q2`` or ``April`` for a quarter or month that lacks its year, else empty. A bare number needs a heading."""
    text = _trim(text)
    if found := re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])|([1-4])(?:st|nd|rd|th)? ?(?:q|qtr|quarter)", text):
        return f"Q{found[1] or found[2]}"
    if found := re.fullmatch(rf"{_M}\.?(?: ?(?:-|to) ?{_M})?", text):
        first = _MONTH[found[1]]
        if found[2]:
            return f"Q{first // 3 + 1}" if first % 3 == 0 and _MONTH[found[2]] == first + 2 else ""
        return MONTHS[first]
    if heading == "month" and re.fullmatch(r"0?[1-9]|1[0-2]", text):
        return MONTHS[int(text) - 1]
    return f"Q{text}" if heading in ("q", "qtr", "quarter") and text in ("1", "2", "3", "4") else ""


@lru_cache(maxsize=2**12)
def _trim(text: str) -> str:
    if _BARE.fullmatch(text):
        return text.casefold()
    text = _GROUPED_YEAR.sub(lambda year: year[0].replace(",", ""), text)
    return _AFFIXES.sub("", re.sub("[\u2010-\u2015]", "-", text.casefold())).strip()


class _DateStyle(NamedTuple):
    """The conventions of a column of dates, which cannot be told from one cell alone."""

    day_first: bool = True
    financial: bool = False
    first_year: int = 1900 + _CENTURY

    def year(self, digits: str) -> int:
        return int(digits) if len(digits) == 4 else self.first_year + (int(digits) - self.first_year) % 100

    def quarter(self, year: str, quarter: str) -> Period:
        return Period("quarterly", 4 * self.year(year) + int(quarter) - 1)

    def month(self, year: str, month: str) -> Period:
        return Period("monthly", 12 * self.year(year) + (int(month) - 1 if month.isdigit() else _MONTH[month]))

    def day(self, year: str, month: str, day: str) -> Period:
        place = int(month) if month.isdigit() else _MONTH[month] + 1
        return Period("daily", date(self.year(year), place, int(day)).toordinal())


def _span(first: int, months: int) -> Period | None:
    """The year, quarter or month that starts in month ``first`` and lasts ``months`` months, if there is one."""
    if months == 12:
        return Period("annual", first // 12, first % 12 + 1)
    if months == 3 and first % 3 == 0:
        return Period("quarterly", first // 3)
    return Period("monthly", first) if months == 1 else None


def _between(style: _DateStyle, first: str, first_year: str | None, last: str, year: str) -> Period | None:
    start, end = style.month(first_year or year, first).number, style.month(year, last).number
    return _span(start, end - start + 1)


_SPELLINGS: dict[str, Callable[..., Period | None]] = {
    r"(-?\d{1,15})(?:[.,]0+)?": lambda s, n: Period("annual" if 1000 <= int(n) <= 2999 else "numbered", int(n)),
    rf"{_Y}{_S}(?:q|qtr|quarter) ?([1-4])": _DateStyle.quarter,
    rf"(?:q|qtr|quarter) ?([1-4]){_S}{_Y}": lambda s, q, y: s.quarter(y, q),
    rf"([1-4])q{_S}{_Y}": lambda s, q, y: s.quarter(y, q),
    r"(\d{4})(?:[-/]|[-: ]?m)(0?[1-9]|1[0-2])": _DateStyle.month,
    r"(\d{4}):([1-4])": _DateStyle.quarter,  # As in EViews, where 1975:01 is a month.
    r"(\d{4}):(0[1-9]|1[0-2])": _DateStyle.month,
    r"(0?[1-9]|1[0-2])[-/](\d{4})": lambda s, m, y: s.month(y, m),
    rf"(\d{{4}}){_S}{_M}": _DateStyle.month,
    rf"{_M}{_S}{_Y}": lambda s, m, y: s.month(y, m),
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)": _DateStyle.day,
    rf"(?:[a-z]+day,? )?(\d\d?)(?:st|nd|rd|th)?{_S}{_M}{_S}{_Y}": lambda s, d, m, y: s.day(y, m, d),
    rf"(?:[a-z]+day,? )?{_M}\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}})": lambda s, m, d, y: s.day(y, m, d),
    _NUMERIC.pattern: lambda s, a, b, y: s.day(y, b, a) if s.day_first else s.day(y, a, b),
    rf"{_M}(?: (\d{{4}}))? ?(?:-|to) ?{_M} (\d{{4}})": _between,
    r"(\d{4})-(\d\d)-01[^/]*/p(\d+)([ym])": lambda s, y, m, n, unit: _span(
        s.month(y, m).number, int(n) * (12 if unit == "y" else 1)
    ),
}
_FORMS = [(re.compile(pattern), make) for pattern, make in _SPELLINGS.items()]


def _is_financial(text: str) -> bool:
    found = _SPLIT_YEAR.fullmatch(text)
    return found is not None and str(int(found[1]) + 1).endswith(found[2])


@lru_cache(maxsize=2**14)
def _parse(text: str, style: _DateStyle) -> Period | None:
    if _is_financial(text) and (style.financial or not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text)):
        return Period("annual", int(text[:4]), 4)
    for pattern, make in _FORMS:
        if found := pattern.fullmatch(text):
            try:
                return make(style, *found.groups())
            except ValueError:
                return None
    return None


def read_period(cell: object, *, financial: bool = False) -> Period | None:
    """The period that one cell names. ``2001-02`` is February unless ``financial``."""
    text = _trim(to_text(cell))
    if len(text) > 40 or not any(map(str.isdigit, text)):
        return None
    return _parse(text, _DateStyle(financial=financial)) or _parse(text, _DateStyle(day_first=False))


def read_periods(
    cells: Sequence[object], place: Callable[[int], str], day_first: bool | None = None, *, dates: bool = False
) -> list[Period | None]:
    """The period of each cell in a column. With ``dates``, whole numbers may be days even if unevenly spaced."""
    if all(cell == "" or _QUARTER.fullmatch(str(cell)) for cell in cells):  # The usual, unambiguous case.
        return [Period("quarterly", 4 * int(t[:4]) + int(t[-1]) - 1) if t else None for t in map(str, cells)]
    texts = [_trim(to_text(cell)) for cell in cells]
    texts = [text.replace(",", "") if "," in text and _THOUSANDS.fullmatch(text) else text for text in texts]
    months = {text for text in texts if _MONTHLY.fullmatch(text) and not _is_financial(text)}
    if _are_spans(months, texts):
        texts, months = ["" if text in months else text for text in texts], set()
    if months:  # In a column of months, 2000/01 is a month too.
        texts = [text.replace("/", "-") if _MONTHLY.fullmatch(text) else text for text in texts]
    # Two-digit years run on from the widest gap among them, so that 52 to 24 is 1952 to 2024.
    short = sorted({int(text[-2:]) for text in texts if text[-3:-2] in "-/.' " and _SHORT_YEAR.search(text[-8:])})
    first = max(pairwise([short[-1] - 100, *short]), key=lambda pair: pair[1] - pair[0])[1] if short else _CENTURY
    if any(map(re.compile(r"\d\d[- ]?q\d").fullmatch, texts)):
        first = _CENTURY
    last = first + max(((year - first) % 100 for year in short), default=0)
    first += 1900 if first >= _CENTURY or last > 70 else 2000

    def read(order: bool) -> list[Period | None]:
        style = _DateStyle(order, not months, first)
        return [_parse(text, style) for text in texts]

    found = read(day_first is not False)
    if day_first is None and any(map(_NUMERIC.fullmatch, texts)):
        found = _day_or_month_first(found, read(False), texts, place)
    return _numbers_as_dates(found, dates)


def _are_spans(months: set[str], texts: Sequence[str]) -> bool:
    """Whether what look like months are spans of years, as 2001-05 is beside 2006 and 2007."""
    if not months or len({text[:4] for text in months}) < len(months):
        return False
    years = sum((len(text) == 4 and text.isdigit()) or _is_financial(text) for text in texts)
    return years > len(months) and all(len(text) == 7 and int(text[5:]) > int(text[2:4]) + 1 for text in months)


def _day_or_month_first(
    british: list[Period | None], american: list[Period | None], texts: list[str], place: Callable[[int], str]
) -> list[Period | None]:
    if british.count(None) != american.count(None):
        return min(british, american, key=lambda reading: reading.count(None))
    settled = [settle([period for period in reading if period]) for reading in (british, american)]
    if settled[0] == settled[1]:
        return british
    # 01/01, 01/04, 01/07 and 01/10, year after year, are quarters and not four days of each January.
    regular = [all(period.frequency != "daily" for period in reading) for reading in settled]
    years = [_month(period) // 12 for period in set(british) if period and period.frequency == "daily"]
    if regular[0] != regular[1] and len(set(years)) > 1 and len(years) > 4 and all(british) == all(american):
        return british if regular[0] else american
    cell = next(index for index, period in enumerate(british) if period != american[index])
    remedy = "Set `day_first` to true or false for this file in a manifest, or write dates like 1975-03-31."
    raise InputError(f"'{texts[cell]}' may have the day or the month first.", remedy, place(cell))


def _numbers_as_dates(found: list[Period | None], dates: bool) -> list[Period | None]:
    """Read whole numbers as spreadsheet dates, 19750331 or 197503 if they fit a calendar, else as period counts."""
    numbers = sorted({period.number for period in found if period and period.frequency == "numbered"})
    if not numbers:
        return found
    days: dict[int, Period | None] = {}
    if numbers[0] >= 3000 and numbers[-1] < 80_000:
        days = {number: Period("daily", _SERIAL_ZERO + number) for number in numbers}
    elif numbers[0] >= 10**7 and numbers[-1] < 3 * 10**7:
        days = {n: read_period(f"{n // 10_000}-{n // 100 % 100}-{n % 100}") for n in numbers}
    elif numbers[0] > 150_000 and numbers[-1] < 220_000 and numbers[-1] - numbers[0] > 12:
        days = {n: read_period(f"{n // 100}m{n % 100}") for n in numbers}
        dates = max(number % 100 for number in numbers) > 4  # 197504 could be a quarter.
    known = [day for day in days.values() if day]
    if len(known) == len(numbers) and (dates or (len(known) > 2 and known[0][0] == "daily" and _evenly_spaced(known))):
        return [days[p.number] if p and p.frequency == "numbered" else p for p in found]
    if any(period and period.frequency not in ("annual", "numbered") for period in found):
        return [None if period and period.frequency == "numbered" else period for period in found]
    return [period and Period("numbered", period.number) for period in found]


def _month(period: Period) -> int:
    if period.frequency == "monthly":
        return period.number
    day = date.fromordinal(period.number)
    return 12 * day.year + day.month - 1


def _same_day_of_month(periods: Sequence[Period]) -> bool:
    """Whether these are all the same day of their months, or all the last."""
    days = [date.fromordinal(period.number) for period in periods]
    return len({day.day for day in days}) == 1 or all(d.day == monthrange(d.year, d.month)[1] for d in days)


def _evenly_spaced(days: Sequence[Period]) -> bool:
    """Whether these sorted days are a month, a quarter or a year apart, allowing for moves to a working day."""
    steps = {later.number - earlier.number for earlier, later in pairwise(days)}
    about = any(abs(min(steps) - length) < 6 and abs(max(steps) - length) < 6 for length in (30, 91, 365))
    return _same_day_of_month(days) or (about and len(steps) > 1)


def settle(periods: Sequence[Period]) -> list[Period]:
    """The periods of one series at their true frequency: dates or months that are a quarter apart are quarters."""
    distinct = set(periods)
    kinds = {period.frequency for period in distinct}
    if len(distinct) < 2 or not kinds <= {"daily", "monthly"}:
        return list(periods)
    month = {period: _month(period) for period in distinct}
    months = sorted(set(month.values()))
    if len(months) < len(distinct):
        return list(periods)
    step = gcd(*(later - earlier for earlier, later in pairwise(months)))
    size = 12 if step % 12 == 0 else 3 if step % 3 == 0 else 1
    sparse = 2 * len(months) * size <= months[-1] - months[0]
    if kinds == {"daily"} and sparse and not _same_day_of_month(list(distinct)):
        return list(periods)
    frequency: Frequency = "annual" if size == 12 else "quarterly" if size == 3 else "monthly"
    return [Period(frequency, month[period] // size) for period in periods]
