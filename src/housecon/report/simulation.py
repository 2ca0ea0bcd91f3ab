"""The report of a simulation: the answer, then differences from the baseline by region, then what it rests on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from housecon.coefficients.export import provenance
from housecon.report import simulation_findings
from housecon.report.figures import BLUE, GREY, ORANGE, time_axis
from housecon.report.page import Chart, Page, Table
from housecon.simulator import tables
from housecon.simulator.experiment import BANDS, ExperimentResult

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SHOWN = 6
"""How many variables are shown if the scenario does not name any."""
_BACKTEST = ["Variable", "Region", "Periods", "Mean error", "RMSE", "RMSE of no change", "Ratio"]


def _shown(outcome: ExperimentResult) -> list[str]:
    """The variables to show, headline first. By default that is a target's, or the first estimated one that moves."""
    system, spec = outcome.system, outcome.experiment.scenario.spec
    fitted = {relation.variable for relation in system.relations if not relation.identity}
    rest = sorted(
        system.solved, key=lambda n: (not outcome.moves(n), n in outcome.scenario.inputs.held, n not in fitted)
    )
    names = [*filter(None, [spec.headline]), *(target.variable for target in spec.target), *spec.show]
    return list(dict.fromkeys(names if spec.show else [*names, *rest[:MOST_SHOWN]]))


def _chart(outcome: ExperimentResult, names: Sequence[str], *, difference: bool) -> Chart:
    """One regional variable by region, or several national ones."""
    system, span, regional = outcome.system, outcome.span, names[0] in outcome.system.regional
    cells = {system.cell(n, c): (n, c) for n in names for c in simulation_findings.columns(outcome, n)}
    history = range(span.first - len(span.periods) // 2 - 1, span.last + 1)

    def percent(name: str) -> bool:
        """Whether to use per cent. Not if a draw's baseline changes sign: gaps in the band would read as certainty."""
        band = outcome.bands[name][BANDS.index("percent")][..., system.read[name]] if name in outcome.bands else 0.0
        return simulation_findings.in_percent(outcome, name) and bool(np.isfinite(band).all())

    def draw(axes: "Axes", key: str) -> None:
        (name, column), time = cells[key], time_axis(axes, np.array(span.periods), span.frequency)
        (baseline, scenario), marker = outcome.paths(name)[..., column], "o" * (len(time) == 1)
        if difference:
            path = "percent" if percent(name) else "difference"
            axes.axhline(0, color=GREY, linewidth=0.6)
            axes.plot(time, outcome.difference(name, percent=path == "percent")[:, column], color=BLUE, marker=marker)
        else:
            path, actual = "scenario", outcome.actual(name, history)[:, column]
            if np.isfinite(actual).any():
                axes.plot(time_axis(axes, np.array(history), span.frequency), actual, color=GREY, label="Data")
            if outcome.changed:
                axes.plot(time, baseline, "--", color=ORANGE, label="Baseline", marker=marker)
            axes.plot(time, scenario, color=BLUE, label="Scenario" if outcome.changed else "Solution", marker=marker)
        if name in outcome.bands:
            band = outcome.bands[name][BANDS.index(path), ..., column]
            axes.fill_between(time, band[0], band[4], color=BLUE, alpha=0.13, linewidth=0, label="90% of draws")
            axes.fill_between(time, band[1], band[3], color=BLUE, alpha=0.3, linewidth=0, label="50% of draws")

    def caption(name: str) -> str:
        relative = difference and percent(name)
        words = simulation_findings.meaning(outcome, name, with_units=not relative)
        unit = ", per cent" if relative else ", in its own units" * difference
        return (name if words == name else words[:1].upper() + words[1:]) + unit

    panels = {
        key: simulation_findings.place(outcome, n, c) if regional else caption(n) for key, (n, c) in cells.items()
    }
    title = ("Difference from the baseline" if difference else "Paths") + f": {names[0]} by region" * regional
    return Chart(title, draw, panels, f"{caption(names[0])}." * regional, shared=regional)


def _over_time(outcome: ExperimentResult, names: Sequence[str], title: str, *, headline: bool) -> Table:
    """A row for each variable and region: the end of the baseline and the scenario, and some periods between."""
    span, rows = outcome.span, []
    picks = np.unique(np.linspace(0, len(span.periods) - 1, 5).round().astype(int))
    labels = [span.label(span.first + int(pick)) for pick in picks]
    for name in names:
        both, percent = outcome.paths(name), simulation_findings.in_percent(outcome, name)
        between = outcome.difference(name, percent=percent) if outcome.changed else both[0]
        for c in simulation_findings.columns(outcome, name):
            ends = [*both[:, -1, c], "%" if percent else "units"] * outcome.changed
            rows.append([name, simulation_findings.place(outcome, name, c), *ends, *between[picks, c]])
    ends = [f"Baseline {labels[-1]}", f"Scenario {labels[-1]}", "Gap in"] * outcome.changed
    frame = pd.DataFrame(rows, columns=["Variable", "Region", *ends, *labels])
    note = "The last columns are the scenario's difference from the baseline." * outcome.changed
    formats = dict.fromkeys(labels, ",.2f") if outcome.changed and set(frame["Gap in"]) == {"%"} else {}
    return Table(title, frame.loc[:, (frame != "").any()], note, formats, headline=headline)


def _provenance_tables(outcome: ExperimentResult) -> list[Table]:
    system, scenario = outcome.system, outcome.experiment.scenario
    formulas = [(r.variable, r.place, " ".join(r.equation.formula.split())) for r in system.relations]
    formulas += [(", ".join(placed.block.writes), placed.place, "") for placed in system.blocks]
    items = [(name, *item) for name, file in system.files.items() for item in provenance(file)]
    items += [("Data", f"SHA-256 of {name}", digest) for name, digest in system.grid.panel.inputs.items()]
    items += [("Scenario", f"SHA-256 of {s.title}", s.sha256) for s in scenario.lineage if s.sha256]
    notes = [
        (name, " ".join(n.split())) for name, f in system.files.items() for n in (*f.notes, *f.resolved.spec.notes)
    ]
    notes += [("Data", finding.text) for finding in simulation_findings.caveats(outcome) if finding.level == "note"]
    return [
        Table("The model", pd.DataFrame(formulas, columns=["Variable", "Determined by", "Formula"]), folded=True),
        Table("Notes on the files", pd.DataFrame(notes, columns=["File", "Note"]), folded=True),
        Table("Where the numbers came from", pd.DataFrame(items, columns=["File", "Item", "Value"]), folded=True),
    ]


def simulation_page(outcome: ExperimentResult) -> Page:
    system, scenario, shown = outcome.system, outcome.experiment.scenario, _shown(outcome)
    regional = [name for name in shown if name in system.regional]
    national = [name for name in shown if name not in system.regional]
    groups = [regional[:1], national] if shown[0] in regional else [national, regional[:1]]
    charts = [_chart(outcome, names, difference=True) for names in groups if names and outcome.changed]
    charts += [_chart(outcome, names, difference=False) for names in (groups[:1] if charts else groups) if names]
    backtest, assumed = tables.backtest(outcome), tables.assumptions(outcome)
    first = [name for name in shown if name in (*national, *regional[:1])]
    note = "Errors are the baseline less the data. A ratio below one beats the forecast of no change."
    errors = backtest.set_axis(_BACKTEST, axis=1)
    results = _over_time(outcome, first, "Results", headline=True)
    parts: list[Chart | Table] = [
        *charts,
        results,
        _over_time(outcome, regional[1:], "Other variables by region", headline=False),
        Table("What the scenario changes", pd.DataFrame({"Change": simulation_findings.changes(outcome)})),
        Table("Back-test", errors.loc[:, (errors != "").any()], note, {"Ratio": ".2f"}, folded=outcome.changed),
        Table("Assumptions", assumed.rename(columns=str.capitalize)),
        *(Table(*table, folded=True) for s in outcome.baseline.settings.values() for table in s.tables.items()),
        *_provenance_tables(outcome),
    ]
    spec = scenario.spec
    subtitle = f"{'Static' if spec.static else 'Dynamic'} solution over {outcome.span}; data {system.grid.panel.name}"
    subtitle += f"; {spec.draws:,} draws from seed {spec.seed}" * bool(spec.draws)
    synthetic = system.grid.panel.synthetic or any(file.provenance.synthetic for file in system.files.values())
    findings = simulation_findings.findings(outcome, shown, backtest, assumed)
    return Page(scenario.title, f"{subtitle}.", findings, parts, synthetic, opening=[*charts[:1], results])
