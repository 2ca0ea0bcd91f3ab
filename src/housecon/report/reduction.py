"""What a report says of a general-to-specific reduction, and the text of the reduced model's file."""

from typing import Any

import tomli_w

from housecon.diagnostics.reduction import Outcome, Reduction
from housecon.errors import listing
from housecon.findings import Finding
from housecon.report.page import Table, filled

_OPTIMISTIC = "Its standard errors and p-values will be optimistic, since the same data chose its terms."


def reduced_file(reduction: Reduction, sample: str) -> str:
    """The text of the reduced model's file. It opens with comments that list the terms dropped, in order."""
    dropped = reduction.path[reduction.path["outcome"] == Outcome.DROPPED]
    steps = [f"  {row.step}. dropped {row.term} (p = {row.p_value:.3f})" for row in dropped.itertuples()]
    heading = f"Written by housecon's general-to-specific reduction{f' on {sample}' * bool(sample)}."
    comments = "".join(f"# {line}\n" for line in (heading, *steps, *[_OPTIMISTIC] * bool(steps)))
    content = _without_empty(reduction.content)
    equations = {name: entry if len(entry) > 1 else entry["formula"] for name, entry in content["equations"].items()}
    return f"{comments}\n{tomli_w.dumps(content | {'equations': equations}, multiline_strings=True)}"


def _without_empty(table: dict[str, Any]) -> dict[str, Any]:
    inner = {key: _without_empty(value) if isinstance(value, dict) else value for key, value in table.items()}
    return {key: value for key, value in inner.items() if value not in (None, {}, [])}


def reduction_findings(reduction: Reduction, file_name: str) -> list[Finding]:
    gone = reduction.path["outcome"] == Outcome.DROPPED
    dropped, kept = (reduction.path["term"][chosen] for chosen in (gone, ~gone))
    if dropped.empty:
        return [Finding("General-to-specific reduction keeps every optional term.", "answer")]
    text = f"General-to-specific reduction drops {listing(dropped)}{f', and keeps {listing(kept)}' * bool(len(kept))}."
    found = [
        Finding(f"{text} This report is of the general model, and {file_name} is the reduced one.", "answer"),
        Finding(f"Judge the reduced model out of sample. {_OPTIMISTIC}"),
    ]
    if not reduction.same_sample:
        text = f"{file_name} has observations that the reduction did not use, as a dropped term lacks data for them."
        found.append(Finding(text))
    return found


def path_table(reduction: Reduction, level: float) -> Table:
    frame = reduction.path.astype({"step": float}).set_axis(["Step", "Term", "Outcome", "Wald", "p", "Joint p"], axis=1)
    note = (
        f"The least significant term is tried first, at {100 * level:g}%. p is in the model as it then stood. Joint p "
        "tests that term with all that were dropped before it, in the general model, and is blank where it cannot."
    )
    formats = {"Step": ".0f", "Wald": ".2f", "p": ".3f", "Joint p": ".3f"}
    return Table("The path of the reduction", filled(frame), note, formats, headline=True)
