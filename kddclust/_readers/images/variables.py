"""What is measured at a pixel: its grey value and the length of its Sobel gradient."""

from collections.abc import Iterator

import numpy as np

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError

from .pixels import Image, Pixels

VARIABLES = ("grey", "sobel")
_STRIP_PIXELS = 2**16  # small enough for the intermediate arrays to stay in the processor's cache
# Multiples of the golden ratio, which are in step with no row length or pattern.
_SPREAD_OUT = np.arange(1, 257) * 0.6180339887498949 % 1


def strips(image: Image, gradient: bool) -> Iterator[list[Pixels]]:
    """Each variable at the pixels that count, a few rows at a time."""
    height, width = image.pixels.shape
    margin = 2 if gradient else 0
    if min(height, width) <= margin:
        need = "; the gradient needs 3 x 3" if gradient else ""
        raise InputError(f"its {width} x {height} pixels are too few{need}")
    step = max(_STRIP_PIXELS // width, 8)
    for top in range(0, height - margin, step):
        rows = slice(top, top + step + margin)
        strip = image.pixels[rows]
        variables = [strip[1:-1, 1:-1], sobel_norm(strip)] if gradient else [strip]
        if image.valid is not None:
            valid = image.valid[rows]
            if gradient:  # It needs all nine pixels.
                valid = valid[:-2] & valid[1:-1] & valid[2:]
                valid = valid[:, :-2] & valid[:, 1:-1] & valid[:, 2:]
            variables = [values[valid] for values in variables]
        yield variables


def sobel_norm(pixels: Pixels) -> Floats:
    """Length of the gradient at each interior pixel; padding the border would invent edges."""
    values: Pixels = pixels.astype(np.int32 if np.can_cast(pixels.dtype, np.uint16) else np.float64)
    across, down = values[:, 2:] - values[:, :-2], values[2:] - values[:-2]
    # Adding neighbours twice gives the weights 1, 2, 1.
    across, down = across[:-1] + across[1:], down[:, :-1] + down[:, 1:]
    squares = np.square(across[:-1] + across[1:], dtype=np.float64)
    squares += np.square(down[:, :-1] + down[:, 1:], dtype=np.float64)
    return np.multiply(np.sqrt(squares, out=squares), 0.25, out=squares)


def some_distinct(values: Pixels) -> Pixels:
    """The distinct values among 256 taken evenly, which show how fine a scale must be."""
    at = (_SPREAD_OUT * values.size).astype(np.intp)
    return np.unique(values.flat[at] if values.size > len(at) else values)
