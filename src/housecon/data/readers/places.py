"""Which area each row or column of a table belongs to, and which rows are only the sums of others."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data import geography
from housecon.data.cells import BLANK, NUMBER
from housecon.data.dates import part_of_year, read_period
from housecon.data.readers import labels
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.ledger import CODE
from housecon.data.readers.series import Key
from housecon.data.readers.sheet import SheetColumn

_AREA_NAME = r"(.*\b)?(regions?|areas?|geography|local authority|districts?|county|country)\b.*|(area|region)?n(a?m)e?"
_TOTAL = re.compile(r"(?i)(grand |sub-?)?total\b.*|.*\btotal")
_ROUNDING = 0.001


def _share(column: SheetColumn, test: "re.Pattern[str] | None" = None) -> float:
    """The share of a column's distinct words that match ``test``, or without ``test`` that name a UK region."""
    words = [word for word in column.words[1][:200] if word and len(word) < 60]
    matches = geography.is_region if test is None else test.fullmatch
    return sum(bool(matches(word)) for word in words) / max(len(words), 1)


def code_columns(block: TableExtent) -> list[int]:
    """The columns of area codes, the finest first."""
    text = sorted(block.text)
    found = [c for c in text if _share(block.columns[c], geography.AREA_CODE) > 0.6]
    return sorted(found, key=lambda c: -len(block.columns[c].words[1]))


def row_areas(
    block: TableExtent, skip: Sequence[int] = (), dates: Sequence[int] = ()
) -> tuple[Key[str], list[int]] | None:
    """The area of each row, by its code if it has one and else by its name, and the columns that give them."""
    text = [c for c in block.used if c not in block.numeric and c not in skip]
    coded = code_columns(block)
    names = [c for c in text if c in block.named(_AREA_NAME) or _share(block.columns[c]) > 0.6]
    if not coded:
        if not names:
            return None
        finest = max(names, key=lambda c: len(block.columns[c].words[1]))
        beside = [block.columns[c].words[0] for c in block.used if c > finest and (c in text or c in dates)]
        return Key.down(*labels.filled_down(block, finest, block.holds(block.numeric, NUMBER), beside)), names
    areas = block.columns[coded[0]].texts
    for other in text if (areas == "").any() else ():
        # A county's code may be in a column of its own. A code that also appears beside districts is their parent's.
        words = block.columns[other].texts
        own = {
            word for word in set(words[areas == ""]) - set(words[areas != ""]) if geography.AREA_CODE.fullmatch(word)
        }
        areas = np.where((areas == "") & pd.Series(words).isin(own), words, areas)
    edge = min((c for c in block.numeric if c > coded[0]), default=block.sheet.width)
    for other in reversed([c for c in text if c < edge and c not in coded and "code" not in block.names[c].lower()]):
        if other in names or block.numeric:
            areas = np.where((areas == "") & (block.columns[other].kinds != BLANK), block.columns[other].texts, areas)
    codes, items = pd.factorize(areas)
    return Key.down(codes, items.tolist()), [*coded, *names]


def repeated(block: TableExtent, area: Key[str]) -> Array:
    """The rows that repeat the headings, or that give only the name of a region that also has a row with its code."""
    codes = set(filter(geography.AREA_CODE.fullmatch, area.items))
    coded = set(map(geography.standard, codes))
    again = [n not in codes and (n in block.names or geography.OFFICIAL.code(n) in coded) for n in area.items]
    return np.array(again).take(area.codes[:, 0])


def stacked_areas(block: TableExtent, lines: Mapping[int, str]) -> tuple[Key[str], dict[int, str]] | None:
    """Each row's area, where regions are sub-headings above their rows, and the sub-headings that are not areas."""
    short = {
        row: text for row, text in lines.items() if len(text) < 40 and not read_period(text) and not part_of_year(text)
    }
    if sum(map(geography.is_region, short.values())) < 2:
        return None
    counts = Counter(short.values())
    names = {row: text for row, text in short.items() if geography.is_area(text) or (counts[text] == 1 and row >= 0)}
    areas = labels.sections(names, len(block.rows))[0]
    return Key.down(*labels.as_words(areas)), {row: text for row, text in lines.items() if row not in names}


def column_areas(block: TableExtent, columns: Sequence[int]) -> dict[int, tuple[str, list[str]]]:
    """If most of these columns are headed by areas, the area of each and the rest of its heading."""
    coded = {c: part for c in columns for part in block.parts[c] if geography.GSS_CODE.fullmatch(part)}
    if 2 * len(coded) > len(columns):
        return {c: (coded.get(c) or block.names[c], []) for c in columns if block.names[c]}
    for level in (-1, 0, 1):
        names = {c: block.parts[c][level] for c in columns if -level <= len(block.parts[c]) > level}
        known = [name for name in names.values() if geography.is_region(name)]
        short = all(len(name) < 4 and (name.islower() or len(known) < 4) for name in known)
        doubtful = short and len(known) < len(names)  # E and NI may be employment and national income.
        if len(set(known)) > 1 and 3 * len(known) >= 2 * len(columns) and not doubtful:
            return {c: (name, [part for part in block.parts[c] if part != name]) for c, name in names.items()}
    return {}


def sums(block: TableExtent, area: Key[str], rows: Array, values: Sequence[int]) -> Array:
    """The rows of totals: those with no area code or region name that are called totals or equal a sum of rows."""
    coded = np.array([geography.is_area(name) for name in area.items])[area.codes[:, 0]][rows]
    positions, found = np.flatnonzero(rows), np.zeros_like(rows)
    doubtful = np.flatnonzero(~coded)
    if len(positions) < 3 or not len(doubtful):
        return found
    among_codes = 2 * len(doubtful) < len(positions)
    table = np.array([block.columns[c].values[rows] for c in values[:40]]).T
    whole = ~np.isnan(table).any(axis=0)  # A total may include parts that are suppressed.
    table = table[:, whole] if whole.sum() > 1 else np.nan_to_num(table)
    names = [area.items[code] for code in area.codes[rows, 0]]
    running = np.cumsum(np.vstack([np.zeros(table.shape[1]), table * (coded[:, None] if among_codes else 1)]), axis=0)
    for at in doubtful.tolist()[:500] if among_codes else {0, len(positions) - 1} & set(doubtful.tolist()):
        # A row that heads some areas, as a county does its districts, is kept: having no code marks it as a total.
        before = doubtful[doubtful < at].max(initial=-1) + 1
        spans = [(0, len(coded)), (before, at)] if among_codes else [(0, at), (at + 1, len(coded))]
        totals = [running[stop] - running[start] for start, stop in spans if stop - start > 1]
        # One small number may equal the sum of others by chance.
        enough = np.count_nonzero(table[at]) > 1 or (among_codes and abs(table[at]).max() >= 100)
        adds = enough and any(np.allclose(total, table[at], rtol=_ROUNDING, atol=0) for total in totals)
        found[positions[at]] = adds or (among_codes and bool(_TOTAL.fullmatch(names[at])))
    return found


def numeric_codes(
    block: TableExtent, values: Sequence[int], area: Key[str], about: Sequence[int], rows: Array
) -> list[int]:
    """The columns in ``values`` that are numeric area codes, judged by their heading or their place among labels."""
    named, areas, found = set(block.named(CODE)), area.codes[:, 0], []
    for column in values:
        if column in named or (column < max(about, default=0) < max(values) and not block.names[column]):
            given = rows & (block.columns[column].kinds == NUMBER)
            codes = block.columns[column].words[0]
            whole = (block.columns[column].values[given] % 1 == 0).all()
            if given.any() and whole and labels.distinct([areas, codes], given) == labels.distinct([areas], given):
                found.append(column)
    return found if len(found) < len(values) else []
