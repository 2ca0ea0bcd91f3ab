"""The likelihoods, with their exact scores and Hessians, and Newton's method for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from housecon.arrays import Array
from housecon.discrete.indices import Indices
from housecon.discrete.kernels import LogProbability, bivariate, marginal, univariate

MAX_ATHRHO = 5.0
"""The value of atanh(rho), at rho = 0.9999, past which rho is taken to be on the boundary."""
_CHUNK = 2048
_EPSILON = float(np.finfo(float).eps)


def _cross(left: Array, weights: Array, right: Array) -> Array:
    """left' diag(weights) right, in pieces that stay in the processor's cache."""
    pieces = (slice(start, start + _CHUNK) for start in range(0, len(weights), _CHUNK))
    return np.asarray(sum((left[piece].T * weights[piece]) @ right[piece] for piece in pieces))


class LikelihoodPoint:
    """The likelihood at some coefficients and some atanh(rho), which is a parameter only if ``free``.

    Derivatives are in the coordinates of `Indices.basis`, followed by atanh(rho) times the root of the sample size.
    """

    def __init__(self, indices: Indices, theta: Array, athrho: float = 0.0, *, free: bool = False) -> None:
        self.indices, self.theta, self.athrho, self.free = indices, theta, athrho, free
        self.weights, self.values = indices.sample.weights, indices.at(theta)
        with np.errstate(all="ignore"):
            self.terms = self._terms()
            self.log_likelihood = float(self.weights @ self.terms.log)

    def _terms(self) -> LogProbability:
        sample = self.indices.sample
        signs, seen = [2 * outcome - 1 for outcome in sample.outcomes], sample.seen[-1]
        if len(signs) == 1:
            return marginal(sample.binding.model.spec.method, self.values[0], signs[0])
        (a, b), (p, q) = self.values, signs
        if not self.free and not self.athrho:
            one, two, zero = univariate(a, p), univariate(b, q), np.zeros(1)
            second = [[one.second[0][0], zero], [zero, seen * two.second[0][0]]]
            return LogProbability(one.log + seen * two.log, [one.first[0], seen * two.first[0]], second)
        if seen.all():
            return bivariate(a, b, self.athrho, p, q)
        both, alone = bivariate(a[seen], b[seen], self.athrho, 1.0, q[seen]), univariate(a[~seen], -1.0)
        log, first, matrix = np.zeros(len(a)), np.zeros((3, len(a))), np.zeros((3, 3, len(a)))
        log[seen], first[:, seen], matrix[:, :, seen] = both.log, both.first, both.second
        log[~seen], first[0, ~seen], matrix[0, 0, ~seen] = alone.log, alone.first[0], alone.second[0][0]
        return LogProbability(log, list(first), [list(row) for row in matrix])

    @cached_property
    def _coordinates(self) -> tuple[list[Array], Array, Array]:
        basis, unit = self.indices.basis(self.theta), 1 / np.sqrt(len(self.weights))
        if not self.free:
            return basis.columns, basis.rotation, basis.root
        columns = [*basis.columns, np.full((len(self.weights), 1), unit)]
        return columns, linalg.block_diag(basis.rotation, 1.0), linalg.block_diag(basis.root, unit)

    @property
    def root(self) -> Array:
        """The matrix that maps the coordinates to the parameters."""
        return self._coordinates[2]

    def project(self, parts: list[Array], onto: Array | None = None) -> Array:
        """The sum over indices of J' diag(weight * part) ``onto``, which by default is a column of ones."""
        columns, rotation, _ = self._coordinates
        weighted = [self.weights * part for part in parts[: len(columns)]]
        pairs = zip(columns, weighted, strict=True)
        return np.asarray(
            rotation.T @ np.concatenate([w @ c if onto is None else _cross(c, w, onto) for c, w in pairs])
        )

    def scores(self, then: Array) -> Array:
        """Each row's weighted score, multiplied on the right by the matrix ``then``."""
        columns, rotation, _ = self._coordinates
        pieces = np.split(rotation @ then, np.cumsum([c.shape[1] for c in columns])[:-1])
        total = np.zeros((len(self.weights), then.shape[1]))
        for column, first, piece in zip(columns, self.terms.first, pieces, strict=False):
            total += (column * (self.weights * first)[:, None]) @ piece
        return total

    @cached_property
    def information(self) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of minus the Hessian."""
        columns, rotation, root = self._coordinates
        blocks = [[np.zeros((c.shape[1], d.shape[1])) for d in columns] for c in columns]
        for i, left in enumerate(columns):
            for j, right in enumerate(columns[: i + 1]):
                if self.terms.second[i][j].size > 1:
                    blocks[i][j] = _cross(left, self.weights * self.terms.second[i][j], right)
                    blocks[j][i] = blocks[i][j].T
        hessian = rotation.T @ np.block(blocks) @ rotation
        if not self.indices.linear:
            curvature_term = self.indices.curvature(self.theta, [self.weights * first for first in self.terms.first])
            hessian += root[: len(curvature_term)].T @ curvature_term @ root[: len(curvature_term)]
        values, vectors = np.linalg.eigh(-np.nan_to_num(hessian))
        return values, vectors

    def inverse_information(self) -> Array:
        values, vectors = self.information
        return np.asarray(vectors / values @ vectors.T)

    def moved(self, step: Array) -> "LikelihoodPoint":
        athrho = self.athrho + step[-1] if self.free else self.athrho
        return LikelihoodPoint(self.indices, self.theta + step[: len(self.theta)], athrho, free=self.free)


@dataclass(frozen=True, eq=False)
class SearchResult:
    point: LikelihoodPoint
    steps: int
    stationary: bool

    @property
    def least_information(self) -> float:
        """The information per row in the flattest direction. A well-determined probit has about 0.5."""
        return float(self.point.information[0][0])

    @property
    def converged(self) -> bool:
        """Whether the search ended at a strict maximum inside the parameter space."""
        return self.stationary and self.least_information > 1e-12 and not self.at_boundary

    @property
    def at_boundary(self) -> bool:
        """Whether rho has run to 1 or -1. The likelihood can turn flat before it gets there, which also counts."""
        size, flat = abs(self.point.athrho), not self.stationary or self.least_information < 1e-9
        return self.point.free and (size > MAX_ATHRHO or (size > MAX_ATHRHO / 3 and flat))


def maximise(point: LikelihoodPoint, max_steps: int, tolerance: float = 3e-9) -> SearchResult:
    """Newton's method, until the step is ``tolerance`` standard errors or is lost in rounding.

    Where the likelihood is not concave, each curvature is replaced by its size, so that the step still goes uphill.
    """
    for steps in range(max_steps + 1):
        values, vectors = point.information
        curvature = np.maximum(np.abs(values), 1e-13)
        gradient = vectors.T @ point.project(point.terms.first)
        rounding = 8 * _EPSILON * float(np.abs(point.theta * point.indices.basis(point.theta).tangent.scale).sum())
        if np.sqrt((gradient**2 / curvature).sum()) <= tolerance + rounding:
            return SearchResult(point, steps, stationary=True)
        if steps == max_steps or (point.free and abs(point.athrho) > MAX_ATHRHO):
            break
        step = point.root @ vectors @ (gradient / curvature)
        step /= max(1.0, abs(step[-1])) if point.free else 1.0
        # Close to the maximum the likelihood is too flat to judge a step by.
        floor = point.log_likelihood - (1e-12 + rounding) * abs(point.log_likelihood)
        trials = (point.moved(step / 2**halvings) for halvings in range(60))
        if (better := next((trial for trial in trials if trial.log_likelihood >= floor), None)) is None:
            break
        point = better
    return SearchResult(point, steps, stationary=False)
