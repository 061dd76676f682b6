"""Opening a workbook: with openpyxl, which knows formats and errors, or else with calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from kddclust._support.errors import InputError, KddclustError

T = TypeVar("T")

_ESCAPE = re.compile(rb"_x[0-9A-Fa-f]{4}_")
_NO_RESULT = re.compile(rb'<c (?![^>]*"str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Iterator[Sequence[Any]]]  # of cells, from A1
    formulas: Callable[[], Iterator[Sequence[Any]]] | None = None  # if their results are in doubt


class _Cell(NamedTuple):
    value: Any
    number_format: str = ""


def using_sheets(data: bytes, use: Callable[[list[Sheet]], T]) -> T:
    """`use` may run twice, since openpyxl can fail at any row."""
    for opener in (_by_openpyxl, _by_calamine):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
                return use(opener(data))
        except (KddclustError, MemoryError):
            raise
        except Exception as error:  # A workbook fails in many ways, in zip, XML or the library.
            failure = error
    if not data.startswith(b"PK"):
        raise InputError(f"this is no .xls that can be read ({failure}); save it as xlsx")
    if zipfile.is_zipfile(io.BytesIO(data)) and not re.search(rb"xl/workbook|spreadsheet", data):
        raise InputError("this is a zip archive, not a workbook; unpack it first")
    raise InputError(f"this is a damaged xlsx workbook or zip archive ({failure})")


def _by_openpyxl(data: bytes) -> list[Sheet]:
    import openpyxl

    @cache
    def load(data_only: bool) -> list[Any]:
        return openpyxl.load_workbook(io.BytesIO(data), True, data_only=data_only).worksheets

    def rows(number: int, data_only: bool = True) -> Iterator[Sequence[Any]]:
        sheet = load(data_only)[number]
        sheet.reset_dimensions()  # Some programs record a size that is too small.
        if not (has_escapes and data_only):
            return sheet.iter_rows()
        # openpyxl cannot tell an escaped carriage return from the text _x000D_.
        texts = next(each for each in _by_calamine(data) if each.title == sheet.title).rows()
        return (
            [
                text[at] if cell.data_type == "s" and cell.value else cell
                for at, cell in enumerate(row)
            ]
            for row in sheet.iter_rows()
            for text in [next(texts, ())]
        )

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        has_escapes = has_formulas = is_stale = False
        for xml in (archive.read(name) for name in archive.namelist() if name.endswith(".xml")):
            has_escapes |= bool(_ESCAPE.search(xml))
            has_formulas |= b"</f>" in xml or b":f>" in xml
            is_stale |= bool(_TO_RECALCULATE.search(xml) or _NO_RESULT.search(xml))
    if not load(True):
        raise ValueError("no sheets")  # as openpyxl sees Strict Open XML
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(rows, number),
            partial(rows, number, False) if has_formulas and is_stale else None,
        )
        for number, sheet in enumerate(load(True))
    ]


def _by_calamine(data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def rows(title: str) -> Iterator[Sequence[Any]]:
        values = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return (list(map(_Cell, row)) for row in values)

    return [
        Sheet(sheet.name, sheet.visible == SheetVisibleEnum.Visible, partial(rows, sheet.name))
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
