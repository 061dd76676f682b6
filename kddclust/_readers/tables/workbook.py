"""One sheet of an xlsx workbook."""

import datetime
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from kddclust._support.errors import InputError, KddclustError, name_some

from .cells import Cells
from .columns import HEADER_SEARCH_ROWS, Columns, find_header
from .numerals import SPACES


def workbook_headings(file: IO[bytes], sheet: str | None) -> list[str]:
    with _open_sheets(file, sheet) as sheets:
        return max((_header(candidate, None)[1] for candidate in sheets), key=len)


def read_workbook(file: IO[bytes], columns: Columns, sheet: str | None) -> Cells:
    with _open_sheets(file, sheet) as sheets:
        chosen, header_row, headings = _choose(sheets, columns)
        positions = columns.positions(headings, f"sheet {chosen.title!r}")
        texts: list[list[str]] = [[] for _ in positions]
        numbers: list[list[float]] = [[] for _ in positions]
        lines = []
        for line, row in enumerate(chosen.iter_rows(min_row=header_row + 1), header_row + 1):
            if not any(map(_as_shown, row)):
                continue
            lines.append(line)
            for column, at in enumerate(positions):
                value: Any = row[at].value if at < len(row) else None
                is_number = column >= len(columns.by) and type(value) in (int, float)
                numbers[column].append(value if is_number else np.nan)
                texts[column].append("" if is_number or value is None else _as_shown(row[at]))
    return Cells(
        {name: pa.array(text, pa.string()) for name, text in zip(columns.all, texts, strict=True)},
        np.array(lines, dtype=int),
        line_name=f"sheet {chosen.title!r}, row",
        numbers=dict(zip(columns.all, np.array(numbers, dtype=float), strict=True)),
    )


@contextmanager
def _open_sheets(file: IO[bytes], sheet: str | None) -> Iterator[list[Any]]:
    """The sheet that is named, or all that are visible."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                if sheet is None:
                    sheets = [each for each in book.worksheets if each.sheet_state == "visible"]
                else:
                    wanted = str(sheet).strip().casefold()
                    sheets = [s for s in book.worksheets if s.title.strip().casefold() == wanted]
                if not sheets:
                    names = name_some(book.sheetnames, most=30)
                    raise InputError(f"there is no sheet {sheet!r}; the sheets are {names}")
                for each in sheets:
                    each.reset_dimensions()  # Some programs record a size that is too small.
                yield sheets
    except (KddclustError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in many ways, in zip, XML or openpyxl.
        raise InputError(
            f"this is a damaged xlsx workbook or another kind of zip file ({error})"
        ) from None


def _header(sheet: Any, columns: Columns | None) -> tuple[int, list[str]]:
    rows = [list(map(_as_shown, row)) for row in islice(sheet.iter_rows(), HEADER_SEARCH_ROWS)]
    if not rows:
        return 0, []
    at = find_header(rows, columns)
    return at + 1, rows[at]


def _choose(sheets: list[Any], columns: Columns) -> tuple[Any, int, list[str]]:
    headers = [(sheet, *_header(sheet, columns)) for sheet in sheets]
    full = [sheet.title for sheet, _, row in headers if columns.count_in(row) == len(columns.all)]
    if len(full) > 1:
        raise InputError(
            f"sheets {name_some(full)} all have these columns. Choose one with sheet= (--sheet)"
        )
    chosen = max(headers, key=lambda header: (columns.count_in(header[2]), len(header[2])))
    if not any(chosen[2]):
        raise InputError(f"sheet {chosen[0].title!r} is empty")
    return chosen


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
