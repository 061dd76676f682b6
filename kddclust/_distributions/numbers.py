"""Checking the numbers that users give."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kddclust._support.errors import InputError

from .packed import Floats

# Squares of differences, and sums of those, must stay within float64.
LARGEST_VALUE = 1e100


def headings_of(values: Any) -> list[Hashable] | None:
    """The names of a table's columns, unless they are mere positions."""
    headings = list(getattr(values, "columns", ()))
    return None if headings == list(range(len(headings))) else headings


def as_numbers(values: Any, name: str) -> Floats:
    """A finite float64 copy."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; leave them out first")
    try:
        given = np.asarray(values)
        if given.dtype.kind in "cmM":
            raise TypeError(f"got {given.dtype}")
        numbers = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    if not -LARGEST_VALUE <= numbers.min(initial=0) <= numbers.max(initial=0) <= LARGEST_VALUE:
        usable = np.abs(numbers) <= LARGEST_VALUE
        row = np.argwhere(np.atleast_1d(~usable))[0, 0]
        raise InputError(
            f"{name} must be finite (not missing, infinite or beyond {LARGEST_VALUE:g}), "
            f"got {numbers[~usable][0]} at position {row}"
        )
    return numbers


def as_points(values: ArrayLike, name: str) -> Floats:
    points = as_numbers(values, name)
    if points.ndim > 2:
        raise InputError(f"{name} must have shape (N,) or (N, p), got {points.shape}")
    if points.size == 0:
        raise InputError(f"{name} is empty: a distribution needs at least one value")
    return points if points.ndim == 2 else points.reshape(-1, 1)


def as_vector(values: ArrayLike, name: str) -> Floats:
    points = as_points(values, name)
    if points.shape[1] != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {points.shape}")
    return points[:, 0]


def as_masses(masses: ArrayLike | None, count: int, name: str) -> Floats:
    if masses is None:
        return np.ones(count)
    given = as_vector(masses, name)
    if len(given) != count:
        raise InputError(f"expected {count} {name}, got {len(given)}")
    if given.min() < 0:
        raise InputError(
            f"{name} must not be negative, got {given.min()} at position {given.argmin()}"
        )
    if given.max() == 0:
        raise InputError(f"{name} are all zero")
    return given
