"""A long table too large for memory: a Dask DataFrame, or Parquet read a piece at a time."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._errors import KddclustError
from .._partitioned import Census, Partitioned, compute, fold
from .columns import Columns
from .frame import Omissions, pack_frame, report_omissions

_ROWS_IN_A_PIECE = 1_000_000


def import_dask() -> Any:
    try:
        import dask
        import distributed  # noqa: F401
    except ImportError:
        raise KddclustError(
            'this needs Dask: install the extra, with pip install ".[dask]" in the checkout'
        ) from None
    return dask


def stream_frame(df: Any, columns: Columns) -> Partitioned:
    headings = [*df.columns, *df._meta.index.names]
    wanted = [headings[at] for at in columns.positions(headings) if at < len(df.columns)]
    pack = import_dask().delayed(_pack_partition)
    frames = df[wanted].to_delayed()
    return _counted([pack(frame, columns, number) for number, frame in enumerate(frames)], columns)


def stream_parquet(path: Path, columns: Columns) -> Partitioned:
    from .parquet import open_parquet

    dataset, delayed = open_parquet(path.resolve()), import_dask().delayed
    columns.positions(dataset.schema.names)
    pieces = [delayed(_pack_piece)(piece, columns) for piece in _pieces(dataset)]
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


def _pack_partition(frame: Any, columns: Columns, number: int) -> Any:
    return pack_frame(frame, columns, lambda row: f"partition {number}, row {frame.index[row]}")


def _pack_piece(piece: Any, columns: Columns) -> Any:
    from .parquet import read_dataset

    def locate(row: int) -> str:
        for group in piece.get_fragments():
            if row < (count := group.row_groups[0].num_rows):
                break
            row -= count
        return f"{group.path}, row group {group.row_groups[0].id}, row {row + 1}"

    return pack_frame(read_dataset(piece, columns), columns, locate)


def _counted(packed: list[Any], columns: Columns) -> Partitioned:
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
    return Partitioned(parts, census, columns.values, columns.by)
