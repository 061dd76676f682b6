"""Grey images to one histogram each."""

import os

from kddclust._distributions.collection import Distributions
from kddclust._readers.paths import existing_path
from kddclust._support.errors import KddclustError
from kddclust._support.resources import check_n_jobs, run_tasks

from .files import ImageFiles
from .levels import Histogram, Levels, as_collection, histogram, resolve_levels
from .pixels import decode


def read_images(
    path: str | os.PathLike[str],
    *,
    gradient: bool = False,
    levels: int | tuple[int, int] | None = None,
    n_jobs: int | None = -1,
) -> Distributions:
    """The pixels of each 8- or 16-bit grey TIFF or PNG in a folder tree or a tar archive.

    A pixel gives its grey level, one of 256. With `gradient`, an interior pixel gives one of 100
    grey levels and one of 200 levels of the Sobel gradient's length. `levels` sets other numbers:
    one, or a pair (grey, Sobel). Units are named and sorted by relative path, and `classes` holds
    each image's parent folder.
    """
    resolved = resolve_levels(gradient, levels)
    check_n_jobs(n_jobs)
    files = ImageFiles(existing_path(path))
    # Tasks carry the bytes, so the workers of a cluster need no access to the files.
    tasks = ((file.name, file.read(), resolved, str(files.path)) for file in files)
    found = dict(run_tasks(_reduce, tasks, n_jobs=n_jobs, label="images", total=files.total))
    paths, names, classes = files.arrange(found)
    return as_collection([found[path] for path in paths], resolved, names, classes)


def _reduce(name: str, data: bytes, levels: Levels, source: str) -> tuple[str, Histogram]:
    try:
        return name, histogram(decode(data), levels)
    except KddclustError as error:
        raise type(error)(f"image {name!r} in {source}: {error}") from None
