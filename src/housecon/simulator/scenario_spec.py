"""The keys of a scenario file, as validated tables."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, ValidationError, WrapValidator, model_validator

from housecon.errors import listing
from housecon.language.spec import OneOrMore
from housecon.settings import Label, Settings, Versioned

MAX_PERIODS, MAX_DRAWS = 10_000, 100_000


def _described(expected: str) -> WrapValidator:
    """One message for a value that may take several forms, in place of a complaint about the first form."""

    def check(value: object, handler: Callable[[object], object]) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"it should be {expected}") from None

    return WrapValidator(check)


_LISTED = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
_NUMBERS = "a number without quotes, or a list of them"

Number = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, gt=0, le=MAX_PERIODS)]
Regions = Annotated[list[Label], _LISTED, Field(min_length=1)]
Amount = Annotated[Number | list[Number], _described(_NUMBERS)]
"""One number, or one for each period."""
ByRegion = Annotated[Number | dict[str, Number], _described("a number without quotes, or a table of them by region")]
When = Annotated[Label, BeforeValidator(lambda value: str(value) if isinstance(value, date | pd.Period) else value)]


def _the_one(table: Settings, *keys: str) -> str:
    given = [key for key in keys if getattr(table, key) is not None]
    if len(given) != 1:
        raise ValueError(f"exactly one of {listing(keys)} is needed")
    return given[0]


class Spell(Settings):
    """When and where something applies: by default, throughout and everywhere."""

    first: When | None = Field(None, alias="from")
    last: When | None = Field(None, alias="to")
    regions: Regions | None = None
    surprise: bool = False
    """Whether the change is unexpected until it begins."""
    announced: When | None = None
    """The period from which the change is expected: by default, the first that is solved."""


class Change(Spell):
    variable: str
    multiply: Amount | None = None
    add: Amount | None = None
    set: Annotated[Amount | Literal["actual", "baseline"], _described(f'"actual", "baseline", {_NUMBERS}')] | None = (
        None
    )

    @property
    def operation(self) -> str:
        return _the_one(self, "multiply", "add", "set")

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.operation
        return self


class AddFactor(Spell):
    equation: str
    """An equation's name, or the variable that it solves."""
    add: Amount


class Target(Spell):
    """One unknown change to ``instrument`` over the spell, such that ``variable`` is ``value`` in period ``by``."""

    variable: str
    value: Number
    relative: bool = False
    """Whether ``value`` is a multiple of the baseline's value."""
    by: When = "end"
    region: Label | None = None
    instrument: str
    how: Literal["multiply", "add"] = "multiply"


class Residuals(Settings):
    """Add factors taken from the data, in the baseline and the scenario alike."""

    equations: OneOrMore | None = None
    track: bool = False
    carry: Count | None = None
    decay: Number = Field(default=1.0, ge=0, le=1)


class ProjectionRule(Settings):
    """How a series goes on after its last observation."""

    grow: Number | None = Field(None, gt=-100)
    """The rate of growth, in per cent a year."""
    mean: Count | None = None
    trend: Count | None = None
    value: ByRegion | None = None
    follow: str | None = None
    """A forecast that the series follows first, for as long as the forecast runs."""
    link: Literal["ratio", "change"] = "ratio"

    @property
    def kind(self) -> str | None:
        keys = ("grow", "mean", "trend", "value")
        return None if self.follow and all(getattr(self, key) is None for key in keys) else _the_one(self, *keys)

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, given: object) -> object:
        if given != "hold" and not isinstance(given, Mapping | ProjectionRule):
            raise ValueError('a rule is "hold" or a table such as { grow = 2 }')
        return {"mean": 1} if given == "hold" else given

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.kind
        return self


TerminalRule = Literal["level", "difference", "growth"]
"""What an expected variable keeps constant after the last period, where the data do not give its value."""


class Alternative(Settings):
    """Settings in place of the scenario's, and changes that apply to the baseline and the scenario alike."""

    label: Label
    coefficients: dict[str, Number] = Field(default_factory=dict)
    assume: dict[str, ByRegion] = Field(default_factory=dict)
    project: dict[str, ProjectionRule] = Field(default_factory=dict)
    impose: dict[str, ProjectionRule] = Field(default_factory=dict)
    blocks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    calibrate: Count | None = None
    change: Annotated[list[Change], _LISTED] = Field(default_factory=list)
    add_factor: Annotated[list[AddFactor], _LISTED] = Field(default_factory=list)


class Variation(Settings):
    """One assumption, and the alternatives under which the answer is found again."""

    label: str
    source: str = ""
    cases: Annotated[list[Alternative], _LISTED, Field(min_length=1)]


class Channel(Settings):
    """Variables through which a scenario has its effect."""

    label: str
    variables: Annotated[list[str], _LISTED, Field(min_length=1)]


class Slider(Spell):
    """Factors or amounts for one variable, among which the reader of a report can choose."""

    variable: str
    label: str = ""
    multiply: Annotated[list[Number], Field(min_length=1)] | None = None
    add: Annotated[list[Number], Field(min_length=1)] | None = None

    @property
    def how(self) -> str:
        return _the_one(self, "multiply", "add")

    @property
    def neutral(self) -> float:
        return float(self.how == "multiply")

    @property
    def positions(self) -> list[float]:
        """The slider's values in order, including the one that changes nothing."""
        return sorted({self.neutral, *getattr(self, self.how)})

    @model_validator(mode="after")
    def _check(self) -> Self:
        _ = self.how
        return self


class ScenarioSpec(Versioned):
    title: str = ""
    notes: OneOrMore = Field(default_factory=list)
    warnings: OneOrMore = Field(default_factory=list)
    """What a reader must know before leaning on the answer."""
    limits: dict[str, tuple[Number, Number]] = Field(default_factory=dict)
    """The least and the most of each variable for which the model is meant. The report warns of a path outside them."""
    base: str | None = None
    run: bool = True
    """False keeps the scenario out of ``housecon run``."""
    models: OneOrMore = Field(default_factory=list)
    estimate: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The models that are fitted to the data first, each with keys that replace those of its file."""
    period: str | None = None
    horizon: Count | None = None
    backtest: Count | None = None
    start_after: str | None = None
    """The series whose last observation is the end of the data. Any that end sooner are solved up to the start."""
    static: bool = False
    headline: str | None = None
    show: OneOrMore = Field(default_factory=list)
    draws: int = Field(default=0, ge=0, le=MAX_DRAWS, strict=True)
    seed: int = Field(default=0, ge=0, strict=True)
    uncertainty: Literal["both", "coefficients", "residuals"] = "both"
    calibrate: Count | None = None
    assume: dict[str, ByRegion] = Field(default_factory=dict)
    project: dict[str, ProjectionRule] = Field(default_factory=dict)
    impose: dict[str, Annotated[ProjectionRule | None, BeforeValidator(lambda v: None if v is False else v)]] = Field(
        default_factory=dict
    )
    """The baseline's paths of endogenous variables. False lifts one that a base imposes."""
    sources: dict[str, str] = Field(default_factory=dict)
    """Where each of the values and rules in ``assume``, ``project`` and ``impose`` comes from."""
    terminal: Annotated[
        dict[str, TerminalRule], BeforeValidator(lambda value: {"*": value} if isinstance(value, str) else value)
    ] = Field(default_factory=dict)
    blocks: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """For each block, keys that replace those of the model's ``[blocks.NAME]``."""
    residuals: Annotated[list[Residuals], _LISTED] = Field(default_factory=list)
    change: Annotated[list[Change], _LISTED] = Field(default_factory=list)
    add_factor: Annotated[list[AddFactor], _LISTED] = Field(default_factory=list)
    target: Annotated[list[Target], _LISTED] = Field(default_factory=list)
    range_draws: int | None = Field(default=None, ge=0, le=MAX_DRAWS, strict=True)
    vary: Annotated[list[Variation], _LISTED] = Field(default_factory=list)
    channel: Annotated[list[Channel], _LISTED] = Field(default_factory=list)
    slider: Annotated[list[Slider], _LISTED] = Field(default_factory=list)

    @property
    def imposed(self) -> dict[str, ProjectionRule]:
        return {name: rule for name, rule in self.impose.items() if rule}

    def sourced(self, name: str, sentence: str) -> str:
        """An assumption about ``name``, with its source if there is one."""
        return f"{sentence} Source: {' '.join(self.sources[name].split())}" if name in self.sources else sentence
