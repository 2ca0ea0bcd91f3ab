"""From a probit-family model and a panel to a coefficient file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.facts import Facts
from housecon.data.dataset import Panel
from housecon.discrete import calibration
from housecon.discrete.control import first_stage
from housecon.discrete.covariance import sandwich_errors, scoring_design
from housecon.discrete.facts import DiscreteFacts
from housecon.discrete.indices import Indices
from housecon.discrete.likelihood import LikelihoodPoint, SearchResult, maximise
from housecon.discrete.logit import fit_logit
from housecon.discrete.options import DiscreteOptions
from housecon.discrete.probabilities import uses_outcome
from housecon.discrete.reference_values import reference_values
from housecon.discrete.sample import Sample, draw_sample
from housecon.discrete.separation import check_separation
from housecon.errors import InputError, NumericalError, listing, located
from housecon.estimators.fit import Fit, coefficient_file
from housecon.estimators.sandwich import Errors
from housecon.findings import Decisive, Diagnostic, Finding
from housecon.language import nodes
from housecon.language.model import Model
from housecon.language.spec import RHO
from housecon.language.system import System

_RESTARTS = (-1.0, 1.0)
"""Values of atanh(rho) from which the search is repeated if the likelihood may have several peaks."""
_PRECISE_RHO = 0.05
"""If the standard error of atanh(rho) is below this, the search is not repeated."""


@dataclass(frozen=True, eq=False)
class DiscreteFit(Fit):
    sample: Sample
    options: DiscreteOptions
    log_likelihood: float
    independent: float
    """The log-likelihood with rho at zero."""
    tests: tuple[Diagnostic, ...]
    """The tests of instrument strength and of exogeneity, if a term is instrumented."""
    calibration: pd.DataFrame
    probabilities: list[Array]
    """Each outcome's fitted probability, in the rows where that outcome is observed."""


def fit_discrete(model: Model, panel: Panel) -> DiscreteFit:
    options = model.options(DiscreteOptions)
    with located(model.origin):
        options.check(model)
        sample = draw_sample(model, panel, options)
        references = reference_values(sample, options.types) if options.types else {}
        plain, start = _indices(sample)
        stage = first_stage(plain, options) if options.endogenous or options.instruments else None
        indices, findings = stage.indices() if stage else plain, [*sample.findings, *_identification(sample)]
        findings += stage.findings if stage else ()
        start = np.pad(start, (0, len(indices.names) - len(start)))
        point = independent = _independent(indices, start, options)
        if len(sample.equations) == 2:
            point = _correlated(independent, options, findings)
        indices.check_identified(indices.basis(point.theta))
        names, tests = [*plain.names, *[RHO] * point.free], list[Diagnostic]()
        if stage:
            estimates, errors, tests = stage.structural(point)
        else:
            estimates, errors = np.r_[point.theta, [point.athrho] * point.free], _errors(names, point, options)
    covariance = errors.covariance
    if point.free:
        estimates[-1] = np.tanh(estimates[-1])
        chain = np.r_[np.ones(len(plain.names)), 1 - estimates[-1] ** 2]
        covariance = covariance * np.outer(chain, chain)
    findings += errors.findings
    convention = errors.facts.errors + f", weighted by {options.weight}" * bool(options.weight)
    convention += ", allowing for the first stage" * bool(stage)
    grid = sample.rows.grid
    categories = {name: list(grid.levels(name)) for name, _ in nodes.leaves(plain.roots, "level")}
    facts = errors.facts | Facts(errors=convention, pooled_regions=sample.regions)
    facts |= DiscreteFacts(log_likelihood=point.log_likelihood, categories=categories, reference_values=references)
    covariance = (covariance + covariance.T) / 2
    file = coefficient_file(sample.binding, names, estimates, covariance, dof=errors.dof, facts=facts)
    fitted = calibration.fitted(point)
    deciles = calibration.by_decile(sample, fitted)
    residuals = calibration.by_row(sample, fitted) if options.keep_rows else calibration.as_residuals(deciles)
    likelihoods = point.log_likelihood, independent.log_likelihood
    return DiscreteFit(
        sample.binding, file, residuals, tuple(findings), sample, options, *likelihoods, tuple(tests), deciles, fitted
    )


def _errors(names: list[str], point: LikelihoodPoint, options: DiscreteOptions) -> Errors:
    bread = point.inverse_information() @ point.root.T
    if options.errors == "classical":
        return Errors(point.root @ bread, np.full(len(names), np.nan), Facts(errors="from the observed information"))
    return sandwich_errors(names, point.scores(bread), scoring_design(point), point.indices.sample, options)


def _indices(sample: Sample) -> tuple[Indices, Array]:
    system = System(sample.binding)
    indices = Indices(sample, [equation.right for equation in sample.equations], system.names)
    return indices, np.zeros(len(system.names)) if indices.linear else system.start()


def _identification(sample: Sample) -> list[Finding]:
    first, last = sample.equations[0], sample.equations[-1]
    own = set(nodes.leaves([first.right], "variable")) - set(nodes.leaves([last.right], "variable"))
    if first is last or own or not _sequential(sample):
        return []
    text = f"There is no exclusion restriction: every variable of {first.name} is in {last.name} too."
    remedy = f"Add a variable that moves {first.name} alone."
    return [Decisive(f"{text} The model is identified only by the assumption of normal errors. {remedy}")]


def _sequential(sample: Sample) -> bool:
    """Whether the first outcome selects the second or enters its equation."""
    return not sample.seen[-1].all() or uses_outcome(sample.equations[-1], sample.equations[0])


def _independent(indices: Indices, start: Array, options: DiscreteOptions) -> LikelihoodPoint:
    """Fit with uncorrelated errors. This is the final fit of one equation, and the starting point for two."""
    point = LikelihoodPoint(indices, start)
    if not np.isfinite(point.log_likelihood):
        raise InputError("the index is not finite in every row.", "Check the data and the `start` values.")
    if indices.sample.binding.model.spec.method == "logit" and indices.linear and indices.names:
        point = LikelihoodPoint(indices, fit_logit(indices, options.max_iterations))
    search = maximise(point, options.max_iterations, 3e-9 if len(indices.roots) == 1 else 1e-4)
    if not search.converged or search.least_information < 1e-6:
        check_separation(indices, search.point.theta)
    return _accept(search)


def _correlated(independent: LikelihoodPoint, options: DiscreteOptions, findings: list[Finding]) -> LikelihoodPoint:
    indices, theta = independent.indices, independent.theta
    if (rho := indices.sample.binding.model.parameters.fixed.get(RHO)) is not None:
        if abs(rho) >= 1 or options.endogenous:
            cause = "rho can be fixed only between -1 and 1, and only with no instrumented term."
            raise InputError(cause, "Change or remove its value.", "coefficients.fixed")
        return _accept(maximise(LikelihoodPoint(indices, theta, float(np.arctanh(rho))), options.max_iterations))

    def search_from(athrho: float) -> SearchResult:
        return maximise(LikelihoodPoint(indices, theta, athrho, free=True), options.max_iterations)

    best = search_from(0.0)
    precise = best.converged and best.point.inverse_information()[-1, -1] / indices.length < _PRECISE_RHO**2
    for athrho in _RESTARTS if _sequential(indices.sample) and not precise else ():
        other = search_from(athrho)
        if other.point.log_likelihood > best.point.log_likelihood + 1e-6:
            if other.converged:
                best = other
            elif best.converged:
                text = f"The likelihood is higher as rho nears {np.sign(other.point.athrho):.0f} than at this peak."
                findings.append(Decisive(f"{text} The data say little about rho, so do not rely on these estimates."))
    return _accept(best)


def _accept(search: SearchResult) -> LikelihoodPoint:
    point = search.point
    if search.at_boundary:
        raise InputError(
            f"rho runs to the boundary at {np.sign(point.athrho):+.0f}, so the likelihood has no maximum: "
            "given the regressors, one outcome all but determines the other.",
            "Add a variable that is in one equation only, fit each by probit, or impose a value, as in "
            "fixed = {rho = 0.5}.",
        )
    if not search.converged:
        point.indices.check_identified(point.indices.basis(point.theta))
        names = np.array([*point.indices.names, *[RHO] * point.free])
        scale = np.r_[point.indices.basis(point.theta).tangent.scale, [np.sqrt(point.indices.length)] * point.free]
        loose = np.abs(point.root @ point.information[1][:, 0] * scale)
        cause = "the likelihood has no single peak" if search.stationary else f"no convergence in {search.steps} steps"
        raise NumericalError(
            f"{cause}; it is flattest in {listing(names[loose > loose.max() / 5])}.",
            "Remove or fix a weakly identified term, give `start` values, or raise `max_iterations`.",
        )
    return point
