"""Reading ``NAME.published.csv``: a paper's numbers, as they are printed. It knows nothing of the model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import copysign, isnan
from pathlib import Path
from typing import Any

from housecon.data.cells import to_number, to_text
from housecon.data.readers.tables import read_book
from housecon.errors import InputError, did_you_mean, listing, located

_KEYS = ("source", "sample", "note", "regions", "levels")
_COLUMNS = ("name", "estimate", "std_error", "t", "p_value", "note")
_SYNONYMS = {"z": "t", "statistic": "t"}
_IMPOSED = "imposed"


@dataclass
class PrintedTable:
    path: Path
    sha256: str
    decimal: str | None
    about: dict[str, Any] = field(default_factory=dict)
    """The source, sample, notes and regions, under their keys in a coefficient file."""
    levels: dict[str, list[str | float]] = field(default_factory=dict)
    coefficients: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The coefficients by name, each with the keys of a coefficient file's row."""
    equations: dict[str, dict[str, str | float]] = field(default_factory=dict)
    lines: dict[tuple[str, str], int] = field(default_factory=dict)
    """The line number of each entry, keyed by its header's first word ("name" or "equation") and its name."""

    def number(self, text: str, column: str) -> float | None:
        value = to_number(text, self.decimal)
        if value is None:
            remedy = "Write one plain number, like -0.25, or leave the cell empty if the paper prints none."
            raise InputError(f"the {column} '{text}' is not a number.", remedy)
        return None if isnan(value) else value

    def number_or_text(self, text: str) -> str | float:
        value = to_number(text, self.decimal)
        return text if value is None or isnan(value) else value


def read_table(path: Path) -> PrintedTable:
    """Read lines about the paper, then a header and the coefficients, then optionally a header and the equations."""
    book = read_book(path)
    sheet, header = book.sheets[0], list[str]()
    table = PrintedTable(path, book.sha256, sheet.decimal)
    for line, row in enumerate(sheet.rows, 1):
        cells = [to_text(cell) for cell in row[sheet.left :]]
        while cells and not cells[-1]:
            cells.pop()
        if not cells or cells[0].startswith("#"):
            continue
        with located(f"{path}, line {line}"):
            if found := _header(table, cells):
                header = found
            elif header:
                _read_entry(table, header, cells, line)
            else:
                _read_about(table, cells[0].casefold(), cells[1:])
    if not table.coefficients:
        remedy = "Write the header name,estimate,t and under it a line for each coefficient."
        raise InputError("the table has no coefficients.", remedy, str(path))
    return table


def _header(table: PrintedTable, cells: Sequence[str]) -> list[str] | None:
    """The columns' names, if this line is a header. A coefficient may be called ``name`` too, but has a number."""
    words = [cell.casefold().replace(" ", "_") for cell in cells]
    if words[0] not in ("name", "equation") or len(cells) < 2 or to_number(cells[1], table.decimal) is not None:
        return None
    if words[0] == "name":
        words = [_SYNONYMS.get(word, word) for word in words]
        for word in (word for word in words if word not in _COLUMNS):
            remedy = f"{did_you_mean(word, _COLUMNS)}The columns are {listing(_COLUMNS)}."
            raise InputError(f"'{word}' is not a column of this table.", remedy)
        if "estimate" not in words:
            raise InputError("the header has no column 'estimate'.", "Add it.")
    for word in (word for word in words if words.count(word) > 1):
        raise InputError(f"two columns are called '{word}'.", "Remove one of them.")
    return words


def _read_about(table: PrintedTable, key: str, cells: Sequence[str]) -> None:
    if not cells:  # A line of one cell is a title.
        return
    if key not in _KEYS:
        remedy = f"{did_you_mean(key, _KEYS)}Only {listing(_KEYS)} can come before the header name,estimate,t."
        raise InputError(f"a line cannot start with '{key}' here.", remedy)
    if key in table.about or (key == "levels" and cells[0] in table.levels):
        raise InputError(f"{key} is given twice.", "Remove one of the lines.")
    text = ", ".join(cells)
    if key == "note":
        table.about.setdefault("notes", []).append(text)
    elif key == "levels":
        table.levels[cells[0]] = [table.number_or_text(cell) for cell in cells[1:]]
    elif key == "regions":
        table.about[key] = text.replace(",", " ").split()
    else:
        table.about[key] = _sample(text) if key == "sample" else text


def _sample(text: str) -> str:
    """Convert ``1981 to 2006`` to ``1981:2006``. Tables avoid the colon, which a spreadsheet reads as a time."""
    if re.fullmatch(r"\d+([.,]\d+|:\d\d:\d\d)", text):
        raise InputError(f"a spreadsheet has turned the sample into '{text}'.", "Write it as in 1981 to 2006.")
    return re.sub(r"^(\d\S*) to (\d\S*)$", r"\1:\2", text)


def _read_entry(table: PrintedTable, header: Sequence[str], cells: Sequence[str], line: int) -> None:
    kind, name = header[0], cells[0]
    entry = {column: cell for column, cell in zip(header[1:], cells[1:], strict=False) if cell}
    if len(cells) > len(header) or not isinstance(table.number_or_text(entry.get("note", "")), str):
        remedy = "Put quotation marks round text that has commas, and write numbers with a decimal point."
        raise InputError(f"the cells do not match the header {','.join(header)}.", remedy)
    if not name:
        raise InputError(f"the line has no {kind}.", "Fill it in, or remove the line.")
    if (first := table.lines.setdefault((kind, name), line)) != line:
        raise InputError(f"{name} is also on line {first}.", "Remove one of the lines.")
    if kind == "name":
        table.coefficients[name] = {"name": name, **_coefficient(table, entry)}
    else:
        table.equations[name] = {column: _measure(table, column, text) for column, text in entry.items()}


def _coefficient(table: PrintedTable, entry: dict[str, str]) -> dict[str, Any]:
    # Papers put errors, t ratios and p-values in brackets, which here do not mean a negative number.
    texts = [entry.get(column, "").strip("()").casefold() for column in ("std_error", "t")]
    error, t = (table.number(text, "error or t ratio") if text != _IMPOSED else None for text in texts)
    estimate, p_text = table.number(entry.get("estimate", ""), "estimate"), entry.get("p_value", "").strip("()")
    if (p_value := table.number(p_text, "p_value")) is not None and ("%" in p_text or not 0 <= p_value <= 1):
        raise InputError(f"the p-value is '{p_text}'.", "Write a plain number from 0 to 1; a t ratio belongs under t.")
    if estimate is None and (error, t) != (None, None):
        raise InputError("there is an error or t ratio, but no estimate.", "Fill it in, or move those to the note.")
    if error is not None and error < 0:
        raise InputError("the standard error is negative.", "Correct it; a t ratio belongs under t.")
    if estimate and t:
        if t < 0 < estimate:
            raise InputError("the t ratio is negative, and the estimate is positive.", "Check both signs.")
        t = copysign(t, estimate)  # Many papers print it without its sign.
        error = float(f"{estimate / t:.4g}") if error is None else error
    if t is None and estimate is not None and error:
        t = float(f"{estimate / error:.4g}")
    row = {"estimate": estimate, "std_error": error, "statistic": t, "p_value": p_value}
    return row | {"fixed": _IMPOSED in texts, "note": entry.get("note", "")}


def _measure(table: PrintedTable, column: str, text: str) -> str | float:
    if column == "sample":
        return _sample(text)
    value = table.number_or_text(text)
    if column == "observations" and (isinstance(value, str) or value < 1 or value % 1):
        raise InputError(f"{column} is '{text}'.", "Write a whole number, or leave the cell empty.")
    if column == "residual_sd" and (isinstance(value, str) or value < 0):
        raise InputError(f"{column} is '{text}'.", "Write a positive number, or leave the cell empty.")
    return value
