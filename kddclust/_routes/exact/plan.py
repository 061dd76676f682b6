"""Choosing the cheapest exact route, with or without a table of shared components."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import direct
from kddclust._routes.variogram import Variogram
from kddclust._support.parallel import one_blas_thread

from . import sorted as sorted_route
from . import table, tiles
from .table import Table

_TRIVIAL_COST = 3e5  # nanoseconds; not worth looking for a table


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
        within = between.diagonal().copy() if self.b is self.a else own(self.a, self.variogram)
        name = "closed form" if direct.have_intervals(self.a, self.b) else "direct"
        return Averages(between, within, "sorted" if self.route is sorted_route else name)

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
    route, costs = _cheapest(a, a, variogram, own=True)
    if costs.sum() > _TRIVIAL_COST and (rows := table.of(a)):
        between = cheapest_plan(rows.components, rows.components, variogram)
        if between.cost + rows.cost(len(rows.components)) < costs.sum():
            with one_blas_thread():
                return rows.own(between.cross())
    units = np.arange(len(a))
    return tiles.paired(a, a, variogram, (units, units), route, costs)


def own_cost(a: Packed, variogram: Variogram) -> float:
    return float(_cheapest(a, a, variogram, own=True)[1].sum())


def _through(units: Packed, masses: Table | None) -> Packed:
    return masses.components if masses else units


def _cheapest(a: Packed, b: Packed, variogram: Variogram, own: bool = False) -> tuple[Any, Any]:
    """The route and its cost; or with `own`, its cost for each unit of `a` with itself."""
    x, y = (a.lengths.astype(float),) * 2 if own else (len(a.points), len(b.points))
    rows, columns = (1, 1) if own else (len(a), len(b))
    costs = {direct: direct.pair_cost(a, b, variogram) * x * y}
    if sorted_route.applies(variogram, a.dimension) and not direct.have_intervals(a, b):
        costs[sorted_route] = sorted_route.cost(x, columns) + sorted_route.cost(y, rows)
    route = min(costs, key=lambda each: np.sum(costs[each]))
    return route, costs[route] / (2 if b is a else 1)
