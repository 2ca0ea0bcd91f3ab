"""One equation as the solver sees it: where it holds, what it reads there, and its solution if that can be written."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.language import nodes
from housecon.language.grid import Grid
from housecon.language.missing_values import cells_read
from housecon.language.model import Equation
from housecon.language.nodes import ACROSS_REGIONS, Node, node


@dataclass(frozen=True, eq=False)
class Submodel:
    """One of the files that are solved together. Its grid has its own regions, weights, parameters and means."""

    name: str
    file: CoefficientFile
    grid: Grid


@dataclass(frozen=True, eq=False)
class Relation:
    part: Submodel
    equation: Equation
    identity: bool
    regional: bool
    columns: Array
    """The columns of the regions in which the equation determines its variable; [0] if that is national."""

    @property
    def variable(self) -> str:
        return self.equation.solves

    @property
    def place(self) -> str:
        return f"{self.part.name}, {self.equation.place}"

    @property
    def add_factor(self) -> str:
        """The name under which the equation's add factor is kept among the paths."""
        return f"+{self.place}"

    @property
    def width(self) -> int:
        return len(self.part.grid.regions) if self.regional else 1

    @cached_property
    def inside(self) -> Array:
        """A mask over the regions that is true in `columns`."""
        return np.bincount(self.columns, minlength=self.width) > 0

    def region(self, column: int) -> str:
        return self.part.grid.regions[column] if self.regional else ""

    def label(self, column: int) -> str:
        """The equation's name in one region, as a coefficient file's residual covariance writes it."""
        return f"{self.equation.name}[{self.region(column)}]" if self.regional else self.equation.name

    @cached_property
    def sides(self) -> tuple[Node, Node]:
        return self.equation.left, self.equation.right + nodes.variable(self.add_factor)

    @cached_property
    def explicit(self) -> Node | None:
        """The equation rearranged for its variable; None unless each operation on the way has a unique inverse."""
        left, right = self.sides
        unknown = nodes.variable(self.variable)
        holds = {unknown}
        for step in (*self.equation.steps, left, right):
            if not holds.isdisjoint(step.args) and step.op not in ACROSS_REGIONS:
                holds.add(step)
        side, value = (left, right) if left in holds else (right, left)
        while side is not unknown:
            which = [arg in holds for arg in side.args]
            if sum(which) != 1 or (undone := _undo(side, which[0], value)) is None:
                return None
            side, value = side.args[which.index(True)], undone
        return value

    @cached_property
    def reads(self) -> dict[Node, Array]:
        """For each leaf of the equation, the regions in which it is read."""
        grid, steps = self.part.grid, self.equation.steps[::-1]
        own = np.zeros((1, len(grid.regions)), dtype=bool)
        own[0, self.columns] = True
        if not any(step.op == "only" or step.op in ACROSS_REGIONS for step in steps):
            return dict.fromkeys((step for step in steps if not step.args), own[0])
        wanted = {steps[0]: own}
        for step in (step for step in steps if step.args):
            cells = cells_read(step, grid, wanted.pop(step))
            for arg in step.args:
                wanted[arg] = wanted[arg] | cells if arg in wanted else cells
        return {leaf: cells[0] for leaf, cells in wanted.items()}


def _undo(step: Node, first: bool, value: Node) -> Node | None:
    """The first (or else the second) argument of ``step``, given that ``step`` equals ``value``."""
    other = step.args[-1 if first else 0]
    match step.op:
        case "+":
            return value - other
        case "-":
            return value + other if first else other - value
        case "*":
            return value / other
        case "/":
            return value * other if first else other / value
        case "neg":
            return -value
        case "log":
            return node("exp", value)
        case "exp":
            return node("log", value)
    return None
