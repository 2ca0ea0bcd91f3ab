"""First stages: which blocks of a system share one, and its matrix of instruments.

The regions of an equation share a first stage if their instrumented regressors have the same coefficients. Fitting one
in each region would multiply the instruments by the number of regions, which in a short panel is nearly OLS.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, listing
from housecon.estimators.least_squares import Equations, basis
from housecon.language import dummies, nodes
from housecon.language.evaluate import Program
from housecon.language.model import Model
from housecon.language.nodes import ONE, Node
from housecon.language.system import System

SPANNED = 1e-8
"""A regressor is exogenous if the instruments leave less than this share of its length unexplained."""


@dataclass(frozen=True, eq=False)
class FirstStage:
    """One regression on instruments, over the stacked observations of one or more blocks."""

    label: str
    blocks: tuple[int, ...]
    instruments: Array
    """The matrix of instruments. Its columns may be linearly dependent."""
    names: tuple[str, ...] = ()
    """The names of the leading columns, as the model file writes them; "" for an instrument that it does not list."""

    @cached_property
    def basis(self) -> Array:
        return basis(self.instruments)

    def stack(self, by_block: Sequence[Array]) -> Array:
        """This stage's rows, from an array for each block of the system."""
        return np.concatenate([by_block[index] for index in self.blocks])

    def split(self, equations: Equations, stacked: Array) -> dict[int, Array]:
        """The inverse of `stack`."""
        ends = np.cumsum([len(equations.rows[index]) for index in self.blocks])
        return dict(zip(self.blocks, np.split(stacked, ends[:-1]), strict=True))

    def columns(self, equations: Equations) -> Array:
        """The parameters that its blocks depend on."""
        return np.unique(self.stack(equations.columns))

    def regressors(self, equations: Equations, jacobians: Sequence[Array]) -> Array:
        """The stacked Jacobian, with a column for each of `columns`."""
        columns = self.columns(equations)
        stacked = np.zeros((len(self.instruments), len(columns)))
        for index, rows in self.split(equations, stacked).items():
            rows[:, np.searchsorted(columns, equations.columns[index])] = jacobians[index]
        return stacked

    def instrumented(self, regressors: Array) -> Array:
        """A mask of the regressors that the instruments do not span."""
        return ~_spanned(regressors, self.basis)

    def excluded(self, included: Array) -> Array:
        """An orthonormal basis of what the instruments add to the exogenous regressors ``included``."""
        return np.asarray(self.basis @ complement(self.basis.T @ included))


def complement(columns: Array) -> Array:
    """An orthonormal basis of what independent ``columns`` do not span."""
    return np.asarray(np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :])


def _spanned(values: Array, q: Array) -> Array:
    return np.asarray(np.linalg.norm(values - q @ (q.T @ values), axis=0) <= SPANNED * np.linalg.norm(values, axis=0))


def source(instrument: Node) -> Node:
    """``x`` for ``dummies(x)``; otherwise the instrument itself."""
    return instrument.args[0] if instrument.op == "dummies" else instrument


def is_data(root: Node, model: Model) -> bool:
    spec = model.spec.coefficients
    imposed = spec.fixed.keys() - {*spec.regional, *spec.grouped}
    return not nodes.leaves([root], "dummies") and set(nodes.leaves([root], "coefficient")) <= imposed


def data_parts(slopes: Sequence[Node], model: Model) -> list[Node]:
    """The regressors or, in a nonlinear equation, their largest subexpressions that hold no free coefficient."""
    parts, waiting, seen = [], list(slopes), set()
    while waiting:
        if (part := waiting.pop()) in seen:
            continue
        seen.add(part)
        if is_data(part, model):
            parts.append(part)
        else:
            waiting += part.args
    return parts


def first_stages(
    system: System, chosen: Sequence[Sequence[Node]], names: Mapping[Node, str], *, pooled: bool, declared: bool
) -> list[FirstStage]:
    """The first stages of a system whose blocks have the instruments ``chosen``.

    ``declared`` says that the model names its endogenous variables, so that the exogenous regressors are chosen too.
    """
    data, stages = _InstrumentData(system, chosen, names), []
    for equation in dict.fromkeys(block.equation for block in system.blocks):
        blocks = [index for index, block in enumerate(system.blocks) if block.equation == equation]
        exogenous = data.exogenous_slopes(blocks, declared) if pooled and len(blocks) > 1 else None
        pools: dict[object, list[int]] = {}
        for index in blocks:
            pairs = zip(system.columns[index], system.slopes[index], strict=True)
            instrumented = frozenset(c for c, slope in pairs if exogenous is not None and slope not in exogenous)
            pools.setdefault(instrumented or index, []).append(index)
        for pool in pools.values():
            matrix, labels = data.instruments(pool)
            if len(pool) == 1:
                label = system.labels[pool[0]]
            else:
                matrix = np.column_stack([matrix, *data.own_regressors(pool, exogenous or set())])
                regions = listing((system.blocks[index].region for index in pool), 3)
                label = equation.name if pool == blocks else f"{equation.name}[{regions}]"
            stages.append(FirstStage(label, tuple(pool), matrix, labels))
    return stages


class _InstrumentData:
    """The instruments and the regressors' parts, evaluated once and stacked over any set of blocks."""

    def __init__(self, system: System, chosen: Sequence[Sequence[Node]], names: Mapping[Node, str]) -> None:
        self.system, self.chosen, self.names = system, chosen, names
        grid, model = system.binding.grid, system.binding.model
        slopes = dict.fromkeys(slope for row in system.slopes for slope in row)
        # A regressor such as (w - k) needs a constant beside its data.
        self.parts = {s: [s] if is_data(s, model) else [ONE, *data_parts([s], model)] for s in slopes}
        roots = list(dict.fromkeys(source(root) for row in (*chosen, *self.parts.values()) for root in row))
        self.cells = {r: np.broadcast_to(v, grid.shape) for r, v in zip(roots, Program(roots)(grid), strict=True)}

    def values(self, root: Node, blocks: Sequence[int]) -> Array:
        return np.concatenate([self.system.blocks[index].take(self.cells[source(root)]) for index in blocks])

    def roots(self, blocks: Sequence[int]) -> dict[Node, None]:
        return dict.fromkeys(root for index in blocks for root in self.chosen[index])

    def instruments(self, blocks: Sequence[int]) -> tuple[Array, tuple[str, ...]]:
        columns: list[Array] = []
        labels: list[str] = []
        for root in self.roots(blocks):
            values, name = self.values(root, blocks), self.names.get(root, "")
            if root.op == "dummies":
                if len(levels := np.unique(values)) > dummies.MAX_LEVELS:
                    cause = f"dummies({root.value}) has {len(levels):,} levels."
                    raise InputError(cause, "Use the variable itself.", "options.instruments")
                columns += [values == level for level in levels]
                labels += [f"{name}[{number}]" for number in range(len(levels))]
            elif np.isfinite(values).all():  # a regressor taken from an equation with another sample may have gaps
                columns.append(values)
                labels.append(name)
        return np.column_stack(columns).astype(float), tuple(labels)

    def exogenous_slopes(self, blocks: Sequence[int], declared: bool) -> set[Node]:
        """The regressors of one equation that lie in the span of its instruments."""
        having: dict[Node, list[int]] = {}
        for index in blocks:
            for slope in self.system.slopes[index]:
                having.setdefault(slope, []).append(index)
        roots, bases = self.roots(blocks), {}

        def given(part: Node, where: list[int]) -> bool:
            if part in roots:
                return True
            if not declared:  # a region's dummy, or its product with an instrument, is judged where it is not zero
                where = [index for index in where if self.values(part, [index]).any()] or where
            if (key := tuple(where)) not in bases:
                bases[key] = basis(self.instruments(where)[0])
            values, q = self.values(part, where), bases[key]
            # With as many instruments as rows every regressor is spanned, so then only a constant counts.
            return bool(_spanned(values, q) if q.shape[1] < len(q) else np.ptp(values) == 0)

        return {slope for slope, where in having.items() if all(given(part, where) for part in self.parts[slope])}

    def own_regressors(self, blocks: Sequence[int], exogenous: set[Node]) -> list[Array]:
        """The exogenous regressors as they stand in the stacked equation: a regional one is zero in other regions."""
        system, blocks_using = self.system, dict[tuple[int, Node], list[int]]()
        for index in blocks:
            for column, slope in zip(system.columns[index], system.slopes[index], strict=True):
                for part in self.parts[slope] if slope in exogenous else ():
                    blocks_using.setdefault((column, part), []).append(index)
        owner, roots = np.repeat(blocks, [len(system.rows[index]) for index in blocks]), self.roots(blocks)
        columns = []
        for (_, part), users in blocks_using.items():
            if len(users) < len(blocks) or part not in roots:
                columns.append(np.zeros(len(owner)))
                columns[-1][np.isin(owner, users)] = self.values(part, users)
        return [column for column in columns if np.isfinite(column).all()]
