"""Several fits in one table, as a DataFrame, CSV, a workbook or LaTeX."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import isfinite, nan

import pandas as pd
import xlsxwriter

from housecon.coefficients import latex
from housecon.coefficients.file import CoefficientFile
from housecon.errors import listing
from housecon.output import csv_bytes

ERROR = " (std. error)"
OBSERVATIONS = "Observations"
_SYNTHETIC = "SYNTHETIC DATA: the columns so marked are not estimates for any real market."


@dataclass(frozen=True, eq=False)
class FitColumn:
    name: str
    file: CoefficientFile
    measures: Mapping[str, float]

    @property
    def heading(self) -> str:
        return (
            self.name
            + " (with priors)" * bool(self.file.facts.priors)
            + " (synthetic)" * self.file.provenance.synthetic
        )

    @property
    def cautions(self) -> list[str]:
        """The warnings on this fit's coefficients, as one sentence for each distinct warning."""
        found: dict[str, list[str]] = {}
        for row in (row for row in self.file.coefficients if row.note):
            found.setdefault(row.note, []).append(row.name)
        return [f"{self.name}, {listing(names, 4)}: {note.rstrip('.')}." for note, names in found.items()]

    @property
    def notes(self) -> list[str]:
        file, model = self.file, self.file.resolved
        left = listing((equation.formula.partition(" = ")[0] for equation in model.equations), 3)
        errors = (
            f"errors {file.facts.errors or 'classical'}" if file.kind == "estimated" else f"published in {file.source}"
        )
        parts = [f"{model.spec.method or 'model'} of {left}", file.sample, errors.rstrip(".")]
        proxied = file.provenance.proxies
        proxies = [f"{self.name}: proxies stand for {listing(proxied)}."] if proxied else []
        return [f"{self.name}: {'; '.join(filter(None, parts))}.", *proxies, *self.cautions]


def to_frame(columns: Sequence[FitColumn]) -> pd.DataFrame:
    """Each coefficient with its error beneath it, and then the measures of fit."""
    names = dict.fromkeys(row.name for column in columns for row in column.file.coefficients)
    measures = list(dict.fromkeys(name for column in columns for name in column.measures))
    values = {}
    for column in columns:
        rows = {row.name: (row.estimate, row.std_error) for row in column.file.coefficients}
        cells = [cell for name in names for cell in rows.get(name, (nan, nan))]
        values[column.heading] = [*cells, *(column.measures.get(name, nan) for name in measures)]
    labels = [*(label for name in names for label in (name, name + ERROR)), *measures]
    frame = pd.DataFrame(values, labels, dtype=float)
    frame.attrs["notes"] = _warning(columns) + [note for column in columns for note in column.notes]
    return frame


def _warning(columns: Sequence[FitColumn]) -> list[str]:
    return [_SYNTHETIC] * any(column.file.provenance.synthetic for column in columns)


def to_csv(columns: Sequence[FitColumn]) -> bytes:
    return csv_bytes(to_frame(columns).reset_index(names="name", allow_duplicates=True))


def to_xlsx(columns: Sequence[FitColumn]) -> bytes:
    frame, buffer = to_frame(columns), io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    book.set_properties({"created": datetime(2000, 1, 1)})  # the same numbers give the same bytes
    sheet, bold = book.add_worksheet("Table"), book.add_format({"bold": True})
    sheet.freeze_panes(1, 1)
    sheet.set_column(0, 0, 32)
    sheet.set_column(1, len(columns), 18)
    for column, heading in enumerate(["name", *frame.columns]):
        sheet.write_string(0, column, heading, bold)
    for row, (label, *cells) in enumerate(frame.itertuples(name=None), 1):
        sheet.write_string(row, 0, label)
        for column, cell in enumerate(cells, 1):
            if isfinite(cell):
                sheet.write_number(row, column, cell)
    notes = book.add_worksheet("Notes")
    for row, note in enumerate(frame.attrs["notes"]):
        notes.write_string(row, 0, note)
    book.close()
    return buffer.getvalue()


def to_latex(columns: Sequence[FitColumn]) -> bytes:
    rows: list[latex.Row] = []
    for name in dict.fromkeys(row.name for column in columns for row in column.file.coefficients):
        found = [next((row for row in column.file.coefficients if row.name == name), None) for column in columns]
        rows.append([name, *(latex.Number(row.estimate if row else None) for row in found)])
        errors: list[latex.Cell] = [
            "" if row is None else "imposed" if row.fixed else latex.Number(row.std_error, brackets=True)
            for row in found
        ]
        rows.append(["", *errors])
    for name in dict.fromkeys(name for column in columns for name in column.measures):
        form = ".0f" if name == OBSERVATIONS else ".3f"
        rows.append([name, *(latex.Number(column.measures.get(name), form) for column in columns)])
    notes = " ".join(["Standard errors are in brackets.", *(note for column in columns for note in column.notes)])
    header = ["", *(column.heading for column in columns)]
    return latex.table("Estimates", header, rows, notes, warning=" ".join(_warning(columns))).encode()


WRITERS: dict[str, Callable[[Sequence[FitColumn]], bytes]] = {".csv": to_csv, ".xlsx": to_xlsx, ".tex": to_latex}
