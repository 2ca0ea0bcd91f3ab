"""Every combination of the sliders' positions, applied to the baseline and solved together as draws are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, located
from housecon.simulator import changes
from housecon.simulator.experiment import BATCH, ExperimentResult

_MOST_SHOWN = 6


@dataclass(frozen=True, eq=False)
class SliderCases:
    amounts: Array
    """The sliders' positions, as (cases, sliders). The last slider moves fastest."""
    paths: Mapping[str, Array]
    """For each variable: (periods, cases, regions), all NaN in a case that has no solution."""


def solve(outcome: ExperimentResult, names: Sequence[str]) -> SliderCases | None:
    """The paths of the national variables among ``names``, or else of the first. None if there are no sliders."""
    experiment, system, span, baseline = outcome.experiment, outcome.system, outcome.span, outcome.baseline
    if not (sliders := experiment.scenario.spec.slider):
        return None
    if (count := int(np.prod([len(slider.positions) for slider in sliders], dtype=float))) > BATCH:
        cause = f"the sliders make {count:,} cases, which is past the limit of {BATCH}."
        raise InputError(cause, "Give them fewer positions.", experiment.scenario.origin)
    amounts = np.array(list(product(*(slider.positions for slider in sliders))))
    inputs = experiment.inputs_under(experiment.scenario.base, experiment.inputs(), strict=True)[0]
    for number, (slider, amount) in enumerate(zip(sliders, amounts.T, strict=True), 1):
        with located(f"{experiment.scenario.origin}, slider {number}"):
            if not changes.within(slider, span):
                raise InputError(f"it falls outside {span}.", "Change its dates, or the period.")
            if (name := system.known(slider.variable)) in system.solved:
                cause = f"{name} is determined by the model, and holding it would alter every other slider's cases."
                raise InputError(cause, "Name an exogenous variable that moves it.")
            inputs = changes.alter(inputs, system, span, slider, name, slider.how, amount[:, None], lambda: baseline)
    solution = experiment.solver.solve(replace(inputs, draws=count), strict=False)
    good = solution.succeeded(may_cross=bool(baseline.crossed[0]))
    kept = [name for name in names if name not in system.regional][:_MOST_SHOWN] or names[:1]
    paths = {name: np.where(good[:, None], solution.over_span(name), np.nan) for name in kept}
    return SliderCases(amounts, paths)
