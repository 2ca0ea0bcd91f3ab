"""``housecon models``: the models and scenarios under ``estimation/``, and which of them a vintage can feed."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from housecon import shipped
from housecon.api import generated, methods
from housecon.api.data import Data, as_vintage
from housecon.data.dataset import Vintage
from housecon.errors import HouseconError, InputError, listing
from housecon.language.model import Model, load_model
from housecon.language.panel_choice import dates_not_reached, knots_not_reached, lacking, panel_for
from housecon.settings import read_toml

PUBLIC = "_public"
"""The suffix in the name of a model's variant for public data."""


@dataclass(frozen=True)
class Catalogue:
    models: dict[str, Model]
    """The models that have a method. Files of identities alone are not estimated."""
    scenarios: list[str]
    broken: dict[str, HouseconError]
    """The error for each file that cannot be read. One bad file must not hide the rest."""


def read_catalogue(*, whole: bool = False, only: Collection[str] | None = None) -> Catalogue:
    """Read the models and list the scenarios. Unless ``whole``, a model that says ``run = false`` is not even built."""
    found = Catalogue({}, [], {})
    for name, path in shipped.names().items():
        if only is not None and name not in only:
            continue
        if path.parent.name == "scenarios":
            found.scenarios.append(name)
            continue
        try:
            wanted = whole or read_toml(path)[0].get("run") is not False
            if wanted and (model := load_model(name)).spec.method:
                found.models[name] = model
        except HouseconError as error:
            found.broken[name] = error
    return found


def missing(model: Model, vintage: Vintage) -> str:
    """The series that the vintage lacks for a model, in words; empty if it can run."""
    panel = panel_for(model, vintage)
    if lacks := lacking(model, panel):
        return listing(lacks, 40)
    for name, source in generated.sources(model, vintage).items():
        if wanted := missing(source.model, vintage):
            return f"{name}, for which {source.reference} lacks {wanted}"
    dummies, knots = dates_not_reached(model, panel), knots_not_reached(model, panel)
    if dummies or knots:
        try:
            # A dummy that is never 1, or a knot with no data, does no harm if its coefficient is fixed.
            methods.family(model).fit(model, generated.panel_with_generated(model, vintage))
        except InputError:
            return f"data that reach its {'dummies' if dummies else 'knots'} for {listing(dummies or knots)}"
    return ""


def models(data: "Data | None" = None, *, files: str | Path | None = None) -> pd.DataFrame:
    """The models that can be named, with their method and title. Given data, which can run and what the rest lack.

    Parameters
    ----------
    data : DataFrame, path or LoadedData, optional
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.

    Returns
    -------
    DataFrame
        method and title by name; with data, can_run and lacks too.

    Examples
    --------
    >>> import housecon
    >>> housecon.models().loc["yusupova2017/prices", "method"]
    'sur'
    """
    catalogue = read_catalogue(whole=True)
    rows = {name: {"method": m.spec.method, "title": m.title} for name, m in catalogue.models.items()}
    rows |= {name: {"method": "", "title": f"cannot be read: {e.cause}"} for name, e in catalogue.broken.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
    if data is None:
        return table
    vintage = as_vintage(data, files)
    lacks = pd.Series({name: missing(model, vintage) for name, model in catalogue.models.items()}).reindex(table.index)
    return table.assign(can_run=lacks == "", lacks=lacks.fillna(""))
