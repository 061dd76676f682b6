"""Parquet files, read as one table."""

from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._readers.cells.columns import Columns, plain
from kddclust._readers.cells.table import Table
from kddclust._support.errors import InputError, name_some

from .typed import arrow_positions, read_arrow

# Arrow takes a Period for an integer until pandas has converted one.
pa.array(pd.array([], dtype="period[D]"))


def open_parquet(files: list[Path], root: Path, columns: Columns, *, stream: bool = False) -> Any:
    """An Arrow data set of the wanted columns, in which folder names such as id=007 stay text."""
    import pyarrow.dataset as ds

    paths, types = list(map(str, files)), defaultdict(set)
    for file in ds.dataset(paths, pa.schema([]), "parquet").get_fragments():
        for field in [*file.physical_schema, *(pa.field(n, pa.int64()) for n in _ranges(file))]:
            types[field.name].add(field.type)
    parts = (part for path in files for part in path.relative_to(root).parts[:-1] if "=" in part)
    keys = (unquote(part.partition("=")[0]) for part in parts)
    folders = {name: pa.string() for name in keys if name not in types}
    length = file.metadata.num_rows if len(files) == 1 and not stream else np.inf
    found = pa.schema({name: next(iter(kinds)) for name, kinds in types.items()} | folders)
    names = [found.names[at] for at in arrow_positions(found, columns, length).values()]
    schema = pa.schema({name: _common_type(name, types[name], columns) for name in names})
    hive = ds.partitioning(pa.schema(folders), flavor="hive") if folders else None
    return ds.dataset(paths, schema, "parquet", partitioning=hive, partition_base_dir=str(root))


def read_dataset(dataset: Any, columns: Columns) -> Table:
    rows, width = dataset.count_rows(), len(dataset.schema)
    columns.require_room(rows, width, 8 * rows * width)
    table = dataset.to_table()
    indices = {name for file in dataset.get_fragments() for name in _ranges(file)}
    for at, name in enumerate(table.column_names):
        if name in indices and table[at].null_count:
            table = table.set_column(at, name, _with_ranges(table[at], name, dataset))
    return read_arrow(table, columns, first_row=1)


def _common_type(name: str, types: set[Any], columns: Columns) -> Any:
    """Left to itself, Arrow would force the first file's type on the others."""
    if len(types) > 1:
        types = {kind.value_type if pa.types.is_dictionary(kind) else kind for kind in types}
    try:
        schemas = [pa.schema([(name, kind)]) for kind in types or {pa.string()}]
        return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        if plain(name) not in map(plain, columns.all):  # It may prove to be no bin, and unused.
            return pa.string()
        found = name_some(sorted(map(str, types)))
        raise InputError(f"the files disagree on the type of column {name!r}: {found}") from None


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
    chunks, done = [], 0
    for file in dataset.get_fragments():
        count = sum(group.num_rows for group in file.row_groups)
        if index := _ranges(file).get(name):  # A piece of a stream may start within its file.
            above = sum(file.metadata.row_group(at).num_rows for at in range(file.row_groups[0].id))
            part = index[above : above + count]
            chunks.append(pa.array(np.arange(part.start, part.stop, part.step)).cast(column.type))
        else:
            chunks += column.slice(done, count).chunks
        done += count
    return pa.chunked_array(chunks, column.type)
