"""The uncertainty of both steps of ``engle-granger`` together, from Engle and Yoo's (1991) third step.

One Gauss-Newton step on the dynamic equations, with the long run set free, corrects the long run by d with variance
V. The first step's estimate is kept, so its mean squared error is V + dd'. The second step's coefficients move with
the long run by B, the regression of one set of regressors on the other, as in Murphy and Topel (1985).
"""

from collections.abc import Mapping

import numpy as np

from housecon.arrays import Array
from housecon.estimators.least_squares import Factors, basis, presence, side_by_side
from housecon.estimators.sandwich import sandwich
from housecon.language.system import System

_SAME = 1e-10
"""Two directions are the same if their cosine is this close to one."""


def covariance_from_long_run(
    whole: System, first: Mapping[str, float], second: Mapping[str, float], own: Array, lags: int = 0
) -> Array:
    """The covariance that the long run's error gives to the ``first`` step's estimates and then the ``second``'s.

    ``whole`` is the dynamic equations with the long run free, and their errors may be correlated over ``lags``.
    The first step's ``own`` covariance is used for any coefficient that the dynamic equations do not identify.
    """
    values, count = {**first, **second}, len(first)
    theta = np.array([values[name] for name in whole.names])
    factors, residuals = Factors(whole, theta), side_by_side(whole, whole.residuals(theta))
    # The stacked regression, each equation divided by its standard error, in the coordinates of its own regressors.
    sizes, squares = presence(whole).sum(axis=0), np.maximum((residuals**2).sum(axis=0), 1e-300)
    uses = np.bincount(np.concatenate(whole.columns))
    spent = np.array([(1 / uses[columns]).sum() for columns in whole.columns])
    deviations, owner = np.sqrt(squares / np.maximum(sizes - spent, 1)), factors.owner
    correlation = sandwich(residuals, lags=lags) / np.sqrt(np.outer(squares, squares))
    noise = (factors.q.T @ factors.q) * correlation[np.ix_(owner, owner)]
    target = (factors.q * (residuals / deviations)[:, owner]).sum(axis=0)
    design, position = np.zeros((len(owner), len(values))), {name: index for index, name in enumerate(values)}
    design[:, [position[name] for name in whole.names]] = factors.r / deviations[owner, None]
    long, short = design[:, :count], design[:, count:]

    # A term in both steps, such as a constant, is assigned to the long run, which is otherwise not identified.
    span = basis(short)
    directions, cosines, _ = np.linalg.svd(span.T @ basis(long))
    others = span @ directions[:, int((cosines > 1 - _SAME).sum()) :]
    partial = long - others @ (others.T @ long)
    influence = _inverse(partial)
    correction = influence @ target
    error = influence @ noise @ influence.T + np.outer(correction, correction)
    unseen = np.abs(np.diag(influence @ partial) - 1) > 1e-6
    error = np.where(unseen[:, None] | unseen, own * np.outer(unseen, unseen), error)

    effect = np.vstack([np.eye(count), -_inverse(short) @ long])
    return np.asarray(effect @ error @ effect.T)


def _inverse(columns: Array) -> Array:
    """The pseudo-inverse, computed on scaled columns so that their units do not matter."""
    lengths = np.linalg.norm(columns, axis=0)
    lengths = np.where(lengths > 0, lengths, 1.0)
    return np.asarray(np.linalg.pinv(columns / lengths, rcond=1e-11) / lengths[:, None])
