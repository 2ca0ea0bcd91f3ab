"""The IV methods on y = a + x + w + u, where x = (z1 + z2 + z3) / 2 + v and the correlation of u and v is 0.6.

A panel has regional intercepts, except for ``gmm`` clustered by region, which cannot weight them. For ``3sls`` on one
series there is a second equation, s = c + x + e, whose error is correlated with u.
"""

from copy import copy
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd
from least_squares import SIZES, Process, series
from study import Case, Outcome, fitted

from housecon.arrays import Array
from housecon.coefficients.inference import critical_value
from housecon.diagnostics.instruments import instrument_tests
from housecon.estimators.instrument_cautions import cautions
from housecon.estimators.instruments import Instrumented, estimate_stages
from housecon.estimators.regression_errors import regression_errors

REGRESSORS = {"a": "one", "b": "x", "g": "w", "c": "one", "f": "x"}
INSTRUMENTS = ["z1", "z2", "z3", "w"]
PROCESSES = {
    "classical": Process(),
    "robust": Process(across=0.5, heteroskedastic=True),
    "hc1": Process(heteroskedastic=True),
    "hc3": Process(heteroskedastic=True),
    "cluster": Process(serial=0.5, heteroskedastic=True),
    "hac": Process(across=0.5, serial=0.5),
}


def sample(random: np.random.Generator, process: Process, size: str) -> dict[str, Array]:
    """Each variable, with a row for each region."""
    regions, periods = SIZES[size]
    z1, z2, z3, v, w, e, other, _ = np.vstack([series(random, process, regions, periods) for _ in range(2)])
    x, u = (z1 + z2 + z3) / 2 + v, 0.6 * v + 0.8 * e
    u = u * np.sqrt((1 + z1**2) / 2) if process.heteroskedastic else u
    data = {"y": 1 + x + w + u, "s": 1 + x + e + other, "x": x, "w": w, "z1": z1, "z2": z2, "z3": z3, "one": x**0}
    return {name: values.reshape(regions, periods) for name, values in data.items()}


@cache
def template(method: str, covariance: str, size: str) -> Instrumented:
    """The model fitted once in full, so that each draw need only replace its arrays."""
    (regions, periods), data = SIZES[size], sample(np.random.default_rng(0), PROCESSES[covariance], size)
    frame = pd.DataFrame({name: values.ravel() for name, values in data.items()})
    frame["period"] = np.tile(1900 + np.arange(periods), regions)
    if regions > 1:
        frame["region"] = np.repeat([f"r{number:02}" for number in range(regions)], periods)
    options = {"cluster": "region"} if covariance == "cluster" else {"covariance": covariance}
    equations, common = {"y": "y = a + b*x + g*w"}, ["b", "g"]
    if method == "3sls" and regions == 1:
        equations, common = {**equations, "s": "s = c + f*x"}, [*common, "c", "f"]
    regional = regions > 1 and (method, covariance) != ("gmm", "cluster")
    spec = {
        "method": method,
        "options": {"endogenous": "x", "instruments": INSTRUMENTS[:3], **options},
        "coefficients": {"common": common, "regional": ["a"]} if regional else {"common": [*common, "a"]},
        "equations": equations,
    }
    return fitted(spec, frame)


def draw(method: str, covariance: str, size: str, random: np.random.Generator) -> dict[str, Outcome]:
    model, data = template(method, covariance, size), sample(random, PROCESSES[covariance], size)
    system, options = copy(model.system), model.options
    left = [data[block.equation.name][block.column] for block in system.blocks]
    regressors = [
        np.column_stack([data[REGRESSORS[system.names[column][0]]][block.column] for column in columns])
        for block, columns in zip(system.blocks, system.columns, strict=True)
    ]
    system.jacobians = lambda theta: regressors
    system.residuals = lambda theta: [
        y - x @ theta[c] for y, x, c in zip(left, regressors, system.columns, strict=True)
    ]
    outside = np.column_stack([data[name].ravel() for name in INSTRUMENTS])
    stages = [
        replace(
            stage, instruments=np.hstack([outside, stage.instruments[:, np.isin(stage.instruments, (0, 1)).all(0)]])
        )
        for stage in model.stages.first_stages
    ]
    fit = estimate_stages(system, stages, options)
    errors, b = regression_errors(system, fit.numbers, options), system.names.index("b")
    covered = abs(fit.numbers.solution.theta[b] - 1) <= critical_value(errors.dof[b]) * np.sqrt(errors.covariance[b, b])
    warned = "b" in errors.facts.warned() or any("b" in names for names, *_ in cautions(system, fit, options))
    outcomes = {"the instrumented slope": Outcome(covered, warned)}
    if method == "2sls" and size == "9 x 25":
        rows, _ = instrument_tests(replace(model, system=system, numbers=fit.numbers, stages=fit))
        (test,) = (row for row in rows if row.test in ("sargan", "hansen_j"))
        outcomes["valid instruments pass"] = Outcome(not test.p_value < 0.05, bool(test.caveat))
    return outcomes


CASES = [
    Case(method, covariance, size, partial(draw, method, covariance, size))
    for method in ("2sls", "liml", "gmm", "3sls")
    for covariance in PROCESSES
    for size, (regions, _) in SIZES.items()
    # Under classical errors gmm is 2sls.
    if (regions > 1 or covariance != "cluster") and (method, covariance) != ("gmm", "classical")
]
