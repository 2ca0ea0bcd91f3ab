"""A run's folder, as the front page reads it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from housecon import output
from housecon.arrays import Array
from housecon.coefficients.file import FILE_NAME, CoefficientFile
from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.errors import listing
from housecon.report import data_age
from housecon.report.briefing.answer import UnansweredError
from housecon.report.front import Outcome, RunRecord

_MOST_LACKING = 6


@dataclass(frozen=True)
class RunFolder:
    root: Path
    record: RunRecord
    today: date | None = None
    """The day on which the age of the data is judged."""

    def done(self, kind: str) -> dict[str, Outcome]:
        return {o.name: o for o in self.record.outcomes if (o.kind, o.status) == (kind, "done")}

    def first(self, kind: str, names: Sequence[str]) -> Outcome:
        """The first of the named pieces that was done. Raises `UnansweredError` if none was."""
        done = self.done(kind)
        if name := next((name for name in names if name in done), None):
            return done[name]
        raise self.unanswered(kind, names)

    def unanswered(self, kind: str, names: Sequence[str]) -> UnansweredError:
        """An error that says why no named piece was done. It cites one that failed, or the one that lacks least."""
        tried = [o for name in names for o in self.record.outcomes if (o.kind, o.name) == (kind, name)]
        if failed := [o.name for o in tried if o.status == "failed"]:
            return UnansweredError(f"The {kind if kind != 'exuberance' else 'test'} {failed[0]} failed.")
        if not (skipped := [o for o in tried if o.status == "skipped"]):
            return UnansweredError(f"It takes the {kind} {names[0]}, which this run does not have.")
        nearest = min(skipped, key=lambda o: (not o.lacks, len(o.lacks)))
        if nearest.lacks:
            return UnansweredError(f"The data lack {listing(nearest.lacks, _MOST_LACKING)}, for {nearest.name}.")
        return UnansweredError(f"{nearest.name} was skipped for want of this: {nearest.detail.rstrip('.')}.")

    def has(self, piece: Outcome, name: str) -> bool:
        return (self.root / piece.folder / name).is_file()

    def table(self, piece: Outcome, name: str, *text: str) -> pd.DataFrame:
        """One of a piece's CSV files. ``text`` names the columns that are not numbers."""
        return output.read_own_csv(self.root / piece.folder / name, text)

    def coefficients(self, model: Outcome) -> CoefficientFile:
        return CoefficientFile.read(self.root / model.folder / FILE_NAME)

    def is_old(self, piece: Outcome) -> bool:
        """Whether later figures should be out by now. Synthetic data have no age."""
        return not self.record.synthetic and bool(data_age.months_old(piece.data_end, self.today))

    def dated(self, piece: Outcome) -> str:
        """Where a piece's data end, and their age if they are old."""
        return data_age.dated(piece.data_end, self.today if self.is_old(piece) else None)


def numbers(labels: pd.Series) -> Array:
    """The period numbers for a column of period labels."""
    codes, distinct = labels.factorize()
    return np.asarray(np.array([_period(label)[1] for label in distinct], dtype=int)[codes])


def frequency_of(labels: pd.Series) -> Frequency:
    return _period(labels.iloc[-1])[0]


def _period(label: str) -> tuple[Frequency, int]:
    return periods.parse_period(label) or ("numbered", int(label))
