"""The arguments that several commands take, and the code that saves and prints a command's result."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from housecon.progress import shown, step

if TYPE_CHECKING:
    from housecon.api.result import Result

_DATA = "A vintage manifest or its folder, a publisher's file, or a plain table."

DataArgument = Annotated[Path, typer.Argument(metavar="DATA", help=_DATA)]
DataOption = Annotated[Path, typer.Option("--data", metavar="DATA", help=_DATA)]
Files = Annotated[Path | None, typer.Option(metavar="DIR", help="Where a manifest's files are, if not beside it.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default, under reports/.")]
Boundaries = Annotated[Path | None, typer.Option(metavar="FILE", help="GeoJSON or TopoJSON outlines, for maps.")]
Sample = Annotated[str | None, typer.Option(metavar="A:B", help="The first and last period, as in 1976Q1:2012Q4.")]


def working(command: str) -> AbstractContextManager[object]:
    """Show progress, if the block takes long."""
    return shown(f"Working on {command}")


def perform(command: str, work: Callable[[], "Result"], out: Path | None, default: str) -> None:
    """Reserve the folder ``out``, or else ``reports/<default>``; do the work; then save and print the result."""
    from housecon.api.outputs import REPORT, staged

    folder = out or Path("reports") / default
    with working(command), staged(folder, command) as stage:
        result = work()
        with step("Writing the report"):
            result._write(stage.folder)
    show(result, folder / REPORT)


def show(result: "Result", report: Path) -> None:
    typer.echo(f"{result}\n\nReport: {report}")
