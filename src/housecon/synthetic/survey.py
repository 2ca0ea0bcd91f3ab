"""The made-up people as survey files, in any of the three layouts, with their manifest."""

from pathlib import Path

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.survey.settings import Codebook, Layout, SurveySettings
from housecon.synthetic.edition import LAST_YEAR, Edition
from housecon.synthetic.english_equations import REGIONS
from housecon.synthetic.households import BASE_WAVE, draw_market, draw_people

PEOPLE, WAVES = 1_500, 12
FOLDER, SERIES, MANIFEST = "synthetic_survey", "synthetic_survey_regions.csv", "survey.toml"
_HOUSEHOLD_COLUMNS = ("tenure", "household_income", "head_id")
_MISSED, _REFUSED, _NO_HOUSEHOLD = 0.04, 0.01, 0.003  # the chances of no interview, answer or household record
_BHPS = Codebook(names={"weight": ["xrwght"], "ethnicity": ["race"]})
"""The synthetic survey has no boost samples and no xwavedat, so it has the columns of the early waves."""


def write(folder: Path, edition: Edition, layout: Layout = "harmonised", form: str = "tab") -> str:
    """Write the survey files and manifest. A provisional edition lacks the last waves, and has errors in its prices."""
    random, settings = edition.random("survey"), SurveySettings(mapping={"original": _BHPS, "harmonised": _BHPS})
    market = draw_market(random, WAVES)
    states = draw_people(random, market, PEOPLE * edition.scale)[: WAVES - (LAST_YEAR - edition.last_year)]
    book = settings.codebook(layout, "")
    (folder / FOLDER).mkdir(parents=True, exist_ok=True)
    for wave, state in enumerate(states):
        letter = chr(ord("a") + wave)
        prefix = {"original": letter, "harmonised": f"b{letter}_", "ukhls": f"{letter}_"}[layout]
        coded = _coded(state, book, wave, random)
        coded = coded[(state["age"] >= 16) & (random.random(len(state)) > _MISSED)]
        names = {c: book.names[c][0] if c == "person" else prefix + book.names[c][0] for c in coded}
        shared = [concept for concept in _HOUSEHOLD_COLUMNS if concept in coded]
        homes = coded.loc[random.random(len(coded)) > _NO_HOUSEHOLD, ["household", "region", *shared]]
        for kind, table in (("indresp", coded.drop(columns=shared)), ("hhresp", homes)):
            _save(table.rename(columns=names), folder / FOLDER / f"{prefix}{kind}.{form}")
    series = {
        name: np.broadcast_to(values[: len(states)], (len(states), len(REGIONS))) for name, values in market.items()
    }
    series["price"] = edition.as_published("survey prices", market["price"], 1).round()
    keys = pd.MultiIndex.from_product([book.first_year + np.arange(len(states)), REGIONS], names=["period", "region"])
    pd.DataFrame({name: values.ravel() for name, values in series.items()}, keys).to_csv(folder / SERIES)
    base = book.first_year + BASE_WAVE
    entries = "".join(f'\n[series.{name}]\nfile = "{SERIES}"\nseries = "{name}"\nhelper = true\n' for name in series)
    text = f'{edition.heading}\n[survey]\nfolder = "{FOLDER}"\nbase_year = {base}\n{entries}'
    (folder / MANIFEST).write_text(text, encoding="utf-8")
    return MANIFEST


def _coded(state: pd.DataFrame, book: Codebook, wave: int, random: np.random.Generator) -> pd.DataFrame:
    """One wave's states in the survey's numeric codes. Each household has only one respondent."""
    person, relation = 10_000_001 + 10 * np.arange(len(state)), state["relation"].to_numpy()
    columns: dict[str, Array] = {
        "person": person,
        "household": 1_000_000 * (wave + 1) + random.permutation(len(state)),
        "head_id": person + np.select([relation == "head", relation == "partner"], [0, 1], 2),
        "partner_id": np.where(state["marital"] == "alone", -8, person + 1),
        "father": np.zeros(len(state), dtype=int),
        "mother": np.where(state["parent"], 1, 0),
        "weight": np.exp(random.normal(0, 0.25, len(state))).round(3),
    }
    for concept in state:
        codes = {word: int(numbers[-1]) for word, numbers in book.codes.get(concept, {}).items()}
        columns[concept] = (state[concept].map({"other": 4, **codes}) if codes else state[concept]).to_numpy()
    for concept, code in (("income", -9), ("household_income", -9), ("tenure", -2)):
        columns[concept] = np.where(random.random(len(state)) < _REFUSED, code, columns[concept])
    return pd.DataFrame({concept: values for concept, values in columns.items() if concept in book.names})


def _save(table: pd.DataFrame, path: Path) -> None:
    if path.suffix == ".tab":
        table.to_csv(path, sep="\t", index=False, lineterminator="\n")
        return
    import pyreadstat

    writer = pyreadstat.write_sav if path.suffix == ".sav" else pyreadstat.write_dta
    writer(table.astype(float), str(path), file_label="SYNTHETIC")
