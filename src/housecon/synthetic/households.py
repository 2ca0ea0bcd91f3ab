"""Made-up people, followed year by year, who form households and choose tenures by Meen's (2011) coefficients."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.coefficients.file import CoefficientFile, read_coefficients
from housecon.data.survey.people import SOUTH
from housecon.data.survey.settings import Finance
from housecon.discrete.probabilities import Profiles, ordered_equations
from housecon.synthetic.english_equations import REGIONS

BASE_WAVE = 9
"""The wave, counted from 0, whose prices are the base for real values."""
UNPRINTED = {"constant": -1.1, "rho": -0.4}
"""Our own values for what the paper does not print. Its year and region dummies are zero here."""
_PRICE_LEVELS = np.array([0.72, 0.8, 0.78, 0.85, 0.9, 1.1, 1.5, 1.3, 1.05])


def draw_market(random: np.random.Generator, waves: int) -> dict[str, Array]:
    """Series by wave and region, in current pounds and per cent. National ones have one column."""

    def noise(spread: float) -> Array:
        return np.asarray(np.exp(random.normal(0, spread, (waves, len(REGIONS)))))

    time = np.arange(waves)[:, None]
    cpi = 100 * 1.025 ** (time - BASE_WAVE)
    return {
        "cpi": cpi.round(3),
        "mortgage_rate": (7.5 - 0.2 * time + random.normal(0, 0.4, (waves, 1))).round(2),
        "price": (640 * cpi * _PRICE_LEVELS * 1.015**time * noise(0.12)).round(),
        "unemployment": ((8.5 - 0.25 * time) / _PRICE_LEVELS**0.3 * noise(0.15)).round(1),
        "private_rent": (55 * cpi * _PRICE_LEVELS * noise(0.12)).round(),
        "social_rent": (42 * cpi * _PRICE_LEVELS**0.5 * noise(0.08)).round(),
    }


def _index(file: CoefficientFile, place: int, columns: Mapping[str, Array]) -> Array:
    return Profiles(file, columns, UNPRINTED).index(ordered_equations(file.resolved)[place])


def draw_people(random: np.random.Generator, market: Mapping[str, Array], count: int) -> list[pd.DataFrame]:
    """Everyone's state in each wave. From age 40, where the paper prints nothing, the indices are damped."""

    def chance(probability: Array | float) -> Array:
        return random.random(count) < probability

    formation, tenure = read_coefficients("meen2011/formation"), read_coefficients("meen2011/tenure")
    age = np.where(chance(0.6), random.integers(4, 34, count), random.integers(34, 72, count))
    region, male, asian = random.integers(len(REGIONS), size=count), chance(0.5), chance(0.07)
    skill, terms, waves = random.normal(0, 0.45, count), Finance(), []
    partner = chance(np.clip((age - 19) / 18, 0, 0.7))
    married, children = partner & chance(0.6), partner * random.integers(0, 3, count)
    separate, owner = partner | chance((age - 18) / 20), chance(0.6)
    social, luck = ~owner & chance(0.5), random.normal(0, 0.3, count)
    for wave in range(len(market["cpi"])):
        here = {name: np.broadcast_to(values[wave], len(REGIONS))[region] for name, values in market.items()}
        real, had = 100 / here["cpi"] / 1000, partner
        partner = np.where(had, ~chance(0.07), chance(0.08) & (age > 17))
        married = partner & (married | chance(0.15))
        children = np.minimum(children + chance(np.where(partner, 0.1, 0.015) * (age > 17) * (age < 42)), 4)
        student, luck = chance(np.clip((24 - age) / 10, 0.01, 0.8)), 0.7 * luck + random.normal(0, 0.22, count)
        work = random.choice([1.0, 0.3, 0.03], count, p=[0.88, 0.08, 0.04])
        earned = work * np.exp(skill + luck) * np.clip(age - 13, 3, 17) * np.where(student, 0.4, 1.0)
        income = (earned / real / 12).round(2)
        pooled = (
            income + np.exp(skill + random.normal(0, 0.4, count)) * work * np.where(partner, 11, 3) / real / 12
        ).round(2)
        home, owned = terms.price_share * here["price"], owner & separate
        saved = terms.saving_rate * 12 * pooled * np.maximum(age - terms.saving_age, 0)
        loan = home * (1 - np.where(owned, terms.owner_equity, terms.deposit))
        columns = {
            "age_band": np.clip(age // 5 * 5, 16, 35),
            "male": male,
            "partner": partner,
            "married": married,
            "cohabiting": partner & ~married,
            "children": children,
            "gained_partner": partner & ~had,
            "lost_partner": had & ~partner,
            "was_separate": separate,
            "was_owner": owner,
            "was_social": social,
            "south": np.isin(np.array(REGIONS)[region], SOUTH),
            "unemployment": here["unemployment"],
            "real_income": 12 * income * real,
            "real_household_income": 12 * pooled * real,
            "mortgage_cost": here["mortgage_rate"] / 100 * here["price"] * real,
            "user_cost": (here["mortgage_rate"] / 100 + terms.running_costs) * here["price"] * real,
            "real_private_rent": here["private_rent"] * real,
            "real_social_rent": here["social_rent"] * real,
            "deposit_binds": ~owned & (saved < terms.deposit * home),
            "multiple_binds": loan > terms.income_multiple * 12 * pooled,
        }
        damping = np.where(age < 40, 1.0, 0.4)
        forming, renting, sector = random.normal(size=(3, count))
        sector = UNPRINTED["rho"] * renting + np.sqrt(1 - UNPRINTED["rho"] ** 2) * sector
        separate = (damping * _index(formation, 0, columns) + forming > 0) & (age >= 16)
        rents = damping * _index(tenure, 0, columns) + renting > 0
        private = damping * _index(tenure, 1, columns) + sector > 0
        moves = separate | chance(0.03)
        owner, social = np.where(moves, ~rents, owner), np.where(moves, rents & ~private, social)
        state = {
            "age": age,
            "sex": np.where(male, "male", "female"),
            "ethnicity": np.where(asian, "asian", "other"),
            "student": np.where(student, "yes", "no"),
            "region": np.array(REGIONS)[region],
            "marital": np.select([married, partner], ["married", "cohabiting"], "alone"),
            "relation": np.select([~separate, partner & chance(0.3)], ["other", "partner"], "head"),
            "tenure": np.select([owner, social], ["owner", "social"], "private"),
            "children": children,
            "parent": chance(np.where(separate, 0.02, 0.85)),
            "income": income,
            "household_income": pooled,
        }
        waves.append(pd.DataFrame(state))
        age = age + 1
    return waves
