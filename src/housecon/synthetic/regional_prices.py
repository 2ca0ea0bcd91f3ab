"""Quarterly prices in Nationwide's regions, made by equation 1 of Yusupova et al. with known coefficients."""

from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from housecon.arrays import Array
from housecon.data.geography import NATIONWIDE
from housecon.language.model import load_model
from housecon.synthetic.edition import LAST_YEAR, Edition, write_workbook
from housecon.synthetic.paths import lag, trend_with_noise

TRUE = {
    "alpha": 0.05, "b1": 1.6, "b2": 0.9, "b3": -0.8, "b4": -0.35, "phi": 1.2, "b5": 4.0, "b6": -2.5,
    "b7": 0.45, "b8": 0.5, "b9": 0.3, "b10": -0.3, "b11": -0.2, "b12": 0.06, "b13": -0.05, "b14": 0.07,
    "b15": 1.0, "b16": 0.8, "b17": 0.05, "b18": -0.05,
}  # fmt: skip
SHOCKS = (0.008, 0.009)
"""Standard deviations of the national shock and of each region's own."""
REGIONS = list(NATIONWIDE.regions)
YEARS = np.arange(1973.75, LAST_YEAR + 1, 0.25)
_LAGS = 8


def _drivers(edition: Edition) -> dict[str, Array]:
    """National series as one column, and regional ones as thirteen."""
    path = partial(trend_with_noise, edition.random("regional drivers"), YEARS)
    inflation = path({1973: 13, 1980: 13, 1984: 4.5, 1990: 7, 1994: 2.2, 2020: 2, 2022.5: 8, 2024: 3}, 0.6, memory=0.5)
    cpi = np.cumsum(inflation / 400, axis=0)
    income = path({1973: 0, 1982: 0.07, 1989: 0.29, 1995: 0.27, 2007: 0.62, 2013: 0.58, 2025: 0.72}, 0.006)
    rate = {1973: 10, 1980: 13, 1987.5: 9.5, 1990: 15, 1994: 8, 2003: 5, 2007.5: 6.5, 2010: 4, 2021: 3, 2024: 5.5}
    regions = len(REGIONS)
    return {
        "cpi": 10 * np.exp(cpi),
        "deflator": 10 * np.exp(cpi + path({1973: 0}, 0.002)),
        "rpdi": 2500 * np.exp(income),
        "income": np.exp(income + path({1973: 0}, 0.01, regions)),
        "mortgage_rate": np.exp(path({year: np.log(level) for year, level in rate.items()}, 0.035)),
        "tax_relief": path({1973: 2.5, 1990: 2.5, 2000: 0}, 0),
        "cci": path({1980: 0, 1988: 0.3, 1992: 0.1, 1997: 0.12, 2006: 0.5, 2009: 0.22, 2025: 0.3}, 0.006),
        "shares": 100 * np.exp(cpi + path({1973: 0, 2000: 1.3, 2025: 1.2}, 0.07, memory=0.95)),
        "share_20_39": path({1973: 0.43, 1995: 0.48, 2025: 0.42}, 0.001, regions),
        "working_age": 2500 * np.exp(path({1973: 0, 2025: 0.22}, 0.002, regions)),
        "stock": 1600 * np.exp(path({1973: 0, 2025: 0.35}, 0.0005, regions)),
    }


def _ripple_weights() -> Array:
    spec, london = load_model("yusupova2017/prices").spec, REGIONS.index("GL")
    weights = np.zeros((len(REGIONS), len(REGIONS)))
    for row, region in enumerate(REGIONS):
        own, capital = (dict(spec.coefficients.fixed[name])[region] for name in ("w_own", "w_london"))  # type: ignore[arg-type]
        near = [REGIONS.index(other) for other in spec.weights["contiguous"]["links"][region]]
        weights[row, near] = (1 - own - capital) / len(near)
        weights[row, row] += own
        weights[row, london] += capital
    return weights


def history(edition: Edition) -> dict[str, Array]:
    """Every series to the last year. The equation is written out here, so that recovering it is a real check."""
    series, b = _drivers(edition), SimpleNamespace(**TRUE)
    x, year = SimpleNamespace(**series), YEARS[:, None]

    def growth(values: Array, periods: int = 1) -> Array:
        return np.asarray(np.log(values / lag(values, periods)))

    macci, rate = (x.cci + lag(x.cci)) / 2, (x.mortgage_rate - x.tax_relief) / 100
    real_rate, shares = rate - growth(x.deflator, 4), growth(x.shares / x.cpi)
    nominal = b.b3 * growth(rate, 2) + b.b4 * (np.log(rate) - np.log(rate[_LAGS:]).mean())
    target = b.b1 * np.log(x.income) + b.b2 * macci + (1 - b.phi * macci) * nominal + b.b6 * real_rate
    target += b.b5 * macci * (real_rate - real_rate[_LAGS:].mean())
    push = (b.b8 + b.b10 * macci) * growth(x.rpdi) + b.b9 * lag(growth(x.rpdi)) + b.b11 * growth(x.deflator, 2)
    push = push + np.isin(REGIONS, "OM") * (b.b12 * shares + b.b13 * np.minimum(shares, 0))
    push += b.b15 * lag(x.share_20_39 - lag(x.share_20_39)) + b.b16 * growth(x.working_age / lag(x.stock))
    push += (year % 1 + 0.25) * (
        b.b17 * (year // 1 == 1988) * ~np.isin(REGIONS, ["SC", "NI"]) + b.b18 * (year // 1 == 2008)
    )
    random = edition.random("regional prices")
    push += random.normal(0, SHOCKS[0], (len(YEARS), 1)) + random.normal(0, SHOCKS[1], push.shape)
    real, ripple = target[0] + random.normal(0, 0.01, push.shape), _ripple_weights()
    for t in range(_LAGS, len(YEARS)):
        returns = real[t - 4 : t] - real[t - 8 : t - 4] + 0.02 - rate[t - 3 : t + 1]
        real[t] = real[t - 1] + b.alpha * (target[t] - real[t - 1]) + push[t]
        real[t] += b.b7 * ripple @ (real[t - 1] - real[t - 2]) + b.b14 * np.minimum(returns, 0).mean(axis=0)
    prices = np.exp(real) * x.cpi
    return {"hp": 100 * prices / prices[YEARS == 1993], **series}


def write(folder: Path, edition: Edition) -> str:
    whole = history(edition)
    revised = {name: edition.as_published(name, whole[name], 4) for name in ("hp", "income", "rpdi")}
    x = {name: revised.get(name, values[: len(revised["hp"])]) for name, values in whole.items()}
    quarters = [(int(year), int(year % 1 * 4) + 1) for year in YEARS[: len(x["hp"])]]

    def by_region(values: Array) -> list[list[object]]:
        return [[f"Q{q} {year}", *row] for (year, q), row in zip(quarters, values.tolist(), strict=True)]

    def lines(name: str, pattern: str) -> list[str]:
        return [
            pattern.format(name=name, year=y, q=q, value=v) for (y, q), v in zip(quarters, x[name][:, 0], strict=True)
        ]

    index = np.column_stack([x["hp"], x["hp"].mean(axis=1)])
    names = [*(spellings[0].upper() for spellings in NATIONWIDE.regions.values()), "UK"]
    changes: list[list[float]] = [[], *(index[1:] / index[:-1] - 1).tolist()]
    title = ["", "SYNTHETIC Seasonally Adjusted Index", *[""] * 13, "Quarter on Quarter Change - Seasonally Adjusted"]
    rows = [row + change for row, change in zip(by_region(index), changes, strict=True)]
    write_workbook(
        folder / "synthetic_nationwide.xlsx", {"Seasonal": [title, [], ["Q1 1993 = 100", *names, *names], *rows]}
    )
    regional = ("income", "share_20_39", "working_age", "stock")
    national = ("deflator", "mortgage_rate", "tax_relief", "cci", "shares")
    write_workbook(
        folder / "synthetic_regions.xlsx", {name: [["Date", *REGIONS], *by_region(x[name])] for name in regional}
    )
    texts = {
        "oecd": [
            "LOCATION,INDICATOR,SUBJECT,MEASURE,FREQUENCY,TIME,Value,Flag Codes",
            *lines("cpi", "GBR,CPI,SYNTHETIC,IDX,Q,{year}-Q{q},{value},"),
        ],
        "ons": [
            '"Title","SYNTHETIC real disposable income"',
            '"CDID","ZZZZ"',
            *lines("rpdi", '"{year} Q{q}","{value}"'),
        ],
        "bank": [
            "period,variable,value",
            *(line for name in national for line in lines(name, "{year}-Q{q},{name},{value}")),
        ],
    }
    for name, content in texts.items():
        (folder / f"synthetic_{name}.csv").write_text("\n".join(content) + "\n", encoding="utf-8")
    entries = {
        "hp": 'file = "synthetic_nationwide.xlsx"\nformat = "nationwide"',
        "cpi": 'file = "synthetic_oecd.csv"\nformat = "oecd"\nwhere = { LOCATION = "GBR" }',
        "rpdi": 'file = "synthetic_ons.csv"\nformat = "ons-series"',
        **{
            n: f'file = "synthetic_regions.xlsx"\nformat = "wide"\nsheet = "{n}"\ngeography = "nationwide"'
            for n in regional
        },
        **{n: f'file = "synthetic_bank.csv"\nformat = "long"\nwhere = {{ variable = "{n}" }}' for n in national},
    }
    tables = "".join(f"\n[series.{name}]\n{entry}\n" for name, entry in entries.items())
    (folder / "nationwide_regions.toml").write_text(
        f'{edition.heading}frequency = "quarterly"\n{tables}', encoding="utf-8"
    )
    return "nationwide_regions.toml"
