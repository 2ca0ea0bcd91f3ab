"""Theil and Goldberger's (1961) mixed estimation, in which each prior is one more observation.

The criterion is u'(Sigma^-1 kron I)u plus ((b - mean) / sd)^2 for each prior, with Sigma, or the variance of OLS, from
the fit without them. If H is the data's precision and P the priors', the covariance is (H + P)^-1.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from housecon.arrays import Array
from housecon.coefficients.inference import propagate
from housecon.errors import InputError, listing
from housecon.estimators.least_squares import Equations, Weighting, minimise
from housecon.estimators.sur import SystemFit


@dataclass(frozen=True, eq=False)
class NormalPriors:
    """Independent priors on the parameters at ``columns``."""

    columns: Array
    means: Array
    deviations: Array


@dataclass(frozen=True, eq=False)
class MixedEstimates:
    theta: Array
    covariance: Array
    """The inverse of the summed precisions."""
    priors: NormalPriors
    gradient: float

    def with_sandwich(self, of_data: Array) -> Array:
        """The covariance when the estimates from the data alone have the covariance ``of_data``, instead of H^-1.

        The mixed estimate is K times those estimates plus (I - K) times the priors' means, where K = (H + P)^-1 H.
        """
        columns, deviations = self.priors.columns, self.priors.deviations
        from_priors, from_data = self.covariance[:, columns] / deviations, np.eye(len(self.theta))
        from_data[:, columns] -= from_priors / deviations
        return np.asarray(propagate(from_data, of_data) + from_priors @ from_priors.T)


class _Augmented:
    """The equations, each divided by its standard deviation, plus one more whose observations are the priors."""

    def __init__(self, equations: Equations, priors: NormalPriors, deviations: Array) -> None:
        self._equations, self._priors, self._deviations = equations, priors, deviations
        self.names, self.linear, self.labels = equations.names, equations.linear, (*equations.labels, "the priors")
        self.length = equations.length + len(priors.columns)
        self.rows = (*equations.rows, np.arange(equations.length, self.length))
        self.columns = (*equations.columns, priors.columns)

    def residuals(self, theta: Array) -> list[Array]:
        gaps = (self._priors.means - theta[self._priors.columns]) / self._priors.deviations
        return [*(u / s for u, s in zip(self._equations.residuals(theta), self._deviations, strict=True)), gaps]

    def jacobians(self, theta: Array) -> list[Array]:
        scaled = (j / s for j, s in zip(self._equations.jacobians(theta), self._deviations, strict=True))
        return [*scaled, np.diag(1 / self._priors.deviations)]


def error_variances(equations: Equations, alone: SystemFit) -> Array:
    """Each equation's error variance, as in the classical covariance. OLS pools those that share a coefficient."""
    if alone.rounds:
        return np.diag(alone.sigma)
    unit = (alone.solution.tangent.root() ** 2).sum(axis=1)
    each = np.diag(alone.covariance) / unit
    return np.array([each[columns[0]] if len(columns) else 1.0 for columns in equations.columns])


def mixed(equations: Equations, alone: SystemFit, priors: NormalPriors, *, max_steps: int = 500) -> MixedEstimates:
    """The mixed estimates. ``alone`` is the fit to the data alone, by OLS or SUR."""
    deviations = np.sqrt(error_variances(equations, alone))
    if exact := [label for label, deviation in zip(equations.labels, deviations, strict=True) if not deviation]:
        cause = f"{listing(exact)} fits exactly, so there is no error variance to weigh the priors against."
        raise InputError(cause, "Check that it is not an identity, or remove the priors.", "priors")
    augmented = _Augmented(equations, priors, deviations)
    correlation = linalg.block_diag(alone.sigma / np.outer(deviations, deviations), 1.0) if alone.rounds else None
    # A very tight prior starts at its mean, or its huge residual would swamp the others in rounding error.
    start, tight = alone.solution.theta.copy(), priors.deviations**2 < 1e-8 * np.diag(alone.covariance)[priors.columns]
    start[priors.columns[tight]] = priors.means[tight]
    solution = minimise(augmented, start, Weighting(augmented, correlation), max_steps=max_steps)
    root = solution.tangent.root()
    return MixedEstimates(solution.theta, root @ root.T, priors, solution.gradient)
