"""``housecon data fetch``."""

from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from math import inf
from pathlib import Path

import pandas as pd

from housecon.data.vintage.downloads import record
from housecon.data.vintage.downloads.addresses import plan
from housecon.data.vintage.downloads.client import Client
from housecon.data.vintage.downloads.gathering import gather, planned
from housecon.data.vintage.manifest import read_manifests
from housecon.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Fetched:
    """The outcome of `fetch_data`.

    Examples
    --------
    >>> import housecon
    >>> "url" in housecon.fetch_data(housecon.init("project") / "data_raw", dry_run=True).files
    True
    """

    folder: Path | None
    """The new vintage, or None after a dry run."""
    files: pd.DataFrame
    """A row for each file: file, status, page, url, sha256, size, time and reason."""

    def __repr__(self) -> str:
        groups = defaultdict(list)
        for row in self.files.itertuples():
            by_hand = row.page or "(the manifest names no page)"
            detail = {record.BY_HAND: by_hand, record.FAILED: f"{row.url}\n      {row.reason}", record.PLANNED: row.url}
            groups[row.status].append(
                f"  {row.file}" + (f"\n      {detail[row.status]}" if row.status in detail else "")
            )
        headings = {
            record.PLANNED: "Would download",
            record.FETCHED: "Downloaded",
            record.COPIED: "Copied from the earlier files",
            record.FAILED: "Failed, so to be fetched by hand",
            record.BY_HAND: "To be fetched by hand, and saved in the vintage under these names",
        }
        blocks = [
            "\n".join([f"{text} ({len(groups[key])}):", *groups[key]]) for key, text in headings.items() if groups[key]
        ]
        return "\n\n".join([*blocks, f"Vintage: {self.folder}" if self.folder else "Nothing was requested or written."])


def open_client(timeout: float, retries: int, contact: str, mirror: str | None = None) -> closing[Client]:
    if not (0 < timeout < inf and retries >= 0):
        raise InputError("the time-out must be above 0, and the retries 0 or more.", "Correct them.")
    if not (contact.isascii() and contact.isprintable()):
        raise InputError(f"the contact {contact!r} cannot be sent in a request.", "Use plain letters, on one line.")
    agent = f"housecon/{version('housecon')}" + f" (+{contact})" * bool(contact)
    return closing(Client(agent, timeout, retries, mirror))


def fetch_data(
    manifest: str | Path = "data_raw",
    *,
    out: str | Path | None = None,
    files: str | Path | None = None,
    timeout: float = 30,
    retries: int = 3,
    contact: str = "",
    dry_run: bool = False,
) -> Fetched:
    """Download a manifest's files into a new folder that is named for today.

    Unlike `update`, this requests every file afresh, uses no old copy when a download fails, and runs no models.

    Parameters
    ----------
    manifest : str or Path
        A manifest or its folder. Addresses are its ``url`` keys, and the entries of ``downloads.toml`` beside it.
    out : str or Path, optional
        Where the new folder goes. By default, beside the manifest.
    files : str or Path, optional
        A folder from which files with no address are copied. Otherwise they are listed, to be fetched by hand.
    timeout : float
        Seconds to wait for a silent server.
    retries : int
        How many times to retry after a temporary failure.
    contact : str
        An address of your organisation, which is sent with each request, as ONS asks.
    dry_run : bool
        Only list the files and their addresses.

    Returns
    -------
    Fetched
        ``folder`` is the new vintage, and ``files`` has a row for each file.

    Examples
    --------
    >>> import housecon
    >>> housecon.fetch_data("data_raw", dry_run=True).files[["file", "url"]]  # doctest: +SKIP
    """
    with open_client(timeout, retries, contact) as client:
        if not Path(manifest).exists():
            remedy = "Name a manifest, or start a project with `housecon init DIR` and work in that folder."
            raise InputError("there is no such manifest or folder.", remedy, str(manifest))
        if files and not Path(files).is_dir():
            raise InputError("there is no such folder.", "Name an earlier vintage with --files.", str(files))
        manifests = read_manifests(Path(manifest))
        wanted = plan(manifests)
        if dry_run:
            return Fetched(None, record.table([planned(item) for item in wanted])[record.SHOWN])
        parent = Path(out) if out else manifests[0].path.parent
        folder, done = gather(manifests, wanted, parent, client, by_hand=[Path(files)] if files else [])
    return Fetched(folder, record.table(done)[record.SHOWN])
