"""What a simulation found, in sentences."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from housecon.data import geography, periods
from housecon.errors import did_you_mean, listing
from housecon.findings import Decisive, Finding, ProxyWarning
from housecon.language.parameters import family_of
from housecon.report import simulation_basis
from housecon.report.page import show
from housecon.simulator import draws, residuals, targets
from housecon.simulator.changes import within
from housecon.simulator.experiment import BANDS, ExperimentResult
from housecon.simulator.scenario_spec import Spell

_VERBS = {"multiply": "multiplied by", "add": "changed by", "set": "set to"}


def meaning(outcome: ExperimentResult, name: str, *, with_units: bool = True) -> str:
    """A variable's label, with its units in brackets so that it can stand in a sentence; or else its name."""
    labels = (file.resolved.spec.labels.get(name) for file in outcome.system.files.values())
    what, _, units = next(filter(None, labels), name).rstrip(".").partition(", ")
    return f"{what} ({units})" if units and with_units else what


def place(outcome: ExperimentResult, name: str, column: int) -> str:
    return geography.display_name(outcome.system.regions(name)[column], outcome.system.grid.geography)


def columns(outcome: ExperimentResult, name: str) -> list[int]:
    return [int(column) for column in np.flatnonzero(outcome.system.read[name])]


def in_percent(outcome: ExperimentResult, name: str) -> bool:
    """Whether effects can be given in per cent, which needs the baseline and the scenario to be positive throughout."""
    return bool((outcome.paths(name)[..., columns(outcome, name)] > 0).all())


def rough(number: float) -> str:
    return show(number) if abs(number) >= 1000 else f"{float(f'{number:.3g}'):g}"


def _gap(outcome: ExperimentResult, name: str, row: int, column: int) -> str:
    """The size of an effect, without its sign."""
    gap, percent = (abs(outcome.difference(name, percent=p)[row, column]) for p in (False, True))
    return rough(gap) + f" ({percent:{',.1f' if percent >= 1 else '.2g'}}%)" * in_percent(outcome, name)


def _move(outcome: ExperimentResult, name: str, row: int, column: int) -> str:
    if not outcome.moved(name)[row, column]:
        return "nil"
    return f"a {'rise' if outcome.difference(name)[row, column] > 0 else 'fall'} of {_gap(outcome, name, row, column)}"


def _band(outcome: ExperimentResult, name: str, path: str, row: int, column: int, what: str = "it") -> str:
    if name not in outcome.bands:
        return ""
    low, high = outcome.bands[name][BANDS.index(path), ::4, row, column]
    if np.isnan([low, high]).any():
        return ""
    words = rough if path == "difference" else show
    return f" Nine draws in ten put {what} between {words(low)} and {words(high)}."


def _answer(outcome: ExperimentResult, name: str) -> Iterator[str]:
    """Describe the last period, or the peak of a faded effect, in the region that is highest or moves most."""
    span, kept, (baseline, scenario) = outcome.span, columns(outcome, name), outcome.paths(name)
    gaps, what = outcome.difference(name, percent=in_percent(outcome, name)), meaning(outcome, name)
    ranks = np.nan_to_num(abs(gaps) if outcome.changed else baseline)
    sizes = np.nan_to_num([ranks, abs(scenario - baseline)])[..., kept].max(axis=2)
    row = int(sizes[0].argmax()) if (sizes.max(axis=1) > 1.25 * sizes[:, -1]).all() else -1
    least, most = min(kept, key=lambda c: ranks[row, c]), max(kept, key=lambda c: ranks[row, c])
    where, elsewhere = (f" in {place(outcome, name, c)}" * (name in outcome.system.regional) for c in (most, least))
    when, end = ("period " * (span.frequency == "numbered") + span.label(span.periods[r]) for r in (row, -1))
    if not outcome.changed:
        lowest = f" The lowest is {show(baseline[-1, least])},{elsewhere}." * (least != most)
        band = _band(outcome, name, "baseline", -1, most)
        highest = ", the highest" * bool(lowest)
        yield f"For {end} the model puts {what} at {show(baseline[-1, most])}{where}{highest}.{band}{lowest}"
    elif not outcome.moves(name):
        yield f"The scenario makes no difference to {what} in {span}."
    else:
        opening = f"At its peak, in {when}," if row >= 0 else f"By {when}"
        yield (
            f"{opening} the scenario {'raises' if gaps[row, most] > 0 else 'reduces'} {what}{where} by "
            f"{_gap(outcome, name, row, most)}: {show(scenario[row, most])} against {show(baseline[row, most])} in the "
            f"baseline.{_band(outcome, name, 'difference', row, most, 'the difference')}"
            + f" That is the most of any region; the least is {_move(outcome, name, row, least)}{elsewhere}."
            * (least != most)
            + f" By {end} the effect{where} is {_move(outcome, name, -1, most)}." * (row >= 0)
        )


def _spell(outcome: ExperimentResult, spell: Spell) -> str:
    span, inside = outcome.span, within(spell, outcome.span)
    when = f"from {span.label(inside[0])} to {span.label(inside[-1])}" if inside else f"outside {span}"
    return f"in {listing(spell.regions)} {when}" if spell.regions else when


def changes(outcome: ExperimentResult) -> list[str]:
    found = []
    for scenario in outcome.experiment.scenario.lineage:
        rows: list[tuple[str, str, Any, Spell]]
        rows = [(c.variable, _VERBS[c.operation], getattr(c, c.operation), c) for c in scenario.spec.change]
        rows += [(f"The right side of {a.equation}", _VERBS["add"], a.add, a) for a in scenario.spec.add_factor]
        base = ", in the baseline too" * (scenario is not outcome.experiment.scenario)
        for what, verb, given, spell in rows:
            amount = f"its {given} values" if isinstance(given, str) else listing(f"{v:,.8g}" for v in np.ravel(given))
            found.append(f"{what} is {verb} {amount} {_spell(outcome, spell)}{base}.")
    return found


def _targets(outcome: ExperimentResult) -> Iterator[Finding]:
    span = outcome.span
    for target, amount in zip(outcome.experiment.scenario.spec.target, outcome.amounts, strict=True):
        name, (row, column) = target.instrument, targets.target_cell(target, outcome.experiment.solver)
        change, size = amount - (target.how == "multiply"), ""
        if target.how == "multiply":
            gaps = outcome.difference(name)[np.array(within(target, span)) - span.first][:, outcome.system.summed(name)]
            mean, unit = gaps.sum(axis=1).mean(), periods.UNITS[span.frequency][:-1]
            size = f" That is {rough(abs(mean))} {'more' if mean > 0 else 'less'} in the average {unit}"
            size += ", summed over regions." if name in outcome.system.regional else "."
        where = f" in {place(outcome, target.variable, column)}" * bool(target.region)
        value = show(outcome.paths(target.variable)[1, row, column]) if target.relative else f"{target.value:,g}"
        yield Finding(
            f"To bring {meaning(outcome, target.variable)}{where} to {value} in "
            f"{span.label(span.first + row)}, against {show(outcome.paths(target.variable)[0, row, column])} in the "
            f"baseline, takes a {'rise' if change > 0 else 'fall'} of "
            f"{f'{rough(100 * abs(change))}%' if size else rough(abs(change))} in {meaning(outcome, name)} "
            f"{_spell(outcome, target)}.{size}"
            + _band(outcome, target.variable, "scenario", row, column, "the outcome"),
            "answer",
        )


def _backtest(outcome: ExperimentResult, name: str, errors: pd.DataFrame) -> Iterator[Finding]:
    """How the headline variable fares against no change, and which other variables lose to it."""
    if any(entry.track for entry in outcome.experiment.scenario.spec.residuals):
        return
    compared = errors.dropna(subset=["rmse", "no_change_rmse"])
    squares = (compared[["rmse", "no_change_rmse"]].astype(float) ** 2).groupby(compared.variable, sort=False).mean()
    rows = compared[compared.variable == name]
    if (rows.rmse > 1e-9 * rows.no_change_rmse).any():
        model, naive = np.sqrt(squares.loc[name])
        closer = (rows.rmse < rows.no_change_rmse).sum()
        regions = f" The model is closer in {closer} of {len(rows)} regions." * (len(rows) > 1)
        imposed = [n for n in outcome.experiment.scenario.spec.imposed if n in outcome.system.grid.used]
        given = f", with {listing(imposed)}," * bool(imposed)
        if np.isclose(model, naive, rtol=1e-9, atol=0):
            verdict = "The model did no better than no change, although it"
        else:
            verdict = "The model did better, but it" if model < naive else "No change did better, although the model"
        yield Finding(
            f"Where there are data, the model misses {meaning(outcome, name)} by {rough(model)} (root mean square), "
            f"and a forecast of no change by {rough(naive)}.{regions} {verdict} was given the actual exogenous "
            f"series{given} and may have been fitted to the same periods.",
            "note" if outcome.changed else "answer" if model < naive * (1 - 1e-9) else "warning",
        )
    rounding = {other: (1e-9 * np.nanmax(abs(outcome.paths(other)))) ** 2 for other in squares.index}
    lost = [n for n, model, naive in squares.itertuples() if n != name and model > naive * (1 + 1e-9) + rounding[n]]
    if lost:
        text = f"A forecast of no change did better than the model for {listing(lost)}: see Back-test."
        yield Finding(text, "note" if outcome.changed else "warning")


def _warnings(outcome: ExperimentResult) -> Iterator[str]:
    experiment, system, span = outcome.experiment, outcome.system, outcome.span
    spec = experiment.scenario.spec
    for kind in ("change", "add_factor"):
        for number, spell in enumerate(getattr(spec, kind), 1):
            if not within(spell, span):
                yield f"The scenario's {kind.replace('_', ' ')} {number} falls outside {span}, and has no effect."
            elif span.of(spell).start < span.first:
                yield f"The scenario's {kind.replace('_', ' ')} {number} starts before {span}; only the rest applies."
    yield from dict.fromkeys([*outcome.baseline.warnings, *outcome.scenario.warnings])
    dated = (step.value for r in system.relations for step in r.equation.steps if step.op == "dated")
    later = {name for name, text, lag in dated if periods.locate(text, span.frequency) - lag in span.periods}
    if stale := sorted(later & {*system.solved, *(change.variable for change in spec.change)}):
        yield f"value_in() reads {listing(stale)} from the data, at a date for which the simulation has another value."
    if 0 < spec.draws < 200:
        yield f"With only {spec.draws} draws the bands are rough. Use 1,000 for results that others will see."
    if outcome.failed_draws:
        yield f"{outcome.failed_draws:,} of {spec.draws:,} draws have no solution, so the bands are too narrow."
    named = {relation for entry in spec.residuals for name in entry.equations or () for relation in system.named(name)}
    known_gaps = named | {anchor.relation for anchor in experiment.add_factor_rules}
    if broken := [
        r.equation.name for r in residuals.violated_identities(system, span, experiment.data) if r not in known_gaps
    ]:
        yield f"The data do not satisfy the identities for {listing(broken)}, so the solution departs from them."
    cells = [system.cell(n, c) for n, own in system.solved.items() for c in columns(outcome, n) if not own[c]]
    if cells:
        yield f"No equation determines {listing(cells)}, so the data stand in, whatever the other regions do."
    for part in system.parts:
        solved = {r.variable for r in system.relations if r.part is not part} & part.grid.model.scope.definitions.keys()
        if solved:
            yield f"{part.name} uses its own definition of {listing(sorted(solved))}, not what another file solves."
    known = {"*", *system.widths, *system.grid.panel.variables}
    for key in (key for key in spec.project if key not in known):
        yield f"The rule for '{key}' is unused: no series has that name. {did_you_mean(key, known)}".strip()
    for file in system.files.values():
        yield from file.warnings


def _decisive(outcome: ExperimentResult) -> Iterator[str]:
    """Signs that the answer is not what it seems."""
    experiment, system, span = outcome.experiment, outcome.system, outcome.span
    for name, file in system.files.items():
        if file.provenance.synthetic and not system.grid.panel.synthetic:
            yield f"The coefficients of {name} were estimated on synthetic data."
    for name, read in system.read.items():
        data, below = experiment.data.arrays[name][..., read], (outcome.paths(name) < 0).any(axis=0) & read
        if below.any() and (data > 0).any() and not (data < 0).any():
            row, column = np.argwhere(below)[0].tolist()
            yield f"{system.cell(name, column)} turns negative in {span.label(span.first + row)}; its data never are."
    if explosive := [name for name in system.solved if outcome.explodes(name)]:
        yield f"The solution looks explosive: {listing(explosive)} grew more than a thousandfold, faster and faster."


def caveats(outcome: ExperimentResult) -> list[Finding]:
    """The warnings and notes that were attached to the data as they were read."""
    return outcome.system.grid.panel.caveats(outcome.system.grid.used)


def _proxies(outcome: ExperimentResult) -> Iterator[ProxyWarning]:
    """The proxies that the coefficient files declare, except where the data already give the same reason."""
    reasons = {series: variable.proxy for series, variable in outcome.system.grid.used.items()}
    for file in outcome.system.files.values():
        proxies = {**file.provenance.proxies, **file.resolved.spec.proxies}
        yield from (ProxyWarning.of(series, why) for series, why in proxies.items() if reasons.get(series) != why)


def findings(
    outcome: ExperimentResult, shown: Sequence[str], errors: pd.DataFrame, assumed: pd.DataFrame
) -> list[Finding]:
    system, spec = outcome.system, outcome.experiment.scenario.spec
    regional = [name for name in shown if name in system.regional and outcome.moves(name)]
    answered = [shown[0]] * (shown[0] not in [target.variable for target in spec.target]) + regional[:1]
    found = [*_targets(outcome), *(Finding(text, "answer") for name in answered for text in _answer(outcome, name))]
    found[1:1] = simulation_basis.start(outcome, shown[0], meaning(outcome, shown[0]))
    tested = _backtest(outcome, shown[0], errors)
    found = [*tested, *found] if spec.backtest else [*found, *tested]
    found += map(Decisive, [*_decisive(outcome), *(" ".join(text.split()) for text in spec.warnings)])
    found += simulation_basis.limits(outcome)
    found += simulation_basis.forecasts(outcome)
    found += _proxies(outcome)
    found += [*map(Finding, _warnings(outcome)), *(f for f in caveats(outcome) if f.level != "note")]
    found += draws.caveats(system, spec.uncertainty) if spec.draws else []
    valued = {key for file in system.files.values() for name in file.values for key in (name, family_of(name))}
    if unused := [key for key in spec.assume if key in valued or key in system.grid.used]:
        text = (
            f"The data or the files have their own values of {listing(unused, 40)}, so [assume] is not used for them."
        )
        found.append(Finding(text, "note"))
    if len(assumed):
        text = f"The results also rest on {len(assumed)} assumption{'s' * (len(assumed) > 1)}"
        found.append(Finding(f"{text}: see Assumptions in the report, or assumptions.csv.", "note"))
    return [*found, *(Finding(" ".join(note.split()), "note") for note in spec.notes)]
