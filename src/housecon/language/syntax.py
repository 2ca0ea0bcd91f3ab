"""The parser: text to a syntax tree. Nothing in an expression is ever executed as Python."""

import re
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from housecon.errors import InputError

MAX_LENGTH = 20_000
MAX_NESTING = 50
NAME = r"[^\W\d]\w*"
COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")

_TOKEN = re.compile(
    rf"""\s+ | \#[^\n]*
    | (?P<period>\d{{4}}[Qq][1-4]\b)
    | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)
    | (?P<raw>r"[^"\n]*"|r'[^'\n]*')
    | (?P<name>{NAME})
    | (?P<text>"[^"\n]*"|'[^'\n]*')
    | (?P<quoted>`[^`\n]+`)
    | (?P<term>\{{[^{{}}\n]+\}})
    | (?P<index>\[[^\[\]\n]+\])
    | (?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>=])""",
    re.VERBOSE,
)
PASTED = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00d7": "*"})


@dataclass(frozen=True)
class Syntax:
    kind: Literal["number", "name", "term", "text", "index", "call", "sign", "chain"]
    word: str
    """The literal, name, region or sign; for a call, its arguments as written."""
    position: int
    parts: tuple["Syntax", ...] = ()
    """A call's first part is what is called. A chain is flat, so that a long sum is not a deep tree."""
    operators: tuple[str, ...] = ()

    def names(self) -> set[str]:
        return {self.word} if self.kind == "name" else set().union(*(part.names() for part in self.parts))


def parse_expression(text: str) -> Syntax:
    parser = _Parser(text)
    tree = parser.comparison()
    parser.expect("", "an operator such as + or *")
    return tree


def parse_equation(text: str) -> tuple[Syntax, Syntax]:
    parser = _Parser(text)
    left = parser.comparison()
    parser.expect("=", "an operator, or the = between the two sides")
    right = parser.comparison()
    parser.expect("", "an operator such as + or *")
    return left, right


def error_at(text: str, position: int, cause: str, remedy: str) -> InputError:
    """An error that quotes the line of ``text`` and points at ``position``."""
    position = min(position, len(text.rstrip()))
    start = max(text.rfind("\n", 0, position) + 1, position - 60)
    line = text[start : position + 30].split("\n")[0].replace("\t", " ")
    return InputError(f"{cause}\n    {line}\n    {' ' * (position - start)}^", remedy)


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            cause = f"the expression is {len(text):,} characters long, past the limit of {MAX_LENGTH:,}."
            raise InputError(cause, "Move parts of it to [define].")
        self.text, self.depth, self.next = text.translate(PASTED), 0, 0
        self.tokens: list[tuple[str, str, int]] = []
        position = 0
        while position < len(text):
            found = _TOKEN.match(self.text, position)
            if not found:
                cause = f"syntax error: '{text[position]}' has no meaning here."
                raise error_at(text, position, cause, "Remove it, or close the bracket or quotation.")
            if found.lastgroup:
                verbatim = found.lastgroup in ("quoted", "term", "raw")  # A dash in a name is no minus sign.
                self.tokens.append((found.lastgroup, text[position : found.end()] if verbatim else found[0], position))
            position = found.end()
        self.tokens.append(("end", "", len(text)))

    def take(self, *symbols: str) -> str | None:
        word = self.tokens[self.next][1]
        if word not in symbols:
            return None
        self.next += 1
        return word

    def expect(self, symbol: str, wanted: str) -> None:
        if self.take(symbol) is None:
            raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> InputError:
        _, word, position = self.tokens[self.next]
        cause = f"syntax error: found {repr(word) if word else 'the end'}."
        return error_at(self.text, position, cause, f"Expected {wanted}.")

    def comparison(self) -> Syntax:
        left = self.chain(("+", "-"))
        if operator := self.take(*COMPARISONS):
            left = Syntax("chain", "", left.position, (left, self.chain(("+", "-"))), (operator,))
            if self.tokens[self.next][1] in COMPARISONS:
                raise self.unexpected("one comparison at a time: write a < x < b as (a < x) * (x < b)")
        return left

    def chain(self, symbols: tuple[str, str]) -> Syntax:
        parts, operators = [], []
        while True:
            parts.append(self.chain(("*", "/")) if "+" in symbols else self.signed())
            if not (operator := self.take(*symbols)):
                break
            operators.append(operator)
        return Syntax("chain", "", parts[0].position, tuple(parts), tuple(operators)) if operators else parts[0]

    def deeper(self) -> int:
        position = self.tokens[self.next][2]
        self.depth += 1
        if self.depth > MAX_NESTING:
            cause = f"the expression is nested past the limit of {MAX_NESTING} levels."
            raise error_at(self.text, position, cause, "Move parts of it to [define].")
        return position

    def signed(self) -> Syntax:
        """Powers bind tighter than a sign and group to the right: -a^b^c is -(a^(b^c))."""
        depth, position = self.depth, self.deeper()
        if sign := self.take("+", "-"):
            tree = Syntax("sign", sign, position, (self.signed(),))
        else:
            tree = self.suffixed()
            if self.take("^", "**"):
                tree = Syntax("chain", "", position, (tree, self.signed()), ("^",))
        self.depth = depth
        return tree

    def suffixed(self) -> Syntax:
        tree, first = self.atom(), True
        while True:
            kind, word, position = self.tokens[self.next]
            if kind != "index" and word != "(":
                return tree
            if not first:
                self.deeper()
            self.next, first = self.next + 1, False
            if kind == "index":
                tree = Syntax("index", word[1:-1].strip(" \"'"), position, (tree,))
                continue
            parts = [tree]
            while self.take(")") is None:
                if len(parts) > 1:
                    self.expect(",", "an operator, a comma or the closing bracket")
                parts.append(self.comparison())
            written = re.sub(r"(`[^`]*`)|\s+", r"\1", self.text[position + 1 : self.tokens[self.next - 1][2]])
            tree = Syntax("call", written, tree.position, tuple(parts))

    def atom(self) -> Syntax:
        if self.take("("):
            tree = self.comparison()
            self.expect(")", "an operator or the closing bracket")
            return tree
        kind, word, position = self.tokens[self.next]
        if kind == "raw":
            self.next += 1
            return Syntax("text", word[2:-1], position)
        if kind in ("quoted", "term"):
            self.next += 1
            return Syntax("name" if kind == "quoted" else "term", word[1:-1], position)
        if kind not in ("number", "name", "text", "period") or (kind == "number" and not isfinite(float(word))):
            raise self.unexpected("a number, a name or an opening bracket")
        self.next += 1
        if kind in ("text", "period"):
            return Syntax("text", word.strip("\"'"), position)
        return Syntax("number" if kind == "number" else "name", word, position)
