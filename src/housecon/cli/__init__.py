"""The command line: arguments in, one library call, results out. Nothing numerical is imported until then."""

import pkgutil
import signal
import sys
from contextlib import suppress
from importlib import import_module

import typer

from housecon import __version__
from housecon.cli.workers import collect_rarely
from housecon.errors import HouseconError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _module in pkgutil.iter_modules(__path__):
    if _commands := getattr(import_module(f"{__name__}.{_module.name}"), "commands", None):
        app.add_typer(_commands)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"housecon {__version__}")
        raise typer.Exit


@app.callback()
def _housecon(
    version: bool = typer.Option(False, "--version", callback=_version, is_eager=True, help="Show the version."),
) -> None:
    """Econometrics of UK housing: from the publishers' files to estimates, bubble tests and simulations."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 2 on bad input and 1 if the numerical work failed."""
    if arguments is None:  # run as a program, and not called from Python, so the garbage collector may be tuned
        collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a console that lacks a user's letters must not stop the run
    with suppress(ValueError):  # not the main thread
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that scratch files are cleared
    try:
        app(arguments, prog_name="housecon")
    except HouseconError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(error.exit_status)
