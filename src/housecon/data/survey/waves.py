"""One wave as a table of concepts: its files joined, missing codes emptied and categories named."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from housecon.data.survey.files import CROSS_WAVE, SurveyFile, Wave
from housecon.data.survey.settings import Codebook
from housecon.errors import InputError, listing

EXTRA = "extra."
"""The prefix that marks a concept as a further column that the user asks for."""
_REQUIRED = ("person", "household", "age")
_POINTERS = ("father", "mother", "partner_id")
_INCOMES = ("income", "household_income")


@dataclass
class ReadingLog:
    """The files and columns that were read, and what was wrong with them, for the report."""

    absent: dict[str, list[str]] = field(default_factory=dict)
    """For each concept, the columns that were looked for in vain."""
    unknown: dict[str, list[float]] = field(default_factory=dict)
    """For each concept, every value found that is not a listed code."""
    columns: dict[str, dict[str, None]] = field(default_factory=dict)
    """For each concept, the columns that it was read from, without their prefix."""
    files: dict[SurveyFile, None] = field(default_factory=dict)


def read_wave(wave: Wave, book: Codebook, extra: Mapping[str, list[str]], log: ReadingLog) -> pd.DataFrame:
    """A row for each adult interview. ``has_household_record`` says whether its household has a record."""
    names = {**book.names, **{EXTRA + name: columns for name, columns in extra.items()}}
    sources: dict[str, dict[str, str]] = {kind: {} for kind in wave.files}
    for concept, candidates in names.items():
        kinds = ["indresp"] if concept in ("person", "household") else list(wave.files)
        if concept == "ethnicity":  # A wave's own file gives ethnicity only for new respondents.
            kinds.sort(key=lambda kind: kind != CROSS_WAVE)
        places = ((k, c) for name in candidates for k in kinds if (c := _column(wave, k, name)))
        kind, column = next(places, ("", ""))
        expected = [name if concept == "person" else wave.prefix + name for name in candidates]
        if kind:
            sources[kind][concept] = column
            log.columns.setdefault(concept, {})[next(n for n in candidates if _column(wave, kind, n))] = None
        elif concept in _REQUIRED:
            remedy = f'Name its column in [survey.mapping.{wave.layout}.names], as in {concept} = "NAME".'
            cause = f"there is no column for {concept}: looked for {listing(expected)}."
            raise InputError(cause, remedy, str(wave.files["indresp"].path))
        elif candidates:
            log.absent.setdefault(concept, []).append(expected[0])
    people = _read(wave, "indresp", sources["indresp"], book, log)
    _check_unique(people["person"], "person", wave.files["indresp"])
    for kind in (kind for kind in wave.files if kind == "hhresp" or (kind != "indresp" and sources[kind])):
        key = "household" if kind == "hhresp" else "person"
        # Join on the column that indresp was read by, because pid and pidp number people differently.
        if (column := sources["indresp"][key]) not in wave.files[kind].names:
            remedy = f"Name a column that both have in [survey.mapping.{wave.layout}.names], as {key}."
            raise InputError(f"there is no column {column} to join on.", remedy, str(wave.files[kind].path))
        other = _read(wave, kind, {key: column, **sources[kind]}, book, log)
        _check_unique(other[key], key, wave.files[kind])
        other = other.dropna(subset=key)
        if kind == "hhresp":
            people["has_household_record"] = people[key].isin(other[key])
        people = people.merge(other, how="left", on=key)
    for concept in (concept for concept in _INCOMES if concept in people):
        people[concept] *= book.incomes_per_year
    return people


def _column(wave: Wave, kind: str, name: str) -> str:
    """The file's column for ``name``, or "". Prefixes are added, never stripped: wave p's ``pid`` is not ``id``."""
    name, columns = name.lower(), wave.files[kind].names
    options = [name] if kind == CROSS_WAVE or name in ("pid", "pidp") else [wave.prefix + name, name]
    return next((option for option in options if option in columns), "")


def _read(wave: Wave, kind: str, columns: Mapping[str, str], book: Codebook, log: ReadingLog) -> pd.DataFrame:
    file = wave.files[kind]
    raw, found = file.read(list(columns.values())), {}
    log.files[file] = None
    for concept, column in columns.items():
        values = raw[column].to_numpy()
        categories = book.categories(concept, column if kind == CROSS_WAVE else column.removeprefix(wave.prefix))
        listed = np.isin(values, [code for codes in categories.values() for code in codes])
        missing = np.isnan(values) | np.isin(values, book.missing + book.missing_in_xwavedat * (kind == CROSS_WAVE))
        cells = np.where(missing, np.nan, values)
        unknown = ~listed & (cells < 0) & (concept not in _INCOMES and not concept.startswith(EXTRA))
        if concept in _POINTERS:
            cells[listed | np.isnan(values)] = 0
        elif categories:
            # Only the codes of the head and the head's partner are listed. Any other valid code is another relation.
            cells = np.full(len(values), None)
            cells[~missing & (values >= 0) & (concept == "relation")] = "other"
            for word, codes in categories.items():
                cells[np.isin(values, codes)] = word
            unknown = pd.isna(cells) & ~missing
        cells[unknown] = np.nan
        if unknown.any():
            log.unknown.setdefault(concept, []).extend(values[unknown].tolist())
        found[concept] = pd.Series(cells, dtype=cells.dtype)
    return pd.DataFrame(found)


def _check_unique(keys: pd.Series, what: str, file: SurveyFile) -> None:
    if (again := keys.duplicated() & keys.notna()).any():
        rows = np.flatnonzero(keys == keys[again].iloc[0]) + 1
        raise InputError(
            f"a duplicate {what}: {keys[again].iloc[0]:.0f} is in records {listing(rows, 5)}"
            f"{f', and {again.sum() - 1:,} more records repeat another' * int(again.sum() > 1)}.",
            f"A {what} can appear once in a wave. Remove the copies, or check which column identifies them.",
            str(file.path),
        )
