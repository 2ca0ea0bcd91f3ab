"""The data alone, the priors and the result side by side, and Theil's test of whether the first two conflict."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from housecon.coefficients.inference import degrees_of_freedom
from housecon.diagnostics.specification import chi_squared
from housecon.diagnostics.systems import SYSTEM
from housecon.estimators.priors import Mixed
from housecon.findings import Diagnostic

THEIL = "theil_compatibility"


def side_by_side(fit: Mixed) -> pd.DataFrame:
    """A row for each estimate. ``gap`` is the data's estimate less the prior's mean, in errors of that difference."""
    facts, rows = fit.file.facts, []
    for row in (row for row in fit.file.coefficients if not row.fixed):
        alone, prior = facts.without_priors[row.name], facts.priors.get(row.name)
        given = (prior.mean, prior.sd) if prior else (None, None)
        rows.append((row.name, alone.estimate, alone.std_error, *given, row.estimate, row.std_error, alone.share))
    numbers = ["data_estimate", "data_std_error", "prior_mean", "prior_sd", "estimate", "std_error", "prior_share"]
    table = pd.DataFrame(rows, columns=["name", *numbers]).astype(dict.fromkeys(numbers, float))
    gaps = (table["data_estimate"] - table["prior_mean"]) / np.hypot(table["data_std_error"], table["prior_sd"])
    return table.assign(gap=gaps, source=[facts.priors[n].source if n in facts.priors else "" for n in table["name"]])


def theil_test(fit: Mixed) -> Diagnostic:
    """Theil's (1963) (b - m)'(V + Psi)^-1 (b - m), where the data alone give b and V, and the priors m and Psi.

    It is chi-squared with a degree of freedom for each prior. V is of the covariance that the model asks for.
    """
    alone, priors = fit.data_alone.file, fit.file.facts.priors
    names, covariance = alone.uncertainty()
    places = [names.index(name) for name in priors]
    gaps = np.array([alone.values[name] - prior.mean for name, prior in priors.items()])
    variance = covariance[np.ix_(places, places)] + np.diag([prior.sd**2 for prior in priors.values()])
    where = SYSTEM if len(fit.system.labels) > 1 else fit.system.labels[0]
    row = Diagnostic(where, THEIL, np.nan, null="the priors agree with the data")
    if np.isnan(variance).any():
        return replace(row, caveat="it involves an error that this covariance cannot estimate")
    deviations = np.sqrt(np.diag(variance))
    scaled, count = gaps / deviations, len(gaps)
    statistic = float(scaled @ np.linalg.pinv(variance / np.outer(deviations, deviations), hermitian=True) @ scaled)
    # The p-value for faults treats the whole variance as estimated, which allows in full for the error in V.
    dof = degrees_of_freedom(alone, priors)
    left = max(dof - count + 1, 1.0) if alone.facts.sandwich else dof
    tail = None if np.isnan(dof) else float(special.fdtrc(count, left, statistic / count * left / dof))
    return replace(chi_squared(row, statistic, count), tail_p_value=tail)
