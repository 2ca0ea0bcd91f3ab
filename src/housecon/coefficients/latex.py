"""Tables of numbers as LaTeX that needs no package and fits an A4 page.

The sizes are those of the ``article`` class with its default margins, at 10, 11 or 12 points. A long table continues
in further floats, each with the headings; a wide one is split into groups of columns.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from housecon.coefficients.latex_text import escape, width, wrap

_PAGE_EMS, _PAGE_LINES = 35.0, 40
"""The width and height of the text block in ``\\small`` type, less the table's rules and skips."""
_GAP = 1.0
"""The space between columns, in ems."""
_MIN_LABEL_EMS, _MAX_CELL_EMS, _CAPTION_EMS = 10.0, 10.0, 26.0
_MAX_CAPTION, _MAX_CELL, _MAX_NOTES = 5, 10, 15
"""Limits in lines. A longer caption moves to the notes, a longer cell to further rows, longer notes off the float."""
_MAX_FLOATS = 12
"""LaTeX can hold only so many unplaced floats, so the page is cleared after this many."""


@dataclass(frozen=True)
class Number:
    value: float | None
    """None, or NaN, leaves the cell empty."""
    form: str = "#.4g"
    brackets: bool = False
    """Whether to put the number in brackets, as for a standard error under its estimate."""


Cell = str | Number
Row = Sequence[Cell]
"""A label, then a cell for each column. A row with an empty label stays on the page of the row above."""


def table(title: str, header: Sequence[str], rows: Sequence[Row], notes: str = "", *, warning: str = "") -> str:
    """One table, as one float or several. ``warning`` is printed under every float, and ``notes`` under the last."""
    caption = wrap(title, _CAPTION_EMS)
    if len(caption) > _MAX_CAPTION:
        caption, notes = [*caption[: _MAX_CAPTION - 1], r"\ldots"], f"{title} {notes}"
    every, last = (wrap(text, _PAGE_EMS) if text.strip() else [] for text in (warning, notes))
    last, after = ([], last) if len(last) > _MAX_NOTES else (last, [])
    room = _PAGE_LINES - math.ceil(1.1 * len(caption)) - len(every)
    natural = [max(_width(row[column]) for row in (header, *rows)) for column in range(len(header))]
    parts = []
    groups = list(_column_groups(natural))
    for widths in groups:
        head = _rows(header, widths, natural)
        blocks: list[list[tuple[str, int]]] = []
        for row in rows:
            lines = _rows(row, widths, natural)
            if row[0] == "" and blocks and _height(blocks[-1] + lines) <= _MAX_CELL:
                blocks[-1] += lines
            else:
                blocks += [[line] for line in lines]
        for page in _pages(blocks, room - _height(head), len(last) * (widths is groups[-1])):
            body = [r"\hline", *(text for text, _ in head), r"\hline", *(text for text, _ in page), r"\hline"]
            parts.append([rf"\begin{{tabular}}{{{_columns(widths, natural)}}}", *body, r"\end{tabular}"])
    text = []
    for number, part in enumerate(parts, 1):
        heading = rf"\caption{{{''.join(caption)}}}" if number == 1 else r"\tablename~\thetable\ (continued)\par"
        foot = [_note(lines) for lines in (every, last * (number == len(parts))) if lines]
        style = r"\smallskip\small\setlength{\tabcolsep}{0.5em}"
        text += [r"\begin{table}[!htbp]", r"\centering", heading, style, *part, *foot, r"\end{table}"]
        text += [r"\clearpage"] * (number % _MAX_FLOATS == 0)
    return "\n".join([*text, *([r"\clearpage", _note(after)] if after else []), ""])


def _note(lines: Sequence[str]) -> str:
    return rf"\par\smallskip{{\footnotesize\raggedright {''.join(lines)}\par}}"


def _number(cell: Number) -> tuple[str, float]:
    """A number as LaTeX, and its width in ems."""
    if cell.value is None or not math.isfinite(cell.value):
        return "", 0.0
    written = format(cell.value, cell.form if abs(cell.value) < 1e6 else ".3e")
    digits, _, power = written.partition("e")
    digits = digits.removesuffix(".")
    ems = 0.5 * len(digits) - 0.22 * ("." in digits) + 0.28 * ("-" in digits) + 0.8 * cell.brackets
    if power:
        digits, ems = rf"{digits} \times 10^{{{int(power)}}}", ems + 2.6 + 0.45 * len(str(int(power)))
    return f"$({digits})$" if cell.brackets else f"${digits}$", ems


def _width(cell: Cell) -> float:
    return width(cell) if isinstance(cell, str) else _number(cell)[1]


def _column_groups(natural: Sequence[float]) -> Iterator[dict[int, float]]:
    """Groups of columns that fit across a page, with their widths. The label column takes the remaining width."""
    groups: list[dict[int, float]] = [{}]
    for column in range(1, len(natural)):
        ems = min(natural[column], _MAX_CELL_EMS)
        if _ems_left(groups[-1]) - ems - _GAP < min(natural[0], _MIN_LABEL_EMS):
            groups.append({})
        groups[-1][column] = ems
    for group in groups:
        yield {0: min(natural[0], _ems_left(group)), **group}


def _ems_left(group: dict[int, float]) -> float:
    return _PAGE_EMS - sum(group.values()) - _GAP * len(group)


def _columns(widths: dict[int, float], natural: Sequence[float]) -> str:
    kinds = (f"p{{{ems:.2f}em}}" if ems < natural[c] else "r" if c else "l" for c, ems in widths.items())
    return f"@{{}}{''.join(kinds)}@{{}}"


def _rows(row: Row, widths: dict[int, float], natural: Sequence[float]) -> list[tuple[str, int]]:
    """A row as LaTeX, with its height in lines. It becomes several if a cell is very long."""
    cells, aligned = [], []
    for column, ems in widths.items():
        cell, wraps = row[column], ems < natural[column]
        cells.append([_number(cell)[0]] if isinstance(cell, Number) else wrap(cell, ems) if wraps else [escape(cell)])
        aligned.append("" if not wraps else r"\raggedleft " if column else r"\raggedright ")
    end = r" \tabularnewline" if aligned[-1] else r" \\"  # ragged text gives \\ another meaning
    found = []
    for start in range(0, max(map(len, cells)), _MAX_CELL):
        pieces = [lines[start : start + _MAX_CELL] for lines in cells]
        text = " & ".join(how + "".join(lines) for how, lines in zip(aligned, pieces, strict=True))
        found.append((text + end, max(map(len, pieces))))
    return found


def _height(lines: Sequence[tuple[str, int]]) -> int:
    return sum(height for _, height in lines)


def _pages(blocks: Sequence[list[tuple[str, int]]], room: int, notes: int) -> list[list[tuple[str, int]]]:
    """Split the rows about evenly between pages, leaving room on the last page for the notes."""
    total = sum(map(_height, blocks)) + notes
    even = min(room, math.ceil(total / max(math.ceil(total / max(room, 1)), 1)) + 1)
    pages: list[list[tuple[str, int]]] = [[]]
    for block in blocks:
        if pages[-1] and _height(pages[-1] + block) + notes * (block is blocks[-1]) > even:
            pages.append([])
        pages[-1] += block
    return pages
