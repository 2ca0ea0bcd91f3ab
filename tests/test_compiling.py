"""Cached machine code is used again while its sources stand, and never after one of them has changed."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import housecon
from housecon import compiling

SOURCES = {
    "__init__.py": "",
    "constants.py": "SCALE = 2.0\n",
    "unrelated.py": "SCALE = 2.0\n",
    "parts/__init__.py": "",
    "parts/factor.py": "from ..constants import SCALE\nFACTOR = 10 * SCALE\n",
    "kernel.py": (
        "from housecon.compiling import compiled\nfrom toy_kernels.parts import factor\n"
        "@compiled\ndef scaled(x):\n    return factor.FACTOR * x\n"
    ),
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A package whose kernel takes a constant from two imports away."""
    for name, text in SOURCES.items():
        (file := tmp_path / "toy_kernels" / name).parent.mkdir(exist_ok=True)
        file.write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    return tmp_path / "toy_kernels"


def answer_and_cache_hits():
    """Import the kernel afresh, as a new process would."""
    compiling._source_hash.cache_clear()
    try:
        kernel = importlib.import_module("toy_kernels.kernel").scaled
        return kernel(1.0), len(kernel.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.startswith("toy_kernels")]:
            del sys.modules[name]


def test_only_an_edit_to_what_a_kernel_imports_compiles_it_again(toy):
    assert answer_and_cache_hits() == (20, 0)
    (toy / "unrelated.py").write_text("SCALE = 3.0\n")
    assert answer_and_cache_hits() == (20, 1)
    (toy / "constants.py").write_text("SCALE = 3.0\n")
    assert answer_and_cache_hits() == (30, 0)


def test_an_edit_to_the_windows_reaches_the_exuberance_statistics(tmp_path):
    shutil.copytree(Path(housecon.__file__).parent, tmp_path / "housecon", ignore=shutil.ignore_patterns("__pycache__"))
    script = (
        "import numpy as np; from housecon.exuberance.recursion import recursive_adf;"
        "print(recursive_adf(np.random.default_rng(0).random((1, 30)), 0, 10).badf[0, -1])"
    )

    def adf():
        return float(subprocess.check_output([sys.executable, "-c", script], env=environment))

    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    before, windows = adf(), tmp_path / "housecon/exuberance/windows.py"
    # The score is t |t|, so four times the score is twice the t ratio.
    windows.write_text(windows.read_text().replace("return xy *", "return self.code.constant(4.0) * xy *"))
    assert adf() == pytest.approx(2 * before, rel=1e-12)
