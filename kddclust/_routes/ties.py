"""Atoms that coincide, which a lattice cannot tell from atoms that are close."""

import numpy as np

from kddclust._distributions.packed import Floats, Packed

from .sharing import shared


def merged(units: Packed) -> Packed:
    """With each unit's ties as single atoms, whose terms with themselves a lattice gets right."""
    return shared(units, units, "merged", lambda: units.merged() if _may_tie(units) else units)


def between(a: Packed, b: Packed) -> Floats | float:
    """For each pair of units, from 0 to 1: how much of their squared weights is on tied atoms."""
    if b is a and not _may_tie(a):
        return 0.0
    shares = shared(a, b, "tied", lambda: _tied_shares(a if b is a else Packed.join([a, b])))
    return np.sqrt(np.outer(shares[: len(a)], shares[-len(b) :]))


def _may_tie(units: Packed) -> bool:
    def look() -> bool:
        firsts = np.sort(units.points[:, 0])
        return bool((firsts[1:] == firsts[:-1]).any())

    return shared(units, units, "may tie", look)


def _tied_shares(units: Packed) -> Floats:
    keys = sum(axis * np.pi**number for number, axis in enumerate(units.points.T))
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return units.average(units.weights * (counts[kinds] > 1)) / units.average(units.weights)
