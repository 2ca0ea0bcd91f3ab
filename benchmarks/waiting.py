"""How long the commands take on the real files, beside commit 9dece7c in the same run.

Run ``python benchmarks/waiting.py CHECKOUT [--files DIR] [--repeats N]``, where CHECKOUT holds that commit and DIR the
publishers' files. Times are on the clock, so the machine should be otherwise idle. It takes about seven minutes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import verdict

ROOT = Path(__file__).resolve().parents[1]
LOAD = """import sys, time, housecon
load, start = housecon.load_data, time.process_time()
load(sys.argv[1], files=sys.argv[2])
print(time.process_time() - start)"""

PIECES = """import json, sys, housecon
print(json.dumps(housecon.run(sys.argv[1], files=sys.argv[2], out="compiling")._seconds))"""


class Program:
    """One checkout, run in a folder of its own and with its own cache of compiled kernels."""

    def __init__(self, checkout: Path, folder: Path) -> None:
        self.checkout, self.folder = checkout, folder
        folder.mkdir()
        self.python("-m", "compileall", "-q", checkout / "src")  # as pip does when it installs a package

    def python(self, *arguments: object) -> str:
        settings = {"PYTHONPATH": str(self.checkout / "src"), "NUMBA_CACHE_DIR": str(self.folder / "compiled")}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(
            command, cwd=self.folder, env=os.environ | settings, capture_output=True, text=True, check=False
        )
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed in {self.checkout}:\n{done.stdout}{done.stderr}")
        return done.stdout

    def seconds(self, *arguments: object) -> float:
        start = time.perf_counter()
        self.python("-m", "housecon", *arguments)
        return time.perf_counter() - start

    def run(self, files: Path, out: str) -> float:
        return self.seconds("run", "--data", self.checkout / "data_raw/vintage.toml", "--files", files, "--out", out)

    def models(self, files: Path) -> dict[str, float]:
        """Each model's seconds of CPU, with its tests and report, in a whole run in one process."""
        seconds = json.loads(self.python("-c", PIECES, self.checkout / "data_raw/vintage.toml", files))
        return {folder: taken for folder, taken in seconds.items() if folder.startswith("models/")}

    def done(self, out: str) -> list[str]:
        """The kind of each piece that a run made."""
        outcomes = json.loads((self.folder / out / "run.json").read_bytes())["outcomes"]
        return [outcome["kind"] for outcome in outcomes if outcome.get("status", "done") == "done"]

    def contents(self, out: str) -> dict[Path, bytes]:
        return {path: path.read_bytes() for path in (self.folder / out).rglob("*") if path.is_file()}


def ratio(what: str, ours: float, peer: float, most: float) -> None:
    verdict(what, f"{ours:.2f} s against {peer:.2f} s: {ours / peer:.2f}", f"at most {most:g}", ours <= most * peer)


def single_commands(now: Program, then: Program, files: Path, repeats: int) -> None:
    """The best of several turns each."""
    system, manifest = files.parent / "reference/uk_regional_prices", then.checkout / "data_raw/vintage.toml"
    estimate = ["estimate", system / "model.toml", "--data", system / "vintage.toml", "--files", files]
    for what, measure in {
        "one estimate of the 13-region system": lambda program: program.seconds(*estimate),
        "loading that commit's manifests, in CPU": lambda program: float(program.python("-c", LOAD, manifest, files)),
    }.items():
        turns = [(measure(now), measure(then)) for _ in range(repeats)]
        ratio(what, *map(min, zip(*turns, strict=True)), 1)


def runs(now: Program, then: Program, files: Path) -> None:
    """Each side has compiled its kernels before its `run` is timed. The first quick demo has not. Best of two."""
    new_install = now.seconds("demo", "--quick", "--out", "cold")
    ours, theirs = now.models(files), then.models(files)
    shared = ours.keys() & theirs.keys()
    totals = (sum(seconds[name] for name in shared) for seconds in (ours, theirs))
    ratio(f"the {len(shared)} models that both runs make, in CPU", *totals, 1)
    turns = [
        (now.seconds("demo", "--quick", "--out", f"quick{n}"), then.run(files, f"out{n}"), now.run(files, f"out{n}"))
        for n in range(2)
    ]
    quick, peer, first = map(min, zip(*turns, strict=True))
    before, again = now.contents("out0"), now.run(files, "out0")
    assert now.contents("out0") == before, "the repeated run changed a file"
    ratio("a repeated run, against the first", again, first, 0.2)
    for program, seconds, name in ((now, first, "this run"), (then, peer, "that commit's")):
        kinds = program.done("out0")
        print(f"        {name}: {seconds:.1f} s for {kinds.count('model')} models, and {len(kinds)} pieces in all")
    each = (seconds / program.done("out0").count("model") for program, seconds in ((now, first), (then, peer)))
    ratio("the whole first run, over its number of models", *each, 1)
    ratio("demo --quick, against that commit's run", quick, peer, 0.4)
    ratio("demo --quick on a new install", new_install, peer, 0.4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("--files", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as place:
        sides = Program(ROOT, Path(place, "now")), Program(given.checkout.resolve(), Path(place, "then"))
        single_commands(*sides, given.files.resolve(), given.repeats)
        runs(*sides, given.files.resolve())
