"""The methods that a model may name. Each family's module has ``fit(model, panel)`` and ``analyse(fit)``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol, cast

import pandas as pd

from housecon.data.dataset import Panel
from housecon.errors import InputError, did_you_mean, listing
from housecon.estimators.fit import Fit
from housecon.findings import Diagnostic, Finding
from housecon.language import nodes
from housecon.language.model import Model
from housecon.report.page import Chart, Table

FAMILIES = {
    **dict.fromkeys(("ols", "sur", "2sls", "3sls", "liml", "gmm", "engle-granger"), "regression"),
    **dict.fromkeys(("probit", "logit", "biprobit", "heckprobit"), "discrete"),
    **dict.fromkeys(("spatial-2sls", "spatial-ml"), "spatial"),
}
LEAST_SQUARES = ("ols", "sur")
REDUCED_MODEL = "reduced.toml"


@dataclass(frozen=True, eq=False)
class FitAnalysis:
    """The diagnostics, findings, tables and charts that a family of methods computes from a fit."""

    diagnostics: Sequence[Diagnostic]
    findings: Sequence[Finding] = ()
    parts: Callable[[], Sequence[Chart | Table]] = tuple
    """Makes the charts and tables. It is a function so that they are made only if a report is wanted."""
    tables: Mapping[str, pd.DataFrame | Callable[[], pd.DataFrame]] = field(default_factory=dict)
    """Further results, by name. Each is saved as ``name.csv``. A costly one is a function, called on use."""
    predict: Callable[[Any], pd.DataFrame] | None = None
    """Predictions on other data, if the family makes them."""
    texts: Mapping[str, str] = field(default_factory=dict)
    """Further files, by name."""


class Family(Protocol):
    def fit(self, model: Model, panel: Panel) -> Fit:
        """Estimate the model, with no diagnostics."""

    def analyse(self, fit: Any) -> FitAnalysis:
        """Compute the diagnostics and further results of a fit that this family's `fit` returned."""


def family_name(model: Model) -> str:
    method = model.spec.method
    if method not in FAMILIES:
        cause = f"'{method}' is not a method." if method else "the model names no method."
        remedy = f"{did_you_mean(method or '', FAMILIES)}Set `method` to one of {listing(FAMILIES)}."
        raise InputError(cause, remedy, f"{model.origin}, method")
    if model.spec.priors and method not in LEAST_SQUARES:
        remedy = 'Remove them, impose the values in `fixed`, or use method = "ols" or "sur".'
        raise InputError(f"{method} takes no priors.", remedy, f"{model.origin}, priors")
    if "weight" in model.spec.options and method not in LEAST_SQUARES and FAMILIES[method] != "discrete":
        remedy = 'Remove it, or use method = "ols" or "sur".'
        raise InputError(f"{method} takes no weight.", remedy, f"{model.origin}, options.weight")
    return FAMILIES[method]


def takes_records(model: Model) -> bool:
    """Whether to read rows as independent records: true of probit-family models with no time or space terms."""
    steps = nodes.order([equation.residual for equation in model.equations])
    needs_time_or_place = any(
        s.op in ("time", *nodes.ACROSS_REGIONS) or (s.op == "variable" and s.value[1]) for s in steps
    )
    return family_name(model) == "discrete" and not needs_time_or_place


def family(model: Model) -> Family:
    return cast(Family, import_module(f"{__name__}.{family_name(model)}"))
