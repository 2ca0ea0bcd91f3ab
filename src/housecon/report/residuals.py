"""Pictures of a fit: actual against fitted, residuals, and their correlations between equations."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.data import geography
from housecon.estimators.fit import Fit
from housecon.report.figures import BLUE, GREY, ORANGE, name_ticks, rule, time_axis
from housecon.report.page import Chart, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def panel_captions(fit: Fit) -> dict[str, str]:
    """A caption for each block: its region's name, with its equation's if there are several."""
    blocks, several = fit.binding.blocks, len({block.equation.name for block in fit.binding.blocks}) > 1
    places = [geography.display_name(block.region, fit.binding.grid.geography) for block in blocks]
    return {
        block.name: f"{place}: {block.equation.name}" if place and several else place or block.name
        for block, place in zip(blocks, places, strict=True)
    }


def fit_charts(fit: Fit) -> list[Chart | Table]:
    grid, blocks = fit.binding.grid, {block.name: block for block in fit.binding.blocks}
    columns = {name: fit.residuals[name].to_numpy() for name in ("actual", "fitted", "residual")}
    places = fit.residuals.groupby("equation").indices
    tables = {name: {key: values[rows] for key, values in columns.items()} for name, rows in places.items()}

    def in_time(axes: "Axes", name: str, column: str, **style: object) -> None:
        values = np.full(len(grid.periods), np.nan)
        values[blocks[name].rows] = tables[name][column]
        axes.plot(time_axis(axes, grid.periods, grid.frequency), values, **style)  # type: ignore[arg-type]

    def scatter(axes: "Axes", name: str, column: str) -> None:
        table = tables[name]
        axes.plot(table["fitted"], table[column], ".", color=BLUE, alpha=0.6, rasterized=len(places[name]) > 2000)
        axes.set(xlabel="Fitted", ylabel=column.capitalize())

    def draw_fit(axes: "Axes", name: str) -> None:
        if grid.dated:
            in_time(axes, name, "actual", color=GREY, linewidth=0.9, label="Actual")
            in_time(axes, name, "fitted", color=ORANGE, label="Fitted")
        else:
            scatter(axes, name, "actual")
            middle = tables[name]["fitted"].mean()
            axes.axline((middle, middle), slope=1, color=ORANGE, label="Perfect fit")

    def draw_residuals(axes: "Axes", name: str) -> None:
        rule(axes, 0, color=GREY, linewidth=0.6)
        if grid.dated:
            in_time(axes, name, "residual", color=BLUE, linewidth=0.9)
        else:
            scatter(axes, name, "residual")

    panels, note = panel_captions(fit), "The left side of each equation, as it is written."
    # Different equations have left sides in different units, unless each is one region's share of a system.
    one_equation = len({block.equation.name for block in blocks.values()}) == 1
    shared = one_equation or len({block.region for block in blocks.values()}) == len(blocks)
    return [
        Chart("Actual and fitted", draw_fit, panels, note, shared, against_actual=True),
        Chart("Residuals", draw_residuals, panels, "Actual less fitted.", shared),
        *_correlations(fit),
    ]


def _correlations(fit: Fit) -> list[Chart | Table]:
    blocks = fit.binding.blocks
    if len(blocks) < 2:
        return []
    wide = np.full((len(blocks), fit.binding.length), np.nan)
    owner = np.repeat(range(len(blocks)), [len(block.rows) for block in blocks])
    wide[owner, np.concatenate([block.rows for block in blocks])] = fit.residuals["residual"]
    matrix = pd.DataFrame(wide.T).corr()
    by_region = len({block.region for block in blocks}) == len(blocks)
    names = [(block.region if by_region else "") or block.name for block in blocks]

    def draw(axes: "Axes", _: str) -> None:
        image = axes.imshow(matrix.to_numpy(), vmin=-1, vmax=1, cmap="RdBu_r", interpolation="none", aspect="auto")
        name_ticks(axes.xaxis, names, most=30)
        name_ticks(axes.yaxis, names, most=30)
        axes.grid(False)
        for value in (-1, -0.5, 0, 0.5, 1):
            axes.fill([], [], color=image.cmap((value + 1) / 2), label=f"{value:g}")

    numbers = pd.DataFrame(matrix.to_numpy(), columns=names)
    numbers.insert(0, " ", names)
    table = Table("Residual correlations, in figures", numbers, formats=dict.fromkeys(names, ".2f"), folded=True)
    if len(names) <= 3:
        return [replace(table, title="Residual correlations", folded=False)]
    chart = Chart("Residual correlations", draw, size=(6.4, min(5.2, 1.6 + 0.17 * len(names))))
    return [chart, table] if len(names) <= 30 else [chart]
