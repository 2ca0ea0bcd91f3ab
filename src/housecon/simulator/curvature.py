"""A correction that keeps drawn coefficients fitting the data, in an equation that is nonlinear in them.

In c - a*(y - b*x), a normal draw of c makes up for those of a and b only to first order. The product of their errors,
times the level of x, is left over, and would make a fan depend on the units of x. The data fix the equation's mean far
more closely than that, so the mean of what is left over is taken out of each draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.data import periods
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.evaluate import Program, evaluate
from housecon.language.parameters import family_of
from housecon.simulator.blocks import Values
from housecon.simulator.history import observable
from housecon.simulator.paths import Paths, PathsView
from housecon.simulator.relations import Relation
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

_POINTS = 12
"""The number of evenly spaced periods that stand for the sample."""
_STEP = 1e-3
"""The step of the central difference, as a share of a draw's distance from the estimates."""


@dataclass(frozen=True, eq=False)
class Curvature:
    relation: Relation
    periods: list[int]

    def remainder(self, data: Paths, estimates: Values, drawn: Values, count: int) -> Array:
        """The mean residual at each draw, less its linear approximation, as draws by regions.

        A parameter that is a single number is imposed, not drawn, and adds nothing to the remainder.
        """
        shares = np.array([[1.0], [0.0], [_STEP], [-_STEP]])
        moved = {
            name: (value + shares * (drawn[name] - value)).ravel() if np.ndim(drawn[name]) else value
            for name, value in estimates.items()
        }
        program, grid, width = Program([self.relation.equation.residual]), self.relation.part.grid, self.relation.width
        found = [program(PathsView(grid, data, period, moved))[0] for period in self.periods]
        cells = np.array([np.broadcast_to(value, (4 * count, width)) for value in found])
        at_draw, at_estimates, up, down = np.split(cells, 4, axis=1)
        with np.errstate(all="ignore"):
            remainder = at_draw - at_estimates - (up - down) / (2 * _STEP)
        return np.nan_to_num(mean_over(remainder, np.isfinite(remainder)))


def _is_linear(relation: Relation) -> bool:
    residual, names = relation.equation.residual, relation.part.file.uncertainty()[0]
    free = {*names, *map(family_of, names)}
    slopes = [derivative(residual, nodes.coefficient(n)) for n in nodes.leaves([residual], "coefficient") if n in free]
    return free.isdisjoint(nodes.leaves(slopes, "coefficient"))


def find(system: SimulationModel, span: Span, data: Paths) -> Iterator[Curvature]:
    """A correction for each nonlinear estimated equation: on its sample, or failing that on the data there are."""
    past = observable(data, system, span)
    for relation in system.relations:
        file, root = relation.part.file, relation.equation.residual
        if relation.identity or file.kind != "estimated" or _is_linear(relation):
            continue
        view = PathsView(relation.part.grid, data, past)
        known = np.array(past)[(np.isfinite(evaluate(root, view) + 0 * view.time()) & relation.inside).any(axis=(1, 2))]
        first, last = periods.locate_span(file.sample, span.frequency) if ":" in file.sample else (None, None)
        inside = known[(known >= (first or -np.inf)) & (known <= (last or np.inf))]
        if len(chosen := inside if len(inside) else known):
            places = (np.arange(_POINTS) + 0.5) * len(chosen) // _POINTS
            yield Curvature(relation, np.unique(chosen[places.astype(int)]).tolist())
