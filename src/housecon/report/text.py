"""A page as text: in brief for one screen of a terminal, or whole."""

import re
import textwrap
from collections.abc import Sequence

from housecon.findings import Finding
from housecon.report import headline
from housecon.report.page import SYNTHETIC, Page, Table

WIDTH, HEIGHT = 100, 38
"""The size of a terminal's screen, less the two lines that say where the report is."""
_FEWEST_ROWS, _EQUATION_LINES, _CELL = 4, 6, 44
_BULLETS = {"answer": "> ", "warning": "! ", "note": "- "}


def _wrap(text: str, bullet: str = "", hanging: str = "") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=bullet, subsequent_indent=hanging or " " * len(bullet))


def _bulleted(findings: Sequence[Finding]) -> list[str]:
    return [line for finding in findings for line in _wrap(finding.text, _BULLETS[finding.level])]


def _cut(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 3].rstrip()}..."


def _table(table: Table, most: int, *, narrow: bool) -> list[str]:
    """A table as lines of text, with up to ``most`` rows. If ``narrow``, columns of prose are cut to fit the screen."""
    columns = {name: [str(name), *cells] for name, cells in table.cells(most).items()}
    numeric = {name: table.frame[name].dtype.kind in "iuf" for name in columns}
    widths = {name: max(map(len, cells)) for name, cells in columns.items()}
    if not table.whole:
        widths = {name: width if numeric[name] else min(width, _CELL) for name, width in widths.items()}
        prose = [name for name in list(columns)[1:] if not numeric[name] and widths[name] > 24]
        room = WIDTH + 2 - sum(2 + widths[name] * (name not in prose) for name in columns)
        widths |= {name: min(widths[name], max(room // len(prose), 10)) for name in prose if narrow}
    padded = [
        [(str.rjust if numeric[name] else str.ljust)(_cut(cell, widths[name]), widths[name]) for cell in cells]
        for name, cells in columns.items()
    ]
    rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return [table.title, *rows, *_wrap(table.note_for(most))]


def _head(page: Page) -> list[str]:
    basis = f"{headline.data_date(page)} {headline.proxies(page)}".strip()
    return [page.title, *_wrap(page.subtitle), *[SYNTHETIC] * page.synthetic, *_wrap(basis)]


def _equations(page: Page) -> list[list[str]]:
    return [_wrap(f"{line.label}: " * bool(line.label) + str(line), hanging="    ") for line in page.equations.lines]


def _height(blocks: Sequence[Sequence[str]]) -> int:
    """The number of lines that the blocks take, with a blank line after each."""
    return sum(len(block) + 1 for block in blocks if block)


def joined(blocks: Sequence[Sequence[str]]) -> str:
    text = "\n\n".join("\n".join(block) for block in blocks if block)
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)  # Users' control characters must not reach a terminal.


def whole(page: Page, most_rows: int) -> str:
    """Every equation, finding and headline table."""
    top, rest = page.caveats()
    equations = [line for lines in _equations(page) for line in lines]
    tables = [_table(table, most_rows, narrow=False) for table in page.tables if table.headline]
    return joined([_head(page), equations, _bulleted([*page.answers, *top]), *tables, _bulleted(rest)])


def brief(page: Page) -> str:
    """The answers and the chief caveats, and then as much of the tables and the other caveats as fits a screen.

    An equation is given whole or not at all. Whatever is left out is counted.
    """
    top, rest = page.caveats()
    equations: list[str] = []
    for count, lines in enumerate(written := _equations(page)):
        if len(equations) + len(lines) > _EQUATION_LINES:
            equations.append(f"({len(written) - count} more equation{'s' * (count + 1 < len(written))} in the report)")
            break
        equations += lines
    blocks = [_head(page), equations, _bulleted([*page.answers, *top])]
    later = [f"{headline.further(page)}: see the report, or `findings` in Python."] * bool(rest)
    left_out = []
    for index, table in enumerate(table for table in page.tables if table.headline):
        room = HEIGHT - _height([*blocks, later]) - 1
        rows = min(len(table.frame), max(room, _FEWEST_ROWS))
        while len(lines := _table(table, rows, narrow=True)) > room and rows > _FEWEST_ROWS:
            rows -= 1
        if index == 0 or len(lines) <= room or table.whole:
            blocks.append(lines)
        else:
            left_out.append(table.title)
    unseen = [_cut(f"Also in the report: {'; '.join(left_out)}.", WIDTH)] * bool(left_out)
    ending = [*_bulleted(rest), *unseen]
    return joined([*blocks, ending if _height([*blocks, ending]) <= HEIGHT + 1 else [*later, *unseen]])
