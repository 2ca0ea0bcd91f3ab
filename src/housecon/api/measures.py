"""Residuals, fitted values and measures of fit for every method, by statsmodels' definitions."""

from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from housecon.api.observations import Observations, by_block, labelled
from housecon.arrays import Array
from housecon.discrete.fitting import DiscreteFit
from housecon.estimators.fit import Fit
from housecon.estimators.least_squares import basis
from housecon.estimators.regression import Regression
from housecon.language.system import System
from housecon.spatial.likelihood import SpatialMlFit


@dataclass(frozen=True, eq=False)
class Measures:
    """A fit's residuals and measures of fit. A measure that has no meaning for the method is NaN."""

    actual: pd.Series | pd.DataFrame
    resid: pd.Series | pd.DataFrame
    nobs: int
    estimated: int
    """How many coefficients the information criteria count."""
    llf: float = nan
    true_likelihood: bool = True
    """False for a pseudo-likelihood, and with priors. Neither gives information criteria."""
    rsquared: float | pd.Series = nan
    rsquared_adj: float | pd.Series = nan
    prsquared: float = nan


def measure(fit: Fit) -> Measures:
    if isinstance(fit, DiscreteFit):
        return _discrete(fit)
    weighted, theta = estimated_system(fit)
    system = weighted.unweighted()
    actuals, residuals = system.actuals(theta), system.residuals(theta)
    equations = blocks_by_equation(system)
    shares = {name: _r_squared(weighted, theta, blocks, actuals, residuals) for name, blocks in equations.items()}
    table = pd.DataFrame(shares, ["rsquared", "rsquared_adj"]).T
    plain, adjusted = (float(table[name].iloc[0]) if len(table) == 1 else table[name] for name in table)
    jacobian = sum(float(np.log(weights).sum()) / 2 for weights in weighted.weights or ())
    return Measures(
        by_block(fit.binding, actuals),
        by_block(fit.binding, residuals),
        sum(map(len, residuals)),
        len(theta),
        _log_likelihood(fit, system, weighted.weighted(residuals)) + jacobian,
        true_likelihood=not fit.file.facts.priors,
        rsquared=plain,
        rsquared_adj=adjusted,
    )


def estimated_system(fit: Fit) -> tuple[System, Array]:
    """A regression's equations and their estimates. For Engle and Granger's method, those of the second step."""
    system, values = fit.system if isinstance(fit, Regression) else System(fit.binding), fit.file.values
    return system, np.array([values[name] for name in system.names])


def blocks_by_equation(system: System) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for index, block in enumerate(system.blocks):
        found.setdefault(block.equation.name, []).append(index)
    return found


def stacked_regressors(system: System, theta: Array, blocks: list[int]) -> tuple[Array, Array]:
    """The Jacobian of these blocks, one above the other, and the position of each column's parameter."""
    jacobians, columns = system.jacobians(theta), np.unique(np.concatenate([system.columns[b] for b in blocks]))
    stacked = np.zeros((sum(len(system.rows[block]) for block in blocks), len(columns)))
    ends = np.cumsum([len(system.rows[block]) for block in blocks])
    for block, rows in zip(blocks, np.split(stacked, ends[:-1]), strict=True):
        rows[:, np.searchsorted(columns, system.columns[block])] = jacobians[block]
    return stacked, columns


def _has_constant(system: System, theta: Array, blocks: list[int]) -> bool:
    """Whether the regressors add up to a constant, as a full set of dummies does."""
    jacobians = system.jacobians(theta)
    if all(((np.ptp(jacobians[b], axis=0) == 0) & (jacobians[b][0] != 0)).any() for b in blocks):
        own = [set(system.columns[b][np.ptp(jacobians[b], axis=0) == 0].tolist()) for b in blocks]
        if sum(map(len, own)) == len(set().union(*own)):  # Each block has its own constant: no need to factorise.
            return True
    regressors = stacked_regressors(system, theta, blocks)[0]
    if not regressors.size:
        return False
    q = basis(regressors)
    return bool(np.abs(1 - q @ q.sum(axis=0)).max() < 1e-8)


def _r_squared(
    system: System, theta: Array, blocks: list[int], actuals: list[Array], residuals: list[Array]
) -> tuple[float, float]:
    """R2 and adjusted R2 over all of an equation's regions: about the mean, or about zero if it has no constant."""
    y, u = (np.concatenate([part[block] for block in blocks]) for part in (actuals, residuals))
    w = np.concatenate([system.weights[block] for block in blocks]) if system.weights else np.ones(len(y))
    constant = _has_constant(system.unweighted(), theta, blocks)
    total = float(w @ (y - np.average(y, weights=w) * constant) ** 2)
    unexplained = float(w @ u**2) / total if total else nan
    dof = len(y) - len(np.unique(np.concatenate([system.columns[block] for block in blocks])))
    return 1 - unexplained, 1 - unexplained * (len(y) - constant) / dof if dof > 0 else nan


def _log_likelihood(fit: Fit, system: System, residuals: list[Array]) -> float:
    """The Gaussian log-likelihood, with the error variances concentrated out. NaN for instrumental variables."""
    if isinstance(fit, SpatialMlFit):
        return fit.log_likelihood
    if not isinstance(fit, Regression) or fit.numbers.leverage is not None:
        return nan
    if fit.numbers.rounds:
        if not all(np.array_equal(rows, system.rows[0]) for rows in system.rows):
            return nan
        u = np.array(residuals)
        return -len(u.T) / 2 * float(len(u) * (1 + np.log(2 * np.pi)) + np.linalg.slogdet(u @ u.T / u.shape[1])[1])
    # As in the estimator, equations that share a coefficient are one regression, with one variance.
    uses = np.array([np.isin(np.arange(len(system.names)), columns) for columns in system.columns], dtype=float)
    group = csgraph.connected_components(uses @ uses.T)[1]
    sizes, squares = np.bincount(group, [len(u) for u in residuals]), np.bincount(group, [u @ u for u in residuals])
    with np.errstate(divide="ignore"):
        return float(-(sizes / 2) @ (1 + np.log(2 * np.pi * squares / sizes)))


def _discrete(fit: DiscreteFit) -> Measures:
    sample, grid = fit.sample, fit.sample.rows.grid
    cells, codes = np.argwhere(sample.rows.cells), np.array(grid.regions, dtype=object)
    actual, resid = [], []
    for equation, seen, outcome, probability in zip(
        sample.equations, sample.seen, sample.outcomes, fit.probabilities, strict=True
    ):
        times, columns = cells[seen].T
        actual.append(Observations(equation.name, times, codes[columns], outcome[seen].astype(float)))
        resid.append(Observations(equation.name, times, codes[columns], outcome[seen] - probability))
    return Measures(
        labelled(grid, actual),
        labelled(grid, resid),
        len(sample.rows),
        sum(not row.fixed for row in fit.file.coefficients),
        fit.log_likelihood,
        true_likelihood=not (fit.options.weight or fit.options.endogenous),
        prsquared=1 - fit.log_likelihood / sample.null_log_likelihood(),
    )
