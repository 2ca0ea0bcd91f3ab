"""Fitted probabilities against outcomes, in groups large enough to show no respondent."""

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.data import periods
from housecon.discrete import binormal
from housecon.discrete.likelihood import LikelihoodPoint
from housecon.discrete.probabilities import cdf, uses_outcome
from housecon.discrete.sample import Sample

SMALLEST_GROUP = 10


def fitted(point: LikelihoodPoint) -> list[Array]:
    """Each outcome's fitted probability. The second is conditional on the first if that selects or enters it."""
    sample, model = point.indices.sample, point.indices.sample.binding.model
    found = [cdf(model, index[seen]) for index, seen in zip(point.values, sample.seen, strict=True)]
    seen = sample.seen[-1]
    if len(found) == 2 and (not seen.all() or uses_outcome(sample.equations[1], sample.equations[0])):
        sign, (a, b) = 2 * sample.outcomes[0][seen] - 1, (index[seen] for index in point.values)
        joint = binormal.log_cdf(sign * a, b, sign * np.tanh(point.athrho))
        found[1] = np.exp(np.minimum(joint - special.log_ndtr(sign * a), 0))
    return found


def _deciles(probabilities: Array, weights: Array) -> Array:
    """Each row's weighted decile. Equal probabilities stay together, and a small group joins its neighbour."""
    _, member = np.unique(probabilities, return_inverse=True)
    mass = np.bincount(member, weights)
    tenth = np.minimum((10 * (np.cumsum(mass) - mass / 2) / mass.sum()).astype(int), 9)[member]
    labels, group, size = np.zeros(10, dtype=int), 0, 0
    for index, count in enumerate(np.bincount(tenth, minlength=10)):
        labels[index], size = group, size + count
        if size >= SMALLEST_GROUP:
            group, size = group + 1, 0
    return np.asarray(np.minimum(labels, max(group - 1, 0))[tenth])


def by_decile(sample: Sample, probabilities: list[Array]) -> pd.DataFrame:
    parts = []
    for equation, seen, outcome, probability in zip(
        sample.equations, sample.seen, sample.outcomes, probabilities, strict=True
    ):
        weights = sample.weights[seen]
        group = _deciles(probability, weights)
        total = np.bincount(group, weights)
        table = {
            "equation": equation.name,
            "decile": np.arange(len(total)) + 1,
            "rows": np.bincount(group),
            "fitted": np.bincount(group, weights * probability) / total,
            "actual": np.bincount(group, weights * outcome[seen]) / total,
        }
        parts.append(pd.DataFrame(table))
    return pd.concat(parts, ignore_index=True)


def as_residuals(table: pd.DataFrame) -> pd.DataFrame:
    """The table in the layout of ``residuals.csv``, which is the same for every method."""
    columns = ["period", "region", "equation", "actual", "fitted", "residual"]
    return pd.DataFrame({"period": "", "region": "", **table, "residual": table["actual"] - table["fitted"]})[columns]


def by_row(sample: Sample, probabilities: list[Array]) -> pd.DataFrame:
    """Each row's own residual. For records, ``period`` counts the rows of the data."""
    grid, parts = sample.rows.grid, []
    for equation, seen, outcome, probability in zip(
        sample.equations, sample.seen, sample.outcomes, probabilities, strict=True
    ):
        when, where = np.argwhere(sample.rows.cells)[seen].T
        place = {"period": periods.labels(grid.first + when, grid.frequency), "region": np.array(grid.regions)[where]}
        parts.append(pd.DataFrame({**place, "equation": equation.name, "actual": outcome[seen], "fitted": probability}))
    return as_residuals(pd.concat(parts, ignore_index=True))
