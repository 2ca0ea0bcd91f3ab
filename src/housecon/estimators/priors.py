"""A model's ``[priors]``: what they say of each parameter, and the fit that combines them with the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from housecon.arrays import Array
from housecon.coefficients.facts import OTHERS_PRIORS, OWN_PRIOR, Facts, PriorEffect, WarningScope
from housecon.coefficients.file import CoefficientFile, published_for
from housecon.data.dataset import Panel
from housecon.errors import InputError, NumericalError, did_you_mean, located
from housecon.estimators.least_squares import Factors, NotIdentifiedError, Tangent, side_by_side
from housecon.estimators.mixed import NormalPriors, error_variances, mixed
from housecon.estimators.regression import LeastSquaresOptions, Regression, describe, fit_regression
from housecon.estimators.regression_errors import regression_errors
from housecon.estimators.sur import SystemFit, residual_covariance
from housecon.findings import Finding
from housecon.language.model import Model
from housecon.language.parameters import family_of
from housecon.language.spec import PriorSpec

LEAST_SHARE, LEAST_MOVE = 0.05, 0.25
"""An estimate with no prior is marked if priors supply this share of its precision, or move it this many errors."""


@dataclass(frozen=True, eq=False)
class Mixed(Regression):
    """The data and the priors together. Its residuals are not orthogonal to its regressors, so no test reads them."""

    data_alone: Regression


def data_alone(fit: Regression) -> Regression:
    """The fit without priors, on which the model is tested."""
    return fit.data_alone if isinstance(fit, Mixed) else fit


def fit_mixed(model: Model, panel: Panel, options: LeastSquaresOptions) -> Mixed:
    try:
        alone = fit_regression(model, panel, options)
    except (NotIdentifiedError, NumericalError) as error:
        error.remedy += " The data alone are fitted first, so a prior cannot make up for this."
        raise
    system = alone.system
    with located(model.origin):
        chosen = priors_by_parameter(model, system.names)
        columns = np.array([system.names.index(name) for name in chosen])
        priors = NormalPriors(columns, *np.array([(prior.mean, prior.sd) for prior in chosen.values()]).T)
        result = mixed(system, alone.numbers, priors, max_steps=options.max_iterations)
        of_data = _linearised(alone, result.theta)
        errors = regression_errors(system, of_data, options)
    covariance = result.with_sandwich(errors.covariance) if errors.facts.sandwich else result.covariance
    shares = np.clip(1 - np.diag(result.covariance) / np.diag(of_data.covariance), 0, 1)
    moves = np.abs(result.theta - alone.numbers.solution.theta) / np.sqrt(np.diag(alone.numbers.covariance))
    rows, values = {row.name: row for row in alone.file.coefficients}, alone.file.values
    effects = {}
    for name, share, move in zip(system.names, shares.tolist(), moves.tolist(), strict=True):
        marked = name in chosen or share >= LEAST_SHARE or move >= LEAST_MOVE
        effects[name] = PriorEffect(estimate=values[name], std_error=rows[name].std_error, share=share, marked=marked)
    facts = errors.facts | Facts(priors=chosen, without_priors=effects)
    facts = facts.warn(OWN_PRIOR, chosen, WarningScope.PRIOR)
    facts = facts.warn(OTHERS_PRIORS, [n for n in facts.shaped_by_priors if n not in chosen], WarningScope.PRIOR)
    errors = replace(errors, covariance=covariance, facts=facts)

    residuals = side_by_side(system, system.residuals(result.theta))
    solution = replace(of_data.solution, residuals=residuals, gradient=result.gradient)
    sigma, _ = residual_covariance(system, residuals)
    fit = describe(system, replace(of_data, solution=solution, covariance=covariance, sigma=sigma), options, errors)
    file = _with_numbers_for_published(fit.file, model, chosen).model_copy(update={"warnings": facts.cautions})
    findings = (*map(Finding, facts.cautions), *fit.findings)
    return Mixed(fit.binding, file, fit.residuals, findings, system, fit.numbers, options, alone)


def _linearised(alone: Regression, theta: Array) -> SystemFit:
    """The fit to the data alone, with its derivatives taken at ``theta``. A linear model's are the same anywhere."""
    system, numbers = alone.system, alone.numbers
    if system.linear:
        return replace(numbers, solution=replace(numbers.solution, theta=theta))
    tangent = Tangent(Factors(system, theta), numbers.solution.tangent.weighting)
    with located("priors"):
        tangent.check_identified(system.names)
    variances = np.ones(len(theta))
    if not numbers.rounds:
        for columns, variance in zip(system.columns, error_variances(system, numbers), strict=True):
            variances[columns] = variance
    root = tangent.root() * np.sqrt(variances)[:, None]
    return replace(numbers, solution=replace(numbers.solution, theta=theta, tangent=tangent), covariance=root @ root.T)


def priors_by_parameter(model: Model, names: Sequence[str]) -> dict[str, PriorSpec]:
    """Each parameter's prior. A regional coefficient's applies in every region that has no prior of its own."""
    given = model.spec.priors
    keys = {name: name if name in given else family_of(name) for name in names}
    for key in (key for key in given if key not in {*names, *map(family_of, names)}):
        if key in {part for name in model.parameters.fixed for part in (name, family_of(name))}:
            raise InputError(f"{key} is imposed.", "Remove its prior, or take it out of `fixed`.", f"priors.{key}")
        remedy = f"{did_you_mean(key, {*names, *map(family_of, names)})}Correct or remove its prior."
        raise InputError(f"'{key}' is not an estimated coefficient.", remedy, f"priors.{key}")
    published = published_for(model) if "published" in given.values() else None
    found = {}
    for name, key in ((name, key) for name, key in keys.items() if key in given):
        with located(f"priors.{key}"):
            spec = given[key]
            found[name] = spec if isinstance(spec, PriorSpec) else _published(name, published)
    return found


def _published(name: str, published: CoefficientFile | None) -> PriorSpec:
    instead = "write the prior out, as { mean = 1.6, sd = 0.2 }."
    if published is None:
        raise InputError("the model names no published numbers.", f"Name their file in `published`, or {instead}")
    row = next((row for row in published.coefficients if row.name == name), None)
    if row is None or row.estimate is None:
        raise InputError(f"the published numbers have no estimate of {name}.", f"Correct its name, or {instead}")
    if not row.std_error:
        cause = f"the published {name} ({row.estimate:g}) has no standard error."
        raise InputError(cause, f"Impose it in `fixed`, or {instead}")
    source = f"published: {published.source.rstrip('.')}" if published.source else "published"
    return PriorSpec(mean=row.estimate, sd=abs(row.std_error), source=source, sample=published.sample)


def _with_numbers_for_published(
    file: CoefficientFile, model: Model, chosen: Mapping[str, PriorSpec]
) -> CoefficientFile:
    """Replace "published" in the file's priors by the numbers, so that its model can be fitted again anywhere."""
    written = {key: prior for key, prior in file.model["priors"].items() if prior != "published"}
    for name, prior in chosen.items():
        if model.spec.priors.get(name, model.spec.priors.get(family_of(name))) == "published":
            written[name] = prior.model_dump(exclude_defaults=True)
    return file.model_copy(update={"model": file.model | {"priors": written}})
