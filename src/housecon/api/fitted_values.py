"""A regression's right side on new data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.api.data import Data, as_vintage
from housecon.api.observations import Observations, labelled
from housecon.arrays import Array
from housecon.coefficients.generated import with_recorded_series
from housecon.data import periods
from housecon.data.dataset import Panel
from housecon.errors import InputError, listing, located
from housecon.estimators.fit import Fit
from housecon.language import neighbourhood, nodes
from housecon.language.grid import Grid
from housecon.language.missing_values import check_defined, observed
from housecon.language.model import Equation
from housecon.language.nodes import Node
from housecon.language.panel_choice import panel_for
from housecon.language.resolve import PERIOD, REGION


def predict_regression(fit: Fit, data: Data) -> pd.Series | pd.DataFrame:
    """Evaluate the right side in each period, taking lags from the data. It is NaN where a regressor is missing."""
    file, model = fit.file, fit.file.resolved
    panel = with_recorded_series(panel_for(model, as_vintage(data, rows=file.frequency == "rows")), [file])
    roots = [equation.right for equation in model.equations]
    with located("predict"):
        _check_kinds(fit.binding.grid, panel, model.variables(roots))
        sums_regions = any(step.op == "sum" for step in nodes.order(roots))
        unrestricted = model if sums_regions else replace(model, spec=model.spec.model_copy(update={"regions": None}))
        grid = Grid(unrestricted, panel, roots).at(file.values)
        if _depends_on_dates(roots) and grid.dated and grid.frequency != file.frequency:
            cause = f"the data are {grid.frequency}, and the model was fitted to {file.frequency} data."
            raise InputError(cause, "Give the data a PeriodIndex of that frequency.")
        if sums_regions and set(grid.members) != set(fit.binding.grid.members):
            cause = "the model sums over regions, and the data have other regions than it was fitted to."
            raise InputError(cause, f"Give data for {listing(fit.binding.grid.members)}.")
        grid.means = file.means_in(grid.regions)
        neighbourhood.leave_out_missing(grid, roots)
        return labelled(grid, [_evaluate(fit, grid, equation) for equation in model.equations])


def _depends_on_dates(roots: Sequence[Node]) -> bool:
    lagged = any(lag or name == PERIOD for name, lag in nodes.leaves(roots, "variable"))
    return lagged or bool(nodes.leaves(roots, "time"))


def _check_kinds(fitted: Grid, panel: Panel, names: Sequence[str]) -> None:
    for name in (name for name in names if name in panel.variables and name in fitted.used):
        words, known = panel.variables[name].levels, fitted.levels(name)
        if words and not known:
            raise InputError(f"{name} is text ({listing(words, 3)}), not a number.", "Correct the column.")
        if known and not words and panel.variables[name].table.notna().any(axis=None):
            raise InputError(f"{name} is numbers, and was text in the fit.", f"Use {listing(known)}.")
        if unseen := [word for word in words if word not in known]:
            raise InputError(f"{name} is never '{unseen[0]}' in the data that were fitted.", f"Use {listing(known)}.")


def _evaluate(fit: Fit, grid: Grid, equation: Equation) -> Observations:
    def absent_level(step: Node) -> Node:
        """Replace a category that the new data lack with the code -1, which matches no row."""
        name, word = step.value if step.op == "level" else (PERIOD, "")
        numbered = name == PERIOD and name not in grid.used
        return step if numbered or word in grid.levels(name) else nodes.number(-1)

    right, regional = nodes.rewrite(equation.right, absent_level), grid.is_regional(equation.right)
    chosen = equation.regions or fit.file.resolved.spec.regions
    allowed = [fit.binding.grid.regions[place] for place in fit.binding.grid.positions(chosen)] if chosen else None
    wanted = np.zeros(grid.shape, dtype=bool)
    if regional and grid.geography:
        wanted[:, [code in (allowed or grid.members) for code in grid.regions]] = True
    else:
        wanted[:, 0] = True
    present = wanted & observed([right], grid)
    _check_levels(fit, grid, equation, present)
    for name in nodes.leaves([right], "coefficient"):
        lacking = np.broadcast_to(np.isnan(grid.coefficient(name)), grid.shape) & present & np.isnan(grid.full(right))
        if lacking.any():
            where = listing(filter(None, np.array(grid.regions)[lacking.any(axis=0)].tolist()))
            remedy = f"Give a column {REGION}, with those that were fitted: {listing(sorted(fit.binding.regions))}."
            raise InputError(f"{name} has no value in these regions: {where}.", remedy)
    check_defined(right, grid, present)
    times, columns = np.nonzero(wanted)
    codes = np.array(grid.regions if regional else [""], dtype=object)[columns]
    return Observations(equation.name, times, codes, np.where(present, grid.full(right), np.nan)[wanted])


def _check_levels(fit: Fit, grid: Grid, equation: Equation, cells: Array) -> None:
    """Refuse a category that was not in the fit. It has no dummy, so it would be treated as the base category."""
    for text, known in fit.file.levels.get(equation.name, {}).items():
        source = fit.file.resolved.scope.expression(text)
        name, found = source.value[0] if source.op == "variable" else "", np.unique(grid.full(source)[cells]).tolist()
        if words := grid.levels(name):
            found = [words[int(value)] for value in found]
        elif name == PERIOD and name not in grid.used:
            found = [periods.label(int(value), grid.frequency) for value in found]
        if unseen := [level for level in found if level not in known]:
            raise InputError(f"there is no coefficient for {text} = {unseen[0]!r}.", f"Use {listing(known, 30)}.")
