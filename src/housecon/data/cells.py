"""What a cell holds: text, a number however it is punctuated, or a mark for a missing value."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from math import isfinite, nan

BLANK, MISSING, MARKED, NUMBER, DOUBTFUL, WORD = range(6)
"""Kinds of cell. ``MARKED`` is a publisher's sign; ``DOUBTFUL`` is a number only with the other decimal mark."""

_MISSING = {"na", "n/a", "n.a.", "n.a", "nan", "null", "#n/a", "<na>"}
_MARK = re.compile(
    r"[-.:#*!~\u2013\u2014\u2026]{1,3}|[xuc]|\[(?![rpe]\])[a-z]{1,3}\d?\]"  # [r], [p] and [e] qualify a value.
    r"|(series )?discontinued|suppressed|not available|no data"
)
_NUMERAL = re.compile(r"(gbp)?[^a-df-z]*(\[.*|\([pre]\)| [pre]|gbp)?")
"""A cheap first test that rules out most words before a cell is parsed as a number."""
_AFFIXES = re.compile(r"â?£|[$€œ]|^'|^gbp|\s*(%|\*+|\[[a-z]+ ?\d*\]|\([pre]\)| [pre]|gbp)$")
"""Currency signs, units and footnote marks around a number. A DOS pound sign reads as œ in Windows-1252."""
_NOTE = re.compile(r"(?i) ?\[notes? ?\d[^]]*\]| \[[rp]\]")
_NUMBERS = {
    point: re.compile(rf"[-+]?(([1-9]\d{{0,2}}([{group} ']\d{{3}})+|\d+)([{point}]\d*)?|[{point}]\d+)(e[-+]?\d+)?")
    for point, group in (".,", ",.")
}


def to_text(cell: object) -> str:
    if type(cell) is str and cell.isascii():
        return " ".join(cell.split())
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(text.split())


def without_notes(text: str) -> str:
    """``Price`` for ``Price [note 2]``."""
    return _NOTE.sub("", text).lstrip() if "[" in text else text


def _number(text: str, point: str) -> float | None:
    text = _AFFIXES.sub("", text).replace("\u2212", "-").strip()
    text = re.sub(r"^\((.*)\)$|^[-\u2013] ?(.*)", r"-\1\2", text)
    if not _NUMBERS[point].fullmatch(text):
        return None
    value = float(re.sub(rf"[^-+e\d{point}]", "", text).replace(",", "."))
    return value if isfinite(value) else None


@lru_cache(maxsize=2**14)
def _read_text(cell: str, decimal: str | None) -> tuple[float, int]:
    text = to_text(cell).casefold()
    if not text or text in _MISSING:
        return nan, MISSING if text else BLANK
    if _MARK.fullmatch(text):
        return nan, MARKED
    if text in ("true", "false"):
        return float(text == "true"), NUMBER
    if not _NUMERAL.fullmatch(text):
        return nan, WORD
    values = {value for point in decimal or ".," if (value := _number(text, point)) is not None}
    if len(values) == 1:
        return values.pop(), NUMBER
    return nan, DOUBTFUL if values or _number(text, "," if decimal == "." else ".") is not None else WORD


def read_cell(cell: object, decimal: str | None = ".") -> tuple[float, int]:
    """A cell's value, NaN if it has none, and its kind. With no ``decimal`` mark, 1,234 is doubtful."""
    if isinstance(cell, int | float):
        return (float(cell), NUMBER) if isfinite(cell) else (nan, BLANK if cell != cell else WORD)
    return _read_text(str(cell), decimal)


def to_number(cell: object, decimal: str | None = ".") -> float | None:
    """A cell's number, NaN if it is missing, and None if it is a word."""
    value, kind = read_cell(cell, decimal)
    return None if kind >= DOUBTFUL else value


def decimal_mark(cells: Iterable[object], *, semicolons: bool) -> str | None:
    """The decimal mark that most of these cells use. In a semicolon-separated file a tie gives None, not a point."""
    votes: Counter[tuple[bool, bool]] = Counter()
    for cell in filter(None, cells):
        if isinstance(cell, str) and ("," in cell or "." in cell) and len(cell) < 30 and not cell[:1].isalpha():
            text = to_text(cell).casefold()
            votes[_number(text, ".") is not None, _number(text, ",") is not None] += 1
            if votes[True, False] > 20:
                break
    points, commas, either = votes[True, False], votes[False, True], votes[True, True]
    if semicolons:
        return "." if points > commas else "," if commas > points else None
    return "," if commas > points + either else "."
