"""The recursive tests beside pyexuber on one thread, the gain from a second core, and growth with the sample.

pip install pyexuber        # optional, and GPL: it is only run and timed
python benchmarks/exuberance_speed.py
"""

import hashlib
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from timing import best_times, time_and_memory, verdict

import housecon
from housecon.data.vintage.loading import load_vintage
from housecon.exuberance.analysis import default_window
from housecon.exuberance.autoregression import fit_changes
from housecon.exuberance.critical import DatingRule, distributions
from housecon.exuberance.nulls import AdfDesign, PanelSieve
from housecon.exuberance.recursion import recursive_adf
from housecon.parallel import cores

REGIONS, QUARTERS, WINDOW = 13, 152, 36


def walks(count, length):
    return np.random.default_rng(0).standard_normal((count, length)).cumsum(axis=1)


def one_series(length, lag):
    return recursive_adf(walks(1, length), lag, default_window(length))


def panel_bootstrap(draws, threads):
    """From the data to the critical values, as the peer's function goes."""
    models = [fit_changes(levels, 1) for levels in walks(REGIONS, QUARTERS)]
    null = PanelSieve([slice(0, QUARTERS)] * REGIONS, [AdfDesign(QUARTERS, 1, WINDOW)] * REGIONS, models, QUARTERS)
    with ThreadPoolExecutor(threads) as pool:
        return distributions([(null, DatingRule("pointwise", 0.05, 1, 8))], draws, 0, pool, "")


def beside_peer(peer):
    def compare(what, ours, theirs, target, repeats):
        mine, other = best_times(ours, theirs, repeats=repeats)
        measured = f"{other / mine:.1f} times as fast, {1e3 * mine:.1f} ms against {1e3 * other:.0f} ms"
        verdict(what, measured, f"{target} times", other / mine >= target)

    for lag in range(5):
        ours = partial(one_series, 2000, lag)
        theirs = partial(peer.radf, walks(1, 2000)[0], minw=default_window(2000), lag=lag)
        np.testing.assert_allclose(np.nanmax(ours().bsadf), np.ravel(theirs().gsadf)[0], atol=1e-6)
        compare(f"one series, T = 2,000, lag {lag}", ours, theirs, 25, 30)
    theirs = partial(peer.radf_sb_cv, walks(REGIONS, QUARTERS).T, minw=WINDOW, lag=1, nboot=500, seed=0)
    compare("panel bootstrap, 13 x 152, lag 1, 500 draws", partial(panel_bootstrap, 500, 1), theirs, 15, 3)


def hashing(threads):
    """Work that divides perfectly, which shows how much of a second core the machine has to give."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda _: hashlib.pbkdf2_hmac("sha256", b"", b"", 50_000), range(30)))


def second_core():
    """By the clock, so it needs two idle cores."""
    jobs, best = (partial(panel_bootstrap, 2000), hashing), np.full((2, 2), np.inf)
    for _ in range(10):
        for job, extra in np.ndindex(2, 2):
            start = time.perf_counter()
            jobs[job](1 + extra)
            best[job, extra] = min(best[job, extra], time.perf_counter() - start)
    gain, possible = best[:, 0] / best[:, 1]
    measured = f"{gain:.2f} times as fast, where hashing gains {possible:.2f}"
    verdict("a second core, panel bootstrap, 2,000 draws", measured, "1.7 times", gain >= 1.7)


def peak_bytes(length):
    tracemalloc.start()
    one_series(length, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def whole_test():
    data = load_vintage(pd.DataFrame({"period": range(1, 20_001), "y": walks(1, 20_000)[0]}))
    return housecon.detect_exuberance(data, reps=20, sensitivity=False).statistics


def growth():
    short, long = best_times(partial(one_series, 2000, 1), partial(one_series, 20_000, 1), repeats=3)
    power = np.log10(long / short)
    verdict("time from T = 2,000 to 20,000", f"grows as T^{power:.2f}, to {long:.2f} s", "T^2", power < 2.15)
    small, large = peak_bytes(2000), peak_bytes(20_000)
    power = np.log10(large / small)
    verdict("the kernel's memory", f"grows as T^{power:.2f}, to {large / 2**20:.1f} MB", "T", power < 1.1)
    seconds, megabytes = time_and_memory(whole_test)
    print(f"        the whole test at T = 20,000 with 20 draws: {seconds:.1f} s, {megabytes:.0f} MB for the process")


if __name__ == "__main__":
    try:
        import exuber
    except ImportError:
        print("pyexuber is not installed, so the comparisons with it are skipped.")
    else:
        beside_peer(exuber)
    if cores() > 1:
        second_core()
    growth()
