"""Finding a survey's waves in a folder, and reading chosen columns of their files."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from housecon import reads
from housecon.data.dataset import Variable
from housecon.data.readers.plain import read_rows
from housecon.data.readers.tables import read_book
from housecon.data.survey.settings import Layout
from housecon.errors import InputError, MissingSeriesError, listing, located

CROSS_WAVE = "xwavedat"
_FORMATS = ("dta", "sav", "tab")
"""If a folder holds a file in several formats, the first of these is read."""
_PREFIXES: dict[Layout, str] = {"original": "[a-r]", "harmonised": "b[a-r]_", "ukhls": "[a-z]_"}
_NAME = re.compile(
    rf"(?:({'|'.join(_PREFIXES.values())})(indresp|hhresp|indall)|({CROSS_WAVE}))(?:_protect)?\.({'|'.join(_FORMATS)})"
)


class SurveyFile:
    """One file of a survey. It can have thousands of columns, so only those asked for are parsed."""

    def __init__(self, path: Path) -> None:
        self.path, self.form = path, path.suffix[1:].lower()

    @cached_property
    def names(self) -> dict[str, str]:
        """Each column's name as it is in the file, by its name in lower case."""
        with self._reading():
            found = self._binary(metadataonly=True)[1].column_names if self.form != "tab" else self._header()
            names = {name.lower(): name for name in found or self._whole}
            if len(names) < len(found or self._whole):
                raise InputError("two columns have the same name.", "Remove one, or download the file again.")
        return names

    def read(self, names: Sequence[str]) -> pd.DataFrame:
        """Columns as numbers, with the survey's own codes for missing values left as they are."""
        wanted = list(dict.fromkeys(self.names[name] for name in names))
        with self._reading():
            frame = self._binary(usecols=wanted)[0] if self.form != "tab" else self._tab(wanted)
            for name in wanted:
                if not pd.api.types.is_numeric_dtype(frame[name]):
                    numbers = pd.to_numeric(frame[name], errors="coerce")
                    for row in np.flatnonzero(numbers.isna() & frame[name].notna() & (frame[name] != ""))[:1]:
                        remedy = "Save the file with its numerical codes, not their labels."
                        raise InputError(
                            f"'{frame[name].iloc[row]}' is not a number.", remedy, f"{name}, row {row + 1}"
                        )
                    frame[name] = numbers
        values = frame[wanted].to_numpy(dtype=float)
        return pd.DataFrame(np.where(np.isfinite(values), values, np.nan), columns=[name.lower() for name in wanted])

    def sha256(self) -> str:
        reads.note(self.path)
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def _binary(self, **options: Any) -> Any:
        """Read a Stata or SPSS file. Labels are not used, so their encoding does not matter.

        SPSS files declare a range of negative values as missing. It is ignored, as some incomes are truly negative.
        """
        import pyreadstat

        if self.form == "sav":
            options["user_missing"] = True
        reader = pyreadstat.read_sav if self.form == "sav" else pyreadstat.read_dta
        return reader(str(self.path), encoding="latin1", disable_datetime_conversion=True, **options)

    def _header(self) -> list[str]:
        """The column names of a tab file whose header is as the UK Data Service writes it. Otherwise empty."""
        with self.path.open("rb") as stream:
            line = stream.readline(2**22).rstrip(b"\r\n")
        return line.decode().split("\t") if re.fullmatch(rb"[A-Za-z]\w*(\t[A-Za-z]\w*)+", line) else []

    def _tab(self, wanted: list[str]) -> pd.DataFrame:
        if self._header():
            types = dict.fromkeys(wanted, pa.float64())
            convert = arrow_csv.ConvertOptions(include_columns=wanted, column_types=types, null_values=["", " ", "."])
            with suppress(pa.ArrowInvalid):
                reading, parsing = arrow_csv.ReadOptions(block_size=2**24), arrow_csv.ParseOptions(delimiter="\t")
                return arrow_csv.read_csv(self.path, reading, parsing, convert).to_pandas()
        return pd.DataFrame({name: self._whole[name].records() for name in wanted})

    @cached_property
    def _whole(self) -> dict[str, Variable]:
        """Every column, read by the general table reader. This handles a file that has been saved in another way."""
        return {variable.name: variable for variable in read_rows(read_book(self.path))}

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with located(self.path):
            try:
                yield
            except InputError:
                raise
            except Exception as error:  # ReadStat has its own classes, for every kind of damage.
                raise InputError(f"the file cannot be read ({error}).", "Download or unpack it again.") from None


@dataclass(frozen=True)
class Wave:
    layout: Layout
    prefix: str
    files: Mapping[str, SurveyFile]
    """The wave's files by kind: indresp, hhresp, and perhaps indall and xwavedat."""

    @property
    def number(self) -> int:
        return ord(self.prefix.rstrip("_")[-1]) - ord("a") + 1


def find_waves(folder: Path, layout: Layout | None) -> list[Wave]:
    """Every wave under ``folder``, at any depth."""
    found: dict[tuple[str, str], list[Path]] = {}
    for path in reads.listed(folder, "**/*"):
        if (match := _NAME.fullmatch(path.name.lower())) and path.is_file():
            found.setdefault((match[1] or "", match[2] or CROSS_WAVE), []).append(path)
    waves, opened = [], dict[Path, SurveyFile]()
    for prefix in sorted({prefix for prefix, _ in found if prefix}):
        kind = next(name for name, pattern in _PREFIXES.items() if re.fullmatch(pattern, prefix))
        if layout not in (None, kind):
            continue
        for needed in (name for name in ("indresp", "hhresp") if (prefix, name) not in found):
            remedy = "Add it, or move the wave's other files out of the folder."
            raise InputError(f"there is no file {prefix}{needed}.", remedy, str(folder))
        paths = {
            name: _preferred(found[prefix, name]) for name in ("indresp", "hhresp", "indall") if (prefix, name) in found
        }
        if cross_wave := found.get(("", CROSS_WAVE)):
            # A folder may hold several releases, so take the xwavedat that is nearest to this wave.
            shared = {path: len(set(path.parents) & set(paths["indresp"].parents)) for path in cross_wave}
            paths[CROSS_WAVE] = _preferred([path for path in cross_wave if shared[path] == max(shared.values())])
        waves.append(Wave(kind, prefix, {name: opened.setdefault(p, SurveyFile(p)) for name, p in paths.items()}))
    if not waves:
        cause = f"there is no {layout or 'survey'} wave here." if folder.is_dir() else "there is no such folder."
        remedy = "Set `folder` to where aindresp, ba_indresp or a_indresp is, as a .dta, .sav or .tab file."
        raise MissingSeriesError(cause, remedy, str(folder))
    reads.note(*opened)
    return waves


def _preferred(paths: list[Path]) -> Path:
    best = min((path.suffix[1:].lower() for path in paths), key=_FORMATS.index)
    if len(same := [path for path in paths if path.suffix[1:].lower() == best]) > 1:
        raise InputError(f"one file is here twice: {listing(same)}.", "Set `folder` to the one release to be read.")
    return same[0]
