"""The parts of a report that every estimated model has: its coefficients, its equations and their provenance."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd

from housecon.coefficients.export import provenance
from housecon.coefficients.file import CoefficientFile
from housecon.errors import listing
from housecon.findings import SIGNIFICANCE, Decisive, Finding, ProxyWarning
from housecon.language.parameters import family_of
from housecon.report.page import Table, show

HEADINGS = {"name": "Name", "estimate": "Estimate", "std_error": "Std. error", "statistic": "t", "p_value": "p"}
FORMATS = {"t": ".2f", "p": ".3f", "df": ".1f", "Published t": ".2f", "Published": "g"}
_MOST_REPEATS = 4


def subtitle(file: CoefficientFile) -> str:
    equations, observations = len(file.observations), sum(file.observations.values())
    if file.resolved.spec.method in ("biprobit", "heckprobit"):  # One row gives both outcomes.
        observations = max(file.observations.values())
    parts = [
        f"Method {file.resolved.spec.method}" + ", iterated" * bool(file.resolved.spec.options.get("iterate")),
        f"{equations} equation{'s' * (equations != 1)}",
        f"{observations:,} observations",
        file.sample and f"sample {file.sample}",
        f"data {file.provenance.data}",
    ]
    return "; ".join(filter(None, parts)) + "."


def _footnoted(warnings: Sequence[Sequence[str]]) -> tuple[list[str], str]:
    """Each row's warnings, and a key for the table's note. If many rows repeat one, all become numbered footnotes."""
    counts = Counter(text for texts in warnings for text in texts)
    if max(counts.values()) <= _MOST_REPEATS:
        return ["; ".join(texts) for texts in warnings], ""
    marks = {text: f"[{number}]" for number, text in enumerate(counts, 1)}
    cells = [" ".join(marks[text] for text in texts) for texts in warnings]
    return cells, f" Warnings: {'; '.join(f'{mark} {text}' for text, mark in marks.items())}."


def coefficient_table(file: CoefficientFile, published: CoefficientFile | None) -> Table:
    frame, labels = file.table().rename(columns=HEADINGS), file.resolved.spec.labels
    # Whole tables of regional constants are settings rather than results, and are shown with the model.
    frame = frame[~frame["Name"].map(family_of).isin(_constants(file))].reset_index(drop=True)
    note = f"Standard errors: {file.facts.errors or 'classical'}."
    if invalid := file.facts.invalid_errors:
        note += f" Those of {listing(invalid, 6)} are of a regression in levels, and are not valid."
    if any(row.fixed for row in file.coefficients):
        note += f" A coefficient without one{', and with no warning,' * bool(file.inestimable)} is imposed."
    rows = [row for row in file.coefficients if family_of(row.name) not in _constants(file)]
    if file.facts.sandwich and (dof := {f"{round(row.dof, 1):g}" for row in rows if row.dof}):
        if len(dof) == 1:
            note += f" p is from Student's t with {dof.pop()} degrees of freedom."
        else:
            frame["df"] = pd.Series([row.dof for row in rows], dtype=float)
            note += " p is from Student's t with df degrees of freedom, which allow for how little each error rests on."
    if warnings := file.facts.warnings_by_estimate():
        frame["Warning"], key = _footnoted([warnings.get(row.name, []) for row in rows])
        note += key
    if published:
        theirs = published.table().set_index("name").reindex(frame["Name"])
        frame["Published"], frame["Published t"] = (theirs["estimate"].to_numpy(), theirs["statistic"].to_numpy())
        note += f" Published: {published.source.rstrip('.')}{published.sample and f', sample {published.sample}'}."
    meanings = [labels.get(name, labels.get(family_of(name), "")) for name in frame["Name"]]
    frame = frame.assign(Meaning=meanings) if any(meanings) else frame
    flagged = pd.DataFrame({"Estimate": frame["Name"].isin(reversed_signs(file))})
    return Table("Coefficients", frame, note, FORMATS, headline=True, flagged=flagged)


def derived_table(derived: pd.DataFrame) -> Table:
    """The model's ``[derived]`` values, each with the warnings of the coefficients behind it."""
    frame = derived.rename(columns={**HEADINGS, "warning": "Warning"})
    frame = frame if any(frame.get("Warning", ())) else frame.drop(columns="Warning", errors="ignore")
    return Table("Derived values", frame, "Standard errors by the delta method.", FORMATS, headline=True)


def _constants(file: CoefficientFile) -> dict[str, dict[str, float]]:
    spec = file.resolved.spec.coefficients
    tables = {name: value for name, value in spec.fixed.items() if isinstance(value, dict)}
    return {name: table for name, table in tables.items() if name not in (*spec.regional, *spec.grouped)}


def _against_signs(file: CoefficientFile, values: Mapping[str, float | None]) -> list[str]:
    signs = file.resolved.spec.signs
    expected = {name: signs.get(name, signs.get(family_of(name))) for name in values}
    return [name for name, value in values.items() if value and expected[name] == ("-" if value > 0 else "+")]


def reversed_signs(file: CoefficientFile) -> list[str]:
    return _against_signs(file, {row.name: row.estimate for row in file.coefficients})


def signs_from_priors(file: CoefficientFile) -> list[str]:
    """The estimates that have their expected sign, and would not from the data alone."""
    alone, wrong = {name: each.estimate for name, each in file.facts.without_priors.items()}, reversed_signs(file)
    return [name for name in _against_signs(file, alone) if name not in wrong]


def coefficient_findings(file: CoefficientFile, published: CoefficientFile | None) -> list[Finding]:
    """Unexpected signs, and how the estimates stand to the published ones."""
    spec, rows, found = file.resolved.spec, {row.name: row for row in file.coefficients}, []
    invalid = file.facts.invalid_errors
    p_values = {name: None if name in invalid else rows[name].p_value for name in reversed_signs(file)}
    significant = {name: None if p is None else p < SIGNIFICANCE for name, p in p_values.items()}
    for kind, how in ((True, ", significantly so"), (False, ", though not significantly so"), (None, "")):
        wrong = [name for name in significant if significant[name] is kind]
        about = {n: [spec.labels.get(family_of(n), "") * (len(wrong) < 4), show(rows[n].estimate)] for n in wrong}
        named = listing(f"{name} ({'; '.join(filter(None, words))})" for name, words in about.items())
        text = f"{named} {'has' if len(wrong) == 1 else 'have'} an unexpected sign{how}."
        found += [(Finding if kind is False else Decisive)(text)] * bool(wrong)
    if published:
        ours = file.table().set_index("name").drop(invalid).dropna(subset=["estimate", "std_error"])
        if alone := file.facts.without_priors:  # An estimate that was drawn towards a paper's cannot confirm it.
            ours = pd.DataFrame([effect.model_dump() for effect in alone.values()], list(alone), dtype=float)
        gaps = ((ours["estimate"] - pd.Series(published.values, dtype=float)) / ours["std_error"]).dropna().abs()
        far = [name for name in ours.index if gaps.get(name, 0) > 2]
        text = f"{len(gaps) - len(far)} of {len(gaps)} estimates{' from the data alone' * bool(alone)} are within"
        text += f" two of their standard errors of the published values{f'; not {listing(far, 6)}' if far else ''}."
        found += [Finding(text, "answer")] if len(gaps) else []
    return found


def proxies(file: CoefficientFile) -> tuple[list[Finding], list[Table]]:
    """Warnings about proxies: one each if there are at most two, or else one that names them all, with a table."""
    if len(reasons := file.provenance.proxies) <= 2:
        return file.provenance.caveats(), []
    table = Table("Proxies", pd.DataFrame(reasons.items(), columns=["Series", "Why it is a proxy"]))
    text = f"{listing(reasons, len(reasons))} are proxies; the report's table of them says why."
    return [ProxyWarning(text, series=tuple(reasons))], [table]


def provenance_tables(file: CoefficientFile) -> list[Table]:
    formulas = [(place, " ".join(text.split())) for place, text in file.resolved.formulas.items()]
    formulas += [(name, ", ".join(f"{r} {v:g}" for r, v in table.items())) for name, table in _constants(file).items()]
    model = Table("The model", pd.DataFrame(formulas, columns=["Name", "Formula"]), folded=True)
    return [model, provenance_table(file)]


def provenance_table(file: CoefficientFile) -> Table:
    return Table("Where the numbers came from", pd.DataFrame(provenance(file), columns=["Item", "Value"]), folded=True)
