"""A model's tests for a reader: the faults and answers in a few sentences, and their tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from housecon.diagnostics import faults
from housecon.errors import listing
from housecon.findings import SIGNIFICANCE, Diagnostic, Fault, Finding
from housecon.report.page import Table, filled, show_p_value

_NAMES = {
    "breusch_godfrey": "Breusch-Godfrey",
    "breusch_godfrey_f": "Breusch-Godfrey F",
    "breusch_godfrey_first": "Breusch-Godfrey at lag 1",
    "ljung_box": "Ljung-Box",
    "chow": "Chow",
    "cusum": "CUSUM",
    "sup_wald": "sup-Wald",
    "theil_compatibility": "Theil",
    "fcst": "FCST",
    "chow_forecast": "Chow forecast",
    "reset": "RESET",
    "reset_squares": "RESET with squares",
    "white": "White",
    "arch": "ARCH",
    "breusch_pagan_koenker": "Koenker",
    "jarque_bera": "Jarque-Bera",
    "outlier": "largest residual",
    "r2": "R2",
    "adjusted_r2": "adjusted R2",
    "log_likelihood": "log-likelihood",
    "cragg_donald": "Cragg-Donald F",
    "durbin_watson": "Durbin-Watson",
    "engle_granger": "Engle-Granger",
    "diagonal_sigma": "Breusch-Pagan",
    "pesaran_cd": "Pesaran CD",
    "sargan": "Sargan",
    "hansen_sargan": "Hansen-Sargan",
    "hansen_j": "Hansen's J",
    "kleibergen_paap": "Kleibergen-Paap F",
    "effective_f": "effective F",
    "wu_hausman": "Wu-Hausman",
    "first_stage_f": "first-stage F",
    "moran_i": "Moran",
    "anselin_kelejian": "Anselin-Kelejian",
}
_VARIANT_OF = dict.fromkeys(("breusch_godfrey_f", "breusch_godfrey_first"), "breusch_godfrey")
_PREFIXES = {"lm_": "LM ", "lr_": "LR ", "wald_": "Wald "}
_FAMILY = (
    "p is each test's own. Family p allows for the number of tests and for small samples, and under 0.05 it shows a"
    " fault. It is blank if a rejection is no fault, or if another row judges the same thing."
)


def in_words(test: str) -> str:
    """A test's name as a reader would write it. A coefficient in brackets is kept as it is."""
    kind, bracket, subject = test.partition("[")
    prefix = next((prefix for prefix in _PREFIXES if kind.startswith(prefix)), "")
    words = _NAMES.get(kind) or _PREFIXES.get(prefix, "") + kind.removeprefix(prefix).replace("_", " ")
    return f"{words}{' ' * bool(bracket)}{bracket}{subject}"


def fault_findings(diagnostics: Sequence[Diagnostic]) -> list[Fault]:
    """A sentence for each kind of fault that the tests show, which says where."""
    found = []
    for kind, failed in faults.failures(diagnostics).items():
        if kind in (faults.POOLED, faults.IMPOSED):
            names = [row.test.partition("[")[2][:-1] + _aside("most of all in", row.source) for row in failed]
            found.append(Fault(f"Tests reject {kind} of {listing(names, 8)}."))
        else:
            dates = {row.equation: f" at {row.source}" for row in reversed(failed) if row.source}
            places = listing(dict.fromkeys(row.equation + dates.get(row.equation, "") for row in failed), 13)
            tests = dict.fromkeys(in_words(_VARIANT_OF.get(row.test, row.test)) for row in failed)
            found.append(Fault(f"Tests point to {kind} in {places} ({', '.join(tests)})."))
    return found


def _aside(words: str, source: str) -> str:
    return f" ({words} {source})" * bool(source)


def answers(diagnostics: Sequence[Diagnostic]) -> list[Finding]:
    """The outcome of each hypothesis of interest, judged alone."""
    found = []
    for row in (row for row in diagnostics if row.question):
        test = f"The {in_words(row.test)} test"
        if np.isnan(row.p_value):
            found.append(Finding(f"{test} that {row.null} cannot be made{f': {row.caveat}' * bool(row.caveat)}."))
            continue
        verdict = "rejects" if row.p_value < SIGNIFICANCE else "does not reject"
        p_value = show_p_value(row.p_value)
        doubt = f" Treat that with caution ({row.caveat})." * bool(row.caveat)
        found.append(Finding(f"{test} {verdict} at {SIGNIFICANCE:.0%} that {row.null} ({p_value}).{doubt}", "answer"))
    return found


def all_clear(diagnostics: Sequence[Diagnostic], findings: Sequence[Finding]) -> list[Finding]:
    """A finding that no test shows a fault, if none does. It opens the report only if there is no warning either."""
    if any(isinstance(finding, Fault) for finding in findings):
        return []
    tested = np.isfinite(faults.family_p_values(diagnostics)).any()
    text = "The tests of the specification find no fault" if tested else "No test of the specification applies here"
    if any(finding.level == "warning" for finding in findings):
        return [Finding(f"{text}.", "note")]
    return [Finding(f"{text}, and nothing else needs attention.", "answer")]


def _heading(test: str) -> str:
    words = in_words(test)
    return words[:1].upper() + words[1:]


def diagnostic_tables(diagnostics: Sequence[Diagnostic]) -> list[Table]:
    """Measures of fit with a row for each equation, a system's p-values at a glance, then every test with its null."""
    measures: dict[str, dict[str, object]] = {}
    invalid: dict[tuple[str, str], list[str]] = {}
    for row in (row for row in diagnostics if not row.null):
        measures.setdefault(row.equation, {"Equation": row.equation})[_heading(row.test)] = row.statistic
        if row.caveat:
            invalid.setdefault((row.test, row.caveat), []).append(row.equation)
    note = " ".join(
        f"{in_words(test)} is not valid in {listing(names, 4)}: {why}." for (test, why), names in invalid.items()
    )
    tests = [row for row in diagnostics if row.null]
    adjusted = faults.family_p_values(tests)
    frame = pd.DataFrame(
        [(row.equation, in_words(row.test), row.statistic, row.p_value, row.null, row.caveat) for row in tests],
        columns=["Equation", "Test", "Statistic", "p", "Null", "Not valid because"],
    )
    frame.insert(4, "Family p", adjusted)
    failed = [p_value < SIGNIFICANCE for p_value in adjusted]
    overview = _overview(tests, list(measures), {row for row, fault in zip(tests, failed, strict=True) if fault})
    formats, flagged = {"p": ".3f", "Family p": ".3f"}, pd.DataFrame({"Family p": failed})
    family_note = _FAMILY * bool(np.isfinite(adjusted).any())
    return [
        Table("Fit", pd.DataFrame(list(measures.values())), note, {"Observations": ",.0f"}),
        *overview,
        Table("Tests", filled(frame), family_note, formats, flagged=flagged, folded=bool(overview)),
    ]


def _overview(tests: Sequence[Diagnostic], equations: Sequence[str], failed: set[Diagnostic]) -> list[Table]:
    """The p-values of many tests, with a row for each test and a column for each equation."""
    valid = [row for row in tests if row.equation in equations and not row.caveat]
    if len(valid) <= 30 or len(equations) > 20:
        return []
    regions = {row.equation: row.equation.partition("[")[2].removesuffix("]") or row.equation for row in valid}
    names = regions if len(set(regions.values())) == len(regions) else {name: name for name in regions}
    cells: dict[str, dict[str, Diagnostic]] = {}
    for row in (row for row in valid if not np.isnan(row.p_value)):
        cells.setdefault(in_words(row.test), {})[names[row.equation]] = row
    frame = pd.DataFrame([{"Test": test} | {at: r.p_value for at, r in line.items()} for test, line in cells.items()])
    flagged = pd.DataFrame({at: [line.get(at) in failed for line in cells.values()] for at in names.values()})
    note = "A blank is a test that is not valid there. About one p-value in twenty is under 0.05 by chance, so only"
    note += " those that show a fault when all are judged together are marked."
    return [Table("p-values by equation", frame, note, dict.fromkeys(names.values(), ".2f"), flagged=flagged)]
