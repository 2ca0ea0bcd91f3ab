"""Detecting double counting where a sum includes both an abolished district and the one that replaced it."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.errors import listing
from housecon.findings import Finding


def _e07_codes(*numbers: int) -> tuple[str, ...]:
    return tuple(f"E07{number:06d}" for number in numbers)


PREDECESSORS = {
    # The unitary authorities of 2009
    "E06000047": _e07_codes(*range(54, 61)),
    "E06000048": _e07_codes(*range(157, 163)),
    "E06000049": _e07_codes(14, 15, 17),
    "E06000050": _e07_codes(13, 16, 18),
    "E06000051": _e07_codes(*range(182, 187)),
    "E06000052": _e07_codes(*range(19, 25)),
    "E06000054": _e07_codes(*range(230, 234)),
    "E06000055": _e07_codes(2),
    "E06000056": _e07_codes(1, 3),
    # New codes after small changes of boundary
    "E06000057": ("E06000048",),
    "E07000240": _e07_codes(100),
    "E07000241": _e07_codes(104),
    "E07000242": _e07_codes(97),
    "E07000243": _e07_codes(101),
    "E08000037": ("E08000020",),
    "E08000038": ("E08000016",),
    "E08000039": ("E08000019",),
    # The mergers of 2019 to 2023
    "E06000058": ("E06000028", "E06000029", *_e07_codes(48)),
    "E06000059": _e07_codes(*range(49, 54)),
    "E07000244": _e07_codes(205, 206),
    "E07000245": _e07_codes(201, 204),
    "E07000246": _e07_codes(190, 191),
    "E06000060": _e07_codes(*range(4, 8)),
    "E06000061": _e07_codes(150, 152, 153, 156),
    "E06000062": _e07_codes(151, 154, 155),
    "E06000063": _e07_codes(26, 28, 29),
    "E06000064": _e07_codes(27, 30, 31),
    "E06000065": _e07_codes(*range(163, 170)),
    "E06000066": _e07_codes(187, 188, 189, 246),
}
"""England's districts that have replaced others since 2009, by their GSS codes, the earliest first."""

_FEW_AREAS, _ALL_SUBSETS, _LONGEST_RUN, _MAX_AREAS = 6, 12, 12, 150
"""Counts of areas: up to which any match is reported, every subset is tried, a run extends, and a search is made."""
_ROUNDING, _CHANCE = 0.002, 0.01
_REVISION = 0.1
"""The share by which a successor's count may differ from the sum of its predecessors', to allow for revisions."""


def replaced(counts: pd.DataFrame, wholes: Iterable[Sequence[str]]) -> tuple[pd.DataFrame, list[Finding]]:
    """The cells of districts whose successor is counted in the same whole and period, and what to say of them.

    A successor whose figure is far from the sum of theirs may mean something else, so that is only a warning.
    """
    found = pd.DataFrame(False, counts.index, counts.columns)
    settled, doubtful = [], []
    for parts in (set(whole).intersection(counts.columns) for whole in wholes):
        for new in filter(parts.__contains__, PREDECESSORS):
            if olds := [old for old in _ancestors(new) if old in parts]:
                total = counts[olds].mask(found[olds]).sum(axis=1, min_count=1)
                gap = abs(total - counts[new])
                agree = gap <= _REVISION * abs(counts[new])
                found.loc[agree, olds] = counts.loc[agree, olds].notna()
                pair = f"{new} and {listing(olds, 2)}"
                settled += [pair] * bool(agree.any())
                doubtful += [pair] * bool((gap.notna() & ~agree & (total != 0) & (counts[new] != 0)).any())
    both = "the file and the map have both a district and some that it replaced"
    notes = [Finding(f"{both} ({'; '.join(settled[:3])}). So as not to count twice, only the successors are counted.")]
    remedy = "They do not add up, so all are counted, perhaps twice. Set `successors`, or drop some from the map."
    return found, notes * bool(settled) + [Finding(f"{both} ({'; '.join(doubtful[:3])}). {remedy}")] * bool(doubtful)


def _ancestors(code: str) -> list[str]:
    return [area for old in PREDECESSORS.get(code, ()) for area in (old, *_ancestors(old))]


def sum_of_others(counts: pd.DataFrame, *, related: bool) -> tuple[str, list[str]] | None:
    """An area whose counts are those of some others together in every period, with those others.

    Among areas that are known to be ``related``, a near match is enough. Among the many districts of a region some
    will match by chance, so there a match must be within the figures' rounding, and too close for chance.
    """
    counts = counts.dropna(axis=1, how="all").sort_index(axis=1)
    values, size = counts.to_numpy(dtype=float), counts.shape[1]
    if not 1 < size <= _MAX_AREAS or not len(values):
        return None
    subsets, related = _subsets(size), related and size <= _ALL_SUBSETS
    terms, unit, missing = subsets.sum(axis=1), _unit(values), np.isnan(values)
    rounding = (terms > 1) * (size > _FEW_AREAS and not related) * unit * (terms + 1) / 2
    share = (terms > 1) * related * _ROUNDING + 1e-9
    gaps, probed = missing.sum(axis=1), dict[int, tuple[Array, Array]]()
    for index, part in enumerate(counts):
        # One period rules out nearly all subsets, so only the rest are tried in every period.
        probe = int(np.argmin(np.where(missing[:, index], size + 1, gaps)))
        if probe not in probed:
            sums = subsets @ np.nan_to_num(values[probe])
            sums[subsets[:, missing[probe]].any(axis=1)] = np.nan
            probed[probe] = sums, rounding + share * sums
        sums, nearness = probed[probe]
        near = np.flatnonzero(~(abs(sums - values[probe, index]) > nearness))
        for match in near[(subsets[near, index] == 0) & (related | ~np.isnan(sums[near]))]:
            total = values[:, subsets[match] > 0].sum(axis=1)
            apart = abs(total - values[:, index]) - rounding[match] - share[match] * total
            if ((apart <= 0) & (total > 0)).any() and not (apart > 0).any():
                chance = _chance(values[~np.isnan(apart), index], max(unit * (terms[match] + 1), 1e-9))
                if related or size <= _FEW_AREAS or size * len(subsets) * chance < _CHANCE:
                    return part, list(counts.columns[subsets[match] > 0])
    return None


@lru_cache(maxsize=16)
def _subsets(size: int) -> Array:
    """The subsets to try: all for a few areas; for many, pairs and runs, as a county's codes are consecutive."""
    groups: list[Sequence[int]] = [
        g for k in range(1, size if size <= _ALL_SUBSETS else 3) for g in combinations(range(size), k)
    ]
    if size > _ALL_SUBSETS:
        groups += [range(start, start + k) for k in range(3, _LONGEST_RUN + 1) for start in range(size - k + 1)]
    subsets = np.zeros((len(groups), size))
    for row, group in zip(subsets, groups, strict=True):
        row[list(group)] = 1
    return subsets


def _unit(values: Array) -> float:
    """What the figures are rounded to, or 0 if they are not."""
    given = values[~np.isnan(values)]
    return next(
        (unit for unit in 10.0 ** np.arange(3, -4, -1) if np.allclose(given / unit, np.round(given / unit), 0, 1e-6)),
        0.0,
    )


def _chance(series: Array, width: float) -> float:
    """Roughly the chance that an unrelated sum is as near as this to the series' first value and to each change."""
    return float(np.prod(width / np.maximum(abs(np.diff(series, prepend=0)), width)))
