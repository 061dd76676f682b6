"""Histograms of an image's grey level and Sobel level."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.collection import Distributions, collection_of
from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._distributions.units import Held
from kddclust._support.errors import InputError, check_count
from kddclust._support.resources import require_memory

Pixels = NDArray[np.uint16]
Levels = tuple[int, ...]  # how many grey levels and, with the gradient, how many Sobel levels

WHITE = 65535
GREY_LEVELS = (256,)
JOINT_LEVELS = (100, 200)
_STEEPEST = WHITE * math.sqrt(5) / 2
_STRIP_PIXELS = 2**16  # small enough for the intermediate arrays to stay in the processor's cache


class Histogram(NamedTuple):
    cells: Integers  # the occupied ones, in order, as flat positions in an array shaped `levels`
    counts: Integers


def resolve_levels(gradient: Any, levels: Any) -> Levels:
    if not isinstance(gradient, bool | np.bool_):
        raise InputError(f"gradient must be True or False, got {gradient!r}")
    if levels is None:
        return JOINT_LEVELS if gradient else GREY_LEVELS
    wanted = 2 if gradient else 1
    given = list(levels) if isinstance(levels, tuple | list | np.ndarray) else [levels] * wanted
    if len(given) != wanted:
        raise InputError(
            f"levels must be one number or, with the gradient, a pair (grey, Sobel); got {levels!r}"
        )
    for count in given:
        check_count("levels", count, least=2)
        if count > WHITE + 1:
            raise InputError(f"levels must be at most {WHITE + 1}, got {count}")
    return tuple(map(int, given))


def as_16_bit(pixels: NDArray[Any]) -> Pixels:
    """Stretch 8 bits so that black stays black and white stays white."""
    return pixels * np.uint16(257) if pixels.itemsize == 1 else pixels.astype(np.uint16, copy=False)


def sobel_norm(pixels: Pixels) -> Floats:
    """Length of the gradient at each interior pixel; padding the border would invent edges."""
    values = pixels.astype(np.int32)
    across, down = values[:, 2:] - values[:, :-2], values[2:] - values[:-2]
    squares = np.square(across[:-2] + 2 * across[1:-1] + across[2:], dtype=np.float64)
    squares += np.square(down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:], dtype=np.float64)
    return np.sqrt(squares, out=squares) / 4


def histogram(pixels: Pixels, levels: Levels) -> Histogram:
    border = len(levels) - 1
    if min(pixels.shape) <= 2 * border:
        raise InputError(
            f"its {pixels.shape[1]} x {pixels.shape[0]} pixels are too few"
            + "; the gradient needs 3 x 3" * border
        )
    height, width = (side - 2 * border for side in pixels.shape)
    cells = np.empty((height, width), dtype=np.int64)
    step = max(_STRIP_PIXELS // width, 8)
    for top in range(0, height, step):
        cells[top : top + step] = _cells(pixels[top : top + step + 2 * border], levels)
    if math.prod(levels) > cells.size:
        occupied, counts = np.unique(cells, return_counts=True)
    else:
        counts = np.bincount(cells.ravel())
        occupied = np.flatnonzero(counts)
        counts = counts[occupied]
    return Histogram(_narrowed(occupied), _narrowed(counts))


def as_collection(
    histograms: Sequence[Histogram], levels: Levels, names: Sequence[str], classes: Any
) -> Distributions:
    lengths = np.array([len(each.cells) for each in histograms])
    require_memory(
        8 * int(lengths.sum()) * (len(levels) + 3),
        f"holding the histograms of {len(lengths):,} images",
        "Ask for fewer levels, or read fewer images at a time.",
    )
    offsets = offsets_from(lengths)
    cells = np.concatenate([each.cells for each in histograms])
    points = np.empty((len(cells), len(levels)))
    points.T[:] = np.divmod(cells, np.uint32(levels[1])) if len(levels) == 2 else cells
    weights = np.concatenate([each.counts for each in histograms], dtype=np.float64)
    sizes = np.add.reduceat(weights, offsets[:-1])
    weights /= np.repeat(sizes, lengths)
    units = Held(
        Packed(points, weights, offsets),
        sizes,
        names=names,
        variables=["grey", "sobel"][: len(levels)],
        classes=classes,
        key=["image"],
    )
    return collection_of(units)


def _cells(strip: Pixels, levels: Levels) -> Integers:
    inner = strip if len(levels) == 1 else strip[1:-1, 1:-1]
    grey = np.minimum(inner * np.uint32(levels[0]) // WHITE, levels[0] - 1)
    if len(levels) == 1:
        return grey
    # The nudge keeps rounding from pushing a gradient that is exactly on a boundary below it.
    sobel = (sobel_norm(strip) * (levels[1] / _STEEPEST * (1 + 1e-15))).astype(np.int32)
    return grey * levels[1] + np.minimum(sobel, levels[1] - 1).view(np.uint32)


def _narrowed(numbers: Integers) -> Integers:
    return numbers.astype(np.min_scalar_type(numbers.max()))
