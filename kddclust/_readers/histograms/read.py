"""A table of histograms, with a column or a row for each bin."""

import os
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import replace as changed

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kddclust._distributions.collection import Distributions
from kddclust._readers.cells.codes import Missing, Replace, codes_from
from kddclust._readers.cells.columns import STUBS, UNDECODED, Columns, Names, has_heading, listing
from kddclust._readers.cells.parsing import parse
from kddclust._readers.cells.table import Table
from kddclust._readers.cells.totals import note_totals
from kddclust._readers.paths import Location, existing_path
from kddclust._readers.tables.sources import naming, read_source
from kddclust._readers.tables.typed import Frame, read_frame
from kddclust._readers.text.dialect import Dialect
from kddclust._support.errors import InputError, name_some, warn

from .binned import Histograms
from .bins import SHAPES, Binning, as_edges

_SHAPES = ("by", "bins", "by, bins, mass", "by, low, high, mass")


def read_histograms(
    source: Location | Frame | pd.Series,
    *,
    by: Names | None = None,
    bins: Hashable | None = None,
    classes: Hashable | None = None,
    edges: ArrayLike | None = None,
    low: Hashable | None = None,
    high: Hashable | None = None,
    mass: Hashable | None = None,
    variable: Hashable | None = None,
    missing: Missing | None = None,
    replace: Replace | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Distributions:
    """A histogram for each unit of a table that has a column, or a row, for each bin.

    With a column for each bin, headings such as `0-4`, `[0, 5)`, `<5` and `100+` give the edges.
    `0-4` then `5-9` adjoin. An open end takes its neighbour's width, with a warning, and a
    warning names any column that is not a bin. Where such labels go down a column, name it
    with `bins`. Where a bin's ends are two columns, name `low`, `high` and `mass`.

    Parameters
    ----------
    source : path or DataFrame
        Any file that `read_table` reads, or any frame in memory that `from_frame` does. A Series,
        as from `groupby(...).size()`, holds the masses, and its index the other columns.
    by : name or list of names, optional
        The columns that identify a unit.
    bins : name, optional
        A column of labels such as `0-4`. With `by` and `mass`, there is a row for each unit and
        bin. Without them, every other column is a unit.
    classes : name, optional
        A column with each unit's known class.
    edges : list of numbers, optional
        In place of the headings: one more than there are bins, in the order of the columns.
    low, high : name, optional
        The columns with each bin's ends.
    mass : name, optional
        The column with each bin's count or share, not its density.
    variable : name, optional
        A column that says which variable a row describes. A unit then has a histogram for each.
    missing, replace : optional
        Further codes for a missing number, and texts that stand for numbers, as in `read_table`.
    encoding, decimal, sheet : str, optional
        For an ambiguous file, as in `read_table`.

    Returns
    -------
    Distributions
        Each a `UniformMixture`, or `Marginals` if there are several variables.

    Examples
    --------
    >>> import kddclust as kd
    >>> import pandas as pd
    >>> ages = pd.DataFrame({"town": ["Ayr", "Ely"], "0-4": [30, 10], "5-9": [10, 30]})
    >>> X = kd.read_histograms(ages, by="town")
    >>> X.names, X[0].highs, X[0].mean()
    (['Ayr', 'Ely'], array([ 5., 10.]), 3.75)
    """
    if isinstance(source, pd.Series):
        mass = "mass" if mass is None and by is not None else mass
        source = source.to_frame() if mass is None else source.to_frame(mass)
    shape = {"by": by, "bins": bins, "low": low, "high": high, "mass": mass}
    given = ", ".join(role for role, name in shape.items() if name is not None)
    if given not in _SHAPES:
        raise InputError(f"no shape of table fits the names given ({given or 'none'}). {SHAPES}")
    if low is not None and edges is not None:
        raise InputError("low and high give the ends of the bins, so edges does not apply")
    roles = {"weights": mass, "bins": bins, "classes": classes, "variable": variable}
    keys, ends = ... if by is None else by, ... if low is None else [low, high]
    columns = Columns.named(keys, ends, codes=codes_from(missing, replace), is_binned=True, **roles)
    dialect, bounds = Dialect(encoding, decimal, sheet), None if edges is None else as_edges(edges)
    path = existing_path(source) if isinstance(source, str | os.PathLike) else None
    with naming(path) if path else nullcontext():
        table = read_source(path, columns, dialect) if path else read_frame(source, columns)
        binning = Binning(bounds, decimal, ";" not in table.delimiters)
        if low is not None:
            return Histograms(parse(table, decimal)).of_ends()
        if mass is not None:
            return Histograms(parse(table, decimal)).of_labels(binning)
        if bins is not None:
            return Histograms(_melt(table, decimal)).of_labels(binning)
        chosen, lows, highs = binning.bins_of(_other_headings(table), "columns")
        table.columns = changed(columns, values=tuple(chosen))
        return Histograms(parse(table, decimal)).of_columns(lows, highs)


def _other_headings(table: Table) -> list[Hashable]:
    """Those that the user does not name, but for columns that have neither heading nor cells."""
    taken = {*table.columns.all, *STUBS}
    others = {name: cells for name, cells in table.data.items() if name not in taken}
    return [name for name in others if has_heading(name) or any(np.asarray(others[name]) != "")]


def _melt(table: Table, decimal: str | None) -> Table:
    """In place, from a column for each unit to a row for each unit and bin."""
    headings, columns, locate = _other_headings(table), table.columns, table.locate
    units = list(filter(has_heading, headings))
    if others := [name for name in headings if not has_heading(name)]:
        warn(f"left out the columns that are not units: {name_some(others)}")
    if UNDECODED in "".join(map(str, units)):
        raise InputError(f"some names of units could not be decoded: {listing(units)}")
    names: dict = {"unit": pd.Series(units, dtype=object)}
    row = Table(changed(columns, by=("unit",)), names, lambda at: "a column", table.notes)
    note_totals(row)
    table.columns = changed(columns, values=tuple(units))
    wide, length = parse(table, decimal).data, len(table)
    lines = np.tile(np.arange(length), len(units))
    table.data = {name: wide[name].take(lines) for name in columns.labels}
    table.data["masses"] = np.ravel([wide[name] for name in units])
    table.columns, table.locate = changed(columns, weights="masses"), lambda at: locate(lines[at])
    table.name_units("unit", units, length)
    return table
