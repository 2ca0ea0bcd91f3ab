"""A manifest's ``[survey]`` table, and the mapping of names and codes that it may override."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache, reduce
from pathlib import Path
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import BeforeValidator, Field

from housecon.data.geography import OFFICIAL
from housecon.data.survey.credit import CreditTerms
from housecon.errors import InputError, did_you_mean, listing
from housecon.settings import Label, Settings, read_toml, validate

Layout: TypeAlias = Literal["original", "harmonised", "ukhls"]
SeriesName: TypeAlias = Literal["price", "mortgage_rate", "cpi", "unemployment", "private_rent", "social_rent"]
Columns = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class Codebook(Settings):
    """One table of ``mapping.toml``. A later table replaces just the keys and concepts that it states."""

    first_year: int = 0
    incomes_per_year: float = Field(default=0, gt=0)
    missing: list[float] = Field(default_factory=list)
    missing_in_xwavedat: list[float] = Field(default_factory=list)
    names: dict[str, Columns] = Field(default_factory=dict)
    codes: dict[str, dict[str, list[float]]] = Field(default_factory=dict)
    column_codes: dict[str, dict[str, list[float]]] = Field(default_factory=dict)

    def categories(self, concept: str, column: str) -> dict[str, list[float]]:
        """The codes of each category of a concept, in the column that it is read from."""
        return self.column_codes.get(column.lower(), self.codes.get(concept, {}))

    def overridden_by(self, later: "Codebook") -> "Codebook":
        stated = {key: getattr(later, key) for key in later.model_fields_set}
        merged = {"names": {**self.names, **later.names}, "codes": {**self.codes, **later.codes}}
        return self.model_copy(update=stated | merged)


class Finance(CreditTerms):
    """The terms of a purchase, with the round figures of our own that only the survey needs."""

    price_share: float = Field(default=0.7, gt=0)
    owner_equity: float = Field(default=0.35, ge=0, le=1)
    running_costs: float = Field(default=0.01, ge=0, le=1)


class SurveySettings(Settings):
    folder: str = "."
    layout: Layout | None = None
    years: Label = ":"
    base_year: int = 2002
    series: dict[SeriesName, str] = Field(default_factory=dict)
    extra: dict[str, Columns] = Field(default_factory=dict)
    finance: Finance = Finance()
    mapping: dict[str, Codebook] = Field(default_factory=dict)

    def codebook(self, layout: Layout, prefix: str) -> Codebook:
        """The shipped tables, then the user's for all layouts, for this layout and for this wave."""
        book = _shipped()["all"].overridden_by(_shipped()[layout])
        tables = [self.mapping[scope] for scope in ("all", layout, prefix) if scope in self.mapping]
        if any("ethnicity" in table.codes for table in tables):
            # The user's codes apply to any column that the user names. If none is named, they replace the layout's
            # own codes, so a column that is coded differently must not be read with them.
            own = book.codes["ethnicity"]
            alike = [name for name in book.names["ethnicity"] if book.categories("ethnicity", name) == own]
            book = book.model_copy(update={"names": book.names | {"ethnicity": alike}, "column_codes": {}})
        return reduce(Codebook.overridden_by, tables, book)

    def check_mapping(self) -> None:
        scopes = ("all", *get_args(Layout))
        categories = {name: list(table) for name, table in _shipped()["all"].codes.items()}
        for scope, book in self.mapping.items():
            if scope not in scopes and not re.fullmatch(r"[a-z]|b?[a-z]_", scope):
                remedy = f"Use {', '.join(scopes)}, or a wave's prefix such as a, ba_ or a_."
                raise InputError(f"'{scope}' is not a layout or a wave.", remedy, "mapping")
            if book.column_codes:
                raise InputError("column_codes cannot be overridden.", "State `codes`.", f"mapping.{scope}")
            _check_keys(book.names, concepts(), f"mapping.{scope}.names")
            _check_keys(book.codes, list(categories), f"mapping.{scope}.codes")
            for name, table in book.codes.items():
                place = f"mapping.{scope}.codes.{name}"
                _check_keys(table, list(OFFICIAL.regions) if name == "region" else categories[name], place)
                if name != "region" and (unstated := [key for key in categories[name] if key not in table]):
                    raise InputError(f"there are no codes for {listing(unstated)}.", "State every category.", place)
                for code, count in Counter(code for codes in table.values() for code in set(codes)).items():
                    if count > 1:
                        raise InputError(f"code {code:g} is in two categories.", "Put it in one.", place)


def concepts() -> list[str]:
    return sorted({name for book in _shipped().values() for name in book.names})


def _check_keys(table: Mapping[str, object], known: list[str], place: str) -> None:
    for key in (key for key in table if key not in known):
        raise InputError(f"'{key}' is not known here.", f"{did_you_mean(key, known)}Use {listing(known, 30)}.", place)


@cache
def _shipped() -> dict[str, Codebook]:
    tables, _ = read_toml(Path(__file__).with_name("mapping.toml"))
    return {scope: validate(Codebook, table) for scope, table in tables.items()}
