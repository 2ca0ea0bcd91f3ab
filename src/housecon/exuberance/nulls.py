"""Draws of the statistics when nothing is explosive. Each null pickles, so it can be sent to a worker."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from housecon.arrays import Array
from housecon.exuberance.autoregression import ChangeModel
from housecon.exuberance.recursion import integrate, recursive_adf

_SMALLEST_POOL = 20  # the fewest complete rows of residuals that `PanelSieve` will resample
_BURN_IN = 50


@dataclass(frozen=True)
class AdfDesign:
    """How one series is tested."""

    length: int
    lag: int
    min_window: int

    @property
    def first(self) -> int:
        """The position in the series at which the first window ends."""
        return self.min_window + self.lag

    @property
    def work(self) -> int:
        """The rough cost of testing one series, in units of one regression window at lag 1."""
        return self.length**2 * (self.lag + 2) ** 2 // 18


class NullProcess(ABC):
    @property
    @abstractmethod
    def work(self) -> int: ...

    @abstractmethod
    def draw(self, generator: Generator, count: int) -> tuple[Array, Array]:
        """BADF and BSADF, with a row for each draw and a column for each date."""


@dataclass(frozen=True, eq=False)
class _OneSeries(NullProcess):
    design: AdfDesign

    @property
    def work(self) -> int:
        return self.design.work

    @abstractmethod
    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array: ...

    def draw(self, generator: Generator, count: int) -> tuple[Array, Array]:
        design = self.design
        found = recursive_adf(self.paths(generator, (count, design.length)), design.lag, design.min_window)
        return found.badf, found.bsadf


@dataclass(frozen=True)
class RandomWalk(_OneSeries):
    """Monte Carlo: Gaussian steps, with no drift."""

    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array:
        return generator.standard_normal(shape).cumsum(axis=1)


@dataclass(frozen=True)
class CoinTosses(_OneSeries):
    """Steps of one, up or down: the null of the sign-based test."""

    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array:
        return generator.choice([-1.0, 1.0], shape).cumsum(axis=1)


@dataclass(frozen=True)
class CointegratingResiduals(_OneSeries):
    """Yusupova et al., Table 4: y = b x + u, with x a random walk and u = 0.75 u(-1) + e.

    The residuals of y on a constant and x depend on neither b nor the shocks' variances.
    """

    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array:
        shocks = generator.standard_normal((shape[0], shape[1] + _BURN_IN))
        u = np.diff(integrate(shocks, np.array([0.75])))[:, -shape[1] :]
        x = generator.standard_normal(shape).cumsum(axis=1)
        x -= x.mean(axis=1, keepdims=True)
        return np.asarray(u - x * ((x * u).sum(axis=1) / (x * x).sum(axis=1))[:, None])


@dataclass(frozen=True, eq=False)
class WildBootstrap(_OneSeries):
    """Harvey, Leybourne, Sollis and Taylor (2016): each change keeps its date, times a standard normal."""

    changes: Array

    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array:
        return np.cumsum(generator.standard_normal(shape) * np.append(0, self.changes), axis=1)


@dataclass(frozen=True, eq=False)
class CompositeBootstrap(_OneSeries):
    """Phillips and Shi (2020): resampled residuals, each times a standard normal, drive the changes' model."""

    model: ChangeModel

    def paths(self, generator: Generator, shape: tuple[int, int]) -> Array:
        shocks = generator.choice(self.model.residuals, shape) * generator.standard_normal(shape)
        return integrate(shocks, self.model.coefficients)


def panel_mean(sequences: Iterable[tuple[slice, Array]], shape: tuple[int, ...]) -> Array:
    """At each date (the last axis), the mean of the sequences that have a value. Each comes with its slice."""
    total, count = np.zeros((2, *shape))
    for dates, values in sequences:
        there = values == values
        np.add(total[..., dates], values, out=total[..., dates], where=there)
        count[..., dates] += there
    return np.asarray(total / np.where(count, count, np.nan))


@dataclass(frozen=True, eq=False)
class PanelSieve(NullProcess):
    """Every series' model of changes, driven by whole rows of residuals, so that cross-correlation survives.

    A date draws from the rows that are complete for the series alive at that date: in a balanced panel, all rows.
    If there are too few of those, it keeps its own row and draws a sign for it.
    """

    spans: Sequence[slice]
    designs: Sequence[AdfDesign]
    models: Sequence[ChangeModel]
    length: int

    @property
    def work(self) -> int:
        return sum(design.work for design in self.designs)

    def draw(self, generator: Generator, count: int) -> tuple[Array, Array]:
        low, high, dates = np.zeros(self.length, int), np.full(self.length, self.length), np.arange(self.length)
        starts = [span.stop - len(model.residuals) for span, model in zip(self.spans, self.models, strict=True)]
        for span, start in zip(self.spans, starts, strict=True):
            low[span], high[span] = np.maximum(low[span], start), np.minimum(high[span], span.stop)
        pooled = high - low >= _SMALLEST_POOL
        low, high = np.where(pooled, low, dates), np.where(pooled, high, dates + 1)
        rows = low + (generator.random((count, self.length)) * (high - low)).astype(int)
        signs = np.where(pooled, 1.0, generator.choice([-1.0, 1.0], rows.shape))

        def bsadf(span: slice, start: int, design: AdfDesign, model: ChangeModel) -> tuple[slice, Array]:
            residuals = np.zeros(self.length)
            residuals[start : span.stop] = model.residuals
            sums = np.append(0, residuals.cumsum())
            drift = pooled * (sums[high] - sums[low]) / (high - low)
            shocks = residuals.take(rows[:, span])
            shocks -= drift[span]
            shocks *= signs[:, span]
            return span, recursive_adf(integrate(shocks, model.coefficients), design.lag, design.min_window).bsadf

        mean = panel_mean(map(bsadf, self.spans, starts, self.designs, self.models), rows.shape)
        return np.full_like(mean, np.nan), mean
