"""Uniform draws for sampling by inversion."""

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, check_count

Seed = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None
Size = int | tuple[int, ...] | None


def open_uniform(size: Size, random_state: Seed, *trailing: int) -> NDArray[np.float64]:
    """Draws from (0, 1), of shape `size` followed by `trailing`."""
    shape = () if size is None else tuple(size) if isinstance(size, tuple | list) else (size,)
    for length in shape:
        check_count("size", length, least=0)
    try:
        legacy = isinstance(random_state, np.random.RandomState)
        rng = random_state if legacy else np.random.default_rng(random_state)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"random_state must be None, a whole number from 0 or a generator, got {random_state!r}"
        ) from error
    # NumPy can return 0, whose quantile is infinite.
    return np.maximum(rng.random((*shape, *trailing)), 2.0**-54)  # type: ignore[union-attr]
