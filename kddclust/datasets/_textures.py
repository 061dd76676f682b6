"""Labelled tiles of three of scikit-image's photographs."""

from itertools import product
from typing import Literal

from kddclust._distributions.collection import Distributions
from kddclust._readers.images.histograms import as_collection
from kddclust._readers.images.pixels import Image
from kddclust._readers.images.reduction import reduce_all, resolve_levels
from kddclust._support.errors import InputError, KddclustError, check_count

_TEXTURES = ("brick", "grass", "gravel")


class _MissingPackageError(KddclustError, ImportError):
    pass


def load_textures(
    *,
    gradient: bool = False,
    levels: int | tuple[int, int] | Literal["auto"] | None = None,
    tile_size: int = 32,
) -> Distributions:
    """Square tiles of brick, grass and gravel, as `read_images` would give them.

    The three photographs (CC0) come from scikit-image, which must be installed.

    Parameters
    ----------
    gradient : bool, default False
        Add the length of the Sobel gradient as a second variable.
    levels : int, (int, int) or "auto", optional
        As in `read_images`.
    tile_size : int, default 32
        The side of a tile, from 3 to 512 pixels. Tiles do not overlap, so the default cuts each
        512 x 512 photograph into 256.

    Returns
    -------
    Distributions
        A sample of levels for each tile, named by its texture and its top left pixel. `classes`
        holds the texture.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_textures(gradient=True)
    >>> X, X.names[1]
    (Distributions(units=768, variables=['grey', 'sobel']), 'brick/r000c032')
    """
    request = resolve_levels(gradient, levels)
    check_count("tile_size", tile_size, least=3)
    try:
        from skimage import data
    except ImportError:
        raise _MissingPackageError(
            "load_textures takes its photographs from scikit-image: pip install scikit-image"
        ) from None

    tiles, classes = {}, []
    for texture in _TEXTURES:
        photograph = getattr(data, texture)()
        if tile_size > (side := min(photograph.shape)):
            raise InputError(f"tile_size must be at most {side}, got {tile_size}")
        for top, left in product(range(0, side - tile_size + 1, tile_size), repeat=2):
            tile = photograph[top : top + tile_size, left : left + tile_size]
            tiles[f"{texture}/r{top:03}c{left:03}"] = Image(tile)
            classes.append(texture)
    found, counts = reduce_all(
        lambda function: {name: function(tile) for name, tile in tiles.items()}, request
    )
    return as_collection(list(found.values()), counts, list(found), classes)
