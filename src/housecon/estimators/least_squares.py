"""The one least-squares core: systems of equations, linear or not, minimising u'(Sigma^-1 kron I)u.

Each equation's Jacobian is factored J_i = Q_i R_i. The weighting then acts on the orthonormal Q_i alone,
through the Cholesky factor of G = [sigma^ij Q_i'Q_j], and what remains is a small least-squares problem in
the R_i, solved by SVD with scaled columns. So the conditioning of the regressors is never squared, and
nothing as large as the Kronecker product, or even the stacked Jacobian, is formed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import linalg

from housecon.arrays import Array
from housecon.errors import InputError, NumericalError, listing

RANK_TOLERANCE = 1e-11
"""Columns scaled to unit length are collinear if the least singular value is below this share of the greatest."""
GRADIENT_TOLERANCE = 1e-10
"""At a solution, the residual's projection on the Jacobian is below this share of its length."""
_SLOW_SEARCH, _MOST_CORRECTIONS = 20, 4
_EPSILON = float(np.finfo(float).eps)


class NotIdentifiedError(InputError):
    """The data cannot tell some coefficients apart."""


class Equations(Protocol):
    """Equations observed on parts of a common axis, usually time."""

    names: tuple[str, ...]
    labels: tuple[str, ...]
    length: int
    rows: tuple[Array, ...]
    columns: tuple[Array, ...]
    linear: bool

    def residuals(self, theta: Array) -> list[Array]: ...

    def jacobians(self, theta: Array) -> list[Array]:
        """The Jacobians of the fitted values: ``residuals(theta + step)`` is about ``residuals - jacobian @ step``."""


def side_by_side(equations: Equations, series: Sequence[Array]) -> Array:
    """A column for each equation, with zero where it is not observed."""
    table = np.zeros((equations.length, len(series)))
    for index, (rows, values) in enumerate(zip(equations.rows, series, strict=True)):
        table[rows, index] = values
    return table


def presence(equations: Equations) -> Array:
    return side_by_side(equations, [np.ones(1)] * len(equations.rows)) > 0


def basis(columns: Array, lengths: Array | None = None, tolerance: float = RANK_TOLERANCE) -> Array:
    """An orthonormal basis of ``columns``. Rank is judged after dividing by ``lengths``, by default their norms."""
    lengths = np.linalg.norm(columns, axis=0) if lengths is None else lengths
    u, singular, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return np.asarray(u[:, singular > tolerance])


def triangle(table: Array) -> Array:
    """R of the QR factorisation. The squares in a column, from row i down, sum to its RSS on the first i columns."""
    return np.asarray(np.linalg.qr(table, mode="r"))


class Weighting:
    """Sigma^-1 in each period, for the equations observed then; the identity if ``sigma`` is None."""

    def __init__(self, equations: Equations, sigma: Array | None = None) -> None:
        self.patterns: list[tuple[Array | slice, Array]] = []
        self.condition = 1.0
        if sigma is None:
            return
        self.condition = float(np.linalg.cond(sigma / np.sqrt(np.outer(np.diag(sigma), np.diag(sigma)))))
        present = presence(equations)
        kinds, kind_of = (present[:1], None) if present.all() else np.unique(present, axis=0, return_inverse=True)
        for index, kind in enumerate(kinds):
            inverse, part = np.zeros_like(sigma), np.ix_(kind, kind)
            scale = np.outer(*[np.sqrt(np.diag(sigma)[kind])] * 2)
            inverse[part] = np.linalg.inv(sigma[part] / scale) / scale
            self.patterns.append((slice(None) if kind_of is None else np.flatnonzero(kind_of == index), inverse))

    def apply(self, residuals: Array) -> Array:
        weighted = residuals.copy()
        for rows, inverse in self.patterns:
            weighted[rows] = residuals[rows] @ inverse
        return weighted

    def criterion(self, residuals: Array) -> float:
        with np.errstate(all="ignore"):
            value = float(np.vdot(residuals, self.apply(residuals)))
        return value if np.isfinite(value) else np.inf


class Factors:
    """The QR factors of the equations' Jacobians at one point: the Qs side by side, and the Rs stacked."""

    def __init__(self, equations: Equations, theta: Array) -> None:
        jacobians = equations.jacobians(theta)
        if not all(np.isfinite(jacobian).all() for jacobian in jacobians):
            raise NumericalError("no convergence: a derivative is not finite.", "Try other `start` values.")
        widths = [min(jacobian.shape) for jacobian in jacobians]
        self.owner = np.repeat(np.arange(len(widths)), widths)
        self.q = np.zeros((equations.length, sum(widths)), order="F")
        self.r = np.zeros((sum(widths), len(theta)))
        for jacobian, rows, columns, end, width in zip(
            jacobians, equations.rows, equations.columns, np.cumsum(widths), widths, strict=True
        ):
            if width:
                q, r = linalg.qr(jacobian, mode="economic", check_finite=False)
                self.q[rows, end - width : end], self.r[end - width : end, columns] = q, r


class Tangent:
    """The weighted problem, linearised: the SVD of its Jacobian with columns scaled to unit length."""

    def __init__(self, factors: Factors, weighting: Weighting) -> None:
        self.factors, self.weighting, self.lower = factors, weighting, None
        design = factors.r
        if weighting.patterns:
            gram = np.zeros((len(design), len(design)))
            for rows, inverse in weighting.patterns:
                q = factors.q[rows]
                gram += (q.T @ q) * inverse[factors.owner][:, factors.owner]
            self.lower = linalg.cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
            design = self.lower.T @ design
        lengths = np.linalg.norm(design, axis=0)
        self.scale = np.where(lengths > 0, lengths, 1.0)
        short = max(design.shape[1] - len(design), 0)
        u, self.singular, self.vt = np.linalg.svd(
            np.pad(design / self.scale, ((0, short), (0, 0))), full_matrices=False
        )
        self.kept = self.singular > RANK_TOLERANCE * self.singular[0]
        self.u = u[: len(design), self.kept]

    def project(self, residuals: Array) -> Array:
        """The gradient, in coordinates in which its norm is that of the residuals' projection on the Jacobian."""
        factors = self.factors
        moments = (factors.q.T @ self.weighting.apply(residuals))[np.arange(len(factors.owner)), factors.owner]
        if self.lower is not None:
            moments = linalg.solve_triangular(self.lower, moments, lower=True, check_finite=False)
        return np.asarray(self.u.T @ moments)

    def step(self, gradient: Array, damping: float = 0.0) -> Array:
        singular = self.singular[self.kept]
        return np.asarray((gradient * singular / (singular**2 + damping)) @ self.vt[self.kept] / self.scale)

    def root(self) -> Array:
        """A matrix C such that C C' is the inverse of J'WJ."""
        return np.asarray(self.vt.T / self.singular / self.scale[:, None])

    def check_identified(self, names: Sequence[str]) -> None:
        if not self.kept.all():
            involved = np.linalg.norm(self.vt[~self.kept], axis=0) > 1e-4
            raise NotIdentifiedError(
                f"these coefficients are not identified: {listing(np.array(names)[involved], 20)}. "
                "Their terms are collinear or zero in the sample, or there are too few observations.",
                "Remove or fix one of them, or lengthen the sample; if it is nonlinear, try other `start` values.",
            )


@dataclass(frozen=True, eq=False)
class Solution:
    theta: Array
    residuals: Array
    """Periods by equations, zero where an equation is not observed."""
    tangent: Tangent
    steps: int
    gradient: float
    """The share of the weighted residual that a further step could explain."""


def minimise(
    equations: Equations, start: Array, weighting: Weighting, *, max_steps: int = 500, factors: Factors | None = None
) -> Solution:
    """Minimise by Gauss-Newton, damping a step that fails. It stops only where the gradient is zero to rounding.

    ``factors`` are those at ``start``, if the caller has them. A solution that is not identified is refused.
    """

    def trial(theta: Array) -> tuple[Array, Array, float]:
        residuals = side_by_side(equations, equations.residuals(theta))
        return theta, residuals, weighting.criterion(residuals)

    theta, residuals, cost = trial(start)
    tangent, damping = Tangent(factors or Factors(equations, theta), weighting), 1e-3
    began_identified = tangent.kept.all()
    for steps in range(max_steps + 1):
        gradient = tangent.project(residuals)
        size, length = float(np.linalg.norm(gradient)), np.sqrt(cost)
        # Rounding sets a floor: residuals are differences of large terms, and Sigma may be nearly singular.
        noise = _EPSILON * (4 * float(np.abs(theta * tangent.scale).sum()) + weighting.condition * length)
        if size <= GRADIENT_TOLERANCE * length + noise:
            if not tangent.kept.all():
                break
            return Solution(theta, residuals, tangent, steps, size / length if length else 0.0)
        moved = trial(theta + tangent.step(gradient))
        # Close to the solution the criterion is too flat to judge a step by.
        ceiling = cost + 1e-13 * cost + 2 * noise * length
        # With a product such as alpha * beta, a full step often overshoots and the next one corrects it.
        # A slow search may be held where alpha nears zero and beta runs off, and several full steps can cross that.
        for _ in range(0 if equations.linear else 1 if steps < _SLOW_SEARCH else _MOST_CORRECTIONS):
            if not ceiling < moved[2] < np.inf:
                break
            ahead = Tangent(Factors(equations, moved[0]), weighting)
            moved = trial(moved[0] + ahead.step(ahead.project(moved[1])))
        while moved[2] > ceiling and damping < 1e16:
            moved = trial(theta + tangent.step(gradient, damping))
            damping *= 4 if moved[2] > ceiling else 1 / 5
        if moved[2] > ceiling:
            break
        theta, residuals, cost = moved
        if not equations.linear:
            tangent = Tangent(Factors(equations, theta), weighting)
    if not began_identified:
        tangent.check_identified(equations.names)
    # Name the parameters that the next step would move most, or that have drifted to where they have no effect.
    direction = tangent.step(gradient) * tangent.scale if tangent.kept.all() else tangent.vt[-1]
    unsettled = np.argsort(-np.abs(direction))[:3]
    moving = listing(f"{equations.names[index]} = {theta[index]:.6g}" for index in unsettled)
    raise NumericalError(
        f"no convergence after {steps} steps: the search was left at {moving}.",
        "Give better `start` values under [coefficients], fix a weakly identified one, or raise `max_iterations`.",
    )
