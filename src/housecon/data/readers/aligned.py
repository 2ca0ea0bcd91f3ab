"""Text whose columns are set apart by spaces, perhaps under a title and over footnotes."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from housecon.data.cells import MISSING, WORD, read_cell
from housecon.errors import InputError

_SEPARATED = re.compile(r'[\t;|"]|,(?!\d)|(?<!\d),')
"""A field separator. A comma between digits is not counted, because it may be part of a number."""


def read_aligned(content: bytes, head: Sequence[bytes]) -> list[list[str]] | None:
    """The rows of a space-aligned table, with a title as one cell. None if the first lines, ``head``, show none."""
    if not _body([line.decode(errors="replace") for line in head]):
        return None
    lines = content.decode().split("\n")
    body = _body(lines)
    if not body:
        return None
    table = [row for row in body if _has_figures(lines[row])]
    heading = max(row for row in range(body.start) if lines[row].strip())
    for split in (_at_gaps, str.split, _at_gutters([lines[row] for row in (heading, *table)])):
        widths = {len(split(lines[row])) for row in table}
        cells = split(lines[heading])
        if len(widths) == 1 and (width := widths.pop()) > 1 and len(cells) == width:
            # A heading has a cell for each column, and no empty line parts it from the headings below.
            first = heading
            while first and lines[first - 1].strip() and len(_at_gaps(lines[first - 1])) == width:
                first -= 1
            inside = {*range(first, heading + 1), *table}
            return [split(line) if row in inside else [line.strip()] for row, line in enumerate(lines)]
    if len(lines[heading].split()) == 1 or not any("  " in lines[row].strip() for row in table):
        return None
    cause = "the columns are set apart by spaces, but the rows do not line up with the headings."
    raise InputError(
        cause, "Put two spaces between columns and NA in empty cells, or save it as CSV.", f"row {heading + 1}"
    )


def _has_figures(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and MISSING <= read_cell(words[-1])[1] < WORD and not _SEPARATED.search(line)


def _body(lines: Sequence[str]) -> range:
    """The lines from the first row of figures under a heading to the last. A title that ends in a year is not one."""
    figures = [row for row, line in enumerate(lines) if _has_figures(line)]
    written = [row for row, line in enumerate(lines) if line.strip()]
    if len(figures) < 2 or 2 * len(figures) < len(written) - 6:
        return range(0)
    usual = np.median([_numbers(lines[row]) for row in figures[:100]])
    figures = [row for row in figures if 2 * _numbers(lines[row]) > usual]
    first = written.index(figures[0])
    following = written[first + 1 : first + 2]
    if not first or _are_years(lines[figures[0]]) or (following and following[0] not in figures):
        first = next((written.index(row) for row in figures[1:]), 0)
    if not first or (_SEPARATED.search(lines[written[first - 1]]) and "  " not in lines[written[first - 1]].strip()):
        return range(0)
    return range(written[first], figures[-1] + 1)


def _numbers(line: str) -> int:
    return sum(MISSING <= read_cell(word)[1] < WORD for word in line.split())


def _are_years(line: str) -> bool:
    years = [int(word) for word in line.split()[1:] if re.fullmatch(r"(19|20)\d\d", word)]
    return len(years) == _numbers(line) > 1 and set(np.diff(years).tolist()) in ({1}, {-1})


def _at_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip())


def _at_gutters(lines: Sequence[str]) -> Callable[[str], list[str]]:
    """A function that splits a line at the positions where all of ``lines`` have spaces."""

    def split(line: str) -> list[str]:
        if not spans:
            width = max(map(len, lines))
            occupied = "".join(
                "x" if "".join(column).strip() else " " for column in zip(*(t.ljust(width) for t in lines), strict=True)
            )
            spans.extend(found.span() for found in re.finditer("x+( x+)*", occupied))
        return [line[start:stop].strip() for start, stop in spans]

    spans: list[tuple[int, int]] = []
    return split
