"""Inference for a result whose gradient in the coefficients is known, such as a marginal effect or an impact."""

from math import nan
from typing import NamedTuple

import numpy as np

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import p_values, propagate, warnings_for

_MATERIAL = 0.1
"""A result carries the warning of any coefficient that gives more than this share of its variance."""


class Effect(NamedTuple):
    estimate: float
    std_error: float
    statistic: float
    p_value: float
    dof: float
    """The degrees of freedom of the t distribution behind the p-value; NaN for the normal."""
    warning: str


class DeltaMethod:
    def __init__(self, file: CoefficientFile) -> None:
        self.file, (self.names, self.covariance) = file, file.uncertainty()
        dof = {row.name: row.dof for row in file.coefficients}
        self._dof = np.array([dof.get(name) or np.inf for name in self.names])

    def effect(self, estimate: float, gradient: Array) -> Effect:
        """``gradient`` is in the order of `names`. The error is NaN if it depends on a coefficient that has none.

        Nearly every coefficient affects such a result a little. So the result's degrees of freedom are the harmonic
        mean of the coefficients', not their minimum, weighted by the variance that each alone would contribute.
        """
        variance, own = float(propagate(gradient[None], self.covariance)[0, 0]), np.diag(self.covariance)
        if not variance > 0:
            return Effect(estimate, nan, nan, nan, nan, self._warnings(np.isnan(own) & (gradient != 0)))
        shares = gradient**2 * np.nan_to_num(own)
        shares /= shares.sum()
        error, reciprocal = float(np.sqrt(variance)), float(shares @ (1 / self._dof))
        dof = 1 / reciprocal if reciprocal else nan
        p_value = float(p_values(np.array(estimate / error), np.array(dof)))
        return Effect(estimate, error, estimate / error, p_value, dof, self._warnings(shares > _MATERIAL))

    def _warnings(self, chosen: Array) -> str:
        return "; ".join(warnings_for(self.file, [self.names[index] for index in np.flatnonzero(chosen)]))
