"""Progress is shown on standard error once work has lasted, and never outlives the work."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from housecon import progress
from housecon.parallel import map_batches


def wait_for(words, capsys):
    said, deadline = "", time.monotonic() + 60
    while words not in said and time.monotonic() < deadline:
        time.sleep(0.05)
        printed = capsys.readouterr()
        assert not printed.out
        said += printed.err
    return said


@pytest.mark.parametrize("terminal", [False, True])
def test_a_long_step_and_a_count_reach_a_log_or_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    monkeypatch.setenv("TERM", "xterm")
    with progress.shown("Working"):
        with progress.step("Reading [b]"):
            assert "Reading [b]: " in wait_for("Reading [b]: ", capsys)
        for number in progress.with_progress(range(3), "Fitting"):
            if number == 2:
                assert "Fitting: 2 of 3" in wait_for("Fitting: 2 of 3", capsys)


def test_a_long_first_batch_does_not_hold_back_the_count(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    with ThreadPoolExecutor(2) as pool:
        work = [lambda: wait_for("2 of 3", capsys), str, str]
        assert "Solving: 2 of 3" in map_batches(lambda batch: batch(), work, executor=pool, progress="Solving")[0]


def test_short_work_is_silent_and_a_failure_ends_the_display(capsys):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError) as kept:
        map_batches(lambda n: 1 / n, [1, 0, 2], progress="Dividing")
    assert kept.traceback and set(threading.enumerate()) <= before
    assert capsys.readouterr().err == ""
