"""``housecon cointegration``."""

from functools import partial
from typing import Annotated, Any

import typer

import housecon
from housecon.cli.shared import DataArgument, Files, Out, Sample, perform

commands = typer.Typer()


@commands.command()
def cointegration(
    data: DataArgument,
    series: Annotated[
        list[str], typer.Option(metavar="EXPR", help="As in 'log(hp / cpi)'. Two or more, the one to explain first.")
    ],
    files: Files = None,
    regions: Annotated[
        list[str] | None, typer.Option("--region", metavar="CODE", help="Only this region. Repeatable.")
    ] = None,
    sample: Sample = None,
    lags: Annotated[int | None, typer.Option(metavar="K", help="Lagged differences. By default, chosen.")] = None,
    criterion: Annotated[str, typer.Option(metavar="NAME", help="bic or aic, to choose the lags.")] = "bic",
    reps: Annotated[int, typer.Option(metavar="N", help="The draws of each bootstrap.")] = 999,
    seed: Annotated[int, typer.Option(metavar="S", help="Of the draws.")] = 0,
    out: Out = None,
) -> None:
    """Test for a long run, and write the error-correction model that the tests point to."""
    options: dict[str, Any] = {"criterion": criterion.lower(), "regions": regions, "sample": sample}
    work = partial(housecon.cointegration, data, series, files=files, lags=lags, reps=reps, seed=seed, **options)
    perform("cointegration", work, out, "cointegration")
