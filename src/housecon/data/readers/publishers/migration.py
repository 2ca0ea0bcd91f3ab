"""Migration matrices. Each destination is a series, ``moves_to_GL``, whose regions are the origins."""

import re
from dataclasses import replace

import numpy as np

from housecon.data import geography
from housecon.data.readers import places, times
from housecon.data.readers.extent import find_extent
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import CellBlock, Key, RawSeries
from housecon.data.readers.sheet import HEAD, Sheet
from housecon.errors import InputError
from housecon.findings import Finding


def _is_json(sheet: Sheet) -> bool:
    return bool(sheet.top) and sorted(map(str, sheet.top[0])) == ["matrix", "regions", "year"]


def _axes(sheet: Sheet) -> dict[str, tuple[int, int]]:
    """The row and column of the words ORIGIN and DESTINATION, where each stands alone."""
    words = ((r, c, str(cell)) for r, cells in enumerate(sheet.top[:HEAD]) for c, cell in enumerate(cells[:4]) if cell)
    return {
        m[1].lower(): (r, c) for r, c, text in words if (m := re.fullmatch(r"(?i)\W*(origin|destination)\W*", text))
    }


def recognises(sheet: Sheet) -> bool:
    axes = _axes(sheet)
    return _is_json(sheet) or (len(axes) == 2 and axes["origin"][0] != axes["destination"][0])


def read(sheet: Sheet, reading: Reading) -> list[RawSeries]:
    if _is_json(sheet):
        note = Finding(
            "The file does not say which way the moves run. Rows are taken as destinations, as at ONS.", "note"
        )
        return [replace(s, notes=(note,)) for row in sheet.top[1:] for s in read(_as_sheet(sheet, row), reading)]
    block = find_extent(sheet) if recognises(sheet) else None
    down = block and places.row_areas(block)
    across = places.column_areas(block, block.numeric) if block else {}
    if not (block and down and across):
        raise InputError(
            "there is no matrix with its ORIGIN and DESTINATION marked.", "Check the file and its `format`."
        )
    time, notes = times.year_of(block.title, "matrix|moves|migration|year ending|year to", sheet.file, reading)
    areas, rows = down[0], np.flatnonzero(block.filled > len(across) / 2)
    if _axes(sheet)["origin"][0] < _axes(sheet)["destination"][0]:
        origins, columns = Key.across([area for area, _ in across.values()]), [block.columns[c] for c in across]
        pieces = [
            (areas.items[areas.codes[row, 0]], CellBlock(columns, np.array([row]), time, origins)) for row in rows
        ]
    else:
        pieces = [(area, CellBlock([block.columns[c]], rows, time, areas)) for c, (area, _) in across.items()]
    coded = [(geography.OFFICIAL.code(area) or area, piece) for area, piece in pieces]
    return [RawSeries(f"moves_to_{code}", {"destination": code}, [piece], notes) for code, piece in coded]


def _as_sheet(sheet: Sheet, cells: list[object]) -> Sheet:
    """One year of a JSON list of matrices, laid out as ONS does."""
    record = dict(zip(sheet.top[0], cells, strict=True))
    regions, matrix = record["regions"], record["matrix"]
    if not (isinstance(regions, list) and isinstance(matrix, list)) or any(
        not isinstance(line, list) or len(line) != len(regions) for line in [matrix, *matrix]
    ):
        raise InputError(f"the matrix for {record['year']} is not square.", "Give each region a row and a column.")
    rows = [[region, *("" if n is None else n for n in line)] for region, line in zip(regions, matrix, strict=True)]
    return Sheet("", [[f"Moves in {record['year']}"], ["origin"], ["destination", *regions], *rows])
