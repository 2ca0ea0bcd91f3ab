"""The probit family."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, cast

import pandas as pd

from housecon.api.methods import FitAnalysis
from housecon.data.dataset import Panel
from housecon.discrete.diagnostics import diagnose, weak_instruments
from housecon.discrete.facts import DiscreteFacts
from housecon.discrete.fitting import DiscreteFit, fit_discrete
from housecon.discrete.marginal_effects import marginal_effects
from housecon.discrete.profiles import own_types, probability_table
from housecon.errors import InputError
from housecon.findings import Finding
from housecon.language.model import Model
from housecon.report import discrete as report
from housecon.report.page import Chart, Table


def fit(model: Model, panel: Panel) -> DiscreteFit:
    return fit_discrete(model, panel)


def analyse(fit: DiscreteFit) -> FitAnalysis:
    effects = cache(partial(marginal_effects, fit))
    tables: dict[str, Any] = {"marginal_effects": effects, "calibration": fit.calibration}
    findings, opening = weak_instruments(fit), []
    if fit.options.types:
        types, notes = _household_types(fit)
        findings += notes
        if len(types):
            tables["probabilities"] = types
            shared = {**fit.options.types.all, **fit.file.facts.of(DiscreteFacts).reference_values}
            assumed = ", ".join(f"{k} {v if isinstance(v, str) else f'{v:.4g}'}" for k, v in shared.items())
            note = fit.options.types.note + f" For every type: {assumed}." * bool(assumed)
            opening = [report.types_table(types, [name for name in types if name.startswith("P(")], note)]

    def parts() -> Sequence[Chart | Table]:
        return [
            *opening,
            *report.calibration_parts(fit.calibration),
            *report.effects_tables(effects(), len(fit.sample.equations)),
            Table("Rows used by the model", fit.sample.losses, "A row is counted at the first step that loses it."),
        ]

    def predict(data: Any) -> pd.DataFrame:
        from housecon.api.predict import Prediction, predict

        return cast(Prediction, predict(fit.file, data)).probabilities

    return FitAnalysis(diagnose(fit), findings, parts, tables, predict)


def _household_types(fit: DiscreteFit) -> tuple[pd.DataFrame, list[Finding]]:
    """Probabilities for the model's household types. A type whose category is not in the sample is left out."""
    types, rows, causes = own_types(fit.file), [], []
    with suppress(InputError):
        return types.join(probability_table(fit.file, types)[0]), []
    for index in types.index:
        try:
            rows.append(probability_table(fit.file, types.loc[[index]])[0])
        except InputError as error:
            causes.append(error.cause)
    text = f"{len(causes)} of the {len(types)} household types are not shown, since in this sample "
    table = types.join(pd.concat(rows), how="inner") if rows else pd.DataFrame()
    return table, [Finding(text + cause, "note") for cause in causes[:1]]
