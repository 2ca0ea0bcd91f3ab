"""What a calculation has to tell the reader, apart from its estimates."""

from dataclasses import dataclass
from enum import IntEnum
from math import nan
from typing import ClassVar, Literal

SIGNIFICANCE = 0.05


class Rank(IntEnum):
    """A warning's priority for a place at the top of a report. The lowest number comes first."""

    FAULT = 0
    DECISIVE = 1
    ORDINARY = 2
    BACKGROUND = 3


@dataclass(frozen=True)
class Finding:
    """One plain sentence for a report. Answers come first, then warnings, then notes."""

    rank: ClassVar[Rank] = Rank.ORDINARY

    text: str
    level: Literal["answer", "warning", "note"] = "warning"


class Fault(Finding):
    """A warning that the model is wrong or cannot be leaned on. These are a result's ``faults``."""

    rank = Rank.FAULT


class Decisive(Finding):
    """A warning that is no fault of the model, but could change what a reader does with the answer."""

    rank = Rank.DECISIVE


class Background(Finding):
    """A warning about how the data were made or the work was done. It ranks below any warning about the result."""

    rank = Rank.BACKGROUND


@dataclass(frozen=True)
class ProxyWarning(Finding):
    """Why some series are proxies. The top of a report names them all in one sentence, and the reasons go below."""

    rank = Rank.BACKGROUND
    series: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, reason: str) -> "ProxyWarning":
        return cls(f"{name} is a proxy: {reason}", series=(name,))


@dataclass(frozen=True)
class Diagnostic:
    """A row of ``diagnostics.csv``: a measure of fit, or a test with its null in plain words."""

    equation: str
    test: str
    statistic: float
    p_value: float = nan
    null: str = ""
    caveat: str = ""
    """Why the test is not valid here, if it is not."""
    alarming: bool = True
    """False if a rejection is no fault, as when a unit root is rejected, or if another row judges the same thing."""
    question: bool = False
    """True for a hypothesis of interest, such as the user's own. Its outcome is an answer, and never a fault."""
    tail_p_value: float | None = None
    """The p-value by which a fault is judged, if the textbook's is not to be trusted far into the tail."""
    source: str = ""
    """The equation or period that adds most to the statistic."""
