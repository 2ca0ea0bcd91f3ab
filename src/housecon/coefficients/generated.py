"""A series that another model estimated, as a coefficient file keeps it so that it still stands alone."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pydantic import Field

from housecon.coefficients.facts import Facts, MethodFacts
from housecon.coefficients.file import CoefficientFile
from housecon.data import periods
from housecon.data.dataset import Panel, Variable
from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.findings import Finding
from housecon.settings import Settings


class GeneratedSeries(Settings):
    model: str
    sample: str
    """The sample on which that model was estimated."""
    frequency: Frequency
    geography: str | None = None
    first: str
    values: dict[str, list[float | None]]
    """By region ("" if national), for each period from the first."""
    proxy: str = ""
    synthetic: bool = False
    inputs: dict[str, str] = Field(default_factory=dict)
    """The SHA-256 of that model, of its coefficient file and of each file that it read."""


class GeneratedFacts(MethodFacts):
    generated: dict[str, GeneratedSeries] = Field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class GeneratedVariable(Variable):
    record: GeneratedSeries = field(kw_only=True, repr=False)


def with_series(panel: Panel, series: Mapping[str, GeneratedSeries]) -> Panel:
    """The panel with these series, which take the place of any that it has of the same names."""
    for name, record in series.items():
        table = pd.DataFrame({region: np.array(row, dtype=float) for region, row in record.values.items()})
        table.index += periods.locate(record.first, record.frequency)
        notes = [
            Finding(
                f"it is a generated regressor, estimated by {record.model} on {record.sample}, whose own report says"
                " how far to trust it. Standard errors, tests and bands here take it as known, and so overstate their"
                " precision."
            )
        ]
        if name in panel.variables and not isinstance(panel.variables[name], GeneratedVariable):
            notes.append(Finding("the data's own series of this name is not used."))
        variable = GeneratedVariable(name, record.frequency, table, record.geography, notes=tuple(notes), record=record)
        panel = replace(
            panel,
            variables={**panel.variables, name: variable.as_proxy(record.proxy)},
            inputs={**record.inputs, **panel.inputs},
            synthetic=panel.synthetic or record.synthetic,
        )
    return panel


def record_in(panel: Panel, facts: Facts) -> Facts:
    """The facts, with a record of each of the panel's generated series added."""
    series = {name: v.record for name, v in panel.variables.items() if isinstance(v, GeneratedVariable)}
    return facts | GeneratedFacts(generated=series) if series else facts


def with_recorded_series(panel: Panel, files: Iterable[CoefficientFile]) -> Panel:
    """The panel with the generated series on which these files were estimated."""
    series: dict[str, GeneratedSeries] = {}
    for file in files:
        for name, record in file.facts.of(GeneratedFacts).generated.items():
            if (other := series.setdefault(name, record)).values != record.values or other.first != record.first:
                cause = f"two models were estimated on different versions of the generated series {name}."
                raise InputError(cause, "Estimate both on the same data, or give the series two names.")
    return with_series(panel, series)
