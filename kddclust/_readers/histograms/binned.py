"""From the rows of a table of histograms to mixtures of uniforms."""

from dataclasses import replace
from typing import Any

import numpy as np

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.separate import of_blocks
from kddclust._distributions.units import Held
from kddclust._readers.tables.grouping import Account, gather
from kddclust._readers.tables.keys import number_rows, warn_of_near_twins
from kddclust._readers.tables.rows import Rows
from kddclust._support.errors import InputError, name_some, warn

from .bins import close_ends

_ROUNDING = 1e-3  # the share of a bin by which its neighbour may reach into it


class _Owners:
    """Whose histogram, of which variable, each row belongs to."""

    def __init__(self, rows: Rows) -> None:
        self.rows, column = rows, rows.columns.variable
        self.units, self.names = number_rows(rows.keys)
        self.axes = np.zeros_like(self.units)
        self.variables: Any = None
        if column is not None:
            self.axes, found = number_rows({column: rows.labels[column]})
            self.variables = found.tolist()
        self.incomplete = (self.units < 0) | (self.axes < 0)
        self.histograms = self.axes * len(self.names) + self.units
        self.advice = "Add to by= (--by) the column that tells them apart" + (
            ", or name it with variable= (--variable)" * (column is None)
        )

    def collection(
        self, source: Integers, lows: Floats, highs: Floats, masses: Floats
    ) -> Distributions:
        """`source` is each bin's row, in order of histogram."""
        if len(lows) and (beyond := np.abs([lows, highs]).max()) > LARGEST_VALUE:
            raise InputError(f"the ends of bins must be within {LARGEST_VALUE:g}, got {beyond:g}")
        filled = np.flatnonzero(masses > 0)
        shape = len(self.variables or [None]), len(self.names)
        lengths = np.bincount(self.histograms[source[filled]], minlength=np.prod(shape))
        lengths = lengths.reshape(shape)
        kept = lengths.any(axis=0)
        for axis, unit in np.argwhere(kept & (lengths == 0))[:1]:
            having = name_some(self.names[lengths[axis] > 0], most=2) or "none"
            raise InputError(
                f"unit {self.names[unit]!r} has no mass for the variable {self.variables[axis]!r} "
                f"(units that have: {having}); each needs a histogram of every variable"
            )
        for note in self.rows.notes.values():
            warn(note)
        account = Account.of(self.rows, self.units, self.names, self.incomplete, kept)
        labels = account.settle(self.names[kept].tolist(), self.rows.columns)
        warn_of_near_twins(self.variables or [], "variables")
        blocks = []
        for bins, counts in zip(
            np.split(filled, lengths.sum(1).cumsum()[:-1]), lengths, strict=True
        ):
            atoms = gather([lows], masses, bins, counts)[0]
            is_atomic = np.array_equal(lows[bins], highs[bins])
            blocks.append(atoms if is_atomic else replace(atoms, highs=highs[bins]))
        held = Held(of_blocks(blocks), np.array(np.inf), variables=self.variables, **labels)
        return collection_of(held)


def histograms_of_wide(rows: Rows, lows: Floats, highs: Floats) -> Distributions:
    owners, order = _Owners(rows), np.argsort(lows)
    headings, lows, highs = [rows.columns.values[at] for at in order], lows[order], highs[order]
    close_ends(lows, highs, np.zeros(len(lows)), lambda at: repr(headings[at]))
    for name in headings:
        rows.require_masses(name, "masses")
    used = np.flatnonzero(~owners.incomplete)
    used = used[np.argsort(owners.histograms[used], kind="stable")]
    for at in np.flatnonzero(np.diff(owners.histograms[used]) == 0)[:1]:
        raise InputError(
            f"{rows.place(used[at + 1])} repeats the unit of {rows.locate(used[at])}. "
            f"{owners.advice}"
        )
    masses = np.column_stack([rows.numbers[name][used] for name in headings])
    if len(blanks := np.argwhere(np.isnan(masses))):
        row, column = blanks[0]
        warn(
            f"{len(blanks):,} of {masses.size:,} bins have a missing value and are taken as empty, "
            f"first in column {headings[column]!r}, {rows.place(used[row])}"
        )
    ends = np.tile(lows, len(used)), np.tile(highs, len(used))
    return owners.collection(np.repeat(used, len(lows)), *ends, masses.ravel())


def histograms_of_long(rows: Rows) -> Distributions:
    owners, (low, high, mass) = _Owners(rows), rows.columns.numeric
    lows, highs, masses = (rows.numbers[name] for name in (low, high, mass))
    rows.require_masses(mass, "masses")
    backwards = (highs < lows) | (lows == np.inf) | (highs == -np.inf)
    rows.require(high, f"a bin must end at or above its {low!r}", backwards)
    owners.incomplete |= np.isnan([lows, highs, masses]).any(axis=0)
    # A bin without a mass still has a width for its open neighbour.
    used = np.flatnonzero((owners.units >= 0) & (owners.axes >= 0) & (lows <= highs))
    used = used[np.lexsort((highs[used], lows[used], owners.histograms[used]))]
    lows, highs, histograms = lows[used], highs[used], owners.histograms[used]

    gaps, follows = lows[1:] - highs[:-1], np.diff(histograms) == 0
    narrower = np.minimum((widths := highs - lows)[1:], widths[:-1])
    overlap = (gaps < -_ROUNDING * narrower) | np.isinf(gaps)
    for at in np.flatnonzero(follows & overlap)[:1]:
        raise InputError(
            f"the bins of {rows.locate(used[at])} and {rows.place(used[at + 1])} overlap, as if "
            f"they came from two histograms. {owners.advice}"
        )
    if follows.any() and (gaps[follows] == 1).all() and widths.any():
        warn(
            f"each bin ends 1 below the next, and those gaps get no mass; if {high!r} holds the "
            "last whole value of a bin, as in 0 to 4, add 1 to it"
        )
    close_ends(lows, highs, histograms, lambda at: f"of {rows.place(int(used[at]))}")
    return owners.collection(used, lows, highs, masses[used])
