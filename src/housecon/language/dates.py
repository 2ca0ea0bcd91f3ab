"""Terms of the calendar that can mean nothing, such as ``season(5)`` on quarters or a reversed ``during``.

Inside a sum such a term would be zero in silence. They are recognised in the normal form, so a lag or a definition
does not hide them.
"""

from collections.abc import Iterable

from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.errors import InputError
from housecon.language import nodes
from housecon.language.nodes import Node
from housecon.language.resolve import PERIOD
from housecon.language.syntax import COMPARISONS


def terms(steps: Iterable[Node]) -> list[Node]:
    """The nodes among ``steps`` whose meaning depends on the data's frequency."""
    return [s for s in steps if s.op == "period" or _span(s) or _season(s) is not None or _year(s) or _segment(s)]


def check(term: Node, frequency: Frequency, *, own_period: bool) -> None:
    """Refuse a term that means nothing at this frequency. ``own_period``: the data have a series called ``period``."""
    count = periods.PER_YEAR.get(frequency)
    if term.op == "period":
        periods.locate(term.value[0], frequency)
    elif span := _span(term):
        if periods.locate(span[0], frequency) > periods.locate(span[1], frequency, end=True):
            remedy = f"Put the earlier period first: during({span[1]}, {span[0]})."
            raise InputError(f"during({span[0]}, {span[1]}) ends before it starts.", remedy)
    elif segment := _segment(term):
        if periods.locate(segment[0], frequency) >= periods.locate(segment[1], frequency):
            cause = f"a spline's knot {segment[1]} is not later than the knot before it, {segment[0]}."
            raise InputError(cause, "List the knots in order of time, each once.")
    elif (season := _season(term)) is not None:
        if count and season not in range(1, count + 1):
            remedy = f"Use season(1) to season({count})." if count > 1 else "Remove it, or use quarters or months."
            raise InputError(f"season({season:g}) never occurs in {frequency} data.", remedy)
    elif (year := _year(term)) and not own_period and frequency in ("quarterly", "monthly", "daily"):
        remedy = f"Write since({year}), during({year}) or trend({year})."
        raise InputError(f"the data are {frequency}, so `period` is not a year like {year}.", remedy)


def unreached(roots: Iterable[Node], frequency: Frequency, first: int, last: int) -> list[str]:
    """The dates of period dummies that are zero from ``first`` to ``last``, as they end before it or start after."""
    found = set()
    for step in nodes.order(roots):
        if step.op in ("<=", ">=") and step.args[1].op == "period":
            text, end = step.args[1].value
            at = periods.locate(text, frequency, end=end)
            if at < first if end else at > last:
                found.add(text)
    return sorted(found)


def _span(step: Node) -> tuple[str, str] | None:
    """The two periods of a ``during``, as written, or None if ``step`` is not one."""
    if step.op != "*" or [arg.op for arg in step.args] != [">=", "<="]:
        return None
    first, last = (arg.args[1] for arg in step.args)
    return (first.value[0], last.value[0]) if first.op == last.op == "period" else None


def _segment(step: Node) -> tuple[str, str] | None:
    """The periods of two neighbouring knots of a spline. Nothing but a spline subtracts one period from another."""
    if step.op != "-" or any(arg.op != "period" for arg in step.args):
        return None
    return step.args[1].value[0], step.args[0].value[0]


def _season(step: Node) -> float | None:
    """The k of ``season(k)``, or of ``season() == k``."""
    for one, other in (step.args, step.args[::-1]) if step.op in ("==", "!=") else ():
        if other.op == "number" and one.op == "+" and one.args[0].op == "mod" and one.args[1] is nodes.ONE:
            return float(other.value)
    return None


def _year(step: Node) -> str:
    """The year that ``period`` is compared with, if any. Quarters and months count from year 0, so it is a mistake."""
    for one, other in (step.args, step.args[::-1]) if step.op in (*COMPARISONS, "-") else ():
        if one.op == "variable" and one.value[0] == PERIOD:
            year = str(other.value[1]) if other.op == "level" else f"{other.value:.0f}" if other.op == "number" else ""
            if len(year) == 4:
                return year
    return ""
