"""Pieces of a formula in the model language, which combine with only the brackets that they need."""

import re
from dataclasses import dataclass
from enum import IntEnum


class Precedence(IntEnum):
    """The precedence of a term's outermost operator, from loosest to tightest."""

    COMPARISON, SUM, PRODUCT, SIGN, POWER, ATOM = range(6)


@dataclass(frozen=True)
class Term:
    text: str
    precedence: Precedence = Precedence.ATOM
    indicator: bool = False
    """Whether the term is always 0 or 1."""
    series: tuple[str, int] | None = None
    """The name and lag, if the term is just one series."""

    def within(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"

    def _join(self, symbol: str, other: "Term", precedence: Precedence) -> "Term":
        return Term(f"{self.within(precedence)} {symbol} {other.within(precedence + 1)}", precedence)

    def __add__(self, other: "Term") -> "Term":
        return self._join("+", other, Precedence.SUM)

    def __sub__(self, other: "Term") -> "Term":
        return self._join("-", other, Precedence.SUM)

    def __mul__(self, other: "Term") -> "Term":
        return self._join("*", other, Precedence.PRODUCT)

    def __truediv__(self, other: "Term") -> "Term":
        return self._join("/", other, Precedence.PRODUCT)

    def __pow__(self, other: "Term") -> "Term":
        return Term(f"{self.within(Precedence.ATOM)}^{other.within(Precedence.ATOM)}", Precedence.POWER)

    def __neg__(self) -> "Term":
        return Term(f"-{self.within(Precedence.POWER)}", Precedence.SIGN)

    def compared(self, symbol: str, other: "Term") -> "Term":
        return Term(
            f"{self.within(Precedence.SUM)} {symbol} {other.within(Precedence.SUM)}", Precedence.COMPARISON, True
        )

    def truth(self) -> "Term":
        """A term that is 1 where this one is not zero, and 0 elsewhere."""
        return self if self.indicator else self.compared("!=", ZERO)

    def negation(self) -> "Term":
        return indicator(ONE - self) if self.indicator else self.compared("==", ZERO)

    def lagged(self, periods: int) -> "Term":
        if self.series:
            return series(self.series[0], self.series[1] + periods)
        return call("lag" if periods > 0 else "lead", self, abs(periods)) if periods else self


ZERO, ONE, HUNDRED = Term("0"), Term("1"), Term("100")


def indicator(term: Term) -> Term:
    return Term(term.text, term.precedence, True)


def call(function: str, *arguments: Term | int | str) -> Term:
    inside = ", ".join(a.text if isinstance(a, Term) else str(a) for a in arguments)
    if function not in ("exp", "abs") and re.fullmatch(r"-[\d.]+|[0.]+", inside):
        inside = f"0 - {inside.removeprefix('-')}"  # normcdf(-1) would be read as a lag
    return Term(f"{function}({inside})")


def series(name: str, lag: int = 0) -> Term:
    if lag and name in ("exp", "abs"):  # exp(-1) would be read as a number
        return Term(f"lag({name}, {lag})", series=(name, lag))
    return Term(f"{name}({-lag:+})" if lag else name, series=(name, lag))
