"""``ols`` and ``sur`` on y = a + x1 + x2 + x3 + u, with errors of the kind that each covariance is meant for."""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
from scipy import signal
from study import Case, Outcome, fitted

from housecon.arrays import Array
from housecon.coefficients.inference import critical_value, joint_test
from housecon.estimators.regression_errors import CovarianceOptions, regression_errors
from housecon.estimators.sur import ols, sur
from housecon.language.system import System

SIZES = {"9 x 25": (9, 25), "13 x 160": (13, 160), "1 x 100": (1, 100)}
SLOPES = ["b1", "b2", "b3"]
BURN_IN = 30


@dataclass(frozen=True)
class Process:
    across: float = 0.0
    """The correlation between regions, of the errors and of each regressor."""
    serial: float = 0.0
    """Their autoregressive coefficient."""
    heteroskedastic: bool = False


def series(random: np.random.Generator, process: Process, regions: int, periods: int) -> Array:
    """Three regressors and an error, each with unit variance, as regions by periods."""
    shocks = random.normal(size=(4, regions + 1, BURN_IN + periods))
    shocks = np.sqrt(1 - process.across) * shocks[:, 1:] + np.sqrt(process.across) * shocks[:, :1]
    paths = signal.lfilter([np.sqrt(1 - process.serial**2)], [1, -process.serial], shocks)
    return paths[..., BURN_IN:]


@cache
def layout(size: str, clustered: bool) -> System:
    """The bound model, which says which row is which. Reading and binding each sample would be most of the work."""
    regions, periods = SIZES[size]
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(regions * periods, 4)), columns=["y", "x1", "x2", "x3"])
    frame["period"] = np.tile(1800 + np.arange(periods), regions)
    if regions > 1:
        frame["region"] = np.repeat([f"r{number}" for number in range(regions)], periods)
    spec = {
        "method": "ols",
        "options": {"cluster": "region"} if clustered else {},
        "coefficients": {"common": SLOPES, "regional": ["a"]} if regions > 1 else {"common": [*SLOPES, "a"]},
        "equations": {"y": "y = b1*x1 + b2*x2 + b3*x3 + a"},
    }
    return fitted(spec, frame).system


class Sample:
    """One sample's equations. The nonlinear form is y = a + b1 (x1 + b2 x2 + b3 x3)."""

    def __init__(self, system: System, y: Array, x: Array, linear: bool) -> None:
        self.system, self.y, self.x, self.linear = system, y, x, linear
        self.columns = tuple(np.array([0, 1, 2, 3 + region]) for region in range(len(y)))

    def __getattr__(self, name: str) -> object:
        return getattr(self.system, name)

    def residuals(self, theta: Array) -> list[Array]:
        slopes = theta[:3] if self.linear else theta[0] * np.array([1, *theta[1:3]])
        return list(self.y - self.x @ slopes - theta[3:, None])

    def jacobians(self, theta: Array) -> list[Array]:
        b1, b2, b3 = theta[:3]
        x = self.x if self.linear else self.x @ np.array([[1, 0, 0], [b2, b1, 0], [b3, 0, b1]])
        return list(np.dstack([x, np.ones_like(self.y)]))


def draw(
    method: str, options: CovarianceOptions, process: Process, size: str, nonlinear: bool, random: np.random.Generator
) -> dict[str, Outcome]:
    *x, u = series(random, process, *SIZES[size])
    u = u * np.sqrt((1 + x[0] ** 2) / 2) if process.heteroskedastic else u
    sample = Sample(layout(size, bool(options.cluster)), 1 + sum(x) + u, np.dstack(x), not nonlinear)
    numbers = {"ols": ols, "sur": sur}[method](sample, np.ones(len(sample.names)))
    errors = regression_errors(sample, numbers, options)
    gaps, covariance, dof = numbers.solution.theta[:3] - 1, errors.covariance[:3, :3], errors.dof[:3]
    warned = np.array([name in errors.facts.warned() for name in SLOPES])
    pairs = [errors.facts.effective_dof.get(name, [usual, 1]) for name, usual in zip(SLOPES, dof, strict=True)]
    effective, share = np.array(pairs).T
    test = joint_test(gaps, covariance, effective, sandwich=errors.facts.sandwich, share=share.mean())
    return {
        "a slope": Outcome(np.abs(gaps) <= critical_value(dof) * np.sqrt(np.diag(covariance)), warned),
        "three slopes jointly": Outcome(not test.p_value < 0.05, bool(warned.any() or test.caveat)),
    }


def cases(method: str, covariance: str, process: Process, nonlinear: bool = False) -> list[Case]:
    options = CovarianceOptions(covariance=covariance, cluster="region" if covariance == "cluster" else None)
    sizes = [
        size for size, (regions, _) in SIZES.items() if regions > 1 or (method == "ols" and covariance != "cluster")
    ]
    name = method + ", nonlinear" * nonlinear
    return [Case(name, covariance, size, partial(draw, method, options, process, size, nonlinear)) for size in sizes]


CASES = [
    *cases("ols", "classical", Process()),
    *cases("ols", "robust", Process(across=0.5, heteroskedastic=True)),
    *cases("ols", "hc1", Process(heteroskedastic=True)),
    *cases("ols", "hc3", Process(heteroskedastic=True)),
    *cases("ols", "cluster", Process(serial=0.5, heteroskedastic=True)),
    *cases("ols", "hac", Process(across=0.5, serial=0.5)),
    *cases("ols", "cluster", Process(serial=0.5, heteroskedastic=True), nonlinear=True),
    *cases("sur", "classical", Process(across=0.5)),
    *cases("sur", "robust", Process(across=0.5, heteroskedastic=True)),
    *cases("sur", "hc1", Process(across=0.5, heteroskedastic=True)),
    *cases("sur", "hc3", Process(across=0.5, heteroskedastic=True)),
    *cases("sur", "cluster", Process(serial=0.5, heteroskedastic=True)),
    *cases("sur", "hac", Process(across=0.5, serial=0.5)),
    *cases("sur", "classical", Process(across=0.5), nonlinear=True),
]
