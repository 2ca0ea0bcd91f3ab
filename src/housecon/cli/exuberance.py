"""``housecon exuberance``."""

from functools import partial
from typing import Annotated, Any

import typer

import housecon
from housecon.cli.shared import DataArgument, Files, Out, Sample, perform

commands = typer.Typer()


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@commands.command()
def exuberance(
    data: DataArgument,
    files: Files = None,
    series: Annotated[list[str] | None, _option("EXPR", "What to test, as in 'log(hp / cpi)'. Repeatable.")] = None,
    regions: Annotated[list[str] | None, _option("CODE", "Only this region. Repeatable.", "--region")] = None,
    sample: Sample = None,
    lag: Annotated[str, _option("K", "Lagged differences: a number, aic or bic.")] = "1",
    max_lag: Annotated[int | None, _option("K", "The most that aic or bic may choose. By default up to 8.")] = None,
    min_window: Annotated[int | None, _option("M", "In regression rows. By default 0.01 T + 1.8 sqrt(T).")] = None,
    critical: Annotated[str | None, _option("METHOD", "monte-carlo, wild, phillips-shi or cointegration.")] = None,
    reps: Annotated[int, _option("N", "Replications; 0 for the statistics alone.")] = 2000,
    seed: Annotated[int, _option("S", "Of the replications.")] = 0,
    threshold: Annotated[str | None, _option("RULE", "sadf, or pointwise (far more false alarms).")] = None,
    span: Annotated[int | None, _option("N", "The periods that phillips-shi monitors. By default two years.")] = None,
    significance: Annotated[float, _option("P", "Of the verdicts and the dating threshold.")] = 0.05,
    min_duration: Annotated[int, _option("N", "The fewest periods that make an episode.")] = 1,
    sensitivity: Annotated[bool | None, typer.Option(help="Try other lags and windows. By default, if quick.")] = None,
    skip_untestable: Annotated[
        bool, typer.Option("--skip-untestable", help="Leave out and list broken, constant or short series.")
    ] = False,
    out: Out = None,
) -> None:
    """Test for explosive prices, and date the episodes.

    DATA may also be the folder of a fitted model, whose error-correction terms are then tested.
    """
    options: dict[str, Any] = {
        "lag": int(lag) if lag.removeprefix("-").isdecimal() else lag.lower(),
        "critical": critical,
        "threshold": threshold,
    }
    work = partial(
        housecon.detect_exuberance,
        data,
        files=files,
        series=series,
        regions=regions,
        sample=sample,
        max_lag=max_lag,
        min_window=min_window,
        reps=reps,
        seed=seed,
        span=span,
        significance=significance,
        min_duration=min_duration,
        sensitivity=sensitivity,
        skip_untestable=skip_untestable,
        **options,
    )
    perform("exuberance", work, out, "exuberance")
