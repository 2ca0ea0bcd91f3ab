"""The arithmetic of y(t) = sum_l feedback[l] y(t-1-l) + sum_l impulses[l] x(t-l), for a vector y.

The first axis of each array is the lag, and the last two are a matrix. Any axes between them are batch axes.
"""

import numpy as np

from housecon.arrays import Array

UNIT_CIRCLE = 1e-6
"""A root this close to one in modulus is taken to be on the unit circle."""
_LONGEST_HALF_LIFE = 2_000
_OVERSHOOT = 0.1


def largest_root(feedback: Array) -> float:
    """The greatest modulus among the eigenvalues of the companion matrix."""
    lags, size, _ = feedback.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(feedback))
    return float(np.abs(np.linalg.eigvals(companion)).max())


def long_run(feedback: Array, impulses: Array) -> Array:
    """The steady-state response of a stable y to a permanent unit rise in each x."""
    return np.linalg.solve(np.eye(feedback.shape[-1]) - feedback.sum(axis=0), impulses.sum(axis=0))


def step_responses(feedback: Array, impulses: Array, horizon: int) -> Array:
    """y in periods 0 to ``horizon``, after each x rises by one in period 0 and stays there."""
    pushes, path = impulses.cumsum(axis=0), np.zeros((horizon + 1, *impulses.shape[1:]))
    for t in range(horizon + 1):
        path[t] = pushes[min(t, len(pushes) - 1)]
        for lag, matrix in enumerate(feedback[:t]):
            path[t] += matrix @ path[t - 1 - lag]
    return path


def half_lives(feedback: Array) -> tuple[Array, Array]:
    """The periods until a long-standing gap in one element of y has halved, and whether that gap cycles.

    Between periods the gap is taken to shrink geometrically, so one lag gives log(0.5) / log(1 - speed). A gap
    cycles if it overshoots by more than a tenth of itself, or comes back to more than half. One that comes back has
    the half-life of its envelope.
    """
    lags, size, _ = feedback.shape
    recent, found = np.tile(np.eye(size), (lags, 1)), np.full(size, np.nan)
    wide, overshoots, returns = np.hstack(list(feedback)), np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    for t in range(_LONGEST_HALF_LIFE):
        before, recent = np.diag(recent), np.vstack([wide @ recent, recent[:-size]])
        gap = np.diag(recent)
        for index in np.flatnonzero(np.isnan(found) & (gap <= 0.5)):
            found[index] = t + _part_of_period(before[index], gap[index])
        overshoots |= gap < -_OVERSHOOT
        returns |= ~np.isnan(found) & (np.abs(gap) > 0.5)
        if np.abs(recent).max() < _OVERSHOOT / 10:
            break
    if returns.any():
        found[returns] = np.log(0.5) / np.log(largest_root(feedback))
    return found, overshoots | returns


def shared_half_life(feedback: Array) -> float:
    """The periods until a long-standing gap in every element of a stable y has halved, on average over them."""
    lags, size, _ = feedback.shape
    recent, wide = np.ones(lags * size), np.hstack(list(feedback))
    for t in range(_LONGEST_HALF_LIFE):
        before, recent = recent[:size].mean(), np.concatenate([wide @ recent, recent[:-size]])
        if (gap := recent[:size].mean()) <= 0.5:
            return t + _part_of_period(before, gap)
    return np.inf


def _part_of_period(before: float, after: float) -> float:
    """How far into a period a gap that shrinks from ``before`` to ``after`` passes a half."""
    return float(np.log(0.5 / before) / np.log(after / before) if after > 0 else (before - 0.5) / (before - after))
