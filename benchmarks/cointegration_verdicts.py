"""How often `housecon cointegration` reaches each verdict, on simulated pairs of series whose truth is known.

python benchmarks/cointegration_verdicts.py [TRIALS]
"""

import sys
from collections import Counter

import numpy as np
from scipy.signal import lfilter

from housecon.diagnostics.integration.analysis import CointegrationOptions, analyse
from housecon.diagnostics.integration.series import JointSeries

TRIALS, LENGTH = int(sys.argv[1]) if sys.argv[1:] else 200, 120


def ar(shocks, root):
    return lfilter([1], [1, -root], shocks)


DESIGNS = {
    "unrelated random walks": lambda u, v: (u.cumsum(), v.cumsum()),
    "cointegrated, speed 0.25": lambda u, v: (v.cumsum() + ar(u, 0.75), v.cumsum()),
    "both stationary, root 0.6": lambda u, v: (ar(u, 0.6), ar(v, 0.6)),
    "an I(2) driver": lambda u, v: (u.cumsum(), v.cumsum().cumsum()),
}

for name, make in DESIGNS.items():
    generator, verdicts = np.random.default_rng(1), Counter()
    for _ in range(TRIALS):
        values = np.stack(make(*generator.standard_normal((2, LENGTH))), axis=-1)[None]
        series = JointSeries("yx", "yx", values, np.zeros(2, dtype=bool), [""], 0, "quarterly")
        verdicts[analyse(series, CointegrationOptions(reps=199)).evidence.verdict.value] += 1
    print(f"{name}: " + ", ".join(f"{verdict} {n / TRIALS:.1%}" for verdict, n in verdicts.most_common()), flush=True)
