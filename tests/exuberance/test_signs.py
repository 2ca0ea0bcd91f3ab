"""The sign-based test, against a plain loop, an exact distribution and simulated series."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import linregress

import housecon
from housecon.exuberance.nulls import AdfDesign
from housecon.exuberance.options import ExuberanceOptions
from housecon.exuberance.robust import sign_tests
from housecon.exuberance.series import PriceSeries
from housecon.exuberance.signs import signs


def prices(length, seed=0, momentum=0.0, drift=0.0, volatility=(1, 1)):
    shocks = np.random.default_rng(seed).standard_normal(length) * np.repeat(volatility, length // 2)
    return (lfilter([1], [1, -momentum], shocks) + drift).cumsum()


def detect(columns, **options):
    frame = pd.DataFrame(columns)
    frame.insert(0, "period", range(1, len(frame) + 1))
    return housecon.detect_exuberance(frame, **{"reps": 199, "sensitivity": False, **options})


def signs_by_loop(y, lag):
    """The steps of the manual, one date at a time."""
    d = dict(enumerate(np.diff(y), 1))
    start = max(lag, 1) + 1
    first = start + lag + 8
    volatility = dict.fromkeys(range(first + 1), np.mean([abs(d[t] - d[t - 1]) for t in range(start, first)]))
    for t in range(first + 1, len(y)):
        volatility[t] = 0.9 * volatility[t - 1] + 0.1 * abs(d[t - 1] - d[t - 2])
    found = []
    for t in range(first, len(y)):
        dates = range(start, t + 1)
        x = np.array([[1, *(d[i - j] for j in range(1, lag + 1))] for i in dates])
        change, weight = np.array([d[i] for i in dates]), np.array([1 / volatility[i] for i in dates])
        cleared = change - x[:, 1:] @ np.linalg.lstsq(x * weight[:, None], change * weight)[0][1:]
        median = np.quantile(cleared[:-1], 0.5, weights=weight[:-1], method="inverted_cdf")
        below = weight[:-1][cleared[:-1] < cleared[-1]].sum() / weight[:-1].sum()
        found.append(0 if abs(below - 0.5) < 1e-12 else 1 if cleared[-1] > median else -1)
    return np.array(found)


def bsadf_by_loop(path, window, end):
    fits = (linregress(path[start:end], np.diff(path[start : end + 1])) for start in range(end - window + 1))
    return max(fit.slope / fit.stderr for fit in fits)


@pytest.mark.parametrize("lag", [0, 1, 4])
def test_signs_against_a_plain_loop(lag):
    for seed in range(5):
        y = prices(150, seed, 0.6, 0.5, (1, 3))
        np.testing.assert_array_equal(signs(y, lag), signs_by_loop(y, lag))


def test_statistics_against_a_plain_loop():
    y = prices(70, 1, 0.6, 0.5, (1, 3))
    path = np.append(0, signs_by_loop(y, 1).cumsum())
    expected = [bsadf_by_loop(path, 20, end) for end in range(20, len(path))]
    result = detect({"y": y}, min_window=20)
    np.testing.assert_allclose(result.robust_sequences.bsadf, expected, rtol=0, atol=1e-10)
    assert list(result.robust_sequences.period) == list(range(31, 71))
    row = result.robust.loc["y"]
    assert (row.gsadf, row.bsadf, row.period) == pytest.approx((max(expected), expected[-1], 70))


def test_p_value_against_every_sequence_of_tosses():
    """With eight signs the statistic takes few values, so draws that equal it must count."""
    y = prices(18, 2)
    row = detect({"y": y}, lag=0, min_window=8, reps=20_000).robust.loc["y"]
    every = np.array([bsadf_by_loop(np.cumsum([0, *s]), 8, 8) for s in product((-1, 1), repeat=8) if ordinary(s)])
    assert row.bsadf_p_value == pytest.approx((every >= row.bsadf - 1e-9).mean(), abs=0.01)
    assert (np.abs(every - row.bsadf) < 1e-9).mean() > 0.015


def ordinary(tosses):
    """Tosses that never change, or always do, are fitted exactly."""
    return 0 < np.count_nonzero(np.diff(tosses)) < len(tosses) - 1


def test_signs_ignore_units_drift_and_later_data():
    y = prices(200, 3, 0.6)
    expected = signs(y, 2)
    for other in (1e200 * y, 1e-200 * y, 1e6 + y, y + 3 * np.arange(200)):
        np.testing.assert_array_equal(signs(other, 2), expected)
    np.testing.assert_array_equal(signs(y[:120], 2), expected[:-80])


@pytest.mark.parametrize(("momentum", "drift"), [(0, 0), (0.7, 0.8)])
def test_false_alarms_when_volatility_triples(momentum, drift):
    """The standard error is one point."""
    walks = [PriceSeries("y", "y", 0, prices(152, seed, momentum, drift, (1, 3))) for seed in range(500)]
    results = sign_tests([(one, AdfDesign(152, 1, 23)) for one in walks], ExuberanceOptions(), None)
    for statistic in ("gsadf", "bsadf"):
        assert 0.02 < np.mean([one.rejects(statistic) for one in results]) < 0.085


def test_verdicts_at_the_last_date():
    y, surge = prices(160, 0), 30 * (1.06 ** np.maximum(np.arange(160) - 130, 0) - 1)
    slowing = y - 20 * np.arange(160) + surge
    table = detect({"calm": y, "boom": y + surge, "bust": y - surge, "slowing": slowing}).robust
    assert list(table.exuberant_now) == [False, True, False, False]
    assert list(table.direction) == ["", "rising", "falling", "mixed"]
    assert list(table.rejects) == [False, True, True, True]


def test_series_that_cannot_be_tested_are_named(tmp_path):
    y = prices(120, 5)
    filled = np.interp(np.arange(120), np.arange(0, 121, 4), prices(32)[:31])
    short = np.where(np.arange(120) < 95, np.nan, y)
    result = detect({"y": y, "filled": filled, "short": short, "rounded": np.round(y)}, min_window=20)
    assert list(result.robust.index) == ["y", "rounded"]
    result.save(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text()
    assert "There is no sign-based test of filled and short" in report
    assert "twice running in rounded" in report
    assert list(pd.read_csv(tmp_path / "out/robust.csv").series) == ["y", "rounded"]


def test_signs_that_never_change_give_no_verdict():
    assert detect({"y": 100 * 1.3 ** np.arange(40) + prices(40)}, lag=0).robust.empty


@pytest.mark.parametrize("options", [{"reps": 0}, {"critical": "cointegration"}])
def test_no_rows_without_draws_of_a_unit_root(options):
    result = detect({"y": prices(60)}, **options)
    assert result.robust.empty
    assert list(result.robust_sequences) == ["series", "period", "bsadf", "threshold"]
