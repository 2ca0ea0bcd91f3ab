"""``.housecon``: the files that housecon wrote in a folder, each with its command and its SHA-256."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from housecon.errors import InputError, located
from housecon.output import first_release
from housecon.output.files import RECORD, digest, is_inside
from housecon.settings import Settings, Stored, validate

UNSURE = ""
"""Stands for the checksum of a file that release 0.1.0 recorded without one, and that has been saved since."""


class FileEntry(Settings):
    command: str
    sha256: str


class _Record(Stored):
    format: Literal["housecon-output"] = "housecon-output"
    files: dict[str, FileEntry]


def read_record(folder: Path) -> dict[str, FileEntry]:
    """The entries by name. A record that cannot be understood has none, so it gives no right to any file."""
    try:
        content = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    if not isinstance(content, dict):
        return {}
    if "format" not in content:
        return _from_first_release(folder, content)
    try:
        with located(folder / RECORD):
            files = validate(_Record, content).files
    except InputError:
        if isinstance(version := content.get("version"), int) and version > _Record.NEWEST:
            raise
        return {}
    return {name: entry for name, entry in files.items() if is_inside(name) and not name.startswith(RECORD)}


def _from_first_release(folder: Path, content: Mapping[str, object]) -> dict[str, FileEntry]:
    """Convert a record of release 0.1.0. It was written last, so a newer file may hold the user's changes."""
    written = (folder / RECORD).stat().st_mtime + 2  # some file systems round times to two seconds
    return {
        name: FileEntry(command=command, sha256=found if (folder / name).stat().st_mtime <= written else UNSURE)
        for command, listed in content.items()
        for name in first_release.files(folder, command, listed)
        if is_inside(name) and (found := digest(folder, name))
    }


def record_bytes(entries: Mapping[str, FileEntry]) -> bytes:
    return _Record(files=dict(sorted(entries.items()))).to_bytes()


def intact(folder: Path, under: str = "") -> dict[str, str]:
    """The checksums, by name, of the recorded files whose names start with ``under`` and that are as we wrote them."""
    entries = {name: entry.sha256 for name, entry in read_record(folder).items() if name.startswith(under)}
    return {name: sha256 for name, sha256 in entries.items() if digest(folder, name) == sha256}
