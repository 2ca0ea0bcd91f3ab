"""The forecast from one origin: cut the data, fit the model again, and solve it.

`forecast_from` cuts the data first and passes on only what is left, so no mean, weight, projection rule or benchmark
can read a later figure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from housecon.api import generated
from housecon.api.splines import fit_with_splines
from housecon.arrays import Array
from housecon.blocks.catalogue import make_block
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.generated import GeneratedSeries, with_series
from housecon.data import periods
from housecon.data.dataset import Panel, Vintage
from housecon.data.vintage.past import Cutoff, as_of
from housecon.diagnostics import accuracy
from housecon.errors import InputError, NumericalError, listing, located
from housecon.estimators.fit import Fit
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.binding import bind
from housecon.language.model import Model
from housecon.language.panel_choice import series_names
from housecon.language.parameters import family_of
from housecon.language.rewriting import replace_calls, rewritten
from housecon.language.splines import cut_at
from housecon.language.system import System
from housecon.simulator import draws, experiment
from housecon.simulator.scenario import Scenario

FAN = (5, 25, 75, 95)
_OUT_OF_REACH = 50
"""A dummy dated after the origin is moved this many periods past the horizon, where no lead can reach it."""


@dataclass(frozen=True, eq=False)
class Task:
    """What is the same at every origin."""

    model: Model
    panel: Panel
    """The series that the model reads, not yet cut at any origin."""
    scenario: Scenario
    horizon: int
    frequency: periods.Frequency
    sources: Mapping[str, generated.Source]
    """The models behind its generated series, with their whole data."""
    evaluating: bool
    """Whether origins were named. If so, later dummies and others' forecasts would be hindsight, and are not used."""


@dataclass(frozen=True, eq=False)
class OriginForecast:
    origin: int
    table: pd.DataFrame
    """Columns: horizon, region, variable, forecast, the fan's percentiles and the benchmarks."""
    file: CoefficientFile
    assumptions: list[tuple[str, str]]
    caveats: list[Finding]
    exogenous: list[str]
    later_dates: list[str]
    """The dates after the origin at which a period dummy would have switched, and does not."""
    unidentified: list[str]
    """The coefficients that were set to zero, as the sample says nothing of them."""
    failed_draws: int
    ends: dict[str, int]
    """The last period of each dated series, as it stood at the origin."""


def _end(table: pd.DataFrame, regions: Sequence[str] = ()) -> int:
    """The last period that every region has reached: every one of ``regions`` if given, or else every one with data."""
    known, chosen = ~np.isnan(table.to_numpy(dtype=float)), [region in regions for region in table.columns.tolist()]
    known = known[:, chosen] if any(chosen) else known
    rows = len(known) - 1 - known[::-1].argmax(axis=0)
    return int(table.index[rows.min()])


def ends_of_data(model: Model, panel: Panel) -> dict[str, int]:
    """For each variable that has an estimated equation, in their order, the last period known in all its regions."""
    ends: dict[str, int] = {}
    for equation in (e for e in model.equations if e.simulated and e.solves in panel.variables):
        end = _end(panel.variables[equation.solves].table, equation.regions or model.spec.regions or ())
        ends[equation.solves] = min(end, ends.get(equation.solves, end))
    if not ends:
        remedy = 'Name each equation after the series that it determines, or give it solves = "NAME".'
        raise InputError("no equation determines a series of the data.", remedy, model.origin)
    return ends


def _open_ended(sample: str | None, model: Model, cutoff: Cutoff) -> str | None:
    """The sample with its end removed, so that it runs to the origin. A sample named in the model stays as it is."""
    if not sample or sample in model.spec.samples:
        return sample
    with located(f"{model.origin}, sample"):
        first, _ = periods.locate_span(sample, cutoff.frequency)
        if first is not None and first > cutoff.period:
            raise InputError(f"{sample} starts after the origin.", "Use a later origin, or start the sample sooner.")
    return None if first is None else f"{sample.partition(':')[0]}:"


def _model_at(model: Model, cutoff: Cutoff, horizon: int | None) -> tuple[Model, list[str]]:
    """The model as it could be written at the origin, and the dates of the dummies that it could not yet have.

    Those dates are moved past the ``horizon``; without one they stand. A spline loses its later knots, and so is flat
    after the origin.
    """
    later: list[str] = []
    free = {*model.parameters.words} - {*model.spec.coefficients.fixed}

    def postponed(function: str, date: str) -> str | None:
        ending = function == "until"
        if horizon is None or periods.locate(date, cutoff.frequency, end=ending) + ending <= cutoff.period:
            return None
        later.append(date)
        return f'{function}("{periods.label(cutoff.period + horizon + _OUT_OF_REACH, cutoff.frequency)}")'

    def at_origin(text: str, key: str) -> str | None:
        if key == "sample":
            return _open_ended(text, model, cutoff)
        text = cut_at(text, cutoff.period, cutoff.frequency, free)
        text = replace_calls(text, "since|during", partial(postponed, "since"))
        return replace_calls(text, "until", partial(postponed, "until"))

    past = rewritten(model, at_origin, sample=_open_ended(model.spec.sample, model, cutoff))
    return _zeroed(past, [name for name in _written(model) if name not in _written(past)]), later


def _written(model: Model) -> list[str]:
    return nodes.leaves((e.residual for e in (*model.long_run, *model.equations, *model.identities)), "coefficient")


def _zeroed(model: Model, names: Sequence[str]) -> Model:
    """The model with these coefficients fixed at zero."""
    if not names:
        return model
    declared = model.spec.coefficients.model_dump(exclude_defaults=True)
    declared["fixed"] = declared.get("fixed", {}) | dict.fromkeys(names, 0.0)
    priors = model.spec.model_dump(include={"priors"}, exclude_defaults=True).get("priors", {})
    priors = {name: prior for name, prior in priors.items() if name not in names and family_of(name) not in names}
    return model.changed(coefficients=declared, priors=priors)


def _unidentified(model: Model, panel: Panel) -> list[str]:
    """The parameters of dummies for later events, and any others whose terms are zero throughout the sample.

    A dummy that has yet to end is not zero, but repeats another term.
    """
    system = System(bind(model, panel, equations=(*model.long_run, *model.equations)))
    grid, theta, unended, blocks = system.binding.grid, system.start(), set[int](), []
    with np.errstate(all="ignore"):
        jacobians = system.jacobians(np.where(theta, theta, 0.1))
    for columns, slopes, jacobian in zip(system.columns, system.slopes, jacobians, strict=True):
        blocks.append(np.zeros((len(jacobian), len(theta))))
        blocks[-1][:, columns] = jacobian
        for column, slope in zip(columns.tolist(), slopes, strict=True):
            ends = [text for text, end in nodes.leaves([slope], "period") if end]
            if any(periods.locate(text, grid.frequency, end=True) >= grid.last for text in ends):
                unended.add(column)
    design = np.vstack(blocks)
    used = (design != 0).any(axis=0)
    for column in sorted(unended, reverse=True) if np.isfinite(design).all() else ():
        if used[column]:
            used[column] = False
            own, others = design[:, column], design[:, used] / np.linalg.norm(design[:, used], axis=0)
            used[column] = np.linalg.norm(own - others @ np.linalg.lstsq(others, own)[0]) > 1e-9 * np.linalg.norm(own)
    return [name for name, needed in zip(system.names, used, strict=True) if not needed]


def _fit(model: Model, panel: Panel) -> tuple[Fit, list[str]]:
    try:
        return fit_with_splines(model, panel), []
    except (InputError, NumericalError):
        if not (unidentified := _unidentified(model, panel)):
            raise
    knots = nodes.leaves(model.scope.splines, "coefficient")
    if empty_knots := [name for name in unidentified if family_of(name) in knots]:
        cause = f"the data up to the origin say nothing of the spline's {listing(empty_knots)}."
        raise InputError(cause, "Remove those knots, or use another origin.", model.origin)
    return fit_with_splines(_zeroed(model, unidentified), panel), unidentified


def _generated(source: generated.Source, cutoff: Cutoff, frequency: periods.Frequency) -> GeneratedSeries:
    """The series as its own model would have estimated it at the origin."""
    names = [name for name in dict.fromkeys(series_names(source.model)) if name in source.panel.variables]
    panel = as_of(source.panel, names, cutoff)
    own = generated.frequency_of(source.model, panel) or frequency
    end = max(int(variable.table.index[-1]) for variable in panel.variables.values() if variable.frequency == own)
    model, _ = _model_at(source.model, Cutoff(end, own), 0)
    return generated.series(source, _fit(model, panel)[0], frequency)


def _spanning(scenario: Scenario, first: int, last: int, frequency: periods.Frequency, **keys: Any) -> Scenario:
    period = f"{periods.label(first, frequency)}:{periods.label(last, frequency)}"
    return replace(scenario, spec=scenario.spec.model_copy(update={"period": period, **keys}))


def _table(outcome: experiment.ExperimentResult, sample_start: int) -> pd.DataFrame:
    system, blocks, horizon = outcome.system, [], len(outcome.span.periods)
    history = range(system.grid.first, outcome.span.first)
    fan = [experiment.PERCENTILES.index(percentile) for percentile in FAN]
    names = outcome.experiment.shown or system.solved
    for name in (name for name in names if name in system.solved):
        path, past = outcome.paths(name)[1], outcome.actual(name, history)
        bands = np.full((len(fan), *path.shape), np.nan)
        if name in outcome.bands:
            bands = outcome.bands[name][experiment.BANDS.index("scenario"), fan]
        for column in np.flatnonzero(system.solved[name]).tolist():
            blocks.append(
                {
                    "horizon": np.arange(1, horizon + 1),
                    "region": np.full(horizon, system.regions(name)[column], dtype=object),
                    "variable": np.full(horizon, name, dtype=object),
                    "forecast": path[:, column],
                    **{f"p{percentile}": band[:, column] for percentile, band in zip(FAN, bands, strict=True)},
                    "no_change": accuracy.no_change(past[:, column], horizon),
                    "ar4": accuracy.autoregression(past[:, column], horizon, sample_start - history.start),
                }
            )
    if not blocks:
        raise InputError("it names no variable that the model determines.", "Add one, or remove the key.", "show")
    return pd.DataFrame({key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]})


def _forecast(task: Task, origin: int) -> OriginForecast:
    """Fit and solve the model. ``task.panel`` must already be cut at the origin."""
    model, later = _model_at(task.model, Cutoff(origin, task.frequency), task.horizon if task.evaluating else None)
    fit, unidentified = _fit(model, task.panel)
    leading = next(iter(ends_of_data(task.model, task.panel)))  # so that any series that stops short is solved
    scenario = _spanning(task.scenario, origin + 1, origin + task.horizon, task.frequency, start_after=leading)
    vintage = Vintage(task.panel.name, (task.panel,))
    outcome = experiment.run({model.origin: fit.file}, vintage, scenario, make_block=make_block)
    system, spec = outcome.system, scenario.spec
    caveats = draws.caveats(system, spec.uncertainty) if spec.draws else []
    caveats += task.panel.caveats(model.spec.generated)
    return OriginForecast(
        origin,
        _table(outcome, fit.binding.grid.first),
        fit.file,
        outcome.experiment.assumptions,
        [*(finding for finding in fit.findings if finding.level == "warning" and not later), *caveats],
        [n for n in system.read if n not in system.solved and n in task.panel.variables],
        later,
        unidentified,
        outcome.failed_draws,
        {n: _end(v.table) for n, v in task.panel.variables.items() if periods.is_dated(v.frequency)},
    )


def forecast_from(task: Task, origin: int) -> OriginForecast:
    cutoff = Cutoff(origin, task.frequency)
    with located(f"origin {cutoff}"):
        series = {}
        for name, source in task.sources.items():
            with located(f"generated.{name}"):
                series[name] = _generated(source, cutoff, task.frequency)
        panel = with_series(as_of(task.panel, task.panel.variables, cutoff), series)
        panel = replace(panel, forecasts=task.panel.forecasts)
        return _forecast(replace(task, panel=panel, sources={}), origin)


def outturns(task: Task, last: OriginForecast, first: int) -> Mapping[tuple[str, str], pd.Series]:
    """What happened from ``first`` on, by variable and region, with the series that only identities supply."""
    stop = last.origin + task.horizon
    scenario = _spanning(task.scenario, last.origin + 1, stop, task.frequency, residuals=[], change=[], add_factor=[])
    whole = experiment.Experiment(
        {task.model.origin: last.file}, Vintage(task.panel.name, (task.panel,)), scenario, make_block
    )
    span = range(max(first, whole.observed.origin), stop + 1)
    found: dict[tuple[str, str], pd.Series] = {}
    for name in last.table["variable"].unique():
        values: Array = whole.observed.over(name, span)[:, 0]
        found |= {(name, r): pd.Series(values[:, c], span) for c, r in enumerate(whole.system.regions(name))}
    return found
