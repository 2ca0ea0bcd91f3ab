"""Add factors that come from the data: calibrated constants, tracked residuals, and residuals carried forward."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array, mean_over
from housecon.errors import InputError, MissingSeriesError, listing, located
from housecon.language import nodes
from housecon.language.evaluate import evaluate
from housecon.language.missing_values import explain, observed
from housecon.simulator import undefined_values
from housecon.simulator.blocks import Values
from housecon.simulator.calibration import extent, latest
from housecon.simulator.history import observable
from housecon.simulator.paths import Paths, PathsView
from housecon.simulator.relations import Relation
from housecon.simulator.scenario_spec import Residuals, ScenarioSpec
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel


@dataclass(frozen=True, eq=False)
class AddFactorRule:
    """Which residuals make an equation's add factor. Each mask is (`periods`, 1, regions)."""

    relation: Relation
    periods: range
    calibrated: Array
    carried: Array
    tracked: Array
    decay: float

    def residuals(self, data: Paths, values: Mapping[str, Values]) -> Array:
        part = self.relation.part
        return evaluate(self.relation.equation.residual, PathsView(part.grid, data, self.periods, values[part.name]))

    def untracked(self, residuals: Array, span: Span) -> Array:
        """The add factor apart from tracking: the calibrated constant, plus any residual that is carried forward."""
        constant = np.where(self.calibrated.any(axis=0), mean_over(residuals, self.calibrated), 0.0)
        recent = np.where(self.carried.any(axis=0), mean_over(residuals, self.carried) - constant, 0.0)
        since = np.array(span.periods)[:, None, None] - (self.periods[-1] - self.carried[::-1].argmax(axis=0))
        return np.asarray(constant + recent * (since > 0) * self.decay ** np.maximum(since, 0))

    def from_residuals(self, residuals: Array, span: Span) -> Array:
        """The add factor over the span. Each draw has its own residuals, so that every draw starts from the data."""
        path = self.untracked(residuals, span)
        if (inside := self.periods.stop - span.first) > 0:
            tracked = np.where(self.tracked, residuals, np.nan)[-inside:]
            path[:inside] = np.where(self.tracked[-inside:], tracked, path[:inside])
        return path


def _policies(system: SimulationModel, entries: Sequence[Residuals]) -> dict[Relation, Residuals]:
    """The last ``[[residuals]]`` entry that covers each equation. An identity's residual is carried only if named."""
    policies: dict[Relation, Residuals] = {}
    for number, entry in enumerate(entries, 1):
        with located(f"residuals {number}"):
            policies |= {relation: entry for name in entry.equations or () for relation in system.named(name)}
        if entry.equations is None:
            policies |= {r: Residuals(track=entry.track) if r.identity else entry for r in system.relations}
    return policies


def plan(
    system: SimulationModel,
    spec: ScenarioSpec,
    span: Span,
    data: Paths,
    uncalibrated: Set[Relation],
    notes: list[tuple[str, str]],
) -> list[AddFactorRule]:
    policies, past, rules = _policies(system, spec.residuals), observable(data, system, span), []
    before = (np.array(past) < span.first)[:, None, None]
    sentences: dict[tuple[str, str], list[str]] = {}
    for relation in system.relations:
        policy = policies.get(relation, Residuals())
        exempt = policy.equations is not None and not (policy.track or policy.carry)
        published = relation.part.file.kind == "published" and not relation.identity and not exempt
        base = (spec.calibrate or 0) if published or relation in uncalibrated else 0
        if not (base or policy.track or policy.carry):
            continue
        view = PathsView(relation.part.grid, data, past)
        known = np.isfinite(evaluate(relation.equation.residual, view) + 0 * view.time()) & relation.inside
        calibrated, tracked = latest(known & before, base), known & ~before & policy.track
        carried = latest(known & (before | policy.track), policy.carry or 0)
        fading = f", fading by {1 - policy.decay:.0%} a period" * (policy.decay < 1)
        for cells, wanted, kind, text in (
            (calibrated, base, "calibration", "A constant makes the mean residual over {} zero"),
            (carried, policy.carry, "add factor", f"The mean residual over {{}} is carried forward{fading}"),
            (tracked, False, "add factor", "The residuals of {} are add factors, so that the baseline tracks the data"),
        ):
            for column in np.flatnonzero(relation.inside & ~cells.any(axis=(0, 1))) if wanted else ():
                raise _no_residual(system, relation, view, span, int(column))
            if cells.any():
                key = kind, text.format(extent(cells, past.start, span))
                sentences.setdefault(key, []).append(relation.equation.name)
        if policy.track and not relation.identity and not tracked.any():
            key = "add factor", f"The data give no residual to track in {span}"
            sentences.setdefault(key, []).append(relation.equation.name)
        if (used := np.flatnonzero((calibrated | carried | tracked).any(axis=(1, 2)))).size:
            start = min(int(used[0]), span.first - past.start)
            rules.append(
                AddFactorRule(
                    relation, past[start:], calibrated[start:], carried[start:], tracked[start:], policy.decay
                )
            )
    notes += [(kind, f"{text}, in {listing(names, 100)}.") for (kind, text), names in sentences.items()]
    return rules


def _no_residual(system: SimulationModel, relation: Relation, view: PathsView, span: Span, column: int) -> InputError:
    grid, root = undefined_values.snapshot(system, view, span.first - 1), relation.equation.residual
    why = explain(root, grid, 0, column, missing=(short := not observed([root], grid)[0, column]))
    return (MissingSeriesError if short else InputError)(
        f"the data give no residual before {span.label(span.first)} to calibrate to or carry forward: {why}.",
        f'Start later, add the data, or exempt it with [[residuals]] equations = "{relation.equation.name}".',
        relation.place,
    )


def _size_of_terms(root: nodes.Node) -> nodes.Node:
    """The sum of the absolute values of the terms that ``root`` adds up."""
    size: dict[nodes.Node, nodes.Node] = {}
    for step in nodes.order([root]):
        size[step] = nodes.total(size[a] for a in step.args) if step.op in ("+", "-") else nodes.node("abs", step)
    return size[root]


def violated_identities(system: SimulationModel, span: Span, data: Paths) -> list[Relation]:
    """The identities that the data do not satisfy to 0.1%, in the span or the period before it."""
    past = observable(data, system, span)
    recent, found = range(max(past.start, span.first - 1), past.stop), []
    for relation in (r for r in system.relations if r.identity and r.variable in system.grid.used):
        view, root = PathsView(relation.part.grid, data, recent), relation.equation.residual
        if (relation.inside & (abs(evaluate(root, view)) > 5e-4 * evaluate(_size_of_terms(root), view) + 1e-12)).any():
            found.append(relation)
    return found
