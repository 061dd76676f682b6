"""Grouping the rows of a DataFrame into one sample for each unit."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._distributions.units import Held
from kddclust._support.errors import InputError, name_some, warn
from kddclust._support.resources import require_memory

from .columns import Columns

WAY_OUT = (
    "Stream it instead: save it as Parquet and use --stream, or give from_frame a Dask DataFrame."
)


@dataclass(frozen=True)
class Omissions:
    """What was left out of a table."""

    total: int  # rows in the table
    rows: int  # rows left out for a missing value
    columns: Counter[Hashable]  # missing values in each column that has any
    emptied: list[Hashable]  # units with no observation left


def reported(X: Held | None, omissions: Omissions) -> Distributions:
    report_omissions(omissions, anything_left=X is not None)
    assert X is not None
    return collection_of(X)


def report_omissions(omissions: Omissions, *, anything_left: bool = True) -> None:
    """Give the one warning about what was left out, or the error if that was everything."""
    parts = []
    if omissions.rows:
        where = ", ".join(f"{count:,} in {name!r}" for name, count in omissions.columns.items())
        parts.append(
            f"left out {omissions.rows:,} of {omissions.total:,} rows for missing values ({where})"
        )
    if emptied := omissions.emptied:
        units = "1 unit is" if len(emptied) == 1 else f"{len(emptied):,} units are"
        parts.append(f"{units} left empty and dropped: {name_some(emptied, most=10)}")
    if not anything_left:
        raise InputError(f"the table has no usable rows: {'; '.join(parts) or 'it is empty'}")
    if parts:
        warn("; ".join(parts))


def bytes_to_pack(rows: float, columns: Columns) -> float:
    """Working memory of `pack_frame`: two copies of the numbers, and the arrays that sort them."""
    return 8 * rows * (2 * len(columns.numeric) + 4)


def pack_frame(
    df: pd.DataFrame, columns: Columns, locate: Callable[[int], str] | None = None
) -> tuple[Held | None, Omissions]:
    """Group one frame without warning. `locate` words a row's position for an error."""
    series = _select(df, columns)
    require_memory(bytes_to_pack(len(df), columns), f"a table of {len(df):,} rows", WAY_OUT)
    keys = [_factorize(series[name], name) for name in columns.by]
    gaps = {name: codes < 0 for name, (codes, _) in zip(columns.by, keys, strict=True)}
    units, names = _number_units(keys)
    del keys

    def place(row: int) -> str:
        where = locate(row) if locate else f"row {df.index[row : row + 1].tolist()[0]!r}"
        return where if units[row] < 0 else f"{where} (unit {names[units[row]]!r})"

    numbers = {name: _as_floats(series[name], name, place) for name in columns.numeric}
    for name, column in numbers.items():
        _check(column, name, place, is_count=name == columns.counts)
        gaps[name] = np.isnan(column)
    incomplete = np.logical_or.reduce(list(gaps.values()))
    repeats = None if columns.counts is None else numbers[columns.counts]
    dropped = incomplete if repeats is None else incomplete | (repeats == 0)

    rows, lengths = _rows_by_unit(units, np.flatnonzero(~dropped), len(names))
    omissions = Omissions(
        total=len(df),
        rows=int(incomplete.sum()),
        columns=+Counter({name: int(gap.sum()) for name, gap in gaps.items()}),
        emptied=names[lengths == 0].tolist(),
    )
    if len(rows) == 0:
        return None, omissions
    packed, sizes = _gather([numbers[name] for name in columns.values], repeats, rows, lengths)
    X = Held(
        packed, sizes, names=names[lengths > 0].tolist(), variables=columns.values, key=columns.by
    )
    return X, omissions


def _select(df: pd.DataFrame, columns: Columns) -> dict[Hashable, Any]:
    """The named columns; as in `groupby`, a level of the index serves too."""
    levels = [name for name in df.index.names if name is not None and name not in df.columns]
    width = df.shape[1]
    return {
        name: df.iloc[:, at] if at < width else df.index.get_level_values(levels[at - width])
        for name, at in zip(columns.all, columns.positions([*df.columns, *levels]), strict=True)
    }


def _factorize(column: Any, name: Hashable) -> tuple[Integers, Any]:
    """Codes in order of first appearance, -1 where missing, and an object array of the values."""
    try:
        codes, found = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise InputError(f"column {name!r} must hold one plain value in each row") from None
    return codes, np.fromiter(found.tolist(), dtype=object, count=len(found))


def _number_units(keys: Sequence[tuple[Integers, Any]]) -> tuple[Integers, Any]:
    """Each row's unit, -1 where part of its key is missing, and each unit's name."""
    units, first = keys[0]
    if len(keys) == 1:
        return units, first
    parts = [first]
    for codes, labels in keys[1:]:
        known = (units >= 0) & (codes >= 0)
        found, pairs = pd.factorize((units * len(labels) + codes)[known])
        units = np.full(len(known), -1)
        units[known] = found
        earlier, last = np.divmod(pairs, len(labels))
        parts = [*(part[earlier] for part in parts), labels[last]]
    return units, np.fromiter(zip(*parts, strict=True), dtype=object, count=len(parts[0]))


def _as_floats(column: Any, name: Hashable, locate: Callable[[int], str]) -> Floats:
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype.kind in "cmM":
        raise InputError(f"column {name!r} holds {column.dtype}; convert it to real numbers")
    import pyarrow as pa

    from .numerals import parse_numbers, trim

    text = pa.array(column.astype("string"), pa.large_string())
    return parse_numbers(trim(text), None, name, locate)


def _check(column: Floats, name: Hashable, locate: Callable[[int], str], *, is_count: bool) -> None:
    faults = {f"values must be finite and within {LARGEST_VALUE:g}": abs(column) > LARGEST_VALUE}
    if is_count:
        faults["counts must not be negative"] = column < 0
        faults["counts must be whole numbers"] = column > np.floor(column)
    for rule, broken in faults.items():
        if broken.any():
            row = int(broken.argmax())
            raise InputError(f"column {name!r}, {locate(row)}: {rule}, got {column[row]}")


def _rows_by_unit(units: Integers, rows: Integers, count: int) -> tuple[Integers, Integers]:
    """`rows` in order of unit, and how many each unit has."""
    tagged = units[rows].astype(np.int64, copy=False)
    lengths = np.bincount(tagged, minlength=count)
    # Sorting unit and row as one number is several times faster than a stable argsort.
    tagged *= len(units)
    tagged += rows
    tagged.sort()
    tagged %= max(len(units), 1)
    return tagged, lengths


def _gather(
    variables: Sequence[Floats], repeats: Floats | None, rows: Integers, lengths: Integers
) -> tuple[Packed, Floats]:
    lengths = lengths[lengths > 0]
    offsets = offsets_from(lengths)
    points = np.empty((len(rows), len(variables)))
    for axis, variable in enumerate(variables):
        points[:, axis] = variable[rows]
    if repeats is None:
        return Packed(points, np.repeat(1 / lengths, lengths), offsets), lengths.astype(float)
    weights = repeats[rows]
    sizes = np.add.reduceat(weights, offsets[:-1])
    weights /= np.repeat(sizes, lengths)
    return Packed(points, weights, offsets), sizes
