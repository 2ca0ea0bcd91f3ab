"""Sandwiches in ``spatial-2sls``, and the impacts that follow from them."""

import numpy as np
import pytest
from areas import LAG, areas, model, nearest
from linearmodels.iv import IV2SLS
from numpy.testing import assert_allclose
from scipy import stats

import housecon
from housecon.errors import InputError

T = areas(180).assign(county=np.arange(180) % 9, alone=np.arange(180) == 7).astype({"alone": float})
W, X = nearest(T), T[["x1", "x2"]].to_numpy()
EXOGENOUS, LAGS = np.c_[np.ones(180), X], np.c_[W @ X, W @ W @ X]
PEER = IV2SLS(T.y, EXOGENOUS, W @ T.y, LAGS)


def test_hc1_and_hc3():
    ours = {k: housecon.estimate(model("spatial-2sls", covariance=k), T).coefficients.std_error for k in ("hc1", "hc3")}
    peer = PEER.fit(cov_type="robust", debiased=True)
    assert_allclose(ours["hc1"], peer.std_errors, rtol=1e-8)
    instruments = np.c_[EXOGENOUS, LAGS]
    fitted = instruments @ np.linalg.lstsq(instruments, np.c_[EXOGENOUS, W @ T.y])[0]
    loadings = np.linalg.pinv(fitted)
    scaled = peer.resids.to_numpy() / (1 - np.diag(fitted @ loadings))
    assert_allclose(ours["hc3"], np.linalg.norm(loadings * scaled, axis=1), rtol=1e-8)


def test_impacts_with_nine_clusters_are_judged_by_t():
    fit = housecon.estimate(model("spatial-2sls", cluster="county"), T)
    peer = PEER.fit(cov_type="clustered", clusters=T.county, debiased=False)
    b, rho = peer.params.iloc[[1, 3]]
    gradient = np.array([0, 1 / (1 - rho), 0, b / (1 - rho) ** 2])
    error = np.sqrt(gradient @ peer.cov @ gradient * 9 / 8)
    total = fit.tables["impacts"].set_index(["name", "impact"]).loc["x1", "total"]
    assert total.std_error == pytest.approx(error, rel=1e-7)
    assert "few clusters" in total.warning and any("With only 9 clusters" in text for text in fit.findings)
    assert 6 < total.dof < 8 + 1e-9
    assert total.p_value == pytest.approx(2 * stats.t.sf(b / (1 - rho) / error, total.dof), rel=1e-6)


@pytest.mark.parametrize("options", [{"covariance": "robust"}, {"covariance": "hc3"}, {"cluster": "county"}])
def test_a_one_area_dummy_has_no_error_and_nor_have_its_impacts(options):
    fit = housecon.estimate(model("spatial-2sls", f"{LAG} + t1*alone", **options), T)
    assert list(fit.coefficients.index[fit.coefficients.std_error.isna()]) == ["t1"]
    impacts = fit.tables["impacts"]
    assert list(impacts.name[impacts.std_error.isna()]) == ["alone"] * 3
    assert list(impacts.name[impacts.warning.str.contains("no error")]) == ["alone"] * 3


def test_county_dummies_clustered_by_county_leave_the_slopes_impacts():
    fit = housecon.estimate(model("spatial-2sls", f"{LAG} + dummies(county)", cluster="county"), T)
    assert set(fit.coefficients.dropna().index) == {"b1", "b2", "rho"}
    assert set(fit.tables["impacts"].dropna().name) == {"x1", "x2"}


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("spatial-2sls", {"covariance": "hac"}, "for time series"),
        ("spatial-ml", {"covariance": "hc1"}, "one variance"),
        ("spatial-ml", {"covariance": "hc3"}, "one variance"),
        ("spatial-ml", {"cluster": "county"}, "one variance"),
    ],
)
def test_a_covariance_without_a_meaning_is_refused(method, options, message):
    with pytest.raises(InputError, match=message):
        housecon.estimate(model(method, **options), T)


def test_the_warning_of_few_clusters_reaches_the_results_that_depend_on_rho():
    fit = housecon.estimate(model("spatial-2sls", cluster="county"), T)
    warning = "few clusters for a spatial lag"
    assert warning in fit.wald("rho = 0").warning
    assert warning not in fit.wald("b1 = 0").warning
    assert fit.tables["impacts"].query("impact != 'direct'").warning.str.contains(warning).all()
