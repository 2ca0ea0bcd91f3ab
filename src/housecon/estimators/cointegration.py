"""``engle-granger``: the long run first, by OLS, DOLS or FMOLS; then the dynamics, given its residual."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import linalg

from housecon.arrays import Array
from housecon.coefficients.facts import CovarianceCorrection, Facts, MethodFacts, WarningScope
from housecon.data.dataset import Panel
from housecon.errors import InputError, NumericalError, listing, located
from housecon.estimators import sandwich
from housecon.estimators.fit import coefficient_file
from housecon.estimators.regression import Regression, RegressionOptions, describe
from housecon.estimators.sur import ols, sur
from housecon.estimators.third_step import covariance_from_long_run
from housecon.findings import Decisive, Finding
from housecon.language import nodes
from housecon.language.binding import Binding, ShorterSample, bind
from housecon.language.model import Model
from housecon.language.system import System


class TwoStepOptions(RegressionOptions):
    long_run: Literal["ols", "dols", "fmols"] = "ols"
    second_step: Literal["ols", "sur"] = "ols"
    leads: int | None = Field(None, ge=0)
    lags: int | None = Field(None, ge=0)
    bandwidth: int | None = Field(None, ge=0)

    def check(self) -> None:
        without_effect = {
            "leads": self.leads is not None and self.long_run != "dols",
            "lags": self.lags is not None and self.long_run != "dols",
            "bandwidth": self.bandwidth is not None and self.long_run == "ols",
            "iterate": self.iterate and self.second_step == "ols",
        }
        for key in (key for key, unused in without_effect.items() if unused):
            remedy = (
                'Use leads and lags with long_run = "dols", bandwidth with "dols" or "fmols", and iterate with '
                'second_step = "sur". The lags of the cointegration test are unit_root_lags under [diagnostics].'
            )
            raise InputError("this setting would have no effect.", remedy, f"options.{key}")


class TwoStepFacts(MethodFacts):
    long_run: Literal["ols", "dols", "fmols"]
    long_run_observations: dict[str, int]


@dataclass(frozen=True, eq=False)
class TwoStep(Regression):
    """The second step, with the coefficients of both steps in its file."""

    static: Regression
    """The long run by OLS, whose residuals the cointegration test is defined on."""


def fit_two_step(model: Model, panel: Panel, options: TwoStepOptions) -> TwoStep:
    with located(model.origin):
        options.check()
        levels, dynamics = _bind_steps(model, panel, options)
        if set(nodes.leaves([e.residual for e in model.long_run], "coefficient")) <= model.parameters.fixed.keys():
            remedy = 'Write its gap under [define], as ec = "y - k1*x", and use method = "ols".'
            raise InputError("the long run has no coefficient to estimate.", remedy, "long_run")
        system = System(levels)
        numbers = ols(system, system.start(), max_steps=options.max_iterations)
        static = describe(system, numbers, RegressionOptions())
        theta, covariance = numbers.solution.theta, numbers.covariance
        for block, y, u in zip(system.blocks, system.actuals(theta), system.residuals(theta), strict=True):
            if u @ u <= 1e-24 * (y @ y):
                cause = f"{block.name} fits exactly, so there is no error to correct."
                raise InputError(cause, "Check that it is not an identity.", block.equation.place)
        if options.long_run != "ols":
            theta, covariance = _efficient_long_run(system, options)
        second = System(replace(dynamics, grid=dynamics.grid.at(system.named(theta))))
        if options.second_step == "sur":
            numbers = sur(second, second.start(), iterate=options.iterate, max_steps=options.max_iterations)
        else:
            numbers = ols(second, second.start(), max_steps=options.max_iterations)
        fit = describe(second, numbers, options)
        whole = System(dynamics)
    return _combine(static, theta, covariance, fit, whole, options)


def _combine(
    static: Regression, theta: Array, covariance: Array, fit: Regression, whole: System, options: TwoStepOptions
) -> TwoStep:
    """Combine the long run's ``theta`` and ``covariance`` with the second step's ``fit`` in one coefficient file."""
    first, second, estimates = static.system, fit.system, fit.numbers.solution.theta
    lags = sandwich.newey_west_lags(second.length) if options.hac_lags is None else options.hac_lags
    added = covariance_from_long_run(
        whole, first.named(theta), second.named(estimates), covariance, lags * (options.errors == "hac")
    )
    correction = CovarianceCorrection(replaced=list(first.names), values=added.tolist())
    facts = fit.file.facts | Facts(covariance_correction=correction)
    facts |= TwoStepFacts(long_run=options.long_run, long_run_observations=static.file.observations)
    findings = list(fit.findings)
    if options.long_run == "ols":
        facts |= Facts(invalid_errors=list(first.names))
        note = "the error is that of OLS on levels, and is not valid"
        facts = facts.warn(note, first.names, WarningScope.PRINTED_ERROR)
        text = f"The standard errors of the long run ({listing(first.names, 6)}) are those of OLS on levels, and are"
        remedy = 'Use those of the long-run solutions, or set long_run = "dols".'
        findings.append(Decisive(f"{text} not valid for inference. {remedy}"))
    else:
        narrow = list(first.names)
        if options.bandwidth is None:
            # Use the third step's errors, but never less than the kernel's, which need no dynamic equation.
            third = added[: len(theta), : len(theta)]
            narrow = [name for name, a, b in zip(narrow, np.diag(third), np.diag(covariance), strict=True) if a == b]
            scale = np.sqrt(np.maximum(np.diag(covariance) / np.diag(third), 1))
            covariance = third * np.outer(scale, scale)
        facts = facts.warn("the kernel's error, which is too small unless adjustment is fast", narrow)
        text = f"The standard errors of {listing(narrow, 6)} are from a Bartlett kernel, and are too small unless"
        remedy = "For better ones leave out `bandwidth`, and use each long run in a dynamic equation."
        findings += [Finding(f"{text} adjustment is fast. {remedy}")] * bool(narrow)
    names = [*first.names, *second.names]
    dof = {row.name: row.dof for step in (static, fit) for row in step.file.coefficients}
    file = coefficient_file(
        second.binding,
        names,
        np.concatenate([theta, estimates]),
        # These are each step's own errors, as other programs print them.
        linalg.block_diag(covariance, fit.file.uncertainty()[1]),
        dof=np.array([dof.get(name) for name in names], dtype=float),
        sigma=fit.numbers.sigma,
        facts=facts,
    )
    return TwoStep(second.binding, file, fit.residuals, tuple(findings), second, fit.numbers, options, static)


def _bind_steps(model: Model, panel: Panel, options: TwoStepOptions) -> tuple[Binding, Binding]:
    """Bind the two steps to one grid. Each takes as much of the sample as its lags allow."""
    if not model.long_run or not model.equations:
        remedy = 'Write [long_run] ec = "y = k0 + k1*x", and under [equations] one that uses ec(-1).'
        raise InputError("engle-granger needs a long run and a dynamic equation.", remedy)
    for equation in model.long_run:
        if nodes.leaves([equation.residual], "dummies"):
            remedy = "Write the terms out, as in s1 * season(1), or declare the constant regional."
            raise InputError("a long run cannot hold dummies().", remedy, equation.place)
        if equation.name in model.spec.equations:
            raise InputError("an equation has the same name.", "Rename one of them.", equation.place)
    both = bind(model, panel, equations=[*model.long_run, *model.equations], also=options.cluster_of(model))
    if not both.grid.dated:
        raise InputError("engle-granger needs data with periods.", "Give the table a column called period.")
    # The dynamic equations naturally start later than the long run, so their shorter sample is only a note.
    findings = tuple(replace(f, level="note") if isinstance(f, ShorterSample) else f for f in both.findings)
    levels = tuple(block for block in both.blocks if block.equation.name in model.spec.long_run)
    dynamics = both.blocks[len(levels) :]
    return replace(both, blocks=levels, findings=()), replace(both, blocks=dynamics, findings=findings)


def _efficient_long_run(system: System, options: TwoStepOptions) -> tuple[Array, Array]:
    """DOLS or FMOLS for each equation, by arch, with a Bartlett kernel and no degrees-of-freedom factor."""
    from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS

    method, count = options.long_run.upper(), len(system.names)
    if not system.linear or sum(map(len, system.columns)) > count:
        cause = f"{method} needs each long run to be linear in coefficients of its own."
        raise InputError(cause, 'Declare them regional, or use long_run = "ols".', "options.long_run")
    theta, covariance = np.zeros(count), np.zeros((count, count))
    leads, lags = (1 if given is None else given for given in (options.leads, options.lags))
    for block, columns, slopes, y, x in zip(
        system.blocks, system.columns, system.slopes, system.residuals(theta), system.jacobians(theta), strict=True
    ):
        with located(block.equation.place):
            if (np.diff(block.rows) > 1).any():
                raise InputError(f"{method} needs a sample without gaps.", "Choose a sample on one side of them.")
            stochastic = np.array([bool(nodes.leaves([slope], "variable")) for slope in slopes], dtype=bool)
            stochastic &= np.ptp(x, axis=0) > 0
            if not stochastic.any():
                raise InputError(f"{method} needs a series on the right side.", 'Use long_run = "ols".')
            # arch counts its trend from the first observation that it uses.
            time = np.arange(1.0, len(y) + 1) - (lags + 1) * (options.long_run == "dols")
            trend, conversion = _as_trend(x[:, ~stochastic], time, method)
            bandwidth = sandwich.newey_west_lags(len(y)) if options.bandwidth is None else options.bandwidth
            try:
                if options.long_run == "dols":
                    estimator = DynamicOLS(y, x[:, stochastic], trend, lags, leads, max_lag=lags, max_lead=leads)
                else:
                    estimator = FullyModifiedOLS(y, x[:, stochastic], trend)
                result = estimator.fit(bandwidth=bandwidth)
            except (ValueError, RuntimeError, np.linalg.LinAlgError) as error:
                remedy = 'Use fewer leads and lags, a longer sample, or long_run = "ols".'
                raise NumericalError(f"{method} failed in {block.name}: {error}", remedy) from None
        places, size = np.concatenate([columns[stochastic], columns[~stochastic]]), len(columns)
        mapping = linalg.block_diag(np.eye(stochastic.sum()), conversion)
        theta[places] = mapping @ np.asarray(result.params)[:size]
        covariance[np.ix_(places, places)] = mapping @ np.asarray(result.cov)[:size, :size] @ mapping.T
    return theta, covariance


def _as_trend(terms: Array, time: Array, method: str) -> tuple[str, Array]:
    """arch's name for the deterministic ``terms``, and the matrix that converts arch's coefficients to the model's."""
    if not (count := terms.shape[1]):
        return "n", np.zeros((0, 0))
    powers = time[:, None] ** np.arange(count)
    conversion = np.linalg.lstsq(terms, powers)[0]
    if count > 3 or not np.allclose(terms @ conversion, powers, atol=1e-6):
        cause = f"{method} allows a constant and a trend in the long run, but no dummies."
        raise InputError(cause, 'Move them to the dynamic equation, or use long_run = "ols".')
    return ("c", "ct", "ctt")[count - 1], conversion
