"""``2sls``, ``3sls``, ``liml`` and ``gmm``: which instruments each equation has, and the fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from pydantic import Field

from housecon.arrays import Array
from housecon.data.dataset import Panel
from housecon.errors import InputError, did_you_mean, located
from housecon.estimators.first_stage import FirstStage, data_parts, first_stages, is_data, source
from housecon.estimators.instrument_cautions import with_cautions
from housecon.estimators.instrumental import InstrumentedFit, gmm, liml, three_stage, two_stage
from housecon.estimators.regression import Regression, RegressionOptions, describe
from housecon.estimators.stage_errors import moment_variance, stage_scheme
from housecon.language import nodes
from housecon.language.binding import Binding, EquationBlock, bind
from housecon.language.grid import check_names
from housecon.language.model import Model
from housecon.language.nodes import ONE, Node
from housecon.language.spec import OneOrMore
from housecon.language.system import System


class InstrumentOptions(RegressionOptions):
    endogenous: OneOrMore = Field(default_factory=list)
    instruments: OneOrMore | dict[str, OneOrMore] = Field(default_factory=list)
    """One list for all the equations, or a list for each equation by name."""
    first_stage: Literal["pooled", "regional"] = "pooled"
    """Whether regions whose instrumented regressors have the same coefficients share one first stage."""


@dataclass(frozen=True, eq=False)
class Instrumented(Regression):
    options: InstrumentOptions
    stages: InstrumentedFit


def fit_instrumented(
    model: Model,
    panel: Panel,
    options: InstrumentOptions,
    extend: Callable[[Binding, EquationBlock, Array], Array] | None = None,
) -> Instrumented:
    """A constant is always an instrument. If ``endogenous`` is given, so is each regressor free of those variables.

    ``extend`` adds to the instruments of a cross-section, and implies that the exogenous regressors are among them.
    """
    method = model.spec.method
    with located(model.origin):
        if not (options.endogenous or options.instruments or extend):
            remedy = 'Set instruments = ["z1", "z2"] and, if other regressors are exogenous, endogenous = ["x"].'
            raise InputError(f"{method} needs instruments.", remedy, "options")
        if options.iterate and method != "3sls":
            raise InputError(f"{method} is not iterated.", 'Remove this, or use method = "3sls".', "options.iterate")
        if method == "gmm" and options.covariance is None and options.errors == "classical":
            options = options.model_copy(update={"covariance": "robust"})
        listed = _listed(model, panel, options)
        also = [source(root) for roots in listed.values() for root in roots]
        system = System(bind(model, panel, also=[*also, *options.cluster_of(model)]))
        slopes = [slope for row in system.slopes for slope in row]
        endogenous = endogenous_parts(model, options.endogenous, slopes) if options.endogenous or extend else set()
        chosen = _chosen(system, listed, endogenous, shared=not isinstance(options.instruments, dict))
        names = {root: text for table in listed.values() for root, text in table.items()}
        stages = first_stages(system, chosen, names, pooled=options.first_stage == "pooled", declared=bool(endogenous))
        if extend:
            pairs = zip(stages, system.blocks, strict=True)
            stages = [replace(s, instruments=extend(system.binding, block, s.instruments)) for s, block in pairs]
        fit = estimate_stages(system, stages, options)
        described = with_cautions(describe(system, fit.numbers, options), fit, options)
        return Instrumented(**vars(described), stages=fit)


def estimate_stages(system: System, stages: Sequence[FirstStage], options: InstrumentOptions) -> InstrumentedFit:
    first = two_stage(system, stages, system.start(), max_steps=options.max_iterations)
    match system.binding.model.spec.method:
        case "3sls":
            return three_stage(system, first, iterate=options.iterate, max_steps=options.max_iterations)
        case "liml":
            return liml(system, first)
        case "gmm" if options.errors != "classical":  # under classical errors, the efficient weights are 2SLS's
            return gmm(system, first, lambda stage, rows: moment_variance(stage_scheme(system, options, stage), rows))
    return first


def _latest(root: Node) -> set[Node]:
    """The variables in ``root`` at its shortest lag: ``x`` for ``dlog(x)``."""
    read = nodes.leaves([root], "variable")
    return {nodes.variable(name, lag) for name, lag in read if lag == min(lag for _, lag in read)}


def endogenous_parts(model: Model, named: Sequence[str], regressors: Sequence[Node]) -> set[Node]:
    """The ``named`` variables and those that the equations determine. A named ratio's parts may still be exogenous."""
    found: set[Node] = set()
    written = nodes.order([*(equation.residual for equation in model.equations), *regressors])
    for text in named:
        with located("options.endogenous"):
            if not (leaves := _latest(root := model.scope.expression(text))) & set(written):
                near = did_you_mean(text, [name for name in model.variables(written) if name != text])
                remedy = f"{near}Name a variable as the equations have it, with its lag if it has one."
                raise InputError(f"'{text}' is in no equation.", remedy)
        found |= {root} if len(leaves) > 1 and root in written else leaves
    for equation in model.equations:
        left = _latest(equation.left)
        found |= left & {nodes.variable(equation.solves)} or left
    # A later value of an endogenous variable depends on it, and so is endogenous too.
    dated = [step.value for step in found if step.op == "variable"]
    steps = (step for step in written if step.op == "variable")
    return found | {s for s in steps if any(s.value[0] == name and s.value[1] < lag for name, lag in dated)}


def _listed(model: Model, panel: Panel, options: InstrumentOptions) -> dict[str, dict[Node, str]]:
    """Each equation's listed instruments, with their text."""
    names, given = [equation.name for equation in model.equations], options.instruments
    table = given if isinstance(given, dict) else dict.fromkeys(names, given)
    listed: dict[str, dict[Node, str]] = {name: {} for name in names}
    with located("options.instruments"):
        barred = {*map(model.scope.expression, options.endogenous), *(e.left for e in model.equations)}
        for name, texts in table.items():
            if name not in names:
                raise InputError(f"'{name}' is not an equation.", f"{did_you_mean(name, names)}Correct it.")
            for text in texts:
                root = model.scope.expression(text)
                check_names(model, panel, [root])
                if root in barred:
                    raise InputError(f"{text} is endogenous.", "It cannot be an instrument; a lag of it may.")
                if not is_data(source(root), model):
                    raise InputError(f"{text} holds a coefficient.", "An instrument is made of data alone.")
                listed[name][root] = text
    return listed


def _chosen(
    system: System, listed: dict[str, dict[Node, str]], endogenous: set[Node], *, shared: bool
) -> list[list[Node]]:
    """Each block's instruments. If ``shared``, they include the exogenous regressors of others in its region."""
    parts = [data_parts(slopes, system.binding.model) if endogenous else [] for slopes in system.slopes]
    own = [[part for part in row if endogenous.isdisjoint(nodes.order([part]))] for row in parts]
    chosen = []
    for block in system.blocks:
        sharing = [b is block or (shared and b.region == block.region) for b in system.blocks]
        from_blocks = [part for shares, found in zip(sharing, own, strict=True) if shares for part in found]
        chosen.append(list(dict.fromkeys([ONE, *listed[block.equation.name], *from_blocks])))
    return chosen
