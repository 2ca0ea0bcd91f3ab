"""``housecon data show``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from housecon.api.result import Result, remembers_inputs
from housecon.data.dataset import Vintage
from housecon.data.vintage.loading import load_vintage
from housecon.language.model import Model
from housecon.report.coverage import CoverageReport
from housecon.report.page import Page


class LoadedData(Result):
    """Data that have been read once. Pass them wherever ``data`` is asked for.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> list(housecon.load_data(frame).panel)
    ['period', 'region', 'variable', 'value']
    """

    _command = "data show"

    def __init__(self, vintage: Vintage) -> None:
        shown = (replace(p, variables={n: v for n, v in p.variables.items() if not v.is_key}) for p in vintage.panels)
        panels = tuple(new if new.variables else old for new, old in zip(shown, vintage.panels, strict=True))
        self._vintage, self._report = vintage, CoverageReport(replace(vintage, panels=panels))

    @property
    def panel(self) -> pd.DataFrame:
        """Every value, as period, region, variable, value, and panel if there are several. Survey rows are omitted."""
        panels = self._report.vintage.labelled()
        frames = [panel.long([] if panel.survey else None) for panel in panels]
        if len(panels) > 1:
            frames = [frame.assign(panel=name) for frame, name in zip(frames, panels.values(), strict=True)]
        return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)

    @property
    def coverage(self) -> pd.DataFrame:
        """By variable and region: first and last period, and counts of values, gaps, suppressed, jumps, splices."""
        return self._report.coverage()

    @property
    def steps(self) -> pd.DataFrame:
        """How each series of a manifest was made, as variable, step, action."""
        return self._report.steps()

    @property
    def projections(self) -> pd.DataFrame:
        """The forecasts and projections that a manifest keeps apart from the data.

        Returns
        -------
        pandas.DataFrame
            period, region, variable, value, and source, which names the publisher. Past periods are included.

        Examples
        --------
        >>> import housecon
        >>> housecon.load_data("data_raw/english_regions.toml").projections  # doctest: +SKIP
        """
        return self._report.forecasts()

    def _make_page(self) -> Page:
        return self._report.page()

    def _files(self) -> Mapping[str, pd.DataFrame]:
        files = {"panel.csv": self.panel, "coverage.csv": self.coverage, "steps.csv": self.steps}
        return files | ({"projections.csv": projections} if len(projections := self.projections) else {})


Data: TypeAlias = "str | Path | pd.DataFrame | pd.Series | LoadedData | Vintage"


def as_vintage(
    data: Data, files: str | Path | None = None, *, rows: bool = False, models: Sequence[Model] = ()
) -> Vintage:
    return data._vintage if isinstance(data, LoadedData) else load_vintage(data, files, rows=rows, models=models)


@remembers_inputs
def load_data(data: Data, *, files: str | Path | None = None) -> LoadedData:
    """Read a vintage manifest or its folder, a publisher's file, a plain table or a DataFrame.

    Parameters
    ----------
    data : DataFrame, path or LoadedData
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.

    Returns
    -------
    LoadedData

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> data = housecon.load_data(frame)
    >>> housecon.estimate("price ~ income", data).nobs
    80
    """
    return LoadedData(as_vintage(data, files))
