"""CSV files at full precision, with users' text kept as text."""

import re
from math import isnan
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic_core import to_json

from housecon import reads
from housecon.arrays import Array
from housecon.errors import InputError

EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
"""What `pandas.read_csv` needs in order to read every digit; later versions always do."""

_FORMULA = re.compile(r"^(?=['=+\-@\t\r])(?![+-]?\d+(?:\.\d+)?$)")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def csv_bytes(frame: pd.DataFrame, *, synthetic: bool = False) -> bytes:
    """A table at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Results from synthetic data say so in a last column, which stays with them wherever they are pasted.
    """
    frame = frame.assign(data_origin="synthetic") if synthetic else frame
    columns = [[_quoted(name), *_cells(column)] for name, column in frame.items()]
    # A row of one empty cell is quoted, since a reader would skip an empty line.
    return "".join((",".join(row) or '""') + "\n" for row in zip(*columns, strict=True)).encode() or b"\n"


def _cells(column: pd.Series) -> list[str]:
    if column.dtype == np.float64:
        return _shortest(column.to_numpy())
    if column.dtype.kind in "biuf":
        return [*map(str, column.to_numpy(object, na_value="").tolist())]
    codes, words = column.factorize()
    shown = np.array([*map(_quoted, words.tolist()), ""], dtype=object)  # the code of a missing value is -1
    return list(shown[codes].tolist())


def _shortest(numbers: Array) -> list[str]:
    """Each number as `repr` writes it, and NaN as nothing. pydantic's JSON finds the same digits far sooner."""
    cells = to_json(numbers.tolist())[1:-1].decode().split(",")[: len(numbers)]
    size = np.abs(numbers)
    # The two differ in how they write exponents, and what is not finite.
    for place in np.flatnonzero(~((size == 0) | ((size >= 1e-4) & (size < 1e15)))).tolist():
        cells[place] = "" if isnan(number := float(numbers[place])) else repr(number)
    return cells


def read_own_csv(path: Path, text: tuple[str, ...]) -> pd.DataFrame:
    """A table that `csv_bytes` wrote, exactly as it was. ``text`` names the columns that are not numbers."""
    reads.note(path)
    try:
        frame = pd.read_csv(path, dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=[""], **EXACT)
        return frame.assign(**{name: frame[name].fillna("").str.removeprefix("'") for name in text})
    except (OSError, ValueError, KeyError) as error:
        cause = f"this file of the run is missing or has been altered ({error})."
        raise InputError(cause, "Make the run again.", str(path)) from None


def is_synthetic(path: Path) -> bool:
    """Whether a table that `csv_bytes` wrote is marked as coming from synthetic data."""
    return "data_origin" in read_own_csv(path, ())


def _quoted(word: object) -> str:
    text = str(word) if isinstance(word, float) else _FORMULA.sub("'", str(word))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
