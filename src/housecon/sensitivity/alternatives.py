"""The inputs of a simulation under other assumptions, in the baseline and the scenario alike."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.data import periods
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.language import nodes
from housecon.language.evaluate import evaluate
from housecon.language.parameters import family_of
from housecon.simulator import changes
from housecon.simulator.blocks import BlockFactory, Values
from housecon.simulator.experiment import Experiment
from housecon.simulator.history import observable
from housecon.simulator.paths import PathsView
from housecon.simulator.relations import Relation
from housecon.simulator.scenario import Scenario
from housecon.simulator.scenario_spec import Alternative, ScenarioSpec
from housecon.simulator.solver import SolverInputs


def _imposed(experiment: Experiment, given: Mapping[str, float]) -> dict[str, Values]:
    """Each file's parameters, with these in place of its own. A key is a parameter or a family, as ``b`` or ``y.b``."""
    values = {name: dict(table) for name, table in experiment.values.items()}
    for key, value in given.items():
        with located(f"coefficients.{key}"):
            equation, _, name = key.partition(".") if "." in key.partition("[")[0] else ("", "", key)
            files = {r.part.name for r in experiment.system.named(equation)} if equation else values.keys()
            found = [(file, p) for file in files for p in values[file] if name in (p, family_of(p))]
            if not found:
                near = did_you_mean(name, {family_of(p) for file in files for p in values[file]})
                raise InputError(f"no model has a coefficient '{name}'.", f"{near}Correct or remove it.")
            if len(owners := sorted({file for file, _ in found})) > 1:
                remedy = f'Put the variable that its equation determines before it, in quotes: "VARIABLE.{name}".'
                raise InputError(f"{listing(owners)} each have a coefficient '{name}'.", remedy)
            for file, parameter in found:
                values[file][parameter] = value
    return dict(values)


def _sample_residuals(experiment: Experiment, inputs: SolverInputs, relation: Relation) -> Array:
    """An estimated equation's residuals, in as much of its sample as the data reach."""
    span, part = experiment.span, relation.part
    past = observable(inputs.history, experiment.system, span)
    first, last = periods.locate_span(part.file.sample, span.frequency) if part.file.sample else (None, None)
    view = PathsView(part.grid, inputs.history, past, inputs.values[part.name])
    inside = (view.time() >= (past.start if first is None else first)) & (
        view.time() <= (span.first - 1 if last is None else last)
    )
    return np.where(inside & relation.inside, evaluate(relation.equation.residual, view), np.nan)


def _recentred(central: Experiment, experiment: Experiment, inputs: SolverInputs) -> SolverInputs:
    """``inputs`` with a constant added to each estimated equation, which keeps its mean residual over its sample.

    The intercept was fitted with the old slopes. Left as it is, a new slope would cause a jump in the level.
    """
    span, paths, before = experiment.span, inputs.paths.since(inputs.paths.origin), central.inputs()
    old, rules = {r.place: r for r in central.system.relations}, {a.relation: a for a in experiment.add_factor_rules}
    for relation in experiment.system.relations:
        if relation.identity or relation.part.file.kind != "estimated":
            continue
        moved = _sample_residuals(experiment, inputs, relation)
        moved = moved - _sample_residuals(central, before, old[relation.place])
        shift, file = mean_over(moved, np.isfinite(moved)), relation.part.name
        altered = {family_of(p) for p, value in inputs.values[file].items() if value != before.values[file].get(p)}
        if (
            altered & {*nodes.leaves([relation.equation.residual], "coefficient")}
            and (np.isnan(shift[0]) & relation.inside).any()
        ):
            cause = f"the data do not reach the sample of {file}, so its intercept cannot follow {listing(altered)}."
            raise InputError(cause, "Use the data on which it was estimated.")
        shift = np.nan_to_num(shift)
        if rule := rules.get(relation):  # what its own add factor has taken up must not be counted twice
            shift = shift - rule.from_residuals(np.broadcast_to(shift, (len(rule.periods), *shift.shape)), span)
        paths.put(
            relation.add_factor, span.periods, relation.inside, paths.over(relation.add_factor, span.periods) + shift
        )
    return replace(inputs, paths=paths)


def prepare(central: Experiment, case: Alternative, make_block: BlockFactory) -> tuple[Experiment, SolverInputs]:
    """The experiment under an alternative, and its inputs before the scenario's changes."""
    experiment, system = central, central.system
    if settings := case.model_dump(include={"assume", "project", "impose", "blocks", "calibrate"}, exclude_unset=True):
        for name in case.blocks.keys() - {kind for f in system.files.values() for kind in f.resolved.spec.blocks}:
            raise InputError(f"no model has [blocks.{name}].", "Correct or remove it.")
        experiment = Experiment(system.files, system.vintage, central.scenario.with_settings(**settings), make_block)
        if experiment.span != central.span:
            cause = f"it would move the period from {central.span} to {experiment.span}."
            raise InputError(cause, "Give the scenario a `period`.")
    plain = _recentred(central, experiment, experiment.inputs(_imposed(experiment, case.coefficients)))
    shared = Scenario(ScenarioSpec(change=case.change, add_factor=case.add_factor), case.label)
    solved = cache(lambda: experiment.inputs_under(None, plain, strict=False)[1]())
    return experiment, changes.apply(shared, plain, experiment.system, experiment.span, solved)
