import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

import kddclust as kd

STRICT = {
    b"http://schemas.openxmlformats.org/spreadsheetml/2006/main": (
        b"http://purl.oclc.org/ooxml/spreadsheetml/main"
    ),
    b"http://schemas.openxmlformats.org/officeDocument/2006/relationships": (
        b"http://purl.oclc.org/ooxml/officeDocument/relationships"
    ),
}


def written(*rows):
    """A tuple is a formula with its saved result."""
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet("Data")
        for number, row in enumerate(rows, start=1):
            for column, cell in enumerate(row, start=1):
                if isinstance(cell, tuple):
                    sheet.write_formula(number, column, cell[0], None, cell[1])
                else:
                    sheet.write(number, column, cell, book.add_format({"num_format": "000"}))
        hidden = book.add_worksheet("Old")
        hidden.write_row(0, 0, rows[0])
        hidden.hide()
    return file.getvalue()


def edited(content, changes):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes.items():
                part = part.replace(before, after)
            new.writestr(name, part)
    return file.getvalue()


def test_formulas_that_were_never_calculated(read):
    book = openpyxl.Workbook()
    for row in (["id", "x"], ["a", 5], ["a", "=1+1"]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    for content in (
        written(["id", "x"], ["a", 5], ["a", "=1+1"]),
        written(["id", "x"], ['="a"', 5]),
        file.getvalue(),
        edited(file.getvalue(), {b'fullCalcOnLoad="1"': b""}),
    ):
        with pytest.raises(kd.KddclustError, match=r"row \d: .* was never calculated"):
            read(content)


def test_formulas_with_results_and_those_in_other_columns_do_no_harm(read):
    content = written(["id", "x", "y"], ["a", ("=1+1", 2), "=3"], ["a", ("=1-1", 0), "=4"])
    assert read(content) == [("a", [2, 0])]
    calculated = edited(written(["id", "x"], ["a", "=1-1"]), {b'fullCalcOnLoad="1"': b""})
    assert read(calculated) == [("a", [0])]


def test_an_uncalculated_total_beside_bins_does_no_harm(path):
    path.write_bytes(written(["id", "0-1", "1-2", "Total"], ["a", 1, 3, "=C3+D3"]))
    with pytest.warns(kd.KddclustWarning, match="not bins: 'Total'"):
        assert kd.read_histograms(path, by="id")[0].mean() == 1.25
    path.write_bytes(written(["id", "0-1", "1-2"], ["a", 1, "=1+2"]))
    with pytest.raises(kd.KddclustError, match=r"'1-2'.*never calculated"):
        kd.read_histograms(path, by="id")


def test_an_error_value_is_not_taken_for_missing(read):
    with pytest.raises(kd.KddclustError, match="'#DIV/0!' is not a number"):
        read(written(["id", "x"], ["a", ("=1/0", "#DIV/0!")]))


@pytest.mark.parametrize("changes", [STRICT, {b'patternType="none"': b'patternType="odd"'}])
def test_workbooks_that_openpyxl_cannot_open(read, changes):
    content = edited(written(["id", "x"], ["a", 1.5], [12, 2]), changes)
    assert read(content) == [("a", [1.5]), ("12", [2])]
    with pytest.raises(kd.KddclustError, match="sheet 'Data', row 3: 'b'"):
        read(edited(written(["id", "x"], ["a", "b"]), changes))


def test_escaped_characters(read):
    content = written(["id", "x\r"], ["a\r\nb", 1], ["c\r", 2], ["c", 3], ["_x000D_", 4], [7, 5])
    assert read(content) == [("a\r\nb", [1]), ("c", [2, 3]), ("_x000D_", [4]), ("007", [5])]


def far_cell_beside(*rows):
    """The sheet spans 110 million cells."""
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        sheet.write(7000, 16_000, "stray")
    return file.getvalue()


def test_a_stray_cell_far_from_the_table_is_a_row_without_values(read):
    content = far_cell_beside(["id", "note", "x"], ["a", None, 1], [7, "", 2.5], ["a", "ok", 3])
    with pytest.warns(kd.KddclustWarning, match="left out 1 of 4 rows"):
        assert read(content) == [("a", [1, 3]), ("7", [2.5])]
    with pytest.raises(kd.KddclustError, match="is a damaged xlsx"):
        read(edited(content, {b'<row r="4"': b'<row r="4"<'}))


def test_only_a_damaged_workbook_is_called_so(read):
    with pytest.raises(kd.KddclustError, match="is a damaged xlsx"):
        read(edited(written(["id", "x"], ["a", 1]), {b"</sheetData>": b"<row"}))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("table.csv", "id,x\na,1\n")
    with pytest.raises(kd.KddclustError, match="zip archive, not a workbook"):
        read(file.getvalue())
