"""Tables of household types, and their probabilities under a coefficient file."""

from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.discrete.facts import DiscreteFacts
from housecon.discrete.probabilities import (
    Profiles,
    free_variables,
    ordered_equations,
    probabilities,
    quantile,
    uses_outcome,
)
from housecon.errors import InputError, did_you_mean, listing
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.model import Equation, Model
from housecon.language.spec import RHO
from housecon.settings import Settings, validate

TYPE = "type"


class TypesTable(Settings):
    """A model file's ``[options.types]``."""

    note: str = ""
    columns: list[str]
    rows: dict[str, list[float | str]] = Field(min_length=1)
    all: dict[str, float | str] = Field(default_factory=dict)
    """The values that every type has."""
    anchors: dict[str, dict[str, float]] = Field(default_factory=dict)
    """For published coefficients: by equation, one type's printed probability."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if any(len(row) != len(self.columns) for row in self.rows.values()):
            raise ValueError("each row needs one value for each of `columns`")
        if any(name not in self.rows for known in self.anchors.values() for name in known):
            raise ValueError("an anchor must name one of `rows`")
        return self

    def frame(self, model: Model, *, anchored: bool = False) -> pd.DataFrame:
        used = [*free_variables(model), "region", "period"]
        for name in (name for name in (*self.columns, *self.all) if name not in used):
            raise InputError(f"'{name}' is not a regressor.", f"{did_you_mean(name, used)}Correct or remove it.")
        frame = pd.DataFrame(list(self.rows.values()), columns=self.columns).assign(**self.all)
        frame.insert(0, TYPE, list(self.rows), allow_duplicates=True)
        for equation, known in self.anchors.items() if anchored else ():
            frame[f"P({equation})"] = [known.get(name, np.nan) for name in self.rows]
        return frame


def own_types(file: CoefficientFile) -> pd.DataFrame:
    """The types in ``[options.types]``, completed by reference values or, if published, by a printed probability."""
    if "types" not in file.resolved.spec.options:
        raise InputError("the model lists no household types.", "Give a table of them with --data.")
    table = validate(TypesTable, file.resolved.spec.options["types"], "options.types")
    types = table.frame(file.resolved, anchored=file.kind == "published")
    return types.assign(**file.facts.of(DiscreteFacts).reference_values)


def probability_table(file: CoefficientFile, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Every probability that the file can give for each row of ``table``.

    A column ``P(equation)`` with one value anchors that equation: its index is shifted to give that probability. The
    shift stands in for whatever is the same in every row, so the constant and such variables need not be known.
    """
    equations, columns = ordered_equations(file.resolved), {str(name): table[name].to_numpy() for name in table}
    values, shifts, usable, findings = dict[str, float](), dict[str, float](), list[Equation](), list[Finding]()
    for equation in equations:
        unknown = [name for name in nodes.leaves([equation.right], "coefficient") if name not in file.values]
        absent = [name for name in free_variables(file.resolved, equation) if name not in table]
        lacks = f"no value for {listing(unknown)}" if unknown else f"no column for {listing(absent)}"
        if f"P({equation.name})" in table:
            shifts[equation.name], row = _shift(file, equation, table, unknown, absent)
            values |= dict.fromkeys(unknown, 0.0)
            columns |= dict.fromkeys(absent, np.zeros(len(table)))
            stands = f", which stands in for {listing([*unknown, *absent])}" * bool(unknown or absent)
            findings.append(Finding(f"P({equation.name}) is set by the value given in row {row + 1}{stands}.", "note"))
        elif (unknown or absent) and usable and (unknown or file.kind == "published"):
            findings.append(Finding(f"{equation.name} is left out: there is {lacks}."))
            continue
        elif unknown:
            remedy = f"Estimate the model, or add a column P({equation.name}) with one row's known probability."
            raise InputError(f"the coefficient file has {lacks}.", remedy)
        elif absent:
            remedy = f"{did_you_mean(absent[0], map(str, table))}Give a value for every variable of the model."
            raise InputError(f"the table has {lacks}.", remedy)
        usable.append(equation)
    found = probabilities(Profiles(file, columns, values), usable, shifts)
    if len(usable) == 2 and RHO not in file.values:
        findings.append(Finding("The file has no value for rho, so there is no joint or conditional probability."))
    result = pd.DataFrame({name: np.broadcast_to(value, len(table)) for name, value in found.items()}, table.index)
    if len(blank := np.flatnonzero(result.isna().any(axis=1))):
        text = f"{len(blank):,} row(s) lack a probability, as a value is missing or out of range"
        findings.append(Finding(f"{text}: row {listing(blank + 1, 5)}."))
    return result, findings


def _shift(
    file: CoefficientFile, equation: Equation, table: pd.DataFrame, unknown: list[str], absent: list[str]
) -> tuple[float, int]:
    name = f"P({equation.name})"
    known = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float)
    rows = np.flatnonzero(table[name].notna())
    if len(rows) != 1 or not 0 < known[rows[0]] < 1:
        cause = f"an anchor is one probability between 0 and 1, and this column has {len(rows)} value(s)."
        raise InputError(cause, "Keep one, such as 0.22, and empty the other cells; or remove the column.", name)
    if uses_outcome(equation, ordered_equations(file.resolved)[0]):
        raise InputError("an equation that holds the other's outcome cannot be anchored.", "Remove the column.", name)

    def index(stand_ins: Array) -> Array:
        columns = {str(column): table[column].to_numpy() for column in table}
        columns |= {variable: np.full(len(table), value) for variable, value in zip(absent, stand_ins, strict=False)}
        values = dict(zip(unknown, stand_ins[len(absent) :], strict=True))
        return np.broadcast_to(Profiles(file, columns, values).index(equation), len(table))

    count = len(unknown) + len(absent)
    at_zero, elsewhere = index(np.zeros(count)), index(np.sqrt(2 + np.arange(count)))
    if not np.allclose(at_zero - at_zero[rows], elsewhere - elsewhere[rows], rtol=0, atol=1e-9, equal_nan=True):
        cause = f"one anchor cannot stand in for {listing([*unknown, *absent])}, whose effects differ between rows."
        raise InputError(cause, "Add the columns that are missing, or estimate the model.", name)
    if np.isnan(at_zero[rows[0]]):
        raise InputError(f"row {rows[0] + 1} is the anchor, but lacks a value.", "Complete the row.", name)
    return quantile(file.resolved, known[rows[0]]) - float(at_zero[rows[0]]), int(rows[0])
