"""Weighted inner products of rows that are kept in blocks, as (blocks, rows, columns)."""

from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.compiling import compiled
from kddclust._support.resources import one_blas_thread

from .lanes import WIDTH, filled, load, store, total

_NEGLIGIBLE = 1e-5  # a weight below this share of the greatest one's rounding is left out
_MOST_COLUMNS = 1008  # five rows fit in the first-level cache, and do not collide there
_ROWS_IN_CACHE = 96


def block_shape(columns: int) -> tuple[int, int]:
    """The blocks, and the columns of each, that hold so many."""
    blocks = -(-columns // _MOST_COLUMNS)
    return blocks, WIDTH * -(-columns // (blocks * WIDTH))


def aligned(shape: tuple[int, ...], precision: Any) -> Any:
    """An empty array that starts a cache line."""
    size = int(np.prod(shape)) * np.dtype(precision).itemsize
    room = np.empty(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(precision).reshape(shape)


@one_blas_thread()
def between(left: Any, weights: Floats, right: Any) -> tuple[Floats, Floats]:
    """Of each left row with each right one, and with itself."""
    cross, own = np.zeros((left.shape[1], right.shape[1])), np.zeros(left.shape[1])
    for x, y, w in zip(left, right, weights, strict=True):
        cross += x @ (y * w).T
        own += np.square(x, dtype=float) @ w
    return cross, own


@one_blas_thread()
def among(rows: Any, weights: Floats, heavy: float) -> tuple[Floats, Floats]:
    """The same for one side, in the upper triangle only. No weight exceeds 1.

    For rows in single precision, weights beyond `heavy` are applied in double precision.
    """
    n, sizes = rows.shape[1], np.abs(weights)
    weights = np.where(sizes > _NEGLIGIBLE * np.finfo(rows.dtype).eps, weights, 0)
    if rows.dtype == np.float64:
        cross = np.zeros((n, n))
        for x, w in zip(rows, weights, strict=True):
            # With weights of one sign the product is a square, which takes half the work.
            for add, kept in ((np.add, w > 0), (np.subtract, w < 0)):
                if kept.any():
                    y = x.compress(kept, axis=1) * np.sqrt(np.abs(w[kept]))
                    add(cross, y @ y.T, out=cross)
        return cross, cross.diagonal()
    blocks, columns = np.nonzero(sizes > heavy)
    y, cross = rows[blocks, :, columns].astype(float), np.zeros((n + 2, n + 1))
    np.matmul(y.T * weights[blocks, columns], y, out=cross[:n, :n])
    weights[blocks, columns] = 0
    scaled, used = aligned((3, rows.shape[2]), np.float32), np.empty(rows.shape[2], np.int64)
    _add_products(rows, weights.astype(np.float32), scaled, used, cross)
    return cross[:n, :n], cross.diagonal()[:n]


@compiled
def _add_products(rows: Any, weights: Any, scaled: Any, used: Integers, sums: Floats) -> None:
    """Three weighted rows meet two at a time. Those past the last fall in the margin of `sums`.

    BLAS would need a scaled copy for each sign, and threads would queue for Python between them.
    """
    blocks, n, width = rows.shape
    for block in range(blocks):
        count = 0
        for k in range(width):
            if weights[block, k] != 0 and (count == 0 or used[count - 1] + WIDTH <= k):
                used[count] = k - k % WIDTH
                count += 1
        first, last = block * n * width, (block * n + n - 1) * width
        for start in range(0, n, _ROWS_IN_CACHE):
            stop = min(start + _ROWS_IN_CACHE, n)
            for i in range(0, stop, 3):
                for row in range(3):
                    at = min(first + (i + row) * width, last)
                    for k in range(count):
                        w = load(weights, block * width + used[k])
                        store(scaled, WIDTH * (3 * k + row), w * load(rows, at + used[k]))
                for j in range(max(i - i % 2, start), stop, 2):
                    one, two = first + j * width, min(first + (j + 1) * width, last)
                    a0 = a1 = a2 = b0 = b1 = b2 = filled(0.0)
                    for k in range(count):
                        a, b = load(rows, one + used[k]), load(rows, two + used[k])
                        x = load(scaled, WIDTH * 3 * k)
                        a0, b0 = a0 + x * a, b0 + x * b
                        x = load(scaled, WIDTH * (3 * k + 1))
                        a1, b1 = a1 + x * a, b1 + x * b
                        x = load(scaled, WIDTH * (3 * k + 2))
                        a2, b2 = a2 + x * a, b2 + x * b
                    sums[i, j] += total(a0)
                    sums[i, j + 1] += total(b0)
                    sums[i + 1, j] += total(a1)
                    sums[i + 1, j + 1] += total(b1)
                    sums[i + 2, j] += total(a2)
                    sums[i + 2, j + 1] += total(b2)
