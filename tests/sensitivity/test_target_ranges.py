"""A target's range, against answers that can be written down."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import housecon
from housecon.errors import InputError

TARGET = {"variable": "y", "value": 30, "instrument": "x", "how": "add"}


@pytest.fixture(scope="module")
def line():
    """y = 1 + 2 x - z in 1980-2019, and x and z to 2024."""
    random = np.random.default_rng(1)
    data = pd.DataFrame({"period": range(1980, 2025), "x": random.normal(5, 1, 45), "z": random.normal(3, 1, 45)})
    data["y"] = (1 + 2 * data.x - data.z + random.normal(0, 0.5, 45)).where(data.period < 2020)
    return housecon.estimate("y ~ x + z", data), data


def ranges(line, **scenario):
    result = housecon.simulate(*line, period="2020:2024", scenario={"target": TARGET, **scenario})
    return result, result.tables["ranges"].set_index("case")


def vary(**case):
    return {"label": "something", "cases": {"label": "other", **case}}


def test_the_range_over_draws_is_fiellers_interval(line):
    (fit, data), (_, table) = line, ranges(line, range_draws=20_000)
    for case, side in (("p5", -1), ("p95", 1)):
        point = pd.Series({"Intercept": 1, "x": data.x.iloc[-1] + table.amount[case], "z": data.z.iloc[-1]})
        ratio = (point @ fit.params - 30) / np.sqrt(point @ fit.cov_params() @ point)
        assert ratio == pytest.approx(side * stats.t.ppf(0.95, 37), abs=0.05)


def test_draws_for_a_fan_give_the_target_a_range_too(line):
    assert ranges(line, draws=300)[1].amount.equals(ranges(line, range_draws=300)[1].amount)
    assert "ranges" not in housecon.simulate(*line, period="2020:2024", scenario={"target": TARGET}).tables


@pytest.mark.parametrize("residuals", [[], [{"carry": 1, "decay": 0.8}]])
def test_another_slope_turns_the_line_about_the_samples_means(line, residuals):
    (fit, data), (_, table) = line, ranges(line, vary=vary(coefficients={"x": 3}), residuals=residuals)
    sample, slope = data.dropna(), fit.params["z"]
    fitted = sample.y.mean() + 3 * (data.x - sample.x.mean()) + slope * (data.z - sample.z.mean())
    baseline = fitted.iloc[-1] + bool(residuals) * (data.y - fitted).dropna().iloc[-1] * 0.8**5
    assert table.baseline["other"] == pytest.approx(baseline)
    assert table.amount["other"] == pytest.approx((30 - baseline) / 3)


def test_assumptions_are_ranked_and_apply_to_the_baseline_too(line):
    cases = [[{"label": f"{n:+}", "change": {"variable": "z", "add": n}} for n in (-size, size)] for size in (1, 4)]
    result, table = ranges(line, vary=[{"label": "less", "cases": cases[0]}, {"label": "more", "cases": cases[1]}])
    assert table.assumption.tolist() == ["", "more", "more", "less", "less"]
    slopes = line[0].params
    assert table.baseline["+4"] - table.baseline[""] == pytest.approx(4 * slopes["z"])
    assert table.answer["+4"] - table.answer[""] == pytest.approx(-4 * slopes["z"] / slopes["x"])
    assert any("What matters most: more." in text for text in result.findings)
    assert result.plot("depends on").axes[0].get_xlabel() == "change needed in x"


def test_two_curved_targets_agree_with_a_scenario_written_out():
    data = pd.DataFrame({"period": range(2000, 2003), "u": 2.0, "v": 3.0})
    model = {"identities": {"p": "u^2 * v * k", "q": "exp(u / 4) + v^3"}}
    aims = [{"variable": "p", "value": 40, "instrument": "u"}, {"variable": "q", "value": 50, "instrument": "v"}]
    scenario = {"period": "2001:2004", "target": aims, "assume": {"k": 1}, "project": {"*": "hold"}}
    other = {"assume": {"k": 2.5}, "project": {"v": {"grow": 10}}}
    table = housecon.simulate(model, data, scenario=scenario | {"vary": vary(**other)}).tables["ranges"]
    written_out = scenario | other | {"project": {"*": "hold", **other["project"]}}
    direct = housecon.simulate(model, data, scenario=written_out).tables["targets"].amount
    found = table.query("kind == 'assumption'")
    np.testing.assert_allclose(found.amount, direct, rtol=1e-5)
    np.testing.assert_allclose(found.answer, (direct - 1) * [2, np.mean([3, 3, 3.3, 3.63])], rtol=1e-4)


def test_a_case_with_no_answer_and_one_that_does_nothing_are_reported(line):
    result, table = ranges(line, vary=[vary(coefficients={"x": 0}), vary(label="idle", assume={"z": 1})])
    assert np.isnan(table.amount["other"])
    assert any('found under "something: other"' in text for text in result.findings)
    assert any('the same under "something: idle"' in text for text in result.findings)


def test_draws_that_cannot_reach_the_target_are_counted(line):
    """As x grows, y / x tends to the slope, so a draw of the slope on the wrong side never gets there."""
    ceiling = {"identities": {"capped": "y / x + 0 * log(x)"}}
    slope, error = line[0].params["x"], line[0].bse["x"]
    aim = {"variable": "capped", "value": slope - error, "instrument": "x", "how": "add"}
    result = housecon.simulate([line[0], ceiling], line[1], period="2020:2024", scenario={"target": aim, "draws": 200})
    assert any("of 200 draws, so the range over the rest is too narrow" in text for text in result.findings)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ({"coefficients": {"Intercep": 1}}, "vary 1.*coefficients.Intercep.*Intercept"),
        ({"blocks": {"people": {"a": 1}}}, r"no model has \[blocks.people\]"),
        ({"horizon": 3}, "'horizon' is not a setting"),
    ],
)
def test_a_slip_in_a_case_is_refused(line, case, words):
    with pytest.raises(InputError, match=f"(?s){words}"):
        ranges(line, vary=vary(**case))


def test_a_name_that_two_files_have_needs_its_variable(line):
    other = housecon.estimate("z ~ x", line[1])
    run = {"period": "2020:2024", "target": TARGET}
    with pytest.raises(InputError, match=r"VARIABLE\.x"):
        housecon.simulate([line[0], other], line[1], scenario=run | {"vary": vary(coefficients={"x": 3})})
    result = housecon.simulate([line[0], other], line[1], scenario=run | {"vary": vary(coefficients={"y.x": 3})})
    case = result.tables["ranges"].iloc[-1]
    assert case.amount == pytest.approx((30 - case.baseline) / (3 + line[0].params["z"] * other.params["x"]))


def test_with_no_target_the_range_is_of_the_effect(line):
    fit, scenario = line[0], {"change": {"variable": "x", "add": 2}, "vary": vary(coefficients={"x": 3})}
    result = housecon.simulate(*line, period="2020:2024", scenario=scenario | {"range_draws": 10_000})
    answers = result.tables["ranges"].set_index("case").answer
    assert answers[["", "other"]].tolist() == pytest.approx([2 * fit.params["x"], 6])
    np.testing.assert_allclose(answers[["p5", "p95"]], 2 * fit.conf_int(0.1).loc["x"], atol=0.1 * fit.bse["x"])


def test_a_relative_target_follows_each_cases_own_baseline(line):
    _, table = ranges(line, target=TARGET | {"value": 1.5, "relative": True}, vary=vary(coefficients={"x": 3}))
    assert table.amount["other"] == pytest.approx(0.5 * table.baseline["other"] / 3)


def test_cases_on_the_current_model_agree_with_scenarios_written_out(demo_data):
    """Some are solved together. One that moves the base year, to which a block is calibrated, must not be."""
    data = housecon.load_data(demo_data / "later")
    plain = {"base": "current/scenarios/baseline", "horizon": 5, "change": {"variable": "starts", "multiply": 2}}
    plain |= {"vary": [], "range_draws": 0, "slider": [], "channel": []}
    others = [{"project": {"earnings_gb": {"grow": 6}}}, {"assume": {"formation_response": 3}}]
    varied = housecon.simulate(
        None, data, scenario=plain | {"vary": [vary(label=n, **o) for n, o in enumerate(others)]}
    )
    table = varied.tables["ranges"].set_index("case")
    for number, other in enumerate(others):
        end = housecon.simulate(None, data, scenario=plain | other).paths.query("variable == 'england_affordability'")
        baseline, scenario = end[["baseline", "scenario"]].iloc[-1]
        assert table.loc[str(number), ["baseline", "answer"]].tolist() == pytest.approx([baseline, scenario - baseline])


def test_a_total_is_not_added_to_its_regions():
    """Half as many starts again, on 10 and 20 in the regions, are 15 more."""
    starts = {"GL": 10.0, "SE": 20.0, "UK": 30.0}
    data = pd.DataFrame([(year, *row) for year in (2000, 2001) for row in starts.items()])
    model = {"identities": {"homes": "region_sum(starts)", "share": "starts / starts[UK]"}}
    target = {"variable": "homes", "value": 45, "instrument": "starts"}
    scenario = {"period": "2001:2001", "target": target, "vary": vary()}
    result = housecon.simulate(model, data.set_axis(["period", "region", "starts"], axis=1), scenario=scenario)
    np.testing.assert_allclose(result.tables["ranges"].answer, 15, rtol=1e-6)
