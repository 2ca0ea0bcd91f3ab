"""A whole EViews model: what becomes of each statement."""

from dataclasses import dataclass, field

from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.eviews import calendar
from housecon.eviews.expressions import Parser
from housecon.eviews.functions import Workfile
from housecon.eviews.names import Names
from housecon.eviews.statements import Statement, Token, UntranslatableError, split
from housecon.language import dates, nodes
from housecon.language.resolve import Scope

_NO_EFFECT = {
    "@innov": "The size of random shocks is left out: draws use an estimate's residuals.",
    "@trace": "Tracing the solver is left out.",
    "assign": "The names of solved series are left out: a solution keeps each variable's own name.",
}
"""Statements that do not change the solution."""


@dataclass
class TranslatedEquation:
    variable: str
    left: str
    right: str
    identity: bool
    """Whether the equation is marked ``@identity``."""
    coefficients: dict[tuple[str, int], str]
    shiftable: bool
    """Whether the variable stands on the left side."""
    adjustments: dict[str, str] = field(default_factory=dict)
    """The series that become the equation's ``add_factor`` or ``shift`` in the model file, by key."""


@dataclass
class TranslatedLine:
    statement: Statement
    equation: TranslatedEquation | None = None
    fault: str = ""
    """Why the statement has no translation; empty if it has one."""
    absorbed: bool = False
    """Whether the statement is an add factor or a declaration, whose meaning is now part of the equations."""
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Translation:
    entries: list[TranslatedLine]
    workfile: Workfile
    inferred: bool
    """Whether the frequency comes from the text's dates."""

    @property
    def equations(self) -> list[TranslatedEquation]:
        return [entry.equation for entry in self.entries if entry.equation]

    @property
    def coefficients(self) -> list[str]:
        found = {key: name for equation in self.equations for key, name in equation.coefficients.items()}
        return [found[key] for key in sorted(found)]

    @property
    def untranslated(self) -> list[TranslatedLine]:
        return [entry for entry in self.entries if entry.fault]

    @property
    def notes(self) -> dict[str, list[int]]:
        """Each note, with the numbers of the lines that it concerns."""
        found: dict[str, list[int]] = {}
        for entry in self.entries:
            for note in dict.fromkeys(entry.notes):
                found.setdefault(note, []).append(entry.statement.line)
        return found


def translate(text: str, frequency: Frequency | None, start: str | None) -> Translation:
    entries = [TranslatedLine(statement) for statement in split(text)]
    lines = [(entry, tokens) for entry in entries if (tokens := entry.statement.tokens)]
    hints = [*(token for _, tokens in lines for token in tokens), Token("text", start or "")]
    workfile = Workfile(frequency or calendar.implied_frequency(hints))
    if start:
        try:
            workfile = Workfile(workfile.frequency, workfile.period(start))
        except UntranslatableError as error:
            raise InputError(str(error), "It is the workfile's first period.", "start") from None
    names = Names((tokens for _, tokens in lines), (tokens[-1].word for _, tokens in lines if _declares(tokens)))
    solved: dict[str, TranslatedLine] = {}
    # An add factor may be written before its equation.
    for entry, tokens in sorted(lines, key=lambda line: line[1][0].word == "@add"):
        try:
            _translate(entry, tokens, names, workfile, solved)
        except UntranslatableError as error:
            entry.fault, entry.notes = str(error), []
    return Translation(entries, workfile, inferred=bool(workfile.frequency and not frequency))


def _declares(tokens: list[Token]) -> bool:
    """Whether a statement declares a vector of coefficients, as ``coef(3) b`` does."""
    middle = [token.text for token in tokens[1:-1]]
    return (
        tokens[0].word == "coef" and len(tokens) > 1 and tokens[-1].kind == "name" and middle[::2] in ([], ["(", ")"])
    )


def _translate(
    entry: TranslatedLine, tokens: list[Token], names: Names, workfile: Workfile, solved: dict[str, TranslatedLine]
) -> None:
    first, has_equals = tokens[0].word, any(token.text == "=" for token in tokens)
    if first == "@add":
        _attach(tokens[1:], names, solved)
        entry.absorbed = True
    elif first in _NO_EFFECT and not has_equals:
        entry.notes.append(_NO_EFFECT[first])
    elif _declares(tokens) or (first == "model" and [token.kind for token in tokens] == ["name", "name"]):
        entry.absorbed = True
    elif first == ":":
        raise UntranslatableError("it links to an object in the workfile. Break the model's links, and save it again.")
    elif not has_equals:
        raise UntranslatableError("it is not an equation. Rewrite it as one, or remove it.")
    else:
        parser = Parser(tokens[first == "@identity" :], names, workfile)
        equation = _equation(parser, workfile, identity=first == "@identity")
        if (other := solved.setdefault(equation.variable, entry)) is not entry:
            raise UntranslatableError(
                f"line {other.statement.line} already determines {equation.variable}. Put another variable first."
            )
        entry.equation, entry.notes = equation, parser.notes


def _equation(parser: Parser, workfile: Workfile, *, identity: bool) -> TranslatedEquation:
    """Translate an equation, which determines its first variable. The result is parsed, to be sure that it loads."""
    left, right = parser.equation()
    try:
        sides = Scope(parser.coefficients.values()).equation(f"{left.text} = {right.text}")
        for term in dates.terms(nodes.order(sides)) if workfile.frequency else ():
            dates.check(term, workfile.frequency or "undated", own_period=False)
    except InputError as error:
        raise UntranslatableError(f"{error.cause.splitlines()[0]} {error.remedy}") from None
    if not parser.series or (parser.series[0], 0) not in nodes.leaves(sides, "variable"):
        raise UntranslatableError("an equation must begin with the variable that it determines, in the current period.")
    shiftable = (parser.series[0], 0) in nodes.leaves(sides[:1], "variable")
    return TranslatedEquation(parser.series[0], left.text, right.text, identity, parser.coefficients, shiftable)


def _attach(tokens: list[Token], names: Names, solved: dict[str, TranslatedLine]) -> None:
    """Record an add factor. ``@add y y_a`` and ``@add(i)`` shift the intercept, and ``@add(v)`` the variable."""
    key = {"": "add_factor", "(i)": "add_factor", "(v)": "shift"}.get("".join(token.word for token in tokens[:-2]))
    if not key or [token.kind for token in tokens[-2:]] != ["name", "name"]:
        raise UntranslatableError("an add factor is written @add y y_a, or @add(v) y y_a.")
    variable, series = map(names.series, tokens[-2:])
    if not (equation := solved[variable].equation if variable in solved else None):
        raise UntranslatableError(f"no translated equation determines {variable}.")
    if equation.adjustments:
        raise UntranslatableError(f"{variable} already has an add factor. Keep one.")
    if key == "shift" and not equation.shiftable:
        raise UntranslatableError(f"{variable} is not on the left side of its equation. Put it there.")
    equation.adjustments[key] = series
