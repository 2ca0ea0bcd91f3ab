"""The sandwich estimator: robust, clustered and HAC covariances, with their degrees of freedom and warnings.

The standard errors follow the textbook conventions. Small samples are allowed for in the degrees of freedom.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import Literal, Self

import numpy as np
from scipy import sparse, special

from housecon.arrays import Array
from housecon.coefficients.facts import Facts
from housecon.coefficients.inference import critical_value, p_values
from housecon.errors import InputError, listing
from housecon.estimators.leverage import Leverage
from housecon.findings import Finding

FEW_CLUSTERS = 30
LEAST_COVERAGE = 0.92
"""The usual degrees of freedom are kept if a 95% interval is expected to cover at least this often."""
LEAST_DOF = 3
"""With fewer degrees of freedom than this, the approximation that gave them is itself in doubt."""
LEAST_PERIODS = 50
"""In a shorter sample the serial correlation is measured too poorly for Newey-West intervals to cover."""
LEAST_CAPTURED = 0.7
"""Newey-West's lags are too few if they capture less than this share of a long-run variance."""


@dataclass(frozen=True, eq=False)
class Scheme:
    """Which rows a sandwich allows to be correlated."""

    words: str
    """The convention, as the coefficient table names it."""
    units: Array | None = None
    """For each row, the number of its cluster or period. None if each row stands alone."""
    unit: Literal["observation", "cluster", "period"] = "observation"
    dof: Array | float = nan
    """The usual degrees of freedom, for all coefficients or for each; NaN for the normal."""
    factor: float = 1.0
    lags: int | None = None
    captured: float = 1.0
    """The share of the true variance that the estimate is expected to capture, given any known bias."""
    remedy: str = 'covariance = "classical"'
    """The setting to suggest when this scheme cannot estimate an error."""

    @classmethod
    def clustered(cls, labels: Array, by: str) -> Self:
        found, units = np.unique(labels, return_inverse=True)
        count = len(found)
        remedy = 'clusters that cut across it, or covariance = "classical"'
        return cls(f"{count} clusters by {by}", units, "cluster", count - 1, _cluster_factor(count), remedy=remedy)

    @classmethod
    def newey_west(cls, periods: Array, lags: int, dof: Array | float = nan) -> Self:
        return cls(f"Newey-West, {lags} lags", periods - periods.min(), "period", dof, lags=lags)

    def groups(self, rows: int) -> sparse.csr_array:
        """A 0/1 matrix of units by rows."""
        return membership(np.arange(rows) if self.units is None else self.units)

    def covariance(self, influence: Array) -> Array:
        """The bare sandwich, with no check that it can be estimated."""
        return self.factor * sandwich(self.groups(len(influence)) @ influence, lags=self.lags or 0)


@dataclass(frozen=True, eq=False)
class Errors:
    """A covariance matrix, with its degrees of freedom and warnings."""

    covariance: Array
    """NaN in the row and column of a coefficient whose error cannot be estimated."""
    dof: Array
    """The degrees of freedom of each coefficient's t distribution; NaN for the normal."""
    facts: Facts
    """What the coefficient file records of these errors, with the warnings on each estimate."""
    findings: tuple[Finding, ...] = ()

    def warn(self, text: str, names: Iterable[str], finding: Finding) -> "Errors":
        """These errors, with ``text`` beside the named estimates and ``finding`` in the report."""
        return replace(self, facts=self.facts.warn(text, names), findings=(*self.findings, finding))


def newey_west_lags(periods: int) -> int:
    """Newey and West's (1994) rule of thumb."""
    return int(4 * (periods / 100) ** (2 / 9))


def sandwich(influence: Array, *, clusters: Array | None = None, lags: int = 0) -> Array:
    """The covariance of an estimate that is the sum of the rows of ``influence``: scores times the bread.

    With ``clusters`` (a label for each row) rows are summed first, and the result multiplied by G/(G-1).
    With ``lags`` the rows are consecutive periods, weighted by Bartlett's kernel without prewhitening.
    """
    factor = 1.0
    if clusters is not None:
        influence = membership(np.unique(clusters, return_inverse=True)[1]) @ influence
        factor = _cluster_factor(len(influence))
    covariance = influence.T @ influence
    for lag in range(1, min(lags, len(influence) - 1) + 1):
        cross = influence[lag:].T @ influence[:-lag]
        covariance += (1 - lag / (lags + 1)) * (cross + cross.T)
    return np.asarray(factor * covariance)


def robust_errors(
    names: Sequence[str], influence: Array, design: Array, scheme: Scheme, scale: Array | float = 1.0
) -> Errors:
    """The sandwich covariance under ``scheme``, with its degrees of freedom. Errors it cannot estimate are NaN.

    ``design`` holds the regressors behind the scores, and ``scale`` multiplies each row's residual, as in HC1 and HC3.
    """
    scale = np.broadcast_to(scale, len(design))
    influence, groups, leverage = influence * scale[:, None], scheme.groups(len(design)), Leverage(design)
    scores, covariance = groups @ influence, scheme.covariance(influence)
    empty = leverage.unidentified_without_one(groups)
    covariance[empty], covariance[:, empty] = nan, nan

    captured = np.ones(len(names)) if scheme.lags is None else _captured(scores, _width(scheme, groups))
    dof, joint = _degrees_of_freedom(leverage, scheme, groups, scale, captured * scheme.captured, empty)
    facts = Facts(errors=scheme.words, sandwich=True, effective_dof={names[i]: pair for i, pair in joint.items()})
    short = ~empty & (captured < LEAST_CAPTURED)
    low_dof = ~empty & ~short & (dof < LEAST_DOF)
    facts, findings = _warn(facts, np.array(names), scheme, empty, low_dof, short)
    if scheme.lags and groups.shape[0] < LEAST_PERIODS and not empty.all():
        facts = facts.warn("error too small: few periods for Newey-West", facts.unwarned(names))
        text = f"Newey-West errors from only {groups.shape[0]} periods are too small if the errors are serially"
        findings.append(Finding(f"{text} correlated. Model the dynamics, or cluster by independent regions."))
    if scheme.unit == "cluster" and groups.shape[0] < FEW_CLUSTERS and not empty.all():
        text = f"There are few clusters ({groups.shape[0]}), so p-values are from Student's t and joint tests from"
        findings.append(
            Finding(f"{text} Hotelling's F. A 95% interval is wider than two standard errors each way.", "note")
        )
    return Errors(covariance, dof, facts, (*findings,))


def _width(scheme: Scheme, groups: sparse.csr_array) -> int:
    return int(min((scheme.lags or 0) + 1, groups.shape[0]))


def _degrees_of_freedom(
    leverage: Leverage, scheme: Scheme, groups: sparse.csr_array, scale: Array, captured: Array, empty: Array
) -> tuple[Array, dict[int, tuple[float, float]]]:
    """The usual degrees of freedom, or fewer where the variance estimate is too biased or noisy for them.

    The estimate is taken to be a multiple of a chi-squared variable, as in Satterthwaite's approximation. That gives a
    5% critical value, and the result is the degrees of freedom at which Student's t has the same one. Joint tests
    need the approximation's own degrees of freedom and multiple, so those are returned too, by coefficient.
    """
    # Bartlett's kernel is a sum over overlapping windows of lags + 1 periods, each of which acts as a cluster.
    width, units = _width(scheme, groups), groups.shape[0]
    shifts = (sparse.eye(units + width - 1, units, k=-lag, format="csr") for lag in range(width))
    share, count = leverage.information(sparse.csr_array(sum(shifts) @ groups), scale)
    share = np.maximum(share * scheme.factor * captured / width, 1e-12)
    overlap = (2 * width**2 + 1) / (3 * width)
    effective = np.maximum(count / overlap - 1, 1)
    usual = np.broadcast_to(np.asarray(scheme.dof, dtype=float), len(empty))
    critical = critical_value(usual)
    coverage = 1 - p_values(critical * np.sqrt(share), effective)
    if scheme.lags is None and scheme.captured == 1 and units < FEW_CLUSTERS:
        for index in np.flatnonzero(~empty & (coverage < LEAST_COVERAGE)).tolist():
            coverage[index] = leverage.coverage(groups, scale, index, critical[index] * np.sqrt(scheme.factor))
    # An estimated bias tends to be understated, so where there is one the coverage must be the full 95%.
    lowered = coverage < (LEAST_COVERAGE if scheme.lags is None and scheme.captured == 1 else 0.95)
    matching = special.stdtridf(0.975, critical_value(effective) / np.sqrt(share))
    adjusted = ~empty & (lowered | (np.isfinite(usual) & (scheme.units is None)))
    joint = {index: (float(effective[index]), float(share[index])) for index in np.flatnonzero(adjusted).tolist()}
    return np.where(empty, nan, np.where(lowered, matching, usual)), joint


def _cluster_factor(count: int) -> float:
    if count < 2:
        raise InputError("there is only one cluster.", "Cluster by another variable.", "options.cluster")
    return count / (count - 1)


def membership(units: Array) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(units)), (units, np.arange(len(units)))))


def _captured(scores: Array, width: int) -> Array:
    """The share of each column's long-run variance that Bartlett's kernel captures, if the column is an AR(1)."""
    squares = (scores**2).sum(axis=0)
    rho = np.clip((scores[1:] * scores[:-1]).sum(axis=0) / np.where(squares > 0, squares, np.inf), 0, 0.97)
    return np.asarray(1 - 2 * rho * (1 - rho**width) / (width * (1 - rho**2)))


def _warn(
    facts: Facts, names: Array, scheme: Scheme, empty: Array, low_dof: Array, short: Array
) -> tuple[Facts, list[Finding]]:
    unit = scheme.unit
    kinds = [
        (
            empty,
            f"no error: rests on one {unit}",
            f"The standard error of {{}} cannot be estimated and is left empty, as is all that is derived from it. "
            f"Each such estimate rests on a single {unit}, whose residuals the fit has forced to cancel, so they say "
            f"nothing of its error. To get one, use {scheme.remedy}.",
        ),
        (
            low_dof,
            f"error rests on very few {unit}s",
            f"The standard error of {{}} rests on very few {unit}s, and may be far too small. Its p-value allows for "
            f'that only roughly. Compare it with that from covariance = "classical".',
        ),
        (
            short,
            "error too small: too few lags",
            "The Newey-West error of {} is too small, because the serial correlation outlasts its lags. Its p-value "
            "allows for that only roughly. Raise `hac_lags`, or add lags to the equation.",
        ),
    ]
    for chosen, note, _ in kinds:
        facts = facts.warn(note, names[chosen])
    return facts, [Finding(text.replace("{}", listing(names[chosen], 6))) for chosen, _, text in kinds if chosen.any()]
