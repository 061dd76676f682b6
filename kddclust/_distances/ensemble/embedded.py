"""The ensemble's distances from an embedding of each view: for many units, and for redraws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kddclust._distances.bootstrap import redrawn_vectors, thin
from kddclust._distances.centres import Centres
from kddclust._distances.comparison import Estimator
from kddclust._distances.embedding.features import FeatureMap
from kddclust._distances.embedding.transformer import DEFAULT_COMPONENTS, embedded, map_of
from kddclust._distances.estimator import in_blocks
from kddclust._distances.geometry import Geometry
from kddclust._distances.kernels import formula_of
from kddclust._distances.spaces import (
    MatrixSpace,
    Space,
    VectorSpace,
    pairwise,
    principal_coordinates,
)
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import InMemory, Units
from kddclust._support.seeds import some_of

from .blend import ViewSpace, blended, blended_matrix
from .views import View, views_of

_RANDOM_ANCHORS, _FAR_ANCHORS, _FAR_ROUNDS = 192, 16, 4  # 256 in all: twice the components
_REDRAWN_IN_A_MATRIX = 500  # units; about there, anchors become the quicker way
_NOISE_UNITS, _NOISE_ATOMS = 1000, 512  # from which the sampling noise is estimated


@dataclass(frozen=True)
class AnchoredMixtures(Centres):
    """A new unit is placed by its distances from a few units of X, the anchors."""

    views: list[View]
    typical: list[float]
    maps: list[FeatureMap]
    anchors: list[Floats]  # their vectors in each view
    projection: Floats
    vectors: Floats
    # For each view, the share of the noise that it keeps, and the anchors'. Format 2 has none.
    noises: list[tuple[float, Floats]] | None = None

    def squared_distances(self, new: Units) -> Floats:
        units, mmds = in_blocks(new, self.X.is_separate).in_memory(), []
        for view, features, anchors in zip(self.views, self.maps, self.anchors, strict=True):
            mmds.append(VectorSpace(features.embed(view(units))[0]).to_vectors(anchors))
        if self.noises:
            of_new = _noises(self.views, units)
            for mmd, (kept, of_anchors), noise in zip(mmds, self.noises, of_new, strict=True):
                mmd -= of_anchors[:, None] + kept * noise
        space = VectorSpace(blended(self.views, mmds, self.typical).T @ self.projection)
        return space.to_vectors(self.vectors).T


class EmbeddedViews:
    """Each view of X as vectors, with the share of the sampling noise that those keep."""

    def __init__(self, X: InMemory, estimator: Estimator) -> None:
        self.views = views = views_of(X)
        found = (embedded(view(X), view.kernel, DEFAULT_COMPONENTS) for view in views)
        embeddings, self.spaces = zip(*found, strict=True)
        self.worst = max(embeddings, key=lambda embedding: embedding.error_)
        self.maps = list(map(map_of, embeddings))
        self.kept, self.noises = np.zeros(len(views)), np.zeros((len(views), len(X)))
        if estimator == "unbiased":
            self.kept = self._kept_noises(X)
            self.noises = self.kept[:, None] * _noises(views, X)

    def __call__(self, X: InMemory) -> Floats:
        """(views, units, components)."""
        maps = zip(self.views, self.maps, strict=True)
        return np.array([features(view(X).packed) for view, features in maps])

    def _kept_noises(self, X: InMemory) -> Floats:
        """What is not smoothed away, as found from one redraw."""
        rng = np.random.default_rng(0)
        some = thin(X.take(some_of(len(X), _NOISE_UNITS, rng)), _NOISE_ATOMS, rng)
        errors = ((self(some.resampled(rng)) - self(some)) ** 2).sum(axis=2)
        # A redraw's variance has the divisor N, where the noise has N - 1.
        expected = _noises(self.views, some) * (1 - 1 / some.sizes)
        ratios = errors / np.where(expected > 0, expected, np.inf)
        return ratios.sum(axis=1) / np.maximum(np.count_nonzero(expected > 0, axis=1), 1)


def in_an_embedding(X: InMemory, estimator: Estimator) -> Geometry:
    seen = EmbeddedViews(X, estimator)
    views, maps = seen.views, seen.maps
    space, typical, chosen, projection = _anchored(views, seen.spaces, seen.noises)
    anchors = [np.add(each.vectors[chosen], each.origin, dtype=float) for each in seen.spaces]
    noises = list(zip(seen.kept.tolist(), seen.noises[:, chosen], strict=True))

    def centres(X: Units, shares: Floats) -> Centres:
        means = space.means(shares)
        return AnchoredMixtures(X, shares, views, typical, maps, anchors, projection, means, noises)

    return Geometry(space, "embedding", centres, space.vectors.nbytes, seen.worst)


def redrawn_blends(
    X: InMemory, estimator: Estimator, count: int, rng: np.random.Generator
) -> Iterator[Space]:
    """Each view keeps its coordinates and its embedding."""
    seen = EmbeddedViews(X, estimator)
    vectors = np.array([space.vectors for space in seen.spaces])
    noises = 2 * seen.noises  # a redraw has its own on top of the sample's
    for redrawn in redrawn_vectors(X, vectors, seen, count, rng):
        spaces = list(map(VectorSpace, redrawn))
        if len(X) > _REDRAWN_IN_A_MATRIX:
            yield _anchored(seen.views, spaces, noises)[0]
        else:
            yield MatrixSpace(blended_matrix(seen.views, map(pairwise, spaces), noises)[0])


def _noises(views: list[View], X: InMemory) -> Floats:
    """Each unit's sampling noise in each MMD itself: E g(X, X') / (N - 1), summed over blocks."""
    few, noises = thin(X, _NOISE_ATOMS, np.random.default_rng(0)), []
    for view in views:
        seen = view(few)
        own = [formula_of(view.kernel).own(block) for block in seen.packed.blocks]
        degrees = np.where(seen.block_sizes > 1, seen.block_sizes - 1, np.inf)
        noises.append((own / degrees).sum(axis=0))
    return np.array(noises)


def _anchored(
    views: list[View], spaces: Sequence[Space], noises: Floats
) -> tuple[VectorSpace, list[float], Integers, Floats]:
    """Landmark scaling. After random anchors come the units farthest from any, the rare ones."""
    parts = list(map(ViewSpace, spaces, noises))
    chosen = some_of(len(spaces[0]), _RANDOM_ANCHORS, np.random.default_rng(0))
    typical = [part.typical_mmd(chosen) for part in parts]

    def distances_from(units: Integers) -> Floats:
        return blended(views, (part.mmd2(units) for part in parts), typical)

    squared = distances_from(chosen)
    for _ in range(_FAR_ROUNDS):
        farthest = np.argsort(-squared.min(axis=0))[:_FAR_ANCHORS]
        chosen = np.append(chosen, farthest)
        squared = np.vstack([squared, distances_from(farthest)])
    axes = principal_coordinates(squared[:, chosen], above_noise=True)[:, :DEFAULT_COMPONENTS]
    projection = axes / (-2 * (axes**2).sum(axis=0))
    return VectorSpace(squared.T @ projection, overwrite=True), typical, chosen, projection
