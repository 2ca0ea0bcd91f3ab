"""Which of a model's tests show a fault, with at most a 5% chance that a correct model shows any.

This is Bonferroni's bound with weights, which holds however the tests are correlated. Serial correlation has half of
the 5%, because it biases a dynamic equation and every other test assumes that there is none. The other kinds of fault
share the rest equally, and the tests of one kind share its part equally.
"""

from collections.abc import Sequence
from math import isnan, nan

from housecon.findings import SIGNIFICANCE, Diagnostic
from housecon.language.parameters import family_of

SERIAL = "serial correlation"
POOLED, IMPOSED = "the pooling across equations", "the imposed value"
_TESTS = {
    SERIAL: ("breusch_godfrey_first", "breusch_godfrey_f", "breusch_godfrey"),
    "unstable coefficients": ("chow", "cusum", "sup_wald"),
    "a conflict between the priors and the data": ("theil_compatibility",),
    "forecast failure": ("chow_forecast",),
    "a wrong functional form": ("reset",),
    "heteroskedasticity": ("white", "arch", "breusch_pagan_koenker"),
    "an outlier": ("outlier",),
    POOLED: ("pooled",),
    IMPOSED: ("imposed",),
    "shared shocks that make the standard errors too small": ("diagonal_sigma", "pesaran_cd"),
    "invalid instruments": ("sargan", "hansen_sargan", "hansen_j"),
    "spatial correlation": ("moran_i", "lm_error", "anselin_kelejian"),
}
_KINDS = {test: kind for kind, tests in _TESTS.items() for test in tests}


def kind_of(row: Diagnostic) -> str:
    """What a rejection points to. A test that is not listed is a kind of its own."""
    return _KINDS.get(family_of(row.test), f"a failure of the hypothesis that {row.null}")


def _tail(row: Diagnostic) -> float:
    return row.p_value if row.tail_p_value is None else row.tail_p_value


def family_p_values(diagnostics: Sequence[Diagnostic]) -> list[float]:
    """Each test's p-value, adjusted for multiple testing. NaN for a test that cannot show a fault."""
    kinds: dict[str, list[int]] = {}
    for index, row in enumerate(diagnostics):
        if row.alarming and not (row.question or row.caveat or isnan(_tail(row))):
            kinds.setdefault(kind_of(row), []).append(index)
    weights = {kind: max(len(kinds) - 1, 1) if kind == SERIAL else 1 for kind in kinds}
    adjusted = [nan] * len(diagnostics)
    for kind, members in kinds.items():
        share = weights[kind] / sum(weights.values()) / len(members)
        for index in members:
            adjusted[index] = min(1.0, _tail(diagnostics[index]) / share)
    return adjusted


def failures(diagnostics: Sequence[Diagnostic]) -> dict[str, list[Diagnostic]]:
    """The tests that show each kind of fault, with the strongest evidence first."""
    adjusted, found = family_p_values(diagnostics), dict[str, list[Diagnostic]]()
    for _, index in sorted((p_value, index) for index, p_value in enumerate(adjusted) if p_value < SIGNIFICANCE):
        found.setdefault(kind_of(diagnostics[index]), []).append(diagnostics[index])
    return found
