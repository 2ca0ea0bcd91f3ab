"""Tests of a system: dependence between its equations, and the coefficients that are pooled or imposed."""

from dataclasses import replace

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.diagnostics.specification import chi_squared
from housecon.diagnostics.stacked import StackedRegression
from housecon.diagnostics.tails import Robustness, f_tail
from housecon.estimators.least_squares import basis, presence
from housecon.estimators.regression import Regression
from housecon.findings import Diagnostic
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.parameters import family_of

SYSTEM = "the system"
_SHORT = "there are too few periods for so many equations"
_UNDERSTATED = float(special.ndtri(0.975) / special.ndtri(0.96))
"""If the true standard error is this many times the printed one, a 95% interval covers only 92%."""


def dependence_tests(fit: Regression) -> list[Diagnostic]:
    """Breusch and Pagan's LM and Pesaran's CD on the unweighted fit. Each pair uses the periods that both have."""
    residuals, present = fit.numbers.first_step.residuals, presence(fit.system).astype(float)
    squares, pairs = (residuals**2).T @ present, np.triu_indices(residuals.shape[1], 1)
    overlap, sizes = (present.T @ present)[pairs], np.sqrt(squares * squares.T)[pairs]
    if not (usable := (overlap > 2) & (sizes > 0)).any():
        return []
    scaled = np.sqrt(overlap[usable]) * (residuals.T @ residuals)[pairs][usable] / sizes[usable]
    cd = float(scaled.sum() / np.sqrt(len(scaled)))
    # SUR and 3SLS exist to use this dependence. Otherwise it spoils only the errors of pooled coefficients.
    alarming = not (fit.numbers.rounds or Robustness.of(fit).shared) and _understatement(fit) > _UNDERSTATED
    row = Diagnostic(SYSTEM, "diagonal_sigma", np.nan, null="the equations' errors are uncorrelated", alarming=alarming)
    lm = replace(row, caveat=_SHORT * bool(residuals.shape[1] >= overlap.max()))
    null = "the equations' errors are uncorrelated on average"
    return [
        chi_squared(lm, float(scaled @ scaled), len(scaled)),
        replace(row, test="pesaran_cd", statistic=cd, p_value=float(2 * special.ndtr(-abs(cd))), null=null),
    ]


def _understatement(fit: Regression) -> float:
    """The most that correlation between equations multiplies a pooled coefficient's standard error (Beck and Katz)."""
    system, numbers = fit.system, fit.numbers
    pooled = np.flatnonzero(np.bincount(np.concatenate(system.columns)) > 1)
    root, jacobians, most = numbers.solution.tangent.root(), system.jacobians(numbers.solution.theta), 1.0
    for column in pooled:
        influence, bread = np.zeros((system.length, len(system.rows))), root @ root[column]
        for index, (rows, columns, x) in enumerate(zip(system.rows, system.columns, jacobians, strict=True)):
            influence[rows, index] = numbers.leverage[index][:, column] if numbers.leverage else x @ bread[columns]
        terms = influence.T @ influence * numbers.sigma
        most = max(most, terms.sum() / (np.trace(terms) or np.inf))
    return float(np.sqrt(most))


def restriction_tests(stacked: StackedRegression) -> list[Diagnostic]:
    """An LM test of freeing each pooled coefficient across its equations, and of freeing each imposed one."""
    system, found = stacked.fit.system, []
    for column, name in enumerate(system.names):
        users = [index for index, columns in enumerate(system.columns) if column in columns]
        if len(users) > 1:
            added = np.zeros((system.length, len(system.rows), len(users)))
            for place, index in enumerate(users):
                added[system.rows[index], index, place] = stacked.jacobians[index][:, system.columns[index] == column].T
            null, labels = "one value suits every equation that shares it", [system.labels[index] for index in users]
            found += _score_test(stacked, f"pooled[{name}]", null, added, labels)
    for name, added in _imposed(stacked).items():
        found += _score_test(stacked, f"imposed[{name}]", "the imposed value is right", added, [])
    return found


def _imposed(stacked: StackedRegression) -> dict[str, Array]:
    """The regressor that each imposed coefficient would have. Tables of constants and two-step long runs have none."""
    system, model = stacked.fit.system, stacked.fit.binding.model
    grid, parameters = system.binding.grid.at(system.named(stacked.fit.numbers.solution.theta)), model.parameters
    long_run, found = nodes.leaves([equation.residual for equation in model.long_run], "coefficient"), {}
    for name in parameters.fixed:
        family = family_of(name)
        if family in long_run or (
            name != family and family not in (*parameters.spec.regional, *parameters.spec.grouped)
        ):
            continue
        regions = [region for region in grid.regions if parameters.name(family, region) == name]
        direction = nodes.ONE if name == family else nodes.within(regions)
        slopes = {
            equation: grid.full(derivative(equation.residual, nodes.coefficient(family), direction))
            for equation in {block.equation for block in system.blocks}
        }
        columns = [block.take(slopes[block.equation])[:, None] for block in system.blocks]
        found[name] = stacked.spread(system.weighted(columns))
    return {name: added for name, added in found.items() if np.isfinite(added).all()}


def _score_test(stacked: StackedRegression, test: str, null: str, added: Array, labels: list[str]) -> list[Diagnostic]:
    """The LM test of the ``added`` regressors. ``labels`` name the equation of each one, if each has its own."""
    fit, (length, equations, _) = stacked.fit, added.shape
    x, z = (table.reshape(length * equations, -1) for table in (stacked.design, stacked.whiten(added)))
    partial, errors = z - x @ (x.T @ z), stacked.errors.ravel()
    span = basis(partial, np.linalg.norm(z, axis=0), 1e-7)
    if not span.size or not fit.numbers.sigma.any():
        return []
    score, variance, by_period = span.T @ errors, np.eye(span.shape[1]), span.reshape(length, equations, -1)
    if not fit.numbers.rounds:  # The fit is unweighted, so the score's variance depends on Sigma.
        variance = span.T @ (fit.numbers.sigma @ by_period).reshape(span.shape)
    statistic = float(score @ np.linalg.pinv(variance, hermitian=True) @ score)
    if (robustness := Robustness.of(fit)).heteroskedastic:
        tail = robustness.score_test(np.einsum("teq,te->tq", by_period, stacked.errors), np.arange(length))
    else:
        # Sigma is divided by T, so the statistic is T times R-squared. Its F form allows for the fitted coefficients.
        observations = sum(map(len, fit.system.rows))
        tail = f_tail(statistic / observations, len(score), observations - x.shape[1])
    source = ""
    if len(labels) > 2:  # With only two equations, neither can be named as the one that differs.
        loadings = span.T @ partial
        spreads = np.sqrt(np.abs((loadings * (variance @ loadings)).sum(axis=0)))
        source = labels[int(np.argmax(np.abs(score @ loadings) / np.where(spreads > 0, spreads, np.inf)))]
    where, caveat = SYSTEM if equations > 1 else fit.system.labels[0], _SHORT * (2 * equations > length)
    row = Diagnostic(where, test, np.nan, null=null, caveat=caveat, tail_p_value=tail, source=source)
    return [chi_squared(row, statistic, len(score))]
