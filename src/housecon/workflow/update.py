"""``housecon update``: a new vintage, and the whole job on it."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from housecon.api.data import as_vintage
from housecon.api.fetch import open_client
from housecon.api.outputs import REPORT
from housecon.data.vintage.downloads import record
from housecon.data.vintage.downloads.addresses import plan
from housecon.data.vintage.downloads.earlier import vintages
from housecon.data.vintage.downloads.gathering import gather
from housecon.data.vintage.downloads.record import Item
from housecon.data.vintage.manifest import read_manifests
from housecon.errors import InputError, listing
from housecon.findings import Finding
from housecon.workflow.run import Run, run

_DATA, _OUT = Path("data_raw"), Path("reports/latest")
R = TypeVar("R")


@dataclass(frozen=True, eq=False, repr=False)
class Update:
    """The outcome of `update`.

    Attributes
    ----------
    folder : Path
        The new vintage.
    files : DataFrame
        A row for each file: file, status, page, url, sha256, size, time and reason.
    run : Run
        What `run` returned.
    report : Path
        The front page.

    Examples
    --------
    >>> housecon.update("uk").files.query("status == 'old copy'")  # doctest: +SKIP
    """

    folder: Path
    files: pd.DataFrame
    run: Run
    report: Path

    @property
    def exit_status(self) -> int:
        """The run's status if any piece failed; else 2 if a download failed with no earlier copy to use; else 0."""
        return self.run.exit_status or (InputError.exit_status if record.FAILED in set(self.files["status"]) else 0)

    def __repr__(self) -> str:
        return f"{self.run}\n\nVintage: {self.folder}\nReport: {self.report}"

    def _repr_html_(self) -> str:
        return self.run._repr_html_()


@dataclass(frozen=True)
class _InProject(Executor):
    """Runs each call in the project's folder, where its models are. The pool's processes may have started elsewhere."""

    pool: Executor
    project: Path

    def submit(self, fn: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        return self.pool.submit(_call_in, self.project, fn, *args, **kwargs)


def _call_in(project: Path, work: Callable[..., R], /, *args: Any, **kwargs: Any) -> R:
    with chdir(project):
        return work(*args, **kwargs)


def _failures(items: Sequence[Item]) -> list[Finding]:
    """A warning for each reason, since a server that is down fails all its files alike."""
    return [
        Finding(f"Could not download {listing((item.file for item in items if item.reason == reason), 4)}: {reason}.")
        for reason in dict.fromkeys(item.reason for item in items if item.reason)
    ]


def _download_findings(items: Sequence[Item], folder: Path) -> list[Finding]:
    """What the front page says of the downloads."""
    words = {
        record.FETCHED: "new",
        record.UNCHANGED: "unchanged",
        record.OLD_COPY: "taken from an old copy",
        record.COPIED: "carried over",
        record.FAILED: "failed",
        record.BY_HAND: "still to be fetched by hand",
    }
    counts = Counter(item.status for item in items)
    tally = listing(f"{counts[status]} {word}" for status, word in words.items() if counts[status])
    found = [Finding(f"Files in the vintage {folder.name}: {tally}.", "answer")]
    found += [*record.old_copies(items), *_failures(items)]
    if carried := [f"{item.file} (of {item.time[:10]})" for item in items if item.status == record.COPIED]:
        found.append(Finding(f"No newer edition was looked for, for want of an address: {listing(carried, 4)}."))
    if lacking := [item.file for item in items if item.status == record.BY_HAND]:
        remedy = f"Give each one in {_DATA.name}/downloads.toml, or save the file under {_DATA.name}"
        found.append(Finding(f"There is no address for {listing(lacking, 4)}. {remedy}."))
    return found


def update(
    project: str | Path = ".",
    mirror: str | None = None,
    *,
    timeout: float = 30,
    retries: int = 3,
    contact: str = "",
    executor: Executor | None = None,
    force: bool = False,
) -> Update:
    """Download a new, dated vintage under ``data_raw``, do `run` into ``reports/latest``, and compare with the last.

    Files that have not changed are copied from earlier vintages. Where a download fails, the last good copy stands in,
    and every result that uses it says so, with its date. The publishers' live sites have not been tried.

    Parameters
    ----------
    project : str or Path
        A folder made by `init`. It is the process's working folder until the call returns.
    mirror : str, optional
        A web address. Each file is taken from ``mirror``/its path in the manifest, and no other server is asked.
    timeout : float
        Seconds to wait for a silent server.
    retries : int
        How often to ask again after a passing fault.
    contact : str
        An address of your organisation, which is sent with each request, as ONS asks.
    executor : Executor, optional
        A pool of processes that share this file system, as for `run`.
    force : bool, optional
        Redo every piece of the run, even those whose data and model have not changed.

    Returns
    -------
    Update
        The vintage's ``folder``, its ``files``, the ``run`` and the path of the ``report``.

    Examples
    --------
    >>> housecon.init("uk")  # doctest: +SKIP
    >>> housecon.update("uk", mirror="https://data.example.org/housing").run.outcomes  # doctest: +SKIP
    """
    project = Path(project)
    if not (project / _DATA).is_dir():
        remedy = "Name a project's folder, or start one with `housecon init DIR`."
        raise InputError(f"this is not a project: it has no folder {_DATA}.", remedy, str(project.absolute()))
    pool = _InProject(executor, project.absolute()) if executor else None
    with chdir(project):
        manifests, earlier = read_manifests(_DATA), vintages(_DATA)
        wanted = plan(manifests, mirror)
        with open_client(timeout, retries, contact, mirror) as client:
            folder, items = gather(manifests, wanted, _DATA, client, by_hand=[_DATA, *earlier], earlier=earlier)
        try:
            vintage = as_vintage(folder)
        except InputError as error:
            failures = (finding.text for finding in _failures(items))
            error.remedy = " ".join([*failures, error.remedy, f"{_OUT.as_posix()} is as it was."])
            raise
        vintage = replace(vintage, findings=(*_download_findings(items, folder), *vintage.findings))
        done = run(vintage, out=_OUT, executor=pool, force=force)
    return Update(project / folder, record.table(items)[record.SHOWN], done, project / _OUT / REPORT)
