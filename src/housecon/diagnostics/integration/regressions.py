"""The regressions that the tests share. Arrays end in periods by series, and any axes before those are a batch."""

from collections.abc import Callable, Iterable
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from housecon.arrays import Array
from housecon.estimators.least_squares import triangle

Criterion: TypeAlias = Literal["aic", "bic"]
L = TypeVar("L")


def changes(levels: Array, lags: Iterable[int], start: int) -> list[Array]:
    """The differences at each of these lags, for the periods from ``start`` on."""
    differences = np.diff(levels, axis=-2)
    return [differences[..., start - 1 - lag : differences.shape[-2] - lag, :] for lag in lags]


def last_levels(levels: Array, start: int) -> Array:
    return levels[..., start - 1 : -1, :]


def centred(columns: Iterable[Array]) -> Array:
    """The columns side by side, less their means. This is equivalent to including a constant."""
    table = np.concatenate(list(columns), axis=-1)
    return np.asarray(table - table.mean(axis=-2, keepdims=True))


def best_lags(candidates: Iterable[L], table: Callable[[L], Array], outcomes: int, criterion: Criterion) -> L:
    """The candidate with the least criterion, summed over regions.

    Each ``table`` must cover the same periods, so that the criteria are comparable. Its outcomes are its last columns.
    """

    def score(candidate: L) -> float:
        rows, width = (columns := table(candidate)).shape[-2:]
        diagonal = np.diagonal(triangle(columns), axis1=-2, axis2=-1)[..., -outcomes:]
        penalty = (2 if criterion == "aic" else np.log(rows)) * outcomes * (width - outcomes)
        return float(np.sum(rows * np.log(diagonal**2).sum(axis=-1) + penalty))

    return min(candidates, key=score)
