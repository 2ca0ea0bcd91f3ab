"""What a simulation starts from: the data, the series that are assumed, and what identities add."""

from collections.abc import Container, Mapping

import numpy as np

from housecon.data import periods
from housecon.errors import InputError, located
from housecon.language.parameters import family_of
from housecon.simulator.blocks import Values
from housecon.simulator.instructions import Instructions
from housecon.simulator.memory import Memory
from housecon.simulator.paths import Paths
from housecon.simulator.projection import by_region, in_words
from housecon.simulator.relations import Relation
from housecon.simulator.scalars import PathKind
from housecon.simulator.scenario_spec import MAX_PERIODS, ScenarioSpec
from housecon.simulator.solver import Solver
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel


def choose_span(system: SimulationModel, spec: ScenarioSpec) -> Span:
    frequency = system.grid.frequency
    end = _last_of(system, spec.start_after) if spec.start_after else end_of_data(system, spec)
    if spec.period:
        with located("period"):
            first, last = periods.locate_span(spec.period, frequency)
        first, last = end + 1 if first is None else first, end if last is None else last
    elif spec.horizon or spec.backtest:
        first, last = end + 1 - (spec.backtest or 0), end + (spec.horizon or 0)
    else:
        raise InputError("there is no period to solve.", "Give --period FIRST:LAST, or `horizon` in the scenario.")
    span = Span(first, last, frequency)
    if not 0 <= last - first < MAX_PERIODS or not system.grid.first - MAX_PERIODS < first < end + MAX_PERIODS:
        cause = f"{span} is empty, or past the limit of {MAX_PERIODS:,} periods; the data end in {span.label(end)}."
        raise InputError(cause, "Correct it.", "period")
    return span


def _last_of(system: SimulationModel, name: str) -> int:
    """The last period in which a series is known in every region that reads it."""
    with located("start_after"):
        if system.known(name) not in system.grid.used:
            raise InputError(f"{name} is not a series in the data.", "Name one that is, or that it is made from.")
        known = np.flatnonzero(np.isfinite(system.grid.variable(name, 0))[:, system.read[name]].all(axis=1))
        if not len(known):
            raise InputError(f"no period has {name} in every region.", "Name another series.")
    return system.grid.first + int(known[-1])


def end_of_data(system: SimulationModel, spec: ScenarioSpec) -> int:
    """The last period with data for all endogenous series whose lags are read, except those that are projected."""
    grid = system.grid
    observed = [name for name in system.solved if name in grid.used and name not in spec.project]
    lagged = {name for name, lag in system.lags if lag > 0}
    recalled = [name for name in observed if name in lagged]
    known = [np.isfinite(grid.variable(name, 0))[:, system.solved[name]] for name in recalled or observed]
    ends = [len(cells) - 1 - column[::-1].argmax() for cells in known for column in cells.T if column.any()]
    return grid.first + int(min(ends)) if ends else grid.last


def labelled(system: SimulationModel, name: str) -> str:
    """A variable's name, with its label if a file gives one."""
    labels = (file.resolved.spec.labels.get(name) for file in system.files.values())
    return next((f"{name} ({label.rstrip('.')})" for label in labels if label), name)


def read_data(system: SimulationModel, spec: ScenarioSpec, span: Span, notes: list[tuple[str, str]]) -> Paths:
    """The data and the assumed series, with room at both ends for every lag and lead."""
    grid = system.grid.window(min(system.grid.first, span.first) - system.reach[0], span.last + system.reach[1])
    arrays, equations = {}, [relation.equation for relation in system.relations]
    add_factors = {name for e in equations for name in (e.add_factor, e.shift) if name}
    for name, width in system.widths.items():
        values = grid.variable(name, 0) if name in grid.used else np.full(width, np.nan)
        if name not in grid.used and name in spec.assume:
            with located(f"assume.{name}"):
                values = by_region(spec.assume[name], system, name)
            values = np.where((grid.periods[:, None] >= span.first) & system.solved.get(name, False), np.nan, values)
            when = "before the start" if name in system.solved else "throughout"
            what = f"The data lack {name}, which" if name not in spec.sources else labelled(system, name)
            text = f"{what} is taken to be {in_words(spec.assume[name])} {when}."
            notes.append(("series", spec.sourced(name, text)))
        values = np.broadcast_to(values, (grid.shape[0], width))
        if name in add_factors and name not in system.solved:
            if np.isnan(values[span.first - grid.first :][: len(span.periods)]).any():
                notes.append(("series", f"The add factor {name} is taken to be 0 where the data lack it."))
            values = np.where(np.isnan(values), 0.0, values)
        arrays[name] = values[:, None]
    for name, text, lag in dict.fromkeys(step.value for e in equations for step in e.steps if step.op == "dated"):
        if (at := periods.locate(text, span.frequency) - lag) >= span.first:
            cause = f"value_in() takes {name} in {span.label(at)} from the data, not the solution or scenario."
            notes.append(("series", cause))
    arrays |= {r.add_factor: np.zeros((grid.shape[0], 1, r.width)) for r in system.relations}
    return Paths(grid.first, arrays)


def observable(paths: Paths, system: SimulationModel, span: Span) -> range:
    """The periods in which equations can be evaluated on the data."""
    return range(paths.origin + system.reach[0], min(span.last, max(system.grid.last, span.first - 1)) + 1)


def fill(paths: Paths, solver: Solver, values: Mapping[str, Values], but: Container[str] = ()) -> Paths:
    """``paths`` with whatever the identities can add to the data, such as the history of a ratio."""
    system, paths = solver.system, paths.since(paths.origin)
    identities = [r for r in system.relations if r.identity and r.explicit and r.variable not in but]
    if not identities:
        return paths
    # Only what depends on drawn coefficients, or on a path that is drawn, needs a column for each draw.
    drawn = {(name, family_of(p)): np.size(v) for name in values for p, v in values[name].items() if np.size(v) > 1}
    draws = max([1, *drawn.values(), *(array.shape[1] for array in paths.arrays.values())])
    wide = {name for name, array in paths.arrays.items() if array.shape[1] > 1}
    while draws > 1 and (more := {r.variable for r in identities if _varies(r, drawn, wide)} - wide):
        wide |= more
    for name in wide:
        paths.widen(name, draws)
    program = Instructions(system, static=False) if solver.static else solver.program
    memory = Memory(program, system, dict.fromkeys(PathKind, paths), values, draws)
    memory.held[:] = [relation.variable in but for relation, _ in program.cells]
    past = paths.rows(observable(paths, system, solver.span))
    memory.fill(range(past.start, past.stop))
    paths.arrays.update({name: array.copy() for name, array in memory.solved.items()})
    return paths


def _varies(relation: Relation, drawn: Container[tuple[str, str]], wide: Container[str]) -> bool:
    coefficients = [leaf.value for leaf in relation.reads if leaf.op == "coefficient"]
    return any((relation.part.name, family_of(name)) in drawn for name in coefficients) or any(
        name in wide for name, _ in relation.equation.reads
    )
