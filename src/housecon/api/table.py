"""``housecon table``."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from housecon import output, reads
from housecon.api.estimate import Estimates, as_coefficients
from housecon.api.export import write_export
from housecon.api.result import note_inputs
from housecon.coefficients.file import FILE_NAME, CoefficientFile
from housecon.coefficients.side_by_side import OBSERVATIONS, WRITERS, FitColumn, to_frame
from housecon.errors import InputError, listing

Fitted: TypeAlias = "str | Path | Estimates"
_MEASURES = {"r2": "R-squared (centred)", "pseudo_r2": "Pseudo R-squared", "log_likelihood": "Log-likelihood"}


def table(
    fits: "Fitted | Sequence[Fitted] | Mapping[str, Fitted]",
    *,
    names: Sequence[str] | None = None,
    to: str | Path | None = None,
) -> pd.DataFrame:
    """Set several fits side by side.

    Parameters
    ----------
    fits : list or dict
        Fitted models, runs' folders, coefficient files, or shipped models' names for their published coefficients.
        A dictionary's keys are the headings.
    names : list of str, optional
        The headings. By default a run is headed by its folder, and a fitted model by its place, as in ``(1)``.
    to : str or Path, optional
        A file to write as well: ``.csv``, ``.xlsx`` or ``.tex``.

    Returns
    -------
    DataFrame
        A column of numbers for each fit. Each coefficient has its standard error in the row beneath, and the measures
        of fit come last. ``attrs["notes"]`` gives each column's method, sample and kind of error.

    Warns
    -----
    UserWarning
        For an error that its fit says cannot be relied on, unless ``to`` is a file that holds the notes.

    Examples
    --------
    >>> import housecon
    >>> frame = housecon.example_data()
    >>> short, long = (housecon.estimate(formula, frame) for formula in ("price ~ income", "price ~ income + wage"))
    >>> both = housecon.table({"short": short, "long": long})
    >>> both.loc["income"].round(1).tolist()
    [2.0, 2.0]
    """
    if to is not None and Path(to).suffix.lower() not in WRITERS:
        raise InputError("this is not a format for a table.", f"The endings are {listing(WRITERS)}.", str(to))
    runs = (
        [fits]
        if isinstance(fits, str | Path | Estimates)
        else [*(fits.values() if isinstance(fits, Mapping) else fits)]
    )
    if not runs or not all(isinstance(run, str | Path | Estimates | CoefficientFile) for run in runs):
        raise InputError("a table is made of housecon's fits.", "Give a list of results of `estimate`, or of runs.")
    given = names if names is not None else list(fits) if isinstance(fits, Mapping) else _headings(runs)
    headings = [str(name) for name in given]
    if not len(runs) == len(headings) == len(set(headings)):
        raise InputError(f"there are {len(runs)} fits.", "Give each one a name of its own.", "names")
    inputs: set[str] = set()
    with reads.watched(inputs.add):
        note_inputs(*runs)
        columns = [_column(name, run) for name, run in zip(headings, runs, strict=True)]
    if to is not None:
        content = WRITERS[Path(to).suffix.lower()](columns)
        write_export(Path(to), content, [column.file for column in columns], inputs)
    if to is None or Path(to).suffix.lower() == ".csv":
        for caution in (text for column in columns if column.file.kind == "estimated" for text in column.cautions):
            warnings.warn(caution, stacklevel=2)
    return to_frame(columns)


def _headings(runs: Sequence[Fitted]) -> list[str]:
    """Default headings: the first that are all distinct of folder names, paths as given, and (1), (2) and so on."""
    places = [f"({place})" for place in range(1, len(runs) + 1)]
    paths = [Path(run) if isinstance(run, str | Path) else None for run in runs]
    paths = [path.parent if path and path.name == FILE_NAME else path for path in paths]
    short = [path.resolve().name if path and path.exists() else path and path.as_posix() for path in paths]
    for names in (short, [path and path.as_posix() for path in paths]):
        if len(set(filled := [str(name or place) for name, place in zip(names, places, strict=True)])) == len(runs):
            return filled
    return places


def _column(name: str, run: Fitted) -> FitColumn:
    """One fit's column. Measures of fit are read from its diagnostics, so that a saved run gives the same column."""
    file, tests = as_coefficients(run), pd.DataFrame(columns=["equation", "test", "statistic"])
    if isinstance(run, Estimates):
        tests = run.diagnostics
    elif isinstance(run, str | Path):
        path = (Path(run).parent if Path(run).name == FILE_NAME else Path(run)) / "diagnostics.csv"
        tests = output.read_own_csv(path, ("equation", "test")) if path.is_file() else tests
    jointly = file.resolved.spec.method in ("biprobit", "heckprobit")
    counts = list(file.observations.values())
    measures = {OBSERVATIONS: float(max(counts) if jointly else sum(counts))} if counts else {}
    own = tests[tests["equation"].isin(["the model", *(file.observations if len(counts) == 1 else ())])]
    for test, title in _MEASURES.items():
        if len(found := own.loc[own["test"] == test, "statistic"]) == 1:
            measures[title] = float(found.iloc[0])
    return FitColumn(name, file, measures)
