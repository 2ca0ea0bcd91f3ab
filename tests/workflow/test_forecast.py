"""Forecasts against a calculation by hand, and their blindness to whatever comes after the origin."""

import multiprocessing
import pickle
import tomllib
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.ar_model import AutoReg
from support import ROOT

import housecon
from housecon.cli import main

QUARTERS, REGIONS = pd.period_range("1990Q1", "2009Q4", freq="Q").astype(str), ["GL", "NW", "SC"]
MADE = ["forecast", "p5", "p25", "p75", "p95", "no_change", "ar4"]
GROWTH = {
    "method": "ols",
    "coefficients": {"common": ["c", "rho", "b"]},
    "equations": {"hp": "dlog(hp) = c + rho * dlog(hp(-1)) + b * x"},
}


@pytest.fixture(scope="module")
def data():
    random = np.random.default_rng(5)
    x, growth = random.normal(size=(3, 80)), np.zeros((3, 80))
    for t in range(1, 80):
        growth[:, t] = 0.01 + 0.6 * growth[:, t - 1] + 0.004 * x[:, t] + random.normal(0, 0.01, 3)
    hp = 100 * np.exp(growth.cumsum(axis=1))
    index = pd.MultiIndex.from_product([REGIONS, QUARTERS], names=["region", "period"])
    return pd.DataFrame({"hp": hp.ravel(), "x": x.ravel()}, index).reset_index()


def altered(data, origin):
    later, changed = data.period > origin, data.copy()
    changed.loc[later, ["hp", "x"]] *= np.random.default_rng(1).uniform(1.1, 2, (later.sum(), 2))
    return changed


def test_a_forecast_is_the_refitted_equation_run_forward(data):
    rows = housecon.forecast(GROWTH, data, horizon=3, origins="2005Q2:2005Q3", draws=0).forecasts
    hp, x = (data.pivot(index="period", columns="region", values=name) for name in ("hp", "x"))
    for origin in ("2005Q2", "2005Q3"):
        growth, driver = np.log(hp[:origin]).diff().to_numpy(), x[:origin].to_numpy()
        design = np.column_stack([np.ones(growth[2:].size), growth[1:-1].ravel(), driver[2:].ravel()])
        c, rho, b = np.linalg.lstsq(design, growth[2:].ravel())[0]
        level, rate = hp.loc[origin].to_numpy(), growth[-1]
        for horizon in (1, 2, 3):
            rate = c + rho * rate + b * driver[-1]
            level = level * np.exp(rate)
            found = rows.query("origin == @origin and horizon == @horizon").set_index("region").loc[REGIONS]
            assert found.forecast.to_numpy() == pytest.approx(level, rel=1e-10)
            assert found.actual.tolist() == hp.loc[str(pd.Period(origin) + horizon)].tolist()
            assert found.no_change.tolist() == hp.loc[origin].tolist()
        # The model's sample starts in the third quarter, but the benchmark's lags need five.
        peer = AutoReg(growth[1:, 0], 4).fit().forecast(3)
        own = rows.query("origin == @origin and region == 'GL'").ar4.to_numpy()
        assert own == pytest.approx(hp.loc[origin, "GL"] * np.exp(peer.cumsum()), rel=1e-10)


def test_accuracy_follows_from_the_forecasts(data):
    result = housecon.forecast(GROWTH, data, horizon=2, origins="2007:", draws=50)
    rows = result.forecasts.query("region == 'NW' and horizon == 2").dropna(subset="actual")
    (found,) = result.accuracy.query("region == 'NW' and horizon == 2 and benchmark == 'ar4'").itertuples()
    own, other = (np.sqrt(((rows[name] - rows.actual) ** 2).mean()) for name in ("forecast", "ar4"))
    inside = rows.actual.between(rows.p5, rows.p95).mean()
    wanted = (10, own, other, own / other, inside)
    assert (found.count, found.rmse, found.benchmark_rmse, found.ratio, found.coverage) == pytest.approx(wanted)
    rows = result.forecasts.query("horizon == 2")
    (pooled,) = result.pooled_accuracy.query("horizon == 2 and benchmark == 'no_change'").log_ratio
    own, other = ((np.log(rows[name] / rows.actual) ** 2).mean() for name in ("forecast", "no_change"))
    assert pooled == pytest.approx(np.sqrt(own / other))
    assert any("today's vintage" in text for text in result.findings)


@pytest.mark.parametrize(
    ("keys", "scenario"),
    [
        ({"equations": {"hp": "dlog(hp) = c + rho * (log(hp(-1)) - mean(log(hp))) * x + b * x"}}, None),
        ({"sample": "1992Q1:2009Q4", "method": "sur"}, {"project": {"x": {"mean": 8}}}),
        ({"equations": {"hp": "dlog(hp) = c + rho * x(+1) + b * during(2005Q4, 2006Q1)"}}, None),
        ({"identities": {"total": "region_mean(hp, hp / mean(hp))"}}, {"residuals": {"carry": 4}, "calibrate": 4}),
        ({}, {"residuals": {"track": True}}),
    ],
)
def test_later_data_change_no_forecast_or_fan(data, keys, scenario):
    tables = data, altered(data, "2005Q2"), data[data.period <= "2005Q2"]
    told = {"horizon": 4, "origins": "2005Q2", "scenario": scenario, "draws": 40}
    first, *others = (housecon.forecast(GROWTH | keys, table, **told).forecasts for table in tables)
    assert first[MADE].notna().all(axis=None)
    for other in others:
        pd.testing.assert_frame_equal(first[MADE], other[MADE], check_exact=True)
    assert not first.actual.equals(others[0].actual)


def test_a_later_dummy_is_off_even_with_an_imposed_coefficient(data):
    plain = GROWTH["equations"]["hp"]
    dated = {
        "sample": "1990Q3:2000Q4",
        "coefficients": {"common": ["c", "rho", "b", "k"]},
        "equations": {"hp": f"{plain} + 0.5 * during(2005Q3) + k * since(2006) * x"},
    }
    told = {"horizon": 4, "origins": "2005Q2", "draws": 0}
    found, wanted = (housecon.forecast(model, data, **told) for model in (GROWTH | dated, GROWTH))
    assert found.forecasts.forecast.to_numpy() == pytest.approx(wanted.forecasts.forecast.to_numpy(), rel=1e-10)
    assert any("say nothing of k" in text for text in found.findings)


@pytest.mark.parametrize(
    "right",
    [
        "c + b * x + k * until(2005Q4)",
        "c + b * x + k * x * until(2005Q2)",
        "c + where(until(2005), b, k) * x",
        "c + b * x + 0.5 * until(2005Q3)",
        "c + b * x + {since(2006)} * since(2006)",
    ],
)
def test_a_dummy_does_not_end_after_the_origin(data, right):
    model = {
        "coefficients": {
            "common": ["c", "rho", "b", *["k"] * ("k" in right)],
            "terms": ["since(2006)"] * ("{" in right),
        },
        "equations": {"hp": f"dlog(hp) = rho * dlog(hp(-1)) + {right}"},
    }
    told = {"horizon": 4, "origins": "2005Q2", "draws": 0}
    found, wanted = (housecon.forecast(each, data, **told) for each in (GROWTH | model, GROWTH))
    assert found.forecasts.forecast.to_numpy() == pytest.approx(wanted.forecasts.forecast.to_numpy(), rel=1e-10)
    assert any("do not switch" in text for text in found.findings)


def test_an_announced_event_counts_in_the_forecast_from_the_end(data):
    dated = GROWTH | {"equations": {"hp": GROWTH["equations"]["hp"] + " + 0.05 * since(2010Q2)"}}
    found, plain = (housecon.forecast(model, data, horizon=2, draws=0).forecasts for model in (dated, GROWTH))
    assert np.log(found.forecast / plain.forecast).tolist() == pytest.approx([0, 0.05] * 3)


def test_only_the_forecast_from_the_end_follows_a_later_path(data):
    data = pd.concat([data.assign(guide=0.0), pd.DataFrame({"region": REGIONS, "period": "2010Q1", "guide": 2.0})])
    told = {"horizon": 1, "draws": 0, "scenario": {"project": {"x": {"follow": "guide", "link": "change", "mean": 1}}}}
    led, held = (housecon.forecast(GROWTH, data, origins=origins, **told) for origins in (None, "2009Q4"))
    b = housecon.estimate(GROWTH, data).params["b"]
    assert np.log(led.forecasts.forecast / held.forecasts.forecast).tolist() == pytest.approx([2 * b] * 3)
    assert any("follows (guide) are not used" in text for text in held.findings)


def test_a_trend_counts_from_the_first_period_of_a_series_that_is_not_read(data, tmp_path):
    data[data.period >= "1995Q1"].to_csv(tmp_path / "late.csv", index=False)
    data.to_csv(tmp_path / "early.csv", index=False)
    series = 'hp.file = "late.csv"\nx.file = "late.csv"\nother = { file = "early.csv", series = "x" }'
    (tmp_path / "vintage.toml").write_text(f'frequency = "quarterly"\n[series]\n{series}\n')
    bare, dated = (GROWTH | {"options": {"weight": f"1 + trend({first})"}} for first in ("", "1990Q1"))
    for name, model in {"bare": bare, "dated": dated}.items():
        housecon.estimate(model, tmp_path).save(tmp_path / name)
    changes = housecon.compare(tmp_path / "bare", tmp_path / "dated").changes
    assert changes[["from_revisions", "from_new_data", "from_model"]].abs().max(axis=None) < 1e-12
    found, wanted = (housecon.forecast(model, tmp_path, horizon=1, draws=0).forecasts for model in (bare, dated))
    assert found.forecast.to_numpy() == pytest.approx(wanted.forecast.to_numpy(), rel=1e-12)


def test_a_prior_is_named_as_hindsight_and_one_on_a_later_dummy_is_not_used(data):
    model = GROWTH | {
        "equations": {"hp": "dlog(hp) = c + rho * dlog(hp(-1)) + b * since(2005Q3)"},
        "priors": {"rho": {"mean": 0.5, "sd": 0.1}, "b": {"mean": 1, "sd": 0.1}},
    }
    result = housecon.forecast(model, data, horizon=1, origins="2005Q2", draws=0)
    assert np.log(result.forecasts.forecast / result.forecasts.no_change).abs().max() < 0.1
    assert any("published after an origin" in text for text in result.findings)


def manifest(folder, data, x):
    """The driver is made by the entry ``x``, from a quarterly file and an annual one."""
    folder.mkdir()
    data.to_csv(folder / "q.csv", index=False)
    data.assign(period=data.period.str[:4]).groupby(["period", "region"]).mean().to_csv(folder / "a.csv")
    text = 'frequency = "quarterly"\n[series.hp]\nfile = "q.csv"\n[series.raw]\nfile = "q.csv"\nseries = "x"\n'
    (folder / "vintage.toml").write_text(f"{text}[series.x]\n{x}\n")
    return folder


@pytest.mark.parametrize(
    "x",
    [
        'formula = "lead(raw, 2)"',
        'file = "a.csv"\nconvert = "mean"\ninterpolate = true',
        'file = "a.csv"\nconvert = "last"\ninterpolate = true',
        'splice = "prefer"\nparts = [{ formula = "raw", span = "2007:" }, { formula = "2 * raw" }]',
        'splice = "ratio"\noverlap = "2008"\nparts = [{ formula = "exp(raw)", span = "1995:" }, { formula = "hp" }]',
    ],
)
def test_a_manifest_carries_nothing_back_across_the_origin(data, tmp_path, x):
    folders = manifest(tmp_path / "a", data, x), manifest(tmp_path / "b", altered(data, "2005Q2"), x)
    first, second = (housecon.forecast(GROWTH, f, horizon=2, origins="2005Q2", draws=20).forecasts for f in folders)
    assert first[MADE].notna().all(axis=None)
    pd.testing.assert_frame_equal(first[MADE], second[MADE], check_exact=True)


@pytest.mark.parametrize(
    "x",
    [
        'formula = "exp(raw)"\nrebase = "2008"',
        'formula = "raw"\nperiod = "2008Q1"',
        'splice = "ratio"\nparts = [{ formula = "exp(raw)", span = "2007:" }, { formula = "hp" }]',
    ],
)
def test_a_series_whose_level_comes_from_later_data_is_refused(data, tmp_path, x):
    with pytest.raises(housecon.InputError, match=r"origin 2005Q2.*x cannot be made from the data up to 2005Q2"):
        housecon.forecast(GROWTH, manifest(tmp_path / "a", data, x), horizon=2, origins="2005Q2")


def test_a_ragged_edge_is_solved_only_where_the_data_stop(data):
    """The driver stops three quarters early. Prices must still start from their own last values."""
    ragged = data.assign(x=data.x.mask(data.period > "2009Q1"))
    model = {
        "method": "ols",
        "coefficients": {"fixed": {"b": 0.1, "r": 0.5}, "common": ["c", "k"]},
        "equations": {"hp": "dlog(hp) = c + b * x(-1)", "x": "x = k + r * x(-1)"},
    }
    result = housecon.forecast(model, ragged, horizon=1, origins="2009Q4", draws=200)
    c, k = housecon.estimate(model, ragged).coefficients.estimate[["c", "k"]]
    last = data.query("region == 'GL'").set_index("period")
    x = last.x["2009Q1"] / 8 + k * 1.75
    rows = result.forecasts.query("region == 'GL'").set_index("variable")
    assert rows.forecast.to_dict() == pytest.approx({"hp": last.hp["2009Q4"] * np.exp(c + 0.1 * x), "x": k + x / 2})
    assert rows.no_change["x"] == last.x["2009Q1"]
    assert any("stop before the origin 2009Q4 for x (2009Q1)" in text for text in result.findings)


def test_a_model_with_a_block_is_solved_as_simulate_solves_it(demo_data):
    data = housecon.load_data(demo_data / "later" / "english_regions.toml")
    model = tomllib.loads((ROOT / "estimation/meen2011/population.toml").read_text())
    model |= {"method": "ols", "equations": {"out_rate": "out_rate = c + r * out_rate(-1)"}}
    model["coefficients"]["common"] = ["c", "r"]
    model["identities"]["net_migration"] = "region_mean(out_rate) - out_rate"
    scenario = {"assume": {"fertility": 1.6, "extra_migrants": 0}, "show": "population"}
    rows = housecon.forecast(model, data, horizon=2, scenario=scenario, draws=0).forecasts
    solved = housecon.simulate(housecon.estimate(model, data), data, scenario=scenario | {"horizon": 2}).paths
    both = rows.merge(solved, on=["period", "region", "variable"])
    assert len(both) == 18
    assert both.forecast.to_numpy() == pytest.approx(both.scenario.to_numpy(), rel=1e-12)


def test_a_scenario_changes_only_the_forecast_from_the_end(data):
    scenario = {"change": {"variable": "x", "add": 1}}
    base, changed = (housecon.forecast(GROWTH, data, horizon=1, scenario=s, draws=0) for s in (None, scenario))
    b = housecon.estimate(GROWTH, data).coefficients.estimate["b"]
    assert np.log(changed.forecasts.forecast / base.forecasts.forecast).tolist() == pytest.approx([b] * 3)
    with pytest.raises(housecon.InputError, match="later events"):
        housecon.forecast(GROWTH, data, horizon=1, scenario=scenario, origins="2005:")


@pytest.mark.parametrize(
    ("told", "message"),
    [
        ({"horizon": 0}, "not a number of periods"),
        ({"origins": "2005:2012"}, "past the end of the data, which is 2009Q4"),
        ({"origins": ":2005"}, "no first origin"),
        ({"origins": "1980:2005"}, "origin 1980Q1.*no value up to 1980Q1"),
        ({"origins": "1990Q3"}, "origin 1990Q3"),
    ],
)
def test_bad_input(data, told, message):
    with pytest.raises(housecon.InputError, match=message):
        housecon.forecast(GROWTH, data, **{"horizon": 2, **told})


def test_processes_give_the_same_numbers(data, tmp_path):
    folder, told = manifest(tmp_path / "a", data, 'formula = "raw"'), {"horizon": 2, "origins": "2009Q3:", "draws": 30}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        shared = housecon.forecast(GROWTH, folder, executor=pool, **told)
    alone = pickle.loads(pickle.dumps(housecon.forecast(GROWTH, folder, **told)))
    pd.testing.assert_frame_equal(shared.forecasts, alone.forecasts, check_exact=True)


@pytest.mark.parametrize("origins", [[], ["--origins", "2009Q2:"]])
def test_the_command_writes_its_files(data, tmp_path, origins):
    data.query("region == 'GL'").drop(columns="region").to_csv(tmp_path / "data.csv", index=False)
    model = 'method = "ols"\ncoefficients.common = ["c", "r"]\nequations.x = "x = c + r * x(-1)"\n'
    (tmp_path / "model.toml").write_text(model)
    paths = [str(tmp_path / "model.toml"), "--data", str(tmp_path / "data.csv"), "--out", str(tmp_path / "out")]
    with pytest.raises(SystemExit) as stopped:
        main(["forecast", *paths, "--horizon", "2", *origins])
    assert stopped.value.code == 0
    forecasts, accuracy = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("forecasts", "accuracy"))
    assert " ".join(forecasts).startswith("origin horizon period region variable forecast actual p5 p25 p75 p95")
    wanted = "variable region horizon count rmse benchmark benchmark_rmse ratio p_value coverage"
    assert " ".join(accuracy).startswith(wanted)
    assert forecasts.period.tolist()[-2:] == ["2010Q1", "2010Q2"]
    assert accuracy["count"].tolist() == ([2, 2, 1, 1] if origins else [])
    assert "90% fan" in (tmp_path / "out" / "report.html").read_text()


def test_the_provenance_names_a_proxy_that_begins_after_the_origin(data, tmp_path):
    parts = '[{ formula = "raw", span = ":2006" }, { formula = "2 * raw", proxy = "it is doubled." }]'
    folder = manifest(tmp_path / "a", data, f'splice = "prefer"\nparts = {parts}')
    page = housecon.forecast(GROWTH, folder, horizon=8, origins="2005Q2", draws=0)._page
    (table,) = (table for table in page.tables if table.title == "Where the numbers came from")
    assert page.proxies == ["x"]
    assert "it is doubled" in dict(table.frame.to_numpy())["Proxy: x"]
