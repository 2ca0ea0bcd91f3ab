"""Warnings beside instrumented estimates whose intervals are known not to hold in a sample of their size."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from housecon.errors import listing
from housecon.estimators.instrumental import InstrumentedFit
from housecon.estimators.regression import Regression
from housecon.estimators.regression_errors import CovarianceOptions
from housecon.estimators.stage_errors import stage_scheme
from housecon.findings import Finding
from housecon.language.system import System

UNITS_FOR_EACH_SURPLUS_MOMENT = 50
"""With fewer clusters than this per over-identifying moment, GMM's 95% intervals cover about 92% or less."""

Caution = tuple[list[str], str, str]
"""The coefficients, the words beside each, and the sentence for the top of the report."""


def cautions(system: System, fit: InstrumentedFit, options: CovarianceOptions) -> list[Caution]:
    return [*_regional_first_stages(system, fit), *_estimated_weights(system, fit, options)]


def with_cautions(regression: Regression, fit: InstrumentedFit, options: CovarianceOptions) -> Regression:
    facts, findings = regression.file.facts, list(regression.findings)
    for names, note, text in cautions(regression.system, fit, options):
        facts = facts.warn(note, names)
        findings.append(Finding(text))
    return replace(regression, file=regression.file.with_facts(facts), findings=tuple(findings))


def _regional_first_stages(system: System, fit: InstrumentedFit) -> Iterator[Caution]:
    if fit.designs is not None:  # no coefficient is shared between first stages
        return
    jacobians, uses = system.jacobians(fit.numbers.solution.theta), Counter[tuple[str, int]]()
    for stage in fit.first_stages:
        instrumented = stage.columns(system)[stage.instrumented(stage.regressors(system, jacobians))]
        uses.update((system.blocks[stage.blocks[0]].equation.name, column) for column in instrumented)
    if names := list(dict.fromkeys(system.names[column] for (_, column), count in uses.items() if count > 1)):
        text = (
            f"The estimate of {listing(names, 6)} is common to several regions but rests on a first stage in each "
            "region. So many instruments pull it towards OLS, most of all in a short panel, and its interval does not "
            "allow for that. The first stage is pooled if every instrumented regressor has a common coefficient, and "
            "`first_stage` is left out."
        )
        yield names, "biased towards OLS: regional first stages", text


def _estimated_weights(system: System, fit: InstrumentedFit, options: CovarianceOptions) -> Iterator[Caution]:
    if system.binding.model.spec.method != "gmm" or options.errors == "classical":
        return
    names: list[str] = []
    for design in fit.designs or ():
        scheme, (rows, moments) = stage_scheme(system, options, design.stage), design.stage.basis.shape
        units = rows if scheme.units is None else len(np.unique(scheme.units)) / ((scheme.lags or 0) + 1)
        if units < UNITS_FOR_EACH_SURPLUS_MOMENT * (moments - len(design.columns)):
            names += [system.names[column] for column in design.columns]
    if names:
        text = (
            f"The standard errors of {listing(names, 6)} are too small: they do not allow for the error in GMM's "
            'weights, which come from few observations, periods or clusters. Compare them with method = "2sls".'
        )
        yield names, "error too small: few clusters for GMM's weights", text
