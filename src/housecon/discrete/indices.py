"""The equations' right sides as functions of the coefficients, in the form that the least-squares core factors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from housecon.arrays import Array
from housecon.discrete.sample import Sample
from housecon.errors import InputError, listing
from housecon.estimators.least_squares import Factors, Tangent, Weighting
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.nodes import ZERO, Node


def slopes_of(root: Node, names: Sequence[str]) -> dict[int, Node]:
    """The derivatives of ``root`` that are not zero, by the coefficient's position in ``names``."""
    used = set(nodes.leaves([root], "coefficient"))
    return {index: derivative(root, nodes.coefficient(name)) for index, name in enumerate(names) if name in used}


@dataclass(frozen=True, eq=False)
class Basis:
    """Coordinates in which a unit step moves the indices by a vector of unit length.

    Newton works in these, so regressors that are badly scaled or nearly collinear cost no accuracy.
    """

    tangent: Tangent
    columns: list[Array]
    """For each equation, an orthonormal basis of its regressors, with zeros in the rows that it lacks."""
    rotation: Array
    """The matrix that maps the coordinates to the equations' bases, placed side by side."""
    root: Array
    """The matrix that maps the coordinates to the coefficients."""


@dataclass(eq=False)
class Indices:
    sample: Sample
    roots: Sequence[Node]
    names: tuple[str, ...]
    given: Mapping[Node, Array] = field(default_factory=dict)
    """Regressors that are not in the data: the residuals of a first stage."""

    def __post_init__(self) -> None:
        self.slopes = [slopes_of(root, self.names) for root in self.roots]
        self.labels = tuple(equation.name for equation in self.sample.equations)
        self.length = len(self.sample.rows)
        self.rows: tuple[Any, ...] = tuple(slice(None) if seen.all() else seen for seen in self.sample.seen)
        self.columns = tuple(np.array(list(slopes), dtype=int) for slopes in self.slopes)
        inner = nodes.leaves([slope for slopes in self.slopes for slope in slopes.values()], "coefficient")
        self.linear = not set(inner) & set(self.names)

    def _values(self, roots: Sequence[Node], theta: Array) -> list[Array]:
        return self.sample.rows.values(roots, dict(zip(self.names, theta.tolist(), strict=True)), self.given)

    def residuals(self, theta: Array) -> list[Array]:
        return [-index[rows] for index, rows in zip(self.at(theta), self.rows, strict=True)]

    def at(self, theta: Array) -> list[Array]:
        """Each index, and zero in the rows that lack its outcome."""
        found = self._values(self.roots, theta)
        return [np.where(seen, index, 0.0) for index, seen in zip(found, self.sample.seen, strict=True)]

    def jacobians(self, theta: Array) -> list[Array]:
        return [
            np.array([column[rows] for column in self._values(list(slopes.values()), theta)])
            .reshape(len(slopes), np.count_nonzero(seen))
            .T
            for slopes, rows, seen in zip(self.slopes, self.rows, self.sample.seen, strict=True)
        ]

    def curvature(self, theta: Array, scores: Sequence[Array]) -> Array:
        """The part of the Hessian that comes from indices that are not linear in their coefficients."""
        total = np.zeros((len(theta), len(theta)))
        for terms, score, rows in zip(self._second_derivatives, scores, self.rows, strict=False):
            for place, values in zip(terms, self._values(list(terms.values()), theta), strict=True):
                total[place] += values[rows] @ score[rows]
        return total

    @cached_property
    def _second_derivatives(self) -> list[dict[tuple[int, int], Node]]:
        return [
            {
                (i, j): term
                for i, s in slopes.items()
                for j, term in slopes_of(s, self.names).items()
                if term is not ZERO
            }
            for slopes in self.slopes
        ]

    def basis(self, theta: Array) -> Basis:
        return self._constant_basis if self.linear else self._basis(theta)

    @cached_property
    def _constant_basis(self) -> Basis:
        basis = self._basis(np.zeros(len(self.names)))
        self.check_identified(basis)
        return basis

    def _basis(self, theta: Array) -> Basis:
        factors = Factors(self, theta)
        tangent = Tangent(factors, Weighting(self))
        root = tangent.vt[tangent.kept].T / tangent.singular[tangent.kept] / tangent.scale[:, None]
        ends = np.searchsorted(factors.owner, np.arange(1, len(self.roots)))
        return Basis(tangent, np.split(factors.q, ends, axis=1), tangent.u, root)

    def check_identified(self, basis: Basis) -> None:
        if len(empty := np.flatnonzero(~basis.tangent.factors.r.any(axis=0))) and self.linear:
            cause = f"a category is empty: {self.describe(empty[:1].tolist())} is zero in every row of the sample."
            raise InputError(cause, "Remove the term, merge the category with another, or widen the sample.")
        basis.tangent.check_identified(self.names)

    def describe(self, positions: Sequence[int]) -> str:
        """Coefficients with the variables that they multiply, as in ``age (coefficient b_age)``."""
        terms = [slopes[index] for index in positions for slopes in self.slopes if index in slopes]
        variables = dict.fromkeys(name for name, _ in nodes.leaves(terms, "variable"))
        names = listing(self.names[index] for index in positions)
        return f"{listing(variables)} (coefficient{'s' * (len(positions) > 1)} {names})" if variables else names
