"""The report of ``compare``."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.coefficients.file import CoefficientFile
from housecon.errors import listing
from housecon.findings import SIGNIFICANCE, Finding
from housecon.report.page import Chart, Page, Table, show

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PARTS = {"from_revisions": "revised data", "from_new_data": "new observations", "from_model": "the changed model"}
_TITLES = {
    "changes": ("Coefficients", "The parts add up to new less old. The standard error is the new one."),
    "prediction": (
        "Does the old equation predict the new periods?",
        "One-step errors of the old equation, re-fitted to the revised data for its own sample. The test allows for"
        " the error in its coefficients; a small p-value says that the new periods do not follow it.",
    ),
    "episode_changes": ("Exuberance episodes", "Those whose dates are the same in both runs are left out."),
    "series": ("Revisions by series", "Counts of values. Percentages are net of any rebasing."),
    "revisions": ("The largest revisions", "Net of any rebasing, and ranked by the series' standard deviation."),
}
_HEADINGS = {"p_value": "p", "std_error": "Std. error", "change_in_std_errors": "Move / s.e.", "in_std_devs": "In s.d."}
_MOST_BARS = 25


@dataclass
class RunChanges:
    """Everything found by comparing two runs. A run of one model has the name ""."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    files: dict[str, tuple[CoefficientFile, CoefficientFile]] = field(default_factory=dict)
    alone: dict[str, list[str]] = field(default_factory=dict)
    """The models and tests that only one run has, under the keys "old" and "new"."""
    synthetic: bool = False

    def add_model(self, name: str, old: CoefficientFile, new: CoefficientFile, findings: Sequence[Finding]) -> None:
        self.files[name] = old, new
        self.add_findings(name, findings)
        for side, file in (("Old", old), ("New", new)):
            self.add_findings(name, [Finding(f"{side} run. {text}") for text in file.facts.cautions])
        self.synthetic |= old.provenance.synthetic or new.provenance.synthetic

    def add_findings(self, name: str, findings: Sequence[Finding]) -> None:
        self.findings += [replace(f, text=f"{name}: {f.text}") if name else f for f in findings]


def _names(table: pd.DataFrame, column: str) -> pd.Series:
    return table["model"] + ": " + table[column] if "model" in table else table[column]


def _largest(changes: pd.DataFrame) -> pd.DataFrame:
    moved = changes[changes["change_in_std_errors"].abs() > 1e-9].assign(label=lambda table: _names(table, "name"))
    return moved.sort_values("change_in_std_errors", key=abs, ascending=False, kind="stable")


def _coefficient_findings(changes: pd.DataFrame) -> list[Finding]:
    moved, estimated = _largest(changes), int(changes["change_in_std_errors"].count())
    if moved.empty:
        moves = (changes["new"] - changes["old"]).dropna()
        others = changes["name"][moves.index][moves.abs() > 1e-9 * changes["new"][moves.index].abs()]
        text = f"Moved, with no standard error to judge by: {listing(others, 6)}." if len(others) else ""
        return [Finding(text or "No coefficient moved.", "answer")] if len(moves) else []
    top, far = moved.iloc[0], moved[moved["change_in_std_errors"].abs() > 1]
    text = f"{len(far)} of {estimated} coefficients moved by more than a standard error. The largest move is in"
    text += f" {top['label']}, from {show(top['old'])} to {show(top['new'])}"
    text += f" ({abs(top['change_in_std_errors']):.2g} standard errors)"
    parts = [
        f"{show(top[key])} from {words}" for key, words in PARTS.items() if abs(top[key]) > 1e-9 * top["std_error"]
    ]
    found = [Finding(f"{text}{': ' + listing(parts) if parts else ''}.", "answer")]
    flipped = far[far["old"] * far["new"] < 0]
    if len(flipped):
        found.append(Finding(f"Changed sign, by more than a standard error: {listing(flipped['label'], 6)}."))
    return found


def _data_findings(tables: dict[str, pd.DataFrame]) -> list[Finding]:
    found = []
    if len(series := tables.get("series", pd.DataFrame())):
        revised = series[series["revised"] > 0]["variable"].unique()
        found.append(Finding(f"Revised: {listing(revised)}." if len(revised) else "No value was revised.", "note"))
        rebased = series.dropna(subset="rebased_by").drop_duplicates(["variable", "rebased_by"])
        if len(rebased):
            factors = listing(f"{row.variable} (times {row.rebased_by:.4g})" for row in rebased.itertuples())
            found.append(Finding(f"Rebased: {factors}. Coefficients that depend on the units move for that alone."))
    if len(tests := tables.get("prediction", pd.DataFrame())):
        # A model's last row is its verdict: its only equation, or all of them together.
        verdicts = tests.drop_duplicates("model", keep="last") if "model" in tests else tests.tail(1)
        failed, untested = verdicts[verdicts["p_value"] < SIGNIFICANCE], verdicts["p_value"].isna()
        reason = "the test needs a standard error that cannot be estimated with the chosen covariance"
        if "model" in tests:
            text = (
                f"{(~untested).sum() - len(failed)} of {(~untested).sum()} old models predict the new periods (at 5%)"
            )
            text += f"; not {listing(failed['model'])}." if len(failed) else "."
            text += f" Not tested, as {reason}: {listing(verdicts['model'][untested])}." * bool(untested.any())
        elif untested.any():
            text = f"Whether the old model predicts the new periods is not known: {reason}."
        else:
            does = "does not predict" if len(failed) else "predicts"
            text = f"The old model {does} the new periods (p = {verdicts['p_value'].iloc[0]:.3f})."
        found.append(Finding(text, "warning" if len(failed) else "answer"))
    if "episode_changes" in tables:
        kinds = tables["episode_changes"].groupby("change")["series"]
        text = "; ".join(f"{len(names)} {kind} ({listing(names.unique(), 5)})" for kind, names in kinds)
        found.append(Finding(f"Exuberance episodes: {text or 'none appeared, vanished or moved'}.", "answer"))
    return found


def _moves_chart(changes: pd.DataFrame) -> list[Chart]:
    from housecon.report.figures import BLUE, GREEN, GREY, ORANGE, name_ticks

    moved = _largest(changes).head(_MOST_BARS)[::-1]

    def draw(axes: "Axes", _: str) -> None:
        rows, ends = np.arange(len(moved)), {1: np.zeros(len(moved)), -1: np.zeros(len(moved))}
        for (key, words), colour in zip(PARTS.items(), (ORANGE, BLUE, GREEN), strict=True):
            part = (moved[key] / moved["std_error"]).fillna(0).to_numpy()
            if np.abs(part).max() > 1e-9:
                axes.barh(rows, part, 0.7, np.where(part > 0, ends[1], ends[-1]), color=colour, label=f"From {words}")
                ends = {1: ends[1] + part.clip(min=0), -1: ends[-1] + part.clip(max=0)}
        axes.plot(moved["change_in_std_errors"], rows, "o", color="black", markersize=3.5, label="The whole move")
        axes.axvline(0, color=GREY, linewidth=0.6)
        name_ticks(axes.yaxis, moved["label"])
        axes.use_sticky_edges = False
        axes.margins(x=0.04, y=0.02)
        axes.set_xlabel("Move, in standard errors")

    note = f"The {len(moved)} largest moves."
    return (
        [Chart("Why the coefficients moved", draw, note=note, size=(6.4, 0.9 + 0.2 * len(moved)))] if len(moved) else []
    )


def changes_page(account: RunChanges) -> Page:
    changes = account.tables["changes"]
    findings = [*_coefficient_findings(changes), *account.findings, *_data_findings(account.tables)]
    findings += [
        Finding(f"Only in the {side} run: {listing(names)}.") for side, names in account.alone.items() if names
    ]
    tables = []
    for name, (title, note) in _TITLES.items():
        if name in account.tables:
            frame = account.tables[name]
            frame = frame[sorted(frame, key=lambda column: column not in ("model", "test"))]
            if name == "changes" and not frame["from_model"].fillna(0).any():
                frame = frame.drop(columns="from_model")
            if name == "revisions":
                frame = frame.drop(columns="model", errors="ignore").drop_duplicates(
                    ["variable", "region", "period", "old"]
                )
                frame = frame.sort_values("in_std_devs", key=abs, ascending=False, kind="stable").head(20)
            frame = frame.rename(columns=lambda key: _HEADINGS.get(key) or key.replace("_", " ").capitalize())
            marks = pd.DataFrame({"p": frame["p"] < SIGNIFICANCE}) if name == "prediction" else None
            formats, whole = {"p": ".3f", "Move / s.e.": ".2f"}, "" not in account.files
            headline, folded = name == "changes" and not whole, whole and len(frame) > 40
            tables.append(Table(title, frame, note, formats, headline, folded, marks))
    sides = ["Exuberance tests"]
    if account.files:
        ends = list(zip(*account.files.values(), strict=True))
        sides = [listing(dict.fromkeys(file.provenance.data or file.kind for file in end), 3) for end in ends]
        sides = [
            f"{s} ({end[0].sample})" if len(end) == 1 and end[0].sample else s
            for s, end in zip(sides, ends, strict=True)
        ]
    if len(account.files) > 1 and sides[0] == sides[1]:
        sides = [f"The {len(account.files)} models that both runs have"]
    title = f"What changed: {account.files[''][1].resolved.title}" if "" in account.files else "What changed"
    return Page(
        title, " against ".join(sides[::-1]) + ".", findings, [*_moves_chart(changes), *tables], account.synthetic
    )
