"""An image's histogram of levels, and many of them as a collection."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.packed import Integers, Packed, as_shares, offsets_from
from kddclust._distributions.units import InMemory
from kddclust._support.memory import require_memory

from .pixels import Image, Pixels
from .scales import Levels, Scale
from .variables import VARIABLES, some_distinct, strips


class Histogram(NamedTuple):
    cells: Integers  # the occupied ones, in order, as flat positions in an array shaped `levels`
    counts: Integers
    dtype: str
    greys: Pixels  # a sample of the distinct values
    dropped: int


def histogram(image: Image, scale: Scale) -> Histogram:
    dtype, size = image.pixels.dtype.name, math.prod(scale.levels)
    if scale.gain(dtype) > 1:
        image = image._replace(pixels=image.pixels * np.uint16(scale.gain(dtype)))
    cells = map(scale.cells, strips(image, gradient=len(scale.levels) == 2))
    if size <= min(image.pixels.size, 2**16):  # A table of all cells is small, and quick to fill.
        table: Any = sum(np.bincount(strip, minlength=size) for strip in cells)
        occupied: Integers = np.flatnonzero(table)
        counts = table[occupied]
    else:
        require_memory(14 * image.pixels.size, "counting its levels", "Cut it into tiles.")
        occupied, counts = np.unique(np.concatenate(list(cells)), return_counts=True)
    if scale.parts > 1:
        occupied, counts = _merged(occupied, counts, scale)
    greys = some_distinct(image.pixels if image.valid is None else image.pixels[image.valid])
    return Histogram(_narrowed(occupied), _narrowed(counts), dtype, greys, image.dropped)


def as_collection(
    histograms: Sequence[Histogram], levels: Levels, names: Sequence[str], classes: Sequence[str]
) -> Distributions:
    lengths = np.array([len(each.cells) for each in histograms])
    require_memory(
        8 * int(lengths.sum()) * (len(levels) + 3),
        f"holding the histograms of {len(lengths):,} images",
        "Ask for fewer levels, or read fewer images at a time.",
    )
    cells = np.concatenate([each.cells for each in histograms])
    points = np.empty((len(cells), len(levels)))
    points.T[:] = np.divmod(cells, np.uint32(levels[1])) if len(levels) == 2 else cells
    counts = np.concatenate([each.counts for each in histograms], dtype=np.float64)
    weights, sizes = as_shares(counts, lengths)
    labels: Any = {"names": names, "variables": VARIABLES[: len(levels)], "classes": classes}
    packed = Packed(points, weights, offsets_from(lengths))
    return collection_of(InMemory(packed, sizes, key=["image"], **labels))


def _merged(cells: Integers, counts: Integers, scale: Scale) -> tuple[Integers, Integers]:
    """Join subdivided levels at their middle, until the image fills no more than the usual number.

    Otherwise levels fine enough for dim images would give a bright one a cell for every pixel.
    """
    joined = []
    for levels, count in zip(np.unravel_index(cells, scale.levels), scale.levels, strict=True):
        used, width = np.unique(levels), 1
        while len(np.unique(used // width)) > count // scale.parts:
            width *= 2
        joined.append(np.minimum(levels // width * width + width // 2, count - 1))
    occupied, position = np.unique(np.ravel_multi_index(joined, scale.levels), return_inverse=True)
    return occupied, np.bincount(position, counts).astype(np.int64)


def _narrowed(numbers: Integers) -> Integers:
    """In the smallest type that holds them, since a collection may have many images."""
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0)))
