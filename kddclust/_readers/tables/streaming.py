"""A long table too large for memory: a Dask DataFrame, or Parquet read a piece at a time."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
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
from .folder import is_parquet, tables_in, unit_names
from .grouping import Account, concentrations_of, pack, sample_sizes
from .keys import respellings
from .parquet import open_parquet, read_dataset
from .rows import FILE_KEY, Rows
from .typed import frame_cells

_ROWS_IN_A_PIECE = 1_000_000


class Census(NamedTuple):
    """The units met so far, in order of first appearance."""

    names: list[Hashable]
    totals: Floats  # of counts or weights
    concentrations: Floats
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, part: Held | None, columns: Columns) -> Self | None:
        if part is None:
            return None
        return cls(part.names, part.sizes, concentrations_of(part, columns), *part.moments)

    def merged(self, later: Self) -> Self:
        names = list(dict.fromkeys(self.names + later.names))
        at = positions(later.names, dict(zip(names, range(len(names)), strict=True)))
        totals, concentrations, means, variances = (
            np.concatenate([each, np.zeros((len(names) - len(each), *each.shape[1:]))])
            for each in self[1:]
        )
        totals[at] += later.totals
        share = later.totals / totals[at]
        concentrations[at] = (1 - share) ** 2 * concentrations[at] + share**2 * later.concentrations
        share, shift = share[:, None], later.means - means[at]
        variances[at] = (1 - share) * (variances[at] + share * shift**2) + share * later.variances
        means[at] += share * shift
        return type(self)(names, totals, concentrations, means, variances)


def stream_frame(df: Any, columns: Columns) -> Partitioned:
    headings = [*df.columns, *df._meta.index.names]  # noqa: SLF001  (no public way to the levels)
    found = columns.wanted.positions(headings).values()
    frames = df[[headings[at] for at in found if at < len(df.columns)]].to_delayed()
    task = import_dask().delayed(pack_partition)
    return _counted([task(frame, columns, number) for number, frame in enumerate(frames)], columns)


def stream_parquet(path: Path, columns: Columns) -> Partitioned:
    path = path.absolute()
    if path.is_dir():
        files, all_parquet = tables_in(path, as_units=not columns.by)
    else:
        files, all_parquet = {path.name: path}, is_parquet(path)
    if not all_parquet:
        raise InputError(
            "only Parquet can be streamed; convert the file, or give from_frame a Dask "
            "DataFrame from dask.dataframe.read_csv"
        )

    def tasks(files: Iterable[Path], unit: str = "") -> list[Any]:
        dataset, _ = open_parquet(list(files), path, columns.wanted, stream=True)
        return [import_dask().delayed(pack_piece)(each, columns, unit) for each in _pieces(dataset)]

    if columns.by:
        return _counted(tasks(files.values()), columns)
    units = dict(zip(unit_names(files), files.values(), strict=True))
    packed = [task for unit, file in units.items() for task in tasks([file], unit)]
    return _counted(packed, replace(columns, by=(FILE_KEY,)), list(units))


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
    cells = frame_cells(frame, columns.wanted)
    cells.locate = lambda row: f"partition {number}, row {frame.index[row]}"
    return pack(Rows.of(cells, columns))


@at_home
def pack_piece(piece: Any, columns: Columns, unit: str = "") -> tuple[Held | None, Account]:
    """Without `columns.by`, all rows belong to `unit`."""

    def locate(row: int) -> str:
        for group in piece.get_fragments():
            if row < (count := group.row_groups[0].num_rows):
                break
            row -= count
        return f"{group.path}, row group {group.row_groups[0].id}, row {row + 1}"

    headings = piece.schema.names
    names = {name: headings[at] for name, at in columns.wanted.positions(headings).items()}
    cells = read_dataset(piece, names, columns.wanted, locate)
    if not columns.by:
        cells.files = pd.Series(unit, range(cells.length), dtype="category")
    return pack(Rows.of(cells, columns))


@at_home
def respell(part: Held | None, changes: dict[Hashable, Hashable]) -> Held | None:
    if part is not None:
        part = copy(part)
        part.names = [changes.get(name, name) for name in part.names]
    return part


def _counted(packed: list[Any], columns: Columns, expected: Sequence[Hashable] = ()) -> Partitioned:
    """Read everything once, to learn the units and to report what is wrong or missing."""
    delayed = import_dask().delayed
    parts = [pair[0] for pair in packed]

    def census_of(parts: list[Any]) -> Any:
        return fold([delayed(Census.of)(part, columns) for part in parts], Census.merged)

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
    sizes = sample_sizes(columns, census.totals, census.concentrations)
    moments = census.means, census.variances
    units = Streamed(parts, census.totals, moments, sizes, variables=columns.values, **labels)
    return cast(Partitioned, collection_of(units))
