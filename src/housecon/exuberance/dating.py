"""Episodes: the spells in which BSADF is above its threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.exuberance.autoregression import Root, growth_root
from housecon.exuberance.series import PriceSeries

ROOT_ROWS = 20
"""The fewest rows from which a growth root is estimated."""


@dataclass(frozen=True)
class Episode:
    """A run of dates in which BSADF is above its threshold. Dates are positions in `SelectedSeries.calendar`."""

    start: int
    peak: int
    """Where BSADF is highest."""
    end: int
    """The last date above the threshold."""
    rising: bool
    ongoing: bool
    root: Root

    @property
    def length(self) -> int:
        return self.end - self.start + 1


def episodes(bsadf: Array, threshold: Array, first: int, series: Sequence[PriceSeries], lag: int = 0) -> list[Episode]:
    """Every run above the threshold. ``bsadf`` starts at position ``first``; ``series`` is one series or a panel's."""
    edges = np.flatnonzero(np.diff(bsadf > threshold, prepend=False, append=False)).tolist()
    found = []
    for begin, stop in zip(edges[::2], edges[1::2], strict=True):
        start, peak = first + begin, first + begin + int(np.argmax(bsadf[begin:stop]))
        moves = [
            np.sign(one.levels[peak - one.first] - one.levels[max(start - 1 - one.first, 0)])
            for one in series
            if one.first <= peak < one.span.stop
        ]
        run_up = slice(max(min(start - 1, peak - ROOT_ROWS) - first, 0), peak - first + 1)
        root = growth_root(series[0].levels[run_up], lag) if len(series) == 1 else Root()
        found.append(Episode(start, peak, first + stop - 1, bool(sum(moves) >= 0), stop == len(bsadf), root))
    return found
