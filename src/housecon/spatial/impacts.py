"""LeSage and Pace's (2009) average impacts of each regressor in a spatial-lag model, with delta-method errors.

A regressor x with coefficient b, and t on any lag V x, moves the outcome by S = (I - rho W)^-1 (b I + t V).
The direct impact is the mean of S's diagonal, the total its mean row sum, and the indirect their difference.
"""

from collections import Counter
from collections.abc import Container, Iterator

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.effects import DeltaMethod, Effect
from housecon.coefficients.file import CoefficientFile
from housecon.language import nodes
from housecon.language.binding import Binding
from housecon.language.derivatives import derivative
from housecon.language.nodes import Node
from housecon.language.writing import INFIX, written
from housecon.spatial.multiplier import Multiplier
from housecon.spatial.reduced_form import SpatialLag, among

Terms = dict[Node, dict[str, Node]]
"""For each regressor, what multiplies it (under "") and each of its spatial lags (under the weights' name)."""


def terms_of(lag: SpatialLag, binding: Binding) -> Terms | None:
    """Split the equation, less its lag, into `Terms`. None unless it is a sum of common coefficients times data."""
    names = nodes.leaves([lag.rest], "coefficient")
    slopes = [(nodes.coefficient(name), derivative(lag.rest, nodes.coefficient(name))) for name in names]
    if any(slope.has_coefficient for _, slope in slopes) or any(map(binding.model.parameters.varies, names)):
        return None
    offset = nodes.rewrite(lag.rest, lambda step: nodes.ZERO if step.op == "coefficient" else step)
    whole, terms = set(binding.model.scope.definitions.values()), Terms()
    parts = [part for b, slope in [*slopes, (nodes.ONE, offset)] for part in _split(b, slope, lag.weights, whole)]
    plain = {regressor for _, regressor, weights in parts if not weights}
    for factor, regressor, weights in parts:
        if not weights and regressor.op == "spatial" and regressor.args[0] in plain:
            regressor, weights = regressor.args[0], regressor.value
        if nodes.leaves([regressor], "variable"):
            found = terms.setdefault(regressor, {})
            found[weights] = found.get(weights, nodes.ZERO) + factor
    return terms


def _split(factor: Node, root: Node, lag: str, whole: Container[Node]) -> Iterator[tuple[Node, Node, str]]:
    """Expand ``factor * root`` into (factor, regressor, weights' name) terms. Nodes in ``whole`` are not expanded."""

    def constant(step: Node) -> bool:
        return all(part.op in ("number", "neg", *INFIX) for part in nodes.order([step]))

    waiting = [(factor, root, "")]
    while waiting:
        factor, step, weights = waiting.pop()
        match "whole" if step in whole and step.op != "spatial" else step.op, step.args:
            case "spatial", (inner,) if step.value == lag and not weights:
                waiting.append((factor, inner, lag))
            case "+" | "-", (first, second):
                waiting += [(factor if step.op == "+" else -factor, second, weights), (factor, first, weights)]
            case "neg", (inner,):
                waiting.append((-factor, inner, weights))
            case "*" | "/", (inner, scale) if constant(scale):
                waiting.append((nodes.node(step.op, factor, scale), inner, weights))
            case "*", (scale, inner) if constant(scale):
                waiting.append((factor * scale, inner, weights))
            case _:
                yield factor, step, weights


def overlapping(terms: Terms) -> list[str]:
    """The variables that are in more than one regressor, other than as the levels of dummies."""
    counts = Counter(name for root in terms if root.op != "==" for name, _ in nodes.leaves([root], "variable"))
    return [name for name, count in counts.items() if count > 1]


def impacts(
    terms: Terms, lag: SpatialLag, multiplier: Multiplier, binding: Binding, file: CoefficientFile
) -> pd.DataFrame:
    """A row for each regressor and impact: direct, indirect and total."""
    grid = binding.grid.at(file.values)
    rho, size = lag.strength(grid), multiplier.size

    def number(root: Node) -> float:
        return 0.0 if root is nodes.ZERO else float(grid.full(root)[0, 0])

    def averages(name: str) -> Array:
        """The direct and total impact of a unit coefficient, each with its derivative in rho."""
        matrix = among(binding.grid, name, binding.blocks[0].rows) if name else None
        other = None if name in ("", lag.weights) else matrix
        trace, slope = multiplier.trace(rho, other), multiplier.trace_slope(rho, other)
        spread = multiplier.solve(rho, np.ones(size) if matrix is None else matrix.sum(axis=1))
        total = [spread.sum(), multiplier.solve(rho, multiplier.weights @ spread).sum()]
        direct = [trace, slope] if name else [size + rho * trace, trace + rho * slope]
        return np.asarray(np.array([direct, total]) / size)

    unit = {name: averages(name) for name in {name for parts in terms.values() for name in parts}}
    defined = {root: name for name, root in binding.model.scope.definitions.items()}
    rows, delta = [], DeltaMethod(file)
    for regressor, parts in terms.items():
        roots = [*parts.values(), lag.rho]
        values = np.array([number(root) for root in roots])
        slopes = np.array([[number(derivative(root, nodes.coefficient(c))) for c in delta.names] for root in roots])
        direct, total = np.array([unit[name] for name in parts]).transpose(1, 2, 0)
        name = written(regressor, defined)
        for impact, (level, slope) in {"direct": direct, "indirect": total - direct, "total": total}.items():
            gradient = np.append(level, slope @ values[:-1]) @ slopes
            rows.append((name, impact, *delta.effect(level @ values[:-1], gradient)))
    return pd.DataFrame(rows, columns=["name", "impact", *Effect._fields])
