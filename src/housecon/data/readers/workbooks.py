"""A workbook's sheets as cells, with what their formats and formulas change in the meaning of a cell."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from housecon.data.cells import decimal_mark
from housecon.data.dataset import MAX_CELLS
from housecon.data.readers.sheet import HEAD, Remark, Sheet, check_size, check_width
from housecon.findings import Finding

Cell: TypeAlias = tuple[int, int]

_BUILT_IN_PERCENT = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*\]')
"""The parts of a number format in which a per cent sign is only text."""
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]+)(\d+)')
_FILLED = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)><(?!/)')
_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)><f\b(?:[^>]*/>|[^>]*>[^<]*</f>)(?:<v>([^<]*)</v>)?')
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office"))


class WorkbookReader:
    """An xls, xlsx, xlsb or ods file. python-calamine gives the values, but neither formats nor formulas."""

    def __init__(self, content: bytes, file: str) -> None:
        self._content, self._file = content, file
        self._archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
        if self._archive:
            _check_archive(self._archive)
            content = _with_one_time(content, self._archive)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.names = self._book.sheet_names

    def sheet(self, name: str) -> Sheet:
        sheet = self._book.get_sheet_by_name(name)
        check_width(sheet.width, f"sheet {name}")
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
        xml = self._archive.read(self._parts[name]) if self._archive and name in self._parts else b""
        remarks = (
            *_without_results(name, rows, _unsaved(xml, self._part("xl/workbook.xml"))),
            *_as_shown(name, rows, self._percentages(name, xml, rows)),
        )
        for (top, left), (bottom, right) in merged:
            # A period or region that is merged down beside rows of numbers belongs to each of them.
            beside = [cell for cell in rows[top][2:] if cell != ""] if bottom < len(rows) else ["text"]
            if left == right < 2 and (not beside or float in map(type, beside)):
                for row in rows[top : bottom + 1]:
                    row[left] = rows[top][left]
        decimal = decimal_mark(chain.from_iterable(rows[:HEAD]), semicolons=False)
        spans = {(top, left): right for (top, left), (_, right) in merged if right > left}
        return Sheet(name, rows, decimal=decimal, file=self._file, remarks=remarks, spans=spans)

    def _part(self, member: str) -> bytes:
        return self._archive.read(member) if self._archive and member in self._archive.namelist() else b""

    def _elements(self, member: str, path: str) -> list[ElementTree.Element]:
        xml = self._part(member)
        return ElementTree.fromstring(xml).findall(path) if xml else []

    @cached_property
    def _parts(self) -> dict[str, str]:
        """The path of each sheet's XML inside an xlsx archive, by sheet name."""
        targets = {link.get("Id"): link.get("Target", "") for link in self._elements("xl/_rels/workbook.xml.rels", "*")}
        return {
            sheet.attrib["name"]: targets[link][1:] if targets[link].startswith("/") else f"xl/{targets[link]}"
            for sheet in self._elements("xl/workbook.xml", "{*}sheets/*")
            for key, link in sheet.items()
            if key.endswith("}id") and link in targets
        }

    def _percentages(self, name: str, xml: bytes, rows: list[list[Any]]) -> Iterable[Cell]:
        """The cells that are formatted as percentages."""
        if self._archive is None:
            return self._xls_percentages(name, rows)
        if not xml:
            return self._ods_percentages.get(name, ())
        if not self._xlsx_styles:
            return ()
        styled = re.compile(rb' r="([A-Z]+)(\d+)"(?: t="n")? s="(?:%s)"' % self._xlsx_styles)
        return [_cell(*found) for found in styled.findall(xml)]

    @cached_property
    def _xlsx_styles(self) -> bytes:
        """A pattern for the numbers of the styles that show a percentage."""
        xml = self._part("xl/styles.xml")
        if not xml:
            return b""
        styles = ElementTree.fromstring(xml)
        own = {f.get("numFmtId") for f in styles.iterfind("{*}numFmts/*") if _is_percent(f.get("formatCode", ""))}
        formats = [style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/*")]
        return b"|".join(b"%d" % at for at, number in enumerate(formats) if number in own | _BUILT_IN_PERCENT)

    @cached_property
    def _ods_percentages(self) -> dict[str, list[Cell]]:
        if b'value-type="percentage"' not in self._part("content.xml"):
            return {}
        tables = self._elements("content.xml", f".//{_TABLE}table")
        return {table.attrib[f"{_TABLE}name"]: list(_typed_percentage(table)) for table in tables}

    @cached_property
    def _xls(self) -> tuple[Any, set[int]]:
        """The workbook as xlrd sees it, and its styles that show a percentage."""
        import xlrd

        options = {"formatting_info": True, "on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
        book = xlrd.open_workbook(file_contents=self._content, logfile=io.StringIO(), **options)
        formats = {key for key, form in book.format_map.items() if _is_percent(form.format_str or "")}
        return book, {style.xf_index for style in book.xf_list if style.format_key in formats and not style.is_style}

    def _xls_percentages(self, name: str, rows: list[list[Any]]) -> list[Cell]:
        book, styles = self._xls
        if not styles or not any(float in map(type, row) for row in rows):
            return []
        sheet = book.sheet_by_name(name)
        book.unload_sheet(name)
        cells = ((row, column) for row in range(sheet.nrows) for column in range(sheet.row_len(row)))
        return [(r, c) for r, c in cells if sheet.cell_type(r, c) == 2 and sheet.cell_xf_index(r, c) in styles]


def _is_percent(form: str) -> bool:
    return "%" in _LITERAL.sub("", form)


def _cell(letters: bytes, digits: bytes) -> Cell:
    return int(digits) - 1, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def _typed_percentage(table: ElementTree.Element) -> Iterator[Cell]:
    top = 0
    for row in table.iter(f"{_TABLE}table-row"):
        left, bottom = 0, top + int(row.get(f"{_TABLE}number-rows-repeated", 1))
        for cell in row:
            right = left + int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if cell.get(f"{_OFFICE}value-type") == "percentage":
                yield from ((r, c) for r in range(top, bottom) for c in range(left, right))
            left = right
        top = bottom


def _unsaved(xml: bytes, workbook: bytes) -> list[Cell]:
    """The formulas that have no result. Programs that cannot calculate leave it out, or write 0 for every one."""
    formulas = _FORMULA.findall(xml) if b"</f>" in xml else []
    zeros = b'fullCalcOnLoad="1"' in workbook and all(value == b"0" for *_, value in formulas)
    return [_cell(c, r) for c, r, about, value in formulas if zeros or not (value or b't="str"' in about)]


def _remark(name: str, cells: list[Cell], text: str) -> tuple[Remark, ...]:
    if not cells:
        return ()
    by_column = defaultdict(list)
    for row, column in cells:
        by_column[column].append(row)
    first = f"sheet {name}, row {cells[0][0] + 1}, column {cells[0][1] + 1}"
    return (Remark(Finding(text.format(f"{len(cells):,} in all, from {first}")), by_column),)


def _without_results(name: str, rows: list[list[Any]], cells: list[Cell]) -> tuple[Remark, ...]:
    for row, column in cells:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = ""
    text = "Formulas have no saved results, and are read as missing ({}). Open the workbook and save it again."
    return tuple(remark._replace(cells=None) for remark in _remark(name, cells, text))


def _as_shown(name: str, rows: list[list[Any]], cells: Iterable[Cell]) -> tuple[Remark, ...]:
    """Turn the fractions that a sheet shows as percentages into the figures shown, as saving it as CSV would."""
    numbers = [(r, c) for r, c in cells if r < len(rows) and c < len(rows[r]) and type(rows[r][c]) in (float, int)]
    for row, column in numbers:
        rows[row][column] = float(f"{100 * rows[row][column]:.15g}")
    text = "Cells formatted as percentages are read as shown, so 5% is 5 ({}). For fractions, set `scale = 0.01`."
    return _remark(name, numbers, text)


def _check_archive(archive: zipfile.ZipFile) -> None:
    check_size(sum(member.file_size for member in archive.infolist()))
    for member in filter(re.compile(r"xl/worksheets/[^/]*\.xml").match, archive.namelist()):
        with archive.open(member) as part:
            declared = _DIMENSION.search(part.read(2000))
        if declared and _area([_cell(*declared.groups())]) > MAX_CELLS:
            # The declared size takes in cells that are only coloured, which cost nothing to read.
            check_size(cells=_area([_cell(*found) for found in _FILLED.findall(archive.read(member))]))


def _area(cells: list[Cell]) -> int:
    return (max((row for row, _ in cells), default=0) + 1) * (max((column for _, column in cells), default=0) + 1)


def _with_one_time(content: bytes, archive: zipfile.ZipFile) -> bytes:
    """Give each part's own header the time in the zip's directory. python-calamine 0.11 refuses any that differ."""
    mended = bytearray(content)
    for member in archive.infolist():
        year, month, day, hour, minute, second = member.date_time
        stamp = (year - 1980) << 25 | month << 21 | day << 16 | hour << 11 | minute << 5 | second // 2
        mended[member.header_offset + 10 : member.header_offset + 14] = stamp.to_bytes(4, "little")
    return bytes(mended)
