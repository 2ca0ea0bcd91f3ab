"""One variable, with periods down the side and a column for each area. The Dallas Fed's sheets are such tables."""

from housecon.data import geography
from housecon.data.readers import places, table, times
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries
from housecon.errors import InputError

_DALLAS_FED = {"australia", "belgium", "canada"}


def recognises(block: TableExtent) -> bool:
    return {geography.fold(name) for name in block.names} >= _DALLAS_FED


def read(block: TableExtent, reading: Reading) -> list[RawSeries]:
    down = times.row_times(block, reading)
    if down is None:
        if block.header and times.column_times(block, reading):
            return table.read(block, reading)
        raise InputError("the first column holds no periods under a header.", "Check the file and its `format`.")
    columns = [c for c in times.value_columns(block, down.columns) if block.names[c]]
    areas = places.column_areas(block, columns) or {c: (block.parts[c][0], []) for c in columns}
    return table.read(block, reading, areas_across=areas)
