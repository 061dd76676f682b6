"""A long table in memory to one sample for each unit."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from kddclust._support.errors import InputError

from .columns import Columns
from .grouping import pack_frame, reported


def from_frame(df: Any, *, by: Any, values: Any, counts: Hashable | None = None) -> Any:
    """One sample for each unit of a long table, in order of first appearance.

    `by` names the column or columns that identify a unit, `values` those that were measured, and
    `counts` a column of whole repeats. Rows with missing values are left out with a warning.
    A pandas DataFrame gives Distributions. A Dask one gives their like with the observations left
    in its partitions, for KernelKMeans, KernelMeanEmbedding and PooledScaler.

    >>> import kddclust as kd, pandas as pd
    >>> df = pd.DataFrame({"who": ["bo", "ann", "bo"], "pulse": [60, 72, 64]})
    >>> X = kd.from_frame(df, by="who", values="pulse")
    >>> X.names, X[0].mean()
    (['bo', 'ann'], 62.0)
    """
    columns = Columns.named(by, values, counts)
    if hasattr(df, "to_delayed") and hasattr(df, "columns"):
        from .streaming import stream_frame

        return stream_frame(df, columns)
    if not isinstance(df, pd.DataFrame):
        raise InputError(
            f"df must be a pandas or Dask DataFrame, got {type(df).__name__}; "
            "read_table reads a file"
        )
    return reported(*pack_frame(df, columns))
