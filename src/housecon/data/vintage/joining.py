"""Several series into one: joined, summed, or combined by a formula."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from housecon.data import geography, periods
from housecon.data.dataset import NATIONAL, Panel, Variable
from housecon.data.vintage import areas
from housecon.errors import InputError
from housecon.findings import Finding
from housecon.language import missing_values
from housecon.language.grid import Grid
from housecon.language.model import build_model
from housecon.language.resolve import PERIOD, REGION


def aligned(parts: Sequence[Variable], *, national: bool = False) -> list[Variable]:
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


def merged(parts: Sequence[Variable], table: pd.DataFrame, steps: Sequence[str], *notes: Finding) -> Variable:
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


def history_of(parts: Iterable[tuple[int, Variable]]) -> list[str]:
    return [f"part {number}: {step}" for number, part in parts for step in part.steps]


def add(parts: Sequence[Variable]) -> Variable:
    """The sum, which is missing wherever a part is."""
    parts = aligned(parts)
    total = pd.DataFrame(sum(part.table.to_numpy() for part in parts), *parts[0].table.axes)
    return merged(parts, total, parts[0].steps)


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
    parts = aligned(parts)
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
    return merged(parts, table, [*history_of(enumerate(parts, 1)), "joined"])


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
    result = merged([replace(result, year_start=max((v.year_start for v in inputs), default=1)), *inputs], table, [])
    levels = used[root.value[0]].levels if root.op == "variable" and root.value[0] in used else ()
    return result.after(f"calculated as {' '.join(formula.split())}", *notes, levels=levels)
