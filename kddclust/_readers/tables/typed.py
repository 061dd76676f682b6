"""Tables whose columns have types: pandas DataFrames, and anything that Arrow can take."""

import re
from collections.abc import Hashable
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from kddclust._readers.cells.columns import STUBS, Columns, plain
from kddclust._readers.cells.table import Table
from kddclust._readers.cells.totals import WORKSHEET_ROWS
from kddclust._support.errors import InputError


class ArrowFrame(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Frame = pd.DataFrame | ArrowFrame


def read_frame(df: Any, columns: Columns) -> Table:
    """As in `groupby`, a level of a pandas index serves as a column."""
    if not isinstance(df, pd.DataFrame):
        try:
            table = pa.RecordBatchReader.from_stream(df).read_all()
        except (TypeError, pa.ArrowInvalid):
            kinds = "a DataFrame in memory, of pandas, polars or the like"
            raise InputError(f"the table must be {kinds}, got {type(df).__name__}") from None
        return read_arrow(table, columns, first_row=0)
    levels, width, data = _levels(df), df.shape[1], {}
    for name, at in columns.positions([*df.columns, *levels], stubs=True).items():
        if at < width:
            data[name] = df.iloc[:, at]
        elif name in columns.all:
            data[name] = pd.Series(df.index.get_level_values([*levels.values()][at - width]))
    if df.index.nlevels == 1 and df.index.dtype.kind == "O":
        data[STUBS[-1]] = df.index.to_series()  # `df.loc["Total"] = ...` puts its label here.
    columns.require_room(len(df), len(columns.numeric or data))
    return Table(columns, data, lambda row: f"row {df.index.take([row]).tolist()[0]!r}")


def arrow_positions(schema: Any, columns: Columns, length: float) -> dict[Hashable, int]:
    """Stubs must be converted, so they are taken only if they are text, and the table is short."""
    found = columns.positions(schema.names, stubs=length <= WORKSHEET_ROWS)
    is_text = [bool(re.match("(large_)?string|dictionary", str(kind))) for kind in schema.types]
    return {name: at for name, at in found.items() if name not in STUBS or is_text[at]}


def read_arrow(table: Any, columns: Columns, first_row: int) -> Table:
    data, positions = {}, arrow_positions(table.schema, columns, len(table))
    columns.require_room(len(table), len(positions))
    for name, at in positions.items():
        column = table[at]
        if pa.types.is_dictionary(column.type):  # Arrow 16 cannot give pandas polars' indices.
            column = column.cast(pa.dictionary(pa.int32(), column.type.value_type))
        # Nullable types keep whole-number keys whole when some are missing.
        is_whole = pa.types.is_integer(column.type)
        data[name] = column.to_pandas(types_mapper=pd.ArrowDtype if is_whole else None)
    return Table(columns, data, lambda row: f"row {first_row + row}")


def _levels(df: pd.DataFrame) -> dict[Hashable, Hashable]:
    """The levels of the index, by the names that `reset_index` would give them."""
    has_keys = df.index.names == [None] and not pd.api.types.is_integer_dtype(df.index)
    levels = {"index": None} if has_keys else {name: name for name in df.index.names}
    taken = {None, *df.columns, *map(plain, df.columns if has_keys else ())}
    return {name: level for name, level in levels.items() if name not in taken}
