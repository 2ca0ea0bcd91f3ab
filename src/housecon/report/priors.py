"""What a report says of priors: how much they supply, whether the data agree, and which signs they alone give."""

import re

import numpy as np
import pandas as pd

from housecon.coefficients.file import CoefficientFile
from housecon.errors import listing
from housecon.findings import SIGNIFICANCE, Diagnostic, Finding
from housecon.report.estimates import signs_from_priors
from housecon.report.page import Table, filled, show, show_p_value

_HEADINGS = {
    "name": "Name",
    "data_estimate": "Data alone",
    "data_std_error": "Its error",
    "prior_mean": "Prior",
    "prior_sd": "Its s.d.",
    "estimate": "Result",
    "std_error": "Std. error",
    "prior_share": "From priors",
    "gap": "Gap",
    "source": "Source",
}


def prior_table(file: CoefficientFile, table: pd.DataFrame) -> Table:
    """The estimates that have priors, and those that the priors move or sharpen."""
    frame = filled(table[table["name"].isin(file.facts.shaped_by_priors)]).rename(columns=_HEADINGS)
    note = (
        "From priors is their share of the result's precision. Gap is the data's estimate less the prior, in standard "
        "errors of that difference. The tests of the residuals, of stability and of cointegration use the data alone."
    )
    flagged = pd.DataFrame({"Gap": frame["Gap"].abs() > 2}) if "Gap" in frame else None
    formats = {"From priors": ".0%", "Gap": ".1f"}
    return Table("The data alone, the priors and the result", frame, note, formats, headline=True, flagged=flagged)


def prior_findings(file: CoefficientFile, table: pd.DataFrame, theil: Diagnostic) -> list[Finding]:
    found = [_compatibility(table, theil)]
    if assumed := signs_from_priors(file):
        alone = listing((f"{name} ({show(file.facts.without_priors[name].estimate)})" for name in assumed), 6)
        found.append(Finding(f"Only the priors give the expected sign to {alone}: the data alone give those values."))
    if reused := [name for name, prior in file.facts.priors.items() if _overlap(prior.sample, file)]:
        text = f"The prior on {listing(reused, 6)} was estimated on periods that are in this sample too"
        found.append(Finding(f"{text}, so they count twice: the errors are too small, and agreement proves little."))
    return found


def _compatibility(table: pd.DataFrame, theil: Diagnostic) -> Finding:
    if np.isnan(theil.p_value):
        return Finding(f"Theil's test of the priors against the data cannot be made: {theil.caveat}.")
    p_value = show_p_value(theil.p_value)
    if theil.p_value >= SIGNIFICANCE:
        return Finding(f"Theil's test finds no conflict between the priors and the data ({p_value}).", "note")
    worst = table.iloc[int(np.nanargmax(table["gap"].abs()))]
    return Finding(
        f"Theil's test finds that the priors conflict with the data ({p_value}), most of all for {worst['name']}: "
        f"the data give {show(worst['data_estimate'])}, and the prior {show(worst['prior_mean'])}. The result lies "
        "where neither may put it, so revise the prior or the model."
    )


def _overlap(sample: str, file: CoefficientFile) -> bool:
    """Whether the two samples share a year. They may be of different frequencies, and a paper's may be in words."""
    theirs, ours = ([int(year) for year in re.findall(r"(?<!\d)\d{4}(?!\d)", text)] for text in (sample, file.sample))
    return bool(theirs and ours) and max(min(theirs), min(ours)) <= min(max(theirs), max(ours))
