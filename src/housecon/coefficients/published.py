"""Joining a table of a paper's numbers to its model file, to give the content of a coefficient file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from housecon import reads
from housecon.coefficients.printed import PrintedTable
from housecon.errors import InputError, did_you_mean, listing
from housecon.language import dummies, nodes
from housecon.language.model import Model, load_model
from housecon.language.parameters import family_of


def join(table: PrintedTable, model: Model) -> dict[str, Any]:
    """The content of a coefficient file. Nothing is checked here: `check_shared` says whether the two match."""
    spec, equations = model.spec, {name: dict(entry) for name, entry in table.equations.items()}
    observations = {name: entry.pop("observations") for name, entry in equations.items() if "observations" in entry}
    deviations = {name: entry.pop("residual_sd") for name, entry in equations.items() if "residual_sd" in entry}
    variances = [float(f"{float(deviation) ** 2:.6g}") for deviation in deviations.values()]
    records = {name: entry for name, entry in equations.items() if entry}
    return {
        "kind": "published",
        "source": spec.source,
        "frequency": spec.frequency or "undated",
        "geography": spec.geography,
        "regions": spec.regions or [],
        **table.about,
        "observations": observations,
        "coefficients": list(_rows(table, model).values()),
        "residual_covariance": {"names": [*deviations], "values": np.diag(variances).tolist()} if variances else None,
        "levels": _levels(table, model),
        "extras": {"equations": records} if records else {},
        "provenance": {"model_sha256": model.sha256, "inputs": {**model.inputs, table.path.name: table.sha256}},
        "model": spec.model_dump(exclude_defaults=True),
    }


def _levels(table: PrintedTable, model: Model) -> dummies.Levels:
    found = {
        equation.name: {text: table.levels.get(text, []) for text in _dummies(equation.residual)}
        for equation in (*model.long_run, *model.equations)
    }
    return {name: levels for name, levels in found.items() if levels}


def _dummies(root: nodes.Node) -> list[str]:
    return [step.value for step in nodes.order([root]) if step.op == "dummies"]


def _rows(table: PrintedTable, model: Model) -> dict[str, dict[str, Any]]:
    """The table's rows, less the blank placeholders for regional coefficients that the paper does not print."""
    bare = {name for name in model.spec.coefficients.regional if model.parameters.varies(name)}
    return {name: row for name, row in table.coefficients.items() if name not in bare or row["estimate"] is not None}


def check_shared(table: PrintedTable, model: Model) -> None:
    """Refuse a table and a model that do not name the same dummies, coefficients and equations."""
    levels, equations = _levels(table, model), (*model.long_run, *model.equations)
    for text in (text for used in levels.values() for text in used if text not in table.levels):
        remedy = f"Add the line levels,{text} with its levels after it, the base first, or with none if not printed."
        raise InputError(f"{model.origin} has dummies({text}), and the table lacks them.", remedy, str(table.path))
    expanded = [dummies.expand(e, levels).residual if e.name in levels else e.residual for e in equations]
    used = set(nodes.leaves([*expanded, *(identity.residual for identity in model.identities)], "coefficient"))
    _check_coefficients(table, model, used)
    names = [equation.name for equation in equations]
    for name, entry in table.equations.items():
        if family_of(name) not in names and entry.keys() & {"observations", "residual_sd"}:
            raise _unknown_entry(table, ("equation", name), f"an equation of {model.origin}", names)


def _check_coefficients(table: PrintedTable, model: Model, used: set[str]) -> None:
    regions = model.spec.regions or table.about.get("regions", [])
    known = [*_parameters(model, regions), *sorted(used - {*model.parameters.families})]
    # A regional coefficient may be in only some regions' equations, so one line is enough for it.
    regional = {*map(family_of, table.coefficients)} & {*model.spec.coefficients.regional}
    given = {*table.coefficients, *model.parameters.fixed}
    lacking = [n for n in known if {n, family_of(n)} & used and n not in given and family_of(n) not in regional]
    allowed = {*known, *model.undeclared_parameters}
    for name in _rows(table, model):
        in_any_region = not regions and family_of(name) in regional
        if (name not in allowed and not in_any_region) or (name in regional and model.parameters.varies(name)):
            raise _unknown_entry(table, ("name", name), f"a coefficient of {model.origin}", lacking or known)
    if lacking:
        remedy = "Add a line for each, with no estimate if none is printed, or fix its value under [coefficients]."
        raise InputError(f"{model.origin} uses {listing(lacking)}, which the table lacks.", remedy, str(table.path))


def _unknown_entry(table: PrintedTable, entry: tuple[str, str], what: str, candidates: list[str]) -> InputError:
    remedy = f"{did_you_mean(entry[1], candidates)}Rename it or remove the line, to match the model."
    return InputError(f"{entry[1]} is not {what}.", remedy, f"{table.path}, line {table.lines[entry]}")


def _parameters(model: Model, regions: list[str]) -> Iterator[str]:
    parameters, grouped = model.parameters, model.spec.coefficients.grouped
    yield from parameters.fixed
    for family in (family for family in parameters.families if family not in parameters.fixed):
        places = grouped.get(family, regions) if parameters.varies(family) else ()
        yield from [f"{family}[{place}]" for place in places] or [family]


def impose(table: PrintedTable, model: Model) -> list[str]:
    """Put the values that the model fixes in place of the table's, and say where they differ."""
    warnings = []
    for name, value in model.parameters.fixed.items():
        if name in table.coefficients and (printed := table.coefficients[name]["estimate"]) != value:
            table.coefficients[name] = {"name": name, "estimate": value, "fixed": True}
            if printed is not None:
                warnings.append(f"{model.origin} fixes {name} at {value}, which replaces the published {printed}.")
    return warnings


def differences(path: Path, copy: Model, beside: Path, table: Path) -> list[str]:
    """Warn if the model or table beside the coefficient file at ``path`` is ignored for the file's own ``copy``."""
    if reads.note_existence(table).is_file():
        return [f"{table} is not read, as {path.name} stands beside it. To use the table and its model, remove that."]
    try:
        ours, theirs = copy.spec, load_model(beside).spec if reads.note_existence(beside).is_file() else copy.spec
    except InputError:
        how = "cannot be read"
    else:
        if not (keys := [key for key, value in ours if getattr(theirs, key) != value]):
            return []
        how = f"differs from it in {listing(keys)}"
    text = f"{path} has its own copy of the model, which was used; {beside.name} {how}."
    return [f"{text} For edits to count, replace that file by a table like the shipped ones, {table.name}."]
