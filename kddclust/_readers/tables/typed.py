"""The cells of a table that has types: a pandas DataFrame, or anything that Arrow can take."""

from collections.abc import Hashable
from typing import Any, Protocol

import pandas as pd
import pyarrow as pa

from kddclust._readers.text.cells import Cells
from kddclust._readers.text.names import Wanted, plain
from kddclust._readers.text.numerals import Locate
from kddclust._support.errors import InputError

# Totals are added to a table in a spreadsheet, so a longer one than this is not searched for them.
WORKSHEET_ROWS = 2**20
_TEXT = (pa.string(), pa.large_string(), pa.string_view())


class ArrowFrame(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def frame_cells(df: Any, wanted: Wanted) -> Cells:
    """As in `groupby`, a level of a pandas index serves as a column."""
    if not isinstance(df, pd.DataFrame):
        try:
            table = pa.RecordBatchReader.from_stream(df).read_all()
        except (TypeError, pa.ArrowInvalid):
            raise InputError(
                "the table must be a DataFrame of pandas, of polars or with Arrow's stream "
                f"interface, got {type(df).__name__}. Collect a lazy one first; read_table and "
                "read_histograms read a file"
            ) from None
        positions = arrow_positions(table.column_names, table.schema.types, len(table), wanted)
        wanted.require_room(len(table), len(positions), 8 * len(table) * len(positions))
        return arrow_cells({name: table[at] for name, at in positions.items()}, "row {}".format)
    levels = _levels(df)
    positions = wanted.positions([*df.columns, *levels])
    # The index is no part of the rest of the columns.
    positions = {k: at for k, at in positions.items() if at < df.shape[1] or k in wanted.names}
    wanted.require_room(len(df), len(positions))
    if len(df) <= WORKSHEET_ROWS:
        texts = [at for at, dtype in enumerate(df.dtypes) if dtype.kind in "OU"]
        positions |= wanted.stubs(
            positions, [*range(df.shape[1], df.shape[1] + len(levels)), *texts]
        )
    index = [*levels.values()]
    columns = {
        name: df.iloc[:, at]
        if at < df.shape[1]
        else pd.Series(df.index.get_level_values(index[at - df.shape[1]]))
        for name, at in positions.items()
    }
    return Cells(columns, len(df), lambda row: f"row {df.index.take([row]).tolist()[0]!r}")


def arrow_positions(headings: list[str], types: list[Any], length: float, wanted: Wanted) -> dict:
    positions = wanted.positions(headings)
    if length > WORKSHEET_ROWS:
        return positions
    texts = [at for at, kind in enumerate(types) if getattr(kind, "value_type", kind) in _TEXT]
    return positions | wanted.stubs(positions, texts)


def arrow_cells(columns: dict[Hashable, Any], locate: Locate) -> Cells:
    """The columns are converted in place, so that each is let go before the next is copied."""
    for name, column in columns.items():
        if pa.types.is_dictionary(column.type):  # Arrow 16 cannot give pandas polars' indices.
            column = column.cast(pa.dictionary(pa.int32(), column.type.value_type))
        # Nullable types keep whole-number keys whole when some are missing.
        is_whole = pa.types.is_integer(column.type)
        columns[name] = column.to_pandas(types_mapper=pd.ArrowDtype if is_whole else None)
    return Cells(columns, len(column), locate)


def _levels(df: pd.DataFrame) -> dict[Hashable, Hashable]:
    """The levels of the index, by the names that `reset_index` would give them."""
    has_keys = df.index.names == [None] and not pd.api.types.is_integer_dtype(df.index)
    levels = {"index": None} if has_keys else {name: name for name in df.index.names}
    taken = {None, *df.columns, *map(plain, df.columns if has_keys else ())}
    return {name: level for name, level in levels.items() if name not in taken}
