"""False alarms and power of the sign-based test beside the standard one, on simulated series.

    python benchmarks/exuberance_robust.py [--quick]

Both tests run by the same code as the command, with the default window. Neither null depends on the data, so all the
series of a line share one set of critical values.
"""

import sys

import numpy as np
from scipy.signal import lfilter
from timing import verdict

from housecon.exuberance.analysis import default_window
from housecon.exuberance.critical import DatingRule, distributions
from housecon.exuberance.nulls import AdfDesign, RandomWalk
from housecon.exuberance.options import ExuberanceOptions
from housecon.exuberance.recursion import recursive_adf
from housecon.exuberance.robust import sign_tests
from housecon.exuberance.series import PriceSeries

TRIALS, DRAWS = (400, 2000) if "--quick" in sys.argv else (2000, 10_000)
BURN_IN, BUBBLE = 50, 30
VOLATILITY = {"constant": (1, 1), "triples": (1, 3), "falls to a third": (3, 1)}
HOUSING = {"momentum": (0.7,), "drift": 0.4}
generator = np.random.default_rng(2020)


def prices(length=152, volatility="constant", momentum=(), drift=0.0, skewed=False, root=1.0, ended=0):
    """The drift is in units of the first half's shocks. A bubble starts from ten standard deviations of growth."""
    shape = TRIALS, BURN_IN + length
    shocks = (generator.chisquare(5, shape) - 5) / np.sqrt(10) if skewed else generator.standard_normal(shape)
    early, late = VOLATILITY[volatility]
    shocks *= np.repeat([1, late / early], [BURN_IN + length // 2, length - length // 2])
    growth = lfilter([1], [1, *np.negative(momentum)], shocks)[:, BURN_IN:]
    age = np.clip(np.arange(length) - (length - 1 - ended - BUBBLE), 0, BUBBLE)
    return (growth + drift).cumsum(axis=1) + 10 * growth.std() * (root**age - 1)


def line(what, levels, lag=1, target=False):
    length = levels.shape[1]
    design = AdfDesign(length, lag, default_window(length))
    (null,) = distributions([(RandomWalk(design), DatingRule("pointwise", 0.05, 1, 1))], DRAWS, 0, None, "")
    bsadf = recursive_adf(levels, lag, design.min_window).bsadf
    observed = {"gsadf": np.fmax.reduce(bsadf, axis=1), "bsadf": bsadf[:, -1]}
    standard = [np.mean([null.p_value(name, value) <= 0.05 for value in observed[name]]) for name in observed]
    results = sign_tests(
        [(PriceSeries("y", "y", 0, row), design) for row in levels], ExuberanceOptions(reps=DRAWS), None
    )
    robust = [sum(one.rejects(name) for one in results) / TRIALS for name in observed]
    text = "; ".join(
        f"{name} {whole:.1%}, at the last date {last:.1%}"
        for name, (whole, last) in (("sign-based", robust), ("standard", standard))
    )
    if target:
        verdict(what, text, "sign-based 3% to 7%", all(0.03 <= rate <= 0.07 for rate in robust))
    else:
        print(f"        {what}: {text}", flush=True)


if __name__ == "__main__":
    print(f"Rejections at 5% in {TRIALS} series for each line; T = 152 and lag 1 unless stated.")
    print("Like housing: growth has an autocorrelation of 0.7 and a drift of 0.4.")
    for kind, settings in (("random walk", {}), ("like housing", HOUSING)):
        for path in VOLATILITY:
            line(f"{kind}, volatility {path}", prices(volatility=path, **settings), target=path == "triples")
    line("random walk, volatility triples, lag 0", prices(volatility="triples"), lag=0, target=True)
    tripled = {"volatility": "triples", **HOUSING}
    line("like housing, volatility triples, lag 4", prices(**tripled), lag=4, target=True)
    line("like housing, volatility triples, T = 60", prices(60, **tripled), target=True)
    line("like housing, volatility triples, skewed shocks", prices(skewed=True, **tripled), target=True)
    line("like housing, lag 0 (too short)", prices(**HOUSING), lag=0)
    second_order = prices(momentum=(0.45, 0.3), drift=0.4)
    line("growth is an AR(2) of 0.45 and 0.3, lag 1 (too short)", second_order)
    line("growth is an AR(2) of 0.45 and 0.3, lag 2", second_order, lag=2)
    for kind, settings in (("random walk", {}), ("like housing", HOUSING)):
        for root in (1.05, 1.08):
            line(f"{kind}, root {root} in the last {BUBBLE} periods", prices(root=root, **settings))
    line("random walk, root 1.05 until 40 periods before the end", prices(root=1.05, ended=40))
