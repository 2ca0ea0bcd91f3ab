"""Ordinary least squares and seemingly unrelated regressions, on the least-squares core."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from housecon.arrays import Array
from housecon.errors import InputError, NumericalError, listing
from housecon.estimators.least_squares import Equations, Solution, Weighting, minimise, presence

SINGULAR = 1e-10
"""Sigma is singular if the least eigenvalue of its correlation matrix is below this."""


@dataclass(frozen=True, eq=False)
class SystemFit:
    solution: Solution
    covariance: Array
    """The classical covariance of the estimates."""
    sigma: Array
    """The residual covariance that weighted the last step; for OLS, that of its own residuals."""
    first_step: Solution
    dof: Array | None = None
    """For OLS, each equation's residual degrees of freedom. None where inference is asymptotic."""
    inflation: Array | None = None
    """For OLS, each equation's N / (N - k)."""
    rounds: int = 0
    shrunk: bool = False
    """Whether Sigma's correlations were shrunk because the equations' samples differ."""
    leverage: Sequence[Array] | None = None
    """With instruments: for each equation, how a unit of each observation's error moves the estimates."""


def ols(equations: Equations, start: Array, *, max_steps: int = 500) -> SystemFit:
    """Unweighted least squares. Equations that share coefficients are one regression, with one variance."""
    return unweighted_inference(equations, minimise(equations, start, Weighting(equations), max_steps=max_steps))


def unweighted_inference(equations: Equations, solution: Solution) -> SystemFit:
    """The classical covariance of OLS and 2SLS, whose variances divide by N - k."""
    uses = np.zeros((len(equations.columns), len(solution.theta)))
    for index, columns in enumerate(equations.columns):
        uses[index, columns] = 1
    _, group = csgraph.connected_components(uses @ uses.T)
    group_of_parameter = group[uses.argmax(axis=0)]
    observations = np.bincount(group, [len(rows) for rows in equations.rows])
    dof = observations - np.bincount(group_of_parameter, minlength=len(observations))
    if (dof < 1).any():
        names = listing(np.array(equations.labels)[dof[group] < 1])
        raise InputError(f"{names} has no more observations than coefficients.", "Lengthen the sample.")
    variance = np.bincount(group, (solution.residuals**2).sum(axis=0)) / dof
    root = solution.tangent.root() * np.sqrt(variance[group_of_parameter])[:, None]
    sigma, _ = residual_covariance(equations, solution.residuals)
    return SystemFit(solution, root @ root.T, sigma, solution, dof[group], (observations / dof)[group])


def sur(equations: Equations, start: Array, *, iterate: bool = False, max_steps: int = 500) -> SystemFit:
    """Fit unweighted, take Sigma = U'U/T, then fit weighted. With ``iterate``, repeat until the estimates settle."""
    solution = first = minimise(equations, start, Weighting(equations), max_steps=max_steps)
    for rounds in range(1, 20 * max_steps):
        sigma, shrunk = residual_covariance(equations, solution.residuals)
        factors = solution.tangent.factors
        sizes = np.bincount(factors.owner, (np.abs(factors.r) @ np.abs(solution.theta)) ** 2, minlength=len(sigma))
        check_regular(equations, sigma, solution.residuals, sizes, rounds)
        weighting = Weighting(equations, sigma)
        solution = minimise(equations, solution.theta, weighting, max_steps=max_steps, factors=factors)
        if not iterate or solution.steps == 0:
            root = solution.tangent.root()
            return SystemFit(solution, root @ root.T, sigma, first, rounds=rounds, shrunk=shrunk)
    raise NumericalError(
        f"no convergence: Sigma is still changing after {rounds} rounds.",
        "Use the two-step estimate (iterate = false), or raise `max_iterations`.",
    )


def residual_covariance(equations: Equations, residuals: Array) -> tuple[Array, bool]:
    """Sigma, with each covariance taken over the periods that both equations have, and whether it was shrunk.

    With different samples that matrix can be indefinite. Dividing by sqrt(T_i T_j) instead cannot be.
    """
    present = presence(equations).astype(float)
    products, overlap = residuals.T @ residuals, present.T @ present
    sigma = products / np.maximum(overlap, 1)
    if present.all() or _spectrum(sigma)[0][0] > SINGULAR:
        return sigma, False
    return products / np.sqrt(np.outer(np.diag(overlap), np.diag(overlap))), True


def _spectrum(sigma: Array) -> tuple[Array, Array]:
    deviations = np.sqrt(np.where(np.diag(sigma) > 0, np.diag(sigma), 1.0))
    return np.linalg.eigh(sigma / np.outer(deviations, deviations))


def check_regular(
    equations: Equations, sigma: Array, residuals: Array, sizes: Array, rounds: int, unweighted: str = "ols"
) -> None:
    """Refuse a singular Sigma. ``sizes`` are the sums of squares of each equation's terms."""
    count, periods = len(sigma), int(presence(equations).any(axis=1).sum())
    exact = (residuals**2).sum(axis=0) <= 1e-26 * sizes
    values, vectors = _spectrum(sigma)
    if values[0] > SINGULAR and not exact.any():
        return
    if count >= periods:
        cause = f"Sigma is singular: there are {count} equations and only {periods} periods."
        raise InputError(cause, f'Lengthen the sample, fit fewer equations, or use method = "{unweighted}".')
    names = listing(np.array(equations.labels)[exact if exact.any() else np.abs(vectors[:, 0]) > 1e-3])
    if rounds > 1:
        cause = f"iterating drives Sigma to be singular: the residuals of {names} become linearly dependent."
        raise NumericalError(cause, "Use the two-step estimate (iterate = false), or drop one of the equations.")
    cause = f"Sigma is singular: the residuals of {names} are {'zero' if exact.any() else 'linearly dependent'}."
    remedy = f'Drop an equation that is an identity or repeats others, or use method = "{unweighted}".'
    raise NumericalError(cause, remedy)
