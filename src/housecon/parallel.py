"""Runs long, divisible work in batches on an executor, and shows its progress."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed, wait
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from functools import lru_cache, partial
from typing import TypeVar, cast

from threadpoolctl import ThreadpoolController

from housecon.progress import with_progress

T = TypeVar("T")
R = TypeVar("R")
_sequential = threading.local()
"""Marks the thread that runs pieces one by one. Progress is shown for the pieces, and not for batches inside them."""


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start(executor: Executor | None) -> None:
    """Have a pool start its processes now, so that they load their libraries while the caller prepares their work."""

    def submit(pool: Executor) -> None:
        # A pool that is broken or closed says so again when it is given real work.
        with suppress(RuntimeError, OSError, EOFError):
            for _ in range(cores()):
                pool.submit(os.getpid)

    if executor:  # It takes a thread, because a fork server accepts no work until it has loaded them.
        threading.Thread(target=submit, args=(executor,), daemon=True).start()


def map_batches(
    work: Callable[[T], R], batches: Sequence[T], *, executor: Executor | None = None, progress: str | None = None
) -> list[R]:
    """Apply ``work`` to each batch and return the results in order. Without an executor, local threads are used.

    Random work must take its seed from the batch, and the batches must not depend on the number of workers:
    then one seed gives the same numbers anywhere. For processes or Dask, ``work`` must be picklable.
    ``progress`` labels the count of batches that are done.
    """
    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(cores()))
        futures = [pool.submit(work, batch) for batch in batches]
        try:
            nested = multiprocessing.parent_process() or getattr(_sequential, "busy", False)
            if progress and not nested:
                counted = stack.enter_context(closing(with_progress(futures, progress)))
                for _, finished in zip(counted, as_completed(futures), strict=True):
                    if finished.exception():
                        break
            return [future.result() for future in futures]
        finally:
            # Work that has begun must end before the caller clears away what it writes to.
            wait([future for future in futures if not future.done() and not future.cancel()])


def map_pieces(work: Callable[[T], R], pieces: Sequence[T], executor: Executor | None, progress: str) -> list[R]:
    """`map_batches` for work that reads models or draws, of which a process can do only one piece at a time.

    Without a pool of processes the pieces are done in turn. Each has one BLAS thread, because the order of a sum,
    and so its last digit, depends on their number.
    """
    with ThreadPoolExecutor(1, initializer=partial(setattr, _sequential, "busy", True)) as sequential:
        return map_batches(partial(_on_one_thread, work), pieces, executor=executor or sequential, progress=progress)


def _on_one_thread(work: Callable[[T], R], piece: T) -> R:
    with one_blas_thread():
        return work(piece)


def one_blas_thread() -> AbstractContextManager[object]:
    """Limit linear algebra to one thread. On small matrices more only wait for each other."""
    return cast(AbstractContextManager[object], _thread_pools(len(sys.modules)).limit(limits=1))


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The libraries that have threads. The search is slow, so it is repeated only when more ``modules`` are loaded."""
    return ThreadpoolController()
