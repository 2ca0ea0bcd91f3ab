"""The ranges, channels and sliders that a scenario file asks for, and tidy tables of them."""

from concurrent.futures import Executor
from dataclasses import dataclass

import pandas as pd

from housecon.sensitivity import channels, ranges, sliders
from housecon.sensitivity.channels import Decomposition
from housecon.sensitivity.ranges import Ranges
from housecon.sensitivity.sliders import SliderCases
from housecon.simulator.blocks import BlockFactory
from housecon.simulator.experiment import ExperimentResult
from housecon.simulator.tables import tidy


@dataclass(frozen=True, eq=False)
class SensitivityAnalysis:
    ranges: Ranges | None = None
    channels: Decomposition | None = None
    sliders: SliderCases | None = None


def reported(outcome: ExperimentResult) -> list[str]:
    """The solved variables to report: the headline, targets and ``show``, and then all others if ``show`` has none."""
    spec, solved = outcome.experiment.scenario.spec, outcome.system.solved
    named = [spec.headline, *(target.variable for target in spec.target), *spec.show]
    fitted = [relation.variable for relation in outcome.system.relations if not relation.identity]
    rest = [] if spec.show and solved.keys() & named else [*fitted, *solved]
    return [name for name in dict.fromkeys([*named, *rest]) if name in solved]


def analyse(
    outcome: ExperimentResult, make_block: BlockFactory, executor: Executor | None = None
) -> SensitivityAnalysis:
    split, cases = channels.decompose(outcome), sliders.solve(outcome, reported(outcome))
    return SensitivityAnalysis(ranges.find(outcome, reported(outcome), make_block, executor), split, cases)


def _ranges(outcome: ExperimentResult, found: Ranges) -> pd.DataFrame:
    rows, span = [], outcome.span
    instruments = [target.instrument for target in outcome.experiment.scenario.spec.target] or [""]
    for n, (name, row, column) in enumerate(found.cells):
        cell = name, outcome.system.regions(name)[column], span.label(span.periods[row]), instruments[n]
        cases = [("central", "", found.central), *(("draws", "", case) for case in found.percentiles)]
        cases += [("assumption", variation.label, case) for variation, group in found.ranked(n) for case in group]
        rows += [(*cell, kind, what, c.label, c.baseline[n], c.amounts[n], c.results[n]) for kind, what, c in cases]
    keys = ["variable", "region", "period", "instrument", "kind", "assumption", "case"]
    return pd.DataFrame(rows, columns=[*keys, "baseline", "amount", "answer"])


def tables(outcome: ExperimentResult, analysis: SensitivityAnalysis) -> dict[str, pd.DataFrame]:
    """The tables ``ranges``, ``channels`` and ``sliders``, if asked for. The last two cover reported variables."""
    system, found = outcome.system, {}
    if analysis.ranges:
        found["ranges"] = _ranges(outcome, analysis.ranges)
    if split := analysis.channels:
        series = (
            ({"variable": name, "channel": label}, system.read[name], part[None])
            for name in reported(outcome)
            for label, part in zip(split.labels, split.parts[name], strict=True)
        )
        found["channels"] = tidy(outcome, ["effect"], series)
    if cases := analysis.sliders:
        solved = tidy(
            outcome,
            ["value"],
            (
                ({"variable": name, "case": str(case)}, system.read[name], cases.paths[name][None, :, case])
                for name in cases.paths
                for case in range(len(cases.amounts))
            ),
        )
        if len(solved):
            positions = cases.amounts[solved.pop("case").astype(int)].T
            found["sliders"] = solved.assign(**{f"slider_{n}": amounts for n, amounts in enumerate(positions, 1)})
    return found
