"""Uniform draws for sampling by inversion."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kddclust._support.errors import check_count
from kddclust._support.seeds import Seed, seeded

Size = int | tuple[int, ...] | None


def open_uniform(size: Size, random_state: Seed, *trailing: int) -> NDArray[np.float64]:
    """Draws from (0, 1), of shape `size` followed by `trailing`."""
    shape: Any = () if size is None else size
    if not isinstance(shape, tuple | list):
        shape = (shape,)
    for length in shape:
        check_count("size", length, least=0)
    rng = random_state if isinstance(random_state, np.random.RandomState) else seeded(random_state)
    # NumPy can return 0, whose quantile is infinite.
    return np.maximum(rng.random((*shape, *trailing)), 2.0**-54)
