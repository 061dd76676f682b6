"""The ensemble's geometry: one distance, blended from the MMDs in several views.

Each view's MMD is divided by its mean, and the squared distance is a weighted sum of powers of
these. An MMD and its square are both squared distances of a Hilbert space, so K-means applies.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kddclust._distances.centres import Centres
from kddclust._distances.comparison import Terms, compare
from kddclust._distances.embedding.features import FeatureMap
from kddclust._distances.embedding.transformer import (
    DEFAULT_COMPONENTS,
    KernelMeanEmbedding,
    map_of,
)
from kddclust._distances.estimator import in_blocks
from kddclust._distances.geometry import Geometry
from kddclust._distances.spaces import (
    MOST_UNITS_IN_A_MATRIX,
    MatrixSpace,
    Space,
    VectorSpace,
    pairwise,
    principal_coordinates,
    root,
)
from kddclust._distributions.collection import collection_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import Held, Units
from kddclust._support.errors import quietly
from kddclust._support.seeds import some_of
from kddclust._support.stored import Stored

from .views import View, views_of

_RTOL = 0.01
_RANDOM_ANCHORS, _FAR_ANCHORS, _FAR_ROUNDS = 192, 16, 4
_REDRAWN_IN_A_MATRIX = 500  # units
_REDRAWN_AFRESH = 5000  # atoms. More are embedded once, and only their weights are redrawn


@dataclass(frozen=True)
class Blend(Stored):
    """The metric. It has no settings, as the views come from the data."""

    def build(self, X: Units, n_jobs: int | None) -> Geometry:
        held = X.in_memory()
        return (_in_a_matrix if len(X) <= MOST_UNITS_IN_A_MATRIX else _embedded)(held, n_jobs)


@dataclass(frozen=True)
class BlendedMixtures(Centres):
    """A new unit is compared with every unit of X."""

    views: list[View]
    typical: list[float]
    terms: list[list[Terms]]  # for each view and block
    scatter: Floats  # each cluster's mean squared distance from its centre

    def squared_distances(self, new: Units, n_jobs: int | None) -> Floats:
        held, old = in_blocks(new, self.X.is_separate).in_memory(), self.X.in_memory()
        found = (
            _mmds(view, held, n_jobs, (old, terms))[0]
            for view, terms in zip(self.views, self.terms, strict=True)
        )
        return _blended(self.views, found, self.typical) @ self.shares.T - self.scatter


@dataclass(frozen=True)
class AnchoredMixtures(Centres):
    """A new unit is placed by its distances from a few units of X, the anchors."""

    views: list[View]
    typical: list[float]
    maps: list[FeatureMap]
    anchors: list[Floats]  # their vectors in each view
    projection: Floats
    vectors: Floats

    def squared_distances(self, new: Units, n_jobs: int | None) -> Floats:
        held = in_blocks(new, self.X.is_separate).in_memory()
        found = []
        for view, features, anchors in zip(self.views, self.maps, self.anchors, strict=True):
            space = VectorSpace(features.embed(view(held), n_jobs)[0])
            found.append(root(space.to_vectors(anchors - space.origin)))
        space = VectorSpace(_blended(self.views, found, self.typical).T @ self.projection)
        return space.to_vectors(self.vectors - space.origin).T


def redrawn_blends(
    X: Held, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Iterator[Space]:
    """The spaces of bootstrap samples. Each view keeps its coordinates and one embedding."""
    views = views_of(X)
    with quietly():
        maps = [map_of(_embedding(view, n_jobs).fit(collection_of(view(X)))) for view in views]
    pairs = list(zip(views, maps, strict=True))
    draws: Iterable[Sequence[Floats]]
    if len(X.packed.blocks[0].points) <= _REDRAWN_AFRESH:
        samples = (X.resampled(rng) for _ in range(count))
        draws = ([map_(view(drawn).packed, n_jobs) for view, map_ in pairs] for drawn in samples)
    else:  # One seed gives the joint views the same draws. A unit is not centred again.
        seed = rng.integers(2**31)
        each = [m.redrawn(view(X), count, np.random.default_rng(seed), n_jobs) for view, m in pairs]
        draws = zip(*each, strict=True)
    for vectors in draws:
        spaces = [VectorSpace(each) for each in vectors]
        if len(X) > _REDRAWN_IN_A_MATRIX:
            yield _anchored(views, spaces)[0]
        else:
            found = [root(pairwise(space)) for space in spaces]
            yield MatrixSpace(_blended(views, found, [each.mean() for each in found]))


def _blended(views: list[View], mmds: Iterable[Floats], typical: list[float]) -> Floats:
    total = np.zeros(())
    for view, distances, mean in zip(views, mmds, typical, strict=True):
        relative = distances / np.sqrt(mean**2 + view.negligible)
        total = total + view.weight * relative**view.power
    return total / sum(view.weight for view in views)


def _mmds(
    view: View, X: Held, n_jobs: int | None, against: tuple[Held, list[Terms]] | None = None
) -> tuple[Floats, list[Terms]]:
    """Plug-in MMDs. The blocks are taken one at a time, so that memory does not grow with them."""
    seen, squared, terms = view(X), np.zeros(()), []
    others = view(against[0]).packed.blocks if against else ()
    for number, block in enumerate(seen.packed.blocks):
        (found,) = compare(
            Held(block, seen.block_sizes[number]),
            view.kernel,
            estimator="plugin",
            rtol=_RTOL,
            n_jobs=n_jobs,
            against=against and (others[number], [against[1][number]]),
        )
        squared = squared + found.mmd2("plugin")
        terms.append(found.rows)
    return root(squared), terms


def _in_a_matrix(X: Held, n_jobs: int | None) -> Geometry:
    views = views_of(X)
    found, terms = zip(*(_mmds(view, X, n_jobs) for view in views), strict=True)
    typical = [float(each.mean()) for each in found]
    squared = _blended(views, found, typical)

    def centres(X: Units, shares: Floats) -> Centres:
        scatter = ((shares @ squared) * shares).sum(axis=1) / 2
        return BlendedMixtures(X, shares, views, typical, list(terms), scatter)

    return Geometry(MatrixSpace(squared), "ensemble", centres, squared.nbytes)


def _embedding(view: View, n_jobs: int | None) -> KernelMeanEmbedding:
    embedding = KernelMeanEmbedding(view.kernel, random_state=0, n_jobs=n_jobs)
    return embedding.set_output(transform="default")


def _embedded(X: Held, n_jobs: int | None) -> Geometry:
    views = views_of(X)
    embeddings = [_embedding(view, n_jobs) for view in views]
    spaces = [
        VectorSpace(embedding.fit_transform(collection_of(view(X))), overwrite=True)
        for view, embedding in zip(views, embeddings, strict=True)
    ]
    space, typical, chosen, projection = _anchored(views, spaces)
    anchors = [each.origin + each.vectors[chosen] for each in spaces]
    maps = [map_of(embedding) for embedding in embeddings]

    def centres(X: Units, shares: Floats) -> Centres:
        vectors = space.origin + shares @ space.vectors
        return AnchoredMixtures(X, shares, views, typical, maps, anchors, projection, vectors)

    worst = max(embeddings, key=lambda embedding: embedding.error_)
    return Geometry(space, "embedding", centres, space.vectors.nbytes, worst)


def _anchored(
    views: list[View], spaces: list[VectorSpace]
) -> tuple[VectorSpace, list[float], Integers, Floats]:
    """Landmark scaling. After random anchors come the units farthest from any, the rare ones."""
    chosen = some_of(len(spaces[0]), _RANDOM_ANCHORS, np.random.default_rng(0))
    typical = [float(root(space.to_units(chosen)).mean()) for space in spaces]

    def reach(units: Integers) -> Floats:
        return _blended(views, (root(space.to_units(units)) for space in spaces), typical)

    squared = reach(chosen)
    for _ in range(_FAR_ROUNDS):
        farthest = np.argsort(-squared.min(axis=0))[:_FAR_ANCHORS]
        chosen, squared = np.append(chosen, farthest), np.vstack([squared, reach(farthest)])
    axes = principal_coordinates(squared[:, chosen])[:, :DEFAULT_COMPONENTS]
    projection = axes / (-2 * (axes**2).sum(axis=0))
    return VectorSpace(squared.T @ projection, overwrite=True), typical, chosen, projection
