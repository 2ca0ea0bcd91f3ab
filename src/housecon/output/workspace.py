"""Exclusive use of an output folder: a lock on it, and a scratch folder inside it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from housecon.errors import InputError
from housecon.output.exchange import NEW, undo
from housecon.output.files import RECORD, writing_in

_LOCK, _SCRATCH = f"{RECORD}-lock", f"{RECORD}-writing"


@contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """An empty folder in which to prepare what will be moved to ``folder``, where no other command may write meanwhile.

    It lies inside ``folder``, so that a rename is atomic and permissions are inherited as usual. The `tempfile`
    module is not used, because its folders are private, and on Windows so is all that is made in them.
    """
    scratch = folder / _SCRATCH
    with writing_in(folder, folder), _locked(folder):
        _clear(folder, scratch)  # undo whatever a killed command left behind
        try:
            (scratch / NEW).mkdir(parents=True)
            yield scratch / NEW
        finally:
            _clear(folder, scratch)


def _clear(folder: Path, scratch: Path) -> None:
    undo(folder, scratch)
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock ``folder``. The system frees the lock when the process ends, so a file left by a crash blocks nobody."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, blocking=False)
    try:
        lock.acquire()
    except Timeout:
        cause = "another housecon command is writing to this folder."
        raise InputError(cause, "Wait for it to end, or choose another folder.", str(folder)) from None
    try:
        yield
    finally:
        # Removing the file is safe while the lock is held, because filelock rejects a lock on an unlinked file.
        # Windows refuses the removal, and there filelock does it on release.
        with suppress(OSError):
            (folder / _LOCK).unlink()
        lock.release()
