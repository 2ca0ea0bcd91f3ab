"""What each EViews function means in the model language. The meanings are those of EViews' Function Reference."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from housecon.data.periods import PER_YEAR, Frequency
from housecon.eviews import calendar
from housecon.eviews.calendar import Date
from housecon.eviews.statements import UntranslatableError
from housecon.eviews.terms import HUNDRED, ONE, Term, call, indicator


@dataclass(frozen=True)
class Workfile:
    """What a model's text takes from the workfile around it."""

    frequency: Frequency | None = None
    start: str | None = None
    """The workfile's first period, as the model language writes it."""

    def period(self, text: str) -> str:
        return calendar.period(calendar.read_date(text, self.frequency), self.frequency)


class CurrentDate:
    """The value of ``@date``, which is translated only where it is compared with a date."""


Value = Term | Date | CurrentDate | str


def _difference(e: Term, times: int = 1, season: int = 0) -> Term:
    """(1 - L)^times (1 - L^season) e, without the second factor if ``season`` is 0."""
    e = call("diff", e, season) if season else e
    return call("d", e, times) if times > 1 else call("d", e) if times else e


def _log_difference(e: Term, times: int = 1, season: int = 0) -> Term:
    if season or not times:
        return _difference(call("log", e), times, season)
    return call("dlog", e, times) if times > 1 else call("dlog", e)


def _growth(_: Workfile, e: Term) -> Term:
    return e / e.lagged(1) - ONE


def _yearly_growth(file: Workfile, e: Term) -> Term:
    return e / (e.lagged(PER_YEAR[file.frequency]) if file.frequency else call("year_ago", e)) - ONE


def _annualised_growth(file: Workfile, e: Term) -> Term:
    return (e / e.lagged(1)) ** (Term(str(PER_YEAR[file.frequency])) if file.frequency else call("per_year")) - ONE


def _centred_mean(_: Workfile, e: Term, count: int) -> Term:
    """The centred moving average. An even number of terms is centred by giving half weight to each end."""
    ahead = call("ma", e.lagged(-(count // 2)), count)
    return ahead if count % 2 else call("ma", ahead, 2)


def _recode(_: Workfile, condition: Term, chosen: Term, otherwise: Term) -> Term:
    match chosen.text, otherwise.text:
        case "1", "0":
            return condition.truth()
        case "0", "1":
            return condition.negation()
    return call("where", condition, chosen, otherwise)


def _trend(file: Workfile, origin: str = "") -> Term:
    return call("trend", file.period(origin) if origin else file.start or "")


def _during(file: Workfile, span: str) -> Term:
    match span.lower().split():
        case [first, "@last"]:
            return indicator(call("since", file.period(first)))
        case ["@first", last]:
            return indicator(call("until", file.period(last)))
        case [_] | [_, _] as ends:
            return indicator(call("during", *dict.fromkeys(map(file.period, ends))))
    raise UntranslatableError('@during takes one pair of dates, as in @during("2008Q1 2009Q4").')


def _season(frequency: Frequency) -> Callable[[Workfile], Term]:
    def meaning(file: Workfile) -> Term:
        if file.frequency != frequency:
            raise UntranslatableError(f"this is translated only in a {frequency} model. Write it with @seas.")
        return call("season")

    return meaning


def _same(function: str) -> Callable[..., Term]:
    return lambda _, *arguments: call(function, *arguments)


FUNCTIONS: dict[str, tuple[str, Callable[..., Value]]] = {
    **{name: ("e", _same(name)) for name in ("log", "exp", "abs", "sqrt")},
    "sqr": ("e", _same("sqrt")),
    "cnorm": ("e", _same("normcdf")),
    **{name: ("ee", _same(name[-3:])) for name in ("pmin", "pmax", "min", "max")},
    "log10": ("e", lambda _, e: call("log", e) / call("log", 10)),
    "logx": ("ee", lambda _, e, base: call("log", e) / call("log", base)),
    "log1p": ("e", lambda _, e: call("log", ONE + e)),
    "expm1": ("e", lambda _, e: call("exp", e) - ONE),
    "inv": ("e", lambda _, e: ONE / e),
    "pow": ("ee", lambda _, e, power: e**power),
    "logit": ("e", lambda _, e: ONE / (ONE + call("exp", -e))),
    "sign": ("e", lambda _, e: e.compared(">", Term("0")) - e.compared("<", Term("0"))),
    "between": ("eee", lambda _, e, low, high: indicator(e.compared(">=", low) * e.compared("<=", high))),
    "recode": ("eee", _recode),
    "iff": ("eee", _recode),
    "d": ("eNN", lambda _, *arguments: _difference(*arguments)),
    "dlog": ("eNN", lambda _, *arguments: _log_difference(*arguments)),
    "lag": ("en", lambda _, e, count: e.lagged(count)),
    "movav": ("en", _same("ma")),
    "movavc": ("en", _centred_mean),
    "movsum": ("en", lambda _, e, count: Term(str(count)) * call("ma", e, count)),
    "pch": ("e", _growth),
    "pc": ("e", lambda file, e: HUNDRED * _growth(file, e)),
    "pchy": ("e", _yearly_growth),
    "pcy": ("e", lambda file, e: HUNDRED * _yearly_growth(file, e)),
    "pcha": ("e", _annualised_growth),
    "pca": ("e", lambda file, e: HUNDRED * _annualised_growth(file, e)),
    "elem": ("et", lambda file, e, when: call("value_in", e, file.period(when))),
    "trend": ("T", _trend),
    "seas": ("n", lambda _, number: indicator(call("season", number))),
    "year": ("", _same("year")),
    "quarter": ("", _season("quarterly")),
    "month": ("", _season("monthly")),
    "date": ("", lambda _: CurrentDate()),
    "dateval": ("tT", lambda file, text, layout="": calendar.read_date(text, file.frequency, layout)),
    "during": ("t", _during),
    "after": ("t", lambda file, when: indicator(call("since", file.period(when)))),
    "before": ("t", lambda file, when: indicator(call("since", file.period(when))).negation()),
}
"""Each function by its name without the @: its arguments (see ``_KINDS``; a capital is optional) and its meaning."""
WITHOUT_AT = ("log", "exp", "abs", "sqr", "sqrt", "d", "dlog")
_KINDS = {"e": "an expression", "n": "a whole number", "t": "a date"}


def apply(written: str, arguments: list[Value], file: Workfile) -> Value:
    if (name := written.lower().removeprefix("@")) not in FUNCTIONS:
        raise UntranslatableError(f"{written} has no translation. Rewrite the term, or put it in the data as a series.")
    kinds, meaning = FUNCTIONS[name]
    values = [_argument(value, kind.lower()) for value, kind in zip(arguments, kinds, strict=False)]
    if None in values or not sum(map(str.islower, kinds)) <= len(arguments) <= len(kinds):
        usage = ", ".join(_KINDS[kind.lower()] + " (optional)" * kind.isupper() for kind in kinds) or "no arguments"
        raise UntranslatableError(f"{written} is translated only with: {usage}.")
    return meaning(file, *values)


def _argument(value: Value, kind: str) -> Term | int | str | None:
    if not isinstance(value, Term):
        return value if kind == "t" and isinstance(value, str) else None
    if kind == "e":
        return value
    if not re.fullmatch(r"\d{1,9}(\.0*)?", value.text):
        return None
    return int(float(value.text)) if kind == "n" else value.text
