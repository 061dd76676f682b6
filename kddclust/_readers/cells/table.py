"""What every source gives: the wanted columns of a table, and the way back to each row."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from kddclust._support.errors import InputError

from .columns import UNWRITTEN, Columns
from .numerals import Locate


@dataclass
class Table:
    """A column comes as Arrow text or a Series. `parse` leaves Series of labels, and floats."""

    columns: Columns
    data: dict[Hashable, Any]
    locate: Locate
    notes: dict[str, str] = field(default_factory=dict)  # warnings to give, by their kind
    # What splits the cells in each file, if they were typed; "grid" for a sheet or a lone column.
    # Semicolons suggest decimal commas, so that 1.234 then needs proof.
    delimiters: Sequence[str] = ("",)
    starts: Sequence[int] = ()  # in a folder: each file's first row, and then the number of rows

    def __len__(self) -> int:
        return len(next(iter(self.data.values())))

    @property
    def keys(self) -> dict[Hashable, pd.Series]:
        return {name: self.data[name] for name in self.columns.by}

    def name_units(self, key: str, units: Sequence[Hashable], lengths: Any) -> None:
        """Give runs of rows to units that no column names."""
        key = UNWRITTEN + key  # a column may have the same name
        self.data[key] = pd.Series(units, dtype="category").repeat(lengths)
        self.columns = replace(self.columns, by=(key,))

    def place(self, row: int) -> str:
        """Where a row stands, and whose it is."""
        key = tuple(column.take([row]).tolist()[0] for column in self.keys.values())
        if not key or any(pd.isna(part) is True for part in key):
            return self.locate(row)
        return f"{self.locate(row)} (unit {key if len(key) > 1 else key[0]!r})"

    def require(self, name: Hashable, rule: str, broken: Any, advice: str = "") -> None:
        if broken.any():
            row = int(broken.argmax())
            found = self.data[name][row]
            raise InputError(f"column {name!r}, {self.place(row)}: {rule}, got {found}{advice}")
