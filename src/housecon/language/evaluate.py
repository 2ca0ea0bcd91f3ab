"""The evaluator of all expressions. An environment supplies the leaves; the last axis of every array is the region.

Over a sample the first axis is time; in a simulation it may be the draw. A national value has a last axis
of length one, and broadcasts.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from housecon.arrays import Array
from housecon.data import geography, periods
from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.language.nodes import Node, order


def _comparison(test: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


_CELLWISE: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "log": np.log,
    "exp": np.exp,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "when": lambda condition, a: np.where(np.isnan(condition), np.nan, np.where(condition != 0, a, 0.0)),
    "xlogy": special.xlogy,
    "normcdf": special.ndtr,
    "normpdf": lambda a: np.exp(-a * a / 2) / np.sqrt(2 * np.pi),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}


class Environment(ABC):
    """The values of the leaves, and the regions that the last axis runs over."""

    frequency: Frequency = "undated"
    geography: str | None = None
    regions: tuple[str, ...] = ("",)
    """Every region on the axis, totals included."""
    members: tuple[str, ...] = ("",)
    """The regions of the system, over which a sum runs."""

    @abstractmethod
    def variable(self, name: str, lag: int) -> Array: ...

    @abstractmethod
    def coefficient(self, name: str) -> Array: ...

    def time(self) -> Array:
        raise self._lacks("periods")

    def mean(self, key: str) -> Array:
        raise self._lacks("sample means")

    def datum(self, leaf: Node) -> Array:
        """The value of a ``dated`` or ``first`` leaf, which comes from the data and is the same in all periods."""
        raise self._lacks("dated series")

    def level(self, name: str, word: str) -> float:
        raise self._lacks("text variables")

    def weights(self, name: str) -> Any:
        """A square matrix on `regions`, sparse or dense."""
        raise self._lacks("spatial weights")

    def _lacks(self, what: str) -> InputError:
        return InputError(f"there are no {what} here.", "Remove the term that needs them.")

    def positions(self, names: Sequence[str]) -> list[int]:
        place = {region: index for index, region in enumerate(self.regions)}
        return [place[n if n in place else geography.find(n, self.regions, self.geography)] for n in names]

    def spread(self, value: Array) -> Array:
        """``value`` with a column for each region."""
        return np.broadcast_to(value, (*np.shape(value)[:-1], len(self.regions)))

    def apply(self, step: Node, args: Sequence[Array]) -> Any:
        """The value of one node, given those of its arguments."""
        if step.op in _CELLWISE:
            return _CELLWISE[step.op](*args)
        match step.op:
            case "number":
                return np.float64(step.value)
            case "variable":
                return self.variable(*step.value)
            case "coefficient":
                return self.coefficient(step.value)
            case "time":
                return self.time() - step.value
            case "period":
                return np.float64(periods.locate(step.value[0], self.frequency, end=step.value[1]))
            case "per_year" if self.frequency in periods.PER_YEAR:
                return np.float64(periods.PER_YEAR[self.frequency])
            case "mean":
                return self.mean(step.value)
            case "dated" | "first":
                return self.datum(step)
            case "level":
                return np.float64(self.level(*step.value))
            case "at":
                return self.spread(args[0])[..., self.positions([step.value])]
            case "sum":
                once = list(dict.fromkeys(self.positions(step.value or self.members)))
                return self.spread(args[0])[..., once].sum(-1, keepdims=True)
            case "only":
                inside = np.zeros(len(self.regions), dtype=bool)
                inside[self.positions(step.value)] = True
                return np.where(inside, args[0], 0.0)
            case "spatial":
                value = self.spread(args[0])
                return (self.weights(step.value) @ value.reshape(-1, value.shape[-1]).T).T.reshape(value.shape)
        raise self._lacks("seasons" if step.op == "per_year" else "dummies")


class Program:
    """Expressions put in order once, to be evaluated many times. The values of ``given`` nodes are passed in."""

    def __init__(self, roots: Sequence[Node], given: Collection[Node] = ()) -> None:
        self.roots = tuple(roots)
        self.steps = [step for step in order(roots, given) if step not in given]
        last_use = {arg: step for step in self.steps for arg in step.args}
        kept = set(roots)
        self._spent = [{a for a in step.args if last_use[a] is step and a not in kept} for step in self.steps]

    def __call__(self, environment: Environment, given: Mapping[Node, Array] | None = None) -> list[Array]:
        """The value of each root. What is missing or undefined is not finite; nothing is raised for it."""
        values = dict(given or {})
        with np.errstate(all="ignore"):
            for step, spent in zip(self.steps, self._spent, strict=True):
                values[step] = environment.apply(step, [values[arg] for arg in step.args])
                for arg in spent:
                    del values[arg]
        return [values[root] for root in self.roots]


def evaluate(root: Node, environment: Environment) -> Array:
    return Program([root])(environment)[0]
