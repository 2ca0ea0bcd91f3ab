"""Why a spline cannot be estimated: a knot with no data, or a level or scale that other coefficients can undo."""

import numpy as np

from housecon.arrays import Array
from housecon.data.dataset import Panel
from housecon.errors import listing
from housecon.estimators.least_squares import NotIdentifiedError, basis
from housecon.language import nodes
from housecon.language.binding import bind
from housecon.language.model import Model
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.language.splines import SPLINE
from housecon.language.system import System


def names(model: Model) -> dict[Node, str]:
    """Name each spline in the estimated equations after its entry in ``[define]``, or else by a number."""
    used = set(nodes.order(equation.residual for equation in (*model.long_run, *model.equations)))
    defined = {root: name for name, root in reversed(model.scope.definitions.items())}
    roots = [root for root in model.scope.splines if root in used and root.has_coefficient]
    return {root: defined.get(root, f"{SPLINE} {count}") for count, root in enumerate(roots, 1)}


def check_identified(model: Model, panel: Panel) -> None:
    """Refuse an unidentified spline. The Jacobian is taken at arbitrary values, so only the model's form matters."""
    system = System(bind(model, panel, equations=(*model.long_run, *model.equations)))
    theta = np.random.default_rng(0).uniform(0.2, 0.8, len(system.names))
    ends = np.cumsum([len(rows) for rows in system.rows])
    jacobian = np.zeros((ends[-1], len(theta)))
    for block, columns, end in zip(system.jacobians(theta), system.columns, ends, strict=True):
        jacobian[end - len(block) : end, columns] = block
    if not np.isfinite(jacobian).all():
        return
    families, fixed = np.array([family_of(name) for name in system.names]), model.parameters.fixed
    for root, name in names(model).items():
        spline, place = model.scope.splines[root], f"{model.origin}, {name}"
        knots = {v.value: knot for knot, v in zip(spline.knots, spline.values, strict=True) if v.op == "coefficient"}
        own = np.isin(families, list(knots))
        if empty := dict.fromkeys(knots[family] for family in families[own & ~jacobian.any(axis=0)]):
            raise NotIdentifiedError(
                f"the spline's knot at {listing(empty)} is not identified: no observation of {system.binding.sample}"
                " lies between the knots either side.",
                "Remove the knot and its coefficient, give it a number, or lengthen the sample.",
                place,
            )
        imposed = {v.value for v in spline.values if v.op == "number"} | {fixed[n] for n in knots if n in fixed}
        if not imposed and _others_can_undo(jacobian, own, np.ones(len(theta))):
            raise NotIdentifiedError(
                "the spline's level is not identified: adding a number to every knot can be undone by the constants.",
                f"Set one knot to zero, as in spline({spline.knots[0]}, 0, ...), or remove an equation's constant.",
                place,
            )
        if len(imposed) < 2 and _others_can_undo(jacobian, own, theta - sum(imposed)):
            raise NotIdentifiedError(
                "the spline's scale is not identified: stretching it can be undone by the coefficients on it.",
                "Remove its coefficient from one equation, or fix that coefficient at 1.",
                place,
            )


def _others_can_undo(jacobian: Array, own: Array, direction: Array) -> bool:
    """Whether the other parameters can offset a move of the ``own`` parameters in this direction."""
    move = jacobian[:, own] @ direction[own]
    others = basis(jacobian[:, ~own]) if not own.all() else np.zeros((len(move), 0))
    return bool(np.linalg.norm(move - others @ (others.T @ move)) < 1e-8 * np.linalg.norm(move))
