"""How many blocks and landmarks the sampled route uses, and what it will cost."""

from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import single
from kddclust._routes.variogram import Variogram

from .sketch import WHITENING_COST

_STRIP = 16  # atoms in a vector of the pair loop
_MOST_LANDMARKS = 2048  # whose matrix takes 34 MB
_MOST_SKETCHED = 2**26  # numbers, which take 270 MB


class Design(NamedTuple):
    blocks: int
    landmarks: int
    cost: float  # if one turn settles every pair
    worst_cost: float  # if every turn is needed


def design(a: Packed, b: Packed, variogram: Variogram) -> Design:
    """The proportions are empirical. They change the time, but not the contract."""
    half = 0.5 if b is a else 1.0
    atoms, units = half * (len(a.points) + len(b.points)), half * (len(a) + len(b))
    length = min(len(a.points) / len(a), len(b.points) / len(b))
    # Blocks grow slowly with the units; of some sizes, the first that needs little padding serves.
    sizes = _STRIP * (np.clip(round(length**0.25 / 2), 2, 16) + np.arange(3))
    counts = np.clip(np.ceil(length / sizes), 1, max(_MOST_SKETCHED // (512 * max(units, 5)), 1))
    blocks = int(min(counts, key=lambda k: max(_padded(a, k).sum() / len(a.points), 1.15)))
    rows, columns = _padded(a, blocks), _padded(b, blocks)
    each = single.cost(1, a.dimension, variogram)
    turn = half * (each * rows.sum() * columns.sum() / blocks + 60 * blocks * len(a) * len(b))
    # The sketch may cost about half a turn.
    most = min(turn / 3 / (each * atoms), (turn / 4 / (WHITENING_COST * units * blocks)) ** 0.5)
    most = min(most, _MOST_SKETCHED / (units * blocks), _MOST_LANDMARKS, atoms / 4)
    landmarks = 64 * max(int(most / 64), 1)
    sketch = atoms * (300 + each * 1.5 * landmarks) + WHITENING_COST * units * blocks * landmarks**2
    rest = 1e7 + sketch + each * rows @ rows / 2
    return Design(blocks, landmarks, rest + turn, rest + blocks * turn)


def _padded(units: Packed, blocks: float) -> Floats:
    """Each unit's atoms, with its blocks filled up to whole strips."""
    whole, longer = np.divmod(units.lengths, blocks)
    strips = (blocks - longer) * np.ceil(whole / _STRIP) + longer * np.ceil((whole + 1) / _STRIP)
    return _STRIP * strips
