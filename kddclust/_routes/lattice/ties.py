"""Atoms that coincide, which a lattice cannot tell from atoms that are close."""

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.cache import cached
from kddclust._routes.tasks import spans_of


def merged(units: Packed) -> Packed:
    """With each unit's ties as single atoms, whose terms with themselves a lattice gets right."""
    if not _may_tie(units):
        return units
    parts = (units.span(*span).merged() for span in spans_of(units.lengths, 2**20))
    return cached(units, units, "merged", lambda: Packed.join(list(parts)))


def between(a: Packed, b: Packed) -> Floats | float:
    """For each pair of units, from 0 to 1: how much of their squared weights is on tied atoms."""
    if b is a and not _may_tie(a):
        return 0.0
    shares = cached(a, b, "tied", lambda: _tied_shares(a if b is a else Packed.join([a, b])))
    return np.sqrt(np.outer(shares[: len(a)], shares[-len(b) :]))


def _may_tie(units: Packed) -> bool:
    def look() -> bool:
        firsts = np.sort(units.points[:, 0])
        return bool((firsts[1:] == firsts[:-1]).any())

    return cached(units, units, "may tie", look)


def _tied_shares(units: Packed) -> Floats:
    _, kinds = units.distinct()
    is_tied = np.bincount(kinds)[kinds] > 1
    return units.average(units.weights * is_tied) / units.average(units.weights)
