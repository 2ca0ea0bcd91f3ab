"""A series as a reader finds it: references to its cells, whose values are read only if the series is wanted."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, MISSING, to_text
from housecon.data.dataset import NATIONAL
from housecon.data.dates import UNDATED, Period
from housecon.data.readers.sheet import SheetColumn
from housecon.errors import listing
from housecon.findings import Finding

T = TypeVar("T")

_NO_RESULT = re.compile(r"(?i)[-+]?(inf(inity)?|∞)|#(div/0!|value!|num!|ref!|null!|name\?)")
"""The text that a failed calculation leaves in a cell, such as inf or #DIV/0!."""


@dataclass(frozen=True)
class Key(Generic[T]):
    """The period, or the area, of every cell: ``items[codes]``, with codes down the rows or across the columns."""

    items: Sequence[T]
    codes: Array = field(default_factory=lambda: np.zeros((1, 1), dtype=int))

    @staticmethod
    def down(codes: Array, items: Sequence[T]) -> "Key[T]":
        return Key(items, codes[:, None])

    @staticmethod
    def across(items: Sequence[T]) -> "Key[T]":
        return Key(items, np.arange(len(items))[None, :])


NO_TIME, NO_AREA = Key([UNDATED]), Key([NATIONAL])


@dataclass(frozen=True)
class CellBlock:
    """A block of cells on one sheet. ``rows`` are counted from the first row of ``columns``."""

    columns: Sequence[SheetColumn]
    rows: Array
    time: Key[Period] = NO_TIME
    area: Key[str] = NO_AREA

    def cell(self, index: int) -> tuple[int, int]:
        row, column = divmod(index, len(self.columns))
        return self.columns[column].rows[self.rows[row]], self.columns[column].index

    def includes(self, cells: Mapping[int, Sequence[int]] | None) -> bool:
        """Whether the block includes any of ``cells``, which lists rows by column. None stands for every cell."""
        rows = self.rows + self.columns[0].rows.start
        return cells is None or any(np.isin(cells[c.index], rows).any() for c in self.columns if c.index in cells)

    def spread(self, key: Key[T], known: dict[T, int]) -> Array:
        """The index in ``known`` of each cell's period or area. Items that ``known`` lacks are added to it."""
        codes = key.codes[self.rows] if len(key.codes) > 1 else key.codes
        position = np.zeros(len(key.items), dtype=int)
        used = np.flatnonzero(np.bincount(codes.ravel())).tolist()
        position[used] = [known.setdefault(key.items[code], len(known)) for code in used]
        return np.broadcast_to(position[codes], (len(self.rows), len(self.columns))).ravel()

    @property
    def axes_key(self) -> tuple[int, ...]:
        """A cache key, equal for blocks that have the same period and area in each of their cells."""
        by_row = len(self.time.codes) > 1 or len(self.area.codes) > 1
        return id(self.rows) if by_row else len(self.rows), id(self.time), id(self.area), len(self.columns)

    def gather(self, what: Literal["values", "kinds", "texts"]) -> Array:
        """The values, kinds or texts of the block's cells, flattened row by row."""
        first = self.columns[0]
        if len(self.columns) == 1:
            return np.asarray(getattr(first, what)[self.rows])
        key = (what, *(column.index for column in self.columns))
        if key not in first.stacks:
            first.stacks[key] = np.array([getattr(column, what) for column in self.columns]).T
        return np.asarray(first.stacks[key][self.rows].ravel())

    @property
    def kinds(self) -> Array:
        return self.gather("kinds")


@dataclass(frozen=True)
class RawSeries:
    name: str
    labels: Mapping[str, str]
    pieces: Sequence[CellBlock]
    notes: tuple[Finding, ...] = ()
    geography: str | None = None
    side: bool = False
    """It accompanies the file's main series, and a manifest gets it only by asking."""
    text: bool = False
    strict: bool = False
    """A repeated row is an error even when it repeats the value."""
    duplicates: Literal["first", "last"] | None = None
    """Which of two rows for one cell to use, with a warning, if the manifest does not say."""

    def remarks(self) -> tuple[Finding, ...]:
        """What the sheets say of the cells that make this series."""
        found = (r.finding for piece in self.pieces for r in piece.columns[0].sheet.remarks if piece.includes(r.cells))
        return tuple(dict.fromkeys(found))

    def place(self, index: int, *, column: bool = True) -> str:
        for piece in self.pieces:
            if index < (size := len(piece.rows) * len(piece.columns)):
                break
            index -= size
        row, across = piece.cell(index)
        return piece.columns[0].sheet.place(row, across if column else None)


def slug(*parts: str) -> str:
    """A name that an equation can use. A single word is kept as it is, and so is a code in capitals."""
    given = [part for part in parts if part]
    if len(given) == 1 and given[0].isidentifier():
        return given[0]

    def plain(part: str) -> list[str]:
        part = part if part.isalnum() and part.isupper() else re.sub(r"\[[^]]*\]", "", part.casefold())
        return re.findall(r"[^\W_]+", part.replace("%", " percent ").replace("+", " plus "))

    words = [word for part in given for word in plain(part) if f"_{word}".isidentifier()]
    name = "_".join(word for before, word in zip(["", *words], words, strict=False) if word != before or word.isdigit())
    return f"value_{name}" if name[:1].isdigit() else name or "value"


def unmarked(heading: str) -> str:
    """``price`` for ``price3,4``."""
    return re.sub(r"(?<=[a-z]{4})\d(,\d)*\b", "", heading)


def numbers(pieces: Sequence[CellBlock], *, forgiving: bool = True) -> tuple[Array, tuple[Finding, ...]]:
    """The values of cells that must be numbers or missing. If ``forgiving``, one such as ``inf`` is only a warning."""
    failed = []
    for piece in pieces:
        sheet = piece.columns[0].sheet
        for row, column in map(piece.cell, np.flatnonzero(piece.kinds >= DOUBTFUL).tolist()):
            text = to_text(sheet.cell(row, column))
            if not (forgiving and _NO_RESULT.fullmatch(text)):
                sheet.number(row, column)
            failed.append(f"'{text}' ({sheet.place(row, column)})")
    values = np.concatenate([piece.gather("values") for piece in pieces])
    if not failed:
        return values, ()
    warning = Finding(f"Not a number, and read as missing: {listing(failed, 3)}.")
    return np.where(np.isfinite(values), values, np.nan), (warning,)


def levels(pieces: Sequence[CellBlock]) -> tuple[Array, tuple[str, ...]]:
    """Each cell's index among the distinct words, and those words, sorted and in their commonest letter case."""
    texts = np.concatenate([piece.gather("texts") for piece in pieces])
    texts[np.concatenate([piece.kinds for piece in pieces]) <= MISSING] = None
    codes, words = pd.factorize(texts, sort=True)
    usual = {words[at].casefold(): words[at] for at in np.argsort(np.bincount(codes[codes >= 0]), kind="stable")}
    merged, words = pd.factorize(np.array([usual[word.casefold()] for word in words], dtype=object), sort=True)
    return np.append(merged, np.nan)[codes], tuple(words)
