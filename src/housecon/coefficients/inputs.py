"""``inputs.json``: the series that a run read, kept so that two runs can be compared from their folders alone."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from housecon.arrays import Array
from housecon.data.dataset import Panel, Variable
from housecon.data.periods import Frequency
from housecon.language.resolve import PERIOD
from housecon.settings import Settings, Stored

FILE_NAME = "inputs.json"


class _Series(Settings):
    frequency: Frequency
    geography: str | None = None
    levels: list[str] = Field(default_factory=list)
    periods: list[int]
    values: dict[str, list[float | None]]

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(np.array([*self.values.values()], dtype=float).T, np.array(self.periods), [*self.values])


class Inputs(Stored):
    format: Literal["housecon-inputs"] = "housecon-inputs"
    series: dict[str, _Series] = Field(default_factory=dict)
    """Empty for survey data, of which no row is kept."""
    records: int = 0
    """For survey data: the number of rows. `waves` holds the distinct values of their ``period``."""
    waves: list[float | str] = Field(default_factory=list)

    def panel(self, name: str) -> Panel | None:
        variables = {
            key: Variable(key, s.frequency, s.table(), s.geography, tuple(s.levels)) for key, s in self.series.items()
        }
        return Panel(name, variables) if variables else None


def wave_of_each_row(panel: Panel) -> pd.Series | None:
    return panel.variables[PERIOD].records() if PERIOD in panel.variables else None


def _or_none(rows: Array) -> list[list[float | None]]:
    return [[None if value != value else value for value in row] for row in rows.tolist()]


def keep(panel: Panel, names: Iterable[str], *, private: bool) -> Inputs:
    variables = [panel.variables[name] for name in names]
    series = {
        v.name: _Series(
            frequency=v.frequency,
            geography=v.geography,
            levels=list(v.levels),
            periods=v.table.index.tolist(),
            values=dict(zip(v.table.columns, _or_none(v.table.to_numpy(dtype=float).T), strict=True)),
        )
        for v in variables
        if not private
    }
    if not any(variable.frequency == "rows" for variable in variables):
        return Inputs(series=series)
    waves = wave_of_each_row(panel)
    return Inputs(
        series=series,
        records=len(variables[0].table),
        waves=[] if waves is None else sorted(waves.dropna().unique().tolist()),
    )


def read_inputs(run: Path) -> Inputs | None:
    return Inputs.read(run / FILE_NAME) if (run / FILE_NAME).is_file() else None
