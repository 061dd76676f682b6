"""Decoding a text file, and finding its delimiter and its header."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import IO, Any

from kddclust._support.errors import InputError

from .columns import HEADER_SEARCH_ROWS, Columns, find_header, labelled
from .numerals import SPACES

_SEARCH_CHARACTERS = 2**19
_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[..., Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_MARKS = {  # UTF-32 first, since its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Record:
    cells: list[str]
    delimiter: str
    lines: list[str]
    line: int  # the last that it takes up, counted from 1
    guessed: bool = False  # whether, as a header, it was moved over row names without proof


def open_text(file: io.BufferedReader, encoding: str | None) -> IO[str]:
    for magic, decompress in _DECOMPRESSORS.items():
        if file.peek(10).startswith(magic):
            file = decompress(file)
    start = file.peek(256)[:256]
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if not (marked or encoding) and b"\0" in start:
        # Without a mark, UTF-16 shows in the zero byte beside every ASCII character.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(odd - even) > len(start) / 8:
            marked = "utf-16-le" if odd > even else "utf-16-be"
    try:
        # Bytes that do not decode matter only in the columns asked for, and are refused there.
        return io.TextIOWrapper(file, marked or encoding or "utf-8", errors="replace")
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; try 'cp1252' or 'utf-8'") from None


def read_header(stream: IO[str], columns: Columns, decimal: str | None) -> tuple[Record, str]:
    """The header, and the text that was read beyond it."""
    lines, size = [], 0
    for line in islice(stream, HEADER_SEARCH_ROWS):
        lines.append(line)
        size += len(line)
        if size > _SEARCH_CHARACTERS + 2 * len(line):
            break
    if not (text := "".join(lines)).strip(SPACES):
        raise InputError("the file is empty")

    def merit(header: Record) -> tuple[int, bool, int, bool]:
        width, delimiter = len(header.cells), header.delimiter
        rows = sum(delimiter in line for line in lines[header.line - 1 :]) * (width > 1)
        is_plain = rows > 0 and delimiter != " "
        # The last decides for a single column, whose commas may be decimal ones.
        return columns.count_in(header.cells), is_plain, rows * width, delimiter != decimal

    candidates = []
    for delimiter in [",", ";", *(mark for mark in "\t| " if mark in text)]:
        records = [_record_at(lines, start, delimiter) for start in range(len(lines))]
        headers = [_over_row_names(record, records) for record in records]
        header = headers[find_header([header.cells for header in headers], columns)]
        # Spaces stand in any title or note, so they split cells only if a full row follows.
        below = [len(record.cells) for record in records[header.line :] if any(record.cells)]
        if delimiter != " " or len(header.cells) in below[:1]:
            candidates.append(header)
    header = max(candidates, key=merit)
    if text.count("\0") > 1 and columns.count_in(header.cells) < max(len(columns.all), 1):
        raise InputError("this is not CSV, TSV, Parquet or xlsx, or its encoding must be named")
    return header, "".join(lines[header.line :])


def text_headings(stream: IO[str], columns: Columns, decimal: str | None) -> list[str]:
    header, ahead = read_header(stream, columns, decimal)
    lines = ahead.split("\n")
    below = [_record_at(lines, start, header.delimiter).cells for start in range(len(lines))]
    return labelled(header.cells, below)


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
    if len(names) < len(rows) or not any(header.cells) or not any(row.cells[-1] for row in rows):
        return header
    quoted = all(record.lines[0].startswith('"') for record in [header, *rows])
    # Unquoted decimal commas, or spaces between thousands, also give each row one cell more.
    if not quoted and (header.delimiter == "," or len(header.cells) == 1):
        return header
    numbered = names == {str(number + 1) for number in range(len(rows))}
    return replace(header, cells=["", *header.cells], guessed=not (quoted or numbered))
