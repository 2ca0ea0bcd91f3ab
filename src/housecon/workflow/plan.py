"""Decides which pieces of work a vintage has the data for, and does them in order."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from housecon import output, reads, shipped
from housecon.api.data import LoadedData
from housecon.api.estimate import estimate
from housecon.api.exuberance import detect_exuberance
from housecon.api.generated import data_for
from housecon.api.outputs import RUN_RECORD, always_written
from housecon.api.result import Result
from housecon.api.simulate import simulate
from housecon.blocks.catalogue import read_scenario
from housecon.coefficients.file import FILE_NAME
from housecon.data.dataset import CarriedOn, Vintage
from housecon.errors import HouseconError, listing, located
from housecon.findings import Finding
from housecon.language.panel_choice import lacking, panel_for
from housecon.parallel import map_pieces
from housecon.report.briefing.folder import RunFolder
from housecon.report.briefing.questions import gists
from housecon.report.front import FOLDERS, Outcome, RunRecord
from housecon.simulator.scenario_spec import ScenarioSpec
from housecon.workflow import bubble_tests, jobs, outlook
from housecon.workflow.catalogue import PUBLIC, Catalogue, missing, read_catalogue
from housecon.workflow.compare import comparison, results_in
from housecon.workflow.episode_changes import EPISODES
from housecon.workflow.ledger import PieceCache, kept_changes

_COMMANDS = {
    "data": "data show",
    "model": "estimate",
    "exuberance": "exuberance",
    "forecast": "forecast",
    "scenario": "simulate",
    "changes": "compare",
}
"""The command whose files each kind of piece writes."""


_FEW = 2
"""Up to this many pieces are done in this process, which is quicker than starting workers for them."""


@dataclass(frozen=True)
class RunSubset:
    """Part of a run: these models and scenarios, the manifests' tests, and a forecast with these settings."""

    models: tuple[str, ...]
    scenarios: tuple[str, ...]
    horizon: int
    origins: str
    draws: int
    """Of the forecast's fans, and of a scenario's fans and ranges."""
    reps: int
    """Of the bubble tests' critical values."""


@dataclass
class _Plan:
    root: Path
    executor: Executor | None
    label: str
    cache: PieceCache | None
    pooled: bool = False
    """Whether the executor has had work, and so has its processes running."""
    outcomes: list[Outcome] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    waiting: list[jobs.Job] = field(default_factory=list)

    def add(self, plan: Outcome, call: Callable[[], Result], effort: float = 1) -> None:
        self.waiting.append(jobs.Job(plan, call, self.root, effort))

    def stop(self, plan: Outcome, why: str | HouseconError) -> None:
        """Record work as skipped for want of something, or as failed."""
        failure = {"status": "failed", "exit_status": why.exit_status} if isinstance(why, HouseconError) else {}
        self.outcomes.append(
            plan.model_copy(update={"status": "skipped", "detail": " ".join(str(why).split()), **failure})
        )

    def work(self, stage: str, kind: str | None = None) -> None:
        """Do the waiting jobs, or only those of one kind."""
        batch, cache = [job for job in self.waiting if kind in (None, job.plan.kind)], self.cache
        self.waiting = [job for job in self.waiting if kind not in (None, job.plan.kind)]
        keys = [cache.key(job.plan, job.call) if cache else "" for job in batch]
        kept = [cache.restore(job.plan.folder, key) if cache else None for job, key in zip(batch, keys, strict=True)]
        stale = [job for job, outcome in zip(batch, kept, strict=True) if not outcome]
        self.pooled |= not cache or cache.is_empty or len(stale) > _FEW
        stale.sort(key=lambda job: -job.effort)
        done = dict(zip(map(id, stale), map_pieces(_do, stale, self.pool, f"{self.label}: {stage}"), strict=True))
        for job, key, outcome in zip(batch, keys, kept, strict=True):
            if not outcome:
                outcome, seconds, inputs, log = done[id(job)]
                self.seconds[outcome.folder] = seconds
                reads.notify_watchers(*inputs)
                if cache:
                    cache.add(outcome, key, log)
            self.outcomes.append(outcome)

    @property
    def pool(self) -> Executor | None:
        return self.executor if self.pooled else None

    def status(self, model: str) -> str:
        return next((o.status for o in self.outcomes if (o.kind, o.name) == ("model", model)), "")


def _do(job: jobs.Job) -> tuple[Outcome, float, set[str], reads.ReadLog]:
    """Do a job, and return the files that it read too, since it may run in another thread or process."""
    inputs: set[str] = set()
    with reads.watched(inputs.add), reads.traced() as log:
        return *jobs.do(job), inputs, log


def _expect(stage: output.Stage, under: str, pieces: Iterable[Outcome]) -> None:
    """Tell the stage which files to expect: each piece's usual ones, and all that it wrote the last time."""
    folders = {Path(under, piece.folder): _COMMANDS[piece.kind] for piece in pieces}
    usual = [(folder / name).as_posix() for folder, command in folders.items() for name in always_written(command)]
    stage.expect([*usual, *(name for name in stage.earlier if Path(name).parent in folders)])


def _plan_models(plan: _Plan, catalogue: Catalogue, vintage: Vintage) -> None:
    for name, error in catalogue.broken.items():
        plan.stop(Outcome(kind="model", name=name), error)
    for name, model in catalogue.models.items():
        outcome = Outcome(kind="model", name=name, title=model.title)
        try:
            if lacks := missing(model, vintage):
                plan.stop(outcome.model_copy(update={"lacks": lacking(model, panel_for(model, vintage))}), lacks)
            else:
                effort = len(model.parameters.families) / 20
                plan.add(outcome, partial(estimate, name, data_for(model, vintage)), effort)
        except HouseconError as error:
            plan.stop(outcome, error)


def _plan_forecast(plan: _Plan, catalogue: Catalogue, vintage: Vintage, only: RunSubset | None) -> None:
    """Queue the forecast. If its model was skipped or failed, there is no forecast."""
    model = catalogue.models.get(outlook.MODEL)
    if model and not plan.status(outlook.MODEL):
        outcome = Outcome(kind="forecast", name=outlook.MODEL, title=model.title)
        terms = (only.horizon, only.origins, only.draws) if only else (outlook.HORIZON, outlook.ORIGINS)
        plan.add(outcome, partial(outlook.outlook, data_for(model, vintage), *terms), 2 if only else 12)


def _plan_exuberance(plan: _Plan, vintage: Vintage, only: RunSubset | None) -> None:
    settings: dict[str, Any] = {"sensitivity": False} | ({"reps": only.reps} if only else {})
    for name, (test, panel) in bubble_tests.choose(vintage).items():
        outcome, data = Outcome(kind="exuberance", name=name, title=test.title), Vintage(vintage.name, (panel,))
        try:
            with located(f"{panel.name}, exuberance.{name}"):
                lacks = bubble_tests.lacking(test, panel)
        except HouseconError as error:
            plan.stop(outcome, error)
            continue
        if lacks:
            plan.stop(outcome.model_copy(update={"lacks": lacks}), listing(lacks))
        else:
            outcome = outcome.model_copy(update=bubble_tests.basis(test, panel))
            plan.add(outcome, partial(detect_exuberance, data, series=test.series, lag=test.lag, **settings), 3)


def _carried_on(vintage: Vintage) -> list[Finding]:
    """A warning for each regional series that is extended with a national one."""
    return [
        Finding(f"Regional {name} ({panel.name}) is carried on: {note.text}")
        for panel in vintage.panels
        for name, variable in panel.variables.items()
        for note in variable.notes
        if isinstance(note, CarriedOn)
    ]


def _read_scenarios(plan: _Plan, names: Sequence[str]) -> list[tuple[str, Outcome, ScenarioSpec]]:
    """The scenarios that are to be run. A baseline, which the others build on, is not one of them."""
    found = []
    for name in names:
        outcome = Outcome(kind="scenario", name=name.replace("scenarios/", ""))
        try:
            spec = read_scenario(name).spec
        except HouseconError as error:
            plan.stop(outcome, error)
            continue
        if spec.run and spec.models and (spec.change or spec.add_factor or spec.target or spec.backtest):
            found.append((name, outcome, spec))
    return found


def _plan_scenarios(
    plan: _Plan, scenarios: Sequence[tuple[str, Outcome, ScenarioSpec]], vintage: Vintage, only: RunSubset | None
) -> None:
    """Queue the scenarios. Each takes this run's estimate of a model, else of its public variant, else the paper's."""
    papers = shipped.names(shipped.PUBLISHED)
    for name, outcome, spec in scenarios:
        tried = [next((n for n in (m, m + PUBLIC) if plan.status(n) in ("done", "failed")), None) for m in spec.models]
        tried = [None if spec.estimate.get(m) else own for m, own in zip(spec.models, tried, strict=True)]
        if failed := [model for model in tried if model and plan.status(model) == "failed"]:
            plan.stop(outcome, f"{listing(failed)}, which failed")
            continue
        sources = [plan.root / FOLDERS["model"] / own if own else m for m, own in zip(spec.models, tried, strict=True)]
        given = [m for m, own in zip(spec.models, tried, strict=True) if not own and m not in spec.estimate]
        published = [model for model in map(shipped.model_name, given) if plan.status(model) or model in papers]
        origins = {"Re-estimated": list(filter(None, tried)), "Published": published}
        detail = " ".join(f"{origin}: {listing(models)}." for origin, models in origins.items() if models)
        used = {"estimates": origins["Re-estimated"], "published": published, "warnings": spec.warnings}
        outcome = outcome.model_copy(update={"title": spec.title, "detail": detail, **used})
        scenario = read_scenario(name).with_settings(draws=only.draws, range_draws=only.draws) if only else name
        plan.add(outcome, partial(simulate, sources, vintage, scenario=scenario), 5 if spec.draws else 0.5)


def _results(run: Path) -> dict[Path, bytes]:
    paths = [*results_in(run, FILE_NAME, FOLDERS["model"]), *results_in(run, EPISODES, FOLDERS["exuberance"])]
    return {path.relative_to(run): path.read_bytes() for path in paths}


def _changes(root: Path, previous: Path, vintage: Vintage, executor: Executor | None) -> tuple[Outcome | None, float]:
    """Compare with the previous run. If this one only repeats it, keep what that one found."""
    before, now, kept = _results(previous), _results(root), Path(FOLDERS["changes"], RUN_RECORD)
    if before == now:
        return kept_changes(previous, root), 0.0
    if not before.keys() & now.keys():
        return None, 0.0
    plan = Outcome(kind="changes", title="Why things moved")
    outcome, seconds = jobs.do(jobs.Job(plan, partial(comparison, (previous, root), vintage, None, executor), root))
    earlier = RunFolder(previous, RunRecord.read(previous / RUN_RECORD))
    outcome = outcome.model_copy(update={"earlier_answers": gists(earlier)})
    output.write_files(root, {str(kept): RunRecord(data=vintage.name, outcomes=[outcome]).to_bytes()})
    return outcome, seconds


def carry_out(
    stage: output.Stage,
    vintage: Vintage,
    previous: Path | None,
    executor: Executor | None,
    *,
    under: str = "",
    cache: PieceCache | None = None,
    only: RunSubset | None = None,
) -> tuple[RunRecord, Outcome | None, dict[str, float]]:
    """Make each piece that ``cache`` cannot give, in the stage's folder or in its subfolder ``under``.

    Returns the record, the comparison with the previous run, and the seconds of CPU of each piece that was made.
    """
    catalogue, root = read_catalogue(only=(*only.models, *only.scenarios) if only else None), stage.folder / under
    plan = _Plan(root, executor, vintage.name, cache)
    _plan_exuberance(plan, vintage, only)
    if not only:
        plan.add(Outcome(kind="data", title="What the data cover"), partial(LoadedData, vintage))
    _plan_models(plan, catalogue, vintage)
    _plan_forecast(plan, catalogue, vintage, only)
    scenarios = _read_scenarios(plan, catalogue.scenarios)
    terms = [
        Outcome(kind="exuberance", name=name, title="The model's error-correction terms")
        for name, model in catalogue.models.items()
        if model.spec.error_correction and model.spec.frequency == "quarterly" and not (only or plan.status(name))
    ]
    compared = [Outcome(kind="changes")] if previous else []
    _expect(stage, under, [*(job.plan for job in plan.waiting), *terms, *(s[1] for s in scenarios), *compared])
    # Only the models are needed by other pieces. The rest wait, so that the long ones can run side by side.
    plan.work("models", kind="model")
    for outcome in terms:
        if plan.status(outcome.name) == "done":
            fitted = root / FOLDERS["model"] / outcome.name
            plan.add(outcome, partial(detect_exuberance, fitted, lag=bubble_tests.DEFAULT.lag, sensitivity=False))
    _plan_scenarios(plan, scenarios, replace(vintage, findings=()), only)
    plan.work("tests, forecast and scenarios")
    with reads.unwatched():
        changes, plan.seconds["changes"] = _changes(root, previous, vintage, plan.pool) if previous else (None, 0.0)
    findings = [*vintage.findings, *_carried_on(vintage)]
    record = RunRecord(data=vintage.name, synthetic=vintage.synthetic, findings=findings, outcomes=plan.outcomes)
    return record, changes, plan.seconds
