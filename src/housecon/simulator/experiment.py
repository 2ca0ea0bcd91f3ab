"""One simulation from end to end: the baseline, the scenario, any targets, and the draws around both."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from housecon import parallel
from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Vintage
from housecon.errors import InputError, NumericalError, listing, located
from housecon.simulator import (
    calibration,
    changes,
    curvature,
    draws,
    history,
    imposed,
    projection,
    ragged_edge,
    residuals,
    targets,
)
from housecon.simulator.blocks import BlockFactory, Values, no_blocks
from housecon.simulator.paths import Paths
from housecon.simulator.relations import Relation
from housecon.simulator.scenario import Scenario
from housecon.simulator.solver import SolvedPaths, Solver, SolverInputs
from housecon.simulator.span import Span
from housecon.simulator.system import SimulationModel, assemble

BATCH = 250
"""The number of draws that are solved together. It is fixed, so that a seed gives the same numbers on any machine."""
MAX_KEPT = 250_000_000  # numbers held in memory for the bands
PERCENTILES = (5, 25, 50, 75, 95)
BANDS = ("baseline", "scenario", "difference", "percent")


class Experiment:
    """A system, its data and a scenario, checked and ready to solve."""

    def __init__(
        self,
        files: Mapping[str, CoefficientFile],
        vintage: Vintage,
        scenario: Scenario,
        make_block: BlockFactory = no_blocks,
    ) -> None:
        self.scenario, spec = scenario, scenario.spec
        self.system = system = assemble(files, vintage, spec, make_block)
        self.span = span = history.choose_span(system, spec)
        self.solver = Solver(system, span, spec.static, spec.terminal)
        if spec.static and system.blocks:
            raise InputError("a block keeps its own state, so it has no static solution.", "Solve it dynamically.")
        self.assumptions: list[tuple[str, str]] = []
        """The kind and the text of each assumption, for the report."""
        notes = self.assumptions
        self.values, uncalibrated = calibration.complete_values(system, spec, span, notes)
        self._read = history.read_data(system, spec, span, notes)
        self._given = projection.project(self._read, system, spec, span, notes, solved=False)
        self._imposed = imposed.paths(self._read, system, spec, span, notes)
        before = range(self._given.origin, span.first)
        for name in self._imposed.arrays:
            self._given.put(name, before, system.solved[name], self._imposed.over(name, before))
        self.data = history.fill(self._given, self.solver, self.values)
        """The data, with everything that can be added to them without solving an estimated equation."""
        if calibration.complete_means(system, spec, span, self.data, notes):
            self.data = history.fill(self.data, self.solver, self.values)
        self.add_factor_rules = residuals.plan(system, spec, span, self.data, uncalibrated, notes)
        self._edge = self._solved_edge(notes)
        self.start = self._up_to_start(self.data, self.values, notes)
        """The data, and whatever is projected or solved before the first period."""
        with located(scenario.origin):
            self.shown = [system.known(name) for name in dict.fromkeys([*filter(None, [spec.headline]), *spec.show])]
            for name in spec.limits:
                system.known(name)
            spells = [*spec.change, *spec.add_factor, *spec.target]
            if spells and not any(changes.within(spell, span) for spell in spells):
                raise InputError(f"nothing that it changes falls in {span}.", "Change its dates, or the period.")

    @cached_property
    def observed(self) -> Paths:
        """The data with nothing projected. Identities supply only the series that the data lack altogether."""
        return history.fill(self._read, self.solver, self.values, but=self.system.grid.used)

    @cached_property
    def _curved(self) -> list[curvature.Curvature]:
        return list(curvature.find(self.system, self.span, self.data))

    def _solved_edge(self, notes: list[tuple[str, str]]) -> Paths | None:
        """The data with the ragged edge solved, if there is one. All draws share this solution, at the estimates."""
        spec = self.scenario.spec
        if not spec.start_after or (first := history.end_of_data(self.system, spec) + 1) >= self.span.first:
            return None
        edge = replace(self.span, first=first, last=self.span.first - 1)
        notes += [("ragged edge", text) for text in ragged_edge.in_words(self.system, spec, edge)]
        data = self._projected_edge(self.data, self.values, [])
        return ragged_edge.solve(data, first, self.solver, self.values, self.add_factor_rules)

    def _projected_edge(self, data: Paths, values: Mapping[str, Values], notes: list[tuple[str, str]]) -> Paths:
        spec = self.scenario.spec
        if not spec.project.keys() & self.system.solved.keys():
            return data
        return history.fill(
            projection.project(data, self.system, spec, self.span, notes, solved=True), self.solver, values
        )

    def _up_to_start(self, data: Paths, values: Mapping[str, Values], notes: list[tuple[str, str]]) -> Paths:
        """The data with endogenous series carried up to the start. No residual is taken from the added values."""
        start = self._projected_edge(data, values, notes).since(data.origin)
        if edge := self._edge:
            for name in self.system.solved:
                start.arrays[name] = np.where(np.isnan(start.arrays[name]), edge.arrays[name], start.arrays[name])
        return start

    def inputs(self, drawn: Mapping[str, Values] | None = None, count: int = 1) -> SolverInputs:
        """What the solver is given before any change, at the estimates or at ``count`` draws of them."""
        values, data, start = drawn or self.values, self.data, self.start
        if drawn and any(r.identity and r.equation.residual.has_coefficient for r in self.system.relations):
            data = history.fill(self._given, self.solver, values)
            start = self._up_to_start(data, values, [])
        paths = start.since(self.span.first - self.system.reach[0])
        added: dict[Relation, Array] = {}
        for curved in self._curved if drawn else ():
            name = curved.relation.part.name
            added[curved.relation] = curved.remainder(self.data, self.values[name], values[name], count)
        for anchor in self.add_factor_rules:
            before = added.get(anchor.relation, np.zeros(1))
            added[anchor.relation] = before + anchor.from_residuals(anchor.residuals(data, values) - before, self.span)
        for relation, add_factor in added.items():
            paths.put(relation.add_factor, self.span.periods, relation.inside, add_factor)
        return SolverInputs(paths, start, values, draws=count)

    def inputs_under(
        self, scenario: Scenario | None, plain: SolverInputs, strict: bool
    ) -> tuple[SolverInputs, changes.Baseline, SolverInputs]:
        """The inputs under a scenario and its bases, a function giving its baseline, and that baseline's inputs."""
        if scenario is None and self._imposed.arrays:
            freed, solution = imposed.solve(plain, self._imposed, self.solver, strict=strict)
            return freed, lambda: solution, freed
        if scenario is None:
            return plain, cache(lambda: self.solver.solve(plain, strict=strict)), plain
        before, earlier, earliest = self.inputs_under(scenario.base, plain, strict)
        baseline = earlier if before is earliest else cache(lambda: self.solver.solve(before, strict=strict))
        return changes.apply(scenario, before, self.system, self.span, baseline), baseline, before

    def solve(self, plain: SolverInputs, amounts: Array | None = None) -> tuple[SolvedPaths, SolvedPaths, Array]:
        """The baseline, the scenario and the targets' amounts. Given ``amounts``, as for draws, failure is no error."""
        strict, aims = amounts is None, self.scenario.spec.target
        changed, baseline, before = self.inputs_under(self.scenario, plain, strict)
        reference = baseline()
        with located(self.scenario.origin):
            if amounts is None:
                amounts = targets.find_amounts(aims, changed, self.solver, baseline) if aims else np.zeros(0)
            changed = targets.apply_amounts(aims, amounts[None], changed, self.solver, baseline)
            return reference, reference if changed is before else self.solver.solve(changed, strict=strict), amounts

    def solve_batch(self, batch: tuple[int, Array, bool]) -> dict[str, Array]:
        """Each variable as (baseline and scenario, periods, solved draws, regions); key "" marks the solved draws."""
        (first, amounts, may_cross), spec, span = batch, self.scenario.spec, self.span
        count = min(BATCH, spec.draws - first)
        for_coefficients, for_residuals = np.random.default_rng([spec.seed, first]).spawn(2)
        if spec.uncertainty == "residuals":
            inputs = self.inputs(count=count)
        else:
            inputs = self.inputs(draws.coefficients(self.system, self.values, count, for_coefficients), count)
        if spec.uncertainty != "coefficients":
            inputs = replace(inputs, shocks=draws.shocks(self.system, len(span.periods), count, for_residuals))
        both = self.solve(inputs, amounts)[:2]
        good = both[0].succeeded(may_cross) & both[1].succeeded(may_cross)
        names = [name for name in self.shown or self.system.solved if name in self.system.solved]
        return {"": good} | {name: np.stack([s.over_span(name)[:, good] for s in both]) for name in names}


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    experiment: Experiment
    baseline: SolvedPaths
    scenario: SolvedPaths
    amounts: Array
    """The change to each target's instrument."""
    bands: Mapping[str, Array]
    """For each variable: (`BANDS`, `PERCENTILES`, periods, regions)."""
    failed_draws: int

    @property
    def system(self) -> SimulationModel:
        return self.experiment.system

    @property
    def span(self) -> Span:
        return self.experiment.span

    @property
    def changed(self) -> bool:
        return self.scenario is not self.baseline

    def paths(self, name: str) -> Array:
        """A variable's values, as (baseline and scenario, periods, regions)."""
        return np.stack([self.baseline.over_span(name)[:, 0], self.scenario.over_span(name)[:, 0]])

    def difference(self, name: str, *, percent: bool = False) -> Array:
        gap = _bands(*self.paths(name))[BANDS.index("percent" if percent else "difference")]
        return np.where(self.moved(name) | np.isnan(gap), gap, 0.0)

    def moved(self, name: str) -> Array:
        """True where the scenario differs by more than rounding."""
        baseline, scenario = self.paths(name)
        return np.asarray(abs(scenario - baseline) > 1e-12 * abs(baseline))

    def moves(self, name: str) -> bool:
        return bool(self.moved(name).any())

    def explodes(self, name: str) -> bool:
        """Whether a path's second half exceeds 1,000 times the largest value in its first half and in the data."""
        data, half = self.experiment.data.arrays[name][:, 0], (len(self.span.periods) + 1) // 2
        size = np.nan_to_num(abs(self.paths(name))).max(axis=(0, 2))
        return bool(size[half:].max(initial=0) > 1e3 * max(size[:half].max(), np.nan_to_num(abs(data)).max()) > 1e-6)

    def actual(self, name: str, periods: range) -> Array:
        """What was observed, as periods by regions."""
        data = self.experiment.observed
        rows = np.array(periods) - data.origin
        return np.where(rows[:, None] >= 0, data.arrays[name][np.maximum(rows, 0), 0], np.nan)


def _bands(baseline: Array, scenario: Array) -> list[Array]:
    with np.errstate(all="ignore"):
        percent = np.where(baseline > 0, 100 * (scenario - baseline) / baseline, np.nan)
        return [baseline, scenario, scenario - baseline, percent]


def _percentiles(baseline: Array, scenario: Array, changed: bool) -> Array:
    """Percentiles over draws: from (periods, draws, regions) to (`BANDS`, `PERCENTILES`, periods, regions)."""
    # Sorting first is several times as quick as the partial sorts that `percentile` makes.
    ordered = np.array([band.swapaxes(1, 2) for band in (_bands(baseline, scenario) if changed else [baseline])])
    ordered.sort()
    found = np.percentile(ordered, PERCENTILES, axis=3, overwrite_input=True).swapaxes(0, 1)
    if changed:
        return np.asarray(found)
    levels = found[0]
    return np.stack([levels, levels, 0 * levels, np.where((baseline > 0).all(axis=1), 0 * levels, np.nan)])


def run(
    files: Mapping[str, CoefficientFile],
    vintage: Vintage,
    scenario: Scenario,
    executor: Executor | None = None,
    *,
    make_block: BlockFactory = no_blocks,
) -> ExperimentResult:
    experiment = Experiment(files, vintage, scenario, make_block)
    outcome = ExperimentResult(experiment, *experiment.solve(experiment.inputs()), {}, 0)
    if not (count := scenario.spec.draws):
        return outcome
    kept = sum(experiment.system.widths[name] for name in experiment.shown or experiment.system.solved)
    if 2 * count * kept * len(experiment.span.periods) > MAX_KEPT:
        cause = f"{count:,} draws of {kept:,} series over {experiment.span} are past the limit of {MAX_KEPT:,} numbers."
        raise InputError(cause, "Use fewer draws, or name only the variables that need bands in `show`.", "draws")
    # A draw that crosses a pole counts as failed, unless the central solution does so too and is reported for it.
    may_cross = bool(outcome.baseline.crossed[0] or outcome.scenario.crossed[0])
    batches = [(first, outcome.amounts, may_cross) for first in range(0, count, BATCH)]
    found = parallel.map_batches(experiment.solve_batch, batches, executor=executor, progress="Solving draws")
    failed = count - sum(int(batch.pop("").sum()) for batch in found)
    if failed > count / 2:
        raise NumericalError(
            f"{failed:,} of {count:,} draws of {listing(files)} have no solution, though the estimates have one.",
            'Try uncertainty = "residuals" or a shorter period, or estimate the model more precisely.',
        )
    bands = {}
    for name in found[0]:
        both = np.concatenate([batch[name] for batch in found], axis=2)
        bands[name] = _percentiles(both[0], both[1], outcome.changed)
    if scenario.spec.uncertainty != "residuals" and any(map(draws.without_error, experiment.system.files.values())):
        _empty_unknown_bands(outcome, bands)
    return replace(outcome, bands=bands, failed_draws=failed)


def _empty_unknown_bands(outcome: ExperimentResult, bands: dict[str, Array]) -> None:
    """Set a band to NaN wherever its path depends on a coefficient whose standard error cannot be estimated."""
    experiment = outcome.experiment
    inputs = experiment.inputs(draws.perturbed(experiment.system, experiment.values), 2)
    solutions = experiment.solve(inputs, outcome.amounts)[:2]
    for name in bands:
        baseline, scenario = (solution.over_span(name) for solution in solutions)
        size = (abs(baseline) + abs(scenario))[:, 0]
        for band, path, kind in zip(bands[name], _bands(baseline, scenario), BANDS, strict=True):
            unchanged = abs(path[:, 1] - path[:, 0]) <= 1e-9 * (100 if kind == "percent" else size)
            band[:, ~unchanged] = np.nan
