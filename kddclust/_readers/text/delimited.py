"""Delimited text, read a block at a time: by Arrow where it is regular, else row by row."""

import csv
import io
import os
import re
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from kddclust._distributions.packed import Integers
from kddclust._readers.cells.columns import STUBS, Columns
from kddclust._readers.cells.numerals import MISSING, SPACES, Text, trim
from kddclust._readers.cells.table import Table
from kddclust._support.errors import InputError

from .dialect import Dialect, open_text
from .header import Record, read_header

_BLOCK_CHARACTERS = 2**22  # an irregular line slows only its own block
_LONGEST_CELL_LINES = 10_000  # so that a stray quotation mark does not take in the whole file
_MOST_COLUMNS = 2**14  # as in a worksheet
_WORKSHEET_BYTES = 2**26  # its million rows, at 64 bytes each
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?")


def read_delimited(file: io.BufferedReader, columns: Columns, dialect: Dialect) -> Table:
    size = os.fstat(file.fileno()).st_size
    with open_text(file, dialect.encoding) as stream:
        header, ahead = read_header(stream, columns, dialect)
        splitter = _Splitter(header, columns, stubs=size < _WORKSHEET_BYTES)
        pieces, lines, line = [], [], header.line + 1
        for block in _blocks(stream, ahead):
            count = block.count("\n")
            texts, offsets = splitter.regular(block, count) or splitter.irregular(block, line)
            pieces.append(dict(zip(splitter.positions, texts, strict=True)))
            lines.append(offsets + line)
            line += count
            if len(pieces) == 1 and file.seekable():
                # Judge the whole file by its first block, so that a refusal comes at once.
                blocks = size / file.tell()
                rows, n_bytes = blocks * len(offsets), blocks * sum(text.nbytes for text in texts)
                columns.require_room(rows, len(splitter.numeric), n_bytes + 8 * rows)
    data = {name: pa.chunked_array([each[name] for each in pieces]) for name in splitter.positions}
    line_of, split = np.concatenate(lines), header.delimiter if splitter.width > 1 else "grid"
    return Table(columns, data, lambda row: f"line {line_of[row]}", splitter.notes(), [split])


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
        block = stream.read(_BLOCK_CHARACTERS) if parts[-1] else ""


class _Splitter:
    """Gives the wanted columns of a block, and each row's offset in lines."""

    def __init__(self, header: Record, columns: Columns, *, stubs: bool) -> None:
        self.header, self.delimiter, self.width = header, header.delimiter, len(header.cells)
        place = f"the header on line {header.line}"
        self.positions = columns.positions(header.cells, place, stubs=stubs)
        numeric = [name for name in self.positions if name not in (*columns.labels, *STUBS)]
        self.numeric = [self.positions[name] for name in numeric]
        if len(numeric) > _MOST_COLUMNS:
            raise InputError(f"at most {_MOST_COLUMNS:,} columns of text are read; use a DataFrame")
        self.headed = max((at + 1 for at, heading in enumerate(header.cells) if heading), default=1)
        self.codes = [code for code, _ in columns.codes if code]
        self.short_lines: list[int] = []
        if header.lines[0].count(self.delimiter) >= self.width - 1:
            first = header.line - len(header.lines) + 1
            self._refuse_swallowed_rows(header.lines[1:], first, self.width, own=0)

    def regular(self, block: str, count: int) -> tuple[list[Text], Integers] | None:
        """None unless each line is one full row."""
        if '"' in block and ((' "' in block and self.delimiter != " ") or block.count('"') % 2):
            return None
        names = [str(at) for at in range(self.width)]
        types = {names[at]: pa.string() for at in self.positions.values()}
        data = block.encode()
        try:  # `read_csv` takes twice as long on a small file.
            table = pyarrow.csv.open_csv(
                pa.BufferReader(data),
                pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data)),
                pa.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pa.csv.ConvertOptions(column_types=types, include_columns=list(types)),
            ).read_all()
        except pa.ArrowInvalid:
            return None
        if len(table) != count:
            return None
        texts = [table[names[at]].combine_chunks() for at in self.positions.values()]
        if pc.binary_length(trim(texts[0])).to_numpy().all():
            return texts, np.arange(count)
        lines = pc.split_pattern(pa.array([block[:-1]]), "\n").flatten()
        kept = np.flatnonzero(pc.binary_length(pc.utf8_trim(lines, f'{SPACES}{self.delimiter}"')))
        return [text.take(kept) for text in texts], kept

    def irregular(self, block: str, line: int) -> tuple[list[Text], Integers]:
        if self.delimiter != " " and '" ' in block:  # The csv module allows no space after a quote.
            block = re.sub(f'(?<![^{self.delimiter}\n])( *+"(?:[^"]++|"")*+") *', r"\1", block)
        lines = io.StringIO(block).readlines()
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        rows, offsets, offset = [], [], 0
        try:
            for row in reader:
                end = reader.line_num
                if end > offset + 1:
                    self._refuse_swallowed_rows(lines[offset:end], line + offset, len(row), own=1)
                if "".join(row).strip(SPACES):
                    full = row if len(row) == self.width else self._padded(row, line + offset)
                    rows.append([full[at] for at in self.positions.values()])
                    offsets.append(offset)
                offset = end
        except csv.Error as error:
            cause = "a quotation mark that is misplaced or not closed"
            raise InputError(f"line {line + offset} has {cause} ({error})") from None
        cells = zip(*rows, strict=True) if rows else [()] * len(self.positions)
        return [pa.array(column, pa.string()) for column in cells], np.array(offsets, int)

    def notes(self) -> dict[str, str]:
        notes = {"row names": self.header.warning} if self.header.warning else {}
        if count := len(self.short_lines):
            notes["short"] = (
                f"{count:,} {'rows have' if count > 1 else 'row has'} fewer cells than the "
                f"header's {self.width}, first on line {self.short_lines[0]}; the cells that "
                "are lacking are taken to be the last ones, and empty"
            )
        return notes

    def _padded(self, row: list[str], line: int) -> list[str]:
        is_short, is_long = len(row) < self.headed, "".join(row[self.width :]).strip(SPACES)
        # A lone cell is a note or a cut line, and between spaces any cell may be the lost one.
        if is_long or (is_short and (len(row) == 1 or self.delimiter == " ")):
            advice = f"Quote any cell with {self.delimiter!r}" if is_long else "Delete any notes"
            if self.width == 1 and self.delimiter == ",":
                advice += ", or give decimal=',' (--decimal)"
            raise InputError(
                f"line {line} has {len(row)} {'cells' if len(row) > 1 else 'cell'}, but the header "
                f"has {self.width}: {self.delimiter.join(row)[:80]!r}. {advice}"
            )
        if is_short:
            self.short_lines.append(line)
        return row + [""] * (self.width - len(row))

    def _refuse_swallowed_rows(self, lines: list[str], first: int, width: int, *, own: int) -> None:
        """Two stray quotation marks make a valid cell of all the rows between them.

        `own` is 1 if `lines` start with the cell's own row, and 0 if they follow a header's.
        """
        marked = {line[: line.rfind('"')].count(self.delimiter) for line in lines[:1] + lines[-1:]}
        if own and len(marked) == 1:  # Both stand in one column, and what follows may be lacking.
            width = min(width, marked.pop() + 1)
        codes = self.codes + MISSING if width > 2 else self.codes

        def is_row(line: str) -> bool:
            cells = [cell.strip(f'{SPACES}"').lower() for cell in line.split(self.delimiter)]
            numbers = [cells[at] for at in self.numeric if at < len(cells)]
            has_number = any(_NUMERAL.fullmatch(cell) or cell in codes for cell in numbers)
            return has_number and len(cells) >= width

        if sum(map(is_row, lines)) > own:
            last = first + len(lines) - own
            raise InputError(
                f"line {first} has a quotation mark that is not closed until line {last}, so the "
                "rows between would be read as one cell. Delete the stray marks; or, if it is one "
                "cell, read the file with pandas and use from_frame"
            )
