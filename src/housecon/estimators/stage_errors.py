"""The model's covariance on the rows of one first stage, for GMM's weights and the tests of the instruments."""

from dataclasses import replace
from math import nan

import numpy as np

from housecon.arrays import Array
from housecon.estimators.first_stage import FirstStage
from housecon.estimators.regression_errors import CovarianceOptions, scheme_for
from housecon.estimators.sandwich import Scheme
from housecon.language.system import System


def stage_scheme(system: System, options: CovarianceOptions, stage: FirstStage, dof: float = nan) -> Scheme:
    """The scheme for one first stage's rows, counting only their clusters. ``dof`` is that of the residuals."""
    scheme = scheme_for(system, options, dof)
    if scheme.units is None:
        return scheme
    units = stage.stack(np.split(scheme.units, np.cumsum([len(rows) for rows in system.rows])[:-1]))
    if scheme.lags is not None:
        return replace(scheme, units=units - units.min())
    found, units = np.unique(units, return_inverse=True)
    if not options.cluster and len(found) == len(units):
        return Scheme(scheme.words, dof=dof)
    clusters = max(len(found) - 1, 1)
    return replace(scheme, units=units, dof=clusters, factor=len(found) / clusters if options.cluster else 1.0)


def moment_variance(scheme: Scheme, rows: Array) -> Array:
    """The variance of the sum of ``rows``, uncentred and with no small-sample factor, as in Hansen (1982)."""
    return scheme.covariance(rows) / scheme.factor
