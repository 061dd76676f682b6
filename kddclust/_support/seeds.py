"""Seeds, and random choices of positions."""

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Seed = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None


def seeded(random_state: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(
            "random_state must be None, a generator or a seed that is a whole number of at least "
            f"0, got {random_state!r}"
        ) from None


def as_generator(random_state: Seed) -> np.random.Generator:
    """As in scikit-learn, None draws on NumPy's global state."""
    if random_state is None or isinstance(random_state, np.random.RandomState):
        from sklearn.utils import check_random_state

        random_state = check_random_state(random_state).randint(2**31 - 1)
    return seeded(random_state)


def as_seed(random_state: Seed) -> int:
    """A number that can be stored and stated, and that gives the same draws every time."""
    rng = as_generator(random_state)
    return int(random_state if isinstance(random_state, int | np.integer) else rng.integers(2**31))


def some_of(count: int, most: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """All positions below `count`, or a sorted random `most` of them."""
    return np.arange(count) if count <= most else np.sort(rng.choice(count, most, replace=False))
