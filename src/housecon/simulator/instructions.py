"""The flat list of instructions that solves one period, for any values and whichever equations are switched off."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from housecon.arrays import Array
from housecon.simulator import ordering
from housecon.simulator.operations import CHECK, CONSTANT, FILL, GUESS, LOAD, STORE
from housecon.simulator.scalars import PathKind, ScalarGraph, Source
from housecon.simulator.system import BlockInstance, SimulationModel


def _record(fields: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.uint32) for name in fields.split()])


INSTRUCTION = _record("op out a b place a_row b_row")
"""Register ``out`` becomes ``op`` of registers ``a`` and ``b``. In a loop, an argument that the loop moves has the
row (from 1) of the instruction that made it, and any other has row 0."""
STAGE = _record("start stop first_torn size first_pole last_pole")
"""A run of instructions. A loop's run begins with a guess for each of its ``size`` torn cells and ends with their
residuals."""
TORN = _record("previous actual")
"""The registers of a torn cell's value in the last period, and in the data."""
POLE = _record("base exponent cell")


class Instructions:
    """A compiled model. It holds no data, so one serves every scenario, draw and thread."""

    def __init__(self, system: SimulationModel, static: bool) -> None:
        graph = ScalarGraph(system, static)
        writer = _Writer(graph)
        self.blocks: list[tuple[int, BlockInstance]] = []
        """Each block, with the number of stages that are run before it."""
        self.loops: dict[int, ordering.Group] = {}
        """The simultaneous loops, by the position of each one's first instruction."""
        direct = []
        for group in (groups := ordering.groups(graph)):
            if group.torn:
                self.loops[writer.loop(group)] = group
                direct += group.chain
            elif (cell := group.chain[0]) < len(graph.cells):
                writer.store(cell)
                direct.append(cell)
            else:
                writer.end_stage()
                self.blocks.append((len(writer.stages), system.blocks[cell - len(graph.cells)]))
        # An equation must also have a value as it is written: log(y) = -1e4 is not solved by y = 0.
        for cell in direct:
            writer.check(cell)
        writer.end_stage()
        self.cells, self.residuals = graph.cells, np.array(graph.residuals, dtype=int)
        self.code, self.stages = np.array(writer.code, INSTRUCTION), np.array(writer.stages, STAGE)
        self.filling = np.array(_Writer(graph).fill(groups), INSTRUCTION)
        """A second list of instructions, by which the identities fill gaps in the data."""
        self.torn, self.poles = np.array(writer.torn, TORN), np.array(writer.poles, POLE)
        self.endogenous: dict[int, tuple[int, int]] = {}
        """With model-consistent expectations, the cell and the lag at each place that is solved for."""
        self.all_poles = self.poles
        """The poles in loops and, with model-consistent expectations, those outside loops too."""
        if system.expected and not static:
            self._prepare_stacking(graph)
        self.registers = np.zeros(len(graph.steps))
        self.registers[list(graph.constants)] = list(graph.constants.values())
        numbers: dict[Source, int] = {(PathKind.SOLUTION, name): number for number, name in enumerate(system.solved)}
        layout = [(numbers.setdefault(p.source, len(numbers)), p.column, p.lag) for p in graph.places]
        self.sources = list(numbers)
        """The arrays that the kernel reads, beginning with the solved variables."""
        self.layout = np.array(layout, dtype=np.int64).reshape(-1, 3).T
        """For each place: its source's number, its column and its lag."""

    def filling_of(self, places: Array) -> Array:
        """The instructions of `filling` that are needed for the cells marked true in ``places``."""
        kept, wanted = np.zeros(len(self.filling), dtype=bool), set[int]()
        for position, (op, out, a, b, place, *_) in reversed(list(enumerate(self.filling.tolist()))):
            if places[place] if op == FILL else out in wanted:
                kept[position] = True
                wanted |= {a, b} if op != LOAD else set()
        return self.filling[kept]

    def _prepare_stacking(self, graph: ScalarGraph) -> None:
        cells = {place[:2]: number for number, place in enumerate(graph.places[: len(graph.cells)])}
        self.endogenous = {n: (cells[p[:2]], p.lag) for n, p in enumerate(graph.places) if p[:2] in cells}
        poles, waiting = list[tuple[int, ...]](), list[tuple[int, int]]()
        below, above = self._feedback(graph)
        for op, out, _, _, place, *_ in self.code.tolist():
            waiting += [pole for pole in graph.poles(out) if below[pole[0]] & above[out]]
            if op in (STORE, CHECK):
                poles += [(*pole, place) for pole in waiting]
                waiting = []
        self.all_poles = np.array(poles, POLE)

    def _feedback(self, graph: ScalarGraph) -> tuple[list[set[int]], list[set[int]]]:
        """For each register, the groups of cells that it reads, and the groups whose equations use it.

        The cells of a group all move one another, at some lag or lead. A denominator's zero can lie between two roots
        only if the equations of the group that it reads use the quotient.
        """
        steps = [step[:5] for step in self.code.tolist()]
        reads, above = [set[int]() for _ in graph.steps], [set[int]() for _ in graph.steps]
        for op, out, a, b, place in steps:
            if op < CONSTANT:
                reads[out] = reads[a] | reads[b]
            elif op in (LOAD, STORE) and place in self.endogenous:
                reads[out] = {self.endogenous[place][0]}
        links = sparse.lil_array((len(self.cells),) * 2)
        for cell, residual in enumerate(graph.residuals):
            links[cell, sorted(reads[residual])] = 1
        groups = csgraph.connected_components(links, connection="strong")[1].tolist()
        for group, *roots in zip(groups, graph.residuals, graph.solutions, strict=True):
            for root in (root for root in roots if root is not None):
                above[root].add(group)
        for _, out, a, b, _ in (step for step in reversed(steps) if step[0] < CONSTANT):
            above[a] |= above[out]
            above[b] |= above[out]
        return [{groups[cell] for cell in cells} for cells in reads], above


class _Writer:
    def __init__(self, graph: ScalarGraph) -> None:
        self.graph = graph
        self.code: list[tuple[int, ...]] = []
        self.stages: list[tuple[int, ...]] = []
        self.torn: list[tuple[int, int]] = []
        self.poles: list[tuple[int, int, int]] = []
        self._written = set(range(len(graph.cells)))

    def _new(self, roots: Iterable[int]) -> list[int]:
        """The registers under ``roots`` that no earlier instruction fills, arguments first."""
        steps, written, found, waiting = self.graph.steps, self._written, [], list(roots)
        while waiting:
            if (register := waiting.pop()) not in written and register not in self.graph.constants:
                written.add(register)
                found.append(register)
                if steps[register][0] != LOAD:
                    waiting += steps[register][1:]
                if register in self.graph.switches:
                    waiting.append(self.graph.switches[register])
        return sorted(found)

    def _compute(self, registers: Iterable[int]) -> None:
        for register in registers:
            op, a, b = self.graph.steps[register]
            self.code.append((op, register, 0, 0, a, 0, 0) if op == LOAD else (op, register, a, b, 0, 0, 0))

    def _solution(self, cell: int) -> int:
        solution = self.graph.solutions[cell]
        assert solution is not None  # an equation that cannot be rearranged is always torn
        return solution

    def store(self, cell: int) -> None:
        self._compute(self._new([value := self._solution(cell)]))
        self.code.append((STORE, cell, value, value, cell, 0, 0))

    def check(self, cell: int) -> None:
        self._compute(self._new([residual := self.graph.residuals[cell]]))
        self.code.append((CHECK, self.graph.add((CHECK, 0, 0)), residual, residual, cell, 0, 0))

    def fill(self, groups: Iterable[ordering.Group]) -> list[tuple[int, ...]]:
        cells = self.graph.cells
        self.code += [(LOAD, cell, 0, 0, cell, 0, 0) for cell in range(len(cells))]
        for cell in (cell for torn, chain in groups for cell in (*torn, *chain) if cell < len(cells)):
            if cells[cell].relation.identity and (value := self.graph.solutions[cell]) is not None:
                self._compute(self._new([value]))
                self.code.append((FILL, cell, value, value, cell, 0, 0))
        return self.code

    def end_stage(self, *loop: int) -> None:
        start = self.stages[-1][1] if self.stages else 0
        if start < len(self.code):
            self.stages.append((start, len(self.code), *(loop or (0, 0, 0, 0))))

    def loop(self, group: ordering.Group) -> int:
        """Write the instructions that do not depend on the loop, then the loop. Returns the loop's first position."""
        graph, inside, first_torn, first_pole = self.graph, {*group.torn, *group.chain}, len(self.torn), len(self.poles)
        guesses = [graph.add((GUESS, 0, 0)) for _ in group.torn]
        moving: list[tuple[int, ...]]
        moving = [(GUESS, guess, guess, guess, cell) for cell, guess in zip(group.torn, guesses, strict=True)]
        moving += [(STORE, cell, guess, guess, cell) for cell, guess in zip(group.torn, guesses, strict=True)]
        for cell in group.torn:
            relation, column = graph.cells[cell]
            previous = graph.variable(relation.variable, column, 1)
            self.torn.append((previous, graph.load((PathKind.HISTORY, relation.variable), column)))
            self._compute(self._new(self.torn[-1]))
        for number, cell in enumerate([*group.chain, *group.torn]):
            root = self._solution(cell) if number < len(group.chain) else graph.residuals[cell]
            for register in self._new([root]):
                if inside.isdisjoint(graph.needs[register]):
                    self._compute([register])
                    continue
                op, a, b = graph.steps[register]
                moving.append((op, register, a, b, 0))
                self.poles += [(*p, cell) for p in graph.poles(register) if not inside.isdisjoint(graph.needs[p[0]])]
            moving += [(STORE, cell, root, root, cell)] * (number < len(group.chain))
        moving += [(CHECK, graph.add((CHECK, 0, 0)), *[graph.residuals[cell]] * 2, cell) for cell in group.torn]
        self.end_stage()
        start, rows = len(self.code), {step[1]: row for row, step in enumerate(moving, 1)}
        self.code += [(*step, rows.get(step[2], 0), rows.get(step[3], 0)) for step in moving]
        self.end_stage(first_torn, len(group.torn), first_pole, len(self.poles))
        return start
