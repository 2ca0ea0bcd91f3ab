"""What the front page says to one question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from housecon.errors import listing
from housecon.report.front import Outcome
from housecon.report.page import Chart

PICTURE = 3.6, 2.75
"""The size in inches of a picture beside an answer."""
REGIONAL_PICTURE = 5.6, 2.6
_MOST_PROXIES, _MOST_IMPOSED = 4, 2


@dataclass(frozen=True)
class RegionalAnswer:
    sentence: str
    chart: Chart
    doubts: Sequence[str] | None = None
    """The region's own doubts, or None if it shares those of the whole answer."""


@dataclass(frozen=True, eq=False)
class Answer:
    """The answer to one question. So that it can be pickled, its charts draw with plain functions, not closures."""

    sentence: str
    gist: str
    """The answer in a few words, to be shown beside the earlier run's."""
    sources: Sequence[Outcome]
    """The pieces of the run that it comes from. The first supplies the answer's date and geography."""
    doubts: Sequence[str]
    """Clauses that say why the answer is not reliable. It counts as reliable if there are none."""
    grounds: str
    """A clause that says why it can be leaned on, if there are no doubts."""
    caveats: Sequence[str]
    """Sentences on how to read it."""
    charts: Sequence[Chart]
    proxies: Sequence[str]
    imposed: Sequence[str] = ()
    """The long-run coefficients that are fixed or have a prior, each in words."""
    regions: Mapping[str, RegionalAnswer] = field(default_factory=dict)
    synthetic: bool = False

    @property
    def is_doubted(self) -> bool:
        return self.synthetic or bool(self.doubts)

    @property
    def verdict(self) -> str:
        return "Do not lean on it" if self.is_doubted else "It can be leaned on"

    @property
    def reason(self) -> str:
        return "; ".join([*["the data are synthetic"] * self.synthetic, *self.doubts]) or self.grounds

    @property
    def basis(self) -> str:
        """The caveats, then a sentence that names any imposed long run and any proxies."""
        which = f" ({'; '.join(self.imposed)})" * (len(self.imposed) <= _MOST_IMPOSED)
        rests = [f"an imposed long run{which}"] * bool(self.imposed)
        rests += [f"proxies for {listing(self.proxies, _MOST_PROXIES)}"] * bool(self.proxies)
        return " ".join([*self.caveats, *[f"This answer rests on {', and on '.join(rests)}."] * bool(rests)])


class UnansweredError(Exception):
    """The run cannot answer a question. The message says what is lacking."""


def signed(percent: float) -> str:
    return f"{percent:+z.1f}%".replace("-", "\u2212")
