"""General-to-specific reduction: drop the optional terms one at a time, for as long as the tests allow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from housecon.coefficients.facts import WarningScope
from housecon.coefficients.inference import WaldTest, wald
from housecon.diagnostics import faults
from housecon.diagnostics.drivers import occurrences
from housecon.diagnostics.specification import residual_tests
from housecon.errors import InputError, NumericalError, did_you_mean, located
from housecon.estimators.priors import data_alone
from housecon.estimators.regression import LeastSquaresOptions, Regression, bind_regression, fit_system
from housecon.language.model import build_model
from housecon.language.parameters import family_of
from housecon.language.pruning import without_terms
from housecon.language.system import System

_ORIGIN = "the reduced model"


class Outcome(StrEnum):
    DROPPED = "dropped"
    SIGNIFICANT = "kept: significant"
    JOINTLY = "kept: significant together with those dropped"
    FAULT = "kept: a test of the residuals fails without it"
    NEEDED = "kept: the model cannot be fitted without it"
    UNTESTED = "kept: it has no valid test"


@dataclass(frozen=True, eq=False)
class Reduction:
    path: pd.DataFrame
    """step, term, outcome, statistic, p_value and joint_p_value: the dropped terms in order, then the kept ones."""
    content: dict[str, Any]
    """The content of the reduced model's file."""
    same_sample: bool
    """False if that file has more observations, because a dropped term had missing data."""


def reduce(fit: Regression, options: LeastSquaresOptions) -> Reduction:
    """Reduce the model. Tests ignore any priors, and use the general model's observations and covariance."""
    general = current = data_alone(fit)
    with located(f"{fit.binding.model.origin}, options.optional"):
        left = _members(fit, options.optional)
    dropped: dict[str, list[str]] = {}
    rows: list[tuple[Any, ...]] = []
    allowed, speeds = _faults(general), fit.file.facts.warned(WarningScope.TEST_OF_ZERO)
    while True:
        kept, tests = [], {term: _test(current, names) for term, names in left.items()}
        # A zero speed of adjustment can be judged only by a test of cointegration, so it gets no Wald test.
        tests |= {term: WaldTest((), nan, 0, nan) for term, names in left.items() if speeds & {*names}}
        for term in sorted(tests, key=lambda term: -np.nan_to_num(tests[term].p_value)):
            zeros = [name for names in (*dropped.values(), left[term]) for name in names]
            outcome, joint, smaller = _try_dropping(general, zeros, tests[term], allowed, options)
            row = (term, outcome.value, tests[term].statistic, tests[term].p_value, joint)
            if smaller:
                current, dropped[term] = smaller, left.pop(term)
                rows.append((len(dropped), *row))
                break
            kept.append((None, *row))
        else:
            break
    path = pd.DataFrame([*rows, *kept], columns=["step", "term", "outcome", "statistic", "p_value", "joint_p_value"])
    return Reduction(path.astype({"step": "Int64"}), *_reduced_file(fit, dropped))


def _members(fit: Regression, optional: Sequence[str]) -> dict[str, list[str]]:
    """The parameters of each optional term. A regional coefficient, or a formula's category, goes or stays whole."""
    names, declared, found = fit.system.names, fit.binding.model.parameters.families, dict[str, list[str]]()
    for term in dict.fromkeys(optional):
        members = [term] if term in names else [name for name in names if family_of(name) == term]
        if not members or not all(name in declared or family_of(name) in declared for name in members):
            remedy = (
                f"{did_you_mean(term, set(declared) - {term})}Name the coefficient of each term that may be dropped."
            )
            raise InputError(f"'{term}' is not a declared coefficient that is estimated.", remedy)
        if set(members) & fit.file.facts.priors.keys():
            raise InputError(f"{term} has a prior, which says that it belongs.", "Remove it here, or from [priors].")
        if twice := [other for other, own in found.items() if set(own) & set(members)]:
            raise InputError(f"{twice[0]} and {term} overlap.", "List only one of them.")
        found[term] = members
    return found


def _test(fit: Regression, names: Sequence[str]) -> WaldTest:
    terms = fit.binding.model.spec.coefficients.terms
    return wald(fit.file, [f"{{{name}}} = 0" if name in terms else f"{name} = 0" for name in names])


def _faults(fit: Regression) -> set[str]:
    with np.errstate(all="ignore"):
        return set(faults.failures(residual_tests(fit)))


def _try_dropping(
    general: Regression, zeros: Sequence[str], own: WaldTest, allowed: set[str], options: LeastSquaresOptions
) -> tuple[Outcome, float, Regression | None]:
    """Try to drop the term tested by ``own``. Return the outcome, the joint p-value of ``zeros``, and any new fit."""
    if np.isnan(own.p_value):
        return Outcome.UNTESTED, nan, None
    if own.p_value < options.reduction_level:
        return Outcome.SIGNIFICANT, nan, None
    if (joint := _test(general, zeros).p_value) < options.reduction_level:
        return Outcome.JOINTLY, joint, None
    binding = replace(general.binding, grid=general.binding.grid.at(dict.fromkeys(zeros, 0.0)))
    try:
        smaller = fit_system(System(binding), options)
    except (InputError, NumericalError):
        return Outcome.NEEDED, joint, None
    return (Outcome.DROPPED, joint, smaller) if _faults(smaller) <= allowed else (Outcome.FAULT, joint, None)


def _reduced_file(fit: Regression, dropped: Mapping[str, list[str]]) -> tuple[dict[str, Any], bool]:
    """The reduced model's file, and whether it keeps the general model's sample, which dropping a lag can extend."""
    model, sample = fit.binding.model, fit.binding.sample
    whole = [name for term, names in dropped.items() for name in ([term] if term in model.parameters.words else names)]
    content = without_terms(fit.file.model, whole)
    content["coefficients"]["dropped"] = [*model.spec.coefficients.dropped, *dropped]
    content["title"] = f"{model.title}, reduced"
    content["options"] = {k: v for k, v in content["options"].items() if k not in ("optional", "reduction_level")}
    for key in ("published", "boundaries"):  # These name files beside the general model.
        content.pop(key, None)
    if drivers := model.spec.diagnostics.drivers:
        reduced = build_model(content, _ORIGIN)
        roots = [equation.residual for equation in reduced.equations]
        content["diagnostics"]["drivers"] = [t for t in drivers if occurrences(roots, {t: reduced.scope.expression(t)})]
    spans = [f"{sample.partition(':')[0]}:", sample] if sample and model.spec.sample not in model.spec.samples else []
    for candidate in (content, *(content | {"sample": span} for span in spans)):
        reduced = build_model(candidate, _ORIGIN)
        blocks = bind_regression(reduced, fit.binding.grid.panel, reduced.options(LeastSquaresOptions)).blocks
        if {block.name: len(block.rows) for block in blocks} == fit.file.observations:
            return candidate, True
    return candidate, False
