"""Where the outturns end in a file that runs on into forecasts. The file's own title says which edition it is."""

import re
from dataclasses import dataclass

from housecon.data import periods
from housecon.data.cells import to_text
from housecon.data.dataset import Variable
from housecon.data.dates import MONTHS
from housecon.data.periods import PER_YEAR
from housecon.data.readers.tables import Book
from housecon.errors import InputError

_TITLE_ROWS = 15
_OUTLOOK = re.compile(rf"({'|'.join(MONTHS)}) (\d{{4}}) economic and fiscal outlook", re.IGNORECASE)
_BASE_YEAR = re.compile(r"\b(\d{4})[- ]based\b", re.IGNORECASE)
_MONTHS_UNSEEN = 2
"""The OBR closes its forecast weeks before it publishes, so the two months before publication count as forecast."""


@dataclass(frozen=True)
class ForecastEdition:
    title: str
    first_month: int
    """The first month that is not an outturn, counted from year 0."""

    def first_forecast(self, variable: Variable) -> int:
        """The first of the variable's periods that reaches into the forecast."""
        if variable.frequency not in PER_YEAR:
            cause = f"the series is {variable.frequency}, so its outturns cannot be told from its forecasts."
            raise InputError(cause, "Cut it with `span` in place of `outturn`.")
        return (self.first_month - variable.year_start + 1) // (12 // PER_YEAR[variable.frequency])


def edition(book: Book) -> ForecastEdition | None:
    """The edition that the top of the first sheet names: an outlook of the OBR's, or the base year of projections."""
    sheet = next(iter(book.loaders.values()))()
    cells = (cell for row in range(min(_TITLE_ROWS, sheet.height)) for cell in sheet.row(row))
    for text in (to_text(cell) for cell in cells if isinstance(cell, str)):
        if found := _OUTLOOK.search(text):
            return ForecastEdition(found[0], 12 * int(found[2]) + MONTHS.index(found[1].title()) - _MONTHS_UNSEEN)
        if found := _BASE_YEAR.search(text):
            return ForecastEdition(f"{found[0]} projections", 12 * (int(found[1]) + 1))
    return None


def outturns(variable: Variable, found: ForecastEdition | None) -> Variable:
    """The variable without the periods that its edition forecasts."""
    if not found:
        raise InputError(
            "the top of the first sheet names no edition, so outturns cannot be told from forecasts.",
            "A title like 'March 2026 Economic and fiscal outlook' or '2018-based' is needed."
            " Without one, give the last outturn in `span` in place of `outturn`.",
        )
    first = found.first_forecast(variable)
    step = f"left out {periods.label(first, variable.frequency)} on, which is forecast in the {found.title}"
    return variable.after(step, table=variable.table[variable.table.index < first])


def dated(variable: Variable, found: ForecastEdition | None) -> Variable:
    """The whole variable, with a note of where its forecasts start if the file says."""
    if not found or variable.frequency not in PER_YEAR:
        return variable
    first = periods.label(found.first_forecast(variable), variable.frequency)
    return variable.as_forecast(f"from {first} it is the {found.title}.")
