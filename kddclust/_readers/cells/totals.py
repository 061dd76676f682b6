"""Recognising rows that sum up other rows, in any source and shape of table."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .columns import STUBS
from .numerals import Text, trim
from .table import Table

# Totals are added in a spreadsheet, so no more rows than one can hold are searched.
WORKSHEET_ROWS = 2**20
_TOTAL = r"(grand |sub-? ?|overall )?totals?|(ins)?gesamt|summe|totaa?le?"
# These may also name an ordinary unit or category, but then rows that have them adjoin.
_OTHERS = r"sum|all( ages)?|overall|mean|average|median|sd|.+ total|total ?([(:,]|for |of |all ).*"
SUMMARY = rf"(?i)^[\s*]*({_TOTAL}|{_OTHERS})[\s:.*]*$"


def note_totals(table: Table) -> None:
    """Search the keys, and then the stubs, which have served their purpose."""
    start = max(len(table) - WORKSHEET_ROWS, 0)
    stubs = {name: table.data.pop(name) for name in STUBS if name in table.data}
    for name, column in (table.keys | stubs).items():
        text = _last_texts(column, start)
        rows = np.flatnonzero(pc.match_substring_regex(text, SUMMARY).fill_null(False))
        labels = pd.Series(text.take(rows).to_pylist(), start + rows, dtype=object)
        repeated = labels[labels.to_numpy() == labels.reindex(labels.index + 1).to_numpy()]
        if name in stubs or not table.columns.is_binned:
            labels = labels[~labels.isin(repeated) | labels.str.match(rf"(?i)\W*(?:{_TOTAL})\W*$")]
        if 0 < len(labels) < len(text):
            reading = "data, though marked" if name in stubs else "a unit named"
            more = f" (and {len(labels) - 1:,} more such rows)" if len(labels) > 1 else ""
            found = f"{table.locate(labels.index[0])} is read as {reading} {labels.iloc[0]!r}"
            table.notes.setdefault("totals", f"{found}{more}; if it sums up the others, delete it")


def _last_texts(column: Any, start: int) -> Text:
    """The cells from `start` on. Those that are no text give blanks, or nothing."""
    if not isinstance(column, pd.Series):
        return trim(column[start:])
    column = column.iloc[start:]
    if column.dtype in (object, "category"):
        column = [c.encode(errors="ignore") if isinstance(c, str) else b"" for c in column.tolist()]
    elif not pd.api.types.is_string_dtype(column.dtype):
        column = []
    return trim(pa.array(column, pa.large_string()))
