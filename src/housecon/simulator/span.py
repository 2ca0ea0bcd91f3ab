"""The periods that a simulation solves, and the periods that a scenario names among them."""

import re
from dataclasses import dataclass

from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.simulator.scenario_spec import Spell


@dataclass(frozen=True)
class Span:
    """The periods that are solved."""

    first: int
    last: int
    frequency: Frequency

    def __str__(self) -> str:
        return f"{self.label(self.first)}:{self.label(self.last)}"

    @property
    def periods(self) -> range:
        return range(self.first, self.last + 1)

    def label(self, period: int) -> str:
        return periods.label(period, self.frequency)

    def locate(self, text: str, *, end: bool = False) -> int:
        """A period written as a date, or counted from an end of the span: ``start+9``, ``end``, ``end-1``."""
        if found := re.fullmatch(r"(start|end)([+-]\d{1,6})?", text.replace(" ", "")):
            return (self.first if found[1] == "start" else self.last) + int(found[2] or 0)
        return periods.locate(text, self.frequency, end=end)

    def of(self, spell: Spell) -> range:
        """The periods that a spell names, which may reach outside the span."""
        first = self.locate(spell.first) if spell.first is not None else None
        last = self.locate(spell.last, end=True) if spell.last is not None else None
        if first is not None and last is not None and first > last:
            raise InputError(f"it ends ({spell.last}) before it starts ({spell.first}).", "Correct `from` or `to`.")
        return range(self.first if first is None else first, (self.last if last is None else last) + 1)
