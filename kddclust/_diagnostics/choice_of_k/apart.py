"""Which clusters of a partition stand apart, from the tests of its pairs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kddclust._distances.spaces import Space, shares_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import in_words

from .separation import LEVEL, is_borderline, separation_p_value

_MOST_NAMED = 6  # borderline pairs


@dataclass(frozen=True)
class Separation:
    """`p_values` is symmetric, with NaN on its diagonal."""

    p_values: Floats

    @property
    def borderline(self) -> NDArray[np.bool_]:
        return is_borderline(self.p_values)

    @property
    def groups(self) -> list[list[int]]:
        """Each is separated from every cluster outside it. Inside, overlapping pairs link it."""
        from scipy.sparse.csgraph import connected_components

        count, codes = connected_components(self.p_values > LEVEL, directed=False)
        return [np.flatnonzero(codes == code).tolist() for code in range(count)]

    @property
    def apart(self) -> list[int]:
        """The clusters that are separated from all others."""
        groups = self.groups
        return [group[0] for group in groups if len(group) == 1 < len(groups)]

    def __str__(self) -> str:
        groups, apart = self.groups, self.apart
        if len(groups) == 1:
            words = ["No cluster stands apart: the test finds no gap that sets one off."]
        elif len(apart) == len(groups):
            words = ["Every cluster stands apart from every other."]
        else:
            verb = "Cluster {} stands" if len(apart) == 1 else "Clusters {} each stand"
            words = [f"{verb.format(in_words(apart))} apart from all others."] if apart else []
            words += [
                f"Clusters {in_words(group)} run into each other, but together stand apart."
                for group in groups
                if len(group) > 1
            ]
        pairs = [
            f"{a} and {b} (p={self.p_values[a, b]:.3f})"
            for a, b in np.argwhere(np.triu(self.borderline))
        ]
        if len(pairs) > _MOST_NAMED:
            pairs[_MOST_NAMED:] = [f"{len(pairs) - _MOST_NAMED} more"]
        return " ".join(words + [f"Borderline: clusters {'; '.join(pairs)}."] * bool(pairs))


class PairTests:
    """Pairs of clusters recur from one K to the next, and each is tested once."""

    def __init__(self, space: Space, sizes: Floats, rng: np.random.Generator) -> None:
        self._space, self._sizes, self._rng = space, sizes, rng
        self._tested: dict[frozenset[int], float] = {}

    def weakest(self, labels: Integers) -> float:
        """The largest p-value of any pair, or the first of 0.5 or more."""
        worst = 0.0
        for _, _, p_value in self._nearest_first(labels):
            if (worst := max(worst, p_value)) >= 0.5:
                break
        return worst

    def separation(self, labels: Integers) -> Separation:
        p_values = np.full((labels.max() + 1,) * 2, np.nan)
        for a, b, p_value in self._nearest_first(labels):
            p_values[a, b] = p_values[b, a] = p_value
        return Separation(p_values)

    def _nearest_first(self, labels: Integers) -> Iterator[tuple[int, int, float]]:
        k = int(labels.max()) + 1
        members = [np.flatnonzero(labels == cluster) for cluster in range(k)]
        keys = [hash(each.tobytes()) for each in members]
        pairs = np.triu_indices(k, 1)
        order = np.argsort(self._space.between_centres(shares_of(labels, k))[pairs], kind="stable")
        for a, b in np.transpose(pairs)[order]:
            if (key := frozenset((keys[a], keys[b]))) not in self._tested:
                self._tested[key] = separation_p_value(
                    self._space, members[a], members[b], self._sizes, self._rng
                )
            yield a, b, self._tested[key]


def separation_of(
    space: Space, labels: Integers, sizes: Floats, rng: np.random.Generator
) -> Separation:
    """Test every pair of clusters. Trimmed units take no part; `sizes` are those of the samples."""
    return PairTests(space, sizes, rng).separation(labels)
