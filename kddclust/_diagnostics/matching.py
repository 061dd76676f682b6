"""Comparing two partitions of the same units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import linear_sum_assignment

from kddclust._distributions.alignment import align, has_default_index
from kddclust._distributions.packed import Integers
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError

Labels = ArrayLike | Mapping[Any, Any]  # one for each unit; a Series or a dict is matched by name


def accuracy(truth: Labels, labels: Labels) -> float:
    """The share of units in the right class, under the best one-to-one matching of clusters.

    Parameters
    ----------
    truth : array, Series or dict
        Each unit's known class.
    labels : array, Series or dict
        Each unit's cluster. Where both name their units, they are matched by name.

    Returns
    -------
    float

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.accuracy(["a", "a", "b", "b"], [1, 1, 0, 1])
    0.75
    """
    truth, labels = _side_by_side(truth, labels)
    classes, clusters = codes_of(truth, "truth"), codes_of(labels, "labels")
    if len(classes) != len(clusters):
        raise InputError(f"truth has {len(classes)} entries, but labels has {len(clusters)}")
    return float(agree_when_matched(classes, clusters).mean())


def _side_by_side(truth: Any, labels: Any) -> tuple[Any, Any]:
    if not (hasattr(truth, "keys") and hasattr(labels, "keys")):
        return truth, labels
    naming = truth if has_default_index(labels) else labels  # the side that sets the order
    if has_default_index(naming):
        return truth, labels
    names = naming if isinstance(naming, Mapping) else naming.index
    key = getattr(names, "names", ())
    return align(truth, list(names), "truth", key), align(labels, list(names), "labels", key)


def agree_when_matched(first: Integers, second: Integers) -> NDArray[np.bool_]:
    """Which units two partitions put together, once their clusters are best paired off.

    A trimmed unit agrees only with a trimmed one.
    """
    table = crosstab(first, second)
    paired = np.zeros(np.add(table.shape, 1), dtype=bool)
    paired[linear_sum_assignment(table, maximize=True)] = paired[-1, -1] = True
    return paired[first, second]


def crosstab(rows: Integers, columns: Integers) -> Integers:
    """Without the units that either has trimmed."""
    height, width = rows.max() + 1, columns.max() + 1
    cells = (rows * width + columns)[(rows >= 0) & (columns >= 0)]
    return np.bincount(cells, minlength=height * width).reshape(height, width)


def unit_codes(X: Units, labels: Labels, name: str) -> Integers:
    """A number from 0 up for each unit's label."""
    codes = codes_of(X.align(labels, name), name)
    if len(codes) != len(X):
        raise InputError(f"there are {len(X)} distributions, but {name} has {len(codes)} entries")
    return codes


def codes_of(labels: Labels, name: str) -> Integers:
    # As objects, 1 and "1" stay different labels.
    values = labels if isinstance(labels, np.ndarray) else np.asarray(labels, dtype=object)
    if values.ndim != 1 or len(values) == 0:
        raise InputError(f"{name} must be a non-empty list of labels, got shape {values.shape}")
    codes, _ = pd.factorize(values)
    if codes.min() < 0:
        raise InputError(f"{name} has a missing value at position {codes.argmin()}")
    return codes
