"""What each name and function means: from a syntax tree to the normal form."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from housecon.errors import InputError, did_you_mean
from housecon.language import nodes
from housecon.language.nodes import ONE, Node, node
from housecon.language.splines import SPLINE, Spline
from housecon.language.syntax import Syntax, error_at, parse_equation, parse_expression

REGION, PERIOD = "region", "period"
"""Variables that every panel supplies, unless it has series of its own with these names."""
MAX_NESTED_MEANS = 5


@dataclass
class Scope:
    """The names that a model declares. Any other name is a variable, to be found in the data."""

    coefficients: Collection[str] = ()
    weights: Collection[str] = ()
    terms: Collection[str] = field(default=(), kw_only=True)
    """Coefficients that are named for what they multiply, and so are written in braces, as in ``{x}*x``."""
    definitions: dict[str, Node] = field(default_factory=dict)
    means: dict[str, Node] = field(default_factory=dict)
    """Filled while resolving: the expression inside each ``mean()``, by its text."""
    mean_depths: dict[str, int] = field(default_factory=dict)
    """Filled while resolving: how deeply sample means are nested in each ``mean()``, counting itself."""
    ambiguous: set[str] = field(default_factory=set)
    """Filled while resolving: functions that would read as lags if the data had a variable of that name."""
    splines: dict[Node, Spline] = field(default_factory=dict, kw_only=True)
    """Filled while resolving: the knots of each spline."""

    def expression(self, text: str) -> Node:
        return _Resolver(self, text).whole(parse_expression(text))

    def equation(self, text: str) -> tuple[Node, Node]:
        left, right = map(_Resolver(self, text).whole, parse_equation(text))
        return left, right


def signed_integer(tree: Syntax) -> int | None:
    digits = tree.parts[0] if tree.kind == "sign" else tree
    if digits.kind != "number" or not float(digits.word).is_integer():
        return None
    return int(float(digits.word)) * (-1 if tree.word == "-" else 1)


@dataclass
class _Resolver:
    scope: Scope
    text: str
    dummies: set[str] = field(default_factory=set)

    def fault(self, tree: Syntax, cause: str, remedy: str) -> InputError:
        return error_at(self.text, tree.position, cause, remedy)

    def whole(self, tree: Syntax) -> Node:
        result = self.resolve(tree)
        nodes.check_size(len(nodes.order([result])))
        return result

    def resolve(self, tree: Syntax) -> Node:
        match tree.kind:
            case "number":
                return nodes.number(float(tree.word))
            case "name" if tree.word in self.scope.definitions:
                return self.scope.definitions[tree.word]
            case "name":
                return (nodes.coefficient if tree.word in self.scope.coefficients else nodes.variable)(tree.word)
            case "term" if tree.word in self.scope.terms or tree.word in self.scope.coefficients:
                return nodes.coefficient(tree.word)
            case "term":
                near = did_you_mean(tree.word, [*self.scope.terms, *self.scope.coefficients])
                raise self.fault(tree, f"'{tree.word}' is not a coefficient.", f"{near}Correct it, or declare it.")
            case "sign":
                return -self.resolve(tree.parts[0]) if tree.word == "-" else self.resolve(tree.parts[0])
            case "index" if (name := f"{tree.parts[0].word}[{tree.word}]") in self.scope.coefficients:
                return nodes.coefficient(name)
            case "index":
                return node("at", self.resolve(tree.parts[0]), value=tree.word)
            case "call":
                return self.call(tree)
            case "chain":
                return self.chain(tree)
        cause = f"'{tree.word}' is text, which cannot stand here."
        raise self.fault(tree, cause, 'Use text as in tenure == "own" or during(1988Q1).')

    def chain(self, tree: Syntax) -> Node:
        result = self.resolve(tree.parts[0])
        for operator, part in zip(tree.operators, tree.parts[1:], strict=True):
            if part.kind == "text" and operator in ("==", "!=") and result.op == "variable":
                result = node(operator, result, node("level", value=(result.value[0], part.word)))
            else:
                result = node(operator, result, self.resolve(part))
        return result

    def call(self, tree: Syntax) -> Node:
        called, *arguments = tree.parts
        name = called.word if called.kind == "name" else ""
        shift = signed_integer(arguments[0]) if len(arguments) == 1 else None
        signed = shift is not None and (arguments[0].kind == "sign" or shift == 0)
        is_function = name in FUNCTIONS or name == SPLINE or name in self.scope.weights
        # d(-1) can only be the lag of a variable called d, but exp(-1) is a number too.
        if signed and name in ("exp", "abs") and name not in self.scope.definitions:
            self.scope.ambiguous.add(name)
        elif shift is not None and signed:
            if (target := self.resolve(called)).op in ("number", "coefficient"):
                raise self.fault(tree, "a number or coefficient has no lag.", "To multiply, write *.")
            return nodes.lagged(target, -shift)
        if not is_function:
            near = did_you_mean(name, [*FUNCTIONS, SPLINE, *self.scope.weights]) if shift is None else ""
            remedy = f"{near}Write a lag as x(-1), a lead as x(+1), a product with *, and weights in [weights]."
            raise self.fault(tree, f"{repr(name) if name else 'this'} is not a function.", remedy)
        if name == SPLINE and name not in self.scope.weights:
            return self.spline(tree)
        spatial: tuple[str, Callable[..., Node]] = ("e", lambda _, e: node("spatial", e, value=name))
        signature, build = spatial if name in self.scope.weights else FUNCTIONS[name]
        kinds = signature.split()
        if signature.endswith("*"):
            kinds += kinds[-1:] * (len(arguments) - len(kinds))
        if not sum(len(kind) == 1 for kind in kinds) <= len(arguments) <= len(kinds):
            usage = ", ".join(_KINDS[k[0]] + _COUNTS[k[1:]] for k in signature.split()) or "no arguments"
            raise self.fault(tree, f"{name}() cannot take {len(arguments)} argument(s).", f"It takes: {usage}.")
        values = [self.argument(part, kind[0]) for part, kind in zip(arguments, kinds, strict=False)]
        result = build(tree.word, *values)
        if result.op == "dummies":
            if result.value in self.dummies:
                cause = f"dummies({result.value}) is written twice, and the two would share their coefficients."
                raise self.fault(tree, cause, "For a second set, give the expression another name in [define].")
            self.dummies.add(result.value)
        if result.op == "mean":
            if (inner := self.resolve(arguments[0])).has_coefficient:
                raise self.fault(tree, "a sample mean cannot hold coefficients.", "Move them outside mean().")
            depth = 1 + max((self.scope.mean_depths[key] for key in nodes.leaves([inner], "mean")), default=0)
            if depth > MAX_NESTED_MEANS:
                cause = f"sample means are nested past the limit of {MAX_NESTED_MEANS} levels."
                raise self.fault(tree, cause, "Put the inner series in the data.")
            self.scope.means[result.value], self.scope.mean_depths[result.value] = inner, depth
        return result

    def spline(self, tree: Syntax) -> Node:
        dates, values = tree.parts[1::2], tree.parts[2::2]
        if len(dates) < 2 or len(dates) != len(values):
            remedy = "Give two or more knots, each a period and its value: spline(1980, 0, 1990, k90, 2000, k00)."
            raise self.fault(tree, f"spline() cannot take {len(tree.parts) - 1} argument(s).", remedy)
        for date in dates:
            if date.kind not in ("text", "number"):
                remedy = 'Write each knot as a period and then its value: 1990, k90 or 1990Q1, k90 or "1990-01", k90.'
                raise self.fault(date, "this is not a knot's period.", remedy)
        heights = tuple(map(self.resolve, values))
        for value, height in zip(values, heights, strict=True):
            if any(not step.args and step.op not in ("number", "coefficient") for step in nodes.order([height])):
                remedy = "Declare it in [coefficients]. To scale a series, multiply it by the whole spline."
                raise self.fault(value, "a knot's value must be made of coefficients and numbers.", remedy)
        spline = Spline(tuple(date.word for date in dates), heights)
        self.scope.splines[root := spline.root()] = spline
        return root

    def argument(self, tree: Syntax, kind: str) -> object:
        if kind == "e":
            return self.resolve(tree)
        if kind in "rp" and tree.kind in ("name", "text", "number"):
            return tree.word
        count = signed_integer(tree)
        if kind in "ni" and count is not None and (kind == "i" or count > 0) and abs(count) <= nodes.MAX_LAG:
            return count
        limit = f" up to the limit of {nodes.MAX_LAG:,}" if kind in "ni" else ""
        raise self.fault(tree, "this argument is of the wrong kind.", f"Write {_KINDS[kind]}{limit}.")


def _lags(e: Node, count: int) -> list[Node]:
    nodes.check_size(count * len(nodes.order([e])))
    return [nodes.lagged(e, lag) for lag in range(count)]


def _difference(e: Node, times: int = 1) -> Node:
    nodes.check_size(times**2 * len(nodes.order([e])))
    for _ in range(times):
        e = e - nodes.lagged(e, 1)
    return e


def _during(first: str, last: str | None = None) -> Node:
    return node(">=", _TIME, _period(first)) * node("<=", _TIME, _period(last or first, end=True))


def _period(text: str, end: bool = False) -> Node:
    return node("period", value=(text, end))


def _where(condition: Node, chosen: Node, otherwise: Node) -> Node:
    return node("when", condition, chosen) + node("when", node("==", condition, nodes.ZERO), otherwise)


def _year_ago(e: Node) -> Node:
    """``e`` a year earlier. The frequency is not yet known, so all three lags are written and the data choose one."""
    return nodes.total(node("when", node("==", _PER_YEAR, nodes.number(n)), nodes.lagged(e, n)) for n in (1, 4, 12))


def _value_in(e: Node, period: str) -> Node:
    def rule(step: Node) -> Node:
        if step.op == "variable":
            return node("dated", value=(step.value[0], period, step.value[1]))
        return _period(period) - nodes.number(step.value) if step.op == "time" else step

    return nodes.rewrite(e, rule)


def _sum(e: Node, *regions: str) -> Node:
    return node("sum", e, value=regions)


def _cellwise(op: str) -> Callable[..., Node]:
    return lambda _, *args: node(op, *args)


_TIME = node("time", value=0)
_PER_YEAR = node("per_year")
_SEASON = node("mod", _TIME, _PER_YEAR) + ONE
_KINDS = {"e": "an expression", "n": "a positive whole number", "i": "a whole number", "r": "a region", "p": "a period"}
_COUNTS = {"": "", "?": " (optional)", "*": " (any number)"}

FUNCTIONS: dict[str, tuple[str, Callable[..., Node]]] = {
    **{op: ("e", _cellwise(op)) for op in ("log", "exp", "abs", "sqrt", "normcdf")},
    **{op: ("e e", _cellwise(op)) for op in ("min", "max")},
    "lag": ("e i?", lambda _, e, n=1: nodes.lagged(e, n)),
    "lead": ("e i?", lambda _, e, n=1: nodes.lagged(e, -n)),
    "d": ("e n?", lambda _, e, n=1: _difference(e, n)),
    "dlog": ("e n?", lambda _, e, n=1: _difference(node("log", e), n)),
    "diff": ("e n?", lambda _, e, n=1: e - nodes.lagged(e, n)),
    "ma": ("e n", lambda _, e, n: nodes.total(_lags(e, n)) / nodes.number(n)),
    "mean": ("e", lambda written, _: node("mean", value=written)),
    "where": ("e e e", lambda _, *arguments: _where(*arguments)),
    "value_in": ("e p", lambda _, e, period: _value_in(e, period)),
    "year_ago": ("e", lambda _, e: _year_ago(e)),
    "year": ("", lambda _: (_TIME - _SEASON + ONE) / _PER_YEAR),
    "per_year": ("", lambda _: _PER_YEAR),
    "trend": ("p?", lambda _, origin="": _TIME - (_period(origin) if origin else node("first"))),
    "until": ("p", lambda _, last: node("<=", _TIME, _period(last, end=True))),
    "during": ("p p?", lambda _, *span: _during(*span)),
    "since": ("p", lambda _, first: node(">=", _TIME, _period(first))),
    "season": ("n?", lambda _, k=None: _SEASON if k is None else node("==", _SEASON, nodes.number(k))),
    "within": ("r r*", lambda _, *regions: nodes.within(regions)),
    "region_sum": ("e r*", lambda _, e, *regions: _sum(e, *regions)),
    "region_mean": ("e e? r*", lambda _, e, w=ONE, *regions: _sum(w * e, *regions) / _sum(w, *regions)),
    "dummies": ("e", lambda written, e: node("dummies", e, value=written)),
}
"""Each function's arguments (see ``_KINDS`` and ``_COUNTS``), and its meaning given their text and values."""
