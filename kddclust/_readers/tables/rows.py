"""The named columns of a table, whatever its source: labels as they are, and the rest as floats."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError
from kddclust._support.resources import require_memory

from .codes import Codes, decoded, without_codes
from .columns import Columns, plain
from .numerals import Locate, parse_numbers, trim

SUMMARIES = {"total", "totals", "grand total", "sum", "all", "mean", "average"}


@dataclass
class Rows:
    columns: Columns
    labels: dict[Hashable, pd.Series]
    numbers: dict[Hashable, Floats]  # NaN where missing
    locate: Locate
    notes: dict[str, str] = field(default_factory=dict)  # warnings to give, by their kind
    expect_point: bool = True  # whether 1.234 can be taken for a decimal without proof

    @classmethod
    def of_frame(cls, df: pd.DataFrame, columns: Columns, locate: Locate | None = None) -> Self:
        """As in `groupby`, a level of the index serves as a column."""
        headings, levels = list(df.columns), levels_of(df)
        series = {
            name: df.iloc[:, at]
            if at < len(headings)
            else pd.Series(df.index.get_level_values([*levels.values()][at - len(headings)]))
            for name, at in zip(columns.all, columns.positions([*headings, *levels]), strict=True)
        }
        require_room(len(df), columns)
        labels = {name: series[name] for name in columns.labels}
        rows = cls(columns, labels, {}, locate or (lambda row: f"row {_at(df.index, row)!r}"))
        for name in columns.numeric:
            rows.numbers[name] = _as_floats(series[name], name, columns.codes, rows.place)
        return rows

    @property
    def keys(self) -> dict[Hashable, pd.Series]:
        return {name: self.labels[name] for name in self.columns.by}

    def place(self, row: int) -> str:
        """Where a row stands, and whose it is."""
        key = tuple(_at(column, row) for column in self.keys.values())
        if not key or any(pd.isna(part) is True for part in key):
            return self.locate(row)
        return f"{self.locate(row)} (unit {key if len(key) > 1 else key[0]!r})"

    def require(self, name: Hashable, rule: str, broken: Any, advice: str = "") -> None:
        if broken.any():
            row = int(broken.argmax())
            raise InputError(
                f"column {name!r}, {self.place(row)}: {rule}, got {self.numbers[name][row]}{advice}"
            )

    def require_finite(self, name: Hashable) -> None:
        too_large = (self.numbers[name] > LARGEST_VALUE) | (self.numbers[name] < -LARGEST_VALUE)
        self.require(name, f"values must be finite and within {LARGEST_VALUE:g}", too_large)

    def require_masses(self, name: Hashable, role: str) -> None:
        self.require_finite(name)
        self.require(name, f"{role} must not be negative", self.numbers[name] < 0)

    def note_a_summary(self) -> None:
        for keys in list(self.keys.values())[:1]:
            last = _at(keys, len(keys) - 1) if len(keys) else None
            if str(last).casefold().rstrip(":") in SUMMARIES and (keys == last).sum() == 1:
                self.notes["summary"] = (
                    f"{self.locate(len(keys) - 1)} is read as a unit named {last!r}; "
                    "if it sums up the other rows, delete it"
                )


def levels_of(df: pd.DataFrame) -> dict[Hashable, Hashable]:
    """The levels of the index, by the names that `reset_index` would give them."""
    has_keys = df.index.names == [None] and not pd.api.types.is_integer_dtype(df.index)
    levels = {"index": None} if has_keys else {name: name for name in df.index.names}
    taken = {None, *df.columns, *map(plain, df.columns if has_keys else ())}
    return {name: level for name, level in levels.items() if name not in taken}


def require_room(rows: float, columns: Columns, held: float = 0, size: str = "") -> None:
    """Grouping takes two copies of the numbers and the arrays that sort them, besides `held`."""
    require_memory(
        held + 8 * rows * (2 * len(columns.numeric) + 4),
        f"a table of {size or format(rows, ',')} rows",
        "Stream it instead: save it as Parquet and use --stream, or give from_frame a Dask "
        "DataFrame.",
    )


def _at(column: Any, row: int) -> Any:
    return column.take([row]).tolist()[0]


def _as_floats(column: Any, name: Hashable, codes: Codes, place: Locate) -> Floats:
    if column.dtype.kind in "cmM":
        raise InputError(f"column {name!r} holds {column.dtype}; convert it to real numbers")
    # One gap is enough for pandas to hold booleans as objects.
    if column.dtype.kind == "O" and pd.api.types.infer_dtype(column.astype(object)) == "boolean":
        column = column.astype(object).astype("boolean")
    if column.dtype.kind in "biuf":
        return decoded(column.to_numpy(dtype=np.float64, na_value=np.nan), codes)
    text, coded = without_codes(trim(pa.array(column.astype("string"), pa.large_string())), codes)
    return decoded(parse_numbers(text, None, name, place), codes, coded)
