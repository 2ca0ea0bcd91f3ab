"""``housecon forecast``."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from housecon.api import generated, methods
from housecon.api.data import Data, as_vintage
from housecon.api.result import Result, remembers_inputs
from housecon.blocks.catalogue import make_block
from housecon.coefficients.file import CoefficientFile
from housecon.data import periods
from housecon.data.dataset import Panel, Vintage
from housecon.errors import InputError, listing, located
from housecon.findings import Background, Decisive, Finding, ProxyWarning
from housecon.language import nodes
from housecon.language.grid import Grid, first_period
from housecon.language.model import Model, load_model
from housecon.language.panel_choice import panel_for, series_names
from housecon.language.rewriting import with_trend_from
from housecon.parallel import map_pieces
from housecon.report.forecast import ForecastTables, forecast_page
from housecon.report.page import Page
from housecon.simulator.scenario import Scenario, load_scenario
from housecon.simulator.scenario_spec import MAX_PERIODS
from housecon.workflow.origins import OriginForecast, Task, ends_of_data, forecast_from, outturns
from housecon.workflow.scoring import score

DRAWS = 1000
_COLUMNS = ["origin", "horizon", "period", "region", "variable", "forecast", "actual", "p5", "p25", "p75", "p95"]


class Forecast(Result):
    """Forecasts from one or more origins, and how they did against what happened.

    Examples
    --------
    >>> result = housecon.forecast("current/prices", "demo/data", horizon=4, origins="2015:")  # doctest: +SKIP
    >>> result.pooled_accuracy.query("variable == 'hp' and benchmark == 'ar4'")  # doctest: +SKIP
    """

    _command = "forecast"

    def __init__(self, tables: ForecastTables) -> None:
        self._tables = tables

    @property
    def forecasts(self) -> pd.DataFrame:
        """Columns: origin, horizon, period, region, variable, forecast, actual, percentiles and the benchmarks."""
        return self._tables.forecasts.copy()

    @property
    def accuracy(self) -> pd.DataFrame:
        """By variable, region, horizon and benchmark: both RMSEs, their ratio, its p-value and the 90% fan's coverage.

        Errors are in the variable's units. The columns that start ``log_`` are for errors in its log.
        """
        return self._tables.accuracy.copy()

    @property
    def pooled_accuracy(self) -> pd.DataFrame:
        """`accuracy` over all regions together."""
        return self._tables.pooled.copy()

    def _make_page(self) -> Page:
        return forecast_page(self._tables)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        tables = self._tables
        return {
            "forecasts.csv": tables.forecasts,
            "accuracy.csv": tables.accuracy,
            "pooled_accuracy.csv": tables.pooled,
        }


def _anchored(model: Model, panel: Panel, frequency: periods.Frequency | None) -> Model:
    """The model with ``trend()`` counted as `estimate` counts it, from the first period of all the data."""
    if not frequency or not periods.is_dated(frequency) or (first := first_period(panel, frequency)) is None:
        return model
    return with_trend_from(model, periods.label(first, frequency))


def _followed(scenario: Scenario) -> list[str]:
    rules = (*scenario.spec.project.values(), *scenario.spec.impose.values())
    return list(dict.fromkeys(rule.follow for rule in rules if rule and rule.follow))


def _task(model: Model, vintage: Vintage, scenario: Scenario, horizon: int, *, evaluating: bool) -> Task:
    """Build the `Task`, with only the series that the model reads, and a projection rule for each unsolved one."""
    panel, sources = panel_for(model, vintage), generated.sources(model, vintage)
    read = model.variables(equation.residual for equation in (*model.long_run, *model.equations))
    with located(model.origin):
        grid = Grid(model, panel, [nodes.variable(name) for name in read if name not in sources])
    if methods.family_name(model) != "regression" or not grid.dated:
        remedy = "Use a least-squares or instrumental model on data with a column called period, or use `predict`."
        raise InputError("only equations in time series can be forecast.", remedy, model.origin)
    with located(f"{model.origin}, blocks"):
        blocks = [make_block(kind, table) for kind, table in model.spec.blocks.items()]
    read = [*series_names(model), *(name for b in blocks for name in (*b.reads, *b.recalls, *b.writes))]
    names = [name for name in dict.fromkeys(read) if name in panel.variables]
    model, paths = _anchored(model, panel, grid.frequency), {**panel.variables, **panel.forecasts}
    for name, source in sources.items():
        frequency = generated.frequency_of(source.model, source.panel)
        sources[name] = replace(source, model=_anchored(source.model, source.panel, frequency))
    followed = {name: paths[name] for name in _followed(scenario) if name in paths and not evaluating}
    panel = replace(panel, variables={name: panel.variables[name] for name in names}, helpers={}, forecasts=followed)
    spec = scenario.spec
    configured = scenario.with_settings(
        project={"*": spec.project.get("*", "hold")},
        static=False,
        draws=spec.draws if "draws" in spec.model_fields_set else DRAWS,
    )
    unwanted = {"horizon": None, "backtest": None, "headline": spec.headline if spec.show else None}
    configured = replace(configured, spec=configured.spec.model_copy(update=unwanted))
    return Task(model, panel, configured, horizon, grid.frequency, sources, evaluating)


def _origins(text: str | None, task: Task, end: int) -> range:
    if text is None:
        return range(end, end + 1)
    with located("origins"):
        first, last = periods.locate_span(text if ":" in text else f"{text}:{text}", task.frequency)
        if first is None:
            raise InputError(f"'{text}' has no first origin.", "Write FIRST:LAST, or FIRST: for every origin from it.")
        if max(first, last or first) > end:
            cause = f"'{text}' goes past the end of the data, which is {periods.label(end, task.frequency)}."
            raise InputError(cause, "End it sooner, or write FIRST: for every origin from it.")
        if end - first > MAX_PERIODS:
            raise InputError(f"'{text}' is past the limit of {MAX_PERIODS:,} periods back.", "Start it later.")
    origins = range(first, (end if last is None else last) + 1)
    if first < end and any(s.spec.change or s.spec.add_factor or s.spec.target for s in task.scenario.lineage):
        raise InputError(
            "its changes, add factors or targets could bring later events into a forecast from a past origin.",
            "Keep only its [project] rules, or leave out --origins. To replay history on given paths, use `simulate`.",
            task.scenario.origin,
        )
    return origins


def _joined(found: Sequence[OriginForecast], actual: pd.DataFrame, frequency: periods.Frequency) -> pd.DataFrame:
    table = pd.concat([each.table.assign(origin=each.origin) for each in found], ignore_index=True)
    table = table.assign(period=table["origin"] + table["horizon"])
    table = table.merge(actual, how="left", on=["variable", "region", "period"])
    labelled = table.assign(**{key: periods.labels(table[key].to_numpy(), frequency) for key in ("origin", "period")})
    return labelled[[*_COLUMNS, "no_change", "ar4"]]


def _with_all_proxies(file: CoefficientFile, task: Task) -> CoefficientFile:
    """Add the proxies that begin after the cut at the origin: the fit did not read them, but the outturns do."""
    whole = {name: variable.proxy for name, variable in task.panel.variables.items() if variable.proxy}
    proxies = file.provenance.proxies | whole | task.model.spec.proxies
    return file.model_copy(update={"provenance": file.provenance.model_copy(update={"proxies": proxies})})


def _hindsight(task: Task) -> Iterator[Finding]:
    """What a forecast from a past origin knows that a forecaster at the time did not."""
    yield Background(
        "Past origins use today's vintage, cut at each origin. A forecaster at the time had figures that came out late"
        " and were later revised, and would probably have done worse."
    )
    if task.model.spec.priors:
        yield Finding("The priors are the same at every origin. Any that was published after an origin is hindsight.")
    if rules := [name for name, rule in task.scenario.spec.project.items() if rule.kind in ("grow", "value")]:
        yield Finding(
            f"The scenario's numbers for {listing(rules)} are the same at every origin, and may be hindsight."
        )
    if task.sources:
        yield Finding(f"The model behind {listing(task.sources)} is estimated again at each origin.", "note")
    text = "The model's form and any imposed coefficients are the same at every origin. If they were chosen on later"
    yield Finding(f"{text} data, the record flatters it.", "note")


def _stale(task: Task, found: OriginForecast) -> dict[str, str]:
    """The last period of each series that stops before the origin."""
    return {name: periods.label(end, task.frequency) for name, end in found.ends.items() if end < found.origin}


def _cautions(task: Task, found: Sequence[OriginForecast]) -> Iterator[Finding]:
    def label(period: int) -> str:
        return periods.label(period, task.frequency)

    last, spec = found[-1], task.scenario.spec
    if at := [each for each in found if each.unidentified]:
        yield Finding(
            f"The data up to {label(at[-1].origin)} say nothing of {listing(at[-1].unidentified)}, as its term is zero"
            " throughout or repeats another. It is taken as zero in every forecast from that origin or before."
        )
    if dates := sorted({date for each in found for date in each.later_dates}):
        text = f"The dummies dated {listing(dates)} do not switch in a forecast from an earlier origin."
        yield Finding(text, "warning" if last.later_dates else "note")
    if unfollowed := [name for name in _followed(task.scenario) if name not in task.panel.forecasts]:
        why = "are not used with --origins, as they could know later events" if task.evaluating else "are not given"
        yield Finding(f"The paths that the scenario follows ({listing(unfollowed)}) {why}.")
    knots = dict.fromkeys(knot for spline in task.model.scope.splines.values() for knot in spline.knots)
    if later := [knot for knot in knots if periods.locate(knot, task.frequency) > found[0].origin]:
        yield Finding(
            f"A spline is flat after the origin. The knots at {listing(later)} are left out at the origins before them,"
            " or moved back to an origin that is at least half way there."
        )
    if stale := [f"{name} ({end})" for name, end in _stale(task, last).items()]:
        yield Decisive(
            f"The data stop before the origin {label(last.origin)} for {listing(stale)}. The gap is filled by the"
            " model or by projection, and the fans take it as known."
        )
    if exogenous := [name for name in last.exogenous if name in last.ends]:
        held = [name for name in exogenous if spec.project.get(name, spec.project["*"]).mean == 1]
        how = f" Held at the last value: {listing(held)}. A scenario's [project] rules can change that." * bool(held)
        fans = ", so the fans leave out that uncertainty and are too narrow" * bool(spec.draws)
        yield Finding(f"The model takes the future of {listing(exogenous)} as given{fans}.{how}")
    if failed := max(each.failed_draws for each in found):
        yield Finding(f"Up to {failed:,} of {spec.draws:,} draws have no solution, and are left out of the fans.")
    if spec.models:
        yield Finding("The scenario's `models` are not used: only the model that was named is solved.")
    yield from last.caveats
    yield from task.panel.caveats(task.panel.variables)
    yield from (ProxyWarning.of(name, text) for name, text in task.model.spec.proxies.items())
    yield from (Finding(" ".join(note.split()), "note") for note in (*task.model.spec.notes, *spec.notes))


@remembers_inputs
def forecast(
    model: str | Path | Mapping[str, Any],
    data: Data,
    *,
    horizon: int,
    files: str | Path | None = None,
    origins: str | None = None,
    scenario: str | Path | Mapping[str, Any] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Forecast:
    """Forecast from the end of the data, or from past origins to see how well the model would have done.

    At each origin the data are cut, the model is estimated again, and it is solved with zero residuals.

    Parameters
    ----------
    model : str, Path or dict
        A model file, a shipped name, or a dictionary with a model file's keys. Its sample keeps its start and runs to
        the origin.
    data : str, Path, DataFrame or the result of `load_data`
        A manifest, a publisher's file or a plain table.
    horizon : int
        How many periods ahead.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    origins : str, optional
        The last periods that the forecasts may see, as ``"2010Q1:2019Q4"``, or ``"2010Q1:"`` to the end of the data.
        By default the one origin is the end of the data for the first equation's variable.
    scenario : str, Path or dict, optional
        Its ``[project]`` rules carry on the exogenous series, which are otherwise held. It may make changes only to a
        forecast from the end of the data.
    draws, seed : int, optional
        Of the fans: by default the scenario's, or else 1,000 draws from seed 0. With no draws there is no fan.
    executor : Executor, optional
        A pool of processes that share out the origins. The numbers are the same without one.

    Returns
    -------
    Forecast
        With ``forecasts``, ``accuracy`` and ``pooled_accuracy``.

    Examples
    --------
    >>> result = housecon.forecast("current/prices", "demo/data", horizon=8)  # doctest: +SKIP
    >>> result.forecasts.query("variable == 'hp' and region == 'GL'")  # doctest: +SKIP
    """
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or not 0 < horizon <= MAX_PERIODS:
        remedy = f"Give a whole number from 1 to {MAX_PERIODS:,}."
        raise InputError(f"{horizon!r} is not a number of periods ahead.", remedy, "horizon")
    loaded, configured = load_model(model), load_scenario(scenario).with_settings(draws=draws, seed=seed)
    methods.family_name(loaded)
    vintage = as_vintage(data, files, models=[loaded, *generated.source_models(loaded).values()])
    task = _task(loaded, vintage, configured, int(horizon), evaluating=origins is not None)
    end, *_ = ends_of_data(loaded, task.panel).values()
    chosen = _origins(None if origins is None else str(origins), task, end)
    found = map_pieces(partial(forecast_from, task), chosen, executor, "Forecasting from each origin")

    last = found[-1]
    series = outturns(task, last, min(chosen[0], last.origin - max(3 * task.horizon, 12)))
    actual = pd.concat(series, names=["variable", "region", "period"]).rename("actual").reset_index()
    forecasts = _joined(found, actual, task.frequency)
    names = [configured.spec.headline, *(equation.solves for equation in loaded.equations), *forecasts["variable"]]
    findings = [*(_hindsight(task) if chosen[0] < end else ()), *_cautions(task, found)]
    if not np.isfinite(forecasts.loc[forecasts["actual"].notna(), "ar4"]).all():
        findings.append(Finding("At some origins there are too few data for the AR(4), whose rows leave them out."))
    accuracy, pooled = score(forecasts)
    return Forecast(
        ForecastTables(
            forecasts=forecasts,
            accuracy=accuracy,
            pooled=pooled,
            history=actual,
            origin=last.origin,
            headline=next(name for name in names if name in set(last.table["variable"])),
            file=_with_all_proxies(last.file, task),
            title=loaded.title,
            assumptions=[text for _, text in last.assumptions],
            findings=findings,
            draws=task.scenario.spec.draws,
            seed=task.scenario.spec.seed,
            stale=_stale(task, last),
        )
    )
