"""The routes that are always exact, run block by block."""

from itertools import combinations_with_replacement, pairwise, product
from types import ModuleType
from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import run_tasks

from . import closed_form, direct
from . import sorted as sorted_route
from .variogram import Variogram

_NAMES = {closed_form: "closed form", sorted_route: "sorted", direct: "direct"}
_SORTED_BLOCK = 256  # units whose running sums stay in cache
_PAIRS_IN_A_TASK = 2e7  # fewer are not worth handing to a worker


class Averages(NamedTuple):
    """E g(|X - Y|) between the units of two collections, and within each unit of the first."""

    cross: Floats
    own: Floats
    route: str


def cheapest(a: Packed, b: Packed, variogram: Variogram) -> tuple[ModuleType, float]:
    """The exact route for these atoms, and its cost. `b is a` halves the work."""
    lengths = a.lengths.astype(float)
    pairs = lengths.sum() * len(b.points) / (2 if b is a else 1) + lengths @ lengths
    costs = {direct: direct.cost(pairs, a.dimension)}
    if sorted_route.applies(variogram, a.dimension):
        costs[sorted_route] = sorted_route.cost(len(a.points), len(b))
        if b is not a:
            costs[sorted_route] += sorted_route.cost(len(b.points), len(a))
    return min(costs.items(), key=lambda item: item[1])


def averages(a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None) -> Averages:
    route = _route(a, b, variogram)
    between = cross(a, b, variogram, n_jobs)
    within = between.diagonal().copy() if b is a else own(a, variogram, n_jobs)
    return Averages(between, within, _NAMES[route])


def cross(a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None) -> Floats:
    route = _route(a, b, variogram)
    rows, columns = _blocks(a, route), _blocks(b, route)
    if route is direct and len(a.points) * len(b.points) < _PAIRS_IN_A_TASK:
        rows, columns = [(0, len(a))], [(0, len(b))]
    tiles = list(combinations_with_replacement(rows, 2) if b is a else product(rows, columns))
    tasks = ((a.span(*r), b.span(*c), variogram, b is a and r == c) for r, c in tiles)
    blocks = run_tasks(route.cross, tasks, n_jobs=n_jobs, label="Gram matrix", total=len(tiles))
    result = np.empty((len(a), len(b)))
    for (r, c), block in zip(tiles, blocks, strict=True):
        if b is a:
            block = np.triu(block) + np.triu(block, 1).T if r == c else block
            result[slice(*c), slice(*r)] = block.T
        result[slice(*r), slice(*c)] = block
    return result


def own(a: Packed, variogram: Variogram, n_jobs: int | None) -> Floats:
    if a.highs is not None:
        route = closed_form
    else:
        route = sorted_route if sorted_route.applies(variogram, a.dimension) else direct
    runs = spans(a.lengths.astype(float) ** 2, _PAIRS_IN_A_TASK)
    tasks = ((a.span(*span), variogram) for span in runs)
    parts = run_tasks(route.own, tasks, n_jobs=n_jobs, label="Gram diagonal", total=len(runs))
    return np.concatenate(list(parts))


def listed(
    a: Packed, b: Packed, variogram: Variogram, pairs: tuple[Integers, ...], n_jobs: int | None
) -> Floats:
    """E g for the listed (rows, columns) of atoms."""
    rows, columns = pairs
    runs = spans(a.lengths[rows] * b.lengths[columns].astype(float), _PAIRS_IN_A_TASK)
    tasks = ((a, b, variogram, rows[slice(*span)], columns[slice(*span)]) for span in runs)
    parts = run_tasks(direct.listed, tasks, n_jobs=n_jobs, label="Exact pairs", total=len(runs))
    return np.concatenate(list(parts))


def _route(a: Packed, b: Packed, variogram: Variogram) -> ModuleType:
    if a.highs is not None or b.highs is not None:
        return closed_form
    return cheapest(a, b, variogram)[0]


def _blocks(units: Packed, route: ModuleType) -> list[tuple[int, int]]:
    if route is sorted_route:
        return spans(np.ones(len(units)), _SORTED_BLOCK)
    return spans(units.lengths.astype(float), 1024 if route is closed_form else 8192)


def spans(work: Floats, least: float) -> list[tuple[int, int]]:
    """At most 32 runs of about equal work. They ignore n_jobs, and so the result does too."""
    before = np.cumsum(work) - work
    share = max(least, work.sum() / 32)
    cuts = np.flatnonzero(np.diff(before // share)) + 1
    return list(pairwise([0, *cuts.tolist(), len(work)]))
