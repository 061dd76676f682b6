"""Grouping rows into one sample for each unit, with a log of what was left out."""

from collections import Counter
from collections.abc import Hashable
from operator import add
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.packed import (
    Floats,
    Integers,
    Packed,
    Samples,
    as_shares,
    offsets_from,
    rows_by_unit,
)
from kddclust._distributions.units import InMemory
from kddclust._readers.cells.columns import Columns
from kddclust._readers.cells.table import Table
from kddclust._support.errors import InputError, name_some, warn
from kddclust._support.parallel import in_pieces

from .keys import number_rows, respellings, warn_of_near_twins


class ReadLog(NamedTuple):
    """What was found beside the observations, in a table or a partition of it."""

    total: int  # rows
    incomplete: int  # rows left out for a missing value
    gaps: Counter[Hashable]  # missing values in each column that has any
    emptied: list[Hashable]  # units with no observation left
    classes: Counter[tuple[Hashable, Hashable]]  # each unit with each class that it was given
    notes: list[tuple[str, str]]  # warnings, each after its kind

    @classmethod
    def of(cls, table: Table, units: Integers, names: Any, incomplete: Any, kept: Any) -> Self:
        """`incomplete` marks rows, and `kept` marks units."""
        columns, gaps, pairs = table.columns, Counter[Hashable](), Counter[Any]()
        for name in columns.all if incomplete.any() else ():
            if name != columns.classes or name in columns.by:
                gaps[name] = int(pd.isna(table.data[name]).sum())
        if columns.classes is not None:
            codes, classes = number_rows({columns.classes: table.data[columns.classes]})
            found = np.unique((units * len(classes) + codes)[(units >= 0) & (codes >= 0)])
            owners, kinds = np.divmod(found, len(classes))
            pairs.update(zip(names[owners], classes[kinds], strict=True))
        emptied, notes = names[~kept].tolist(), list(table.notes.items())
        return cls(len(units), int(incomplete.sum()), +gaps, emptied, pairs, notes)

    def merged(self, later: Self) -> Self:
        return type(self)(*map(add, self, later))

    def report(self, names: list[Any], columns: Columns) -> dict[str, Any]:
        """Warn once about what was left out, and give the labels of the units that remain."""
        for note in dict(self.notes).values():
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
        warn_of_near_twins(names, "keys")
        return {"names": names, "key": columns.key, "classes": classes}

    def _classes(self, names: list[Any], column: Hashable) -> list[Hashable]:
        given: dict[Hashable, set[Hashable]] = {name: set() for name in names}
        plain = respellings(list({label for _, label in self.classes}))
        for name, label in self.classes:
            given.get(name, set()).add(plain.get(label, label))
        for name, labels in given.items():
            if len(labels) != 1:
                found = f"{len(labels)} classes, {name_some(sorted(labels, key=str))},"
                fault = f"unit {name!r} has {found if labels else 'no class'} in column {column!r}"
                raise InputError(f"{fault}; each unit must have one")
        classes = [labels.pop() for labels in given.values()]
        warn_of_near_twins(list(dict.fromkeys(classes)), "classes")
        return classes


def samples_of(table: Table) -> Distributions:
    part, log = pack(table)
    labels = log.report(part.names if part else [], table.columns)
    assert part is not None
    sizes = sample_sizes(part, table.columns)
    return collection_of(InMemory(part.packed, sizes, variables=table.columns.values, **labels))


def sample_sizes(part: Any, columns: Columns) -> Floats:
    """The observations that each unit of `pack` is worth."""
    if columns.survey_weights is not None:
        # Kish's size, (Σw)² / Σw². The rounding keeps that of equal weights a whole number.
        return (1 / part.packed.average(part.packed.weights)).round(6)
    return part.sizes if columns.weights is None else np.full(len(part), np.inf)


def pack(table: Table) -> tuple[InMemory | None, ReadLog]:
    """Group without warning. The sizes count observations, or sum weights."""
    columns = table.columns
    rows, lengths, names, log = _group(table)
    if len(rows) == 0:
        return None, log
    points = np.empty((len(rows), len(columns.values)))

    def fill(piece: slice) -> None:
        for axis, name in enumerate(columns.values):
            points[piece, axis] = table.data[name].take(rows[piece])

    in_pieces(fill, len(rows))
    offsets = offsets_from(lengths)
    if columns.masses:
        weights, sizes = as_shares(table.data[columns.masses[0]][rows], lengths)
        packed = Packed(points, weights, offsets)
    else:
        packed, sizes = Samples(points, offsets), lengths.astype(float)
    return InMemory(packed, sizes, names=names, variables=columns.values, key=columns.by), log


def _group(table: Table) -> tuple[Integers, Integers, list[Hashable], ReadLog]:
    """The usable rows in order of unit, and the lengths and names of the units that have any."""
    units, names = number_rows(table.keys)
    incomplete = units < 0
    for name in table.columns.numeric:
        incomplete |= np.isnan(table.data[name])
    masses = table.columns.masses
    dropped = incomplete | (table.data[masses[0]] == 0) if masses else incomplete
    owners = np.where(dropped, -1, units) if dropped.any() else units
    rows, lengths = rows_by_unit(owners, len(names))
    kept = lengths > 0
    log = ReadLog.of(table, units, names, incomplete, kept)
    return rows, lengths[kept], names[kept].tolist(), log
