"""Parquet files, read as one table."""

from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._support.errors import InputError, name_some

from .columns import Columns
from .numerals import Locate
from .rows import Rows, require_room


def parquet_headings(files: list[Path], root: Path) -> list[str]:
    stored, folders = _types(files, root)
    return [*stored, *folders]


def open_parquet(files: list[Path], root: Path, columns: Columns) -> Any:
    """An Arrow data set of the named columns, in which folder names such as id=007 stay text."""
    stored, folders = _types(files, root)
    headings = [*stored, *folders]
    names = [headings[at] for at in columns.positions(headings)]
    fields = [(name, _common_type(name, stored.get(name, {pa.string()}))) for name in names]
    return _dataset(files, root, fields, folders)


def read_dataset(dataset: Any, columns: Columns, locate: Locate) -> Rows:
    _know_pandas_types()
    names = [dataset.schema.names[at] for at in columns.positions(dataset.schema.names)]
    rows = dataset.count_rows()
    require_room(rows, columns, 8 * rows * (2 * len(columns.labels) + len(columns.numeric)))
    table = dataset.to_table(columns=names)
    for at, name in enumerate(names):
        if table[at].null_count and table[at].type == pa.int64():
            table = table.set_column(at, name, _with_ranges(table[at], name, dataset))
    # Nullable types keep whole-number keys whole when some are missing.
    frame = table.to_pandas(
        types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None,
        ignore_metadata=True,
        split_blocks=True,
        self_destruct=True,
    )
    del table
    pa.default_memory_pool().release_unused()
    frame.columns = list(columns.all)
    return Rows.of_frame(frame, columns, locate)


def _dataset(files: list[Path], root: Path, fields: list[Any], folders: list[str]) -> Any:
    import pyarrow.dataset as ds

    keys = pa.schema([(name, pa.string()) for name in folders])
    return ds.dataset(
        list(map(str, files)),
        pa.schema(fields),
        format="parquet",
        partitioning=ds.partitioning(keys, flavor="hive") if folders else None,
        partition_base_dir=str(root),
    )


def _types(files: list[Path], root: Path) -> tuple[dict[str, set[Any]], list[str]]:
    """The types that the files give each column, and the columns that only folder names give."""
    _know_pandas_types()
    stored = defaultdict(set)
    for file in _dataset(files, root, [], []).get_fragments():
        for field in file.physical_schema:
            stored[field.name].add(field.type)
        for name in _ranges(file):
            stored[name].add(pa.int64())
    parts = (part for file in files for part in file.relative_to(root).parts[:-1] if "=" in part)
    folders = dict.fromkeys(unquote(part.partition("=")[0]) for part in parts)
    return dict(stored), [name for name in folders if name not in stored]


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
