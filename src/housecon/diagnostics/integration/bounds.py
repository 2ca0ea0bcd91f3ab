"""The ARDL equation in error-correction form, and the bounds test of Pesaran, Shin and Smith (2001), case III."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats

from housecon.arrays import Array
from housecon.diagnostics.integration.bootstrap import TestResult, in_batches, simulated_test
from housecon.diagnostics.integration.regressions import Criterion, best_lags, centred, changes, last_levels
from housecon.estimators.least_squares import triangle

DRAWS = 9_999
_LONG_SAMPLE = 300
"""Longer samples use the bounds for this length, which are within simulation error of the asymptotic ones."""


class ArdlLags(NamedTuple):
    """The numbers of lagged differences. The drivers' current differences are always in the equation."""

    own: int
    drivers: int

    @property
    def start(self) -> int:
        return max(self) + 1


def ardl_table(levels: Array, lags: ArdlLags, start: int | None = None) -> Array:
    """Centred columns: the short-run terms, the drivers' lagged levels, then y's lagged level and its change."""
    start, y, x = start or lags.start, levels[..., :1], levels[..., 1:]
    short_run = [*changes(y, range(1, lags.own + 1), start), *changes(x, range(lags.drivers + 1), start)]
    return centred([*short_run, last_levels(x, start), last_levels(y, start), *changes(y, [0], start)])


def choose_ardl_lags(levels: Array, most: int, criterion: Criterion) -> ArdlLags:
    candidates = [ArdlLags(*pair) for pair in product(range(most + 1), repeat=2)]
    return best_lags(candidates, lambda lags: ardl_table(levels, lags, most + 1), 1, criterion)


def level_statistics(table: Array, levels: int) -> Array:
    """The F statistic of the last ``levels`` regressors and the t ratio of the last one, along a final axis."""
    r, (rows, width) = triangle(table), table.shape[-2:]
    sigma = np.abs(r[..., -1, -1]) / np.sqrt(rows - width)
    f = (r[..., -1 - levels : -1, -1] ** 2).mean(axis=-1) / sigma**2
    return np.stack([f, np.sign(r[..., -2, -2]) * r[..., -2, -1] / sigma], axis=-1)


def drivers_matter(levels: Array, lags: ArdlLags) -> TestResult:
    """F for the drivers' levels alone. Without them, a series that adjusts is just returning to its own mean.

    With several regions, the median F is judged as one region's. That is conservative however they are correlated.
    """
    table, drivers = ardl_table(levels, lags), levels.shape[-1] - 1
    rows, width = table.shape[-2:]
    order = [*range(width - drivers - 2), width - 2, *range(width - drivers - 2, width - 2), width - 1]
    f, null = (float(np.median(level_statistics(table[..., order], drivers)[..., 0])), stats.f(drivers, rows - width))
    return TestResult(f, float(null.sf(f)), float(null.isf(0.05)))


@dataclass(frozen=True)
class Bounds:
    """Each statistic, judged as if every driver were I(1), and as if every driver were I(0)."""

    f: TestResult
    t: TestResult
    f_lower: TestResult
    t_lower: TestResult

    @property
    def p_value(self) -> float:
        """The p-value at the upper bound. It is the larger of the two, since both F and t must reject."""
        return max(self.f.p_value, self.t.p_value)

    @property
    def p_value_lower(self) -> float:
        return max(self.f_lower.p_value, self.t_lower.p_value)


@lru_cache(maxsize=32)
def _null_statistics(length: int, width: int, lags: ArdlLags, seed: int, *, integrated: bool) -> Array:
    generator = np.random.default_rng(seed)

    def statistics(count: int) -> Array:
        levels = (shocks := generator.standard_normal((count, length, width))).cumsum(axis=1)
        if not integrated:
            levels[..., 1:] = shocks[..., 1:]
        return level_statistics(ardl_table(levels, lags), width)

    return in_batches(statistics, DRAWS, length * width)


def bounds_test(levels: Array, lags: ArdlLags, seed: int) -> Bounds:
    """The bounds are simulated for this sample's length and lags, since the asymptotic ones are too lenient."""
    length, width = levels.shape
    f, t = level_statistics(ardl_table(levels, lags), width)
    length = min(length, _LONG_SAMPLE + width * lags.start)
    outcomes = []
    for integrated in (True, False):
        draws = _null_statistics(length, width, lags, seed, integrated=integrated)
        outcomes += [simulated_test(f, draws[:, 0], lower_tail=False), simulated_test(t, draws[:, 1], lower_tail=True)]
    return Bounds(*outcomes)
