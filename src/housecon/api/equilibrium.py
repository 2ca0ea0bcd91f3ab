"""``housecon simulate`` for a model with ``[blocks.geography]``."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from housecon.api.result import Result
from housecon.blocks.district_shock import Shock
from housecon.report.maps import atlas
from housecon.report.page import Page


class Equilibrium(Result):
    """Wages and house prices in every area, before a shock and after.

    Examples
    --------
    >>> import housecon
    >>> result = housecon.simulate(None, "demo/data", scenario="fingleton2009/scenarios/london_employment")
    >>> list(result.tables)
    ['surface', 'calibration']
    """

    _command = "simulate"

    def __init__(self, shock: Shock, boundaries: Path | None) -> None:
        self._shock = shock
        self._atlas = atlas(shock.districts.grid, list(shock.districts.codes), boundaries)

    @property
    def paths(self) -> pd.DataFrame:
        """period (empty), region, variable, baseline and scenario: the solved variables, then the given ones."""
        both = pd.DataFrame({"baseline": self._shock.before.unstack(), "scenario": self._shock.after.unstack()})
        table = both.rename_axis(["variable", "region"]).reset_index().assign(period="")
        return table[["period", "region", "variable", "baseline", "scenario"]]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables ``surface`` (the results of the search over sigma and tau) and ``calibration``."""
        from housecon.report.equilibrium import calibration

        return {"surface": self._shock.surface.copy(), "calibration": calibration(self._shock)}

    def _make_page(self) -> Page:
        from housecon.report.equilibrium import equilibrium_page

        return equilibrium_page(self._shock, self._atlas)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        return {f"{name}.csv": table for name, table in {"paths": self.paths, **self.tables}.items()}
