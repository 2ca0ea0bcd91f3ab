"""``housecon simulate``."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from housecon import shipped
from housecon.api.data import Data, as_vintage
from housecon.api.equilibrium import Equilibrium
from housecon.api.estimate import Estimates, as_coefficients
from housecon.api.generated import panel_with_generated
from housecon.api.outputs import SCENARIO_WORKBOOK
from housecon.api.result import Result, remembers_inputs
from housecon.api.splines import fit_with_splines
from housecon.blocks import catalogue
from housecon.blocks.district_shock import Shock
from housecon.coefficients.file import CoefficientFile, Provenance
from housecon.data.dataset import Vintage
from housecon.errors import InputError, listing, located
from housecon.language.model import load_model
from housecon.report.page import Page
from housecon.sensitivity import analysis
from housecon.simulator import experiment, tables
from housecon.simulator.scenario import Scenario, overlay

Source: TypeAlias = str | Path | Estimates | CoefficientFile | Mapping[str, Any]

_RESIDUALS: dict[str, list[dict[str, object]]] = {"zero": [], "track": [{"track": True}], "carry": [{"carry": 1}]}


class Simulation(Result):
    """A baseline and a scenario.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("price ~ income", frame)
    >>> richer = {"change": [{"variable": "income", "add": 1}]}
    >>> result = housecon.simulate(fit, frame, period="2019Q1:2019Q4", scenario=richer)
    >>> result.paths["variable"].unique().tolist()
    ['price', 'income']
    """

    _command = "simulate"

    def __init__(
        self, outcome: experiment.ExperimentResult, further: analysis.SensitivityAnalysis | None = None
    ) -> None:
        self._outcome, self._analysis = outcome, further or analysis.SensitivityAnalysis()

    @property
    def paths(self) -> pd.DataFrame:
        """period, region, variable, baseline and scenario: the solved variables, then the exogenous ones."""
        return tables.paths(self._outcome)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Whichever apply of ``add_factors``, ``targets``, ``bands``, ``backtest`` and ``assumptions``.

        And ``ranges``, ``channels`` and ``sliders``, if the scenario asks for them.
        """
        found = {name: table for name, make in tables.EXTRA_TABLES.items() if len(table := make(self._outcome))}
        return found | analysis.tables(self._outcome, self._analysis)

    def _make_page(self) -> Page:
        from housecon.report.sensitivity import extended
        from housecon.report.simulation import simulation_page

        return extended(simulation_page(self._outcome), self._outcome, self._analysis)

    def _workbook(self, made: Mapping[str, pd.DataFrame] | None = None) -> bytes:
        """``made`` are the `tables`, if the caller has them already."""
        from housecon.report.scenario_workbook import to_xlsx

        return to_xlsx(self._outcome, self._page, self.tables if made is None else made)

    def _files(self) -> Mapping[str, pd.DataFrame | bytes]:
        made = self.tables
        written = {f"{name}.csv": table for name, table in {"paths": self.paths, **made}.items()}
        return {**written, SCENARIO_WORKBOOK: self._workbook(made)} if self._outcome.changed else written


def _read(source: Source) -> CoefficientFile:
    """Read a source of coefficients. A model file becomes a coefficient file with no estimates, only fixed values."""
    if isinstance(source, str | Path):
        source = shipped.unpublished(source) or source
        if Path(source).suffix.lower() != ".toml":
            return as_coefficients(source)
    elif not isinstance(source, Mapping):
        return as_coefficients(source)
    model = load_model(source)
    provenance = Provenance(model_sha256=model.sha256, inputs=dict(model.inputs))
    content = model.spec.model_dump(exclude_defaults=True)
    file = CoefficientFile(kind="published", coefficients=[], provenance=provenance, model=content)
    vars(file)["resolved"] = replace(model, origin="model", folder=None)  # so that it is not parsed again
    return file


def _fitted(source: str | Path, keys: Mapping[str, Any], vintage: Vintage) -> CoefficientFile:
    model = load_model(source)
    if keys:
        with located(f'estimate."{source}"'):
            model = model.changed(**overlay(model.spec.model_dump(include=set(keys), exclude_defaults=True), keys))
    return fit_with_splines(model, panel_with_generated(model, vintage)).file


def _read_all(sources: Sequence[Source], scenario: Scenario, data: Callable[[], Vintage]) -> dict[str, CoefficientFile]:
    """Read or fit each source. Each gets a short, unique name, so that a report does not depend on a run's location."""
    if not sources:
        raise InputError("there is no model to solve.", "Name coefficient files, or list `models` in the scenario.")
    paths = [Path(s) if isinstance(s, str | Path) else Path(f"model {n}") for n, s in enumerate(sources, 1)]
    for path in (path for path in paths if paths.count(path) > 1):
        raise InputError("this file is named twice.", "Name it once.", str(path))
    short = [Path(*path.parts[-2:]).as_posix() if path.parts else "." for path in paths]
    names = [name if short.count(name) == 1 else path.as_posix() for name, path in zip(short, paths, strict=True)]
    to_fit = {Path(name): keys for name, keys in scenario.spec.estimate.items()}
    for path in (path for path, keys in to_fit.items() if keys and path not in paths):
        cause = f"{path} is not among the models, so its keys would be ignored."
        raise InputError(cause, "Name it among them, or remove its keys.", f"{scenario.origin}, estimate")
    return {
        name: _fitted(path, to_fit[path], data()) if path in to_fit else _read(source)
        for name, source, path in zip(names, sources, paths, strict=True)
    }


@remembers_inputs
def simulate(
    coefficients: Source | Sequence[Source] | None,
    data: Data,
    *,
    files: str | Path | None = None,
    period: str | None = None,
    scenario: str | Path | Mapping[str, Any] | Scenario | None = None,
    draws: int | None = None,
    seed: int | None = None,
    static: bool | None = None,
    residuals: Literal["zero", "track", "carry"] | None = None,
    calibrate: int | None = None,
    project: Literal["hold"] | Mapping[str, Any] | None = None,
    boundaries: str | Path | None = None,
    executor: Executor | None = None,
) -> Simulation | Equilibrium:
    """Solve one or more models together over ``period``, for a baseline and a scenario.

    A model with ``[blocks.geography]`` is solved for its equilibrium between areas. The arguments after ``scenario``
    replace the scenario's own settings.

    Parameters
    ----------
    coefficients : Estimates, str, Path, dict, a list of these, or None
        A fitted model, a run's folder, a coefficient file, a shipped model's name, or a model file or dictionary
        with nothing to estimate. None stands for the scenario's ``models``.
    data : DataFrame, path or LoadedData
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    period : str, optional
        The periods to solve, as in ``"2025:2040"``.
    scenario : str, Path or dict, optional
        A scenario file, a shipped scenario's name, or a dictionary with its keys.
    draws : int, optional
        The number of random draws behind the bands.
    seed : int, optional
        Fixes the random numbers.
    static : bool, optional
        Take lags from the data instead of from the solution.
    residuals : str, optional
        ``"zero"``, ``"track"`` or ``"carry"``.
    calibrate : int, optional
        How many periods before the start set the constants of published equations.
    project : str or dict, optional
        How exogenous series are carried on past the data.
    boundaries : str or Path, optional
        GeoJSON or TopoJSON outlines, on which an equilibrium between areas is mapped.
    executor : concurrent.futures.Executor, optional
        Where the batches of ``draws`` run. One seed gives the same numbers on any executor.

    Returns
    -------
    Simulation or Equilibrium

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("price ~ income", frame)
    >>> richer = {"change": [{"variable": "income", "add": 1}]}
    >>> result = housecon.simulate(fit, frame, period="2019Q1:2019Q4", scenario=richer)
    >>> price = result.paths.query("variable == 'price'")
    >>> (price["scenario"] - price["baseline"]).round(1).tolist()
    [2.0, 2.0, 2.0, 2.0]
    """
    if residuals is not None and residuals not in list(_RESIDUALS):
        raise InputError(f"{residuals!r} is not a choice.", f"The choices are {listing(_RESIDUALS)}.", "residuals")
    told = catalogue.read_scenario(scenario).with_settings(
        period=period,
        draws=draws,
        seed=seed,
        static=static,
        residuals=residuals and _RESIDUALS[residuals],
        calibrate=calibrate,
        project={"*": project} if isinstance(project, str) else project,
    )
    vintage = cache(partial(as_vintage, data, files))
    if coefficients is None or (isinstance(coefficients, Sequence) and not isinstance(coefficients, str)):
        models = _read_all(coefficients or told.spec.models, told, vintage)
    else:
        models = _read_all([coefficients], told, vintage)
    if boundaries and not catalogue.is_static(models):
        raise InputError("only an equilibrium between areas is mapped.", "Remove the boundaries.")
    outcome = catalogue.solve(models, vintage(), told, executor)
    if isinstance(outcome, Shock):
        return Equilibrium(outcome, Path(boundaries) if boundaries else None)
    return Simulation(outcome, analysis.analyse(outcome, catalogue.make_block, executor))
