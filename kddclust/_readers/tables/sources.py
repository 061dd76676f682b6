"""The rows or the headings of a file or a folder, whatever its format."""

import io
import lzma
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._distributions.packed import offsets_from
from kddclust._support.errors import InputError, KddclustError, check_choice, name_some
from kddclust._support.resources import progress

from .columns import Columns
from .delimited import read_delimited
from .folder import starts_as_parquet, tables_in, unit_names
from .header import open_text, text_headings
from .parquet import open_parquet, parquet_headings, read_dataset
from .rows import Rows, require_room
from .workbook import read_workbook, workbook_headings

FILE_KEY = "file"


@dataclass(frozen=True)
class Dialect:
    """What settles an ambiguous file."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))

    def format_of(self, file: io.BufferedReader) -> str:
        start = file.peek(8)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return "workbook"
        self.refuse_a_sheet()
        return "parquet" if starts_as_parquet(start) else "text"

    def refuse_a_sheet(self) -> None:
        if self.sheet is not None:
            raise InputError(f"sheet={self.sheet!r} was given, but this is not an xlsx workbook")


def read_rows(path: Path, columns: Columns, dialect: Dialect) -> Rows:
    """Without `columns.by`, each file of a folder is a unit."""
    if path.is_dir():
        files, all_parquet = tables_in(path, as_units=not columns.by)
        if all_parquet and columns.by:
            dialect.refuse_a_sheet()
            return _read_parquet(files, path, columns)
        return _read_each(files, path, columns, dialect)
    with path.open("rb") as file:
        match dialect.format_of(file):
            case "parquet":
                return _read_parquet([path], path, columns)
            case "workbook":
                cells = read_workbook(file, columns, dialect.sheet)
            case _:
                cells = read_delimited(file, columns, dialect.encoding, dialect.decimal)
    return cells.take_rows(columns, dialect.decimal)


def read_headings(path: Path, columns: Columns, dialect: Dialect) -> list[str]:
    """Those of the row that best fits `columns`; for a folder, those of all its tables."""
    if path.is_dir():
        files, all_parquet = tables_in(path, as_units=False, quiet=True)
        if all_parquet:
            return parquet_headings(files, path)
        found: list[str] = []
        for each in files:
            with naming(each.relative_to(path)):
                found += read_headings(each, columns, dialect)
        return list(dict.fromkeys(found))
    with path.open("rb") as file:
        match dialect.format_of(file):
            case "parquet":
                return parquet_headings([path], path)
            case "workbook":
                return workbook_headings(file, columns, dialect.sheet)
        with open_text(file, dialect.encoding) as stream:
            return text_headings(stream, columns, dialect.decimal)


@contextmanager
def naming(path: Path) -> Iterator[None]:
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
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        cause = f"it may be truncated or damaged ({error})"
        if isinstance(error, OSError) and error.errno:  # the system's refusal, not the contents
            is_other = error.filename not in (None, str(path))
            cause = f"{error.strerror}".lower() + f" ({error.filename})" * is_other
        raise InputError(f"{path}: cannot be read as a table; {cause}") from None


def _read_parquet(files: list[Path], root: Path, columns: Columns) -> Rows:
    return read_dataset(open_parquet(files, root, columns), columns, lambda row: f"row {row + 1}")


def _read_each(files: list[Path], folder: Path, columns: Columns, dialect: Dialect) -> Rows:
    units = [] if columns.by else unit_names(files, folder)
    paths = [file.relative_to(folder) for file in files]
    parts, lengths, total = [], [], 0
    noted: dict[str, dict[Path, str]] = defaultdict(dict)
    for path in progress(paths, "Reading"):
        with naming(path):
            parts.append(part := read_rows(folder / path, columns, dialect))
        lengths.append(len(part.numbers[columns.numeric[0]]))
        require_room(total := total + lengths[-1], columns)
        for kind, note in (part.notes if lengths[-1] else {"empty": "there are no rows"}).items():
            noted[kind][path] = note
    starts = offsets_from(np.array(lengths))
    locators = [part.locate for part in parts]

    def locate(row: int) -> str:
        at = int(np.searchsorted(starts, row, side="right")) - 1
        return f"{paths[at]}, {locators[at](row - starts[at])}"

    filled = [part for part, length in zip(parts, lengths, strict=True) if length] or parts
    labels = {name: pd.concat([part.labels[name] for part in filled]) for name in columns.labels}
    numbers = {
        name: np.concatenate([part.numbers.pop(name) for part in parts]) for name in columns.numeric
    }
    if units:
        owners = np.repeat(np.arange(len(units)), lengths)
        labels[FILE_KEY] = pd.Series(pd.Categorical.from_codes(owners, units))
        columns = replace(columns, by=(FILE_KEY,))
    notes = {}
    for kind, found in noted.items():
        first, *others = found
        likewise = f"; likewise in {name_some(list(map(str, others)))}" * bool(others)
        notes[kind] = f"{first}: {found[first]}{likewise}"
    return Rows(columns, labels, numbers, locate, notes, parts[0].expect_point)
