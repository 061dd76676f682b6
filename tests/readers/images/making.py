"""Image files for the tests, and units as plain counts."""

import io
import tarfile

import numpy as np
import tifffile
from PIL import Image

NOISE = np.random.default_rng(0).integers(0, 65536, (20, 30), dtype=np.uint16)
BYTES = (NOISE >> 8).astype(np.uint8)


def tiff(pixels, **options):
    tifffile.imwrite(file := io.BytesIO(), pixels, **options)
    return file.getvalue()


def pillow(pixels, kind="PNG", mode=None, **options):
    image = Image.fromarray(pixels)
    (image.convert(mode) if mode else image).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def write(root, files):
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    return root


def counted(unit):
    counts = np.rint(unit.weights * unit._size)
    return dict(zip(map(tuple, unit.points.tolist()), counts.tolist(), strict=True))


def contents(X):
    return X.names, X.classes.tolist(), X.variables, [counted(unit) for unit in X]


def geotiff(pixels, code, **options):
    return tiff(pixels, extratags=[(42113, "s", 0, code, True)], **options)


def pages(*parts):
    with tifffile.TiffWriter(file := io.BytesIO()) as writer:
        for pixels, options in parts:
            writer.write(pixels, **options)
    return file.getvalue()


def pack(tree, compression="", prefix="tree"):
    with tarfile.open(path := tree.with_name("packed"), f"w:{compression}") as archive:
        for file in sorted(tree.rglob("*.*"), reverse=True):
            archive.add(file, f"{prefix}/{file.relative_to(tree)}")
    return path
