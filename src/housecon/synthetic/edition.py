"""An edition of the synthetic data, and what every generator needs to write one."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from housecon.arrays import Array

LAST_YEAR = 2024
"""Every history is made to this year, and each edition shows the part of it that it could have known."""


@dataclass(frozen=True)
class Edition:
    last_year: int
    provisional: bool = False
    """Whether its latest values carry errors that a later edition revises away."""
    seed: int = 2011
    scale: int = 1
    """Multiplies the number of survey respondents and of districts."""

    @property
    def name(self) -> str:
        return f"synthetic-{self.last_year}"

    @property
    def heading(self) -> str:
        """The first lines of a manifest."""
        return f'# Made by `housecon demo`. No number in these files is real.\nname = "{self.name}"\nsynthetic = true\n'

    def random(self, stream: str) -> np.random.Generator:
        """A generator for the named ``stream``. It gives the same numbers in every edition with the same seed."""
        return np.random.default_rng([self.seed, zlib.crc32(stream.encode())])

    def as_published(self, name: str, values: Array, per_year: int) -> Array:
        """Cut a history (time on axis 0) at this edition's year. If provisional, add errors to its last 5 years."""
        shown = np.array(values[: len(values) - (LAST_YEAR - self.last_year) * per_year], dtype=float)
        if self.provisional:
            recent = shown[-5 * per_year :]
            recent *= np.exp(self.random(f"errors in {name}").normal(0, 0.003, recent.shape).cumsum(axis=0))
        return shown


EARLIER, LATER = Edition(LAST_YEAR - 2, provisional=True), Edition(LAST_YEAR)


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    """Rows of cells as an xlsx file, with the same bytes each time."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
