"""The sign-based test in the report on exuberance: its sentences, table and picture."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from housecon.errors import listing
from housecon.exuberance import tables
from housecon.exuberance.analysis import ExuberanceAnalysis
from housecon.exuberance.robust import SignResult
from housecon.findings import Finding
from housecon.report.figures import BLUE, GREY, time_axis
from housecon.report.page import Chart, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY_TIES = 0.1
_VERDICTS = {"": "not found exuberant", "rising": "exuberant", "falling": "falling", "mixed": "a change of pace only"}


def _captions(results: Iterable[SignResult]) -> str:
    return listing((one.signs.series.caption for one in results), 13)


def sign_findings(analysis: ExuberanceAnalysis) -> Iterator[Finding]:
    results, names = analysis.robust, {one.signs.series.name for one in analysis.robust}
    if results:
        yield Finding(_answer(analysis), "answer")
    doubted = {one.name for one in analysis.series if one.rejects}
    if unconfirmed := [one for one in results if one.signs.series.name in doubted and not one.rejects("gsadf")]:
        which = _captions(unconfirmed) if len(unconfirmed) <= 6 else f"{len(unconfirmed):,} series"
        yield Finding(
            f"The sign-based test does not confirm the rejection by GSADF in {which}. Shifts in volatility and "
            "momentum in growth can make GSADF reject, but the sign-based test also misses more bubbles."
        )
    if tied := [one for one in results if one.signs.ties > _MANY_TIES * len(one.bsadf)]:
        yield Finding(
            f"The same change often comes twice running in {_captions(tied)}, as in rounded or filled-in data. The "
            "sign-based test tosses a coin for those dates, so it has less power and depends on --seed."
        )
    absent = [one.caption for one in analysis.series if one.name not in names]
    if absent and analysis.options.critical != "cointegration":
        why = "the series is too short for it, or its changes mostly repeat, or their signs follow an exact rule"
        yield Finding(f"There is no sign-based test of {listing(absent, 6)}: {why}.", "note")


def _answer(analysis: ExuberanceAnalysis) -> str:
    results, last = analysis.robust, max(one.positions[-1] for one in analysis.robust)
    now = [one for one in results if one.exuberant_now and one.positions[-1] == last]
    ever = [one for one in results if one.rejects("gsadf")]
    found = f"exuberance in {_captions(now)}" if now else "no exuberance"
    if len(results) == 1:
        sample = "it rejects" if ever else "it does not reject"
    else:
        sample = f"it rejects in {len(ever):,} of {len(results):,} series"
        sample += f": {_captions(ever)}" * (0 < len(ever) < len(results))
    return (
        f"The sign-based test, which is robust to changing volatility, finds {found} at "
        f"{analysis.selection.label(last)}. Over the sample {sample}."
    )


def sign_parts(analysis: ExuberanceAnalysis) -> list[Chart | Table]:
    return [_table(analysis), _chart(analysis)] if analysis.robust else []


def _table(analysis: ExuberanceAnalysis) -> Table:
    numbers, standard = tables.robust(analysis), {one.name: one.rejects for one in analysis.series}
    frame = pd.DataFrame(
        {
            "Series": [one.signs.series.caption for one in analysis.robust],
            "GSADF": numbers["gsadf"],
            "p (GSADF)": numbers["gsadf_p_value"],
            "Rejects": numbers["rejects"],
            "Standard test rejects": numbers["series"].map(standard),
            "Last date": numbers["period"].astype(str),
            "BSADF": numbers["bsadf"],
            "p (BSADF)": numbers["bsadf_p_value"],
            "Verdict then": numbers["direction"].map(_VERDICTS),
        }
    )
    note = (
        "The statistics are those of the cumulated signs: plus where growth, cleared of its lags, is above its median "
        "so far, and minus where it is below. Critical values come from tosses of a coin. Each series is judged "
        f"alone, so BSADF rejects by chance in about one in {1 / analysis.options.significance:.0f}."
    )
    formats = {"GSADF": ".2f", "BSADF": ".2f", "p (GSADF)": ".4f", "p (BSADF)": ".4f"}
    return Table("The sign-based test", frame, note, formats)


def _chart(analysis: ExuberanceAnalysis) -> Chart:
    selection, by_name = analysis.selection, {one.signs.series.name: one for one in analysis.robust}

    def draw(axes: "Axes", name: str) -> None:
        one = by_name[name]
        positions = time_axis(axes, selection.calendar, selection.frequency)[one.positions]
        axes.plot(positions, one.bsadf, color=BLUE, label="sign-based BSADF")
        axes.plot(positions, one.distribution.threshold, "--", color=GREY, lw=1, label="threshold")

    note = (
        "Unusually weak growth lifts it too. The threshold is the critical value at each date taken alone, so brief "
        "crossings are common by chance."
    )
    panels = {name: one.signs.series.caption for name, one in by_name.items()}
    return Chart("Sign-based BSADF against its threshold", draw, panels, note)
