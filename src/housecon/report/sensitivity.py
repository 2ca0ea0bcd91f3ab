"""A simulation's page, with its ranges, channels and sliders added."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from housecon.report import channels, ranges
from housecon.report.figures import MAX_PANELS
from housecon.report.page import Chart, Page, Table
from housecon.report.simulation_findings import columns, meaning, place
from housecon.report.sliders import Sliders
from housecon.sensitivity.analysis import SensitivityAnalysis, reported
from housecon.sensitivity.sliders import SliderCases
from housecon.simulator.changes import within
from housecon.simulator.experiment import ExperimentResult
from housecon.simulator.scenario_spec import Slider


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:] if " " in words else words


def _label(outcome: ExperimentResult, slider: Slider) -> str:
    span, spell = outcome.span, within(slider, outcome.span)
    where = f" in {', '.join(slider.regions)}" if slider.regions else ""
    when = f", {span.label(spell[0])} to {span.label(spell[-1])}" * (spell != span.periods)
    return slider.label or _capital(meaning(outcome, slider.variable, with_units=slider.how == "add")) + where + when


def _positions(slider: Slider) -> list[str]:
    words = (f"{100 * (p - 1):+,.10g}%" if slider.how == "multiply" else f"{p:+,.10g}" for p in slider.positions)
    return ["no change" if p == slider.neutral else text for p, text in zip(slider.positions, words, strict=True)]


def _sliders(outcome: ExperimentResult, cases: SliderCases) -> tuple[Sliders, Table]:
    """The sliders, and a table of the first panel's final value, with a column for each position of the last slider."""
    span, regional = outcome.span, outcome.system.regional
    controls = [
        (_label(outcome, slider), _positions(slider), slider.positions.index(slider.neutral))
        for slider in outcome.experiment.scenario.spec.slider
    ]
    panels = [
        (_capital(meaning(outcome, name)) + f": {place(outcome, name, c)}" * (name in regional), paths[..., c].T)
        for name, paths in cases.paths.items()
        for c in columns(outcome, name)
    ]
    note = "Each position was solved beforehand by the whole model, as a change to the baseline"
    note += " and without this scenario's own changes." if outcome.changed else "."
    note += f" The first {MAX_PANELS} of {len(panels):,} series are shown." * (len(panels) > MAX_PANELS)
    down, (across, headings, _) = controls[:-1], controls[-1]
    ends = panels[0][1][:, -1].reshape(-1, len(headings))
    rows = [[*keys, *values] for keys, values in zip(product(*(c[1] for c in down)), ends, strict=True)]
    names = [f"{n}. {label}" if len(down) > 1 else label for n, (label, *_) in enumerate(down, 1)]
    caption = f"{panels[0][0]} in {span.label(span.last)}. Across: {across}."
    caption += " An empty cell has no solution." * bool(np.isnan(ends).any())
    table = Table("Every position of the sliders", pd.DataFrame(rows, columns=[*names, *headings]), caption)
    labels = [span.label(period) for period in span.periods]
    return Sliders("Try other cases", note, controls, labels, panels[:MAX_PANELS]), table


def extended(page: Page, outcome: ExperimentResult, analysis: SensitivityAnalysis) -> Page:
    """Add the analysis to the page. The chart of a target's range goes first; all else follows the opening parts."""
    findings, opening, sliders = [*page.findings], [*page.opening], None
    added: list[Chart | Table] = []
    if found := analysis.ranges:
        targets = len(outcome.experiment.scenario.spec.target)
        findings[targets or 1 : targets or 1] = ranges.findings(outcome, found)
        charts = [chart for n in range(len(found.cells)) if (chart := ranges.chart(outcome, found, n))]
        added += [*charts, *(ranges.table(outcome, found, n) for n in range(len(found.cells)))]
        opening[0 if targets else 1 : 0 if targets else 1] = charts
    if split := analysis.channels:
        names = reported(outcome)
        if moved := next(filter(outcome.moves, names), None):
            added.append(channels.chart(outcome, split, moved))
            findings.append(channels.finding(outcome, split, moved))
        added.append(channels.table(outcome, split, names))
    if analysis.sliders:
        sliders, table = _sliders(outcome, analysis.sliders)
        added.insert(0, table)
    first = [part for part in opening if part in page.parts]
    parts = [*first, *added, *(part for part in page.parts if part not in first)] if added else page.parts
    return replace(page, findings=findings, parts=parts, opening=opening, sliders=sliders)
