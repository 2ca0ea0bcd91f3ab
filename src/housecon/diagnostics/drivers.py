"""Equations rewritten in the terms that a long run is stated in: ``log(income)``, ``log(1 + rate/100)``, ``gearing``.

Each such driver becomes a variable of its own. An equation that is linear in them then has constant derivatives,
and its long run needs no data.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from housecon.errors import InputError, located
from housecon.language import nodes
from housecon.language.model import Equation, Model
from housecon.language.nodes import Node, node
from housecon.language.writing import PRECEDENCE, written

_LONGEST_NAME = 60


@dataclass(frozen=True, eq=False)
class Rewritten:
    residuals: Sequence[Node]
    """Left minus right of each equation, in the drivers."""
    own: str
    """The driver that the equations determine."""
    meanings: Mapping[str, Node]
    """Every driver, `own` included, as an expression in the data."""


def own_variable(equation: Equation) -> str | None:
    """The variable that the equation solves, if it is on the left side; otherwise the first variable there."""
    current = [name for name, lag in nodes.leaves([equation.left], "variable") if lag <= 0]
    return equation.solves if equation.solves in current else next(iter(current), None)


def rewrite(model: Model, equations: Sequence[Equation], variable: str) -> Rewritten:
    roots = [side for equation in equations for side in (equation.left, equation.right)]
    meanings = {text: root for text, root in stated_drivers(model).items() if variable not in _names([root])}
    roots = _substitute(roots, meanings)
    roots = [nodes.rewrite(root, lambda step: _split_log(step.args[0]) if step.op == "log" else step) for root in roots]
    compound = _self_contained_logs(roots, meanings.keys())
    roots, meanings = _substitute(roots, compound), meanings | compound
    own = next((text for text, root in compound.items() if variable in _names([root])), variable)
    logged = _logged(roots) - ({variable} - _logged(roots[::2]))
    roots = [nodes.rewrite(root, lambda step: _in_logs(step, logged)) for root in roots]
    plain = {name: meanings.get(name, nodes.variable(name)) for name in logged | set(_names(roots))}
    meanings = plain | {f"log({name})": node("log", plain[name]) for name in logged}
    return Rewritten(
        [left - right for left, right in zip(roots[::2], roots[1::2], strict=True)],
        f"log({own})" if own in logged else own,
        {name: meanings[name] for name in _names(roots)},
    )


def stated_drivers(model: Model) -> dict[str, Node]:
    """The expressions in ``[diagnostics] drivers``. Each must appear in an equation exactly as it is written."""
    found = {}
    with located(f"{model.origin}, diagnostics.drivers"):
        for text in model.spec.diagnostics.drivers:
            found[text] = root = model.scope.expression(text)
            if root.has_coefficient or not _names([root]):
                raise InputError(f"{text} is not made of data alone.", "Name an expression without coefficients.")
            if not occurrences([equation.residual for equation in model.equations], {text: root}):
                remedy = "Give it a name under [define], and use that name in the equation and here."
                raise InputError(f"{text} is in no equation.", remedy)
    return found


def _names(roots: Iterable[Node]) -> list[str]:
    return list(dict.fromkeys(name for name, _ in nodes.leaves(roots, "variable")))


def _lag(root: Node) -> int:
    return int(min(lag for _, lag in nodes.leaves([root], "variable")))


def occurrences(roots: Sequence[Node], drivers: Mapping[str, Node]) -> dict[Node, Node]:
    """Each node that is a driver at some lag, with the variable that stands for it."""
    present = set(nodes.order(roots))
    lags = {step.value[1] for step in present if step.op == "variable"}
    shifted = [(name, root, lag - _lag(root)) for name, root in drivers.items() for lag in lags]
    return {at: nodes.variable(name, n) for name, root, n in shifted if (at := nodes.lagged(root, n)) in present}


def _substitute(roots: Sequence[Node], drivers: Mapping[str, Node]) -> list[Node]:
    """Replace each driver by its variable, outermost first, so that one driver may contain another."""
    new = occurrences(roots, drivers)
    for step in nodes.order(roots, set(new)):
        new.setdefault(step, step if step in new else node(step.op, *(new[a] for a in step.args), value=step.value))
    return [new[root] for root in roots]


def _split_log(inner: Node, depth: int = 0) -> Node:
    """The log of a product, as a sum of logs."""
    if depth < 8 and inner.op in ("*", "/", "^", "at", "sqrt"):
        first = _split_log(inner.args[0], depth + 1)
        match inner.op:
            case "at":
                return node("at", first, value=inner.value)
            case "^" | "sqrt":
                return first * (inner.args[1] if inner.op == "^" else nodes.number(0.5))
        return node("+" if inner.op == "*" else "-", first, _split_log(inner.args[1], depth + 1))
    return inner.args[0] if inner.op == "exp" else node("log", inner)


def _self_contained_logs(roots: Sequence[Node], taken: Iterable[str]) -> dict[str, Node]:
    """Logs of sums, such as log(1 + rate/100), whose variables are nowhere else in the equations."""
    found = {}
    for step in nodes.order(roots):
        if step.op == "log" and step.args[0].op != "variable" and not step.has_coefficient and _names([step]):
            current = nodes.lagged(step, -_lag(step))
            if (text := _label(current)) and set(taken).isdisjoint(_names([step])):
                found[text] = current
    return {
        text: root
        for text, root in found.items()
        if set(_names([root])).isdisjoint(_names(_substitute(roots, {text: root})))
    }


def _label(log: Node) -> str:
    """The text of a log of short arithmetic on current variables, to name a driver. Empty for any other log."""
    steps, text = nodes.order(log.args), written(log, {}, compact=True)
    plain = all(s.op in (*PRECEDENCE, "number") or (s.op == "variable" and s.value[1] == 0) for s in steps)
    return text if plain and len(text) <= _LONGEST_NAME else ""


def _logged(roots: Sequence[Node]) -> set[str]:
    return {s.args[0].value[0] for s in nodes.order(roots) if s.op == "log" and s.args[0].op == "variable"}


def _in_logs(step: Node, logged: set[str]) -> Node:
    if step.op == "variable" and step.value[0] in logged:
        return node("exp", nodes.variable(f"log({step.value[0]})", step.value[1]))
    return step.args[0].args[0] if step.op == "log" and step.args[0].op == "exp" else step
