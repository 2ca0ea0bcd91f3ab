"""Plain operations on files. A name is a path relative to a folder, with forward slashes."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from housecon.errors import InputError

RECORD = ".housecon"
"""The name of the file that records a folder's output. The lock's and scratch folder's names start with it."""


def names_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def is_inside(name: str) -> bool:
    """Whether ``name`` is in its plain form and leads to somewhere below its folder."""
    path = Path(name)
    return bool(path.parts) and path.as_posix() == name and not (path.anchor or ".." in path.parts or "\0" in name)


def obstruction(folder: Path, name: str) -> str | None:
    """The link or file that stands where one of the folders above ``name`` should be, if any does."""
    for parent in reversed(Path(name).parents[:-1]):
        if (folder / parent).is_symlink() or (folder / parent).is_file():
            return parent.as_posix()
    return None


def digest(folder: Path, name: str) -> str | None:
    """The SHA-256 of an ordinary file. None for anything else, and for whatever is reached through a link."""
    path = folder / name
    if obstruction(folder, name) or path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def identity(path: str | Path) -> tuple[int, int] | None:
    """A file's device and inode, which are the same under all its paths and links. None if there is no such file."""
    try:
        found = Path(path).stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino


def same_file(one: str | Path, other: str | Path) -> bool:
    return (found := identity(one)) is not None and found == identity(other)


def remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(set(folders), reverse=True):  # so that each comes before its parent
        with suppress(OSError):
            folder.rmdir()


@contextmanager
def writing_in(folder: Path, place: Path) -> Iterator[None]:
    """Make ``folder``, and remove it again if it stays empty. An OSError becomes an `InputError` at ``place``."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        if file := next((path for path in (folder, *folder.parents) if path.is_file()), None):
            raise InputError(f"{file} is a file, where a folder is needed.", "Choose another place.", str(place))
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"the output cannot be written ({error.strerror or error}). Any earlier output is unchanged.",
            "Free some space, close any program that has the files open, or choose another place.",
            str(place),
        ) from None
    finally:
        remove_if_empty(made)


def write_file(path: Path, content: bytes, inputs: Iterable[str] = ()) -> None:
    """Write the one file that the user has named, whole or not at all, unless it is among ``inputs``."""
    if any(same_file(path, source) for source in inputs):
        raise InputError("this file is an input, and would be lost.", "Name another file to write.", str(path))
    draft = path.with_name(f"{RECORD}-{uuid.uuid4().hex}")
    with writing_in(path.parent, path):
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write into a scratch folder. Nothing here protects what is already there."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
