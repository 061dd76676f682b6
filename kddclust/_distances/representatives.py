"""A few units that stand for many, without losing the rare ones."""

import numpy as np

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.seeds import some_of

from .spaces import Space


def representatives(space: Space, labels: Integers, most: int) -> tuple[Integers, Floats]:
    """About `most` units, in order, and how many each stands for. Always the same ones.

    Every label gets a fair number however few units have it. Of those, a tenth are its farthest
    from its centre, who stand only for themselves, and the rest are drawn at random.
    """
    n, rng = len(labels), np.random.default_rng(0)
    if n <= most:
        return np.arange(n), np.ones(n)
    weights, groups = np.zeros(n), np.unique(labels)
    for label in groups:
        members = np.flatnonzero(labels == label)
        quota = max(3, most // (2 * len(groups)) + most * len(members) // (2 * n))
        if len(members) > quota:
            squared = space.to_centres((labels == label)[None] / len(members))[0, members]
            farthest, members = np.split(members[np.argsort(-squared)], [-(-quota // 10)])
            weights[farthest], quota = 1, quota - len(farthest)
        drawn = members[some_of(len(members), quota, rng)]
        weights[drawn] = len(members) / len(drawn)
    return np.flatnonzero(weights), weights[weights > 0]
