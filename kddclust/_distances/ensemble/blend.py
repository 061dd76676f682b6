"""One squared distance, blended from the MMDs in several views.

Each view's MMD is divided by its mean, and the blend is a weighted sum of powers of these. An MMD
and its square are both squared distances of a Hilbert space, so K-means applies.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from kddclust._distances.spaces import MatrixSpace, Space, root
from kddclust._distributions.packed import Floats, Integers

from .views import View


class ViewSpace(NamedTuple):
    """The plug-in distances in one view, and the noise that is taken out of them for each unit."""

    plugin: Space
    noise: Floats

    def mmd2(self, units: Integers) -> Floats:
        return self.plugin.to_units(units) - np.add.outer(self.noise[units], self.noise)

    def typical_mmd(self, units: Integers) -> float:
        """The mean plug-in MMD, by which a view is divided. The mean unbiased one could be 0.

        Independent samples are about twice their noise apart. Ranks or copies can be far closer,
        and then the noise sets the scale, or it would be magnified without limit.
        """
        return float(max(root(self.plugin.to_units(units)).mean(), np.sqrt(self.noise.mean() / 2)))


def blended_matrix(
    views: list[View], plugins: Iterable[Floats], noises: Iterable[Floats]
) -> tuple[Floats, list[float]]:
    """The squared distances between all units, and each view's typical MMD."""
    spaces = list(map(ViewSpace, map(MatrixSpace, plugins), noises))
    everyone = np.arange(len(spaces[0].noise))
    typical = [space.typical_mmd(everyone) for space in spaces]
    squared = blended(views, (space.mmd2(everyone) for space in spaces), typical)
    np.fill_diagonal(squared, 0)
    return squared, typical


def blended(views: list[View], squared_mmds: Iterable[Floats], typical: list[float]) -> Floats:
    """The squared distances, given those of each view and its `typical_mmd`.

    The root of an unbiased estimate keeps its sign. Cut off at 0, it would be too large on average
    for small samples, and they would cluster together.
    """
    total = np.zeros(())
    for view, squared, mean in zip(views, squared_mmds, typical, strict=True):
        relative = squared / (mean**2 + view.negligible)
        total = total + view.weight * np.copysign(np.abs(relative) ** (view.power / 2), relative)
    return total / sum(view.weight for view in views)
