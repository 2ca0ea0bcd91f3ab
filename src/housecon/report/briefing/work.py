"""The models of a run, and the work that it skipped."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from housecon.report.briefing import trust
from housecon.report.front import Outcome, RunRecord


@dataclass(frozen=True)
class ModelRow:
    piece: Outcome
    reason: str
    details: Sequence[str]
    """Each failed rule, as the model's own report words it."""

    @property
    def fit(self) -> bool:
        return not self.reason


@dataclass(frozen=True)
class MissingData:
    """Series that are missing, and the pieces of work that were skipped for lack of each of them."""

    series: Sequence[str]
    work: Sequence[str]


def label(piece: Outcome) -> str:
    return piece.name if piece.kind == "model" else f"{piece.name} ({piece.kind})".strip()


def model_rows(record: RunRecord) -> list[ModelRow]:
    """Each model and forecast that was made, those that are fit to lean on first."""
    rows = [
        ModelRow(o, trust.failings_in_brief(o), [doubt.text for doubt in o.fitness.doubts] if o.fitness else [])
        for o in record.outcomes
        if o.kind in ("model", "forecast") and o.status == "done"
    ]
    return sorted(rows, key=lambda row: (not row.fit, row.piece.name, row.piece.kind != "model"))


def missing_data(record: RunRecord) -> list[MissingData]:
    """The missing series, those that block most work first. Work skipped for another reason goes under that reason."""
    work: dict[str, list[str]] = defaultdict(list)
    for piece in (o for o in record.outcomes if o.status == "skipped"):
        for name in piece.lacks or [piece.detail.rstrip(".")]:
            work[name].append(label(piece))
    series: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for name, pieces in work.items():
        series[tuple(pieces)].append(name)
    return sorted(
        (MissingData(names, pieces) for pieces, names in series.items()), key=lambda missing: -len(missing.work)
    )
