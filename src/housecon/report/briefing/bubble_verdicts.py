"""The verdicts of one exuberance test at its last date, read from its files."""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np

from housecon.data import periods
from housecon.data.geography import display_name
from housecon.errors import listing
from housecon.exuberance.series import PANEL
from housecon.report.briefing import tiles
from housecon.report.briefing.folder import RunFolder, frequency_of, numbers
from housecon.report.front import Outcome

_MOST_NAMED = 4


class BubbleState(Enum):
    """A series' state by the standard test, the most urgent first. An episode counts only where GSADF rejects."""

    EXUBERANT = "exuberant"
    FALLING = "falling explosively"
    UNCONFIRMED = "above the threshold without a confirmed episode"
    UNKNOWN = "without a verdict"
    CALM = "not exuberant"


class Verdicts:
    def __init__(self, run: RunFolder, piece: Outcome) -> None:
        self.piece, self.geography, self.title = piece, piece.geography, piece.title or piece.name
        rows = run.table(piece, "sequences.csv", "series", "period")
        rows = rows[rows["series"] != PANEL].pipe(lambda table: table.set_index(numbers(table["period"])))
        self.frequency, self.periods = frequency_of(rows["period"]), np.unique(rows.index)
        self.end = periods.label(int(self.periods[-1]), self.frequency)
        self.sequences = {str(code): own for code, own in rows.groupby("series", sort=False)}
        rows = run.table(piece, "episodes.csv", "series", "start", "end", "direction")
        rows = rows[rows["series"] != PANEL].astype({"ongoing": bool, "gsadf_rejects": bool})
        self.episodes = rows.assign(first=numbers(rows["start"]), last=numbers(rows["end"]))
        under_way = rows[rows["ongoing"] & rows["gsadf_rejects"]].set_index("series")["direction"]
        self.states = {code: self._state(code, under_way.get(code)) for code in self.sequences}
        self.robust: dict[str, bool] = {}
        """Whether the sign-based test finds a rising episode at the last date, where it has a verdict for that date."""
        if run.has(piece, "robust.csv"):
            rows = run.table(piece, "robust.csv", "series", "period", "exuberant_now", "direction")
            rows = rows[(rows["exuberant_now"] != "") & (numbers(rows["period"]) == self.periods[-1])]
            self.robust = dict(zip(rows["series"], rows["direction"].eq("rising").tolist(), strict=True))

    def _state(self, code: str, direction: str | None) -> BubbleState:
        last = self.sequences[code].iloc[-1]
        if last.name != self.periods[-1] or np.isnan(last["bsadf"] - last["threshold"]):
            return BubbleState.UNKNOWN
        if direction:
            return BubbleState.EXUBERANT if direction == "rising" else BubbleState.FALLING
        return BubbleState.UNCONFIRMED if last["bsadf"] > last["threshold"] else BubbleState.CALM

    def having(self, state: BubbleState) -> list[str]:
        return [code for code, own in self.states.items() if own is state]

    @property
    def noun(self) -> str:
        if tiles.is_mapped(list(self.states), self.geography):
            return "regions"
        return "areas" if self.geography else "series"

    def _where(self, codes: Sequence[str], among: Sequence[str]) -> str:
        """A phrase such as `` in London``, or nothing if only one series is in question."""
        if len(among) == 1:
            return ""
        if len(codes) == len(self.states):
            return f" in all {len(codes):,} {self.noun}"
        return f" in {listing((display_name(code, self.geography) for code in codes), _MOST_NAMED)}"

    def summary(self) -> str:
        """The states in words, such as ``exuberant in London; falling explosively in Wales``."""
        codes = list(self.states)
        if len(codes) == 1:
            return self.states[codes[0]].value
        clauses = [
            s.value + self._where(found, codes)
            for s in BubbleState
            if s is not BubbleState.CALM and (found := self.having(s))
        ]
        if not self.having(BubbleState.EXUBERANT) and (judged := len(codes) - len(self.having(BubbleState.UNKNOWN))):
            clauses.insert(0, f"exuberant in none of {judged:,} {self.noun}" if judged > 1 else "not exuberant in one")
        return "; ".join(clauses)

    def _compared(self, codes: Sequence[str]) -> tuple[list[str], list[str], list[str]]:
        """The series exuberant by the standard test alone, by the sign-based test alone, and lacking that test."""
        judged = [code for code in codes if self.states[code] is not BubbleState.UNKNOWN]
        found = {code: self.states[code] is BubbleState.EXUBERANT for code in judged if code in self.robust}
        differ = [code for code in found if found[code] != self.robust[code]]
        untested = [code for code in judged if code not in found]
        return [code for code in differ if found[code]], [code for code in differ if not found[code]], untested

    def second_opinion(self, codes: Sequence[str]) -> str:
        unconfirmed, further, untested = self._compared(codes)
        clauses = [f"does not confirm it{self._where(unconfirmed, codes)}"] * bool(unconfirmed)
        clauses += [f"finds exuberance{self._where(further, codes)}"] * bool(further)
        if not clauses and (untested or self.robust.keys().isdisjoint(codes)):
            return ""
        return f"The sign-based test {', and '.join(clauses) or 'agrees'}."

    def doubts(self, codes: Sequence[str]) -> list[str]:
        if all(self.states[code] is BubbleState.UNKNOWN for code in codes):
            return ["the test has no verdict at its last date"]
        unconfirmed, further, untested = self._compared(codes)
        judged = sum(self.states[code] is not BubbleState.UNKNOWN for code in codes)
        reasons = {
            "a change in volatility may have misled the standard test": unconfirmed,
            "the two tests disagree": further,
            "there is no check against changes in volatility": untested,
        }
        return [
            reason + self._where(found, codes) * (len(found) < judged) for reason, found in reasons.items() if found
        ]

    def last_rise(self, codes: Sequence[str]) -> Any:
        """The latest rising episode that GSADF confirms, if there is one."""
        rows = self.episodes[self.episodes["series"].isin(codes) & self.episodes["gsadf_rejects"]]
        rows = rows[rows["direction"] == "rising"]
        return rows.iloc[int(rows["last"].argmax())] if len(rows) else None
