"""From the rows of a table of histograms to mixtures of uniforms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._distributions.packed import Floats, Packed, as_shares, of_blocks, offsets_from
from kddclust._distributions.units import InMemory
from kddclust._readers.cells.table import Table
from kddclust._readers.tables.grouping import ReadLog
from kddclust._readers.tables.keys import number_rows, warn_of_near_twins
from kddclust._support.errors import InputError, name_some, warn

from .bins import SHAPES, Binning, close_ends
from .headings import bins_among

_ROUNDING = 1e-3  # the share of a bin by which its neighbour may reach into it


class Histograms:
    """Whose histogram, of which variable, each row belongs to. A method reads each shape."""

    def __init__(self, table: Table) -> None:
        self.table, column = table, table.columns.variable
        # Some six arrays have a number for each bin, or twenty where the bins must be sorted.
        table.columns.require_room(len(table), max(3 * len(table.columns.numeric), 8))
        self.units, self.names = number_rows(table.keys)
        self.axes, self.variables = np.zeros_like(self.units), []
        self.advice = "Add to by= (--by) the column that tells them apart"
        if column is None:
            self.advice += ", or name it with variable= (--variable)"
        else:
            self.axes, found = number_rows({column: table.data[column]})
            self.variables = found.tolist()
        self.has_owner = (self.units >= 0) & (self.axes >= 0)
        self.owners = self.axes * len(self.names) + self.units

    def of_columns(self, lows: Floats, highs: Floats) -> Distributions:
        """There is a column for each bin."""
        table, headings, names = self.table, self.table.columns.values, self.names[:20]
        used = np.flatnonzero(self.has_owner)
        # Where the headings are no ranges, only the keys can show that the table is transposed.
        starts = {each.low for each in bins_among(names) if not each.is_single}
        if len(starts) > len(names) / 2 and all(each.is_single for each in bins_among(headings)):
            warn(f"the units have names such as {names[0]!r}, as bins have. {SHAPES}")
        used = used[np.argsort(self.owners[used], kind="stable")]
        if (repeats := np.diff(self.owners[used]) == 0).any():
            first, second = used[repeats.argmax() :][:2]
            fault = f"{table.place(second)} repeats the unit of {table.locate(first)}"
            raise InputError(f"{fault}. {self.advice}")
        masses = np.column_stack([table.data[name][used] for name in headings])
        if (blank := np.isnan(masses)).any():
            row, column = divmod(blank.argmax(), len(headings))
            warn(
                f"{blank.sum():,} of {masses.size:,} bins have a missing value and are taken as "
                f"empty, first in column {headings[column]!r}, {table.place(used[row])}"
            )
        bins = np.broadcast_arrays(self.owners[used, None], lows, highs, masses)
        return self._collection(bins, ~self.has_owner)

    def of_labels(self, binning: Binning) -> Distributions:
        """There is a row for each bin, with a label that is read as a heading would be."""
        column = self.table.columns.bins
        codes, labels = number_rows({column: self.table.data[column]})
        ends = np.full((2, len(codes)), np.nan)
        for axis in np.unique(self.axes[self.has_owner]):  # Each variable has bins of its own.
            here = (self.axes == axis) & self.has_owner & (codes >= 0)
            headings = labels[pd.unique(codes[here])].tolist()
            chosen, *bounds = binning.bins_of(headings, "rows")
            if binning.edges is not None and len(bins_among(chosen)) < len(chosen):
                warn(f"the edges go with the labels in this order: {name_some(chosen, most=30)}")
            bound_of = dict(zip(chosen, np.transpose(bounds), strict=True))
            by_code = np.array([bound_of.get(label, [np.nan] * 2) for label in labels])
            ends[:, here] = by_code[codes[here]].T
        return self._of_rows(*ends, incomplete=codes < 0)

    def of_ends(self) -> Distributions:
        """There is a row for each bin, with its two ends."""
        low, high = self.table.columns.values
        lows, highs = self.table.data[low], self.table.data[high]
        backwards = (highs < lows) | (lows == np.inf) | (highs == -np.inf)
        self.table.require(high, f"a bin must end at or above its {low!r}", backwards)
        return self._of_rows(lows, highs, incomplete=np.isnan(lows) | np.isnan(highs))

    def _of_rows(self, lows: Floats, highs: Floats, *, incomplete: Any) -> Distributions:
        table, masses = self.table, self.table.data[self.table.columns.weights]
        # A bin without a mass still has a width for its open neighbour.
        used = np.flatnonzero(self.has_owner & (lows <= highs))
        used = used[np.lexsort((highs[used], lows[used], self.owners[used]))]
        lows, highs, owners = lows[used], highs[used], self.owners[used]
        gaps, follows, widths = lows[1:] - highs[:-1], np.diff(owners) == 0, highs - lows
        slack = _ROUNDING * np.minimum(widths[1:], widths[:-1])
        if (overlap := follows & ((gaps < -slack) | np.isinf(gaps))).any():
            first, second = used[overlap.argmax() :][:2]
            fault = f"the bins of {table.locate(first)} and {table.place(second)} overlap"
            raise InputError(f"{fault}, as if they came from two histograms. {self.advice}")
        if table.columns.bins is None and widths.any():
            _warn_of_last_values(lows, highs, follows, table.columns.values[1])
        close_ends(lows, highs, owners, lambda at: f"of {table.place(int(used[at]))}")
        incomplete = incomplete | ~self.has_owner | np.isnan(masses)
        return self._collection((owners, lows, highs, masses[used]), incomplete)

    def _collection(self, bins: Sequence[Any], incomplete: Any) -> Distributions:
        """Four arrays describe the bins, in order of owner. `incomplete` marks rows."""
        owners, lows, highs, masses = bins
        if (beyond := max(-lows.min(initial=0), highs.max(initial=0))) > LARGEST_VALUE:
            raise InputError(f"the ends of bins must be within {LARGEST_VALUE:g}, got {beyond:g}")
        filled = masses > 0
        shape = max(len(self.variables), 1), len(self.names)
        lengths = np.bincount(owners[filled], minlength=np.prod(shape)).reshape(shape)
        kept = lengths.any(axis=0)
        if (lacking := kept & (lengths == 0)).any():
            axis, unit = np.argwhere(lacking)[0]
            having = name_some(self.names[lengths[axis] > 0], most=2) or "none"
            raise InputError(
                f"unit {self.names[unit]!r} has no mass for the variable {self.variables[axis]!r} "
                f"(units that have: {having}); each needs a histogram of every variable"
            )
        log = ReadLog.of(self.table, self.units, self.names, incomplete, kept)
        labels = log.report(self.names[kept].tolist(), self.table.columns)
        warn_of_near_twins(self.variables, "variables")
        sizes, count = lengths[:, kept].ravel(), kept.sum()
        weights, _ = as_shares(masses[filled], sizes)
        every = Packed(lows[filled][:, None], weights, offsets_from(sizes), highs[filled])
        blocks = of_blocks([every.span(at, at + count) for at in range(0, len(every), count)])
        units = InMemory(blocks, np.array(np.inf), variables=self.variables or None, **labels)
        return collection_of(units)


def _warn_of_last_values(lows: Floats, highs: Floats, follows: Any, column: Any) -> None:
    """Bins from 0 to 4 and from 5 to 9 are apart by one in the last digit, and meant to adjoin."""
    gaps = lows[1:] - highs[:-1]
    # Any unit's bins show where the next one starts, since a unit may omit those that are empty.
    ends, starts = highs[:-1][follows & (gaps > 0) & (highs > lows)[:-1]], np.unique(lows)
    steps = starts[np.searchsorted(starts, ends)] - ends
    if gaps[follows].all():
        steps = np.append(steps, gaps[follows])
    for step in 10.0 ** -np.arange(7):
        if np.isclose(steps, step, rtol=1e-3, atol=0).any():
            warn(
                f"a bin ends {step:g} below the next, and such gaps get no mass; if {column!r} "
                f"holds the last value of a bin, as in 0 to 4 and 5 to 9, add {step:g} to it"
            )
            return
