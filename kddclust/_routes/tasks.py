"""Cutting work into tasks: long enough to be worth a thread, short enough to interrupt.

Python sees Ctrl-C only between calls of compiled code. The cuts ignore n_jobs, and so results do.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.parallel import run_tasks

from .lanes import aligned

Span = tuple[int, int]

SHORTEST_TASK, LONGEST_TASK = 5e6, 5e8  # nanoseconds
_ENOUGH_TASKS = 32  # to keep the cores of an ordinary machine evenly busy
_WORTH_HALVING = 0.4  # of a task; a millisecond for each thread repays waking them


def task_cost(total: float, shortest: float = 0) -> float:
    return np.clip(total / _ENOUGH_TASKS, max(shortest, SHORTEST_TASK), LONGEST_TASK)


def spans(costs: Floats, shortest: float = 0) -> list[Span]:
    """Runs of consecutive items, of about equal cost. An even number keeps two cores busy."""
    total = max(costs.sum(), 1)
    count = total / task_cost(total, shortest)
    return spans_of(costs, total / (2 * np.ceil(count / 2) if count > _WORTH_HALVING else 1))


def spans_of(sizes: Any, total: float) -> list[Span]:
    """Runs of consecutive items, whose sizes add up to about `total`."""
    cuts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // total)) + 1
    return list(pairwise([0, *cuts.tolist(), len(sizes)]))


def stacked(
    function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]], runs: list[Span], label: str
) -> list[Any]:
    """Each task gives one run of the rows of some arrays. They are put together as they come."""
    results: list[Any] = []
    for run, part in zip(runs, run_tasks(function, tasks, label, len(runs)), strict=True):
        if not results:
            results = [aligned((runs[-1][1], *x.shape[1:]), x.dtype) for x in part]
        for result, rows in zip(results, part, strict=True):
            result[slice(*run)] = rows
    return results


def split(units: Packed, most: int) -> tuple[Packed, Integers]:
    """The units cut into pieces of at most so many components, and the unit of each piece."""
    counts = np.maximum(-(-units.lengths // most), 1)
    owners = np.repeat(np.arange(len(units)), counts)
    starts = units.offsets[owners] + most * (np.arange(len(owners)) - offsets_from(counts)[owners])
    return units.replaced(offsets=np.append(starts, units.offsets[-1])), owners
