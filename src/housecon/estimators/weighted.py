"""Weighted least squares: checking the weights, and dropping the observations whose weight is zero."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from housecon.arrays import Array
from housecon.data.dataset import Panel
from housecon.errors import InputError, listing, located
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.binding import Binding, EquationBlock, bind
from housecon.language.grid import Grid, check_names
from housecon.language.model import Model
from housecon.language.nodes import Node


def bind_weighted(model: Model, panel: Panel, text: str, also: Sequence[Node] = ()) -> Binding:
    """Bind the model to the panel, with the weight given by the expression ``text``."""
    with located(f"{model.origin}, options.weight"):
        weight = model.scope.expression(text)
        check_names(model, panel, [weight])
        if weight.has_coefficient:
            cause = f"the weight depends on the coefficient {listing(nodes.leaves([weight], 'coefficient'))}."
            raise InputError(cause, "Write it in the data and numbers alone.")
    return with_weight(bind(model, panel, also=[*also, weight]), weight)


def with_weight(binding: Binding, weight: Node) -> Binding:
    """Add the weight to a binding. An observation whose weight is zero is left out."""
    grid, blocks, zeros = binding.grid, [], []
    with located(f"{binding.model.origin}, options.weight"):
        for name in (name for name in _numbers_in(weight) if grid.levels(name)):
            raise InputError(f"{name} is text ({listing(grid.levels(name), 3)}), not a weight.", "Correct the column.")
        cells = grid.full(weight)
        for block in binding.blocks:
            values = _checked(block, grid, weight, block.take(cells))
            zeros += [_place(block, grid, row) for row in block.rows[values == 0].tolist()]
            blocks.append(replace(block, rows=block.rows[values > 0]))
        if empty := [block.name for block in blocks if not len(block.rows)]:
            remedy = "Correct the weight, or leave that out of the model."
            raise InputError(f"the weight is zero throughout {listing(empty)}.", remedy)
    text = f"{len(zeros):,} observation(s) have a weight of zero, and are left out"
    findings = [Finding(f"{text} (first: {zeros[0]}).", "note")] if zeros else []
    return replace(binding, blocks=tuple(blocks), findings=(*binding.findings, *findings), weight=weight)


def _numbers_in(weight: Node) -> list[str]:
    """The series that the weight uses as numbers, and not to compare with a word."""
    used = [weight, *(arg for step in nodes.order([weight]) for arg in step.args if step.args[-1].op != "level")]
    return [step.value[0] for step in used if step.op == "variable"]


def _checked(block: EquationBlock, grid: Grid, weight: Node, values: Array) -> Array:
    if block.column is not None and not block.region and grid.geography and grid.is_regional(weight):
        cause = f"the weight differs by region, and {block.name} is a national equation."
        raise InputError(cause, "Use a national series, or one region's, as in x[GL].")
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        first = int(np.argmax(bad))
        cause = f"the weight is {values[first]:g} in {_place(block, grid, int(block.rows[first]))}"
        others = f", and as bad in {bad.sum() - 1:,} more" * bool(bad.sum() > 1)
        raise InputError(f"{cause}{others}.", "A weight must be finite and not negative. Correct it, or the data.")
    return values


def _place(block: EquationBlock, grid: Grid, row: int) -> str:
    return grid.place(0, row) if block.column is None else grid.place(row, block.column if block.region else None)
