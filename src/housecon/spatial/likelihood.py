"""``spatial-ml``: maximum likelihood for y = rho W y + f(X, b) + e, with normal errors of one variance.

For a given rho the other coefficients are least squares, and what is left of the log-likelihood is
-n/2 log(e'e) + log|I - rho W|. Its derivative is solved for zero, which pins rho down to rounding; a search for the
maximum itself could give only half the digits.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from housecon.arrays import Array
from housecon.coefficients.facts import Facts, MethodFacts
from housecon.errors import InputError, NumericalError
from housecon.estimators.fit import Fit, coefficient_file, residual_table
from housecon.estimators.least_squares import Factors, Tangent, Weighting, minimise
from housecon.language.system import System
from housecon.spatial.multiplier import Multiplier
from housecon.spatial.reduced_form import SpatialLag, among


class SpatialFacts(MethodFacts):
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class SpatialMlFit(Fit):
    rho: float
    variance_of_rho: float
    multiplier: Multiplier
    log_likelihood: float
    without_lag: float
    """The greatest log-likelihood with rho = 0."""


class _ConditionalEquation:
    """The equation with one parameter held at a value."""

    def __init__(self, system: System, index: int, value: float) -> None:
        self.system, self.index, self.value = system, index, value
        self.names = system.names[:index] + system.names[index + 1 :]
        self.labels, self.length, self.rows, self.linear = system.labels, system.length, system.rows, system.linear
        self.columns: tuple[Array, ...] = (np.arange(len(self.names)),)

    def whole(self, theta: Array) -> Array:
        return np.insert(theta, self.index, self.value)

    def residuals(self, theta: Array) -> list[Array]:
        return self.system.residuals(self.whole(theta))

    def jacobians(self, theta: Array) -> list[Array]:
        return [np.delete(regressors(self.system, self.whole(theta)), self.index, axis=1)]


def regressors(system: System, theta: Array) -> Array:
    """The one equation's Jacobian, with its columns in the order of the parameters."""
    return system.jacobians(theta)[0][:, np.argsort(system.columns[0])]


def fit_spatial_ml(system: System, lag: SpatialLag, *, max_steps: int) -> SpatialMlFit:
    binding, (rows,), start = system.binding, system.rows, system.start()
    if lag.rho.op != "coefficient" or lag.rho.value not in system.names:
        remedy = 'Write + rho*W(...), with rho common. If its value is imposed, method = "ols" gives the same fit.'
        raise InputError("the spatial lag needs one estimated coefficient of its own.", remedy)
    index, size = system.names.index(lag.rho.value), len(rows)
    if size <= len(start) + 1:
        raise InputError(f"{size} areas are too few for {len(start)} coefficients.", "Add areas, or remove terms.")
    if system.linear:
        Tangent(Factors(system, start), Weighting(system)).check_identified(system.names)
    multiplier, others = Multiplier(among(binding.grid, lag.weights, rows)), np.delete(start, index)

    @cache
    def fitted(rho: float) -> tuple[Array, Array]:
        given = _ConditionalEquation(system, index, rho)
        best = minimise(given, others, Weighting(given), max_steps=max_steps).theta if len(others) else others
        theta = given.whole(best)
        return theta, system.residuals(theta)[0]

    def score(rho: float) -> float:
        theta, residual = fitted(rho)
        if not residual.any():
            raise NumericalError("the equation fits exactly.", "Remove the term that repeats the left side.")
        slope = regressors(system, theta)[:, index]
        return float(size * (slope @ residual) / (residual @ residual) - multiplier.trace(rho))

    def log_likelihood(rho: float) -> float:
        variance = float((fitted(rho)[1] ** 2).mean())
        return float(-size / 2 * (1 + np.log(2 * np.pi * variance)) + (multiplier.log_determinant(rho) if rho else 0))

    # Step out from zero towards the end of the range, until the likelihood turns down.
    inner, rising = 0.0, score(0.0) > 0
    for share in (0.5, 0.8, 0.95, *(1 - 10.0 ** -np.arange(2, 9))):
        outer = share * (multiplier.upper if rising else -multiplier.upper if share < 0.8 else multiplier.lower)
        if (score(outer) > 0) != rising:
            break
        inner = outer
    else:
        cause = f"no convergence: the likelihood still rises at {lag.rho.value} = {outer:.6g}, the end of its range."
        raise NumericalError(cause, "Check the weights, and that the equation has a constant.")
    rho = float(optimize.brentq(score, inner, outer, xtol=1e-12 * multiplier.upper))
    theta, residual = fitted(rho)
    variance, greatest = float((residual**2).mean()), log_likelihood(rho)
    covariance = _covariance(regressors(system, theta), residual, index, rho, multiplier)
    facts = Facts(errors="from the expected information") | SpatialFacts(log_likelihood=greatest)
    file = coefficient_file(binding, system.names, theta, covariance, sigma=np.array([[variance]]), facts=facts)
    table = residual_table(binding, system.actuals(theta), [residual])
    return SpatialMlFit(
        binding, file, table, binding.findings, rho, covariance[index, index], multiplier, greatest, log_likelihood(0)
    )


def _covariance(slopes: Array, residual: Array, index: int, rho: float, multiplier: Multiplier) -> Array:
    """The inverse of the expected information (Anselin 1988), with the variance partialled out.

    With G = W (I - rho W)^-1, the lag less G e is its expectation. The information is that of a regression on this
    and the other terms, with tr(GG) + tr(G'G) - 2 tr(G)^2 / n added for rho: here, one more row of that regression.
    """
    size, expected = len(residual), slopes.copy()
    expected[:, index] -= multiplier.weights @ multiplier.solve(rho, residual)
    more = np.zeros(slopes.shape[1])
    more[index] = multiplier.trace_slope(rho) + multiplier.trace_gram(rho) - 2 * multiplier.trace(rho) ** 2 / size
    root = np.linalg.inv(np.linalg.qr(np.vstack([expected / np.sqrt((residual**2).mean()), np.sqrt(more)]), mode="r"))
    return np.asarray(root @ root.T)
