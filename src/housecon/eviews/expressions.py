"""One EViews equation, parsed by EViews' rules and written in the model language.

From tightest to loosest, EViews binds a sign, ``^``, ``* /``, ``+ -``, comparisons, and ``and`` with ``or``. Each
level is read from left to right. The model language differs in the first two, so the text cannot simply be copied.
"""

from housecon.eviews import calendar, functions, terms
from housecon.eviews.calendar import Date
from housecon.eviews.functions import CurrentDate, Value, Workfile
from housecon.eviews.names import Names
from housecon.eviews.statements import Token, UntranslatableError
from housecon.eviews.terms import Term, call, indicator
from housecon.language.syntax import MAX_NESTING

_COMPARISONS = {"=": "==", "<>": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_MIRRORED = str.maketrans("<>", "><")
_NOT_SERIES = {
    "na": "a missing value cannot be written in a model. Rewrite the term.",
    **dict.fromkeys(("nrnd", "rnd"), "random numbers belong to a simulation's draws. Remove the term."),
}
_ERROR_PROCESS = "ARMA errors have no translation. Write the lagged residual into the equation."


class Parser:
    def __init__(self, tokens: list[Token], names: Names, workfile: Workfile) -> None:
        self._tokens, self._next, self._depth = [*tokens, Token("end", "")], 0, 0
        self._names, self._workfile = names, workfile
        self.series: list[str] = []
        """The series in the equation, in the order written."""
        self.coefficients: dict[tuple[str, int], str] = {}
        self.notes: list[str] = []
        """Notes on how doubtful parts were interpreted, for the user to check."""

    def equation(self) -> tuple[Term, Term]:
        left = _term(self._sum())
        self._expect("=", "the = of an equation")
        right = _term(self._logic())
        self._expect("", "an operator")
        return left, right

    def _take(self, *words: str) -> str | None:
        if (word := self._tokens[self._next].word) not in words:
            return None
        self._next += 1
        return word

    def _expect(self, word: str, wanted: str) -> None:
        if self._take(word) is None:
            raise self._unexpected(wanted)

    def _unexpected(self, wanted: str) -> UntranslatableError:
        found = self._tokens[self._next].text
        if found == "[":
            return UntranslatableError(_ERROR_PROCESS)
        if found in ("!", "%", "{"):
            return UntranslatableError("it holds a program's variable. Run the program, and save the model's text.")
        return UntranslatableError(f"found {repr(found) if found else 'the end'} in place of {wanted}.")

    def _logic(self) -> Value:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise UntranslatableError(f"it is nested past the limit of {MAX_NESTING} levels. Split the equation.")
        value, previous = self._negation(), None
        while word := self._take("and", "or"):
            if (previous, word) == ("or", "and"):
                self.notes.append("a or b and c is read as (a or b) and c, from left to right.")
            first, second = _term(value).truth(), _term(self._negation()).truth()
            value, previous = indicator(first * second if word == "and" else call("max", first, second)), word
        self._depth -= 1
        return value

    def _negation(self) -> Value:
        count = 0
        while self._take("not"):
            count += 1
        value = self._comparison()
        for _ in range(count):
            value = _term(value).negation()
        return value

    def _comparison(self) -> Value:
        value = self._sum()
        while word := self._take(*_COMPARISONS):
            symbol, other = _COMPARISONS[word], self._sum()
            if isinstance(other, CurrentDate):
                value, other, symbol = other, value, symbol.translate(_MIRRORED)
            if isinstance(value, CurrentDate) and isinstance(other, Date):
                value = calendar.dummy(symbol, other, self._workfile.frequency)
            else:
                value = _term(value).compared(symbol, _term(other))
        return value

    def _sum(self) -> Value:
        value = self._product()
        while word := self._take("+", "-"):
            first, second = _term(value), _term(self._product())
            value = first + second if word == "+" else first - second
        return value

    def _product(self) -> Value:
        value = self._power()
        while word := self._take("*", "/"):
            first, second = _term(value), _term(self._power())
            value = first * second if word == "*" else first / second
        return value

    def _power(self) -> Value:
        caution = "-a^b is read as (-a)^b: a sign binds first." * (self._tokens[self._next].text == "-")
        value = self._signed()
        while self._take("^", "**"):
            self.notes += filter(None, [caution])
            value, caution = _term(value) ** _term(self._signed()), "a^b^c is read as (a^b)^c, from left to right."
        return value

    def _signed(self) -> Value:
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign == "-"
        return -_term(self._atom()) if negative else self._atom()

    def _atom(self) -> Value:
        if self._take("("):
            value = self._logic()
            self._expect(")", "an operator or a closing bracket")
            return value
        token = self._tokens[self._next]
        if token.kind in ("symbol", "end"):
            raise self._unexpected("a number, a name or an opening bracket")
        self._next += 1
        match token.kind:
            case "number":
                return Term(token.text)
            case "date" | "text":
                return token.text.strip('"')
            case "name":
                return self._name(token)
        return self._function(token)

    def _function(self, token: Token) -> Value:
        arguments: list[Value] = []
        if self._take("("):
            while not self._take(")"):
                if arguments:
                    self._expect(",", "an operator, a comma or a closing bracket")
                arguments.append(self._logic())
        if token.word == "@trend" and not arguments and not self._workfile.start:
            self.notes.append(
                "@trend is taken to be 0 in the data's first period. If the workfile began in another, give --start."
            )
        return functions.apply(token.text, arguments, self._workfile)

    def _offset(self) -> tuple[str, int, int] | None:
        """The sign, size and number of tokens of a whole number in brackets, if one comes next."""
        match [token.text for token in self._tokens[self._next : self._next + 4]]:
            case ["(", "+" | "-" as sign, digits, ")"] if digits.isdecimal() and len(digits) < 10:
                return sign, int(digits), 4
            case ["(", digits, ")", *_] if digits.isdecimal() and len(digits) < 10:
                return "", int(digits), 3
        return None

    def _name(self, token: Token) -> Value:
        word, offset, bare = token.word, self._offset(), token.word in self._names.bare
        sign, size, length = offset or ("", 0, 0)
        if word in _NOT_SERIES:
            raise UntranslatableError(_NOT_SERIES[word])
        if self._tokens[self._next].text == "(" and not (sign and (bare or word == "d")):
            if word in functions.WITHOUT_AT:
                return self._function(token)
            if not offset:
                raise UntranslatableError(f"{token.text}(...) is not a known function, or a lag by a whole number.")
        self._next += length
        if offset and not sign:
            if word in self._names.vectors:
                return Term(self.coefficients.setdefault((word, size), self._names.coefficient(word, size)))
            if word in ("ar", "ma", "sar", "sma") and not bare:
                raise UntranslatableError(_ERROR_PROCESS)
            if size and not bare:
                self.notes.append(
                    f"{token.text}(n) is read as a lead. If it is a coefficient, add the line: coef {token.text}"
                )
        self.series.append(name := self._names.series(token))
        if name.lower() != word:
            self.notes.append(f"The series {token.text} is renamed {name}. Give it that name in the data.")
        return terms.series(name, size if sign == "-" else -size)


def _term(value: Value) -> Term:
    if not isinstance(value, Term):
        raise UntranslatableError('a date or text is used as a number. Write a dummy as @date >= @dateval("2009Q1").')
    return value
