"""A model's equations as they are printed in a paper: each estimate in its place, over its standard error."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

from housecon.coefficients.file import CoefficientFile
from housecon.language.resolve import signed_integer
from housecon.language.syntax import COMPARISONS, NAME, Syntax, parse_equation, parse_expression
from housecon.report.page import Symbol, Typeset, TypesetEquations, show

_COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(6)
_BINDING = {**dict.fromkeys(COMPARISONS, _COMPARISON), "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_SIGNS = {"-": "\u2212", "*": "\u00b7", "==": "=", "!=": "\u2260", "<=": "\u2264", ">=": "\u2265"}
_BREAK = Symbol("word", "", "")
_LATENT = ("probit", "logit", "biprobit", "heckprobit")


def _word(shown: str, typed: str | None = None) -> Symbol:
    return Symbol("word", shown, shown if typed is None else typed)


def _operator(sign: str) -> Symbol:
    return _word(f" {_SIGNS.get(sign, sign)} ", sign if _BINDING[sign] == _PRODUCT else f" {sign} ")


def _name(name: str) -> Symbol:
    return Symbol("name", name, name if re.fullmatch(NAME, name) else f"`{name}`")


def _bracketed(symbols: Sequence[Symbol]) -> list[Symbol]:
    return [_word("("), *symbols, _word(")")]


def _date(shift: int, typed: str) -> Symbol:
    return Symbol("sub", "t" + f"{shift:+d}".replace("-", _SIGNS["-"]) * bool(shift), typed)


def _uses(tree: Syntax) -> set[str]:
    return {tree.word} if tree.kind in ("name", "term") else set().union(*map(_uses, tree.parts))


class _Typesetter:
    def __init__(self, file: CoefficientFile) -> None:
        self.model, self.values = file.resolved, file.values
        invalid = set(file.facts.invalid_errors)
        self.errors = {row.name: row.std_error for row in file.coefficients if row.name not in invalid}
        self.regions: Sequence[str] = ()
        """The regions of the current equation. If there is only one, a regional coefficient is shown as a number."""
        self.regional = False

    def is_coefficient(self, tree: Syntax) -> bool:
        return tree.kind == "term" or (tree.kind == "name" and tree.word in self.model.scope.coefficients)

    def parameter(self, tree: Syntax) -> str | None:
        """The name of the single coefficient that this part of the formula stands for, or None."""
        parameters, name = self.model.parameters, None
        if tree.kind == "index" and self.is_coefficient(tree.parts[0]):
            own = f"{tree.parts[0].word}[{tree.word}]"
            name = own if own in self.model.scope.coefficients else parameters.name(tree.parts[0].word, tree.word)
        elif self.is_coefficient(tree) and (len(self.regions) == 1 or not parameters.varies(tree.word)):
            name = parameters.name(tree.word, self.regions[0] if self.regions else "")
        return name if name in self.values else None

    def estimate(self, name: str) -> Symbol:
        """A coefficient's absolute value over its standard error. The caller writes the sign."""
        size, error = abs(self.values[name]), self.errors.get(name)
        text = f"{size:g}" if name in self.model.parameters.fixed else show(size)
        return Symbol("estimate", text, text.replace(",", ""), show(error) if error else "")

    def binding(self, tree: Syntax) -> int:
        if tree.kind == "sign" or ((name := self.parameter(tree)) and self.values[name] < 0):
            return _SIGNED
        return _BINDING[tree.operators[0]] if tree.kind == "chain" else _ATOM

    def part(self, tree: Syntax, at_least: int) -> list[Symbol]:
        """Typeset a subexpression, in brackets if its precedence is below ``at_least``."""
        return self.whole(tree) if self.binding(tree) >= at_least else _bracketed(self.whole(tree))

    def signed(self, tree: Syntax) -> tuple[bool, list[Symbol]]:
        """Whether a term is negative, and the term without that sign, so that ``+ -0.3 x`` becomes ``- 0.3 x``."""
        if name := self.parameter(tree):
            return self.values[name] < 0, [self.estimate(name)]
        if tree.kind == "sign":
            negative, symbols = self.signed(tree.parts[0])
            return negative != (tree.word == "-"), symbols
        if self.binding(tree) != _PRODUCT:
            return False, self.part(tree, _PRODUCT)
        negative, symbols = self.signed(tree.parts[0])
        for operator, factor in zip(tree.operators, tree.parts[1:], strict=True):
            more = self.part(factor, _POWER)
            implied = operator == "*" and [s.kind for s in symbols] == ["estimate"] and not more[0].shown[:1].isdigit()
            symbols += [_word("\u2009", "*") if implied else _operator(operator), *more]
        return negative, symbols

    def whole(self, tree: Syntax) -> list[Symbol]:
        binding = self.binding(tree)
        if binding in (_SUM, _PRODUCT, _SIGNED) or self.parameter(tree):
            terms = zip(("+", *tree.operators), tree.parts, strict=True) if binding == _SUM else [("+", tree)]
            symbols: list[Symbol] = []
            for operator, term in terms:
                negative, rest = self.signed(term)
                sign = "-" if negative != (operator == "-") else "+"
                symbols += [_BREAK, _operator(sign)] if symbols else [_word(_SIGNS["-"], "-")] * (sign == "-")
                symbols += rest
            return symbols
        if binding == _COMPARISON:
            return [*self.part(tree.parts[0], _SUM), _operator(tree.operators[0]), *self.part(tree.parts[1], _SUM)]
        if binding == _POWER:
            base, power = tree.parts
            below = _bracketed(self.whole(base)) if base.kind == "call" else self.part(base, _ATOM)
            if power.kind == "number":
                return [*below, Symbol("sup", power.word, f"^{power.word}")]
            return [*below, _word("^"), *_bracketed(self.whole(power))]
        return self.atom(tree)

    def atom(self, tree: Syntax) -> list[Symbol]:
        match tree.kind:
            case "number":
                return [_word(tree.word)]
            case "text":
                return [_word(tree.word if re.fullmatch(r"\d{4}Q\d", tree.word) else f'"{tree.word}"')]
            case "index" if self.is_coefficient(tree.parts[0]):
                return [_name(tree.parts[0].word), Symbol("sub", tree.word, f"[{tree.word}]")]
            case "index":
                return [*self.part(tree.parts[0], _ATOM), Symbol("sub", tree.word, f"[{tree.word}]")]
            case "call":
                return self.call(tree)
        varies = self.is_coefficient(tree) and self.model.parameters.varies(tree.word)
        self.regional |= varies
        return [_name(tree.word), *[Symbol("sub", "r", "")] * varies]

    def call(self, tree: Syntax) -> list[Symbol]:
        called, *arguments = tree.parts
        name = called.word if called.kind == "name" and called.word not in self.model.scope.weights else ""
        count = signed_integer(arguments[-1]) if arguments else None
        dated = len(arguments) == 1 and count is not None and (arguments[0].kind == "sign" or count == 0)
        if dated and count is not None and (name not in ("exp", "abs") or name in self.model.scope.definitions):
            inner = self.part(called, _ATOM)
            inner = _bracketed(inner) if called.kind == "call" else inner
            return [*inner, *[Symbol("sub", ",", "")] * (inner[-1].kind == "sub"), _date(count, f"({count:+d})")]
        if name in ("d", "dlog", "diff", "lag", "lead"):
            return self.time_operator(name, arguments[0], count if arguments[1:] else None)
        listed = [self.whole(argument) for argument in arguments]
        inner = [
            symbol for index, symbols in enumerate(listed) for symbol in [_word(", "), _BREAK] * bool(index) + symbols
        ]
        return [_word(called.word, _name(called.word).typed), *_bracketed(inner)]

    def time_operator(self, name: str, operand: Syntax, count: int | None) -> list[Symbol]:
        inner, closing = self.whole(operand), ")" if count is None else f", {count})"
        plain = [symbol.kind for symbol in inner if symbol.kind != "sub"] == ["name"]
        if name in ("lag", "lead"):
            shift = (1 if count is None else count) * (-1 if name == "lag" else 1)
            left, right = ("", "") if len(inner) == 1 else "()"
            return [_word(left, f"{name}("), *inner, _word(right, ""), _date(shift, closing)]
        place: Literal["sub", "sup"] = "sub" if name == "diff" else "sup"
        order = [Symbol(place, str(count), "")] if count and count > 1 else []
        left, right = ("log(", ")") if name == "dlog" else ("", "") if plain else ("(", ")")
        return [_word("\u0394", ""), *order, _word(left, f"{name}("), *inner, _word(right, closing)]


def _runs(symbols: Sequence[Symbol]) -> list[list[Symbol]]:
    runs: list[list[Symbol]] = [[]]
    for symbol in symbols:
        if symbol is _BREAK:
            runs.append([])
        else:
            runs[-1].append(symbol)
    return runs


def _lines(setter: _Typesetter, file: CoefficientFile) -> Iterator[Typeset]:
    model, used = setter.model, set()
    labelled = [(e, e.name * (len(model.equations) > 1)) for e in model.equations]
    for equation, label in [*labelled, *((e, f"Long run, with residual {e.name}") for e in model.long_run)]:
        left, right = parse_equation(equation.formula)
        setter.regions = equation.regions or file.regions
        used |= _uses(left) | _uses(right)
        outcome = setter.whole(left)
        if model.spec.method in _LATENT:
            outcome = [_word("index"), *_bracketed(outcome)]
        yield Typeset(label, _runs([*outcome, _word(" = "), _BREAK, *setter.whole(right)]))
    setter.regions = file.regions
    waiting = {name: text for name, text in model.spec.define.items() if model.scope.definitions[name].has_coefficient}
    while reached := [name for name in waiting if name in used]:
        for name in reached:
            used |= _uses(tree := parse_expression(waiting.pop(name)))
            yield Typeset("where", _runs([_name(name), _word(" = "), _BREAK, *setter.whole(tree)]))


def equations(file: CoefficientFile) -> TypesetEquations:
    """Each equation and long run, and the definitions that hold their coefficients."""
    setter = _Typesetter(file)
    lines = list(_lines(setter, file))
    note = "Standard errors are in brackets; a number without one is imposed, or has no valid error."
    note += " A subscript r marks a coefficient that differs by region." * setter.regional
    calls = {symbol.typed for line in lines for run in line.runs for symbol in run if symbol.kind == "word"}
    note += " The coefficients of the dummies are in the table." * ("dummies" in calls)
    note += " The table of the model, at the end, has every definition." * bool(file.resolved.spec.define)
    if file.resolved.spec.method in _LATENT:
        note += " A higher index makes the outcome more likely. Its coefficients are not changes in probability."
    return TypesetEquations(lines, note)
