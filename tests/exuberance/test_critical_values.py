"""Critical values: against published and peers' figures, the same on any executor, and true to each null."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from support import REFERENCE, needs_shared

import housecon
from housecon.exuberance.autoregression import MAX_PERSISTENCE, fit_changes
from housecon.exuberance.critical import DatingRule, _batches, _draw, _summary, distributions
from housecon.exuberance.nulls import AdfDesign, CointegratingResiduals, CompositeBootstrap, RandomWalk, WildBootstrap

QUANTILES = {"90": 0.9, "95": 0.95, "99": 0.99}


def simulate(null, reps, threshold="sadf", min_duration=1):
    return distributions([(null, DatingRule(threshold, 0.05, min_duration, 8))], reps, 0, None, "")[0]


def frame(columns):
    return pd.DataFrame(np.transpose(columns)).add_prefix("s").rename_axis("period").reset_index()


def walks(count, length, seed=0):
    return np.random.default_rng(seed).standard_normal((count, length)).cumsum(axis=1)


def detect(data, **options):
    return housecon.detect_exuberance(data, sensitivity=False, **options)


@needs_shared
@pytest.mark.parametrize("lag", [0, 1])
def test_monte_carlo_against_exuber(lag):
    """Within three of exuber's standard errors, beside which ours at 150,000 draws are small."""
    null = RandomWalk(AdfDesign(150, lag, 36))
    draws = [_draw(null, 0, batch) for batch in _batches(null, 150_000)]
    found, pointwise = (_summary(draws, DatingRule(threshold, 0.05, 1, 8)) for threshold in ("sadf", "pointwise"))
    expected = pd.read_csv(REFERENCE / "exuberance/mc_critical_values.csv").query("lag == @lag").set_index("stat")
    for statistic, row in expected.iterrows():
        for name, quantile in QUANTILES.items():
            assert abs(found.critical_value(statistic, quantile) - row[f"q{name}"]) < 3 * row[f"se{name}"]
    sequences = pd.read_csv(REFERENCE / "exuberance/mc_critical_sequences.csv").query("lag == @lag")
    # At every one of 114 dates: three standard errors of the difference between two runs of 20,000 draws.
    for ours, column in ((found, "runmax_sadf_q95"), (pointwise, "bsadf_q95")):
        assert np.abs(ours.threshold[sequences.t - 1] - sequences[column]).max() < 3 * 2**0.5 * expected.se95.max()


@pytest.mark.parametrize(
    ("null", "published"),
    [
        (RandomWalk, {"sadf": (0.99, 1.27, 1.75), "gsadf": (1.51, 1.78, 2.42)}),
        (CointegratingResiduals, {"sadf": (-1.54, -1.32, -0.79), "gsadf": (-0.78, -0.56, -0.23)}),
    ],
)
def test_against_the_papers_tables(null, published):
    """Yusupova et al., Tables 3 and 4: the share of our draws below each, within three binomial standard errors."""
    found = simulate(null(AdfDesign(150, 0, 36)), 10_000)
    for statistic, values in published.items():
        for value, p in zip(values, QUANTILES.values(), strict=True):
            error = np.sqrt(p * (1 - p) * (1 / 2000 + 1 / 10_000))
            assert 1 - found.p_value(statistic, value) == pytest.approx(p, abs=3 * error)


def test_false_alarms_follow_the_rule():
    null = RandomWalk(AdfDesign(150, 1, 36))
    rates = [simulate(null, 1000, *rule).false_alarms for rule in (("sadf", 5), ("sadf", 1), ("pointwise", 1))]
    assert rates[0] < rates[1] / 2 < rates[2] / 3


def test_a_monitoring_threshold_holds_false_alarms_in_the_first_span_and_the_last():
    null = CompositeBootstrap(AdfDesign(101, 1, 20), fit_changes(walks(1, 101)[0], 1))
    threshold = simulate(null, 4000, "span").threshold
    _, fresh = null.draw(np.random.default_rng(5), 4000)
    for dates in (slice(21, 29), slice(93, 101)):
        assert np.ptp(threshold[dates]) == 0
        rate = (fresh[:, dates] > threshold[dates]).any(axis=1).mean()
        assert rate == pytest.approx(0.05, abs=3 * np.sqrt(2 * 0.05 * 0.95 / 4000))


def test_the_wild_bootstrap_recovers_the_distribution_under_a_shift_in_volatility():
    design, volatility = AdfDesign(120, 0, 20), np.repeat([1.0, 5.0], 60)
    wild = simulate(WildBootstrap(design, volatility[1:]), 2000).critical_value("gsadf", 0.95)
    assert wild > simulate(RandomWalk(design), 2000).critical_value("gsadf", 0.99)
    data = frame([(volatility * np.resize([1, 1, -1, 1, -1, -1, 1, -1], 120)).cumsum()])
    found = detect(data, critical="wild", lag=0, min_window=20).statistics.gsadf_cv95.iloc[0]
    assert found == pytest.approx(wild, abs=0.3)  # the same null but for signs: three standard errors


def test_the_null_model_recovers_known_coefficients_and_is_never_explosive():
    shocks = np.random.default_rng(0).standard_normal(5000)
    model = fit_changes(lfilter([1], [1, -0.5, 0.2], shocks).cumsum(), 2)
    assert model.coefficients == pytest.approx([0.5, -0.2], abs=0.04)
    assert not model.damped
    assert fit_changes(1.1 ** np.arange(100) + shocks[:100], 1).coefficients == pytest.approx([MAX_PERSISTENCE])


def test_the_panel_bootstrap_keeps_cross_correlation():
    """Copies of one series are that series; independent ones average out."""
    one = walks(1, 100)[0]
    copies, apart = (detect(frame(data), reps=1000).statistics for data in ([one] * 6, walks(6, 100)))
    assert copies.gsadf["panel"] == pytest.approx(copies.gsadf["s0"])
    assert copies.gsadf_cv90["panel"] == pytest.approx(copies.gsadf_cv90["s0"], abs=0.2)  # three standard errors
    assert apart.gsadf_cv99["panel"] < copies.gsadf_cv90["panel"] / 2


def test_series_may_start_and_end_at_different_dates():
    data = frame(walks(3, 120))
    data.loc[:49, "s1"] = data.loc[55:, "s2"] = np.nan
    whole = detect(data, reps=100)
    for name in ("s1", "s2"):
        alone = detect(data[["period", name]].dropna(), reps=100)
        pd.testing.assert_series_equal(whole.statistics.loc[name], alone.statistics.loc[name])
    bsadf = whole.sequences.pivot(index="period", columns="series", values="bsadf")
    np.testing.assert_allclose(bsadf["panel"], bsadf[["s0", "s1", "s2"]].mean(axis=1))
    assert whole.sequences.threshold.notna().all()


@pytest.mark.parametrize("critical", ["monte-carlo", "wild", "phillips-shi", "cointegration"])
def test_one_seed_gives_the_same_numbers_on_any_number_of_threads(critical):
    data, found = frame(walks(2, 60)), []
    for threads, seed in ((1, 7), (3, 7), (3, 8)):
        with ThreadPoolExecutor(threads) as pool:
            found.append(detect(data, critical=critical, reps=600, seed=seed, executor=pool).sequences)
    assert found[0].equals(found[1])
    assert not found[0].equals(found[2])


def test_a_dask_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed", reason="the extra housecon[dask] is not installed")
    data, options = frame(walks(33, 50)), {"critical": "wild", "reps": 60}
    cluster = distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        there = detect(data, executor=client.get_executor(), **options)
    assert there.statistics.equals(detect(data, **options).statistics)
    assert there.statistics.loc[["s3"]].equals(detect(data, series="s3", **options).statistics)
