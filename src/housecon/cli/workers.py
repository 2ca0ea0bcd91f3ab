"""The pool of processes behind ``run``, ``update``, ``forecast`` and ``demo``."""

import atexit
import gc
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.context import BaseContext
from tempfile import TemporaryDirectory

from housecon.errors import NumericalError
from housecon.parallel import cores

_MOST = 8
"""The default limit on processes. Each holds its own copy of the data, and a run has only a few dozen pieces."""
_PRELOAD = "housecon.workflow.preload"


def collect_rarely() -> None:
    """Collect garbage rarely. By default a tenth of a command's time goes on scanning the libraries' objects."""
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The fork server restores the handler in each copy.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    import_module(_PRELOAD)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _can_listen() -> bool:
    """Whether a fork server could have its socket file. A sandbox may forbid it, or its path may be too long."""
    try:
        with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"{folder}/{'x' * 32}")  # at least as long as the server's
    except OSError:
        return False
    return True


def _context() -> BaseContext:
    """On Linux one server loads the libraries, and each worker is a copy of it. Elsewhere each loads its own."""
    if sys.platform == "linux" and _can_listen():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([_PRELOAD])
        return context
    return multiprocessing.get_context("spawn")


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def workers(jobs: int | None) -> Iterator[Executor | None]:
    """A pool of ``jobs`` processes, by default one a core, or None if that is one. They start only when given work."""
    count, pool = jobs or min(cores(), _MOST), None
    if count > 1:
        with suppress(OSError, NotImplementedError):  # some containers have no semaphores
            pool = ProcessPoolExecutor(count, _context(), _start_worker)
    if pool is None:
        yield None
        return
    # The server must import from where this process does, and not take a user's numbers.py for a library's.
    with _environment({"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join(sys.path)}), pool:
        try:
            yield pool
        except BrokenExecutor:
            cause = "a worker process was stopped, perhaps for want of memory. Any earlier output is unchanged."
            raise NumericalError(cause, "Try again with --jobs 1.") from None
