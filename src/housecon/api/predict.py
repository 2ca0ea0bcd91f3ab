"""``housecon predict``."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from housecon.api.data import as_vintage
from housecon.api.estimate import Estimates, as_coefficients
from housecon.api.methods import FAMILIES
from housecon.api.reduced_form import AreaPrediction
from housecon.api.result import Result, remembers_inputs
from housecon.coefficients.file import CoefficientFile
from housecon.discrete.probabilities import ordered_equations
from housecon.discrete.profiles import own_types, probability_table
from housecon.errors import InputError, located
from housecon.findings import Finding
from housecon.language.panel_choice import series_names
from housecon.report import discrete as report
from housecon.report.estimates import provenance_tables
from housecon.report.page import Page


class Prediction(Result):
    """Probabilities for a table of household types.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("moved ~ income + wage", frame, method="probit")
    >>> result = housecon.predict(fit, frame.head(3))
    >>> len(result.probabilities)
    3
    """

    _command = "predict"

    def __init__(self, file: CoefficientFile, types: pd.DataFrame, findings: list[Finding]) -> None:
        self._file, (self._probabilities, found) = file, probability_table(file, types)
        self._types, self._findings = types.drop(columns=self._probabilities.columns, errors="ignore"), findings + found

    @property
    def probabilities(self) -> pd.DataFrame:
        """A row for each type, and a column for each of ``P(a)``, ``P(a, b)``, ``P(b | a)`` and so on."""
        return self._probabilities.copy()

    def _table(self) -> pd.DataFrame:
        return pd.concat([self._types, self._probabilities], axis=1)

    def _make_page(self) -> Page:
        file = self._file
        findings = [
            *self._findings,
            *map(Finding, file.warnings),
            *file.provenance.caveats(),
            *(Finding(note, "note") for note in file.notes),
        ]
        source = file.source or f"estimated on {file.provenance.data}"
        parts = [report.types_table(self._table(), list(self._probabilities), ""), *provenance_tables(file)]
        kind = "Logit" if file.resolved.spec.method == "logit" else "Probit"
        title = f"{file.resolved.spec.title or f'{kind} model'}: predicted probabilities"
        return Page(title, f"Coefficients: {source}.", findings, parts, file.provenance.synthetic)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        return {"probabilities.csv": self._table()}


@remembers_inputs
def predict(
    coefficients: "str | Path | Estimates | CoefficientFile",
    data: "str | Path | pd.DataFrame | None" = None,
    *,
    files: str | Path | None = None,
) -> Prediction | AreaPrediction:
    """Marginal, joint and conditional probabilities from a probit, logit, biprobit or heckprobit.

    A spatial-lag model gives its reduced form instead.

    Parameters
    ----------
    coefficients : Estimates, str or Path
        A fitted model, a run's folder, a coefficient file or a shipped model's name.
    data : DataFrame, path or LoadedData, optional
        A row for each household type and a column for each variable; by default the model's ``[options.types]``.
        For a spatial-lag model, a row for each area, from a table or a vintage manifest.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.

    Returns
    -------
    Prediction or AreaPrediction

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> fit = housecon.estimate("moved ~ income + wage", frame, method="probit")
    >>> result = housecon.predict(fit, frame.head(3))
    >>> list(result.probabilities)
    ['P(moved)']
    """
    file = as_coefficients(coefficients)
    with located(coefficients if isinstance(coefficients, str | Path) else "model"):
        if FAMILIES.get(file.resolved.spec.method or "") == "spatial":
            if data is None:
                raise InputError("a spatial model predicts from data on areas.", "Give the data.")
            return AreaPrediction(file, as_vintage(data, files))
        ordered_equations(file.resolved)
        if data is None:
            types, note = own_types(file), file.resolved.spec.options["types"].get("note")
            return Prediction(file, types, [Finding(note, "note")] if note else [])
    if isinstance(data, pd.DataFrame):
        if data.columns.has_duplicates:
            cause = f"'{data.columns[data.columns.duplicated()][0]}' is the name of more than one column."
            raise InputError(cause, "Rename or remove one.")
        return Prediction(file, data, [])
    types, findings = _read(data, files, series_names(file.resolved))
    with located(data):
        return Prediction(file, types, findings)


def _read(data: str | Path, files: str | Path | None, names: list[str]) -> tuple[pd.DataFrame, list[Finding]]:
    panel, *others = as_vintage(data, files, rows=True).panels
    if others or panel.survey or any(variable.frequency != "rows" for variable in panel.variables.values()):
        raise InputError("this is not a table of household types.", "Give one plain table, a type to a row.", str(data))
    columns = {name: variable.records() for name, variable in panel.with_case_of(names).variables.items()}
    return pd.DataFrame(columns), list(dict.fromkeys(note for v in panel.variables.values() for note in v.notes))
