"""How many times a series must be differenced, by ADF and KPSS together, with Zivot and Andrews's test beside them."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum

import numpy as np

from housecon.arrays import Array
from housecon.diagnostics.integration.bootstrap import TestResult
from housecon.diagnostics.unit_roots import adf, adf_columns
from housecon.findings import SIGNIFICANCE

STRONG = 0.01
"""The level of a test that decides alone, or that is a second chance to reject."""
SHORT_SAMPLE = 50
_POWERFUL_SAMPLE = 100
"""With this many periods, a unit root in the differences that ADF cannot reject is believed."""


class Order(Enum):
    STATIONARY = "I(0)"
    TREND_STATIONARY = "I(0) about a trend"
    ONE = "I(1)"
    UNCLEAR = "I(1) or I(2)"
    TWO = "I(2)"


@dataclass(frozen=True, eq=False)
class UnitRootTests:
    outcomes: dict[str, TestResult]
    """The results by the test's name. A test for which the series is too short is left out."""
    lags: dict[str, int]
    length: int

    def rejects(self, test: str, level: float = SIGNIFICANCE) -> bool:
        if (outcome := self.outcomes.get(test)) is None:
            return False
        if test.startswith("adf") and outcome.statistic > outcome.critical_5:
            return False  # The critical value allows for the sample's size, and the p-value does not.
        return outcome.p_value < level

    @property
    def order(self) -> Order:
        """The order of integration, testing the differences before the levels, as Dickey and Pantula (1987) advise.

        A series is stationary if ADF says so and KPSS agrees, or if ADF says so at 1% in a sample that is not short.
        With a trend ADF has a second chance to reject, so there it must always be at 1%.
        """
        if not self.rejects("adf_difference"):
            believed = self.length >= _POWERFUL_SAMPLE or self.rejects("kpss_difference")
            return Order.TWO if believed and "adf_difference" in self.outcomes else Order.UNCLEAR
        for suffix, level, order in (("", SIGNIFICANCE, Order.STATIONARY), ("_trend", STRONG, Order.TREND_STATIONARY)):
            overwhelming = self.rejects(f"adf{suffix}", STRONG) and self.length >= SHORT_SAMPLE
            if overwhelming or (self.rejects(f"adf{suffix}", level) and not self.rejects(f"kpss{suffix}")):
                return order
        return Order.ONE


def unit_root_tests(values: Array, lags: int | None) -> UnitRootTests:
    from arch.unitroot import KPSS, ZivotAndrews
    from arch.utility.exceptions import InfeasibleTestException

    values = (values - values.mean()) / values.std()
    outcomes, used = {}, {}
    for suffix, series, trend in (("", values, "c"), ("_trend", values, "ct"), ("_difference", np.diff(values), "c")):
        if test := adf(series, trend, lags):
            *_, critical, p_value, _ = adf_columns(test, trend)
            outcomes[f"adf{suffix}"], used[f"adf{suffix}"] = TestResult(test.statistic, p_value, critical), test.lags
        try:
            statistic = (kpss := KPSS(series, trend=trend)).stat
        except InfeasibleTestException:  # The automatic bandwidth can exceed the sample if a series is very noisy.
            statistic = (kpss := KPSS(series, lags=int(4 * (len(series) / 100) ** 0.25), trend=trend)).stat
        outcomes[f"kpss{suffix}"] = TestResult(statistic, kpss.pvalue, kpss.critical_values["5%"])
    if "adf_trend" in used:
        with suppress(InfeasibleTestException, np.linalg.LinAlgError), np.errstate(all="ignore"):
            broken = ZivotAndrews(values, lags=used["adf_trend"], trend="c")
            if np.isfinite(broken.stat):
                outcomes["zivot_andrews"] = TestResult(broken.stat, broken.pvalue, broken.critical_values["5%"])
                used["zivot_andrews"] = used["adf_trend"]
    return UnitRootTests(outcomes, used, len(values))


def engle_granger(levels: Array, lags: int | None) -> tuple[TestResult, int] | None:
    """ADF on the residual of the first series on the others and a constant, with the lags that it used."""
    scaled = (levels - levels.mean(axis=0)) / levels.std(axis=0)
    residual = scaled[:, 0] - scaled[:, 1:] @ np.linalg.lstsq(scaled[:, 1:], scaled[:, 0])[0]
    if (test := adf(residual, "n", lags)) is None:
        return None
    *_, critical, p_value, _ = adf_columns(test, "c", levels.shape[1] - 1)
    return TestResult(test.statistic, p_value, critical), test.lags
