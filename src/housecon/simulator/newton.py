"""Damped Newton for one system whose equations are given as a function. The kernel has the same method for loops."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from housecon.arrays import Array

TOLERANCE = 1e-9
"""The largest last step, relative to the unknown. That step is still taken, which squares the error."""
EPSILON = float(np.finfo(float).eps)
_PATIENCE = 8
"""The iterations after which the test of convergence allows for more rounding error."""


class Linearisation(NamedTuple):
    solve: Callable[[Array], Array]
    """Multiplies a vector by the inverse of the Jacobian. The result is NaN if there is none."""
    size: Array
    """The size of the terms in each residual, which sets its rounding error."""


def newton(
    residuals: Callable[[Array], Array],
    linearise: Callable[[], Linearisation],
    start: Array,
    iterations: int,
    halvings: int,
) -> Array | None:
    """The root near ``start``; None if none is found, or if the equations do not determine it uniquely.

    ``linearise`` works at the point that ``residuals`` was last given. A step is halved until the residuals are finite
    and the next correction, by the same Jacobian, is shorter (Deuflhard's natural monotonicity test), so the units of
    the equations do not matter.
    """
    # The weights are irregular, so that the rounding errors of different equations do not cancel.
    x, weights = start, EPSILON * (1 + 0.618034 * np.arange(len(start)) % 1) * (-1) ** np.arange(len(start))
    with np.errstate(all="ignore"):
        residual = residuals(x)
        for iteration in range(iterations if np.isfinite(residual).all() else 0):
            solve, size = linearise()
            # An unknown near zero can be known only to within the rounding of the terms that make it. If it still
            # has not settled, the rounding is inside a term, as in 100 * (a/b - 1).
            step, rounding = -solve(residual), abs(solve(weights * (size + 100.0 * (iteration >= _PATIENCE))))
            if not np.isfinite(step).all():
                return None
            if (abs(step) <= TOLERANCE * abs(x) + 16 * rounding).all() or (abs(residual) <= 16 * EPSILON * size).all():
                return x + step if (rounding <= 1e-6 * (abs(x) + size + 1)).all() else None
            scale = np.maximum(abs(x) + abs(step) + 1e-300, 1e6 * rounding)
            tiny = (abs(step) <= TOLERANCE * (abs(x) + 1)).all()
            for length in 0.5 ** np.arange(halvings):
                residual = residuals(x + length * step)
                if np.isfinite(residual).all() and (tiny or _norm(solve(residual) / scale) < _norm(step / scale)):
                    break
            else:
                return None
            x = x + length * step
    return None


def _norm(vector: Array) -> float:
    return float((vector * vector).sum())
