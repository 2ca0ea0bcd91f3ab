"""What release 0.1.0 wrote, worked out from its record, which lists only top-level names and no checksums.

These lists describe that release, so they do not grow when a command gains a file.
"""

import json
from collections.abc import Iterator
from pathlib import Path


def _report(tables: str, *others: str) -> list[str]:
    return ["report.html", *(f"{table}.csv" for table in tables.split()), *others]


_DYNAMICS = "adjustment long_run step_responses"
_FILES = {
    "data show": _report("panel coverage steps"),
    "estimate": _report(
        f"coefficients diagnostics residuals derived {_DYNAMICS} error_correction unit_roots recursive"
        " marginal_effects calibration probabilities predictions impacts",
        "coefficients.json",
        "inputs.json",
    ),
    "dynamics": _report(_DYNAMICS),
    "predict": _report("probabilities predictions"),
    "exuberance": _report("statistics sequences episodes sensitivity"),
    "simulate": _report("paths add_factors targets bands backtest assumptions surface calibration"),
    "compare": _report("changes series revisions prediction episode_changes"),
}
_PIECES = {
    "data": ("coverage", _FILES["data show"]),
    "model": ("models", [*_FILES["estimate"], "coefficients.xlsx"]),
    "exuberance": ("exuberance", _FILES["exuberance"]),
    "scenario": ("scenarios", _FILES["simulate"]),
}
_MANIFESTS = ("vintage", "districts", "english_regions", "nationwide_regions", "survey", "uk_quarterly")
_DEMO_DATA = {
    "toml": _MANIFESTS,
    "csv": [
        f"synthetic_{name}"
        for name in ("bank", "districts", "england", "english_regions", "national", "oecd", "ons", "survey_regions")
    ],
    "xlsx": [f"synthetic_{name}" for name in ("affordability", "housing", "nationwide", "regions")],
    "geojson": ["synthetic_districts"],
    "tab": [f"synthetic_survey/b{wave}_{kind}" for wave in "abcdefghijkl" for kind in ("indresp", "hhresp")],
}


def files(folder: Path, command: str, listed: object) -> list[str]:
    """The names that ``command`` can have written, given the top-level names that the record lists for it."""
    if command == "demo":
        data = [f"data/{stem}.{ending}" for ending, stems in _DEMO_DATA.items() for stem in stems]
        possible = [*_run(folder), *data, *(f"earlier/{name}" for name in [*_run(folder / "earlier"), *data])]
    else:
        possible = [*_run(folder)] if command == "run" else _FILES.get(command, [])
    return [name for name in possible if isinstance(listed, list) and name.split("/")[0] in listed]


def _run(folder: Path) -> Iterator[str]:
    """The files that `run` can have written. Any folder that ``run.json`` does not name is the user's."""
    yield from ("report.html", "run.json")
    yield from (f"changes/{name}" for name in (*_FILES["compare"], "run.json"))
    try:
        for outcome in json.loads((folder / "run.json").read_bytes())["outcomes"]:
            if outcome.get("status", "done") == "done":
                top, names = _PIECES[outcome["kind"]]
                yield from (Path(top, outcome.get("name", ""), name).as_posix() for name in names)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return
