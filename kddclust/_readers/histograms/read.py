"""A table of histograms, with a column or a row for each bin."""

import os
from collections.abc import Hashable
from contextlib import nullcontext
from dataclasses import replace as changed
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kddclust._distributions.collection import Distributions
from kddclust._distributions.packed import Floats
from kddclust._readers.paths import existing_path
from kddclust._readers.tables.codes import Missing, Replace
from kddclust._readers.tables.columns import ROW_NAMES, Columns, Names, listing
from kddclust._readers.tables.rows import Rows, levels_of
from kddclust._readers.tables.sources import Dialect, naming, read_headings, read_rows
from kddclust._support.errors import InputError, name_some, warn

from .binned import histograms_of_long, histograms_of_wide
from .bins import as_edges, columns_between, ends_from_headings
from .headings import GIVE_EDGES, bins_among, refuse_garbled


def read_histograms(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    by: Names,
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
    warning names any column that is not a bin. For a row for each bin, name `low`, `high`
    and `mass`.

    Parameters
    ----------
    source : path or pandas DataFrame
        Any file that `read_table` reads.
    by : name or list of names
        The columns that identify a unit.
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
    roles = {"classes": classes, "variable": variable, "missing": missing, "replace": replace}
    dialect, named = Dialect(encoding, decimal, sheet), {"low": low, "high": high, "mass": mass}
    lacking = [role for role, name in named.items() if name is None]
    if len(lacking) < 3 and (lacking or edges is not None):
        fault = f"{' and '.join(lacking)} must be named too" if lacking else "edges does not apply"
        raise InputError(f"low, high and mass are for a table with a row for each bin, so {fault}")
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError(
            f"source must be a path or a pandas DataFrame, got {type(source).__name__}"
        )
    table = source if isinstance(source, pd.DataFrame) else existing_path(source)
    with naming(table) if isinstance(table, Path) else nullcontext():
        if not lacking:
            columns = Columns.named(by, [low, high], weights=mass, **roles)
            return histograms_of_long(_read(table, columns, dialect))
        bounds = None if edges is None else as_edges(edges)
        return _read_wide(table, Columns.named(by, ..., **roles), bounds, dialect)


def _other_headings(
    table: Path | pd.DataFrame, columns: Columns, dialect: Dialect
) -> list[Hashable]:
    """Those that `columns` does not name."""
    headings: list[Hashable]
    if not isinstance(table, Path):
        headings, levels = list(table.columns), list(levels_of(table))
    elif table.is_file() or table.is_dir():
        headings, levels = list(read_headings(table, columns, dialect)), []
    else:
        raise InputError("a column for each bin cannot be read from a pipe; save it to a file")
    taken = set(columns.positions(headings + levels))
    others = (name for at, name in enumerate(headings) if at not in taken)
    return [ROW_NAMES if isinstance(name, str) and not name else name for name in others]


def _read(table: Path | pd.DataFrame, columns: Columns, dialect: Dialect) -> Rows:
    if isinstance(table, Path):
        return read_rows(table, columns, dialect)
    (rows := Rows.of_frame(table, columns)).note_a_summary()
    return rows


def _read_wide(
    table: Path | pd.DataFrame, columns: Columns, edges: Floats | None, dialect: Dialect
) -> Distributions:
    headings = _other_headings(table, columns, dialect)
    if edges is not None:
        chosen = columns_between(edges, headings)
    else:
        refuse_garbled(headings, bins := bins_among(headings))
        if not (chosen := [each.heading for each in bins]):
            raise InputError(
                f"no heading names a bin, as 0-4 or [0, 5) would; they are {listing(headings)}. "
                f"For a column for each bin, {GIVE_EDGES}. For a row for each bin, name the "
                "columns low=, high= and mass= (--low, --high, --mass)"
            )
    rows = _read(table, changed(columns, values=tuple(dict.fromkeys(chosen))), dialect)
    if edges is not None:
        ends = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    else:
        ends = ends_from_headings(bins, dialect.decimal, rows.expect_point)
    if others := [name for name in headings if name not in rows.numbers]:
        warn(f"left out the columns that are not bins: {name_some(others, most=30)}")
    return histograms_of_wide(rows, *ends)
