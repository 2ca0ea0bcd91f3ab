"""Critical values, p-values and dating thresholds, from draws that depend on the seed alone."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from math import nan
from typing import Literal, TypeAlias

import numpy as np

from housecon.arrays import Array
from housecon.exuberance.nulls import NullProcess
from housecon.parallel import map_batches

STATISTICS = ("adf", "sadf", "gsadf")
Threshold: TypeAlias = Literal["sadf", "pointwise", "span"]

_BATCH_WORK = 10**7  # the target cost of one batch of draws, in the units of `AdfDesign.work`
_MANY_NULLS = 32
"""With this many nulls or more, each is one task, so that a worker sends back its summary and not its draws."""
_DATES_AT_ONCE = 512


def statistics(badf: Array, bsadf: Array) -> dict[str, Array]:
    """ADF, SADF and GSADF from sequences along the last axis."""
    return {"adf": badf[..., -1], "sadf": np.fmax.reduce(badf, axis=-1), "gsadf": np.fmax.reduce(bsadf, axis=-1)}


@dataclass(frozen=True)
class DatingRule:
    """How BSADF is turned into episodes."""

    threshold: Threshold
    significance: float
    min_duration: int
    span: int
    """The number of dates over which a ``span`` threshold limits the chance of a false alarm to ``significance``."""


@dataclass(frozen=True, eq=False)
class Distribution:
    draws: Mapping[str, Array]
    """The simulated values of each statistic, and of BSADF at the last date, without the undefined ones."""
    threshold: Array
    false_alarms: float
    """The share of draws in which the rule finds at least one episode."""

    def critical_value(self, statistic: str, quantile: float) -> float:
        draws = self.draws[statistic]
        return float(np.quantile(draws, quantile)) if len(draws) else nan

    def p_value(self, statistic: str, value: float) -> float:
        """The right-tailed p-value. The observed value counts as one of the draws, so it is never zero."""
        draws = self.draws[statistic]
        return float((1 + (draws >= value).sum()) / (1 + len(draws))) if len(draws) and value == value else nan


def distributions(
    wanted: Iterable[tuple[NullProcess, DatingRule]], reps: int, seed: int, executor: Executor | None, progress: str
) -> list[Distribution]:
    """The distribution under each null. Equal nulls are drawn once."""
    wanted = list(wanted)
    distinct = list(dict.fromkeys(wanted))
    if len(distinct) >= _MANY_NULLS:
        found = map_batches(partial(_distribution, reps, seed), distinct, executor=executor, progress=progress)
    else:
        found = [
            _summary(
                map_batches(partial(_draw, null, seed), _batches(null, reps), executor=executor, progress=progress),
                rule,
            )
            for null, rule in distinct
        ]
    by_key = dict(zip(distinct, found, strict=True))
    return [by_key[key] for key in wanted]


def _batches(null: NullProcess, reps: int) -> list[range]:
    size = min(max(_BATCH_WORK // null.work, 4), 250)
    return [range(first, min(first + size, reps)) for first in range(0, max(reps, 1), size)]


def _draw(null: NullProcess, seed: int, batch: range) -> Array:
    # Single precision halves what is kept, and its rounding is far below the sampling error.
    return np.array(null.draw(np.random.default_rng([seed, batch.start]), len(batch)), dtype=np.float32)


def _distribution(reps: int, seed: int, wanted: tuple[NullProcess, DatingRule]) -> Distribution:
    return _summary([_draw(wanted[0], seed, batch) for batch in _batches(wanted[0], reps)], wanted[1])


def _summary(batches: Sequence[Array], rule: DatingRule) -> Distribution:
    badf, bsadf = np.concatenate(batches, axis=1)
    drawn = {**statistics(badf, bsadf), "bsadf": bsadf[:, -1]}
    draws = {name: values[values == values].astype(float) for name, values in drawn.items()}
    if not len(bsadf):
        return Distribution(draws, np.full(bsadf.shape[1], nan), nan)
    if rule.threshold == "sadf":
        compared = np.fmax.accumulate(badf, axis=1, out=badf)
    else:
        compared = _largest_in_span(bsadf, rule.span) if rule.threshold == "span" else bsadf
    threshold = _quantiles(compared, 1 - rule.significance)
    above = bsadf > threshold
    lasting = above[:, rule.min_duration - 1 :].copy()
    for earlier in range(min(rule.min_duration - 1, above.shape[1])):
        lasting &= above[:, earlier : earlier + lasting.shape[1]]
    return Distribution(draws, threshold, float(lasting.any(axis=1).mean()))


def _largest_in_span(bsadf: Array, span: int) -> Array:
    """The largest BSADF in each span of dates from the first window on. A short last span is extended backwards."""
    largest, length = np.full_like(bsadf, nan), bsadf.shape[1]
    for first in range(int(np.argmax((bsadf == bsadf).any(axis=0))), length, span):
        dates = slice(max(min(first, length - span), 0), first + span)
        largest[:, first : first + span] = np.fmax.reduce(bsadf[:, dates], axis=1, keepdims=True)
    return largest


def _quantiles(draws: Array, quantile: float) -> Array:
    """The quantile at each date, ignoring the draws that are NaN there."""
    found = np.full(draws.shape[1], nan)
    for first in range(0, len(found), _DATES_AT_ONCE):
        part = np.sort(draws[:, first : first + _DATES_AT_ONCE].T, axis=1).astype(float)  # NaN goes last
        last = np.maximum((part == part).sum(axis=1) - 1, 0)
        below, dates = (last * quantile).astype(int), np.arange(len(part))
        low, high = part[dates, below], part[dates, np.minimum(below + 1, last)]
        found[first + dates] = low + (high - low) * (last * quantile - below)
    return found
