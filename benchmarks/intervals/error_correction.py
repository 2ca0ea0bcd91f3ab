"""Long runs, speeds and step responses of error-correction models, in one step and in two.

In each region x is a random walk and d(y) = 0.5 d(x) - speed (y - x)(-1) + e. The regions' e have a correlation of 0.3.
A draw of "one series" is 25 independent series side by side, with no coefficient in common, which is much quicker.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from study import Case, Outcome, fitted

from housecon.coefficients.inference import critical_value, warnings_for_bands
from housecon.diagnostics.dynamics import MEAN, dynamic_properties
from housecon.language.parameters import family_of

SIZES = {"9 x 25": (9, 25), "13 x 160": (13, 160), "100": (25, 100)}
HORIZON, BURN_IN = 8, 50


def sample(random: np.random.Generator, size: str, speed: float) -> pd.DataFrame:
    (regions, periods), correlation = SIZES[size], 0.3 * (size != "100")
    steps, own = random.normal(size=(2, regions, periods + BURN_IN))
    shocks = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * random.normal(size=periods + BURN_IN)
    x = steps.cumsum(axis=1)
    y = x + signal.lfilter([1], [1, speed - 1], shocks - 0.5 * steps)
    index = pd.MultiIndex.from_product([[f"R{n}" for n in range(regions)], range(periods)], names=["region", "period"])
    return pd.DataFrame({"x": x[:, BURN_IN:].ravel(), "y": y[:, BURN_IN:].ravel()}, index).reset_index()


def model(method: str, size: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """In two steps each region has its own coefficients. In one step a panel's regions share all but the constant."""
    if method == "engle-granger":
        return {
            "method": method,
            "coefficients": {"regional": ["k0", "k", "c", "g", "a"]},
            "long_run": {"ec": "y = k0 + k*x"},
            "equations": {"y": "d(y) = c + g*d(x) + a*ec(-1)"},
            "options": options,
        }
    slopes = ["k", "g", "a"]
    return {
        "method": method,
        "coefficients": {"regional": ["c", *slopes]} if size == "100" else {"common": slopes, "regional": ["c"]},
        "equations": {"y": "d(y) = c + g*d(x) + a*(y(-1) - k*x(-1))"},
        "options": options,
    }


def draw(spec: Mapping[str, Any], size: str, speed: float, random: np.random.Generator) -> dict[str, Outcome]:
    fit = fitted(spec, sample(random, size, speed))
    file = fit.file
    steps = dynamic_properties(file, fit.binding.grid, HORIZON, has_data=False).tables()["step_responses"]
    steps, found = steps[steps["period"] > 0], {}
    truth = 1 - 0.5 * (1 - speed) ** steps["period"]
    covered, warned = (
        ((steps["lower"] <= truth) & (truth <= steps["upper"])).to_numpy(),
        steps["warning"].to_numpy() != "",
    )
    mean = (steps["region"] == MEAN).to_numpy()
    found["band"] = Outcome(covered[~mean], warned[~mean])
    if size != "100" and spec["method"] == "engle-granger":
        found["band of the mean"] = Outcome(covered[mean], warned[mean])
    for quantity, family, value in (("long run", "k", 1.0), ("speed", "a", -speed)):
        rows = [row for row in file.coefficients if family_of(row.name) == family]
        estimate, error, dof = np.array([[row.estimate, row.std_error, row.dof] for row in rows], dtype=float).T
        # The note that a speed has no p-value says nothing of its interval.
        notes = [bool(warnings_for_bands(file, [row.name]) if family == "a" else row.note) for row in rows]
        found[quantity] = Outcome(np.abs(estimate - value) <= critical_value(dof) * error, np.array(notes))
    return found


def case(method: str, size: str, speed: float, covariance: str = "classical", long_run: str = "") -> Case:
    options = {"cluster": "region"} if covariance == "cluster" else {"covariance": covariance}
    spec = model(method, size, options | ({"long_run": long_run} if long_run else {}))
    label = f"{method}, {long_run or 'one-step long run'}, speed {speed}"
    return Case(label, covariance, size, partial(draw, spec, size, speed))


CASES = [
    *(case("engle-granger", size, 0.2, long_run=how) for how in ("ols", "dols", "fmols") for size in SIZES),
    *(case("engle-granger", "100", 0.6, long_run=how) for how in ("ols", "dols", "fmols")),
    *(case("engle-granger", size, 0.6, long_run="dols") for size in ("9 x 25", "13 x 160")),
    *(case("engle-granger", "100", 0.6, kind, "dols") for kind in ("robust", "hc1", "hc3", "hac")),
    *(case("ols" if size == "100" else "sur", size, speed) for size in SIZES for speed in (0.2, 0.6)),
    *(case("ols", size, 0.6, "cluster") for size in ("9 x 25", "13 x 160")),
]
