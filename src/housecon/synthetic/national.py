"""National quarterly series made by the Bank's equations of 1989, with their published coefficients.

The equations are written out here, apart from the model files, so that recovering the coefficients checks both.
"""

from math import exp, log
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import read_coefficients
from housecon.data import periods
from housecon.synthetic.edition import LAST_YEAR, Edition
from housecon.synthetic.paths import lag, trend_with_noise

YEARS = np.arange(1935, LAST_YEAR + 1, 0.25)
_START, _BURN_IN = 12, 112
"""The equations start from constant lags at quarter `_START`. Quarters before `_BURN_IN` are discarded."""
_REVISED = ("CND", "CD", "IHP", "IMAN", "IDS", "YDLH")


def _published(name: str) -> SimpleNamespace:
    rows = read_coefficients(f"breedon1990/{name}").coefficients
    return SimpleNamespace(**{row.name: row.estimate for row in rows})


def _pulse(year: float) -> Array:
    return np.asarray(year == YEARS, dtype=float)


def _drivers(edition: Edition) -> SimpleNamespace:
    random = edition.random("national drivers")

    def path(knots: dict[float, float], noise: float, memory: float = 0.9) -> Array:
        return trend_with_noise(random, YEARS, knots, noise, memory=memory)[:, 0]

    def index(knots: dict[float, float], noise: float, memory: float = 0.9) -> Array:
        logs = path(knots, noise, memory)
        return np.asarray(np.exp(logs - logs[YEARS == 1985]))

    prices = np.cumsum(path({1965: 5.5, 1976: 11, 1984: 7, 2000: 5.5}, 0.7, 0.5) / 400)
    prices = np.exp(prices - prices[YEARS == 1985])
    income = index({1935: 0, 1963: 0.3, 1985: 0.55, 2025: 0.9}, 0.004, 0.7)
    output, tax = index({1955: 0, 1973: 0.4, 2025: 0.9}, 0.018, 0.97), path({1975: 34, 1990: 25, 2010: 20}, 0)
    return SimpleNamespace(
        PC=prices,
        RPDI=60_000 * income,
        YDLH=57_000 * income * index({1955: 0}, 0.008, 0.5),
        EMAN=100 * prices * income * index({1985: 0, 2025: 0.3}, 0.012),
        RCBR=np.exp(path({1955: log(6), 1980: log(11), 1995: log(7), 2025: log(6)}, 0.045, 0.75)),
        RUKG=path({1955: 6, 1978: 12, 2000: 6}, 0.45),
        TRY=tax,
        TCR=0.85 * tax,
        TRYC=path({1983: 50, 1987: 35, 2015: 22}, 0),
        ZLVF=0.85 * index({1955: 0}, 0.008, 0.7),
        ZDOW=50 * index({1965: -1.5, 1990: 0.3, 2025: -1.5}, 0.04),
        KHPG=3_000 * prices,
        ICHJ=400 * index({1955: 0}, 0.1),
        NFWJ=300_000 * prices * income * index({1955: 0}, 0.05),
        NLAJ=200_000 * prices * income * index({1955: 0}, 0.02),
        RMD=20 * index({1955: 0}, 0.12),
        MPRO=20_000 * output,
        MPRM=17_000 * output * index({1955: 0}, 0.01),
        OOTH=40_000 * index({1955: 0, 2025: 1.2}, 0.014, 0.97),
        RFC=index({1955: 0}, 0.1, 0.95),
        PIFO=prices * index({1955: 0}, 0.01),
        DBNK=(YEARS >= 1981) * (YEARS < 1983) * 1.0,
        D721=_pulse(1972),
        D741=_pulse(1974),
    )


def _rates(x: SimpleNamespace, b: SimpleNamespace, shocks: Array) -> None:
    share, tax = np.log(x.RCBR), np.log((100 - x.TRY) / (100 - x.TCR))
    mortgage, x.GCIF = share.copy(), np.full(len(YEARS), exp(0.2))
    for t in range(1, len(YEARS)):
        share[t] = b.s0 + (1 - b.s_market) * share[t - 1] + b.s_market * log(x.RCBR[t]) + 0.02 * shocks[0, t]
        mortgage[t] = b.r0 + (1 - b.r_share - b.r_share_1) * mortgage[t - 1] + 0.01 * shocks[1, t]
        mortgage[t] += b.r_share * (share[t] + tax[t]) + b.r_share_1 * (share[t - 1] + tax[t - 1])
        x.GCIF[t] = x.GCIF[t - 1] ** 0.95 * x.PC[t] / x.PC[t - 1]
    x.RZSG, x.RZMG, x.RZSN = np.exp(share), np.exp(mortgage), (1 - x.TRY / 100) * np.exp(share)


def _housing(x: SimpleNamespace, b: SimpleNamespace, shocks: Array) -> None:
    """Prices and lending are simultaneous, and are solved by iteration. Lower-case series are logs."""
    pc, y, rate, gcif, ltv = np.log([x.PC, x.RPDI, x.RZMG * (1 - x.TRY / 100), x.GCIF, x.ZLVF])
    dpc, dy, change = pc - lag(pc), y - lag(y), np.diff
    p, k, built = pc - 0.3, pc + 10.3, np.full(len(YEARS), log(25))
    investment, stock, gearing = np.full(len(YEARS), 1200.0), np.full(len(YEARS), 6_000.0), np.zeros(len(YEARS))
    debt = np.exp(k) + x.KHPG
    seasons = np.array([b.p_q1, b.p_q2, b.p_q3, 0])[(YEARS % 1 * 4).astype(int)] / np.where(YEARS < 1985, 0.75, 1)
    on_prices = b.p0 + b.p_d_income * (2 * dy + lag(dy, 2)) / 3 + (b.p_inflation - b.p_d_debt) * dpc
    on_prices += b.p_banks * x.DBNK + seasons + 0.004 * shocks[0]
    on_lending = b.m0 + b.m_income * lag(dy) + b.m_rate * (rate - lag(rate)) + b.m_ltv * (ltv - lag(ltv))
    on_lending += b.m_inflation * (gcif - lag(gcif)) - b.m_price * dpc + 0.0005 * shocks[1]
    target = b.k0 + b.k_rate * rate + b.k_ltv * ltv + b.k_inflation * gcif + b.k_endowment * np.log(x.ZDOW)
    target += pd.Series(y).rolling(9, 1).mean().to_numpy() + log(35.416394)
    on_building = b.c0 + b.c_income * np.log(lag(x.YDLH)) + b.c_rate * np.log1p(x.RCBR / 100)
    on_building += b.c_1979 * _pulse(1979.75) + 0.043 * shocks[2]
    real_rate = 1 + x.RZMG / 100 * (1 - x.TRY / 100 * np.where(YEARS < 1973.25, 7 / 9, 1))
    real_rate -= pd.Series(x.PC / lag(x.PC, 4)).rolling(5, 1).mean().to_numpy()
    on_investment = b.i0 + b.i_income * (x.YDLH + lag(x.YDLH)) / 2 + b.i_rate * real_rate + 60 * shocks[3]
    for t in range(_START, len(YEARS)):
        dp, dk, real = change(p[t - 5 : t]), change(k[t - 5 : t]), change(p[t - 5 : t] - pc[t - 5 : t])
        # The cubic term is left out during the burn-in, when large swings would make it explode.
        price = p[t - 1] + on_prices[t] + b.p_cube * dp[-1] ** 3 * (t >= _BURN_IN) + b.p_growth * dp[-2]
        price += b.p_income * (y[t - 1] - log(stock[t - 1])) + b.p_debt * (log(debt[t - 2] / stock[t - 2]) - p[t - 2])
        price += b.p_debt_4 * log(debt[t - 4] / stock[t - 4])
        gap = k[t - 1] - target[t - 1] - p[t - 1] - log(stock[t - 1]) - b.k_price * (p[t - 1] - pc[t - 1])
        lending = k[t - 1] + on_lending[t] + b.m_ecm * gap + b.m_lag_1 * dk[-1] + b.m_lag_4 * dk[-4]
        lending += b.m_price_1 * real[-1] + b.m_price_3 * real[-3]
        for _ in range(14):
            k[t] = lending + (b.m_price + b.m_nominal) * (p[t] - p[t - 1])
            debt[t] = exp(k[t]) + x.KHPG[t]
            gearing[t] = 2 + x.RZMG[t] * debt[t] / (4 * x.RPDI[t] * x.PC[t])
            p[t] = price + b.p_d_debt * log(debt[t] / debt[t - 1]) + b.p_gearing * gearing[t]
        profit = (p[t - 11 : t - 7] + np.log(100 / x.EMAN[t - 11 : t - 7])).mean()
        built[t] = on_building[t] + b.c_lag_1 * built[t - 1] + b.c_lag_2 * built[t - 2] + b.c_profit * profit
        homes, flows = np.exp(built[t - 3 : t + 1]), change(debt[t - 3 : t]) / x.PC[t - 2 : t]
        investment[t] = on_investment[t] + b.i_lag * investment[t - 1] + b.i_lending * (flows[1] - flows[0])
        investment[t] += np.dot([b.i_d_built_1, b.i_d_built], change(homes)[1:]) + b.i_built_3 * homes[0]
        stock[t] = 0.99469 * stock[t - 1] + 0.0142974 * investment[t] + 0.0761861 * x.ICHJ[t] + 71.76156
    x.PAHM, x.KHPT, x.IHPC, x.IHP, x.KOHS, x.GIGH = *np.exp([p, k, built]), investment, stock, gearing
    x.VOHS = 35.416394 * x.PAHM * stock


def _autoregression(pushes: Array, weights: list[float]) -> Array:
    """The level whose log is the pushes plus the weighted sum of its own lags, starting from rest."""
    logs = np.full(len(YEARS), pushes[_START] / (1 - sum(weights)))
    for t in range(_START, len(YEARS)):
        logs[t] = pushes[t] + np.dot(weights[::-1], logs[t - len(weights) : t])
    return np.asarray(np.exp(logs))


def _consumption(x: SimpleNamespace, b: SimpleNamespace, shocks: Array) -> None:
    debt, y, d68, d79 = x.KHPT + x.KHPG, np.log(x.YDLH), _pulse(1968), _pulse(1979.25)
    rate, dy = np.log(1 + x.RCBR / 100 - np.log(lag(x.PC) / lag(x.PC, 5))), y - lag(y)
    pushes = b.n0 + b.n_income * y + b.n_d_income * dy + b.n_d_income_1 * lag(dy) + b.n_rate * rate
    pushes += lag(
        b.n_housing * (np.log(np.maximum(x.VOHS - debt, 1) / x.PC) - y)
        + b.n_financial * (np.log((x.NFWJ + debt) / x.PC) - y)
    )
    pushes += b.n_1968 * d68 + b.n_1968_1 * lag(d68) + b.n_1979 * d79 + b.n_1979_after * lag(d79 + 3 * lag(d79)) / 4
    pushes += lag(b.n_d721 * x.D721 + b.n_d721_after * lag(x.D721 + 2 * lag(x.D721)) / 3, 4)
    x.CND = _autoregression(pushes + 0.006 * shocks[0], [b.n_lag_1, b.n_lag_2])
    flow = np.maximum((debt - lag(debt)) / x.PC, 1)  # the floors are for the years before the series settle
    pushes = b.d0 + b.d_income * (y + lag(y)) / 2 + b.d_deposit * np.log(x.RMD)
    pushes += lag(b.d_rate * rate + b.d_lending * np.log(flow) + b.d_liquid * lag(np.log(x.NLAJ) - y))
    pushes += b.d_1979 * d79 + b.d_1979_1 * lag(d79) + b.d_d741 * lag(x.D741, 11)
    pushes += b.d_d721 * lag(x.D721, 4) + b.d_d721_after * lag(x.D721, 5)
    x.CD = _autoregression(pushes + 0.047 * shocks[1], [b.d_lag])
    x.CONS = x.CND + x.CD


def _investment(x: SimpleNamespace, b: SimpleNamespace, shocks: Array) -> None:
    def d(values: Array, back: int) -> Array:
        return lag(values - lag(values), back)

    inflation, kept = 100 * (x.PIFO / lag(x.PIFO, 4) - 1), (100 - x.TRYC) / 10_000
    short, long, real = np.log1p(kept * (np.array([x.RCBR, x.RUKG, x.RUKG - inflation]) + 1.5))
    output, services, dummy = np.log(x.MPRO), np.log(x.OOTH), d(_pulse(1984.25), 3)
    capacity = lag(np.log(x.MPRM)) - np.mean([lag(np.log(x.MPRM), back) for back in range(2, 11)], axis=0)
    target = b.km0 + b.km_output * output + b.km_costs * np.log(x.RFC) + b.km_rate * real
    pushes = b.m0 - b.m_ecm * lag(target) + b.m_capacity * d(capacity, 1) + b.m_rate * d(short, 4)
    pushes += b.m_output_3 * d(output, 3) + b.m_1985 * dummy + 0.033 * shocks[0]
    x.IMAN = _autoregression(pushes, [1 + b.m_ecm, b.m_lag_2, -b.m_lag_2, b.m_lag_4, -b.m_lag_4])
    target = b.ks0 + b.ks_output * services + b.ks_trend * 4 * (YEARS - 1954.75) + b.ks_rate * long
    pushes = b.s0 - b.s_ecm * lag(target) + b.s_output_4 * d(services, 4) + b.s_output_6 * d(services, 6)
    x.IDS = _autoregression(pushes + b.s_rate * d(long, 1) + b.s_1985 * dummy + 0.037 * shocks[1], [1 + b.s_ecm])


def history(edition: Edition) -> dict[str, Array]:
    series, housing = _drivers(edition), _published("housing")
    shocks = edition.random("national equations").normal(size=(10, len(YEARS)))
    _rates(series, housing, shocks[:2])
    _housing(series, housing, shocks[2:6])
    _consumption(series, _published("consumption"), shocks[6:8])
    _investment(series, _published("investment"), shocks[8:])
    return {name: values[_BURN_IN:] for name, values in vars(series).items()}


def write(folder: Path, edition: Edition) -> str:
    whole = history(edition)
    revised = {name: edition.as_published(name, whole[name], 4) for name in _REVISED}
    table = pd.DataFrame({name: values[: len(revised["CD"])] for name, values in (whole | revised).items()})
    table.index = periods.labels(np.arange(len(table)) + int(4 * YEARS[_BURN_IN]), "quarterly")
    table.to_csv(folder / "synthetic_national.csv", index_label="period", lineterminator="\n")
    manifest = f"""{edition.heading}frequency = "quarterly"

[series."{{name}}"]
each = {{ name = {list(table)} }}
file = "synthetic_national.csv"
series = "{{name}}"
"""
    (folder / "uk_quarterly.toml").write_text(manifest, encoding="utf-8")
    return "uk_quarterly.toml"
