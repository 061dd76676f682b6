"""What every source of a table gives: its columns, before they are read as keys and numbers."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa

from kddclust._support.errors import name_some

from .numerals import Locate


@dataclass
class Cells:
    columns: dict[Hashable, Any]  # each Arrow text in chunks, or a Series
    length: int
    locate: Locate
    is_typed_in: bool = False  # as in a text file or a workbook, where the decimal mark may vary
    expect_point: bool = True  # whether 1.234 can be taken for a decimal without proof
    notes: dict[str, str] = field(default_factory=dict)  # warnings to give, by their kind
    starts: list[int] = field(
        default_factory=list
    )  # in a folder: each file's first row, and the end
    files: pd.Series | None = None  # each row's unit, where each file is one

    @classmethod
    def joined(cls, parts: Mapping[str, Self]) -> Self:
        """The files of a folder as one table, so that all are read in one dialect and at once."""
        paths, tables = list(parts), list(parts.values())
        starts = np.cumsum([0, *(table.length for table in tables)]).tolist()
        locators = [table.locate for table in tables]

        def locate(row: int) -> str:
            at = np.searchsorted(starts, row, side="right") - 1
            return f"{paths[at]}, {locators[at](row - starts[at])}"

        noted, notes = defaultdict(list), {}
        for path, table in parts.items():
            for kind, note in (table.notes if table.length else {"": "there are no rows"}).items():
                noted[kind].append((path, note))
        for kind, ((path, note), *others) in noted.items():
            notes[kind] = f"{path}: {note}"
            if others:
                notes[kind] += f"; likewise in {name_some(dict(others))}"
        filled = [table for table in tables if table.length] or tables
        names = dict.fromkeys(name for table in filled for name in table.columns)
        return cls(
            {name: _take_column(filled, name) for name in names},
            starts[-1],
            locate,
            any(table.is_typed_in for table in tables),
            all(table.expect_point for table in tables),
            notes,
            starts,
        )


def as_series(column: Any) -> pd.Series:
    if isinstance(column, pd.Series):
        return column
    return pd.Series(pd.arrays.ArrowExtensionArray(column))


def _take_column(tables: list[Any], name: Hashable) -> Any:
    """A file that lacks a column, which none may if it was named, has blanks there."""
    parts = [
        table.columns.pop(name)
        if name in table.columns
        else pa.chunked_array([pa.repeat("", table.length)])
        for table in tables
    ]
    if not any(isinstance(part, pd.Series) for part in parts):
        return pa.chunked_array([chunk for part in parts for chunk in part.chunks], pa.string())
    return pd.concat(
        part if isinstance(part, pd.Series) else pd.Series([c or None for c in part.to_pylist()])
        for part in parts
    )
