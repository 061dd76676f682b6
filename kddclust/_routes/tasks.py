"""Cutting work into tasks: long enough to be worth a thread, short enough to interrupt.

Python sees Ctrl-C only between calls of compiled code. The cuts ignore n_jobs, and so results do.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from

Span = tuple[int, int]

SHORTEST_TASK, LONGEST_TASK = 2e7, 5e8  # nanoseconds
_ENOUGH_TASKS = 32  # to keep the cores of an ordinary machine evenly busy


def spans(costs: Floats, shortest: float = SHORTEST_TASK) -> list[Span]:
    """Runs of consecutive items, of about equal cost."""
    return spans_of(costs, np.clip(costs.sum() / _ENOUGH_TASKS, shortest, LONGEST_TASK))


def spans_of(sizes: Any, total: float) -> list[Span]:
    """Runs of consecutive items, whose sizes add up to about `total`."""
    cuts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // total)) + 1
    return list(pairwise([0, *cuts.tolist(), len(sizes)]))


def split(units: Packed, most: int) -> tuple[Packed, Integers]:
    """The units cut into pieces of at most so many components, and the unit of each piece."""
    counts = np.maximum(-(-units.lengths // most), 1)
    owners = np.repeat(np.arange(len(units)), counts)
    starts = units.offsets[owners] + most * (np.arange(len(owners)) - offsets_from(counts)[owners])
    return units.replaced(offsets=np.append(starts, units.offsets[-1])), owners
