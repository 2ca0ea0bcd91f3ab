"""Each scope of warning reaches the derived results that it casts doubt on, and no others."""

import numpy as np
import pytest

from housecon.coefficients.facts import OWN_PRIOR, Facts, WarningScope
from housecon.coefficients.file import CoefficientFile, Matrix, Row
from housecon.coefficients.inference import derive, wald
from housecon.diagnostics.linearise import PerturbedCoefficients
from housecon.language.spec import PriorSpec

FILE = CoefficientFile(
    coefficients=[Row(name=name, estimate=0.5, std_error=0.1, p_value=0.0) for name in "ab"],
    covariance=Matrix(names=["a", "b"], values=[[0.01, 0.0], [0.0, 0.01]]),
    model={"coefficients": {"common": ["a", "b"]}, "equations": {"y": "y = a*x + b*z"}},
)


def reached(file, name, text):
    """The results that depend on one coefficient, and either repeat ``text`` or lose their p-value."""
    row = next(row for row in file.coefficients if row.name == name)
    perturbed = PerturbedCoefficients(file, {"a", "b"})
    results = {
        "row": text in row.note,
        "derived": text in derive(file, {"twice": f"2*{name}"}).get("warning", [""])[0],
        "wald": text in wald(file, [f"{name} = 1"]).warning,
        "band": text in perturbed.errors(2 * perturbed.values[name])[2][0],
        "no p in row": row.p_value is None,
        "no p derived": np.isnan(derive(file, {"twice": f"2*{name}"})["p_value"][0]),
        "no p for zero": np.isnan(wald(file, [f"{name} = 0"]).p_value),
        "no p for one": np.isnan(wald(file, [f"{name} = 1"]).p_value),
    }
    return {result for result, affected in results.items() if affected}


EXPECTED = {
    WarningScope.ERROR: {"row", "derived", "wald", "band"},
    WarningScope.PRIOR: {"row", "derived", "wald", "band"},
    WarningScope.PRINTED_ERROR: {"row", "derived", "wald"},
    WarningScope.TEST_OF_ZERO: {"row", "derived", "no p in row", "no p derived", "no p for zero"},
}


@pytest.mark.parametrize("scope", WarningScope)
def test_a_warning_reaches_only_the_results_in_its_scope(scope):
    facts, text = Facts(), "a doubt"
    if scope is WarningScope.PRIOR:
        facts, text = Facts(priors={"a": PriorSpec(mean=0.5, sd=1.0)}), OWN_PRIOR
    file = FILE.with_facts(facts.warn(text, ["a"], scope, refusal="its t ratio is not normal"))
    file = CoefficientFile.model_validate_json(file.to_bytes())
    assert reached(file, "a", text) == EXPECTED[scope]
    assert reached(file, "b", text) == set()
