"""One sheet of a workbook. calamine reads it, and openpyxl adds what calamine does not keep."""

import datetime
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from kddclust._readers.cells.columns import UNCALCULATED, Columns, plain
from kddclust._readers.cells.numerals import SPACES, without_mark
from kddclust._readers.cells.table import Table
from kddclust._support.errors import InputError, name_some

from .header import HEADER_SEARCH_ROWS, find_header

Grid = list[list[Any]]  # a sheet's values from A1 on, with "" for an empty cell

_ERROR_OR_PADDING = re.compile(rb't="e"|formatCode="00+"')
# A workbook that asks to be calculated, or a formula without a result.
_STALE = re.compile(
    rb'fullCalcOnLoad="(1|true)"|<c (?![^>]*"str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
)


def read_workbook(data: bytes, columns: Columns, title: str | None) -> Table:
    try:
        sheet, header, headings = _choose_sheet(data, columns, title)
    except CalamineError as error:
        raise InputError(f"{_why_unreadable(data)} ({error})") from None
    grid, place = sheet.to_python(skip_empty_area=False), f"sheet {sheet.name!r}"
    if data.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        xml = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".xml"))
        if _ERROR_OR_PADDING.search(xml):
            _restore_errors_and_padding(grid, _readable_cells(data, sheet.name, results=True))
        if re.search(rb"[/:]f>", xml) and _STALE.search(xml):
            _mark_uncalculated(grid, _readable_cells(data, sheet.name, results=False), header)
    filled = [at for at in range(header + 1, len(grid)) if any(map(_as_shown, grid[at]))]
    cells = {}
    for name, at in columns.positions(headings, place, stubs=True).items():
        values = [row[at] if at < len(row) else "" for row in grid]
        if name in columns.labels:  # A key that is merged down belongs to each of its rows.
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                if left == at and header < top < len(grid):
                    values[top : bottom + 1] = [values[top]] * (bottom + 1 - top)
        else:
            values = [without_mark(each) if type(each) in (int, float) else each for each in values]
        cells[name] = pa.chunked_array([[_as_shown(values[row]) for row in filled]], pa.string())
    return Table(columns, cells, lambda row: f"{place}, row {filled[row] + 1}", delimiters=["grid"])


def _choose_sheet(data: bytes, columns: Columns, title: str | None) -> tuple[Any, int, list[str]]:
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
    for sheet in (_open_sheet(book, data, name) for name in titles):
        top = sheet.to_python(skip_empty_area=False, nrows=HEADER_SEARCH_ROWS) or [[]]
        headers.append((sheet, *find_header([list(map(_as_shown, row)) for row in top], columns)))
    full = [sheet.name for sheet, _, row in headers if columns.count_in(row) == len(columns.all)]
    if len(full) > 1 and columns.all:
        raise InputError(f"sheets {name_some(full)} all have the columns; give sheet= (--sheet)")
    sheet, at, headings = max(headers, key=lambda each: (columns.count_in(each[2]), len(each[2])))
    if not any(headings):
        raise InputError(f"sheet {sheet.name!r} is empty")
    return sheet, at, headings


def _open_sheet(book: CalamineWorkbook, data: bytes, name: str) -> Any:
    try:
        return book.get_sheet_by_name(name)
    except CalamineError:
        with suppress(Exception):  # If openpyxl fails too, calamine's error stands.
            return _RaggedSheet(data, name)
        raise


class _RaggedSheet:
    """calamine lays out a sheet's whole span, and refuses one that a stray cell makes too large."""

    merged_cell_ranges = ()

    def __init__(self, data: bytes, name: str) -> None:
        self.name, self.rows = name, Grid()
        for cell in _openpyxl_cells(data, name, results=True):
            self.rows += ([] for _ in range(len(self.rows), cell.row))
            self.rows[-1] += [""] * (cell.column - 1 - len(self.rows[-1])) + [cell.value]

    def to_python(self, skip_empty_area: bool, nrows: int | None = None) -> Grid:
        return self.rows[:nrows]


def _why_unreadable(data: bytes) -> str:
    if not data.startswith(b"PK"):
        return "this is no .xls that can be read; save it as xlsx"
    if zipfile.is_zipfile(io.BytesIO(data)) and not re.search(b"xl/work|spreadsheet", data):
        return "this is a zip archive, not a workbook; unpack it first"
    return "this is a damaged xlsx workbook"


def _openpyxl_cells(data: bytes, title: str, *, results: bool) -> Iterator[Any]:
    """The filled cells. A formula gives its result, or else itself."""
    import openpyxl

    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)[title]
    sheet.reset_dimensions()  # Some programs record a size that is too small.
    return (cell for row in sheet.iter_rows() for cell in row if cell.value is not None)


def _readable_cells(data: bytes, title: str, *, results: bool) -> Iterator[Any]:
    with suppress(Exception):  # openpyxl fails in many ways on Strict Open XML and unusual styles.
        yield from _openpyxl_cells(data, title, results=results)


def _restore_errors_and_padding(grid: Grid, cells: Iterator[Any]) -> None:
    """calamine takes #DIV/0! for an empty cell, and gives 7 where the sheet shows 007."""
    for cell in cells:
        if cell.data_type == "e":
            grid[cell.row - 1][cell.column - 1] = cell.value
        elif type(cell.value) is int and re.fullmatch("00+", cell.number_format):
            grid[cell.row - 1][cell.column - 1] = str(cell.value).zfill(len(cell.number_format))


def _mark_uncalculated(grid: Grid, cells: Iterator[Any], header: int) -> None:
    """A program that cannot calculate saves nothing, or 0, as the result of every formula."""
    formulas = defaultdict(list)
    for cell in cells:
        if cell.data_type == "f" and header < cell.row - 1 < len(grid):
            formulas[cell.column - 1].append(grid[cell.row - 1])
    for at, rows in formulas.items():
        is_within = all(at < len(row) for row in rows)
        if is_within and not "".join(_as_shown(row[at]) for row in rows).strip("0"):
            rows[0][at] = UNCALCULATED


def _as_shown(value: Any) -> str:
    """The text that a CSV file would hold, so that both give the same keys."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value % 1 == 0:
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).strip(SPACES)
