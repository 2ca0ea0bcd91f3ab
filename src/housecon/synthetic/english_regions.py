"""The nine English regions, by year, drawn from published slopes.

Prices and outflows follow Meen (2011). Earnings, employment, unemployment and inflows (version 1) follow ODPM (2005),
without its trends. A series can follow only one equation, so the papers' other equations for them do not hold.
"""

import json
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.geography import OFFICIAL
from housecon.synthetic import english_equations as equations
from housecon.synthetic.edition import Edition, write_workbook
from housecon.synthetic.english_equations import MIDLANDS, NORTH, REGIONS, SOUTH, WM, YEARS
from housecon.synthetic.paths import trend_with_noise

_PROSPERITY = np.array([-0.35, -0.25, -0.25, -0.15, -0.12, 0.15, 0.5, 0.3, 0.08])
"""Each region's prosperity relative to the others, which sets its prices, pay and growth."""
_WORKBOOKS = {
    "affordability": ("hp", "median_price", "lq_price", "earnings", "lq_earnings"),
    "housing": ("stock", "households", "population", "starts", "private_completions", "social_completions"),
}
"""Laid out like the ONS's regional tables: a sheet for each series, a row for each region, a column for each year."""


def _drivers(edition: Edition) -> SimpleNamespace:
    """National series as one column, and regional ones as nine."""
    path = partial(trend_with_noise, edition.random("english drivers"), YEARS, memory=0.7)

    def gap(noise: float) -> Array:
        return path({1966: 0}, noise, len(REGIONS))

    x = SimpleNamespace()
    inflation = path({1966: 5, 1976: 11, 1984: 4.5, 1990: 6, 1994: 2.2, 2020: 2, 2022: 5, 2024: 2.5}, 0.6)
    x.deflator = 100 * np.exp((level := np.cumsum(inflation / 100, axis=0)) - level[YEARS == 2002])
    swings = pd.DataFrame(inflation).diff().abs().shift().rolling(4, min_periods=1).mean()
    x.inflation_volatility = swings.bfill().to_numpy()
    x.earnings_gb = 4 * x.deflator * np.exp(path({1966: -0.5, 2002: 0, 2008: 0.08, 2024: 0.16}, 0.012))
    x.shares = 20 * x.deflator * np.exp(path({1966: -0.8, 2000: 0.1, 2024: 0.2}, 0.14))
    x.mortgage_rate = np.exp(path({1966: 2, 1980: 2.4, 1990: 2.4, 1995: 1.9, 2007: 1.7, 2012: 1.4, 2024: 1.4}, 0.1))
    x.tax_relief = path({1966: 2, 1990: 2, 2000: 0}, 0)
    x.cci = path({1980: 0, 1989: 0.07, 1994: 0.04, 2006: 0.09, 2010: 0.05}, 0.012)
    x.unemployment_gb = np.exp(path({1966: 1.1, 1985: 2.2, 2004: 1.3, 2011: 1.6, 2018: 1.3}, 0.1))
    x.employment_rate_gb = 76 - x.unemployment_gb
    x.exchange_rate, x.turnover = np.exp(path({1966: 0}, 0.06)), np.exp(path({1966: 0}, 0.2))
    x.world_growth = path({1966: 3}, 2.5, memory=0.2)
    x.council_tax, x.stamp_duty = 0.8 - _PROSPERITY / 2 + gap(0.03), 1.2 + _PROSPERITY + gap(0.03)
    x.production_gap, x.finance_gap = gap(0.008) - _PROSPERITY / 10, gap(0.008) + _PROSPERITY / 12
    for name in ("government", "age_0_4", "age_50_54", "age_55_59", "age_60_64"):
        setattr(x, f"{name}_gap", gap(0.006))
    x.share_20_39 = path({1966: 0.42, 1995: 0.47, 2024: 0.42}, 0.002, len(REGIONS))
    x.working_share = 0.64 + gap(0.002)
    x.natural_growth = 0.0035 + 0.007 * _PROSPERITY + 0.004 * (np.array(REGIONS) == "GL") + gap(0.001)
    x.household_size = np.exp(path({1966: 0.98, 2002: 0.87, 2024: 0.85}, 0.003, len(REGIONS))) + _PROSPERITY / 8
    x.building = np.exp(gap(0.15))
    x.owner_rate = path({1966: 52, 2003: 70, 2015: 64}, 0.4, len(REGIONS)) - 14 * (np.array(REGIONS) == "GL")
    x.social_rate = path({1966: 30, 2003: 19, 2015: 17}, 0.2, len(REGIONS)) + 6 * (np.array(REGIONS) == "GL")
    x.spending = 0.92 * np.exp(gap(0.01))
    return x


def history(edition: Edition) -> dict[str, Array]:
    """Every series to the last year."""
    x, random = _drivers(edition), edition.random("english regions")
    p, m, arrive = map(equations.published, ("meen2011/prices", "meen2011/migration", "odpm2005/migration_v1"))
    w, e, u = (equations.published(f"odpm2005/{name}") for name in ("earnings", "employment", "unemployment"))
    ones = np.ones((len(YEARS), len(REGIONS)))
    x.earnings, x.unemployment = x.earnings_gb * np.exp(0.4 * _PROSPERITY), x.unemployment_gb - _PROSPERITY
    x.employment_rate, x.expected_gain = x.employment_rate_gb * np.exp(0.05 * _PROSPERITY), 0 * ones
    x.population = ones * [2600, 6900, 4850, 3650, 5050, 4600, 6900, 6800, 4100]
    x.households = x.population / x.household_size
    x.stock, x.out_rate = ones * 1.04 * x.households[0], ones * [1.5, 1.4, 1.8, 2.2, 1.8, 2.3, 2.9, 2.5, 2.2]
    x.starts, x.social_completions = 0.006 * x.stock, 0.002 * x.stock
    x.conversions, x.demolitions = 0.001 * x.stock, 0.0006 * x.stock
    x.hp, x.inflow = 250 * np.exp(_PROSPERITY) * x.deflator, ones * np.nan
    x.mobility = np.full((len(YEARS), 1), np.nan)

    # The intercepts are chosen so that, without shocks, nothing would change in the first year.
    price_intercept, labour_intercept = -equations.price_terms(x, p, 3), -equations.labour_terms(x, w, e, u, 3)
    out_intercept = x.out_rate[0] - equations.outflow_terms(x, m, 3)
    pull = (x.out_rate[0] / 100 * x.population[0]) @ m.destinations / (x.working_share[0] * x.population[0])
    in_intercept = (1 - arrive.m1in) * pull - equations.inflow_terms(x, arrive, 3)
    for t in range(3, len(YEARS)):
        x.stock[t] = x.stock[t - 1] + x.starts[t - 1] + x.social_completions[t] + x.conversions[t] - x.demolitions[t]
        relative = np.log(x.hp[t - 1]) - np.log(x.hp[t - 1]).mean()
        x.expected_gain[t] = 0.3 * (_PROSPERITY - relative) + random.normal(0, 0.02, len(REGIONS))
        shocks = random.normal(0, [[0.005], [0.005], [2.5]], (3, len(REGIONS)))
        pay, jobs, jobless = labour_intercept + equations.labour_terms(x, w, e, u, t) + shocks
        x.earnings[t] = x.earnings_gb[t] * (x.earnings / x.earnings_gb)[t - 1] * np.exp(pay)
        x.employment_rate[t] = (
            x.employment_rate_gb[t] * (x.employment_rate / x.employment_rate_gb)[t - 1] * np.exp(jobs)
        )
        x.unemployment[t] = (
            x.unemployment[t - 1] + x.unemployment_gb[t] - x.unemployment_gb[t - 1] * (1 - jobless / 100)
        )
        growth = price_intercept + equations.price_terms(x, p, t) + random.normal(0, 0.015, len(REGIONS))
        growth[5:] += random.normal(0, 0.015)
        before = np.log(x.hp[t - 1] / x.deflator[t - 1])
        south = [np.average(g[SOUTH], 0, x.stock[s, SOUTH]) for g, s in ((before + growth, t), (before, t - 1))]
        growth[MIDLANDS] += south[0] - south[1]
        growth[NORTH] += growth[WM]
        x.hp[t] = np.exp(before + growth) * x.deflator[t]
        x.out_rate[t] = out_intercept + equations.outflow_terms(x, m, t) + random.normal(0, 0.03, len(REGIONS))
        outflow = x.out_rate[t] / 100 * x.population[t - 1]
        pull = in_intercept + arrive.m1in * pull + equations.inflow_terms(x, arrive, t)
        pull += random.normal(0, 0.0002, len(REGIONS))
        drawn = pull * x.working_share[t - 1] * x.population[t - 1]
        x.mobility[t] = outflow.sum() / drawn.sum()
        x.inflow[t] = x.mobility[t] * drawn
        x.population[t] = x.population[t - 1] * (1 + x.natural_growth[t]) + x.inflow[t] - outflow
        x.households[t] = x.population[t] / x.household_size[t]
        shortage = np.log(1.04 * x.households[t] / x.stock[t])
        x.starts[t] = x.stock[t] * x.building[t] * 0.0045 * np.exp(_PROSPERITY / 2 + 8 * shortage)
    return _completed(x, random)


def _completed(x: SimpleNamespace, random: np.random.Generator) -> dict[str, Array]:
    """Add the series that are derived from the others, and drop the first three years, which only supply lags."""
    before = np.roll(x.population, 1, axis=0)
    x.in_rate, x.private_completions = 100 * x.inflow / before, np.roll(x.starts, 1, axis=0)
    x.working_age, x.owner_stock = x.working_share * x.population, x.stock * x.owner_rate / 100
    x.social_stock = x.stock * x.social_rate / 100
    x.income = x.earnings / x.deflator * x.employment_rate * x.working_age / 20
    x.household_spending = x.spending * x.income / x.households
    x.median_price, x.lq_price, x.lq_earnings = 0.9 * x.hp, 0.62 * x.hp, 38 * x.earnings
    ages = np.arange(0, 90, 5)
    young = 0.5 * np.exp(-(((ages - 28) / 12) ** 2))[:, None] * (np.array(REGIONS) == "GL")
    sexes = {"males": 78, "females": 82}
    shape = {sex: (1 + young) / (1 + np.exp((ages[:, None] - life) / 8)) for sex, life in sexes.items()}
    for sex, shares in shape.items():
        for age, share in zip(ages, shares / np.asarray(sum(shape.values())).sum(axis=0), strict=True):
            setattr(x, f"{sex}_{age}_{age + 4 if age < 85 else 'plus'}", share * x.population)
    working = ("working_share", "natural_growth", "household_size", "building", "spending", "inflow")
    return {name: values[3:] for name, values in vars(x).items() if name not in working}


def _forecasts(series: dict[str, Array], years: Array) -> pd.DataFrame:
    """Made-up paths, from the last year of data, under the names by which the shipped scenarios know the real ones."""
    rows = []
    households = series["households"]
    for name, past, growth, ahead in (
        ("household_projection", households, (households[-1] / households[-11]) ** 0.1, 25),
        ("obr_mortgage_rate", series["mortgage_rate"], 1.02, 5),
        ("obr_deflator", series["deflator"], 1.022, 5),
        ("obr_earnings", series["earnings_gb"], 1.028, 5),
    ):
        path = past[-1] * np.power(growth, np.arange(ahead + 1)[:, None])
        columns = REGIONS if path.shape[1] > 1 else [""]
        table = pd.DataFrame(path, pd.RangeIndex(years[-1], years[-1] + ahead + 1, name="period"), list(columns))
        rows.append(table.melt(var_name="region", ignore_index=False).assign(variable=name))
    return pd.concat(rows)


def write(folder: Path, edition: Edition) -> str:
    whole, years = history(edition), YEARS[3:][YEARS[3:] <= edition.last_year]
    revised = {name: edition.as_published(name, whole[name], 1) for name in ("hp", "earnings", "households", "income")}
    series = {name: revised.get(name, values[: len(years)]) for name, values in whole.items()}
    places = [(f"E1200000{number}", OFFICIAL.regions[region][0]) for number, region in enumerate(REGIONS, 1)]
    entries = []

    def enter(key: str, kind: str, names: Iterable[str], how: str) -> None:
        table = f'[series."NAME"]\neach = {{ {key} = {json.dumps(list(names))} }}\nfile = "synthetic_{key}.{kind}"'
        entries.append(f"\n{table}\n{how}\n".replace("NAME", f"{{{key}}}"))

    ahead = _forecasts(series, years)
    ahead.to_csv(folder / "synthetic_forecasts.csv", float_format="%.12g")
    how = 'format = "long"\nwhere = { variable = "NAME" }\nforecast = "a synthetic one, which nobody has published."'
    for book, names in _WORKBOOKS.items():
        sheets = {}
        for name in names:
            rows = [[*place, *values] for place, values in zip(places, series.pop(name).T.tolist(), strict=True)]
            sheets[name] = [[f"SYNTHETIC {name} by region, England"], ["Code", "Name", *map(str, years)], *rows]
        write_workbook(folder / f"synthetic_{book}.xlsx", sheets)
        enter(book, "xlsx", names, 'sheet = "NAME"')
    national = {name: series.pop(name)[:, 0] for name in list(series) if series[name].shape[1] == 1}
    long = pd.DataFrame(national, pd.Index(years, name="period")).melt(ignore_index=False)
    long.to_csv(folder / "synthetic_england.csv", float_format="%.12g")
    enter("england", "csv", national, 'format = "long"\nwhere = { variable = "NAME" }')
    index = pd.MultiIndex.from_product([years, REGIONS], names=["period", "region"])
    rest = pd.DataFrame({name: values.ravel() for name, values in series.items()}, index)
    rest.to_csv(folder / "synthetic_english_regions.csv", float_format="%.12g")
    enter("english_regions", "csv", series, 'format = "plain"\nseries = "NAME"')
    enter("forecasts", "csv", ahead.variable.unique(), how)
    text = f'{edition.heading}frequency = "annual"\n{"".join(entries)}'
    (folder / "english_regions.toml").write_text(text, encoding="utf-8")
    return "english_regions.toml"
