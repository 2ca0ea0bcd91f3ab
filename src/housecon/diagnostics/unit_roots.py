"""Augmented Dickey-Fuller tests, and their use on a model's series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from housecon.arrays import Array
from housecon.estimators.least_squares import triangle
from housecon.estimators.regression import Regression
from housecon.findings import SIGNIFICANCE
from housecon.language.nodes import Node

COLUMNS = ["series", "region", "form", "lags", "regressors", "statistic", "critical_5", "p_value", "stationary"]
MIN_PERIODS, MAX_SERIES = 12, 600
_LARGEST_SCORE = 7.0
"""The normal score of a p-value that is tabulated as 0 or 1."""
FORMS = {"n": "no constant", "c": "constant", "ct": "constant and trend", "ctt": "constant and quadratic trend"}


@dataclass(frozen=True)
class Adf:
    statistic: float
    lags: int
    observations: int


def adf(values: Array, trend: str, lags: int | None = None) -> Adf | None:
    """The augmented Dickey-Fuller t ratio of the lagged level. None if the series is too short or deterministic.

    Without ``lags``, BIC chooses them on a common sample, up to 12 (T/100)^(1/4) or a fifth of T. One QR factor
    serves every choice, since a system has hundreds of series to test. Rows that span a gap are left out.
    """
    length, terms = int(np.isfinite(values).sum()), len(trend.strip("n"))
    most = min(int(np.ceil(12 * (length / 100) ** 0.25)), length // 5) if lags is None else lags
    if length < max(MIN_PERIODS, most + 2):
        return None
    changes, when = values[1:] - values[:-1], np.arange(most, len(values) - 1)[:, None]
    lagged = changes[when - np.arange(1, most + 1)]
    table = np.concatenate([when ** np.arange(terms), values[when], lagged, changes[when]], axis=1)
    table = table[np.isfinite(table).all(axis=1)]
    rows, width = table.shape
    if rows < width + 2:
        return None
    if lags is None:
        squares = np.cumsum(triangle(table)[::-1, -1] ** 2)[::-1][terms + 1 :]
        criterion = rows * np.log(np.maximum(squares, 1e-300)) + np.log(rows) * np.arange(most + 1)
        return adf(values, trend, int(np.argmin(criterion)))
    table = table[:, [*range(terms), *range(terms + 1, width - 1), terms, width - 1]]
    r = triangle(table)
    if (np.abs(np.diag(r)) <= 1e-9 * np.linalg.norm(table, axis=0)).any():
        return None
    return Adf(float(np.sign(r[-2, -2]) * r[-2, -1] / abs(r[-1, -1]) * np.sqrt(rows - width + 1)), lags, rows)


@cache
def _critical(series: int, trend: str, observations: float) -> float:
    return float(mackinnoncrit(series, trend, observations)[1])


def adf_columns(test: Adf | None, trend: str, regressors: int = 0) -> list[Any]:
    """The `COLUMNS` from ``lags`` on, with MacKinnon's finite-sample critical value (2010) and p-value (1994)."""
    if test is None:
        return [np.nan, regressors, np.nan, np.nan, np.nan, None]
    tabulated = regressors < (1 if trend == "n" else 12)
    critical = _critical(regressors + 1, trend, test.observations) if tabulated else np.nan
    p_value = mackinnonp(test.statistic, trend, regressors + 1) if regressors < 6 else np.nan
    verdict = bool(test.statistic < critical) if tabulated else bool(p_value < 0.05) if regressors < 6 else None
    return [test.lags, regressors, test.statistic, critical, p_value, verdict]


def rejects_together(tests: Sequence[tuple[Adf | None, str, int]], correlation: float) -> bool:
    """Whether a unit root in all of these series is rejected at 5%. Each test has its trend and regressors.

    The p-values are combined by the inverse normal method, allowing for the ``correlation`` between the statistics
    (Demetrescu, Hassler and Tarcolea 2006). Where MacKinnon has no p-values, most of the tests must reject.
    """
    scores, rejections = [], 0
    for test, trend, regressors in tests:
        if test and regressors < 12:
            critical = _critical(regressors + 1, trend, test.observations)
            rejections += test.statistic < critical
            # The p-values are asymptotic, so the statistic is rescaled by the ratio of the two critical values.
            statistic = test.statistic * _critical(regressors + 1, trend, np.inf) / critical
            scores += [special.ndtri(mackinnonp(statistic, trend, regressors + 1))] if regressors < 6 else []
    if (count := len(scores)) < 2:
        return 2 * rejections > len(tests)
    combined = np.clip(scores, -_LARGEST_SCORE, _LARGEST_SCORE).sum() / np.sqrt(count * (1 + (count - 1) * correlation))
    return bool(special.ndtr(combined) < SIGNIFICANCE)


def series_tests(fit: Regression, series: Mapping[str, Node]) -> pd.DataFrame:
    """ADF tests of each series: in levels with a constant, in levels with a trend, and in first differences."""
    grid, lags, rows = fit.binding.grid, fit.binding.model.spec.diagnostics.unit_root_lags, []
    fitted_regions = fit.binding.regions
    columns = [(column, region) for column, region in enumerate(grid.regions) if region in fitted_regions]
    for name, root in series.items() if len(series) * len(columns) <= MAX_SERIES else ():
        cells = np.where(np.isfinite(cells := grid.full(root)), cells, np.nan)
        for column, region in columns if grid.is_regional(root) else [(0, "")]:
            if len(np.unique(values := cells[:, column])) <= 3:
                continue  # a dummy
            forms = {FORMS[trend]: (values, trend) for trend in ("c", "ct")} | {"difference": (np.diff(values), "c")}
            rows += [[name, region, form, *adf_columns(adf(v, t, lags), t)] for form, (v, t) in forms.items()]
    return pd.DataFrame(rows, columns=COLUMNS).dropna(subset="statistic")
