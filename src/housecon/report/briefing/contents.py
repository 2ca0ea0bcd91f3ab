"""All that the front page says, gathered while the run's files are at hand."""

from collections.abc import Iterator

from housecon.errors import listing
from housecon.findings import Finding
from housecon.report import data_age
from housecon.report.briefing import work
from housecon.report.briefing.changes import what_changed
from housecon.report.briefing.folder import RunFolder
from housecon.report.briefing.questions import ask
from housecon.report.front import Outcome
from housecon.report.page import Page

MOST_DETAILED = 3
"""With more faulty models than this, they are named and their faults are left to the table."""


class Briefing:
    def __init__(self, run: RunFolder, changes: Outcome | None) -> None:
        self.record, self.dated, self.changes = run.record, run.dated, changes
        self.questions = ask(run)
        self.changed, self.answer_changes = what_changed(run, changes, self.questions)
        self.models, self.missing_data = work.model_rows(run.record), work.missing_data(run.record)
        self.old = [o for o in run.record.outcomes if run.is_old(o)]

    @property
    def title(self) -> str:
        return f"Housing briefing: {self.record.data}"

    def having(self, status: str, *kinds: str) -> list[Outcome]:
        return [o for o in self.record.outcomes if o.status == status and (not kinds or o.kind in kinds)]

    @property
    def counts(self) -> str:
        models, scenarios = (len(self.having("done", kind)) for kind in ("model", "scenario"))
        failed, skipped = (len(self.having(status)) for status in ("failed", "skipped"))
        done = f"Models estimated: {models}. Scenarios run: {scenarios}."
        return f"{done} Failed: {failed}. Skipped for want of data: {skipped}."

    @property
    def failures(self) -> list[str]:
        found = [f"FAILED: {o.name or o.kind}. {o.detail}" for o in self.having("failed")]
        if self.changes and self.changes.status == "failed":
            found.append(f"FAILED: the comparison with the earlier run. {self.changes.detail}")
        return found

    @property
    def data_warnings(self) -> list[str]:
        return [finding.text for finding in self.record.findings if finding.level == "warning"]

    @property
    def data_notes(self) -> list[str]:
        return [finding.text for finding in self.record.findings if finding.level != "warning"]

    def _of_models(self) -> Iterator[Finding]:
        models = self.having("done", "model")
        dated = [o for o in models if o.data_end]
        if ends := sorted({o.data_end for o in dated}, key=lambda end: (data_age.last_month(end) or 0, end)):
            text = (
                f"The models' samples end {f'in {ends[0]}' if len(ends) == 1 else f'between {ends[0]} and {ends[-1]}'}."
            )
            old = sum(o in self.old for o in dated)
            late = f" The data are old in {old} of {len(dated)}: later figures should be out by now."
            yield Finding(text + late) if old else Finding(text, "note")
        if signs := [o.name for o in models if o.unexpected_signs]:
            yield Finding(f"A sign is not as expected in {len(signs)} of {len(models)} models: {listing(signs, 4)}.")
        if len(faulty := [o for o in models if o.rejections]) > MOST_DETAILED:
            names = listing([o.name for o in faulty], 4)
            yield Finding(f"There is a fault in {len(faulty)} of {len(models)} models: {names}. The report has each.")
        else:
            yield from (Finding(f"{o.name}: {' '.join(o.rejections)}") for o in faulty)
        if proxied := dict.fromkeys(o.name for o in self.record.outcomes if o.name and o.proxies):
            yield Finding(f"Some series are proxies in {listing(proxied, 3)}; each report says which, and why.")

    def page(self) -> Page:
        """The briefing as a `Page` of findings and charts, for a notebook and for a program that reads ``findings``."""
        found = [Finding(self.counts, "answer")]
        for question in self.questions:
            found += [
                Finding(f"{a.sentence} Data to {self.dated(a.sources[0])}. {a.verdict}: {a.reason}.", "answer")
                for a in question.answers
            ] or [Finding(f"{question.text} No answer. {question.lacking}", "note")]
        if not self.changes:
            found.append(Finding(self.changed, "note"))
        elif self.changes.status == "done":
            found.append(Finding(f"Since the earlier run: {self.changed}", "answer"))
        found += [*map(Finding, self.failures), *self.record.findings, *self._of_models()]
        charts = [chart for question in self.questions for answer in question.answers for chart in answer.charts]
        return Page(self.title, "", found, charts, self.record.synthetic)
