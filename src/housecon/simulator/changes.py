"""A scenario's changes and add factors, applied to the inputs of its baseline."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, listing, located
from housecon.simulator.scenario import Scenario
from housecon.simulator.scenario_spec import AddFactor, Amount, Spell
from housecon.simulator.solver import SolvedPaths, SolverInputs
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

Baseline = Callable[[], SolvedPaths]
"""A function that returns the baseline, so that it is solved only if a change is relative to a solved path."""


def within(spell: Spell, span: Span, lead: int = 0) -> range:
    """The spell's periods in the span, and in the ``lead`` periods after it that equations look ahead to."""
    named, stop = span.of(spell), span.last + lead + 1
    return range(max(named.start, span.first), stop if spell.last is None else min(named.stop, stop))


def columns_of(spell: Spell, system: SimulationModel, name: str, allowed: Array) -> Array:
    """True in the spell's regions, which must be among those ``allowed``."""
    if spell.regions is None:
        return allowed
    if name not in system.regional:
        raise InputError(f"{name} is national.", "Remove `regions`.")
    chosen = np.isin(np.arange(len(allowed)), system.grid.positions(spell.regions))
    if (chosen & ~allowed).any():
        regions = np.array(system.grid.regions)
        cause = f"this would do nothing in {listing(regions[chosen & ~allowed])}."
        raise InputError(cause, f"Choose among {listing(regions[allowed], 20)}.", "regions")
    return chosen


def _by_period(amount: Amount, spell: Spell, span: Span, periods: range) -> Array:
    if not isinstance(amount, list):
        return np.array(amount)
    named = span.of(spell)
    if len(amount) != len(named):
        cause = f"there are {len(amount)} numbers for the {len(named)} periods from {span.label(named.start)}."
        raise InputError(cause, "Give one number, or one for each period from `from` to `to`.")
    return np.asarray(np.take(amount, np.array(periods, dtype=int) - named.start, mode="clip"))[:, None, None]


def _announce(
    inputs: SolverInputs, span: Span, spell: Spell, edit: Callable[[SolverInputs], SolverInputs]
) -> SolverInputs:
    """Apply ``edit`` to the inputs, and to what is expected from the period in which the spell becomes known."""
    begins = max(span.of(spell).start, span.first)
    known = span.locate(spell.announced) if spell.announced is not None else begins if spell.surprise else span.first
    if known > begins or (spell.surprise and spell.announced is not None):
        cause = "it is both a surprise and announced." if spell.surprise else "it is announced after it begins."
        raise InputError(cause, "Correct `announced`, or remove it.")
    if (edited := edit(inputs)) is inputs:
        return inputs
    beliefs = {until: edit(belief) if until > known else belief for until, belief in inputs.beliefs.items()}
    if span.first < known <= span.last:
        beliefs[known] = inputs.believed_in(known - 1)
    return replace(edited, beliefs=beliefs)


def alter(
    inputs: SolverInputs,
    system: SimulationModel,
    span: Span,
    spell: Spell,
    name: str,
    how: str,
    amount: Array,
    baseline: Baseline,
) -> SolverInputs:
    """``inputs`` with one variable changed. Where it is endogenous it is held, and its equation is off."""
    columns = columns_of(spell, system, name, system.read[system.known(name)])
    periods = within(spell, span, system.lead(name))
    if system.grid.levels(name) or any(name in instance.block.writes for instance in system.blocks):
        what = "text" if system.grid.levels(name) else "worked out by a block, whose totals must add up"
        raise InputError(f"{name} cannot be changed: it is {what}.", "Change a variable that it depends on.")

    def edit(inputs: SolverInputs) -> SolverInputs:
        if not periods:
            return inputs
        paths, held = inputs.paths.since(inputs.paths.origin), dict(inputs.held)
        old = paths.over(name, periods)
        if name in system.solved:
            held[name] = held.get(name, np.zeros((len(span.periods), len(columns)), dtype=bool)).copy()
            cells = held[name][periods.start - span.first : periods.stop - span.first]
            if how != "set":
                given = np.vstack([cells, np.isfinite(old[len(cells) :, 0])])  # terminal values come last
                old = np.where(system.solved[name] & ~given[:, None], baseline().paths.over(name, periods), old)
            cells |= columns & system.solved[name]
        new = amount if how == "set" else old * amount if how == "multiply" else old + amount
        paths.put(name, periods, columns, new)
        return replace(inputs, paths=paths, held=held)

    return _announce(inputs, span, spell, edit)


def _add(system: SimulationModel, span: Span, entry: AddFactor, inputs: SolverInputs) -> SolverInputs:
    relations, periods = system.named(entry.equation), within(entry, span)
    allowed = np.logical_or.reduce([relation.inside for relation in relations])
    columns = columns_of(entry, system, relations[0].variable, allowed)
    paths, amount = inputs.paths.since(inputs.paths.origin), _by_period(entry.add, entry, span, periods)
    for relation in relations if periods else ():
        paths.put(relation.add_factor, periods, columns, paths.over(relation.add_factor, periods) + amount)
    return replace(inputs, paths=paths)


def apply(
    scenario: Scenario, inputs: SolverInputs, system: SimulationModel, span: Span, baseline: Baseline
) -> SolverInputs:
    """``inputs`` under the scenario's own changes, in the order written."""
    for number, change in enumerate(scenario.spec.change, 1):
        with located(f"{scenario.origin}, change {number}"):
            name, given = system.known(change.variable), getattr(change, change.operation)
            periods = within(change, span, system.lead(name))
            if not isinstance(given, str):
                amount = _by_period(given, change, span, periods)
            elif given == "baseline":
                amount = baseline().paths.over(name, periods)
            else:
                amount = inputs.history.over(name, periods)
                lacking = np.isnan(amount[:, 0]) & columns_of(change, system, name, system.read[name])
                lacking[span.last + 1 - periods.start :] &= name not in system.solved  # the terminal rule fills these
                for row, column in np.argwhere(lacking) if periods else ():
                    cause = f"{system.cell(name, column)} has no actual value in {span.label(periods[row])}."
                    raise InputError(cause, "End the change sooner, or give numbers.")
            inputs = alter(inputs, system, span, change, name, change.operation, amount, baseline)
    for number, entry in enumerate(scenario.spec.add_factor, 1):
        with located(f"{scenario.origin}, add_factor {number}"):
            inputs = _announce(inputs, span, entry, partial(_add, system, span, entry))
    return inputs
