"""The right sides of the published regional equations in year ``t``, less their intercepts, trends and errors.

They are written out apart from the model files, so that recovering their slopes is a check on those files.
``x`` holds the series, as years by regions.
"""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import read_coefficients
from housecon.synthetic.edition import LAST_YEAR

REGIONS = ("NE", "NW", "YH", "EM", "WM", "E", "GL", "SE", "SW")
YEARS = np.arange(1966, LAST_YEAR + 1)
WM, GL, SOUTH = 4, 6, [5, 7]  # positions in REGIONS, as on the next line
MIDLANDS, NORTH = [3, 4], [0, 1, 2]
_TURNOVER, _NEIGHBOURS = 0.5, 0.3
"""Our own values for ODPM's d1 and lambda1, which the paper does not print."""


def published(name: str) -> SimpleNamespace:
    """A shipped model's printed coefficients by region (zero where it prints none), and its weights."""
    file = read_coefficients(name)
    parameters = file.resolved.parameters
    values = {
        family: np.nan_to_num(parameters.by_region(family, file.values, REGIONS)) for family in parameters.families
    }
    tables = {key: pd.DataFrame(table["links"]).T for key, table in file.resolved.spec.weights.items()}
    shares = {key: table.reindex(index=REGIONS, columns=REGIONS).fillna(0).to_numpy() for key, table in tables.items()}
    return SimpleNamespace(**values, **{key: share / share.sum(axis=1)[:, None] for key, share in shares.items()})


def price_terms(x: SimpleNamespace, p: SimpleNamespace, t: int) -> Array:
    """The growth of real prices in Meen's equations, without the ripple from other regions, which the caller adds."""
    rw, psh = np.log(x.earnings / x.deflator), np.log(x.shares / x.deflator)
    rate, jobless = x.mortgage_rate, x.unemployment
    now, span = slice(t - 1, t + 1), slice(t - 2, t)
    g, hs, hh = np.log(x.hp[t - 1] / x.deflator[t - 1]), np.log(x.stock[t - 1]), np.log(x.households[t - 1])
    cost = rate[now] - 30 * np.log(x.hp[span] / x.hp[t - 3 : t - 1]) + x.stamp_duty[now] + x.council_tax[now]

    def relative(values: Array, when: int | slice) -> Array:
        south = np.average(values[..., SOUTH], -1, x.stock[when][..., SOUTH], keepdims=True)
        return np.where(np.isin(range(9), MIDLANDS), values - south, values - values[..., [WM]])

    pay = np.where(np.isin(range(9), SOUTH), (rw[t - 1] + rw[t - 1, GL]) / 2, rw[t - 1])
    leaders = p.b_ecm * (g - 2 * pay + 2 * (hs - hh)) + p.b_cost * cost[1] + p.b_credit * x.cci[t - 1]
    london = p.b_ecm * (g + 3 * hs) + p.b_households * hh + p.b_cost * cost[1] + p.b_credit * x.cci[t - 1]
    london += p.b_d_shares * (psh[t] - psh[t - 1]) + p.b_shares * psh[t - 1]
    leaders[GL] = (london + p.b_d_earnings * (rw[t - 1] - rw[t - 2]))[GL]
    cost, slack, wage = relative(cost, now), relative(jobless[now], now), relative(rw[now], now)
    terms = p.b_ecm * relative(g - rw[t - 1] + hs - hh, t - 1) + p.b_cost * cost[0] + p.b_unemployment * slack[0]
    terms += p.b_d_unemployment * (slack[1] - slack[0]) + p.b_d_earnings * (wage[1] - wage[0])
    terms += p.b_d_rate * (rate[t] - rate[t - 1]) + p.b_rate * rate[t - 1] + p.b_1988 * (YEARS[t] == 1988)
    terms[MIDLANDS] += (p.b_d_cost * (cost[1] - cost[0]))[MIDLANDS]
    return np.concatenate([terms[:5], leaders[5:]])


def outflow_terms(x: SimpleNamespace, m: SimpleNamespace, t: int) -> Array:
    rate, jobless = x.mortgage_rate, x.unemployment

    def relative(values: Array) -> Array:
        return np.asarray(values - m.destinations @ values)

    g = np.log(x.hp[t - 1])
    terms = m.b_lag * x.out_rate[t - 1] + m.b_price * relative(g) + m.b_unemployment * relative(jobless[t - 1])
    terms += m.b_crowding * relative(np.log(x.households[t - 1] / x.stock[t - 1]))
    terms += m.b_growth * relative(100 * x.hp[t - 1] / x.hp[t - 2])
    terms += m.b_d_rate * (rate[t] - rate[t - 1]) + m.b_rate * rate[t - 1]
    terms[MIDLANDS] += m.b_midlands * (g[MIDLANDS[::-1]] - (m.destinations @ g)[MIDLANDS])
    return np.asarray(terms)


def _shared(x: SimpleNamespace) -> SimpleNamespace:
    """The series that ODPM's equations have in common. The first year of a change is not used."""
    national = np.average(np.log(x.hp), 1, x.stock, keepdims=True)
    rate = (x.mortgage_rate - x.tax_relief) / 100

    def change(values: Array) -> Array:
        return np.diff(values, axis=0, prepend=np.nan)

    return SimpleNamespace(
        price=np.log(x.hp) - national,
        pay=np.log(x.earnings / x.earnings_gb),
        jobs=np.log(x.employment_rate / x.employment_rate_gb),
        jobless=x.unemployment - x.unemployment_gb,
        rate=rate,
        d_rate=change(np.log(rate)),
        d_shares=change(np.log(x.shares / x.deflator)),
        boom=change(national - np.log(x.deflator)),
        growth=change(np.log(x.hp)),
        growth_all=change(national),
        trade=np.log(x.exchange_rate),
        owned=x.owner_rate / 100,
        owned_all=np.average(x.owner_rate / 100, 1, x.stock, keepdims=True),
    )


def labour_terms(x: SimpleNamespace, w: SimpleNamespace, e: SimpleNamespace, u: SimpleNamespace, t: int) -> Array:
    """ODPM's changes in relative earnings, employment and scaled unemployment, from their three sets of slopes."""
    v, s = _shared(x), t - 1
    industry, finance, shares, fall = x.production_gap[s], x.finance_gap[s], v.d_shares[s], min(v.d_shares[s, 0], 0)
    trade, older = v.trade[s] + v.trade[s - 1], x.age_55_59_gap[s] + x.age_60_64_gap[s]

    def nearby(values: Array, weight: Array) -> Array:
        return np.asarray((1 - weight) * values + weight * (w.contiguous @ values))

    def south(values: Array) -> Array:
        """Replace London's value with the stock-weighted mean of the southern regions."""
        return np.where(np.arange(9) == GL, np.average(values[SOUTH], 0, x.stock[s, SOUTH]), values)

    interest = (np.log(v.rate) * (v.owned - v.owned_all))[s - 1 : t].mean(axis=0)
    level = 100 * w.a14 * v.price[s] * v.owned[s] + w.a6 * interest + w.a151 * finance + w.a171 * x.government_gap[s]
    pay = w.a1 * (level + industry * (w.a161 + w.a162 * trade) - v.pay[s]) + w.b12 * x.expected_gain[t]
    pay += w.b4 * nearby(v.jobs[s] - v.jobs[s - 1], w.c1) + w.b8 * shares + w.b9 * fall
    pay += w.a50 * x.age_50_54_gap[s] + w.a55 * x.age_55_59_gap[s] + w.a60 * x.age_60_64_gap[s]

    level = e.a2 * (e.contiguous @ v.jobs[s]) + e.a3 * v.price[s] * v.owned_all[s] + e.a4 * nearby(v.pay[s - 1], e.c1)
    jobs = e.a1 * (level + industry * (e.a161 + e.a162 * trade) - v.jobs[s]) + e.b2 * south(x.expected_gain[s])
    jobs += e.a5 * (v.pay[s] - np.where(np.arange(9) == GL, south(v.pay[s]), v.pay[s, GL]))
    jobs += industry * (e.b6 * (v.d_rate[s] + v.d_rate[s - 1]) + e.a163 * x.world_growth[s])
    jobs += e.b8 * shares + e.b9 * fall + e.b153 * finance * v.boom[s] + e.b171 * x.government_gap[s]
    jobs += e.a04 * x.age_0_4_gap[s] + e.a50 * x.age_50_54_gap[s] + e.a55 * older

    gap, rise = 100 / x.unemployment_gb[s] * np.array([v.jobless[s], v.jobless[s] - v.jobless[s - 1]])
    level = u.a2 * (u.contiguous @ gap) + u.a4 * nearby(v.pay[s - 1], u.c1) + industry * (u.a161 + u.a162 * v.trade[s])
    jobless = u.a1 * (level - gap) + u.b11 * rise + u.b12 * (u.contiguous @ rise) + u.b2 * south(x.expected_gain[s])
    jobless += u.b6 * industry * v.d_rate[s] + u.b9 * fall + u.a55 * older + u.b153 * finance * v.boom[s]
    return np.array([pay, jobs, jobless])


def inflow_terms(x: SimpleNamespace, m: SimpleNamespace, t: int) -> Array:
    """ODPM's scaled inflows per person of working age, in version 1, less last year's term."""
    v, s = _shared(x), t - 1

    def nearby(values: Array, sign: int = 1) -> Array:
        return np.asarray(values + sign * _NEIGHBOURS * (m.contiguous @ values - values))

    workers = x.working_share[s] * x.population[s]
    risk, risk_all = (np.minimum(growth[s] + 0.03 - v.rate[t], 0) for growth in (v.growth, v.growth_all))
    terms = m.e0in * np.log(workers / x.stock[s] * x.stock[s].sum() / workers.sum())
    terms += m.a1in * nearby(v.jobless[t] - v.jobless[s]) + m.a2in * nearby(v.jobless[s]) + m.a4in * nearby(v.pay[t])
    terms += (
        m.a5in * nearby(x.production_gap[s]) + m.a9in * (risk - risk_all) + m.a14in * nearby(x.expected_gain[t], -1)
    )
    terms += m.m0in - m.a7in * nearby(v.price[t], -1) + m.a6cin * nearby(v.price[t] - v.price[s], -1) ** 3
    return np.asarray((1 + _TURNOVER * np.log(x.turnover[t])) * terms)
