"""A model's ``[blocks.NAME]``: arithmetic that equations cannot express. The caller supplies the blocks.

A block is called once a period, in order, after everything that it `reads` has been solved, so it may keep
state. It cannot be part of a simultaneous loop.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Vintage
from housecon.errors import InputError
from housecon.simulator.span import Span

Values: TypeAlias = Mapping[str, float | Array]
"""A file's parameters by name. One that is drawn is an array with a value for each draw."""

Advance: TypeAlias = Callable[[int], Mapping[str, Array]]
"""A block's step: it takes the period and returns each variable that the block writes, as (draws or 1, regions)."""


@dataclass(frozen=True)
class BlockContext:
    """What a block is given for one solution: the baseline or the scenario, for one batch of draws."""

    regions: tuple[str, ...]
    """The regions of the block's model file, without totals. They are the last axis of every array."""
    span: Span
    draws: int
    value: Callable[[str, int], Array]
    """A variable that the block declares, in any period up to the one being solved, as (draws or 1, regions).

    NaN where it is missing. Do not write to the array, and do not raise for a NaN: a draw may have failed, and
    otherwise the solver names what is missing.
    """
    choices: Sequence[tuple[CoefficientFile, Values]]
    """The probit-family files among the models, which are not solved, with their parameters."""
    vintage: Vintage
    assumptions: list[str] = field(default_factory=list)
    """Append a sentence for each assumption or calibration; the baseline's go in the report."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Add any table for the report, by title."""


class Block(ABC):
    """A block, built once from its table. It must be picklable and never change: keep state in what `start` returns."""

    reads: Sequence[str] = ()
    """The variables that the block needs in the period being solved. It may read their earlier values too."""
    recalls: Sequence[str] = ()
    """The variables that the block needs only in earlier periods."""
    writes: Sequence[str] = ()
    """The regional variables that the block determines. It may read their history."""

    @abstractmethod
    def __init__(self, table: Mapping[str, Any]) -> None: ...

    @abstractmethod
    def start(self, context: BlockContext) -> Advance:
        """Set up the state as it was in the period before the first, and return the function that solves a period."""


BlockFactory: TypeAlias = Callable[[str, Mapping[str, Any]], Block]
"""Makes a block from its name and its table."""


def no_blocks(name: str, table: Mapping[str, Any]) -> Block:
    """The `BlockFactory` for a caller that solves only equations: it refuses every block."""
    raise InputError("a block cannot be solved here.", "Use `housecon simulate`.")
