"""Why an equation has no value at some point of a simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.dataset import Variable
from housecon.errors import HouseconError, InputError, NumericalError, listing
from housecon.language import nodes
from housecon.language.evaluate import evaluate
from housecon.language.grid import Grid
from housecon.language.missing_values import explain, observed
from housecon.simulator.paths import PathsView
from housecon.simulator.relations import Relation
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

SUPPLY = 'Add it to the data, change the period, or state how it goes on in the scenario: [project] NAME = "hold".'


def snapshot(system: SimulationModel, view: PathsView, period: int) -> Grid:
    """The first draw as a `Grid` at one period, so that `explain` can say why a value is missing."""
    grid, origin, variables = view.grid, view.paths.origin, {}
    for name in system.widths:
        values = view.lagged.arrays[name][:, 0].copy()
        values[period - origin] = view.paths.arrays[name][period - origin, 0]
        table = pd.DataFrame(values, range(origin, origin + len(values)), system.regions(name))
        place = grid.geography if name in system.regional else None
        variables[name] = Variable(name, grid.frequency, table, place, grid.levels(name))
    found = Grid(grid.model, replace(grid.panel, variables=variables), map(nodes.variable, variables))
    found.members, found.means, found.weights = grid.members, grid.means, grid.weights  # type: ignore[method-assign]
    found.datum = grid.datum  # type: ignore[method-assign]
    return found.at(grid.values).window(period, period)


def no_value(system: SimulationModel, relation: Relation, view: PathsView, period: int, column: int) -> HouseconError:
    """The error for a cell that cannot be solved: bad input if a datum is missing, else a numerical failure."""
    own = view.paths.arrays[relation.variable][period - view.paths.origin]
    unknown = ~np.isfinite(own) & system.solved[relation.variable]
    own[unknown] = 1.0  # so that the unknown is not itself blamed
    grid, root = snapshot(system, view, period), relation.equation.residual
    what = f"{system.cell(relation.variable, column)} cannot be solved in {periods.label(period, grid.frequency)}"
    if not observed([root], grid)[0, column]:
        why = explain(root, grid, 0, column, missing=True)
        short = [
            name
            for name, read in system.read.items()
            if name not in system.solved and np.isnan(view.paths.arrays[name][-1 - system.reach[1], 0, read]).any()
        ]
        others = f" The paths that end too soon: {listing(short, 30)}." if len(short) > 1 else ""
        return InputError(f"{what}: {why}.{others}", SUPPLY, relation.place)
    if np.isfinite(grid.full(root)[0, column]):
        why = "no finite value satisfies the equation, so the solution diverges"
    else:
        why = f"it meets {explain(root, grid, 0, column)}"
    remedy = "Check the coefficients, the data and the size of the scenario's changes."
    return NumericalError(f"{what}: {why}.", remedy, relation.place)


def check_levels(relation: Relation, view: PathsView, span: Span, cells: Array) -> None:
    """Refuse a level that ``dummies()`` did not meet in the sample, which would pass for the base level."""
    for text, levels in relation.part.file.levels.get(relation.equation.name, {}).items():
        source = view.grid.model.scope.expression(text)
        codes = [view.level(source.value[0], level) if isinstance(level, str) else level for level in levels]
        values, cells = np.broadcast_arrays(evaluate(source, view), cells)
        for row, draw, column in np.argwhere(cells & np.isfinite(values) & ~np.isin(values, codes))[:1]:
            value, words = values[row, draw, column], view.grid.levels(source.value[0]) if codes != levels else ()
            shown = f"'{words[int(value)]}'" if words and value in range(len(words)) else f"{value:g}"
            where = ", ".join(filter(None, [relation.region(column), span.label(span.first + row)]))
            raise InputError(
                f"{text} is {shown} in {where}, a level for which dummies({text}) has no coefficient.",
                f"Keep to the levels of the sample: {listing(levels)}.",
                relation.place,
            )
