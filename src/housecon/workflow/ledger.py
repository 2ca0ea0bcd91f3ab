"""What each piece of a run was made from, so that the next run in that folder redoes only what has changed."""

import json
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Literal, TypeAlias

from pydantic import Field

from housecon import output, reads
from housecon.api.outputs import RUN_RECORD
from housecon.output.files import names_in
from housecon.report.front import FOLDERS, Outcome, RunRecord
from housecon.settings import Settings, Stored
from housecon.workflow import fingerprints

LEDGER = ".pieces"
_IN_RUN = "<run>/"
"""Stands for the run's own folder in a stored path, since each run is made in a new temporary folder."""

Observations: TypeAlias = list[tuple[str, str, str]]
"""A `reads.ReadLog` as it is stored: each question, its path and its answer."""


class CachedPiece(Settings):
    key: str
    """The checksum of the piece's plan, its function and its arguments, which include the data."""
    looks: Observations
    files: list[str]
    outcome: Outcome


class RunLedger(Stored):
    format: Literal["housecon-pieces"] = "housecon-pieces"
    program: str = ""
    day: str = ""
    """The date on which the front page was written."""
    request: list[str] = Field(default_factory=list)
    """The paths that named the data. Empty if they came from memory, or if any piece failed."""
    data: Observations = Field(default_factory=list)
    plan: Observations = Field(default_factory=list)
    pieces: dict[str, CachedPiece] = Field(default_factory=dict)


class PieceCache:
    """Restores unchanged pieces of the earlier run, and records this run's. With ``reuse`` false it restores none."""

    def __init__(self, stage: output.Stage, today: date, *, reuse: bool) -> None:
        self.today = today
        self._stage, self._root, self._program = stage, stage.folder, fingerprints.program()
        self._fingerprints, self._answers = fingerprints.Fingerprints(self._root), reads.ReadLog()
        self._earlier, self._pieces = RunLedger(), dict[str, CachedPiece]()
        with suppress(ValueError):  # Another release's ledger is of no use.
            ledger = RunLedger.model_validate(json.loads(stage.earlier_bytes(LEDGER) or b""))
            # Each piece's report gives the age of its data in months.
            if reuse and ledger.program == self._program and ledger.day.startswith(f"{today:%Y-%m}-"):
                self._earlier = ledger

    @property
    def is_empty(self) -> bool:
        return not self._earlier.pieces

    @property
    def is_of_today(self) -> bool:
        return self._earlier.day == self.today.isoformat()

    def has_data(self, request: list[str]) -> bool:
        """Whether the earlier run read the same files of data, as they are now."""
        return bool(request) and request == self._earlier.request and self._unchanged(self._earlier.data)

    def restore_all(self) -> bool:
        """Bring back every piece and the ledger, if no model, scenario or output has changed. See `has_data` too."""
        pieces = self._earlier.pieces.values()
        outside = [seen for piece in pieces for seen in piece.looks if not seen[1].startswith(_IN_RUN)]
        if not (self._unchanged([*self._earlier.plan, *outside])):
            return False
        _notify_watchers([*self._earlier.data, *self._earlier.plan, *outside])
        self._save(self._earlier)
        return self._copy([name for piece in pieces for name in piece.files])

    def key(self, plan: Outcome, call: object) -> str:
        return self._fingerprints.of((plan, call))

    def restore(self, folder: str, key: str) -> Outcome | None:
        """Bring back one piece, if it would be made from the same things and its files are as they were written."""
        piece = self._earlier.pieces.get(folder)
        if not (piece and piece.key == key and self._unchanged(piece.looks) and self._copy(piece.files)):
            return None
        _notify_watchers(piece.looks)
        self._pieces[folder] = piece
        return piece.outcome

    def add(self, outcome: Outcome, key: str, log: reads.ReadLog) -> None:
        """Record a piece. A failed one is left out, and so is tried again, as the machine may have been at fault."""
        if outcome.status != "failed":
            self._pieces[outcome.folder] = CachedPiece(key=key, looks=self._to_store(log), files=[], outcome=outcome)

    def write(self, outcomes: Iterable[Outcome], request: list[str], data: reads.ReadLog, plan: reads.ReadLog) -> None:
        """Write the ledger. Each output file is assigned to the piece with the deepest folder that holds it."""
        outcomes = list(outcomes)
        files: dict[str, list[str]] = {outcome.folder: [] for outcome in outcomes}
        for name in names_in(self._root):
            if folder := next((f for parent in Path(name).parents if (f := parent.as_posix()) in files), None):
                files[folder].append(name)
        ledger = RunLedger(
            program=self._program if self._program == fingerprints.program() else "",
            request=[] if any(outcome.status == "failed" for outcome in outcomes) else request,
            data=self._to_store(data),
            plan=self._to_store(plan),
            pieces={f: piece.model_copy(update={"files": files[f]}) for f, piece in sorted(self._pieces.items())},
        )
        self._save(ledger)

    def _save(self, ledger: RunLedger) -> None:
        dated = ledger.model_copy(update={"day": self.today.isoformat()})
        output.write_files(self._root, {LEDGER: dated.to_bytes(indent=None)})

    def _to_store(self, log: reads.ReadLog) -> Observations:
        def portable(path: Path) -> str:
            inside = path.is_relative_to(self._root)
            return _IN_RUN + path.relative_to(self._root).as_posix() if inside else path.as_posix()

        return sorted((question, portable(Path(path)), answer) for (question, path), answer in log.items())

    def _unchanged(self, observations: Observations) -> bool:
        return all(self._answer(question, path) == answer for question, path, answer in observations)

    def _answer(self, question: str, path: str) -> str:
        if path.startswith(_IN_RUN):
            return reads.observe((question, str(self._root / path.removeprefix(_IN_RUN))))
        if (question, path) not in self._answers:
            self._answers[question, path] = reads.observe((question, path))
        return self._answers[question, path]

    def _copy(self, names: list[str]) -> bool:
        """Copy these files from the earlier run if all are intact, or else none. Returns whether they were copied."""
        found = {name: content for name in names if (content := self._stage.earlier_bytes(name)) is not None}
        if whole := len(found) == len(names):
            output.write_files(self._root, found)
        return whole


def kept_changes(previous: Path, root: Path) -> Outcome | None:
    """For a run that only repeats the previous one: bring back that one's comparison with the run before it."""
    record = f"{FOLDERS['changes']}/{RUN_RECORD}"
    if record not in (found := output.intact(previous, f"{FOLDERS['changes']}/")):
        return None
    output.write_files(root, {name: (previous / name).read_bytes() for name in found})
    return RunRecord.read(root / record).outcomes[0]


def _notify_watchers(observations: Observations) -> None:
    """Report a reused piece's inputs as if they had just been read, so that the output cannot overwrite them."""
    paths = (path for question, path, _ in observations if question == reads.CONTENT)
    reads.notify_watchers(*(path for path in paths if not path.startswith(_IN_RUN)))
