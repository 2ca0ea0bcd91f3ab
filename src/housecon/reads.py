"""What a piece of work has read, so that its output never replaces an input and is never reused when stale."""

import hashlib
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

Watcher = Callable[[str], None]
Query: TypeAlias = tuple[str, str]
"""A question and the path that it is about. The question is `CONTENT`, `KIND`, or a glob pattern for a folder."""
ReadLog: TypeAlias = dict[Query, str]
"""The answer that each query had when it was first made."""

CONTENT, KIND = "content", "kind"
LOADED_AT = time.time()
"""When this process began to import the program. A source file saved since then may not be the code that runs."""

_watchers: ContextVar[tuple[Watcher, ...]] = ContextVar("watchers", default=())
_log: ContextVar[ReadLog | None] = ContextVar("log", default=None)


def note(*paths: str | Path) -> None:
    """Every reader calls this on the files it reads. Links are resolved now, as the working folder may change later."""
    for path in paths:
        _record(CONTENT, path)
    notify_watchers(*paths)


def notify_watchers(*paths: str | Path) -> None:
    """Tell the watchers of files that were read earlier, or elsewhere."""
    for watcher in _watchers.get():
        for path in paths:
            watcher(os.path.realpath(path))


def note_existence(path: Path) -> Path:
    """Log whether the path is a file, a folder or absent, and return it. For code that is about to branch on that."""
    _record(KIND, path)
    return path


def listed(folder: Path, pattern: str) -> list[Path]:
    """The sorted paths under a folder that match a pattern. The listing is logged."""
    _record(pattern, folder)
    return sorted(folder.glob(pattern))


def observe(query: Query) -> str:
    """The query's answer now. Anything that cannot be read twice, such as a pipe, gets a random answer."""
    question, path = query[0], Path(query[1])
    try:
        if question not in (CONTENT, KIND):
            names = sorted(found.relative_to(path).as_posix() for found in path.glob(question) if found.exists())
            return hashlib.sha256(repr(names).encode()).hexdigest()
        if not path.is_file():
            return "folder" if path.is_dir() else uuid.uuid4().hex if path.exists() else "absent"
        if question == KIND:
            return "file"
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except (OSError, ValueError):
        return uuid.uuid4().hex


def _record(question: str, path: str | Path) -> None:
    if (log := _log.get()) is not None and (query := (question, Path(path).as_posix())) not in log:
        log[query] = observe(query)


@contextmanager
def traced() -> Iterator[ReadLog]:
    """Log the queries that this thread makes inside the block. An enclosing log does not receive them."""
    log: ReadLog = {}
    token = _log.set(log)
    try:
        yield log
    finally:
        _log.reset(token)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Tell ``watcher``, as well as any outer one, of each file that this thread reads in the block."""
    with _only((*_watchers.get(), watcher)):
        yield


@contextmanager
def unwatched() -> Iterator[None]:
    """Hide the block's reads from watchers and logs, so that earlier output can be read and then replaced."""
    with _only(()), traced():
        yield


@contextmanager
def _only(watchers: tuple[Watcher, ...]) -> Iterator[None]:
    token = _watchers.set(watchers)
    try:
        yield
    finally:
        _watchers.reset(token)
