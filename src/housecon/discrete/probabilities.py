"""A probit-family model's indices and probabilities for any household types, from its coefficient file alone."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.discrete import binormal
from housecon.discrete.facts import DiscreteFacts
from housecon.errors import InputError, did_you_mean, listing
from housecon.language import nodes
from housecon.language.evaluate import Environment, Program, evaluate
from housecon.language.model import Equation, Model
from housecon.language.resolve import REGION
from housecon.language.spec import RHO

EQUATIONS = {"probit": 1, "logit": 1, "biprobit": 2, "heckprobit": 2}


def cdf(model: Model, index: Array) -> Array:
    """The probability of an outcome with this index: logistic in a logit, and otherwise normal."""
    return np.asarray(special.expit(index) if model.spec.method == "logit" else special.ndtr(index))


def quantile(model: Model, probability: float) -> float:
    """The inverse of `cdf`."""
    return float(special.logit(probability) if model.spec.method == "logit" else special.ndtri(probability))


def ordered_equations(model: Model) -> tuple[Equation, ...]:
    """The equations, with the selection equation first, or the one whose outcome the other uses."""
    method, equations = model.spec.method, model.equations
    if method not in EQUATIONS:
        raise InputError(f"method {method} gives no probabilities.", f"Use a model fitted by {listing(EQUATIONS)}.")
    if len(equations) != EQUATIONS[method]:
        cause = f"{method} takes {EQUATIONS[method]} equation(s), and the model has {len(equations)}."
        raise InputError(cause, "Use probit or logit for one outcome, and biprobit or heckprobit for two.", "equations")
    selection, names = model.spec.options.get("selection"), [equation.name for equation in equations]
    if method == "heckprobit" and selection not in names:
        cause = f"'{selection}' is not an equation." if selection else "heckprobit needs its selection equation named."
        remedy = f"Set `selection` to the one that says which rows have the other's outcome: {' or '.join(names)}."
        raise InputError(cause, remedy, "options.selection")
    if method != "heckprobit" and selection:
        raise InputError(f"{method} has no selection.", 'Remove it, or use method = "heckprobit".', "options.selection")
    swap = selection == names[-1] if selection else uses_outcome(equations[0], equations[-1])
    return equations[::-1] if swap else equations


def uses_outcome(equation: Equation, other: Equation) -> bool:
    return other.left in nodes.order([equation.right])


def free_variables(model: Model, equation: Equation | None = None) -> list[str]:
    """The variables that a household type must state, for one equation or all: the regressors but the first outcome."""
    equations = ordered_equations(model)
    steps = nodes.order([e.right for e in ([equation] if equation else equations)], {equations[0].left})
    return list(dict.fromkeys(s.value[0] for s in steps if s.op == "variable" and s is not equations[0].left))


class Profiles(Environment):
    """Evaluates equations on columns of household characteristics, at a file's coefficients updated by ``values``."""

    def __init__(
        self, file: CoefficientFile, columns: Mapping[str, Any], values: Mapping[str, Any] | None = None
    ) -> None:
        self.file, self.columns, self.values = file, columns, {**file.values, **(values or {})}
        self._coded: dict[str, tuple[Array, list[str] | None]] = {}

    def variable(self, name: str, lag: int) -> Array:
        if lag:
            raise InputError(f"{name} is lagged, and household types have no past.", "Make the lag a column.")
        return self._column(name)[0]

    def _column(self, name: str) -> tuple[Array, list[str] | None]:
        """A column as numbers, with the words that they stand for if it is text."""
        if name not in self.columns:
            remedy = f"{did_you_mean(name, map(str, self.columns))}Give a value for every variable of the model."
            raise InputError(f"the table has no column '{name}'.", remedy)
        if name not in self._coded:
            cells = np.asarray(self.columns[name])
            if name in self._texts:
                codes, found = pd.factorize(cells.ravel())
                words, known = [str(word) for word in found], self.file.facts.of(DiscreteFacts).categories.get(name, [])
                for word in (word for word in words if known and word not in known):
                    remedy = f"{did_you_mean(word, known)}Use one of {listing(known)}."
                    raise InputError(f"{name} is never '{word}' in the data that were fitted.", remedy)
                self._coded[name] = np.where(codes < 0, np.nan, codes).reshape(cells.shape), words
            else:
                try:
                    self._coded[name] = np.where(pd.isna(cells), np.nan, cells).astype(float), None
                except (TypeError, ValueError) as error:
                    raise InputError(f"{name} must be numbers ({error}).", "Correct the column.") from None
        return self._coded[name]

    @cached_property
    def _texts(self) -> set[str]:
        return {name for name, _ in nodes.leaves([e.residual for e in self.file.resolved.equations], "level")}

    def level(self, name: str, word: str) -> float:
        words = self._column(name)[1] or []
        return words.index(word) if word in words else -1

    def mean(self, key: str) -> Array:
        return np.asarray(self.file.means[key][""]) if "" in self.file.means.get(key, {}) else super().mean(key)

    def coefficient(self, name: str) -> Array:
        if name not in self.values:
            raise InputError(f"the coefficient file has no value for {name}.", "Estimate the model, or give it one.")
        return np.asarray(self.values[name], dtype=float)

    def index(self, equation: Equation, given: Mapping[nodes.Node, Any] | None = None) -> Array:
        """The right side of one of ``file.resolved.equations``. A level that has no dummy is refused."""
        known = self.file.levels.get(equation.name, {})
        if (REGION, 0) in nodes.leaves([equation.right], "variable"):
            known = {REGION: self.file.facts.pooled_regions, **known}
        for text, levels in known.items():
            source = self.file.resolved.scope.expression(text)
            if levels and source not in (given or {}):
                self._check_levels(text, source, levels)
        (index,) = Program([equation.right], given or {})(self, given)
        return np.where(np.isfinite(index), index, np.nan)

    def _check_levels(self, text: str, source: nodes.Node, levels: Sequence[str | float]) -> None:
        cells = np.asarray(evaluate(source, self))
        words = self._column(source.value[0])[1] if source.op == "variable" else None
        for level in words or np.unique(cells[~np.isnan(cells)]).tolist():
            if level not in levels:
                shown = [f"{known:g}" if isinstance(known, float) else known for known in (level, *levels)]
                raise InputError(f"there is no coefficient for {text} = {shown[0]}.", f"Use {listing(shown[1:], 30)}.")


def probabilities(
    types: Profiles, equations: Sequence[Equation], shifts: Mapping[str, Any] | None = None
) -> dict[str, Array]:
    """Marginal, joint and conditional probabilities, named as in ``P(a)``, ``P(a, not b)`` and ``P(b | a)``.

    ``equations`` come from `ordered_equations`, and ``shifts`` are added to their indices. Without rho there are only
    marginals. In a recursive model the second index is taken at each value of the first outcome, which is not an input.
    """

    def index(equation: Equation, outcome: float | None = None) -> Array:
        given = None if outcome is None else {equations[0].left: np.float64(outcome)}
        return np.asarray(types.index(equation, given) + (shifts or {}).get(equation.name, 0.0))

    first, second = equations[0], equations[-1]
    recursive = uses_outcome(second, first)
    found = {f"P({e.name})": cdf(types.file.resolved, index(e)) for e in (equations[:1] if recursive else equations)}
    if selected := types.file.resolved.spec.method == "heckprobit":
        found = {f"P(not {first.name})": special.ndtr(-index(first)), **found}
    if len(equations) == 1 or not (recursive or RHO in types.values):
        return found
    rho, a = types.coefficient(RHO), index(first)
    ones = {first.name: 1} if selected else {first.name: 1, f"not {first.name}": -1}
    twos = {second.name: 1, f"not {second.name}": -1}
    logs: dict[tuple[str, str], Array] = {}
    for one, p in ones.items():
        b = index(second, (p + 1) / 2 if recursive else None)
        logs |= {(one, two): binormal.log_cdf(p * a, q * b, p * q * rho) for two, q in twos.items()}
    with np.errstate(invalid="ignore"):
        totals = {two: np.logaddexp.reduce([logs[one, two] for one in ones]) for two in twos}
        found.setdefault(f"P({second.name})", np.exp(totals[second.name]))
        found |= {f"P({one}, {two})": np.exp(log) for (one, two), log in logs.items()}
        for one, p in ones.items():
            found[f"P({second.name} | {one})"] = np.exp(np.minimum(logs[one, second.name] - special.log_ndtr(p * a), 0))
        for two in () if selected else twos:
            found[f"P({first.name} | {two})"] = np.exp(logs[first.name, two] - totals[two])
    return found
