"""``[blocks.households]``: households and their tenure, from the probits, over types of people.

A type is an age band, a sex, a partner or none, children or none, and an income group. Each type has a share
that lives in a separate household, and shares of owners and of social renters. A probit gives the chance of each
state from last year's, so every share x follows x = enter + keep * (last year's x among those now in the band).
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from housecon.arrays import Array
from housecon.blocks.cohorts import base_value, by_band
from housecon.blocks.household_types import HouseholdsSpec, HouseholdTypes, ProbitIndex
from housecon.discrete import binormal
from housecon.errors import InputError, listing
from housecon.language.spec import RHO
from housecon.settings import validate
from housecon.simulator.blocks import Advance, Block, BlockContext

_MAX_SHIFT = 6.0
"""How far from zero the mean index may be when calibrated. Beyond it a probability is within 1e-9 of 0 or 1."""


def _last_year(value: Array, turnover: Array) -> Array:
    """Last year's share among this year's members of each band."""
    aged = value * (1 - turnover)
    aged[1:] += value[:-1] * turnover[1:]
    return np.asarray(aged)


def _total(weights: Array, values: Array) -> Array:
    """The weighted sum over types, as (draws, regions)."""
    return np.asarray(np.einsum("abcde...,abcde...->...", *np.broadcast_arrays(weights, values)))


def _calibrate(
    context: BlockContext,
    name: str,
    target: Array,
    weights: Array,
    index: Array,
    steady_state: Callable[[Array], Array],
) -> Array:
    """The shift in each region's index at which the weighted sum of the steady-state shares is ``target``.

    ``steady_state`` gives the shares at a shift.
    """
    from scipy.optimize import elementwise

    whole = _total(weights, np.ones(()))
    centre = _total(weights, index.mean(axis=0)) / whole
    # The shares can differ by draw where this index does not, as social renting depends on the chance of owning.
    centre = centre + np.zeros_like(_total(weights, steady_state(-centre)))
    shift = np.array(-centre)

    def gap(trial: Array, where: Array) -> Array:
        shift.flat[where] = trial - centre.flat[where]
        share = np.clip(_total(weights, steady_state(shift)) / whole, 1e-15, 1 - 1e-15)
        # On the probit's own scale the gap is nearly a straight line, and the search is short.
        return np.asarray((special.ndtri(share) - special.ndtri(target / whole)).flat[where])

    cells = np.arange(shift.size)
    found = elementwise.find_root(gap, (-_MAX_SHIFT, _MAX_SHIFT), args=(cells,), tolerances={"fatol": 1e-11})
    if context.draws <= 1 and not found.success.all():
        region = np.argmin(found.success)
        raise InputError(
            f"no intercept makes the probit give the base year's {name} in {context.regions[region]}.",
            f"Check the units of {name} and of the population, and the shares and columns of [blocks.households].",
        )
    return np.asarray(np.where(found.success, found.x, np.nan).reshape(centre.shape) - centre)


class Households(Block):
    def __init__(self, table: Mapping[str, Any]) -> None:
        spec = validate(HouseholdsSpec, table)
        self.types, self.names, self.bands = HouseholdTypes(spec), spec.variables, spec.variables.bands
        self.reads = (*self.bands, *self.types.series)
        names, self.spec = self.names, spec
        self.recalls = (names.households,) * bool(names.formed)
        self.writes = (names.formed or names.households, names.owner_rate, *[names.social_rate] * spec.social_renting)

    def start(self, context: BlockContext) -> Advance:
        from housecon.blocks import shares  # Numba is slow to import

        types, names, base = self.types, self.names, context.span.first - 1
        for name in self.reads:
            base_value(context, name, least=-np.inf)
        if np.all(sum(base_value(context, name) for name in self.writes[1:]) <= 1):
            cause = f"{listing(self.writes[1:])} must be percentages, and look like fractions."
            raise InputError(cause, "Multiply by 100.")
        forming = ProbitIndex(context, types, "formation")
        owning, renting_socially = (ProbitIndex(context, types, name, sign=-1) for name in ("rents", "private"))
        rho = renting_socially.values.get(RHO)

        def potential_households(period: int) -> Array:
            return types.potential_households(by_band(context, self.bands, period))

        def tenure_weights(households: Array) -> Array:
            return np.asarray(households.sum(axis=1, keepdims=True) / _total(households, np.ones(())))

        def steady_state(index: Array, shift: Array) -> Array:
            return shares.move(None, types.turnover, shares.cdf(index, shift))

        def social_chances(owns: Array, buying: Array, owner: Array, shift: Array) -> Array:
            """The chances of entering and of staying in social renting, given both indices' shifts and past owners."""
            owned = _last_year(owner, types.turnover)
            if rho is None:
                return shares.among_renters(buying, owned, shares.cdf(renting_socially.base, shift))
            renting, social = -(owning.base + owns), renting_socially.base + shift
            private, owned_before, stay = (
                binormal.quick_cdf(renting[i], social[j], -rho) for i, j in ((0, 0), (1, 0), (0, 1))
            )
            enter = private + (owned_before - private) * owned
            return np.stack([enter, enter + stay - private])

        weights, target = potential_households(base), base_value(context, names.households)
        at_rest = partial(steady_state, forming.base)
        separate = at_rest(form_shift := _calibrate(context, names.households, target, weights, forming.base, at_rest))
        weights, target = tenure_weights(weights * separate), base_value(context, names.owner_rate) / 100
        at_rest = partial(steady_state, owning.base)
        owner = at_rest(own_shift := _calibrate(context, names.owner_rate, target, weights, owning.base, at_rest))
        buying, base_separate = shares.cdf(owning.base, own_shift), separate.copy()
        shifts = {"Formation": form_shift, "Renting": -own_shift}

        def social_at_rest(shift: Array) -> Array:
            return shares.move(None, types.turnover, social_chances(own_shift, buying, owner, shift))

        if self.spec.social_renting:
            target, index = base_value(context, names.social_rate) / 100, renting_socially.base
            social_shift = _calibrate(context, names.social_rate, target, weights, index, social_at_rest)
            social, shifts["Private renting"] = social_at_rest(social_shift), -social_shift
        _report(context, types, shifts, rho)

        def by_type(people: Array, separate: Array) -> Array:
            return np.asarray(np.einsum("ab...,ab...->a...", *np.broadcast_arrays(people, separate)))

        def advance(period: int) -> dict[str, Array]:
            nonlocal separate, owner, social
            turnover, owns = types.turnover, own_shift + owning.change(period)
            separate = shares.move(separate, turnover, shares.cdf(forming.base, form_shift + forming.change(period)))
            buying, rates, people = shares.cdf(owning.base, owns), {}, potential_households(period)
            if self.spec.social_renting:
                chances = social_chances(owns, buying, owner, social_shift + renting_socially.change(period))
                rates[names.social_rate] = social = shares.move(social, turnover, chances)
            rates[names.owner_rate] = owner = shares.move(owner, turnover, buying)
            formed = by_type(people, separate)
            counted = formed if self.spec.tenure_weights == "households" else by_type(people, base_separate)
            total = counted.sum(axis=(0, 1, 2, 3))
            found = {name: 100 * _total(counted[:, None], rate) / total for name, rate in rates.items()}
            return {self.writes[0]: formed.sum(axis=(0, 1, 2, 3))} | found

        return advance


def _report(context: BlockContext, types: HouseholdTypes, shifts: Mapping[str, Array], rho: Array | None) -> None:
    context.assumptions.append(
        f"The probits' intercepts are shifted in each region to give the households and tenure of "
        f"{context.span.label(context.span.first - 1)}, with every type's shares at rest. People older than a "
        "probit's sample take the coefficients of its oldest band."
    )
    if types.spec.tenure_weights == "base":
        context.assumptions.append("Households that form, or fail to, as costs change have the tenure of all the rest.")
    if rho is None and types.spec.social_renting:
        context.assumptions.append("The tenure file has no rho, so its two equations are taken to be independent.")
    intercepts = {"Region": context.regions} | {name: shift[0] for name, shift in shifts.items()}
    context.tables["Calibrated shifts in the probits' intercepts"] = pd.DataFrame(intercepts)
    types.describe(context)
