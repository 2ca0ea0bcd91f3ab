"""Mark the adjustment speeds that have no valid p-value, and the estimates for which the sample is too short."""

from dataclasses import replace

import numpy as np
import pandas as pd

from housecon.coefficients.facts import WarningScope
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import propagate
from housecon.diagnostics.levels import LevelsForm, by_equation
from housecon.diagnostics.linearise import RegionalEquation
from housecon.errors import listing
from housecon.estimators.regression import Regression
from housecon.findings import Finding
from housecon.language.parameters import family_of

_NO_P_VALUE = "no p-value, as t is not normal if there is no long run"
_NO_WALD_TEST = "it sets a speed of adjustment to zero, which only a test of cointegration can judge"
TOO_SHORT = "the sample is short for this speed of adjustment, so the interval is too narrow"
FEWEST_ADJUSTMENTS = 50
"""The minimum of periods times estimated speed. Below it, the intervals of a speed and its long run are too narrow."""
_MAX_BIAS = 0.4
"""The largest tolerable bias, in standard errors. It reduces the coverage of a 95% interval to 93%."""


def qualify(fit: Regression) -> Regression:
    """The fit with no p-value for an adjustment speed, and with a warning where the sample is too short."""
    file, speeds, short = fit.file, set[str](), set[str]()
    estimated, values = file.uncertainty()
    covariance = pd.DataFrame(values, estimated, estimated)
    for equation, members in by_equation(file, fit.binding.grid).items():
        levels, pools = LevelsForm(file, fit.binding.grid, equation), dict[tuple[str, ...], list[RegionalEquation]]()
        for member in members:
            speeds |= {*levels.parameters(levels.speeds, member.region)}
            pools.setdefault(levels.parameters(levels.adjusting, member.region), []).append(member)
        for adjusting, pool in pools.items():
            if adjusting and _is_short(file, covariance, levels, pool):
                short |= {name for member in pool for name in levels.parameters(levels.in_long_run, member.region)}

    def named(names: set[str]) -> str:
        return listing(dict.fromkeys(family_of(row.name) for row in file.coefficients if row.name in names), 6)

    findings = list(fit.findings)
    if speeds:
        text = f"No p-value is given for the speed of adjustment ({named(speeds)}): if there is no long run, its t"
        findings.append(Finding(f"{text} is often far beyond 2. Judge it by a test of cointegration.", "note"))
    if short:
        text = f"The intervals of {named(short)}, and of the long runs and responses that rest on them, are too narrow"
        findings.append(Finding(f"{text}: the sample is short for the speed of adjustment, which it overstates."))
    facts = file.facts.warn(_NO_P_VALUE, sorted(speeds), WarningScope.TEST_OF_ZERO, _NO_WALD_TEST)
    return replace(fit, file=file.with_facts(facts.warn(TOO_SHORT, sorted(short))), findings=tuple(findings))


def _is_short(
    file: CoefficientFile, covariance: pd.DataFrame, levels: LevelsForm, pool: list[RegionalEquation]
) -> bool:
    """Whether the bias of a speed that these regions share, or the skew of its ratios, spoils the intervals."""
    region, column = pool[0].region, pool[0].column
    slopes = {p: slope[column] for n, slope in levels.speed_gradient.items() for p in levels.parameters([n], region)}
    gradient, names = np.array([[*slopes.values()]]), list(slopes)
    error = np.sqrt(abs(propagate(gradient, covariance.loc[names, names].to_numpy())[0, 0]))
    speed, periods = levels.speed[column], np.mean([file.observations[member.label] for member in pool])
    # Nickell's bias is about error^2 / speed for each constant that is fitted.
    constants = len({levels.parameters(levels.in_long_run, member.region) for member in pool})
    return bool(speed * periods < FEWEST_ADJUSTMENTS or constants * error > _MAX_BIAS * speed)
