"""A few units that stand for many, without losing the rare ones."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.seeds import some_of

from .spaces import Space, shares_of


def farthest_first(
    squared_from: Callable[[int], Floats],
    nearest: Floats,
    count: int,
    choose: Callable[[Floats], Any] = np.argmax,
) -> tuple[Integers, Integers]:
    """Up to `count` picks, each the item farthest from those before, so rare ones come first.

    `squared_from(item)` gives its squared distance from every item, and `nearest` is each item's
    from earlier picks, or infinite. Also gives the number of each item's nearest pick, or -1.
    With `choose` drawing at random in proportion to what it is given, this is k-means++.
    """
    picks: list[int] = []
    cells = np.full(len(nearest), -1)
    while len(picks) < count and nearest.max() > 0:
        picks.append(int(choose(nearest)))
        squared = squared_from(picks[-1])
        cells[squared < nearest] = len(picks) - 1
        nearest = np.minimum(nearest, squared)
    return np.array(picks, dtype=np.intp), cells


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


def coreset(
    space: Space, weights: Floats, seeds: Integers, size: int, rng: np.random.Generator
) -> tuple[Integers, Floats]:
    """About `size` units, weighted so that any centres have about the WCSS that they have on all.

    This is sensitivity sampling: a rare unit is far from all seeds, or near one that has few.
    """
    squared = space.to_units(seeds)
    groups, costs = squared.argmin(axis=0), weights * squared.min(axis=0)
    totals = np.bincount(groups, weights)[groups]
    in_group = weights / np.where(totals > 0, totals, 1)
    terms = sum(each / (each.sum() or 1) for each in (weights, costs, in_group))
    chances = np.minimum(size / 3 * terms, 1)
    chances[seeds] = 1
    some = np.flatnonzero(rng.random(len(chances)) < chances)
    return some, weights[some] / chances[some]


def assign_the_rest(space: Space, some: Integers, weights: Floats, labels: Integers) -> Integers:
    """These units keep their labels, and the others go to the nearest of their centres."""
    shares = np.zeros((labels.max() + 1, len(space)))
    shares[:, some] = shares_of(labels, len(shares), weights)
    nearest = space.to_centres(shares).argmin(axis=0)
    nearest[some] = labels
    return nearest
