"""The one table reader: any file becomes sheets of cells, and the readers of layouts start from those."""

import hashlib
import io
import re
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from housecon.data.cells import to_number, to_text
from housecon.data.dates import read_period
from housecon.data.frames import fiscal_as_months, names_areas, stack_areas
from housecon.data.readers.delimited import read_delimited
from housecon.data.readers.sheet import HEAD, MAX_FILE_BYTES, Sheet, check_size, check_width
from housecon.data.readers.workbooks import WorkbookReader
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.settings import decode, parse_json, read_bytes

__all__ = ["MAX_FILE_BYTES", "Book", "Sheet", "read_book", "to_number", "to_text"]

Loaders = Mapping[str, Callable[[], Sheet]]


@dataclass(frozen=True, eq=False)
class Book:
    """A file's sheets. Each is parsed once, when it is first asked for."""

    loaders: Loaders
    sha256: str
    name: str = ""
    memo: dict[Any, Any] = field(default_factory=dict)
    """A cache of what the readers have worked out about this file."""

    @property
    def sheets(self) -> tuple[Sheet, ...]:
        return tuple(load() for load in self.loaders.values())

    def choose(self, sheet: str | None, decimal: str | None = None) -> list[Sheet]:
        """The sheet of this name, or all of them, with this decimal mark if one is given."""
        if decimal:
            return [replace(found, decimal=decimal) for found in self.choose(sheet)]
        if sheet is None:
            return list(self.sheets)
        if (name := self.find(sheet)) is None:
            raise self.no_sheet(sheet)
        return [self.loaders[name]()]

    def find(self, sheet: str) -> str | None:
        """The sheet of this name: as it is written, in any case, or else apart from spacing and the word Table."""
        if sheet in self.loaders:
            return sheet
        for fold in (lambda name: to_text(name).casefold(), _bare):
            if len(found := [name for name in self.loaders if name and fold(name) == fold(sheet)]) == 1:
                return found[0]
        return None

    def no_sheet(self, sheet: str) -> InputError:
        if list(self.loaders) == [""]:
            return InputError(f"the file has no sheets, so none is '{sheet}'.", "Remove `sheet`.")
        remedy = f"{did_you_mean(sheet, self.loaders)}The sheets are {listing(self.loaders, 30)}."
        return InputError(f"there is no sheet '{sheet}'.", remedy)


def _bare(name: str) -> str:
    """``1b`` for ``Table_1b``. What stands between digits is kept, for 1.10 is not 11.0."""
    name = re.sub(r"^table(?![a-z])", "", to_text(name).casefold())
    return re.sub(r"(?<!\d)[ _-]+|[ _-]+(?!\d)", "", name)


def read_book(path: Path) -> Book:
    """The sheets of a CSV, xls, xlsx, ods, JSON, dBase, Stata, SPSS, SAS or Parquet file, told by their bytes."""
    content = read_bytes(path, MAX_FILE_BYTES)
    with located(path):
        if not content or content.isspace():
            raise InputError("the file is empty.", "Download or save it again.")
        for mark, (what, remedy) in _UNSUPPORTED.items():
            if re.match(mark, content):
                raise InputError(f"this is {what}, which housecon does not read.", remedy)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            loaders = _guarded("workbook", partial(_workbook, content, path.name))
        else:
            kind = next((kind for kind, (mark, _) in _FORMATS.items() if re.match(mark, content, re.DOTALL)), None)
            sheet = _guarded(f"{kind} file", partial(_FORMATS[kind][1], content)) if kind else read_delimited(content)
            sheet = replace(sheet, file=path.name)
            loaders = {"": lambda: sheet}
    return Book(loaders, hashlib.sha256(content).hexdigest(), path.name)


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    frame = stack_areas(frame)
    frame = frame.rename_axis(_index_names(frame))
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    names = [to_text(name) for name in frame.columns]
    sheet = Sheet("", [names], pa.table([_column(column) for _, column in frame.items()], names), offset=1)
    return replace(sheet, top=sheet.top + sheet.cells(1, HEAD))


def _index_names(frame: pd.DataFrame) -> list[Hashable]:
    """The index's names, with ``period`` for a level of dates and ``region`` for areas or the other level of two."""
    names = list(frame.index.names)
    levels = [frame.index.get_level_values(at) for at in range(len(names))]
    taken = {str(name).casefold() for name in (*frame.columns, *names)}
    words = [at for at, level in enumerate(levels) if level.dtype.kind == "O" and names[at] is None]
    dated = [at for at, level in enumerate(levels) if isinstance(level, pd.PeriodIndex | pd.DatetimeIndex)]
    dated += [at for at in words if all((p := read_period(x)) and p[0] != "numbered" for x in levels[at].unique())]
    if dated and "period" not in taken:
        names[dated[0]] = "period"
    if "region" not in taken:
        others = [at for at, name in enumerate(names) if at not in dated and str(name).casefold() != "period"]
        if len(others) == 1 and (len(names) == 2 or (others[0] in words and names_areas(levels[others[0]]))):
            names[others[0]] = "region"
    return names


def _column(cells: pd.Series) -> pa.Array:
    if pd.api.types.is_numeric_dtype(cells):
        return pa.array(cells.to_numpy(dtype=float, na_value=float("nan")), from_pandas=True)
    codes, distinct = pd.factorize(cells)
    texts = [to_text(cell) or None for cell in fiscal_as_months(distinct)]
    return pa.array(texts, pa.string()).take(pa.array(codes, mask=codes < 0))


def _guarded(kind: str, parse: Callable[[], Any]) -> Any:
    try:
        return parse()
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Parsers fail on damaged files in many ways, and Rust's panic is no Exception.
        remedy = "Download or save it again, without a password. If it is a zip archive, unpack it first."
        raise InputError(f"the {kind} cannot be read ({str(error)[:200]}).", remedy) from None


def _workbook(content: bytes, file: str) -> Loaders:
    book = WorkbookReader(content, file)
    return {name: cache(partial(_guarded, f"sheet {name}", partial(book.sheet, name))) for name in book.names}


def _json(content: bytes) -> Sheet:
    records = parse_json(decode(content), "Download or save it again.")
    if isinstance(records, dict) and (features := records.get("features")) and all("attributes" in f for f in features):
        records = [feature["attributes"] for feature in features]  # An ArcGIS query, as ONS's geography portal answers.
    if not isinstance(records, list):
        cause = "this JSON file is not a list of records, so it holds no table."
        raise InputError(cause, "Give a table. Boundaries are named in a model file, not read as data.")
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_width(len(names))
    check_size(cells=len(names) * len(records))
    return Sheet("", [names, *(["" if r.get(name) is None else r[name] for name in names] for r in records)])


def _dbase(content: bytes) -> Sheet:
    import shapefile

    table = shapefile.Reader(dbf=io.BytesIO(content), encodingErrors="replace")
    rows = [["" if cell is None else cell for cell in record] for record in table.iterRecords()]
    return Sheet("", [[column[0] for column in table.fields[1:]], *rows])


def _parquet(content: bytes) -> Sheet:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    check_width(about.num_columns)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_size(unpacked, about.num_rows * about.num_columns)
    return _frame_sheet(file.read().to_pandas())


def _stata(content: bytes) -> Sheet:
    """Variables keep their numbers, for a model compares with those. Only ``region`` takes its value labels."""
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_width(frame.shape[1])
    for name in (name for name in frame.columns if name.casefold() == "region"):
        with suppress(ValueError):  # Labels that repeat cannot stand for the numbers.
            frame[name] = pd.read_stata(io.BytesIO(content), columns=[name])[name]
    return _frame_sheet(frame)


def _statistical(reader: str, content: bytes) -> Sheet:
    """An SPSS or SAS file. As in Stata's, only ``region`` takes its value labels."""
    import pyreadstat

    frame, about = getattr(pyreadstat, reader)(io.BytesIO(content))
    check_width(frame.shape[1])
    for name, labels in about.variable_value_labels.items():
        if name.casefold() == "region":
            frame[name] = [labels.get(code, code) for code in frame[name]]
    return _frame_sheet(frame)


_UNSUPPORTED = {
    rb"New MicroTSP Workfile|EViews File": (
        "an EViews workfile",
        "Open it in EViews, choose File > Save As, and save it as a CSV or Excel file.",
    ),
    rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]": ("an R data file", "In R, write the table with write.csv."),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", "In MATLAB, write the table with writetable."),
    rb"\x1f\x8b\x08": ("a gzip archive or an R data file", "Unpack it, or in R write the table with write.csv."),
    rb"%PDF-": ("a PDF document", "Download the table as a spreadsheet or a CSV file."),
}
"""The first bytes of files that users may mistake for tables, with a description and a remedy for each."""
_FORMATS: dict[str, tuple[bytes, Callable[[bytes], Sheet]]] = {
    "Parquet": (rb"PAR1[\x00-\x1f]", _parquet),
    "Stata": (rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00", _stata),
    "SPSS": (rb"\$FL[23]@", partial(_statistical, "read_sav")),
    "SAS": (rb"\0{12}\xc2\xea\x81\x60", partial(_statistical, "read_sas7bdat")),
    "dBase": (rb"\x03.[\x01-\x0c][\x01-\x1f]", _dbase),
    "JSON": (rb'[\xef\xbb\xbf\xff\xfe\s\0]*(\[[\s\0]*)?\{[\s\0]*"', _json),
}
