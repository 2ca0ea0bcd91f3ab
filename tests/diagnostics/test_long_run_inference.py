"""Error bars and verdicts of error-correction models. All the data are simulated."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats
from statsmodels.tsa.adfvalues import mackinnoncrit
from support import SHARED, needs_shared

import housecon
from housecon.coefficients.file import CoefficientFile
from housecon.diagnostics.lag_polynomials import half_lives

ONE_STEP = "d(y) = c + g*d(x) + a*(y(-1) - k*x(-1))"
TWO_STEP = {
    "method": "engle-granger",
    "coefficients": {"common": ["k0", "k1", "c", "g", "a"]},
    "long_run": {"ec": "y = k0 + k1*x"},
    "equations": {"y": "d(y) = c + g*d(x) + a*ec(-1)"},
}


def simulated(speed, periods=100, regions=None, seed=0):
    """x is a random walk, and d(y) = 0.5 d(x) - speed (y - x)(-1) + e. With no speed the two are unrelated."""
    random, shape = np.random.default_rng(seed), (len(regions or [""]), periods)
    steps = random.normal(size=shape)
    x = steps.cumsum(axis=1)
    gap = signal.lfilter([1], [1, speed - 1], random.normal(size=shape) - (0.5 if speed else 1) * steps)
    quarters = pd.period_range("1970Q1", periods=periods, freq="Q").astype(str)
    frame = pd.DataFrame({"period": np.tile(quarters, len(x)), "x": x.ravel(), "y": (x + gap).ravel()})
    frame = frame.assign(z=random.normal(size=len(frame)))
    return frame.assign(region=np.repeat(regions, periods)) if regions else frame


def model(formula, common, regional="", method="ols", **more):
    coefficients = {"common": common.split(), "regional": regional.split()}
    return {"method": method, "coefficients": coefficients, "equations": {"y": formula}, **more}


def fault(case, **options):
    folder = SHARED / "faults/inference" / case
    return housecon.estimate(folder / "model.toml", folder / "data.csv", options=options)


def halves(result):
    return any("halves" in finding for finding in result.findings)


def third_step(data):
    """Engle and Yoo's regression in statsmodels: the correction to k1, and its variance."""
    first = sm.OLS(data.y, sm.add_constant(data.x)).fit()
    short = sm.add_constant(pd.DataFrame({"g": data.x.diff(), "a": first.resid.shift()}))
    second = sm.OLS(data.y.diff(), short, missing="drop").fit()
    third = sm.OLS(data.y.diff(), short.assign(k=-second.params.a * data.x.shift()), missing="drop").fit()
    return third.params.k, third.normalized_cov_params.k.k * second.ssr / (third.nobs - 5)


@pytest.fixture(scope="module")
def two_step():
    return housecon.estimate(TWO_STEP, simulated(0.2))


def test_the_long_run_of_two_steps_has_engle_and_yoos_error(two_step):
    correction, variance = third_step(simulated(0.2))
    row = two_step.tables["long_run"].iloc[0]
    assert_allclose(row.std_error, np.sqrt(variance + correction**2), rtol=1e-6)
    far = housecon.dynamics(two_step, horizon=200).step_responses.iloc[-1]
    assert_allclose([far.response, far.std_error], [row.estimate, row.std_error], rtol=1e-5)


def test_the_simulator_draws_the_long_run_too():
    data = simulated(0.5, 300)
    fit = housecon.estimate(TWO_STEP, data)
    scenario = {"uncertainty": "coefficients", "change": [{"variable": "x", "add": 1}]}
    bands = housecon.simulate(fit, data, period="2030Q1:2035Q1", scenario=scenario, draws=4000).tables["bands"]
    last = bands.query("variable == 'y' and path == 'difference'").iloc[-1]
    # The standard error of this width is about 1.5% with 4,000 draws.
    deviation = (last.p95 - last.p5) / (2 * stats.norm.ppf(0.95))
    assert_allclose(deviation, fit.tables["step_responses"].std_error.iloc[-1], rtol=0.05)


def test_no_other_route_gives_a_speed_a_normal_p_value(two_step):
    assert two_step.derive("-a", "a + 0.2", "g").p_value.isna().tolist() == [True, False, False]
    assert np.isnan(two_step.wald("a = 0", "g = 0").p_value)
    assert 0 < two_step.wald("a = -0.2").p_value < 1


def test_an_older_two_step_file_has_no_band_where_the_long_run_counts(two_step):
    facts = two_step._file.facts.model_copy(update={"covariance_correction": None})
    steps = housecon.dynamics(two_step._file.model_copy(update={"facts": facts})).step_responses
    assert_allclose(steps.std_error[0], two_step.coefficients.std_error["g"], rtol=1e-6)
    assert steps.lower[1:].isna().all()
    assert steps.warning[1:].str.contains("no valid one").all()


def test_bands_are_empty_where_an_error_is():
    formula = "y = c + r*y(-1) + b*z + h*w"
    data = simulated(0.5).assign(w=np.arange(100) == 40).astype({"w": float})
    fit = housecon.estimate(model(formula, "c r b h"), data, options={"covariance": "hc1"})
    for table in ("long_run", "step_responses"):
        empty = fit.tables[table].groupby("driver").std_error.agg(lambda errors: errors.isna().mean())
        assert empty.to_dict() == {"w": 1, "z": 0}


def test_bands_have_the_degrees_of_freedom_of_the_clusters():
    data = simulated(0.5, regions=list("ABCDEF"))
    fit = housecon.estimate(model(ONE_STEP, "c g a k"), data, options={"cluster": "region"})
    dof = next(row.dof for row in fit._file.coefficients if row.name == "g")
    impact = fit.tables["step_responses"].iloc[0]
    assert dof <= 5
    assert_allclose(impact.upper - impact.response, stats.t.ppf(0.975, dof) * fit.coefficients.std_error["g"], 1e-6)


@pytest.mark.parametrize(("speed", "periods", "warned"), [(0.1, 100, True), (0.5, 300, False)])
def test_a_sample_that_is_short_for_its_speed_is_warned_of(speed, periods, warned):
    fit = housecon.estimate(model(ONE_STEP, "c g a k"), simulated(speed, periods))
    assert ("too narrow" in fit.tables["long_run"].warning[0]) == warned
    assert fit.tables["step_responses"].warning[0] == ""
    assert any("too narrow" in finding for finding in fit.findings) == warned


@pytest.mark.parametrize("method", ["dols", "fmols"])
def test_a_kernels_errors_are_warned_of(method):
    fit = housecon.estimate(TWO_STEP, simulated(0.5, 300), options={"long_run": method, "bandwidth": 4})
    assert "kernel" in next(row.note for row in fit._file.coefficients if row.name == "k1")


@needs_shared
def test_the_band_and_the_dols_interval_of_a_slow_equation_hold_the_truth():
    last = fault("07_long_run_errors").tables["step_responses"].iloc[-1]
    assert last.lower < 0.994 < last.upper
    k1 = fault("07_long_run_errors", long_run="dols").coefficients.loc["k1"]
    assert abs(k1.estimate - 1) < 1.96 * k1.std_error
    assert_allclose([last.std_error, k1.std_error], 0.120, rtol=0.1)  # statsmodels, on the one-step equation


@needs_shared
def test_seasonals_do_not_hide_a_long_run():
    fit = fault("08_critical_values")
    row = fit.tables["unit_roots"].iloc[0]
    assert_allclose([row.statistic, row.critical_5], [-4.10, -3.40], atol=0.005)
    assert any("ec is stationary" in finding for finding in fit.findings)


@pytest.mark.parametrize(
    ("terms", "series", "trend"),
    [
        ("p*season(1) + q*season(2)", 2, "c"),
        ("p*during(1980Q1) + q*z", 3, "c"),
        ("p*trend(1970Q1) + q*trend(1970Q1)^2", 2, "ctt"),
        ("p*dummy + q*clock", 2, "ct"),
        ("p*since(1982Q1) + q*x*since(1982Q1)", 3, "c"),
    ],
)
def test_critical_values_count_only_stochastic_regressors(terms, series, trend):
    data = simulated(0.7).assign(dummy=(np.arange(100) == 9) * 1.0, clock=np.arange(100.0))
    settings = {"diagnostics": {"unit_root_lags": 0}}
    two = model(
        "d(y) = c + a*ec(-1)", "c a k0 k p q", method="engle-granger", long_run={"ec": f"y = k0 + k*x + {terms}"}
    )
    one = model(
        "d(y) = c + a*gap(-1)", "c a k p q", define={"gap": f"y - k*x - ({terms})"}, error_correction={"ec": "gap"}
    )
    for spec, rows in ((two, 99), (one, 98)):
        fit = housecon.estimate(spec | settings, data)
        assert_allclose(fit.tables["unit_roots"].critical_5[0], mackinnoncrit(series, trend, rows)[1])
        assert any("too readily" in finding for finding in fit.findings) == ("since" in terms)


@pytest.mark.parametrize(
    ("spec", "speeds"),
    [
        (TWO_STEP, "a"),
        (model(ONE_STEP, "c g a k"), "a"),
        (model("d(y) = c + a*y(-1) + b*x(-1) + g*d(y(-1))", "c a b g"), "a"),
        (model("y = y(-1) + c + a*(x(-4) - k*y(-4))", "c a k"), "a"),
        (model("dlog(y + 99) = c + a*log((y(-1) + 99)/(x(-1) + 99)) + g*ma(d(y(-1)), 3)", "c a g"), "a"),
        (model("d(y) = c + a*max(y(-1) - x(-1), 0) + b*min(y(-1) - x(-1), 0)", "c a b"), "a b"),
        (model("y = c + r*y(-1) + b*x", "c r b"), ""),
        (model("d(y) = c + (r - 1)*y(-1) + b*x", "c r b"), ""),
        (model("d(y) = c + g*d(y(-1)) + b*x(-1)", "c g b"), ""),
    ],
)
def test_a_speed_has_no_p_value_however_it_is_written(spec, speeds):
    table = housecon.estimate(spec, simulated(0.3)).coefficients
    assert table.index[table.p_value.isna()].tolist() == speeds.split()
    assert table.statistic.notna().all()


def test_a_speed_towards_another_region_has_no_p_value():
    spec = model({"formula": "d(y) = c + a*(y(-1) - y[A](-1))", "regions": ["B", "C"]}, "", "c a", "sur")
    table = housecon.estimate(spec, simulated(0.3, regions=list("ABC"))).coefficients
    assert table.index[table.p_value.isna()].tolist() == ["a[B]", "a[C]"]


@needs_shared
def test_unrelated_regions_have_no_significant_speed_and_no_half_life(tmp_path):
    fit = fault("11_speed_test")
    fit.save(tmp_path / "fit")
    row = pd.read_csv(tmp_path / "fit/coefficients.csv", index_col="name").loc["a"]
    assert (round(row.statistic, 2), np.isnan(row.p_value)) == (-4.62, True)
    assert not halves(fit)


@needs_shared
def test_no_half_life_is_headlined_for_unrelated_series_or_a_cycle():
    fit = fault("10_half_life")
    assert not halves(fit) and not halves(housecon.dynamics(fit))
    table = fit.tables["adjustment"].set_index("variable")
    assert (table.long_run_found["y"], table.cycles["starts"]) == (False, True)
    assert_allclose(table.half_life["starts"], 39.9, atol=0.05)


@pytest.mark.parametrize(
    ("spec", "regions"),
    [
        (TWO_STEP, None),
        (model("y = c + r*y(-1) + b*x + h*x(-1) + s*season(1) + w*z", "c r b h s w"), None),
        (model(ONE_STEP, "g a k", "c", "sur"), list("ABCDE")),
        (model("d(y) = c - 0.3*(y(-1) - k*x(-1)) + dummies(season())", "c k"), None),
    ],
)
@pytest.mark.parametrize("speed", [0, 0.4])
def test_a_half_life_is_headlined_just_where_there_is_a_long_run(spec, regions, speed):
    fit = housecon.estimate(spec, simulated(speed, regions=regions))
    assert halves(fit) == halves(housecon.dynamics(fit)) == bool(speed)


def test_a_published_half_life_is_said_to_be_untested():
    equations = {"y": "d(y) = -0.5*(y(-1) - x(-1))"}
    file = CoefficientFile(kind="published", frequency="annual", coefficients=[], model={"equations": equations})
    (finding,) = housecon.dynamics(file).findings
    assert "cannot be tested" in finding and "halves in 1.0 years" in finding


@pytest.mark.parametrize(
    ("lags", "cycles"), [([0.9], False), ([1.2, -0.3], False), ([1.5, -0.7], True), ([-0.6], True)]
)
def test_momentum_alone_is_no_cycle(lags, cycles):
    assert half_lives(np.reshape(lags, (-1, 1, 1)))[1].tolist() == [cycles]
