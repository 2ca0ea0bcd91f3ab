"""The model that the tests point to, as the content of a model file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from housecon.arrays import Array
from housecon.diagnostics.integration.analysis import STATIONARY, CointegrationAnalysis, Verdict
from housecon.diagnostics.integration.johansen import reduced_rank, vecm_table
from housecon.diagnostics.integration.orders import Order
from housecon.diagnostics.integration.series import JointSeries
from housecon.errors import listing
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.model import build_model
from housecon.language.resolve import FUNCTIONS
from housecon.language.syntax import NAME

_IMPOSSIBLE = 1e6


class Form(Enum):
    ARDL = "an ARDL error-correction equation"
    VECM = "a vector error-correction model"
    LEVELS = "an ARDL equation in which the first series returns to its mean"
    DIFFERENCES = "an equation in differences, with no long run"


@dataclass(frozen=True, eq=False)
class Proposal:
    form: Form
    content: dict[str, Any]
    relations: Array
    """By region, series and relation: the weights of the series in each long-run gap."""
    findings: Sequence[Finding]


@dataclass(eq=False)
class _ModelDraft:
    """A model file being written. The names that it creates never clash with a series, a function or each other."""

    taken: set[str]
    define: dict[str, str] = field(default_factory=dict)
    common: list[str] = field(default_factory=list)
    regional: list[str] = field(default_factory=list)
    start: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    gaps: dict[str, str] = field(default_factory=dict)

    def name(self, wanted: str) -> str:
        while wanted.casefold() in self.taken:
            wanted += "_"
        self.taken.add(wanted.casefold())
        return wanted

    def series(self, name: str, expression: str) -> str:
        """A name for a series in formulas: its own if that is a plain word, otherwise a new entry in ``[define]``."""
        if expression in (name, f"`{name}`") and re.fullmatch(NAME, name) and name not in FUNCTIONS:
            return name
        word = "_".join(re.findall(r"[A-Za-z0-9]+", expression))[:30].rstrip("_")
        self.define[word := self.name(word if re.fullmatch(NAME, word) else f"x{word}")] = expression
        return word

    def coefficient(self, wanted: str, *, regional: bool = False) -> str:
        (self.regional if regional else self.common).append(name := self.name(wanted))
        return name

    def set_start(self, name: str, values: Array, regions: Sequence[str]) -> None:
        """Set a coefficient's starting values to the estimates from the tests."""
        by_region = zip((f"{name}[{region}]" for region in regions), values, strict=False)
        pairs = by_region if name in self.regional else [(name, np.median(values))]
        self.start |= {key: float(f"{value:.4g}") for key, value in pairs}

    def gap(self, wanted: str, explained: str, slopes: dict[str, Array], regions: Sequence[str] = ()) -> str:
        name, terms = self.name(wanted), [explained]
        for driver, values in slopes.items():
            slope = self.coefficient(f"b{wanted.removeprefix('gap')}_{driver}", regional=bool(regions))
            self.set_start(slope, values, regions)
            self.labels[slope] = f"long-run effect of {driver} on {explained}"
            terms.append(f"{slope}*{driver}")
        self.define[name], self.gaps[self.name(f"ec{wanted.removeprefix('gap')}")] = " - ".join(terms), name
        return name

    def short_run(self, prefix: str, word: str, lags: Iterable[int]) -> str:
        lagged = {lag: f"{word}(-{lag})" if lag else word for lag in lags}
        return " + ".join(f"{self.coefficient(f'{prefix}d_{word}_{lag}')}*d({text})" for lag, text in lagged.items())


def _formula(word: str, lines: Iterable[str]) -> str:
    return f"d({word}) = " + "\n    + ".join(filter(None, lines))


def _solved_for(series: JointSeries, count: int) -> list[tuple[str, str] | None]:
    """A different variable, with its region if the series names one, for each of the first ``count`` series.

    It is the first that the series has at the current date: hp in log(hp/cpi), and a regional one in a regional series.
    """
    scope, choices = build_model({}, "--series").scope, []
    for expression, regional in zip(series.expressions[:count], series.regional, strict=False):
        root = scope.expression(expression)
        pinned = [step for step in nodes.order([root]) if step.op == "at"]
        found = []
        for step in nodes.order([root], pinned):
            region = step.value if step.op == "at" else ""
            leaves = nodes.leaves([step], "variable") if step.op in ("at", "variable") else []
            found += [(name, region) for name, lag in leaves if not lag and name in series.data_names]
        by_region = {name for name, _ in found if name in series.regional_names}
        found = [(name, region if name in by_region else "") for name, region in found]
        fitting = [(n, r) for n, r in found if (n in by_region and not r) == regional]
        choices.append(list(dict.fromkeys(fitting)))
    every = list(dict.fromkeys(choice for found in choices for choice in found))
    costs = [[found.index(c) if c in found else _IMPOSSIBLE for c in [*every, *[None] * count]] for found in choices]
    return [every[j] if costs[i][j] < _IMPOSSIBLE else None for i, j in zip(*linear_sum_assignment(costs), strict=True)]


def _normalised(vectors: Array, scales: Array) -> tuple[tuple[int, ...], Array]:
    """Normalise each vector on a different series, choosing the earliest series whose weights are not near zero."""
    basis = np.linalg.qr(vectors * scales[:, None])[0]
    sizes = {rows: abs(np.linalg.det(basis[list(rows)])) for rows in combinations(range(len(basis)), basis.shape[1])}
    chosen = next(rows for rows, size in sizes.items() if size > 0.25 * max(sizes.values()))
    return chosen, vectors @ np.linalg.inv(vectors[list(chosen)])


def _vecm(analysis: CointegrationAnalysis, draft: _ModelDraft, words: Sequence[str]) -> tuple[list[str], Array]:
    levels, rank, lags = analysis.series.values[0], analysis.system_rank, analysis.vecm_lags
    explained, vectors = _normalised(reduced_rank(levels, lags).vectors[:, :rank], levels.std(axis=0))
    gaps, numbers = [], [str(number + 1) * (rank > 1) for number in range(rank)]
    for number, place, vector in zip(numbers, explained, vectors.T, strict=True):
        slopes = {word: -vector[[i]] for i, word in enumerate(words) if i not in explained}
        gaps.append(draft.gap(f"gap{number}", words[place], slopes))
    formulas, loadings = [], _loadings(levels, lags, vectors)
    for word, row in zip(words, loadings, strict=True):
        terms = [draft.coefficient(f"{word}_const")]
        for number, gap, loading in zip(numbers, gaps, row, strict=True):
            draft.set_start(alpha := draft.coefficient(f"{word}_alpha{number}"), np.atleast_1d(loading), ())
            terms.append(f"{alpha}*{gap}(-1)")
        short_run = [draft.short_run(f"{word}_", other, range(1, lags + 1)) for other in words]
        formulas.append(_formula(word, [" + ".join(terms), *short_run]))
    return formulas, vectors[None]


def _loadings(levels: Array, lags: int, vectors: Array) -> Array:
    table, width = vecm_table(levels, lags), levels.shape[1]
    regressors = np.hstack([table[:, : -2 * width], table[:, -2 * width : -width] @ vectors])
    return np.asarray(np.linalg.lstsq(regressors, table[:, -width:])[0][-vectors.shape[1] :].T)


def _one_equation(
    analysis: CointegrationAnalysis, form: Form, draft: _ModelDraft, words: Sequence[str]
) -> tuple[list[str], Array]:
    series, runs, orders, (y, *drivers) = analysis.series, analysis.long_runs, analysis.evidence.orders, words
    terms = [draft.coefficient("const", regional=series.is_panel)]
    relations = np.zeros((len(series.regions), len(words), 0))
    if form is Form.ARDL:
        regions = series.regions if series.is_panel and runs.differ() else ()
        alpha = draft.coefficient("alpha", regional=bool(regions))
        draft.set_start(alpha, -runs.speeds, regions)
        draft.labels[alpha] = "minus the share of the gap that is closed in one period"
        terms.append(f"{alpha}*{draft.gap('gap', y, dict(zip(drivers, runs.estimates.T, strict=True)), regions)}(-1)")
        relations = np.insert(-runs.estimates, 0, 1, axis=1)[..., None]
    elif form is Form.LEVELS:
        kept = [word for word, order in zip(words, orders, strict=True) if order in STATIONARY]
        terms += [f"{draft.coefficient('alpha' if word == y else f'g_{word}')}*{word}(-1)" for word in kept]
        if any(order is Order.TREND_STATIONARY for order in orders):
            terms.append(f"{draft.coefficient('slope', regional=series.is_panel)}*trend('{series.label(0)}')")
    own, others = analysis.ardl_lags
    short_run = [
        draft.short_run("", y, range(1, own + 1)),
        *(draft.short_run("", x, range(others + 1)) for x in drivers),
    ]
    return [_formula(y, [" + ".join(terms), *short_run])], relations


def _form(analysis: CointegrationAnalysis) -> Form:
    match analysis.evidence.verdict:
        case Verdict.COINTEGRATED:
            return Form.VECM if analysis.system_rank else Form.ARDL
        case Verdict.STATIONARY | Verdict.FIRST_STATIONARY:
            return Form.LEVELS
    return Form.DIFFERENCES


def propose(analysis: CointegrationAnalysis) -> Proposal:
    series, form, orders = analysis.series, _form(analysis), analysis.evidence.orders
    draft = _ModelDraft({name.casefold() for name in (*series.data_names, *FUNCTIONS, "period", "region")})
    words = [
        draft.series(name, f"d({expression})" if order is Order.TWO else expression)
        for name, expression, order in zip(series.names, series.expressions, orders, strict=True)
    ]
    system = form is Form.VECM
    formulas, relations = _vecm(analysis, draft, words) if system else _one_equation(analysis, form, draft, words)
    equations: dict[str, Any] = {}
    solved, findings = _solved_for(series, len(formulas)), []
    for place, (formula, target) in enumerate(zip(formulas, solved, strict=True)):
        entry: dict[str, Any] = {"formula": formula}
        if target is None:
            entry["simulated"] = False
            text = f"{series.names[place]} has no current variable of its own, so `simulate` leaves out its equation."
            findings.append(Finding(text))
        else:
            entry |= {"solves": target[0]} | ({"regions": [target[1]]} if target[1] else {})
        equations[words[place]] = entry
    start = (analysis.vecm_lags + 1 if system else analysis.ardl_lags.start) + (Order.TWO in orders)
    # Sigma is too noisy to weight by unless there are several periods for each region.
    weighted = system or 1 < len(series.regions) <= series.length / 5
    coefficients = {"common": draft.common, "regional": draft.regional, "start": draft.start}
    clustered = {"covariance": "cluster", "cluster": "period"} if series.is_panel and not weighted else {}
    content = {
        "title": f"{series.names[0]} with {listing(series.names[1:])}",
        "notes": [f"Chosen by housecon cointegration: {form.value}. The errors do not allow for that choice."],
        "method": "sur" if weighted else "ols",
        "sample": series.span(start),
        "frequency": series.frequency,
        "geography": series.geography,
        "regions": list(series.regions) if series.geography else None,
        "coefficients": {key: value for key, value in coefficients.items() if value},
        "define": draft.define,
        "equations": equations,
        "error_correction": draft.gaps,
        "options": {"iterate": True} if system else clustered,
        "labels": draft.labels,
    }
    return Proposal(form, {key: value for key, value in content.items() if value}, relations, findings)
