"""One sheet of a workbook."""

import datetime
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from kddclust._support.errors import InputError, name_some

from .cells import Cells
from .columns import HEADER_SEARCH_ROWS, Columns, find_header, labelled
from .numerals import SPACES
from .sheets import Sheet, using_sheets


def workbook_headings(file: IO[bytes], columns: Columns, title: str | None) -> list[str]:
    def headings(sheet: Sheet, header_row: int, cells: list[str]) -> list[str]:
        return labelled(cells, _top(sheet)[header_row:])

    return using_sheets(file.read(), lambda sheets: headings(*_choose(sheets, columns, title)))


def read_workbook(file: IO[bytes], columns: Columns, title: str | None) -> Cells:
    return using_sheets(
        file.read(), lambda sheets: _read(columns, *_choose(sheets, columns, title))
    )


def _choose(
    sheets: list[Sheet], columns: Columns, title: str | None
) -> tuple[Sheet, int, list[str]]:
    """The sheet that is named, or the visible one that has the columns; and its header."""
    wanted = [sheet for sheet in sheets if sheet.is_visible]
    if title is not None:
        wanted = [s for s in sheets if s.title.strip().casefold() == str(title).strip().casefold()]
    if not wanted:
        titles = name_some([sheet.title for sheet in sheets], most=30)
        raise InputError(f"there is no sheet {title!r}; the sheets are {titles}")
    headers = []
    for sheet in wanted:
        at = find_header(rows := _top(sheet), columns)
        headers.append((sheet, at + 1, rows[at]))
    full = [sheet.title for sheet, _, row in headers if columns.count_in(row) == len(columns.all)]
    if len(full) > 1 and columns.all:
        raise InputError(
            f"sheets {name_some(full)} all have these columns. Choose one with sheet= (--sheet)"
        )
    chosen = max(headers, key=lambda header: (columns.count_in(header[2]), len(header[2])))
    if not any(chosen[2]):
        raise InputError(f"sheet {chosen[0].title!r} is empty")
    return chosen


def _read(columns: Columns, sheet: Sheet, header_row: int, headings: list[str]) -> Cells:
    positions = columns.positions(headings, f"sheet {sheet.title!r}")
    _refuse_uncalculated(sheet, header_row, dict(zip(positions, columns.all, strict=True)))
    texts: list[list[str]] = [[] for _ in positions]
    numbers: list[list[float]] = [[] for _ in positions]
    lines, labels = [], len(columns.labels)
    for line, row in _below(header_row, sheet.rows()):
        if not any(map(_as_shown, row)):
            continue
        lines.append(line)
        for column, at in enumerate(positions):
            value: Any = row[at].value if at < len(row) else None
            is_number = column >= labels and type(value) in (int, float)
            numbers[column].append(value if is_number else np.nan)
            texts[column].append("" if is_number or value is None else _as_shown(row[at]))
    return Cells(
        {name: pa.array(text, pa.string()) for name, text in zip(columns.all, texts, strict=True)},
        np.array(lines, dtype=int),
        line_name=f"sheet {sheet.title!r}, row",
        numbers=dict(zip(columns.all, np.array(numbers, dtype=float), strict=True)),
    )


def _refuse_uncalculated(sheet: Sheet, header_row: int, names: dict[int, Any]) -> None:
    """A program that cannot calculate saves nothing, or 0, as the result of every formula."""
    if sheet.formulas is None:
        return
    first: dict[int, int] = {}
    calculated = set()
    for line, (formulas, row) in _below(
        header_row, zip(sheet.formulas(), sheet.rows(), strict=True)
    ):
        for at in names:
            if at < len(row) and formulas[at].data_type == "f":
                first.setdefault(at, line)
                if row[at].value or row[at].value is False:
                    calculated.add(at)
    for at in sorted(first.keys() - calculated):
        raise InputError(
            f"column {names[at]!r}, sheet {sheet.title!r}, row {first[at]}: the formulas were "
            "never calculated, so the file holds no results. Open it in a spreadsheet program, "
            "recalculate and save it"
        )


def _top(sheet: Sheet) -> list[list[str]]:
    return [list(map(_as_shown, row)) for row in islice(sheet.rows(), HEADER_SEARCH_ROWS)] or [[]]


def _below(header_row: int, rows: Iterator[Sequence[Any]]) -> Iterator[tuple[int, Sequence[Any]]]:
    return islice(enumerate(rows, start=1), header_row, None)


def _as_shown(cell: Any) -> str:
    """The text that a CSV file would hold, so that both give the same keys."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and value % 1 == 0:
        padded = re.fullmatch("0+", cell.number_format or "")  # 7 shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip(SPACES)
