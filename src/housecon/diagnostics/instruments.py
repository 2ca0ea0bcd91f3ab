"""Tests of an instrumented fit: the strength of the first stage, over-identification, and exogeneity.

Each first stage is tested on its 2SLS fit, under the model's own covariance.
"""

from dataclasses import dataclass, replace
from math import nan

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.inference import joint_test
from housecon.diagnostics.specification import TOO_FEW, chi_squared
from housecon.diagnostics.systems import SYSTEM
from housecon.errors import listing
from housecon.estimators.first_stage import SPANNED, FirstStage, complement
from housecon.estimators.instrumental import Moments
from housecon.estimators.instruments import Instrumented
from housecon.estimators.least_squares import basis
from housecon.estimators.leverage import Leverage
from housecon.estimators.regression_errors import CovarianceOptions, scheme_for
from housecon.estimators.sandwich import Scheme, robust_errors
from housecon.estimators.stage_errors import moment_variance, stage_scheme
from housecon.estimators.sur import SINGULAR
from housecon.findings import Diagnostic, Fault, Finding
from housecon.language.system import System

WEAK = 10
"""Staiger and Stock's (1997) rule of thumb for the first-stage F."""
_VALID = "the instruments are uncorrelated with the error"
_SHARED = "its coefficients are shared with other equations"


@dataclass(frozen=True)
class _Exclusion:
    """The Wald test that some columns add nothing to a regression."""

    f: float
    p_value: float
    effective_f: float
    """Montiel Olea and Pflueger's (2013): the explained sum of squares over the trace of its variance."""
    classical_f: float
    caveat: str

    def row(self, equation: str, test: str, null: str) -> Diagnostic:
        return Diagnostic(equation, test, self.f, self.p_value, null, self.caveat, alarming=False)


class _StageTests:
    def __init__(self, system: System, stage: FirstStage, x: Array, u: Array, options: CovarianceOptions) -> None:
        self.system, self.stage, self.x, self.u, self.options = system, stage, x, u, options
        self.classical, self.endogenous = options.errors == "classical", stage.instrumented(x)
        self.names = [system.names[column] for column in stage.columns(system)[self.endogenous]]
        z, instrumented = stage.basis, x[:, self.endogenous]
        self.included = basis(x[:, ~self.endogenous])
        self.excluded = stage.excluded(self.included)
        self.unexplained = instrumented - z @ (z.T @ instrumented)

    def exclusion(self, y: Array, kept: Array, tested: Array) -> _Exclusion:
        """Test ``tested`` in the regression of ``y`` on ``kept`` and ``tested``, which together are orthonormal."""
        design, count = np.hstack([kept, tested]), tested.shape[1]
        residuals, estimates, dof = y - design @ (design.T @ y), tested.T @ y, len(y) - design.shape[1]
        if dof < 1 or not count or not residuals.any():
            return _Exclusion(nan, nan, nan, nan, TOO_FEW)
        classical_f = float(estimates @ estimates / count / (residuals @ residuals / dof))
        if self.classical:
            return _Exclusion(classical_f, float(special.fdtrc(count, dof, classical_f)), classical_f, classical_f, "")
        scale: Array | float = 1.0
        if self.options.errors == "hc3":
            scale = Leverage(design).jackknife_scale()
        elif self.options.errors == "hc1" or (self.options.errors == "robust" and self.options.inflates_robust):
            scale = np.sqrt(len(y) / dof)
        scheme = stage_scheme(self.system, self.options, self.stage, dof)
        errors = robust_errors([""] * design.shape[1], design * residuals[:, None], design, scheme, scale)
        covariance = errors.covariance[-count:, -count:]
        test = joint_test(estimates, covariance, float(1 / np.mean(1 / errors.dof[-count:])), sandwich=True)
        effective_f = float(estimates @ estimates / np.trace(covariance))
        return _Exclusion(test.statistic / count, test.p_value, effective_f, classical_f, test.caveat)

    def strength(self) -> tuple[list[Diagnostic], float]:
        """The first-stage F tests, for each regressor and for all together, and the smallest of those statistics."""
        label, count, rows, tests = self.stage.label, self.excluded.shape[1], [], []
        if not self.names or not count:
            return [], nan
        for name, regressor in zip(self.names, self.x[:, self.endogenous].T, strict=True):
            tests.append(test := self.exclusion(regressor, self.included, self.excluded))
            suffix = f"[{name}]" if len(self.names) > 1 else ""
            null = f"the instruments do not explain the regressor of {name}"
            rows.append(test.row(label, f"first_stage_f{suffix}", null))
            if count > 1 and not self.classical:
                rows.append(Diagnostic(label, f"effective_f{suffix}", test.effective_f))
        if 1 < len(self.names) <= count:
            rows.append(self._rank())
        # Where the covariance can give no F at all, the classical one still shows instruments that are plainly weak.
        fallback = [test.classical_f for test in tests if np.isnan(test.effective_f)]
        return rows, float(np.fmin.reduce([*(row.statistic for row in rows), *fallback]))

    def _rank(self) -> Diagnostic:
        """Kleibergen and Paap's (2006) Wald F, which under classical errors is Cragg and Donald's.

        It tests the combination of regressors that the instruments explain least, given the other combinations.
        """
        instrumented = self.x[:, self.endogenous]
        partial = basis(instrumented - self.included @ (self.included.T @ instrumented))
        left, _, right = np.linalg.svd(self.excluded.T @ partial)
        used, spare = np.hsplit(self.excluded @ left, [len(right) - 1])
        test = self.exclusion(partial @ right[-1], np.hstack([self.included, used]), spare)
        name = "cragg_donald" if self.classical else "kleibergen_paap"
        return Diagnostic(self.stage.label, name, test.f * spare.shape[1] / len(left), caveat=test.caveat)

    def overidentification(self) -> list[Diagnostic]:
        z, u = self.stage.basis, self.u
        if (surplus := z.shape[1] - self.x.shape[1]) < 1 or not u.any():
            return []
        # Each region's own coefficients use up degrees of freedom, which matters however many regions there are.
        absent = [~part.any(axis=0) for part in self.stage.split(self.system, self.x).values()]
        kept = 1 - np.any(absent, axis=0).sum() / len(u)
        if self.classical:
            statistic = len(u) * float(((z.T @ u) ** 2).sum() / (u @ u))
            return [
                Diagnostic(self.stage.label, "sargan", statistic, special.chdtrc(surplus, kept * statistic), _VALID)
            ]
        rows = self.stage.excluded(self.x) * u[:, None]
        return [_hansen(self.stage.label, rows, stage_scheme(self.system, self.options, self.stage), kept)]

    def exogeneity(self) -> list[Diagnostic]:
        """Wu-Hausman: the F of the first-stage residuals when they are added to the equation, fitted by OLS."""
        if not self.names or not self.u.any():
            return []
        q = basis(self.x)
        added = basis(
            self.unexplained - q @ (q.T @ self.unexplained), np.linalg.norm(self.unexplained, axis=0), SPANNED
        )
        null = "the instrumented regressors are exogenous, so OLS would do"
        return [self.exclusion(self.u, q, added).row(self.stage.label, "wu_hausman", null)]


def _hansen(equation: str, rows: Array, scheme: Scheme, kept: float = 1.0) -> Diagnostic:
    """Hansen's J, as the score test of the surplus moments, whose terms are ``rows``. It equals two-step GMM's."""
    row, surplus = Diagnostic(equation, "hansen_j", nan, null=_VALID), rows.shape[1]
    units = len(rows) if scheme.units is None else len(np.unique(scheme.units))
    lengths = np.linalg.norm(rows, axis=0)
    rows = rows / np.where(lengths > 0, lengths, 1.0)
    variances, directions = np.linalg.eigh(moment_variance(scheme, rows))
    if surplus >= units - 1 or variances[0] <= SINGULAR * max(variances[-1], 1):
        return replace(row, caveat=f"there are too few {scheme.unit}s for so many instruments")
    statistic = float(((rows.sum(axis=0) @ directions) ** 2 / variances).sum())
    if scheme.unit == "cluster":
        # J cannot exceed the number of clusters. If they are alike, J over that number has a beta distribution.
        p_value = special.betaincc(surplus / 2, (units - surplus) / 2, min(statistic / units, 1))
    else:
        p_value = special.chdtrc(surplus, kept * statistic)
    return replace(row, statistic=statistic, p_value=float(p_value))


def _options_for(fit: Instrumented, blocks: int) -> CovarianceOptions:
    """The covariance for the tests. 3SLS lets errors be correlated within a period, so tests across blocks do too."""
    if fit.numbers.rounds and blocks > 1 and fit.options.errors in ("classical", "hc1", "hc3"):
        return CovarianceOptions(covariance="robust")
    return fit.options


def _system_test(fit: Instrumented) -> list[Diagnostic]:
    """The over-identification test of a 3SLS system."""
    system, theta = fit.system, fit.numbers.first_step.theta
    moments, null = Moments(system, fit.stages.first_stages), "all the instruments are uncorrelated with all the errors"
    if not fit.numbers.rounds or (surplus := moments.length - len(system.names)) < 1:
        return []
    if fit.options.errors == "classical":
        return [chi_squared(Diagnostic(SYSTEM, "hansen_sargan", nan, null=null), fit.stages.criterion, surplus)]
    spare = complement(moments.jacobians(theta)[0])
    rows = [q @ spare[own] * u[:, None] for (own, q), u in zip(moments.parts, system.residuals(theta), strict=True)]
    scheme = scheme_for(system, _options_for(fit, len(rows)))
    return [replace(_hansen(SYSTEM, np.concatenate(rows), scheme), null=null)]


def instrument_tests(fit: Instrumented) -> tuple[list[Diagnostic], list[Finding]]:
    system, stages, theta = fit.system, fit.stages.first_stages, fit.numbers.first_step.theta
    jacobians, residuals = system.jacobians(theta), system.residuals(theta)
    users = np.bincount(np.concatenate([stage.columns(system) for stage in stages]))
    rows: list[Diagnostic] = []
    instrumented: dict[str, None] = {}
    strength: dict[str, float] = {}
    any_exogenous = False
    for stage in stages:
        x, options = stage.regressors(system, jacobians), _options_for(fit, len(stage.blocks))
        tests = _StageTests(system, stage, x, stage.stack(residuals), options)
        instrumented |= dict.fromkeys(tests.names)
        any_exogenous |= any(
            np.ptp(part[:, ~tests.endogenous], axis=0).any() for part in stage.split(system, x).values()
        )
        found, strength[stage.label] = tests.strength()
        shared = _SHARED * bool((users[stage.columns(system)] > 1).any())
        rows += found
        rows += [replace(row, caveat=row.caveat or shared) for row in tests.overidentification() + tests.exogeneity()]
    rows += [Diagnostic(stage.label, "kappa", kappa) for stage, kappa in zip(stages, fit.stages.kappas, strict=False)]
    # A list that leaves out every regressor is likely to have been meant as the excluded instruments alone.
    inferred = not any_exogenous and not fit.options.endogenous
    return rows + _system_test(fit), _findings(fit, list(instrumented), strength, inferred=inferred)


def _findings(
    fit: Instrumented, instrumented: list[str], strength: dict[str, float], *, inferred: bool
) -> list[Finding]:
    if not instrumented:
        return [Finding("Every regressor is among the instruments, so nothing is instrumented.")]
    found = [Finding(f"The regressors of {listing(instrumented)} are instrumented.", "note")]
    if inferred and len(instrumented) > 1:
        remedy = "If some are exogenous, list them too, or name the others as `endogenous`."
        found = [Finding(f"{found[0].text[:-1]}, since they are not among the instruments. {remedy}")]
    if pooled := [stage.label for stage in fit.stages.first_stages if len(stage.blocks) > 1]:
        found.append(Finding(f"The first stage of {listing(pooled)} is pooled over regions.", "note"))
    if weak := {label: f for label, f in strength.items() if f < WEAK}:
        text = f"The instruments are weak in {listing(weak)} (first-stage F down to {min(weak.values()):.1f}"
        found.append(Fault(f"{text}; {WEAK} is wanted), so estimates and errors may mislead."))
    return found
