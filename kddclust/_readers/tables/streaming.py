"""A long table too large for memory: a Dask DataFrame, or Parquet read a piece at a time."""

from collections.abc import Hashable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from kddclust._distributions.collection import Partitioned, collection_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.partitioned import Streamed, compute, fold, positions
from kddclust._distributions.units import Held
from kddclust._pickles import at_home
from kddclust._support.cluster import import_dask
from kddclust._support.errors import InputError

from .columns import Columns
from .folder import tables_in, unit_names
from .grouping import Account, pack
from .keys import respellings
from .parquet import open_parquet, read_dataset
from .rows import Rows
from .sources import FILE_KEY, Dialect

_ROWS_IN_A_PIECE = 1_000_000


class Census(NamedTuple):
    """The units met so far, in order of first appearance."""

    names: list[Hashable]
    sizes: Floats
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, part: Held | None) -> Self | None:
        return None if part is None else cls(part.names, part.sizes, *part.moments)

    def merged(self, later: Self) -> Self:
        names = list(dict.fromkeys(self.names + later.names))
        at = positions(later.names, dict(zip(names, range(len(names)), strict=True)))
        added = len(names) - len(self.names)
        sizes = np.pad(self.sizes, (0, added))
        means, variances = (np.pad(m, [(0, added), (0, 0)]) for m in (self.means, self.variances))
        sizes[at] += later.sizes
        share, shift = (later.sizes / sizes[at])[:, None], later.means - means[at]
        variances[at] = (1 - share) * (variances[at] + share * shift**2) + share * later.variances
        means[at] += share * shift
        return type(self)(names, sizes, means, variances)


def stream_frame(df: Any, columns: Columns) -> Partitioned:
    headings = [*df.columns, *df._meta.index.names]  # noqa: SLF001  (no public way to the levels)
    wanted = [headings[at] for at in columns.positions(headings) if at < len(df.columns)]
    task = import_dask().delayed(pack_partition)
    frames = df[wanted].to_delayed()
    return _counted([task(frame, columns, number) for number, frame in enumerate(frames)], columns)


def stream_parquet(path: Path, columns: Columns, dialect: Dialect) -> Partitioned:
    dialect.refuse_a_sheet()
    if (path := path.absolute()).is_dir():
        files, is_parquet = tables_in(path, as_units=not columns.by)
    else:
        with path.open("rb") as file:
            files, is_parquet = [path], dialect.format_of(file) == "parquet"
    if not is_parquet:
        raise InputError(
            "only Parquet can be streamed; convert the file, or give from_frame a Dask "
            "DataFrame from dask.dataframe.read_csv"
        )
    task = import_dask().delayed(pack_piece)
    if columns.by:
        pieces = _pieces(open_parquet(files, path, columns))
        return _counted([task(piece, columns) for piece in pieces], columns)
    units = unit_names(files, path)
    packed = [
        task(piece, columns, unit)
        for each, unit in zip(files, units, strict=True)
        for piece in _pieces(open_parquet([each], path, columns))
    ]
    return _counted(packed, replace(columns, by=(FILE_KEY,)), units)


def _pieces(dataset: Any) -> Iterator[Any]:
    """Data sets of consecutive row groups, which is the least that Parquet reads at once."""
    held, rows = [], 0
    for file in dataset.get_fragments():
        for group in file.split_by_row_group():
            held.append(group)
            rows += group.row_groups[0].num_rows
            if rows >= _ROWS_IN_A_PIECE:
                yield type(dataset)(held, dataset.schema, dataset.format, dataset.filesystem)
                held, rows = [], 0
    yield type(dataset)(held, dataset.schema, dataset.format, dataset.filesystem)


@at_home
def pack_partition(frame: Any, columns: Columns, number: int) -> tuple[Held | None, Account]:
    def locate(row: int) -> str:
        return f"partition {number}, row {frame.index[row]}"

    return pack(Rows.of_frame(frame, columns, locate))


@at_home
def pack_piece(piece: Any, columns: Columns, unit: str = "") -> tuple[Held | None, Account]:
    """Without `columns.by`, all rows belong to `unit`."""

    def locate(row: int) -> str:
        for group in piece.get_fragments():
            if row < (count := group.row_groups[0].num_rows):
                break
            row -= count
        return f"{group.path}, row group {group.row_groups[0].id}, row {row + 1}"

    rows = read_dataset(piece, columns, locate)
    if not columns.by:
        rows.columns = replace(columns, by=(FILE_KEY,))
        rows.labels[FILE_KEY] = pd.Series(unit, range(piece.count_rows()), dtype="category")
    return pack(rows)


@at_home
def respell(part: Held | None, changes: dict[Hashable, Hashable]) -> Held | None:
    if part := copy(part):
        part.names = [changes.get(name, name) for name in part.names]
    return part


def _counted(packed: list[Any], columns: Columns, expected: Sequence[Hashable] = ()) -> Partitioned:
    """Read everything once, to learn the units and to report what is wrong or missing."""
    delayed = import_dask().delayed
    parts = [pair[0] for pair in packed]

    def census_of(parts: list[Any]) -> Any:
        return fold([delayed(Census.of)(part) for part in parts], Census.merged)

    accounts = fold([pair[1] for pair in packed], Account.merged)
    census, account = compute("Reading", census_of(parts), accounts)
    names = census.names if census else []
    # A partition knows only its own spellings of a name.
    if changes := respellings(list(dict.fromkeys(names + account.emptied))):
        parts = [delayed(respell)(part, delayed(changes, traverse=False)) for part in parts]
        (census,) = compute("Reading", census_of(parts))
        names = census.names if census else []
    present = set(names)
    emptied = dict.fromkeys(changes.get(name, name) for name in [*account.emptied, *expected])
    labels = replace(
        account,
        emptied=[name for name in emptied if name not in present],
        classes={(changes.get(name, name), label) for name, label in account.classes},
    ).settle(names, columns)
    labels |= {"variables": columns.values, "known": columns.weights is not None}
    units = Streamed(parts, census.sizes, census[2:], **labels)
    return cast(Partitioned, collection_of(units))
