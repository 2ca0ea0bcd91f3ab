"""``spline(1980, 0, 1990, k90, ...)``: straight lines in time between knots, and flat before and after them."""

from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.language import nodes
from housecon.language.nodes import ONE, ZERO, Node, node
from housecon.language.syntax import Syntax, parse_equation, parse_expression

SPLINE = "spline"


@dataclass(frozen=True)
class Spline:
    knots: tuple[str, ...]
    """The period of each knot, as written."""
    values: tuple[Node, ...]

    def root(self) -> Node:
        """The sum of each value times its hat function, which is 1 at its knot and 0 from the next knots outward."""
        time, dates = node("time", value=0), [node("period", value=(knot, False)) for knot in self.knots]
        ramps = [node("min", node("max", (time - a) / (b - a), ZERO), ONE) for a, b in pairwise(dates)]
        hats = (rising - falling for rising, falling in pairwise([ONE, *ramps, ZERO]))
        return nodes.total(value * hat for value, hat in zip(self.values, hats, strict=True))


def cut_at(text: str, end: int, frequency: Frequency, free: Container[str]) -> str:
    """An expression or equation, without comments, whose splines have no knot after the period ``end``.

    The first later knot is moved to ``end`` if its value is one of the ``free`` coefficients, and if half of its
    segment and two periods have passed, so that there is something to estimate it from. The others are left out.
    """

    def at(date: Syntax) -> int:
        return periods.locate(date.word, frequency)

    while SPLINE in text and (call := next((c for c in _calls(text) if at(c.parts[-2]) > end), None)):
        dates = call.parts[1::2]
        count = sum(at(date) <= end for date in dates)
        value, moved = call.parts[2 + 2 * count], ""
        if count and value.kind == "name" and value.word in free:
            last = at(dates[count - 1])
            if end - last >= max(2, (at(dates[count]) - last) / 2):
                moved = f', "{periods.label(end, frequency)}", {value.word}'
        if count + bool(moved) < 2:
            raise InputError("a spline has fewer than two knots by then.", "Use a later origin, or earlier knots.")
        start = stop = text.rindex(",", 0, dates[count].position)
        depth = 1
        while depth := depth + (text[stop] == "(") - (text[stop] == ")"):
            stop += 1
        text = text[:start] + moved + text[stop:]
    return text


def _calls(text: str) -> list[Syntax]:
    """The calls of ``spline`` in an expression or an equation. Text that cannot be parsed has none."""
    try:
        trees = [parse_expression(text)]
    except InputError:
        try:
            trees = list(parse_equation(text))
        except InputError:
            return []
    for tree in trees:
        trees += tree.parts
    return [tree for tree in trees if tree.kind == "call" and tree.parts[0].word == SPLINE and len(tree.parts) > 2]
