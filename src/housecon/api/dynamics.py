"""``housecon dynamics``."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from housecon.api.data import Data, as_vintage
from housecon.api.estimate import Estimates, as_coefficients
from housecon.api.result import Result, remembers_inputs
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.generated import with_recorded_series
from housecon.coefficients.inputs import read_inputs
from housecon.data import periods
from housecon.data.dataset import NATIONAL, Panel, Variable
from housecon.diagnostics.dynamics import DynamicProperties, dynamic_properties
from housecon.errors import InputError, located
from housecon.findings import Finding
from housecon.language.grid import Grid
from housecon.language.panel_choice import panel_for
from housecon.language.resolve import PERIOD, REGION
from housecon.report.dynamics import dynamic_parts
from housecon.report.estimates import provenance_tables, proxies
from housecon.report.page import Page

MAX_HORIZON = 1_000


class Dynamics(Result):
    """The long runs, adjustment and step responses of a coefficient file's equations.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> result = housecon.dynamics(housecon.estimate("price ~ income + price(-1)", frame))
    >>> "half_life" in result.adjustment
    True
    """

    _command = "dynamics"

    def __init__(self, file: CoefficientFile, properties: DynamicProperties, panel: Panel) -> None:
        self._file, self._tables, self._findings = file, properties.tables(), properties.findings
        self._synthetic = file.provenance.synthetic or panel.synthetic

    @property
    def long_run(self) -> pd.DataFrame:
        """equation, region, variable, driver, estimate, std_error, lower, upper and warning."""
        return self._tables["long_run"].copy()

    @property
    def adjustment(self) -> pd.DataFrame:
        """equation, region, variable, speed, std_error, half_life, largest_root, stability, cycles,
        long_run_found and warning.
        """
        return self._tables["adjustment"].copy()

    @property
    def step_responses(self) -> pd.DataFrame:
        """equation, region, variable, driver, period, response, std_error, lower, upper and warning."""
        return self._tables["step_responses"].copy()

    def _make_page(self) -> Page:
        file = self._file
        named, tables = proxies(file)
        findings = [
            *self._findings,
            *map(Finding, file.warnings),
            *named,
            *(Finding(note, "note") for note in file.notes),
        ]
        source = f"Published in {file.source}" if file.kind == "published" else f"Estimated on {file.provenance.data}"
        subtitle = f"{source.rstrip('.')}{file.sample and f'; sample {file.sample}'}."
        parts = [*dynamic_parts(self._tables, file, headline=True), *tables, *provenance_tables(file)]
        return Page(f"Dynamics: {file.resolved.title}", subtitle, findings, parts, self._synthetic)

    def _files(self) -> Mapping[str, pd.DataFrame | bytes]:
        return {f"{name}.csv": table for name, table in self._tables.items()}


@remembers_inputs
def dynamics(
    coefficients: "str | Path | Estimates | CoefficientFile",
    data: "Data | None" = None,
    *,
    files: str | Path | None = None,
    horizon: int | None = None,
) -> Dynamics:
    """Long runs, half-lives and step responses, from an estimate, a run, a coefficient file or a paper's numbers.

    Only an equation that is nonlinear in its variables needs ``data``; an estimate or a run has its own.

    Parameters
    ----------
    coefficients : Estimates, str or Path
        A fitted model, a run's folder, a coefficient file or a shipped model's name.
    data : DataFrame, path or LoadedData, optional
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    horizon : int, optional
        The last period of the responses.

    Returns
    -------
    Dynamics

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> result = housecon.dynamics(housecon.estimate("price ~ income + price(-1)", frame))
    >>> result.long_run["estimate"].round(1).tolist()
    [2.0]
    """
    if horizon is not None and not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"it is {horizon}.", f"Give from 1 to {MAX_HORIZON:,} periods.", "horizon")
    file = as_coefficients(coefficients)
    if data is not None:
        panel: Panel | None = with_recorded_series(panel_for(file.resolved, as_vintage(data, files)), [file])
    elif isinstance(coefficients, Estimates):
        panel = coefficients._fit.binding.grid.panel
    else:
        kept = None if isinstance(coefficients, CoefficientFile) else read_inputs(Path(coefficients))
        panel = kept.panel("the run's data") if kept else None
    with located(coefficients if isinstance(coefficients, str | Path) else "the coefficients"):
        properties = DynamicProperties()
        if periods.is_dated(file.frequency):
            grid = _grid(file, panel)
            horizon = horizon or file.resolved.spec.diagnostics.horizon
            properties = dynamic_properties(file, grid, horizon, has_data=panel is not None)
        if not properties.tables():
            why = " ".join(finding.text for finding in properties.findings) or "No equation has a lag."
            lacks_data = panel is None and bool(properties.findings)
            remedy = "Give the data with --data." if lacks_data else "Name a time-series model with lags."
            raise InputError(f"there are no dynamics to report. {why}", remedy)
    return Dynamics(file, properties, grid.panel)


def _grid(file: CoefficientFile, panel: Panel | None) -> Grid:
    """The data over as much of the file's sample as they cover, or over all their periods if they cover none."""
    model = file.resolved
    roots = [equation.residual for equation in model.equations]
    if panel is None:
        blank = pd.DataFrame(np.nan, [0], file.regions or [NATIONAL])
        names = [name for name in model.variables(roots) if name not in (REGION, PERIOD)]
        panel = Panel("no data", {name: Variable(name, file.frequency, blank, file.geography) for name in names})
    grid = Grid(model, panel, roots)
    if grid.frequency != file.frequency:
        raise InputError(f"the data are {grid.frequency}, and the equations {file.frequency}.", "Give other data.")
    if ":" in file.sample:
        first, last = periods.locate_span(file.sample, file.frequency)
        first, last = max(first or grid.first, grid.first), min(last or grid.last, grid.last)
        grid = grid.window(first, last) if first <= last else grid
    grid.means = file.means_in(grid.regions)
    return grid
