"""One solution's numbers in the flat array that the kernel works on, and the calls that run the kernel on it."""

from collections.abc import Mapping

import numpy as np

from housecon.arrays import Array
from housecon.simulator.blocks import Values
from housecon.simulator.instructions import STAGE, Instructions
from housecon.simulator.paths import Paths, PathsView
from housecon.simulator.scalars import PathKind, Source
from housecon.simulator.system import SimulationModel


class Memory:
    """A copy of every array that the instructions read. Its rows are the periods of the solution's paths."""

    def __init__(
        self,
        program: Instructions,
        system: SimulationModel,
        tables: Mapping[PathKind, Paths],
        values: Mapping[str, Values],
        draws: int,
    ) -> None:
        self.program, paths = program, tables[PathKind.SOLUTION]
        rows = len(paths.arrays[next(iter(system.solved))])
        periods = range(paths.origin, paths.origin + rows)
        views = {part: PathsView(part.grid, paths, periods, values[part.name]) for part in system.parts}

        def array(source: Source) -> Array:
            owner, key = source
            if isinstance(owner, PathKind):
                return tables[owner].over(str(key), periods)
            return np.array(views[owner].apply(key, []), ndmin=3)  # type: ignore[arg-type]

        arrays = list(map(array, program.sources))
        shapes = np.array([array.shape for array in arrays])
        if not ((shapes[:, :2] == 1) | (shapes[:, :2] == (rows, draws))).all():  # the kernel checks no bounds
            raise ValueError("the paths differ in their number of periods or draws")
        self.data, starts = np.concatenate(arrays, axis=None, dtype=float), np.cumsum([0, *shapes.prod(axis=1)])
        self.solved = {
            name: self.data[start : start + array.size].reshape(array.shape)
            for name, start, array in zip(system.solved, starts.tolist(), arrays, strict=False)
        }
        """Each endogenous variable, as a view of `data`."""
        strides = np.stack([shapes[:, 1] * shapes[:, 2], shapes[:, 2], np.ones_like(shapes[:, 2])], axis=1)
        source, column, lag = program.layout
        by_row, by_draw, by_column = (strides * (shapes > 1))[source].T
        base = starts[source] + column * by_column - lag * by_row
        self.addresses = np.stack([base, by_row, by_draw], axis=1).astype(np.int64)
        self.held = np.zeros((rows, len(program.cells)), dtype=bool)
        """True where a cell's equation is switched off."""
        self.faults, self.crossings = np.full((2, draws, 2), -1, dtype=np.int64)
        """Each draw's first fault and first crossing of a pole, as `kernel.solve` records them; -1 for none."""
        # A block interrupts a period, so each draw then needs registers of its own.
        self._registers = np.tile(program.registers, (draws if program.blocks else 1, 1))
        self._sides = np.zeros((draws, len(program.poles)))

    def hold(self, held: Mapping[str, Array], first: int) -> None:
        """Switch off equations where ``held`` is true. Its arrays are periods, from row ``first``, by regions."""
        for number, (relation, column) in enumerate(self.program.cells if held else ()):
            if (cells := held.get(relation.variable)) is not None:
                self.held[first : first + len(cells), number] = cells[:, column]

    def note_sides(self, row: int) -> None:
        """Record each denominator's sign in this row of the data, so that the solution stays on that side of zero."""
        if len(poles := self.program.poles):
            values = self.trace(range(row, row + 1), np.arange(len(self._sides)))[0][:, 0]
            self._sides[:] = values[:, poles["base"]] * (values[:, poles["exponent"]] < 0)

    def continue_from(self, earlier: "Memory", rows: range) -> None:
        """Take another solution's faults, and its values in these rows for the cells that are not held here."""
        self.faults, self.crossings = earlier.faults, earlier.crossings
        free = ~self.held[rows.start : rows.stop]
        self.data[self.cells(rows)[:, free]] = earlier.data[earlier.cells(rows)[:, free]]

    def cells(self, rows: range, draws: Array | None = None) -> Array:
        """The address of every cell, as (draws, rows, cells)."""
        base, by_row, by_draw = self.addresses[: len(self.program.cells)].T
        draws = np.arange(len(self.faults)) if draws is None else draws
        return np.asarray(base + np.array(rows)[:, None] * by_row + draws[:, None, None] * by_draw)

    def solve(self, rows: range, stages: slice = slice(None)) -> None:
        self._run(self.program.code, self.program.stages[stages], rows, self.faults)

    def sweep(self, rows: range, draw: int) -> None:
        """Solve one draw as far as it will go, and record no fault or crossing."""
        faults, crossings = np.zeros_like(self.faults), self.crossings.copy()
        faults[draw] = -1
        self._run(self.program.code, self.program.stages, rows, faults)
        self.crossings[:] = crossings

    def fill(self, rows: range) -> None:
        """Let the identities fill gaps until they can fill no more. What is the same in all draws is done once."""
        runs = [(self.program.filling, self.faults[:1])]
        if len(self.faults) > 1:
            runs.append((self.program.filling_of(self.addresses[:, 2] > 0), self.faults))
        for code, faults in runs:
            gaps = -1
            while gaps != (gaps := int(np.count_nonzero(np.isnan(self.data)))):
                self._run(code, np.array([(0, len(code), 0, 0, 0, 0)], STAGE), rows, faults)

    def _run(self, code: Array, stages: Array, rows: range, faults: Array) -> None:
        from housecon.simulator import kernel  # Numba is slow to import

        program, state = self.program, (self._registers, self.data, self.addresses, self.held)
        outcome, work = (self._sides, faults, self.crossings), kernel.workspace(stages, len(program.poles))
        kernel.solve(code, stages, program.torn, program.poles, *state, rows.start, rows.stop, *outcome, *work)

    def trace(self, rows: range, draws: Array) -> tuple[Array, Array]:
        """Without solving, evaluate the registers (draws, rows, registers) and their slopes by their two arguments."""
        from housecon.simulator import kernel

        values = np.tile(self.program.registers, (len(draws), len(rows), 1))
        slopes, held = np.zeros((values.shape[2], 2, *values.shape[:2])), np.ones_like(self.held)
        kernel.trace(self.program.code, self.data, self.addresses, held, rows.start, draws, values, slopes)
        return values, slopes
