"""``housecon compare``."""

from collections.abc import Mapping
from concurrent.futures import Executor
from functools import cache
from pathlib import Path

import pandas as pd

from housecon import output
from housecon.api.data import Data, as_vintage
from housecon.api.outputs import RUN_RECORD
from housecon.api.result import Result, remembers_inputs
from housecon.coefficients.file import FILE_NAME, CoefficientFile, read_coefficients
from housecon.data.dataset import Vintage
from housecon.errors import InputError
from housecon.parallel import map_pieces
from housecon.report import changes as report
from housecon.report.front import RunRecord
from housecon.report.page import Page
from housecon.workflow.attribution import Attribution, attribute
from housecon.workflow.episode_changes import EPISODES, compare_tests

_COLUMNS = ["name", "old", "new", *report.PARTS, "std_error", "change_in_std_errors"]


class Comparison(Result):
    """What changed between two runs, and why.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> for name, last in {"old": "2015Q4", "new": "2019Q4"}.items():
    ...     _ = housecon.estimate("price ~ income", frame.loc[:last]).save(name)
    >>> result = housecon.compare("old", "new")
    >>> result.changes["from_revisions"].round(8).abs().tolist()
    [0.0, 0.0]
    """

    _command = "compare"

    def __init__(self, account: report.RunChanges) -> None:
        self._account = account

    @property
    def changes(self) -> pd.DataFrame:
        """Each coefficient's old and new value, and the parts of the move, which add up to the whole."""
        return self._account.tables["changes"].copy()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Whichever of the tables ``series``, ``revisions``, ``prediction`` and ``episode_changes`` apply."""
        return {name: table.copy() for name, table in self._account.tables.items() if name != "changes"}

    def _make_page(self) -> Page:
        return report.changes_page(self._account)

    def _files(self) -> Mapping[str, pd.DataFrame]:
        return {f"{name}.csv": table for name, table in self._account.tables.items()}


def _parts(run: Path, marker: str, folder: str) -> dict[str, Path]:
    """The results of one kind, by name: ``run`` itself, named "", or those inside the output of ``housecon run``."""
    if (run / marker).is_file() or (marker == FILE_NAME and run.is_file()):
        return {"": run}
    return {path.parent.relative_to(run / folder).as_posix(): path.parent for path in results_in(run, marker, folder)}


def results_in(run: Path, marker: str, folder: str) -> list[Path]:
    """The files called ``marker`` under a run's ``folder``, leaving out any that the run itself did not write."""
    paths = sorted((run / folder).rglob(marker))
    if not (run / RUN_RECORD).is_file():
        return paths
    own = {run / outcome.folder for outcome in RunRecord.read(run / RUN_RECORD).outcomes if outcome.status == "done"}
    return [path for path in paths if path.parent in own]


@remembers_inputs
def compare(
    old: str | Path, new: str | Path, *, data: "Data | None" = None, files: str | Path | None = None
) -> Comparison:
    """Compare two output folders of ``estimate``, ``exuberance`` or ``run``.

    ``data`` is the new run's vintage. It is needed only for survey models, whose runs keep no rows.

    Parameters
    ----------
    old : str or Path
        The earlier run's folder.
    new : str or Path
        The later run's folder.
    data : DataFrame, path or LoadedData, optional
        A path is a vintage manifest or its folder, a publisher's file or a plain table.
    files : str or Path, optional
        Where a manifest's files are, if not beside it.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> for name, last in {"old": "2015Q4", "new": "2019Q4"}.items():
    ...     _ = housecon.estimate("price ~ income", frame.loc[:last]).save(name)
    >>> result = housecon.compare("old", "new")
    >>> result.changes["name"].tolist()
    ['Intercept', 'income']
    """
    return comparison((Path(old), Path(new)), data, files, None)


def _attribute(task: tuple[CoefficientFile, CoefficientFile, tuple[Path, Path], Vintage | None]) -> Attribution:
    return attribute(*task)


def comparison(
    runs: tuple[Path, Path], data: "Data | None", files: str | Path | None, executor: Executor | None
) -> Comparison:
    models, tests = ([_parts(run, *kind) for run in runs] for kind in ((FILE_NAME, "models"), (EPISODES, "exuberance")))
    for run, fitted, tested in zip(runs, models, tests, strict=True):
        if not fitted and not tested:
            raise InputError("this is not a run.", "Name a folder written by estimate, exuberance or run.", str(run))
    if not (models[0].keys() & models[1].keys() or tests[0].keys() & tests[1].keys()):
        raise InputError(f"{runs[0]} and {runs[1]} have nothing in common.", "Compare two runs of the same command.")
    account = report.RunChanges()
    load = cache(lambda rows: None if data is None else as_vintage(data, files, rows=rows))
    pieces: dict[str, list[pd.DataFrame]] = {"changes": []}
    tasks = {}
    for name in (name for name in models[1] if name in models[0]):
        before, after = (read_coefficients(side[name]) for side in models)
        tasks[name] = before, after, (models[0][name], models[1][name]), load(after.frequency == "rows")
    for name, result in zip(tasks, map_pieces(_attribute, list(tasks.values()), executor, "Comparing"), strict=True):
        account.add_model(name, result.old, result.new, result.findings)
        for title, table in result.tables.items():
            pieces.setdefault(title, []).append(table.assign(model=name) if name else table)
    for name in (name for name in tests[1] if name in tests[0]):
        table, findings = compare_tests(tests[0][name], tests[1][name])
        account.add_findings(name, findings)
        pieces.setdefault("episode_changes", []).append(table.assign(test=name) if name else table)
        account.synthetic |= any(output.is_synthetic(side[name] / "statistics.csv") for side in tests)
    for side, other, word in ((0, 1, "old"), (1, 0, "new")):
        account.alone[word] = [name for kind in (models, tests) for name in kind[side] if name not in kind[other]]
    for title, tables in pieces.items():
        filled = [table for table in tables if len(table)] or tables[:1] or [pd.DataFrame(columns=_COLUMNS)]
        account.tables[title] = pd.concat(filled, ignore_index=True)
    return Comparison(account)
