"""A long table in memory to one sample for each unit."""

from collections.abc import Hashable
from typing import Any, Protocol, Required, TypedDict, Unpack, overload

from kddclust._distributions.collection import Distributions, Partitioned
from kddclust._readers.cells.codes import Missing, Replace, codes_from
from kddclust._readers.cells.columns import Columns, Names
from kddclust._readers.cells.parsing import parse

from .grouping import samples_of
from .streaming import stream_frame
from .typed import Frame, read_frame


class DaskFrame(Protocol):
    """Stands for Dask's DataFrame, since Dask is optional."""

    @property
    def npartitions(self) -> int: ...
    def to_delayed(self) -> Any: ...


class Options(TypedDict, total=False):
    """For the overloads, which would each repeat them."""

    values: Required[Names]
    counts: Hashable | None
    weights: Hashable | None
    survey_weights: Hashable | None
    classes: Hashable | None
    missing: Missing | None
    replace: Replace | None


@overload
def from_frame(df: DaskFrame, *, by: Names, **options: Unpack[Options]) -> Partitioned: ...
@overload
def from_frame(df: Frame, *, by: Names, **options: Unpack[Options]) -> Distributions: ...
def from_frame(
    df: Frame | DaskFrame,
    *,
    by: Names,
    values: Names,
    counts: Hashable | None = None,
    weights: Hashable | None = None,
    survey_weights: Hashable | None = None,
    classes: Hashable | None = None,
    missing: Missing | None = None,
    replace: Replace | None = None,
) -> Distributions | Partitioned:
    """One distribution for each unit of a table that has a row for each observation.

    Parameters
    ----------
    df : DataFrame
        Of pandas or Dask, or any that offers Arrow's stream interface, as polars' does. A named
        level of an index serves as a column.
    by : name or list of names
        The columns that identify a unit.
    values : name or list of names
        The columns that were measured.
    counts : name, optional
        A column that says how often each row was observed, in whole numbers.
    weights : name, optional
        A column of any non-negative weights, such as percentages. Each unit is then a fully
        known `Discrete`, with no sampling noise. For a weighted sample, use `survey_weights`.
    survey_weights : name, optional
        A column of sampling weights. Each unit is then a weighted sample, as noisy as a plain one
        of Kish's size, (Σw)² / Σw².
    classes : name, optional
        A column with each unit's known class, which becomes `classes` of the result.
    missing : text, number or list of those, optional
        Further codes for a missing number, such as -999. Such rows are left out with a warning.
    replace : dict, optional
        Texts that stand for numbers, as in `{"Low": 40}`.

    Returns
    -------
    Distributions
        In order of first appearance. A Dask DataFrame gives their like with the observations
        left in its partitions, for KernelKMeans, KernelMeanEmbedding and PooledScaler.

    Examples
    --------
    >>> import kddclust as kd
    >>> import pandas as pd
    >>> df = pd.DataFrame({"who": ["bo", "ann", "bo"], "pulse": [60, 72, 64]})
    >>> X = kd.from_frame(df, by="who", values="pulse")
    >>> X.names, X[0].mean()
    (['bo', 'ann'], 62.0)
    """
    roles = {"counts": counts, "weights": weights, "survey_weights": survey_weights}
    codes = codes_from(missing, replace)
    columns = Columns.named(by, values, classes=classes, codes=codes, **roles)
    if hasattr(type(df), "to_delayed") and hasattr(df, "columns"):
        return stream_frame(df, columns)
    return samples_of(parse(read_frame(df, columns)))
