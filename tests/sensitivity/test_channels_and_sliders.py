"""Channels, sliders and the workbook, on a market that can be solved by hand."""

import html
import json
import pickle
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import housecon
from housecon.errors import InputError

MODEL = {
    "identities": {
        "homes": "homes(-1) + building",
        "people": "100 - 0.5 * price",
        "price": "50 - 2 * homes + people - 3 * rate",
    }
}
DATA = pd.DataFrame({"period": [2000], "homes": 10.0, "building": 1.0, "rate": 4.0})
BASE = {"period": "2001:2004", "project": {"*": "hold"}, "headline": "price", "show": ["price", "people"]}
CHANGE = [{"variable": "building", "multiply": 2}, {"variable": "rate", "add": 1}]
CHANNELS = [{"label": "stock", "variables": "homes"}, {"label": "people", "variables": "people"}]
SLIDERS = [{"variable": "building", "multiply": [2, 0.5]}, {"variable": "rate", "add": [-1], "from": 2003}]


def solved(model=MODEL, **scenario):
    return housecon.simulate(model, DATA, scenario=BASE | {"change": CHANGE} | scenario)


def test_each_channel_is_what_letting_it_go_adds():
    result = solved(channel=CHANNELS)
    parts = result.tables["channels"].query("variable == 'price'").pivot(index="period", columns="channel").effect
    homes = -2.0 * np.arange(1, 5)
    np.testing.assert_allclose(parts[["Direct", "stock", "people"]].T, [[-3] * 4, homes, -(homes - 3) / 3])
    assert "The effect of -7.33 on price in 2004 is -3 directly, -8 through stock and +3.67 through people." in (
        result.findings
    )


def test_channels_through_blocks_add_up_and_find_migrants(demo_data):
    channels = [("stock", ["stock"]), ("households", ["households"]), ("moves", ["net_migration", "extra_migrants"])]
    scenario = {"base": "meen2011/scenarios/baseline", "horizon": 5}
    scenario["channel"] = [{"label": label, "variables": names} for label, names in channels]
    data, found = housecon.load_data(demo_data / "later"), {}
    for lever in ("starts", "extra_migrants"):
        result = housecon.simulate(None, data, scenario=scenario | {"change": {"variable": lever, "add": 20}})
        parts = result.tables["channels"].pivot(index=["variable", "region", "period"], columns="channel").effect
        paths = result.paths.set_index(["variable", "region", "period"]).loc[parts.index]
        np.testing.assert_allclose(parts.sum(axis=1), paths.scenario - paths.baseline, atol=1e-8)
        assert (parts.loc["households", ["Direct", "stock"]] == 0).all(axis=None)
        found[lever] = parts.loc["england_affordability"].iloc[-1]
    assert found["starts"].stock < 0 < found["starts"].households and found["starts"].Direct == 0
    assert found["extra_migrants"].moves > 0 and (found["extra_migrants"].drop("moves") == 0).all()


def test_every_position_is_the_scenario_that_it_stands_for():
    cases = solved(slider=SLIDERS).tables["sliders"].query("variable == 'price'").groupby(["slider_1", "slider_2"])
    assert list(cases.groups) == [(factor, step) for factor in (0.5, 1, 2) for step in (-1, 0)]
    for (factor, step), rows in cases:
        price = (150 - 2 * (10 + factor * np.arange(1, 5)) - 3 * (4 + step * np.array([0, 0, 1, 1]))) / 1.5
        np.testing.assert_allclose(rows.value, price)


def test_a_position_with_no_solution_says_so_and_the_table_has_the_rest(tmp_path):
    model = {"identities": {"price": "log(building) + rate", "people": "price"}}
    result = solved(model, slider=[{"variable": "building", "add": [-2, 1]}])
    page = result.save(tmp_path).read_text(encoding="utf-8")
    readings = [words for _, words in json.loads(html.unescape(re.search('data-cases="(.*?)"', page)[1]))]
    assert readings == [
        "The model has no solution for this case.",
        "4.000 in 2004, as in the baseline.",
        "4.693 in 2004, against 4.000 in the baseline (+17.3%).",
    ]
    assert "An empty cell has no solution." in page and ">4.693</td>" in page


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"slider": {"variable": "price", "add": [1]}}, "slider 1.*determined by the model"),
        ({"slider": {"variable": "rate", "add": [1], "from": 2010, "to": 2011}}, "outside 2001:2004"),
        ({"slider": {"variable": "rate"}}, "exactly one of multiply and add"),
        ({"slider": [{"variable": "rate", "add": list(range(20))}] * 2}, "400 cases"),
        ({"channel": {"label": "stock", "variables": "home"}}, "channel 1.*homes"),
        ({"channel": [CHANNELS[0], {"label": "again", "variables": "homes"}]}, "channel 2.*'homes' is taken"),
    ],
)
def test_slips_are_refused(scenario, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        solved(**scenario)


def test_the_workbook_has_the_paths_and_keeps_text_as_text(run, tmp_path):
    formula = "=HYPERLINK(A1)"
    result = solved(title=formula, channel=[{"label": formula, "variables": "homes"}], slider=SLIDERS)
    result.save(tmp_path / "out")
    assert run("export", tmp_path / "out", "--to", tmp_path / "table.xlsx").status == 0
    assert housecon.export(result, tmp_path / "same.xlsx").read_bytes() == (tmp_path / "table.xlsx").read_bytes()
    sheets = pd.read_excel(tmp_path / "table.xlsx", sheet_name=None, engine="openpyxl")
    price = sheets["Scenario"].query("variable == 'price'").set_index("path").loc[:, "2001":]
    paths = result.paths.query("variable == 'price'")
    np.testing.assert_allclose(price[:3], [paths.baseline, paths.scenario, paths.scenario - paths.baseline])
    np.testing.assert_allclose(
        sheets["Channels"].query("variable == 'price'").loc[:, "2001":].sum(), price.loc["difference"]
    )
    assert len(sheets["Sliders"]) == 12
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "table.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells if cell.value == formula} == {"s"}
    refused = run("export", tmp_path / "out", "--to", tmp_path / "table.tex")
    assert refused.status == 2 and "only as a workbook" in refused.err


def test_with_expectations_the_parts_add_up_and_a_position_is_its_scenario():
    model = {"identities": MODEL["identities"] | {"price": "0.3 * price(+1) + 50 - 2 * homes + people - 3 * rate"}}
    news = {"variable": "rate", "from": 2003, "surprise": True}
    data = DATA.assign(price=90.0)
    scenario = BASE | {"change": news | {"add": 1}, "channel": CHANNELS, "slider": news | {"add": [1]}}
    result = housecon.simulate(model, data, scenario=scenario)
    paths, tables = result.paths.query("variable == 'price'"), result.tables
    parts = tables["channels"].query("variable == 'price'").pivot(index="period", columns="channel").effect
    np.testing.assert_allclose(parts.Direct, [0, 0, -3 / 0.7, -3 / 0.7], atol=1e-7)
    np.testing.assert_allclose(parts.sum(axis=1), paths.scenario - paths.baseline, atol=1e-9)
    np.testing.assert_allclose(tables["sliders"].query("variable == 'price' and slider_1 == 1").value, paths.scenario)
    assert pickle.loads(pickle.dumps(result)).findings == result.findings


def test_an_equilibrium_between_areas_refuses_them():
    scenario = {"base": "fingleton2009/scenarios/london_employment", "slider": SLIDERS}
    with pytest.raises(InputError, match="takes no slider"):
        housecon.simulate(None, DATA, scenario=scenario)


@pytest.mark.parametrize(
    "key",
    [
        {"impose": {"price": {"value": 1}}},
        {"start_after": "price"},
        {"terminal": "level"},
        {"limits": {"price": [0, 1]}},
    ],
)
def test_an_equilibrium_between_areas_refuses_other_keys_that_it_would_ignore(key):
    with pytest.raises(InputError, match=f"takes no {next(iter(key))}"):
        housecon.simulate(None, DATA, scenario={"base": "fingleton2009/scenarios/london_employment", **key})
