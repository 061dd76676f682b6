"""Grey images to one histogram each."""

import os
from collections.abc import Callable
from typing import Literal, TypeVar

from kddclust._distributions.collection import Distributions
from kddclust._readers.paths import existing_path
from kddclust._support.errors import InputError, KddclustError, name_some, warn
from kddclust._support.parallel import run_tasks, using_jobs

from .files import ImageFiles
from .histograms import as_collection
from .pixels import Image, decode
from .reduction import reduce_all, resolve_levels

T = TypeVar("T")


def read_images(
    path: str | os.PathLike[str],
    *,
    gradient: bool = False,
    levels: int | tuple[int, int] | Literal["auto"] | None = None,
    n_jobs: int | None = -1,
) -> Distributions:
    """The grey levels of each TIFF or PNG image in a folder tree or a tar archive.

    Pixels that are NoData, masked, transparent or NaN are left out.

    Parameters
    ----------
    path : str or path
        A folder, or a tar archive, which is not unpacked.
    gradient : bool, default False
        Add the length of the Sobel gradient as a second variable. A pixel then counts only if
        its eight neighbours hold data.
    levels : int, (int, int) or "auto", optional
        The number of levels, or a pair (grey, Sobel); by default 256, or (100, 200) with the
        gradient. They span black to white for unsigned 8- and 16-bit images. With "auto", and
        for all other pixel types, one scale is fitted to the whole collection: images are then
        comparable only if they were read in the same call.
    n_jobs : int, default -1
        Threads; -1 is all. The result does not depend on it.

    Returns
    -------
    Distributions
        A sample of levels for each image, named and sorted by relative path. `classes` holds
        each image's parent folder.

    Examples
    --------
    >>> import kddclust as kd
    >>> import numpy as np, tempfile, tifffile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tifffile.imwrite(f"{folder}/dim.tif", np.full((8, 8), 40, np.uint16))
    ...     tifffile.imwrite(f"{folder}/lit.tif", np.full((8, 8), 170, np.uint16))
    ...     X = kd.read_images(folder, levels="auto")
    >>> X.names, [unit.mean() for unit in X]
    (['dim.tif', 'lit.tif'], [0.0, 255.0])
    """
    request, files = resolve_levels(gradient, levels), ImageFiles(existing_path(path))

    def sweep(function: Callable[[Image], T]) -> dict[str, T]:
        # Tasks carry the bytes, so the workers of a cluster need no access to the files.
        tasks = ((function, name, data, str(files.path)) for name, data in files)
        return dict(run_tasks(_apply, tasks, "images", len(files.listed) or None))

    with using_jobs(n_jobs):
        found, counts = reduce_all(sweep, request)
    rows = [(found[file], name, label) for file, name, label in files.arrange(found)]
    if blank := [name for each, name, _ in rows if not len(each.cells)]:
        lack = "no 3 x 3 pixels that all hold data" if gradient else "only missing pixels (NoData)"
        if len(blank) == len(rows):
            raise InputError(f"{files.path}: every image has {lack}: {name_some(blank)}")
        warn(f"left out {len(blank):,} of {len(rows):,} images with {lack}: {name_some(blank)}")
    histograms, names, classes = zip(*(row for row in rows if len(row[0].cells)), strict=True)
    return as_collection(histograms, counts, list(names), list(classes))


def _apply(function: Callable[[Image], T], name: str, data: bytes, source: str) -> tuple[str, T]:
    try:
        return name, function(decode(data))
    except KddclustError as error:
        raise type(error)(f"image {name!r} in {source}: {error}") from None
