"""Tests of each equation's residuals: serial correlation, form, a break, variance, normality and outliers.

Breusch-Godfrey, RESET and Chow all ask whether some added columns explain the residuals. For one OLS equation that is
the textbook regression. In a system the residuals have variance sigma^2 I - J V J', whether coefficients are pooled or
nonlinear, and `_Residuals` undoes that, so each equation is tested as it was fitted.
"""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.data import periods
from housecon.diagnostics.tails import Robustness, f_tail, normal_scores
from housecon.errors import located
from housecon.estimators.least_squares import basis
from housecon.estimators.regression import Regression
from housecon.findings import Diagnostic
from housecon.language import nodes

TOO_FEW = "there are too few observations"
INSTRUMENTED = "it needs exogenous regressors"
_MAX_WHITE_TERMS = 100


class _Residuals:
    """One equation's residuals, rescaled to restore the variance that fitting removed in each direction."""

    def __init__(self, fit: Regression, index: int, robustness: Robustness) -> None:
        solution, rows = fit.numbers.solution, fit.system.rows[index]
        self.rows, self.robustness = rows, robustness
        factors, own = solution.tangent.factors, solution.tangent.factors.owner == index
        scale = np.sqrt(fit.numbers.sigma[index, index]) if fit.numbers.rounds else 1.0
        rotation, absorbed, _ = np.linalg.svd(factors.r[own] @ solution.tangent.root() / scale, full_matrices=False)
        self.directions = factors.q[:, own][rows] @ rotation
        self.left = np.sqrt(np.where(absorbed**2 < 1 - 1e-4, 1 - absorbed**2, 0.0))
        self.dof = len(rows) - int((self.left == 0).sum())
        restored = np.divide(1, self.left, out=np.zeros_like(self.left), where=self.left > 0)
        self.errors = self._scaled(solution.residuals[rows, index][:, None], restored)[:, 0]

    def _scaled(self, columns: Array, factors: Array) -> Array:
        return np.asarray(columns - self.directions @ ((1 - factors)[:, None] * (self.directions.T @ columns)))

    def leverage(self) -> Array:
        """The share of each observation's variance that is missing from `errors`."""
        return np.asarray((self.directions[:, self.left == 0] ** 2).sum(axis=1))

    def _added(self, columns: Array) -> Array:
        return basis(self._scaled(columns, self.left), np.linalg.norm(columns, axis=0), 1e-8)

    def explained_by(self, columns: Array) -> tuple[float, int]:
        """The R2 of the columns, given the regressors, and how many of them are independent."""
        added = self._added(columns)
        return float(((added.T @ self.errors) ** 2).sum() / (self.errors @ self.errors)), added.shape[1]

    def f_test(self, row: Diagnostic, columns: Array) -> Diagnostic:
        share, count = self.explained_by(columns)
        if count == 0 or self.dof - count < 2:
            return replace(row, caveat=TOO_FEW if count else "the regressors already span its terms")
        f = share / count / (max(1 - share, 1e-300) / (self.dof - count))
        return replace(row, statistic=f, p_value=f_tail(share, count, self.dof))

    def omitted(self, row: Diagnostic, columns: Array) -> Diagnostic:
        """The F test of omitted ``columns``. If the model's covariance is robust, a robust LM test judges the fault."""
        row = self.f_test(row, columns)
        if row.caveat or not self.robustness.heteroskedastic:
            return row
        contributions = self._added(columns) * self.errors[:, None]
        return replace(row, tail_p_value=self.robustness.score_test(contributions, self.rows))


def chi_squared(row: Diagnostic, statistic: float, dof: int) -> Diagnostic:
    return replace(row, statistic=statistic, p_value=float(special.chdtrc(dof, statistic)) if dof else np.nan)


def default_lags(fit: Regression) -> int:
    """The lag order of the residual tests: four, or twelve for monthly data, and fewer in a short sample."""
    usual = 12 if fit.binding.grid.frequency == "monthly" else 4
    return max(1, min(usual, min(map(len, fit.system.rows)) // 8))


def residual_tests(fit: Regression) -> list[Diagnostic]:
    system, theta, settings = fit.system, fit.numbers.solution.theta, fit.binding.model.spec.diagnostics
    lags, robustness, found = settings.lags or default_lags(fit), Robustness.of(fit), []
    plain = system.unweighted().jacobians(theta)
    for index, (actual, u, x) in enumerate(
        zip(system.actuals(theta), system.residuals(theta), system.jacobians(theta), strict=True)
    ):
        if u @ u <= 1e-24 * (actual @ actual):
            continue  # an exact fit leaves only rounding to test
        name, rows = system.labels[index], system.rows[index]
        residuals = _Residuals(fit, index, robustness) if fit.numbers.leverage is None else None
        standardised = _standardised(residuals.errors, residuals.leverage()) if residuals else _standardised(u, 0.0)
        sizes, of_variance = normal_scores(np.abs(standardised)), []
        if fit.binding.grid.dated:
            # Robust errors are no cure for serial correlation beside a lag of the left side, since that is a bias.
            allowed = robustness.serial and not (_has_own_lag(fit, index) or fit.binding.model.long_run)
            serial = _serial_correlation(fit, index, residuals, x, _lagged(u, rows, lags))
            found += [replace(row, alarming=False) if allowed else row for row in serial]
            found += [_ljung_box(fit, index, u, lags), _chow(fit, index, residuals, x)]
            of_variance.append(_arch(name, u**2, sizes, rows, lags))
        reset = Diagnostic(name, "reset", np.nan, null="squares and cubes of the fitted values add nothing")
        squares = replace(reset, test="reset_squares", null="squares of the fitted values add nothing", alarming=False)
        root = np.sqrt(system.weights[index])[:, None] if system.weights else np.ones((1, 1))
        powers = root * _powers((actual - u) / root[:, 0], plain[index])
        for row, columns in ((reset, powers), (squares, powers[:, :1])):
            found.append(residuals.omitted(row, columns) if residuals else _not_valid(row))
        for row, columns in (_white(name, x, actual - u), _koenker(name, x)):
            of_variance.append(_variance_test(row, u**2, columns, sizes, columns) if residuals else _not_valid(row))
        of_variance.append(_outlier(fit, index, standardised, residuals.dof if residuals else len(u)))
        found += [replace(row, alarming=not robustness.heteroskedastic) for row in of_variance]
        found.append(_jarque_bera(name, u))
    return found


def _standardised(errors: Array, leverage: Array | float) -> Array:
    """Standardised residuals, relative to their norm. An observation fitted exactly, as by a dummy, gives NaN."""
    return np.asarray(errors / np.sqrt(np.where(leverage < 1 - 1e-8, 1 - leverage, np.nan) * (errors @ errors)))


def _outlier(fit: Regression, index: int, standardised: Array, dof: int) -> Diagnostic:
    """The largest t of a dummy for one observation, with Bonferroni's bound for having tried them all."""
    row = Diagnostic(fit.system.labels[index], "outlier", np.nan, null="no error is too large to be normal")
    if dof < 3:
        return replace(row, caveat=TOO_FEW)
    grid, worst = fit.binding.grid, int(np.nanargmax(np.abs(standardised)))
    share, place = float(standardised[worst] ** 2), int(fit.system.rows[index][worst])
    t = float(np.sqrt((dof - 1) * share / max(1 - share, 1e-300)))
    p_value = min(1.0, int(np.isfinite(standardised).sum()) * f_tail(share, 1, dof))
    source = grid.regions[place] if grid.frequency == "undated" else periods.label(grid.first + place, grid.frequency)
    return replace(row, statistic=t, p_value=p_value, source="" if grid.panel.survey else source)


def _jarque_bera(name: str, u: Array) -> Diagnostic:
    z = (u - u.mean()) / (u.std() or np.nan)
    statistic = len(u) * float((z**3).mean() ** 2 / 6 + ((z**4).mean() - 3) ** 2 / 24)
    row = Diagnostic(name, "jarque_bera", np.nan, null="the errors are normal", alarming=False)
    return chi_squared(row, statistic, 2)


def _not_valid(row: Diagnostic) -> Diagnostic:
    return replace(row, statistic=np.nan, p_value=np.nan, caveat=INSTRUMENTED)


def _lagged(values: Array, rows: Array, lags: int) -> Array:
    """A column for each lag, by the calendar: NaN before the sample and across a gap."""
    dated = np.full(rows[-1] + 1 + lags, np.nan)
    dated[rows + lags] = values
    return np.asarray(dated[rows[:, None] + lags - np.arange(1, lags + 1)])


def _serial_correlation(
    fit: Regression, index: int, residuals: _Residuals | None, x: Array, earlier: Array
) -> list[Diagnostic]:
    """Breusch-Godfrey's LM(p) as T R2 and as F, and the first lag alone. Residuals from before the sample are zero."""
    earlier, null = np.nan_to_num(earlier), "the errors are not serially correlated"
    row = Diagnostic(fit.system.labels[index], "breusch_godfrey", np.nan, null=f"{null}, up to lag {earlier.shape[1]}")
    first = [replace(row, test="breusch_godfrey_first", null=f"{null} at lag 1")] * (earlier.shape[1] > 1)
    if not residuals:
        alone = [_cumby_huizinga(fit, index, one, x, earlier[:, :1]) for one in first]
        return [_cumby_huizinga(fit, index, row, x, earlier), *alone]
    as_f = residuals.f_test(replace(row, test="breusch_godfrey_f"), earlier)
    share, count = residuals.explained_by(earlier)
    row = replace(row, alarming=False, caveat=as_f.caveat)
    alone = [residuals.f_test(one, earlier[:, :1]) for one in first]
    return [row if as_f.caveat else chi_squared(row, len(x) * share, count), as_f, *alone]


def _cumby_huizinga(fit: Regression, index: int, row: Diagnostic, x: Array, earlier: Array) -> Diagnostic:
    """Cumby and Huizinga's test of serial correlation, which allows for each error's effect on the IV estimates."""
    system, numbers = fit.system, fit.numbers
    loadings = np.zeros((system.length, len(system.rows), earlier.shape[1]))
    for other, leverage in enumerate(numbers.leverage or ()):
        loadings[system.rows[other], other] = -leverage[:, system.columns[index]] @ (x.T @ earlier)
    loadings[system.rows[index], index] += earlier
    variance = np.einsum("tip,tiq->pq", loadings, numbers.sigma @ loadings)
    score = earlier.T @ numbers.solution.residuals[system.rows[index], index]
    statistic = float(score @ np.linalg.pinv(variance, hermitian=True) @ score)
    return chi_squared(row, statistic, int(np.linalg.matrix_rank(variance)))


def _has_own_lag(fit: Regression, index: int) -> bool:
    equation = fit.system.blocks[index].equation
    left = {name for name, _ in nodes.leaves([equation.left], "variable")}
    own = left & {equation.solves} or left
    return any(name in own and lag > 0 for name, lag in nodes.leaves([equation.right], "variable"))


def dynamic_caveat(fit: Regression, index: int) -> str:
    """Why Durbin-Watson and Ljung-Box, which need strictly exogenous regressors, are not valid here."""
    if _has_own_lag(fit, index):
        return "the equation has a lag of its own variable"
    return INSTRUMENTED * (fit.numbers.leverage is not None)


def _ljung_box(fit: Regression, index: int, u: Array, lags: int) -> Diagnostic:
    """The Ljung-Box test. A gap in the data is left open, so that each autocorrelation pairs the right periods."""
    from statsmodels.tsa.stattools import acf, q_stat

    null = f"no autocorrelation up to lag {lags}"
    row = Diagnostic(fit.system.labels[index], "ljung_box", np.nan, null=null, alarming=False)
    rows = fit.system.rows[index]
    if not np.isfinite(_lagged(u, rows, lags)).any(axis=0).all() or not np.ptp(u):
        return replace(row, caveat=TOO_FEW)
    dated = np.full(rows[-1] + 1, np.nan)
    dated[rows] = u
    correlations = acf(dated, nlags=lags, fft=False, missing="conservative")
    statistics, p_values = q_stat(correlations[1:], len(u))[:2]
    return replace(row, statistic=float(statistics[-1]), p_value=float(p_values[-1]), caveat=dynamic_caveat(fit, index))


def _chow(fit: Regression, index: int, residuals: _Residuals | None, x: Array) -> Diagnostic:
    grid, given = fit.binding.grid, fit.binding.model.spec.diagnostics.break_at
    when = grid.first + fit.system.rows[index]
    with located("diagnostics.break"):
        start = periods.locate(given, grid.frequency) if given else int(when[len(when) // 2])
    null = f"the coefficients are the same before and from {periods.label(start, grid.frequency)}"
    row = Diagnostic(fit.system.labels[index], "chow", np.nan, null=null)
    if not when[0] < start <= when[-1]:
        return replace(row, caveat="the break is outside its sample")
    return residuals.omitted(row, x * (when >= start)[:, None]) if residuals else _not_valid(row)


def _powers(fitted: Array, x: Array) -> Array:
    """RESET's squares and cubes of the fitted values. With a constant they are centred, only to reduce rounding."""
    centred = fitted - fitted.mean() * (np.ptp(x, axis=0) == 0).any()
    if np.ptp(fitted) <= 1e-12 * np.abs(fitted).max():
        return np.zeros((len(fitted), 1))
    return np.asarray(centred[:, None] ** np.array([2, 3]))


def _explained(values: Array, columns: Array) -> tuple[float, int, int]:
    """The R2 of the values on a constant and the columns, the columns' rank, and the number of complete rows."""
    whole = np.isfinite(values) & np.isfinite(columns).all(axis=1)
    values, columns = values[whole], columns[whole]
    if len(values) < columns.shape[1] + 4 or not np.ptp(values):
        return np.nan, 0, len(values)
    span, centred = basis(columns - columns.mean(axis=0), np.linalg.norm(columns, axis=0), 1e-9), values - values.mean()
    return float(((span.T @ centred) ** 2).sum() / (centred @ centred)), span.shape[1], len(values)


def _variance_test(row: Diagnostic, squares: Array, columns: Array, sizes: Array, for_sizes: Array) -> Diagnostic:
    """T R2 of the squared residuals on a constant and the columns.

    One large square at an extreme row can make that as large as it likes. So a fault is judged by the F test of
    ``sizes``, the normal scores of the absolute residuals, on the columns ``for_sizes``.
    """
    share, count, length = _explained(squares, columns)
    if not count:
        return replace(row, caveat=TOO_FEW if length < columns.shape[1] + 4 else "its terms do not vary")
    row = chi_squared(row, length * share, count)
    share, count, length = _explained(sizes, for_sizes)
    return replace(row, tail_p_value=f_tail(share, count, length - 1))


def _arch(name: str, squares: Array, sizes: Array, rows: Array, lags: int) -> Diagnostic:
    row = Diagnostic(name, "arch", np.nan, null=f"the size of an error does not depend on the last {lags}")
    return _variance_test(row, squares, _lagged(squares, rows, lags), sizes, _lagged(sizes, rows, lags))


def _koenker(name: str, x: Array) -> tuple[Diagnostic, Array]:
    null = "the error variance does not depend on the regressors"
    return Diagnostic(name, "breusch_pagan_koenker", np.nan, null=null), x


def _white(name: str, x: Array, fitted: Array) -> tuple[Diagnostic, Array]:
    """White's regressors: all cross products if at most half the sample; else squares; else the fitted value."""
    x, most = x[:, np.ptp(x, axis=0) > 0], min(len(x) / 2, _MAX_WHITE_TERMS)
    count, terms = x.shape[1], "the regressors, their squares and their products"
    if 2 * count > most:
        x, terms = fitted[:, None], "the fitted value and its square"
    x = x - x.mean(axis=0)
    pairs = list(combinations_with_replacement(range(x.shape[1]), 2))
    if 2 * count <= most < count + len(pairs):
        pairs, terms = [(i, i) for i in range(count)], "the regressors and their squares"
    row = Diagnostic(name, "white", np.nan, null=f"the error variance does not depend on {terms}")
    return row, np.column_stack([x, *(x[:, i] * x[:, j] for i, j in pairs)])
