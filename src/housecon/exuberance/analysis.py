"""The whole test: each series and their panel, with critical values and episodes."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from math import floor, sqrt

import numpy as np

from housecon.arrays import Array
from housecon.data import periods
from housecon.errors import InputError, listing, located
from housecon.exuberance import critical, dating, nulls
from housecon.exuberance.autoregression import choose_lag, fit_changes
from housecon.exuberance.nulls import AdfDesign
from housecon.exuberance.options import ExuberanceOptions
from housecon.exuberance.recursion import RecursiveAdf, recursive_adf
from housecon.exuberance.robust import SignResult, sign_tests
from housecon.exuberance.series import PANEL, PriceSeries, SelectedSeries
from housecon.findings import Finding


@dataclass(frozen=True, eq=False)
class SeriesStatistics:
    """One series with its statistics, before they are judged."""

    series: PriceSeries
    design: AdfDesign
    recursion: RecursiveAdf


@dataclass(frozen=True, eq=False)
class SeriesResult:
    """The test results of one series, or of the panel."""

    name: str
    caption: str
    first: int
    """The position in `SelectedSeries.calendar` at which the sequences begin."""
    design: AdfDesign | None
    badf: Array
    bsadf: Array
    distribution: critical.Distribution
    rule: critical.DatingRule
    spells: Sequence[dating.Episode]
    """Every run of dates above the threshold, including runs too short to count as episodes."""

    @property
    def statistics(self) -> Mapping[str, float]:
        return {name: float(value) for name, value in critical.statistics(self.badf, self.bsadf).items()}

    @property
    def positions(self) -> Array:
        return self.first + np.arange(len(self.bsadf))

    @property
    def episodes(self) -> list[dating.Episode]:
        return [spell for spell in self.spells if spell.length >= self.rule.min_duration]

    @property
    def rejects(self) -> bool:
        return self.distribution.p_value("gsadf", self.statistics["gsadf"]) <= self.rule.significance


@dataclass(frozen=True, eq=False)
class ExuberanceAnalysis:
    selection: SelectedSeries
    options: ExuberanceOptions
    measured: Sequence[SeriesStatistics]
    series: Sequence[SeriesResult]
    panel: SeriesResult | None
    findings: Sequence[Finding]
    robust: Sequence[SignResult] = ()

    @property
    def series_and_panel(self) -> list[SeriesResult]:
        return [*self.series, *filter(None, [self.panel])]


def default_window(length: int) -> int:
    """The default minimum window: Phillips, Shi and Yu's (2015) rule, T (0.01 + 1.8 / sqrt(T))."""
    return floor((length + 180 * sqrt(length)) / 100)  # this form has no rounding error when T is a square


def default_max_lag(length: int, window: int) -> int:
    """The longest lag that a criterion may choose: eight, or fewer if the window or the sample is short."""
    return max(min(8, window // 3, window - 3, length - window - 1), 0)


def measure(series: PriceSeries, selection: SelectedSeries, options: ExuberanceOptions) -> SeriesStatistics:
    levels, length = series.levels, len(series.levels)
    if len(gaps := series.first + np.flatnonzero(~np.isfinite(levels))):
        dates = listing(map(selection.label, gaps.tolist()), 4)
        raise InputError(
            f"there is a gap: no value in {dates}. The test needs an unbroken series.",
            "Supply what is missing, or use --sample to keep to one side of the gap.",
        )
    window = options.min_window or default_window(length)
    max_order = options.lag if isinstance(options.lag, int) else options.max_lag
    if max_order is None:
        max_order = default_max_lag(length, window)
    if length < (needed := max(window, max_order + 3) + max_order + 1):
        raise InputError(
            f"the sample is too short: {length} observations ({selection.label(series.first)} to "
            f"{selection.label(series.span.stop - 1)}), where one window at lag {max_order} needs {needed}.",
            "Use a longer sample, a smaller --min-window or fewer lags.",
        )
    if window < max_order + 3:
        cause = f"a window of {window} rows is too short for the {max_order + 2} coefficients of lag {max_order}."
        raise InputError(cause, f"Use fewer lags, or a --min-window well above {max_order + 2}.")
    if np.ptp(levels) == 0:
        raise InputError(f"the series is constant ({levels[0]:g}), so it has no test statistic.", "Leave it out.")
    lag = options.lag if isinstance(options.lag, int) else choose_lag(levels, options.lag, max_order)
    recursion = recursive_adf(levels[None], lag, window)
    if np.isnan(recursion.bsadf).all():
        cause = f"at lag {lag} the series follows an exact rule, such as a straight line, so it has no test statistic."
        raise InputError(cause, "Leave it out.")
    return SeriesStatistics(series, AdfDesign(length, lag, window), recursion)


def analyse(
    selection: SelectedSeries, options: ExuberanceOptions, executor: Executor | None, progress: str = ""
) -> ExuberanceAnalysis:
    measured, findings = [], []
    for series in selection.series:
        try:
            with located(series.name):
                measured.append(measure(series, selection, options))
        except InputError as error:
            if not options.skip_untestable or (not measured and series is selection.series[-1]):
                others = len(selection.series) > 1 and not options.skip_untestable
                error.remedy += " With --skip-untestable the other series are tested." * others
                raise
            findings.append(Finding(f"{series.caption} is not tested: {error.cause}"))
    span = options.span or 2 * periods.PER_YEAR.get(selection.frequency, 4)
    kind: critical.Threshold = "span" if options.critical == "phillips-shi" else options.threshold or "sadf"
    rule = critical.DatingRule(kind, options.significance, options.min_duration, span)
    wanted = [(_null(one, options), rule) for one in measured]
    found = critical.distributions(wanted, options.reps, options.seed, executor, f"{progress}Critical values")
    tested = []
    for one, distribution in zip(measured, found, strict=True):
        series, badf, bsadf = one.series, one.recursion.badf[0], one.recursion.bsadf[0]
        spells = dating.episodes(bsadf, distribution.threshold, series.first, [series], one.design.lag)
        tested.append(
            SeriesResult(series.name, series.caption, series.first, one.design, badf, bsadf, distribution, rule, spells)
        )
    panel = _panel(measured, options, rule, executor, progress) if len(measured) > 1 else None
    return ExuberanceAnalysis(selection, options, measured, tested, panel, findings)


def with_sign_tests(analysis: ExuberanceAnalysis, executor: Executor | None) -> ExuberanceAnalysis:
    tested = [(one.series, one.design) for one in analysis.measured]
    return replace(analysis, robust=sign_tests(tested, analysis.options, executor))


def _null(one: SeriesStatistics, options: ExuberanceOptions) -> nulls.NullProcess:
    match options.critical:
        case "wild":
            return nulls.WildBootstrap(one.design, np.diff(one.series.levels))
        case "phillips-shi":
            return nulls.CompositeBootstrap(one.design, fit_changes(one.series.levels, one.design.lag))
        case "cointegration":
            return nulls.CointegratingResiduals(one.design)
    return nulls.RandomWalk(one.design)


def _panel(
    measured: Sequence[SeriesStatistics],
    options: ExuberanceOptions,
    rule: critical.DatingRule,
    executor: Executor | None,
    progress: str,
) -> SeriesResult:
    members = [one.series for one in measured]
    spans, length = [series.span for series in members], max(series.span.stop for series in members)
    bsadf = nulls.panel_mean(((one.series.span, one.recursion.bsadf[0]) for one in measured), (length,))
    models = [fit_changes(one.series.levels, one.design.lag) for one in measured]
    null = nulls.PanelSieve(spans, [one.design for one in measured], models, length)
    if rule.threshold == "sadf":  # a panel has no SADF, and the paper dates it by the quantiles of its BSADF
        rule = replace(rule, threshold="pointwise")
    label = f"{progress}Panel bootstrap"
    (found,) = critical.distributions([(null, rule)], options.reps, options.seed, executor, label)
    spells = dating.episodes(bsadf, found.threshold, 0, members)
    return SeriesResult(PANEL, "Panel", 0, None, np.full(length, np.nan), bsadf, found, rule, spells)
