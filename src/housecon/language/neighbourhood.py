"""Which areas count as neighbours in a cross-section that lacks some data, and what the reader is told of it.

An area is left out of a set of weights if it lacks something that they lag, so that one gap does not spread to
all its neighbours. Weights that lag an equation's left side cover just the areas that the equation does.
"""

from collections.abc import Sequence

import numpy as np

from housecon.arrays import Array
from housecon.errors import listing
from housecon.findings import Finding
from housecon.language import nodes
from housecon.language.grid import Grid
from housecon.language.missing_values import observed
from housecon.language.model import Equation
from housecon.language.nodes import Node


def leave_out_missing(grid: Grid, roots: Sequence[Node]) -> None:
    for step in nodes.order(roots) if grid.frequency == "undated" else ():
        if step.op == "spatial" and (present := observed(step.args, grid)[0]).any():
            grid.leave_out(step.value, ~present)


def restrict_to_sample(grid: Grid, equations: Sequence[Equation], used: Array) -> None:
    """Where weights lag an equation's left side, count only the areas that are ``used`` as neighbours."""
    lefts = {equation.left for equation in equations}
    for step in nodes.order([equation.right for equation in equations]) if grid.frequency == "undated" else ():
        if step.op == "spatial" and step.args[0] in lefts:
            grid.leave_out(step.value, ~used[0])


def neighbour_findings(grid: Grid, names: Sequence[str]) -> list[Finding]:
    """Findings that say how each named set of weights was built, and which areas were dropped from it."""
    found, members = [], np.isin(grid.regions, grid.members)
    for name in dict.fromkeys(names):
        findings = list(grid.built(name).findings)
        if name in grid.absent and (grid.absent[name] & members).any():
            codes = np.array(grid.regions)[grid.absent[name] & members]
            rows = ", and rows are standardised without them" * grid.model.spec.weights[name].get("standardise", True)
            text = f"Areas that lack data or lie outside the sample ({listing(codes)}) are dropped as neighbours"
            findings.append(Finding(f"{text}{rows}."))
        found += [Finding(f"Weights {name}: {finding.text}", finding.level) for finding in findings]
    return found
