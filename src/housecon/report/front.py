"""The record of a run, from which its front page is made."""

from typing import Literal

from pydantic import Field

from housecon.findings import Finding
from housecon.settings import Settings, Stored

FOLDERS = {
    "data": "coverage",
    "model": "models",
    "exuberance": "exuberance",
    "forecast": "forecasts",
    "scenario": "scenarios",
    "changes": "changes",
}


class Doubt(Settings):
    """A rule that a model or a forecast fails."""

    rule: Literal["signs", "stability", "long run", "faults", "record", "accuracy", "coverage"]
    text: str


class Fitness(Settings):
    fit_to_lean_on: bool
    doubts: list[Doubt] = Field(default_factory=list)


class Outcome(Settings):
    """How one piece of a run ended."""

    kind: Literal["data", "model", "exuberance", "forecast", "scenario", "changes"]
    name: str = ""
    status: Literal["done", "failed", "skipped"] = "done"
    title: str = ""
    detail: str = ""
    """If done, the sample or the coefficients used. If failed, the error. If skipped, what was lacking."""
    data_end: str = ""
    """The last period of data behind the result, if it has periods."""
    stale: dict[str, str] = Field(default_factory=dict)
    """For a forecast, the last period of each series that stops before `data_end`."""
    findings: list[Finding] = Field(default_factory=list)
    unexpected_signs: list[str] = Field(default_factory=list)
    rejections: list[str] = Field(default_factory=list)
    """A model's ``faults``. Older records have a few words for each."""
    fitness: Fitness | None = None
    """Whether a finished model or forecast passes the rules in `workflow.fitness`. Older records have none."""
    exit_status: int = 0
    geography: str | None = None
    """The geography of the regions in its files. Their codes alone do not tell Nationwide's from the official ones."""
    proxies: list[str] = Field(default_factory=list)
    """The series behind the result that are proxies."""
    labels: dict[str, str] = Field(default_factory=dict)
    """What a scenario's model files call its proxies. The run keeps no copy of a file that was not estimated."""
    lacks: list[str] = Field(default_factory=list)
    """The missing series that caused it to be skipped, where they are known by name."""
    estimates: list[str] = Field(default_factory=list)
    """The models of this run that a scenario solves."""
    published: list[str] = Field(default_factory=list)
    """The models for which a scenario takes a paper's coefficients."""
    warnings: list[str] = Field(default_factory=list)
    """The ``warnings`` of a scenario's file, which must be shown with its results."""
    earlier_answers: dict[str, str] = Field(default_factory=dict)
    """For a comparison, the earlier run's answers to the front page's questions, each in a few words."""

    @property
    def folder(self) -> str:
        return f"{FOLDERS[self.kind]}/{self.name}".rstrip("/")

    @property
    def answer(self) -> str:
        return next((finding.text for finding in self.findings if finding.level == "answer"), "")


class RunRecord(Stored):
    """The content of ``run.json``: how each piece of a run ended."""

    format: Literal["housecon-run"] = "housecon-run"
    data: str
    synthetic: bool = False
    findings: list[Finding] = Field(default_factory=list)
    """Findings about the vintage as a whole."""
    outcomes: list[Outcome]
