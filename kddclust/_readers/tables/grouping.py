"""Grouping rows into one sample for each unit, with an account of what was left out."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from, rows_by_unit
from kddclust._distributions.units import Held
from kddclust._support.errors import InputError, name_some, warn
from kddclust._support.resources import in_pieces

from .columns import Columns
from .keys import number_rows, respellings, warn_of_near_twins
from .rows import Rows
from .totals import Summary, summaries_in, warn_of_summaries


@dataclass(frozen=True)
class Account:
    """What was found beside the observations, in a table or a partition of it."""

    total: int  # rows
    incomplete: int  # rows left out for a missing value
    gaps: Counter[Hashable]  # missing values in each column that has any
    emptied: list[Hashable]  # units with no observation left
    classes: set[tuple[Hashable, Hashable]]  # each unit with each class that it was given
    summaries: list[Summary]  # rows that may be totals
    notes: dict[str, str]  # the warnings of the file's reader

    @classmethod
    def of(cls, rows: Rows, units: Integers, names: Any, incomplete: Any, kept: Any) -> Self:
        """`incomplete` marks rows, and `kept` marks units."""
        columns, gaps = rows.columns, Counter[Hashable]()
        if incomplete.any():
            for name, column in (rows.labels | rows.numbers).items():
                if name != columns.classes or name in columns.by:
                    gaps[name] = int(pd.isna(column).sum())
        pairs: Any = ()
        if columns.classes is not None:
            codes, classes = number_rows({columns.classes: rows.labels[columns.classes]})
            found = np.unique((units * len(classes) + codes)[(units >= 0) & (codes >= 0)])
            pairs = zip(names[found // len(classes)], classes[found % len(classes)], strict=True)
        emptied, summaries = names[~kept].tolist(), summaries_in(rows, names, incomplete)
        return cls(
            len(units), int(incomplete.sum()), +gaps, emptied, set(pairs), summaries, rows.notes
        )

    def merged(self, later: Self) -> Self:
        return type(self)(
            self.total + later.total,
            self.incomplete + later.incomplete,
            self.gaps + later.gaps,
            list(dict.fromkeys(self.emptied + later.emptied)),
            self.classes | later.classes,
            self.summaries + later.summaries,
            self.notes | later.notes,
        )

    def settle(self, names: list[Any], columns: Columns) -> dict[str, Any]:
        """Warn once about what was left out, and give the labels of the units that remain."""
        for note in self.notes.values():
            warn(note)
        parts = []
        if self.incomplete:
            where = ", ".join(f"{count:,} in {name!r}" for name, count in self.gaps.items())
            rows = f"{self.incomplete:,} of {self.total:,} rows"
            parts.append(f"left out {rows} for missing values ({where})")
        if emptied := self.emptied:
            units = "1 unit is" if len(emptied) == 1 else f"{len(emptied):,} units are"
            parts.append(f"{units} left empty and dropped: {name_some(emptied, most=10)}")
        if not names:
            raise InputError(f"the table has no usable rows: {'; '.join(parts) or 'it is empty'}")
        classes = None if columns.classes is None else self._classes(names, columns.classes)
        if parts:
            warn("; ".join(parts))
        warn_of_summaries(self.summaries, self.total, np.inf if columns.is_binned else len(names))
        warn_of_near_twins(names, "keys")
        return {"names": names, "key": columns.by, "classes": classes}

    def _classes(self, names: list[Any], column: Hashable) -> list[Hashable]:
        given: dict[Hashable, set[Hashable]] = {name: set() for name in names}
        plain = respellings(list({label for _, label in self.classes}))
        for name, label in self.classes:
            given.get(name, set()).add(plain.get(label, label))
        for name, labels in given.items():
            if len(labels) != 1:
                found = f"{len(labels)} classes, {name_some(sorted(labels, key=str))},"
                raise InputError(
                    f"unit {name!r} has {found if labels else 'no class'} in column {column!r}; "
                    "each unit must have one"
                )
        classes = [labels.pop() for labels in given.values()]
        warn_of_near_twins(list(dict.fromkeys(classes)), "classes")
        return classes


def samples_of(rows: Rows) -> Distributions:
    columns, (part, account) = rows.columns, pack(rows)
    labels = account.settle(part.names if part else [], columns)
    assert part is not None
    sizes = sample_sizes(columns, part.sizes, concentrations_of(part, columns))
    return collection_of(Held(part.packed, sizes, variables=columns.values, **labels))


def sample_sizes(columns: Columns, totals: Floats, concentrations: Floats) -> Floats:
    """`totals` sum each unit's counts or weights, and `concentrations` its squared shares."""
    if columns.survey_weights is not None:
        # Kish's size, (Σw)² / Σw². The rounding keeps that of equal weights a whole number.
        return (1 / concentrations).round(6)
    return totals if columns.weights is None else np.full(len(totals), np.inf)


def concentrations_of(part: Held, columns: Columns) -> Floats:
    """Only survey weights need them, and they cost a pass over the rows."""
    if columns.survey_weights is None:
        return np.zeros(len(part))
    (block,) = part.packed.blocks
    return block.average(block.weights)


def pack(rows: Rows) -> tuple[Held | None, Account]:
    """Group without warning. The sizes count observations, or sum weights."""
    columns = rows.columns
    units, names = number_rows(rows.keys)
    for name in columns.values:
        rows.require_finite(name)
    masses = rows.numbers.get(columns.mass)
    if masses is not None:
        rows.require_masses("weights" if columns.counts is None else "counts")
        if columns.counts is not None:
            advice = (
                ". Name percentages with weights= (--weights), and the weights of a survey with "
                "survey_weights= (--survey-weights)"
            )
            rows.require(
                columns.counts, "counts must be whole numbers", masses > np.floor(masses), advice
            )
    incomplete = units < 0
    for column in rows.numbers.values():
        incomplete |= np.isnan(column)
    dropped = incomplete if masses is None else incomplete | (masses == 0)

    owners = np.where(dropped, -1, units) if dropped.any() else units
    order, lengths = rows_by_unit(owners, len(names))
    account = Account.of(rows, units, names, incomplete, lengths > 0)
    if len(order) == 0:
        return None, account
    packed, sizes = _gather([rows.numbers[name] for name in columns.values], masses, order, lengths)
    labels = {"names": names[lengths > 0].tolist(), "variables": columns.values, "key": columns.by}
    return Held(packed, sizes, **labels), account


def _gather(
    variables: Sequence[Floats], masses: Floats | None, rows: Integers, lengths: Integers
) -> tuple[Packed, Floats]:
    lengths = lengths[lengths > 0]
    offsets = offsets_from(lengths)
    points = np.empty((len(rows), len(variables)))

    def fill(piece: slice) -> None:
        for axis, variable in enumerate(variables):
            points[piece, axis] = variable[rows[piece]]

    in_pieces(fill, len(rows))
    if masses is None:
        return Packed(points, np.repeat(1 / lengths, lengths), offsets), lengths.astype(float)
    weights = masses[rows]
    sizes = np.add.reduceat(weights, offsets[:-1])
    weights /= np.repeat(sizes, lengths)
    return Packed(points, weights, offsets), sizes
