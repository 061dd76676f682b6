"""The ensemble's distances between all pairs of units."""

from dataclasses import dataclass

import numpy as np

from kddclust._distances.centres import Centres
from kddclust._distances.comparison import Estimator, Terms, compare, noise_of
from kddclust._distances.estimator import in_blocks
from kddclust._distances.geometry import Geometry
from kddclust._distances.spaces import MatrixSpace
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import InMemory, Units

from .blend import blended, blended_matrix
from .views import View, views_of

_RTOL = 0.01  # of what is blended: the MMD or its square. It is the default of `KernelKMeans`


@dataclass(frozen=True)
class BlendedMixtures(Centres):
    """A new unit is compared with every unit of X."""

    views: list[View]
    typical: list[float]
    terms: list[list[Terms]]  # for each view and block
    scatter: Floats  # each cluster's mean squared distance from its centre
    estimator: Estimator = "plugin"  # as in format 2

    def squared_distances(self, new: Units) -> Floats:
        units, old = in_blocks(new, self.X.is_separate).in_memory(), self.X.in_memory()
        squared = []
        for view, terms in zip(self.views, self.terms, strict=True):
            plugin, own = _plugin_mmd2(view, units, (old, terms))
            noise = noise_of(own, self.estimator)[:, None] + noise_of(terms, self.estimator)
            squared.append(plugin - noise)
        return blended(self.views, squared, self.typical) @ self.shares.T - self.scatter


def in_a_matrix(X: InMemory, estimator: Estimator) -> Geometry:
    views = views_of(X)
    plugins, terms = zip(*(_plugin_mmd2(view, X) for view in views), strict=True)
    noises = [noise_of(each, estimator) for each in terms]
    squared, typical = blended_matrix(views, plugins, noises)
    # A unit's noise is half the plug-in distance between two samples of it.
    noise = blended(views, (2 * each for each in noises), typical) / 2

    def centres(X: Units, shares: Floats) -> Centres:
        scatter = ((shares @ squared) * shares).sum(axis=1) / 2
        return BlendedMixtures(X, shares, views, typical, list(terms), scatter, estimator)

    return Geometry(MatrixSpace(squared, noise), "ensemble", centres, squared.nbytes)


def _plugin_mmd2(
    view: View, X: InMemory, against: tuple[InMemory, list[Terms]] | None = None
) -> tuple[Floats, list[Terms]]:
    """The blocks are taken one at a time, so that memory does not grow with them."""
    seen, rtol = view(X), _RTOL * 2 / view.power  # a root has half the relative error
    squared, terms = np.zeros(()), []
    others = view(against[0]).packed.blocks if against else ()
    for number, block in enumerate(seen.packed.blocks):
        units = InMemory(block, seen.block_sizes[number])
        known = (others[number], [against[1][number]]) if against else None
        (found,) = compare(units, view.kernel, "plugin", rtol, known)
        squared = squared + found.mmd2("plugin")
        terms.append(found.rows)
    return squared, terms
