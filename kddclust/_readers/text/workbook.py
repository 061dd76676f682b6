"""One sheet of a workbook. calamine reads it, and openpyxl adds what calamine does not keep."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kddclust._support.errors import InputError, name_some

from .cells import Cells
from .names import HEADER_SEARCH_ROWS, Wanted, find_header, plain
from .numerals import SPACES

Grid = list[list[Any]]  # a sheet's values from A1 on, with "" for an empty cell

_ERROR_OR_PADDING = re.compile(rb't="e"|formatCode="00+"')
_NO_RESULT = re.compile(rb'<c (?![^>]*"str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def read_workbook(data: bytes, wanted: Wanted, title: str | None) -> Cells:
    try:
        sheet, header, headings = _choose_sheet(data, wanted, title)
        xml = b""
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            xml = xml.join(archive.read(name) for name in archive.namelist() if name[-4:] == ".xml")
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(_why_unreadable(data, error)) from None
    grid, place = sheet.to_python(skip_empty_area=False), f"sheet {sheet.name!r}"
    positions = wanted.positions(headings, place)
    if _ERROR_OR_PADDING.search(xml):
        _restore_errors_and_padding(grid, _openpyxl_cells(data, sheet.name, results=True))
    if re.search(rb"[/:]f>", xml) and (_TO_RECALCULATE.search(xml) or _NO_RESULT.search(xml)):
        formulas = _openpyxl_cells(data, sheet.name, results=False)
        _refuse_uncalculated(grid, formulas, header, positions, place)
    filled = [at for at in range(header + 1, len(grid)) if any(map(_as_shown, grid[at]))]
    # A key that is merged down belongs to each of its rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top > header and left in map(positions.get, wanted.labels):
            for row in grid[top + 1 : bottom + 1]:
                row[left] = grid[top][left]
    columns = {}
    for name, at in (positions | wanted.stubs(positions, range(len(headings)))).items():
        values = [grid[row][at] for row in filled]
        if name in wanted.labels:
            columns[name] = pa.chunked_array([list(map(_as_shown, values))], pa.string())
        else:
            values = [each if type(each) in (int, float) else _as_shown(each) for each in values]
            columns[name] = pd.Series(values, dtype=object)
    return Cells(
        columns, len(filled), lambda row: f"{place}, row {filled[row] + 1}", is_typed_in=True
    )


def _choose_sheet(data: bytes, wanted: Wanted, title: str | None) -> tuple[Any, int, list[str]]:
    """The sheet that is named, or the visible one that has the columns; and its header."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    titles = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    if title is not None:
        titles = [each.name for each in sheets if plain(each.name) == plain(title)]
    if not titles:
        found = name_some([each.name for each in sheets], most=30)
        raise InputError(f"there is no sheet {title!r}; the sheets are {found}")
    headers = []
    for sheet in map(book.get_sheet_by_name, titles):
        top = sheet.to_python(skip_empty_area=False, nrows=HEADER_SEARCH_ROWS) or [[]]
        headers.append((sheet, *find_header([list(map(_as_shown, row)) for row in top], wanted)))
    full = [sheet.name for sheet, _, row in headers if wanted.count_in(row) == len(wanted.names)]
    if len(full) > 1 and wanted.names:
        raise InputError(
            f"sheets {name_some(full)} all have these columns. Choose one with sheet= (--sheet)"
        )
    sheet, at, headings = max(headers, key=lambda each: (wanted.count_in(each[2]), len(each[2])))
    if not any(headings):
        raise InputError(f"sheet {sheet.name!r} is empty")
    return sheet, at, headings


def _why_unreadable(data: bytes, error: Exception) -> str:
    if "limit" in str(error):
        return f"a sheet is too large ({error}); delete any stray cells far from the table"
    if not data.startswith(b"PK"):
        return f"this is no .xls that can be read ({error}); save it as xlsx"
    if zipfile.is_zipfile(io.BytesIO(data)) and not re.search(rb"xl/workbook|spreadsheet", data):
        return "this is a zip archive, not a workbook; unpack it first"
    return f"this is a damaged xlsx workbook or zip archive ({error})"


def _openpyxl_cells(data: bytes, title: str, *, results: bool) -> Iterator[Any]:
    """The filled cells. A formula gives its result, or else itself."""
    import openpyxl

    with suppress(Exception):  # It fails in many ways on Strict Open XML and on unusual styles.
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)[title]
        sheet.reset_dimensions()  # Some programs record a size that is too small.
        yield from (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)


def _restore_errors_and_padding(grid: Grid, cells: Iterator[Any]) -> None:
    """calamine takes #DIV/0! for an empty cell, and gives 7 where the sheet shows 007."""
    for cell in cells:
        if cell.data_type == "e":
            grid[cell.row - 1][cell.column - 1] = cell.value
        elif type(cell.value) is int and re.fullmatch("00+", cell.number_format):
            grid[cell.row - 1][cell.column - 1] = str(cell.value).zfill(len(cell.number_format))


def _refuse_uncalculated(
    grid: Grid, cells: Iterator[Any], header: int, positions: dict, place: str
) -> None:
    """A program that cannot calculate saves nothing, or 0, as the result of every formula."""
    first: dict[int, int] = {}
    calculated = set()
    for cell in cells:
        if cell.data_type == "f" and cell.row > header + 1:
            first.setdefault(cell.column - 1, cell.row)
            with suppress(IndexError):  # A cell without a result may lie beyond the grid.
                if _as_shown(grid[cell.row - 1][cell.column - 1]).strip("0"):
                    calculated.add(cell.column - 1)
    for name, at in positions.items():
        if at in first and at not in calculated:
            raise InputError(
                f"column {name!r}, {place}, row {first[at]}: the formulas were never calculated, "
                "so the file holds no results. Open it in a spreadsheet program, recalculate and "
                "save it"
            )


def _as_shown(value: Any) -> str:
    """The text that a CSV file would hold, so that both give the same keys."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value % 1 == 0:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).strip(SPACES)
