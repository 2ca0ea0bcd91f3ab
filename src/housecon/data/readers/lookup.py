"""Lookups: columns of text, such as each district's code and its region's."""

from collections.abc import Sequence

import pandas as pd

from housecon.data.readers.sheet import SheetColumn
from housecon.data.readers.tables import Book, to_text
from housecon.errors import InputError, did_you_mean, listing


def read_lookup(book: Book, columns: Sequence[str], sheet: str | None = None) -> pd.DataFrame:
    """These columns as text, from the first sheet that has them all, indexed by row number."""
    wanted = [to_text(name).casefold() for name in columns]
    nearest: list[str] = []
    for name in book.loaders if sheet is None else [sheet]:
        (found,) = book.choose(name)
        for row in range(min(30, len(found.top))):
            names = [text.casefold() for text in found.texts(row)]
            if set(wanted) <= set(names):
                rows = range(row + 1, found.height)
                texts = {c: SheetColumn(found, names.index(to_text(c).casefold()), rows).texts for c in columns}
                frame = pd.DataFrame(texts, index=range(row + 2, found.height + 1))
                return frame[(frame != "").any(axis=1)]
            headings = list(filter(None, found.texts(row)))
            nearest = max(nearest, headings, key=lambda line: (sum(t.casefold() in wanted for t in line), len(line)))
    missing = next(c for c, w in zip(columns, wanted, strict=True) if w not in map(str.casefold, nearest))
    remedy = f"{did_you_mean(missing, nearest)}The columns are {listing(nearest, 20)}."
    raise InputError(f"there is no column '{missing}'.", remedy)
