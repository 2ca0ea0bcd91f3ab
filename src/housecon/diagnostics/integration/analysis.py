"""Every test of a set of series, and the one verdict that they lead to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from numbers import Integral

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.diagnostics.integration import johansen, panel
from housecon.diagnostics.integration.bootstrap import TestResult
from housecon.diagnostics.integration.bounds import ArdlLags, Bounds, bounds_test, choose_ardl_lags, drivers_matter
from housecon.diagnostics.integration.orders import STRONG, Order, engle_granger, unit_root_tests
from housecon.diagnostics.integration.regressions import Criterion
from housecon.diagnostics.integration.series import JointSeries, is_singular
from housecon.errors import InputError
from housecon.findings import SIGNIFICANCE

COLUMNS = ["test", "series", "rank", "statistic", "p_value", "critical_5", "critical_5_lower", "region", "lags"]
PANEL, MEAN = "panel", "mean of regions"
STATIONARY = (Order.STATIONARY, Order.TREND_STATIONARY)
_MAX_LAGS = {"annual": 2, "monthly": 12}


class Verdict(Enum):
    COINTEGRATED = "cointegrated"
    NOT_COINTEGRATED = "not cointegrated"
    INCONCLUSIVE = "inconclusive"
    STATIONARY = "stationary"
    FIRST_STATIONARY = "first series stationary"
    INTEGRATED_TWICE = "integrated twice"


@dataclass(frozen=True)
class CointegrationOptions:
    lags: int | None = None
    criterion: Criterion = "bic"
    reps: int = 999
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in (("lags", 0), ("reps", 199), ("seed", 0)):
            value = getattr(self, name)
            if (value is not None or name != "lags") and (not isinstance(value, Integral) or value < least):
                raise InputError(f"{value!r} cannot be used.", f"Give a whole number, {least} or more.", f"--{name}")
        if self.criterion not in ("aic", "bic"):
            raise InputError(f"there is no criterion '{self.criterion}'.", "Choose aic or bic.", "--criterion")


@dataclass(eq=False)
class _ResultRows:
    rows: list[dict[str, object]] = field(default_factory=list)

    def add(self, test: str, series: str, region: str, outcome: TestResult, lags: int | None, **more: float) -> None:
        self.rows.append({"test": test, "series": series, "region": region, "lags": lags, **vars(outcome), **more})


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the verdict rests on. ``bounds`` and ``traces`` have an entry for each region."""

    orders: Sequence[Order]
    bounds: Sequence[Bounds]
    drivers: TestResult
    traces: Sequence[Sequence[TestResult]]
    """Johansen's trace tests by rank under the null: bootstrapped for one region, and asymptotic in a panel."""
    westerlund: TestResult | None

    @property
    def adjusts(self) -> bool:
        """Whether the first series corrects its errors."""
        return (self.westerlund or self.bounds[0]).p_value <= SIGNIFICANCE

    def rank(self, level: float) -> int:
        """The cointegrating rank: the first that the trace test does not reject, in the median region."""
        ranks = [next((r for r, test in enumerate(tests) if test.p_value > level), len(tests)) for tests in self.traces]
        return sorted(ranks)[(len(ranks) - 1) // 2]

    @property
    def stationary_drivers(self) -> int:
        """The number of stationary drivers. Each adds one to Johansen's rank without being a long-run relation."""
        return sum(order is Order.STATIONARY for order in self.orders[1:])

    @property
    def relations(self) -> int:
        return self.rank(STRONG) - self.stationary_drivers

    @property
    def verdict(self) -> Verdict:
        """Johansen's test decides alone only at 1%, so that two chances to reject do not double the false alarms."""
        if Order.TWO in self.orders:
            return Verdict.INTEGRATED_TWICE
        if all(order in STATIONARY for order in self.orders):
            return Verdict.STATIONARY
        first_stationary = self.orders[0] in STATIONARY
        if self.adjusts and self.drivers.p_value < (STRONG if first_stationary else SIGNIFICANCE):
            return Verdict.COINTEGRATED
        if self.orders[0] is Order.STATIONARY:
            return Verdict.FIRST_STATIONARY
        if self.relations > 0 and self.rank(STRONG) < len(self.orders) and not (self.westerlund or self.adjusts):
            return Verdict.COINTEGRATED
        between = not self.westerlund and self.stationary_drivers and self.bounds[0].p_value_lower <= SIGNIFICANCE
        rank_suggests = self.rank(STRONG if self.westerlund else SIGNIFICANCE) > self.stationary_drivers
        return Verdict.INCONCLUSIVE if self.adjusts or between or rank_suggests else Verdict.NOT_COINTEGRATED


@dataclass(frozen=True, eq=False)
class CointegrationAnalysis:
    series: JointSeries
    options: CointegrationOptions
    tests: pd.DataFrame
    evidence: Evidence
    ardl_lags: ArdlLags
    vecm_lags: int
    long_runs: panel.LongRuns
    common_effects: panel.LongRuns | None
    feedback: bool
    """Whether the drivers, too, move to close the first series' gap."""

    @property
    def system_rank(self) -> int:
        """The rank of the VECM that is called for; 0 if one equation will do."""
        evidence = self.evidence
        if self.series.is_panel or evidence.verdict is not Verdict.COINTEGRATED:
            return 0
        if evidence.adjusts and evidence.relations <= 1 and not self.feedback:
            return 0
        return min(max(evidence.rank(STRONG), 1 + evidence.stationary_drivers), len(evidence.orders) - 1)


def _max_lags(series: JointSeries, asked: int | None) -> int:
    """The lags that were asked for, or the most that a criterion may choose."""
    width = len(series.names)
    # The VECM is the largest regression, and its residuals need a covariance matrix.
    possible = (series.length - 2 - 2 * width - panel.MIN_DOF) // (width + 1)
    if possible < (asked or 0):
        cause = f"{series.length} {periods.UNITS[series.frequency]} are too few for {width} series"
        remedy = f"Use --lags {possible} or fewer." if possible >= 0 else "Test fewer series, or widen the sample."
        raise InputError(f"{cause}{f' with {asked} lagged differences' * bool(asked)}.", remedy)
    most = min(_MAX_LAGS.get(series.frequency, 4), possible, series.length // (4 * width)) if asked is None else asked
    for lags in range(most, -1, -1):
        if not any(is_singular(johansen.vecm_table(levels, lags)) for levels in series.values):
            return lags
        if asked is not None:
            break
    remedy = "Leave out any series that is a lag, a difference or an average of another, or use fewer --lags."
    raise InputError("one series is an exact combination of the lags of the series.", remedy, "--series")


def _order(
    series: JointSeries,
    place: int,
    most: int,
    options: CointegrationOptions,
    rows: _ResultRows,
    generator: np.random.Generator,
) -> Order:
    """A series' order of integration. A regional one is judged by its mean, as CIPS misses a shared trend."""
    name, values = series.names[place], series.values[..., place]
    several = series.is_panel and bool(series.regional[place])
    parts = [*zip(series.regions, values, strict=True)] if series.regional[place] else [("", values[0])]
    mean = values.mean(axis=0)
    # Shares and relative prices have a constant mean, which can be neither tested nor added to a regression.
    has_mean = several and np.diff(mean).std() > 1e-6 * np.diff(values).std()
    orders = []
    for region, part in [*parts, (MEAN, mean)] if has_mean else parts:
        tests = unit_root_tests(part, options.lags)
        orders.append(tests.order)
        for test, outcome in tests.outcomes.items():
            rows.add(test, name, region, outcome, tests.lags.get(test))
    if not has_mean:
        return max(orders, key=orders.count)
    pairs = panel.with_average(values[..., None])
    if any(is_singular(np.diff(pair, axis=0)) for pair in pairs):
        return orders[-1]
    lags = max(choose_ardl_lags(pairs, most, options.criterion)) if options.lags is None else most
    rows.add("cips", name, PANEL, outcome := panel.cips(values[..., None], lags, options.reps, generator), lags)
    return Order.ONE if orders[-1] is Order.STATIONARY and outcome.p_value > SIGNIFICANCE else orders[-1]


def analyse(series: JointSeries, options: CointegrationOptions) -> CointegrationAnalysis:
    most, rows, generator = _max_lags(series, options.lags), _ResultRows(), np.random.default_rng(options.seed)
    values, width, together = series.values, len(series.names), ", ".join(series.names)
    orders = [_order(series, place, most, options, rows, generator) for place in range(width)]
    ardl_lags, lags = ArdlLags(most, most), most
    if options.lags is None:
        ardl_lags = choose_ardl_lags(values, most, options.criterion)
        lags = johansen.choose_vecm_lags(values, most, options.criterion)
    bounds, traces = [], []
    for region, levels in zip(series.regions, values, strict=True):
        if two_step := engle_granger(levels, options.lags):
            rows.add("engle_granger", together, region, *two_step)
        bounds.append(test := bounds_test(levels, ardl_lags, options.seed))
        rows.add("bounds_f", together, region, test.f, ardl_lags.own, critical_5_lower=test.f_lower.critical_5)
        rows.add("bounds_t", together, region, test.t, ardl_lags.own, critical_5_lower=test.t_lower.critical_5)
        fit, by_rank = johansen.reduced_rank(levels, lags), {}
        for name, statistics in (("trace", fit.trace), ("max_eigenvalue", fit.max_eigenvalue)):
            by_rank[name] = [johansen.asymptotic(s, width - r, trace=name == "trace") for r, s in enumerate(statistics)]
        if not series.is_panel:
            drawn = [johansen.bootstrap_trace(levels, lags, rank, options.reps, generator) for rank in range(width)]
            by_rank["trace_bootstrap"] = drawn
        traces.append(by_rank.get("trace_bootstrap", by_rank["trace"]))
        for name, outcomes in by_rank.items():
            for rank, outcome in enumerate(outcomes):
                rows.add(name, together, region, outcome, lags, rank=rank)
    westerlund, common_effects, whole = None, None, PANEL if series.is_panel else series.regions[0]
    drivers = drivers_matter(values, ardl_lags)
    rows.add("drivers_f", together, whole, drivers, ardl_lags.own)
    if series.is_panel:
        westerlund = panel.westerlund(values, ardl_lags, series.regional, options.reps, generator)
        rows.add("westerlund", together, PANEL, westerlund, ardl_lags.own)
        common_effects = panel.common_correlated_effects(values, ardl_lags, series.regional)
    feedback, nonstationary = False, [0, *(place for place in range(1, width) if orders[place] is not Order.STATIONARY)]
    if not series.is_panel and bounds[0].p_value <= SIGNIFICANCE and len(nonstationary) > 1:
        exogeneity = johansen.weak_exogeneity(values[0][:, nonstationary], lags)
        rows.add("weak_exogeneity", ", ".join(series.names[place] for place in nonstationary), whole, exogeneity, lags)
        feedback = exogeneity.p_value < STRONG
    tests_table = pd.DataFrame(rows.rows, columns=COLUMNS).astype({"rank": "Int64", "lags": "Int64"})
    evidence = Evidence(orders, bounds, drivers, traces, westerlund)
    long_runs = panel.long_runs(values, ardl_lags)
    return CointegrationAnalysis(
        series, options, tests_table, evidence, ardl_lags, lags, long_runs, common_effects, feedback
    )
