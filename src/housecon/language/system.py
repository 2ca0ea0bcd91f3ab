"""Bound equations as functions of their free parameters: residuals and their exact Jacobian, as arrays."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, did_you_mean, listing, located
from housecon.language import nodes
from housecon.language.binding import Binding, EquationBlock
from housecon.language.derivatives import derivative
from housecon.language.evaluate import Program
from housecon.language.missing_values import explain
from housecon.language.model import Equation
from housecon.language.nodes import ACROSS_REGIONS, ZERO, Node
from housecon.language.parameters import family_of
from housecon.language.resolve import REGION

DEFAULT_START = 0.1
"""Where a nonlinear model's coefficients start. Zero would hide whatever they multiply."""


def weights_of(binding: Binding) -> list[Array] | None:
    if binding.weight is None:
        return None
    cells = binding.grid.full(binding.weight)
    return [block.take(cells) for block in binding.blocks]


class System:
    """A model as an estimator uses it. Every part that has no coefficient in it is evaluated only once.

    With a weight, each observation's residual, regressors and left side are multiplied by the weight's square root.
    """

    def __init__(self, binding: Binding) -> None:
        self.binding, self.blocks = binding, binding.blocks
        self.labels = tuple(block.name for block in self.blocks)
        self.rows = tuple(block.rows for block in self.blocks)
        self.length = binding.length
        self.weights = weights_of(binding)
        """The weights of each block's observations, or None if the fit is unweighted."""
        self._reaches: dict[Node, Array] = {}
        equations = dict.fromkeys(block.equation for block in self.blocks)
        with located(binding.model.origin):
            slopes = {equation: self._slopes_of(equation) for equation in equations}
            chosen = [self._parameters_of(block, slopes[block.equation]) for block in self.blocks]
            self.names = self._in_order([name for table in chosen for name in table])
            if not self.names:
                raise InputError("there is nothing to estimate.", "Declare the coefficients in [coefficients].")
        position = {name: index for index, name in enumerate(self.names)}
        self.columns = tuple(np.array([position[name] for name in table], dtype=int) for table in chosen)
        """The parameters that each block depends on."""
        self.slopes = [list(table.values()) for table in chosen]
        """For each block, the derivative of right minus left in each of those parameters."""
        distinct = list(dict.fromkeys(slope for row in self.slopes for slope in row))
        free = {*self.names, *map(family_of, self.names)}
        self.linear = not free & set(nodes.leaves(distinct, "coefficient"))
        residuals = [equation.residual for equation in equations]
        inner = [arg for step in nodes.order([*residuals, *distinct]) if step.has_coefficient for arg in step.args]
        constant = list(dict.fromkeys(n for n in [*residuals, *distinct, *inner] if not n.has_coefficient))
        with located(binding.model.origin):
            self._given = dict(zip(constant, Program(constant)(binding.grid), strict=True))
        self._residuals, self._jacobian = Program(residuals, self._given), Program(distinct, self._given)

    def start(self) -> Array:
        given = [self.binding.model.parameters.start(name) for name in self.names]
        # Knots start at different values, as a flat spline would hide the coefficients on it.
        knots = nodes.leaves(self.binding.model.scope.splines, "coefficient")
        spread = {name: DEFAULT_START * (1 + place / len(knots)) for place, name in enumerate(knots)}
        defaults = [spread.get(family_of(name), DEFAULT_START) for name in self.names]
        start = np.array([0.0 if self.linear else d if v is None else v for v, d in zip(given, defaults, strict=True)])
        for block, residual, jacobian in zip(self.blocks, self.residuals(start), self.jacobians(start), strict=True):
            if not np.isfinite(residual).all() or not np.isfinite(jacobian).all():
                row = int(block.rows[np.argmin(np.isfinite(residual + jacobian.sum(axis=1)))])
                cell = (0, row) if block.column is None else (row, block.column)
                root = nodes.total([block.equation.residual, *self.slopes[self.blocks.index(block)]])
                raise InputError(
                    f"at the starting values there is {explain(root, self.binding.grid.at(self.named(start)), *cell)}.",
                    "Set other values in `start` or `fixed` under [coefficients].",
                    f"{self.binding.model.origin}, {block.equation.place}",
                )
        return start

    def named(self, theta: Array) -> dict[str, float]:
        return dict(zip(self.names, theta.tolist(), strict=True))

    def residuals(self, theta: Array) -> list[Array]:
        """Left minus right, for each block."""
        cells = self._run(self._residuals, theta)
        return self.weighted([block.take(cells[block.equation.residual]) for block in self.blocks])

    def jacobians(self, theta: Array) -> list[Array]:
        """For each block, the Jacobian as observations by `columns`. In a linear equation it is the regressors."""
        cells = self._run(self._jacobian, theta)
        regressors = [
            np.array([block.take(cells[slope]) for slope in slopes]).reshape(-1, len(block.rows)).T
            for block, slopes in zip(self.blocks, self.slopes, strict=True)
        ]
        return self.weighted(regressors)

    def actuals(self, theta: Array) -> list[Array]:
        """The left side, for each block."""
        cells = self._run(Program(list({block.equation.left for block in self.blocks}), self._given), theta)
        return self.weighted([block.take(cells[block.equation.left]) for block in self.blocks])

    def weighted(self, blocks: list[Array]) -> list[Array]:
        """Each block's rows times the square roots of their weights."""
        if self.weights is None:
            return blocks
        return [(values.T * np.sqrt(weights)).T for values, weights in zip(blocks, self.weights, strict=True)]

    def unweighted(self) -> "System":
        """The same equations and observations, in the units of the data."""
        plain = copy(self)
        plain.weights = None
        return plain

    def _run(self, program: Program, theta: Array) -> dict[Node, Array]:
        grid = self.binding.grid
        values = program(grid.at(self.named(theta)), self._given)
        return {root: np.broadcast_to(value, grid.shape) for root, value in zip(program.roots, values, strict=True)}

    def _slopes_of(self, equation: Equation) -> list[tuple[str, str | None, Node]]:
        """Each derivative as (coefficient, parameter, node). The parameter is None if one node serves all regions."""
        parameters, grid = self.binding.model.parameters, self.binding.grid
        fitted = equation.right - equation.left
        crossing = nodes.leaves([s for s in nodes.order([fitted]) if s.op in ACROSS_REGIONS], "coefficient")
        found: list[tuple[str, str | None, Node]] = []
        for family in nodes.leaves([fitted], "coefficient"):
            leaf = nodes.coefficient(family)
            if not parameters.varies(family) or (family not in crossing and grid.frequency != "undated"):
                found.append((family, None, derivative(fitted, leaf)))
                continue
            regions_of: dict[str | None, list[str]] = {}
            for region in grid.regions:
                regions_of.setdefault(parameters.name(family, region), []).append(region)
            found += [(family, n, derivative(fitted, leaf, nodes.within(r))) for n, r in regions_of.items() if n]
        return found

    def _parameters_of(self, block: EquationBlock, slopes: Sequence[tuple[str, str | None, Node]]) -> dict[str, Node]:
        grid, fixed = self.binding.grid, self.binding.model.spec.coefficients.fixed
        columns = block.rows if block.column is None else [block.column]
        table = {}
        for family, parameter, slope in slopes:
            name = parameter or self.binding.model.parameters.name(family, block.region)
            if name and name not in grid.values and self._reach(slope)[columns].any():
                if isinstance(fixed.get(family_of(name)), dict) and not self._free(family_of(name)):
                    raise InputError(f"{name} has no value.", "Give it one in `fixed`.", "coefficients")
                table[name] = slope
        return table

    def _free(self, family: str) -> bool:
        spec = self.binding.model.spec.coefficients
        return family in spec.regional or family in spec.grouped

    def _reach(self, root: Node) -> Array:
        """True in the regions where ``root`` can be other than zero, judging by its form alone."""
        cache, grid = self._reaches, self.binding.grid
        for step in nodes.order([root], cache):
            if step in cache:
                continue
            parts = [cache[arg] for arg in step.args]
            if step.op in ("only", *ACROSS_REGIONS):
                cache[step] = grid.spread(np.isnan(grid.apply(step, [np.where(parts[0], np.nan, 0.0)])))
            elif step.op in ("+", "-", "*"):
                cache[step] = parts[0] & parts[1] if step.op == "*" else parts[0] | parts[1]
            else:
                cache[step] = parts[0] if step.op in ("neg", "/") else np.full(len(grid.regions), step is not ZERO)
        return cache[root]

    def _in_order(self, names: Sequence[str]) -> tuple[str, ...]:
        """The parameters in the order declared. Refuses any that is declared, fixed or started but does not occur."""
        model, grid = self.binding.model, self.binding.grid
        parameters = model.parameters
        everywhere = [e.residual for e in (*model.equations, *model.long_run, *model.identities)]
        written = {part for name in nodes.leaves(everywhere, "coefficient") for part in (name, family_of(name))}
        regions = grid.levels(REGION) or grid.regions
        if unused := [name for name in parameters.families if name not in {*written, *model.spec.coefficients.fixed}]:
            cause = f"{listing(unused)}: declared but in no equation, so not identified."
            raise InputError(cause, "Use it in an equation, or remove it.", "coefficients")
        for groups in model.spec.coefficients.grouped.values():
            for region in (r for group in groups.values() for r in group if r not in regions):
                remedy = f"{did_you_mean(region, regions)}Use the codes {listing(regions, 20)}."
                raise InputError(f"the data have no region '{region}'.", remedy, "coefficients.grouped")
        imposed = [name for name in parameters.fixed if self._free(family_of(name))]
        for name in (n for n in (*model.spec.coefficients.fixed, *imposed, *model.spec.coefficients.start) if "[" in n):
            possible = {parameters.name(family_of(name), region) or "" for region in regions}
            if name not in possible:
                remedy = f"{did_you_mean(name, possible)}Correct its name."
                raise InputError(f"there is no parameter {name}.", remedy, "coefficients")
        return tuple(sorted(dict.fromkeys(names), key=parameters.rank))
