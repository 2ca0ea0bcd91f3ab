"""Splicing: a series carried on, or back, by others. It works on arrays, as a forecast repeats it at every origin."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.dataset import CarriedOn, Link, Variable
from housecon.data.vintage import agreement, joining, timing
from housecon.data.vintage.manifest import Splice
from housecon.errors import InputError, listing
from housecon.findings import Finding

_LEVEL_TOLERANCE = 0.05


def splice(parts: Mapping[int, Variable], how: Splice, overlap: str) -> Variable:
    """Keep the first part as it is, and fill what is still missing from each later one. ``parts`` is by number."""
    history = joining.history_of(parts.items())
    first, *later = joining.aligned(list(parts.values()), national=how == "ratio")
    values, rows, used, links, notes = first.table.to_numpy(float), first.table.index.to_numpy(), [first], [], []
    source = values * 0  # the number of the part that gave each cell, with 0 for the first
    for number, part in zip(list(parts)[1:], later, strict=True):
        known, given = values, part.table.to_numpy(float)
        if how == "change":
            values, method, warnings = _cumulated(known, given, rows), "by adding its changes", list[Finding]()
        elif how == "prefer":
            values, method, warnings = _unscaled(known, given, number)
        else:
            values, method, warnings = _scaled(known, given, first, overlap, number)
        fills = np.isnan(known) & ~np.isnan(values)
        source, when = np.where(fills, number, source), agreement.span(fills, rows, first.frequency)
        compared = known - _before(known, rows) if how == "change" else known
        agreed = agreement.measure(compared, given, rows, first.frequency, scaled=how == "ratio")
        outcome = f"spliced: part {number} gives {when}, {method}" if when else f"part {number} is unused"
        history.append(f"{outcome}; {agreement.describe(agreed)}")
        links.append(Link(number, when, agreed))
        notes += warnings
        if when and parts[number].geography != first.geography:
            carried = CarriedOn(f"in {when} it follows a national series.")
            part = replace(part.as_proxy(carried.text), notes=(*part.notes, carried))
        # An unused part passes on no proxies, notes or splices, only its mask of suppressed cells.
        used.append(part if when else replace(part, proxies=(), notes=(), splices=None))
    result = joining.merged(used, pd.DataFrame(values, *first.table.axes), history, *notes)
    breaks = ~np.isnan(source) & (np.nan_to_num(np.diff(_carried_forward(source), axis=0, prepend=np.nan)) != 0)
    splices = pd.DataFrame(result.marks(result.splices).to_numpy(bool) | breaks, *first.table.axes)
    return replace(result, splices=splices, links=(*result.links, *links))


def _unscaled(known: Array, part: Array, number: int) -> tuple[Array, str, list[Finding]]:
    """The known values with those that the part adds, the method in words, and any warnings."""
    ratios, fills, notes = _ratios(known, part), np.isnan(known) & ~np.isnan(part), []
    compared = ratios[:, fills.any(axis=0) & ~np.isnan(ratios).all(axis=0)]
    medians = np.array([np.median(column[~np.isnan(column)]) for column in compared.T])
    if (apart := np.abs(medians - 1).max(initial=0)) > _LEVEL_TOLERANCE:
        text = f"part {number} is spliced unscaled, though levels differ by up to {apart:.0%} in the overlap."
        notes.append(Finding(text))
    elif (apart := np.nanmax(np.abs(1 / _nearest(ratios) - 1)[fills], initial=0)) > _LEVEL_TOLERANCE:
        text = f"part {number} is spliced unscaled, and levels differ by up to {apart:.0%} at the join."
        notes.append(Finding(f"{text} The step there is not a real change."))
    levels = "" if np.isnan(ratios).all() else f"; where they overlap, the earlier parts are {_range(ratios)} times it"
    return np.where(fills, part, known), f"unscaled{levels}", notes


def _scaled(known: Array, part: Array, like: Variable, overlap: str, number: int) -> tuple[Array, str, list[Finding]]:
    """As `_unscaled`, with the part scaled to the known level. ``like`` gives the periods and regions."""
    ratios, fills, notes = _ratios(known, part), np.isnan(known) & ~np.isnan(part), []
    if overlap:
        places = like.table.index.get_indexer(timing.rows_of(overlap, like))
        complete = (places >= 0).all() & ~np.isnan(ratios[places]).any(axis=0)
        ratio = _ratios(known[places].sum(axis=0), part[places].sum(axis=0))
        ratios = np.broadcast_to(np.where(complete, ratio, np.nan), known.shape)
    if np.isnan(ratios).all():
        raise InputError(
            f"part {number} shares no {f'complete {overlap}' if overlap else 'period'} of positive values"
            " with the parts before it, so there is no ratio.",
            'Check `span` and `overlap`, or set splice = "prefer" to join them unscaled.',
        )
    ratios = _nearest(ratios)
    values = np.where(fills, part * ratios, known)
    if len(unlinked := like.table.columns[(fills & np.isnan(values)).any(axis=0)]):
        notes.append(Finding(f"part {number} is not used in {listing(unlinked, 5)}, for want of an overlap."))
    return values, f"scaled by {_range(ratios[fills])} from {overlap or 'the nearest period that they share'}", notes


def _cumulated(levels: Array, changes: Array, rows: Array) -> Array:
    """Each missing level is the one before it plus the change, for as long as the changes run."""
    levels = levels.copy()
    for row in np.flatnonzero(np.isnan(levels[1:]).any(axis=1) & (np.diff(rows) == 1)) + 1:
        levels[row] = np.where(np.isnan(levels[row]), levels[row - 1] + changes[row], levels[row])
    return levels


def _ratios(known: Array, part: Array) -> Array:
    """NaN unless both are positive."""
    return np.asarray(known / np.where((known > 0) & (part > 0), part, np.nan))


def _before(values: Array, rows: Array) -> Array:
    """Each period's row holds the values of the period before it on the calendar."""
    return np.where(np.diff(rows, prepend=rows[0])[:, None] == 1, np.roll(values, 1, axis=0), np.nan)


def _carried_forward(values: Array) -> Array:
    last_known = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))[:, None]))
    return np.take_along_axis(values, last_known, axis=0)


def _nearest(values: Array) -> Array:
    """Each gap takes the last value before it, or at the start the first value after it."""
    return _carried_forward(_carried_forward(values)[::-1])[::-1]


def _range(values: Array) -> str:
    ends = (extreme.reduce(values, axis=None, initial=np.nan) for extreme in (np.fmin, np.fmax))
    return " to ".join(dict.fromkeys(f"{value:.5g}" for value in ends))
