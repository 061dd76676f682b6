"""Hold the approximate routes to the accuracy contract on hard data; see docs/routes.md."""

import argparse
import sys
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import kddclust as kd
from kddclust._distances.comparison import Comparison, compare
from kddclust._distributions.collection import units_of
from kddclust._distributions.packed import join
from kddclust._routes import choice, direct, single
from kddclust._support.parallel import using_jobs

from . import page
from .hard_data import KINDS, collection

CASES = 900
_DIMENSIONS = {"lattice": (1, 2, 2, 2, 3), "sampled": (2, 3, 4, 6, 10, 10, 30)}
_SHAPES = ((20, 400), (20, 400), (10, 1000), (50, 150), (6, 2500))
# A loose tolerance lets small data stay as approximate as large data do at the default.
_TOLERANCES = (0.01, 0.01, 0.01, 0.001, 0.05, 0.2)


class Case(NamedTuple):
    kind: str
    seed: int
    aim: str  # the route that it is steered to
    dimension: int
    shape: tuple[int, int]  # units, and points in each
    kernel: Any
    rtol: float
    new_units: bool  # against centres, and not against each other


def case(seed: int) -> Case:
    rng = np.random.default_rng(seed)

    def any_of(options: Any) -> Any:
        return options[rng.integers(len(options))]

    aim = list(_DIMENSIONS)[seed // len(KINDS) % 2]
    dimension = any_of(_DIMENSIONS[aim])
    sigma = any_of([0.1, 0.5, 1, 1, 10]) * dimension**0.5
    kernels = [kd.GaussianKernel(sigma), kd.LaplaceKernel(sigma), kd.ModifiedGaussianKernel()]
    kernels += [kd.GaussianKernel(sigma), *map(kd.EnergyKernel, (0.1, 0.25, 0.5, 0.5, 0.75))]
    chosen = (any_of(_SHAPES), any_of(kernels), any_of(_TOLERANCES), rng.random() < 0.25)
    return Case(list(KINDS)[seed % len(KINDS)], seed, aim, dimension, *chosen)


def check(case: Case) -> dict[str, Any]:
    """The route taken, and the pairs' errors as shares of what the contract allows."""
    units, length = case.shape
    X = collection(
        case.kind, case.seed, units + case.new_units * units // 2, length, case.dimension
    )
    # Sums over pairs are made to look as dear as on data too large to check.
    dear_direct = patch.object(direct, "cost", lambda pairs, _: 100.0 * pairs)
    dear_single = patch.object(single, "cost", lambda pairs, *_: 25.0 * pairs)
    no_lattice = patch.object(choice, "MAX_DIMENSION", 0)
    with using_jobs(1):  # the cases run side by side
        with dear_direct, dear_single if case.aim == "lattice" else no_lattice:
            found = _compare(X, case, case.rtol)
        exact = _compare(X[:], case, 0)
    errors = np.maximum(*(np.abs(found.mmd2(e) - exact.mmd2(e)) for e in ("plugin", "unbiased")))
    allowed = case.rtol * (exact.plugin() + exact.noise()) + 1e-12 * exact.averages.max()
    kept = np.ones(errors.shape, bool) if case.new_units else ~np.tri(len(errors), dtype=bool)
    moved = np.abs(found.averages - exact.averages) > 2e-7 * exact.averages
    shares = (errors / allowed)[kept]
    return {
        "Route": found.route,
        "Pairs": len(shares),
        "Left approximate": moved[kept].sum(),
        "Violations": np.count_nonzero(~(shares <= 1)),
        "Worst": shares.max(),
    }


def _compare(X: Any, case: Case, rtol: float) -> Comparison:
    n = case.shape[0]
    old = units_of(X[:n]).in_memory()
    (found,) = compare(old, case.kernel, "unbiased", rtol)
    if not case.new_units:
        return found
    # Centres of one unit, of two, and of many.
    members = np.array([np.arange(n) == 0, np.arange(n) // 2 == 1, np.arange(n) % 3 == 1])
    shares = members / members.sum(axis=1, keepdims=True)
    centres = join([old.mixture(row) for row in shares])
    against = centres, [found.rows.of_mixtures(shares, found.averages)]
    return compare(units_of(X[n:]).in_memory(), case.kernel, "unbiased", rtol, against)[0]


def _rows(table: pd.DataFrame) -> list[dict[str, str]]:
    texts = table.map("{:,.0f}".format).assign(Worst=table.Worst.map("{:.2f}".format))
    return texts.reset_index().to_dict("records")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first case's seed")
    parser.add_argument("--cases", type=int, default=CASES)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    cases = [case(options.first + number) for number in range(options.cases)]
    results = Parallel(options.jobs)(map(delayed(check), cases))
    for each, result in zip(cases, results, strict=True):
        if result["Violations"]:
            print(f"{result['Worst']:.2f} times the tolerance, by {result['Route']}: {each}")
    table = pd.DataFrame(results).assign(Cases=1, Kind=[each.kind for each in cases])
    table["Work"] = ["new units" if each.new_units else "all pairs" for each in cases]
    totals = dict.fromkeys(["Cases", "Pairs", "Left approximate", "Violations"], "sum")
    by_kind, by_route = (
        table.groupby(keys).agg(totals | {"Worst": "max"}) for keys in ("Kind", ["Route", "Work"])
    )
    by_route.loc[("All", "all"), :] = table.agg(totals | {"Worst": "max"})
    print(page.table(_rows(by_kind)), page.table(_rows(by_route)), sep="\n\n", end="\n\n")
    if (options.first, options.cases) == (0, CASES):
        page.save(page.load() | {"stress": _rows(by_route)})
        page.refresh()
    unused = set(_DIMENSIONS) - set(table.Route[table["Left approximate"] > 0])
    print(f"{len(table):,} cases, {table.Pairs.sum():,} pairs, {table.Violations.sum()} violations")
    if unused:
        print(f"never left approximate: {', '.join(unused)}")
    return int(bool(unused) or table.Violations.any())


if __name__ == "__main__":
    sys.exit(main())
