"""A linear fit as a result of statsmodels or linearmodels.

The library fits the model again from the same rows and columns. If it finds other estimates, it has been given another
model, and the conversion is refused.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from housecon.api.measures import blocks_by_equation, stacked_regressors
from housecon.api.observations import by_block
from housecon.coefficients.inference import degrees_of_freedom
from housecon.discrete.fitting import DiscreteFit
from housecon.discrete.indices import Indices
from housecon.errors import InputError
from housecon.estimators.fit import Fit
from housecon.estimators.instruments import Instrumented
from housecon.estimators.regression import Regression
from housecon.estimators.regression_errors import CovarianceOptions
from housecon.estimators.sandwich import newey_west_lags

_TOLERANCE = 1e-5
"""Estimates agree if they differ by less than this share of their size and error. Rounding is far smaller."""


def _refusal(library: str, why: str, remedy: str = "Use this result's own attributes.") -> InputError:
    return InputError(f"{library} cannot hold this model: {why}.", remedy, f"to_{library}")


def _linear(fit: Fit, library: str) -> Regression:
    if not isinstance(fit, Regression):
        raise _refusal(library, f"it has no {fit.binding.model.spec.method} of this kind")
    if not fit.system.linear:
        raise _refusal(library, "it is not linear in its coefficients")
    if fit.file.facts.priors:
        raise _refusal(library, "it takes no priors", "Estimate the model without them, and convert that.")
    return fit


def _stacked(fit: Regression, blocks: Sequence[int]) -> tuple[pd.Series, pd.DataFrame]:
    """One equation's left side, less any terms with imposed coefficients, and its regressors."""
    system, zero = fit.system.unweighted(), np.zeros(len(fit.system.names))
    regressors, columns = stacked_regressors(system, zero, list(blocks))
    left = system.residuals(zero)
    order, name = _rows(fit, blocks), system.blocks[blocks[0]].equation.name
    y = pd.Series(np.concatenate([left[block] for block in blocks])[order], order.index, name=name)
    return y, pd.DataFrame(regressors[order], order.index, [system.names[column] for column in columns])


def _weights(fit: Regression, blocks: Sequence[int]) -> dict[str, pd.Series]:
    """The keyword argument ``weights`` for the library's model, or an empty dictionary if the fit is unweighted."""
    if fit.system.weights is None:
        return {}
    order = _rows(fit, blocks)
    return {"weights": pd.Series(np.concatenate([fit.system.weights[block] for block in blocks])[order], order.index)}


def _rows(fit: Regression, blocks: Sequence[int]) -> pd.Series:
    """Each observation's position among the stacked rows of these blocks, indexed as `resid` is."""
    counts = [np.full(len(rows), np.nan) for rows in fit.system.rows]
    start = 0
    for block in blocks:
        counts[block] = start + np.arange(len(counts[block]), dtype=float)
        start += len(counts[block])
    table = pd.DataFrame(by_block(fit.binding, counts))
    return table.stack().dropna().droplevel(-1).astype(int)


def _check_estimates(fit: Fit, library: str, params: pd.Series) -> None:
    ours = fit.file.table().set_index("name").loc[params.index]
    if not (
        (params - ours["estimate"]).abs() <= _TOLERANCE * (ours["estimate"].abs() + ours["std_error"].fillna(1))
    ).all():
        raise _refusal(library, "its estimates are not ours, as happens with weights or collinear regressors")


def _with_our_errors(fit: Fit, result: Any) -> Any:
    """Give a statsmodels result this fit's covariance, so that its tests and intervals agree with ours."""
    _check_estimates(fit, "statsmodels", result.params)
    names, values = fit.file.uncertainty()
    own = list(result.params.index)
    covariance = pd.DataFrame(values, names, names).loc[own, own].to_numpy()
    if not np.allclose(result.cov_params().to_numpy(), covariance, rtol=1e-6, atol=0):
        inner, dof = result._results, degrees_of_freedom(fit.file, own)
        inner.cov_params_default, inner.cov_type, inner.use_t = covariance, "housecon", not np.isnan(dof)
        inner.cov_kwds = {"description": f"Standard errors are housecon's: {fit.file.facts.errors}."}
        if inner.use_t:
            inner.df_resid_inference = dof
        for name in ("bse", "tvalues", "pvalues"):
            inner._cache.pop(name, None)
    return result


def to_statsmodels(fit: Fit, index: pd.Index) -> Any:
    """Fit the model again in statsmodels. ``index`` labels the observations of a probit or logit."""
    if isinstance(fit, DiscreteFit):
        return _binary(fit, index)
    from statsmodels.regression.linear_model import OLS, WLS

    fit = _linear(fit, "statsmodels")
    if fit.numbers.rounds or isinstance(fit, Instrumented):
        raise _refusal("statsmodels", f"it has no {fit.binding.model.spec.method}", "Use to_linearmodels().")
    results = {}
    for name, blocks in blocks_by_equation(fit.system).items():
        model = (WLS if fit.system.weights else OLS)(*_stacked(fit, blocks), **_weights(fit, blocks))
        results[name] = _with_our_errors(fit, model.fit(method="qr"))
    return results if len(results) > 1 else results.popitem()[1]


def _binary(fit: DiscreteFit, index: pd.Index) -> Any:
    from statsmodels.discrete.discrete_model import Logit, Probit

    sample, names = fit.sample, tuple(fit.file.uncertainty()[0])
    if len(sample.equations) > 1 or fit.options.weight or fit.options.endogenous:
        raise _refusal("statsmodels", "its probit and logit have one equation, and no weights or instruments")
    indices, zero = Indices(sample, [sample.equations[0].right], names), np.zeros(len(names))
    if not indices.linear:
        raise _refusal("statsmodels", "it is not linear in its coefficients")
    labels = index if sample.rows.grid.frequency == "rows" else None
    y = pd.Series(sample.outcomes[0], labels, name=sample.equations[0].name)
    x, offset = pd.DataFrame(indices.jacobians(zero)[0], labels, names), indices.at(zero)[0]
    kind = Logit if fit.binding.model.spec.method == "logit" else Probit
    model = kind(y, x, offset=offset if offset.any() else None)
    return _with_our_errors(fit, model.fit([fit.file.values[name] for name in names], disp=False))


def to_linearmodels(fit: Fit) -> Any:
    from linearmodels.iv import IV2SLS, IVGMM, IVLIML

    fit = _linear(fit, "linearmodels")
    method, system = fit.binding.model.spec.method, fit.system
    given = fit.binding.model.spec.options
    options = CovarianceOptions.model_validate({k: v for k, v in given.items() if k in CovarianceOptions.model_fields})
    errors = fit.options.errors if isinstance(fit, Instrumented) else options.errors
    if isinstance(fit, Instrumented):
        if fit.stages.designs is None:
            raise _refusal("linearmodels", "its equations share coefficients, but not a first stage")
        blocks = {design.stage.label: list(design.stage.blocks) for design in fit.stages.designs}
        equations = {
            d.stage.label: _relabelled(fit, d.stage.blocks, d.arguments(system.names)) for d in fit.stages.designs
        }
    else:
        separate = {block.name: [position] for position, block in enumerate(system.blocks)}
        blocks = separate if fit.numbers.rounds else blocks_by_equation(system)
        equations = {
            name: dict(zip(("dependent", "exog"), _stacked(fit, own), strict=True)) | _weights(fit, own)
            for name, own in blocks.items()
        }
    if fit.numbers.rounds:
        return _system(fit, equations, errors, iterate=bool(given.get("iterate")))
    results = {}
    for name, parts in equations.items():
        kind, settings = _covariance(fit, blocks[name], options, errors)
        parts = {"endog": None, "instruments": None, **parts}
        if method == "gmm":
            model = IVGMM(**parts, weight_type=kind, **settings)
        else:
            model = (IVLIML if method == "liml" else IV2SLS)(**parts)
        results[name] = model.fit(cov_type=kind, debiased=errors not in ("cluster", "hac"), **settings)
        _check_estimates_and_errors(fit, results[name].params, results[name].std_errors)
    return results if len(results) > 1 else results.popitem()[1]


def _relabelled(fit: Regression, blocks: Sequence[int], parts: dict[str, Any]) -> dict[str, Any]:
    order = _rows(fit, blocks)
    return {key: None if part is None else part.iloc[order].set_axis(order.index) for key, part in parts.items()}


def _covariance(
    fit: Regression, blocks: Sequence[int], options: CovarianceOptions, errors: str
) -> tuple[str, dict[str, Any]]:
    """The linearmodels covariance type that is closest to this fit's, with its keyword arguments."""
    if errors == "cluster":
        cells = fit.binding.grid.full(options.cluster_of(fit.binding.model)[0])
        groups = np.concatenate([fit.system.blocks[block].take(cells) for block in blocks])
        return "clustered", {"clusters": pd.factorize(groups[_rows(fit, blocks)])[0]}
    if errors == "hac" and len(blocks) == 1:
        lags = newey_west_lags(fit.system.length) if options.hac_lags is None else options.hac_lags
        return "kernel", {"kernel": "bartlett", "bandwidth": lags}
    return "unadjusted" if errors == "classical" else "robust", {}


def _system(fit: Regression, equations: dict[str, Any], errors: str, *, iterate: bool) -> Any:
    from linearmodels.system import IV3SLS, SUR

    system = fit.system
    if len(equations) < len(system.blocks) or not all(np.array_equal(rows, system.rows[0]) for rows in system.rows):
        raise _refusal("linearmodels", "its systems need the same observations, and a first stage, in each equation")
    periods = pd.RangeIndex(len(system.rows[0]))
    if len({tuple(parts["dependent"].index) for parts in equations.values()}) > 1:
        equations = {  # Each region's rows have labels of their own, and linearmodels wants one set.
            label: {key: None if part is None else part.sort_index().set_axis(periods) for key, part in parts.items()}
            for label, parts in equations.items()
        }
    model = (IV3SLS if isinstance(fit, Instrumented) else SUR)(equations)
    tables = [parts.get(key) for parts in equations.values() for key in ("exog", "endog")]
    names = [name for table in tables if table is not None for name in table]
    # linearmodels gives each equation its own copy of a shared coefficient, so the copies are constrained to be equal.
    unit = np.eye(len(names))
    if ties := [unit[at] - unit[names.index(name)] for at, name in enumerate(names) if names.index(name) != at]:
        model.add_constraints(pd.DataFrame(ties, columns=model.param_names))
    kind = "unadjusted" if errors == "classical" else "robust"
    result = model.fit(method="gls", iterate=iterate, iter_limit=10_000, tol=1e-10, cov_type=kind)
    _check_estimates_and_errors(fit, result.params.set_axis(names), result.std_errors.set_axis(names))
    return result


def _check_estimates_and_errors(fit: Fit, params: pd.Series, errors: pd.Series) -> None:
    _check_estimates(fit, "linearmodels", params)
    ours = fit.file.table().set_index("name")["std_error"].loc[errors.index]
    if not np.allclose(errors, ours, rtol=1e-6, atol=0):
        gap = float((errors / ours - 1).abs().max())
        text = f"The standard errors are linearmodels' own, and differ from this fit's by up to {gap:.2%}."
        warnings.warn(f"{text} This fit's are {fit.file.facts.errors}.", stacklevel=4)
