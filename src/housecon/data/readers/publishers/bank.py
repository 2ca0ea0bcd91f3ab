"""The Bank of England's web export, whose headings are long descriptions that end in the series' code."""

import re
from dataclasses import replace

from housecon.data.readers import plain
from housecon.data.readers.extent import TableExtent
from housecon.data.readers.reading import Reading
from housecon.data.readers.series import RawSeries

_HEADING = re.compile(r"(.{20,}?)(?: \[\w+\])* ([A-Z]{3}[A-Z0-9]{4,5})")


def recognises(block: TableExtent) -> bool:
    return len(block.header) == 1 and bool(block.named("date")) and any(map(_HEADING.fullmatch, block.names))


def read(block: TableExtent, reading: Reading) -> list[RawSeries]:
    return [
        replace(series, name=found[2], labels={"column": found[2], "title": found[1]})
        if (found := _HEADING.fullmatch(series.name))
        else series
        for series in plain.read(block, reading)
    ]
