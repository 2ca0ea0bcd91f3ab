"""Whether an equation fitted on an old sample predicts the periods added since."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.inference import propagate
from housecon.estimators.fit import Fit
from housecon.language.binding import Binding
from housecon.language.system import System, weights_of

COLUMNS = ["equation", "new_periods", "mean_error", "rms_error", "standard_error", "statistic", "p_value"]
_MAX_JOINT_ROWS = 3_000


@dataclass(frozen=True, eq=False)
class _ForecastErrors:
    """One equation's one-step errors in the new periods."""

    name: str
    rows: Array
    errors: Array
    slopes: Array
    """The derivatives of the errors with respect to all the coefficients."""
    observations: int
    dof: float
    """The old observations, less the equation's share of the coefficients."""


def prediction_test(old: Fit, longer: Binding) -> pd.DataFrame:
    """A test for each equation, then for all together.

    Empty if no period is new, or if the longer sample needs a coefficient that the old one did not have.
    """
    file, grid = old.file, longer.grid.at(old.binding.grid.values)
    grid.means = file.means_in(grid.regions)
    system, (names, covariance) = System(replace(longer, grid=grid)), file.uncertainty()
    if not file.residual_covariance or not set(system.names) <= set(names):
        return pd.DataFrame(columns=COLUMNS)
    last = {block.name: old.binding.grid.first + block.rows[-1] for block in old.binding.blocks}
    estimates = {row.name: row.estimate for row in file.coefficients}
    theta = np.array([estimates[name] for name in system.names])
    places, users = np.array([names.index(n) for n in system.names]), np.bincount(np.concatenate(system.columns))
    parts = []
    for block, columns, residual, jacobian in zip(
        system.blocks, system.columns, system.residuals(theta), system.jacobians(theta), strict=True
    ):
        if block.name in last and (new := grid.first + block.rows > last[block.name]).any():
            slopes, count = np.zeros((new.sum(), len(names))), file.observations[block.name]
            slopes[:, places[columns]] = jacobian[new]
            dof = count - float((1 / users[columns]).sum())
            parts.append(_ForecastErrors(block.name, block.rows[new], residual[new], slopes, count, dof))
    sigma = file.residual_covariance.frame()
    if weights := weights_of(old.binding):  # The errors are weighted, and the file's Sigma is for the mean weight.
        sizes = np.sqrt([each.mean() for each in weights])
        sigma = sigma * np.outer(sizes, sizes)
    rows = [_test(part.name, [part], sigma, covariance) for part in parts if part.dof > 0]
    if 1 < len(parts) < min(part.dof for part in parts) and sum(len(part.rows) for part in parts) <= _MAX_JOINT_ROWS:
        rows.append(_test("all together", parts, sigma, covariance))
    elif len(rows) > 1:  # too many for the joint test
        bound = np.minimum(1.0, len(rows) * np.min([row[-1] for row in rows]))
        rows.append(("all together (Bonferroni)", max(row[1] for row in rows), *[np.nan] * 4, bound))
    return pd.DataFrame(rows, columns=COLUMNS)


def _test(name: str, parts: Sequence[_ForecastErrors], sigma: pd.DataFrame, covariance: Array) -> tuple[Any, ...]:
    """u'V^-1 u, where V = Sigma kron I + J C J' allows for the error in the old coefficients.

    For one OLS equation this is Chow's forecast F times its degrees of freedom. For several it is judged as Hotelling's
    T-squared would be, since a Sigma estimated from few periods would make a chi-squared test reject far too often.
    """
    owner = [sigma.index.get_loc(part.name) for part in parts for _ in part.rows]
    when, errors, slopes = map(np.concatenate, zip(*((p.rows, p.errors, p.slopes) for p in parts), strict=True))
    inflation = np.concatenate([np.full(len(p.rows), np.sqrt(p.observations / p.dof)) for p in parts])
    noise = sigma.to_numpy()[np.ix_(owner, owner)] * np.outer(inflation, inflation) * (when[:, None] == when)
    variance = noise + propagate(slopes, covariance)
    statistic = np.nan if np.isnan(variance).any() else float(errors @ np.linalg.lstsq(variance, errors)[0])
    dof = min(part.dof for part in parts)
    left = dof - len(parts) + 1
    p_value = float(special.fdtrc(len(errors), left, statistic / len(errors) * left / dof))
    sizes = [errors.mean(), np.sqrt((errors**2).mean()), np.sqrt(noise[0, 0])] if len(parts) == 1 else [np.nan] * 3
    return name, len(set(when)), *sizes, statistic, p_value
