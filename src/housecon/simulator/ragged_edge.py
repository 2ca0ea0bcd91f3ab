"""Endogenous series that end before the start are solved up to it, with every value that is known left as it is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np

from housecon.errors import listing, located
from housecon.simulator import imposed
from housecon.simulator.blocks import Values
from housecon.simulator.calibration import extent
from housecon.simulator.paths import Paths
from housecon.simulator.residuals import AddFactorRule
from housecon.simulator.scenario_spec import ScenarioSpec
from housecon.simulator.solver import Solver, SolverInputs
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel


def solve(data: Paths, first: int, solver: Solver, values: Mapping[str, Values], rules: list[AddFactorRule]) -> Paths:
    """``data`` completed from ``first``. Each period is solved separately, so a block starts from what is known."""
    system, whole, step = solver.system, solver.span, copy(solver)
    known, data = Paths(data.origin, {name: data.arrays[name] for name in system.solved}), data.since(data.origin)
    residuals = {rule: rule.residuals(data, values) for rule in rules}
    for period in range(first, whole.first):
        step.span = span = Span(period, period, whole.frequency)
        paths = data.since(period - system.reach[0])
        for rule, past in residuals.items():
            paths.put(rule.relation.add_factor, span.periods, rule.relation.inside, rule.untracked(past, span))
        with located("the ragged edge"):
            solution = step.solve(imposed.hold(SolverInputs(paths, data, values), known, system, span))
        for name in system.solved:
            if (cells := solution.free(name)).any():
                data.put(name, span.periods, cells, solution.over_span(name))
    return data


def in_words(system: SimulationModel, spec: ScenarioSpec, edge: Span) -> Iterator[str]:
    """Sentences on which series the model supplies, and for when. A series with a rule is reported elsewhere."""
    grid, by_dates = system.grid.window(edge.first, edge.last), defaultdict(list)
    for name, columns in system.solved.items():
        unruled = name in grid.used and name not in spec.project | spec.imposed
        if unruled and (gaps := np.isnan(grid.variable(name, 0)) & columns).any():
            by_dates[extent(gaps, edge.first, edge)].append(name)
    for dates, names in by_dates.items():
        yield f"Before the start, the model supplies {listing(names, 6)} for {dates}."
