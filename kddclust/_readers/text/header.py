"""Finding the delimiter and the header of a text file."""

import csv
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO

from kddclust._support.errors import InputError

from .dialect import Dialect
from .names import HEADER_SEARCH_ROWS, Wanted, find_header
from .numerals import SPACES

_SEARCH_CHARACTERS = 2**19


@dataclass(frozen=True)
class Record:
    cells: list[str]
    delimiter: str
    lines: list[str]
    line: int  # the last that it takes up, counted from 1
    warning: str = ""  # for a header that may or may not stand over row names


def read_header(stream: IO[str], wanted: Wanted, dialect: Dialect) -> tuple[Record, str]:
    """The header, and the text that was read beyond it."""
    lines, size = [], 0
    for line in islice(stream, HEADER_SEARCH_ROWS):
        lines.append(line)
        size += len(line)
        if size > _SEARCH_CHARACTERS + 2 * len(line):
            break
    header = _recognise(lines, wanted, dialect) or _search(lines, wanted, dialect.decimal)
    dialect.headers[header.lines[0]] = header.delimiter
    return header, "".join(lines[header.line :])


def _recognise(lines: list[str], wanted: Wanted, dialect: Dialect) -> Record | None:
    """A header that an earlier file of the folder had too needs no search."""
    for start, line in enumerate(lines):
        if line in dialect.headers:
            # A few rows show whether they begin with row names.
            header = _best_header(lines[start : start + 4], dialect.headers[line], wanted)
            if wanted.count_in(header.cells) == len(wanted.names):
                return replace(header, line=start + header.line)
    return None


def _search(lines: list[str], wanted: Wanted, decimal: str | None) -> Record:
    text = "".join(lines)
    if not text.strip(SPACES):
        raise InputError("the file is empty")

    def merit(header: Record) -> tuple[int, bool, int, bool]:
        width, delimiter = len(header.cells), header.delimiter
        rows = sum(delimiter in line for line in lines[header.line - 1 :]) if width > 1 else 0
        is_plain = rows > 0 and delimiter != " "
        # The last decides for a single column, whose commas may be decimal ones.
        return wanted.count_in(header.cells), is_plain, rows * width, delimiter != decimal

    delimiters = [",", ";", *(mark for mark in "\t|" if mark in text)]
    candidates = [_best_header(lines, delimiter, wanted) for delimiter in delimiters]
    if " " in text:  # Spaces stand in any title, so they split cells only if a full row follows.
        header = _best_header(lines, " ", wanted)
        below = (_record_at(lines, start, " ").cells for start in range(header.line, len(lines)))
        if len(next(filter(any, below), ())) == len(header.cells) > 0:
            candidates.append(header)
    header = max(candidates, key=merit)
    if text.count("\0") > 1 and wanted.count_in(header.cells) < max(len(wanted.names), 1):
        raise InputError("this is not CSV, TSV, Parquet or xlsx, or its encoding must be named")
    return header


def _best_header(lines: list[str], delimiter: str, wanted: Wanted) -> Record:
    records = [_record_at(lines, start, delimiter) for start in range(len(lines))]
    headers = [_over_row_names(record, records) for record in records]
    at, headings = find_header([header.cells for header in headers], wanted)
    return replace(headers[at], cells=headings)


def _record_at(lines: list[str], start: int, delimiter: str) -> Record:
    # A wrapped heading may take up a few lines.
    reader = csv.reader(lines[start : start + 20], delimiter=delimiter, skipinitialspace=True)
    try:
        cells = [cell.strip(SPACES) for cell in next(reader)]
    except csv.Error:
        cells = []
    end = start + reader.line_num
    return Record(cells, delimiter, lines[start:end], end)


def _over_row_names(header: Record, records: list[Record]) -> Record:
    """R's write.table starts each row with a distinct name, over which it puts no heading."""
    rows, at = [], header.line
    while at < len(records):
        row, at = records[at], records[at].line
        if len(row.cells) == len(header.cells) + 1:
            rows.append(row)
        elif any(row.cells) and at < len(records):  # The last may be cut short by the search.
            return header
    names = {row.cells[0] for row in rows}
    if not rows or len(names) < len(rows) or not any(header.cells):
        return header
    quoted = all(record.lines[0].startswith('"') for record in [header, *rows])
    # Unquoted decimal commas, or spaces between thousands, also give each row one cell more.
    if not quoted and (header.delimiter == "," or len(header.cells) == 1):
        return header
    numbered = names == {str(number + 1) for number in range(len(rows))}
    # So does a delimiter at the end of each row, but that leaves no "" behind.
    if not any(row.cells[-1] or row.lines[-1].rstrip().endswith('""') for row in rows):
        doubt = (
            "each row ends in an empty cell beyond the header, which is ignored; if instead the "
            "first cells are R's row names, give them a heading"
        )
        return replace(header, warning=doubt) if numbered else header
    guess = (
        "the header is one cell short, so the first cell of each row is taken for a row name, "
        "as R writes them"
    )
    return replace(header, cells=["", *header.cells], warning="" if quoted or numbered else guess)
