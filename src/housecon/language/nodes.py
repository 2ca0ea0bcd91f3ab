"""Expressions in normal form: a graph in which definitions are substituted and every lag sits on a leaf.

The same graph is evaluated over a sample, differentiated, and solved period by period. Equal expressions
are the same object, so shared parts are computed once. No pass is recursive, so depth cannot overflow the stack.

========================  ===========================================================================
leaf                      value
========================  ===========================================================================
``number``                the number
``coefficient``           its name, such as ``b0``, which may stand for one in each region
``variable``              (name, lag); a lead is a negative lag
``time``                  the lag: the number of the period
``period``                (text, end): the number of a period named in the model
``per_year``              none: periods in a year
``level``                 (variable, word): the code of a word in a text variable
``mean``                  the key of a sample mean
``dated``                 (name, period, lag): the data's value of a variable, that lag before a named period
``first``                 none: the number of the data's first period
========================  ===========================================================================

Across regions: ``at`` (value: a region), ``spatial`` (the weights' name), ``sum`` (regions, or () for
all), and ``only`` (regions), which is zero elsewhere even where its argument is missing. ``dummies`` is written out
once its levels are known. All the rest work cell by cell. Of those, ``when`` is its second argument where
its first is not zero, and elsewhere zero even if the second has no value.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

from housecon.errors import InputError

MAX_NODES = 50_000
MAX_LAG = 1_000
ACROSS_REGIONS = ("at", "spatial", "sum")


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    """Make these with `node` or the operators, never directly."""

    op: str
    args: tuple["Node", ...]
    value: Any
    has_coefficient: bool

    def __reduce__(self) -> tuple[Any, ...]:
        steps = order([self])
        place = {step: index for index, step in enumerate(steps)}
        return _rebuild, ([(step.op, [place[arg] for arg in step.args], step.value) for step in steps],)

    def __repr__(self) -> str:
        return f"<{self.op} {'' if self.value is None else self.value}>"

    def __add__(self, other: "Node") -> "Node":
        return node("+", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return node("-", self, other)

    def __mul__(self, other: "Node") -> "Node":
        return node("*", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        return node("/", self, other)

    def __neg__(self) -> "Node":
        return node("neg", self)


_EXISTING: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...], value: Any) -> Node:
    if (found := _EXISTING.get(key := (op, args, value))) is not None:
        return found
    has_coefficient = op in ("coefficient", "dummies") or any(arg.has_coefficient for arg in args)
    return _EXISTING.setdefault(key, Node(op, args, value, has_coefficient))


def _rebuild(steps: Sequence[tuple[str, list[int], Any]]) -> Node:
    built: list[Node] = []
    for op, args, value in steps:
        built.append(_intern(op, tuple(built[index] for index in args), value))
    return built[-1]


def number(value: float) -> Node:
    return _intern("number", (), float(value))


ZERO, ONE = number(0), number(1)


def node(op: str, *args: Node, value: Any = None) -> Node:
    """The node for an operation, simplified: adding zero or multiplying by one does nothing, and 0 * x is 0."""
    match op, args:
        case ("+" | "-", (a, b)) if b is ZERO:
            return a
        case ("+" | "-", (a, b)) if a is ZERO:
            return b if op == "+" else -b
        case ("*", (a, b)) if ZERO in args:
            return ZERO
        case ("when", (a, b)) if b is ZERO:
            return ZERO
        case ("*" | "/" | "^", (a, b)) if b is ONE:
            return a
        case ("*", (a, b)) if a is ONE:
            return b
        case ("neg", (a,)) if a.op == "number":
            return number(-a.value)
        case ("/" | "only" | "at" | "spatial" | "sum", (a, *_)) if a is ZERO:
            return ZERO
        # within() covers the whole product that it is in, so that its other factors may be missing elsewhere.
        case ("*" | "/" | "neg", (a, *rest)) if a.op == "only":
            return node("only", node(op, a.args[0], *rest), value=a.value)
        case ("*", (a, b)) if b.op == "only":
            return node("only", a * b.args[0], value=b.value)
    return _intern(op, args, value)


def variable(name: str, lag: int = 0) -> Node:
    return _intern("variable", (), (name, lag))


def coefficient(name: str) -> Node:
    return node("coefficient", value=name)


def within(regions: Iterable[str]) -> Node:
    return node("only", ONE, value=tuple(regions))


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def order(roots: Iterable[Node], given: Container[Node] = ()) -> list[Node]:
    """Every node under ``roots`` once, arguments first, left to right. Nothing under a ``given`` node is visited."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        current, opened = stack.pop()
        if opened or not current.args or current in given:
            done[current] = None
        elif current not in done:
            stack.append((current, True))
            for arg in current.args[::-1]:
                if arg not in done:
                    stack.append((arg, False))
    return list(done)


def leaves(roots: Iterable[Node], op: str) -> list[Any]:
    """The values of the nodes of one kind, in the order written."""
    return [step.value for step in order(roots) if step.op == op]


def rewrite(root: Node, rule: Callable[[Node], Node]) -> Node:
    """``root`` with ``rule`` applied to every node, from the leaves up."""
    new: dict[Node, Node] = {}
    for step in order([root]):
        new[step] = rule(node(step.op, *(new[arg] for arg in step.args), value=step.value))
    return new[root]


def check_size(size: int) -> None:
    if size > MAX_NODES:
        cause = f"written out in full, the expression is past the limit of {MAX_NODES:,} operations."
        raise InputError(cause, "Use fewer nested lags and moving averages, or put that series in the data.")


@lru_cache(maxsize=4096)
def lagged(root: Node, periods: int) -> Node:
    """``root`` as it was ``periods`` ago."""

    def rule(step: Node) -> Node:
        if step.op not in ("variable", "time"):
            return step
        lag = periods + (step.value if step.op == "time" else step.value[1])
        if abs(lag) > MAX_LAG:
            raise InputError(f"a lag of {lag:,} is past the limit of {MAX_LAG:,}.", "Shorten it.")
        return node("time", value=lag) if step.op == "time" else variable(step.value[0], lag)

    if not root.args:
        return rule(root)
    check_size(len(order([root])))
    return rewrite(root, rule)


def is_regional(root: Node, regional_leaf: Callable[[Node], bool]) -> bool:
    """Whether ``root`` differs by region, given which of its leaves do."""
    differs: dict[Node, bool] = {}
    for step in order([root]):
        inherited = any(differs[arg] for arg in step.args) if step.args else regional_leaf(step)
        differs[step] = step.op in ("only", "spatial") or (inherited and step.op not in ("at", "sum"))
    return differs[root]
