"""The pool of processes behind ``run`` and ``demo``."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module

from housecon.errors import NumericalError
from housecon.parallel import cores

_MOST = 8
"""The default limit on processes. Each holds its own copy of the data, and a run has only a few dozen pieces."""
_NEEDED = ["housecon.workflow.plan", "housecon.api.methods.regression", "housecon.report.figures"]


def collect_rarely() -> None:
    """Collect garbage rarely. By default a tenth of a command's time goes on scanning the libraries' objects."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command itself answers Ctrl-C
    threading.Thread(target=_end_with_parent, daemon=True).start()
    collect_rarely()
    for module in _NEEDED:
        import_module(module)
    gc.freeze()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def workers(jobs: int | None) -> Iterator[Executor | None]:
    """A pool of ``jobs`` processes, by default one a core, or None if that is one. They start only when given work."""
    count, pool = jobs or min(cores(), _MOST), None
    if count > 1:
        with suppress(OSError, NotImplementedError):  # some containers have no semaphores
            pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    if pool is None:
        yield None
        return
    with pool:
        try:
            yield pool
        except BrokenExecutor:
            cause = "a worker process was stopped, perhaps for want of memory. Any earlier output is unchanged."
            raise NumericalError(cause, "Try again with --jobs 1.") from None
