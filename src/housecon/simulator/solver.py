"""Solving a system over a span, for all draws at once: the kernel does the equations, and blocks are called between."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from housecon.arrays import Array
from housecon.errors import HouseconError, InputError, NumericalError, did_you_mean, listing, located
from housecon.simulator import expectations, undefined_values
from housecon.simulator.blocks import Advance, BlockContext, Values
from housecon.simulator.instructions import Instructions
from housecon.simulator.memory import Memory
from housecon.simulator.paths import Paths, PathsView, take
from housecon.simulator.relations import Relation, Submodel
from housecon.simulator.scalars import PathKind
from housecon.simulator.scenario_spec import TerminalRule
from housecon.simulator.span import Span
from housecon.simulator.system import BlockInstance, SimulationModel


@dataclass(frozen=True, eq=False)
class SolverInputs:
    """All that one solution is given."""

    paths: Paths
    """The exogenous paths, the add factors and the starting lags."""
    history: Paths
    """The data, as far back as they go."""
    values: Mapping[str, Values]
    """Each file's parameters."""
    held: Mapping[str, Array] = field(default_factory=dict)
    """For each endogenous variable that is held, a mask of periods by regions: true where its path is given."""
    draws: int = 1
    shocks: Mapping[Relation, Array] = field(default_factory=dict)
    """Drawn residuals over the span. Each is added to its add factor, and is a surprise."""
    beliefs: Mapping[int, "SolverInputs"] = field(default_factory=dict)
    """For each period in which a change becomes known, the inputs that were expected until then."""

    def believed_in(self, period: int) -> "SolverInputs":
        later = [until for until in self.beliefs if until > period]
        return self.beliefs[min(later)] if later else replace(self, beliefs={})


class Solver:
    def __init__(self, system: SimulationModel, span: Span, static: bool, terminal: Mapping[str, TerminalRule]) -> None:
        self.system, self.span, self.static = system, span, static
        self.program = Instructions(system, static)
        for name in terminal.keys() - {"*", *system.expected}:
            remedy = f"{did_you_mean(name, system.expected)}Remove its rule; an exogenous path takes one in [project]."
            raise InputError(f"no equation reads a lead of an endogenous '{name}'.", remedy, "terminal")
        self.terminal = {
            cell: (terminal.get(name, terminal.get("*", "level")), system.expected[name])
            for cell, (relation, _) in enumerate(self.program.cells)
            if (name := relation.variable) in system.expected and not static
        }
        """The rule and the longest lead of each cell whose expectation is model-consistent."""

    def solve(self, inputs: SolverInputs, *, strict: bool = True) -> "SolvedPaths":
        """Solve the whole span. Unless ``strict``, a draw that fails is left as NaN and raises no error."""
        return SolvedPaths(self, inputs, strict)


class SolvedPaths:
    """One solution of the system over the span, for every draw of the inputs."""

    def __init__(self, solver: Solver, inputs: SolverInputs, strict: bool) -> None:
        self.system, self.span, self.inputs, self.strict = solver.system, solver.span, inputs, strict
        system, span, origin = self.system, self.span, inputs.paths.origin
        self.settings: dict[BlockInstance, BlockContext] = {}
        self.warnings: list[str] = []
        self.assumptions: list[str] = []
        if solver.terminal:
            memory = self._solve_with_expectations(solver)
        elif system.blocks:
            self._solve_with_blocks(memory := self._lay_out(solver, inputs, span.last))
        else:
            memory = self._lay_out(solver, inputs, span.last)
            memory.solve(range(span.first - origin, span.last + 1 - origin))
        self._raise_fault(memory)
        for draw in np.flatnonzero(memory.faults[:, 0] >= 0):
            for name, columns in system.solved.items():
                self.paths.arrays[name][memory.faults[draw, 0] :, draw, columns] = np.nan
        self.crossed: Array = memory.crossings[:, 0] >= 0
        """True for a draw in which the only root that was found is across a pole."""
        if self.crossed[0]:
            relation, column = solver.program.cells[memory.crossings[0, 1]]
            when = span.label(origin + int(memory.crossings[0, 0]))
            self.warnings.append(
                f"In {when} a denominator in the equation for {system.cell(relation.variable, column)} has changed "
                "sign: the only solution found lies across a pole, and may not be the one that the model means."
            )
        for relation in system.relations if strict else ():
            if relation.equation.name in relation.part.file.levels:
                cells = relation.inside & self.free(relation.variable)
                undefined_values.check_levels(relation, self._view(relation.part, span.periods), span, cells)

    def over_span(self, name: str) -> Array:
        return self.paths.over(name, self.span.periods)

    def succeeded(self, may_cross: bool) -> Array:
        """True for each draw whose solution is finite throughout and, unless it may, crosses no pole."""
        finite = [np.isfinite(self.over_span(n)[..., c]).all(axis=(0, 2)) for n, c in self.system.solved.items()]
        return np.asarray(np.all(finite, axis=0) & (~self.crossed | may_cross))

    def free(self, name: str) -> Array:
        """The cells of the span that are solved for."""
        held = self.inputs.held.get(name, np.zeros((len(self.span.periods), 1), dtype=bool))
        return np.asarray(self.system.solved[name] & ~held)[:, None]

    def _view(self, part: Submodel, when: int | range) -> PathsView:
        return PathsView(part.grid, self.paths, when, self.inputs.values[part.name], self.lagged)

    def _lay_out(self, solver: Solver, known: SolverInputs, period: int) -> Memory:
        """A `Memory` of the ``known`` inputs and the shocks up to ``period``. The solved paths become views of it."""
        inputs, periods, origin = self.inputs, self.span.periods, known.paths.origin
        self.paths = known.paths.since(origin)
        for relation, shock in inputs.shocks.items():
            name, arrived = relation.add_factor, relation.inside & (np.array(periods) <= period)[:, None, None]
            self.paths.put(name, periods, arrived, self.paths.over(name, periods) + shock)
        self.lagged = self.paths.since(origin) if solver.static else self.paths
        for name, columns in self.system.solved.items():
            if solver.static:
                self.lagged.put(name, periods, columns, inputs.history.over(name, periods))
            if inputs.draws > 1:
                self.paths.widen(name, inputs.draws)
        tables = {PathKind.SOLUTION: self.paths, PathKind.LAGGED: self.lagged, PathKind.HISTORY: inputs.history}
        memory = Memory(solver.program, self.system, tables, inputs.values, inputs.draws)
        self.paths.arrays.update(memory.solved)
        memory.hold(known.held, periods.start - origin)
        memory.note_sides(periods.start - 1 - origin)
        return memory

    def _solve_with_expectations(self, solver: Solver) -> Memory:
        """Solve all periods at once, and then the remaining ones again whenever a surprise or a shock arrives."""
        span, inputs, origin, memory = self.span, self.inputs, self.inputs.paths.origin, None
        for period in span.periods if inputs.shocks else sorted({span.first, *inputs.beliefs}):
            earlier, memory = memory, self._lay_out(solver, inputs.believed_in(period), period)
            if earlier:
                memory.continue_from(earlier, range(span.first - origin, span.last + 1 - origin))
            rows = range(period - origin, span.last + 1 - origin)
            for stacked, solved in expectations.solve(memory, rows, solver.terminal):
                if self.strict and not solved:
                    raise self._no_path(stacked)
                if not solved:
                    memory.faults[stacked.draws] = rows.start, 0
                elif self.strict and period == span.first:
                    self.assumptions, self.warnings = expectations.in_words(stacked, self.system, span)
        assert memory is not None
        return memory

    def _no_path(self, stacked: expectations.StackedSystem) -> HouseconError:
        cells, origin, table = stacked.memory.program.cells, self.paths.origin, stacked.table[0, : stacked.rows.stop]
        for row, cell in np.argwhere(~np.isfinite(table))[:1].tolist():
            (relation, column), period = cells[cell], origin + row
            return undefined_values.no_value(self.system, relation, self._view(relation.part, period), period, column)
        row, cell = stacked.worst
        return NumericalError(
            f"no model-consistent path was found for {listing(self.system.expected)} from "
            f"{self.span.label(origin + stacked.rows.start)}: the equations do not converge, or do not pin down one "
            f"answer. Furthest from holding is that for {self.system.cell(cells[cell][0].variable, cells[cell][1])} "
            f"in {self.span.label(origin + row)}.",
            "Check the coefficients, try another `terminal` rule, or put the terminal values in the data.",
            cells[cell].relation.place,
        )

    def _raise_fault(self, memory: Memory) -> None:
        row, position = memory.faults[0].tolist()
        if not self.strict or row < 0:
            return
        program, period = memory.program, self.paths.origin + row
        relation, column = program.cells[program.code["place"][position]]
        if position not in program.loops:
            raise undefined_values.no_value(self.system, relation, self._view(relation.part, period), period, column)
        torn, chain = (
            [program.cells[n] for n in cells if not memory.held[row, n]] for cells in program.loops[position]
        )
        names = [self.system.cell(r.variable, c) for r, c in torn]
        names += dict.fromkeys(r.variable for r, _ in chain if r.variable not in {r.variable for r, _ in torn})
        raise NumericalError(
            f"no solution was found for {listing(names)} in {self.span.label(period)}: "
            "the equations do not converge, or do not pin down one answer.",
            "Check their coefficients and add factors, and that no equation follows from the others.",
            relation.place,
        )

    def _solve_with_blocks(self, memory: Memory) -> None:
        system, inputs, advances = self.system, self.inputs, {}
        choices = [(system.files[n], inputs.values[n]) for n in system.files if n not in {p.name for p in system.parts}]
        for instance in system.blocks:
            value, regions = partial(self._value, instance), instance.part.grid.members
            self.settings[instance] = BlockContext(regions, self.span, inputs.draws, value, choices, system.vintage)
            with located(instance.place), np.errstate(all="ignore"):
                advances[instance] = instance.block.start(self.settings[instance])
        for period in self.span.periods:
            rows, done = range(period - self.paths.origin, period - self.paths.origin + 1), 0
            for stages, instance in memory.program.blocks:
                memory.solve(rows, slice(done, stages))
                self._raise_fault(memory)
                self._call(instance, advances[instance], period)
                done = stages
            memory.solve(rows, slice(done, None))

    def _value(self, instance: BlockInstance, name: str, period: int) -> Array:
        paths = self.paths if period >= self.paths.origin else self.inputs.history
        array, row = paths.arrays[name], period - paths.origin
        value = take(array[row], instance.index) if 0 <= row < len(array) else np.full((1, 1), np.nan)
        return value if value.shape[1] == len(instance.columns) else value.repeat(len(instance.columns), axis=1)

    def _call(self, instance: BlockInstance, advance: Advance, period: int) -> None:
        with located(instance.place), np.errstate(all="ignore"):
            written = advance(period)
            for name in instance.block.writes:
                row, new = self.paths.arrays[name][period - self.paths.origin], written[name]
                if name in self.inputs.held:
                    new = np.where(
                        self.inputs.held[name][period - self.span.first, instance.columns],
                        row[:, instance.columns],
                        new,
                    )
                row[:, instance.index] = new
                if self.strict and not np.isfinite(written[name]).all():
                    raise self._block_fault(instance, name, period)

    def _block_fault(self, instance: BlockInstance, name: str, period: int) -> HouseconError:
        for lag, names in enumerate((instance.block.reads, instance.block.recalls)):
            for read in names:
                for column in instance.columns[np.isnan(self._value(instance, read, period - lag)[0])]:
                    cause = f"{self.system.cell(read, column)} has no value in {self.span.label(period - lag)}."
                    return InputError(cause, undefined_values.SUPPLY)
        cause = f"{name} is not finite in {self.span.label(period)}."
        return NumericalError(cause, f"Check the paths of {listing([*instance.block.reads, *instance.block.recalls])}.")
