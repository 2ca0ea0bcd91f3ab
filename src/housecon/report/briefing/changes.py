"""What changed since the earlier run, and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from housecon.errors import listing
from housecon.findings import SIGNIFICANCE
from housecon.report.briefing.answer import Answer
from housecon.report.briefing.folder import RunFolder
from housecon.report.briefing.questions import BriefingQuestion
from housecon.report.changes import PARTS
from housecon.report.front import Outcome

_TOPICS = {"exuberance": "Exuberance", "fundamentals": "Prices", "outlook": "Forecast", "building": "More building"}


@dataclass(frozen=True)
class AnswerChange:
    topic: str
    before: str
    now: str
    why: str


def _table(run: RunFolder, changes: Outcome, name: str, *text: str) -> pd.DataFrame:
    """One of the comparison's CSV files, or an empty table if it did not write that file."""
    if not run.has(changes, name) or run.table(changes, name).empty:
        return pd.DataFrame(columns=text)
    return run.table(changes, name, *text)


def _cause(moves: pd.DataFrame) -> str:
    """A clause naming the cause that moved these coefficients most, in standard errors. Empty if none is known."""
    sizes = moves[list(PARTS)].div(moves["std_error"], axis=0).abs().sum()
    return f", mostly from {PARTS[str(sizes.idxmax())]}" if sizes.max() > 0 else ""


def _moved(moves: pd.DataFrame) -> pd.DataFrame:
    return moves[moves["change_in_std_errors"].abs() > 1e-9] if len(moves) else moves


def _why(answer: Answer, moves: pd.DataFrame, episodes: pd.DataFrame) -> str:
    if (piece := answer.sources[0]).kind == "exuberance":
        counts = episodes.loc[episodes["test"] == piece.name, "change"].value_counts()
        return f"Episodes: {listing(f'{n} {change}' for change, n in counts.items())}." if len(counts) else ""
    own = moves[moves["model"].isin([source.name for source in answer.sources if source.kind == "model"])]
    if (moved := _moved(own)).empty:
        return "Its coefficients did not move." if len(own) else ""
    most = moved["change_in_std_errors"].abs().max()
    return f"Its coefficients moved by up to {most:.2g} standard errors{_cause(moved)}."


def _data(series: pd.DataFrame) -> Iterator[str]:
    if series.empty:
        return
    added, revised = (series.loc[series[key] > 0, "variable"].nunique() for key in ("added", "revised"))
    text = f"Of the {series['variable'].nunique()} series that the models read, {added} gained values"
    text += f" and {revised} {'was' if revised == 1 else 'were'} revised."
    if len(rebased := series.dropna(subset="rebased_by")["variable"].unique()):
        text += f" Rebased: {listing(rebased, 3)}."
    yield text


def _models(moves: pd.DataFrame, tests: pd.DataFrame) -> Iterator[str]:
    if len(moved := _moved(moves)):
        far = moved[moved["change_in_std_errors"].abs() > 1]
        text = f"{len(far)} of {moves['change_in_std_errors'].count():,} coefficients moved by over a standard error"
        yield f"{text}{_cause(far)}."
    elif len(moves):
        yield "No coefficient with a standard error moved."
    verdicts = tests.drop_duplicates("model", keep="last")  # a model's last row tests all its equations
    if len(verdicts) and len(failed := verdicts.loc[verdicts["p_value"] < SIGNIFICANCE, "model"]):
        yield f"The new periods break from the earlier fit of {listing(failed, 3)}."


def what_changed(
    run: RunFolder, changes: Outcome | None, questions: Sequence[BriefingQuestion]
) -> tuple[str, list[AnswerChange]]:
    """A few sentences on what changed, and a row for each answer that sets it beside the earlier run's."""
    if not changes:
        return "There is no earlier run with different results to compare with.", []
    if changes.status != "done":
        return f"The comparison with the earlier run failed. {changes.detail}", []
    moves, tests = (_table(run, changes, name, "model") for name in ("changes.csv", "prediction.csv"))
    episodes = _table(run, changes, "episode_changes.csv", "test", "change")
    sentences = [*_data(_table(run, changes, "series.csv", "variable")), *_models(moves, tests)]
    rows = [
        AnswerChange(
            _TOPICS[q.key],
            changes.earlier_answers.get(q.key, "none on record"),
            q.answers[0].gist if q.answers else "no answer",
            _why(q.answers[0], moves, episodes) if q.answers else q.lacking,
        )
        for q in questions
        if changes.earlier_answers and (q.answers or q.key in changes.earlier_answers)
    ]
    return " ".join(sentences) or changes.answer, rows
