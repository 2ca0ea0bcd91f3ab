"""Taking from a manifest's files the one series, or the lookup, that an entry means."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from pathlib import Path

import pandas as pd

from housecon.data import geography, readers
from housecon.data.cells import DOUBTFUL, MARKED, WORD, decimal_mark, read_cell
from housecon.data.dataset import Variable
from housecon.data.periods import Frequency
from housecon.data.readers.reading import Reading
from housecon.data.readers.tables import Book
from housecon.data.vintage import areas, joining
from housecon.data.vintage.manifest import FileSource, Lookup, SeriesEntry
from housecon.errors import InputError, listing, located

_FINEST_FIRST: tuple[Frequency, ...] = ("daily", "monthly", "quarterly", "annual")


class AbsentFileError(InputError):
    """A file that the manifest names is not there."""

    file = ""


class Folder:
    """Where a manifest's files are, and the SHA-256 of those that have been read."""

    def __init__(self, path: Path, read_book: Callable[[Path], Book]) -> None:
        self.path, self._read_book = path, read_book
        self.inputs: dict[str, str] = {}

    def book(self, file: str, source: FileSource) -> Book:
        path = self.path / file
        try:
            book = self._read_book(path)
        except InputError as error:
            if path.exists():
                raise
            download = f" Its publisher's page is {source.page}" if source.page else ""
            remedy = f"{error.remedy} If the files are in another folder, name it with --files.{download}"
            absent = AbsentFileError(error.cause, remedy, error.place)
            absent.file = file
            raise absent from None
        self.inputs[file] = book.sha256
        return book

    def read(self, file: str, entry: SeriesEntry, target: Frequency | None, name: str = "") -> Variable:
        """The series that the entry selects. Where it leaves several, the one of this ``name`` is meant."""
        if entry.by_region:
            plain = entry.model_copy(update={"by_region": {}, "geography": None})
            each = [plain.model_copy(update={"series": name}) for name in entry.by_region.values()]
            found = [self.read(file, one, target) for one in each]
            return joining.place(found, list(entry.by_region), entry.geography)
        book, reading, chosen = self.book(file, entry), _reading(entry), []
        with located(self.path / file):
            for values in product(*entry.sum.values()):
                where = {**reading.where, **dict(zip(entry.sum, values, strict=True))}
                found = readers.read(book, reading.model_copy(update={"where": where}))
                alike = [variable for variable in found if variable.name.casefold() == name.casefold()]
                chosen.append(_choose_series([v for v in alike if v.name == name] or alike or found, entry, target))
        if len({tuple(variable.labels.items()) for variable in chosen}) < len(chosen):
            raise InputError("`sum` names a series twice.", "Remove the repeat.")
        keys = reading.model_dump(exclude_defaults=True)
        settings = {**keys.pop("where", {}), **keys}
        how = f" ({', '.join(f'{key} = {value}' for key, value in settings.items())})" if settings else ""
        if not entry.sum:
            return chosen[0].after(f"read from {file}{how}")
        over = "; ".join(f"{key} = {listing(values)}" for key, values in entry.sum.items())
        return joining.add(chosen).after(f"read from {file}{how}, and summed over {over}")

    def pairs(self, lookup: Lookup) -> areas.Pairs:
        """The (from, to) pairs that link each column of the lookup to the next. Empty cells are skipped."""
        book = self.book(lookup.file[0], lookup)
        with located(self.path / lookup.file[0]):
            table = readers.read_lookup(book, [lookup.origin, *lookup.to], lookup.sheet)
        rows = ([row[0], *filter(None, row[1:])] for row in table.to_numpy().tolist())
        # An area that ends as itself is unchanged, whatever it was called in the columns between.
        steps = (pair for row in rows for pair in pairwise(row[:1] * 2 if row[1:] and row[-1] == row[0] else row))
        return list(dict.fromkeys(pair for pair in steps if pair[0]))

    def looked_up(self, lookup: Lookup) -> Variable:
        pairs = self.pairs(lookup)
        where, codes = geography.identify([area for area, _ in pairs], lookup.geography)
        words: dict[str, str] = {}
        for code, (_, word) in zip(codes, pairs, strict=True):
            if code and words.setdefault(code, word) != word:
                cause = f"{code} has two values of {lookup.to[0]}: '{words[code]}' and '{word}'."
                raise InputError(cause, "Correct the lookup, or choose other columns.", lookup.file[0])
        columns = list(geography.in_order(words, where))
        book = self.book(lookup.file[0], lookup)
        shown = book.sheets[0].decimal if len(book.loaders) == 1 else decimal_mark(words.values(), semicolons=False)
        values = [read_cell(words[code], lookup.decimal or shown) for code in columns]
        levels = tuple(sorted(set(words.values()))) if any(kind == WORD for _, kind in values) else ()
        for code, (_, kind) in zip(columns, values, strict=True):
            if kind == DOUBTFUL and not levels:
                cause = f"it is not clear which is the decimal mark in '{words[code]}', the {lookup.to[0]} of {code}."
                raise InputError(cause, 'Correct it, or set `decimal` to "." or "," in the lookup.', lookup.file[0])
        row = [levels.index(words[code]) for code in columns] if levels else [value for value, _ in values]
        table = pd.DataFrame([row], [0], columns, float)
        step = f"read from {lookup.file[0]} ({lookup.to[0]} of each {lookup.origin})"
        marked = pd.DataFrame([[kind == MARKED and not levels for _, kind in values]], [0], columns)
        return Variable("", "undated", table, where, levels, suppressed=marked).after(step)


def _reading(source: FileSource) -> Reading:
    return Reading.model_construct(**{key: getattr(source, key) for key in Reading.model_fields})


def _choose_series(found: Sequence[Variable], entry: SeriesEntry, target: Frequency | None) -> Variable:
    """The series that an entry means. A file may hold it at several frequencies."""
    offered = {variable.frequency for variable in found}
    others = [kind for kind in _FINEST_FIRST if kind != target]
    if entry.interpolate and target in _FINEST_FIRST:
        others = others[_FINEST_FIRST.index(target) :]
    finer = others if entry.interpolate or target not in _FINEST_FIRST else others[: _FINEST_FIRST.index(target)]
    order = [entry.source_frequency] if entry.source_frequency else [*(finer if entry.convert else ()), target]
    frequency = next((kind for kind in order if kind in offered), None)
    if entry.source_frequency and not frequency:
        raise InputError(f"the file's series are {listing(sorted(offered))}.", "Correct `source_frequency`.")
    matching = [variable for variable in found if frequency in (None, variable.frequency)]
    if len(matching) == 1:
        return matching[0]
    if len({variable.name for variable in matching}) == 1 and not frequency:
        cause = f"the file has {listing(sorted(offered))} figures{f', but not {target} ones' if target else ''}."
        raise InputError(cause, "Choose with `frequency`, or make them from others with `convert`.")
    raise InputError(
        f"{len(matching)} series match: {listing(variable.name for variable in matching)}.",
        "Choose one with `series`, `where` or `geography`, or add several with `sum`.",
    )
