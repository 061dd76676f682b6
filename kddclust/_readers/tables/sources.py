"""The table in a file or a folder, whatever its format."""

import lzma
import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._readers.cells.columns import Columns
from kddclust._readers.cells.table import Table
from kddclust._readers.text.delimited import read_delimited
from kddclust._readers.text.dialect import Dialect
from kddclust._readers.text.workbook import read_workbook
from kddclust._support.errors import InputError, KddclustError, TooLargeError, name_some
from kddclust._support.parallel import progress

from .folder import FILE_KEY, starts_as_parquet, tables_in, unit_names
from .parquet import open_parquet, read_dataset


def read_source(path: Path, columns: Columns, dialect: Dialect) -> Table:
    """If values are named but no keys, each file of a folder is a unit."""
    if not path.is_dir():
        return _read_file(path, columns, dialect)
    as_units = bool(columns.values) and not columns.by
    files, all_parquet = tables_in(path, as_units=as_units)
    if all_parquet and not as_units:
        dialect.refuse_a_sheet()
        return read_dataset(open_parquet(list(files.values()), path, columns), columns)
    parts, starts = {}, [0]
    for name, file in progress(files.items(), "Reading"):
        with naming(name):
            parts[name] = _read_file(file, columns, dialect)
        starts.append(starts[-1] + len(parts[name]))
        columns.require_room(starts[-1], len(columns.numeric or parts[name].data))
    table = _joined(parts, columns, starts)
    if as_units:
        table.name_units(FILE_KEY, unit_names(files), np.diff(starts))
    return table


def _read_file(path: Path, columns: Columns, dialect: Dialect) -> Table:
    with path.open("rb") as file:
        start = file.peek(8)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(file.read(), columns, dialect.sheet)
        dialect.refuse_a_sheet()
        if starts_as_parquet(start):
            return read_dataset(open_parquet([path], path, columns), columns)
        return read_delimited(file, columns, dialect)


def _joined(parts: dict[str, Table], columns: Columns, starts: list[int]) -> Table:
    """The files of a folder as one table, so that all are parsed at once and in one dialect."""
    locators = [(path, part.locate) for path, part in parts.items()]

    def locate(row: int) -> str:
        at = np.searchsorted(starts, row, side="right") - 1
        return f"{locators[at][0]}, {locators[at][1](row - starts[at])}"

    noted, notes = defaultdict(list), {}
    for path, part in parts.items():
        for kind, note in (part.notes if len(part) else {"": "there are no rows"}).items():
            noted[kind].append((path, note))
    for kind, ((path, note), *others) in noted.items():
        likewise = f"; likewise in {name_some(dict(others))}" if others else ""
        notes[kind] = f"{path}: {note}{likewise}"
    filled = list(filter(len, parts.values())) or list(parts.values())
    names = dict.fromkeys(name for part in filled for name in part.data)
    delimiters = [part.delimiters[0] for part in parts.values()]
    data = {name: _joined_column(filled, name) for name in names}
    return Table(columns, data, locate, notes, delimiters, starts)


def _joined_column(parts: list[Table], name: Hashable) -> Any:
    """A file that lacks the column, which none may if it was named, has blanks there."""
    pieces = [
        part.data[name] if name in part.data else pa.chunked_array([pa.repeat("", len(part))])
        for part in parts
    ]
    if name in parts[0].columns.labels and not all(isinstance(x, pd.Series) for x in pieces):
        pieces = list(map(_as_text, pieces))  # so that those that were typed are checked as such
    if all(isinstance(piece, pa.ChunkedArray) for piece in pieces):
        # Thousands of small chunks would slow down every later step.
        return pa.concat_tables(pa.table([piece], ["text"]) for piece in pieces).combine_chunks()[0]
    return pd.concat(
        piece if isinstance(piece, pd.Series) else pd.Series([c or None for c in piece.to_pylist()])
        for piece in pieces
    )


def _as_text(piece: Any) -> Any:
    if isinstance(piece, pa.ChunkedArray):
        return piece
    return pa.chunked_array([piece.astype("string").fillna("").tolist()], pa.string())


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Have any error within name the file."""
    try:
        yield
    except KddclustError as error:
        raise type(error)(f"{path}: {error}") from None
    except (MemoryError, TimeoutError, ConnectionError):
        raise
    except UnicodeError as error:
        raise InputError(f"{path}: the encoding that was named does not fit ({error})") from None
    except (pa.ArrowNotImplementedError, pa.ArrowTypeError) as error:
        raise InputError(f"{path}: its columns are of a kind that is not read ({error})") from None
    except (OSError, EOFError, zlib.error, lzma.LZMAError, BadZipFile, pa.ArrowException) as error:
        if "Failed to launch" in str(error):  # Arrow's threads, under a limit on memory
            raise TooLargeError(f"{path}: there is too little memory to read it") from None
        cause = f"it may be truncated or damaged ({error})"
        if isinstance(error, OSError) and error.errno:  # the system's refusal, not the contents
            cause = f"{error.strerror}".lower()
            if error.filename not in (None, str(path)):
                cause += f" ({error.filename})"
        raise InputError(f"{path}: cannot be read as a table; {cause}") from None
