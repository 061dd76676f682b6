"""Which clusters of a partition stand apart, from the tests of its pairs."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from kddclust._distances.spaces import Space, shares_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import in_words

from .separation import LEVEL, is_borderline, separation_p_value

_MOST_NAMED = 3  # pairs
# Units in a pair of clusters. With fewer, the test misses over a fifth of the gaps between normal
# groups that are six standard deviations apart; see docs/quality.md.
_ENOUGH_UNITS = 30


@dataclass(frozen=True)
class Separation:
    p_values: Floats  # symmetric, with NaN on the diagonal
    sizes: Integers

    @property
    def groups(self) -> list[list[int]]:
        """Each is separated from every cluster outside it. Inside, pairs without a gap link it."""
        return _linked(self.p_values > LEVEL)

    @property
    def apart(self) -> list[int]:
        """The clusters that are separated from all others."""
        groups = self.groups
        return [group[0] for group in groups if len(group) == 1 < len(groups)]

    def __str__(self) -> str:
        groups, apart, words = self.groups, self.apart, []
        if len(apart) == len(self.sizes):
            words.append("Every cluster stands apart from every other.")
        elif apart:
            subject = "Cluster {} stands" if len(apart) == 1 else "Clusters {} each stand"
            words.append(f"{subject.format(in_words(apart))} apart from all others.")
        words += [self._of_group(group) for group in groups if len(group) > 1]
        if pairs := self._pairs(is_borderline(self.p_values)):
            words.append(f"It is borderline whether a gap parts {pairs}.")
        return " ".join(words)

    def _of_group(self, group: list[int]) -> str:
        """Finding no gap counts as evidence only where the test could well have found one."""
        inside = np.isin(range(len(self.sizes)), group)
        has_power = np.add.outer(self.sizes, self.sizes) >= _ENOUGH_UNITS
        merged = [part for part in _linked((self.p_values > LEVEL) & has_power) if part[0] in group]
        words = []
        if not inside.all():
            words.append(f"Clusters {in_words(group)} together stand apart from the rest.")
        if merged == [group]:
            start = "No cluster stands apart" if inside.all() else "But they run into each other"
            words.append(f"{start}, so they may be regions of one population.")
        elif len(merged) == len(group):
            subject = "the clusters" if inside.all() else "they"
            words.append(f"There are too few units to tell whether {subject} are distinct types.")
        else:
            largest = max(merged, key=len)
            rest = in_words(sorted(set(group) - set(largest)))
            words.append(f"Clusters {in_words(largest)} run into each other.")
            words.append(f"There are too few units to tell how distinct they are from {rest}.")
        if pairs := self._pairs((self.p_values <= LEVEL) & np.outer(inside, inside)):
            words.append(f"The test does part {pairs}, but other clusters link them.")
        return " ".join(words)

    def _pairs(self, chosen: NDArray[np.bool_]) -> str:
        pairs = np.argwhere(np.triu(chosen))
        if len(pairs) > _MOST_NAMED:
            return f"{len(pairs)} pairs of clusters"
        return in_words([f"{a} from {b} (p={self.p_values[a, b]:.3f})" for a, b in pairs] or [""])


def _linked(links: NDArray[np.bool_]) -> list[list[int]]:
    count, codes = connected_components(links, directed=False)
    return [np.flatnonzero(codes == code).tolist() for code in range(count)]


class PairTests:
    """Pairs of clusters recur from one K to the next, and each is tested once.

    The draws depend on the pair alone, so that it has one p-value wherever it is reported.
    Trimmed units take no part. `sizes` are those of the samples.
    """

    def __init__(self, space: Space, sizes: Floats) -> None:
        self._space, self._sizes = space, sizes
        self._tested: dict[tuple[int, ...], float] = {}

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
        return Separation(p_values, np.bincount(labels + 1)[1:])

    def _nearest_first(self, labels: Integers) -> Iterator[tuple[int, int, float]]:
        k = int(labels.max()) + 1
        members = [np.flatnonzero(labels == cluster) for cluster in range(k)]
        keys = [int.from_bytes(sha256(each.data).digest()) for each in members]
        pairs = np.triu_indices(k, 1)
        order = np.argsort(self._space.between_centres(shares_of(labels, k))[pairs], kind="stable")
        for a, b in np.transpose(pairs)[order]:
            key = tuple(sorted((keys[a], keys[b])))
            if key not in self._tested:
                self._tested[key] = separation_p_value(
                    self._space, members[a], members[b], self._sizes, np.random.default_rng(key)
                )
            yield a, b, self._tested[key]
