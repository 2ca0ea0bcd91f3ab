"""Perfect prediction: a direction in which the likelihood rises for ever (Albert and Anderson 1984)."""

import numpy as np

from housecon.arrays import Array
from housecon.discrete.indices import Indices
from housecon.errors import InputError, listing

_SLACK, _BATCH = 1e-9, 200  # the relative tolerance of a constraint, and the constraints added at a time


def check_separation(indices: Indices, theta: Array) -> None:
    """Refuse regressors that predict some rows' outcomes without fail, naming as few of them as are enough."""
    sample, owners = indices.sample, np.concatenate([np.full(s.sum(), n) for n, s in enumerate(indices.sample.seen)])
    signed = np.zeros((len(owners), len(theta)))
    for n, jacobian in enumerate(indices.jacobians(theta)):
        signs = 2 * sample.outcomes[n][sample.seen[n]] - 1
        signed[np.ix_(owners == n, indices.columns[n])] = jacobian * signs[:, None]
    for column in signed.T:
        column /= np.median(np.abs(column[column != 0])) if column.any() else 1
    signed /= np.maximum(np.linalg.norm(signed, axis=1), 1e-300)[:, None]
    allowed = np.ones(len(theta), dtype=bool)
    if (direction := _direction(signed, allowed)) is None:
        return
    # A constant is never to blame, so it stays free while the other terms are tried for removal.
    terms = [k for k in np.argsort(np.abs(direction)).tolist() if indices.describe([k]) != indices.names[k]]
    for k in terms:
        allowed[k] = False
        if direction[k] and (without := _direction(signed, allowed)) is None:
            allowed[k] = True
        elif direction[k] and without is not None:
            direction = without
    margins = signed @ direction
    perfect = margins > 1e-7 * margins.max()
    equations = [sample.equations[n] for n in np.unique(owners[perfect])]
    raise InputError(
        f"perfect prediction: {indices.describe(sorted(k for k in terms if allowed[k]))} predicts the outcome "
        f"without fail in {'at least ' * (not perfect.all())}{perfect.sum():,} rows, so no finite estimate exists.",
        "Remove the term, merge the category with another, or leave those rows out with a named sample.",
        listing(equation.place for equation in equations),
    )


def _direction(signed: Array, allowed: Array) -> Array | None:
    """The least-L1 d with signed @ d >= 0 and a mean of one, or None. Violated rows join the programme in batches."""
    from scipy.optimize import linprog

    mean, active = signed.mean(axis=0), np.arange(0, len(signed), max(1, len(signed) // _BATCH))
    bounds = [(0, None if free else 0) for free in np.tile(allowed, 2)]
    while True:
        limits = np.hstack([-signed[active], signed[active]])
        found = linprog(np.ones(len(bounds)), limits, np.zeros(len(active)), [np.r_[mean, -mean]], [1.0], bounds)
        if not found.success:
            return None
        direction = np.asarray(found.x[: len(mean)] - found.x[len(mean) :])
        margins = signed @ direction
        violated = np.flatnonzero(margins < -_SLACK * np.abs(direction).max())
        if not len(violated):
            return direction
        if not len(added := np.setdiff1d(violated, active)):
            return None
        active = np.r_[active, added[np.argsort(margins[added])[:_BATCH]]]
