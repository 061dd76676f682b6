"""A long table too large for memory: a Dask DataFrame, or Parquet read a piece at a time."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kddclust._distributions.collection import collection_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.partitioned import Streamed, compute, positions, tree_reduce
from kddclust._distributions.units import InMemory
from kddclust._pickles import with_public_name
from kddclust._readers.cells.columns import Columns
from kddclust._readers.cells.parsing import parse
from kddclust._support.cluster import import_dask
from kddclust._support.errors import InputError

from .folder import FILE_KEY, tables_in, unit_names
from .grouping import ReadLog, pack, sample_sizes
from .keys import respellings
from .parquet import open_parquet, read_dataset
from .typed import read_frame

_ROWS_IN_A_PIECE = 1_000_000  # about a row group as Arrow writes it


class UnitMoments(NamedTuple):
    """Of the units met so far, in order of first appearance."""

    names: list[Hashable]
    totals: Floats  # of counts or weights
    noise: Floats  # 1 over the size of the sample
    means: Floats
    variances: Floats

    @classmethod
    def of(cls, part: InMemory | None, columns: Columns) -> Any:
        if part is None:
            return None
        return cls(part.names, part.sizes, 1 / sample_sizes(part, columns), *part.moments)

    def merged(self, later: Self) -> Self:
        names = list(dict.fromkeys(self.names + later.names))
        at = positions(later.names, dict(zip(names, range(len(names)), strict=True)))
        added = [(0, len(names) - len(self.names)), (0, 0)]
        totals, noise, means, variances = (np.pad(each, added[: each.ndim]) for each in self[1:])
        totals[at] += later.totals
        share = later.totals / totals[at]
        noise[at] = (1 - share) ** 2 * noise[at] + share**2 * later.noise
        share, shift = share[:, None], later.means - means[at]
        variances[at] = (1 - share) * (variances[at] + share * shift**2) + share * later.variances
        means[at] += share * shift
        return type(self)(names, totals, noise, means, variances)


def stream_frame(df: Any, columns: Columns) -> Any:
    headings = [*df.columns, *df._meta.index.names]  # noqa: SLF001  (no public way to the levels)
    wanted = [headings[at] for at in columns.positions(headings).values() if at < len(df.columns)]
    task, frames = import_dask().delayed(pack_partition), df[wanted].to_delayed()
    return _counted([task(frame, columns, number) for number, frame in enumerate(frames)], columns)


def stream_parquet(path: Path, columns: Columns) -> Any:
    files, all_parquet = tables_in(path, as_units=not columns.by)
    if not all_parquet:
        raise InputError("only Parquet can be streamed, or a Dask DataFrame given to from_frame")

    def tasks(files: Iterable[Path], unit: str = "") -> list[Any]:
        pieces = _pieces(open_parquet(list(files), path, columns, stream=True))
        return [import_dask().delayed(pack_piece)(piece, columns, unit) for piece in pieces]

    if columns.by:
        return _counted(tasks(files.values()), columns)
    units = dict(zip(unit_names(files), files.values(), strict=True))
    packed = [task for unit, file in units.items() for task in tasks([file], unit)]
    return _counted(packed, replace(columns, by=(FILE_KEY,)), list(units))


def _pieces(dataset: Any) -> Iterator[Any]:
    """Data sets of consecutive row groups, which is the least that Parquet reads at once."""
    groups, rows = [], 0
    for file in dataset.get_fragments():
        for group in file.split_by_row_group():
            groups.append(group)
            rows += group.row_groups[0].num_rows
            if rows >= _ROWS_IN_A_PIECE:
                yield type(dataset)(groups, dataset.schema, dataset.format, dataset.filesystem)
                groups, rows = [], 0
    yield type(dataset)(groups, dataset.schema, dataset.format, dataset.filesystem)


@with_public_name
def pack_partition(frame: Any, columns: Columns, number: int) -> tuple[InMemory | None, ReadLog]:
    table = read_frame(frame, columns)
    table.locate = lambda row: f"partition {number}, row {frame.index[row]}"
    return pack(parse(table))


@with_public_name
def pack_piece(piece: Any, columns: Columns, unit: str = "") -> tuple[InMemory | None, ReadLog]:
    """Without `columns.by`, all rows belong to `unit`."""

    def locate(row: int) -> str:
        for group in piece.get_fragments():
            if row < (count := group.row_groups[0].num_rows):
                break
            row -= count
        return f"{group.path}, row group {group.row_groups[0].id}, row {row + 1}"

    table = replace(read_dataset(piece, columns), locate=locate)
    if not columns.by:
        table.name_units(FILE_KEY, [unit], len(table))
    return pack(parse(table))


@with_public_name
def respell(part: InMemory | None, changes: dict[Hashable, Hashable]) -> InMemory | None:
    if part is None:
        return None
    return InMemory(part.packed, part.sizes, names=[changes.get(name, name) for name in part.names])


def _counted(packed: list[Any], columns: Columns, expected: Sequence[Hashable] = ()) -> Any:
    """Read everything once, to learn the units and to report what is wrong or missing."""
    delayed = import_dask().delayed
    parts = [pair[0] for pair in packed]

    def moments_of(parts: list[Any]) -> Any:
        each = [delayed(UnitMoments.of)(part, columns) for part in parts]
        return tree_reduce(each, UnitMoments.merged)

    logs = tree_reduce([pair[1] for pair in packed], ReadLog.merged)
    found, log = compute("Reading", moments_of(parts), logs)
    log = log._replace(emptied=[*log.emptied, *expected])  # less those that prove to be present
    # A partition knows only its own spellings of a name.
    changes = respellings(list(dict.fromkeys(found.names + log.emptied))) if found else {}
    if changes:
        parts = [delayed(respell)(part, delayed(changes, traverse=False)) for part in parts]
        (found,) = compute("Reading", moments_of(parts))
        classes = [(changes.get(name, name), label) for name, label in log.classes]
        emptied = [changes.get(name, name) for name in log.emptied]
        log = log._replace(emptied=emptied, classes=classes)
    names = found.names if found else []
    present = set(names)
    emptied = [name for name in dict.fromkeys(log.emptied) if name not in present]
    labels = log._replace(emptied=emptied).report(names, columns)
    with np.errstate(divide="ignore"):  # Fully known units have no noise.
        sizes = (1 / found.noise).round(6) if columns.masses and columns.counts is None else None
    moments, labels["variables"] = (found.means, found.variances), columns.values
    return collection_of(Streamed(parts, found.totals, moments, sizes, **labels))
