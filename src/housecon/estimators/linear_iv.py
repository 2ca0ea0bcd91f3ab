"""Linear instrumental-variables estimates, by linearmodels.

linearmodels inverts cross-products, which squares the condition number, and judges rank on unscaled columns. So it is
given orthonormal columns with the same spans, and its estimates are mapped back. The errors come from the one
covariance that all methods share, so where linearmodels offers the estimates alone, only they are asked for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from housecon.arrays import Array
from housecon.estimators.first_stage import FirstStage
from housecon.estimators.least_squares import Equations, basis


@dataclass(frozen=True, eq=False)
class IVDesign:
    """A linear equation, stacked over the blocks of its first stage, in the four parts that linearmodels takes."""

    stage: FirstStage
    columns: Array
    """The position of each regressor's parameter in the system, the exogenous ones first."""
    dependent: Array
    """The left side, less any term whose coefficient is fixed."""
    exog: Array
    endog: Array

    def arguments(self, names: Sequence[str]) -> dict[str, Any]:
        """Keywords for ``IV2SLS``, ``IVLIML`` or ``IVGMM``, or an equation of ``IV3SLS``, on the data as they are.

        ``names`` are the system's parameters. Instruments that repeat others are left out.
        """
        stage, count = self.stage, self.exog.shape[1]
        lengths, included = np.linalg.norm(stage.instruments, axis=0), basis(self.exog)
        scaled = stage.instruments / np.where(lengths > 0, lengths, 1.0)
        pivots = linalg.qr(scaled - included @ (included.T @ scaled), mode="r", pivoting=True)[1]
        kept, given = np.sort(pivots[: stage.basis.shape[1] - count]), dict(enumerate(stage.names))
        labels = [names[column] for column in self.columns]
        tables = {
            "exog": pd.DataFrame(self.exog, columns=labels[:count]),
            "endog": pd.DataFrame(self.endog, columns=labels[count:]),
            "instruments": pd.DataFrame(
                stage.instruments[:, kept], columns=[given.get(index) or f"instrument {index}" for index in kept]
            ),
        }
        return {"dependent": pd.Series(self.dependent, name=stage.label), **_unless_empty(tables)}


def designs(equations: Equations, stages: Sequence[FirstStage]) -> list[IVDesign] | None:
    """None if the system is nonlinear, or if a coefficient is shared between first stages."""
    columns = [stage.columns(equations) for stage in stages]
    if not equations.linear or sum(map(len, columns)) > len(equations.names) or not all(map(len, columns)):
        return None
    zero, found = np.zeros(len(equations.names)), []
    left, jacobians = equations.residuals(zero), equations.jacobians(zero)
    for stage, own in zip(stages, columns, strict=True):
        x = stage.regressors(equations, jacobians)
        endogenous = stage.instrumented(x)
        ordered = np.r_[own[~endogenous], own[endogenous]]
        found.append(IVDesign(stage, ordered, stage.stack(left), x[:, ~endogenous], x[:, endogenous]))
    return found


def _unless_empty(parts: Mapping[str, Any]) -> dict[str, Any]:
    return {key: part if part.shape[1] else None for key, part in parts.items()}


class _Orthonormal:
    """A design on orthonormal columns, with its left side divided by ``unit``."""

    def __init__(self, design: IVDesign, unit: float = 1.0) -> None:
        self.design, self.unit = design, unit
        self.regressors, self.r = np.linalg.qr(np.hstack([design.exog, design.endog]))

    def arguments(self) -> dict[str, Any]:
        exog, endog = np.hsplit(self.regressors, [self.design.exog.shape[1]])
        parts = {"exog": exog, "endog": endog, "instruments": self.design.stage.excluded(exog)}
        return {"dependent": self.design.dependent / self.unit, **_unless_empty(parts)}

    def estimates(self, params: Any) -> Array:
        return np.asarray(linalg.solve_triangular(self.r, np.asarray(params).ravel()) * self.unit)


def two_stage(design: IVDesign) -> Array:
    """The estimates, in the order of ``design.columns``."""
    from linearmodels.iv import IV2SLS

    ortho = _Orthonormal(design)
    return ortho.estimates(IV2SLS.estimate_parameters(ortho.regressors, design.dependent, design.stage.basis, 1))


def liml(design: IVDesign) -> tuple[Array, float]:
    """The estimates and kappa."""
    from linearmodels.iv import IVLIML

    ortho = _Orthonormal(design, float(np.linalg.norm(design.dependent)) or 1.0)
    result = IVLIML(**ortho.arguments()).fit(cov_type="unadjusted")
    return ortho.estimates(result.params), float(result.kappa)


def gmm(design: IVDesign, variance: Array) -> Array:
    """The estimates, given the variance of the moments on the first stage's basis."""
    from linearmodels.iv import IVGMM

    ortho, weight = _Orthonormal(design), np.linalg.inv(variance)
    return ortho.estimates(IVGMM.estimate_parameters(ortho.regressors, design.dependent, design.stage.basis, weight))


def three_stage(system: Sequence[IVDesign], sigma: Array) -> list[Array]:
    """Each equation's estimates, given Sigma. The equations must have the same observations."""
    from linearmodels.system import IV3SLS, IVSystemGMM

    units, first = np.sqrt(np.diag(sigma)), system[0].stage.basis
    ortho = [_Orthonormal(design, unit) for design, unit in zip(system, units, strict=True)]
    equations = {str(index): each.arguments() for index, each in enumerate(ortho)}
    correlations = sigma / np.outer(units, units)
    if all(d.stage.basis.shape == first.shape and not d.stage.instrumented(first).any() for d in system):
        result = IV3SLS(equations, sigma=correlations).fit(method="gls", cov_type="unadjusted")
    else:  # the GLS form is not consistent when the equations have different instruments
        result = IVSystemGMM(equations, sigma=correlations, weight_type="unadjusted").fit(cov_type="unadjusted")
    params = np.split(np.asarray(result.params), np.cumsum([len(design.columns) for design in system])[:-1])
    return [each.estimates(part) for each, part in zip(ortho, params, strict=True)]
