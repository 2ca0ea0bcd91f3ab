"""``housecon run``: everything that a vintage can feed. The estimators are imported only if there is work for them."""

import os
from collections.abc import Mapping
from concurrent.futures import Executor
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from housecon import output, reads
from housecon.api.outputs import REPORT, RUN_RECORD, staged
from housecon.api.result import Result, note_inputs
from housecon.errors import InputError
from housecon.parallel import start
from housecon.progress import step
from housecon.report.briefing import html, regions, terminal
from housecon.report.briefing.contents import Briefing
from housecon.report.briefing.folder import RunFolder
from housecon.report.front import Outcome, RunRecord
from housecon.report.page import Page
from housecon.workflow.ledger import PieceCache, kept_changes

if TYPE_CHECKING:
    from housecon.api.data import Data


class Run(Result):
    """The outcome of `run`. Its files are already in the folder that it was given.

    Examples
    --------
    >>> import housecon
    >>> result = housecon.run("demo/data", out="reports/run")  # doctest: +SKIP
    >>> result.outcomes.query("status == 'failed'")  # doctest: +SKIP
    """

    _command = "run"

    def __init__(self, briefing: Briefing, seconds: Mapping[str, float]) -> None:
        self._briefing, self._record, self._seconds = briefing, briefing.record, seconds
        self._outcomes = [*briefing.record.outcomes, *filter(None, [briefing.changes])]

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each piece of work: kind, name, status (done, failed or skipped) and detail."""
        rows = [(outcome.kind, outcome.name, outcome.status, outcome.detail) for outcome in self._outcomes]
        return pd.DataFrame(rows, columns=["kind", "name", "status", "detail"])

    @property
    def reused(self) -> list[str]:
        """The folders of the pieces that were kept from the earlier run, as nothing behind them had changed.

        Examples
        --------
        >>> import housecon
        >>> housecon.run("demo/data", out="reports/run").reused  # doctest: +SKIP
        """
        return [o.folder for o in self._record.outcomes if o.status == "done" and o.folder not in self._seconds]

    @property
    def exit_status(self) -> int:
        """0 if nothing failed; 1 if any numerical work did; otherwise 2, for bad input."""
        return min((outcome.exit_status for outcome in self._outcomes if outcome.exit_status), default=0)

    def save(self, out: str | Path) -> Path:
        raise InputError("a run is saved as it is made.", "Copy its folder, or give `out` to run().")

    def _make_page(self) -> Page:
        return self._briefing.page()

    def _files(self) -> Mapping[str, bytes]:
        return {RUN_RECORD: self._record.to_bytes()}

    def __repr__(self) -> str:
        return terminal.to_text(self._briefing)


def finish(
    root: Path,
    record: RunRecord,
    changes: Outcome | None,
    seconds: Mapping[str, float],
    today: date | None = None,
    pages: Mapping[str, bytes] | None = None,
    executor: Executor | None = None,
) -> Run:
    """Write the record, the front page and the regions' pages. ``pages`` holds those pages if they can be reused."""
    with step("Writing the front page"):
        with reads.unwatched():
            briefing = Briefing(RunFolder(root, record, today or date.today()), changes)
        result = Run(briefing, seconds)
        output.write_files(root, {**result._files(), **(pages or html.pages(briefing, REPORT, executor))})
    return result


def _repeated(stage: output.Stage, cache: PieceCache, out: Path) -> Run | None:
    """Restore the whole run in ``out``, parsing no data and building no model. None if any input has changed."""
    if RUN_RECORD not in stage.intact or not cache.restore_all():
        return None
    names = [name for name in stage.earlier if name == REPORT or name.startswith(f"{regions.FOLDER}/")]
    pages = {name: content for name in names if (content := stage.earlier_bytes(name)) is not None}
    # What the pages say of the data's age depends on the day.
    current = cache.is_of_today and len(pages) == len(names) and set(stage.earlier) <= stage.intact
    with reads.unwatched():
        record, changes = RunRecord.read(out / RUN_RECORD), kept_changes(out, stage.folder)
        return finish(stage.folder, record, changes, {}, cache.today, pages if current else None)


def run(
    data: "Data",
    *,
    files: str | Path | None = None,
    out: str | Path = "reports/run",
    previous: str | Path | None = None,
    executor: Executor | None = None,
    force: bool = False,
) -> Run:
    """Estimate every model that the data can feed, test for exuberance, forecast, simulate, and write a front page.

    What changed is measured against the run in ``previous``, or else the one that this replaces in ``out``. A failure
    stops nothing else: see `Run.outcomes`. ``executor`` must be a pool of processes that share this file system.
    A piece of the run in ``out`` is kept if its data, its files and the program are all as they were.

    Parameters
    ----------
    data : DataFrame, path or LoadedData
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.
    out : str or Path, optional
        The folder to write.
    previous : str or Path, optional
        An earlier run's folder, to compare with.
    executor : concurrent.futures.Executor, optional
        Where parallel work is sent.
    force : bool, optional
        Redo every piece, even those that have not changed.

    Returns
    -------
    Run

    Examples
    --------
    >>> import housecon
    >>> housecon.run("demo/data", out="reports/run").outcomes  # doctest: +SKIP
    """
    if previous and not (Path(previous) / RUN_RECORD).is_file():
        raise InputError("this is not a folder written by `housecon run`.", "Check --previous.", str(previous))
    if (record := Path(previous or out) / RUN_RECORD).is_file():
        RunRecord.read(record)  # a newer release's run is refused before it is misread or replaced
    with staged(out, "run") as stage:
        note_inputs(data)
        cache = PieceCache(stage, date.today(), reuse=not force)
        request = [os.fspath(data), os.fspath(files or "")] if isinstance(data, str | Path) else []
        same_data = cache.has_data(request)
        if same_data and not previous and (again := _repeated(stage, cache, Path(out))):
            return again
        busy = executor if cache.is_empty or (request and not same_data) else None
        start(busy)
        from housecon.api.data import as_vintage
        from housecon.workflow.plan import carry_out

        with reads.traced() as data_log:
            vintage = as_vintage(data, files)
        with reads.traced() as plan_log:
            made = carry_out(stage, vintage, record.parent if record.is_file() else None, executor, cache=cache)
        cache.write(made[0].outcomes, request, data_log, plan_log)
        return finish(stage.folder, *made, cache.today, executor=busy)
