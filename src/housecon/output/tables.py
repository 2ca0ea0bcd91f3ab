"""CSV files at full precision, with users' text kept as text."""

import csv
import io
import re
from pathlib import Path

import pandas as pd

from housecon import reads
from housecon.errors import InputError

EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
"""What `pandas.read_csv` needs in order to read every digit; later versions always do."""

_FORMULA = re.compile(r"^(?=['=+\-@\t\r])(?![+-]?\d+(?:\.\d+)?$)")


def csv_bytes(frame: pd.DataFrame, *, synthetic: bool = False) -> bytes:
    """A table at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Results from synthetic data say so in a last column, which stays with them wherever they are pasted.
    """
    frame, text = frame.assign(data_origin="synthetic") if synthetic else frame, io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_escaped, frame.columns))
    writer.writerows(zip(*(_cells(column) for _, column in frame.items()), strict=True))
    return text.getvalue().encode()


def _cells(column: pd.Series) -> list[object]:
    if column.dtype.kind in "biuf":
        return list(column.to_numpy(object, na_value="").tolist())
    codes, words = column.factorize()
    shown = [*map(_escaped, words.tolist()), ""]  # the code of a missing value is -1
    return [shown[code] for code in codes.tolist()]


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


def _escaped(word: object) -> str:
    return str(word) if isinstance(word, float) else _FORMULA.sub("'", str(word))
