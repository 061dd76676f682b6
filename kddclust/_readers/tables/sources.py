"""The cells of a file or a folder, whatever its format."""

import lzma
import zlib
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._readers.text.cells import Cells
from kddclust._readers.text.delimited import read_delimited
from kddclust._readers.text.dialect import Dialect
from kddclust._readers.text.names import Wanted
from kddclust._readers.text.workbook import read_workbook
from kddclust._support.errors import InputError, KddclustError, quietly
from kddclust._support.resources import progress

from .folder import starts_as_parquet, tables_in, unit_names
from .parquet import read_parquet


def read_cells(path: Path, wanted: Wanted, dialect: Dialect, *, as_units: bool = False) -> Cells:
    """With `as_units`, each file of a folder is a unit."""
    if not path.is_dir():
        return _read_file(path, wanted, dialect)
    files, all_parquet = tables_in(path, as_units=as_units)
    if all_parquet and not as_units:
        dialect.refuse_a_sheet()
        return read_parquet(list(files.values()), path, wanted)
    units = unit_names(files) if as_units else None
    parts, total = {}, 0
    for name, file in progress(files.items(), "Reading"):
        with naming(name):
            parts[name] = _read_file(file, wanted, dialect)
        total += parts[name].length
        wanted.require_room(total, max(len(wanted.names), len(parts[name].columns) - 3))
    cells = Cells.joined(parts)
    if units:
        owners = np.repeat(np.arange(len(units)), np.diff(cells.starts))
        cells.files = pd.Series(pd.Categorical.from_codes(owners, units))
    return cells


def read_headings(path: Path, by: Sequence[str], dialect: Dialect) -> list[Hashable]:
    """Those of a table, or of the first in a folder. No rows are read."""
    headings: list[Hashable] = []

    class HeadingsOnly(Wanted):
        def positions(self, found: Sequence[Hashable], place: str = "") -> dict:
            headings.extend(found)
            raise StopIteration

    with naming(path), quietly(), suppress(StopIteration):
        read_cells(path, HeadingsOnly(tuple(by), ()), dialect)
    return headings


def _read_file(path: Path, wanted: Wanted, dialect: Dialect) -> Cells:
    with path.open("rb") as file:
        start = file.peek(8)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return read_workbook(file.read(), wanted, dialect.sheet)
        dialect.refuse_a_sheet()
        if starts_as_parquet(start):
            return read_parquet([path], path, wanted)
        return read_delimited(file, wanted, dialect)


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
    except (OSError, EOFError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        cause = f"it may be truncated or damaged ({error})"
        if isinstance(error, OSError) and error.errno:  # the system's refusal, not the contents
            cause = f"{error.strerror}".lower()
            if error.filename not in (None, str(path)):
                cause += f" ({error.filename})"
        raise InputError(f"{path}: cannot be read as a table; {cause}") from None
