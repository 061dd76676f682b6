"""The spaces of bootstrap samples, in which each unit's observations are drawn anew."""

from collections.abc import Iterator
from itertools import repeat

import numpy as np

from kddclust._distances.embedding.transformer import KernelMeanEmbedding, map_of
from kddclust._distributions.collection import collection_of
from kddclust._distributions.units import Held

from .geometry import Metric, geometry_of
from .metrics import Mmd
from .spaces import Space, VectorSpace


def redrawn_spaces(
    X: Held, metric: Metric, count: int, rng: np.random.Generator, n_jobs: int | None
) -> Iterator[Space]:
    if np.isinf(X.block_sizes).all():  # fully known units have nothing to redraw
        return repeat(geometry_of(X, metric, n_jobs).space, count)
    # One embedding serves every redraw, at a cost linear in the data; a Gram matrix would not.
    if isinstance(metric, Mmd):
        unfitted = KernelMeanEmbedding(metric.kernel, random_state=0, n_jobs=n_jobs)
        embedding = unfitted.fit(collection_of(X))
    elif (embedding := geometry_of(X, metric, n_jobs).embedding) is None:  # type: ignore[assignment]
        return (metric.build(X.resampled(rng), n_jobs).space for _ in range(count))
    return map(VectorSpace, map_of(embedding).redrawn(X, count, rng, n_jobs))
