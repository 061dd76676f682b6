"""Which images the protocol runs on: TenGeoP-SARwv, the user's own, or texture tiles."""

import hashlib
import os
from functools import cache
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import kddclust as kd
from analysis.settings import DATA, cache_folder

from .archive import reduce_images

# A quarter of the paper's grey and Sobel levels: a tile has only 900 interior pixels to fill them.
TILE_LEVELS = (25, 50)
# A few files of the archive are said to be unreadable.
_COUNT_TOLERANCE = 0.01


class Images(Protocol):
    @property
    def classes(self) -> NDArray[Any]: ...
    @property
    def fingerprint(self) -> str: ...
    def grey(self, indices: Any) -> kd.Distributions: ...
    def joint(self, indices: Any) -> kd.Distributions: ...


class Textures:
    """The tiles of `kd.datasets.load_textures`, loaded once in each process."""

    @property
    def classes(self) -> NDArray[Any]:
        return np.asarray(_tiles(gradient=False).classes)

    @property
    def fingerprint(self) -> str:
        return _tiles_digest()

    def grey(self, indices: Any) -> kd.Distributions:
        return _tiles(gradient=False)[indices]

    def joint(self, indices: Any) -> kd.Distributions:
        return _tiles(gradient=True)[indices]


def chosen_images(*, n_jobs: int = -1) -> Images:
    """The folder or archive that KDDCLUST_SAR names; by default the tiles."""
    source = os.environ.get("KDDCLUST_SAR")
    return reduce_images(source, cache_folder(), n_jobs=n_jobs) if source else Textures()


def printed_census() -> pd.DataFrame:
    """The paper's Table 8."""
    return pd.read_csv(DATA / "printed" / "sar-classes.csv", index_col="class")


def census(images: Images) -> pd.Series:
    return pd.Series(images.classes).value_counts().sort_index()


def is_tengeop(images: Images) -> bool:
    """Whether the classes and their sizes are those of the paper's Table 8."""
    found, printed = census(images), printed_census()["images"]
    same_classes = list(found.index) == list(printed.index)
    return same_classes and np.allclose(found, printed, rtol=_COUNT_TOLERANCE)


@cache
def _tiles(*, gradient: bool) -> kd.Distributions:
    return kd.datasets.load_textures(gradient=gradient, levels=TILE_LEVELS if gradient else None)


@cache
def _tiles_digest() -> str:
    moments = np.array([(tile.mean(), tile.std()) for tile in _tiles(gradient=False)])
    return hashlib.sha256(moments.round(6).tobytes()).hexdigest()
