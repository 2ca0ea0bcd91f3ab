"""A coefficient file as CSV, a workbook or a LaTeX table."""

import re
from collections.abc import Callable, Sequence

import pandas as pd

from housecon.coefficients import latex
from housecon.coefficients.file import COLUMNS, CoefficientFile, Row
from housecon.language.parameters import family_of
from housecon.output import csv_bytes
from housecon.output.workbook import Workbook

_SYNTHETIC = "SYNTHETIC DATA: these are not estimates for any real market."


def provenance(file: CoefficientFile, *, full: bool = True) -> list[tuple[str, str]]:
    """Where the numbers came from, as (item, text). Only the ``full`` list has the warning, title and digests."""
    origin = file.provenance
    items = [
        ("Warning", _SYNTHETIC * (full and origin.synthetic)),
        *(("Caution", text) for text in file.warnings),
        ("Model", file.resolved.spec.title * full),
        ("Coefficients", file.kind),
        ("Source", file.source or file.resolved.spec.source),
        ("Method", file.resolved.spec.method or ""),
        ("Sample", file.sample),
        ("Data", origin.data),
        *((f"Proxy: {name}", text) for name, text in origin.proxies.items()),
        *((f"Prior: {name}", _prior_in_words(file, name)) for name in file.facts.priors),
        ("Program", origin.program),
        ("SHA-256 of the model", origin.model_sha256 * full),
        *((f"SHA-256 of {name}", digest) for name, digest in origin.inputs.items() if full),
    ]
    return [(item, text) for item, text in items if text]


def _prior_in_words(file: CoefficientFile, name: str) -> str:
    prior, alone = file.facts.priors[name], file.facts.without_priors[name]
    source = f" ({prior.source})" * bool(prior.source)
    return f"mean {prior.mean:g}, s.d. {prior.sd:.4g}{source}; the data alone give {alone.estimate:.4g}"


def marked_table(file: CoefficientFile) -> pd.DataFrame:
    """The coefficient table. If there are priors, columns are added for their share and for warnings."""
    if not file.facts.priors:
        return file.table()
    shares = {name: effect.share for name, effect in file.facts.without_priors.items()}
    return file.table().assign(
        prior_share=lambda table: table["name"].map(shares), warning=[row.note for row in file.coefficients]
    )


def to_csv(file: CoefficientFile) -> bytes:
    return csv_bytes(marked_table(file), synthetic=file.provenance.synthetic)


def cell_name(parameter: str) -> str:
    """The workbook's name for a parameter's cell: ``c_b0.GL`` for ``b0[GL]``.

    It depends on nothing but the parameter's name, so formulas survive a new vintage. The prefix keeps
    ``b1`` from being a cell address, and other punctuation is written as its code, so that no two names collide.
    """
    parts = parameter.removesuffix("]").split("[", 1)
    return "c_" + ".".join(re.sub(r"[^A-Za-z0-9_]", lambda mark: f".{ord(mark[0]):x}.", part) for part in parts)


def _cell_names(parameters: Sequence[str]) -> list[str]:
    """Spreadsheets ignore case, so where ``b`` and ``B`` both exist, capitals are marked: ``c_b``, ``c_.B``."""
    names = [cell_name(parameter) for parameter in parameters]
    folded = [name.casefold() for name in names]
    return [re.sub(r"([A-Z])", r".\1", n) if folded.count(n.casefold()) > 1 else n for n in names]


def to_xlsx(file: CoefficientFile) -> bytes:
    book = Workbook()
    model, listed = file.resolved, {row.name for row in file.coefficients}
    imposed = [Row(name=n, estimate=v, fixed=True) for n, v in model.parameters.fixed.items() if n not in listed]
    coefficients = [*file.coefficients, *imposed]
    names = _cell_names([row.name for row in coefficients])
    notes = [
        " ".join(filter(None, [_SYNTHETIC * file.provenance.synthetic, "Imposed." * row.fixed, row.note]))
        for row in coefficients
    ]
    rows = [
        [*(getattr(row, column) for column in COLUMNS), name, model.spec.labels.get(family_of(row.name)), note]
        for row, name, note in zip(coefficients, names, notes, strict=True)
    ]
    for cells in rows:  # a formula would read a blank as zero
        cells[1] = "not given" if cells[1] is None else cells[1]
    book.sheet("Coefficients", [*COLUMNS, "cell_name", "meaning", "note"], rows, [18, 14, 14, 14, 14, 20, 50, 50])
    for row, name in enumerate(names, 2):
        book.name_cell(name, f"=Coefficients!$B${row}")
    if means := [(key, region, mean) for key, table in file.means.items() for region, mean in table.items()]:
        book.sheet("Sample means", ["mean of", "region", "value"], means, [40, 12, 14])
    book.sheet("Equations", ["name", "formula"], model.formulas.items(), [30, 120])
    for title, matrix in (("Covariance", file.covariance), ("Residual covariance", file.residual_covariance)):
        if matrix:
            book.sheet(
                title,
                ["name", *matrix.names],
                [[n, *v] for n, v in zip(matrix.names, matrix.values, strict=True)],
                [18],
            )
    book.sheet("Provenance", ["item", "value"], provenance(file), [60, 80])
    return book.to_bytes()


def to_latex(file: CoefficientFile) -> bytes:
    shaped = file.facts.shaped_by_priors
    rows: list[latex.Row] = [
        [
            row.name + " (with priors)" * (row.name in shaped),
            latex.Number(row.estimate),
            "imposed" if row.fixed else latex.Number(row.std_error),
            latex.Number(row.statistic, ".2f"),
            latex.Number(row.p_value, ".3f"),
        ]
        for row in file.coefficients
    ]
    notes = [f"{item}: {words.rstrip('.')}." for item, words in provenance(file, full=False)]
    if file.kind == "estimated" and any(row.std_error is None and not row.fixed for row in file.coefficients):
        notes.insert(0, "A standard error is left empty where it cannot be estimated.")
    return latex.table(
        file.resolved.spec.title or "Coefficients",
        ["Coefficient", "Estimate", "Std. error", "Statistic", "p-value"],
        rows,
        " ".join(notes),
        warning=_SYNTHETIC * file.provenance.synthetic,
    ).encode()


WRITERS: dict[str, Callable[[CoefficientFile], bytes]] = {".csv": to_csv, ".xlsx": to_xlsx, ".tex": to_latex}
