"""What an estimate does about totals such as England, and what the reader is told of it."""

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography
from housecon.errors import listing
from housecon.findings import Finding
from housecon.language.grid import Grid
from housecon.language.resolve import PERIOD, REGION

_TIMES = (PERIOD, "year", "quarter", "month", "date", "time")


def in_records(grid: Grid) -> tuple[Array, list[str]]:
    """A mask of the rows that are totals, and their names, when a table of areas has been read as survey rows.

    A survey has many rows for each place and period, and there England is only where a respondent lives.
    """
    variables, nowhere = grid.panel.variables, np.zeros(grid.shape, dtype=bool)
    region = variables.get(REGION)
    if grid.frequency != "rows" or grid.panel.survey or region is None or region.frequency != "rows":
        return nowhere, []
    if grid.model.spec.regions or any(equation.regions for equation in grid.model.equations):
        return nowhere, []
    names = geography.totals(region.levels, None)
    keys = [v.records() for name, v in variables.items() if name.casefold() in (REGION, *_TIMES) and names]
    if not names or len(names) == len(region.levels) or pd.concat(keys, axis=1).duplicated().any():
        return nowhere, []
    return region.records().reindex(grid.periods).isin(names).to_numpy()[:, None], names


def describe(grid: Grid, fitted: Array) -> list[Finding]:
    """Findings that name the totals that are left out, or those that the model fits as areas beside others."""
    if not grid.geography:
        return [Finding(_left_out(names), "note")] if (names := in_records(grid)[1]) else []
    totals, areas = geography.totals(grid.regions, grid.geography), np.array(grid.regions)[fitted].tolist()
    inside, outside = ([code for code in totals if (code in areas) == wanted] for wanted in (True, False))
    english = [code for code in areas if geography.OFFICIAL.code(code) not in ("WW", "SC", "NI")]
    if inside:
        england = [geography.OFFICIAL.code(code) for code in english] == ["ENG"]
        text = f"Totals are fitted as areas beside others, which they may count twice: {listing(inside)}."
        return [Finding(text)] if len(areas) > 1 and not england else []
    if not outside or grid.model.spec.regions:
        return []
    if not english:
        return [Finding(f"{_left_out(outside)} No part of England is fitted: to fit it, list it in `regions`.")]
    return [Finding(_left_out(outside), "note")]


def _left_out(names: list[str]) -> str:
    return f"Totals are not areas, and are left out: {listing(names)}."
