import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from linearmodels import IV2SLS, IV3SLS, IVGMM, IVLIML, IVSystemGMM
from numpy.testing import assert_allclose
from support import REFERENCE, expected, needs_shared

import housecon
from housecon.errors import InputError

KMENTA = {
    "coefficients": {
        "common": [
            *(f"demand_{n}" for n in ("const", "price", "income")),
            *(f"supply_{n}" for n in ("const", "price", "farmPrice", "trend")),
        ]
    },
    "equations": {
        "demand": "consump = demand_const + demand_price*price + demand_income*income",
        "supply": "consump = supply_const + supply_price*price + supply_farmPrice*farmPrice + supply_trend*trend",
    },
}


@needs_shared
@pytest.mark.parametrize(("method", "variant"), [("2sls", "2sls_dfcor"), ("3sls", "3sls")])
@pytest.mark.parametrize(
    "options",
    [
        {"instruments": ["income", "farmPrice", "trend"]},
        {"endogenous": "price"},
        {"endogenous": ["price"], "instruments": ["farmPrice", "trend"]},
        {"endogenous": ["price", "consump"], "instruments": {"demand": ["farmPrice", "trend"], "supply": "income"}},
    ],
)
def test_kmenta_as_systemfit(method, variant, options):
    fit = housecon.estimate({**KMENTA, "method": method, "options": options}, REFERENCE / "sur_kmenta" / "data.csv")
    for column, quantity in (("estimate", "coef"), ("std_error", "se")):
        theirs = expected("sur_kmenta", "systemfit", variant, quantity)
        assert_allclose(fit.coefficients.loc[theirs.index, column], theirs, rtol=1e-9)


@pytest.fixture(scope="module")
def market():
    random = np.random.default_rng(3)
    data = pd.DataFrame(random.normal(size=(300, 6)), columns=["z1", "z2", "z3", "w", "u", "v"])
    data["x"] = data.z1 + 0.5 * data.z2 + 0.5 * data.z3 + data.u + data.v
    data["y"] = 1 + 2 * data.x - data.w + data.u * (1 + data.w.abs())
    data["s"] = 0.5 * data.x + data.u - data.v
    return data.assign(period=range(1, 301), group=np.arange(300) % 25, one=1.0)


def single(formula="y = a + c*w + b*x", **options):
    options = {"endogenous": "x", "instruments": ["z1", "z2"], **options}
    return {"method": "2sls", "coefficients": {"common": list("acb")}, "equations": {"y": formula}, "options": options}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {"cov_type": "unadjusted", "debiased": True}),
        ({"covariance": "robust"}, {"cov_type": "robust", "debiased": True}),
        ({"hac_lags": 3}, {"cov_type": "kernel", "bandwidth": 3}),
    ],
)
def test_2sls_errors_as_linearmodels(market, ours, theirs):
    fit = housecon.estimate(single(**ours), market).coefficients
    peer = IV2SLS(market.y, market[["one", "w"]], market.x, market[["z1", "z2"]]).fit(**theirs)
    assert_allclose(fit.estimate, peer.params, rtol=1e-10)
    assert_allclose(fit.std_error, peer.std_errors, rtol=1e-10)


def peer_parts(data):
    return data.y, data[["one", "w"]], data.x, data[["z1", "z2"]]


@pytest.mark.parametrize(("ours", "theirs"), [("classical", "unadjusted"), ("hc1", "robust")])
def test_liml_as_linearmodels(market, ours, theirs):
    fit = housecon.estimate({**single(covariance=ours), "method": "liml"}, market)
    peer = IVLIML(*peer_parts(market)).fit(cov_type=theirs, debiased=True)
    assert_allclose(fit.coefficients.estimate, peer.params, rtol=1e-10)
    assert_allclose(fit.covariance, peer.cov, rtol=1e-9)
    assert_allclose(statistics(fit)["kappa"], peer.kappa, rtol=1e-12)


@pytest.mark.parametrize("kind", ["robust", "kernel", "clustered"])
def test_gmm_and_its_j_as_linearmodels(market, kind):
    ours, theirs, factor = {
        "robust": ({}, {}, 300 / 297),
        "kernel": ({"hac_lags": 3}, {"bandwidth": 3}, 1),
        "clustered": ({"cluster": "group"}, {"clusters": market.group}, 25 / 24),
    }[kind]
    fit = housecon.estimate({**single(**ours), "method": "gmm"}, market)
    peer = IVGMM(*peer_parts(market), weight_type=kind, **theirs).fit(cov_type=kind, **theirs)
    assert_allclose(fit.coefficients.estimate, peer.params, rtol=1e-10)
    assert_allclose(fit.covariance, factor * peer.cov, rtol=1e-9)
    assert_allclose(statistics(fit)["hansen_j"], peer.j_stat.stat, rtol=1e-9)


def test_gmm_is_tested_as_robust_whether_or_not_that_is_written(market):
    implied, written = ({**single(**options), "method": "gmm"} for options in ({}, {"covariance": "robust"}))
    noisy = market.assign(y=market.y + np.random.default_rng(0).standard_normal(len(market)) * market.w**2)
    fits = [housecon.estimate(model, noisy) for model in (implied, written)]
    pd.testing.assert_frame_equal(*(fit.diagnostics for fit in fits))
    assert fits[0].faults == fits[1].faults == []


def statistics(fit):
    return fit.diagnostics.set_index("test").statistic


@pytest.mark.parametrize("method", ["liml", "gmm"])
def test_liml_and_gmm_refuse_a_nonlinear_equation(market, method):
    with pytest.raises(InputError, match=f"{method} needs equations that are linear"):
        housecon.estimate({**single("y = b*(a + c*w + x)"), "method": method}, market)


def test_gmm_refuses_more_moments_than_clusters(market):
    with pytest.raises(InputError, match="cannot weight the 4 moments of y"):
        housecon.estimate({**single(cluster="few"), "method": "gmm"}, market.assign(few=market.group % 3))


@pytest.mark.parametrize("method", ["2sls", "3sls", "liml", "gmm"])
def test_units_and_a_distant_origin_cost_no_digits(market, method):
    plain = housecon.estimate({**single(), "method": method}, market).coefficients
    moved = market.assign(w=market.w + 1e5, x=market.x * 1e14, y=market.y * 1e-6, z1=market.z1 * 1e-9)
    scaled = housecon.estimate({**single(), "method": method}, moved).coefficients
    columns = ["estimate", "std_error"]
    assert_allclose(scaled.loc["b", columns] * 1e20, plain.loc["b", columns], rtol=1e-9)
    assert_allclose(scaled.loc["c", columns] * 1e6, plain.loc["c", columns], rtol=1e-9)


@pytest.mark.parametrize("left", ["1 + 2*x", "0*x"])
def test_an_exact_fit_is_estimated(market, left):
    fit = housecon.estimate(single(), market.assign(y=market.eval(left)))
    assert_allclose(fit.coefficients.estimate, [1, 0, 2] if left[0] == "1" else 0, atol=1e-12)


def test_a_design_rebuilds_the_model_in_linearmodels(market):
    fit = housecon.estimate(single(instruments=["z1", "z2", "w"]), market)
    (design,) = fit._fit.stages.designs
    peer = IV2SLS(**design.arguments(fit._fit.system.names)).fit(cov_type="unadjusted", debiased=True)
    assert peer.model.instruments.cols == ["z1", "z2"]
    assert_allclose(peer.std_errors[fit.coefficients.index], fit.coefficients.std_error, rtol=1e-10)


@pytest.mark.parametrize("kind", ["hc1", "hc3", "hac", "cluster"])
def test_first_stage_and_exogeneity_tests_use_the_models_covariance(market, kind):
    ours, theirs, factor = {
        "hc1": ({"covariance": "hc1"}, {}, 1),
        "hc3": ({"covariance": "hc3"}, {}, 1),
        "hac": ({"hac_lags": 3}, {"maxlags": 3}, 1),
        "cluster": ({"cluster": "group"}, {"groups": market.group, "use_correction": False}, 24 / 25),
    }[kind]
    found = statistics(housecon.estimate(single(**ours), market))
    first = sm.OLS(market.x, market[["one", "w", "z1", "z2"]]).fit(cov_type=kind, cov_kwds=theirs)
    assert_allclose(found["first_stage_f"], factor * first.f_test("z1 = 0, z2 = 0").fvalue)
    z = sm.OLS(market[["z1", "z2"]], market[["one", "w"]]).fit().resid.to_numpy()
    slopes, variance = first.params[2:].to_numpy(), first.cov_params().to_numpy()[2:, 2:] / factor
    assert_allclose(found["effective_f"], slopes @ z.T @ z @ slopes / np.trace(variance @ z.T @ z))
    control = sm.OLS(market.y, market[["one", "w", "x"]].assign(v=first.resid)).fit(cov_type=kind, cov_kwds=theirs)
    assert_allclose(found["wu_hausman"], factor * control.tvalues["v"] ** 2)


def test_rank_tests_as_their_papers_define_them(market):
    data = market.assign(w=market.w + market.z3 - market.z1)
    model = single(endogenous=["x", "w"], instruments=["z1", "z2", "z3"])
    x, z = ((data[names] - data[names].mean()).to_numpy() for names in (["w", "x"], ["z1", "z2", "z3"]))
    slopes = np.linalg.lstsq(z, x)[0]
    v = x - z @ slopes
    left, right = np.linalg.cholesky(z.T @ z).T, np.linalg.inv(np.linalg.cholesky(v.T @ v / 296)).T
    u, singular, vt = np.linalg.svd(left @ slopes @ right)
    assert_allclose(statistics(housecon.estimate(model, data))["cragg_donald"], singular[-1] ** 2 / 3)
    scores = np.einsum("ti,tj->tij", z @ np.linalg.inv(z.T @ z), v).reshape(300, 6)
    pick = np.kron(u[:, 1:].T @ left, right @ vt[-1])
    values, variance = pick @ slopes.ravel(), pick @ scores.T @ scores @ pick.T * 300 / 296
    found = statistics(housecon.estimate(model, data, options={"covariance": "hc1"}))
    assert_allclose(found["kleibergen_paap"], values @ np.linalg.solve(variance, values) / 3)


def test_dummies_can_be_instruments(market):
    fit = housecon.estimate(single(instruments=["z1", "dummies(group)"]), market).coefficients
    outside = pd.get_dummies(market.group, drop_first=True, dtype=float).assign(z1=market.z1)
    assert_allclose(fit.estimate, IV2SLS(market.y, market[["one", "w"]], market.x, outside).fit().params, rtol=1e-10)


def test_nonlinear_2sls_is_the_linear_one_rewritten(market):
    linear = housecon.estimate(single(), market)
    rewritten = housecon.estimate(single("y = b*(a + c*w + x)"), market)
    assert_allclose(rewritten.coefficients.loc["c"][:2], linear.derive("c / b").iloc[0][:2], rtol=1e-7)


def system(instruments):
    return {
        "method": "3sls",
        "coefficients": {"common": list("acbef")},
        "equations": {"y": "y = a + c*w + b*x", "s": "s = e + f*x"},
        "options": {"endogenous": "x", "instruments": instruments},
    }


def peer_system(data, first, second):
    return {
        "y": {"dependent": data.y, "exog": data[["one", "w"]], "endog": data[["x"]], "instruments": data[first]},
        "s": {"dependent": data.s, "exog": data[["one"]], "endog": data[["x"]], "instruments": data[second]},
    }


@pytest.mark.parametrize(("ours", "theirs"), [("classical", "unadjusted"), ("robust", "robust")])
def test_3sls_as_linearmodels(market, ours, theirs):
    fit = housecon.estimate(system(["z1", "z2"]), market, options={"covariance": ours}).coefficients
    peer = IV3SLS(peer_system(market, ["z1", "z2"], ["z1", "z2", "w"])).fit(cov_type=theirs)
    assert_allclose(fit.estimate, peer.params, rtol=1e-10)
    assert_allclose(fit.std_error, peer.std_errors, rtol=1e-8)


@pytest.mark.parametrize("iterate", [False, True])
def test_nonlinear_3sls_is_the_linear_one_rewritten(market, iterate):
    model = system({"y": ["z1", "z2"], "s": ["z2", "z3"]})
    linear = housecon.estimate(model, market, options={"iterate": iterate})
    model["equations"]["s"] = "s = f*(e + x)"
    rewritten = housecon.estimate(model, market, options={"iterate": iterate})
    assert_allclose(rewritten.coefficients.loc[[*"acbf"]], linear.coefficients.loc[[*"acbf"]], rtol=1e-7, atol=1e-12)


def test_a_robust_systems_j_is_that_of_system_gmm(market):
    fit = housecon.estimate(system({"y": ["z1", "z2"], "s": ["z2", "z3"]}), market, options={"covariance": "robust"})
    peer = IVSystemGMM(peer_system(market, ["z1", "z2"], ["z2", "z3"])).fit()
    assert_allclose(
        fit.diagnostics.query("equation == 'the system' and test == 'hansen_j'").statistic, peer.j_stat.stat
    )


def test_3sls_with_instruments_by_equation_is_system_gmm(market):
    fit = housecon.estimate(system({"y": ["z1", "z2"], "s": ["z2", "z3"]}), market).coefficients
    peer = IVSystemGMM(peer_system(market, ["z1", "z2"], ["z2", "z3"]), weight_type="unadjusted").fit()
    assert_allclose(fit.estimate, peer.params, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instruments": []}, "y is not identified: it has 3 coefficients and 2"),
        ({"instruments": ["w", "2*w"]}, "y is not identified"),
        ({"instruments": [], "endogenous": []}, "2sls needs instruments"),
        ({"instruments": ["x"]}, "x is endogenous"),
        ({"instruments": ["z9"]}, "'z9' is not a coefficient"),
        ({"instruments": ["b*z1"]}, "holds a coefficient"),
        ({"instruments": {"yy": ["z1"]}}, "'yy' is not an equation"),
        ({"endogenous": ["xx"]}, "'xx' is in no equation"),
    ],
)
def test_bad_instruments_are_named(market, options, message):
    with pytest.raises(InputError, match=message):
        housecon.estimate(single(**options), market)


def test_instrument_tests_as_linearmodels(market):
    ours = housecon.estimate(single(), market).diagnostics.set_index("test")
    peer = IV2SLS(market.y, market[["one", "w"]], market.x, market[["z1", "z2"]]).fit(cov_type="unadjusted")
    assert_allclose(ours.loc["sargan", ["statistic", "p_value"]].astype(float), [peer.sargan.stat, peer.sargan.pval])
    first = sm.OLS(market.x, market[["one", "w", "z1", "z2"]]).fit()
    assert_allclose(ours.statistic["first_stage_f"], first.f_test("z1 = 0, z2 = 0").fvalue)
    control = sm.OLS(market.y, market[["one", "w", "x"]].assign(v=first.resid)).fit()
    assert_allclose(ours.statistic["wu_hausman"], control.tvalues["v"] ** 2)


def test_weak_instruments_are_reported(market):
    noise = market.assign(z1=np.random.default_rng(0).normal(size=300))
    assert any("instruments are weak" in f for f in housecon.estimate(single(instruments="z1"), noise).findings)


def own_data():
    z, w, v, e = np.random.default_rng(3).normal(size=(4, 120))
    p = z + np.roll(z, 1) + v
    return pd.DataFrame({"period": range(120), "z": z, "w": w, "p": p, "q": w - p + v + e})


def own_model(formula, **options):
    return {"method": "2sls", "coefficients": {"common": list("abc")}, "equations": {"q": formula}, "options": options}


def test_a_lead_of_an_endogenous_variable_is_not_its_own_instrument():
    formula, instruments = "q = a + b*p + c*p(+1)", ["z", "z(-1)", "z(+1)"]
    implied = housecon.estimate(own_model(formula, endogenous="p", instruments=instruments), own_data())
    listed = housecon.estimate(own_model(formula, instruments=instruments), own_data())
    assert_allclose(implied.coefficients, listed.coefficients)


def test_a_list_that_leaves_out_every_regressor_is_queried():
    for instruments, queried in ((["z", "z(-1)"], True), (["z", "w"], False)):
        fit = housecon.estimate(own_model("q = a + b*p + c*w", instruments=instruments), own_data())
        assert any("If some are exogenous" in finding for finding in fit.findings) is queried


def test_an_endogenous_product_leaves_its_other_factor_exogenous():
    x, m, z, w, u = np.random.default_rng(0).normal(size=(5, 200))
    frame = pd.DataFrame({"x": x + z, "m": m, "z": z, "w": w, "xm": (x + z) * m, "y": x + m + u})

    def fit(term):
        options = {"endogenous": ["x", term], "instruments": ["z", "z*m", "w"]}
        equations = {"y": f"y = c + a*x + b*{term} + e*m"}
        spec = {"method": "2sls", "coefficients": {"common": [*"cabe"]}, "equations": equations, "options": options}
        return housecon.estimate(spec, frame).coefficients

    np.testing.assert_allclose(fit("x*m"), fit("xm"), rtol=1e-7)
