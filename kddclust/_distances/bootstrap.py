"""Bootstrap samples of each unit's observations, as vectors in one fixed embedding."""

from collections.abc import Callable, Iterator

import numpy as np

from kddclust._distributions.packed import Floats
from kddclust._distributions.units import Draw, InMemory

# They fix the variance of a redraw, along any one direction, to about sqrt(2 / 64) = 18%.
_ATOMS = 64


def redrawn_vectors(
    X: InMemory,
    vectors: Floats,
    embed: Callable[[InMemory], Floats],
    count: int,
    rng: np.random.Generator,
) -> Iterator[Floats]:
    """`vectors` is `embed(X)`, and each redraw adds to it the error of one bootstrap sample.

    That error is a mean of N draws, so it depends on little but N and the unit's covariance in the
    embedding. A few weighted atoms have about the same covariance. So the N draws are made among
    those, and a redraw costs the same however long the unit is. Short units are kept whole.
    """
    few = thin(X, _ATOMS, rng)
    offset = vectors - embed(few)
    for _ in range(count):
        yield offset + embed(few.resampled(rng))


def thin(X: InMemory, most_atoms: int, rng: np.random.Generator) -> InMemory:
    """Units of the same sizes on fewer atoms, among which are always the far ones."""
    return X.replaced(*X.samples(Draw(np.arange(len(X)), most_atoms, rng)))
