"""Sliders as HTML. Every line and sentence is made here; the one script only chooses which to show.

The script is a fixed file, which the page's security policy admits by its digest. Nothing is written into it.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from housecon.arrays import Array
from housecon.report.page import show

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 360, 210, 52, 338, 14, 186


@dataclass(frozen=True, eq=False)
class Sliders:
    """Cases that were solved beforehand, among which the reader moves. A table must give them too, for print."""

    title: str
    note: str
    controls: Sequence[tuple[str, Sequence[str], int]]
    """Each slider's label, its positions in words, and the one at which it starts."""
    periods: Sequence[str]
    panels: Sequence[tuple[str, Array]]
    """Each caption, with its paths as cases by periods. The last slider moves fastest."""


def _reading(path: Array, baseline: Array, period: str) -> str:
    if np.isnan(path[-1]):
        return "The model has no solution for this case."
    if np.isclose(path[-1], baseline[-1], rtol=1e-9, atol=0):
        return f"{show(baseline[-1])} in {period}, as in the baseline."
    percent = f" ({path[-1] / baseline[-1] - 1:+.1%})" if (baseline > 0).all() else ""
    return f"{show(path[-1])} in {period}, against {show(baseline[-1])} in the baseline{percent}."


def _panel(caption: str, paths: Array, start: int, sliders: Sliders) -> dict[str, Any]:
    """Lay out one panel. All the cases share one scale, so that a line moves only if the answer does."""
    from matplotlib.ticker import MaxNLocator

    locator, known = MaxNLocator(5, steps=[1, 2, 5, 10]), paths[np.isfinite(paths)]
    ticks = np.asarray(locator.tick_values(*locator.nonsingular(known.min(), known.max())))
    count, decimals = len(sliders.periods), int(np.clip(-np.floor(np.log10(ticks[1] - ticks[0]) + 1e-6), 0, 8))
    xs = np.linspace(_LEFT, _RIGHT, max(count, 2))

    def height(values: Array) -> Array:
        return np.asarray(np.interp(values, ticks[[0, -1]], [_BOTTOM, _TOP]))

    def points(path: Array) -> str:
        pairs = zip(xs, np.broadcast_to(height(path), xs.shape), strict=True)
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in pairs if np.isfinite(y))

    cases = [(points(path), _reading(path, paths[start], sliders.periods[-1])) for path in paths]
    named = np.unique(np.linspace(0, count - 1, 5).round().astype(int))
    return {
        "caption": caption,
        "cases": json.dumps(cases),
        "start": cases[start],
        "envelope": " ".join([points(np.nanmax(paths, axis=0)), *points(np.nanmin(paths, axis=0)).split()[::-1]]),
        "across": [(f"{xs[row]:.1f}", sliders.periods[row]) for row in named],
        "up": [(f"{y:.1f}", f"{tick:,.{decimals}f}") for tick, y in zip(ticks, height(ticks), strict=True)],
    }


def laid_out(sliders: Sliders) -> dict[str, Any]:
    """The values that the template ``sliders.html`` needs."""
    shape = [len(words) for _, words, _ in sliders.controls]
    start = int(np.ravel_multi_index([first for *_, first in sliders.controls], shape))
    return {
        "title": sliders.title,
        "note": sliders.note,
        "controls": [(label, words, json.dumps(list(words)), first) for label, words, first in sliders.controls],
        "panels": [_panel(caption, paths, start, sliders) for caption, paths in sliders.panels],
        "frame": {"width": _WIDTH, "height": _HEIGHT, "left": _LEFT, "right": _RIGHT, "bottom": _BOTTOM},
    }
