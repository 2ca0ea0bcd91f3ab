"""What a dynamic equation implies: its long run, how fast it gets there, and its step responses.

The equations for one variable are solved together, so spillovers between regions are included. Every other variable
is held constant, even one that the model determines.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile
from housecon.coefficients.inference import critical_value
from housecon.diagnostics import drivers, lag_polynomials
from housecon.diagnostics.lag_polynomials import UNIT_CIRCLE
from housecon.diagnostics.levels import long_run_found
from housecon.diagnostics.linearise import PerturbedCoefficients, Polynomials, RegionalEquation, groups, linearise
from housecon.errors import listing
from housecon.findings import Decisive, Finding
from housecon.language import nodes
from housecon.language.grid import Grid
from housecon.language.nodes import Node

MEAN = "mean of regions"
_HELD = ", with the model's other variables held"
_KEYS = ["equation", "region", "variable"]
_COLUMNS = {
    "adjustment": [*_KEYS, "speed", "std_error", "half_life", "largest_root", "stability", "cycles", "long_run_found"],
    "long_run": [*_KEYS, "driver", "estimate", "std_error", "lower", "upper"],
    "step_responses": [*_KEYS, "driver", "period", "response", "std_error", "lower", "upper"],
}
"""The columns of each table. A last column, ``warning``, holds any warning about the standard error."""


class Stability(StrEnum):
    """How a gap from the long run behaves. The table has the first three, and the report tells stable cases apart."""

    EXPLOSIVE = "explosive"
    UNIT_ROOT = "unit root"
    STABLE = "stable"
    NO_LONG_RUN = "no long run"
    CYCLES = "cycles"
    UNTESTED = "untested"

    @classmethod
    def of(cls, largest_root: float) -> "Stability":
        if largest_root > 1 + UNIT_CIRCLE:
            return cls.EXPLOSIVE
        return cls.UNIT_ROOT if largest_root > 1 - UNIT_CIRCLE else cls.STABLE


@dataclass
class DynamicProperties:
    parts: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: {name: [] for name in _COLUMNS})
    findings: list[Finding] = field(default_factory=list)
    shared_half_lives: dict[str, float] = field(default_factory=dict)
    """For each variable, the half-life of a gap in all regions at once. Linked regions close such a gap slowly."""
    series: dict[str, Node] = field(default_factory=dict)
    """The drivers, in terms of the data."""

    def add(
        self, table: str, keys: pd.DataFrame, values: Array, errors: tuple[Array, Array, Array], **more: Any
    ) -> None:
        """Add rows with 95% bands to a table. ``errors`` is the result of `PerturbedCoefficients.errors`."""
        value, error, dof, warning = map(np.ravel, (values, *errors))
        levels, place = np.unique(dof, return_inverse=True)
        margin = critical_value(levels)[place] * error
        columns = {_COLUMNS[table][keys.shape[1]]: value, "std_error": error, "warning": warning}
        frame = keys.assign(**columns, lower=value - margin, upper=value + margin, **more)
        self.parts[table].append(frame[[*_COLUMNS[table], "warning"]])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Adjustment, long runs and step responses with their 95% bands. Empty if no equation is dynamic."""
        if not self.parts["adjustment"]:
            return {}
        found = {
            name: pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=[*_COLUMNS[name], "warning"])
            for name, parts in self.parts.items()
        }
        found["long_run"] = found["long_run"].dropna(subset="estimate", ignore_index=True)
        return found


def dynamic_properties(file: CoefficientFile, grid: Grid, horizon: int, *, has_data: bool = True) -> DynamicProperties:
    found, nonlinear, coupled, model = DynamicProperties(), [], set(), file.resolved
    determined = {drivers.own_variable(equation) for equation in (*model.equations, *model.identities)}
    for variable, members in groups(file, grid):
        equations = list(dict.fromkeys(member.equation for member in members))
        rewritten, names = drivers.rewrite(grid.model, equations, variable), listing(e.name for e in equations)
        found.series |= rewritten.meanings
        read = nodes.leaves(rewritten.residuals, "variable")
        if all(lag == 0 for _, lag in read):
            continue
        if any(lag < 0 for name, lag in read if name == rewritten.own):
            reason = f"it has a lead of {variable}"
        elif not (linear := linearise(file, grid, members, rewritten, has_data=has_data)):
            reason = "it has too many regions and coefficients"
        elif not np.isfinite(linear[0].own).all():
            reason = _unknown(has_data)
        elif np.linalg.cond(linear[0].own[0, 0]) > 1e10:
            reason = f"it does not determine the level of {variable} in every region"
        else:
            held = long_run_found(file, grid, members) if has_data else [None] * len(members)
            _solve(found, dict(zip(members, held, strict=True)), rewritten.own, *linear, horizon, _unknown(has_data))
            used = {name for name, _ in nodes.leaves(rewritten.meanings.values(), "variable")}
            if used & (determined - {variable}):
                coupled.add(rewritten.own)
            nonlinear += [equation.name for equation in equations] * linear[0].nonlinear
            continue
        found.findings.append(Finding(f"No long run or step response is given for {names}: {reason}.", "note"))
    if nonlinear:
        text = f"Being nonlinear, the long runs and responses of {listing(nonlinear)} are for small changes from rest"
        found.findings.append(Finding(f"{text}{' at the sample means and the last period' * has_data}.", "note"))
    if found.parts["adjustment"]:
        found.findings += _verdicts(pd.concat(found.parts["adjustment"]), grid, coupled, found.shared_half_lives)
    return found


def _unknown(has_data: bool) -> str:
    if has_data:
        return "the effect differs by season or category, rests on a lead, or is undefined at the sample means"
    return "the effect depends on levels of the data, which were not given, or on a coefficient with no value"


def _solve(
    found: DynamicProperties,
    members: Mapping[RegionalEquation, bool | None],
    own: str,
    polynomials: Polynomials,
    perturbed: PerturbedCoefficients,
    horizon: int,
    unknown: str,
) -> None:
    """Add one variable's results to ``found``. ``members`` says whether each has a long run (None without data)."""
    a, b, names = polynomials.own, polynomials.drivers, np.array(polynomials.names, dtype=object)
    known = np.isfinite(b).all(axis=(0, 1, 2))
    smooth = known & np.array([polynomials.kinked.isdisjoint((own, name)) for name in names], dtype=bool)
    for left_out, what, why in (
        (~known, "long run or step response", unknown),
        (known & ~smooth, "step response", "rises and falls have different effects"),
    ):
        if left_out.any():
            found.findings.append(Finding(f"No {what} of {own} to {listing(names[left_out])} is given: {why}.", "note"))
    b, names, smooth = b[..., known], names[known], smooth[known]
    inverse = np.linalg.inv(a[0])
    feedback, impulses = -inverse @ (a[1:] if len(a) > 1 else 0 * a), -inverse @ b
    sizes = np.abs(impulses[:, 0]).max(axis=(0, 1))
    speed = np.einsum("lpii->pi", a) / np.einsum("pii->pi", a[0])
    levels, roots, half_lives, cycles = _steady_state(feedback, impulses)
    if len(members) > 1 and np.isfinite(half_lives).all():
        found.shared_half_lives[own] = lag_polynomials.shared_half_life(feedback[:, 0])
    states = [Stability.of(root).value for root in roots]
    keys = pd.DataFrame([(m.equation.name, m.region, own) for m in members], columns=_KEYS)
    more: dict[str, Any] = {"half_life": half_lives, "largest_root": roots, "stability": states, "cycles": cycles}
    more |= {"long_run_found": [*members.values()]}
    found.add("adjustment", keys, _zero_if_tiny(speed[0], 1.0), perturbed.errors(speed), **more)
    pairs = keys.merge(pd.DataFrame({"driver": names}), how="cross")
    found.add("long_run", pairs, _zero_if_tiny(levels[0], sizes), perturbed.errors(levels, sizes))
    with np.errstate(over="ignore", invalid="ignore"):
        paths = np.moveaxis(lag_polynomials.step_responses(feedback, impulses[..., smooth], horizon), 0, -1)
        paths[np.abs(paths) > 1e100] = np.nan  # an explosive path, too long to draw
        if len(members) > 1:
            paths = np.concatenate([paths, paths.mean(axis=1, keepdims=True)], axis=1)
            keys.loc[len(keys)] = [listing(keys["equation"].unique()), MEAN, own]
        for axis in ({"driver": names[smooth]}, {"period": np.arange(horizon + 1)}):
            keys = keys.merge(pd.DataFrame(axis), how="cross")
        scale = sizes[smooth, None]
        found.add("step_responses", keys, _zero_if_tiny(paths[0], scale), perturbed.errors(paths, scale))


def _steady_state(feedback: Array, impulses: Array) -> tuple[Array, Array, Array, Array]:
    """Each equation's long run, largest root, half-life and whether it cycles, given the regions it depends on."""
    size = feedback.shape[-1]
    cycles = np.zeros(size, dtype=bool)
    levels, roots, half_lives = np.full(impulses.shape[1:], np.nan), np.zeros(size), np.full(size, np.nan)
    follows = np.isfinite(csgraph.shortest_path(np.abs(feedback[:, 0]).sum(axis=0) > 1e-14, unweighted=True))
    for pattern in np.unique(follows, axis=0):
        linked, own = np.flatnonzero(pattern), (follows == pattern).all(axis=1)
        part = feedback[:, :, linked[:, None], linked]
        roots[own] = root = lag_polynomials.largest_root(part[:, 0])
        if root < 1 - UNIT_CIRCLE:
            levels[:, own] = lag_polynomials.long_run(part, impulses[:, :, linked])[:, own[linked]]
            if root:
                half_lives[own], cycles[own] = (found[own[linked]] for found in lag_polynomials.half_lives(part[:, 0]))
    return levels, roots, half_lives, cycles


def _zero_if_tiny(values: Array, scale: Array | float) -> Array:
    """Set to zero any value that is only the rounding error left by terms that cancel."""
    return np.where(np.abs(values) < 1e-11 * scale, 0.0, values)


def _verdicts(adjustment: pd.DataFrame, grid: Grid, coupled: set[str], shared: Mapping[str, float]) -> list[Finding]:
    """Findings on stability and half-lives. ``coupled`` variables depend on others that the model determines."""
    unit = {"annual": "years", "quarterly": "quarters", "monthly": "months"}.get(grid.frequency, "periods")
    found: list[Finding] = []
    counts = adjustment["variable"].value_counts()
    spans: dict[str, list[str]] = {Stability.STABLE: [], Stability.UNTESTED: []}
    withheld: dict[str, list[str]] = {Stability.NO_LONG_RUN: [], Stability.CYCLES: []}
    tested = adjustment["long_run_found"]
    cases = [adjustment["stability"] != Stability.STABLE, tested.eq(False), adjustment["cycles"], tested.isna()]
    states = np.select(
        cases, [adjustment["stability"], Stability.NO_LONG_RUN, Stability.CYCLES, Stability.UNTESTED], Stability.STABLE
    )
    adjustment = adjustment.assign(stability=states)
    for (variable, state), rows in adjustment.groupby(["variable", "stability"], sort=False):
        whole = len(rows) == counts[str(variable)]
        where = "" if whole else f" in {listing(r or e for e, r in zip(rows['equation'], rows['region'], strict=True))}"
        if state == Stability.EXPLOSIVE:
            text = f"The dynamics of {variable}{where} are explosive (largest root {rows['largest_root'].max():.3f})"
            alone = ": it has no long run to return to, and simulations will diverge."
            partial = f"{_HELD}. Simulate to see whether they steady it."
            found.append(Decisive(text + (partial if variable in coupled else alone)))
        elif state == Stability.UNIT_ROOT:
            text = f"{variable}{where} has a unit root: shocks to its level never die away"
            found.append(Finding(f"{text}{_HELD * (variable in coupled)}.", "note"))
        elif len(lives := rows["half_life"].dropna()) and state in withheld:
            withheld[str(state)].append(f"{variable}{where}")
        elif len(lives):
            span = " to ".join(dict.fromkeys(f"{value:.1f}" for value in (lives.min(), lives.max())))
            text = f"{span} {unit} for {variable}{where}"
            if (together := shared.get(str(variable), 0.0)) > 2 * lives.max():
                slow = f"takes {together:.1f}" if np.isfinite(together) else "hardly closes"
                text += f" if it is in one region alone (a gap that all regions share {slow})"
            spans[str(state)].append(text)
    held = _HELD * bool(coupled)
    if spans[Stability.STABLE]:
        found.insert(0, Finding(f"A gap from the long run halves in {listing(spans['stable'])}{held}.", "answer"))
    if names := withheld[Stability.NO_LONG_RUN]:
        text = f"No long run is shown for {listing(names)}: a unit root in the gap cannot be rejected at 5%."
        found.append(Decisive(f"{text} The speed of adjustment and the long-run solution may be spurious."))
    if names := withheld[Stability.CYCLES]:
        text = f"A gap in {listing(names)} overshoots or cycles, so no one number describes how it closes"
        found.append(Finding(f"{text}: see the step responses.", "note"))
    if spans[Stability.UNTESTED]:
        text = (
            f"If there is a long run, which cannot be tested without data, a gap halves in {listing(spans['untested'])}"
        )
        found.append(Finding(f"{text}{held}.", "note"))
    return found
