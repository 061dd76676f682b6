"""Finding the delimiter and the header of a text file."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, product, zip_longest
from typing import IO

from kddclust._readers.cells.columns import Columns
from kddclust._readers.cells.numerals import SPACES
from kddclust._support.errors import InputError

from .dialect import Dialect

# How much may stand above the header: round figures, which bound the time of the search.
HEADER_SEARCH_ROWS = 200
_SEARCH_CHARACTERS = 2**19
_GUESS = "the header is one cell short, so each row's first cell is taken for a row name, as in R"
_AMBIGUOUS = "each row ends in an empty cell; if the first are R's row names, give them a heading"


@dataclass(frozen=True)
class Record:
    cells: list[str]
    delimiter: str
    lines: list[str]
    line: int  # the last that it takes up, counted from 1
    warning: str = ""  # for a header that may or may not stand over row names


def find_header(rows: Sequence[Sequence[str]], columns: Columns) -> tuple[int, list[str]]:
    """The header's last row, and the headings.

    It is the first row that holds most of the names, or else the first that is as full as most are.
    """
    hits = list(map(columns.count_in, rows))
    # The first cell always counts, since pandas and R leave the heading of row names blank.
    filled = [any(row) + sum(map(bool, row[1:])) for row in rows]
    widths = [width for width in filled if width > 1] or [max(filled)]
    # One name alone may well stand in a title too.
    usual = 0 if max(hits) == len(columns.all) > 1 else max(widths, key=widths.count)
    at = max(range(len(rows)), key=lambda row: (hits[row], filled[row] >= usual))
    if columns.numeric and hits[at] == len(columns.all):
        return at, list(rows[at])
    # In a header of several rows, a heading that is merged down leaves a blank under itself.
    lacks_some = hits[at] < len(columns.all) or hits[at] == filled[at]
    headings = _stacked(rows[at - 1] if at and hits[at] and lacks_some else [], rows[at])
    for below in rows[at + 1 : at + 3]:
        both = _stacked(headings, below)
        gain = columns.count_in(both) - columns.count_in(headings)
        # Bins have no names to gain. They stand under a heading that is merged across, which leaves
        # blanks beside itself or is repeated, or at least they are no plain numbers.
        beside = zip(headings, headings[1:], below[1:], strict=False)
        is_split = any(cell and heading in ("", before) for before, heading, cell in beside)
        are_bins = is_split or not any(re.fullmatch(r"[-\d.,% ]+|N/?A", cell) for cell in below)
        if gain < 0 or (gain == 0 and (columns.numeric or not max(hits) or not are_bins)):
            break
        at, headings = at + 1, both
    return at, headings


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    return [below or above for above, below in zip_longest(upper, lower, fillvalue="")]


def read_header(stream: IO[str], columns: Columns, dialect: Dialect) -> tuple[Record, str]:
    """The header, and the text that was read beyond it."""
    lines, size = [], 0
    for line in islice(stream, HEADER_SEARCH_ROWS):
        lines.append(line)
        size += len(line)
        if size > _SEARCH_CHARACTERS + 2 * len(line):
            break
    header = _recognise(lines, columns, dialect) or _search(lines, columns, dialect.decimal)
    dialect.layouts.add((header.delimiter, header.lines[0].count(header.delimiter)))
    return header, "".join(lines[header.line :])


def _recognise(lines: list[str], columns: Columns, dialect: Dialect) -> Record | None:
    """Look only at the lines that are split as an earlier header of the folder was."""
    for (start, line), (delimiter, count) in product(enumerate(lines), sorted(dialect.layouts)):
        if line.count(delimiter) == count:
            # The lines below show whether the header goes on, and whether rows have names.
            header = _best_header(lines[start : start + 4], delimiter, columns)
            if header.line <= 2 and columns.count_in(header.cells) == len(columns.all):
                return replace(header, line=start + header.line)
    return None


def _search(lines: list[str], columns: Columns, decimal: str | None) -> Record:
    text = "".join(lines)
    if not text.strip(SPACES):
        raise InputError("the file is empty")

    def merit(header: Record) -> tuple[int, bool, int, bool]:
        width, delimiter = len(header.cells), header.delimiter
        rows = sum(delimiter in line for line in lines[header.line - 1 :]) if width > 1 else 0
        is_plain = rows > 0 and delimiter != " "
        # The last decides for a single column, whose commas may be decimal ones.
        return columns.count_in(header.cells), is_plain, rows * width, delimiter != decimal

    candidates = [_best_header(lines, mark, columns) for mark in ",;\t|" if mark in f",;{text}"]
    if " " in text:  # Spaces stand in any title, so they split cells only if a full row follows.
        header = _best_header(lines, " ", columns)
        below = (_record_at(lines, start, " ").cells for start in range(header.line, len(lines)))
        if len(next(filter(any, below), ())) == len(header.cells) > 0:
            candidates.append(header)
    header = max(candidates, key=merit)
    if text.count("\0") > 1 and columns.count_in(header.cells) < max(len(columns.all), 1):
        raise InputError("this is not CSV, TSV, Parquet or xlsx, or its encoding must be named")
    return header


def _best_header(lines: list[str], delimiter: str, columns: Columns) -> Record:
    records = [_record_at(lines, start, delimiter) for start in range(len(lines))]
    headers = [_over_row_names(record, records) for record in records]
    at, headings = find_header([header.cells for header in headers], columns)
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
        return replace(header, warning=_AMBIGUOUS if numbered else "")
    return replace(header, cells=["", *header.cells], warning="" if quoted or numbered else _GUESS)
