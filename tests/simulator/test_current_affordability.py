"""The scenarios under ``current/``: their signs, their sums, and their start on the real files."""

import itertools

import numpy as np
import pandas as pd
import pytest
from affordability_support import wide
from support import DATA, ROOT, needs_shared

import housecon
from housecon import synthetic
from housecon.simulator.scenario import load_scenario
from housecon.synthetic import english_regions

PLAIN = {"base": "current/scenarios/baseline", "channel": [], "slider": []}
NO_CEILING = {"spare_ceiling": 99, "spare_floor": -99}

# A rise in each lever, and its effect on prices, households, the share of owners and that of social tenants. The signs
# are those of Meen (2011): equations 5 and 6, sections 4.1 to 4.5, and Tables 5A and 6A. 0 is where he gives none.
SIGNS = {
    "starts": (2.0, -1, +1, +1, -1),
    "social_completions": (1.0, -1, +1, 0, +1),
    "conversions": (1.0, -1, +1, +1, -1),
    "demolitions": (0.1, +1, -1, -1, +1),
    "mortgage_rate": (1.0, -1, -1, -1, 0),
    "cci": (0.02, +1, -1, +1, 0),
    "stamp_duty": (0.5, -1, +1, 0, 0),
    "council_tax": (0.5, -1, +1, 0, 0),
    "earnings_gb": (30.0, +1, 0, 0, 0),
    "unemployment": (1.0, -1, -1, 0, 0),
    "extra_migrants": (50.0, +1, +1, 0, 0),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("english")
    english_regions.write(folder, synthetic.LATER)
    return folder


@pytest.fixture(scope="module")
def made_up(folder):
    return housecon.load_data(folder / "english_regions.toml")


@pytest.fixture(scope="module")
def real():
    return housecon.load_data(ROOT / "data_raw/english_regions.toml", files=DATA)


@pytest.fixture(params=["made_up", pytest.param("real", marks=needs_shared)])
def data(request):
    return request.getfixturevalue(request.param)


def solve(data, **keys):
    """The baseline and the scenario, each as periods by (variable, region)."""
    result = housecon.simulate(None, data, scenario=PLAIN | keys)
    return wide(result, "baseline"), wide(result)


def england(solution):
    """By year: log prices, households, and the shares of owners and of social tenants."""
    households, hp, owners, tenants = (
        solution.over_span(name)[:, 0] for name in ("households", "hp", "owner_rate", "social_rate")
    )
    means = [np.average(x, axis=1, weights=households) for x in (np.log(hp), owners, tenants)]
    return np.column_stack([means[0], households.sum(axis=1), *means[1:]])


def test_each_lever_pushed_each_way_has_the_signs_of_the_paper(data):
    """After five years and after ten. One experiment serves for all, so that the models are fitted once."""
    scenario = PLAIN | {"horizon": 10}
    experiment = housecon.simulate(None, data, scenario=scenario)._outcome.experiment
    found, expected = {}, {}
    for (lever, (step, *signs)), way in itertools.product(SIGNS.items(), (1, -1)):
        push = load_scenario({"change": {"variable": lever, "add": way * step}})
        changed, baseline, _ = experiment.inputs_under(push, experiment.inputs(), True)
        effects = np.sign(england(experiment.solver.solve(changed)) - england(baseline()))[[4, 9]]
        found[lever, way] = (effects * np.abs(signs)).tolist()
        expected[lever, way] = [[way * sign for sign in signs]] * 2
    assert found == expected


def test_more_births_bring_more_households_once_they_are_grown(made_up):
    baseline, scenario = solve(made_up, horizon=25, change={"variable": "fertility", "add": 0.3})
    assert (scenario["households"] > baseline["households"]).iloc[-1].all()


def test_dearer_credit_makes_no_owners_in_any_region_or_year(data):
    baseline, scenario = solve(data, change={"variable": "mortgage_rate", "add": 1})
    assert (scenario["owner_rate"] < baseline["owner_rate"]).all(axis=None)


def test_homes_and_tenures_add_up_and_spare_homes_stay_in_their_range(data):
    for paths in solve(data, change=[{"variable": name, "multiply": 3} for name in ("starts", "social_completions")]):
        gains = paths["completions"] + paths["conversions"] + paths["induced_conversions"]
        losses = paths["demolitions"] + paths["induced_demolitions"]
        assert paths["stock"].diff()[1:].to_numpy() == pytest.approx((gains - losses)[1:].to_numpy())
        occupied = paths["stock"] - paths["vacancies"] - paths["second_homes"]
        assert (occupied + paths["sharing"]).to_numpy() == pytest.approx(paths["households"].to_numpy())
        assert (paths["spare_rate"] <= np.maximum(8.3, paths["spare_rate"].iloc[0]) + 1e-9).all(axis=None)
        assert (paths["private_rate"] >= 0).all(axis=None)
        let = paths["social_rate"] / 100 * paths["households"] / paths["social_stock"]
        assert (let <= 1).all(axis=None)
        assert let.iloc[-1].to_numpy() == pytest.approx(let.iloc[0].to_numpy())


def test_a_shortage_stops_demolitions_and_then_makes_households_share(made_up):
    paths = solve(made_up, change=[{"variable": name, "set": 0} for name in ("starts", "social_completions")])[1]
    last = paths.iloc[-1]
    short = last["sharing"] > 1e-6
    assert short.any()
    assert last["demolition_rate"][short].to_numpy() == pytest.approx(0, abs=1e-12)
    assert (100 * last["vacancies"] / last["stock"])[short].to_numpy() == pytest.approx(1.7 - 0.6)


@pytest.mark.parametrize(
    ("change", "log_effect"),
    [
        ({"variable": "stock", "multiply": 1.01}, -2 * np.log(1.01)),
        ({"variable": "mortgage_rate", "add": 1}, -0.03),
        ({"variable": "council_tax", "add": 1}, -0.03),
    ],
)
def test_with_households_held_the_long_run_is_the_one_imposed(made_up, change, log_effect):
    alike = {"new_quality": 1, "demolished_quality": 1}
    held = [{"variable": name, "set": "baseline"} for name in ("households", "earnings")]
    baseline, scenario = solve(made_up, horizon=60, assume=alike, change=[change, *held])
    assert np.log(scenario["hp"] / baseline["hp"]).iloc[-1].to_numpy() == pytest.approx(log_effect, rel=1e-3)


def test_prices_answer_to_the_stock_weighted_by_quality(made_up):
    """Ten thousand new homes in each region, at a weight of 1.5, count as fifteen thousand average ones."""
    changes = [{"variable": "starts", "to": "start", "add": 10}, {"variable": "households", "set": "baseline"}]
    changes += [{"variable": "earnings", "set": "baseline"}]
    keys = {"assume": NO_CEILING | {"new_quality": 1.5}, "change": changes}
    baseline, scenario = solve(made_up, horizon=4, **keys)
    assert (scenario["effective_stock"] - baseline["effective_stock"]).iloc[-1].to_numpy() == pytest.approx(15)
    speed = housecon.estimate("current/annual_prices", made_up).params["speed"]
    first = -2 * speed * np.log(scenario["effective_stock"] / baseline["effective_stock"]).iloc[1]
    assert np.log(scenario["hp"] / baseline["hp"]).iloc[2].to_numpy() == pytest.approx(first.to_numpy())


def test_building_responds_to_prices_only_if_asked(made_up):
    cut = {"variable": "mortgage_rate", "add": -1}
    fixed, _ = solve(made_up, horizon=5, change=cut)
    baseline, scenario = solve(made_up, horizon=5, change=cut, assume={"supply_elasticity": 0.6})
    assert baseline["stock"].to_numpy() == pytest.approx(fixed["stock"].to_numpy())
    built = (scenario["private_completions"] / baseline["private_completions"]).iloc[-1]
    assert built.to_numpy() == pytest.approx(((scenario["hp"] / baseline["hp"]).iloc[-2] ** 0.6).to_numpy())


def test_a_newer_projection_replaces_the_baseline_households(folder, tmp_path):
    for file in folder.iterdir():
        (tmp_path / file.name).write_bytes(file.read_bytes())
    table = pd.read_csv(tmp_path / "synthetic_forecasts.csv")
    newer = table.variable == "household_projection"
    table.loc[newer, "value"] = 1000 * 1.012 ** (table.period[newer] - 2020)
    table.to_csv(tmp_path / "synthetic_forecasts.csv", index=False)
    households = solve(tmp_path / "english_regions.toml", horizon=5)[0]["households"]
    assert households.pct_change()[1:].to_numpy() == pytest.approx(0.012)


@needs_shared
def test_the_real_baseline_starts_from_the_last_ratio_and_follows_the_forecasts(real):
    panel, (baseline, _) = real._vintage.panels[0], solve(real)
    series = {name: variable.table for name, variable in {**panel.variables, **panel.forecasts}.items()}
    assert baseline.index[[0, -1]].tolist() == ["2026", "2045"]
    published = (series["lq_price"] / series["lq_earnings"]).loc[2025]
    assert (baseline["affordability"].iloc[0] / published).between(0.93, 1.07).all()
    assert baseline["mortgage_rate"][:5].tolist() == pytest.approx(series["obr_mortgage_rate"].loc[2026:, ""].tolist())
    growth = series["household_projection"].pct_change().loc[2027:2043, baseline["households"].columns]
    assert baseline["households"].pct_change().loc["2027":"2043"].to_numpy() == pytest.approx(growth.to_numpy())
    assert np.ptp(baseline["england_spare_rate"]) < 2.5


@needs_shared
def test_the_ranges_that_the_baseline_cites_are_those_of_the_data(real):
    series = {name: variable.table for name, variable in real._vintage.panels[0].variables.items()}
    baseline, stock = solve(real, horizon=1)[0].iloc[0], series["stock"]
    spare = 100 * (1 - series["households"] / stock).loc[2011:2023].stack()
    conversions = series["net_conversions"] + series["change_of_use"]
    found = {
        "spare_floor": round(spare.min(), 1),
        "spare_ceiling": round(spare.max(), 1),
        "most_demolitions": round(100 * (series["demolitions"] / stock.shift()).stack().max(), 2),
        "most_conversions": round(100 * (conversions / stock.shift()).stack().max(), 2),
        "demolished_quality": round((series["lq_price"] / series["median_price"]).loc[2025].mean(), 2),
    }
    assert {name: baseline[name].item() for name in found} == found
