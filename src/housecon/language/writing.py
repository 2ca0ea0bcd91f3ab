"""An expression as text, to label a result."""

from collections.abc import Mapping

from housecon.language import nodes
from housecon.language.nodes import Node
from housecon.language.syntax import COMPARISONS

PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
INFIX = (*PRECEDENCE, "^", *COMPARISONS)


def written(root: Node, defined: Mapping[Node, str], *, compact: bool = False) -> str:
    """``root`` written out, with the names of its definitions and without its lags.

    Every inner operation is in brackets. With ``compact``, arithmetic has only the brackets and spaces that it needs.
    """
    texts: dict[Node, str] = {}
    for step in nodes.order([root], defined):
        if step in defined and step.op != "variable":
            text = defined[step]
        elif step.op in INFIX:
            terse, operands = compact and step.op in PRECEDENCE, []
            for place, arg in enumerate(step.args):
                needless = terse and PRECEDENCE.get(arg.op, 0) >= PRECEDENCE[step.op] + place
                bracketed = arg.op in INFIX and arg not in defined and not needless
                operands.append(f"({texts[arg]})" if bracketed else texts[arg])
            text = (step.op if terse and step.op in "*/" else f" {step.op} ").join(operands)
        elif step.op == "at":
            text = f"{texts[step.args[0]]}[{step.value}]"
        elif step.args:
            function = {"spatial": step.value, "neg": "-", "only": "within"}.get(step.op, step.op)
            text = f"{function}({', '.join(texts[arg] for arg in step.args)})"
        elif step.op == "dated":
            text = f"value_in({step.value[0]}, {step.value[1]})"
        elif step.op in ("variable", "level"):
            text = step.value[step.op == "level"]
        else:
            text = f"{step.value:.15g}" if step.op == "number" else step.op
        texts[step] = text if len(text) <= 200 else f"{text[:197]}..."
    return texts[root]
