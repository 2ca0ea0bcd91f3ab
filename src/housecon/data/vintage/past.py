"""The data as they could have been put together at an earlier period.

Dropping later rows is not enough for a series that a manifest made. An interpolation, a lead in a formula, a splice or
a base period can carry later figures into earlier rows. Such a series is made again, from sources that were cut first.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.data.dataset import Panel, Variable
from housecon.data.periods import PER_YEAR, Frequency
from housecon.data.readers.tables import Book
from housecon.data.vintage import areas, joining
from housecon.data.vintage.folder import Folder
from housecon.data.vintage.manifest import Lookup, Manifest, SeriesEntry
from housecon.data.vintage.series import Assembler
from housecon.errors import InputError

T = TypeVar("T")
_CROSSING_PERIODS = {"formula", "parts", "interpolate", "rebase", "period", "weights", "financial_years"}
"""The keys of an entry that can move a figure from one period to another."""


@dataclass(frozen=True, eq=False)
class SourceCache:
    """What was read for a manifest, so that its series can be made again without the files."""

    manifest: Manifest
    kept: dict[str, Any] = field(default_factory=dict)

    def once(self, key: object, read: Callable[[], T]) -> T:
        if (text := repr(key)) not in self.kept:
            self.kept[text] = read()
        found: T = self.kept[text]
        return found


@dataclass(frozen=True, eq=False)
class DerivedVariable(Variable):
    """A series whose earlier rows might rest on later figures."""

    sources: SourceCache = field(kw_only=True, repr=False)
    entry: str = field(kw_only=True)
    """Its name in the manifest."""


class _CachingFolder(Folder):
    def __init__(self, path: Path, read_book: Callable[[Path], Book], sources: SourceCache) -> None:
        super().__init__(path, read_book)
        self.sources = sources

    def pairs(self, lookup: Lookup) -> areas.Pairs:
        return self.sources.once(("pairs", lookup), partial(super().pairs, lookup))

    def looked_up(self, lookup: Lookup) -> Variable:
        return self.sources.once(("lookup", lookup), partial(super().looked_up, lookup))


class CachingAssembler(Assembler):
    """An assembler that caches what it reads, and attaches the cache to each series that may need rebuilding."""

    def __init__(self, sources: SourceCache, files: Path, read_book: Callable[[Path], Book]) -> None:
        super().__init__(sources.manifest, _CachingFolder(files, read_book, sources))
        self.sources = sources

    def all(self) -> tuple[dict[str, Variable], dict[str, Variable]]:
        variables, helpers = super().all()
        for name, variable in variables.items():
            if _CROSSING_PERIODS & self.manifest.entries[name].model_fields_set:
                own = {each.name: getattr(variable, each.name) for each in fields(Variable)}
                variables[name] = DerivedVariable(**own, sources=self.sources, entry=name)
        return variables, helpers

    def _from_file(self, file: str, entry: SeriesEntry, target: Frequency | None) -> Variable:
        alone = entry.model_copy(update={"file": [file]})
        key = (self._pending[-1], target, alone.model_dump_json())
        return self.sources.once(key, partial(super()._source, alone, target, None))

    def _source(self, entry: SeriesEntry, target: Frequency | None, years: str | None) -> Variable:
        if entry.file:
            return joining.join([self._from_file(file, entry, target) for file in entry.file])
        return super()._source(entry, target, years)


@dataclass(frozen=True)
class Cutoff:
    """The last period that may be seen."""

    period: int
    frequency: Frequency

    def __str__(self) -> str:
        return periods.label(self.period, self.frequency)

    def _next_day(self) -> date:
        if self.frequency == "daily":
            return date.fromordinal(self.period + 1)
        year, month = divmod((self.period + 1) * 12 // PER_YEAR.get(self.frequency, 1), 12)
        return date(year, month + 1, 1)

    def _last_of(self, variable: Variable) -> int:
        """The last period, at the series' own frequency, that has ended by the cutoff."""
        if variable.frequency == self.frequency or {variable.frequency, self.frequency} == {"annual", "numbered"}:
            return self.period
        day = self._next_day()
        if variable.frequency == "daily":
            return day.toordinal() - 1
        return (12 * day.year + day.month - variable.year_start) // (12 // PER_YEAR.get(variable.frequency, 1)) - 1

    def cut(self, variable: Variable) -> Variable:
        if not periods.is_dated(variable.frequency):
            return variable
        rows = int(np.searchsorted(variable.table.index, self._last_of(variable), side="right"))
        if not rows:
            raise InputError(f"{variable.name or 'its source'} has no value up to {self}.", "Use a later origin.")

        def head(frame: pd.DataFrame | None) -> pd.DataFrame | None:
            return None if frame is None else variable.marks(frame).iloc[:rows]

        marks = {"suppressed": head(variable.suppressed), "splices": head(variable.splices)}
        return replace(variable, table=variable.table.iloc[:rows], **marks)  # type: ignore[arg-type]


def _not_read(path: Path) -> Book:
    raise InputError("this file was not there when the data were read.", "Add it.", str(path))


class _PastAssembler(CachingAssembler):
    def __init__(self, sources: SourceCache, cutoff: Cutoff) -> None:
        super().__init__(sources, sources.manifest.path.parent, _not_read)
        self.cutoff = cutoff

    def _from_file(self, file: str, entry: SeriesEntry, target: Frequency | None) -> Variable:
        return self.cutoff.cut(super()._from_file(file, entry, target))

    def _source(self, entry: SeriesEntry, target: Frequency | None, years: str | None) -> Variable:
        """Read the source without any file or part that starts after the cutoff or cannot yet be spliced on."""
        key, depth = "parts" if entry.parts else "file", len(self._pending)
        try:
            return super()._source(entry, target, years)
        except InputError as error:
            failure = error
        pieces, usable, whole = getattr(entry, key), list[Any](), None
        for piece in pieces if len(pieces) > 1 else ():
            del self._pending[depth:]
            try:
                whole = super()._source(entry.model_copy(update={key: [*usable, piece]}), target, years)
                usable.append(piece)
            except InputError:
                # The first part of a splice by ratio sets the units, so the others cannot stand without it.
                if not usable and entry.splice == "ratio":
                    break
        del self._pending[depth:]
        if whole is None:
            raise failure
        return whole


def as_of(panel: Panel, names: Iterable[str], cutoff: Cutoff) -> Panel:
    """A panel of these series alone, in which nothing rests on a figure from after the cutoff."""
    variables, assembler = {}, None
    for name in names:
        variable = panel.variables[name]
        if isinstance(variable, DerivedVariable):
            manifest, assembler = variable.sources.manifest, assembler or _PastAssembler(variable.sources, cutoff)
            try:
                variable = replace(assembler.series(variable.entry), name=name)
            except InputError as error:
                raise InputError(
                    f"{name} cannot be made from the data up to {cutoff}: {error.cause}",
                    "Use a later origin; or in the manifest choose an earlier `rebase` or `period`, and put the oldest"
                    " part of a splice first.",
                    f"{manifest.path.name}, {error.place}",
                ) from None
        variables[name] = cutoff.cut(variable)
    return replace(panel, variables=variables, helpers={}, forecasts={})
