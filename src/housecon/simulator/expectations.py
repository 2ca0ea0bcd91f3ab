"""Model-consistent expectations: every period at once, by Newton's method on the sparse stacked system.

The unknowns are the free cells in each period, and the terminal values of the variables that are read ahead. A
terminal value has an equation too: it equals the datum if there is one, and otherwise follows its rule.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
from scipy import sparse

from housecon.arrays import Array
from housecon.errors import listing
from housecon.simulator import operations as ops
from housecon.simulator.memory import Memory
from housecon.simulator.newton import Linearisation, newton
from housecon.simulator.scenario_spec import TerminalRule
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

_RULES = {
    "level": "stay at the last level",
    "difference": "go on by the last change",
    "growth": "grow at the last rate",
}
_NUMBERS = 2_000_000
"""Draws are stacked into one system for as long as they have no more than this many registers in all."""


class StackedSystem:
    """The equations in ``rows`` for some draws. ``terminal`` has the rule and lead of each cell read ahead."""

    def __init__(self, memory: Memory, rows: range, draws: Array, terminal: Mapping[int, tuple[TerminalRule, int]]):
        self.memory, self.rows, self.draws = memory, rows, draws
        self.addresses = memory.cells(range(len(memory.held)), draws)
        self.free = np.zeros(memory.held.shape, dtype=bool)
        self.free[rows.start : rows.stop] = ~memory.held[rows.start : rows.stop]
        self._solved = self.free.copy()
        rules = np.zeros(self.free.shape, dtype=object)
        for cell, (rule, lead) in terminal.items():
            self.free[rows.stop : rows.stop + lead, cell], rules[:, cell] = True, rule
        self.ends = np.nonzero(self.free & ~self._solved)
        """The rows and the cells of the terminal values."""
        self.end_addresses = self.addresses[:, self.ends[0], self.ends[1]]
        self.given = memory.data[self.end_addresses]
        self.rules = rules[self.ends]
        self._choices = [np.isfinite(self.given), *(self.rules == rule for rule in ("level", "difference"))]
        self.numbers = np.full(self.addresses.shape, -1)
        """Each unknown's number, which is also that of its equation."""
        self.numbers[:, self.free] = np.arange(len(draws) * self.free.sum()).reshape(len(draws), -1)
        self._sides, self._guarded = np.zeros(0), True
        self.worst = rows.start, 0
        """The row and the cell whose equation was furthest from holding, when Newton first gave up."""

    def solve(self) -> bool:
        """Return whether a solution was found. The memory is left with that solution, or else with the first guess."""
        data, unknown = self.memory.data, self.addresses[:, self.free]
        for row in np.flatnonzero(self.free.any(axis=1)):
            guess, before = data[self.addresses[:, row]], data[self.addresses[:, row - 1]]
            guess = np.where(np.isfinite(guess), guess, np.where(np.isfinite(before), before, 1.0))
            data[self.addresses[:, row][:, self.free[row]]] = guess[:, self.free[row]]
        first = data[unknown].ravel()
        self._guarded = False
        self.residuals(first)
        sides = self._poles()
        for start, guarded in self._starts(first):
            self._guarded, self._sides = guarded, np.zeros(0)
            if (root := newton(self.residuals, self.linearise, start, 50, 20)) is not None:
                self._guarded = False
                if np.isfinite(self.residuals(root)).all():
                    for draw, row, pole in np.argwhere(self._poles() * sides < 0)[::-1]:
                        cell = self.memory.program.all_poles["cell"][pole]
                        self.memory.crossings[self.draws[draw]] = self.rows[row], cell
                    return True
            if start is first and self._guarded:
                misses = np.nan_to_num(abs(self.table[0]) / (abs(data[self.addresses[0]]) + 1), nan=np.inf)
                self.worst = divmod(int(np.where(self.free, misses, -1).argmax()), misses.shape[1])
        self._guarded = False
        self.residuals(first)
        return False

    def _starts(self, first: Array) -> Iterator[tuple[Array, bool]]:
        """Each start for Newton, and whether it may not cross poles. A sweep solves period by period, leads fixed."""
        yield first, True
        for sweeps in (1, len(self.rows)) if len(self.draws) == 1 else ():
            self.memory.data[self.addresses[:, self.free]] = first
            for _ in range(sweeps):
                self.memory.sweep(self.rows, int(self.draws[0]))
            swept = self.memory.data[self.addresses[:, self.free]].ravel()
            yield np.where(np.isfinite(swept), swept, first), True
        if len(self.draws) == 1:
            yield first, False

    def _poles(self) -> Array:
        poles, values = self.memory.program.all_poles, self._values
        live = self._solved[self.rows.start : self.rows.stop, poles["cell"]] & (values[..., poles["exponent"]] < 0)
        return np.asarray(np.sign(values[..., poles["base"]]) * live)

    def _terminal(self) -> tuple[Array, Array, Array]:
        """The terminal values under their rules, and their derivatives by the values one and two periods before."""
        last, earlier = (self.memory.data[self.addresses[:, self.ends[0] - lag, self.ends[1]]] for lag in (1, 2))
        with np.errstate(all="ignore"):
            growth = last / earlier
            value = np.select(self._choices, [self.given, last, 2 * last - earlier], last * growth)
            return (
                value,
                np.select(self._choices, [0, 1, 2], 2 * growth),
                np.select(self._choices, [0, 0, -1], -(growth**2)),
            )

    def residuals(self, x: Array) -> Array:
        """The residuals at ``x``. They are NaN if poles are guarded and ``x`` is across one from the start."""
        data, rows = self.memory.data, slice(self.rows.start, self.rows.stop)
        data[self.addresses[:, self.free]] = x.reshape(len(self.draws), -1)
        self._values, self._slopes = self.memory.trace(self.rows, self.draws)
        self.table: Array = np.zeros(self.addresses.shape)
        """The residuals, as (draws, rows, cells)."""
        self.table[:, rows] = np.where(self._solved[rows], self._values[..., self.memory.program.residuals], 0.0)
        self.table[:, self.ends[0], self.ends[1]] = data[self.end_addresses] - self._terminal()[0]
        if self._guarded and not self._sides.size:
            self._sides = self._poles()
        if self._guarded and (self._poles() * self._sides < 0).any():
            return np.full(len(x), np.nan)
        return np.asarray(self.table[:, self.free].ravel())

    def _gradients(self) -> Iterator[tuple[int, int, int, Array]]:
        """Each equation's derivative by each cell at each lag that it reads, as (draws, rows)."""
        program, ones = self.memory.program, np.ones(self._values.shape[:2])
        gradients: dict[int, dict[tuple[int, int], Array]] = {}
        for op, out, a, b, place, *_ in program.code.tolist():
            if op in (ops.LOAD, ops.STORE) and place in program.endogenous:
                gradients[out] = {program.endogenous[place]: ones}
            elif op < ops.CONSTANT and (a in gradients or b in gradients):
                gradient = gradients[out] = {}
                for argument, slope in zip((a, b), self._slopes[out], strict=True):
                    for key, inner in gradients.get(argument, {}).items():
                        gradient[key] = gradient[key] + slope * inner if key in gradient else slope * inner
        for equation, residual in enumerate(program.residuals.tolist()):
            yield from ((equation, *key, slope) for key, slope in gradients.get(residual, {}).items())

    def linearise(self) -> Linearisation:
        from scipy.sparse.linalg import splu

        first, stop, numbers = self.rows.start, self.rows.stop, self.numbers
        entries = [
            (numbers[:, first:stop, equation], numbers[:, first - lag : stop - lag, cell], slope)
            for equation, cell, lag, slope in self._gradients()
        ]
        (rows, cells), (_, *slopes) = self.ends, self._terminal()
        for lag, slope in enumerate([-np.ones(self.given.shape), *slopes]):
            entries.append((numbers[:, rows, cells], numbers[:, rows - lag, cells], -slope))
        equations, unknowns, slope = (np.concatenate(part, axis=None) for part in zip(*entries, strict=True))
        kept, x = (equations >= 0) & (unknowns >= 0), self.memory.data[self.addresses]
        jacobian = sparse.csc_array((slope[kept], (equations[kept], unknowns[kept])), shape=(numbers.max() + 1,) * 2)
        # A path that dies away is known only to within the rounding of its largest value.
        largest = np.where(self.free, abs(x), 0.0).max(axis=1, keepdims=True)
        size = abs(jacobian) @ np.broadcast_to(largest, x.shape)[:, self.free].ravel()
        with suppress(RuntimeError):  # it is singular
            # In the order of time the matrix is banded. SuperLU's own orderings fill it in several times as much.
            self._inverse = splu(jacobian, permc_spec="NATURAL", diag_pivot_thresh=0.1).solve
            return Linearisation(self._inverse, size)
        return Linearisation(lambda vector: vector * np.nan, size)

    def terminal_sensitivity(self) -> float:
        """How much of a shift in the terminal values reaches the first period, each relative to its variable's size."""
        x = abs(self.memory.data[self.addresses[0]])
        size = np.where(self.free, x, 0.0).max(axis=0)
        shift, effect = np.zeros((2, *x.shape))
        shift[self.ends] = np.where(size > 0, size, 1.0)[self.ends[1]]
        effect[self.free] = abs(self._inverse(shift[self.free]))
        effect /= np.where(size > 0, size, 1.0)
        return float(effect[self.rows.start, self.ends[1]].max() / effect[self.ends].max())


def solve(
    memory: Memory, rows: range, terminal: Mapping[int, tuple[TerminalRule, int]]
) -> Iterator[tuple[StackedSystem, bool]]:
    """Solve each draw that has no fault yet. Yields each system, and whether it was solved."""
    live = np.flatnonzero(memory.faults[:, 0] < 0)
    together = max(1, _NUMBERS // (len(rows) * len(memory.program.registers)))
    waiting = [live[start : start + together] for start in range(0, len(live), together)]
    while waiting:
        system = StackedSystem(memory, rows, draws := waiting.pop(), terminal)
        if (solved := system.solve()) or len(draws) == 1:
            yield system, solved
        else:
            memory.data[system.end_addresses] = system.given
            waiting += np.array_split(draws, 2)


def in_words(stacked: StackedSystem, system: SimulationModel, span: Span) -> tuple[list[str], list[str]]:
    """Sentences that say how the terminal values were set, and a warning if they decide the solution."""
    names: dict[str, dict[str, None]] = {}
    for cell, rule, given in zip(stacked.ends[1], stacked.rules, stacked.given[0], strict=True):
        how = "take the data's values" if np.isfinite(given) else _RULES[rule]
        names.setdefault(how, {})[stacked.memory.program.cells[cell].relation.variable] = None
    first, last, share = span.label(span.first), span.label(span.last), stacked.terminal_sensitivity()
    notes = [f"After {last}, expectations of {listing(found, 40)} {how}." for how, found in names.items()]
    reach = f"A shift of 1% in the terminal values of {listing(system.expected)} moves {first} by up to {share:.2g}%."
    advice = "So they decide the solution: solve a longer period, and check that the model has a unique stable path."
    return [*notes, reach], [f"{reach} {advice}"] * (share > 0.5)
