"""A long table in a file to one sample for each unit."""

import io
import lzma
import os
import zlib
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from kddclust._readers.paths import existing_path
from kddclust._support.errors import InputError, KddclustError, check_choice

from .columns import Columns
from .delimited import delimited_headings, read_delimited
from .grouping import pack_frame, reported
from .workbook import read_workbook, workbook_headings


def read_table(
    path: str | os.PathLike[str],
    *,
    by: Any,
    values: Any,
    counts: Hashable | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    stream: bool = False,
) -> Any:
    """Read CSV or TSV (compressed or not), xlsx, or a Parquet file or folder, as `from_frame` does.

    The format, the delimiter and the header row are found from the contents. Keys in text files
    and workbooks are strings, as typed. The last three options are needed only where a file is
    ambiguous, and the error then asks for them: `encoding` for text that is not Unicode,
    `decimal` ("." or ",") for numbers such as 1,234, and `sheet` for the name of a sheet.
    `stream=True` leaves Parquet on disk, to be read piece by piece as a Dask DataFrame is.
    """
    columns = Columns.named(by, values, counts)
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    with _opened(path) as (kind, file):
        if sheet is not None and kind != "xlsx":
            raise InputError(f"sheet={sheet!r} was given, but this is not an xlsx workbook")
        if stream:
            from .streaming import stream_parquet

            if kind != "parquet":
                raise InputError(
                    "only Parquet can be streamed; convert the file, or give from_frame a Dask "
                    "DataFrame from dask.dataframe.read_csv"
                )
            return stream_parquet(file, columns)
        if kind == "parquet":
            from .parquet import open_parquet, read_dataset

            frame = read_dataset(open_parquet(file), columns)
            return reported(*pack_frame(frame, columns, lambda row: f"row {row + 1}"))
        if kind == "xlsx":
            cells = read_workbook(file, columns, sheet)
        else:
            cells = read_delimited(file, columns, encoding)
        frame = cells.take_frame(columns, decimal)
        pa.default_memory_pool().release_unused()  # NumPy cannot reuse what Arrow holds on to.
        return reported(*pack_frame(frame, columns, cells.locate))


def column_names(
    path: str | os.PathLike[str], *, encoding: str | None = None, sheet: str | None = None
) -> list[str]:
    """The headings of a file, for a message to a user who has named no columns."""
    with _opened(path) as (kind, file):
        if kind == "parquet":
            from .parquet import open_parquet

            headings = open_parquet(file).schema.names
        elif kind == "xlsx":
            headings = workbook_headings(file, sheet)
        else:
            headings = delimited_headings(file, encoding)
    return [heading for heading in headings if heading]


@contextmanager
def _opened(given: str | os.PathLike[str]) -> Iterator[tuple[str, Any]]:
    """The format, with the open file or Parquet's path. Any error within names the file."""
    path = existing_path(given)
    try:
        if path.is_dir():
            yield "parquet", path
            return
        with path.open("rb") as file:
            kind = _format(file)
            yield kind, path if kind == "parquet" else file
    except KddclustError as error:
        raise type(error)(f"{path}: {error}") from None
    except MemoryError:
        raise
    except PermissionError:
        raise InputError(f"{path}: permission to read it is denied") from None
    except (
        OSError,
        EOFError,
        UnicodeError,
        zlib.error,
        lzma.LZMAError,
        pa.ArrowException,
    ) as error:
        what = "a folder of Parquet files" if path.is_dir() else "a table"
        raise InputError(
            f"{path}: cannot be read as {what}; it may be truncated or damaged ({error})"
        ) from None


def _format(file: io.BufferedReader) -> str:
    start = file.peek(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old .xls or a password-protected workbook; save it as xlsx")
    if start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable():
        return "parquet"
    return "xlsx" if start.startswith(b"PK\x03\x04") else "text"
