"""Moving files into place so that the move can be undone, even after the process was killed.

A scratch folder holds the incoming files in ``new`` and the outgoing ones in ``old``. Its journal lists the incoming
files with their checksums, and exists from before the first move until after the last.
"""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from housecon.output.files import digest, is_inside, names_in, obstruction, remove_if_empty

NEW, _OLD, _JOURNAL = "new", "old", "journal.json"


def exchange(folder: Path, new: Path, outgoing: Iterable[str] = ()) -> None:
    """Take ``outgoing`` from ``folder``, then move in all of ``new``, so that old and new are never there together."""
    scratch, incoming, outgoing = new.parent, names_in(new), sorted(outgoing)
    (scratch / _JOURNAL).write_text(json.dumps({name: digest(new, name) for name in incoming}), encoding="utf-8")
    for name in outgoing:
        _move(name, folder, scratch / _OLD)
    for name in incoming:
        _move(name, new, folder)
    (scratch / _JOURNAL).unlink()
    _prune(folder, outgoing)


def undo(folder: Path, scratch: Path) -> None:
    """Reverse an exchange that did not end. A file that has been changed since is left where it is."""
    try:
        incoming = dict(json.loads((scratch / _JOURNAL).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return  # the exchange had finished, or had not yet moved a file
    moved = [name for name in incoming if is_inside(name) and not (scratch / NEW / name).exists()]
    for name in moved:
        if (found := digest(folder, name)) and found == incoming[name]:
            _move(name, folder, scratch / NEW)
    for name in names_in(scratch / _OLD):
        if not (os.path.lexists(folder / name) or obstruction(folder, name)):
            _move(name, scratch / _OLD, folder)
    (scratch / _JOURNAL).unlink()
    _prune(folder, moved)


def _move(name: str, source: Path, target: Path) -> None:
    if os.path.lexists(target / name):
        raise FileExistsError(f"another program has just made {target / name}")
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).replace(target / name)


def _prune(folder: Path, names: Iterable[str]) -> None:
    reached = (name for name in names if not obstruction(folder, name))
    remove_if_empty(folder / parent for name in reached for parent in Path(name).parents[:-1])
