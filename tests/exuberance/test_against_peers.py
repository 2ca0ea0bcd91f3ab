"""The dating thresholds against NumPy's quantiles, and the null model of changes against statsmodels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg

from housecon.exuberance.autoregression import MAX_PERSISTENCE, fit_changes
from housecon.exuberance.critical import DatingRule, distributions
from housecon.exuberance.nulls import AdfDesign, NullProcess

BADF, BSADF = np.random.default_rng(0).normal(size=(2, 48, 30)).astype(np.float32).astype(float)
BSADF[:7, 12] = np.nan  # a date at which some draws are undefined


class GivenDraws(NullProcess):
    work = 1

    def draw(self, generator, count):
        return BADF, BSADF


@pytest.mark.parametrize(
    ("threshold", "compared"),
    [
        ("pointwise", BSADF),
        ("sadf", np.maximum.accumulate(BADF, axis=1)),
        ("span", np.nanmax(BSADF.reshape(48, 3, 10), axis=2).repeat(10, axis=1)),
    ],
)
def test_a_threshold_is_the_interpolated_quantile_of_the_draws(threshold, compared):
    (found,) = distributions([(GivenDraws(), DatingRule(threshold, 0.07, 2, 10))], 48, 0, None, "")
    expected = np.nanquantile(compared, 0.93, axis=0)
    assert_allclose(found.threshold, expected, rtol=1e-12)
    above = np.greater(BSADF, expected)
    assert found.false_alarms == (above[:, 1:] & above[:, :-1]).any(axis=1).mean()


@pytest.mark.parametrize(("slopes", "explosive"), [((1.2, -0.5), False), ((1.5, -0.47), True)])
def test_the_model_of_changes_is_damped_only_if_it_is_explosive(slopes, explosive):
    changes = lfilter([1], [1, -slopes[0], -slopes[1]], np.random.default_rng(1).normal(size=100))
    found, peer = fit_changes(np.append(0, changes.cumsum()), 2), AutoReg(changes, 2).fit()
    largest = 1 / abs(peer.roots).min()
    assert found.damped == explosive == (largest > 1)
    # Multiplying the coefficient at lag k by s^k multiplies every root by s.
    shrink = MAX_PERSISTENCE / largest if explosive else 1
    assert_allclose(found.coefficients, peer.params[1:] * [shrink, shrink**2], rtol=1e-9)
    assert_allclose(found.residuals, peer.resid, atol=1e-8)


def test_longer_series_and_lags_count_as_more_work():
    """The work sets the size of a batch of draws, and so the memory that it takes."""
    assert AdfDesign(100, 0, 20).work < AdfDesign(100, 4, 20).work < AdfDesign(200, 4, 20).work
