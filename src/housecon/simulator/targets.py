"""Targets: finding the changes to instruments that bring an equal number of variables to given values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, NumericalError, listing, located
from housecon.simulator import changes
from housecon.simulator.newton import Linearisation, newton
from housecon.simulator.scenario_spec import Target
from housecon.simulator.solver import Solver, SolverInputs

_STEP = 1e-6  # relative, for finite differences


def apply_amounts(
    targets: Sequence[Target], amounts: Array, inputs: SolverInputs, solver: Solver, baseline: changes.Baseline
) -> SolverInputs:
    """``inputs`` with each instrument changed by its column of ``amounts``, which has a row for each draw or one."""
    for number, (target, amount) in enumerate(zip(targets, amounts.T, strict=True), 1):
        with located(f"target {number}"):
            system, span, name = solver.system, solver.span, target.instrument
            inputs = changes.alter(inputs, system, span, target, name, target.how, amount[:, None], baseline)
    return inputs


def target_cell(target: Target, solver: Solver) -> tuple[int, int]:
    """The row of the span and the column in which a target is to be met."""
    system, span = solver.system, solver.span
    name, period = system.known(target.variable), span.locate(target.by, end=True)
    if name not in system.solved:
        raise InputError(f"{name} is exogenous, so nothing moves it.", "Set it with a [[change]].")
    if period not in span.periods:
        raise InputError(f"{target.by} is outside {span}.", "Change `by`, or solve a longer period.")
    if (target.region is None) == (name in system.regional):
        remedy = "Remove `region`." if target.region else "Name the `region`, or aim at a national variable."
        raise InputError(f"{name} is {'national' if target.region else 'regional'}.", remedy)
    return period - span.first, system.grid.positions([target.region])[0] if target.region else 0


def values(targets: Sequence[Target], solver: Solver, baseline: changes.Baseline) -> Array:
    """What each target's variable is to be, as (draws or 1, targets)."""
    found = []
    for target in targets:
        row, column = target_cell(target, solver)
        found.append(target.value * (baseline().over_span(target.variable)[row, :, column] if target.relative else 1))
    return np.column_stack(np.broadcast_arrays(*found))


def find_amounts(targets: Sequence[Target], inputs: SolverInputs, solver: Solver, baseline: changes.Baseline) -> Array:
    """The amount for each instrument, by Newton's method. The Jacobian's finite differences are solved as draws."""
    start, cells, scales = np.array([float(t.how == "multiply") for t in targets]), [], []
    apply_amounts(targets, start[None], inputs, solver, baseline)
    for number, target in enumerate(targets, 1):
        with located(f"target {number}"):
            cells.append(target_cell(target, solver))
        magnitude = np.nanmax(abs(baseline().over_span(target.instrument)))
        scales.append(1.0 if target.how == "multiply" else magnitude or 1.0)
    wanted = values(targets, solver, baseline)[0]

    found: list[Array] = []

    def residuals(x: Array) -> Array:
        steps = _STEP * np.maximum(abs(x), 1.0)
        tried = apply_amounts(targets, np.vstack([x, x + np.diag(steps)]) * scales, inputs, solver, baseline)
        solution = solver.solve(replace(tried, draws=len(x) + 1), strict=False)
        got = np.array([solution.over_span(t.variable)[row, :, c] for t, (row, c) in zip(targets, cells, strict=True)])
        found[:] = got[:, 0], (got[:, 1:] - got[:, :1]) / steps
        return np.asarray(got[:, 0] - wanted)

    def linearise() -> Linearisation:
        got, jacobian = found
        regular = np.isfinite(np.linalg.slogdet(jacobian)[1])
        # A whole solution is less exact than one sum, so the size that sets the rounding is overstated.
        size = 100 * (abs(got) + abs(wanted))
        return Linearisation(lambda vector: np.linalg.solve(jacobian, vector) if regular else vector * np.nan, size)

    amounts = newton(residuals, linearise, start, iterations=30, halvings=10)
    if amounts is None:
        solver.solve(inputs)  # a fault that has nothing to do with the target has its own message
        aims = listing(
            f"{solver.system.cell(t.variable, c)} to {value:g} in {solver.span.label(solver.span.first + row)}"
            for t, value, (row, c) in zip(targets, wanted, cells, strict=True)
        )
        raise NumericalError(
            f"no change to {listing(dict.fromkeys(t.instrument for t in targets))} was found that brings {aims}.",
            "Check that the instrument moves the variable by then, or try a nearer value or a later period.",
            "target",
        )
    return np.asarray(amounts * scales)
