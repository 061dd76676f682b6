"""A Parquet file, or a folder of them."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from kddclust._support.errors import InputError
from kddclust._support.resources import require_memory

from .columns import Columns
from .grouping import WAY_OUT, bytes_to_pack


def open_parquet(path: Path) -> Any:
    """An Arrow data set in which folder names such as id=007 stay text."""
    found = ds.dataset(path, format="parquet", partitioning="hive")
    schemas = [fragment.physical_schema for fragment in found.get_fragments()]
    if not schemas:
        raise InputError("the folder holds no Parquet files")
    # Left to itself, Arrow would force the first file's types on the others.
    stored = pa.unify_schemas(schemas, promote_options="permissive")
    folders = [(name, pa.string()) for name in found.partitioning.schema.names] * path.is_dir()
    added = [field for field in folders if field[0] not in stored.names]
    return ds.dataset(
        path,
        pa.schema([*stored, *added]),
        format="parquet",
        partitioning=ds.partitioning(pa.schema(added), flavor="hive") if added else None,
    )


def read_dataset(dataset: Any, columns: Columns) -> pd.DataFrame:
    names = [dataset.schema.names[at] for at in columns.positions(dataset.schema.names)]
    rows = dataset.count_rows()
    held = 8 * rows * (2 * len(columns.by) + len(columns.numeric))
    require_memory(held + bytes_to_pack(rows, columns), f"a table of {rows:,} rows", WAY_OUT)
    # Nullable types keep whole-number keys whole when some are missing.
    frame = dataset.to_table(columns=names).to_pandas(
        types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None,
        ignore_metadata=True,
        split_blocks=True,
        self_destruct=True,
    )
    pa.default_memory_pool().release_unused()
    frame.columns = list(columns.all)
    return frame
