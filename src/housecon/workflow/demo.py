"""``housecon demo``."""

from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from housecon import synthetic
from housecon.api.data import as_vintage
from housecon.api.outputs import staged
from housecon.data.dataset import Vintage
from housecon.findings import Finding
from housecon.language.model import load_model
from housecon.parallel import map_pieces, start
from housecon.progress import step
from housecon.workflow import outlook
from housecon.workflow.plan import RunSubset, carry_out
from housecon.workflow.run import Run, finish

QUICK = RunSubset(
    models=("current/annual_prices", outlook.MODEL, "yusupova2017/prices"),
    scenarios=("current/scenarios/starts",),
    horizon=4,
    origins="2019:",
    draws=100,
    reps=500,
)
"""The work that the front page's four answers need, with just enough origins for the forecast to be judged."""


def demo(out: str | Path = "reports/demo", *, quick: bool = False, executor: Executor | None = None) -> Run:
    """`run` on two synthetic vintages, two years apart, which it first writes in the publishers' layouts.

    ``out`` holds the later run, with its files in ``data``; ``out/earlier`` holds the earlier one in the same way.

    Parameters
    ----------
    out : str or Path, optional
        The folder to write.
    quick : bool, optional
        Make only the later vintage, and run only what the front page's four answers need.
    executor : concurrent.futures.Executor, optional
        Where parallel work is sent.

    Returns
    -------
    Run

    Examples
    --------
    >>> import housecon
    >>> housecon.demo("demo", quick=True).exit_status  # doctest: +SKIP
    0
    """
    if quick:
        return _quick(Path(out), executor)
    return demonstrate(Path(out), synthetic.EARLIER, synthetic.LATER, executor)


def _quick(out: Path, executor: Executor | None) -> Run:
    with staged(out, "demo") as stage:
        start(executor)
        stage.expect(name for name in stage.earlier if name.startswith("data/"))
        with step("Making the data"):
            manifest = synthetic.write_vintage(stage.folder / "data", synthetic.LATER)
        vintage = as_vintage(manifest, models=[load_model(name) for name in QUICK.models])
        note = Finding("This is the quick demo: a few models, on one vintage. `housecon demo` runs them all.", "note")
        made = carry_out(stage, replace(vintage, findings=(note,)), None, executor, only=QUICK)
        return finish(stage.folder, *made, executor=executor)


def demonstrate(out: Path, earlier: synthetic.Edition, later: synthetic.Edition, executor: Executor | None) -> Run:
    with staged(out, "demo") as stage:
        start(executor)
        stage.expect(stage.earlier)  # a demo writes the same files each time
        root, first = stage.folder, stage.folder / "earlier"
        old, new = map_pieces(_make, [(first, earlier), (root, later)], executor, "Making the data")
        finish(first, *carry_out(stage, old, None, executor, under="earlier"), executor=executor)
        return finish(root, *carry_out(stage, new, first, executor), executor=executor)


def _make(task: tuple[Path, synthetic.Edition]) -> Vintage:
    return as_vintage(synthetic.write_vintage(task[0] / "data", task[1]))
