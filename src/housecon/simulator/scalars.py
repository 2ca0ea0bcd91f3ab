"""A model's equations as one graph of operations on single numbers, in which equal parts are shared.

The unit is a cell: one variable in one region. Sums, spatial lags and the other operations across regions are
written out here, so that the kernel knows nothing of regions. Each number in the graph has a register.
"""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple, TypeAlias

from scipy import sparse

from housecon.language import nodes
from housecon.language.nodes import Node
from housecon.simulator import operations as ops
from housecon.simulator.relations import Relation, Submodel
from housecon.simulator.system import SimulationModel

_NOTHING = frozenset[int]()


class PathKind(Enum):
    """Which paths a variable is read from: the solution, the lags of a static solution, or the data."""

    SOLUTION, LAGGED, HISTORY = range(3)


Source: TypeAlias = tuple[PathKind, str] | tuple[Submodel, Node]
"""An array that the kernel is given: a variable, or another leaf (such as a coefficient) as one file sees it."""
Registers: TypeAlias = int | list[int]
"""One register for a national value, or a list with one for each region."""


class Place(NamedTuple):
    source: Source
    column: int
    lag: int


class Cell(NamedTuple):
    relation: Relation
    column: int


class ScalarGraph:
    """The graph for one period. Cell number n has register n and place n. Blocks are numbered after the cells."""

    def __init__(self, system: SimulationModel, static: bool) -> None:
        self.system, self._lagged = system, PathKind.LAGGED if static else PathKind.SOLUTION
        self._regional = {name: name in system.regional for name in system.widths}
        self._regional |= {relation.add_factor: relation.regional for relation in system.relations}
        self.cells = [Cell(r, column) for r in system.relations for column in r.columns.tolist()]
        self.places = [Place((PathKind.SOLUTION, r.variable), column, 0) for r, column in self.cells]
        self.steps = [(ops.STORE, number, number) for number in range(len(self.cells))]
        """For each register, an operation and the registers of its arguments. A load has its place instead."""
        self.needs = [frozenset([number]) for number in range(len(self.cells))]
        """For each register, the cells and blocks that must be solved before it in the same period."""
        self.constants: dict[int, float] = {}
        self._known: dict[object, int] = {place: number for number, place in enumerate(self.places)}
        self.zero = self.constant(0.0)
        for number, instance in enumerate(system.blocks, len(self.cells)):
            for name in instance.block.writes:
                for column in instance.columns.tolist():
                    self.needs[self.load((PathKind.SOLUTION, name), column)] = frozenset([number])
        self.residuals: list[int] = []
        """For each cell, its equation's left side less its right."""
        self.solutions: list[int | None] = []
        """For each cell, its value, if the equation can be rearranged for it."""
        found: dict[Submodel, dict[Node, Registers]] = {part: {} for part in system.parts}
        for relation in system.relations:
            (left, right), explicit, done = relation.sides, relation.explicit, found[relation.part]
            for step in nodes.order([left, right, explicit or left], done):
                if step not in done:
                    done[step] = self._write(step, [done[arg] for arg in step.args], relation.part)
            for column in relation.columns.tolist():
                self.residuals.append(self.apply(ops.SUBTRACT, _in(done[left], column), _in(done[right], column)))
                self.solutions.append(_in(done[explicit], column) if explicit else None)
        self.switches = self._switches()
        """For an operation inside a ``where``, the register of its poles' exponent: zero if the branch is unused."""

    def _switches(self) -> dict[int, int]:
        if all(op != ops.WHEN for op, _, _ in self.steps):
            return {}
        # For each register, the `where` conditions that lie on every path down to it from an equation.
        conditions = {root: _NOTHING for root in (*self.residuals, *self.solutions) if root is not None}
        for register in reversed(range(len(self.steps))):
            op, a, b = self.steps[register]
            if op < ops.CONSTANT and (own := conditions.get(register)) is not None:
                for argument, inner in ((a, own), (b, own | {a} if op == ops.WHEN else own)):
                    conditions[argument] = conditions.get(argument, inner) & inner
        switches = {}
        for register, own in conditions.items():
            if own and (exponent := self._exponent(register)) is not None:
                for condition in sorted(own):
                    switches[register] = exponent = self.apply(ops.WHEN, condition, exponent)
        return switches

    def add(self, step: tuple[int, int, int], needs: frozenset[int] = _NOTHING) -> int:
        self.steps.append(step)
        self.needs.append(needs)
        return len(self.steps) - 1

    def constant(self, value: float) -> int:
        if value not in self._known:
            self._known[value] = self.add((ops.CONSTANT, 0, 0))
            self.constants[self._known[value]] = value
        return self._known[value]

    def load(self, source: Source, column: int, lag: int = 0) -> int:
        if (register := self._known.get(place := Place(source, column, lag))) is None:
            register = self._known[place] = self.add((ops.LOAD, len(self.places), 0))
            self.places.append(place)
        return register

    def variable(self, name: str, column: int, lag: int) -> int:
        column = column if self._regional[name] else 0
        return self.load((self._lagged if lag else PathKind.SOLUTION, name), column, lag)

    def apply(self, op: int, a: int, b: int) -> int:
        """The register of ``op`` on two registers. An operation with one argument is given the same one twice."""
        if op == ops.ADD and b == self.zero:
            return a
        if (register := self._known.get(step := (op, a, b))) is None:
            first, second = self.needs[a], self.needs[b]
            register = self._known[step] = self.add(step, first | second if first and second else first or second)
        return register

    def _total(self, terms: Sequence[int]) -> int:
        if len(terms) < 2:
            return terms[0] if terms else self.zero
        return self.apply(ops.ADD, self._total(terms[: len(terms) // 2]), self._total(terms[len(terms) // 2 :]))

    def _write(self, step: Node, args: list[Registers], part: Submodel) -> Registers:
        grid, columns = part.grid, range(len(part.grid.regions))
        if step.op == "number":
            return self.constant(step.value)
        if step.op == "variable" and step.value[0] in self._regional:
            name, lag = step.value
            if self._regional[name]:
                return [self.variable(name, column, lag) for column in columns]
            return self.variable(name, 0, lag)
        if not args:
            if len(columns) > 1 and (step.op == "mean" or grid.is_regional(step)):
                return [self.load((part, step), column) for column in columns]
            return self.load((part, step), 0)
        a, b = args[0], args[-1]
        match step.op:
            case "at":
                return _in(a, grid.positions([step.value])[0])
            case "sum":
                return self._total([_in(a, c) for c in dict.fromkeys(grid.positions(step.value or grid.members))])
            case "only":
                inside = set(grid.positions(step.value))
                return [_in(a, column) if column in inside else self.zero for column in columns]
            case "spatial":
                links, terms = sparse.coo_array(grid.weights(step.value)), [list[int]() for _ in columns]
                for row, column, weight in zip(links.row, links.col, links.data.tolist(), strict=True):
                    terms[row] += [self.apply(ops.MULTIPLY, self.constant(weight), _in(a, column))] if weight else []
                return list(map(self._total, terms))
        if isinstance(a, int) and isinstance(b, int):
            return self.apply(ops.CODES[step.op], a, b)
        return [self.apply(ops.CODES[step.op], _in(a, column), _in(b, column)) for column in columns]

    def _exponent(self, register: int) -> int | None:
        """The power to which this operation takes an argument that may be zero; None if it can have no pole."""
        op, _, b = self.steps[register]
        if op == ops.POWER:
            return b if self.constants.get(b, -1) < 0 else None
        return self.constant(-1.0) if op in (ops.DIVIDE, ops.LOG) else None

    def poles(self, register: int) -> list[tuple[int, int]]:
        """The factors at whose zero this operation is infinite, if the exponent that comes with each is negative."""
        if (exponent := self._exponent(register)) is None:
            return []
        op, a, b = self.steps[register]
        exponent, waiting, factors = self.switches.get(register, exponent), [b if op == ops.DIVIDE else a], {}
        while waiting:
            inner, first, second = self.steps[factor := waiting.pop()]
            if factor not in factors:
                # A square or an absolute value hides the change of sign, so the search goes on inside it.
                factors[factor] = inner in (ops.MULTIPLY, ops.DIVIDE, ops.POWER, ops.NEGATE, ops.ABS, ops.SQRT)
                waiting += [first, second if inner == ops.MULTIPLY else first] * factors[factor]
        return [(f, exponent) for f, opened in factors.items() if not opened and (op != ops.LOG or f != a)]


def _in(registers: Registers, column: int) -> int:
    return registers if isinstance(registers, int) else registers[column]
