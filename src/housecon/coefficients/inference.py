"""Wald tests and delta-method errors for expressions in the coefficients of a file."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.facts import OTHERS_PRIORS, OWN_PRIOR, WarningScope
from housecon.coefficients.file import COLUMNS, CoefficientFile
from housecon.errors import InputError, did_you_mean, located
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.evaluate import Environment, Program
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.language.resolve import Scope


@dataclass(frozen=True)
class WaldTest:
    restrictions: tuple[str, ...]
    statistic: float
    """Wald's W, whichever distribution judges it. NaN if the test cannot be made."""
    df: int
    p_value: float
    f_statistic: float = nan
    """W in the form that is compared with F(df, df_denominator). NaN if W is compared with chi-squared."""
    df_denominator: float = nan
    caveat: str = ""
    """Why the test cannot be made, if it cannot."""
    warning: str = ""
    """The warnings on the coefficients that it tests."""

    def __str__(self) -> str:
        result = f"chi2({self.df}) = {self.statistic:.4g}"
        if not np.isnan(self.f_statistic):
            result = (
                f"W = {self.statistic:.4g}, F({self.df}, {round(self.df_denominator, 1):g}) = {self.f_statistic:.4g}"
            )
        result += f", p = {self.p_value:.4g}" + f" ({self.warning})" * bool(self.warning)
        return (
            f"Wald test of {'; '.join(self.restrictions)}: {f'not made, as {self.caveat}' if self.caveat else result}"
        )


@dataclass
class _Values(Environment):
    values: Mapping[str, float]

    def variable(self, name: str, lag: int) -> Array:
        members = [other for other in self.values if family_of(other) == name]
        remedy = (
            f"Name one region's, as in {members[0]}." if members else f"{did_you_mean(name, self.values)}Correct it."
        )
        raise InputError(f"'{name}' is not a coefficient with one value.", remedy)

    def coefficient(self, name: str) -> Array:
        return np.array([self.values[name]])


def p_values(statistics: Array, dof: Array | None = None) -> Array:
    """Two-sided p-values from Student's t, or from the normal where ``dof`` is None or NaN."""
    normal = 2 * special.ndtr(-np.abs(statistics))
    return np.asarray(
        normal if dof is None else np.where(np.isnan(dof), normal, 2 * special.stdtr(dof, -np.abs(statistics)))
    )


def critical_value(dof: Array | float, alpha: float = 0.05) -> Array:
    """The half-width of an interval in standard errors: from Student's t, or the normal where ``dof`` is NaN."""
    return np.asarray(np.where(np.isnan(dof), special.ndtri(1 - alpha / 2), special.stdtrit(dof, 1 - alpha / 2)))


def degrees_of_freedom(file: CoefficientFile, names: Iterable[str]) -> float:
    """The degrees of freedom of a result that depends on these coefficients: their least, or NaN for the normal."""
    used = set(names)
    return min((row.dof for row in file.coefficients if row.dof and row.name in used), default=nan)


def warnings_for(
    file: CoefficientFile, names: Iterable[str], scopes: Collection[WarningScope] = tuple(WarningScope)
) -> list[str]:
    """The warnings, of these scopes, that a result derived from the named estimates must repeat."""
    used, facts = set(names), file.facts
    texts = []
    if WarningScope.PRIOR in scopes:
        # A prior can decide a sum or a ratio of estimates that it hardly affects one by one, so any share counts.
        effects = [effect for name, effect in facts.without_priors.items() if name in used]
        if used & facts.priors.keys():
            texts.append(OWN_PRIOR)
        elif any(effect.marked or effect.share > 1e-9 for effect in effects):
            texts.append(OTHERS_PRIORS)
    others = {*scopes} - {WarningScope.PRIOR}
    return texts + [each.text for each in facts.warnings if each.scope in others and not used.isdisjoint(each.names)]


def warnings_for_bands(file: CoefficientFile, names: Iterable[str]) -> list[str]:
    """The warnings that still hold for a result whose error is from `CoefficientFile.full_uncertainty`."""
    return warnings_for(file, names, (WarningScope.ERROR, WarningScope.PRIOR))


def propagate(gradient: Array, covariance: Array) -> Array:
    """The delta method's G V G', with NaN for just those results that depend on an estimate whose variance is NaN."""
    unknown = np.isnan(np.diag(covariance))
    result = gradient[:, ~unknown] @ covariance[np.ix_(~unknown, ~unknown)] @ gradient[:, ~unknown].T
    empty = (gradient[:, unknown] != 0).any(axis=1)
    return np.asarray(np.where(empty[:, None] | empty, nan, result))


def delta_method(roots: Sequence[Node], file: CoefficientFile) -> tuple[Array, Array]:
    """The values of expressions in the file's parameters (named as ``b0[GL]``), and their covariance."""
    values, gradient, covariance = _linearise(roots, file)
    return values, propagate(gradient, covariance)


def _linearise(roots: Sequence[Node], file: CoefficientFile) -> tuple[Array, Array, Array]:
    """The expressions' values, their gradient in the estimates that they use, and the covariance of those."""
    names, covariance = file.uncertainty()
    used = set(nodes.leaves(roots, "coefficient"))
    chosen = [index for index, name in enumerate(names) if name in used]
    slopes = [derivative(root, nodes.coefficient(names[index])) for root in roots for index in chosen]
    results = np.array([np.ravel(value)[0] for value in Program([*roots, *slopes])(_Values(file.values))])
    if not np.isfinite(results).all():
        raise InputError("the expression is undefined at the estimates.", "Look for a division by zero or a log.")
    gradient = results[len(roots) :].reshape(len(roots), len(chosen))
    return results[: len(roots)], gradient, covariance[np.ix_(chosen, chosen)]


def _scope(file: CoefficientFile) -> Scope:
    return Scope(file.values.keys(), definitions=dict(file.resolved.scope.definitions))


def _refusal(root: Node, file: CoefficientFile) -> str:
    """Why the restriction ``root = 0`` has no p-value, if it amounts to setting an untestable parameter to zero."""
    used = set(nodes.leaves([root], "coefficient"))
    for warning in (each for each in file.facts.warnings if each.scope is WarningScope.TEST_OF_ZERO):
        zeros = dict.fromkeys(warning.names, 0.0)
        if len(used & zeros.keys()) != 1:  # That two such parameters are equal is an ordinary test.
            continue
        value = np.ravel(Program([root])(_Values(file.values | zeros))[0])[0]
        if value == 0 or (used <= zeros.keys() and not np.isfinite(value)):
            return warning.refusal
    return ""


def coefficients_in(file: CoefficientFile, expression: str) -> list[str]:
    return list(nodes.leaves([_scope(file).expression(expression)], "coefficient"))


def derive(file: CoefficientFile, expressions: Mapping[str, str]) -> pd.DataFrame:
    """A coefficient table for named expressions. If any rests on an estimate with a warning, a column gives them."""
    rows, warnings = [], []
    for name, text in expressions.items():
        with located(f"derived.{name}"):
            root = _scope(file).expression(text)
            (value,), ((variance,),) = delta_method([root], file)
        error = np.sqrt(variance) if variance > 0 else np.nan
        least = degrees_of_freedom(file, nodes.leaves([root], "coefficient"))
        p_value = nan if _refusal(root, file) else float(p_values(value / error, np.array(least)))
        rows.append((name, value, error, value / error, p_value))
        warnings.append("; ".join(warnings_for(file, nodes.leaves([root], "coefficient"))))
    table = pd.DataFrame(rows, columns=COLUMNS)
    return table.assign(warning=warnings) if file.facts.priors or any(warnings) else table


def wald(file: CoefficientFile, restrictions: Sequence[str]) -> WaldTest:
    """The joint test of restrictions such as ``b1 = 1.6``. Redundant ones count once."""
    roots = [left - right for left, right in map(_scope(file).equation, restrictions)]
    values, gradient, covariance = _linearise(roots, file)
    if not roots or not gradient.any(axis=1).all():
        raise InputError("a restriction holds no estimated coefficient.", "Test only those that are not fixed.")
    dof = np.array([degrees_of_freedom(file, nodes.leaves([root], "coefficient")) for root in roots])
    # The restrictions are counted by their gradients, since too few clusters also make their covariance singular.
    deviations = np.sqrt(np.diag(covariance))
    scaled = gradient * np.where(deviations > 0, deviations, 1.0)
    count = int(np.linalg.matrix_rank(scaled / np.linalg.norm(scaled, axis=1, keepdims=True), tol=1e-12))
    share = 1.0
    if count > 1:
        table = {row.name: (row.dof, 1.0) for row in file.coefficients if row.dof} | file.facts.effective_dof
        used = ([table[name] for name in nodes.leaves([root], "coefficient") if name in table] for root in roots)
        dof, shares = np.array([np.min(pairs or [(nan, 1.0)], axis=0) for pairs in used]).T
        share = float(shares.mean())
    test = joint_test(
        values, propagate(gradient, covariance), dof, sandwich=file.facts.sandwich, count=count, share=share
    )
    if caveat := max(_refusal(root, file) for root in roots):
        test = replace(test, p_value=nan, caveat=caveat)
    warnings = warnings_for(file, nodes.leaves(roots, "coefficient"), {*WarningScope} - {WarningScope.TEST_OF_ZERO})
    warning = "; ".join(filter(None, [*warnings, file.facts.joint_test_warning * (test.df > 1)]))
    return replace(test, restrictions=tuple(restrictions), warning=warning)


def joint_test(
    values: Array,
    covariance: Array,
    dof: Array | float = nan,
    *,
    sandwich: bool = False,
    count: int | None = None,
    share: float = 1.0,
) -> WaldTest:
    """Wald's test that ``values`` are all zero, of which ``count`` are distinct (by default, all).

    W is compared with chi-squared(q) if ``dof`` is NaN, and otherwise W/q with F(q, dof). A sandwich estimates a whole
    matrix from its ``dof``, so there W is Hotelling's T-squared: W (dof - q + 1) / (q dof) is F(q, dof - q + 1).
    If ``dof`` is given for each value, their harmonic mean is used. If the covariance is expected to be only a
    ``share`` of the truth, F is scaled by that.
    """
    each = np.ravel(dof)[~np.isnan(np.ravel(dof))]
    dof = nan if not len(each) else float(each[0] if np.ptp(each) == 0 else 1 / np.mean(1 / each))
    count = len(values) if count is None else count
    remedy = "test fewer together, or use another covariance"
    if np.isnan(covariance).any():
        return WaldTest((), nan, count, nan, caveat="it involves an error that this covariance cannot estimate")
    if sandwich and count > 1 and dof - count + 1 < 1:
        caveat = f"{count} restrictions are too many for errors with {round(dof, 1):g} degrees of freedom; {remedy}"
        return WaldTest((), nan, count, nan, caveat=caveat)
    deviations = np.sqrt(np.abs(np.diag(covariance)))
    deviations = np.where(deviations > 0, deviations, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(deviations, deviations))
    kept, gaps = variances > 1e-13 * variances[-1], directions.T @ (values / deviations)
    if not kept.any() or (sandwich and kept.sum() < count):
        return WaldTest((), nan, count, nan, caveat=f"the covariance of its restrictions is singular; {remedy}")
    if (np.abs(gaps[~kept]) > 1e-6 * max(1.0, float(np.abs(gaps).max()))).any():
        cause = "the restrictions contradict each other, or their covariance is singular."
        raise InputError(cause, "Test fewer of them together.")
    statistic, count = float((gaps[kept] ** 2 / variances[kept]).sum()), int(kept.sum())
    if np.isnan(dof):
        return WaldTest((), statistic, count, float(special.chdtrc(count, statistic)))
    denominator = dof - count + 1 if sandwich else dof
    f = share * statistic / count * denominator / dof
    return WaldTest((), statistic, count, float(special.fdtrc(count, denominator, f)), f, denominator)
