"""``[impose]``: endogenous variables that follow a given path in the baseline, and their equations in a scenario.

The baseline is solved with those equations off. What each then misses by is its add factor, so a scenario that
changes nothing gives the same path, and one that changes something moves the variable as its equation says.
"""

from dataclasses import replace

import numpy as np

from housecon.errors import InputError, located
from housecon.language.evaluate import evaluate
from housecon.simulator import projection
from housecon.simulator.paths import Paths, PathsView
from housecon.simulator.scenario_spec import ScenarioSpec
from housecon.simulator.solver import SolvedPaths, Solver, SolverInputs
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel


def paths(data: Paths, system: SimulationModel, spec: ScenarioSpec, span: Span, notes: list[tuple[str, str]]) -> Paths:
    """Each imposed variable's data, carried on by its rule. One that has no data is its rule's value throughout."""
    found = {}
    for name, rule in spec.imposed.items():
        with located(f"impose.{name}"):
            if not any(relation.variable == system.known(name) for relation in system.relations):
                raise InputError(f"no equation determines {name}.", "Give an exogenous series its rule in [project].")
            if name in system.grid.used:
                found[name], after, how = projection.carry_on(
                    data, system, name, rule, system.solved[name], span.last + 1
                )
                text = f"After {after} the baseline's {name} {how}" if after else f"The baseline's {name} is the data's"
            elif rule.value is None:
                raise InputError(f"the data lack {name}, so it has no past to go on from.", "Use { value = ... }.")
            else:
                found[name] = projection.by_region(rule.value, system, name) + np.zeros(data.arrays[name].shape)
                text = f"The baseline's {name} is {projection.in_words(rule.value)}"
        text += ". A scenario moves it from there as its equation says."
        notes.append((projection.kind_of(rule, system), spec.sourced(name, text)))
    return Paths(data.origin, found)


def hold(inputs: SolverInputs, given: Paths, system: SimulationModel, span: Span) -> SolverInputs:
    """``inputs`` with each of these endogenous variables held wherever it has a value."""
    paths, held = inputs.paths.since(inputs.paths.origin), dict(inputs.held)
    for name in given.arrays:
        values = given.over(name, span.periods)
        held[name] = np.isfinite(values[:, 0]) & system.solved[name]
        paths.put(name, span.periods, held[name][:, None], values)
    return replace(inputs, paths=paths, held=held)


def solve(plain: SolverInputs, given: Paths, solver: Solver, *, strict: bool) -> tuple[SolverInputs, SolvedPaths]:
    """Inputs whose add factors give the imposed paths with no equation switched off, and the baseline."""
    system, span = solver.system, solver.span
    solution = solver.solve(hold(plain, given, system, span), strict=strict)
    freed = plain.paths.since(plain.paths.origin)
    for relation in (r for r in system.relations if r.variable in given.arrays):
        view = PathsView(
            relation.part.grid, solution.paths, span.periods, plain.values[relation.part.name], solution.lagged
        )
        cells = solution.inputs.held[relation.variable][:, None] & relation.inside
        needed = evaluate(relation.equation.residual, view)
        solution.paths.put(relation.add_factor, span.periods, cells, needed)
        freed.put(relation.add_factor, span.periods, cells, needed - plain.shocks.get(relation, 0))
    return replace(plain, paths=freed), solution
