"""What formats and formulas do to a cell's meaning, and how a renamed sheet is found."""

import json

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
from reading_support import cells, notes, read, save

from housecon.errors import InputError


def workbook(tmp_path, write):
    with xlsxwriter.Workbook(tmp_path / "data.xlsx") as book:
        sheet = book.add_worksheet()
        for row, values in enumerate([["period", "y", "x"], [2000, 8], [2001, 9]]):
            sheet.write_row(row, 0, values)
        write(book, sheet)
    return tmp_path / "data.xlsx"


@pytest.mark.parametrize(
    ("form", "wanted"), [("0.00%", 6.05), ("0.0%;[Red]-0.0%", 6.05), ('0.00"%"', 0.0605), ("0.0\\%", 0.0605)]
)
def test_a_percentage_is_read_as_it_is_shown(tmp_path, form, wanted):
    y, x = read(
        workbook(tmp_path, lambda book, sheet: sheet.write("C2", 0.0605, book.add_format({"num_format": form})))
    )
    assert (x.table.loc[2000, ""], y.table.loc[2000, ""]) == (wanted, 8)
    assert ("row 2, column 3" in notes([x]), notes([y])) == (wanted > 1, "")


def test_a_percentage_in_an_open_document(tmp_path):
    from odf import opendocument, table, text

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for values in [["period", "y", "x"], [2000, 0.5, 0.25], [2001, 0.5, 0.125]]:
        sheet.addElement(row := table.TableRow())
        for value, kind in zip(values, ["float", "float", "percentage"], strict=True):
            cell = (
                table.TableCell(valuetype="string")
                if isinstance(value, str)
                else table.TableCell(valuetype=kind, value=value)
            )
            cell.addElement(text.P(text=str(value)))
            row.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(str(tmp_path / "data.ods"))
    assert list(cells(read(tmp_path / "data.ods")).values()) == [0.5, 0.5, 25, 12.5]


@pytest.mark.parametrize("result", ["", 0, 4])
def test_a_formula_without_a_result_is_missing_and_never_zero(tmp_path, result):
    found = read(workbook(tmp_path, lambda _, sheet: sheet.write_formula("C2", "=B2/2", None, result)))
    assert cells(found).get(("x", "", "2000")) == (result or None)
    assert ("no saved results" in notes(found)) == (not result)


def test_a_coloured_cell_does_not_make_a_sheet_large(tmp_path):
    path = workbook(
        tmp_path, lambda book, sheet: sheet.write_blank("XFD1048576", None, book.add_format({"bg_color": "red"}))
    )
    assert list(cells(read(path)).values()) == [8, 9]


def edition(tmp_path, *names):
    tables = [("Counts of homes", "Owned", 5), ("Shares of homes", "Owned (%)", 50), ("Counts, rounded", "Owned", 10)]
    sheets = {
        n: [[title], ["Year", head], [2000, x], [2001, x]] for n, (title, head, x) in zip(names, tables, strict=False)
    }
    return save(tmp_path, {"Contents": [["Counts of homes"], ["Shares of homes"]], **sheets}, "data.xlsx")


def test_a_renamed_sheet_is_found_by_its_series_or_its_title_and_said(tmp_path):
    def value(names, **settings):
        (found,) = read(edition(tmp_path, *names), series="Owned", **settings)[:1]
        return found.table.iloc[0, 0], notes([found])

    assert value(["Table_1b", "2b"], sheet="1b") == (5, "")
    assert value(["x", "y", "z"], title="counts of homes") == (5, "")
    for names, title in [(["1a", "2a"], None), (["1a", "2a", "1b"], "counts of homes")]:
        number, said = value(names, sheet="1b", title=title)
        assert (number, "Sheet '1a' is read" in said) == (5, True)
    with pytest.raises(InputError, match=r"(?s)no sheet '1b'.*The series is on 1a and 3a"):
        value(["1a", "2a", "3a"], sheet="1b")
    with pytest.raises(InputError, match="lacks the words 'rents'"):
        value(["1b", "2a"], sheet="1b", title="rents")


def test_spss_and_arcgis_files_are_tables(tmp_path):
    frame = pd.DataFrame({"period": [2000, 2000], "region": [1, 2], "y": [5, 6]})
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels={"region": {1: "London", 2: "Wales"}})
    features = [{"attributes": row} for row in frame.assign(region=["London", "Wales"]).to_dict("records")]
    for path in (tmp_path / "a.sav", save(tmp_path, json.dumps({"features": features}))):
        assert cells(read(path)) == {("y", "GL", "2000"): 5, ("y", "WW", "2000"): 6}


@pytest.mark.parametrize(("content", "cause"), [(b"%PDF-1.4", "PDF"), (b"\x1f\x8b\x08\0", "gzip")])
def test_what_is_no_table_cannot_be_opened(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, content))
