"""Every variable's values through a simulation, and the environment that evaluates expressions on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from housecon.arrays import Array
from housecon.language.evaluate import Environment
from housecon.language.grid import Grid
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD
from housecon.simulator.blocks import Values


@dataclass(frozen=True)
class Paths:
    """Each array is (periods, draws, regions), with a length of one for what does not differ by draw or region."""

    origin: int
    """The period of the first row."""
    arrays: dict[str, Array]

    def rows(self, periods: range) -> slice:
        return slice(periods.start - self.origin, periods.stop - self.origin)

    def over(self, name: str, periods: range) -> Array:
        return self.arrays[name][self.rows(periods)]

    def since(self, period: int) -> "Paths":
        """A view from ``period`` on, in which arrays may be replaced but not written to."""
        return Paths(period, {name: array[period - self.origin :] for name, array in self.arrays.items()})

    def put(self, name: str, periods: range, cells: Array, values: Array) -> None:
        """Replace a variable by a copy that has ``values`` in these periods, wherever ``cells`` is true."""
        new = np.where(cells, values, self.over(name, periods))
        self.widen(name, new.shape[1])[self.rows(periods)] = new

    def widen(self, name: str, draws: int) -> Array:
        """Replace a variable by a copy, which can be written to, with a column for each draw."""
        old = self.arrays[name]
        self.arrays[name] = np.repeat(old, draws // old.shape[1], axis=1)
        return self.arrays[name]


class PathsView(Environment):
    """One file's view of the paths. At one period values are (draws, regions); over a range, periods come first."""

    def __init__(
        self, grid: Grid, paths: Paths, when: int | range, drawn: Values | None = None, lagged: Paths | None = None
    ) -> None:
        self.grid, self.paths, self.when = grid, paths, when
        self.lagged = lagged or paths
        """The paths from which lags and leads are read. In a static solution they are the data."""
        self.frequency, self.geography = grid.frequency, grid.geography
        self.regions, self.members = grid.regions, grid.members
        self._values: Values = {**grid.values, **(drawn or {})}
        self._coefficients: dict[str, Array] = {}

    def variable(self, name: str, lag: int) -> Array:
        paths, when = self.lagged if lag else self.paths, self.when
        if name not in paths.arrays:
            return self.time() - lag if name == PERIOD else self.grid.variable(name, 0)
        if isinstance(when, range):
            return paths.over(name, range(when.start - lag, when.stop - lag))
        value: Array = paths.arrays[name][when - lag - paths.origin]
        return value

    def coefficient(self, name: str) -> Array:
        if name not in self._coefficients:
            self._coefficients[name] = self.grid.model.parameters.by_region(name, self._values, self.regions)
        return self._coefficients[name]

    def time(self) -> Array:
        return np.array(self.when, dtype=float)[..., None, None]

    def datum(self, leaf: Node) -> Array:
        return self.grid.datum(leaf)

    def mean(self, key: str) -> Array:
        return self.grid.means.get(key, np.full(1, np.nan))

    def level(self, name: str, word: str) -> float:
        return self.grid.level(name, word)

    def weights(self, name: str) -> Any:
        return self.grid.weights(name)


def take(value: Array, columns: Array | slice) -> Array:
    """The given columns of ``value``; or ``value`` itself, if it is the same in all regions."""
    return value[..., columns] if value.ndim and value.shape[-1] > 1 else value
