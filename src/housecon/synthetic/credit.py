"""Annual indicators of mortgage credit that share one known index, made by the equations of current/credit."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.synthetic.edition import LAST_YEAR, Edition
from housecon.synthetic.paths import lag, trend_with_noise

YEARS = np.arange(1966, LAST_YEAR + 1)
INDEX = {1980: 0.0, 1989: 0.06, 1992: 0.02, 1998: 0.025, 2007: 0.1, 2010: 0.04, 2022: 0.06}
"""The index at the knots where it turns. It has the shape of the one behind the synthetic regional prices."""


def history(edition: Edition) -> dict[str, Array]:
    """Every series to the last year."""
    random = edition.random("credit")
    path = partial(trend_with_noise, random, YEARS.astype(float), memory=0.5)
    inflation = path({1966: 0.05, 1975: 0.15, 1984: 0.045, 1994: 0.022, 2024: 0.03}, 0.015)[:, 0]
    growth = path({1966: 0.025, 2024: 0.01}, 0.015)[:, 0]
    rate = np.log(path({1966: 7, 1980: 13, 1990: 13, 2003: 5, 2021: 3.5, 2024: 5}, 0)[:, 0])
    rate += path({1966: 0}, 0.15)[:, 0]
    price = path({1966: 0, 1995: -0.1, 2007: 0.4, 2024: 0.4}, 0.1)[:, 0]
    index = np.interp(YEARS, list(INDEX), list(INDEX.values()))
    population = np.linspace(55e6, 68e6, len(YEARS))
    deflator, income = np.exp(inflation.cumsum()), np.exp(growth.cumsum())
    real_income = 400_000 * income * population / population[0]

    def indicator(level: float, loading: float, on_rate: float, on_price: float, noise: float) -> Array:
        push = loading * index + on_rate * (rate - 2) + on_price * lag(price) + 0.3 * growth
        values = push + random.normal(0, noise, len(YEARS))
        for t in range(1, len(YEARS)):
            values[t] += 0.3 * values[t - 1]
        return np.asarray(level * np.exp(values))

    push = index - 0.02 * (rate - 2) + 0.4 * growth + 0.7 * inflation + random.normal(0, 0.005, len(YEARS))
    log_income = np.log(real_income * deflator)
    debt = log_income - 1.2
    for t in range(1, len(YEARS)):
        debt[t] = debt[t - 1] + push[t] - 0.1 * (debt[t - 1] - log_income[t - 1] + 1)
    return {
        "mortgage_debt": np.exp(debt),
        "advance_to_price": indicator(78, 1, -0.02, -0.1, 0.008),
        "advance_to_income": indicator(2, 2, -0.15, 0.2, 0.015),
        "approvals": np.where(YEARS < 1987, np.nan, population * indicator(0.012, 5, -0.3, -0.5, 0.05)),
        "money_income": real_income * deflator,
        "real_income": real_income,
        "income_per_head": 7000 * income,
        "uk_population": population,
        "uk_house_price": 200 * deflator * income * np.exp(price),
        "uk_mortgage_rate": np.exp(rate),
    }


def write(folder: Path, edition: Edition) -> str:
    table = pd.DataFrame(history(edition), pd.Index(YEARS, name="period"))
    published = table.loc[: edition.last_year].assign(
        mortgage_debt=edition.as_published("mortgage_debt", table["mortgage_debt"].to_numpy(), 1)
    )
    published.to_csv(folder / "synthetic_credit.csv", lineterminator="\n")
    entries = "".join(f'\n[series.{name}]\nfile = "synthetic_credit.csv"\nseries = "{name}"\n' for name in table)
    (folder / "credit.toml").write_text(f'{edition.heading}frequency = "annual"\n{entries}', encoding="utf-8")
    return "credit.toml"
