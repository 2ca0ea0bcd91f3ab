"""Where are prices against fundamentals?"""

from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.data.geography import display_name
from housecon.errors import listing
from housecon.report.briefing import trust
from housecon.report.briefing.answer import PICTURE, REGIONAL_PICTURE, Answer, RegionalAnswer, UnansweredError
from housecon.report.briefing.drawing import draw_lines, draw_ranges
from housecon.report.briefing.folder import RunFolder, numbers
from housecon.report.front import Outcome
from housecon.report.page import Chart

QUESTION = "Where are prices against fundamentals?"
MODELS = "yusupova2017/prices", "yusupova2017/prices_public", "odpm2005/prices_v1", "odpm2005/prices_v1_public"
"""The first of these models that was estimated gives the answer, and the others are quoted beside it."""
_TERM, _FORMULA = "ec", "lrhp - fundamental"
_UNITS = "% above fundamentals"
_MOST_QUOTED = 2


def _side(gap: float) -> str:
    return f"{abs(gap):.0f}% {'above' if gap >= 0 else 'below'}" if abs(gap) >= 0.5 else "in line"


def _against(gap: float) -> str:
    return f"{_side(gap)}{' with' * bool(abs(gap) < 0.5)} fundamentals"


class _Gaps:
    """The gap between real prices and a model's long run, in per cent.

    The intercept of a one-step model takes up trend growth too, so each region's gap is measured from its own mean.
    """

    def __init__(self, run: RunFolder, model: Outcome) -> None:
        self.model, self.file = model, run.coefficients(model)
        if self.file.model.get("error_correction", {}).get(_TERM) != _FORMULA:
            raise UnansweredError(f'It takes {_TERM} = "{_FORMULA}" under [error_correction] in {model.name}.')
        rows = run.table(model, "error_correction.csv", "period", "region", "variable")
        rows = rows[rows["variable"] == _TERM].assign(number=lambda table: numbers(table["period"]))
        logs = rows.pivot(index="number", columns="region", values="value")[rows["region"].unique()].dropna(how="all")
        logs -= logs.mean()
        self.first, self.last = (periods.label(int(n), self.file.frequency) for n in logs.index[[0, -1]])
        self.by_region = pd.DataFrame(100 * np.expm1(logs))
        current = logs.loc[:, logs.iloc[-1].notna()]
        self.mean = pd.Series(100 * np.expm1(current.mean(axis=1, skipna=False)))
        """The mean gap of the regions that reach the last period, in the periods for which they all have data."""

    def chart(self, title: str, values: pd.Series, size: tuple[float, float]) -> Chart:
        return Chart(title, partial(draw_lines, values.to_frame(), None, self.file.frequency, _UNITS), size=size)


def _other_models(run: RunFolder, chosen: Outcome) -> list[str]:
    done, quotes = run.done("model"), []
    for model in (done[name] for name in MODELS if name in done and name != chosen.name):
        with suppress(UnansweredError):
            gaps = _Gaps(run, model)
            quotes.append(f"{_side(gaps.mean.iloc[-1])} ({model.name}, {gaps.last})")
    which = "other models" if quotes[1:] else "another model"
    return [f"By {which} the average region is {listing(quotes[:_MOST_QUOTED])}."] * bool(quotes)


def answer(run: RunFolder) -> Answer:
    model = run.first("model", MODELS)
    gaps, kind = _Gaps(run, model), model.geography
    table, mean = gaps.by_region, gaps.mean.iloc[-1]
    now = pd.DataFrame({"value": table.iloc[-1], "low": table.quantile(0.05), "high": table.quantile(0.95)}).dropna()
    low, high = (
        f"{_side(now['value'][code])} in {display_name(str(code), kind)}"
        for code in (now["value"].idxmin(), now["value"].idxmax())
    )
    sentence = f"Prices are {_against(mean)}{f' in the average region, from {low} to {high}' * (len(now) > 1)}."
    if absent := [display_name(code, kind) for code in table.columns if code not in now.index]:
        sentence += f" The data end earlier in {listing(absent, 3)}."
    regions = {
        str(code): RegionalAnswer(
            f"Prices are {_against(row['value'])}. For nine tenths of the sample they were between "
            f"{_side(row['low'])} and {_side(row['high'])}.",
            gaps.chart("The gap from fundamentals", table[code], REGIONAL_PICTURE),
        )
        for code, row in now.iterrows()
    }
    labels = gaps.last, "nine tenths of its past", _UNITS
    return Answer(
        sentence=sentence,
        gist=f"{_against(mean)} at {gaps.last}",
        sources=[model],
        doubts=[f"the model {failings}"] if (failings := trust.failings(model)) else [],
        grounds="the model passes every rule",
        caveats=[
            *_other_models(run, model),
            f"Fundamentals are the model's long run, set so that each gap averages zero from {gaps.first}.",
        ],
        proxies=trust.proxies(model, [gaps.file]),
        imposed=trust.imposed(gaps.file),
        charts=[
            Chart("Against fundamentals, by region", partial(draw_ranges, now, kind, labels), size=PICTURE),
            gaps.chart("The average region's gap", gaps.mean, PICTURE),
        ],
        regions=regions,
    )
