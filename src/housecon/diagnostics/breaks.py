"""Andrews's (1993) sup-Wald test for one break at an unknown date.

Its critical values are simulated with the regressors held as they are (Hansen, 2000). Andrews's tables assume a long
sample of stationary regressors, and housing equations have short samples, trends and dummies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.diagnostics.specification import INSTRUMENTED, TOO_FEW
from housecon.diagnostics.stacked import StackedRegression
from housecon.diagnostics.systems import SYSTEM
from housecon.diagnostics.tails import Robustness
from housecon.estimators.least_squares import basis, presence
from housecon.estimators.regression import Regression
from housecon.findings import SIGNIFICANCE, Diagnostic

TRIM = 0.15
"""The share of the periods at each end in which no break is sought."""
DRAWS = 1999
COLUMNS = ["equation", "date", "statistic", "critical_5", "p_value", "coefficients"]
_MAX_CELLS = 100_000
"""The limit on periods times coefficients, over all equations. The work is that number times `DRAWS`."""
_DATES_AT_ONCE = 8


@dataclass(frozen=True)
class SupWald:
    statistic: float
    position: int
    """The position in the sample of the first period after the break."""
    critical_5: float
    p_value: float
    count: int
    """The number of coefficients that may break at that date."""


@dataclass(frozen=True, eq=False)
class _Candidates:
    """The dates that are tried. At each, the statistic's numerator is the squared length of ``whitening`` times the
    sum of the earlier scores of the coefficients that may break, less ``partialling`` times the sum of all scores.
    """

    dates: Array
    whitening: Array
    partialling: Array
    dof: Array

    def wald(self, scores: Array, squares: Array, multipliers: Array) -> Array:
        """The Wald statistic by date and draw. A draw multiplies each period's errors by one of ``multipliers``.

        Taking a few dates in one matrix product is several times faster than a cumulative sum for every draw.
        """
        kind, count, first = multipliers.dtype, self.whitening.shape[1], self.dates[0]
        scores, squares = scores.astype(kind), squares.astype(kind)
        whole, earlier = scores.T @ multipliers, scores[:first, :count].T @ multipliers[:first]
        explained = np.empty((len(self.dates), multipliers.shape[1]), kind)
        for start in range(0, len(self.dates), _DATES_AT_ONCE):
            part = slice(start, min(start + _DATES_AT_ONCE, len(self.dates)))
            own, drawn = scores[first:, :count][part].T, multipliers[first:][part]
            within = self.whitening[part] @ own * np.tri(len(drawn), k=-1)[:, None, :]
            loadings = np.concatenate([self.whitening[part], within, -self.partialling[part]], axis=2, dtype=kind)
            added = (np.concatenate(loadings) @ np.vstack([earlier, drawn, whole])).reshape(len(drawn), count, -1)
            explained[part], earlier = np.einsum("dqb,dqb->db", added, added), earlier + own @ drawn
        total = squares @ multipliers**2 - (whole**2).sum(axis=0)
        return np.asarray(self.dof.astype(kind)[:, None] * explained / np.maximum(total - explained, 1e-14 * total))


@lru_cache(maxsize=2)
def _normal_draws(length: int) -> Array:
    """Standard normal draws from a fixed seed, so that a result can be reproduced."""
    return np.random.default_rng(1993).standard_normal((length, DRAWS), dtype=np.float32)


def sup_wald(design: Array, errors: Array, count: int, observations: int, *, wild: bool) -> SupWald | None:
    """The test of a break in the first ``count`` coefficients, or None if the sample is too short for one.

    ``design`` is periods by equations by orthonormal columns, and ``errors`` periods by equations. With ``wild`` a
    draw gives each period's residuals one random sign, which keeps their sizes and their correlations. Otherwise
    there is one equation, and a draw is normal.
    """
    length, equations, width = design.shape
    least = max(int(TRIM * length), count // equations + 1)
    dates, dof = np.arange(least, length - least + 1), observations - width
    if not len(dates) or dof - count < 2:
        return None
    errors = errors - design @ np.einsum("tek,te->k", design, errors)
    errors = errors / np.linalg.norm(errors)
    before = np.cumsum(design[..., :count].transpose(0, 2, 1) @ design, axis=0)[dates - 1]
    # The cross-products of each date's break regressors, net of the others. A dummy can make them singular.
    values, vectors = np.linalg.eigh(before[..., :count] - before @ before.transpose(0, 2, 1))
    kept = values > 1e-10
    if not kept.any():
        return None
    whitening = (vectors / np.sqrt(np.where(kept, values, np.inf))[:, None, :]).transpose(0, 2, 1)
    ranks, scores, squares = kept.sum(axis=1), np.einsum("tek,te->tk", design, errors), (errors**2).sum(axis=1)
    candidates, draws = _Candidates(dates, whitening, whitening @ before, dof - ranks), _normal_draws(length)
    path = candidates.wald(scores, squares, np.ones((length, 1)))[:, 0]
    if wild:
        restored = _hc2_residuals(design, errors)
        scores, squares = np.einsum("tek,te->tk", design, restored), (restored**2).sum(axis=1)
        null = candidates.wald(scores, squares, np.sign(draws)).max(axis=0)
    else:
        null = candidates.wald(design[:, 0], np.ones(length), draws).max(axis=0)
    best = int(np.argmax(path))
    critical, p_value = _critical_and_p_value(float(path[best]), null, dof - count)
    return SupWald(float(path[best]), int(dates[best]), critical, p_value, int(ranks[best]))


def _hc2_residuals(design: Array, errors: Array) -> Array:
    """Each period's residuals, rescaled to undo the loss of variance from fitting, as in HC2."""
    directions, singular, _ = np.linalg.svd(design, full_matrices=False)
    left = 1 - singular**2
    gains = np.where(left > 1e-8, left, 1.0) ** -0.5 - 1
    return np.asarray(errors + np.einsum("ted,td->te", directions, gains * np.einsum("ted,te->td", directions, errors)))


def _critical_and_p_value(statistic: float, null: Array, dof: int) -> tuple[float, float]:
    """The 5% critical value and the p-value.

    Beyond the critical value there are too few draws to count. The likelihood ratio's tail is close to exponential,
    so an exponential is fitted to those draws. This errs towards a p-value that is too large.
    """
    tail = np.sort(null)[-round(SIGNIFICANCE * (len(null) + 1)) :]
    if statistic <= tail[0]:
        return float(tail[0]), (1 + int((null >= statistic).sum())) / (1 + len(null))
    excess = np.log((dof + np.append(tail[1:], statistic)) / (dof + tail[0]))
    return float(tail[0]), SIGNIFICANCE * float(np.exp(-excess[-1] / max(excess[:-1].mean(), 1e-12)))


def break_tests(fit: Regression, stacked: StackedRegression | None) -> tuple[list[Diagnostic], pd.DataFrame]:
    """Test each equation, and then the coefficients that equations share. The table gives the break dates."""
    system, theta, robustness = fit.system, fit.numbers.solution.theta, Robustness.of(fit)
    rows = [_row(name, "no coefficient changes at any one date") for name in system.labels]
    if fit.numbers.leverage is not None:
        return [replace(row, caveat=INSTRUMENTED) for row in rows], pd.DataFrame(columns=COLUMNS)
    if sum(len(r) * len(c) for r, c in zip(system.rows, system.columns, strict=True)) > _MAX_CELLS:
        return [replace(row, caveat="the system is too large") for row in rows], pd.DataFrame(columns=COLUMNS)
    found = []
    for row, when, y, u, x in zip(
        rows, system.rows, system.actuals(theta), system.residuals(theta), system.jacobians(theta), strict=True
    ):
        span = basis(x) if x.size else x
        if x.size and np.linalg.norm(u - span @ (span.T @ u)) > 1e-12 * np.linalg.norm(y):
            test = sup_wald(span[:, None], u[:, None], span.shape[1], len(u), wild=robustness.heteroskedastic)
            found.append((row, when, test))
    if found and stacked and (shared := np.bincount(np.concatenate(system.columns)) > 1).any():
        row = _row(SYSTEM, "no coefficient that equations share changes at any one date")
        found.append((row, *shared_test(stacked, shared)))
    return _rows_and_table(fit, found, "its critical values do not allow for serial correlation" * robustness.serial)


def _row(equation: str, null: str) -> Diagnostic:
    return Diagnostic(equation, "sup_wald", np.nan, null=null)


def shared_test(stacked: StackedRegression, shared: Array) -> tuple[Array, SupWald | None]:
    """The periods of the sample, and the sup-Wald test of the parameters that ``shared`` marks.

    It always draws random signs, since the equations' errors may be correlated, and SUR's Sigma is only an estimate.
    """
    system = stacked.fit.system
    when = np.flatnonzero(presence(system).any(axis=1))
    # The design is J times the root, so these columns of the root's inverse are the shared regressors' directions.
    directions = np.linalg.inv(stacked.root / np.linalg.norm(stacked.root, axis=1, keepdims=True))[:, shared]
    design = stacked.design[when] @ np.linalg.qr(directions, mode="complete")[0]
    return when, sup_wald(design, stacked.errors[when], int(shared.sum()), sum(map(len, system.rows)), wild=True)


def _rows_and_table(
    fit: Regression, found: Sequence[tuple[Diagnostic, Array, SupWald | None]], caveat: str
) -> tuple[list[Diagnostic], pd.DataFrame]:
    grid, rows, table = fit.binding.grid, [], []
    for row, when, test in found:
        if test is None:
            rows.append(replace(row, caveat=TOO_FEW))
            continue
        date = periods.label(grid.first + int(when[test.position]), grid.frequency)
        critical, p_value = (np.nan, np.nan) if caveat else (test.critical_5, test.p_value)
        rows.append(replace(row, statistic=test.statistic, p_value=p_value, caveat=caveat, source=date))
        table.append((row.equation, date, test.statistic, critical, p_value, test.count))
    return rows, pd.DataFrame(table, columns=COLUMNS)
