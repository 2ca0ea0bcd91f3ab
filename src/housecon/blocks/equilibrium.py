"""Fingleton's (2009) equilibrium of wages, goods prices and house prices, on arrays.

Equation numbers are those of his paper.
Every variable is relative to its value in the numeraire (his footnote 11). The equations need that: income is the
wage bill times the ratio of house prices to real wages, so equation 20 holds only up to a factor common to all areas.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from housecon.arrays import Array
from housecon.errors import InputError, NumericalError

TOLERANCE, SEARCH_TOLERANCE = 1e-13, 1e-8
"""The most that one more round may move a log wage: in a result, and in a cell of the correlation surface."""


@dataclass(frozen=True, eq=False)
class Efficiency:
    kappa: Array
    constant: float
    slope: float
    correlation: float
    """The correlation of observed and fitted log wages."""
    first_stage_f: float


def labour_efficiency(wage: Array, potential: Array, instrument: Array, numeraire: int) -> Efficiency:
    """The part of wages that market potential does not explain (equations 24, 25), by 2SLS with one instrument."""
    y, x, z = np.log(wage), np.log(potential), instrument - instrument.mean()
    if not np.ptp(instrument) or not np.ptp(x) or abs(first_stage_r := np.corrcoef(z, x)[0, 1]) < 1e-10:
        raise InputError("the instrument says nothing of market potential.", "Name another.", "instrument")
    slope = float(z @ y / (z @ x))
    residual = y - slope * x
    with np.errstate(all="ignore"):
        f, correlation = (len(y) - 2) * first_stage_r**2 / (1 - first_stage_r**2), np.corrcoef(y, slope * x)[0, 1]
    return Efficiency(np.exp(residual - residual[numeraire]), float(residual.mean()), slope, correlation, f)


@dataclass(frozen=True, eq=False)
class Economy:
    employment: Array
    efficiency: Array
    distances: Array
    """The distances between all areas, in the unit of distance that tau refers to."""
    numeraire: int
    house_prices: Callable[[Array], Array]
    """House prices from wages per worker, which are relative to the numeraire's observed wage (equations 39, 40)."""


@dataclass(frozen=True, eq=False)
class State:
    wage: Array
    """Wages here are per worker, except ``efficiency_wage``, which is per unit of labour efficiency."""
    house_price: Array
    efficiency_wage: Array
    price_index: Array
    real_wage: Array
    price_to_wage: Array
    income: Array
    market_potential: Array


def solve(
    economy: Economy,
    sigma: float,
    tau: float,
    start: Array | None = None,
    *,
    rounds: int = 5000,
    tolerance: float = TOLERANCE,
) -> State:
    """Iterate on the log efficiency wage, from ``start`` or from equal wages, with shorter steps if it overshoots."""
    kappa, k = economy.efficiency, economy.numeraire
    units, openness = kappa * economy.employment, np.exp((1 - sigma) * tau * economy.distances)

    def relative(values: Array) -> Array:
        return np.asarray(values / values[k])

    def state(w: Array) -> State:
        index = relative(openness @ (units * w ** (1 - sigma))) ** (1 / (1 - sigma))  # the price index, equation 21
        prices, real = economy.house_prices(kappa * w), kappa * w / index  # equations 39 and 22
        multiple = relative(prices / real)  # house prices over real wages, equation 18
        income = relative(units * w * multiple)  # equation 19
        potential = relative(openness @ (income * index ** (sigma - 1)))  # market potential, equation 20
        return State(kappa * w, prices, w, index, real, multiple, income, potential)

    x = np.zeros(len(kappa)) if start is None else np.log(relative(start))
    last, damping, cause = np.zeros_like(x), 1.0, f"wages are still moving after {rounds:,} rounds"
    with np.errstate(all="ignore"):
        for _ in range(rounds):
            found = state(np.exp(x))
            step = np.log(found.market_potential) / sigma - x
            if not np.isfinite(step).all():
                cause = "wages or house prices run away"
                break
            if np.abs(step).max() <= tolerance:
                return found
            # A step that mostly undoes the last one is a sign of oscillation.
            if step @ last < -0.7 * (last @ last):
                damping /= 2
            x, last = x + damping * step, step
    raise NumericalError(
        f"no convergence to an equilibrium with sigma = {sigma:g} and tau = {tau:g}: {cause}.",
        "Check that the data are in the model's units, lower sigma or tau, or raise `max_iterations`.",
    )


def solve_unique(economy: Economy, sigma: float, tau: float, *, rounds: int = 5000) -> State:
    """The equilibrium, refused unless it is also reached from wages that fall, or rise, away from the numeraire."""
    found, distance = solve(economy, sigma, tau, rounds=rounds), economy.distances[economy.numeraire]
    for tilt in (-0.5, 0.5):
        other = solve(economy, sigma, tau, np.exp(tilt * distance / distance.max()), rounds=rounds)
        if not np.allclose(other.wage, found.wage, rtol=1e-8, atol=0):
            raise NumericalError(
                f"with sigma = {sigma:g} and tau = {tau:g} there is more than one equilibrium.",
                "Lower sigma or tau, or use a price equation that is less sensitive to income.",
            )
    return found


def surface(economy: Economy, observed: Array, sigmas: Sequence[float], taus: Sequence[float], rounds: int) -> Array:
    """The correlation of equilibrium and observed wages, by sigma and tau. NaN where no equilibrium is found."""
    found = np.full((len(sigmas), len(taus)), np.nan)
    for row, column in np.ndindex(found.shape):
        try:
            wage = solve(economy, sigmas[row], taus[column], rounds=rounds, tolerance=SEARCH_TOLERANCE).wage
        except NumericalError:
            continue
        found[row, column] = np.corrcoef(wage, observed)[0, 1]
    return found
