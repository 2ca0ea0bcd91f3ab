"""Where are prices heading, and how good has that forecast been?"""

from functools import partial
from typing import Any

import pandas as pd

from housecon.data import periods
from housecon.data.geography import display_name
from housecon.findings import SIGNIFICANCE
from housecon.report.briefing import trust
from housecon.report.briefing.answer import PICTURE, REGIONAL_PICTURE, Answer, RegionalAnswer, UnansweredError, signed
from housecon.report.briefing.drawing import draw_lines, draw_ranges
from housecon.report.briefing.folder import RunFolder, frequency_of, numbers
from housecon.report.forecast import GOOD_COVERAGE
from housecon.report.front import Outcome
from housecon.report.page import Chart

QUESTION = "Where are prices heading, and how good has that forecast been?"
MODEL = "current/prices"
_PRICES = "hp"
_BENCHMARKS = {"ar4": "extrapolating past growth", "no_change": "assuming no change"}
_UNITS = "% change over a year"


def _scores(run: RunFolder, forecast: Outcome, name: str, horizon: int) -> pd.DataFrame:
    scores = run.table(forecast, name, "variable", "benchmark", *["region"] * (name == "accuracy.csv"))
    return scores[(scores["variable"] == _PRICES) & (scores["horizon"] == horizon)].dropna(subset="log_rmse")


def _record(scores: pd.DataFrame) -> str:
    """A sentence on past forecast errors, in logs, compared with the benchmark that was harder to beat."""
    if scores.empty:
        return "It has no track record."
    own, rival = (scores.loc[at].to_dict() for at in (scores["count"].idxmax(), scores["log_ratio"].idxmax()))
    past = f"In {own['count']} past forecast{'s' * (own['count'] > 1)} the typical regional miss was"
    if rival["log_p_value"] < SIGNIFICANCE:
        how = "better than" if rival["log_ratio"] < 1 else "worse than"
    else:
        how = "not clearly better than" if rival["log_ratio"] < 1 else "no better than"
    return f"{past} {100 * own['log_rmse']:.1f} points, {how} {_BENCHMARKS[rival['benchmark']]}."


def _doubts(forecast: Outcome, scores: pd.DataFrame) -> list[str]:
    rules = [doubt.rule for doubt in forecast.fitness.doubts] if forecast.fitness else []
    if "coverage" not in rules or scores.empty:
        return [f"the forecast {failings}"] if (failings := trust.failings(forecast)) else []
    held = scores.set_index("benchmark")["coverage"]["no_change"]
    ranges = (
        f"its 90% ranges are too {'wide' if held > GOOD_COVERAGE[1] else 'narrow'}, having held {held:.0%} of outcomes"
    )
    return ["it has not beaten simple benchmarks"] * ("accuracy" in rules) + [ranges]


def _regional(rows: pd.DataFrame, now: Any, scores: pd.DataFrame) -> RegionalAnswer:
    """One region's answer. Past prices come from the no-change forecasts, each of which is the price at its origin."""
    past = rows.drop_duplicates("origin").pipe(lambda t: t.set_index(numbers(t["origin"])))["no_change"]
    ahead = rows[rows["origin"] == now["origin"]].pipe(lambda t: t.set_index(numbers(t["period"])))
    ahead = 100 * ahead[["forecast", "p5", "p95"]] / past.iloc[-1]
    ahead = pd.concat([pd.DataFrame(100.0, past.index[-1:], ahead.columns), ahead])
    lines = pd.DataFrame({"data": 100 * past.tail(32) / past.iloc[-1], "forecast": ahead["forecast"]})
    within = f" (90% range: {signed(now['low'])} to {signed(now['high'])})" if pd.notna(now["low"]) else ""
    return RegionalAnswer(
        f"Prices are forecast to change by {signed(now['value'])} in the year to {now['period']}, before inflation"
        f"{within}. {_record(scores)}",
        Chart(
            "House prices",
            partial(draw_lines, lines, ahead[["p5", "p95"]], frequency_of(rows["period"]), f"{now['origin']} = 100"),
            size=REGIONAL_PICTURE,
        ),
    )


def answer(run: RunFolder) -> Answer:
    model = run.first("model", [MODEL])
    forecast, file = run.first("forecast", [MODEL]), run.coefficients(model)
    rows = run.table(forecast, "forecasts.csv", "origin", "period", "region", "variable")
    rows, horizon = rows[rows["variable"] == _PRICES], periods.PER_YEAR.get(file.frequency)
    if (year := rows[rows["horizon"] == horizon]).empty or not horizon or not (year["no_change"] > 0).all():
        raise UnansweredError(f"It takes a forecast of the level of {_PRICES} a year ahead, from {MODEL}.")
    growth = 100 * (year[["forecast", "p5", "p95", "actual"]].div(year["no_change"], axis=0) - 1)
    growth = growth.set_axis(["value", "low", "high", "actual"], axis=1).join(year[["origin", "period", "region"]])
    now, kind = growth[growth["origin"] == forecast.data_end].set_index("region"), forecast.geography
    mean, period = now["value"].mean(), now["period"].iloc[0]
    low, high = (
        f"{signed(now['value'][code])} in {display_name(str(code), kind)}"
        for code in (now["value"].idxmin(), now["value"].idxmax())
    )
    pooled, scores = (_scores(run, forecast, name, horizon) for name in ("pooled_accuracy.csv", "accuracy.csv"))
    charts = [
        Chart(
            f"Forecast for the year to {period}",
            partial(draw_ranges, now[["value", "low", "high"]], kind, ("forecast", "90% range", _UNITS)),
            size=PICTURE,
        )
    ]
    past = growth.dropna(subset="actual").pipe(lambda t: t.groupby(numbers(t["period"])))[["actual", "value"]].mean()
    if len(past) > 1:
        draw = partial(
            draw_lines, past.set_axis(["outcome", "forecast a year before"], axis=1), None, file.frequency, _UNITS
        )
        charts.append(Chart("Past forecasts, average region", draw, size=PICTURE))
    return Answer(
        sentence=f"Prices in the average region are forecast to change by {signed(mean)} in the year to {period}, "
        f"before inflation{f', from {low} to {high}' * (len(now) > 1)}. {_record(pooled)}",
        gist=f"{signed(mean)} in the year to {period}",
        sources=[forecast, model],
        doubts=_doubts(forecast, pooled),
        grounds="it has beaten both simple benchmarks, and its ranges have been of the right width",
        caveats=[
            *trust.stale_series(forecast, file),
            *["The record uses today's revised data, which may flatter it."] * (not pooled.empty),
        ],
        proxies=trust.proxies(forecast, [file]),
        imposed=trust.imposed(file),
        charts=charts,
        regions={
            str(code): _regional(rows[rows["region"] == code], row, scores[scores["region"] == code])
            for code, row in now.iterrows()
        },
    )
