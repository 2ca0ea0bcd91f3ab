"""The coefficient file: a model with its numbers, which stands alone. A paper's table is read into the same form."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from housecon import reads, shipped
from housecon.arrays import Array
from housecon.coefficients import published
from housecon.coefficients.facts import Facts, WarningScope
from housecon.coefficients.printed import read_table
from housecon.data.periods import Frequency
from housecon.errors import InputError, located
from housecon.findings import Finding, ProxyWarning
from housecon.language import dummies, region_terms
from housecon.language.model import Model, build_model, load_model
from housecon.settings import Settings, Stored, validate

FILE_NAME = "coefficients.json"
PUBLISHED = shipped.PUBLISHED
COLUMNS = ["name", "estimate", "std_error", "statistic", "p_value"]


class Row(Settings):
    name: str
    estimate: float | None
    """None where a paper does not print it, or it cannot be read."""
    std_error: float | None = None
    statistic: float | None = None
    p_value: float | None = None
    dof: float | None = None
    """The degrees of freedom of the t distribution behind the p-value; None for the normal."""
    fixed: bool = False
    note: str = ""


class Matrix(Settings):
    names: list[str]
    values: list[list[float]]

    @model_validator(mode="after")
    def _square(self) -> Self:
        if {len(self.values), *map(len, self.values)} != {len(self.names)}:
            raise ValueError("a matrix needs a row and a column for each name")
        return self

    def array(self) -> Array:
        return np.array(self.values, dtype=float).reshape(len(self.names), len(self.names))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.array(), index=self.names, columns=self.names)


class Provenance(Settings):
    program: str = ""
    model_sha256: str = ""
    data: str = ""
    inputs: dict[str, str] = Field(default_factory=dict)
    synthetic: bool = False
    proxies: dict[str, str] = Field(default_factory=dict)

    def caveats(self) -> list[Finding]:
        return [ProxyWarning.of(name, text) for name, text in self.proxies.items()]


class CoefficientFile(Stored):
    format: Literal["housecon-coefficients"] = "housecon-coefficients"
    kind: Literal["estimated", "published"] = "estimated"
    source: str = ""
    notes: list[str] = Field(default_factory=list)
    sample: str = ""
    frequency: Frequency = "undated"
    geography: str | None = None
    regions: list[str] = Field(default_factory=list)
    observations: dict[str, int] = Field(default_factory=dict)
    coefficients: list[Row]
    covariance: Matrix | None = None
    residual_covariance: Matrix | None = None
    means: dict[str, dict[str, float]] = Field(default_factory=dict)
    """Each ``mean(...)`` of the model, by region ("" if national), as it was in the sample."""
    levels: dict[str, dict[str, list[str | float]]] = Field(default_factory=dict)
    facts: Facts = Field(default=Facts(), validation_alias="extras", serialization_alias="extras")
    provenance: Provenance = Provenance()
    model: dict[str, Any]
    """The model file's content."""
    warnings: list[str] = Field(default_factory=list, exclude=True)
    """Warnings for every report made from it: problems found on reading it, and its priors. They are not stored."""

    @cached_property
    def resolved(self) -> Model:
        """The model, with any dummies written out."""
        model = build_model(self.model, "model")
        if self.facts.pooled_regions:
            model = region_terms.write_out(model, self.facts.pooled_regions)
        return replace(
            model,
            equations=tuple(dummies.expand(e, self.levels) if e.name in self.levels else e for e in model.equations),
            long_run=tuple(dummies.expand(e, self.levels) if e.name in self.levels else e for e in model.long_run),
        )

    @property
    def values(self) -> dict[str, float]:
        """Every parameter that has a value, imposed ones too."""
        printed = {row.name: row.estimate for row in self.coefficients if row.estimate is not None}
        return {**self.resolved.parameters.fixed, **printed}

    def means_in(self, regions: Sequence[str]) -> dict[str, Array]:
        """Each sample mean as an array over ``regions``, with NaN where it has none. A national mean is one number."""
        return {
            key: np.array([table.get(region, np.nan) for region in ([""] if "" in table else regions)])
            for key, table in self.means.items()
        }

    def table(self) -> pd.DataFrame:
        frame = pd.DataFrame([row.model_dump() for row in self.coefficients], columns=COLUMNS)
        return frame.astype(dict.fromkeys(COLUMNS[1:], float))

    @property
    def inestimable(self) -> list[str]:
        """The estimates whose errors the chosen covariance cannot estimate."""
        return list(self.facts.inestimable)

    def uncertainty(self) -> tuple[list[str], Array]:
        """The estimated parameters and their covariance, which is diagonal if only standard errors are known.

        An error that cannot be estimated has NaN in its row and column.
        """
        if self.covariance:
            names = list(self.covariance.names)
            for name, place in sorted(self.facts.inestimable.items(), key=lambda item: item[1]):
                names.insert(place, name)
            if self.inestimable:
                return names, self.covariance.frame().reindex(index=names, columns=names).to_numpy()
            return names, self.covariance.array()
        rows = [row for row in self.coefficients if row.std_error is not None and row.estimate is not None]
        return [row.name for row in rows], np.diag([(row.std_error or 0.0) ** 2 for row in rows])

    def full_uncertainty(self) -> tuple[list[str], Array]:
        """`uncertainty`, corrected for what the printed errors leave out. Bands and draws use this.

        If a printed error is invalid and the file has no correction, that variance is unknown, and is NaN.
        """
        (names, covariance), correction = self.uncertainty(), self.facts.covariance_correction
        replaced = np.isin(names, correction.replaced if correction else self.facts.invalid_errors)
        covariance = np.where(replaced[:, None] | replaced, 0.0 if correction else np.nan, covariance)
        return names, covariance + np.array(correction.values) if correction else covariance

    def with_facts(self, facts: Facts) -> Self:
        """The file with these facts. Their warnings become the rows' notes, and remove any p-value that is invalid."""
        texts, untestable = facts.warnings_by_estimate(), facts.warned(WarningScope.TEST_OF_ZERO)
        rows = [
            row.model_copy(
                update={"note": "; ".join(texts[row.name]), "p_value": None if row.name in untestable else row.p_value}
            )
            if row.name in texts
            else row
            for row in self.coefficients
        ]
        return self.model_copy(update={"coefficients": rows, "facts": facts})


def read_coefficients(reference: "str | Path | CoefficientFile") -> CoefficientFile:
    """A coefficient file, the folder of a run, or a paper's numbers by their path or their model's name."""
    if isinstance(reference, CoefficientFile):
        return reference
    given = reads.note_existence(Path(reference))
    path = given / FILE_NAME if given.is_dir() else shipped.find(reference, PUBLISHED)
    name = shipped.model_name(path)
    if path.name.endswith(shipped.TABLE):
        table, model = read_table(path), load_model(_model_of(path, reference))
        published.check_shared(table, model)
        warnings = published.impose(table, model)
        with located(path):
            return validate(CoefficientFile, published.join(table, model) | {"warnings": warnings})
    file = CoefficientFile.read(path)
    with located(path):
        model = file.resolved  # so that a fault in its model is reported against this file
    if not path.name.endswith(PUBLISHED):
        return file.model_copy(update={"warnings": file.facts.cautions}) if file.facts.priors else file
    warnings = published.differences(path, model, Path(f"{name}.toml"), Path(name + shipped.TABLE))
    return file.model_copy(update={"warnings": warnings})


def _model_of(table: Path, reference: str | Path) -> Path:
    """The model file beside a table. If the table was found by name so is the model, as a project may have its own."""
    if shipped.existing(Path(reference)) != table:
        return shipped.find(shipped.model_name(reference))
    if not reads.note_existence(beside := Path(f"{shipped.model_name(table)}.toml")).is_file():
        raise InputError("the table has no model file beside it.", f"Put its equations in {beside.name}.", str(table))
    return beside


def published_for(model: Model) -> CoefficientFile | None:
    """The published numbers that a model names, for comparison. Either may have coefficients that the other lacks."""
    if not model.spec.published:
        return None
    reference = shipped.existing((model.folder or Path()) / model.spec.published) or Path(model.spec.published)
    with located(f"{model.origin}, published"):
        is_run = reads.note_existence(reference).is_dir()
        if is_run or not (path := shipped.find(reference, PUBLISHED)).name.endswith(shipped.TABLE):
            return read_coefficients(reference)
        table = read_table(path)
        with suppress(InputError):  # The paper's model file is optional: it adds only the values that it imposes.
            model = load_model(_model_of(path, reference))
        return validate(CoefficientFile, published.join(table, model))
