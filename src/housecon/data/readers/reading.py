"""The settings that say how to read one file."""

from typing import Literal

from pydantic import Field

from housecon.settings import Label, Settings


class Reading(Settings):
    """How to read one file."""

    format: str | None = None
    sheet: Label | None = None
    title: str | None = None
    """Words that stand above the table. They find its sheet whatever an edition calls it."""
    series: Label | None = None
    """The name that ``housecon data show FILE`` gives the series."""
    where: dict[str, Label | list[Label]] = Field(default_factory=dict)
    geography: str | None = None
    year: int | None = None
    """The date of a table that gives none."""
    day_first: bool | None = None
    duplicates: Literal["first", "last"] | None = None
    """Which row to use where two give a value for the same period and area."""
    decimal: Literal[".", ","] | None = None
