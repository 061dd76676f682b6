"""A table of histograms, with a column or a row for each bin."""

import os
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import replace as changed
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kddclust._distributions.collection import Distributions
from kddclust._readers.paths import existing_path
from kddclust._readers.tables.columns import Columns, Names
from kddclust._readers.tables.rows import Rows
from kddclust._readers.tables.sources import naming, read_cells
from kddclust._readers.tables.typed import ArrowFrame, frame_cells
from kddclust._readers.text.cells import Cells, as_series
from kddclust._readers.text.codes import Missing, Replace
from kddclust._readers.text.dialect import Dialect
from kddclust._readers.text.names import NO_HEADING, ROW_NAMES, STUBS, plain
from kddclust._support.errors import InputError, name_some, warn

from .binned import Histograms
from .bins import BINS_IN_A_COLUMN, Binning, as_edges
from .headings import GIVE_EDGES, bins_among


def read_histograms(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series | ArrowFrame,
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
        mass = mass if mass is not None or by is None else "mass"
        source = source.to_frame(source.name or "unit" if mass is None else mass)
    _check_shape(by, bins, low, high, mass, edges, classes)
    roles = {"classes": classes, "variable": variable, "missing": missing, "replace": replace}
    ends = ... if low is None else [low, high]
    columns = Columns.named(
        ... if by is None else by, ends, weights=mass, bins=bins, is_binned=True, **roles
    )
    dialect, bounds = Dialect(encoding, decimal, sheet), None if edges is None else as_edges(edges)
    path = existing_path(source) if isinstance(source, str | os.PathLike) else None
    with naming(path) if path else nullcontext():
        wanted = columns.wanted
        cells = read_cells(path, wanted, dialect) if path else frame_cells(source, wanted)
        binning = Binning(bounds, decimal, cells.expect_point)
        if low is not None:
            return Histograms(Rows.of(cells, columns, decimal)).of_ends()
        if mass is not None:
            return Histograms(Rows.of(cells, columns, decimal)).of_labels(binning)
        headings = _other_headings(cells, columns)
        if bins is not None:
            return Histograms(_melted(cells, columns, headings, decimal)).of_labels(binning)
        _check_direction(cells, columns, headings, has_edges=edges is not None)
        chosen, lows, highs = binning.bins_of(headings, "columns")
        rows = Rows.of(cells, changed(columns, values=tuple(chosen)), decimal)
        return Histograms(rows).of_columns(lows, highs)


def _check_shape(
    by: Any, bins: Any, low: Any, high: Any, mass: Any, edges: Any, classes: Any
) -> None:
    """Do the options describe one shape of table?"""
    if bins is not None:
        if low is not None or high is not None:
            raise InputError("give bins, for a column of labels, or low and high, but not both")
        if (by is None) != (mass is None) or (by is None and classes is not None):
            raise InputError(
                "with bins, name both by and mass if there is a row for each unit and bin, and "
                "none of by, mass and classes if each other column is a unit"
            )
        return
    if by is None:
        raise InputError(f"by must name the columns that identify a unit; or {BINS_IN_A_COLUMN}")
    lacking = [
        role for role, name in {"low": low, "high": high, "mass": mass}.items() if name is None
    ]
    if len(lacking) < 3 and (lacking or edges is not None):
        fault = f"{' and '.join(lacking)} must be named too" if lacking else "edges does not apply"
        raise InputError(
            f"low, high and mass are for a table with a row for each bin, so {fault}. If labels "
            "such as 0-4 give the bins, name their column with bins= in place of low and high"
        )


def _other_headings(cells: Cells, columns: Columns) -> list[Hashable]:
    """Those that the user does not name, but for columns that have neither heading nor cells."""
    taken = {*columns.wanted.names, *STUBS}
    return [
        name
        for name, column in cells.columns.items()
        if name not in taken and not (_lacks_heading(name) and as_series(column).eq("").all())
    ]


def _lacks_heading(name: Hashable) -> bool:
    return plain(name).startswith((ROW_NAMES, NO_HEADING, "unnamed: "))


def _check_direction(
    cells: Cells, columns: Columns, headings: list[Hashable], *, has_edges: bool
) -> None:
    """Where no heading is a range, the bins may go down a column instead."""
    if not all(each.is_single for each in bins_among(headings)):
        return
    for name in [*columns.by, *headings[:3]]:
        labels = as_series(cells.columns[name]).head(200).dropna().unique().tolist()
        starts = [each.low for each in bins_among(labels) if not each.is_single]
        if len(set(starts)) == len(starts) > max(1, len(labels) / 2):
            message = (
                f"column {name!r} seems to hold bins, such as {labels[0]!r}. If so, "
                f"{BINS_IN_A_COLUMN}"
            )
            if not has_edges:
                raise InputError(f"{message}. If the other columns are the bins, {GIVE_EDGES}")
            warn(message)


def _melted(cells: Cells, columns: Columns, headings: list[Hashable], decimal: str | None) -> Rows:
    """From a column for each unit to a row for each unit and bin."""
    units = [name for name in headings if not _lacks_heading(name)]
    if not units:
        raise InputError(f"there is no column for a unit beside {columns.bins!r}")
    if nameless := list(filter(_lacks_heading, headings)):
        warn(f"left out the columns without a heading: {name_some(nameless)}")
    wide = Rows.of(cells, changed(columns, values=tuple(units)), decimal)
    wide.require_masses("masses")
    owners, lines = np.divmod(np.arange(len(units) * cells.length), cells.length)
    labels = {name: column.take(lines) for name, column in wide.labels.items()}
    return Rows(
        changed(columns, by=("unit",), weights="mass"),
        labels | {"unit": pd.Series(units).take(owners)},
        {"mass": np.concatenate(list(wide.numbers.values()))},
        [],
        lambda row: f"{wide.locate(lines[row])}, column {units[owners[row]]!r}",
        wide.notes,
    )
