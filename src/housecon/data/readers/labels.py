"""What tells apart rows of one period and area: columns such as sex and age, and the sub-headings above them."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from housecon.arrays import Array
from housecon.data.cells import BLANK, DOUBTFUL, MARKED, NUMBER, WORD, without_notes
from housecon.data.readers.extent import TableExtent

Words: TypeAlias = tuple[Array, Sequence[str]]
"""Each row's position among some words, and those words."""

SECTION, REPEAT, QUALIFIER = "section", "repeat", ""
"""Keys of labels that come from no column: a sub-heading, a count among identical rows, and a prefix for the name."""
REMARKS = (
    "flags?( codes)?|(observation )?status|obs .*|data marking|(foot)?notes?|comments?|remarks?|revised|provisional"
)
"""The headings of columns that say something of a value, but not which series it belongs to."""
_FEW_LEVELS, _MANY_LEVELS = 12, 200


def combine(codes: Sequence[Array], rows: Array) -> Array:
    """A number for each distinct combination of codes, in these rows."""
    combined, size = np.zeros(np.count_nonzero(rows), dtype=np.int64), 1
    for part in codes:
        if size > 2**31:
            combined, size = pd.factorize(combined)[0], len(combined)
        width = int(part.max()) + 1
        combined, size = combined * width + part[rows], size * width
    return np.asarray(pd.factorize(combined)[0])


def distinct(codes: Sequence[Array], rows: Array) -> int:
    return int(combine(codes, rows).max(initial=-1)) + 1


def row_groups(rows: Array, labels: Mapping[str, Words]) -> list[tuple[dict[str, str], Array]]:
    """The rows that share their labels, with those labels."""
    group = combine([codes for codes, _ in labels.values()], rows)
    members = np.split(np.flatnonzero(rows)[np.argsort(group, kind="stable")], np.cumsum(np.bincount(group))[:-1])
    return [({key: items[codes[m[0]]] for key, (codes, items) in labels.items()}, m) for m in members if len(m)]


def by_heading(block: TableExtent, columns: Sequence[int]) -> dict[str, Words]:
    return {block.names[c] or f"column {c + 1}": block.columns[c].words for c in columns}


def as_words(texts: Sequence[str] | Array) -> Words:
    codes, items = pd.factorize(np.asarray(texts, dtype=object))
    return codes, items.tolist()


def filled_down(block: TableExtent, column: int, rows: Array, beside: Sequence[Array]) -> Words:
    """A column's words, with a word that is written once for a group of rows copied down to the whole group."""
    words = block.columns[column].words
    blank = block.columns[column].kinds[rows] == BLANK
    if not blank.any() or blank[0] or not beside:
        return words
    texts = block.columns[column].texts
    texts[rows] = texts[rows][np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))]
    filled, once = as_words(texts), distinct([words[0]], rows) > np.count_nonzero(~blank)
    grouped = 3 * distinct(beside, rows) <= 2 * len(blank) and distinct([filled[0], *beside], rows) == len(blank)
    return filled if grouped and (once or distinct([words[0], *beside], rows) < len(blank)) else words


def separating(block: TableExtent, rows: Array, columns: Sequence[int], identity: Sequence[Array]) -> dict[str, Words]:
    """The labels in those ``columns`` that separate rows of one period and area; in all, if the rows have neither."""
    count, known = np.count_nonzero(rows), distinct(identity, rows)
    if identity and 3 * known > 2 * count:
        return {}
    columns = [c for c in columns if "code" not in block.names[c].casefold()] or columns
    if identity:
        columns = [c for c in columns if distinct([*identity, block.columns[c].words[0]], rows) > known]
    labels = by_heading(block, columns)
    for name, words in labels.items() if identity else ():
        alike, others = _in_one_case(words), [codes for key, (codes, _) in labels.items() if key != name]
        if len(alike[1]) < len(words[1]) and distinct([*identity, *others, alike[0]], rows) == count:
            labels[name] = alike
    if len(labels) == len(columns) and distinct([*identity, *(codes for codes, _ in labels.values())], rows) < count:
        for name, column in zip(list(labels), columns, strict=True):
            others = [codes for key, (codes, _) in labels.items() if key != name]
            labels[name] = filled_down(block, column, rows, [*identity, *others])
    return labels


def _in_one_case(words: Words) -> Words:
    """The words, with those that differ only in their case spelt in the commonest way."""
    codes, items = words
    usual = {items[at].casefold(): items[at] for at in np.argsort(np.bincount(codes), kind="stable")}
    merged, spelt = as_words([usual[item.casefold()] for item in items])
    return merged[codes], spelt


def sub_headings(block: TableExtent, values: Sequence[int]) -> dict[int, str]:
    """The lines of text among the rows, by position. A table's last title heads the rows above the first of them."""
    stubs = list(range(min(values, default=0))) or [c for c in block.used if c not in values]
    empty = ~block.holds(values, NUMBER, DOUBTFUL, MARKED, WORD)
    found = {}
    for row in np.flatnonzero(empty & block.holds(stubs, WORD)).tolist():
        words = [block.columns[c] for c in stubs if block.columns[c].kinds[row] == WORD]
        found[row] = without_notes(max((items[codes[row]] for codes, items in (w.words for w in words)), key=len))
    data = np.flatnonzero(block.holds(values, NUMBER))
    found = {row: text for row, text in found.items() if len(data) and row < data[-1]}
    return {-1: block.title[-1], **found} if found and block.title and min(found) > data[0] else found


def sections(lines: Mapping[int, str], height: int) -> tuple[Array, Array]:
    """Each row's nearest sub-heading, and its full path of sub-headings. A run of n lines replaces the last n."""
    nearest, paths = np.full(height, "", dtype=object), np.full(height, "", dtype=object)
    path: list[str] = []
    run: list[str] = []
    for row, stop in zip(lines, [*list(lines)[1:], height], strict=False):
        run.append(lines[row])
        if stop > row + 1:
            path, run = [*path[: -len(run)], *run], []
            nearest[row + 1 : stop], paths[row + 1 : stop] = path[-1], ", ".join(path)
    return nearest, paths


def section_of_repeats(lines: Mapping[int, str], rows: Array, identity: Sequence[Array]) -> Words | None:
    """Each row's sub-heading, if the same periods or areas repeat under different sub-headings. Otherwise None."""
    same = combine(identity, rows)
    again = np.bincount(same)[same] > 1
    if not lines or not again.any():
        return None
    nearest, paths = map(as_words, sections(lines, len(rows)))
    chosen = max(nearest, paths, key=lambda words: distinct([*identity, words[0]], rows))
    share = pd.Series(again).groupby(chosen[0][rows]).mean()
    left = len(same) - distinct([*identity, chosen[0]], rows)
    return chosen if share.max() > 0.5 and 10 * left < np.count_nonzero(again) else None


def qualified(lines: Mapping[int, str], rows: Array, labels: Mapping[str, Words]) -> dict[str, Words]:
    """Labels for rows that are each a series. A repeated label gains its sub-heading, its parent row or a number."""
    codes = [codes for codes, _ in labels.values()]
    if not labels or distinct(codes, rows) == np.count_nonzero(rows):
        return dict(labels)
    nearest, paths = sections(lines, len(rows))
    texts = [" ".join(items[codes[row]] for codes, items in labels.values()).strip() for row in range(len(rows))]
    parts = np.array([bool(re.match(r"(?i)\W*of which", text)) for text in texts]) & rows
    wholes = np.array(texts, dtype=object)[np.maximum.accumulate(np.where(rows & ~parts, np.arange(len(rows)), 0))]
    if not lines and not parts.any():
        return dict(labels)
    section = np.full(len(rows), "", dtype=object)

    def repeated(section: Array) -> Array:
        same, again = combine([*codes, as_words(section)[0]], rows), np.zeros_like(rows)
        again[rows] = np.bincount(same)[same] > 1
        return again

    for wider in (nearest, paths, np.where(parts, (nearest + " " + wholes), nearest)):
        section = np.where(repeated(section), wider, section)
    same, order = combine([*codes, as_words(section)[0]], rows), np.full(len(rows), "", dtype=object)
    order[rows] = [str(n + 1) if n else "" for n in pd.Series(same).groupby(same).cumcount()]
    repeats = {REPEAT: as_words(order)} if order.any() else {}
    return {QUALIFIER: as_words([text.strip() for text in section]), **labels, **repeats}


def long_labels(block: TableExtent, rows: Array, identity: Sequence[Array], keys: Sequence[int]) -> list[int] | None:
    """The columns that make each row one cell of a cross-table. None for rows that are records, as in a survey."""
    count, cells = np.count_nonzero(rows), distinct(identity, rows)
    numeric = [c for c in block.numeric if c not in keys]
    text = [c for c in block.used if c not in (*keys, *numeric, *block.named(REMARKS))]
    small = [c for c in numeric[:-1][:4] if _is_category(block.columns[c].values[rows])]
    for extra in range(len(small) + 1) if numeric and count else ():
        columns = sorted([*text, *small[:extra]])
        codes = [words[0] for words in separating(block, rows, columns, identity).values()]
        if distinct([*identity, *codes], rows) == count:
            groups = distinct(codes, rows)
            full, single = count / (groups * cells), len(numeric) - extra == 1
            if extra:
                return columns if full > 0.9 and cells > 2 and (single or len(identity) > 1) else None
            return columns if count >= 2 * groups and (single or (full > 0.5 and groups <= _MANY_LEVELS)) else None
    return None


def _is_category(values: Array) -> bool:
    return bool((values % 1 == 0).all()) and 1 < len(pd.unique(values)) <= _FEW_LEVELS
