"""A scenario in the economic geography: the equilibrium before its changes, and after."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.blocks.districts import GEOGRAPHY, Districts
from housecon.blocks.equilibrium import State, solve_unique, surface
from housecon.coefficients.file import CoefficientFile
from housecon.data.dataset import Vintage
from housecon.errors import InputError, NumericalError, did_you_mean, listing, located
from housecon.findings import Finding
from housecon.simulator.scenario import Scenario
from housecon.simulator.scenario_spec import Spell

_REFUSED_KEYS = (
    "horizon", "backtest", "start_after", "static", "calibrate", "project", "impose", "terminal", "limits", "target",
    "draws", "vary", "range_draws", "channel", "slider",
)  # fmt: skip
"""The keys of a scenario that only a simulation over time can act on."""


@dataclass(frozen=True, eq=False)
class Shock:
    file: CoefficientFile
    scenario: Scenario
    districts: Districts
    sigma: float
    tau: float
    surface: pd.DataFrame
    """sigma, tau and the correlation of equilibrium with observed wages."""
    before: pd.DataFrame
    after: pd.DataFrame
    """``before`` and ``after`` have a row for each area: the solved variables, and then the given ones."""
    shocked: Array
    """True in the areas whose inputs the scenario changes."""
    findings: tuple[Finding, ...]


def run_shock(files: Mapping[str, CoefficientFile], vintage: Vintage, scenario: Scenario) -> Shock:
    if len(files) > 1:
        raise InputError("a model with [blocks.geography] is solved alone.", f"Name one of {listing(files)}.")
    ((name, file),), settings = files.items(), scenario.spec
    with located(scenario.origin):
        unusable = [key for key in _REFUSED_KEYS if getattr(settings, key)]
        if unusable := unusable + ["carry" for entry in settings.residuals if entry.carry]:
            raise InputError(f"an equilibrium between areas takes no {listing(unusable)}.", "Remove that.")
    overrides = settings.blocks.get(GEOGRAPHY, {})
    track = any(entry.track for entry in settings.residuals)
    with located(name):
        districts = Districts(file, vintage, overrides, settings.assume, track=track, period=settings.period)
    spec, zero, findings = districts.spec, np.zeros(len(districts.codes)), list(districts.findings)
    if settings.period or any(spell.first or spell.last for spell in (*settings.change, *settings.add_factor)):
        findings.append(Finding("The equilibrium has no time in it, so changes apply whatever their dates.", "note"))
    observed = districts.economy(districts.inputs, None if track else zero)
    sigmas, taus = sorted(set(spec.sigma)), sorted(set(spec.tau))
    fit = surface(observed, districts.observed_wage, sigmas, taus, spec.max_iterations)
    row, column = np.unravel_index(np.argmax(np.nan_to_num(fit, nan=-2)), fit.shape)
    sigma, tau = sigmas[row], taus[column]

    def solved(inputs: Mapping[str, Array], add_factor: Array) -> pd.DataFrame:
        state = solve_unique(districts.economy(inputs, add_factor), sigma, tau, rounds=spec.max_iterations)
        named = {districts.price: state.house_price, spec.wage: districts.money_wage(state.wage)}
        relative = {f.name: getattr(state, f.name) for f in fields(State) if f.name not in ("wage", "house_price")}
        if clash := relative.keys() & {*named, *inputs}:
            relative = {f"relative_{key}" if key in clash else key: value for key, value in relative.items()}
        return pd.DataFrame({**named, **relative, **inputs}, districts.codes)

    with located(name):
        wage = solve_unique(observed, sigma, tau, rounds=spec.max_iterations).wage if track else zero
        base = _apply_bases(scenario.base, districts, districts.inputs, districts.residuals(wage) if track else zero)
        before = solved(*base)
    inputs, add_factor = _change(scenario, districts, *base)
    shocked = np.logical_or.reduce([add_factor != base[1], *(inputs[key] != base[0][key] for key in inputs)])
    try:
        after = solved(inputs, add_factor)
    except NumericalError as error:
        raise NumericalError(error.cause, f"Make the change smaller. {error.remedy}", scenario.origin) from None
    cells = pd.MultiIndex.from_product([sigmas, taus], names=["sigma", "tau"])
    table = pd.DataFrame({"correlation": fit.ravel()}, cells).reset_index()
    return Shock(file, scenario, districts, sigma, tau, table, before, after, shocked, tuple(findings))


_Inputs = tuple[dict[str, Array], Array]
"""The given variables, and the add factors of the price equation."""


def _apply_bases(
    scenario: Scenario | None, districts: Districts, inputs: dict[str, Array], add_factor: Array
) -> _Inputs:
    """A base scenario's changes, after those of its own base."""
    if scenario is None:
        return inputs, add_factor
    return _change(scenario, districts, *_apply_bases(scenario.base, districts, inputs, add_factor))


def _areas_of(spell: Spell, districts: Districts) -> Array:
    with located("regions"):
        return np.asarray(np.logical_or.reduce([*map(districts.select, spell.regions)]) if spell.regions else True)


def _number(amount: object) -> float:
    if not isinstance(amount, float | int):
        raise InputError("an equilibrium has no periods.", "Give one number.")
    return amount


def _change(scenario: Scenario, districts: Districts, inputs: dict[str, Array], add_factor: Array) -> _Inputs:
    inputs, equation = dict(inputs), districts.form.equation
    movable = [name for name in inputs if name not in districts.coordinates.values()]
    for number, change in enumerate(scenario.spec.change, 1):
        with located(f"{scenario.origin}, change {number}"):
            if (name := change.variable) not in movable:
                remedy = f"{did_you_mean(name, movable)}Change {listing(movable)}, or use an add factor on prices."
                raise InputError(f"{name} is not something that the equilibrium takes as given.", remedy)
            if change.regions and name in districts.grid.used and not districts.grid.used[name].geography:
                raise InputError(f"{name} is national.", "Remove `regions`.")
            amount, old = _number(getattr(change, change.operation)), inputs[name]
            new = {"multiply": old * amount, "add": old + amount, "set": np.full_like(old, amount)}[change.operation]
            inputs[name] = np.where(_areas_of(change, districts), new, old)
            if name in (districts.spec.employment, "efficiency"):
                districts.check_positive(name, inputs[name])
    for number, entry in enumerate(scenario.spec.add_factor, 1):
        with located(f"{scenario.origin}, add_factor {number}"):
            if entry.equation not in (equation.name, districts.price):
                raise InputError(f"there is no equation '{entry.equation}'.", f"The one equation is {equation.name}.")
            add_factor = add_factor + _number(entry.add) * _areas_of(entry, districts)
    return inputs, add_factor
