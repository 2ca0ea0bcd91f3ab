"""The recursive statistics, against exuber, 80-bit arithmetic, exact fractions and statsmodels."""

import os
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller
from support import REFERENCE, needs_shared

import housecon
from housecon.exuberance.analysis import default_window
from housecon.exuberance.autoregression import choose_lag
from housecon.exuberance.recursion import recursive_adf

CASE = REFERENCE / "exuberance"
pytestmark = pytest.mark.filterwarnings("ignore:adfuller currently returns")


def walk(length, seed=0):
    return np.random.default_rng(seed).standard_normal(length).cumsum()


def exact_t(levels, lag):
    """The ADF t ratio in rational arithmetic, so with no rounding before the last step."""
    y = np.array([Fraction(value) for value in levels])
    change = np.diff(y)
    lags = [change[lag - j : len(change) - j] for j in range(1, lag + 1)]
    columns = np.column_stack([np.ones(len(change) - lag, int), *lags, y[lag:-1], change[lag:]])
    sums = columns.T @ columns * Fraction(1)
    for i in range(lag + 1):
        sums = sums - np.outer(sums[:, i], sums[i]) / sums[i, i]
    (x, xy), (_, yy) = sums[-2:, -2:]
    return np.sign(xy) * float(xy * xy * (len(columns) - lag - 2) / (x * yy - xy * xy)) ** 0.5


def every_window(levels, lag, window, end, ratio=exact_t):
    return [ratio(levels[start : end + 1], lag) for start in range(end - window - lag + 1)]


@needs_shared
@pytest.mark.parametrize("lag", [0, 1, 4])
@pytest.mark.parametrize("name", ["two_bubbles", "random_walk", "panel5", "large_level", "growth_1000x"])
def test_reference_statistics_and_sequences(name, lag):
    """exuber 1.1.0. At a level of 1e6 it is wrong, so there its answer for the series less its first value is used."""
    expected = pd.read_csv(CASE / "statistics.csv").query("dataset == @name and lag == @lag")
    sequences = pd.read_csv(CASE / f"sequences_{name}.csv").query("lag == @lag")
    if name == "large_level":
        expected, sequences = (t[t.series == "y_minus_first"].assign(series="y") for t in (expected, sequences))
    result = housecon.detect_exuberance(CASE / f"input_{name}.csv", lag=lag, min_window=expected.minw.iloc[0], reps=0)
    columns = ["adf", "sadf", "gsadf"]
    assert list(result.statistics.index) == list(expected.series)
    np.testing.assert_allclose(result.statistics[columns], expected[columns], rtol=0, atol=1e-8)
    precise = [pd.read_csv(path).query(f"lag == {lag}") for path in CASE.glob(f"highprecision_{name}.csv")]
    for table in (sequences, *precise):
        assert list(result.sequences.period) == list(table.t)
        np.testing.assert_allclose(result.sequences[["badf", "bsadf"]], table[["badf", "bsadf"]], rtol=0, atol=1e-8)


@pytest.mark.parametrize(("lag", "length"), [(0, 21), (1, 22), (1, 35), (2, 44), (4, 45), (9, 50)])
def test_every_window_against_statsmodels(lag, length):
    levels = walk(length, lag)
    found = recursive_adf(levels[None], lag, 20)
    assert np.isnan(found.bsadf[0, : 20 + lag]).all()
    for end in range(20 + lag, length):
        ratios = every_window(levels, lag, 20, end, lambda y, k: adfuller(y, k, autolag=None)[0])
        assert (found.badf[0, end], found.bsadf[0, end]) == pytest.approx((ratios[0], max(ratios)), abs=1e-10)


HARD = {
    "a level of 1e9": 1e9 + walk(40),
    "a millionfold explosion": 10 * 1.42 ** np.arange(40) + walk(40),
    "an explosion that collapses": np.append(10 * 1.7 ** np.arange(26), np.zeros(14)) + walk(40),
    "a steep trend": 1e5 * np.arange(40) + walk(40),
    "one huge outlier": walk(40) + 1e7 * (np.arange(40) == 9),
    "tiny units": 1e-200 * walk(40),
    "huge units": 1e200 * walk(40),
}


@pytest.mark.parametrize("lag", [0, 1, 2])
@pytest.mark.parametrize("name", HARD)
def test_hard_series_against_exact_arithmetic(name, lag):
    found = recursive_adf(np.stack([walk(40), HARD[name]]), lag, 12)
    assert not found.incomplete.any()
    for end in (24, 39):
        ratios = every_window(HARD[name], lag, 12, end)
        expected = pytest.approx((ratios[0], max(ratios)), rel=1e-8, abs=1e-8)
        assert (found.badf[1, end], found.bsadf[1, end]) == expected


@pytest.mark.parametrize("lag", [2, 4])
@pytest.mark.parametrize("jump", [50, 1e3, 1e7])
def test_a_late_jump_against_exact_arithmetic(jump, lag):
    """It comes after every first window, so only the updates of the factors meet its leverage."""
    levels = walk(44) + jump * (np.arange(44) >= 36)
    ratios = every_window(levels, lag, 30, 43)
    found = recursive_adf(levels[None], lag, 30)
    assert (found.badf[0, -1], found.bsadf[0, -1]) == pytest.approx((ratios[0], max(ratios)), rel=1e-10, abs=1e-10)


def test_windows_in_a_flat_stretch_are_left_out():
    levels = np.concatenate([np.full(16, 0.1), 0.1 + walk(14)])
    found = recursive_adf(levels[None], 1, 10)
    assert np.isnan(found.bsadf[0, :18]).all()
    assert found.incomplete[0, 11:18].all()
    assert found.bsadf[0, -1] == pytest.approx(max(every_window(levels, 1, 10, 29)), abs=1e-10)


def test_a_long_series_keeps_its_accuracy():
    levels = 1e4 + walk(20_000)
    found = recursive_adf(levels[None], 1, default_window(20_000))
    assert found.badf[0, -1] == pytest.approx(adfuller(levels - 1e4, 1, autolag=None)[0], abs=1e-9)


def test_default_window():
    """floor((0.01 + 1.8 / sqrt(T)) T), by hand."""
    assert [default_window(length) for length in (100, 152, 200, 400, 900, 10_000)] == [19, 23, 27, 40, 63, 280]


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_lag_choice_against_statsmodels(criterion):
    series = [np.convolve(walk(130, seed), [1, 0.6, 0.5, 0.3], "valid") for seed in range(20)]
    chosen = [choose_lag(levels, criterion, 6) for levels in series]
    assert chosen == [adfuller(levels, 6, autolag=criterion)[2] for levels in series]
    assert len(set(chosen)) > 1


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is named by XDG_CACHE_HOME on Linux")
def test_compiled_code_is_cached_when_the_package_cannot_be_written(tmp_path):
    shutil.copytree(Path(housecon.__file__).parent, tmp_path / "housecon", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "housecon/exuberance/__pycache__").touch()  # a file in the folder's place stops even the superuser
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    script = (
        "import numpy as np; from housecon.exuberance import kernel as k, recursion as r;"
        "r.recursive_adf(np.random.rand(1, 30), 0, 10); print(len(k.sweeper(0, False).stats.cache_hits))"
    )
    hits = [subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in range(2)]
    assert hits == ["0\n", "1\n"]
