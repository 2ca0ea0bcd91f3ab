"""The standard bivariate normal distribution, vectorised, and accurate in relative terms however small it is."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from housecon.arrays import Array

LOG_TWO_PI = float(np.log(2 * np.pi))

_TAIL = 1e-5
"""Below this probability the usual formulas lose digits by cancellation, so `_log_plackett` is used instead."""
_MAX_LIMIT = 1e4
"""Limits of integration are clipped to this many standard deviations, which is in effect infinite."""
_DEPTH, _PANELS, _CHUNK = 36.0, 16, 2_000  # the cut-off and panels of `_log_plackett`; rows per batch
_MAX_DREZNER_RHO = 0.925  # Genz's (2004) limit for the quadrature in `_drezner`


@cache
def _gauss_legendre(nodes: int, panels: int = 1) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights on (0, 1)."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return ((np.arange(panels)[:, None] + (points + 1) / 2) / panels).ravel(), np.tile(weights / (2 * panels), panels)


def quick_cdf(h: ArrayLike, k: ArrayLike, rho: ArrayLike) -> Array:
    """P(X <= h, Y <= k) for |rho| < 1, to 1e-15 in absolute terms: enough for sums, and quicker than `log_cdf`."""
    x, y, r, shape = _flat(h, k, rho)
    with np.errstate(all="ignore"):
        return _absolute(x, y, r).reshape(shape)


def log_cdf(h: ArrayLike, k: ArrayLike, rho: ArrayLike) -> Array:
    """log P(X <= h, Y <= k) for standard normals, right even where P underflows. The arguments broadcast."""
    x, y, r, shape = _flat(h, k, rho)
    with np.errstate(all="ignore"):
        result = np.log(probability := _absolute(x, y, r))
        tail = np.flatnonzero((probability < _TAIL) & (np.abs(r) < 1))
        for start in range(0, len(tail), _CHUNK):
            rows = tail[start : start + _CHUNK]
            result[rows] = np.logaddexp(
                _log_cdf_at_minus_one(x[rows], y[rows]), _log_plackett(x[rows], y[rows], r[rows])
            )
        result[r == 1] = special.log_ndtr(np.minimum(x[r == 1], y[r == 1]))
        result[r == -1] = _log_cdf_at_minus_one(x[r == -1], y[r == -1])
    return np.asarray(result.reshape(shape))


def _flat(h: ArrayLike, k: ArrayLike, rho: ArrayLike) -> tuple[Array, Array, Array, tuple[int, ...]]:
    x, y, r = np.broadcast_arrays(
        np.clip(h, -_MAX_LIMIT, _MAX_LIMIT), np.clip(k, -_MAX_LIMIT, _MAX_LIMIT), np.asarray(rho, dtype=float)
    )
    return x.ravel(), y.ravel(), r.ravel(), x.shape


def _absolute(h: Array, k: Array, rho: Array) -> Array:
    size = np.abs(rho).max(initial=0)
    shared = size < _MAX_DREZNER_RHO and (np.abs(rho) == size).all()
    return np.asarray((_drezner(h, k, np.sign(rho), size) if shared else _owen(h, k, rho)).clip(0, 1))


def _drezner(h: Array, k: Array, sign: Array, size: float) -> Array:
    """Drezner and Wesolowsky's (1990) integral over the angle arcsin(rho), with as many nodes as Genz (2004) finds
    enough for 1e-15. Where all rows share |rho|, as in a likelihood, it is several times quicker than `_owen`.
    """
    points, weights = _gauss_legendre(6 if size < 0.3 else 12 if size < 0.75 else 20)
    angle, forms, total = np.arcsin(size), np.stack([sign * h * k, (h * h + k * k) / 2]), np.zeros(len(h))
    exponents = np.column_stack([np.sin(angle * points), -np.ones(len(points))]) / np.cos(angle * points)[:, None] ** 2
    for start in range(0, len(h), _CHUNK):
        total[start : start + _CHUNK] = weights @ np.exp(exponents @ forms[:, start : start + _CHUNK])
    return np.asarray(special.ndtr(h) * special.ndtr(k) + sign * total * (angle / (2 * np.pi)))


def _owen(h: Array, k: Array, rho: Array) -> Array:
    """Owen's (1956) formula in his T function, good to about 1e-16 in absolute terms."""
    h, k = (np.where(np.abs(limit) < 1e-100, 1e-100, limit) for limit in (h, k))
    spread = np.sqrt((1 - rho) * (1 + rho))
    total = np.where(h * k < 0, -0.5, 0.0)
    for a, b in ((h, k), (k, h)):
        total += special.ndtr(a) / 2 - special.owens_t(a, innovation(b, a, rho) / (a * spread))
    return total


def innovation(k: Array, h: Array, rho: Array) -> Array:
    """k - rho h, without the cancellation that comes as rho nears 1 or -1."""
    sign = np.copysign(1.0, rho)
    return np.asarray((k - sign * h) + (sign - rho) * h)


def _log_cdf_at_minus_one(h: Array, k: Array) -> Array:
    """The log of the distribution at rho = -1, which is P(-k < X <= h)."""
    upper, lower = special.log_ndtr(np.minimum(h, k)), special.log_ndtr(-np.maximum(h, k))
    return np.where(h + k <= 0, -np.inf, upper + np.log(-np.expm1(np.minimum(lower - upper, 0))))


def _log_plackett(h: Array, k: Array, rho: Array) -> Array:
    """The log of the density integrated over correlations from -1 to rho (Plackett 1954), in which nothing cancels.

    With the correlation written tanh(z), the integrand is log-concave in z. It is integrated by Gauss-Legendre on
    each side of its peak, as far as where it has fallen by a factor of exp(`_DEPTH`).
    """
    a, b, top = ((h + k) ** 2 / 8)[:, None], ((h - k) ** 2 / 8)[:, None], np.arctanh(rho)[:, None]

    def height(z: Array) -> Array:
        growth = np.exp(2 * z)
        return np.asarray(z - np.log1p(growth) - a / growth - b * growth)

    def bisect(inside: Array, outside: Array, floor: Array | None) -> Array:
        """Find where the log integrand crosses ``floor``, or its peak if ``floor`` is None."""
        for _ in range(48):
            z = (inside + outside) / 2
            rising = 2 * a * np.exp(-2 * z) - 2 * b * np.exp(2 * z) > np.tanh(z) if floor is None else height(z) > floor
            inside, outside = np.where(rising, z, inside), np.where(rising, outside, z)
        return outside

    peak = bisect(np.minimum(top, -20.0), top, None)
    maximum, area, (points, shares) = height(peak), np.zeros(len(h)), _gauss_legendre(16, _PANELS)
    for limit in (peak - 2 * _DEPTH, top):
        width = bisect(peak, limit, maximum - _DEPTH) - peak
        area += np.abs(width[:, 0]) * (np.exp(np.minimum(height(peak + width * points) - maximum, 0)) @ shares)
    return np.asarray(np.log(2 * area) + maximum[:, 0] - (h * h + k * k) / 4 - LOG_TWO_PI)
