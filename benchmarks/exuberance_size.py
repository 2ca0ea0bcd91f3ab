"""How often the exuberance tests raise a false alarm, on simulated series with no explosive root.

    python benchmarks/exuberance_size.py [--quick]

Every simulated data set gets its own bootstrap, by the same code as the command. It has 99 draws, with which a
p-value of 0.05 is exact, or 499 where a threshold is needed.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.signal import lfilter
from timing import verdict

from housecon.exuberance.analysis import analyse
from housecon.exuberance.options import ExuberanceOptions
from housecon.exuberance.series import PriceSeries, SelectedSeries

REGIONS, QUARTERS, WINDOW = 13, 152, 36
TRIALS = 200 if "--quick" in sys.argv else 1000


def trials(make, draws=99, **options):
    generator = np.random.default_rng(1)
    with ThreadPoolExecutor(1) as pool:
        for seed in range(TRIALS):
            series = [PriceSeries(str(i), str(i), first, levels) for i, (first, levels) in enumerate(make(generator))]
            selection = SelectedSeries(series, np.arange(QUARTERS), "quarterly", ["y"], [])
            yield analyse(
                selection, ExuberanceOptions(lag=1, min_window=WINDOW, reps=draws, seed=seed, **options), pool
            )


def share(outcomes):
    rate = np.mean(list(outcomes))
    return rate, f"{rate:.1%} (standard error {100 * np.sqrt(rate * (1 - rate) / TRIALS):.1f})"


def panel_size(correlation, persistence=0.0, stagger=0):
    def make(generator):
        common, own = generator.standard_normal(QUARTERS), generator.standard_normal((REGIONS, QUARTERS))
        shocks = np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own
        levels = lfilter([1], [1, -persistence], shocks).cumsum(axis=1)
        return [(i * stagger, row[i * stagger : QUARTERS - i % 4 * stagger]) for i, row in enumerate(levels)]

    rate, text = share(analysis.panel.rejects for analysis in trials(make))
    what = f"panel at 5%, correlation {correlation}"
    what += f", changes with autocorrelation {persistence}" * bool(persistence) + ", unbalanced" * bool(stagger)
    verdict(what, text, "3% to 7%", 0.03 <= rate <= 0.07)


def rising_volatility():
    def make(generator):
        return [(0, (generator.standard_normal(QUARTERS) * np.repeat([1, 3], QUARTERS // 2)).cumsum())]

    for method in ("monte-carlo", "wild", "phillips-shi"):
        _, text = share(analysis.series[0].rejects for analysis in trials(make, critical=method))
        print(f"        GSADF at 5% when volatility triples halfway, {method}: {text}")


def monitoring():
    def make(generator):
        return [(0, generator.standard_normal(QUARTERS).cumsum())]

    tested = [analysis.series[0] for analysis in trials(make, 499, critical="phillips-shi", span=8)]
    first, last = slice(WINDOW + 1, WINDOW + 9), slice(WINDOW + 105, WINDOW + 113)
    for what, dates, limits in (
        ("the first span", first, first),
        ("the last whole span", last, last),
        ("the last whole span, if the first span's threshold were kept", last, first),
    ):
        _, text = share((one.bsadf[dates] > one.distribution.threshold[limits]).any() for one in tested)
        print(f"        phillips-shi at 5%, a false alarm in {what}: {text}")


if __name__ == "__main__":
    print(f"{TRIALS} data sets for each line; T = {QUARTERS}, lag 1, window {WINDOW}, N = {REGIONS}")
    for correlation in (0, 0.5, 0.8):
        panel_size(correlation)
    panel_size(0.5, persistence=0.6)
    panel_size(0.5, stagger=5)
    rising_volatility()
    monitoring()
