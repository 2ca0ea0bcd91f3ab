"""Live against statsmodels, linearmodels and SciPy; known coefficients; and what must not matter."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.system import SUR
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from statsmodels.stats.diagnostic import het_breuschpagan
from statsmodels.stats.stattools import durbin_watson

import housecon

REGIONS = ["a", "b", "c"]


def panel(periods=60, seed=0):
    random = np.random.default_rng(seed)
    frame = pd.MultiIndex.from_product([range(1, periods + 1), REGIONS], names=["period", "region"]).to_frame(
        index=False
    )
    frame["x"], frame["z"] = random.normal(size=(2, len(frame)))
    shocks = random.normal(size=(periods, 1)) + random.normal(size=(periods, 3)) * [0.5, 1, 2]
    frame["y"] = np.tile([1, 2, 3], periods) + 0.5 * (2 * frame.x - frame.z) + shocks.ravel() * (1 + abs(frame.x)) / 4
    frame["kind"] = random.choice(["flat", "semi", "terrace"], len(frame))
    return frame


def estimate(frame, formula="y = c + bx * x + bz * z", method="sur", options=None, **coefficients):
    coefficients = coefficients or {"regional": ["c", "bx", "bz"]}
    model = {"method": method, "coefficients": coefficients, "equations": {"y": formula}}
    return housecon.estimate(model, frame, options=options)


def numbers(result):
    return result.coefficients[["estimate", "std_error"]]


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, {}),
        ({"covariance": "robust"}, {"cov_type": "HC1"}),
        ({"covariance": "hac", "hac_lags": 4}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}}),
    ],
)
def test_ols_matches_statsmodels(options, theirs):
    frame = panel().query("region == 'a'").drop(columns="region")
    ours = estimate(frame, method="ols", options=options, common=["c", "bx", "bz"])
    peer = smf.ols("y ~ x + z", frame).fit(use_t=True, **theirs)
    assert_allclose(ours.coefficients.iloc[:, :3], np.column_stack([peer.params, peer.bse, peer.tvalues]), rtol=1e-9)
    if "hac_lags" in options:  # statsmodels takes T - k degrees of freedom, though the kernel leaves far fewer.
        assert (ours.coefficients.p_value.to_numpy() > peer.pvalues.to_numpy()).all()
    else:
        assert_allclose(ours.coefficients.p_value, peer.pvalues, rtol=1e-9)
    lm = het_breuschpagan(peer.resid, np.column_stack([np.ones(60), peer.fittedvalues**2]))
    measures = ours.diagnostics.set_index("test").statistic
    wanted = [peer.rsquared, np.sqrt(peer.scale), durbin_watson(peer.resid), lm[0]]
    assert_allclose(measures[["r2", "standard_error", "durbin_watson", "lm_heteroskedasticity"]], wanted, rtol=1e-9)


def test_pooled_ols_with_dummies_and_clusters_matches_statsmodels():
    frame, formula = panel(), "y = c + bx * x + dummies(kind) + dummies(region)"
    peer, order = smf.ols("y ~ x + kind + region", frame), [0, 5, 1, 2, 3, 4]
    ours = estimate(frame, formula, "ols", common=["c", "bx"])
    assert list(ours.coefficients.index) == ["c", "bx", "kind[semi]", "kind[terrace]", "region[b]", "region[c]"]
    assert_allclose(numbers(ours), np.column_stack([peer.fit().params, peer.fit().bse])[order], rtol=1e-9)
    clustered = peer.fit(cov_type="cluster", cov_kwds={"groups": frame.period, "use_correction": False})
    ours = estimate(frame, formula, "ols", {"cluster": "period"}, common=["c", "bx"])
    assert_allclose(ours.coefficients.std_error, clustered.bse.iloc[order] * np.sqrt(60 / 59), rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({}, {"cov_type": "unadjusted"}),
        ({"iterate": True}, {"cov_type": "unadjusted", "iterate": True, "tol": 1e-13}),
        ({"covariance": "robust"}, {"cov_type": "robust"}),
        ({"covariance": "hac", "hac_lags": 3}, {"cov_type": "kernel", "kernel": "bartlett", "bandwidth": 3}),
    ],
)
def test_sur_matches_linearmodels(options, theirs):
    frame = panel()
    parts = {r: part.reset_index() for r, part in frame.assign(c=1.0).groupby("region")}
    equations = {r: (part.y, part[["c", "x", "z"]]) for r, part in parts.items()}
    peer = SUR(equations).fit(method="gls", **theirs)
    errors = peer.std_errors
    if "iterate" in options:  # Before 7.1 its errors keep the first step's Sigma, so take them from its residuals.
        x, u = linalg.block_diag(*(x for _, x in equations.values())), peer.resids.to_numpy()
        errors = np.sqrt(np.diag(np.linalg.inv(x.T @ np.kron(np.linalg.inv(u.T @ u / len(u)), np.eye(len(u))) @ x)))
    names = [f"{name}[{region}]" for region in REGIONS for name in ("c", "bx", "bz")]
    ours = numbers(estimate(frame, options=options)).loc[names]
    assert_allclose(ours, np.column_stack([peer.params, errors]), rtol=1e-8)


def test_equations_with_different_samples_keep_all_their_rows():
    frame = panel().query("region != 'c' or period > 25").sort_values(["period", "region"])
    ours = estimate(frame, common=["bx", "bz"], regional=["c"])
    assert len(ours.residuals) == len(frame)
    assert any("y[c] (26:60)" in finding for finding in ours.findings)
    # The textbook formula, with a block of Omega for each period.
    x = np.column_stack([frame.x, frame.z, pd.get_dummies(frame.region, dtype=float)])
    first = frame.assign(u=frame.y - x @ np.linalg.lstsq(x, frame.y)[0]).pivot(
        index="period", columns="region", values="u"
    )
    sigma = np.array([[(first[i] * first[j]).mean() for i in REGIONS] for j in REGIONS])
    weight = np.linalg.inv(linalg.block_diag(*[sigma[:2, :2]] * 25, *[sigma] * 35))
    covariance = np.linalg.inv(x.T @ weight @ x)
    wanted = np.column_stack([covariance @ x.T @ weight @ frame.y, np.sqrt(np.diag(covariance))])
    assert_allclose(numbers(ours), wanted, rtol=1e-9)


def test_a_nonlinear_form_agrees_with_the_delta_method_on_its_linear_form():
    linear = estimate(panel(), common=["bx", "bz"], regional=["c"])
    nonlinear = estimate(panel(), "y = alpha * (k + beta * x - z)", common=["alpha", "beta"], regional=["k"])
    derived = linear.derive("-bz", "-bx / bz", "-c[a] / bz")[["estimate", "std_error"]]
    assert_allclose(numbers(nonlinear).loc[["alpha", "beta", "k[a]"]], derived, rtol=1e-8)


def test_a_curve_matches_scipy():
    frame = panel().query("region == 'a'").drop(columns="region")
    frame = frame.assign(x=np.exp(frame.x), y=3 * np.exp(frame.x) ** 0.7 + frame.z / 10)
    values, covariance = optimize.curve_fit(lambda x, a, b: a * x**b, frame.x, frame.y, xtol=1e-14, ftol=1e-14)
    ours = estimate(frame, "y = a * x^b", "ols", common=["a", "b"])
    assert_allclose(numbers(ours), np.column_stack([values, np.sqrt(np.diag(covariance))]), rtol=1e-6)


def test_known_coefficients_are_recovered_whether_fixed_grouped_or_read_across_regions():
    frame = panel(2000)
    frame["y"] += 0.25 * np.repeat(frame.x[frame.region == "a"].to_numpy(), 3) * 4
    result = estimate(
        frame,
        "y = c + bx * x + bz * z + (bx * x)[a]",
        regional=["c", "bx"],
        grouped={"bz": {"first": ["a"], "rest": ["b", "c"]}},
        fixed={"c[b]": 2},
    ).coefficients
    true = {"c[a]": 1, "c[c]": 3, "bx[a]": 1, "bx[b]": 1, "bx[c]": 1, "bz[first]": -0.5, "bz[rest]": -0.5}
    assert set(result.index) == {*true, "c[b]"}
    assert result.loc["c[b]", "estimate"] == 2 and np.isnan(result.loc["c[b]", "std_error"])
    assert ((result.estimate - pd.Series(true)).dropna().abs() < 4 * result.std_error.dropna().max()).all()


def test_a_sample_mean_is_each_region_s_own_over_the_sample():
    frame = panel()
    model = {"method": "ols", "coefficients": {"regional": ["c", "b"]}, "equations": {"y": "y = c + b * (x - mean(x))"}}
    result = housecon.estimate(model, frame, sample="11:40").coefficients
    assert_allclose(result.estimate.iloc[:3], frame.query("11 <= period <= 40").groupby("region").y.mean(), rtol=1e-12)


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(-12, 12), st.sampled_from(["ols", "sur"]))
def test_rescaling_a_variable_rescales_its_coefficient_and_error(seed, power, method):
    frame, factor = panel(25, seed), 10.0**power
    before, after = (numbers(estimate(f, method=method)) for f in (frame, frame.assign(x=frame.x * factor)))
    assert_allclose(after.mul(np.where(after.index.str.startswith("bx"), factor, 1), axis=0), before, rtol=1e-9)


@settings(max_examples=8)
@given(st.integers(0, 99))
def test_row_order_changes_nothing(seed):
    frame, formula = panel(25, seed), "y = c + bx * x(-1) + bz * d(z)"
    shuffled = frame.sample(frac=1, random_state=seed)
    pd.testing.assert_frame_equal(
        numbers(estimate(shuffled, formula)), numbers(estimate(frame, formula)), check_exact=True
    )


@pytest.mark.parametrize("start", [{"a": 0.3, "b": 0.05, "c": -8}, {"a": 0.05, "b": 0.01, "c": -50}])
def test_a_product_of_coefficients_is_found_from_the_wrong_side_of_zero(start):
    """Short steps take b towards zero and c to infinity. The model is OLS on w, x and z, written another way."""
    x, z, w, noise = np.random.default_rng(0).normal(size=(4, 60))
    y = 0.3 * w + 0.25 * x - 0.37 * z + 0.1 * noise
    model = {
        "method": "ols",
        "coefficients": {"common": ["a", "b", "c"], "start": start},
        "equations": {"y": "y = a * (w + b * ((1 - c) * x + c * z))"},
    }
    a, b, c = housecon.estimate(model, pd.DataFrame({"y": y, "x": x, "z": z, "w": w})).params
    expected = np.linalg.lstsq(np.column_stack([w, x, z]), y)[0]
    np.testing.assert_allclose([a, a * b * (1 - c), a * b * c], expected, rtol=1e-8)
