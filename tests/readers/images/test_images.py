import math
import os
import struct
import tarfile
from collections import Counter

import imagecodecs
import joblib
import numpy as np
import PIL.Image
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from readers.images.making import BYTES, NOISE, contents, counted, pack, pages, pillow, tiff, write
from scipy import ndimage

import kddclust as kd
from kddclust._readers.images.histograms import histogram
from kddclust._readers.images.pixels import Image
from kddclust._readers.images.scales import Scale
from kddclust._readers.images.variables import sobel_norm

STEEPEST = np.array([[0, 0, 1], [0, 0, 1], [0, 1, 1]], dtype=np.uint16) * 65535


@pytest.fixture
def tree(tmp_path):
    files = {"sea/b.TIF": tiff(NOISE), "ice/z.png": pillow(BYTES), "sea/a.tiff": tiff(NOISE // 2)}
    return write(tmp_path / "tree", files)


def test_grey_levels_of_16_bits(read):
    unit = read(tiff(np.array([[0, 256], [32768, 65535]], dtype=np.uint16)))
    assert counted(unit) == {(0,): 1, (1,): 1, (128,): 1, (255,): 1}
    assert isinstance(unit, kd.Empirical)


def test_every_16_bit_value_has_the_papers_level():
    levels = Scale((256,)).level(0, np.arange(65536, dtype=np.uint16))
    assert levels.tolist() == [min(value * 256 // 65535, 255) for value in range(65536)]


def test_8_bits_keep_their_values(read):
    every = np.arange(256, dtype=np.uint8).reshape(16, 16)
    assert read(pillow(every)).points[:, 0].tolist() == list(range(256))


def test_the_steepest_gradient(read):
    assert sobel_norm(STEEPEST).item() == pytest.approx(73270.357, abs=1e-3)
    assert counted(read(tiff(STEEPEST), gradient=True)) == {(0, 199): 1}
    assert counted(read(tiff(STEEPEST // 5), gradient=True, levels=(7, 10))) == {(0, 2): 1}


def test_a_flat_image_has_no_gradient_at_its_border(read):
    white = np.full((4, 5), 255, dtype=np.uint8)
    assert counted(read(pillow(white), gradient=True, levels=8)) == {(7, 0): 6}


def test_agrees_with_scipy_across_strips(read):
    pixels = np.random.default_rng(1).integers(0, 65536, (300, 250), dtype=np.uint16)
    image = pixels.astype(float)
    norm = np.hypot(ndimage.sobel(image, 0), ndimage.sobel(image, 1))[1:-1, 1:-1] / 4
    grey = np.minimum(image[1:-1, 1:-1] * 100 // 65535, 99)
    sobel = norm * 200 // (65535 * 5**0.5 / 2)
    expected = Counter(zip(grey.ravel().tolist(), sobel.ravel().tolist(), strict=True))
    assert counted(read(tiff(pixels), gradient=True)) == expected


@settings(derandomize=True, deadline=None)
@given(
    arrays(np.uint16, (3, 3), elements=st.integers(0, 65535) | st.sampled_from([0, 13107, 65535])),
    st.tuples(*[st.integers(2, 65536) | st.sampled_from([100, 200, 65536])] * 2),
)
def test_agrees_with_exact_integer_arithmetic(pixels, levels):
    mask = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])
    squares = int((mask * pixels).sum()) ** 2 + int((mask.T * pixels).sum()) ** 2
    sobel = min(math.isqrt(squares * levels[1] ** 2 // (20 * 65535**2)), levels[1] - 1)
    grey = min(int(pixels[1, 1]) * levels[0] // 65535, levels[0] - 1)
    assert histogram(Image(pixels), Scale(levels)).cells.tolist() == [grey * levels[1] + sobel]


FORMS = {
    "png": pillow,
    "big-endian": lambda pixels: tiff(pixels, byteorder=">"),
    "tiled deflate": lambda pixels: tiff(pixels, compression="zlib", tile=(16, 16), bigtiff=True),
    "lzw": lambda pixels: pillow(pixels, "TIFF", compression="tiff_lzw"),
    "lzw, predictor": lambda pixels: pillow(
        pixels, "TIFF", compression="tiff_lzw", tiffinfo={317: 2}
    ),
    "zstd": lambda pixels: tiff(pixels, compression="zstd"),
    "big-endian bigtiff, lzw": lambda pixels: tiff(
        pixels, compression="lzw", predictor=True, bigtiff=True, byteorder=">"
    ),
    "imagej": lambda pixels: tiff(pixels, imagej=True),
    "ome": lambda pixels: tiff(pixels, ome=True),
    "one frame with its stack's description": lambda pixels: tiff(
        pixels, description="ImageJ=1.53\nimages=3\nslices=3\n", metadata=None
    ),
    "preview after": lambda pixels: pages((pixels, {}), (pixels[::2], {"subfiletype": 1})),
    "preview before": lambda pixels: pages((pixels[::2], {"subfiletype": 1}), (pixels, {})),
    "under its preview": lambda pixels: pages(
        (pixels[::2], {"subfiletype": 1, "subifds": 1}), (pixels, {})
    ),
    "packbits": lambda pixels: pillow(pixels, "TIFF", compression="packbits"),
    "white is zero": lambda pixels: tiff(~pixels, photometric="miniswhite"),
    "white is zero, lzw": lambda pixels: pillow(~pixels, "TIFF", compression="tiff_lzw").replace(
        b"\x06\x01\x03\0\x01\0\0\0\x01", b"\x06\x01\x03\0\x01\0\0\0\0"
    ),
}


@pytest.mark.parametrize("pixels", [NOISE, BYTES], ids=["16", "8"])
@pytest.mark.parametrize("form", FORMS)
def test_formats(read, form, pixels):
    values = pixels.ravel().astype(int) * (257 if pixels is BYTES else 1)
    expected = Counter((value,) for value in values.tolist())
    assert counted(read(FORMS[form](pixels), levels=65536)) == expected


def test_a_png_of_13500_by_13500(read):
    pixels = np.zeros((13_500, 13_500), np.uint8)
    pixels[-1] = 200
    unit = read(imagecodecs.png_encode(pixels, level=1))
    assert counted(unit) == {(0,): 13_499 * 13_500, (200,): 13_500}


STACK = np.array([NOISE] * 3)
# MetaMorph gives the number of planes as the count of a tag with six numbers for each.
STK = tiff(
    NOISE,
    metadata=None,
    extratags=[
        (33628, "I", 2, (0, 0), True),
        (33629, "2I", 9, (1, 1, 2451545, 0, 2451545, 0) * 3, True),
    ],
).replace(struct.pack("<HHI", 33629, 5, 9), struct.pack("<HHI", 33629, 5, 3))
MORE_FRAMES = [PIL.Image.fromarray(BYTES // 2), PIL.Image.fromarray(BYTES // 3)]
STACKS = {
    "imagej, one header": tiff(STACK, imagej=True, truncate=True),
    "imagej, cut short": tiff(STACK, imagej=True)[:-2000],
    "shaped, one header": tiff(STACK, photometric="minisblack", truncate=True),
    "ome": tiff(STACK, photometric="minisblack", ome=True),
    "volume": tiff(STACK, photometric="minisblack", volumetric=True, tile=(16, 16)),
    "stk": STK + STACK[1:].tobytes(),
    "animated png": pillow(BYTES, save_all=True, append_images=MORE_FRAMES),
    "png with a still": pillow(BYTES, save_all=True, append_images=MORE_FRAMES, default_image=True),
}


@pytest.mark.parametrize("kind", STACKS)
def test_a_stack_is_refused(read, kind):
    with pytest.raises(kd.KddclustError, match="a stack of 3 images"):
        read(STACKS[kind])


BAD = {
    "colour.*3 channels": pillow(BYTES, mode="RGB"),
    "colour.*4 channels": pillow(BYTES, "TIFF", mode="CMYK"),
    "colour.*palette": pillow(BYTES, mode="P"),
    "transparency": pillow(BYTES, mode="LA"),
    "complex64": tiff(NOISE.astype(np.complex64)),
    "encoding is not supported": tiff(NOISE).replace(
        struct.pack("<HHIH", 259, 3, 1, 1), struct.pack("<HHIH", 259, 3, 1, 32909)
    ),
    "CRC": pillow(NOISE)[:-16] + b"1234" + pillow(NOISE)[-12:],
    "bool": pillow(BYTES, mode="1"),
    "stack of 2": tiff(np.array([NOISE, NOISE])),
    "file is truncated": tiff(NOISE)[:-100],
    "unreadable, perhaps": pillow(NOISE)[:-100],
    "not a TIFF or PNG": b"text",
    "empty": b"",
    "30 x 2 pixels.*3 x 3": tiff(NOISE[:2]),
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_image_is_named(tree, message):
    write(tree, {"sea/bad.tif": BAD[message]})
    with pytest.raises(kd.KddclustError, match=f"'sea/bad.tif'.*: it.*{message}"):
        kd.read_images(tree, gradient=True)


@pytest.mark.parametrize(
    "options",
    [
        {"levels": 1},
        {"levels": 2.5},
        {"levels": "8"},
        {"levels": (8, 8)},
        {"levels": 70000},
        {"gradient": "no"},
    ],
)
def test_bad_options(tree, options):
    with pytest.raises(kd.KddclustError, match=f"{next(iter(options))} must be"):
        kd.read_images(tree, **options)


@pytest.mark.parametrize(("compression", "prefix"), [("", "."), ("gz", "tree"), ("xz", "a/b")])
def test_an_archive_equals_its_folder(tree, compression, prefix):
    os.link(tree / "sea/b.TIF", tree / "ice/a.tif")
    X = kd.read_images(tree, gradient=True, n_jobs=1)
    assert X.names == ["ice/a.tif", "ice/z.png", "sea/a.tiff", "sea/b.TIF"]
    assert (X.classes.tolist(), X.index.name) == (["ice", "ice", "sea", "sea"], "image")
    assert contents(kd.read_images(pack(tree, compression, prefix), gradient=True)) == contents(X)


@pytest.mark.parametrize("compression", ["", "gz"])
def test_a_cut_archive_is_never_taken_for_a_whole_one(tree, compression):
    path = pack(tree, compression)
    whole = path.read_bytes()
    with tarfile.open(path) as archive:
        last = archive.getmembers()[-1]
    cuts = [len(whole) // 2, len(whole) - 4] if compression else [last.offset, last.offset_data + 9]
    for cut in [*cuts, 100]:
        path.write_bytes(whole[:cut])
        with pytest.raises(kd.KddclustError, match=r"truncated|whole tar archive"):
            kd.read_images(path)


def test_other_files(tree):
    quiet = ["sea/._b.TIF", ".cache/c.png", "__MACOSX/d.png", "README", "sea/b.TIF.aux.xml"]
    write(tree, dict.fromkeys(quiet, b"no image"))
    (tree / "sea/loop").symlink_to(tree)
    assert len(kd.read_images(tree)) == 3
    write(tree, {"sea/photo.jpg": b""})
    with pytest.warns(kd.KddclustWarning, match="sea/photo.jpg"):
        assert len(kd.read_images(tree)) == 3
    (tree / "sea/gone.png").symlink_to(tree / "nowhere")
    with pytest.raises(kd.KddclustError, match=r"gone\.png is unreadable"):
        kd.read_images(tree)


def test_no_images(tmp_path):
    with pytest.raises(kd.KddclustError, match=r"no TIFF or PNG.*photo\.jpg"):
        kd.read_images(write(tmp_path, {"photo.jpg": b""}))


@pytest.mark.parametrize("levels", [None, "auto"])
def test_a_dask_cluster_gives_the_same(tree, levels):
    distributed = pytest.importorskip("distributed")
    expected = contents(kd.read_images(tree, gradient=True, levels=levels, n_jobs=1))
    options = {"n_workers": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
        distributed.get_task_stream() as stream,
    ):
        X = kd.read_images(pack(tree, "gz"), gradient=True, levels=levels)
    assert contents(X) == expected
    assert stream.data


def test_airsar(shared_data):
    airsar = shared_data / "airsar"
    X = kd.read_images(airsar)
    assert (len(X), len(set(X.classes))) == (75, 3)
    means = [
        (tifffile.imread(airsar / name) * 256.0 // 65535).clip(0, 255).mean() for name in X.names
    ]
    assert [unit.mean() for unit in X] == pytest.approx(means)
