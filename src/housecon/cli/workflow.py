"""The commands that do the whole job."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import housecon
from housecon.cli.shared import DataOption, Files, Out, perform, show, working
from housecon.cli.workers import workers
from housecon.parallel import start

if TYPE_CHECKING:
    from housecon.workflow.run import Run

commands = typer.Typer()

Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="How many processes. By default, one a core.")]
Force = Annotated[bool, typer.Option("--force", help="Redo every piece, even those that have not changed.")]


def note_reuse(result: "Run") -> None:
    if kept := len(result.reused):
        typer.echo(
            f"Pieces kept from the earlier run, as nothing behind them has changed: {kept}. --force redoes them."
        )


@commands.command()
def demo(
    out: Out = None,
    jobs: Jobs = None,
    quick: Annotated[bool, typer.Option("--quick", help="Only the front page: one vintage and a few models.")] = False,
) -> None:
    """Make two synthetic vintages, and do `run` on each."""
    folder = out or Path("reports/demo")
    with working("demo"), workers(jobs) as pool:
        start(pool)
        result = housecon.demo(folder, quick=quick, executor=pool)
    show(result, folder / "report.html")
    raise typer.Exit(result.exit_status)


@commands.command()
def run(
    data: DataOption,
    files: Files = None,
    out: Out = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run to compare with. By default, the one in --out.")
    ] = None,
    jobs: Jobs = None,
    force: Force = False,
) -> None:
    """Do the whole job for a vintage. Every model, exuberance test and scenario that it can feed, and a front page."""
    folder = out or Path("reports/run")
    with working("run"), workers(jobs) as pool:
        if force or not folder.exists():  # Nothing can be reused, so the workers are sure to be needed.
            start(pool)
        result = housecon.run(data, files=files, out=folder, previous=previous, executor=pool, force=force)
    show(result, folder / "report.html")
    note_reuse(result)
    raise typer.Exit(result.exit_status)


@commands.command()
def compare(
    old: Annotated[Path, typer.Argument(metavar="OLD_RUN", help="A folder written by estimate, exuberance or run.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_RUN", help="The same on newer data.")],
    data: Annotated[Path | None, typer.Option(help="The new run's data: needed only for survey models.")] = None,
    files: Files = None,
    out: Out = None,
) -> None:
    """Say why the coefficients moved between two runs."""
    perform("compare", partial(housecon.compare, old, new, data=data, files=files), out, "compare")
