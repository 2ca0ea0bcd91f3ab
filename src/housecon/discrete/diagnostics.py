"""Measures of fit and tests for the probit family."""

import numpy as np
from scipy import special

from housecon.coefficients.inference import joint_test
from housecon.diagnostics.instruments import WEAK
from housecon.discrete.control import FIRST_STAGE_F
from housecon.discrete.fitting import DiscreteFit
from housecon.findings import Diagnostic, Fault, Finding
from housecon.language.spec import RHO

_UNCORRELATED = "rho is zero"


def diagnose(fit: DiscreteFit) -> list[Diagnostic]:
    """The pseudo R2 is McFadden's, against the likelihood of the outcomes' shares alone."""
    sample, null = fit.sample, fit.sample.null_log_likelihood()
    whole = sample.equations[0].name if len(sample.equations) == 1 else "the model"
    measures = {
        "observations": len(sample.rows),
        "log_likelihood": fit.log_likelihood,
        "log_likelihood_null": null,
        "pseudo_r2": 1 - fit.log_likelihood / null,
    }
    found = [Diagnostic(whole, name, value) for name, value in measures.items()]
    if not sample.seen[-1].all():
        found.append(Diagnostic(sample.equations[1].name, "observations", int(sample.seen[1].sum())))
    rho = next((row for row in fit.file.coefficients if row.name == RHO and not row.fixed), None)
    if len(sample.equations) == 2 and rho and rho.estimate is not None:
        if not fit.options.endogenous:
            ratio = max(2 * (fit.log_likelihood - fit.independent), 0)
            caveat = "the rows are weighted or clustered" * bool(fit.options.weight or fit.options.cluster)
            p_value = float(special.chdtrc(1, ratio))
            found.append(Diagnostic(whole, "lr_rho_zero", ratio, p_value, _UNCORRELATED, caveat, alarming=False))
        error = (rho.std_error or np.nan) / (1 - rho.estimate**2)
        test = joint_test(np.arctanh([rho.estimate]), np.array([[error**2]]), rho.dof or np.nan)
        found.append(
            Diagnostic(whole, "wald_rho_zero", test.statistic, test.p_value, _UNCORRELATED, test.caveat, question=True)
        )
    return [*found, *fit.tests]


def weak_instruments(fit: DiscreteFit) -> list[Finding]:
    found = list[Finding]()
    for test in (test for test in fit.tests if test.test == FIRST_STAGE_F):
        if test.caveat:
            text = f"The strength of the instruments for {test.equation} is unknown: there is no first-stage F"
            found.append(Finding(f"{text}, as {test.caveat}."))
        elif test.statistic < WEAK:
            text = f"The instruments for {test.equation} are weak (first-stage F = {test.statistic:.1f})"
            found.append(Fault(f"{text}, so the estimates may be biased and their errors misleading."))
    return found
