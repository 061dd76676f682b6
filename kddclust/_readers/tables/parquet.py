"""Parquet files, read as one table."""

import math
from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._readers.text.cells import Cells
from kddclust._readers.text.names import Wanted
from kddclust._readers.text.numerals import Locate
from kddclust._support.errors import InputError, name_some

from .typed import arrow_cells, arrow_positions


def read_parquet(files: list[Path], root: Path, wanted: Wanted) -> Cells:
    dataset, names = open_parquet(files, root, wanted)
    return read_dataset(dataset, names, wanted, lambda row: f"row {row + 1}")


def open_parquet(
    files: list[Path], root: Path, wanted: Wanted, *, stream: bool = False
) -> tuple[Any, dict]:
    """An Arrow data set of the wanted columns, and the heading of each."""
    import pyarrow.dataset as ds

    _know_pandas_types()
    paths, types, length = list(map(str, files)), defaultdict(set), 0
    for file in ds.dataset(paths, pa.schema([]), format="parquet").get_fragments():
        length += file.metadata.num_rows
        for field in file.physical_schema:
            types[field.name].add(field.type)
        for name in _ranges(file):
            types[name].add(pa.int64())
    # Columns that only the names of folders give, as in id=007, stay text.
    parts = (part for file in files for part in file.relative_to(root).parts[:-1] if "=" in part)
    keys = dict.fromkeys(unquote(part.partition("=")[0]) for part in parts)
    folders = pa.schema([(name, pa.string()) for name in keys if name not in types])
    types.update({name: {pa.string()} for name in folders.names})
    headings = list(types)
    agreed = [next(iter(each)) if len(each) == 1 else None for each in types.values()]
    positions = arrow_positions(headings, agreed, math.inf if stream else length, wanted)
    names = {name: headings[at] for name, at in positions.items()}
    schema = pa.schema({name: _common_type(name, types[name]) for name in names.values()})
    hive = ds.partitioning(folders, flavor="hive") if folders.names else None
    return ds.dataset(paths, schema, "parquet", None, hive, str(root)), names


def read_dataset(dataset: Any, names: dict, wanted: Wanted, locate: Locate) -> Cells:
    _know_pandas_types()
    rows = dataset.count_rows()
    wanted.require_room(rows, len(names), 8 * rows * (len(wanted.labels) + len(names)))
    table = dataset.to_table(columns=list(dict.fromkeys(names.values())))
    columns = {name: _with_ranges(table[each], each, dataset) for name, each in names.items()}
    del table
    return arrow_cells(columns, locate)


def _common_type(name: str, types: set[Any]) -> Any:
    """Left to itself, Arrow would force the first file's type on the others."""
    if len(types) > 1:
        types = {kind.value_type if pa.types.is_dictionary(kind) else kind for kind in types}
    try:
        schemas = [pa.schema([(name, kind)]) for kind in types]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        found = name_some(sorted(map(str, types)))
        raise InputError(f"the files disagree on the type of column {name!r}: {found}") from None


def _know_pandas_types() -> None:
    """Arrow takes a Period for an integer until pandas has converted one."""
    pa.array(pd.array([], dtype="period[D]"))


def _ranges(file: Any) -> dict[str, range]:
    """pandas saves an evenly spaced index as a note, and no column."""
    notes = (file.physical_schema.pandas_metadata or {}).get("index_columns", [])
    ranges = {
        str(note["name"]): range(note["start"], note["stop"], note["step"])
        for note in notes
        if isinstance(note, dict) and note["name"] not in (None, *file.physical_schema.names)
    }
    return {name: each for name, each in ranges.items() if len(each) == file.metadata.num_rows}


def _with_ranges(column: Any, name: str, dataset: Any) -> Any:
    if not column.null_count or column.type != pa.int64():
        return column
    chunks, done = [], 0
    for file in dataset.get_fragments():
        index = _ranges(file).get(name)
        sizes = [file.metadata.row_group(at).num_rows for at in range(file.metadata.num_row_groups)]
        for group in file.row_groups:
            if index is None:
                chunks += column.slice(done, group.num_rows).chunks
            else:
                part = index[sum(sizes[: group.id]) :][: group.num_rows]
                chunks.append(pa.array(np.arange(part.start, part.stop, part.step)))
            done += group.num_rows
    return pa.chunked_array(chunks, pa.int64())
