"""The series to be tested: choosing them from the data, and laying them on one calendar."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.dataset import NATIONAL, Panel, Variable, Vintage
from housecon.data.periods import Frequency
from housecon.errors import InputError, MissingSeriesError, did_you_mean, listing, located
from housecon.findings import Finding
from housecon.language import missing_values
from housecon.language.grid import Grid
from housecon.language.model import build_model

PANEL = "panel"
"""The name under which all the series together are reported."""


@dataclass(frozen=True, eq=False)
class PriceSeries:
    name: str
    caption: str
    """The name that is shown to a reader: London, not GL."""
    first: int
    """The position of its first value in `SelectedSeries.calendar`."""
    levels: Array
    """Its values from the first to the last, with NaN in any gap."""

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.levels))


@dataclass(frozen=True, eq=False)
class SelectedSeries:
    series: Sequence[PriceSeries]
    calendar: Array
    """The period numbers of the time axis that all the series share."""
    frequency: Frequency
    variables: Sequence[str]
    findings: Sequence[Finding]

    def label(self, place: int) -> str:
        return periods.label(int(self.calendar[place]), self.frequency)


def select(vintage: Vintage, expressions: Sequence[str], regions: Sequence[str], sample: str | None) -> SelectedSeries:
    """Select the series to test. By default these are all variables, in all regions but totals such as UK."""
    findings: list[Finding] = []
    if expressions:
        variables = [evaluate_series(text, vintage, sample, regions, findings) for text in dict.fromkeys(expressions)]
        if len({variable.frequency for variable in variables}) > 1:
            kinds = listing(f"{variable.name} is {variable.frequency}" for variable in variables)
            raise InputError(f"the series differ in frequency: {kinds}.", "Test them separately.", "--series")
    else:
        variables = _every_variable(vintage, findings)
    if regions and not any(variable.geography for variable in variables):
        raise InputError("the series have no regions.", "Leave it out; choose columns with --series.", "--region")
    frequency, columns = variables[0].frequency, {}
    first, last = sample_span(sample, frequency)
    for variable in variables:
        for name, caption, values in _columns(variable, regions, len(variables) == 1, findings):
            if (values := values.loc[first:last].dropna()).empty:
                findings.append(Finding(f"{caption} has no values in the sample, and is left out."))
            elif name == PANEL:
                columns[f"{name} (series)"] = f"{caption} (series)", values
            else:
                columns[name] = caption, values
    if not columns:
        raise InputError(f"there are no values to test{f' in {sample}' * bool(sample)}.", "Check the sample.")
    calendar = _calendar(np.unique(np.concatenate([values.index for _, values in columns.values()])), frequency)
    if (steps := np.diff(calendar)).max(initial=1) > 1:
        apart = f"{np.median(steps):.0f} {periods.UNITS[frequency]} apart" if steps.min() > 1 else "unevenly spaced"
        findings.append(Finding(f"The observations are {apart}. Lags, windows and lengths count observations.", "note"))
    series = []
    for name, (caption, values) in columns.items():
        start, end = np.searchsorted(calendar, values.index[[0, -1]])
        series.append(PriceSeries(name, caption, int(start), values.reindex(calendar[start : end + 1]).to_numpy(float)))
    return SelectedSeries(series, calendar, frequency, [variable.name for variable in variables], findings)


def sample_span(sample: str | None, frequency: Frequency) -> tuple[int | None, int | None]:
    with located("--sample"):
        return periods.locate_span(sample or ":", frequency)


def _undated(name: str) -> InputError:
    return InputError("there is no series of numbers in time.", "Add a column called period: 1, 2, 3 will do.", name)


def _every_variable(vintage: Vintage, findings: list[Finding]) -> list[Variable]:
    """The main numerical variables at the frequency that has most observations."""
    every = [(panel, variable) for panel in vintage.panels for variable in panel.variables.values()]
    every = [(panel, variable) for panel, variable in every if variable.labels.get("role") != "period"]
    usable = [(panel, v) for panel, v in every if periods.is_dated(v.frequency) and not v.levels]
    if not usable:
        raise _undated(vintage.name)
    usable = [(panel, variable) for panel, variable in usable if not variable.side] or usable
    sizes: Counter[Frequency] = Counter()
    for _, variable in usable:
        sizes[variable.frequency] += int(variable.table.count().sum())
    frequency, chosen = sizes.most_common(1)[0][0], {}
    for panel, variable in usable:
        if variable.frequency == frequency and variable.name not in chosen:
            chosen[variable.name] = variable
            findings += panel.caveats([variable.name])
    if others := [f"{v.name} ({_why_not(v, frequency)})" for _, v in every if chosen.get(v.name) is not v]:
        findings.append(Finding(f"Not tested: {listing(others)}. Choose what to test with --series."))
    return list(chosen.values())


def _why_not(variable: Variable, frequency: Frequency) -> str:
    if variable.levels:
        return "text"
    if variable.frequency != frequency:
        return variable.frequency
    return "not the file's main series" if variable.side else "a second series of that name"


def evaluate_series(
    text: str, vintage: Vintage, sample: str | None, regions: Sequence[str], findings: list[Finding]
) -> Variable:
    """A column by its exact name, which need not be a plain word, or else an expression."""
    with located("--series"):
        model = build_model({}, "--series")
        named = text in vintage.panel_for([text]).variables
        root = None if named else model.scope.expression(text)
        names = [text] if root is None else model.variables([root])
        panel = vintage.panel_for(names)
        _check_names(names, panel)
        findings += panel.caveats(names)
        grid = None if root is None else Grid(model, panel, [root])
        if not periods.is_dated((grid or panel.variables[text]).frequency):
            raise _undated(panel.name)
    if root is None or grid is None:
        return panel.variables[text]
    first, last = sample_span(sample, grid.frequency)
    first = grid.first if first is None else min(max(first, grid.first), grid.last)
    grid = grid.window(first, grid.last if last is None else max(min(last, grid.last), first))
    with located("--series"):
        if model.scope.means:
            raise InputError("mean() has no use here.", "Leave it out: a shift or a scale changes no statistic.")
        there, regional = missing_values.observed([root], grid), grid.is_regional(root)
        wanted = np.isin(grid.regions, [grid.regions[p] for p in grid.positions(regions)] or grid.members)
        missing_values.check_defined(root, grid, there & wanted if regional else there)
    table = pd.DataFrame(np.where(there, grid.full(root), np.nan), grid.periods, grid.regions)
    if regional:
        return Variable(text, grid.frequency, table, grid.geography)
    return Variable(text, grid.frequency, table.iloc[:, :1].set_axis([NATIONAL], axis=1))


def _check_names(names: Sequence[str], panel: Panel) -> None:
    for name in names:
        if name not in (*panel.variables, "period", "region"):
            remedy = f"{did_you_mean(name, panel.variables)}Its series: {listing(panel.variables)}."
            raise MissingSeriesError(f"{panel.name} has no series '{name}'.", remedy)
    if len(names) == 1 and names[0] in panel.variables and (words := panel.variables[names[0]].levels):
        raise InputError(f"{names[0]} is text, such as '{words[0]}'.", "Name a series of numbers.")


def _columns(
    variable: Variable, regions: Sequence[str], alone: bool, findings: list[Finding]
) -> Iterator[tuple[str, str, pd.Series]]:
    """Each region's name, caption and values."""
    if not variable.geography:
        yield variable.name, variable.name, variable.table.iloc[:, 0]
        return
    codes = geography.in_order(variable.table.columns, variable.geography)
    with located("--region"):
        chosen = [geography.find(region, codes, variable.geography) for region in regions]
    chosen = chosen or list(geography.areas(codes, variable.geography))
    if not regions and (totals := [code for code in codes if code not in set(chosen)]):
        text = f"Totals overlap the regions and are left out: {listing(totals)}. Test one with --region {totals[0]}."
        findings.append(Finding(text, "note"))
    for code in chosen:
        place = geography.display_name(code, variable.geography)
        names = (code, place) if alone else (f"{variable.name}[{code}]", f"{place}: {variable.name}")
        yield *names, variable.table[code]


def _calendar(seen: Array, frequency: Frequency) -> Array:
    """Every period at the data's own step. Weekends and holidays in daily data are not gaps; longer breaks are."""
    steps = np.diff(seen)
    if frequency == "daily" and len(steps):
        usual = int(np.median(steps))
        return np.union1d(seen, seen[:-1][steps > max(6, 1.5 * usual)] + usual)
    step = int(np.gcd.reduce(steps)) or 1
    if (seen[-1] - seen[0]) // step > periods.MAX_SPAN:
        cause = f"the periods span more than the limit of {periods.MAX_SPAN:,}."
        raise InputError(cause, "Number them 1, 2, 3, or write them as dates.")
    return np.arange(seen[0], seen[-1] + 1, step)
