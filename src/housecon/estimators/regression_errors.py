"""The covariance that a model asks for, for least squares and instrumental variables alike."""

from dataclasses import replace
from math import nan
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.facts import Facts
from housecon.coefficients.inference import critical_value
from housecon.errors import InputError
from housecon.estimators.cluster_dependence import warn_of_shared_shocks
from housecon.estimators.leverage import Leverage
from housecon.estimators.sandwich import LEAST_COVERAGE, Errors, Scheme, newey_west_lags, robust_errors
from housecon.estimators.sur import SystemFit
from housecon.findings import Finding
from housecon.language.model import Model
from housecon.language.nodes import Node
from housecon.language.system import System
from housecon.settings import Settings

SOUND_COVERAGE = 0.94
"""The error in Sigma is ignored while a 95% interval is expected to cover this often. Joint tests suffer more."""


class CovarianceOptions(Settings):
    covariance: Literal["classical", "robust", "hc1", "hc3", "cluster", "hac"] | None = None
    cluster: str | None = None
    hac_lags: int | None = Field(default=None, ge=0)
    inflates_robust: ClassVar[bool] = True
    """Whether a robust variance takes the factor T/(T - k), where the classical one does."""

    @property
    def errors(self) -> str:
        """The kind of covariance. Giving ``cluster`` or ``hac_lags`` implies the matching kind."""
        implied = "cluster" if self.cluster else "hac" if self.hac_lags is not None else None
        if (implied and self.covariance not in (None, implied)) or (self.covariance == "cluster" and not implied):
            remedy = 'Give `cluster` with covariance = "cluster", and `hac_lags` only with covariance = "hac".'
            raise InputError("the settings for the covariance do not agree.", remedy, "options")
        return self.covariance or implied or "classical"

    def cluster_of(self, model: Model) -> list[Node]:
        """The cluster expression, if any, which must be bound to the data along with the equations."""
        return [model.scope.expression(self.cluster)] if self.cluster else []


def scheme_for(system: System, options: CovarianceOptions, dof: Array | float = nan) -> Scheme:
    """The sandwich asked for, over the rows of all the blocks in turn. ``dof`` is that of the residuals."""
    grid, periods = system.binding.grid, np.concatenate(system.rows)
    if options.errors == "hac":
        if not grid.dated:
            remedy = 'Give the table a column called period, or use covariance = "robust".'
            raise InputError("HAC errors need data with periods.", remedy, "options.covariance")
        lags = newey_west_lags(system.length) if options.hac_lags is None else options.hac_lags
        return Scheme.newey_west(periods, lags, dof)
    if options.cluster:
        cells = grid.full(options.cluster_of(system.binding.model)[0])
        return Scheme.clustered(np.concatenate([block.take(cells) for block in system.blocks]), options.cluster)
    if options.errors != "robust":
        return Scheme(f"{options.errors.upper()}, robust to heteroskedasticity, with each row independent", dof=dof)
    found, units = np.unique(periods, return_inverse=True)
    if len(found) == len(periods):
        return Scheme("robust to heteroskedasticity", dof=dof)
    by = "period" if grid.dated else "row of the data"
    words = f"robust, clustered by {by}, {len(found)} cluster{'s' * (len(found) > 1)}"
    remedy = 'covariance = "hc1" or "hc3" if it has several rows and they are independent, or else "classical"'
    return Scheme(words, units, "cluster", np.fmin(dof, len(found) - 1), remedy=remedy)


def regression_errors(system: System, numbers: SystemFit, options: CovarianceOptions) -> Errors:
    dof = np.full(len(system.names), nan)
    if numbers.dof is not None:
        for columns, freedom in zip(system.columns, numbers.dof, strict=True):
            dof[columns] = freedom
    ratio = _understatement(system, numbers) if numbers.rounds else 1.0
    coverage = 2 * special.ndtr(critical_value(nan) / np.sqrt(ratio)) - 1
    slight = bool(coverage >= LEAST_COVERAGE)
    if options.errors == "classical":
        errors = Errors(numbers.covariance, dof, Facts(errors="classical"))
    elif slight and coverage < SOUND_COVERAGE:
        scheme = replace(scheme_for(system, options, dof), captured=1 / ratio)
        errors = _sandwich_errors(system, numbers, options, scheme)
        # Lower degrees of freedom suffice for clusters. Whitened rows are not quite independent, and HAC is biased.
        if scheme.unit == "cluster":
            return errors
    else:
        errors = _sandwich_errors(system, numbers, options, scheme_for(system, options, dof))
    return errors if coverage >= SOUND_COVERAGE else _warn_of_estimated_weights(errors, system, numbers, ratio, slight)


def _sandwich_errors(system: System, numbers: SystemFit, options: CovarianceOptions, scheme: Scheme) -> Errors:
    solution, kind = numbers.solution, options.errors
    periods = np.concatenate(system.rows)
    owner = np.repeat(np.arange(len(system.rows)), [len(rows) for rows in system.rows])
    root, residuals = solution.tangent.root(), solution.residuals[periods, owner]
    if numbers.leverage is not None:
        loadings = np.concatenate(numbers.leverage)
        design = np.linalg.solve(root.T, np.linalg.solve(root, loadings.T)).T
    else:
        design = np.zeros((len(periods), len(root)))
        for index, jacobian in enumerate(system.jacobians(solution.theta)):
            design[np.ix_(owner == index, system.columns[index])] = jacobian
        loadings = design @ root @ root.T
    hat = design
    if numbers.rounds:
        deviations = np.sqrt(np.diag(numbers.sigma))[owner]
        if numbers.leverage is not None:
            design = hat = design * deviations[:, None]
        else:
            design = design / deviations[:, None]
            residuals = solution.tangent.weighting.apply(solution.residuals)[periods, owner]
        if kind in ("hc1", "hc3"):
            # A weighted system's rows are independent only once each period's have been whitened.
            power = -0.5 if numbers.leverage is None else 0.5
            scaled = np.column_stack([design, loadings * deviations[:, None] ** (2 * power)])
            hat, loadings = np.hsplit(_times_correlation_power(scaled, numbers.sigma, periods, owner, power), 2)
            standardised = solution.residuals[periods, owner] / deviations
            residuals = _times_correlation_power(standardised, numbers.sigma, periods, owner, -0.5)

    scale: Array | float = 1.0
    if kind == "hc3":
        scale = Leverage(hat).jackknife_scale()
    elif numbers.inflation is not None and (kind == "hc1" or (kind == "robust" and options.inflates_robust)):
        scale = np.sqrt(numbers.inflation)[owner]
    elif kind == "hc1":
        scale = np.sqrt(len(design) / (len(design) - len(root)))
    errors = robust_errors(system.names, loadings * residuals[:, None], design, scheme, scale)
    if options.cluster and scheme.units is not None and system.binding.grid.dated:
        return warn_of_shared_shocks(errors, system.names, loadings, residuals, periods, scheme.units)
    return errors


def _times_correlation_power(values: Array, sigma: Array, periods: Array, owner: Array, power: float) -> Array:
    """Each period's rows times a symmetric power of their correlations, which is the same in any order of equations."""
    deviations, mixed = np.sqrt(np.diag(sigma)), np.empty_like(values)
    correlation = sigma / np.outer(deviations, deviations)
    powers: dict[bytes, Array] = {}
    for rows in (np.flatnonzero(periods == period) for period in np.unique(periods)):
        if (key := owner[rows].tobytes()) not in powers:
            roots, vectors = np.linalg.eigh(correlation[np.ix_(owner[rows], owner[rows])])
            powers[key] = (vectors * roots**power) @ vectors.T
        mixed[rows] = powers[key] @ values[rows]
    return mixed


def _understatement(system: System, numbers: SystemFit) -> float:
    """The ratio of the true variance to the estimated one, which ignores the sampling error in Sigma.

    With M equations and v residual degrees of freedom in T periods, weighting by an estimated Sigma multiplies the
    variance by about (v - 1) / (v - M) and its estimate by (v - M + 1) / T, as in the growth-curve model.
    """
    count, users = len(numbers.sigma), np.bincount(np.concatenate(system.columns))
    periods = float(np.mean([len(rows) for rows in system.rows]))
    dof = periods - float(np.mean([(1 / users[columns]).sum() for columns in system.columns]))
    return (dof - 1) * periods / ((dof - count) * (dof - count + 1)) if dof > count else np.inf


def _warn_of_estimated_weights(
    errors: Errors, system: System, numbers: SystemFit, ratio: float, slight: bool
) -> Errors:
    count, periods = len(numbers.sigma), np.mean([len(rows) for rows in system.rows])
    unweighted = "ols" if numbers.leverage is None else "2sls"
    size = f"up to about {np.sqrt(ratio):.1f} times" if ratio < 25 else "many times"
    small = "slightly too small" if slight else "too small"
    text = (
        f"The standard errors and p-values are {small}: Sigma for {count} equation{'s' * (count > 1)} is "
        f"estimated from {periods:.0f} periods, and the true errors may be {size} those shown. For intervals that "
        f'hold, use method = "{unweighted}" with covariance = "robust".'
    )
    finding = Finding(text, "note" if slight else "warning")
    return errors.warn(f"error {small}: few periods for Sigma", errors.facts.unwarned(system.names), finding)
