"""Average marginal effects of a probit-family model, with delta-method errors.

A variable's effect works through every term that holds it. Each probability is a sum of parts exp(L), where L is one
of the likelihood's own kernels, so the same derivatives serve here.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.effects import DeltaMethod, Effect
from housecon.discrete.fitting import DiscreteFit
from housecon.discrete.indices import slopes_of
from housecon.discrete.kernels import LogProbability, bivariate, marginal, univariate
from housecon.discrete.probabilities import ordered_equations, uses_outcome
from housecon.discrete.sample import Rows
from housecon.language import dummies, nodes
from housecon.language.derivatives import derivative
from housecon.language.nodes import ONE, ZERO, Node
from housecon.language.resolve import REGION
from housecon.language.spec import RHO

_COLUMNS = ["probability", "variable", "change", *Effect._fields[:4], "rows", *Effect._fields[4:]]
_DISCONTINUOUS = ("<", "<=", ">", ">=", "==", "!=", "mod")


@dataclass(frozen=True, eq=False)
class _Part:
    """One term of a probability in each row, with its derivatives in its arguments."""

    arguments: Sequence[Node]
    value: Array
    first: list[Array]
    second: list[list[Array]]


def _part(arguments: Sequence[Node], terms: LogProbability, given: LogProbability | None = None) -> _Part:
    """exp(terms), divided by the probability ``given`` of the first argument if there is one."""
    log, first, second = terms.log, list(terms.first), [list(row) for row in terms.second]
    if given:
        log, first[0] = log - given.log, first[0] - given.first[0]
        if second:
            second[0][0] = second[0][0] - given.second[0][0]
    value = np.exp(log)
    curvatures = [[value * (cell + first[i] * first[j]) for j, cell in enumerate(row)] for i, row in enumerate(second)]
    return _Part(arguments, value, [value * slope for slope in first], curvatures)


class _Averages:
    """The model's probabilities averaged over some rows, and the effects of each variable on those averages."""

    def __init__(self, fit: DiscreteFit, rows: Rows, weights: Array, *, pair: bool) -> None:
        self.rows, self.weights, self.values = rows, weights / weights.sum(), fit.file.values
        self.names, self.method = fit.file.uncertainty()[0], fit.binding.model.spec.method
        self.equations = fit.sample.equations if pair else fit.sample.equations[:1]
        first, last = self.equations[0], self.equations[-1]
        self.athrho = float(np.arctanh(self.values[RHO])) if pair else 0.0
        self.recursive = pair and uses_outcome(last, first)
        settings = (ONE, ZERO) if self.recursive else (first.left,) if pair else ()
        self.indices = [first.right, *(_substitute(last.right, first.left, setting) for setting in settings)]
        """Each equation's index. In a recursive model the second comes twice, with the first outcome at 1 and at 0."""
        self.slopes = {root: slopes_of(root, self.names) for root in self.indices}
        self._columns = self._regressors({})
        self._observed = self.parts({}, second=True)

    def _regressors(self, given: Mapping[Node, Array]) -> dict[Node, Array]:
        """The indices' derivatives in the coefficients; with ``given``, only those that it changes."""
        slopes = list(dict.fromkeys(slope for table in self.slopes.values() for slope in table.values()))
        slopes = [slope for slope in slopes if not given or given.keys() & nodes.order([slope])]
        found = self.rows.values(slopes, self.values, given)
        return {slope: np.ascontiguousarray(column) for slope, column in zip(slopes, found, strict=True)}

    def parts(self, given: Mapping[Node, Array], *, second: bool = False) -> dict[str, list[_Part]]:
        """The parts of each probability that depends on ``given``, or of every probability if ``given`` is empty."""
        roots, values = self.indices, self.rows.values(self.indices, self.values, given)
        moved = [not given or bool(given.keys() & nodes.order([root])) for root in roots]
        one, two, alone = self.equations[0].name, self.equations[-1].name, marginal(self.method, values[0])
        found = {f"P({one})": [_part(roots[:1], alone)]} if moved[0] else {}
        if len(roots) == 1:
            return found
        joint = bivariate(values[0], values[1], self.athrho, second=second)
        both = _part(roots[:2], joint)
        if self.recursive:
            without = bivariate(values[0], values[2], self.athrho, -1.0, second=second)
            found[f"P({two})"] = [both, _part(roots[::2], without)]
        elif moved[1]:
            found[f"P({two})"] = [_part(roots[1:], univariate(values[1]))]
        return {**found, f"P({one}, {two})": [both], f"P({two} | {one})": [_part(roots[:2], joint, alone)]}

    def _chain(self, part: _Part, slopes: Sequence[Array], columns: Mapping[Node, Array], weights: Array) -> Array:
        """The gradient in the parameters of a mean, from each row's derivatives in the part's arguments."""
        gradient = np.zeros(len(self.names))
        for root, slope in zip(part.arguments, slopes, strict=False):
            weighted = weights * slope
            for position, regressor in self.slopes[root].items():
                gradient[position] += weighted @ columns[regressor]
        if len(slopes) == 3 and RHO in self.names:
            gradient[self.names.index(RHO)] += weights @ slopes[2] * np.cosh(self.athrho) ** 2
        return gradient

    def _mean(self, parts: Sequence[_Part], columns: Mapping[Node, Array], weights: Array) -> Array:
        """A mean followed by its gradient."""
        terms = [np.r_[weights @ p.value, self._chain(p, p.first, columns, weights)] for p in parts]
        return np.asarray(np.sum(terms, axis=0))

    def means(self, given: Mapping[Node, Array], sign: Array | float = 1.0) -> dict[str, Array]:
        columns = {**self._columns, **(self._regressors(given) if given else {})}
        parts = self.parts(given) if given else self._observed
        return {name: self._mean(parts[name], columns, sign * self.weights) for name in parts}

    def change(self, target: Node, to: Array, sign: Array | float = 1.0) -> dict[str, Array]:
        """The effect of moving ``target`` from its own value in each row, times ``sign``."""
        before, after = self.means({}, sign), self.means({target: to}, sign)
        return {name: after[name] - before[name] for name in after}

    def switch(self, target: Node) -> dict[str, Array]:
        """The effect of moving ``target`` from 0 to 1. Each row is at one value, so only the other is computed."""
        return self.change(target, 1 - self.rows.grid.full(target), 1 - 2 * self.rows.values([target])[0])

    def treatment(self) -> Array:
        """The effect on the second outcome of imposing the first."""
        roots = self.indices[1:]
        parts = [_part([r], univariate(v)) for r, v in zip(roots, self.rows.values(roots, self.values), strict=True)]
        return np.asarray(np.subtract(*(self._mean([part], self._columns, self.weights) for part in parts)))

    def derivatives(self, leaf: Node) -> dict[str, Array]:
        rates = {root: rate for root in self.indices if (rate := derivative(root, leaf)) is not ZERO}
        values = dict(zip(rates, self.rows.values(list(rates.values()), self.values), strict=True))
        found: dict[str, Array] = {}
        for name, parts in self._observed.items():
            for part in parts:
                moving = [(n, root) for n, root in enumerate(part.arguments) if root in rates]
                if not moving:
                    continue
                curvatures = [np.asarray(sum(row[n] * values[root] for n, root in moving)) for row in part.second]
                total = np.r_[0.0, self._chain(part, curvatures, self._columns, self.weights)]
                for n, root in moving:
                    weighted, slopes = self.weights * part.first[n], slopes_of(rates[root], self.names)
                    total[0] += weighted @ values[root]
                    for position, cross in zip(slopes, self.rows.values([*slopes.values()], self.values), strict=True):
                        total[1 + position] += weighted @ cross
                found[name] = found.get(name, 0) + total
        return found


def _substitute(root: Node, old: Node, new: Node) -> Node:
    return root if old is new else nodes.rewrite(root, lambda step: new if step is old else step)


def _effects(fit: DiscreteFit, averages: _Averages) -> Iterator[tuple[str, str, dict[str, Array]]]:
    """Each variable, what is done to it, and the effect on each probability followed by its gradient."""
    rows, steps = averages.rows, nodes.order(averages.indices)
    model, grid = fit.binding.model, rows.grid
    sources = {s.args[0] for s in nodes.order([e.right for e in model.equations]) if s.op == "dummies"}
    sources |= {model.scope.expression(text) for levels in fit.file.levels.values() for text in levels}
    sources |= {nodes.variable(REGION)} if fit.sample.regions else set()

    for leaf in (step for step in steps if step.op == "variable"):
        name, lag = leaf.value
        label, words, (column,) = f"{name}({-lag})" if lag else name, grid.levels(name), rows.values([leaf])
        tests = [step for step in steps if step.op in _DISCONTINUOUS and leaf in nodes.order([step])]
        if not words and not ((column != 0) & (column != 1)).any():
            yield label, "0 to 1", averages.switch(leaf)
        elif leaf not in sources and len(tests) == 1 and (text := _only_comparison(tests[0], leaf, averages.indices)):
            yield f"{label} {text}", "0 to 1", averages.switch(tests[0])
        elif words or leaf in sources:
            levels = {words[int(value)] if words else f"{value:.15g}": value for value in np.unique(column)}
            (base, before), *others = ((word, averages.means({leaf: np.array([v])})) for word, v in levels.items())
            for word, after in others:
                yield label, f"{base} to {word}", {key: after[key] - before[key] for key in after}
        elif tests:
            yield label, "one more", averages.change(leaf, grid.full(leaf) + 1)
        else:
            yield label, "derivative", averages.derivatives(leaf)
    if averages.recursive:
        first, last = averages.equations
        name = first.left.value[0] if first.left.op == "variable" else first.name
        yield name, "0 to 1", {f"P({last.name})": averages.treatment()}


def _only_comparison(test: Node, leaf: Node, roots: Sequence[Node]) -> str:
    """The text of a comparison with a constant, such as ``> 0``, if the variable enters only through it; else ""."""
    left, right = test.args
    if test.op == "mod" or left is not leaf or right.op not in ("number", "level"):
        return ""
    if leaf in nodes.order(roots, {test}):
        return ""
    return f"{test.op} {right.value:g}" if right.op == "number" else f'{test.op} "{right.value[1]}"'


def marginal_effects(fit: DiscreteFit) -> pd.DataFrame:
    """Effects averaged over the sample, or over the selected rows if the others lack the second equation's data."""
    sample, grid = fit.sample, fit.sample.rows.grid
    pair, last = len(sample.equations) == 2, ordered_equations(fit.binding.model)[-1]
    complete = sample.seen[-1].all() or (
        np.isfinite(sample.rows.values([sample.equations[-1].right], fit.file.values)[0]).all()
        and dummies.find_levels(last, grid, sample.rows.cells) == fit.binding.levels.get(last.name, {})
    )
    groups = [_Averages(fit, sample.rows, sample.weights, pair=pair and bool(complete))]
    if not complete:
        cells = sample.rows.cells.copy()
        cells[sample.rows.cells] = sample.seen[-1]
        groups.append(_Averages(fit, Rows(grid, cells), sample.weights[sample.seen[-1]], pair=True))
    delta, table, order = DeltaMethod(fit.file), [], list[str]()
    for averages in groups:
        fresh = [name for name in averages.means({}) if name not in order]
        order += fresh
        for variable, change, effects in _effects(fit, averages):
            for name in (name for name in effects if name in fresh):
                effect = delta.effect(effects[name][0], effects[name][1:])
                table.append((name, variable, change, *effect[:4], len(averages.rows), *effect[4:]))
    return pd.DataFrame(sorted(table, key=lambda row: order.index(row[0])), columns=_COLUMNS)
