"""Recognising rows that sum up other rows, in any source and shape of table."""

import re
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from kddclust._readers.text.numerals import holds
from kddclust._support.errors import warn

from .keys import texts_in
from .rows import Rows

_TOTAL = r"(?:grand |sub-? ?|overall )?totals?|gesamt|insgesamt|summe|totaa?le?"
# These may also name an ordinary category or unit, which then has many rows.
_OTHERS = (
    r"sum|all(?: ages| groups)?|overall|mean|average|avg|median|sd|std"
    r"|.+ total|total(?: ?[(:,]| (?:for|of|all) ).*"
)
SUMMARY = rf"(?i)^[\s*_]*(?:{_TOTAL}|{_OTHERS})[\s:.*_]*$"


class Summary(NamedTuple):
    """The rows that bear one such label."""

    label: str
    count: int
    first: str  # where the first stands, and how it is read


def summaries_in(rows: Rows, names: Any, incomplete: Any) -> list[Summary]:
    """Search the keys and the stubs."""
    searched = [(stub, "is read as data, though marked") for stub in rows.stubs]
    texts = [key for key in rows.keys.values() if key.dtype.kind in "OU"]
    if texts and holds(texts_in(names.tolist()), SUMMARY):
        searched = [(key, "is read as a unit named") for key in texts] + searched
    found = []
    for column, reading in searched:
        with suppress(AttributeError, TypeError):  # a column that holds no text
            is_marked = column.str.contains(SUMMARY, na=False).to_numpy(bool) & ~incomplete
            at = np.flatnonzero(is_marked)
            labels, firsts, counts = np.unique(
                column.iloc[at].to_numpy(str), return_index=True, return_counts=True
            )
            for label, row, count in zip(labels.tolist(), at[firsts], counts, strict=True):
                found.append(Summary(label, count, f"{rows.locate(row)} {reading} {label!r}"))
    return found


def warn_of_summaries(summaries: list[Summary], n_rows: int, most: float) -> None:
    """A total has other rows to sum up. A word such as "mean" counts in at `most` so many rows."""
    counts = Counter[str]()
    for each in summaries:
        counts[each.label] += each.count
    likely = [
        each
        for each in summaries
        if counts[each.label] < n_rows
        and (counts[each.label] <= min(most, n_rows / 2) or re.match(_TOTAL, each.label.lower()))
    ]
    if likely:
        others = sum(each.count for each in likely) - 1
        more = f" (and {others:,} more such rows)" if others else ""
        warn(f"{likely[0].first}{more}; if it sums up the others, delete it")
