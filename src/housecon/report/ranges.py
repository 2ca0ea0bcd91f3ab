"""The range of a scenario's answer: in sentences, as a ranked chart, and as a table."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter

from housecon.data import periods
from housecon.errors import listing
from housecon.findings import Background, Decisive, Finding
from housecon.report.figures import BLUE, GREY, SKY, name_ticks
from housecon.report.page import Chart, Table
from housecon.report.simulation_findings import meaning, place, rough
from housecon.sensitivity.ranges import Case, Ranges
from housecon.simulator import draws
from housecon.simulator.experiment import ExperimentResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _measure(outcome: ExperimentResult, found: Ranges, number: int) -> str:
    (name, row, column), span = found.cells[number], outcome.span
    if targets := outcome.experiment.scenario.spec.target:
        each = f" a {periods.UNITS[span.frequency][:-1]}" * (targets[number].how == "multiply")
        return f"change needed{each} in {meaning(outcome, targets[number].instrument)}"
    where = f" in {place(outcome, name, column)}" * (name in outcome.system.regional)
    return f"effect on {meaning(outcome, name)}{where} in {span.label(span.periods[row])}"


def _answer(outcome: ExperimentResult, found: Ranges, number: int) -> str:
    text = f"The {_measure(outcome, found, number)} is {rough(found.central.results[number])}."
    if found.percentiles:
        low, high = (case.results[number] for case in found.percentiles[::4])
        if np.isclose(low, high, rtol=1e-6, atol=0):
            text += " No drawn coefficient moves it, which does not make it certain."
        else:
            text += f" Nine draws of the coefficients in ten put it between {rough(low)} and {rough(high)}."
    if ranked := found.ranked(number):
        every = np.array([case.results[number] for case in (found.central, *found.cases)])
        text += (
            f" Changing one assumption at a time, it runs from {rough(np.nanmin(every))} to {rough(np.nanmax(every))}"
        )
        text += ", or has no value." if np.isnan(every).any() else "."
        text += f" What matters most: {ranked[0][0].label}." * (len(ranked) > 1)
    return text


def _named(found: Ranges, test: Callable[[Case], object]) -> str:
    names = [f'"{variation.label}: {c.label}"' for variation, cases in found.varied for c in cases if test(c)]
    return listing(names) if names else ""


def _warnings(outcome: ExperimentResult, found: Ranges) -> Iterator[Finding]:
    targets, central = outcome.experiment.scenario.spec.target, found.central
    nothing = "No way to meet the target was found" if targets else "The model has no solution"
    if unsolved := _named(found, lambda case: np.isnan(case.results).any()):
        yield Decisive(f"{nothing} under {unsolved}, so the range is wider than that shown.")
    numbers = central.baseline, central.results
    if same := _named(found, lambda case: np.allclose((case.baseline, case.results), numbers, rtol=1e-7, atol=0)):
        yield Finding(f"The results are the same under {same}. Check that each changes something that the model reads.")
    if found.failed:
        rest = "the range over the rest is too narrow" if found.percentiles else "no range is given"
        kind = Decisive if found.failed > 0.05 * found.draws else Finding
        yield kind(f"{nothing} in {found.failed:,} of {found.draws:,} draws, so {rest}.")
    elif found.draws and not found.percentiles:
        yield Decisive("The answer rests on a coefficient whose error is not known, so it has no range over draws.")
    if 0 < found.draws < 200:
        yield Finding(f"With only {found.draws} draws the range is rough. Set range_draws = 1000 to publish it.")
    for number, target in enumerate(targets):
        factors = np.array([case.amounts[number] for case in (*found.cases, *found.percentiles)])
        if target.how == "multiply" and central.amounts[number] >= 0 and (factors < 0).any():
            yield Finding(f"At one end of its range the target is met only by turning the sign of {target.instrument}.")


def findings(outcome: ExperimentResult, found: Ranges) -> list[Finding]:
    answers = [Finding(_answer(outcome, found, number), "answer") for number in range(len(found.cells))]
    spec, system = outcome.experiment.scenario.spec, outcome.system
    of_fan = draws.caveats(system, spec.uncertainty) if spec.draws else []
    caveats = [Background(f.text) for f in draws.caveats(system, "coefficients") if found.draws and f not in of_fan]
    return [*answers, *_warnings(outcome, found), *caveats]


def chart(outcome: ExperimentResult, found: Ranges, number: int) -> Chart | None:
    """A bar for each assumption and one for the draws, the longest first."""
    groups = [(variation.label, cases, BLUE) for variation, cases in found.varied]
    groups += [("Estimated coefficients, nine draws in ten", found.percentiles[::4], SKY)] * bool(found.percentiles)
    if not groups:
        return None
    groups.sort(key=lambda group: -found.width(group[1], number))
    centre = float(found.central.results[number])
    every = np.array([centre, *(case.results[number] for _, cases, _ in groups for case in cases)])
    least, reach = np.nanmin(every), np.nanmax(every) - np.nanmin(every) or abs(centre) or 1.0

    def draw(axes: "Axes", _: str) -> None:
        left, gap, backing = least - 0.4 * reach, 0.012 * reach, {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.plot([centre] * 2, [-0.7, len(groups) - 0.6], color=GREY, label=f"Central answer: {rough(centre)}")
        for y, (label, cases, colour) in enumerate(groups):
            marks = [(case.results[number], case) for case in cases if np.isfinite(case.results[number])]
            ends = [centre, *(size for size, _case in marks)]
            if unsolved := [case.label for case in cases if np.isnan(case.results[number])]:
                label += f" (no answer for: {listing(unsolved)})"
            axes.barh(y, max(ends) - min(ends), 0.34, min(ends), color=colour, zorder=2)
            axes.text(left + gap, y - 0.42, label, va="center", weight="bold", bbox=backing)
            for size, case in marks:
                words = rough(size) + f" ({case.label})" * (colour == BLUE)
                if size == max(ends) or size == min(ends):
                    side, anchor = (1, "left") if size == max(ends) else (-1, "right")
                    axes.text(size + side * gap, y, words, va="center", ha=anchor)
                else:
                    axes.plot([size] * 2, [y - 0.17, y + 0.17], color="white", zorder=3)
        name_ticks(axes.yaxis, (label for label, *_rest in groups))
        axes.yaxis.set_major_formatter(NullFormatter())  # each name is written above its bar
        axes.yaxis.grid(visible=False)
        axes.set(xlim=(left, least + 1.4 * reach), ylim=(len(groups) - 0.6, -0.7))
        axes.set_xlabel(_measure(outcome, found, number))

    title = "What the answer depends on" + f": target {number + 1}" * (len(found.cells) > 1)
    note = "Each bar changes one thing and keeps the rest as they are. Several together could move the answer further."
    return Chart(title, draw, note=note, size=(6.4, 0.6 + 0.5 * len(groups)))


def table(outcome: ExperimentResult, found: Ranges, number: int) -> Table:
    drawn = f"{found.draws:,} draws of the coefficients"
    cases = [("Central answer", "", found.central, "")]
    cases += [(drawn, f"{case.label[1:]}%", case, "") for case in found.percentiles[::4]]
    for variation, group in found.ranked(number):
        cases += [(variation.label, c.label, c, " ".join(variation.source.split()) * (c is group[0])) for c in group]
    rows = [(what, label, case.baseline[number], case.results[number], source) for what, label, case, source in cases]
    frame = pd.DataFrame(rows, columns=["Assumption", "Case", "Baseline", "Answer", "Source"])
    baseline = meaning(outcome, found.cells[number][0])
    note = f"The answer is the {_measure(outcome, found, number)}. The baseline is that of {baseline}."
    title = "The range of the answer" + f" to target {number + 1}" * (len(found.cells) > 1)
    return Table(title, frame.loc[:, (frame != "").any()], note)
