"""``[generated]``: series that one model estimates and another reads."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon import reads
from housecon.api import methods
from housecon.api.splines import fit_with_splines
from housecon.coefficients.generated import GeneratedSeries, with_series
from housecon.data import periods
from housecon.data.dataset import NATIONAL, Panel, Proxy, Variable, Vintage
from housecon.data.periods import Frequency
from housecon.data.vintage import timing
from housecon.data.vintage.manifest import SeriesEntry
from housecon.errors import InputError, did_you_mean, located
from housecon.estimators.fit import Fit
from housecon.language import nodes
from housecon.language.grid import Grid
from housecon.language.model import Model, load_model
from housecon.language.panel_choice import panel_for


@dataclass(frozen=True, eq=False)
class Source:
    """The model behind one generated series, and its data."""

    reference: str
    definition: str
    model: Model
    panel: Panel


def sources(model: Model, vintage: Vintage) -> dict[str, Source]:
    """The source of each generated series, keyed by the name that ``model`` gives to the series."""
    found = {}
    for name, source in source_models(model).items():
        spec = model.spec.generated[name]
        with located(f"{model.origin}, generated.{name}"):
            found[name] = Source(spec.model, spec.define or name, source, panel_for(source, vintage))
    return found


def source_models(model: Model) -> dict[str, Model]:
    found = {}
    for name, spec in model.spec.generated.items():
        with located(f"{model.origin}, generated.{name}"):
            if name in model.parameters.words or name in model.scope.definitions:
                raise InputError(f"'{name}' is also a coefficient or a definition.", "Rename one of them.")
            beside = model.folder / spec.model if model.folder else None
            own = beside if beside and reads.note_existence(beside).is_file() else None
            source, definition = load_model(own or spec.model), spec.define or name
            if source.spec.generated:
                remedy = "Estimate the two together, or put the inner series in the data."
                raise InputError(f"{spec.model} reads a generated series itself.", remedy)
            if definition not in source.scope.definitions:
                remedy = f"{did_you_mean(definition, source.scope.definitions)}Name one of its definitions in `define`."
                raise InputError(f"{spec.model} does not define '{definition}'.", remedy)
            if methods.family_name(source) != "regression":
                remedy = "Use a least-squares or instrumental model."
                raise InputError(f"{spec.model} is not a regression in time series.", remedy)
            found[name] = source
    return found


def data_for(model: Model, vintage: Vintage) -> Vintage:
    """The part of a vintage that a model and its sources read."""
    panels = [panel_for(model, vintage), *(source.panel for source in sources(model, vintage).values())]
    return Vintage(vintage.name, tuple(dict.fromkeys(panels)))


def frequency_of(model: Model, panel: Panel) -> Frequency | None:
    """The frequency that the model's generated series must have: the model's own, or that of its other series."""
    read = (panel.variables[n] for n in model.needs() if n in panel.variables and n not in model.spec.generated)
    return model.spec.frequency or next((v.frequency for v in read if v.frequency != "undated"), None)


def series(source: Source, fit: Fit, frequency: Frequency | None) -> GeneratedSeries:
    """Evaluate the source's definition at its estimates, over its sample. A change of frequency preserves means."""
    file, model, fitted = fit.file, fit.binding.model, fit.binding.grid
    frequency = frequency or fitted.frequency
    if not fitted.dated or not periods.is_dated(frequency):
        raise InputError("only time series can be generated.", "Give the data of both models a column called period.")
    root = model.scope.definitions[source.definition]
    if unset := [key for key in nodes.leaves([root], "mean") if key not in file.means]:
        raise InputError(f"no equation of {source.reference} sets mean({unset[0]}).", "Write its value as a number.")
    grid = Grid(model, fitted.panel, [root, *map(nodes.variable, fitted.used)])
    grid = grid.at(file.values).window(fitted.first, fitted.last)
    grid.means, regional = file.means_in(grid.regions), grid.is_regional(root)
    values = grid.full(root) if regional else grid.full(root)[:, :1]
    table = pd.DataFrame(np.where(np.isfinite(values), values, np.nan), grid.periods)
    table = table.set_axis(list(grid.regions) if regional else [NATIONAL], axis=1)
    if table.isna().all(axis=None):
        raise InputError(
            f"{source.definition} has no value in {file.sample}.", "Use only coefficients that are fitted."
        )
    proxies = tuple(Proxy(reason, name) for name, reason in file.provenance.proxies.items() if name in grid.used)
    variable = Variable(source.definition, grid.frequency, table, proxies=proxies)
    if frequency != grid.frequency and {frequency, grid.frequency} != {"annual", "numbered"}:
        variable = timing.convert(variable, frequency, SeriesEntry(convert="mean", interpolate=True))
    inputs = {
        f"the model {source.reference}": source.model.sha256,
        f"the coefficients of {source.reference}": hashlib.sha256(file.to_bytes()).hexdigest(),
    }
    return GeneratedSeries(
        model=source.reference,
        sample=file.sample,
        frequency=frequency,
        geography=grid.geography if regional else None,
        first=periods.label(int(variable.table.index[0]), frequency),
        values={str(r): [None if v != v else v for v in column.tolist()] for r, column in variable.table.items()},
        proxy=variable.proxy,
        synthetic=file.provenance.synthetic,
        inputs=inputs | file.provenance.inputs,
    )


def panel_with_generated(model: Model, vintage: Vintage) -> Panel:
    """The model's panel, with each generated series estimated on the same vintage."""
    panel, found = panel_for(model, vintage), {}
    for name, source in sources(model, vintage).items():
        with located(f"{model.origin}, generated.{name}"):
            found[name] = series(source, fit_with_splines(source.model, source.panel), frequency_of(model, panel))
    return with_series(panel, found)
