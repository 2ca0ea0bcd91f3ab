"""What every method returns, and the one way that estimates become a coefficient file."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients import generated
from housecon.coefficients.facts import Facts
from housecon.coefficients.file import CoefficientFile, Matrix, Provenance, Row
from housecon.coefficients.inference import p_values
from housecon.data import periods
from housecon.findings import Finding
from housecon.language.binding import Binding


@dataclass(frozen=True, eq=False)
class Fit:
    binding: Binding
    file: CoefficientFile
    residuals: pd.DataFrame
    """period, region, equation, actual, fitted, residual. For survey data it holds group means, never a respondent."""
    findings: tuple[Finding, ...]


def coefficient_file(
    binding: Binding,
    names: Sequence[str],
    estimates: Array,
    covariance: Array,
    *,
    dof: Array | None = None,
    sigma: Array | None = None,
    facts: Facts,
) -> CoefficientFile:
    """Build the file. ``dof`` is each estimate's degrees of freedom (NaN: normal); ``sigma`` has a row per block.

    A variance of NaN is one that cannot be estimated.
    """
    model, grid = binding.model, binding.grid
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    statistics = estimates / np.where(errors > 0, errors, np.nan)
    dof = np.full(len(names), np.nan) if dof is None else dof
    numbers = np.column_stack([estimates, errors, statistics, p_values(statistics, dof), dof]).tolist()
    keys = ("estimate", "std_error", "statistic", "p_value", "dof")
    rows = [
        Row.model_validate(
            {"name": name} | {key: None if np.isnan(value) else value for key, value in zip(keys, row, strict=True)}
        )
        for name, row in zip(names, numbers, strict=True)
    ]
    rows += [Row(name=name, estimate=value, fixed=True) for name, value in model.parameters.fixed.items()]
    labels = [block.name for block in binding.blocks]
    known = np.flatnonzero(~np.isnan(errors))
    inestimable = {name: place for place, name in enumerate(names) if np.isnan(errors[place])}
    return CoefficientFile(
        sample=binding.sample or model.spec.sample or "",
        frequency=grid.frequency,
        geography=grid.geography,
        regions=list(grid.members) if grid.geography else [],
        observations={block.name: len(block.rows) for block in binding.blocks},
        coefficients=sorted(rows, key=lambda row: model.parameters.rank(row.name)),
        covariance=Matrix(
            names=[names[place] for place in known.tolist()], values=covariance[np.ix_(known, known)].tolist()
        ),
        residual_covariance=None if sigma is None else Matrix(names=labels, values=sigma.tolist()),
        means={
            key: {r: m for r, m in zip(grid.regions if len(mean) > 1 else [""], mean.tolist(), strict=True) if m == m}
            for key, mean in grid.means.items()
        },
        levels={name: {key: list(found) for key, found in table.items()} for name, table in binding.levels.items()},
        provenance=Provenance(
            program=f"housecon {version('housecon')}",
            model_sha256=model.sha256,
            data=grid.panel.name,
            inputs={**grid.panel.inputs, **model.inputs},
            synthetic=grid.panel.synthetic,
            proxies={**{name: v.proxy for name, v in grid.used.items() if v.proxy}, **model.spec.proxies},
        ),
        model=model.spec.model_dump(exclude_defaults=True),
    ).with_facts(generated.record_in(grid.panel, facts) | Facts(inestimable=inestimable))


def residual_table(binding: Binding, actuals: Sequence[Array], residuals: Sequence[Array]) -> pd.DataFrame:
    """A row for each observation of each block. In a table without periods, ``period`` counts its rows."""
    grid, blocks = binding.grid, binding.blocks
    rows, sizes = np.concatenate([block.rows for block in blocks]), [len(block.rows) for block in blocks]
    across = grid.frequency == "undated"
    actual, residual = np.concatenate(actuals), np.concatenate(residuals)
    table = pd.DataFrame(
        {
            "period": "" if across else periods.labels(grid.first + rows, grid.frequency),
            "region": np.array(grid.regions)[rows] if across else np.repeat([b.region for b in blocks], sizes),
            "equation": np.repeat([block.name for block in blocks], sizes),
            "actual": actual,
            "fitted": actual - residual,
            "residual": residual,
        }
    )
    if grid.panel.survey:  # respondents' rows are confidential, so give the means of each decile of fitted values
        tenth = np.ceil(10 * table.groupby("equation")["fitted"].rank(method="first", pct=True))
        means = table.groupby(["equation", tenth.rename("tenth")], sort=False)[["actual", "fitted", "residual"]].mean()
        return means.reset_index().assign(period="", region="")[list(table)]
    return table
