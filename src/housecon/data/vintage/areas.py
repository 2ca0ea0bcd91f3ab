"""Steps across places: successor codes, maps between geographies, totals, and the choice of regions."""

import fnmatch
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd

from housecon.data import geography
from housecon.data.dataset import Variable
from housecon.data.vintage import generations
from housecon.data.vintage.manifest import SeriesEntry
from housecon.errors import InputError, listing
from housecon.findings import Finding

Pairs = Sequence[tuple[str, str]]
"""Pairs of an area and the larger area that it belongs to."""

_ENGLAND = ("NE", "NW", "YH", "EM", "WM", "E", "GL", "SE", "SW")
_COUNTRIES = {"ENG": (), "EW": ("WW",), "GB": ("WW", "SC"), "UK": ("WW", "SC", "NI")}
_MERGED = {"SOUTH": ("SE", "E"), "NORTH": ("NE", "NW")}
_TOLERANCE = 0.02
"""The share by which an area's published count may differ from the sum of its parts without a warning."""
_MADE_OF = {**_MERGED, **{code: (*_ENGLAND, *others) for code, others in _COUNTRIES.items()}}


class Regrouping:
    """Moves a series and its weights from one set of areas to another. A whole is an area made of parts."""

    def __init__(self, variable: Variable, weights: Variable | None, entry: SeriesEntry) -> None:
        if not variable.geography:
            raise InputError("the series is national, so it has no areas to regroup.", "Remove that step.")
        self.variable, self.entry = variable, entry
        self.how = entry.combine or ("mean" if weights else None)
        self.weights = _aligned(weights, variable) if weights else None

    def apply_successors(self, pairs: Pairs, origin: str) -> None:
        """Replace abolished areas by their successors. A successor's own figure stands where it has one."""
        groups = _groups((old, new) for old, new in self._coded(pairs, both=True) if old != new)
        try:
            ordered = [area for area in TopologicalSorter(groups).static_order() if area in groups]
        except CycleError as error:
            cause = f"the successors go round in a circle: {' -> '.join(error.args[1])}."
            raise InputError(cause, "Correct the lookup.") from None
        abolished = {old for olds in groups.values() for old in olds}
        counts = self.variable.table if self.how == "sum" else self.weights
        notes = [] if counts is None else _double_counts(counts, groups, successors=True)
        self.variable = replace(self.variable, notes=(*self.variable.notes, *notes))
        self._merge({area: groups[area] for area in ordered}, f"moved to successor areas by {origin}", beside=True)
        table = self.variable.table
        self.variable = replace(self.variable, table=table.loc[:, ~table.columns.isin(abolished)])

    def map(self, pairs: Pairs, declared: str | None, origin: str) -> None:
        before = self.variable
        wholes = list(dict.fromkeys(whole for _, whole in pairs))
        target, codes = geography.identify(wholes, declared)
        coded = dict(zip(wholes, codes, strict=True))
        groups = _groups((part, coded[whole]) for part, whole in self._coded(pairs))
        mapped = {part for parts in groups.values() for part in parts}
        unmapped = [code for code in before.table.columns if code not in mapped]
        if len(unmapped) == before.table.shape[1]:
            cause = f"none of the series' areas ({listing(unmapped, 3)}) is in {origin} ({listing(sorted(mapped), 3)})."
            raise InputError(cause, "Check `from`, and the series' `geography`.")
        if self.how == "sum":
            _check_nesting(groups)
        self._count_once(groups)
        self.variable = replace(self.variable, geography=target)
        self._merge(groups, f"{before.geography} to {target} by {origin}", beside=False)
        if unmapped:
            lost = _lost_parts(unmapped, mapped, before.geography)
            text = f"areas that are not in {origin} are left out: {listing(dict.fromkeys([*lost, *unmapped]), 5)}."
            note = Finding(text, "warning" if lost else "note")
            self.variable = replace(self.variable, notes=(*self.variable.notes, note))
        if {before.geography, target} == set(geography.GEOGRAPHIES):
            borders = f"the {before.geography} regions stand for the {target} ones, whose borders differ."
            self.variable = self.variable.as_proxy(borders)

    def _count_once(self, groups: Mapping[str, Sequence[str]]) -> None:
        """Where a whole has both a district and those that it replaced, count the district alone."""
        table = self.variable.table
        counts = table if self.how == "sum" else None if self.weights is None else self.weights.reindex_like(table)
        if counts is None or self.variable.geography in (*geography.GEOGRAPHIES, "regions"):
            return
        given = counts.where(table.notna())
        replaced, notes = generations.replaced(given, groups.values())
        notes += _double_counts(given.mask(replaced), groups, successors=False)
        self.variable = replace(self.variable, notes=(*self.variable.notes, *notes))
        if self.how == "sum":
            self.variable = replace(self.variable, table=counts.mask(replaced, 0.0))
        else:
            self.weights = counts.mask(replaced, 0.0)

    def add_totals(self, names: Sequence[str]) -> None:
        if self.variable.geography != geography.OFFICIAL.name:
            cause = f"`totals` are made of the official regions, but the series is by {self.variable.geography}."
            raise InputError(cause, 'Set geography = "official" if that is what they are, or use `map`.')
        if unknown := [name for name in names if name.upper() not in _MADE_OF]:
            raise InputError(f"'{unknown[0]}' is not a total.", f"Use {listing(_MADE_OF)}, or a `map` of your own.")
        groups = {name.upper(): _MADE_OF[name.upper()] for name in names}
        self._merge(groups, f"added {listing(groups)}", beside=True, overlapping=True)

    def _coded(self, pairs: Pairs, *, both: bool = False) -> Pairs:
        """The pairs with each part, and with ``both`` each whole too, spelt as the series spells it."""
        known = geography.GEOGRAPHIES.get(self.variable.geography or "")
        spelling = {geography.fold(code): code for code in self.variable.table.columns}

        def code(name: str) -> str:
            return (known and known.code(name)) or spelling.get(geography.fold(name), name)

        return [(code(part), code(whole) if both else whole) for part, whole in pairs]

    def _merge(
        self, groups: Mapping[str, Sequence[str]], step: str, *, beside: bool, overlapping: bool = False
    ) -> None:
        """Make each whole from its parts. With ``beside`` the existing areas are kept; otherwise they are replaced."""
        old = self.variable
        ones = pd.DataFrame(1.0, old.table.index, old.table.columns)
        weights = ones if self.weights is None else self.weights.reindex(columns=old.table.columns)
        # A block has four rows for each area: its values, weights, suppressed cells and splices.
        stack = np.array([old.table, weights, old.withheld(), old.marks(old.splices)], dtype=float)
        blocks = dict(zip(old.table.columns, stack.transpose(2, 0, 1), strict=True))
        made = blocks if beside else {}
        absent, short, disputed, shared = [], [], [], Counter[str]()
        for whole, parts in groups.items():
            if not (found := [part for part in parts if part in blocks]):
                continue
            if not self.how and len(parts) > 1:
                remedy = 'Set combine = "sum" for counts, or combine = "mean" with `weights` for rates and prices.'
                raise InputError(f"{whole} is made of {listing(parts, 4)}, and nothing says how.", remedy)
            shared.update(found)
            block, lacking = self._combined(np.array([blocks[part] for part in found]), len(parts))
            if beside and whole in blocks:
                own = ~np.isnan(blocks[whole][0])
                if self.how == "sum" and (~lacking & (abs(block[0] - blocks[whole][0]) > _TOLERANCE * block[0])).any():
                    disputed.append(whole)
                block, lacking = np.where(own, blocks[whole], block), lacking & ~own
            if (lacking & np.any([~np.isnan(blocks[part][0]) for part in found], axis=0)).any():
                short.append(whole)
                absent += [part for part in parts if part not in blocks]
            made[whole] = block
        if self.how != "mean" and not overlapping and (twice := [part for part, n in shared.items() if n > 1]):
            remedy = 'Give each area one whole. For a rate or price, which can be shared, set combine = "mean".'
            raise InputError(f"{listing(twice, 4)} would be counted in two areas.", remedy)
        codes = list(geography.in_order(made, old.geography))
        values, weights, suppressed, splices = (
            pd.DataFrame(np.array([made[code][row] for code in codes]).T, old.table.index, codes) for row in range(4)
        )
        self.weights = None if self.weights is None else weights
        how = f"the mean weighted by {self.entry.weights}" if self.entry.weights else f"the unweighted {self.how}"
        step += f", as {'the sum' if self.how == 'sum' else how}" if self.how else ""
        notes = self._notes(short, absent, disputed)
        self.variable = old.after(step, *notes, table=values, suppressed=suppressed > 0, splices=splices > 0)

    def _combined(self, parts: np.ndarray, expected: int) -> tuple[np.ndarray, np.ndarray]:
        """The block of a whole, and the periods in which it lacks a part."""
        if expected == 1:
            return parts[0], np.isnan(parts[0][0])
        values, weights, suppressed, splices = parts.transpose(1, 0, 2)
        usable = ~np.isnan(values * weights)
        weight, lacking = np.where(usable, weights, 0).sum(axis=0), usable.sum(axis=0) < expected
        total = np.where(usable, values * weights, 0).sum(axis=0)
        missing = (weight == 0) | (lacking & (not self.entry.partial))
        value = np.where(missing, np.nan, total if self.how == "sum" else total / np.where(missing, 1, weight))
        whole_weight = np.ones_like(weight) if self.weights is None else weight
        return np.array([value, whole_weight, suppressed.max(axis=0), splices.max(axis=0)]), lacking

    def _notes(self, short: list[str], absent: list[str], disputed: list[str]) -> list[Finding]:
        notes = []
        if short:
            outcome = "are made of the parts that there are" if self.entry.partial else "are left missing"
            never = f" The series has no {listing(absent, 5)} at all." if absent else ""
            part = "a part or its weight" if self.entry.weights else "a part"
            notes.append(f"where {part} is missing, figures for {listing(short, 5)} {outcome}.{never}")
        if disputed:
            notes.append(
                f"the file's own figures for {listing(disputed, 5)} are kept,"
                f" but are more than {_TOLERANCE:.0%} from the sums of their parts."
            )
        return list(map(Finding, notes))


def _lost_parts(unmapped: Sequence[str], mapped: Iterable[str], where: str | None) -> list[str]:
    """The unmapped areas that a whole may be missing. Totals, and districts of unmapped countries, do not count."""
    countries = {code[0] for code in mapped}
    parts = [code for code in unmapped if not geography.is_total(code, where)]
    return [code for code in parts if where != "districts" or code[0] in countries]


def _double_counts(counts: pd.DataFrame, groups: Mapping[str, Sequence[str]], *, successors: bool) -> list[Finding]:
    """Warn of each whole in which one part equals the sum of others in every period, and so may be their successor."""
    notes = []
    for whole, parts in groups.items():
        if len(parts) < 2:
            continue
        own = counts[whole].notna() if successors and whole in counts else np.zeros(len(counts), dtype=bool)
        found = counts.loc[~own, counts.columns.isin(parts)]
        if match := generations.sum_of_others(found, related=successors):
            part, others = match
            text = (
                f"{whole} may count one area twice: its part {part} has the same figures as {listing(others)} together."
            )
            remedy = "make the lookup lead through it" if successors else "set `successors`, or drop them from the map"
            notes.append(Finding(f"{text} If it succeeded them, {remedy}."))
    return notes


def _check_nesting(groups: Mapping[str, Sequence[str]]) -> None:
    """Refuse a whole that is made of a total, such as England, and of something within that total."""
    for whole, parts in groups.items():
        for total in (part for part in parts if part in _MADE_OF):
            inside = [
                part for part in parts if part != total and set(_MADE_OF.get(part, [part])) & set(_MADE_OF[total])
            ]
            if inside:
                cause = f"{whole} would count {listing(inside, 4)} twice, for it also has {total}."
                raise InputError(cause, "Take the total or its parts out of the map.")


def _groups(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for part, whole in dict.fromkeys(pairs):
        groups[whole].append(part)
    return dict(groups)


def _aligned(weights: Variable, variable: Variable) -> pd.DataFrame:
    if weights.geography != variable.geography or weights.frequency not in ("undated", variable.frequency):
        raise InputError(
            f"the weights are {weights.frequency}, by {weights.geography or 'no area'},"
            f" but the series is {variable.frequency}, by {variable.geography}.",
            "Give the weights the areas that the series has in its file, and its frequency or one `period`.",
        )
    if weights.levels or (weights.table < 0).any(axis=None):
        raise InputError(f"{weights.name} holds text or negative values.", "Choose other `weights`.")
    rows = [0] * len(variable.table) if weights.frequency == "undated" else variable.table.index
    return weights.table.reindex(rows).set_axis(variable.table.index)


def matching(codes: Sequence[str], wanted: Sequence[str], where: str | None) -> tuple[list[str], list[str]]:
    """The codes that ``wanted`` names, less those after a ``!``; and the names that match nothing."""
    known = geography.GEOGRAPHIES.get(where or "", geography.OFFICIAL)
    spelling = {geography.fold(code): code for code in codes}
    hits = {}
    for word in wanted:
        name = word.removeprefix("!")
        named = spelling.get(geography.fold(name)) or spelling.get(geography.fold(known.code(name) or name))
        hits[word] = fnmatch.filter(codes, name) if set(name) & set("*?[") else [named] if named else []
    taken = [found for word, found in hits.items() if not word.startswith("!")] or [list(codes)]
    kept = set().union(*taken).difference(*(found for word, found in hits.items() if word.startswith("!")))
    return [code for code in codes if code in kept], [word for word, found in hits.items() if not found]


def keep(variable: Variable, wanted: Sequence[str], totals: Sequence[str], *, strict: bool) -> Variable:
    """The chosen regions, with ``totals``. One that the series lacks is an error if ``strict``, else a warning."""
    codes = list(variable.table.columns)
    kept, unknown = matching(codes, wanted, variable.geography)
    if not kept or (strict and unknown):
        remedy = f"Correct `regions`, or the series' `geography`. Its areas: {listing(filter(None, codes))}."
        raise InputError(f"the series has no {listing(unknown, 5) if unknown else 'region left'}.", remedy)
    table = variable.table.loc[:, variable.table.columns.isin([*kept, *totals])]
    lacks = [word for word in unknown if not set(word) & set("!*?[")]
    notes = [Finding(f"there are no figures for {listing(lacks, 5)}.")] if lacks else []
    left_out = [code for code in codes if code not in table.columns]
    step = f"kept {table.shape[1]} of {len(codes)} areas, leaving out {listing(left_out, 5)}"
    return variable.after(step, *notes, table=table) if left_out or notes else variable
