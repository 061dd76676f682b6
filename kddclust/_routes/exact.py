"""The routes that are always exact: the choice among them, and running one block by block."""

from itertools import combinations_with_replacement, pairwise, product
from types import ModuleType
from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import one_blas_thread, run_tasks

from . import closed_form, direct, table
from . import sorted as sorted_route
from .table import Table
from .variogram import Variogram

Span = tuple[int, int]

TASK_COST = 2e7  # nanoseconds; less is not worth handing to a worker
_TRIVIAL_COST = 3e5  # not worth looking for a table
_NAMES = {closed_form: "closed form", sorted_route: "sorted", direct: "direct"}
_SORTED_BLOCK = 256  # units whose running sums stay in cache


class Averages(NamedTuple):
    """E g(|X - Y|) between the units of two collections, and within each unit of the first."""

    cross: Floats
    own: Floats
    route: str


class Plan(NamedTuple):
    """How to sum between `a` and `b`, either of which may go through its table."""

    a: Packed
    b: Packed
    variogram: Variogram
    route: ModuleType
    cost: float
    rows: Table | None = None
    columns: Table | None = None

    @property
    def inner(self) -> tuple[Packed, Packed]:
        """What the route sums between."""
        return _through(self.a, self.rows), _through(self.b, self.columns)

    @property
    def is_tabled(self) -> bool:
        return bool(self.rows and self.columns)

    def averages(self, n_jobs: int | None) -> Averages:
        between = self.cross(n_jobs)
        same = self.b is self.a
        within = between.diagonal().copy() if same else own(self.a, self.variogram, n_jobs)
        return Averages(between, within, _NAMES[self.route])

    def cross(self, n_jobs: int | None) -> Floats:
        result = _tiled(self.route, *self.inner, self.variogram, n_jobs)
        if not self.rows and not self.columns:
            return result
        with one_blas_thread():
            if self.columns:
                result = (self.columns.masses @ result.T).T
            if self.rows:
                result = self.rows.masses @ result
        return mirrored(result) if self.b is self.a else np.ascontiguousarray(result)


def plan(a: Packed, b: Packed, variogram: Variogram) -> Plan:
    """The cheapest exact way. `b is a` halves the work."""
    plain = Plan(a, b, variogram, *_cheapest(a, b, variogram))
    if plain.cost < _TRIVIAL_COST:
        return plain
    rows, columns = table.of(a), table.of(b)
    if not rows and not columns:
        return plain
    inner_a, inner_b = _through(a, rows), _through(b, columns)
    route, cost = _cheapest(inner_a, inner_b, variogram)
    cost += 8.0 * len(inner_a) * len(inner_b)
    cost += (columns.cost(len(inner_a)) if columns else 0) + (rows.cost(len(b)) if rows else 0)
    return Plan(a, b, variogram, route, cost, rows, columns) if cost < plain.cost else plain


def cross(a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None) -> Floats:
    """E g for each unit of `a` and each of `b`."""
    return plan(a, b, variogram).cross(n_jobs)


def own(a: Packed, variogram: Variogram, n_jobs: int | None) -> Floats:
    """E g for each unit with itself."""
    route, costs = _cheapest_own(a, variogram)
    if costs.sum() > _TRIVIAL_COST and (rows := table.of(a)):
        between = plan(rows.components, rows.components, variogram)
        if between.cost + rows.cost(len(rows.components)) < costs.sum():
            with one_blas_thread():
                return rows.own(between.cross(n_jobs))
    runs = spans(costs, TASK_COST)
    tasks = ((a.span(*span), variogram) for span in runs)
    parts = run_tasks(route.own, tasks, n_jobs=n_jobs, label="Gram diagonal", total=len(runs))
    return np.concatenate(list(parts))


def own_cost(a: Packed, variogram: Variogram) -> float:
    return float(_cheapest_own(a, variogram)[1].sum())


def listed(
    a: Packed, b: Packed, variogram: Variogram, pairs: tuple[Integers, ...], n_jobs: int | None
) -> Floats:
    """E g for the listed (rows, columns) of atoms."""
    rows, columns = pairs
    runs = spans(a.lengths[rows] * b.lengths[columns].astype(float), TASK_COST)
    tasks = ((a, b, variogram, rows[slice(*span)], columns[slice(*span)]) for span in runs)
    parts = run_tasks(direct.listed, tasks, n_jobs=n_jobs, label="Exact pairs", total=len(runs))
    return np.concatenate(list(parts))


def spans(work: Floats, least: float, most: int = 32) -> list[Span]:
    """At most `most` runs of about equal work. They ignore n_jobs, and so the result does too."""
    before = np.cumsum(work) - work
    share = max(least, work.sum() / most)
    cuts = np.flatnonzero(np.diff(before // share)) + 1
    return list(pairwise([0, *cuts.tolist(), len(work)]))


def mirrored(square: Floats) -> Floats:
    """The same array, with its upper triangle copied to the lower one."""
    for start in range(0, len(square), 128):
        stop = start + 128
        corner = square[start:stop, start:stop]
        corner[:] = np.where(np.tri(len(corner), dtype=bool), corner.T, corner)
        square[stop:, start:stop] = square[start:stop, stop:].T
    return square


def _through(units: Packed, masses: Table | None) -> Packed:
    return masses.components if masses else units


def _cheapest(a: Packed, b: Packed, variogram: Variogram) -> tuple[ModuleType, float]:
    pairs = len(a.points) * len(b.points) / (2 if b is a else 1)
    if a.highs is not None or b.highs is not None:
        return closed_form, closed_form.cost(pairs, variogram)
    costs = {direct: direct.cost(pairs, a.dimension)}
    if sorted_route.applies(variogram, a.dimension):
        costs[sorted_route] = sorted_route.cost(len(a.points), len(b))
        if b is not a:
            costs[sorted_route] += sorted_route.cost(len(b.points), len(a))
    return min(costs.items(), key=lambda item: item[1])


def _cheapest_own(a: Packed, variogram: Variogram) -> tuple[ModuleType, Floats]:
    """The route, and each unit's cost."""
    lengths = a.lengths.astype(float)
    if a.highs is not None:
        return closed_form, closed_form.cost(1, variogram) * lengths**2
    if sorted_route.applies(variogram, a.dimension):
        return sorted_route, sorted_route.cost(1, 1) * lengths
    return direct, direct.cost(1, a.dimension) * lengths**2 / 2


def _tiled(
    route: ModuleType, a: Packed, b: Packed, variogram: Variogram, n_jobs: int | None
) -> Floats:
    rows, columns = _blocks(a, route), _blocks(b, route)
    is_small = route is direct and len(a.points) * len(b.points) < TASK_COST
    if is_small or len(rows) == len(columns) == 1:
        result = route.cross(a, b, variogram, b is a)
    else:
        parts = list(combinations_with_replacement(rows, 2) if b is a else product(rows, columns))
        tasks = ((a.span(*r), b.span(*c), variogram, b is a and r == c) for r, c in parts)
        blocks = run_tasks(route.cross, tasks, n_jobs=n_jobs, label="Gram matrix", total=len(parts))
        result = np.empty((len(a), len(b)))
        for (r, c), block in zip(parts, blocks, strict=True):
            result[slice(*r), slice(*c)] = block
    return mirrored(result) if b is a else result


def _blocks(units: Packed, route: ModuleType) -> list[Span]:
    if route is sorted_route:
        return spans(np.ones(len(units)), _SORTED_BLOCK)
    return spans(units.lengths.astype(float), 512 if route is closed_form else 8192)
