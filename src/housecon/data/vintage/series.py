"""Making each series of a manifest: from its source through its steps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from housecon.data import geography, periods
from housecon.data.dataset import Proxy, Variable
from housecon.data.periods import Frequency
from housecon.data.vintage import areas, editions, joining, splicing, timing
from housecon.data.vintage.folder import AbsentFileError, Folder
from housecon.data.vintage.manifest import Manifest, SeriesEntry
from housecon.errors import InputError, did_you_mean, located
from housecon.findings import Finding

MAX_DEPTH = 100
"""The longest chain of series in which each is made from another that has not been made yet."""


class Assembler:
    """The series of one manifest, each made when it is first asked for."""

    def __init__(self, manifest: Manifest, folder: Folder) -> None:
        self.manifest, self.folder = manifest, folder
        self.absent: dict[str, AbsentFileError] = {}
        """The series that are left out for want of a file."""
        self._made: dict[str, Variable] = {}
        self._pending: list[str] = []
        self._totals = [name.upper() for entry in manifest.entries.values() for name in entry.totals]

    def all(self) -> tuple[dict[str, Variable], dict[str, Variable]]:
        """The panel's series, and those kept out of it: the helpers and the forecasts."""
        entries = self.manifest.entries
        made = {}
        for name in entries:
            try:
                made[name] = self.series(name)
            except AbsentFileError as error:
                if not self.manifest.skip_absent:
                    raise
                self.absent[name] = error
                self._pending.clear()
        panel = {name: variable for name, variable in made.items() if not (entries[name].helper or variable.forecast)}
        for name, variable in made.items():
            if (value := entries[name].otherwise) is not None:
                codes = [code for v in panel.values() if v.geography == variable.geography for code in v.table]
                with located(f"series.{name}"):
                    made[name] = _filled(variable, value, codes)
        return {name: made[name] for name in panel}, {name: made[name] for name in made if name not in panel}

    def series(self, name: str) -> Variable:
        entries, spec = self.manifest.entries, self.manifest.spec
        if name not in entries:
            raise InputError(
                f"the manifest has no series '{name}'.", f"{did_you_mean(name, entries)}Add or correct it."
            )
        if self._pending and entries[name].otherwise is not None:
            cause = f"{name} is filled with `otherwise` last of all, so no other series can use it."
            raise InputError(cause, "Use it in the model instead.")
        if self._pending and entries[name].forecast and not entries[self._pending[-1]].forecast:
            cause = f"it uses {name}, which is a forecast and would pass for an outturn."
            raise InputError(cause, "Use a series of outturns, or give this one a `forecast` key too.")
        if name in self._made:
            return self._made[name]
        if name in self._pending:
            circle = " -> ".join([*self._pending[self._pending.index(name) :], name])
            raise InputError(f"the series depend on each other: {circle}.", "Give the source a name of its own.")
        if len(self._pending) >= MAX_DEPTH:
            cause = f"it ends a chain of series, each waiting for a later one, past the limit of {MAX_DEPTH}."
            raise InputError(cause, "Put each series after those that it uses.")
        self._pending.append(name)
        entry = entries[name]
        with located(f"series.{name}"):
            variable = self._build(entry, spec.frequency, [] if entry.helper else spec.regions)
        self._pending.pop()
        self._made[name] = replace(variable, name=name)
        return self._made[name]

    def _build(
        self, entry: SeriesEntry, default: Frequency | None, regions: Sequence[str] = (), years: str | None = None
    ) -> Variable:
        """Read an entry and apply its steps. For a part, ``years`` is its parent's `financial_years` rule."""
        years = entry.financial_years or years
        taken = periods.parse_period(entry.period) if entry.period else None
        target = entry.frequency or (taken[0] if taken else default)
        variable = _trimmed(self._source(entry, target, years))
        if variable.levels and (keys := entry.model_fields_set & {"convert", "combine", "weights", "rebase", "scale"}):
            raise InputError(f"the series is text, so it can have no `{keys.pop()}`.", "Check the column.")
        if entry.span:
            variable = timing.cut(variable, entry.span)
        was_annual = variable.frequency == "annual"
        variable = self._regrouped(_at_frequency(variable, entry, target, years), entry)
        if variable.frequency == "annual" and (years in ("end", "calendar") or not (was_annual or years)):
            timing.refuse_financial_years(*entry.rebase.split(":"), *entry.period.split(":"))
        if entry.regions or (regions and variable.geography):
            variable = areas.keep(variable, entry.regions or regions, self._totals, strict=bool(entry.regions))
        if entry.rebase:
            variable = timing.rebase(variable, entry.rebase)
        if entry.scale is not None:
            variable = variable.after(f"multiplied by {entry.scale:g}", table=variable.table * entry.scale)
        if entry.period:
            variable = timing.take(variable, entry.period)
        elif target == "undated" and periods.is_dated(variable.frequency) and not entry.helper:
            if len(variable.table) > 1:
                raise InputError(f"the series runs from {timing.extent(variable)}.", "Choose one with `period`.")
            variable = timing.take(variable, timing.extent(variable))
        own = (Proxy(entry.proxy),) * bool(entry.proxy)
        labelled = replace(variable, proxies=(*own, *variable.proxies), forecast=entry.forecast)
        return _trimmed(labelled.as_forecast(variable.forecast))

    def _source(self, entry: SeriesEntry, target: Frequency | None, years: str | None) -> Variable:
        if entry.formula:
            return joining.derive(entry.formula, self.series, self.manifest.spec.regions)
        if entry.lookup:
            return self.folder.looked_up(entry.lookup)
        if entry.file:
            return joining.join([self._read(file, entry, target) for file in entry.file])
        parts, notes, depth = {}, [], len(self._pending)
        for number, part in enumerate(entry.parts, 1):
            with located(f"part {number}"):
                wanted = entry.source_frequency or (None if entry.convert or target == "undated" else target)
                try:
                    parts[number] = self._build(part, wanted, years=None if entry.convert else years)
                except AbsentFileError as error:
                    if not part.optional:
                        raise
                    del self._pending[depth:]
                    notes.append(Finding(f"part {number} is left out, for want of {error.file}."))
        if not entry.splice:
            return joining.join(list(parts.values()))
        spliced = splicing.splice(parts, entry.splice, entry.overlap)
        return replace(spliced, notes=(*spliced.notes, *notes))

    def _read(self, file: str, entry: SeriesEntry, target: Frequency | None) -> Variable:
        name = self._pending[-1]
        variable = self.folder.read(file, entry, target, name)
        if not (entry.outturn or self.manifest.entries[name].forecast):
            return variable
        with located(self.folder.path / file):
            edition = editions.edition(self.folder.book(file, entry))
            return editions.outturns(variable, edition) if entry.outturn else editions.dated(variable, edition)

    def _regrouped(self, variable: Variable, entry: SeriesEntry) -> Variable:
        if not (entry.successors or entry.map or entry.totals):
            return variable
        regrouping = areas.Regrouping(variable, self.series(entry.weights) if entry.weights else None, entry)
        if entry.successors:
            regrouping.apply_successors(self.folder.pairs(entry.successors), entry.successors.file[0])
        if entry.map and entry.map.file:
            regrouping.map(self.folder.pairs(entry.map), entry.map.geography, entry.map.file[0])
        elif entry.map:
            pairs = [(part, whole) for whole, parts in entry.map.regions.items() for part in parts]
            regrouping.map(pairs, entry.map.geography, "the manifest's map")
        if entry.totals:
            regrouping.add_totals(entry.totals)
        return regrouping.variable


def _at_frequency(variable: Variable, entry: SeriesEntry, target: Frequency | None, years: str | None) -> Variable:
    source = variable.frequency
    if entry.hold and source != "daily":
        remedy = "Remove it. If these are dates of changes, one to a month, repeat a value on the next day to show it."
        raise InputError(f"`hold` is for the days on which a rate changed, but the series is {source}.", remedy)
    if (
        periods.is_dated(source)
        and target not in (None, "undated", source)
        and {source, target} != {"numbered", "annual"}
    ):
        variable = timing.convert(variable, target or source, entry)
    elif entry.convert and target != source:
        raise InputError("`convert` needs a dated series and a frequency to reach.", "Set `frequency`, or remove it.")
    rule, made_annual = entry.financial_years, source != "annual" == variable.frequency
    if rule in ("end", "calendar") and variable.year_start == 1 and not (entry.parts or made_annual):
        raise InputError(
            f"the series is not by financial year, so financial_years = '{rule}' would do nothing.",
            'Remove it. If 2001 does stand for 2001-02, write it so, or use a formula like "0.75 * x + 0.25 * x(-1)".',
        )
    return timing.date_years(variable, years)


def _trimmed(variable: Variable) -> Variable:
    """The variable without its empty periods at either end. It is an error if no value is left."""
    present = ~np.isnan(variable.table.to_numpy(dtype=float))
    if not present.any():
        raise InputError(
            " ".join(["no value is left.", *(n.text for n in variable.notes)]), "Check the file and the steps."
        )
    if variable.frequency == "rows" or (present[0].any() and present[-1].any()):
        return variable
    rows = np.flatnonzero((present | variable.withheld().to_numpy()).any(axis=1))
    return replace(variable, table=variable.table.iloc[rows[0] : rows[-1] + 1])


def _filled(variable: Variable, value: str | float, codes: Sequence[str]) -> Variable:
    """A lookup's series with ``value`` in those of ``codes`` that it lacks."""
    table = variable.table.reindex(columns=list(geography.in_order([*variable.table, *codes], variable.geography)))
    if isinstance(value, str) != bool(variable.levels):
        raise InputError(f"the lookup holds {'text' if variable.levels else 'numbers'}.", "Correct `otherwise`.")
    levels = tuple(dict.fromkeys([*variable.levels, value])) if isinstance(value, str) else ()
    lacking = table.columns.difference(variable.table.columns)
    table[lacking] = float(levels.index(value) if levels else value)
    return variable.after(
        f"set to '{value}' in the {len(lacking)} areas that the lookup lacks", table=table, levels=levels
    )
