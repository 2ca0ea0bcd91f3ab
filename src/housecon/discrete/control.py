"""Instrumented terms, by a control function (Rivers and Vuong 1988).

Each endogenous term is regressed on the instruments and the exogenous regressors, and its residual v joins every
index. The remaining errors have variance one, so the structural errors have 1 + lambda' Var(v) lambda. Estimates
are divided by the root of that variance, and the model's equations then give probabilities as they stand.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from housecon.arrays import Array
from housecon.coefficients.inference import WaldTest, joint_test
from housecon.discrete.covariance import sandwich_errors, scoring_design
from housecon.discrete.indices import Indices
from housecon.discrete.likelihood import LikelihoodPoint
from housecon.discrete.options import DiscreteOptions
from housecon.discrete.sample import Sample, expression
from housecon.errors import InputError, listing
from housecon.estimators.instruments import endogenous_parts
from housecon.estimators.sandwich import Errors
from housecon.findings import Diagnostic, Finding
from housecon.language import nodes
from housecon.language.dummies import MAX_LEVELS
from housecon.language.spec import RHO

FIRST_STAGE_F = "first_stage_f"


@dataclass(frozen=True, eq=False)
class ControlFunction:
    plain: Indices
    options: DiscreteOptions
    terms: list[str]
    basis: Array
    """A basis of the exogenous regressors, then of what the instruments add. It is orthonormal under the weights."""
    excluded: int
    """How many columns the instruments add."""
    explained: Array
    residuals: Array
    findings: list[Finding]

    def indices(self) -> Indices:
        """The model's indices, each extended by a coefficient times each first-stage residual."""
        plain, roots, names, given = self.plain, list(self.plain.roots), list(self.plain.names), {}
        for index, label in enumerate(plain.labels):
            for term, residual in zip(self.terms, self.residuals.T, strict=True):
                names.append(f"{label}:residual of {term}")
                leaf = nodes.variable(f"the first-stage residual of {term}")
                roots[index] += nodes.coefficient(names[-1]) * leaf
                given[leaf] = np.zeros(plain.sample.rows.grid.shape)
                given[leaf][plain.sample.rows.cells] = residual
        return Indices(plain.sample, roots, tuple(names), given)

    def structural(self, point: LikelihoodPoint) -> tuple[Array, Errors, list[Diagnostic]]:
        """The rescaled estimates (atanh(rho) last), their errors allowing for both stages, and the tests."""
        sample, own, count = self.plain.sample, len(self.plain.names), len(self.terms)
        weights, equations = sample.weights, len(self.plain.roots)
        controls = point.theta[own:].reshape(equations, count)
        bread = point.inverse_information() @ point.root.T
        influence = point.scores(bread)
        for term, residual in enumerate(self.residuals.T):
            # How the scores move with this first stage's coefficients: through the indices, and as a regressor.
            moves = [sum(row[n] * controls[n, term] for n in range(equations)) for row in point.terms.second]
            cross = -bread.T @ point.project([np.asarray(move) for move in moves], self.basis)
            for n in range(equations):
                direct = (weights * point.terms.first[n]) @ self.basis
                cross -= np.outer(point.root[own + n * count + term] @ bread, direct)
            influence += (self.basis * (weights * residual)[:, None]) @ cross.T
        squares = (self.residuals[:, :, None] * self.residuals[:, None, :]).reshape(len(weights), -1)
        variance = weights @ squares / len(weights)
        influence = np.hstack([influence, (squares - variance) * weights[:, None] / len(weights)])
        start = np.r_[point.theta, [point.athrho] * point.free, variance]
        slopes = np.array([self._rescale(start + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(start))]).T
        # The residuals' coefficients follow the rescaled estimates, for the test of exogeneity.
        names, kept = [*self.plain.names, *[RHO] * point.free], slice(len(slopes))
        slopes = np.vstack([slopes, np.eye(len(start))[own : len(point.theta)]])
        design = scoring_design(point) @ np.linalg.inv(slopes[:, : len(slopes)])
        whole = sandwich_errors(
            [*names, *point.indices.names[own:]], influence @ slopes.T, design, sample, self.options
        )
        test, null = _last_are_zero(controls.ravel(), whole), f"{listing(self.terms)} is exogenous"
        exogeneity = Diagnostic(
            "the model", "wald_exogeneity", test.statistic, test.p_value, null, test.caveat, question=True
        )
        errors = replace(whole, covariance=whole.covariance[kept, kept], dof=whole.dof[kept])
        return self._rescale(start), errors, [*self._strength(), exogeneity]

    def _rescale(self, values: Array) -> Array:
        own, count, equations = len(self.plain.names), len(self.terms), len(self.plain.roots)
        controls = values[own : own + equations * count].reshape(equations, count)
        shared = controls @ values[-(count**2) :].reshape(count, count) @ controls.T
        scales, theta = np.sqrt(1 + np.diag(shared)), values[:own].copy()
        for columns, scale in zip(self.plain.columns, scales, strict=True):
            theta[columns] /= scale
        if equations == 1:
            return theta
        return np.append(theta, np.arctanh((np.tanh(values[-(count**2) - 1]) + shared[0, 1]) / scales.prod()))

    def _strength(self) -> list[Diagnostic]:
        """For each term, Wald's statistic for the instruments over their number, under the model's covariance."""
        sample, found = self.plain.sample, []
        names, design = [""] * self.basis.shape[1], self.basis * np.sqrt(sample.weights)[:, None]
        for term, explained, residual in zip(self.terms, self.explained.T, self.residuals.T, strict=True):
            influence = self.basis * (sample.weights * residual)[:, None]
            errors = sandwich_errors(names, influence, design, sample, self.options)
            test, null = _last_are_zero(explained[-self.excluded :], errors), f"the instruments do not explain {term}"
            statistic = test.statistic / self.excluded
            found.append(Diagnostic(term, FIRST_STAGE_F, statistic, test.p_value, null, test.caveat, alarming=False))
        return found


def _last_are_zero(values: Array, errors: Errors) -> WaldTest:
    """Wald's test that ``values`` are all zero. They are the last of the estimates that ``errors`` describes."""
    last = slice(-len(values), None)
    return joint_test(values, errors.covariance[last, last], errors.dof[last], sandwich=True)


def first_stage(plain: Indices, options: DiscreteOptions) -> ControlFunction:
    sample, model = plain.sample, plain.sample.binding.model
    if model.spec.method == "logit":
        cause = "a logit cannot have an instrumented term, since the control function needs normal errors."
        raise InputError(cause, 'Use method = "probit".', "options")
    terms = [expression(model, "endogenous", text) for text in options.endogenous]
    if not terms:
        raise InputError("there are instruments, but no term to instrument.", "Name it in `endogenous`.", "options")
    _check_scalable(plain)
    slopes = list(dict.fromkeys([nodes.ONE, *(slope for table in plain.slopes for slope in table.values())]))
    values, findings = np.array(sample.rows.values(terms)).T, []
    endogenous_nodes = endogenous_parts(model, options.endogenous, slopes)
    for text, root, column in zip(options.endogenous, terms, values.T, strict=True):
        _check_numerical(text, root, sample)
        if len(np.unique(column)) <= 2:
            remedy = "Give it an equation of its own in a recursive biprobit."
            raise InputError(f"{text} has two values, and a first stage needs many.", remedy, "options.endogenous")
        if (regressor := _as_it_enters(root, slopes, sample)) is not None:
            column[:] = regressor
            findings.append(Finding(f"{text} is instrumented in the form in which it enters the model.", "note"))
    exogenous = sample.rows.values([slope for slope in slopes if endogenous_nodes.isdisjoint(nodes.order([slope]))])
    included = _span([column for column in exogenous if np.isfinite(column).all()], sample)
    instruments = [column for text in options.instruments for column in _instrument(text, endogenous_nodes, sample)]
    added = _span(instruments, sample, included)
    if added.shape[1] < len(terms):
        cause = f"{len(terms)} endogenous term(s) need as many instruments, and there are {added.shape[1]}."
        raise InputError(cause, "List variables that are in no equation in `instruments`.", "options.instruments")
    basis = np.hstack([included, added])
    explained = (basis.T * sample.weights) @ values
    residuals = values - basis @ explained
    if (residuals.std(axis=0) < 1e-9 * values.std(axis=0)).any():
        cause = "the instruments and regressors give an endogenous term exactly."
        raise InputError(cause, "Remove the instrument that is made from it.", "options.instruments")
    return ControlFunction(plain, options, options.endogenous, basis, added.shape[1], explained, residuals, findings)


def _check_numerical(text: str, root: nodes.Node, sample: Sample) -> None:
    if root.op == "variable" and sample.rows.grid.levels(root.value[0]):
        raise InputError(f"{text} is text.", f"Name a number; an instrument may be dummies({text}).", "options")


def _instrument(text: str, endogenous_nodes: set[nodes.Node], sample: Sample) -> list[Array]:
    model = sample.binding.model
    root = expression(model, "instruments", text)
    if not endogenous_nodes.isdisjoint(nodes.order([root])):
        cause = f"{text} is made from an outcome or an endogenous term, which cannot be its own instrument."
        raise InputError(cause, "Remove it.", "options.instruments")
    (values,) = sample.rows.values([root])
    if model.scope.expression(text).op != "dummies":
        _check_numerical(text, root, sample)
        return [values]
    if len(levels := np.unique(values)) > MAX_LEVELS:
        raise InputError(f"{text} has {len(levels):,} levels.", "Use another variable.", "options.instruments")
    return [1.0 * (values == level) for level in levels[1:]]


def _as_it_enters(term: nodes.Node, regressors: list[nodes.Node], sample: Sample) -> Array | None:
    """The values of the one regressor that transforms ``term``, such as log(x), which is instrumented in its place."""
    own = [r for r in regressors if term.op == "variable" and nodes.leaves([r], "variable") == [term.value]]
    if len(own) != 1 or own[0] is term:
        return None
    (values,) = sample.rows.values(own)
    return values if np.isfinite(values).all() and len(np.unique(values)) > 2 else None


def _span(columns: list[Array], sample: Sample, known: Array | None = None) -> Array:
    """A basis, orthonormal under the weights, of what ``columns`` add to the basis ``known``."""
    root = np.sqrt(sample.weights)[:, None]
    matrix = np.array(columns).reshape(len(columns), len(root)).T * root
    matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    if known is not None:
        matrix -= known * root @ ((known * root).T @ matrix)
    if not columns:
        return np.asarray(matrix)
    q, r, _ = linalg.qr(matrix, mode="economic", pivoting=True)
    return np.asarray(q[:, np.abs(np.diag(r)) > 1e-10] / root)


def _check_scalable(plain: Indices) -> None:
    """Refuse a model whose equations cannot each be rescaled by dividing their own coefficients."""
    shared = len({k for columns in plain.columns for k in columns}) < sum(map(len, plain.columns))
    if not plain.linear or shared or any(index.any() for index in plain.at(np.zeros(len(plain.names)))):
        raise InputError(
            "with an instrumented term, each index must be a sum of free coefficients times data.",
            "Remove imposed values, products of coefficients, and coefficients that are in both equations.",
            "options.endogenous",
        )
