"""Each row's log probability, with its exact derivatives in the indices and in atanh(rho)."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.discrete import binormal


@dataclass(frozen=True, eq=False)
class LogProbability:
    log: Array
    first: list[Array]
    second: list[list[Array]]
    """The symmetric matrix of second derivatives, or an empty list if they were not asked for."""


def _log_density(z: Array) -> Array:
    return np.asarray(-0.5 * (z * z + binormal.LOG_TWO_PI))


def univariate(index: Array, sign: Array | float = 1.0) -> LogProbability:
    """log Phi(sign * index)."""
    z = sign * index
    log = special.log_ndtr(z)
    mills = np.exp(_log_density(z) - log)
    return LogProbability(log, [sign * mills], [[-mills * (mills + z)]])


def logistic(index: Array, sign: Array | float = 1.0) -> LogProbability:
    """log Lambda(sign * index), where Lambda is the logistic distribution."""
    z = sign * index
    against = special.expit(-z)
    return LogProbability(special.log_expit(z), [sign * against], [[-against * special.expit(z)]])


def marginal(method: str | None, index: Array, sign: Array | float = 1.0) -> LogProbability:
    """The log probability of one outcome, under the method's distribution of errors."""
    return logistic(index, sign) if method == "logit" else univariate(index, sign)


def bivariate(
    a: Array, b: Array, athrho: float, p: Array | float = 1.0, q: Array | float = 1.0, *, second: bool = True
) -> LogProbability:
    """log Phi2(p a, q b, p q tanh(athrho)), for signs p and q. Ratios are taken in logs, so none is 0/0."""
    h, k, r, spread = p * a, q * b, np.asarray(p * q * np.tanh(athrho)), 1 / np.cosh(athrho)
    log = binormal.log_cdf(h, k, r)
    given_h, given_k = binormal.innovation(k, h, r) / spread, binormal.innovation(h, k, r) / spread
    at_h = _log_density(h) - log
    slope_h = np.exp(at_h + special.log_ndtr(given_h))
    slope_k = np.exp(_log_density(k) - log + special.log_ndtr(given_k))
    density = np.exp(at_h + _log_density(given_h)) / spread
    slope_t = density * spread**2
    first = [p * slope_h, q * slope_k, p * q * slope_t]
    if not second:
        return LogProbability(log, first, [])
    aa, bb = -slope_h * (h + slope_h) - r * density, -slope_k * (k + slope_k) - r * density
    ab = p * q * (density - slope_h * slope_k)
    at, bt = -q * slope_t * (given_k / spread + slope_h), -p * slope_t * (given_h / spread + slope_k)
    tt = slope_t * (given_h * given_k - r - slope_t)
    return LogProbability(log, first, [[aa, ab, at], [ab, bb, bt], [at, bt, tt]])
