"""2SLS, 3SLS, LIML and two-step GMM for a system, and how each observation's error moves their estimates.

With Q_i an orthonormal basis of first stage i's instruments, 2SLS minimises the length of the moments m_i = Q_i'u_i.
3SLS minimises m'[Q_i'(Sigma kron I)Q_j]^-1 m. That is the textbook estimator when the equations share their
instruments, and, unlike the textbook's formula, it stays consistent when they do not (Schmidt, 1990).

linearmodels gives the estimates wherever it can. The least-squares core minimises the same criteria for nonlinear
equations, for coefficients shared between first stages, and for 3SLS on a pooled panel or on unequal samples.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from housecon.arrays import Array
from housecon.errors import InputError, NumericalError
from housecon.estimators import linear_iv
from housecon.estimators.first_stage import FirstStage
from housecon.estimators.least_squares import Equations, Factors, Solution, Tangent, Weighting, minimise, side_by_side
from housecon.estimators.linear_iv import IVDesign
from housecon.estimators.sur import SINGULAR, SystemFit, check_regular, residual_covariance, unweighted_inference

_CONVERGED = 1e-8
"""Iterated 3SLS stops when no estimate moves by more than this many standard errors."""


@dataclass(frozen=True, eq=False)
class InstrumentedFit:
    numbers: SystemFit
    first_stages: Sequence[FirstStage]
    designs: Sequence[IVDesign] | None
    """The equations as linearmodels takes them; None if they are nonlinear or share coefficients."""
    criterion: float
    """The minimised criterion. For 3SLS it is the Hansen-Sargan statistic."""
    kappas: Sequence[float] = ()
    """For LIML, the kappa of each first stage."""

    @property
    def bases(self) -> list[Array]:
        """An orthonormal basis of each first stage's instruments."""
        return [stage.basis for stage in self.first_stages]


class Moments:
    """A system's moments as one equation for the least-squares core, whitened by their ``variance`` if it is given."""

    def __init__(self, equations: Equations, stages: Sequence[FirstStage], variance: Array | None = None) -> None:
        self.equations, self.names, self.linear = equations, equations.names, equations.linear
        self.labels: tuple[str, ...] = ("moments",)
        ends = np.cumsum([stage.basis.shape[1] for stage in stages])
        parts = {
            index: (slice(end - q.shape[1], end), q)
            for stage, end in zip(stages, ends, strict=True)
            for index, q in stage.split(equations, stage.basis).items()
        }
        self.parts = [parts[index] for index in range(len(equations.rows))]
        """For each block, the moments that it adds to, and its rows of their basis."""
        self.length = int(ends[-1])
        self.rows: tuple[Array, ...] = (np.arange(self.length),)
        self.columns: tuple[Array, ...] = (np.arange(len(self.names)),)
        self.lower = None if variance is None else linalg.cholesky(variance, lower=True)

    def _whiten(self, moments: Array, transposed: bool = False) -> Array:
        if self.lower is None:
            return moments
        return np.asarray(linalg.solve_triangular(self.lower, moments, int(transposed), True, check_finite=False))

    def residuals(self, theta: Array) -> list[Array]:
        moments = np.zeros(self.length)
        for (own, q), u in zip(self.parts, self.equations.residuals(theta), strict=True):
            moments[own] += q.T @ u
        return [self._whiten(moments)]

    def jacobians(self, theta: Array) -> list[Array]:
        stacked, squares = np.zeros((self.length, len(theta))), np.zeros(len(theta))
        for (own, q), columns, x in zip(
            self.parts, self.equations.columns, self.equations.jacobians(theta), strict=True
        ):
            stacked[own, columns] += q.T @ x
            squares[columns] += (x**2).sum(axis=0)
        # Zero a regressor that is orthogonal to the instruments, or its rounding error would be scaled up and fitted.
        stacked[:, np.linalg.norm(stacked, axis=0) < 1e-12 * np.sqrt(squares)] = 0
        return [self._whiten(stacked)]

    def variance(self, sigma: Array) -> Array:
        """The variance of the moments, Q'(Sigma kron I)Q."""
        variance = np.zeros((self.length, self.length))
        for own_row, (own, q), rows in zip(sigma, self.parts, self.equations.rows, strict=True):
            mixed = np.zeros((self.equations.length, self.length))
            for weight, (other, p), other_rows in zip(own_row, self.parts, self.equations.rows, strict=True):
                mixed[other_rows, other] += weight * p
            variance[own] += q.T @ mixed[rows]
        return variance

    def solve(self, start: Array, max_steps: int, closed_form: Callable[[], Array] | None = None) -> Solution:
        """Minimise the criterion. The solution holds the equations' residuals, not the moments."""
        if closed_form is None:
            solution = minimise(self, start, Weighting(self), max_steps=max_steps)
        else:
            (tangent := Tangent(Factors(self, start), Weighting(self))).check_identified(self.names)
            solution = Solution(closed_form(), np.empty(0), tangent, 0, 0.0)
        return replace(solution, residuals=side_by_side(self.equations, self.equations.residuals(solution.theta)))

    def leverage(self, theta: Array, root: Array) -> list[Array]:
        """How a unit of each observation's error moves the estimates, where ``root @ root.T`` is the bread."""
        loadings = self._whiten(self.jacobians(theta)[0] @ root @ root.T, transposed=True)
        return [q @ loadings[own] for own, q in self.parts]

    def criterion(self, theta: Array) -> float:
        return float((self.residuals(theta)[0] ** 2).sum())


def _gather(designs: Sequence[IVDesign], estimates: Sequence[Array]) -> Array:
    return np.asarray(np.concatenate(estimates)[np.argsort(np.concatenate([design.columns for design in designs]))])


def two_stage(
    equations: Equations, stages: Sequence[FirstStage], start: Array, *, max_steps: int = 500
) -> InstrumentedFit:
    """Two-stage least squares. Variances divide by N - k."""
    columns = [stage.columns(equations) for stage in stages]
    users = np.bincount(np.concatenate(columns))
    for stage, used in zip(stages, columns, strict=True):
        rows, count = stage.basis.shape
        if count < (own := int((users[used] == 1).sum())):
            cause = f"{stage.label} is not identified: it has {own} coefficients and {count} independent instrument(s)."
            raise InputError(cause, "Add instruments that are not among its regressors.", "options.instruments")
        if count >= rows:
            cause = f"{stage.label} has as many instruments as observations ({rows}), so 2SLS would be OLS."
            raise InputError(cause, "Use fewer instruments, or lengthen the sample.", "options.instruments")
    moments, designs = Moments(equations, stages), linear_iv.designs(equations, stages)
    closed_form = (lambda: _gather(designs, [linear_iv.two_stage(d) for d in designs])) if designs else None
    solution = moments.solve(start, max_steps, closed_form)
    leverage = moments.leverage(solution.theta, solution.tangent.root())
    numbers = replace(unweighted_inference(equations, solution), leverage=leverage)
    return InstrumentedFit(numbers, stages, designs, moments.criterion(solution.theta))


def three_stage(
    equations: Equations, first: InstrumentedFit, *, iterate: bool = False, max_steps: int = 500
) -> InstrumentedFit:
    """3SLS with Sigma = U'U/T from the 2SLS fit ``first``. With ``iterate``, Sigma is updated until convergence."""
    stages, solution = first.first_stages, first.numbers.solution
    balanced = len(stages) == len(equations.rows) and all(np.array_equal(r, equations.rows[0]) for r in equations.rows)
    designs, plain = first.designs if balanced else None, Moments(equations, stages)

    def closed_form() -> Array:
        return _gather(designs or (), linear_iv.three_stage(designs or (), sigma))

    for rounds in range(1, 20 * max_steps):
        before = solution.theta
        sigma, shrunk = residual_covariance(equations, solution.residuals)
        pairs = zip(equations.jacobians(before), equations.columns, strict=True)
        sizes = np.array([((np.abs(j) @ np.abs(before[columns])) ** 2).sum() for j, columns in pairs])
        check_regular(equations, sigma, solution.residuals, sizes, rounds, unweighted="2sls")
        moments = Moments(equations, stages, plain.variance(sigma))
        solution = moments.solve(before, max_steps, closed_form if designs else None)
        root = solution.tangent.root()
        if not iterate or (np.abs(solution.theta - before) <= _CONVERGED * np.linalg.norm(root, axis=1)).all():
            numbers = SystemFit(solution, root @ root.T, sigma, first.numbers.solution, rounds=rounds, shrunk=shrunk)
            numbers = replace(numbers, leverage=moments.leverage(solution.theta, root))
            return replace(first, numbers=numbers, criterion=moments.criterion(solution.theta))
    raise NumericalError(
        f"no convergence: Sigma is still changing after {rounds} rounds.",
        "Use the three-stage estimate (iterate = false), or raise `max_iterations`.",
    )


def _linear(first: InstrumentedFit, method: str) -> Sequence[IVDesign]:
    if first.designs is None:
        cause = (
            f"{method} needs equations that are linear in their coefficients, with none shared between first stages."
        )
        raise InputError(cause, 'Use method = "2sls" or "3sls", which have no such limit.', "method")
    return first.designs


def _with_estimates(equations: Equations, first: InstrumentedFit, theta: Array) -> SystemFit:
    """The 2SLS fit with other estimates, and the residuals and variances that go with them."""
    residuals = side_by_side(equations, equations.residuals(theta))
    solution = replace(first.numbers.solution, theta=theta, residuals=residuals)
    return replace(unweighted_inference(equations, solution), first_step=first.numbers.solution)


def liml(equations: Equations, first: InstrumentedFit) -> InstrumentedFit:
    """Limited-information maximum likelihood. Its bread is the inverse of X'(I - kappa M)X, where M = I - QQ'."""
    designs, root = _linear(first, "liml"), first.numbers.solution.tangent.root()
    estimates, kappas, inner = [], [], np.eye(len(root))
    for design in designs:
        try:
            own, kappa = linear_iv.liml(design)
        except ValueError as error:
            cause = f"{design.stage.label} has no LIML estimate: its reduced form's errors are linearly dependent."
            raise NumericalError(cause, 'Drop an identity or some instruments, or use method = "2sls".') from error
        q, instrumented = design.stage.basis, design.columns[design.exog.shape[1] :]
        unexplained = (design.endog - q @ (q.T @ design.endog)) @ root[instrumented]
        inner += (1 - kappa) * unexplained.T @ unexplained
        estimates.append(own)
        kappas.append(kappa)
    theta, moments = _gather(designs, estimates), Moments(equations, first.first_stages)
    numbers, values, vectors = _with_estimates(equations, first, theta), *np.linalg.eigh(inner)
    if values[0] <= SINGULAR:
        raise NumericalError("the LIML estimate is unbounded.", "Find stronger instruments.")
    deviations = np.sqrt(np.diag(numbers.covariance)) / np.linalg.norm(root, axis=1)
    root = root @ vectors / np.sqrt(values)
    covariance = np.outer(deviations, deviations) * (root @ root.T)
    numbers = replace(numbers, covariance=covariance, leverage=moments.leverage(theta, root))
    return replace(first, numbers=numbers, criterion=moments.criterion(theta), kappas=kappas)


def gmm(
    equations: Equations, first: InstrumentedFit, variance_of: Callable[[FirstStage, Array], Array]
) -> InstrumentedFit:
    """Two-step GMM, equation by equation. ``variance_of`` takes a first stage and its moments' rows."""
    designs, residuals = _linear(first, "gmm"), equations.residuals(first.numbers.solution.theta)
    variances = []
    for design in designs:
        stage, count = design.stage, design.stage.basis.shape[1]
        if count == len(design.columns):  # exactly identified, so the weights do not matter
            variances.append(np.eye(count))
            continue
        variances.append(variance_of(stage, stage.basis * stage.stack(residuals)[:, None]))
        values = np.linalg.eigvalsh(np.nan_to_num(variances[-1]))
        if values[0] <= SINGULAR * values[-1]:
            raise InputError(
                f"gmm cannot weight the {count} moments of {stage.label}: this covariance of them is singular. "
                "There are too few clusters or periods, or a dummy picks out one cluster, period or row.",
                'Use method = "2sls", or a covariance with more clusters, such as "hc1".',
                "options",
            )
    theta = _gather(designs, [linear_iv.gmm(*pair) for pair in zip(designs, variances, strict=True)])
    moments = Moments(equations, first.first_stages, linalg.block_diag(*variances))
    root = Tangent(Factors(moments, theta), Weighting(moments)).root()
    numbers = replace(_with_estimates(equations, first, theta), leverage=moments.leverage(theta, root))
    return replace(first, numbers=numbers, criterion=moments.criterion(theta))
