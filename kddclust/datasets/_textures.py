"""Labelled tiles of three of scikit-image's photographs."""

from itertools import product

from kddclust._distributions.collection import Distributions
from kddclust._readers.images.levels import as_16_bit, as_collection, histogram, resolve_levels
from kddclust._support.errors import InputError, KddclustError, check_count

_TEXTURES = ("brick", "grass", "gravel")


class _MissingPackageError(KddclustError, ImportError):
    pass


def load_textures(
    *, gradient: bool = False, levels: int | tuple[int, int] | None = None, tile_size: int = 32
) -> Distributions:
    """Square tiles of brick, grass and gravel, as `read_images` would give them.

    Each 512 x 512 photograph (CC0) is cut into tiles that do not overlap, 256 by default, and
    `classes` holds the texture. Needs scikit-image.

    >>> import kddclust as kd
    >>> X = kd.datasets.load_textures(gradient=True)
    >>> X, X.names[1]
    (Distributions(units=768, variables=['grey', 'sobel']), 'brick/r000c032')
    """
    resolved = resolve_levels(gradient, levels)
    check_count("tile_size", tile_size, least=3)
    try:
        from skimage import data
    except ImportError:
        raise _MissingPackageError(
            "load_textures takes its photographs from scikit-image: pip install scikit-image"
        ) from None

    histograms, names, classes = [], [], []
    for texture in _TEXTURES:
        photograph = as_16_bit(getattr(data, texture)())
        if tile_size > (side := min(photograph.shape)):
            raise InputError(f"tile_size must be at most {side}, got {tile_size}")
        for top, left in product(range(0, side - tile_size + 1, tile_size), repeat=2):
            tile = photograph[top : top + tile_size, left : left + tile_size]
            histograms.append(histogram(tile, resolved))
            names.append(f"{texture}/r{top:03}c{left:03}")
            classes.append(texture)
    return as_collection(histograms, resolved, names, classes)
