"""``ols`` and ``sur``: from a model and a panel to a coefficient file."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from housecon.coefficients.facts import MethodFacts
from housecon.data.dataset import Panel
from housecon.errors import InputError, listing, located
from housecon.estimators.fit import Fit, coefficient_file, residual_table
from housecon.estimators.regression_errors import CovarianceOptions, regression_errors
from housecon.estimators.sandwich import Errors
from housecon.estimators.sur import SystemFit, ols, sur
from housecon.estimators.weighted import bind_weighted
from housecon.findings import SIGNIFICANCE, Finding
from housecon.language.binding import Binding, bind
from housecon.language.model import Model
from housecon.language.spec import OneOrMore
from housecon.language.system import System

ILL_CONDITIONED = 1e8
SELECTED = "error optimistic: the data chose the terms"


class RegressionOptions(CovarianceOptions):
    iterate: bool = False
    max_iterations: int = Field(default=500, ge=1)


class LeastSquaresOptions(RegressionOptions):
    weight: str | None = Field(default=None, min_length=1)
    optional: OneOrMore = Field(default_factory=list)
    """The coefficients whose terms a general-to-specific reduction may drop."""
    reduction_level: float = Field(default=SIGNIFICANCE, gt=0, lt=1)


class RegressionFacts(MethodFacts):
    relative_gradient: float
    """How nearly the first-order conditions hold at the estimates."""


@dataclass(frozen=True, eq=False)
class Regression(Fit):
    system: System
    numbers: SystemFit
    options: RegressionOptions
    """As they were applied, with the method's defaults."""


def bind_regression(model: Model, panel: Panel, options: LeastSquaresOptions) -> Binding:
    also, weight = options.cluster_of(model), options.weight
    return bind_weighted(model, panel, weight, also) if weight else bind(model, panel, also=also)


def fit_regression(model: Model, panel: Panel, options: LeastSquaresOptions) -> Regression:
    return fit_system(System(bind_regression(model, panel, options)), options)


def fit_system(system: System, options: RegressionOptions) -> Regression:
    model = system.binding.model
    with located(model.origin):
        if model.spec.method == "sur":
            numbers = sur(system, system.start(), iterate=options.iterate, max_steps=options.max_iterations)
        elif options.iterate:
            raise InputError("ols has no weights to iterate.", 'Use method = "sur".', "options.iterate")
        else:
            numbers = ols(system, system.start(), max_steps=options.max_iterations)
        return describe(system, numbers, options)


def describe(
    system: System, numbers: SystemFit, options: RegressionOptions, errors: Errors | None = None
) -> Regression:
    """The coefficient file and the residuals of a fitted system, with the errors asked for, or with those given."""
    binding, solution = system.binding, numbers.solution
    errors = errors or regression_errors(system, numbers, options)
    if dropped := binding.model.spec.coefficients.dropped:
        text = f"This model was reduced from one that also had {listing(dropped)}. Its standard errors and p-values"
        finding = Finding(f"{text} ignore that search, and are optimistic on the data that guided it.")
        errors = errors.warn(SELECTED, system.names, finding)
    # Simulation draws shocks from the file's Sigma, so it is in the units of the data: a weighted mean of squares.
    sizes = np.sqrt([weights.mean() for weights in system.weights] if system.weights else 1.0)
    file = coefficient_file(
        binding,
        system.names,
        solution.theta,
        errors.covariance,
        dof=errors.dof,
        sigma=numbers.sigma / np.outer(sizes, sizes),
        facts=errors.facts | RegressionFacts(relative_gradient=solution.gradient),
    )
    findings = [*binding.findings, *errors.findings]
    if (condition := solution.tangent.singular[0] / solution.tangent.singular[-1]) > ILL_CONDITIONED:
        digits = int(16 - np.log10(condition))
        text = f"The regressors are nearly collinear (condition number {condition:.0e})"
        findings.append(Finding(f"{text}: trust about {digits} digits of the estimates."))
    if numbers.shrunk and numbers.rounds:
        text = "The equations' samples overlap too little for a valid Sigma, so its correlations were shrunk."
        findings.append(Finding(f'{text} Classical errors are approximate; prefer covariance = "robust".'))
    if system.weights and options.errors == "classical":
        text = (
            "Classical errors hold only if each weight is in proportion to one over its error's variance. For weights"
        )
        findings.append(Finding(f'{text} that discount old data or stand for size, use covariance = "robust".', "note"))
    plain = system.unweighted()
    table = residual_table(binding, plain.actuals(solution.theta), plain.residuals(solution.theta))
    return Regression(binding, file, table, tuple(findings), system, numbers, options)
