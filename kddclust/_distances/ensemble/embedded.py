"""The ensemble's distances from an embedding of each view: for many units, and for redraws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kddclust._distances.bootstrap import redrawn_vectors, thin
from kddclust._distances.centres import Centres
from kddclust._distances.comparison import Estimator
from kddclust._distances.embedding.features import FeatureMap
from kddclust._distances.embedding.transformer import (
    DEFAULT_COMPONENTS,
    KernelMeanEmbedding,
    map_of,
)
from kddclust._distances.estimator import in_blocks
from kddclust._distances.geometry import Geometry, embedded
from kddclust._distances.kernels import formula_of
from kddclust._distances.spaces import MatrixSpace, Space, VectorSpace, principal_coordinates
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import InMemory, Units
from kddclust._support.seeds import some_of

from .blend import blended, typical_mmd
from .views import View, views_of

_RANDOM_ANCHORS, _FAR_ANCHORS, _FAR_ROUNDS = 192, 16, 4  # 256 in all: twice the components
_REDRAWN_IN_A_MATRIX = 500  # units; about there, anchors become the quicker way
_NOISE_UNITS, _NOISE_ATOMS = 1000, 512  # from which the sampling noise is estimated


class EmbeddedView(NamedTuple):
    """The units as vectors, and the expected square of each one's sampling error."""

    space: VectorSpace
    noise: Floats

    def mmd2(self, units: Integers) -> Floats:
        return self.space.to_units(units) - self.noise[units, None] - self.noise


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
        held, mmds = in_blocks(new, self.X.is_separate).in_memory(), []
        for number, view in enumerate(self.views):
            space = VectorSpace(self.maps[number].embed(view(held))[0])
            mmds.append(space.to_vectors(self.anchors[number] - space.origin))
        if self.noises:
            of_new = _noises(self.views, held)
            for mmd, (kept, of_anchors), noise in zip(mmds, self.noises, of_new, strict=True):
                mmd -= of_anchors[:, None] + kept * noise
        space = VectorSpace(blended(self.views, mmds, self.typical).T @ self.projection)
        return space.to_vectors(self.vectors - space.origin).T


def in_an_embedding(X: InMemory, estimator: Estimator) -> Geometry:
    views = views_of(X)
    embeddings, kept, parts = _embed_views(X, views, estimator)
    space, typical, chosen, projection = _anchored(views, parts)
    maps = list(map(map_of, embeddings))
    anchors = [part.space.origin + part.space.vectors[chosen] for part in parts]
    noises = [(share, part.noise[chosen]) for share, part in zip(kept, parts, strict=True)]

    def centres(X: Units, shares: Floats) -> Centres:
        means = space.origin + shares @ space.vectors
        return AnchoredMixtures(X, shares, views, typical, maps, anchors, projection, means, noises)

    worst = max(embeddings, key=lambda embedding: embedding.error_)
    return Geometry(space, "embedding", centres, space.vectors.nbytes, worst)


def redrawn_blends(
    X: InMemory, estimator: Estimator, count: int, rng: np.random.Generator
) -> Iterator[Space]:
    """Each view keeps its coordinates and its embedding."""
    views = views_of(X)
    embeddings, _, parts = _embed_views(X, views, estimator)

    def embed(units: InMemory) -> Floats:
        maps = zip(views, map(map_of, embeddings), strict=True)
        return np.array([features(view(units).packed) for view, features in maps])

    vectors = np.array([part.space.vectors for part in parts])
    for redrawn in redrawn_vectors(X, vectors, embed, count, rng):
        # A redraw has its own noise on top of the sample's.
        new = [
            EmbeddedView(VectorSpace(v), 2 * p.noise) for v, p in zip(redrawn, parts, strict=True)
        ]
        if len(X) > _REDRAWN_IN_A_MATRIX:
            yield _anchored(views, new)[0]
        else:
            everyone = np.arange(len(X))
            squared = blended(views, (each.mmd2(everyone) for each in new), _typical(new, everyone))
            np.fill_diagonal(squared, 0)
            yield MatrixSpace(squared)


def _embed_views(
    X: InMemory, views: list[View], estimator: Estimator
) -> tuple[list[KernelMeanEmbedding], list[float], list[EmbeddedView]]:
    found = (embedded(view(X), view.kernel, DEFAULT_COMPONENTS) for view in views)
    embeddings, spaces = map(list, zip(*found, strict=True))
    kept, noises = [0.0] * len(views), [np.zeros(len(X))] * len(views)
    if estimator == "unbiased":
        kept = _kept_noises(views, list(map(map_of, embeddings)), X)
        noises = list(map(np.multiply, kept, _noises(views, X)))
    return embeddings, kept, list(map(EmbeddedView, spaces, noises))


def _noises(views: list[View], X: InMemory) -> list[Floats]:
    """Each unit's sampling noise in each MMD itself: E g(X, X') / (N - 1), summed over blocks."""
    few, noises = thin(X, _NOISE_ATOMS, np.random.default_rng(0)), []
    for view in views:
        seen = view(few)
        own = [formula_of(view.kernel).own(block) for block in seen.packed.blocks]
        degrees = np.where(seen.block_sizes > 1, seen.block_sizes - 1, np.inf)
        noises.append((own / degrees).sum(axis=0))
    return noises


def _kept_noises(views: list[View], maps: list[FeatureMap], X: InMemory) -> list[float]:
    """The share of that noise which each embedding does not smooth away, from one redraw."""
    rng = np.random.default_rng(0)
    some = thin(X.take(some_of(len(X), _NOISE_UNITS, rng)), _NOISE_ATOMS, rng)
    redrawn, shares = some.resampled(rng), []
    for view, features, noise in zip(views, maps, _noises(views, some), strict=True):
        before, after = (features(view(each).packed) for each in (some, redrawn))
        # A redraw's variance has the divisor N, where the noise has N - 1.
        expected = noise * (1 - 1 / some.sizes)
        errors = ((after - before) ** 2).sum(axis=1)
        ratios = errors[expected > 0] / expected[expected > 0]
        shares.append(float(ratios.sum() / max(len(ratios), 1)))
    return shares


def _typical(parts: list[EmbeddedView], units: Integers) -> list[float]:
    return [typical_mmd(part.space.to_units(units), part.noise) for part in parts]


def _anchored(
    views: list[View], parts: list[EmbeddedView]
) -> tuple[VectorSpace, list[float], Integers, Floats]:
    """Landmark scaling. After random anchors come the units farthest from any, the rare ones."""
    chosen = some_of(len(parts[0].space), _RANDOM_ANCHORS, np.random.default_rng(0))
    typical = _typical(parts, chosen)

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
