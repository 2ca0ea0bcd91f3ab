"""The spatial multiplier A^-1, where A = I - rho W: its traces and solutions, from sparse factors and never an inverse.

Traces are derivatives of a log-determinant, tr(A^-1 M) = d/dt log|A + t M|, and are taken by a complex step: A + ihM
is factored, and the pivots' imaginary parts give the derivative to rounding, with no difference and no simulation.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from housecon.arrays import Array
from housecon.errors import NumericalError

_COMPLEX_STEP = 1e-30
_MAX_DENSE = 200
"""Up to this many areas every eigenvalue is found; an iterative search for one is unreliable on so few."""


def _factor(matrix: Any, ordering: str = "NATURAL") -> Any:
    try:
        return linalg.splu(sparse.csc_array(matrix), ordering, diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    except RuntimeError:
        raise NumericalError("I - rho W is singular.", "Check the weights and the coefficient of the lag.") from None


def _log_det_derivative(stepped: Any, ordering: str = "NATURAL") -> float:
    pivots = _factor(stepped, ordering).U.diagonal()
    return float((pivots.imag / pivots.real).sum() / _COMPLEX_STEP)


class Multiplier:
    def __init__(self, weights: Any) -> None:
        self.weights = sparse.csr_array(weights)
        self.size = self.weights.shape[0]
        self._identity = sparse.eye_array(self.size, format="csc")
        # The order that keeps the factors sparse depends on the pattern alone, so it is found once.
        self._bound = float(abs(self.weights).sum(axis=1).max()) or 1.0
        self._order = np.argsort(_factor(2 * self._bound * self._identity - self.weights, "MMD_AT_PLUS_A").perm_c)
        self._ordered = sparse.csc_array(self.weights[self._order][:, self._order])
        self._traces: dict[float, float] = {}
        self._last: tuple[float, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """SuperLU's factors cannot be pickled, and are made again when they are wanted."""
        return {**vars(self), "_last": None}

    def _factors(self, rho: float) -> Any:
        if self._last is None or self._last[0] != rho:
            self._last = rho, _factor(self._identity - rho * self._ordered)
        return self._last[1]

    def solve(self, rho: float, values: Array) -> Array:
        """A^-1 times ``values``."""
        solved = np.empty(values.shape)
        solved[self._order] = self._factors(rho).solve(np.asarray(values[self._order], dtype=float))
        return solved

    def log_determinant(self, rho: float) -> float:
        return float(np.log(np.abs(self._factors(rho).U.diagonal())).sum())

    def trace(self, rho: float, other: Any = None) -> float:
        """tr(A^-1 other); by default tr(G), where G = A^-1 W."""
        if other is not None:
            return _log_det_derivative(
                self._identity - rho * self.weights + 1j * _COMPLEX_STEP * other, "MMD_AT_PLUS_A"
            )
        if rho not in self._traces:
            self._traces[rho] = _log_det_derivative(self._identity - (rho - 1j * _COMPLEX_STEP) * self._ordered)
        return self._traces[rho]

    def trace_slope(self, rho: float, other: Any = None) -> float:
        """The derivative of `trace` in rho, to about nine digits; by default tr(GG)."""
        step = 2e-5 * min(self.upper - rho, self.upper if rho > -self.upper / 2 else rho - self.lower)
        return (self.trace(rho + step, other) - self.trace(rho - step, other)) / (2 * step)

    def trace_gram(self, rho: float) -> float:
        """tr(G'G), which is the derivative in t of the log-determinant of [[A, W], [-t W', A']]."""
        a, w = self._identity - rho * self._ordered, self._ordered
        # Putting each area's two rows side by side preserves the ordering that keeps the factors sparse.
        paired = np.arange(2 * self.size).reshape(2, -1).T.ravel()
        return _log_det_derivative(
            sparse.block_array([[a, w], [-1j * _COMPLEX_STEP * w.T, a.T]], format="csr")[paired][:, paired]
        )

    @cached_property
    def upper(self) -> float:
        """The reciprocal of W's spectral radius: beyond it, spillovers do not die away."""
        sums = self.weights.sum(axis=1)
        if np.allclose(sums[sums != 0], self._bound, rtol=1e-12, atol=0):
            return 1 / self._bound
        radius = float(np.abs(self._eigenvalues("LM")).max())
        return 1 / max(radius, 1e-6 * self._bound)

    @cached_property
    def lower(self) -> float:
        """The reciprocal of the least real part of W's eigenvalues, which is never above -`upper`."""
        return min(1 / min(float(self._eigenvalues("SR").real.min()), -1e-3 / self.upper), -self.upper)

    def _eigenvalues(self, which: str) -> Array:
        if self.size <= _MAX_DENSE:
            return np.linalg.eigvals(self.weights.toarray())
        try:
            start = np.random.default_rng(0).random(self.size)
            return np.asarray(linalg.eigs(self.weights, 1, which=which, v0=start, tol=1e-10, return_eigenvectors=False))
        except linalg.ArpackError:  # the row sums bound every eigenvalue, so this range is safe, if narrow
            return np.array([-self._bound])

    def is_stable(self, rho: float) -> bool:
        return abs(rho) < self.upper or (rho < 0 and rho > self.lower)
