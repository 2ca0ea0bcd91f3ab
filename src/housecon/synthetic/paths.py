"""The paths of the made-up series that drive the equations."""

from collections.abc import Mapping

import numpy as np

from housecon.arrays import Array


def trend_with_noise(
    random: np.random.Generator,
    years: Array,
    knots: Mapping[float, float],
    noise: float,
    columns: int = 1,
    memory: float = 0.9,
) -> Array:
    """Straight lines between the knots' years and values, plus autoregressive noise that differs by column."""
    shocks = random.normal(0, noise, (len(years), columns))
    for t in range(1, len(years)):
        shocks[t] += memory * shocks[t - 1]
    return np.asarray(np.interp(years, list(knots), list(knots.values()))[:, None] + shocks)


def lag(values: Array, periods: int = 1) -> Array:
    """Lag along the first axis, repeating the first value to fill the start."""
    return np.concatenate([np.repeat(values[:1], periods, axis=0), values[:-periods]])
