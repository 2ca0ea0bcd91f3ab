"""Several series into one: joined, summed, spliced, or combined by a formula."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from housecon.data import geography, periods
from housecon.data.dataset import NATIONAL, CarriedOn, Link, Panel, Variable
from housecon.data.vintage import agreement, areas, timing
from housecon.data.vintage.manifest import Splice
from housecon.errors import InputError, listing
from housecon.findings import Finding
from housecon.language import missing_values
from housecon.language.grid import Grid
from housecon.language.model import build_model
from housecon.language.resolve import PERIOD, REGION

_LEVEL_TOLERANCE = 0.05


def _aligned(parts: Sequence[Variable], *, national: bool = False) -> list[Variable]:
    """The parts on the same periods and regions. With ``national``, a later part may stand for every region."""
    first = parts[0]
    for number, part in enumerate(parts, 1):
        if part.levels:
            raise InputError(f"part {number} is text, which cannot be joined.", "Make it a series of its own.")
        if part.frequency != first.frequency or part.geography not in (first.geography, *[None] * national):
            raise InputError(
                f"part 1 is {first.frequency}, by {first.geography or 'no area'},"
                f" but part {number} is {part.frequency}, by {part.geography or 'no area'}.",
                "Give them one `frequency` and one `geography`, with `convert` or `map` where they differ.",
            )
    rows, codes = first.table.axes
    if all(part.table.index.equals(rows) and part.table.columns.equals(codes) for part in parts):
        return list(parts)
    index = reduce(pd.Index.union, (part.table.index for part in parts))
    regional = [part for part in parts if part.geography == first.geography]
    columns = list(geography.in_order((code for part in regional for code in part.table.columns), first.geography))
    return [
        replace(part, table=part.table.reindex(index, columns=columns))
        if part.geography == first.geography
        else replace(part, table=part.table.reindex(index, columns=[NATIONAL] * len(columns)).set_axis(columns, axis=1))
        for part in parts
    ]


def _merged(parts: Sequence[Variable], table: pd.DataFrame, steps: Sequence[str], *notes: Finding) -> Variable:
    """A variable with this table that inherits the notes, proxies, links and masks of all its parts."""
    result = Variable(parts[0].name, parts[0].frequency, table, parts[0].geography)
    starts = {part.year_start for part in parts if part.frequency == "annual"}
    mixed = [Finding("it joins years that start in different months.")] * (len(starts) > 1)

    def anywhere(marks: Sequence[pd.DataFrame | None]) -> pd.DataFrame | None:
        given = [result.marks(mark) for mark in marks if mark is not None]
        return reduce(pd.DataFrame.__or__, given) if given else None

    return replace(
        result.as_forecast(*(part.forecast for part in parts)),
        proxies=tuple(dict.fromkeys(proxy for part in parts for proxy in part.proxies)),
        links=tuple(link for part in parts for link in part.links),
        steps=tuple(steps),
        notes=tuple(dict.fromkeys([*(note for part in parts for note in part.notes), *notes, *mixed])),
        year_start=starts.pop() if len(starts) == 1 else 1,
        suppressed=anywhere([part.suppressed for part in parts]),
        splices=anywhere([part.splices for part in parts]),
    )


def _history(parts: Iterable[tuple[int, Variable]]) -> list[str]:
    return [f"part {number}: {step}" for number, part in parts for step in part.steps]


def add(parts: Sequence[Variable]) -> Variable:
    """The sum, which is missing wherever a part is."""
    parts = _aligned(parts)
    total = pd.DataFrame(sum(part.table.to_numpy() for part in parts), *parts[0].table.axes)
    return _merged(parts, total, parts[0].steps)


def place(parts: Sequence[Variable], names: Sequence[str], declared: str | None) -> Variable:
    """Combine series that have no area into one regional series, with each as the region named for it."""
    where, codes = geography.identify(names, declared)
    if any(part.geography for part in parts) or len(set(codes)) < len(codes):
        raise InputError("`by_region` needs a different region for each series, and series with none.", "Correct it.")
    placed = []
    for part, code in zip(parts, codes, strict=True):
        table, suppressed = (frame.set_axis([code], axis=1) for frame in (part.table, part.withheld()))
        placed.append(replace(part, table=table, suppressed=suppressed, geography=where))
    steps = tuple(f"{code}: {step}" for part, code in zip(parts, codes, strict=True) for step in part.steps)
    return replace(join(placed), steps=steps)


def join(parts: Sequence[Variable]) -> Variable:
    """Join parts that cover different cells. It is an error if they disagree where they overlap."""
    if len(parts) == 1:
        return parts[0]
    parts = _aligned(parts)
    table = parts[0].table
    for number, part in enumerate(parts[1:], 2):
        if len(clashes := np.argwhere((table - part.table).abs() > 1e-12 * table.abs())):
            row, column = clashes[0]
            cell = f"{table.columns[column]} {periods.label(table.index[row], part.frequency)}".strip()
            raise InputError(
                f"{cell} is {table.iat[row, column]:.12g}, but {part.table.iat[row, column]:.12g}"
                f" in part {number} ({part.steps[0]}).",
                'List them as `parts` with splice = "prefer" or "ratio", or part them with `span`.',
            )
        table = table.fillna(part.table)
    return _merged(parts, table, [*_history(enumerate(parts, 1)), "joined"])


def splice(parts: Mapping[int, Variable], how: Splice, overlap: str) -> Variable:
    """Keep the first part as it is, and fill what is still missing from each later one. ``parts`` is by number."""
    history = _history(parts.items())
    first, *later = _aligned(list(parts.values()), national=how == "ratio")
    table, used, links, notes = first.table, [first], [], []
    origin = table * 0
    for number, part in zip(list(parts)[1:], later, strict=True):
        known = replace(first, table=table)
        table, method, warnings = _filled(known, part, how, overlap, number)
        fills = known.table.isna() & table.notna()
        origin, when = origin.mask(fills, number), agreement.span(fills, first.frequency)
        compared = _changes(known.table) if how == "change" else known.table
        agreed = agreement.measure(compared, part.table, first.frequency, scaled=how == "ratio")
        outcome = f"spliced: part {number} gives {when}, {method}" if when else f"part {number} is unused"
        history.append(f"{outcome}; {agreement.describe(agreed)}")
        links.append(Link(number, when, agreed))
        notes += warnings
        if when and parts[number].geography != first.geography:
            carried = CarriedOn(f"in {when} it follows a national series.")
            part = replace(part.as_proxy(carried.text), notes=(*part.notes, carried))
        # An unused part passes on no proxies, notes or splices, only its mask of suppressed cells.
        used.append(part if when else replace(part, proxies=(), notes=(), splices=None))
    result = _merged(used, table, history, *notes)
    breaks = origin.notna() & (origin.ffill().diff().fillna(0) != 0)
    return replace(result, splices=result.marks(result.splices) | breaks, links=(*result.links, *links))


def _filled(
    known: Variable, part: Variable, how: Splice, overlap: str, number: int
) -> tuple[pd.DataFrame, str, list[Finding]]:
    """The known values with those that the part adds, the method in words, and any warnings."""
    table, notes = known.table, []
    if how == "change":
        return _cumulated(table, part.table), "by adding its changes", []
    shared = (table / part.table).where((table > 0) & (part.table > 0))
    fills = table.isna() & part.table.notna()
    if how == "prefer":
        if (apart := (shared.median() - 1)[fills.any()].abs().max()) > _LEVEL_TOLERANCE:
            text = f"part {number} is spliced unscaled, though levels differ by up to {apart:.0%} in the overlap."
            notes.append(Finding(text))
        elif (apart := (1 / shared.ffill().bfill() - 1).where(fills).abs().max().max()) > _LEVEL_TOLERANCE:
            text = f"part {number} is spliced unscaled, and levels differ by up to {apart:.0%} at the join."
            notes.append(Finding(f"{text} The step there is not a real change."))
        levels = f"; where they overlap, the earlier parts are {_range(shared.stack())} times it"
        return table.fillna(part.table), "unscaled" + levels * bool(shared.notna().any(axis=None)), notes
    ratio = _ratio(known, part, shared, overlap, number)
    table = table.fillna(part.table * ratio)
    if len(unlinked := table.columns[(fills & table.isna()).any()]):
        notes.append(Finding(f"part {number} is not used in {listing(unlinked, 5)}, for want of an overlap."))
    base = overlap or "the nearest period that they share"
    return table, f"scaled by {_range(ratio.where(fills).stack())} from {base}", notes


def _before(table: pd.DataFrame) -> pd.DataFrame:
    """Each period's row holds the values of the period before it on the calendar."""
    return table.reindex(table.index - 1).set_axis(table.index)


def _changes(table: pd.DataFrame) -> pd.DataFrame:
    return table - _before(table)


def _cumulated(levels: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    """Each missing level is the one before it plus the change, for as long as the changes run."""
    while (longer := levels.fillna(_before(levels) + changes)).count().sum() > levels.count().sum():
        levels = longer
    return levels


def _ratio(known: Variable, part: Variable, shared: pd.DataFrame, overlap: str, number: int) -> pd.DataFrame:
    """The factor, in each cell, that scales ``part`` to the level of ``known``."""
    if overlap:
        rows = timing.rows_of(overlap, known)
        ratio = known.table.reindex(rows).sum() / part.table.reindex(rows).sum()
        shared = pd.DataFrame(1.0, shared.index, shared.columns) * ratio.where(shared.reindex(rows).notna().all())
    if shared.isna().all(axis=None):
        raise InputError(
            f"part {number} shares no {f'complete {overlap}' if overlap else 'period'} of positive values"
            " with the parts before it, so there is no ratio.",
            'Check `span` and `overlap`, or set splice = "prefer" to join them unscaled.',
        )
    return shared.ffill().bfill()


def _range(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{value:.5g}" for value in (values.min(), values.max())))


def derive(formula: str, series: Callable[[str], Variable], regions: Sequence[str]) -> Variable:
    """An expression of the model language. Its sums over regions run over ``regions``, if any are named."""
    model = build_model({}, "formula")
    root = model.scope.expression(formula)
    if model.scope.means:
        raise InputError("a manifest has no sample for mean() to run over.", "Use it in the model, or use `rebase`.")
    used = {name: series(name) for name in model.variables([root]) if name not in (REGION, PERIOD)}
    constant = Variable("", "undated", pd.DataFrame({NATIONAL: [0.0]}))
    grid = Grid(model, Panel("the manifest", used or {"": constant}), [root])
    if regions and grid.geography:
        grid.members = tuple(areas.matching(grid.members, regions, grid.geography)[0])
    values, notes = grid.full(root), []
    if len(undefined := np.argwhere(missing_values.observed([root], grid) & ~np.isfinite(values))):
        first = missing_values.explain(root, grid, *undefined[0])
        notes.append(Finding(f"the formula is undefined in {len(undefined):,} cells, left missing; one is {first}."))
    columns = list(grid.regions) if grid.is_regional(root) else [NATIONAL]
    table = pd.DataFrame(np.where(np.isfinite(values), values, np.nan)[:, : len(columns)], grid.periods, columns)
    result = Variable("", grid.frequency, table, grid.geography if grid.is_regional(root) else None)
    inputs = [replace(source, proxies=source.inherited_proxies(name), links=()) for name, source in used.items()]
    result = _merged([replace(result, year_start=max((v.year_start for v in inputs), default=1)), *inputs], table, [])
    levels = used[root.value[0]].levels if root.op == "variable" and root.value[0] in used else ()
    return result.after(f"calculated as {' '.join(formula.split())}", *notes, levels=levels)
