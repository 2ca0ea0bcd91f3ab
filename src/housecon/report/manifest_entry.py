"""A manifest's entry for a series of the file that ``data show`` has read."""

import json
from pathlib import Path

import pandas as pd

from housecon.data.dataset import Variable, Vintage
from housecon.data.readers.series import slug
from housecon.report.page import Table


def manifest_entry(vintage: Vintage) -> list[Table]:
    """The entry for the file's first main series, as a table of lines. Nothing for a manifest, or for records."""
    panel = vintage.panels[0]
    variables = [v for v in panel.variables.values() if not v.steps and v.frequency != "rows"]
    if not variables or list(panel.inputs) != [vintage.name] or not Path(vintage.name).suffix:
        return []
    first = next((v for v in variables if not v.side), variables[0])
    head, *lines = _lines(vintage.name, first, variables)
    note = "Give the file's path from the manifest's folder." + " Change `series` for any other." * (len(variables) > 1)
    return [Table("A manifest entry", pd.DataFrame({head: lines}), note, headline=True, whole=True)]


def _lines(file: str, variable: Variable, variables: list[Variable]) -> list[str]:
    # A series that the file has at several frequencies is shown once for each, with the frequency after its name.
    name = variable.name.removesuffix(f"_{variable.frequency}")
    several = name != variable.name and sum(other.name == f"{name}_{other.frequency}" for other in variables) > 1
    keys = {"file": file, "series": name if several else variable.name}
    keys |= {"frequency": variable.frequency} if several else {}
    heading = slug(keys["series"])
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    return [f"[series.{heading if heading.isascii() else json.dumps(heading, ensure_ascii=False)}]", *lines]
