"""The numbers that a file lacks: coefficients that a paper does not print, and sample means."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.data import periods
from housecon.errors import InputError, listing
from housecon.language import nodes
from housecon.language.derivatives import derivative
from housecon.language.evaluate import evaluate
from housecon.language.nodes import Node
from housecon.language.parameters import family_of
from housecon.simulator.history import observable
from housecon.simulator.paths import Paths, PathsView, take
from housecon.simulator.relations import Relation, Submodel
from housecon.simulator.scenario_spec import ByRegion, ScenarioSpec
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel

CALIBRATE = "Calibrate it to the last N periods before the start, with --calibrate N or `calibrate` in the scenario"


def _assumed(parameter: str, assume: Mapping[str, ByRegion]) -> float | None:
    given = assume.get(parameter, assume.get(family_of(parameter)))
    return given.get(parameter.partition("[")[2][:-1]) if isinstance(given, dict) else given


def _parameters(relation: Relation) -> dict[str, Node]:
    """The parameters that the equation reads, each with its coefficient's node."""
    grid = relation.part.grid
    return {
        name: leaf
        for leaf, cells in relation.reads.items()
        if leaf.op == "coefficient"
        for column in np.flatnonzero(cells)
        if (name := grid.model.parameters.name(leaf.value, grid.regions[column]))
    }


def complete_values(
    system: SimulationModel, spec: ScenarioSpec, span: Span, notes: list[tuple[str, str]]
) -> tuple[dict[str, dict[str, float]], set[Relation]]:
    """Every file's parameter values, and the equations whose constant is unknown and is zero until calibrated."""
    values = {name: file.values for name, file in system.files.items()}
    for name, file in system.files.items():
        wanted = [row.name for row in file.coefficients]
        wanted += [p for r in system.relations if r.part.name == name for p in _parameters(r)]
        given = {p: v for p in wanted if p not in values[name] and (v := _assumed(p, spec.assume)) is not None}
        if given:
            taken = listing((f"{p} = {value:g}" for p, value in given.items()), 40)
            notes.append(("coefficient", f"In place of values that {name} lacks: {taken}."))
        values[name] |= given
    uncalibrated, zeros = set(), {part.name: dict[str, float]() for part in system.parts}
    for relation in system.relations:
        part, unused = relation.part, []
        for parameter, leaf in _parameters(relation).items():
            if parameter in values[part.name]:
                continue
            slope = derivative(relation.equation.residual, leaf)
            view = PathsView(part.grid, Paths(0, {}), span.periods, values[part.name])
            no_series = not nodes.leaves([slope], "variable")
            if no_series and not take(evaluate(slope, view), relation.columns).any():
                unused.append(parameter)
            elif (
                constant := no_series and not relation.identity and not nodes.leaves([slope], "time")
            ) and spec.calibrate:
                uncalibrated.add(relation)
            else:
                remedy = f"{CALIBRATE}; or give" if constant else "Estimate the model, or give"
                remedy += f" it a value in the scenario: [assume] {family_of(parameter)} = 0."
                raise InputError(f"the coefficient {parameter} has no value.", remedy, relation.place)
            zeros[part.name][parameter] = 0.0
        if unused:
            text = f"{part.name} has no value for {listing(unused)}, and needs none: each term is zero in {span}."
            notes.append(("coefficient", text))
    for part in system.parts:
        values[part.name] |= zeros[part.name]
        part.grid.values = values[part.name]
        part.grid.means.update(part.file.means_in(part.grid.regions))
    return values, uncalibrated


def latest(known: Array, count: int) -> Array:
    """True in the last ``count`` rows of each column that are true in ``known``."""
    return np.asarray(known & (np.cumsum(known[::-1], axis=0)[::-1] <= count))


def extent(cells: Array, first: int, span: Span) -> str:
    """The periods from the first to the last row that has a true cell."""
    rows = first + np.flatnonzero(cells.reshape(len(cells), -1).any(axis=1))
    return ":".join(dict.fromkeys(span.label(int(period)) for period in rows[[0, -1]]))


def _over_sample(part: Submodel, inner: Node) -> Array:
    """The mean over the file's own sample; NaN unless it has one, and the data cover the whole of it."""
    grid, sample = part.grid, part.file.sample or part.grid.model.spec.sample or ""
    with suppress(InputError):
        first, last = periods.locate_span(sample, grid.frequency)
        whole = grid.used.keys() >= {*grid.model.variables([inner])} and not nodes.leaves([inner], "mean")
        if whole and first is not None and last is not None and grid.first <= first <= last <= grid.last:
            mean: Array = grid.window(first, last).full(inner).mean(axis=0)
            return mean if grid.is_regional(inner) else mean[:1]
    return np.full(1, np.nan)


def complete_means(
    system: SimulationModel, spec: ScenarioSpec, span: Span, data: Paths, notes: list[tuple[str, str]]
) -> bool:
    """Compute the means that files lack, over the sample or else the calibration periods. True if there were any."""
    before, count = range(observable(data, system, span).start, span.first), len(notes)
    for relation in system.relations:
        part, grid = relation.part, relation.part.grid
        view = PathsView(grid, data, before)
        for leaf, read in relation.reads.items():
            if leaf.op != "mean" or np.isfinite(view.spread(stored := view.mean(leaf.value))[read]).all():
                continue
            name, inner = f"mean({leaf.value})", grid.model.scope.means[leaf.value]
            mean, over = _over_sample(part, inner), "its sample"
            calibrated = spec.calibrate and part.file.kind == "published"
            if calibrated or np.isnan(view.spread(mean)[read]).any():
                if not spec.calibrate:
                    remedy = f"{CALIBRATE}; or give the file a `sample` that the data cover."
                    raise InputError(f"the sample {name} has no value.", remedy, relation.place)
                values = evaluate(inner, view) + 0 * view.time()
                base = latest(np.isfinite(values), spec.calibrate)
                if np.isnan(view.spread(mean := mean_over(values, base)[0])[read]).any():
                    cause = f"{name} cannot be calibrated: it has no data before {span.label(span.first)}."
                    raise InputError(cause, "Start later, or add the data.", relation.place)
                over = extent(base, before.start, span)
            grid.means[leaf.value] = np.where(np.isnan(stored), mean, stored)
            shown = f" ({mean[0]:.6g})" * (len(mean) == 1)
            notes.append(("calibration", f"{part.name} lacks {name}, which is taken over {over}{shown}."))
    return len(notes) > count
