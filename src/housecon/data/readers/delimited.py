"""Delimited text as a sheet, whatever its encoding, line ends and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from housecon.data.cells import NUMBER, decimal_mark, read_cell
from housecon.data.readers.aligned import read_aligned
from housecon.data.readers.sheet import HEAD, MAX_COLUMNS, Remark, Sheet, check_width
from housecon.errors import InputError, listing
from housecon.findings import Finding
from housecon.settings import decode

_LONG = 300
"""A file with more than about this many lines is parsed by Arrow instead of the csv module."""


def read_delimited(content: bytes) -> Sheet:
    if b"\0" in content[:400] or not (content.isascii() or _is_utf8(content)):
        content = decode(content).encode()
    while content.startswith(codecs.BOM_UTF8):
        content = content[3:]
    if b"\r" in content:
        alone = re.search(rb"\r[^\r\n]", content)
        content = re.sub(rb"\r\r\n|\r\n?", b"\n", content) if alone else content.replace(b"\r", b"")
    if b"\0" in content[:10_000] or re.match(rb"\s*<(!doctype|html|\?xml)", content, re.IGNORECASE):
        remedy = "Give a CSV, xls, xlsx, ods, Stata or Parquet file. If it was downloaded, download it again."
        raise InputError("this is not a table: it holds a web page or some other kind of data.", remedy)
    content = content.removesuffix(b"\x1a")
    if declared := re.match(rb'"?sep=(.)"?(?=\n)', content):
        delimiter, content = declared[1].decode(), content[declared.end() :]
    else:
        head = content[:1_000_000].split(b"\n", HEAD)[:HEAD]
        if aligned := read_aligned(content, head):
            return Sheet("", aligned, decimal=decimal_mark(chain.from_iterable(aligned[:2000]), semicolons=False))
        delimiter = _delimiter(head)
    stream = io.BytesIO(content)
    top = _parse(stream, delimiter, HEAD)
    frame = _columns(content, stream.tell(), top, delimiter)
    if frame is None:
        top += _parse(stream, delimiter, None, len(top))
    decimal = decimal_mark(chain.from_iterable(top[:2000]), semicolons=delimiter == ";")
    height = len(top) if frame is None else len(frame)
    last = top if frame is None else _parse(io.BytesIO(content[content.rfind(b"\n", 0, -1) + 1 :]), delimiter, None)
    short = _short_rows(top, enumerate(last, height - len(last) + 1))
    text = f"Row {listing(short, 6)} ends before the last column. Check that the file is whole and no cell is lost."
    return Sheet("", top, frame, decimal=decimal, remarks=(Remark(Finding(text)),) if short else ())


def _is_utf8(content: bytes) -> bool:
    try:
        pa.array([content], pa.large_binary()).cast(pa.large_string())
    except pa.ArrowInvalid:
        return False
    return True


def _short_rows(top: list[list[str]], rows: Iterable[tuple[int, list[str]]]) -> list[int]:
    """The numbers of the rows of figures that are shorter than the rest, as the last is in a truncated download."""
    width, count = max(Counter(map(len, filter(None, top))).items(), key=lambda pair: pair[::-1], default=(0, 0))
    first = next((number for number, row in enumerate(top, 1) if len(row) == width), 0)
    short = [n for n, row in rows if n > first and 1 < len(row) < width and read_cell(row[-1], None)[1] == NUMBER]
    return short if 3 * len(short) <= count else []


def _delimiter(lines: list[bytes]) -> str:
    """The separator that cuts most lines into the same number of cells. A comma loses ties: it may be decimal."""
    bare = [b"".join(line.split(b'"')[::2]) for line in lines]

    def agreement(delimiter: str) -> int:
        return max(Counter(filter(None, (line.count(delimiter.encode()) for line in bare))).values(), default=0)

    best = max("\t;|,", key=agreement)
    if agreement(best):
        return best
    words = {len(line.split()) for line in bare if line.strip()}
    return " " if len(words) == 1 and words != {1} else ","


def _parse(stream: io.BytesIO, delimiter: str, most: int | None, before: int = 0) -> list[list[str]]:
    lines = chain(map(bytes.decode, stream), ["\0"])  # An end marker, which an unclosed quote would swallow.
    rows: list[list[str]] = []
    try:
        for row in islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), most):
            rows.append(row)
            if len(row) > MAX_COLUMNS:
                check_width(len(row), f"row {before + len(rows)}")
    except csv.Error:
        rows.append(["\n\0"])
    if rows and rows[-1] == ["\0"]:
        rows.pop()
    elif rows and rows[-1] and rows[-1][-1].endswith("\0"):
        place = f"row {before + len(rows)}"
        raise InputError("a quotation mark is opened and never closed.", "Close it or remove it.", place)
    return rows


def _columns(content: bytes, start: int, top: list[list[str]], delimiter: str) -> pa.Table | None:
    """The whole file as columns of text, if it is long and its rows after ``top`` are all alike."""
    width = max(map(len, top), default=0)
    end = len(content)
    for _ in range(HEAD):  # Footnotes are shorter than the rows, and are parsed apart.
        line = content.rfind(b"\n", start, end - 1) + 1
        if line <= start or content.count(delimiter.encode(), line, end) >= width - 1:
            break
        end = line
    quoted = content.find(b'"', start, end) >= 0
    uneven = quoted and (content.count(b'"', start, end) % 2 or f'{delimiter} "'.encode() in content)
    if (end - start) * len(top) < _LONG * start or uneven or delimiter == " ":
        return None
    names = [str(column) for column in range(width)]
    try:
        middle = arrow_csv.read_csv(
            pa.BufferReader(memoryview(content)[start:end]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None

    def table(rows: list[list[str]]) -> pa.Table:
        cells = [[row[c] or None if c < len(row) else None for row in rows] for c in range(width)]
        return pa.table(cells, schema=middle.schema)

    foot = _parse(io.BytesIO(content[end:]), delimiter, None, len(top) + len(middle))
    return pa.concat_tables([table(top), middle, table(foot)])
