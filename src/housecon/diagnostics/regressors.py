"""Which regressors of a relation in levels count towards the critical values of a cointegration test."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.estimators.least_squares import basis
from housecon.language import nodes
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD, REGION

TRENDS = ("n", "c", "ct", "ctt")
"""MacKinnon's cases: nothing, a constant, a linear trend too, and a squared trend too."""
_SHIFT_AUTOCORRELATION = 0.8
"""A dummy with more first-order autocorrelation than this is a level shift. A four-period dummy has 0.75."""


@dataclass(frozen=True)
class Regressors:
    trend: str
    stochastic: int
    shifts: int
    """The number of lasting deterministic terms that MacKinnon's tables lack, such as a step or a broken trend."""


def classify(columns: Array, expressions: Sequence[Node], time: Array) -> Regressors:
    """Classify ``columns``, the values of ``expressions`` at the periods ``time``, as trends, series or shifts.

    Seasonals and brief dummies leave the limiting distribution alone. A column of the data is deterministic too if
    it is a dummy or a polynomial in time.
    """
    if not len(time):
        return Regressors("n", 0, 0)
    powers = ((time - time.mean()) / max(np.ptp(time), 1))[:, None] ** np.arange(3)
    polynomials = [basis(powers[:, : degree + 1]) for degree in range(3)]
    terms, stochastic, dummies = int(_spans(basis(columns), powers[:, 0])), [], []
    for column, expression in zip(columns.T, expressions, strict=True):
        series = {name for name, _ in nodes.leaves([expression], "variable")} - {PERIOD, REGION}
        degree = next((degree for degree, span in enumerate(polynomials) if _spans(span, column)), None)
        if degree is not None:
            terms = max(terms, (degree + 1) * bool(column.any()))
        elif series and len(np.unique(column)) > 3:
            stochastic.append(column)
        else:
            dummies.append(column)
    if dummies and _spans(basis(np.column_stack([powers[:, 0], *dummies])), powers[:, 1]):
        terms = max(terms, 2)  # a trend in pieces
    trend = polynomials[max(terms - 1, 0)]
    detrended = [column - trend @ (trend.T @ column) for column in dummies]
    shifts = sum(bool(z[1:] @ z[:-1] > _SHIFT_AUTOCORRELATION * (z @ z)) for z in detrended)
    return Regressors(TRENDS[terms], basis(np.column_stack(stochastic)).shape[1] if stochastic else 0, shifts)


def _spans(span: Array, column: Array) -> bool:
    return bool(np.linalg.norm(column - span @ (span.T @ column)) <= 1e-9 * np.linalg.norm(column))
