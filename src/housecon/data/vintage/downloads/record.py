"""``fetched.csv``: the record of where and when each file of a vintage was got, and what it tells a reader."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import pandas as pd

from housecon import output, reads
from housecon.errors import InputError, listing
from housecon.findings import Finding

RECORD = "fetched.csv"
PLANNED, FETCHED, COPIED, BY_HAND, FAILED = "planned", "fetched", "copied", "by hand", "failed"
UNCHANGED, OLD_COPY = "unchanged", "old copy"
PUBLISHER, PINNED, MIRROR = "publisher", "pinned", "mirror"
SHOWN = ["file", "status", "page", "url", "sha256", "size", "time", "reason"]
"""The columns that every release has written, and that the public results show."""


@dataclass(frozen=True)
class Item:
    """A row of the record. ``time`` is when the bytes were first downloaded, and is kept when the file is copied."""

    file: str
    status: str = BY_HAND
    page: str = ""
    url: str = ""
    sha256: str = ""
    size: int = 0
    time: str = ""
    reason: str = ""
    origin: str = PUBLISHER
    etag: str = ""
    last_modified: str = ""


def table(items: Sequence[Item]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, items), columns=[column.name for column in fields(Item)])


def read_record(folder: Path) -> dict[str, Item]:
    """The rows by file, without their sizes. A column that an earlier release did not write takes its default."""
    frame = output.read_own_csv(folder / RECORD, ("file", "status", "sha256", "time"))
    text = tuple(column.name for column in fields(Item) if column.name in frame and column.name != "size")
    rows = output.read_own_csv(folder / RECORD, text)[list(text)].to_dict("records")
    return {row["file"]: Item(**row) for row in rows}


def old_copies(items: Sequence[Item]) -> list[Finding]:
    """A warning for each date from which a copy stands in for a download that failed."""
    old = [item for item in items if item.status == OLD_COPY]
    return [
        Finding(
            f"OLD COPY: the download failed, so the last good copy, of {day}, stands in for"
            f" {listing((item.file for item in old if item.time[:10] == day), 6)}. There may be a newer edition."
        )
        for day in sorted({item.time[:10] for item in old})
    ]


def provenance(folder: Path, digests: Mapping[str, str]) -> tuple[Finding, ...]:
    """What the record in ``folder``, if it has one, says of the files that were read there."""
    if not reads.note_existence(folder / RECORD).is_file() or RECORD in digests:
        return ()
    try:
        kept = [item for item in read_record(folder).values() if item.file in digests and item.sha256]
    except InputError:
        return (Finding(f"{RECORD} has been altered, so the files could not be checked against their checksums."),)
    same = [item for item in kept if item.sha256 == digests[item.file]]
    findings = old_copies(same)
    if changed := [item.file for item in kept if item not in same]:
        findings.append(
            Finding(f"Changed since the vintage was made, by the checksums in {RECORD}: {listing(changed)}.")
        )
    meanings = {
        PUBLISHER: "Downloaded on {}, and so that day's edition whatever a name may say",
        MIRROR: "Downloaded on {} from a mirror, and so the edition that it held",
    }
    for origin, meaning in meanings.items():
        new = [item for item in same if item.status in (FETCHED, UNCHANGED) and item.origin == origin]
        for day in sorted({item.time[:10] for item in new}):
            names = listing((item.file for item in new if item.time[:10] == day), 3)
            findings.append(Finding(f"{meaning.format(day)}: {names}.", "note"))
    return tuple(findings)
