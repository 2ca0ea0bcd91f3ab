"""The pool of processes."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, sys
sys.path.remove("")  # The installed command does not have the working folder on its path.
from housecon.cli.workers import workers
with workers(2) as pool:
    print(pool.submit(os.getpid).result() != os.getpid(), "PYTHONSAFEPATH" in os.environ)
print("PYTHONSAFEPATH" in os.environ)
"""


@pytest.mark.parametrize("temporary", [None, "long" * 30])
def test_a_script_in_the_project_is_not_taken_for_a_library(tmp_path, monkeypatch, temporary):
    """A long temporary path leaves no room for a fork server's socket, so the workers start in the other way."""
    if temporary:
        (tmp_path / temporary).mkdir()
        monkeypatch.setenv("TMPDIR", str(tmp_path / temporary))
    (tmp_path / "pandas.py").write_text("raise SystemExit('the user\\'s own script was run')")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert (done.stdout.split(), done.stderr) == (["True", "True", "False"], "")
