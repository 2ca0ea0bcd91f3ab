"""The population and tenure blocks against loops written from their stated assumptions, on synthetic London."""

import math

import numpy as np
import pytest
from affordability_support import blocks_alone, model, wide
from scipy import integrate, optimize, special

import housecon
from housecon.coefficients.file import read_coefficients

SEXES = ("males", "females")


def band_of(sex, age):
    return f"{sex}_85_plus" if age >= 85 else f"{sex}_{age // 5 * 5}_{age // 5 * 5 + 4}"


class Cohorts:
    """People as a dictionary by sex and single year of age, up to 100 and over."""

    def __init__(self, spec):
        self.spec, self.hazard, self.within = spec, {}, {}
        for sex, years in zip(SEXES, spec["life_expectancy"], strict=True):
            rates = [2 ** (age / spec["mortality_doubles"]) for age in range(101)]

            def alive(level, rates=rates):
                return [math.exp(-level * sum(rates[:age])) for age in range(101)]

            level = optimize.brentq(lambda level, years=years: sum(alive(level)) - 0.5 - years, 0, 1, xtol=1e-18)
            table = alive(level)
            for age in range(101):
                self.hazard[sex, age] = level * rates[age]
                band = sum(table[other] for other in range(101) if band_of(sex, other) == band_of(sex, age))
                self.within[sex, age] = table[age] / band

    def from_bands(self, row):
        people = {key: row[band_of(*key)] * share for key, share in self.within.items()}
        return {key: count * row.population / sum(people.values()) for key, count in people.items()}

    def year(self, people, since_base, fertility, migrants):
        """The people a year later, the births and the deaths."""
        spec = self.spec
        # A woman bears her children in the year in which she turns a year older.
        bell = [
            math.exp(-0.5 * ((age + 1 - spec["mother_age"]) / spec["mother_age_spread"]) ** 2) for age in range(101)
        ]
        births = sum(people["females", age] * fertility * bell[age] / sum(bell) for age in range(101))
        later, deaths = dict.fromkeys(people, 0.0), 0.0
        later["males", 0], later["females", 0] = births * spec["boys"], births * (1 - spec["boys"])
        for (sex, age), count in people.items():
            dying = count * (1 - math.exp(-self.hazard[sex, age] * (1 - spec["mortality_falls"] / 100) ** since_base))
            deaths += dying
            later[sex, min(age + 1, 100)] += count - dying
            if age // 5 < len(spec["migrant_ages"]):
                later[sex, age] += migrants / 2 * spec["migrant_ages"][age // 5] * self.within[sex, age]
        return later, births, deaths


def test_births_deaths_and_migrants_follow_the_stated_assumptions(frame):
    population, london = model("meen2011/population"), frame.xs("GL", level="region")
    cohorts, unexplained = Cohorts(population["blocks"]["population"]), []
    for year in range(2015, 2025):
        now = london.loc[year]
        people, *_ = cohorts.year(cohorts.from_bands(london.loc[year - 1]), year - 2024, 1.7, 0)
        unexplained.append(now.population - sum(people.values()) + 30)  # 30 thousand a year leave for other regions
    immigration = np.mean(unexplained) + 0.4 * 50  # London takes 40% of the extra migrants

    scenario = {"assume": {"fertility": 1.7, "extra_migrants": 50, "net_migration": -30}}
    result = housecon.simulate(population, frame.reset_index(), period="2025:2060", scenario=scenario)
    people = cohorts.from_bands(london.loc[2024])
    for since_base, (_, row) in enumerate(wide(result).xs("GL", axis=1, level="region").iterrows(), 1):
        people, births, deaths = cohorts.year(people, since_base, 1.7, immigration - 30)
        expected = {"births": births, "deaths": deaths, "immigration": immigration, "population": sum(people.values())}
        for key, count in people.items():
            expected[band_of(*key)] = expected.get(band_of(*key), 0) + count
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-8)


def with_only(name, **estimates):
    """A published file with these estimates, and zero for the rest."""
    file = read_coefficients(name)
    rows = [type(row)(name=row.name, estimate=estimates.get(row.name, 0.0)) for row in file.coefficients]
    return type(file)(**{**file.model_dump(), "coefficients": rows})


def tenure_chances(rents, private, rho):
    """Of owning, social renting and private renting. Each index plus its error is positive for those who choose it.

    The error of renting is u, and given u that of renting privately has mean rho u and variance 1 - rho^2.
    """

    def social_given(u):
        return math.exp(-u * u / 2) * special.ndtr((-private - rho * u) / math.sqrt(1 - rho**2))

    social = integrate.quad(social_given, -rents, 12, epsabs=1e-13)[0] / math.sqrt(2 * math.pi)
    return special.ndtr(-rents), social, special.ndtr(rents) - social


@pytest.mark.parametrize("rho", [-0.5, 0.6])
def test_tenure_is_a_markov_chain_with_the_selection_models_chances(frame, rho):
    """One type of person in two age bands, after unemployment rises by three points."""
    households = model("meen2011/households")
    spec = households["blocks"]["households"]
    spec |= {key: [0, 0] for key in ("partnered", "parents_if_partnered", "parents_if_single")}
    spec |= {"ages": [20, 40], "last_band_years": 40, "responsive_below": 100, "relative_incomes": [1]}
    spec["columns"]["real_household_income"] = "unemployment"  # so that both indices move
    slopes = {"r_was_owner": -2.3, "r_unemployment": 0.1, "p_was_social": -2.2, "p_income": -0.05}
    result = blocks_alone(
        frame,
        5,
        [{"variable": "unemployment", "add": 3}],
        households=households,
        formation=with_only("meen2011/formation"),  # everyone is as likely to head a household
        tenure=with_only("meen2011/tenure", rho=rho, **slopes),
    )

    def transitions(rents, private):
        """From owning, social renting and private renting (rows) to the same (columns)."""
        indices = (rents - 2.3, private), (rents, private - 2.2), (rents, private)
        return np.array([tenure_chances(*pair, rho) for pair in indices])

    def step(shares, chances):
        """A twentieth of the young are new, and rented privately. A fortieth of the old were young last year."""
        young, old = shares
        return np.array([19 / 20 * young + np.array([0, 0, 1 / 20]), 39 / 40 * old + young / 40]) @ chances

    def at_rest(intercepts):
        shares, chances = np.full((2, 3), 1 / 3), transitions(*intercepts)
        for _ in range(1000):
            shares = step(shares, chances)
        return shares

    def rates(shares, row):
        bands = range(20, 40, 5), range(40, 90, 5)
        people = [sum(row[band_of(sex, age)] for sex in SEXES for age in ages) for ages in bands]
        return 100 * np.average(shares, axis=0, weights=people)[:2]

    base, names = frame.loc[2024, "GL"], ["owner_rate", "social_rate"]
    intercepts = optimize.fsolve(lambda x: rates(at_rest(x), base) - base[names].to_numpy(), [1, 1], xtol=1e-11)
    shares, chances = at_rest(intercepts), transitions(intercepts[0] + 3 * 0.1, intercepts[1] - 3 * 0.05)
    for _, row in wide(result).xs("GL", axis=1, level="region").iterrows():
        shares = step(shares, chances)
        np.testing.assert_allclose(row[names], rates(shares, row), rtol=1e-8)


@pytest.mark.parametrize("coefficients", [{"r_was_owner": -1.0}, {"rho": -0.6}])
def test_an_alternative_coefficient_gives_the_same_as_a_file_that_has_it(frame, coefficients):
    """Alternatives are solved as draws of one batch, and each needs its own intercept for social renting."""
    central = {"r_was_owner": -2.3, "r_unemployment": 0.1, "p_was_social": -2.2, "rho": 0.5}
    others = ["meen2011/households", "meen2011/formation"]  # the population is exogenous, so all draws share it
    scenario = {"period": "2025:2026", "project": {"*": "hold"}, "headline": "social_rate"}
    scenario["change"] = {"variable": "unemployment", "add": 3, "regions": "GL"}

    def solved(estimates, **keys):
        files = [*others, with_only("meen2011/tenure", **estimates)]
        return housecon.simulate(files, frame.reset_index(), scenario=scenario | keys)

    vary = {"label": "tenure", "cases": {"label": "other", "coefficients": coefficients}}
    found = solved(central, vary=vary).tables["ranges"].iloc[-1]
    paths = solved(central | coefficients).paths
    direct = paths[(paths.variable == "social_rate") & (paths.region == "GL")].iloc[-1]
    assert (found.baseline, found.answer) == pytest.approx((direct.baseline, direct.scenario - direct.baseline))
