"""The choices that define a test, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, TypeAlias, get_args

from housecon.errors import InputError, did_you_mean, listing
from housecon.exuberance.recursion import MAX_LAG

Criterion: TypeAlias = Literal["aic", "bic"]
Method: TypeAlias = Literal["monte-carlo", "wild", "phillips-shi", "cointegration"]
Dating: TypeAlias = Literal["sadf", "pointwise"]

MAX_REPS = 1_000_000


@dataclass(frozen=True)
class ExuberanceOptions:
    lag: int | Criterion = 1
    max_lag: int | None = None
    min_window: int | None = None
    critical: Method = "monte-carlo"
    reps: int = 2000
    seed: int = 0
    threshold: Dating | None = None
    span: int | None = None
    significance: float = 0.05
    min_duration: int = 1
    skip_untestable: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.lag, str):
            self._check_choice("lag", Criterion, "a whole number, ")
        else:
            self._check_integer("lag", 0, MAX_LAG)
            self._check_unset("max_lag", "the lag is fixed", "--lag aic or --lag bic")
        self._check_choice("critical", Method)
        if self.critical == "phillips-shi":
            self._check_unset("threshold", "Phillips and Shi's bootstrap has its own", "another --critical")
        else:
            self._check_unset("span", "only Phillips and Shi's bootstrap monitors a span", "--critical phillips-shi")
        if self.threshold is not None:
            self._check_choice("threshold", Dating)
        for name, least, most in (("max_lag", 0, MAX_LAG), ("min_window", 3, None), ("span", 1, None)):
            if getattr(self, name) is not None:
                self._check_integer(name, least, most)
        for name, least, most in (("reps", 0, MAX_REPS), ("seed", 0, None), ("min_duration", 1, None)):
            self._check_integer(name, least, most)
        if not (isinstance(self.significance, Real) and 0 < self.significance <= 0.5):
            raise self._error("significance", "Give a probability up to 0.5, such as 0.05.")

    def _error(self, name: str, remedy: str, cause: str = "") -> InputError:
        return InputError(cause or f"{getattr(self, name)!r} is not possible.", remedy, f"--{name.replace('_', '-')}")

    def _check_integer(self, name: str, least: int, most: int | None) -> None:
        value = getattr(self, name)
        if not isinstance(value, Integral) or not least <= int(value) <= (most or int(value)):
            raise self._error(name, f"Give a whole number from {least}{f' to {most:,}' if most else ' up'}.")
        object.__setattr__(self, name, int(value))

    def _check_choice(self, name: str, kind: object, also: str = "") -> None:
        if (value := getattr(self, name)) not in (words := get_args(kind)):
            raise self._error(name, f"{did_you_mean(str(value), words)}The choices are {also}{listing(words)}.")

    def _check_unset(self, name: str, why: str, use: str) -> None:
        if getattr(self, name) is not None:
            raise self._error(name, f"Leave it out, or use {use}.", f"it has no effect, because {why}.")
