"""A panel laid out as periods by regions, on which a model's expressions are evaluated."""

import copy
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.dataset import NATIONAL, Panel, Variable
from housecon.errors import InputError, MissingSeriesError, did_you_mean, listing, located
from housecon.language import dates, nodes
from housecon.language.evaluate import Environment, evaluate
from housecon.language.model import Model
from housecon.language.nodes import Node
from housecon.language.panel_choice import unsuitable
from housecon.language.resolve import PERIOD, REGION
from housecon.language.weights import Weights, build

FIRST_PERIOD = "the first period"
"""The key, among the stored sample means, of the period in which ``trend()`` is zero. New data then cannot shift it."""


class Grid(Environment):
    """The variables that ``roots`` use. A cross-section has one row; survey records have one column."""

    def __init__(self, model: Model, panel: Panel, roots: Iterable[Node]) -> None:
        self.model, self.panel, roots = model, panel, list(roots)
        self.used = {name: panel.variables[name] for name in check_names(model, panel, roots)}
        self.values: Mapping[str, float] = model.parameters.fixed
        """The parameters at which expressions are evaluated."""
        self.means: dict[str, Array] = {}
        self.absent: dict[str, Array] = {}
        """For each set of weights, the regions that are nobody's neighbours."""
        self._weights: dict[str, Weights] = {}
        self._dense: dict[str, Array] = {}
        used = list(self.used.values()) or list(panel.variables.values())[:1]
        timed = [v for v in used if v.frequency != "undated"] or used
        self.frequency = _the_one(timed, "frequency", "Give them one `frequency` in the manifest.")
        regional = [variable for variable in used if variable.geography]
        if regional:
            remedy = "Geographies share names but not borders. Map one onto the other in the manifest."
            self.geography = _the_one(regional, "geography", remedy)
            self.regions = geography.in_order((c for v in regional for c in v.table.columns.tolist()), self.geography)
            parts = geography.areas(self.regions, self.geography)
            chosen = model.spec.regions
            self.members = tuple(self.regions[p] for p in self.positions(chosen)) if chosen else parts
        self._origin = self.first = int(min(variable.table.index[0] for variable in timed))
        self._end = self.last = int(max(variable.table.index[-1] for variable in timed))
        if self.dated and self.last - self.first > periods.MAX_SPAN:
            cause = f"the periods span more than the limit of {periods.MAX_SPAN:,}."
            raise InputError(cause, "Number them 1, 2, 3, or write them as dates.", panel.name)
        if self.dated:
            self._check_calendar(roots)

    def _check_calendar(self, roots: list[Node]) -> None:
        """Check the calendar terms in ``roots``, and in the whole model too if some series fixes the frequency."""
        terms = self.model.calendar_terms_in(("", root) for root in roots)
        for term, place in (terms | self.model.calendar_terms if self.used else terms).items():
            with located(place) if place else nullcontext():
                dates.check(term, self.frequency, own_period=PERIOD in self.panel.variables)

    @property
    def dated(self) -> bool:
        return periods.is_dated(self.frequency)

    @property
    def shape(self) -> tuple[int, int]:
        return self.last - self.first + 1, len(self.regions)

    @property
    def periods(self) -> Array:
        return np.arange(self.first, self.last + 1)

    def window(self, first: int, last: int) -> "Grid":
        """The same data seen over these periods. Lags still reach outside them."""
        view = copy.copy(self)
        view.first, view.last = first, last
        return view

    def at(self, values: Mapping[str, float]) -> "Grid":
        """The same data with these parameter values."""
        view = copy.copy(self)
        view.values = {**self.values, **values}
        return view

    def altered(self, values: Mapping[str, Array], regions: Array) -> "Grid":
        """A cross-section with other values of some variables, in the regions at these positions."""
        view = copy.copy(self)
        view._dense = self._dense | {name: self.spread(self.variable(name, 0)).copy() for name in values}
        for name, row in values.items():
            view._dense[name][0, regions] = row
        return view

    def full(self, root: Node) -> Array:
        """The value of ``root`` in every cell, as periods by regions."""
        return np.broadcast_to(evaluate(root, self), self.shape)

    def is_regional(self, root: Node) -> bool:
        def leaf(step: Node) -> bool:
            if step.op in ("variable", "dated"):
                name = step.value[0]
                return bool(self.used[name].geography) if name in self.used else name == REGION
            if step.op == "mean":
                return self.is_regional(self.model.scope.means[step.value])
            return step.op == "coefficient" and self.model.parameters.varies(step.value)

        return nodes.is_regional(root, leaf)

    def place(self, row: int, column: int | None, lag: int = 0) -> str:
        """A cell in words, such as ``GL, 1990Q1`` or ``row 12``."""
        when = periods.label(self.first + row - lag, self.frequency)
        when = f"row {when}" if self.frequency == "rows" else when
        return ", ".join(filter(None, ["" if column is None else self.regions[column], when]))

    def variable(self, name: str, lag: int) -> Array:
        if lag and not self.dated:
            cause = f"{name} is lagged, but the data have no periods."
            raise InputError(cause, "Give the table a column called period, or make the lag a column of its own.")
        if name not in self.used:
            return self.time() - lag if name == PERIOD else np.arange(len(self.regions), dtype=float)
        source = self.used[name]
        if name not in self._dense:
            self._dense[name] = self._laid_out(source)
        dense = self._dense[name]
        if source.frequency == "undated":
            return dense
        start, stop = self.first - lag - self._origin, self.last - lag - self._origin + 1
        if start >= 0 and stop <= len(dense):
            return dense[start:stop]
        rows = np.arange(start, stop)
        inside = (rows >= 0) & (rows < len(dense))
        return np.where(inside[:, None], dense[np.where(inside, rows, 0)], np.nan)

    def _laid_out(self, source: Variable) -> Array:
        """A variable with a row for each period and a column for each region. ``reindex`` is ten times as slow."""
        first, last = (0, 0) if source.frequency == "undated" else (self._origin, self._end)
        place = {region: column for column, region in enumerate(self.regions if source.geography else [NATIONAL])}
        dense, table = np.full((last - first + 1, len(place)), np.nan), source.table
        rows, columns = np.asarray(table.index, dtype=int) - first, [place[name] for name in table.columns.tolist()]
        dense[rows[:, None], columns] = table.to_numpy(dtype=float)
        return dense

    def coefficient(self, name: str) -> Array:
        return self.model.parameters.by_region(name, self.values, self.regions)

    def time(self) -> Array:
        return self.periods[:, None].astype(float) if self.dated else super().time()

    def mean(self, key: str) -> Array:
        return self.means.get(key, np.ones(1))

    def datum(self, leaf: Node) -> Array:
        if leaf.op == "first":
            return self.means.get(FIRST_PERIOD, np.array([first_period(self.panel, self.frequency)], dtype=float))
        name, text, lag = leaf.value
        at = periods.locate(text, self.frequency) - lag
        values = self.window(at, at).variable(name, 0)[0] if name in self.used else np.full(1, np.nan)
        if np.isnan(values).all():
            cause = f"{name} has no value in {periods.label(at, self.frequency)}, which value_in() reads."
            raise InputError(cause, "Add it to the data, or write the number in its place.")
        return np.asarray(values)

    def levels(self, name: str) -> tuple[str, ...]:
        """The words of a text variable; none for a numerical one."""
        return self.used[name].levels if name in self.used else self.regions if name == REGION else ()

    def level(self, name: str, word: str) -> float:
        if name == PERIOD and name not in self.used:
            return periods.locate(word, self.frequency)
        if word not in self.levels(name):
            remedy = f"{did_you_mean(word, self.levels(name))}Its levels: {listing(self.levels(name))}."
            raise InputError(f"{name} is never '{word}'.", remedy)
        return self.levels(name).index(word)

    def built(self, name: str) -> Weights:
        if name not in self._weights:
            with located(f"weights.{name}"):
                self._weights[name] = build(self.model.spec.weights[name], self, self.absent.get(name))
        return self._weights[name]

    def weights(self, name: str) -> Any:
        return self.built(name).matrix

    def leave_out(self, name: str, regions: Array) -> None:
        """Stop the regions marked true in ``regions`` from counting as neighbours under these weights."""
        if (regions & ~self.absent.get(name, np.False_)).any():
            self.absent[name] = regions | self.absent.get(name, False)
            self._weights.pop(name, None)


def first_period(panel: Panel, frequency: periods.Frequency) -> int | None:
    """The first period of the panel's earliest series at this frequency, whether or not a model reads that series."""
    return min((int(v.table.index[0]) for v in panel.variables.values() if v.frequency == frequency), default=None)


def check_names(model: Model, panel: Panel, roots: Iterable[Node]) -> list[str]:
    """The panel's variables that ``roots`` use. An unknown name is an error."""
    names = model.variables(roots)
    if unknown := [name for name in names if name not in panel.variables and name not in (REGION, PERIOD)]:
        declared = [*panel.variables, *model.parameters.families, *model.scope.definitions]
        meaning = f" ({model.spec.labels[unknown[0]]})" if unknown[0] in model.spec.labels else ""
        others = f" Nor is {listing(unknown[1:])}." if unknown[1:] else ""
        raise MissingSeriesError(
            f"'{unknown[0]}'{meaning} is not a coefficient, a definition or a series in {panel.name}.{others}",
            f"{did_you_mean(unknown[0], declared)}Correct it, declare it in [coefficients], or add it to the data.",
            series=unknown,
        )
    for name in sorted(model.scope.ambiguous & panel.variables.keys()):
        raise InputError(f"{name}(-n) could be the function or the lagged series.", f"Write lag({name}, n).")
    for name in (name for name in names if name in panel.variables):
        if fault := unsuitable(model, panel, name):
            remedy = "Use the data that the model is written for, or change its `frequency` or `geography`."
            raise MissingSeriesError(f"{name} in {panel.name} is {fault}.", remedy)
    return [name for name in names if name in panel.variables]


def _the_one(variables: list[Variable], trait: str, remedy: str) -> Any:
    examples = {getattr(variable, trait): variable.name for variable in reversed(variables)}
    if len(examples) > 1:
        kinds = listing(f"{name} is {kind}" for kind, name in examples.items())
        raise InputError(f"the series differ in {trait}: {kinds}.", remedy)
    return next(iter(examples))
