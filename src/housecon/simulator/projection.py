"""Series past the end of their data: along a forecast that the vintage holds, then by a rule."""

import numpy as np

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.dataset import NATIONAL, Variable
from housecon.errors import InputError, listing, located
from housecon.simulator.paths import Paths
from housecon.simulator.scenario_spec import ByRegion, ProjectionRule, ScenarioSpec
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

OTHERS = "*"


def by_region(given: ByRegion, system: SimulationModel, name: str) -> Array:
    """A number, or a table of them by region, laid out as the variable is."""
    row = np.full(system.widths[name], np.nan if isinstance(given, dict) else given)
    if isinstance(given, dict):
        if name not in system.regional:
            raise InputError(f"{name} is national.", "Give it one number.")
        row[system.grid.positions(list(given))] = list(given.values())
    return row


def in_words(given: ByRegion) -> str:
    return listing(f"{v:g} in {r}" for r, v in given.items()) if isinstance(given, dict) else f"{given:g}"


def project(
    paths: Paths, system: SimulationModel, spec: ScenarioSpec, span: Span, notes: list[tuple[str, str]], *, solved: bool
) -> Paths:
    """``paths`` with each exogenous series carried on by its rule; with ``solved``, endogenous ones up to the start."""
    paths = paths.since(paths.origin)
    for name, read in system.read.items():
        endogenous = system.solved.get(name, np.zeros_like(read))
        key = name if name in spec.project or solved else OTHERS
        if key not in spec.project:
            continue
        columns, stop = (endogenous, span.first) if solved else (read & ~endogenous, span.last + system.lead(name) + 1)
        with located(f"project.{key}"):
            paths.arrays[name], after, how = carry_on(paths, system, name, spec.project[key], columns, stop)
        if after:
            text = f"After {after}{', up to the start,' * solved} {name} {how}."
            notes.append((kind_of(spec.project[key], system), spec.sourced(name, text)))
    return paths


def kind_of(rule: ProjectionRule, system: SimulationModel) -> str:
    return "forecast" if forecast_of(rule, system) else "projection"


def forecast_of(rule: ProjectionRule, system: SimulationModel) -> Variable | None:
    """What the rule follows, if the data have it: one of the vintage's forecasts, or any other series."""
    panel = system.grid.panel
    return panel.forecasts.get(rule.follow) or panel.variables.get(rule.follow) if rule.follow else None


def carry_on(
    paths: Paths, system: SimulationModel, name: str, rule: ProjectionRule, columns: Array, stop: int
) -> tuple[Array, str, str]:
    """A series projected to the period before ``stop``, with words for when its data end and for the rule used."""
    values, rows, forecast = paths.arrays[name][:, 0].copy(), stop - paths.origin, forecast_of(rule, system)
    later = system.grid.window(stop, max(system.grid.last, stop))
    after_span = later.variable(name, 0) if name in later.used else np.full((1, len(columns)), np.nan)
    ends, followed, ruled = set(), set(), False
    for column in np.flatnonzero(columns).tolist():
        known = np.flatnonzero(np.isfinite(values[:, column]))
        if not len(known) or (end := int(known[-1]) + 1) >= rows or not np.isnan(after_span[:, column]).all():
            continue
        ends.add(last := paths.origin + end - 1)
        if forecast and len(path := _along(forecast, rule, values[end - 1, column], last, system, name, column)):
            path = path[: rows - end]
            values[end : end + len(path), column], end = path, end + len(path)
            followed.add(last + len(path))
        if end < rows and rule.kind:
            values[end:rows, column] = _carried(rule, values[:end, column], rows - end, system, name, column)
            ruled = True

    def dates(found: set[int]) -> str:
        return listing(periods.label(period, system.grid.frequency) for period in sorted(found))

    steps = [_rule_in_words(rule, system.grid.frequency)] if ruled else []
    if forecast and followed:
        whose = f" ({forecast.forecast.rstrip('.')})" * bool(forecast.forecast)
        steps.insert(
            0, f"{'grows' if rule.link == 'ratio' else 'moves'} with {rule.follow}{whose} to {dates(followed)}"
        )
    return values[:, None], dates(ends) * bool(steps), ", and then ".join(steps)


def _along(
    forecast: Variable, rule: ProjectionRule, value: float, last: int, system: SimulationModel, name: str, column: int
) -> Array:
    """The path from ``value`` in period ``last``, for as long as the forecast runs without a gap."""
    grid, region = system.grid, system.regions(name)[column] if forecast.geography else NATIONAL
    if forecast.frequency != grid.frequency:
        raise InputError(f"{rule.follow} is {forecast.frequency}, not {grid.frequency}.", "Convert it in the manifest.")
    if region not in forecast.table or (forecast.geography and forecast.geography != grid.geography):
        raise InputError(f"{rule.follow} has no path for {system.cell(name, column)}.", "Follow one of the same areas.")
    known = forecast.table[region].dropna().loc[last:]
    if known.empty:
        return np.zeros(0)
    if known.index[0] != last:
        cause = f"{rule.follow} has no value in {periods.label(last, grid.frequency)}, when the data on {name} end."
        raise InputError(cause, "Add its history, so that the two can be linked.")
    path = known.to_numpy()[known.index == last + np.arange(len(known))]
    if rule.link == "change":
        return np.asarray(value + path[1:] - path[0])
    if (path <= 0).any() or value <= 0:
        raise InputError(f"{name} and {rule.follow} are not positive throughout.", 'Use link = "change".')
    return np.asarray(value * path[1:] / path[0])


def _carried(rule: ProjectionRule, past: Array, count: int, system: SimulationModel, name: str, column: int) -> Array:
    ahead = np.arange(1, count + 1)
    if rule.value is not None:
        return np.full(count, by_region(rule.value, system, name)[column])
    if rule.grow is not None:
        return np.asarray(past[-1] * (1 + rule.grow / 100) ** periods.in_years(ahead, _calendar(system)))
    needed = rule.mean or (rule.trend or 0) + 1
    recent = past[-needed:]
    if len(recent) < needed or np.isnan(recent).any() or (rule.trend and (recent[[0, -1]] <= 0).any()):
        cause = f"{system.cell(name, column)} does not end with {needed} {'positive ' * bool(rule.trend)}values."
        raise InputError(cause, "Use fewer periods, or another rule.")
    if rule.trend:
        return np.asarray(recent[-1] * (recent[-1] / recent[0]) ** (ahead / rule.trend))
    return np.full(count, recent.mean())


def _calendar(system: SimulationModel) -> periods.Frequency:
    """The frequency by which growth is counted: yearly rates, or rates per period if a year has no whole number."""
    return system.grid.frequency if system.grid.frequency in periods.PER_YEAR else "numbered"


def _rule_in_words(rule: ProjectionRule, frequency: periods.Frequency) -> str:
    units = periods.UNITS[frequency]
    if rule.value is not None:
        return f"is {in_words(rule.value)}"
    if rule.grow is not None:
        return f"grows by {rule.grow:g}% a {'year' if frequency in periods.PER_YEAR else units[:-1]}"
    if rule.trend:
        return f"grows at its mean rate over the last {rule.trend} {units}"
    return "is held at its last value" if rule.mean == 1 else f"is held at its mean over the last {rule.mean} {units}"
