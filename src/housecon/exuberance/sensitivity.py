"""The test again at other lags and windows, one change at a time, each with its own critical values."""

from concurrent.futures import Executor
from dataclasses import replace

from housecon.errors import InputError
from housecon.exuberance.analysis import ExuberanceAnalysis, analyse

LAGS = (0, 1, 2, 4)
REPS = 399
_AFFORDABLE = 10**9
"""The most work for one variant that is done unasked, in the units of `AdfDesign.work`. It takes a few seconds."""


def affordable(analysis: ExuberanceAnalysis) -> bool:
    return sum(one.design.work for one in analysis.measured) * min(analysis.options.reps, REPS) <= _AFFORDABLE


def variants(analysis: ExuberanceAnalysis, executor: Executor | None) -> dict[str, ExuberanceAnalysis]:
    """Each variant's analysis, by label. Untestable series are left out, and so is a variant that can test none."""
    base = replace(analysis.options, reps=min(analysis.options.reps, REPS), skip_untestable=True)
    selection = replace(analysis.selection, series=[one.series for one in analysis.measured])
    window = max(one.design.min_window for one in analysis.measured)
    choices = {f"lag {lag}": replace(base, lag=lag, max_lag=None) for lag in LAGS if lag != base.lag}
    choices |= {f"window {n}": replace(base, min_window=n) for n in (2 * window // 3, 3 * window // 2) if n >= 3}
    found = {}
    for label, options in choices.items():
        try:
            found[label] = analyse(selection, options, executor, f"At {label}: ")
        except InputError:
            continue
    return found
