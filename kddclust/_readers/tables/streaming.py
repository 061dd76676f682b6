"""A long table too large for memory: a Dask DataFrame, or Parquet read a piece at a time."""

from collections import Counter
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from kddclust._distributions.collection import collection_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.partitioned import Streamed, compute, fold, positions
from kddclust._distributions.units import Held
from kddclust._pickles import at_home
from kddclust._support.cluster import import_dask

from .columns import Columns
from .grouping import Omissions, pack_frame, report_omissions
from .parquet import open_parquet, read_dataset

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


def stream_frame(df: Any, columns: Columns) -> Any:
    headings = [*df.columns, *df._meta.index.names]  # noqa: SLF001  (no public way to the levels)
    wanted = [headings[at] for at in columns.positions(headings) if at < len(df.columns)]
    pack = import_dask().delayed(pack_partition)
    frames = df[wanted].to_delayed()
    return _counted([pack(frame, columns, number) for number, frame in enumerate(frames)], columns)


def stream_parquet(path: Path, columns: Columns) -> Any:
    dataset, delayed = open_parquet(path.resolve()), import_dask().delayed
    columns.positions(dataset.schema.names)
    pieces = [delayed(pack_piece)(piece, columns) for piece in _pieces(dataset)]
    return _counted(pieces, columns)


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
def pack_partition(frame: Any, columns: Columns, number: int) -> Any:
    return pack_frame(frame, columns, lambda row: f"partition {number}, row {frame.index[row]}")


@at_home
def pack_piece(piece: Any, columns: Columns) -> Any:
    def locate(row: int) -> str:
        for group in piece.get_fragments():
            if row < (count := group.row_groups[0].num_rows):
                break
            row -= count
        return f"{group.path}, row group {group.row_groups[0].id}, row {row + 1}"

    return pack_frame(read_dataset(piece, columns), columns, locate)


def _counted(packed: list[Any], columns: Columns) -> Any:
    """Read everything once, to learn the units and to report what is wrong or missing."""
    parts = [pair[0] for pair in packed]
    censuses = [import_dask().delayed(Census.of)(part) for part in parts]
    census, *notes = compute("Reading", fold(censuses, Census.merged), *(p[1] for p in packed))
    present = set(census.names if census else ())
    emptied = dict.fromkeys(name for note in notes for name in note.emptied if name not in present)
    omissions = Omissions(
        total=sum(note.total for note in notes),
        rows=sum(note.rows for note in notes),
        columns=sum((note.columns for note in notes), Counter()),
        emptied=list(emptied),
    )
    report_omissions(omissions, anything_left=census is not None)
    labels = {"names": census.names, "variables": columns.values, "key": columns.by}
    return collection_of(Streamed(parts, census.sizes, census[2:], **labels))
