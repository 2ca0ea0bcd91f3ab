"""Progress on standard error: a line that moves on a terminal, or a line every few seconds in a log.

A loop is counted wherever it runs. The steps between loops are shown only by the command line, inside `shown`.
"""

import threading
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")
_QUIET_SECONDS = 2
"""Nothing is shown until work has lasted this long. In a log it is also the least time between lines."""
_LOG_SECONDS = 10
"""The seconds between lines in a log while a step's label and count do not change."""


@dataclass(eq=False)
class _Step:
    label: str
    count: str = ""
    began: float = field(default_factory=time.monotonic)

    def __str__(self) -> str:
        return f"{self.label}: {self.count or f'{time.monotonic() - self.began:.0f} s'}"


class _Display:
    """Shows the innermost open step. It has its own thread, since a step may be one long call."""

    def __init__(self) -> None:
        self.steps: list[_Step] = []
        self._ended, self._last_time, self._last_status = threading.Event(), time.monotonic(), ""
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._thread.start()

    def end(self) -> None:
        self._ended.set()
        self._thread.join()

    def _show(self) -> None:
        if self._ended.wait(1):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console, spinner = Console(stderr=True), Spinner("line")
        animated = console.is_terminal or console.is_jupyter
        with ExitStack() as stack:
            live = Live(spinner, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
            if animated:
                stack.enter_context(live)
            while not self._ended.wait(0.2):
                for current in self.steps[-1:]:
                    if animated:
                        spinner.update(text=Text(str(current)))
                        live.refresh()
                    elif self._is_due(current):
                        console.out(str(current), highlight=False)

    def _is_due(self, current: _Step) -> bool:
        now, status = time.monotonic(), f"{current.label} {current.count}"
        wait = _LOG_SECONDS if status == self._last_status else _QUIET_SECONDS
        if due := now - self._last_time > wait:
            self._last_time, self._last_status = now, status
        return due


_displays: list[_Display] = []
"""Holds this process's display while one is open, and is otherwise empty."""


@contextmanager
def shown(label: str) -> Iterator[_Step]:
    """Open a step, and start a display if there is none. Print nothing to standard output inside the block."""
    with ExitStack() as stack:
        if not _displays:
            _displays.append(display := _Display())
            stack.callback(display.end)
            stack.callback(_displays.remove, display)
        yield stack.enter_context(step(label))


@contextmanager
def step(label: str) -> Iterator[_Step]:
    """Name the work in the block, for any display that is open."""
    current, steps = _Step(label), _displays[0].steps if _displays else []
    steps.append(current)
    try:
        yield current
    finally:
        steps.remove(current)


def with_progress(steps: Sequence[T], label: str) -> Generator[T, None, None]:
    """The steps in turn, with a count of those that are done."""
    with shown(label) as current:
        for done, each in enumerate(steps):
            current.count = f"{done:,} of {len(steps):,}"
            yield each
