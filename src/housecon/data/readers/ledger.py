"""A record of the rows and columns left out of a table, so that no number is dropped without a stated reason."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Literal

import numpy as np

from housecon.arrays import Array
from housecon.data.cells import DOUBTFUL, NUMBER
from housecon.data.readers.extent import TableExtent
from housecon.errors import listing
from housecon.findings import Finding

_END = r"([-/]\d\d|\s?Q[1-4])?"
SPAN = re.compile(rf"(?i)\D*\d{{4}}{_END} ?([-/\u2013\u2014]|to|and) ?(\d{{4}}|\d\d){_END}\D*")
SUMMARY = re.compile(r"(?i)(.*\W)?((grand |sub-?)?totals?|sum|average|mean|change|growth|all years)\b.*|total.*")
CODE = r"(.*\W)?(\w*code|id|fid|objectid|ref)(\W.*\d\W*)?"
"""The heading of a column of codes."""


class Exclusions:
    """Collects notes on what is left out: `keep` drops rows, and `close` lists the unused columns of numbers."""

    def __init__(self, block: TableExtent) -> None:
        self._block = block
        self.rows: Array = np.ones(len(block.rows), dtype=bool)
        self.notes: tuple[Finding, ...] = ()

    def keep(self, rows: Array, reason: str, values: Iterable[int], level: Literal["warning", "note"] = "note") -> None:
        """Keep only these rows. Of the others, list those that have a number in one of the columns ``values``."""
        if (lost := self.rows & ~rows).any():
            lost &= self._block.holds(list(values), NUMBER, DOUBTFUL)
            self.notes += tuple(Finding(note.text, level) for note in self._block.left_out(lost, reason))
            self.rows = self.rows & rows

    def close(self, taken: Collection[int], otherwise: str) -> tuple[Finding, ...]:
        """The notes on dropped rows and unused columns. ``taken`` are the columns that were used."""
        block, taken = self._block, set(taken)
        spare = defaultdict(list)
        for column in block.used:
            if column not in taken and (block.holds([column], NUMBER, DOUBTFUL) & self.rows).any():
                name = block.names[column]
                spare[_reason(name) or otherwise].append(f"{column + 1} ({name})" if name else str(column + 1))
        sheet = f" of sheet {block.sheet.name}" if block.sheet.name else ""
        return self.notes + tuple(
            Finding(f"Left out {reason}: column{'s' * (len(names) > 1)} {listing(names, 6)}{sheet}.", "note")
            for reason, names in spare.items()
        )


def _reason(heading: str) -> str:
    if SPAN.fullmatch(heading) and "change" not in heading.casefold():
        return "as spans of years"
    if re.fullmatch(CODE, heading.replace("_", " "), re.IGNORECASE):
        return "as codes"
    return "as totals or summaries" if SUMMARY.fullmatch(heading) else ""
