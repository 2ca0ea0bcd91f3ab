"""Are prices exuberant anywhere now?"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.data import periods
from housecon.data.periods import Frequency
from housecon.report.briefing import tiles, trust
from housecon.report.briefing.answer import PICTURE, REGIONAL_PICTURE, Answer, RegionalAnswer
from housecon.report.briefing.bubble_verdicts import BubbleState, Verdicts
from housecon.report.briefing.folder import RunFolder
from housecon.report.briefing.tiles import Tile
from housecon.report.page import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

QUESTION, REGIONAL_QUESTION = "Are prices exuberant anywhere now?", "Are prices exuberant now?"
TEST = "real_prices"
_MOST_ROWS = 20
_TILES = {
    BubbleState.EXUBERANT: Tile("exuberant", "exuberant by both tests", "#b34700", "#ffffff"),
    BubbleState.FALLING: Tile("falling fast", "falling explosively", "#56b4e9"),
    BubbleState.UNCONFIRMED: Tile("watch", "above the threshold, but no episode", "#fbe7b8"),
    BubbleState.UNKNOWN: Tile("no verdict", "no verdict", "#ffffff"),
    BubbleState.CALM: Tile("calm", "not exuberant", "#e5e7eb"),
}
_STANDARD_ONLY = Tile("exuberant?", "exuberant by the standard test alone", "#f2a66b")
_SIGNS_ONLY = Tile("sign test only", "exuberant by the sign-based test alone", "#e8c2d8")


def _tile(test: Verdicts, code: str) -> Tile:
    standard, robust = test.states[code] is BubbleState.EXUBERANT, test.robust.get(code, False)
    return _TILES[test.states[code]] if standard == robust else _STANDARD_ONLY if standard else _SIGNS_ONLY


def _shade(axes: "Axes", episodes: pd.DataFrame, frequency: Frequency, opacity: float) -> None:
    """Shade each episode between heights ``low`` and ``high``. One collection is far faster than a patch for each."""
    from matplotlib.collections import PolyCollection

    from housecon.report.figures import ORANGE, SKY

    for direction, colour in (("rising", ORANGE), ("falling", SKY)):
        if len(rows := episodes[episodes["direction"] == direction]):
            x = periods.in_years(
                rows[["first", "first", "last", "last"]].to_numpy() + np.array([-0.5, -0.5, 0.5, 0.5]), frequency
            )
            boxes = list(np.stack([x, rows[["low", "high", "high", "low"]].to_numpy()], axis=2))
            label = f"{direction} episode"
            axes.add_collection(PolyCollection(boxes, facecolors=colour, alpha=opacity, linewidths=0, label=label))


def _draw_timeline(test: Verdicts, codes: list[str], axes: "Axes", _: str) -> None:
    from housecon.report.figures import name_ticks, time_axis

    rows = test.episodes[test.episodes["series"].isin(codes)]
    places = np.array([codes.index(code) for code in rows["series"]])
    _shade(axes, rows.assign(low=places - 0.31, high=places + 0.31), test.frequency, 1)
    name_ticks(axes.yaxis, [tiles.short_name(code, test.geography) for code in codes])
    first, last = time_axis(axes, np.array([test.periods[0] - 1, test.periods[-1] + 1]), test.frequency)
    axes.set(xlim=(first, last), ylim=(len(codes) - 0.4, -0.6))


def _draw_sequence(test: Verdicts, code: str, axes: "Axes", _: str) -> None:
    from housecon.report.figures import BLUE, GREY, time_axis

    rows = test.sequences[code][["bsadf", "threshold"]]
    time = time_axis(axes, rows.index.to_numpy(), test.frequency)
    axes.plot(time, rows["bsadf"], color=BLUE, label="the standard test (BSADF)")
    axes.plot(time, rows["threshold"], "--", color=GREY, lw=1, label="its threshold")
    own = test.episodes[test.episodes["series"] == code]
    _shade(axes, own.assign(low=rows.min(axis=None), high=rows.max(axis=None)), test.frequency, 0.28)


def _regional(test: Verdicts, code: str) -> RegionalAnswer:
    state, rise = test.states[code], test.last_rise([code])
    sentence = f"{test.title}: {state.value}. {test.second_opinion([code])}".strip()
    if rise is not None:
        span = rise["start"] + f" to {rise['end']}" * (rise["end"] != rise["start"])
        began = f" The episode began in {rise['start']}."
        sentence += began if rise["ongoing"] else f" The last rising episode was {span}."
    chart = Chart("The test for exuberance", partial(_draw_sequence, test, code), size=REGIONAL_PICTURE)
    return RegionalAnswer(sentence, chart, test.doubts([code]))


def _charts(test: Verdicts) -> list[Chart]:
    """A tile map, if there are few areas, and a timeline. With many areas the timeline keeps the most urgent."""
    codes, charts, title = list(test.states), [], "Episodes, by the standard test"
    if len(codes) == 1:
        return [replace(_regional(test, codes[0]).chart, size=PICTURE)]
    mapped = tiles.is_mapped(codes, test.geography)
    if len(codes) <= tiles.MOST_TILES:
        draw = partial(tiles.draw_tiles, {code: _tile(test, code) for code in codes}, test.geography)
        charts.append(Chart(f"Exuberance at {test.end}{' (not a map)' * (not mapped)}", draw, size=PICTURE))
    if len(codes) > _MOST_ROWS:
        title = f"Episodes in {_MOST_ROWS} of {len(codes):,} {test.noun}, any under way first"
        codes = sorted(codes, key=lambda code: list(BubbleState).index(test.states[code]))[:_MOST_ROWS]
    elif mapped:
        places = tiles.layout(codes, test.geography)
        codes.sort(key=lambda code: places[code][::-1])
    return [*charts, Chart(title, partial(_draw_timeline, test, codes), size=PICTURE)]


def _answer(test: Verdicts, *, old: bool) -> Answer:
    codes = list(test.states)
    sentence = f"{test.title}: {test.summary()}. {test.second_opinion(codes)}".strip()
    if not test.having(BubbleState.EXUBERANT) and (rise := test.last_rise(codes)) is not None:
        sentence += f" By the standard test the latest rising episode ended in {rise['end']}."
    return Answer(
        sentence=sentence,
        gist=f"{test.summary()} at {test.end}",
        sources=[test.piece],
        doubts=test.doubts(codes),
        grounds="two tests agree, one of them robust to changing volatility"
        + f"; but it says nothing of the time since {test.end}" * old,
        caveats=["The tests look for explosive growth, not high prices, and find it with a delay."],
        proxies=trust.proxies(test.piece),
        charts=_charts(test),
        regions={code: _regional(test, code) for code in codes} if len(codes) <= tiles.MOST_TILES else {},
    )


def answers(run: RunFolder) -> list[Answer]:
    """An answer for each test of the data, real prices first. Tests named after a model are of its terms: left out."""
    models = {o.name for o in run.record.outcomes if o.kind == "model"}
    names = [o.name for o in run.record.outcomes if o.kind == "exuberance" and o.name not in models]
    names, done = sorted(names, key=lambda name: name != TEST) or [TEST], run.done("exuberance")
    if not done.keys() & names:
        raise run.unanswered("exuberance", names)
    return [_answer(Verdicts(run, done[name]), old=run.is_old(done[name])) for name in names if name in done]
