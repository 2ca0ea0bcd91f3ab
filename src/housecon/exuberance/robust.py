"""The sign-based test: GSADF of a series' cumulated signs, against that of tosses of a coin."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from housecon.arrays import Array
from housecon.exuberance import critical
from housecon.exuberance.nulls import AdfDesign, CoinTosses
from housecon.exuberance.options import ExuberanceOptions
from housecon.exuberance.recursion import recursive_adf
from housecon.exuberance.series import PriceSeries
from housecon.exuberance.signs import lead_in, signs

Direction: TypeAlias = Literal["", "rising", "falling", "mixed"]
"""The direction is "mixed" if the signs and the series disagree, as when a rise or a fall has only slowed."""

_MOST_TIES = 0.5
"""The largest share of signs that may be ties. Ties are broken at random."""


@dataclass(frozen=True, eq=False)
class CumulatedSigns:
    series: PriceSeries
    design: AdfDesign
    """The design of the test on the cumulated signs, which end at the same date as the series."""
    path: Array
    ties: int
    """The number of signs that were ties, and were drawn at random."""


@dataclass(frozen=True, eq=False)
class SignResult:
    signs: CumulatedSigns
    bsadf: Array
    distribution: critical.Distribution
    significance: float

    @property
    def positions(self) -> Array:
        return np.asarray(self.signs.series.span.stop + np.arange(-len(self.bsadf), 0))

    @property
    def statistics(self) -> dict[str, float]:
        """GSADF, and BSADF at the last date."""
        return {"gsadf": float(np.fmax.reduce(self.bsadf)), "bsadf": float(self.bsadf[-1])}

    def p_value(self, statistic: str) -> float:
        # A draw can equal the statistic exactly, so the statistic is rounded to single precision as the draws are.
        return self.distribution.p_value(statistic, float(np.float32(self.statistics[statistic])))

    def rejects(self, statistic: str) -> bool:
        return self.p_value(statistic) <= self.significance

    @property
    def direction(self) -> Direction:
        """The direction over the last half of a minimum window. Empty unless the test rejects at the last date."""
        if not self.rejects("bsadf"):
            return ""
        before = -1 - self.signs.design.min_window // 2
        moves = [values[-1] - values[before] for values in (self.signs.path, self.signs.series.levels)]
        return "rising" if min(moves) > 0 else "falling" if max(moves) < 0 else "mixed"

    @property
    def exuberant_now(self) -> bool:
        return self.direction == "rising"


def cumulate(series: PriceSeries, design: AdfDesign, seed: int) -> CumulatedSigns | None:
    """Cumulate a series' signs. None if it is too short, most signs are ties, or they are constant or alternate."""
    if design.length - lead_in(design.lag) < design.min_window:
        return None
    found = signs(series.levels, design.lag)
    if (ties := found == 0).mean() > _MOST_TIES:
        return None
    found[ties] = np.random.default_rng(seed).choice([-1.0, 1.0], ties.sum())
    if np.count_nonzero(np.diff(found)) in (0, len(found) - 1):
        return None
    path = np.append(0.0, found.cumsum())
    return CumulatedSigns(series, AdfDesign(len(path), 0, design.min_window), path, int(ties.sum()))


def sign_tests(
    tested: Sequence[tuple[PriceSeries, AdfDesign]], options: ExuberanceOptions, executor: Executor | None
) -> list[SignResult]:
    """The sign-based test of each series that allows it. It assumes a unit root, so is not run under cointegration."""
    if not options.reps or options.critical == "cointegration":
        return []
    usable = [one for series, design in tested if (one := cumulate(series, design, options.seed))]
    rule = critical.DatingRule("pointwise", options.significance, min_duration=1, span=1)
    wanted = [(CoinTosses(one.design), rule) for one in usable]
    found = critical.distributions(wanted, options.reps, options.seed, executor, "Sign-based critical values")
    return [
        SignResult(one, recursive_adf(one.path[None], 0, one.design.min_window).bsadf[0], null, options.significance)
        for one, null in zip(usable, found, strict=True)
    ]
