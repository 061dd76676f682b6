"""A table with a row for each unit, by which users see what was read."""

from typing import Any

import numpy as np
import pandas as pd

from .units import InMemory, Units


def description(X: Units, count: int) -> pd.DataFrame:
    """Of the first `count` units. Streamed ones have no range, which would take another pass."""
    sizes: Any = np.where(np.isfinite(X.sizes), X.sizes, np.nan)[:count]
    if (sizes % 1 == 0).all() and sizes.max() < 2**63:
        sizes = sizes.astype(np.int64)
    columns = {"observations": sizes}
    if X.classes is not None:
        columns["class"] = X.classes[:count].tolist()
    first = X.packed.span(0, count) if isinstance(X, InMemory) else None
    means, variances = X.moments if first is None else first.moments()
    for axis, variable in enumerate(X.variables):
        columns[f"mean_{variable}"] = means[:count, axis]
        columns[f"sd_{variable}"] = np.sqrt(variances[:count, axis])
        if first is not None:
            (values,) = first.marginal([axis]).blocks
            starts = values.offsets[:-1]
            columns[f"min_{variable}"] = np.minimum.reduceat(values.points[:, 0], starts)
            columns[f"max_{variable}"] = np.maximum.reduceat(values.upper, starts)
    return pd.DataFrame(columns, X.index[:count])
