"""A sheet of cells, and its columns read as numbers or as words."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, NUMBER, WORD, read_cell, to_text, without_notes
from housecon.data.dataset import MAX_CELLS
from housecon.errors import InputError
from housecon.findings import Finding

Cells: TypeAlias = "list[Any] | pa.ChunkedArray"

HEAD = 100
"""A table's header is looked for in this many rows."""
MAX_FILE_BYTES = 2**30
"""The limit on a file, and on what a workbook or Parquet file unpacks to."""
MAX_COLUMNS = 20_000
"""The limit on a table's columns. It is above the 16,384 that a workbook can hold."""
_SHORT, _DIGITS = 300, re.compile("[-.0-9]*")
"""NumPy is quicker than Arrow for a column of fewer than `_SHORT` cells that hold only these characters."""
_PLAIN: dict[str | None, str] = {
    ".": r"^-?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?([eE][-+]?\d\d?)?$",
    ",": r"^-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d\d?)?$",
    None: r"^-?\d+$",
}


def check_size(unpacked: int = 0, cells: int = 0) -> None:
    if unpacked > MAX_FILE_BYTES or cells > MAX_CELLS:
        limit = f"{MAX_CELLS:,} cells" if cells > MAX_CELLS else f"{MAX_FILE_BYTES // 2**20} MB"
        cause = f"unpacked, the file is larger than the limit of {limit}."
        raise InputError(cause, "Check that it is the right file, or save only the table that you need.")


def check_width(columns: int, place: str = "") -> None:
    if columns > MAX_COLUMNS:
        cause = f"the table has {columns:,} columns, past the limit of {MAX_COLUMNS:,}."
        remedy = "Keep only the columns that you need, or give the areas a row each under a column called region."
        raise InputError(cause, remedy, place)


class Remark(NamedTuple):
    """What a reader must know of some cells. It goes with every series that takes one of them."""

    finding: Finding
    cells: Mapping[int, Sequence[int]] | None = None
    """The rows in each column, or None for the whole sheet."""


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    top: list[list[Any]]
    """Rows of text, numbers and dates, in which an empty cell is ``""``: all of them, unless there is a `frame`."""
    frame: pa.Table | None = None
    """The rows from `offset` on, as text or floats. A long table stays in columns and never becomes Python cells."""
    offset: int = 0
    decimal: str | None = "."
    file: str = ""
    remarks: tuple[Remark, ...] = ()
    spans: Mapping[tuple[int, int], int] = field(default_factory=dict)
    """For the row and column of each cell that is merged across, the last column that it covers."""

    @property
    def height(self) -> int:
        return len(self.top) if self.frame is None else self.offset + len(self.frame)

    @cached_property
    def width(self) -> int:
        return max(map(len, self.top), default=0)

    @cached_property
    def left(self) -> int:
        """The first column that holds something."""
        return next((c for c in range(self.width) if any(c < len(row) and row[c] != "" for row in self.top)), 0)

    @cached_property
    def rows(self) -> list[list[Any]]:
        """Every row, all of one length."""
        return [self.row(row) for row in range(len(self.top))] + self.cells(len(self.top), self.height)

    def cells(self, start: int, stop: int) -> list[list[Any]]:
        if self.frame is None:
            return []
        columns = [column[start - self.offset : stop - self.offset].to_pylist() for column in self.frame.columns]
        return [["" if cell is None else cell for cell in row] for row in zip(*columns, strict=True)]

    def row(self, row: int) -> list[Any]:
        cells = self.top[row] if row < len(self.top) else self.cells(row, row + 1)[0]
        return cells + [""] * (self.width - len(cells))

    def cell(self, row: int, column: int) -> Any:
        if self.frame is None or row < len(self.top):
            return self.row(row)[column]
        return self.frame[column][row - self.offset].as_py()

    def texts(self, row: int) -> list[str]:
        return [cell if cell == "" else without_notes(to_text(cell)) for cell in self.row(row)]

    def place(self, row: int, column: int | None = None) -> str:
        sheet = f"sheet {self.name}, " if self.name else ""
        return f"{sheet}row {row + 1}{'' if column is None else f', column {column + 1}'}"

    def number(self, row: int, column: int) -> float:
        """A cell's number, NaN if it is missing. Anything else is an error that names the cell."""
        cell = self.row(row)[column]
        value, kind = read_cell(cell, self.decimal)
        if kind == DOUBTFUL:
            cause = f"it is not clear which is the decimal mark in '{cell}'."
            remedy = 'Correct the cell, or set `decimal` to "." or "," for this file in a manifest.'
            raise InputError(cause, remedy, self.place(row, column))
        if kind == WORD:
            cause = f"'{to_text(cell)[:80]}' is not a number."
            raise InputError(cause, "Correct the cell, or empty it if it is missing.", self.place(row, column))
        return value


class SheetColumn:
    """Part of a column. Each distinct cell is looked at once, and only when it is asked for."""

    def __init__(self, sheet: Sheet, index: int, rows: range) -> None:
        self.sheet, self.index, self.rows = sheet, index, rows
        self.stacks: dict[tuple[object, ...], Array] = {}
        """Cached arrays of this column with others, shared by the many series that each take one row of them."""

    def _cells(self) -> Cells:
        sheet, index = self.sheet, self.index
        if sheet.frame is None:
            rows = sheet.top[self.rows.start : self.rows.stop]
            try:
                return [row[index] for row in rows]
            except IndexError:
                return [row[index] if index < len(row) else "" for row in rows]
        return sheet.frame[index][self.rows.start - sheet.offset : self.rows.stop - sheet.offset]

    @cached_property
    def _factors(self) -> tuple[Array, list[Any]]:
        return _factors(self._cells())

    @cached_property
    def words(self) -> tuple[Array, list[str]]:
        """Each row's position among the distinct cells, and those cells as trimmed text."""
        codes, cells = self._factors
        texts = list(map(to_text, cells))
        if texts == cells:
            return codes, texts
        merged, words = _factors(texts)
        return merged[codes], words

    @property
    def texts(self) -> Array:
        codes, words = self.words
        return np.array(words, dtype=object).take(codes)

    @cached_property
    def _read(self) -> tuple[Array, Array]:
        cells, decimal = self._cells(), self.sheet.decimal
        rest: Array | slice
        values, rest = _plain_numbers(cells, decimal)
        kinds = np.isfinite(values).view(np.int8) * np.int8(NUMBER)
        kinds[np.isinf(values)] = WORD
        if len(rest):
            if len(rest) == len(values):
                (codes, distinct), rest = self._factors, slice(None)
            else:
                codes, distinct = _factors([cells[at] for at in rest] if isinstance(cells, list) else cells.take(rest))
            read = np.array([read_cell(cell, decimal) for cell in distinct])
            values[rest], kinds[rest] = read[:, 0][codes], read[:, 1].astype(np.int8)[codes]
        return values, kinds

    @property
    def values(self) -> Array:
        return self._read[0]

    @property
    def kinds(self) -> Array:
        return self._read[1]


def _factors(cells: Cells) -> tuple[Array, list[Any]]:
    if isinstance(cells, list) or not len(cells):
        codes, distinct = pd.factorize(np.fromiter(cells, object, len(cells)), use_na_sentinel=False)
        return codes, distinct.tolist()
    coded = pc.dictionary_encode(cells, "encode").combine_chunks()
    return coded.indices.to_numpy().astype(int), ["" if cell is None else cell for cell in coded.dictionary.to_pylist()]


def _plain_numbers(cells: Cells, decimal: str | None) -> tuple[Array, Array]:
    """The fast path for a column: the values of its plain numbers and blanks, and the positions of other cells."""
    if isinstance(cells, list):
        if set(map(type, cells)) != {str}:
            values = np.array([cell if type(cell) is float else nan for cell in cells], dtype=float)
            return values, np.array([at for at in np.flatnonzero(np.isnan(values)) if cells[at] != ""], dtype=int)
        if decimal == "." and len(cells) < _SHORT and _DIGITS.fullmatch("".join(cells)):
            with suppress(ValueError):
                return np.array([cell or "nan" for cell in cells], dtype=float), np.zeros(0, dtype=int)
        cells = pa.array([cell or None for cell in cells], pa.string())
    elif cells.type == pa.float64():
        return _floats(cells), np.zeros(0, dtype=int)
    sample = set(cells[:50].to_pylist()) - {None}
    if len(sample) and all(read_cell(cell, decimal)[1] == WORD for cell in sample):
        return np.full(len(cells), nan), np.arange(len(cells))
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            if len(cells) > 2000:
                _floats(cells[:1000])  # A cast that fails costs as much as one that works, so try a few first.
            return _floats(cells), np.zeros(0, dtype=int)
        with suppress(pa.ArrowInvalid):
            marks = pc.is_in(cells, pa.array(["NA", "..", ".", "-", ":", "x", "[x]"]))
            return _floats(pc.if_else(marks, None, cells)), np.flatnonzero(marks)
    cells = pc.utf8_trim_whitespace(cells)
    plain = pc.match_substring_regex(cells, _PLAIN[decimal])
    digits = pc.if_else(plain, cells, None)
    for old, new in {".": [(",", "")], ",": [(".", ""), (",", ".")], None: []}[decimal]:
        digits = pc.replace_substring(digits, old, new)
    return _floats(digits), np.flatnonzero(pc.invert(pc.fill_null(plain, True)))


def _floats(cells: Any) -> Array:
    return np.asarray(np.require(pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False), requirements="W"))
