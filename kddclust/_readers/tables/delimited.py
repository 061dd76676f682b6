"""Delimited text, read a block at a time: by Arrow where it is regular, else row by row."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from kddclust._distributions.packed import Integers
from kddclust._support.errors import InputError
from kddclust._support.resources import require_memory

from .cells import Cells
from .columns import HEADER_SEARCH_ROWS, Columns, find_header
from .grouping import WAY_OUT, bytes_to_pack
from .numerals import SPACES, Text, trim

_BLOCK_CHARACTERS = 2**22
_LONGEST_CELL_LINES = 10_000
_DELIMITERS = ",;\t|"
_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {  # UTF-32 first, since its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


@dataclass(frozen=True)
class Header:
    headings: list[str]
    delimiter: str
    line: int  # the last line that it takes up, counted from 1


def delimited_headings(file: io.BufferedReader, encoding: str | None) -> list[str]:
    with _open_text(file, encoding) as stream:
        return _read_header(stream, None)[0].headings


def read_delimited(file: io.BufferedReader, columns: Columns, encoding: str | None) -> Cells:
    with _open_text(file, encoding) as stream:
        header, ahead = _read_header(stream, columns)
        positions = columns.positions(header.headings, f"the header on line {header.line}")
        pieces, lines, line = [], [], header.line + 1
        for block in _blocks(stream, ahead):
            count = block.count("\n")
            texts, numbers = _split_regular(block, count, header, positions) or _split_irregular(
                block, line, header, positions
            )
            pieces.append(texts)
            lines.append(numbers + line)
            line += count
            if len(pieces) == 1 and file.seekable():
                _require_room(file, texts, columns)
    joined = [pa.chunked_array(column) for column in zip(*pieces, strict=True)]
    return Cells(
        dict(zip(columns.all, joined, strict=True)),
        np.concatenate(lines),
        expect_point=header.delimiter != ";",
    )


def _open_text(file: io.BufferedReader, encoding: str | None) -> IO[str]:
    for magic, decompress in _DECOMPRESSORS.items():
        if file.peek(8).startswith(magic):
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


def _read_header(stream: IO[str], columns: Columns | None) -> tuple[Header, str]:
    """The header, and the text that was read beyond it."""
    lines = list(islice(stream, HEADER_SEARCH_ROWS))
    if not "".join(lines).strip(SPACES):
        raise InputError("the file is empty")

    def merit(header: Header) -> tuple[int, int]:
        rows = sum(header.delimiter in line for line in lines[header.line - 1 :])
        names = columns.count_in(header.headings) if columns else 0
        return names, rows * len(header.headings) * (len(header.headings) > 1)

    candidates = []
    for delimiter in _DELIMITERS:
        rows = [_header_at(lines, start, delimiter) for start in range(len(lines))]
        candidates.append(rows[find_header([row.headings for row in rows], columns)])
    header = max(candidates, key=merit)
    is_binary = sum(line.count("\0") for line in lines) > 1
    if is_binary and not (columns and columns.count_in(header.headings) == len(columns.all)):
        raise InputError("this is not CSV, TSV, Parquet or xlsx, or its encoding must be named")
    return header, "".join(lines[header.line :])


def _header_at(lines: list[str], start: int, delimiter: str) -> Header:
    # A wrapped heading may take up a few lines.
    reader = csv.reader(lines[start : start + 20], delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    return Header([cell.strip(SPACES) for cell in cells], delimiter, start + reader.line_num)


def _blocks(stream: IO[str], ahead: str) -> Iterator[str]:
    """At least one run of whole lines, each ending outside quotes."""
    block = ahead + stream.read(_BLOCK_CHARACTERS) or "\n"
    while block:
        parts = [block, stream.readline()]
        quotes = sum(part.count('"') for part in parts)
        while quotes % 2 and parts[-1] and len(parts) < _LONGEST_CELL_LINES:
            parts.append(stream.readline())
            quotes += parts[-1].count('"')
        yield "".join(parts).removesuffix("\n") + "\n"
        block = stream.read(_BLOCK_CHARACTERS)


def _split_regular(
    block: str, count: int, header: Header, positions: list[int]
) -> tuple[list[Text], Integers] | None:
    """The cells and line offsets of a block with one full row on each line, otherwise None."""
    if '"' in block and (' "' in block or block.count('"') % 2):
        return None
    names = [str(at) for at in range(len(header.headings))]
    data = block.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data)),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != count:
        return None
    texts = [trim(table[at].combine_chunks()) for at in positions]
    empty = pc.equal(texts[0], "")
    if not pc.any(empty).as_py():
        return texts, np.arange(count)
    for column in table.columns:
        empty = pc.and_(empty, pc.equal(trim(column.combine_chunks()), ""))
    kept = np.flatnonzero(~empty.to_numpy(zero_copy_only=False))
    return [text.take(kept) for text in texts], kept


def _split_irregular(
    block: str, line: int, header: Header, positions: list[int]
) -> tuple[list[Text], Integers]:
    width = len(header.headings)
    named = max(at for at, heading in enumerate(header.headings) if heading) + 1
    least = max(named, max(positions) + 1)
    block = re.sub(f'" +(?=[{header.delimiter}\n])', '"', block)
    reader = csv.reader(
        io.StringIO(block), delimiter=header.delimiter, skipinitialspace=True, strict=True
    )
    rows, offsets, offset = [], [], 0
    try:
        for row in reader:
            if "".join(row).strip(SPACES):
                if len(row) < least or "".join(row[width:]).strip(SPACES):
                    advice = f". Quote any cell that holds {header.delimiter!r}"
                    raise InputError(
                        f"line {line + offset} has {len(row)} cell{'s' * (len(row) > 1)}, but the "
                        f"header has {width}: {header.delimiter.join(row)[:80]!r}"
                        + advice
                        * (len(row) > width)
                    )
                rows.append([row[at] for at in positions])
                offsets.append(offset)
            offset = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"line {line + offset} has a quotation mark that is misplaced or not closed ({error})"
        ) from None
    cells = zip(*rows, strict=True) if rows else [()] * len(positions)
    return [trim(pa.array(column, pa.string())) for column in cells], np.array(offsets, dtype=int)


def _require_room(file: io.BufferedReader, first_block: list[Text], columns: Columns) -> None:
    """Judge the whole file by its first block, so that a refusal comes at once."""
    blocks = os.fstat(file.fileno()).st_size / file.tell()
    rows = blocks * len(first_block[0])
    held = blocks * sum(text.nbytes for text in first_block) + 8 * rows
    job = f"a table of about {rows / 1e6:,.0f} million rows"
    require_memory(held + bytes_to_pack(rows, columns), job, WAY_OUT)
