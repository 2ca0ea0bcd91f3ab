"""Values for each observation, as pandas objects on real periods and regions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import periods
from housecon.data.frames import FramePanel
from housecon.data.periods import Frequency
from housecon.language.binding import Binding, EquationBlock
from housecon.language.grid import Grid


@dataclass(frozen=True, eq=False)
class Observations:
    """One equation's values in some cells of a grid."""

    equation: str
    times: Array
    """Positions among the grid's periods or rows."""
    regions: Array
    """Region codes, which are empty strings in a national equation."""
    values: Array


def _block_observations(block: EquationBlock, grid: Grid, values: Array) -> Observations:
    if block.column is None:
        regions = np.array(grid.regions, dtype=object)[block.rows]
        return Observations(block.equation.name, np.zeros(len(values), dtype=int), regions, values)
    return Observations(block.equation.name, block.rows, np.full(len(values), block.region, dtype=object), values)


def by_block(binding: Binding, values: Sequence[Array]) -> pd.Series | pd.DataFrame:
    parts = [_block_observations(block, binding.grid, part) for block, part in zip(binding.blocks, values, strict=True)]
    return labelled(binding.grid, parts)


def labelled(grid: Grid, parts: Sequence[Observations]) -> pd.Series | pd.DataFrame:
    """A Series for one equation, or a column for each of several, in the order of the data.

    If the data were a DataFrame with a unique index, the result has the same labels, so that the two line up.
    """
    times, regions = np.concatenate([p.times for p in parts]), np.concatenate([p.regions for p in parts])
    codes = pd.Index(dict.fromkeys(["", *grid.regions]))
    cells, rows = np.unique(times * len(codes) + codes.get_indexer(regions), return_inverse=True)
    names = list(dict.fromkeys(part.equation for part in parts))
    values = np.full((len(cells), len(names)), np.nan)
    columns = np.repeat([names.index(part.equation) for part in parts], [len(part.values) for part in parts])
    values[rows, columns] = np.concatenate([part.values for part in parts])
    numbers, places = grid.first + cells // len(codes), codes[cells % len(codes)]
    table = pd.DataFrame(values, _pandas_index(grid.frequency, numbers, places), names)
    panel = grid.panel
    if isinstance(panel, FramePanel) and panel.row_labels is not None and panel.frequency == grid.frequency:
        assert panel.row_cells is not None
        found = panel.row_cells.get_indexer(pd.MultiIndex.from_arrays([numbers, places]))
        if (found >= 0).any() and np.isnan(values[found < 0]).all():
            kept = np.argsort(found)[np.count_nonzero(found < 0) :]
            table = pd.DataFrame(values[kept], panel.row_labels[found[kept]], names)
    return table[names[0]] if len(names) == 1 else table


def _pandas_index(frequency: Frequency, numbers: Array, regions: pd.Index) -> pd.Index:
    if frequency == "undated":
        return regions.rename("region")
    times = periods.to_pandas(numbers, frequency).rename(None if frequency == "rows" else "period")
    return pd.MultiIndex.from_arrays([times, regions.rename("region")]) if any(regions) else times
