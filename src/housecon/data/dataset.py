"""Data in memory: a variable, a panel of variables, and a vintage of panels."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.errors import InputError, listing
from housecon.findings import Background, Finding, ProxyWarning

NATIONAL = ""
"""The region of a series that has none."""
LONG_COLUMNS = ("period", "region", "variable", "value")
MAX_CELLS = 200_000_000


def check_table_size(rows: int, regions: int) -> None:
    if rows * regions > MAX_CELLS:
        cause = f"{rows:,} periods by {regions:,} regions pass the limit of {MAX_CELLS:,} cells."
        raise InputError(cause, "Check the columns that give the period and the region.")


@dataclass(frozen=True)
class Proxy:
    """One reason why a series is not the thing that its name says."""

    reason: str
    source: str = ""
    """The series to which the reason applies, if this series was made from that one."""

    def __str__(self) -> str:
        return f"it rests on {self.source} ({self.reason.rstrip('.')})." if self.source else self.reason


class CarriedOn(Finding):
    """A regional series follows a national one for a time. Every series made from it inherits this finding."""


@dataclass(frozen=True)
class Agreement:
    """How well two series agree where they overlap."""

    overlap: str
    gap: float
    """The mean absolute difference between the two series, as a share of the mean level."""
    correlation: float
    """The correlation of their changes from one period to the next, in logs if both are positive."""


@dataclass(frozen=True)
class Link:
    """One part of a spliced series: the periods that it gives, and how well it agrees with the parts before it."""

    part: int
    gives: str
    agreement: Agreement | None


@dataclass(frozen=True)
class BubbleTest:
    """An expression of a panel's series that `run` tests for exuberance."""

    series: str
    title: str
    lag: int


def _sentences(texts: Iterable[str]) -> str:
    """Join sentences to follow a colon: repeats are dropped, and all but the first start with a capital."""
    first, *others = [*dict.fromkeys(filter(None, texts))] or [""]
    return " ".join([first, *(text[0].upper() + text[1:] for text in others)])


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    frequency: Frequency
    table: pd.DataFrame
    """Floats, with a sorted row for each period number (0 if undated) and a column for each region code."""
    geography: str | None = None
    """None for a national series, whose one column is `NATIONAL`."""
    levels: tuple[str, ...] = ()
    """For a text variable, the words that its values 0, 1, 2... stand for."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """What the file says of the series. A manifest's ``where`` selects on these."""
    steps: tuple[str, ...] = ()
    """Where it came from and what was done to it, in order."""
    proxies: tuple[Proxy, ...] = ()
    suppressed: pd.DataFrame | None = None
    """True, by period and region, where the publisher withheld or marked a value. `table` has NaN there."""
    notes: tuple[Finding, ...] = ()
    """What a reader must know of how it was read. Every result that uses the variable repeats them."""
    year_start: int = 1
    """The month in which an annual period starts: 4 for financial years, each numbered by its first year."""
    splices: pd.DataFrame | None = None
    """True in each cell that comes from another source than the cell before it."""
    side: bool = False
    """Whether it only accompanies a file's main series, as growth rates and confidence limits do."""
    links: tuple[Link, ...] = ()
    forecast: str = ""
    """A sentence that says whose forecast or projection the series includes. Empty if it is all outturns."""

    @property
    def proxy(self) -> str:
        """Why the series is only a proxy for what its name says. Empty if it is not a proxy."""
        return _sentences(map(str, self.proxies))

    @property
    def is_key(self) -> bool:
        """Whether it only repeats a file's periods or numbers its areas. A model can use it, but it is not shown."""
        return self.side and self.labels.get("role") in ("period", "code")

    def withheld(self) -> pd.DataFrame:
        """The `suppressed` mask aligned with `table`, without any cell that has since been given a value."""
        return self.marks(self.suppressed) & self.table.isna()

    def marks(self, marked: pd.DataFrame | None) -> pd.DataFrame:
        """A mask such as `suppressed` or `splices`, aligned with `table`. None gives a mask that is all False."""
        if marked is None:
            return pd.DataFrame(False, self.table.index, self.table.columns)
        return marked.reindex(self.table.index, columns=self.table.columns, fill_value=False)

    def after(self, step: str, *notes: Finding, **changes: Any) -> "Variable":
        """The variable with these fields changed, and the step that changed them on record."""
        return replace(self, steps=(*self.steps, step), notes=(*self.notes, *notes), **changes)

    def as_proxy(self, *reasons: str) -> "Variable":
        """The variable with these further reasons, each a sentence, for being only a proxy."""
        return replace(self, proxies=(*self.proxies, *(Proxy(reason) for reason in reasons if reason)))

    def inherited_proxies(self, name: str) -> tuple[Proxy, ...]:
        """The proxy reasons for a series made from this one: this one's own if it has any, so that none nest."""
        own = _sentences(proxy.reason for proxy in self.proxies if not proxy.source)
        return (Proxy(own, name),) if own else self.proxies

    def as_forecast(self, *sentences: str) -> "Variable":
        return replace(self, forecast=_sentences((self.forecast, *sentences)))

    def records(self) -> pd.Series:
        """The one column of a variable in rows, as words if it is text."""
        values = self.table.iloc[:, 0]
        return values.map(dict(enumerate(self.levels))) if self.levels else values

    def long(self) -> pd.DataFrame:
        """The cells that have a value, as period, region, variable, value."""
        return _long([self])


def _long(variables: Iterable[Variable]) -> pd.DataFrame:
    blocks = []
    for frequency, run in groupby(variables, lambda variable: variable.frequency):
        parts = []
        for variable in run:
            values = variable.table.to_numpy(dtype=float).T
            columns, rows = np.nonzero(~np.isnan(values))
            cells = values[columns, rows]
            parts.append(
                (
                    variable.table.index.to_numpy()[rows],
                    variable.table.columns.to_numpy(dtype=object)[columns],
                    np.full(len(cells), variable.name, dtype=object),
                    np.array(variable.levels, dtype=object)[cells.astype(int)] if variable.levels else cells,
                )
            )
        numbers, *others = map(np.concatenate, zip(*parts, strict=True))
        blocks.append((periods.labels(numbers, frequency), *others))
    if not blocks:
        return pd.DataFrame(columns=LONG_COLUMNS)
    return pd.DataFrame(dict(zip(LONG_COLUMNS, map(np.concatenate, zip(*blocks, strict=True)), strict=True)))


@dataclass(frozen=True, eq=False)
class Panel:
    """Variables that a model can use together."""

    name: str
    variables: Mapping[str, Variable]
    inputs: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read, by the name that the manifest gives it."""
    synthetic: bool = False
    findings: tuple[Finding, ...] = ()
    """What a reader must know of how the data were read."""
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables for the report about the loading, by title, such as the rows that a survey lost at each step."""
    survey: bool = False
    """Whether the rows are survey respondents' records, which no output may contain."""
    helpers: Mapping[str, Variable] = field(default_factory=dict)
    """Series that only went into making others, kept for the record of their steps."""
    boundaries: Path | None = None
    """A file of the areas' outlines, for maps. It may not exist."""
    forecasts: Mapping[str, Variable] = field(default_factory=dict)
    """Other people's forecasts and projections. They are not among `variables`, so no estimate can see them."""
    bubble_tests: Mapping[str, BubbleTest] = field(default_factory=dict)

    def long(self, names: Iterable[str] | None = None) -> pd.DataFrame:
        chosen = self.variables if names is None else names
        return _long(self.variables[name] for name in chosen)

    def with_case_of(self, names: Collection[str]) -> "Panel":
        """The panel with its series renamed to the letter case of ``names``, where the match is one to one."""
        wanted, held = (Counter(map(str.casefold, each)) for each in (set(names), self.variables))
        new = {key: name for name in names if wanted[key := name.casefold()] == 1 == held[key]}
        if all(name in self.variables for name in new.values()):
            return self
        variables = {}
        for old, variable in self.variables.items():
            name = new.get(old.casefold(), old)
            notes = (Finding(f"The data call it {old}.", "note"),) * (name != old)
            variables[name] = replace(variable, name=name, notes=variable.notes + notes)
        return replace(self, variables=variables)

    def caveats(self, names: Iterable[str], *, with_proxies: bool = True) -> list[Finding]:
        """What any result that rests on these variables must say."""
        proxies, notes = defaultdict(list), defaultdict(list)
        for variable in (self.variables[name] for name in names if name in self.variables):
            if variable.proxy:
                proxies[variable.proxy].append(variable.name)
            for note in dict.fromkeys(variable.notes):
                if Proxy(note.text) not in variable.proxies or not with_proxies:
                    notes[note].append(variable.name)
        return [
            *(
                ProxyWarning(f"{listing(who, 4)} {'are proxies' if who[1:] else 'is a proxy'}: {why}", series=(*who,))
                for why, who in proxies.items()
                if with_proxies
            ),
            *(Background(f"{listing(who, 4)}: {note.text}", note.level) for note, who in notes.items()),
            *self.findings,
        ]


@dataclass(frozen=True, eq=False)
class Vintage:
    """The data as they stood at one date: one panel, or several of different frequency or geography."""

    name: str
    panels: tuple[Panel, ...]
    findings: tuple[Finding, ...] = ()
    """Warnings about series that the manifests name but that could not be loaded."""
    records: tuple[Panel, ...] = ()
    """A long table read as records, for a model that names the table's columns instead of its series."""

    @property
    def synthetic(self) -> bool:
        return any(panel.synthetic for panel in self.panels)

    def labelled(self) -> dict[Panel, str]:
        """Each panel's name, or where two share it, that of its manifest."""
        names = Counter(panel.name for panel in self.panels)
        stems = {panel: Path(next(iter(panel.inputs), panel.name)).stem for panel in self.panels}
        return {p: p.name if names[p.name] == 1 else stems[p] + " survey" * p.survey for p in self.panels}

    def panel_for(self, names: Collection[str]) -> Panel:
        """The first panel that has all these variables, or else the one that lacks fewest."""
        panels = (panel.with_case_of(names) for panel in (*self.panels, *self.records))
        return min(panels, key=lambda panel: sum(name not in panel.variables for name in names))
