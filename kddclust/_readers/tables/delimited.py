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
from kddclust._support.errors import InputError

from .cells import Cells
from .columns import Columns
from .header import Record, open_text, read_header
from .numerals import MISSING, SPACES, Text, trim
from .rows import require_room

_BLOCK_CHARACTERS = 2**22
_LONGEST_CELL_LINES = 10_000
_MOST_COLUMNS = 2**14  # as in a worksheet
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?")


def read_delimited(
    file: io.BufferedReader, columns: Columns, encoding: str | None, decimal: str | None
) -> Cells:
    if len(columns.all) > _MOST_COLUMNS:
        raise InputError(
            f"at most {_MOST_COLUMNS:,} columns of a text file can be used, and this needs "
            f"{len(columns.all):,}; read it into a DataFrame first"
        )
    with open_text(file, encoding) as stream:
        header, ahead = read_header(stream, columns, decimal)
        splitter = _Splitter(header, columns)
        pieces, lines, line = [], [], header.line + 1
        for block in _blocks(stream, ahead):
            count = block.count("\n")
            texts, offsets = splitter.regular(block, count) or splitter.irregular(block, line)
            pieces.append(texts)
            lines.append(offsets + line)
            line += count
            if len(pieces) == 1 and file.seekable():
                # Judge the whole file by its first block, so that a refusal comes at once.
                blocks = os.fstat(file.fileno()).st_size / file.tell()
                rows, held = blocks * len(offsets), blocks * sum(text.nbytes for text in texts)
                require_room(rows, columns, held + 8 * rows, f"about {rows / 1e6:,.0f} million")
    joined = [pa.chunked_array(column) for column in zip(*pieces, strict=True)]
    return Cells(
        dict(zip(columns.all, joined, strict=True)),
        np.concatenate(lines),
        expect_point=header.delimiter != ";",
        notes=splitter.notes(),
    )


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


class _Splitter:
    """Gives the named columns of a block, and each row's offset in lines."""

    def __init__(self, header: Record, columns: Columns) -> None:
        self.header, self.delimiter, self.width = header, header.delimiter, len(header.cells)
        self.positions = columns.positions(header.cells, f"the header on line {header.line}")
        self.numeric = self.positions[len(columns.labels) :]
        self.headed = max((at + 1 for at, heading in enumerate(header.cells) if heading), default=1)
        self.codes = [code for code, _ in columns.codes if code]
        self.short_rows = self.first_short_line = 0
        if header.lines[0].count(self.delimiter) >= self.width - 1:
            first = header.line - len(header.lines) + 1
            self._refuse_swallowed_rows(header.lines[1:], first, header.line, self.width, own=0)

    def regular(self, block: str, count: int) -> tuple[list[Text], Integers] | None:
        """None unless each line is one full row."""
        if '"' in block and ((' "' in block and self.delimiter != " ") or block.count('"') % 2):
            return None
        names = [str(at) for at in range(self.width)]
        wanted = dict.fromkeys(map(str, self.positions), pa.string())
        data = block.encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pa.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data)),
                pa.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pa.csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != count:
            return None
        texts = [trim(column.combine_chunks()) for column in table.columns]
        if not pc.any(pc.equal(texts[0], "")).as_py():
            return texts, np.arange(count)
        lines = pc.split_pattern(pa.array([block[:-1]]), "\n").flatten()
        kept = np.flatnonzero(pc.binary_length(pc.utf8_trim(lines, f'{SPACES}{self.delimiter}"')))
        return [text.take(kept) for text in texts], kept

    def irregular(self, block: str, line: int) -> tuple[list[Text], Integers]:
        if self.delimiter != " ":  # The csv module allows no space after a quoted cell.
            block = re.sub(f'(?<![^{self.delimiter}\n])( *+"(?:[^"]++|"")*+") *', r"\1", block)
        lines = io.StringIO(block).readlines()
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        rows, offsets, offset = [], [], 0
        try:
            for row in reader:
                if (end := reader.line_num) > offset + 1:
                    first, last = line + offset, line + end - 1
                    self._refuse_swallowed_rows(lines[offset:end], first, last, len(row), own=1)
                if "".join(row).strip(SPACES):
                    full = row if len(row) == self.width else self._padded(row, line + offset)
                    rows.append([full[at] for at in self.positions])
                    offsets.append(offset)
                offset = end
        except csv.Error as error:
            cause = "a quotation mark that is misplaced or not closed"
            raise InputError(f"line {line + offset} has {cause} ({error})") from None
        cells = zip(*rows, strict=True) if rows else [()] * len(self.positions)
        return [trim(pa.array(column, pa.string())) for column in cells], np.array(offsets, int)

    def notes(self) -> dict[str, str]:
        notes = {}
        if self.header.guessed:
            notes["row names"] = (
                f"the header on line {self.header.line} is one cell short, so the first cell of "
                "each row is taken for a row name, as R writes them"
            )
        if count := self.short_rows:
            notes["short"] = (
                f"{count:,} {'rows have' if count > 1 else 'row has'} fewer cells than the "
                f"header's {self.width}, first on line {self.first_short_line}; the cells that "
                "are lacking are taken to be the last ones, and empty"
            )
        return notes

    def _padded(self, row: list[str], line: int) -> list[str]:
        is_short, is_long = len(row) < self.headed, bool("".join(row[self.width :]).strip(SPACES))
        # A lone cell is a footer or a cut line, and between spaces any cell may be the lost one.
        if is_long or (is_short and (len(row) == 1 or self.delimiter == " ")):
            advice = f". Quote any cell that holds {self.delimiter!r}" * is_long
            raise InputError(
                f"line {line} has {len(row)} cell{'s' * (len(row) > 1)}, but the header has "
                f"{self.width}: {self.delimiter.join(row)[:80]!r}{advice}"
            )
        self.short_rows += is_short
        self.first_short_line = self.first_short_line or line * is_short
        return row + [""] * (self.width - len(row))

    def _refuse_swallowed_rows(
        self, lines: list[str], first: int, last: int, width: int, *, own: int
    ) -> None:
        """Two stray quotation marks make a valid cell of all the rows between them."""
        marked = {line[: line.rfind('"')].count(self.delimiter) for line in lines[:1] + lines[-1:]}
        if own and len(marked) == 1:  # Both stand in one column, and what follows may be lacking.
            width = min(width, marked.pop() + 1)
        codes = self.codes + MISSING * (width > 2)

        def is_row(line: str) -> bool:
            cells = [cell.strip(f'{SPACES}"').lower() for cell in line.split(self.delimiter)]
            numbers = [cells[at] for at in self.numeric if at < len(cells)]
            return len(cells) >= width and any(
                _NUMERAL.fullmatch(cell) or cell in codes for cell in numbers
            )

        if sum(map(is_row, lines)) > own:
            raise InputError(
                f"line {first} has a quotation mark that is not closed until line {last}, so the "
                "rows between would be read as one cell. Delete the stray marks; or, if it is one "
                "cell, read the file with pandas and use from_frame"
            )
