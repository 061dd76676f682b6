"""Choosing the cheapest exact route, with or without a table of shared components."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import direct
from kddclust._routes.variogram import Variogram
from kddclust._support.resources import one_blas_thread

from . import closed_form, table, tiles
from . import sorted as sorted_route
from .table import Table

_TRIVIAL_COST = 3e5  # nanoseconds; not worth looking for a table
_NAMES = {closed_form: "closed form", sorted_route: "sorted", direct: "direct"}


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

    def averages(self) -> Averages:
        between = self.cross()
        same = self.b is self.a
        within = between.diagonal().copy() if same else own(self.a, self.variogram)
        return Averages(between, within, _NAMES[self.route])

    def cross(self) -> Floats:
        result = tiles.cross(self.route, *self.inner, self.variogram)
        if not self.rows and not self.columns:
            return result
        with one_blas_thread():
            if self.columns:
                result = (self.columns.masses @ result.T).T
            if self.rows:
                result = self.rows.masses @ result
        return tiles.mirrored(result) if self.b is self.a else np.ascontiguousarray(result)


def cheapest_plan(a: Packed, b: Packed, variogram: Variogram) -> Plan:
    """The cheapest exact way. `b is a` halves the work."""
    plain = Plan(a, b, variogram, *_cheapest(a, b, variogram))
    if plain.cost < _TRIVIAL_COST:
        return plain
    rows, columns = table.of(a), table.of(b)
    if not rows and not columns:
        return plain
    inner_a, inner_b = _through(a, rows), _through(b, columns)
    route, cost = _cheapest(inner_a, inner_b, variogram)
    cost += 8.0 * len(inner_a) * len(inner_b)  # a unit of one component has its overhead
    cost += (columns.cost(len(inner_a)) if columns else 0) + (rows.cost(len(b)) if rows else 0)
    return Plan(a, b, variogram, route, cost, rows, columns) if cost < plain.cost else plain


def cross(a: Packed, b: Packed, variogram: Variogram) -> Floats:
    """E g for each unit of `a` and each of `b`."""
    return cheapest_plan(a, b, variogram).cross()


def own(a: Packed, variogram: Variogram) -> Floats:
    """E g for each unit with itself."""
    route, costs = _cheapest_own(a, variogram)
    if costs.sum() > _TRIVIAL_COST and (rows := table.of(a)):
        between = cheapest_plan(rows.components, rows.components, variogram)
        if between.cost + rows.cost(len(rows.components)) < costs.sum():
            with one_blas_thread():
                return rows.own(between.cross())
    units = np.arange(len(a))
    return tiles.paired(a, a, variogram, (units, units), route, costs)


def own_cost(a: Packed, variogram: Variogram) -> float:
    return float(_cheapest_own(a, variogram)[1].sum())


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
    costs = {direct: direct.cost(lengths**2 / 2, a.dimension)}
    if sorted_route.applies(variogram, a.dimension):
        costs[sorted_route] = sorted_route.CALL_COST + sorted_route.cost(lengths, 1)
    return min(costs.items(), key=lambda item: item[1].sum())
