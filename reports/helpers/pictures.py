"""A few of the images themselves, which the studies know only as histograms."""

import io
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from analysis.images.files import files_in

from .figures import panels

EACH = 6
TILE = 32  # pixels, as in load_textures
THUMBNAIL = 128


def show(classes: Sequence[str]) -> None:
    """A row for each class, on one grey scale."""
    source = os.environ.get("KDDCLUST_SAR")
    found = _from_files(Path(source).expanduser(), classes) if source else _tiles(classes)
    pixels = np.concatenate([[], *(each.ravel() for row in found.values() for each in row)])
    low, high = np.quantile(pixels, [0.01, 0.99]) if len(pixels) else (0, 1)
    for row, name in zip(panels(len(classes), EACH, 0.8, squeeze=False), classes, strict=True):
        for ax, picture in zip(row, found[name], strict=False):
            ax.imshow(picture, cmap="gray", vmin=low, vmax=high, interpolation="none")
        for ax in row:
            ax.set(xticks=[], yticks=[], frame_on=False)
        row[0].set_ylabel(name)


def _tiles(classes: Sequence[str]) -> dict[str, list[Any]]:
    from skimage import data

    photographs = {name: getattr(data, name)() for name in classes}
    corners = range(0, 2 * TILE * EACH, 2 * TILE)
    return {
        name: [photograph[at : at + TILE, at : at + TILE] for at in corners]
        for name, photograph in photographs.items()
    }


def _from_files(source: Path, classes: Sequence[str]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {name: [] for name in classes}
    for path, content in files_in(source):
        row = found.get(path.parent.name)
        if row is not None and len(row) < EACH and isinstance(content, bytes):
            with suppress(OSError, ValueError):  # Any that Pillow can open will do.
                picture = np.atleast_3d(np.asarray(Image.open(io.BytesIO(content))))[..., 0]
                step = -(-max(picture.shape) // THUMBNAIL)
                row.append(picture[::step, ::step])
        if all(len(row) == EACH for row in found.values()):
            break
    return found
