"""The series in a file. Small readers know the publishers' layouts, and one general reader does most of their work."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar

from housecon.data.cells import to_text
from housecon.data.dataset import Variable
from housecon.data.readers import plain
from housecon.data.readers.build import YEAR_NAMES, Builder
from housecon.data.readers.layouts import UnkeyedTableError, contents, full_name
from housecon.data.readers.lookup import read_lookup
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries
from housecon.data.readers.sheet_choice import choose_sheet
from housecon.data.readers.tables import Book
from housecon.errors import InputError, did_you_mean, listing
from housecon.findings import Finding

__all__ = ["as_records", "read", "read_lookup"]

Labelled = TypeVar("Labelled", RawSeries, Variable)


def read(book: Book, reading: Reading, *, every: bool = False) -> list[Variable]:
    """The series of a file that ``reading`` selects, with a variable for each frequency of each.

    Side series, such as confidence limits, are left out when a main one matches too, unless ``every`` is wanted.
    A sheet that cannot be read is an error, unless all of a workbook is wanted and other sheets can be.
    """
    sheet, moved = choose_sheet(book, reading, lambda name: _provides(book, reading.model_copy(update={"sheet": name})))
    if moved or sheet != reading.sheet:
        found = read(book, reading.model_copy(update={"sheet": sheet, "title": None}), every=every)
        return [replace(variable, notes=(*variable.notes, *moved)) for variable in found]
    held = contents(book, reading)
    faults = dict(held.faults)
    unkeyed = all(isinstance(fault, UnkeyedTableError) for fault in faults.values())
    if not held.series and reading.format in (None, "plain") and unkeyed:
        return _select(plain.records(plain.main_block(book, reading.sheet, reading.decimal)), reading)
    if not held.series:
        raise next(iter(faults.values()), InputError("there is no table to read.", "Check the file and its `format`."))
    chosen = _select(held.series, reading)
    if not every:
        chosen = [series for series in chosen if not series.side] or chosen
    found = []
    key = ("builder", reading.geography, reading.duplicates, every)
    builder, years = book.memo.setdefault(key, Builder(reading, lenient=every)), _year_suffix(reading.series)
    # In a plain table of one variable, a cell such as inf is more likely a fault than a gap.
    forgiving = sum(not series.side for series in held.series) > 1 or not held.series[0].strict
    for series in chosen:
        try:
            built = (v for v in builder.build(series, forgiving=forgiving) if every or v.name == series.name + years)
            found += [replace(v, side=every and series.side) for v in built]
        except InputError as fault:
            if not every or held.tables == 1:
                raise
            faults.setdefault(series.name, fault)
    if not found:
        remedy = "Check the file, and `geography` if it is set."
        raise next(iter(faults.values()), InputError("the table holds no values for these series and areas.", remedy))
    unread = [Finding(f"Part of the file was not read ({fault.place}): {fault.cause}") for fault in faults.values()]
    if len(unread) > 5:
        unread[4:] = [Finding(f"These parts were not read either: {listing(list(faults)[4:])}.")]
    return [replace(found[0], notes=(*found[0].notes, *unread)), *found[1:]]


def _provides(book: Book, reading: Reading) -> bool:
    """Whether a sheet has a table with the series that ``reading`` selects."""
    try:
        return any(not series.text or reading.series for series in _select(contents(book, reading).series, reading))
    except InputError:
        return False


def as_records(book: Book) -> list[Variable]:
    """The columns of a long table as records, for a model that names them. Empty for any other file."""
    block = contents(book, Reading()).long
    try:
        return plain.records(block) if block else []
    except InputError:
        return []  # Columns of one name can be series, but not records.


def _year_suffix(name: str | None) -> str:
    return next((ending for ending in YEAR_NAMES.values() if name and name.endswith(ending)), "")


def _fold(text: str) -> str:
    return to_text(text).casefold()


def _select(found: Sequence[Labelled], reading: Reading) -> list[Labelled]:
    if reading.series is not None:
        name = reading.series.removesuffix(_year_suffix(reading.series))
        names = [
            (item.name, full_name(item.labels["sheet"], item))
            if isinstance(item, RawSeries) and "sheet" in item.labels
            else (item.name,)
            for item in found
        ]
        found = _matching(found, names, "the name", name)
    for key, wanted in reading.where.items():
        labels = dict.fromkeys(chain.from_iterable(item.labels for item in found))
        spellings = [label for label in labels if label.casefold() == key.casefold()]
        offered = [[item.labels[label] for label in spellings if label in item.labels] for item in found]
        if not spellings:
            remedy = f"{did_you_mean(key, labels)}`where` can use {listing(labels)}."
            raise InputError(f"the series have no label '{key}'.", remedy)
        words = [wanted] if isinstance(wanted, str) else dict.fromkeys(wanted)
        found = [item for word in words for item in _matching(found, offered, key, word)]
    return list(found)


def _matching(found: Sequence[Labelled], offered: Sequence[Sequence[str]], key: str, word: str) -> list[Labelled]:
    """The series that have ``word`` among their labels: exactly as written if any does, or else ignoring case."""
    pairs = list(zip(found, offered, strict=True))
    matches = [item for item, words in pairs if word in words]
    matches = matches or [item for item, words in pairs if _fold(word) in map(_fold, words)]
    if not matches:
        choices = dict.fromkeys(words[0] for words in offered if words)
        remedy = f"{did_you_mean(word, choices)}The file has {listing(choices)}."
        raise InputError(f"no series has {key} '{word}'.", remedy)
    return matches
