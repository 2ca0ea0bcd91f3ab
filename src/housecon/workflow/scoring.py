"""Forecasts set against what happened: errors, their ratios to the benchmarks', and the fans' coverage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from housecon.arrays import Array, mean_over
from housecon.diagnostics.accuracy import diebold_mariano

BENCHMARKS = ("no_change", "ar4")
COLUMNS = ["variable", "region", "horizon", "count", "rmse", "benchmark", "benchmark_rmse", "ratio", "p_value"]
COLUMNS += ["coverage", "log_rmse", "log_benchmark_rmse", "log_ratio", "log_p_value"]
_VALUES = ["forecast", "actual", "p5", "p95", *BENCHMARKS]


def _compared(forecast: Array, benchmark: Array, actual: Array, cells: Array, horizon: int) -> list[float]:
    """Both RMSEs, their ratio and its p-value. Regions move together, so the test takes each origin's mean loss."""
    own, other = (forecast - actual) ** 2, (benchmark - actual) ** 2
    rmse, benchmark_rmse = (float(np.sqrt(loss[cells].mean())) for loss in (own, other))
    differences = mean_over(own - other, cells, 1)[cells.any(axis=1)]
    ratio = rmse / benchmark_rmse if benchmark_rmse > 0 else np.nan
    return [rmse, benchmark_rmse, ratio, diebold_mariano(differences, horizon)]


def _scores(values: Array, horizon: int, *, positive: bool) -> Iterator[list[object]]:
    """A row for each benchmark, on the origins where it has a value. ``values`` is `_VALUES` by origins by regions."""
    forecast, actual, low, high, *benchmarks = values
    for name, benchmark in zip(BENCHMARKS, benchmarks, strict=True):
        if not (cells := np.isfinite(forecast + actual + benchmark)).any():
            continue
        rmse, *others = _compared(forecast, benchmark, actual, cells, horizon)
        fanned = cells & np.isfinite(low + high)
        coverage = ((low <= actual) & (actual <= high))[fanned].mean() if fanned.any() else np.nan
        in_logs = [np.nan] * 4
        if positive:
            logs = np.log([forecast, benchmark, actual])
            in_logs = _compared(logs[0], logs[1], logs[2], cells, horizon)
        yield [horizon, int(cells.any(axis=1).sum()), rmse, name, *others, coverage, *in_logs]


def score(forecasts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The accuracy in each region, and over all of them. The rows of ``forecasts`` are in order of origin."""
    by_region, pooled = [], []
    for variable, rows in forecasts.groupby("variable", sort=False):
        (origin, _), (region, regions) = pd.factorize(rows["origin"]), pd.factorize(rows["region"])
        values = np.full((rows["horizon"].max(), len(_VALUES), origin.max() + 1, len(regions)), np.nan)
        values[rows["horizon"].to_numpy() - 1, :, origin, region] = rows[_VALUES].to_numpy(dtype=float)
        positive = not (rows[["forecast", "actual", *BENCHMARKS]] <= 0).any(axis=None)
        for column, name in enumerate(regions):
            for horizon, step in enumerate(values[..., [column]], 1):
                by_region += [[variable, name, *row] for row in _scores(step, horizon, positive=positive)]
        for horizon, step in enumerate(values, 1):
            pooled += [[variable, "", *row] for row in _scores(step, horizon, positive=positive)]
    return pd.DataFrame(by_region, columns=COLUMNS), pd.DataFrame(pooled, columns=COLUMNS).drop(columns="region")
