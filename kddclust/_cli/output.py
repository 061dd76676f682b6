"""Writing each unit's cluster, so that a spreadsheet takes no key for a formula."""

import bz2
import csv
import gzip
import io
import json
import lzma
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from kddclust._distributions.units import Units
from kddclust._support.errors import InputError, name_some, warn
from kddclust._support.files import atomic_write

Table = list[list[Any]]  # the headings, then the rows

# What a spreadsheet would run: it starts as a formula does, and is not a plain number.
_FORMULA = re.compile(r"(?![+-]?[\d.]+$)[=+\-@\t\r].", re.DOTALL)
_ROWS_IN_A_SHEET = 2**20
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": partial(gzip.compress, mtime=0),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
}


def write_labels(X: Units, results: Mapping[str, ArrayLike], path: Path | None) -> None:
    """In the format that `path` names. `results` are columns of numbers, "cluster" first."""
    keys = X.names if len(X.key) > 1 else [(name,) for name in X.names]
    numbers = zip(*(np.asarray(column).tolist() for column in results.values()), strict=True)
    rows = [[*(f"{name}_key" if name in results else name for name in X.key), *results]]
    rows += [[*key, *found] for key, found in zip(keys, numbers, strict=True)]
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(_as_text(rows, ","))
        sys.stdout.flush()
        return
    compress = _COMPRESSORS.get(path.suffix.lower())
    content = _encoded(rows, Path(path.stem if compress else path).suffix.lower())
    try:
        with atomic_write(path) as temporary:
            temporary.write_bytes(compress(content) if compress else content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _encoded(rows: Table, ending: str) -> bytes:
    file = io.BytesIO()
    match ending:
        case ".xlsx":
            _write_workbook(rows, file)
        case ".parquet" | ".parq" | ".pq":
            from pyarrow import parquet

            parquet.write_table(_as_arrow(rows), file)
        case ".feather" | ".arrow":
            with pa.ipc.new_file(file, (table := _as_arrow(rows)).schema) as writer:
                writer.write_table(table)
        case ".json":
            records = [dict(zip(map(str, rows[0]), row, strict=True)) for row in rows[1:]]
            return json.dumps(records, ensure_ascii=False, default=str).encode()
        case _:
            return _as_text(rows, "\t" if ending in (".tsv", ".tab") else ",").encode()
    return file.getvalue()


def _as_text(rows: Table, delimiter: str) -> str:
    texts = (cell for row in rows for cell in row if isinstance(cell, str))
    risky = dict.fromkeys(filter(_FORMULA.match, texts))
    if risky:
        warn(
            f"a spreadsheet would run {name_some(risky)} as a formula, so the CSV has an "
            "apostrophe before it; -o FILE.xlsx keeps keys unchanged"
        )
        rows = [[f"'{cell}" if cell in risky else cell for cell in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _as_arrow(rows: Table) -> Any:
    def column(cells: tuple[Any, ...]) -> Any:
        try:
            return pa.array(cells)
        except (pa.ArrowException, OverflowError):  # keys of mixed or unknown types
            return pa.array(map(str, cells))

    return pa.table(list(map(column, zip(*rows[1:], strict=True))), names=list(map(str, rows[0])))


def _write_workbook(rows: Table, file: io.BytesIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(rows) > _ROWS_IN_A_SHEET:
        raise InputError(f"{len(rows):,} rows do not fit in a worksheet; write a CSV instead")
    workbook, keys = Workbook(), rows[0].index("cluster")
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            # A spreadsheet would round a long numeric key.
            is_short = type(value) is int and abs(value) < 10**15
            is_number = is_short or (column > keys and number > 1)
            if not is_number and ILLEGAL_CHARACTERS_RE.search(str(value)):
                raise InputError(f"a worksheet cannot hold {value!r}; write a CSV instead")
            cell = workbook.active.cell(number, column, value if is_number else str(value))
            cell.data_type = "n" if is_number else "s"
    workbook.save(file)
