"""``spatial-2sls`` and ``spatial-ml``: from a model and a cross-section of areas to a fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from housecon.arrays import Array
from housecon.data.dataset import Panel
from housecon.errors import InputError, listing, located
from housecon.estimators.instruments import Instrumented, InstrumentOptions, fit_instrumented
from housecon.estimators.sandwich import FEW_CLUSTERS
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.binding import Binding, EquationBlock, bind
from housecon.language.model import Model
from housecon.language.system import System
from housecon.settings import Settings
from housecon.spatial.likelihood import SpatialMlFit, fit_spatial_ml
from housecon.spatial.reduced_form import among, cross_section, find_lag, lags_of_left, only_equation


class SpatialInstrumentOptions(InstrumentOptions):
    instrument_lags: int = Field(2, ge=0, le=10)
    """The highest power of W that is applied to the exogenous regressors and the outside instruments."""
    inflates_robust: ClassVar[bool] = False  # HC0, as in spreg and spatialreg


class LikelihoodOptions(Settings):
    covariance: Literal["classical"] = "classical"
    max_iterations: int = Field(500, ge=1)


def undated(model: Model, panel: Panel) -> tuple[Model, Panel]:
    """The model and its data as one cross-section, where the data have periods and the sample is one of them."""
    areas = cross_section(model, panel, [only_equation(model).residual])
    spanned = areas is not panel and model.spec.sample not in model.spec.samples
    return model.changed(sample=None) if spanned else model, areas


def fit_spatial(model: Model, panel: Panel) -> Instrumented | SpatialMlFit:
    with located(model.origin):
        equation = only_equation(model)
        if (lag := find_lag(equation)) is None:
            remedy = 'Add rho*W(left side) and [weights.W]. Methods "ols" and "2sls" run the spatial tests too.'
            raise InputError("the equation has no spatial lag of its left side.", remedy, equation.place)
        if any(map(model.parameters.varies, nodes.leaves([lag.rho], "coefficient"))):
            raise InputError("the spatial lag needs one coefficient for all areas.", "Declare it common.")
        model, areas = undated(model, panel)
        if model.spec.method == "spatial-2sls":
            return _warn_of_few_clusters(_two_stage(model, areas, lag.weights), nodes.leaves([lag.rho], "coefficient"))
        for key in sorted(model.spec.options.keys() & SpatialInstrumentOptions.model_fields.keys()):
            if key != "max_iterations" and model.spec.options[key] != "classical":
                cause = "spatial-ml assumes exogenous regressors, and independent errors of one variance."
                raise InputError(cause, 'Remove this, or use method = "spatial-2sls".', f"options.{key}")
        steps = model.options(LikelihoodOptions).max_iterations
        system = System(bind(model, areas))
        return fit_spatial_ml(system, find_lag(system.blocks[0].equation) or lag, max_steps=steps)


def _warn_of_few_clusters(fit: Instrumented, names: Sequence[str]) -> Instrumented:
    """Warn that rho's error is too small with few clusters, whose shared shocks look like spillovers."""
    binding, (block,) = fit.binding, fit.binding.blocks
    cluster = binding.model.options(SpatialInstrumentOptions).cluster_of(binding.model)
    count = len(np.unique(block.take(binding.grid.full(cluster[0])))) if cluster else FEW_CLUSTERS
    doubtful = [row.name for row in fit.file.coefficients if row.name in names and row.std_error]
    if count >= FEW_CLUSTERS or not doubtful:
        return fit
    facts = fit.file.facts.warn("error too small: few clusters for a spatial lag", doubtful)
    text = (
        f"With only {count} clusters, the standard errors of {listing(doubtful)} and of the indirect and total impacts "
        "are too small if a cluster's areas share shocks, which the spatial lag takes for spillovers. Use smaller "
        f"clusters, of which there are at least {FEW_CLUSTERS}."
    )
    return replace(fit, file=fit.file.with_facts(facts), findings=(*fit.findings, Finding(text)))


def _two_stage(model: Model, panel: Panel, weights: str) -> Instrumented:
    """Kelejian and Prucha's (1998) instruments: H, WH, WWH and so on. The constant is not lagged."""
    options, equation = model.options(SpatialInstrumentOptions), model.equations[0]
    if options.errors == "hac":
        cause = "HAC errors are for time series, and a spatial model is of one period."
        raise InputError(cause, 'Use covariance = "hc3", or name a `cluster` of areas.', "options.covariance")
    given = options.instruments
    with located("options.instruments"):
        for text in given.get(equation.name, []) if isinstance(given, dict) else given:
            if lags_of_left(equation.left, model.scope.expression(text)):
                raise InputError(f"{text} is endogenous.", "Use spatial lags of the exogenous regressors.")

    def extend(binding: Binding, block: EquationBlock, instruments: Array) -> Array:
        matrix, lagged = among(binding.grid, weights, block.rows), [instruments[:, np.ptp(instruments, axis=0) > 0]]
        for _ in range(options.instrument_lags):
            lagged.append(matrix @ lagged[-1])
        return np.hstack([instruments, *lagged[1:]])

    # In log(price/wage) the outcome is the price. The wage is endogenous only if it is declared so.
    outcome = replace(equation, solves=nodes.leaves([equation.left], "variable")[0][0])
    return fit_instrumented(replace(model, equations=(outcome,)), panel, options, extend)
