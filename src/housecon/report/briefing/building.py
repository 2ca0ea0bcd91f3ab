"""What would more building do to affordability?"""

import re
from functools import partial

import pandas as pd

from housecon.errors import listing
from housecon.report.briefing import trust
from housecon.report.briefing.answer import PICTURE, REGIONAL_PICTURE, Answer, RegionalAnswer, UnansweredError
from housecon.report.briefing.drawing import draw_lines, draw_ranges
from housecon.report.briefing.folder import RunFolder, frequency_of, numbers
from housecon.report.front import Outcome
from housecon.report.page import Chart

QUESTION = "What would more building do to affordability?"
SCENARIOS = "current/starts", "meen2011/starts"
_NATIONAL, _REGIONAL = "england_affordability", "affordability"
_UNITS = "lower-quartile price over earnings"


def _paths(run: RunFolder, scenario: Outcome) -> pd.DataFrame:
    """The affordability ratio by region and year, with the scenario's effect in per cent. England's region is ""."""
    keys = ["period", "region", "variable"]
    rows = run.table(scenario, "paths.csv", *keys)
    rows = rows[rows["variable"] == rows["region"].map(lambda region: _REGIONAL if region else _NATIONAL)]
    if not (rows["region"] == "").any():
        raise UnansweredError(f"It takes {_NATIONAL}, which the scenario {scenario.name} does not solve.")
    rows = rows.assign(value=100 * (rows["scenario"] / rows["baseline"] - 1), low=float("nan"), high=float("nan"))
    if run.has(scenario, "bands.csv"):
        bands = run.table(scenario, "bands.csv", *keys, "path")
        bands = bands.loc[bands["path"] == "percent", [*keys, "p5", "p95"]].set_axis([*keys, "low", "high"], axis=1)
        rows = rows.drop(columns=["low", "high"]).merge(bands, how="left", on=keys)
    return rows.set_index(numbers(rows["period"]))


def _opening(text: str) -> str:
    """The first two sentences of a scenario's warning. The scenario's own report has the rest."""
    return " ".join(re.split(r"(?<=[.!?]) (?=[A-Z])", " ".join(text.split()))[:2])


def _move(percent: float) -> str:
    return f"{abs(percent):.1f}% {'higher' if percent > 0 else 'lower'}"


def _effect(rows: pd.DataFrame) -> str:
    end = rows.iloc[-1]
    within = f"; 90% range {_move(end['high'])} to {_move(end['low'])}" if pd.notna(end["low"]) else ""
    return (
        f"lower-quartile prices would be {end['scenario']:.1f} times earnings by {end['period']}, "
        f"not {end['baseline']:.1f} ({_move(end['value'])}{within})."
    )


def _over_assumptions(run: RunFolder, scenario: Outcome) -> str:
    """A sentence with the range of England's effect under the scenario's alternative assumptions, if it has any."""
    if not run.has(scenario, "ranges.csv"):
        return ""
    rows = run.table(scenario, "ranges.csv", "variable", "period", "instrument", "kind")
    rows = rows[(rows["variable"] == _NATIONAL) & (rows["instrument"] == "") & (rows["kind"] != "draws")]
    if len(effects := (100 * rows["answer"] / rows["baseline"]).dropna()) < 2:
        return ""
    span = f"from {_move(effects.max())} to {_move(effects.min())} in {rows['period'].iloc[0]}"
    return f" Changing one assumption at a time gives {span}."


def _chart(title: str, rows: pd.DataFrame, size: tuple[float, float]) -> Chart:
    lines = rows[["baseline", "scenario"]].set_axis(["baseline", "with more building"], axis=1)
    return Chart(title, partial(draw_lines, lines, None, frequency_of(rows["period"]), _UNITS), size=size)


def answer(run: RunFolder) -> Answer:
    scenario = run.first("scenario", SCENARIOS)
    rows, kind = _paths(run, scenario), scenario.geography
    by_region = {str(code): own for code, own in rows.groupby("region", sort=False)}
    england, policy = by_region.pop(""), (scenario.title or scenario.name).rstrip(".")
    end = rows[(rows["region"] != "") & (rows["period"] == england["period"].iloc[-1])].set_index("region")
    sentence, charts = f"{policy}: England's {_effect(england)}", [_chart("Affordability in England", england, PICTURE)]
    sentence += _over_assumptions(run, scenario)
    if len(end) > 1:
        labels = "effect", "90% range", "% change in the ratio"
        draw = partial(draw_ranges, end[["value", "low", "high"]], kind, labels)
        charts.append(Chart(f"Effect of more building by {end['period'].iloc[0]}", draw, size=PICTURE))
    models = [model for name, model in run.done("model").items() if name in scenario.estimates]
    files = [run.coefficients(model) for model in models]
    doubts = [f"{model.name} {failings}" for model in models if (failings := trust.failings(model))]
    if scenario.published:
        doubts.append(f"it takes published coefficients, untested here, for {listing(scenario.published, 2)}")
    stand_in = f"This is {scenario.name}, the paper's model, as the run has no {SCENARIOS[0]}."
    return Answer(
        sentence=sentence,
        gist=f"ratio {_move(england['value'].iloc[-1])} by {england['period'].iloc[-1]} ({scenario.name})",
        sources=[scenario, *models],
        doubts=doubts if models or doubts else ["none of its models was estimated in this run"],
        grounds="each estimated model passes every rule",
        caveats=[*[stand_in] * (scenario.name != SCENARIOS[0]), *map(_opening, scenario.warnings)],
        proxies=trust.proxies(scenario, files),
        imposed=[text for file in files for text in trust.imposed(file)],
        charts=charts,
        regions={
            code: RegionalAnswer(f"{policy}: {_effect(own)}", _chart("Affordability", own, REGIONAL_PICTURE))
            for code, own in by_region.items()
        },
    )
