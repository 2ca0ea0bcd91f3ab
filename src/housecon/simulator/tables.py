"""A simulation's results as tidy tables."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from housecon.arrays import Array, mean_over
from housecon.errors import listing
from housecon.simulator import targets as aims
from housecon.simulator.changes import within
from housecon.simulator.experiment import BANDS, PERCENTILES, ExperimentResult


def tidy(
    outcome: ExperimentResult, columns: list[str], series: Iterable[tuple[Mapping[str, str], Array, Array]]
) -> pd.DataFrame:
    """A long table of ``series``: each is its key columns, a mask of regions, and (columns, periods, regions)."""
    span, regions = outcome.span, np.array(outcome.system.grid.regions, dtype=object)
    labels, blocks = np.array([span.label(period) for period in span.periods], dtype=object), []
    for keys, kept, values in series:
        names = regions[kept] if keys["variable"] in outcome.system.regional else np.array([""], dtype=object)
        block = {"period": np.tile(labels, len(names)), "region": np.repeat(names, len(labels))}
        block |= {key: np.full(len(labels) * len(names), text, dtype=object) for key, text in keys.items()}
        blocks.append(block | {column: v[:, kept].T.ravel() for column, v in zip(columns, values, strict=True)})
    if not blocks:
        return pd.DataFrame()
    table = pd.DataFrame({key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]})
    return table.dropna(subset=columns, how="all").reset_index(drop=True)


def paths(outcome: ExperimentResult) -> pd.DataFrame:
    system = outcome.system
    names = [name for name in {**system.solved, **system.read} if not system.grid.levels(name)]
    return tidy(outcome, ["baseline", "scenario"], (({"variable": n}, system.read[n], outcome.paths(n)) for n in names))


def add_factors(outcome: ExperimentResult) -> pd.DataFrame:
    """The add factors that are not zero throughout."""
    found = [(r, outcome.paths(r.add_factor)) for r in outcome.system.relations]
    series = [({"variable": r.variable, "equation": r.equation.name}, r.inside, v) for r, v in found if v.any()]
    return tidy(outcome, ["baseline", "scenario"], series)


def bands(outcome: ExperimentResult) -> pd.DataFrame:
    series = [
        ({"variable": name, "path": path}, outcome.system.read[name], values)
        for name, found in outcome.bands.items()
        for path, values in zip(BANDS, found, strict=True)
    ]
    return tidy(outcome, [f"p{percentile}" for percentile in PERCENTILES], series)


def targets(outcome: ExperimentResult) -> pd.DataFrame:
    span, rows = outcome.span, []
    for target, amount in zip(outcome.experiment.scenario.spec.target, outcome.amounts, strict=True):
        (row, column), spell = aims.target_cell(target, outcome.experiment.solver), within(target, span)
        place = outcome.system.regions(target.variable)[column], span.label(span.first + row)
        change = span.label(spell[0]), span.label(spell[-1]), " ".join(target.regions or ()), target.how, amount
        rows.append(
            (target.variable, *place, *outcome.paths(target.variable)[:, row, column], target.instrument, *change)
        )
    aim = ["variable", "region", "period", "baseline", "scenario"]
    return pd.DataFrame(rows, columns=[*aim, "instrument", "from", "to", "regions", "how", "amount"])


def backtest(outcome: ExperimentResult) -> pd.DataFrame:
    """The baseline's errors against the data, beside those of a forecast of no change from the last value given."""
    system, span, rows = outcome.system, outcome.span, []
    for name, solved in system.solved.items():
        actual, before = outcome.actual(name, span.periods), outcome.actual(name, range(span.first - 1, span.last))
        errors = outcome.paths(name)[0] - actual
        naive = (before if outcome.experiment.solver.static else before[:1]) - actual
        known = np.isfinite(errors) & solved & outcome.baseline.free(name)[:, 0]
        if name not in system.grid.used and (abs(errors) <= 1e-12 * abs(actual))[known].all():
            continue  # its history was made by its identity, from the same series as its solution
        rmse, naive_rmse = np.sqrt(mean_over(errors**2, known)), np.sqrt(mean_over(naive**2, known))
        ratio = rmse / np.where(naive_rmse > 0, naive_rmse, np.nan)
        found = zip(
            system.regions(name), known.sum(axis=0), mean_over(errors, known), rmse, naive_rmse, ratio, strict=True
        )
        rows += [(name, *row) for row in found if row[1]]
    return pd.DataFrame(
        rows, columns=["variable", "region", "periods", "mean_error", "rmse", "no_change_rmse", "ratio"]
    )


def assumptions(outcome: ExperimentResult) -> pd.DataFrame:
    blocks = [("block", text) for context in outcome.baseline.settings.values() for text in context.assumptions]
    blocks += [("terminal", text) for text in outcome.baseline.assumptions]
    spec, imposed = outcome.experiment.scenario.spec, []
    for name, file in outcome.system.files.items():
        fixed = [f"{row.name} = {row.estimate:g}" for row in file.coefficients if row.fixed]
        if fixed and file.kind == "estimated":
            imposed.append(("coefficient", f"{name} was fitted to {file.sample} with {listing(fixed, 20)} imposed."))
    attached = {*spec.assume, *spec.project, *spec.impose}
    others = [
        ("source", f"{key}: {' '.join(text.split())}") for key, text in spec.sources.items() if key not in attached
    ]
    forecasts_first = sorted(outcome.experiment.assumptions, key=lambda row: row[0] != "forecast")
    rows = dict.fromkeys([*imposed, *forecasts_first, *blocks, *others])
    return pd.DataFrame(list(rows), columns=["kind", "assumption"])


EXTRA_TABLES: dict[str, Callable[[ExperimentResult], pd.DataFrame]] = {
    make.__name__: make for make in (add_factors, targets, bands, backtest, assumptions)
}
