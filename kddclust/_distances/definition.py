"""The paper's inner product, w' k(x, y) w, for any kernel and in plain NumPy.

This is the definition. The routes are faster ways to the same number for the built-in kernels.
"""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.parallel import run_tasks

KernelFunction = Callable[[Floats, Floats], Any]  # from (N, p) and (M, p) to (N, M)

_BLOCK = 512  # points: 2 MB of kernel values, so that a call costs little beside its work


class Block(NamedTuple):
    """Some distinct points, the units that have any of them, and their (units, points) weights."""

    points: Floats
    units: Integers
    weights: Any


def inner_products(kernel: KernelFunction, a: Packed, b: Packed) -> Floats:
    """E k(X, Y) for each unit of `a` and each of `b`. If `b` is `a`, half the blocks suffice."""

    def block_product(rows: Block, columns: Block) -> Floats:
        return rows.weights @ kernel(rows.points, columns.points) @ columns.weights.T

    if b is a:
        pairs = list(combinations_with_replacement(blocks_of(a), 2))
    else:
        pairs = list(product(blocks_of(a), blocks_of(b)))
    parts = run_tasks(block_product, pairs, "Gram matrix", len(pairs))
    products = np.zeros((len(a), len(b)))
    for (rows, columns), part in zip(pairs, parts, strict=True):
        products[np.ix_(rows.units, columns.units)] += part / 2 if rows is columns else part
    return products + products.T if b is a else products


def squared_norms(kernel: KernelFunction, units: Packed) -> Floats:
    """E k(X, X') for each unit. Short units go together, to save calls of the kernel."""
    at_once = max(_BLOCK // 2 // int(units.lengths.max()), 1)
    groups = (units.span(start, start + at_once) for start in range(0, len(units), at_once))
    return np.concatenate([inner_products(kernel, g, g).diagonal() for g in groups])


def mean_diagonal(kernel: KernelFunction, units: Packed) -> Floats:
    """E k(X, X) for each unit. A kernel gives only whole matrices, so these are kept small."""
    means = np.zeros(len(units))
    for points, owners, weights in blocks_of(units):
        pieces = np.split(points, range(_BLOCK // 8, len(points), _BLOCK // 8))
        means[owners] += weights @ np.concatenate([kernel(x, x).diagonal() for x in pieces])
    return means


def blocks_of(units: Packed) -> Iterator[Block]:
    """A point that units share is taken once. In order of appearance, a block meets few units."""
    distinct, kinds = units.distinct()
    table = csc_array((units.weights, (units.owners, kinds)), (len(units), len(distinct)))
    for start in range(0, len(distinct), _BLOCK):
        points, weights = distinct.points[start : start + _BLOCK], table[:, start : start + _BLOCK]
        owners = np.unique(weights.indices)
        yield Block(points, owners, weights[owners].tocsr())
