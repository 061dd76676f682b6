from collections import Counter

import numpy as np
import pytest
from readers.images.making import BYTES, NOISE, contents, counted, geotiff, pages, pillow, tiff
from scipy import ndimage

import kddclust as kd

LARGEST = np.finfo(np.float32).max


def with_gap(pixels, fill):
    return np.hstack([pixels, np.full_like(pixels, fill)])


@pytest.mark.parametrize("code", [0, 255])
def test_no_data_is_left_out_and_makes_no_edge(read, code):
    image = geotiff(with_gap(np.full((8, 8), 100, np.uint8), code), str(code))
    assert counted(read(image)) == {(100,): 64}
    assert counted(read(image, gradient=True)) == {(39, 0): 36}


@pytest.mark.parametrize("gradient", [False, True])
@pytest.mark.parametrize(
    ("dtype", "fill", "code"),
    [
        ("uint16", 65535, "65535.0"),
        ("int16", -9999, "-9999"),
        ("int32", -(2**31), "-2.147483648e+09"),
        ("uint32", 2**32 - 1, "4294967295"),
        ("int64", 2**63 - 1, "9223372036854775807"),
        ("float32", np.nan, "nan"),
        ("float32", -np.inf, "-inf"),
        ("float32", -9999.9, "-9999,9"),
        ("float32", -LARGEST, "-3.4028234663852886e+38"),
        ("float32", -LARGEST, "-3.40282e+38"),
        ("float32", LARGEST, "3.402823466385289e+38"),
        ("float64", np.finfo(float).min, "-1.79769313486232e+308"),
        ("float64", 0, " 0 "),
    ],
)
def test_any_code_leaves_just_the_rest(folder, dtype, fill, code, gradient, caplog):
    pixels = (NOISE // 4 + 1).astype(dtype)
    X = kd.read_images(folder(geotiff(with_gap(pixels, fill), code)), gradient=gradient)
    assert contents(X)[3] == contents(kd.read_images(folder(pixels), gradient=gradient))[3]
    assert not caplog.records


@pytest.mark.parametrize("code", ["-9999", "256", "0.5", "nan", "", "none"])
def test_a_code_that_no_pixel_can_have_drops_none(read, code):
    assert read(geotiff(np.arange(256, dtype=np.uint8).reshape(16, 16), code))._size == 256


def test_scattered_gaps_across_strips_agree_with_scipy(read, rng):
    pixels = rng.integers(0, 50, (600, 250), dtype=np.uint16) * 1300
    whole = ndimage.binary_erosion(pixels != 0, np.ones((3, 3)))
    image = pixels.astype(float)
    norm = np.hypot(ndimage.sobel(image, 0), ndimage.sobel(image, 1))[whole] / 4
    pairs = zip(image[whole] * 100 // 65535, norm * 200 // (65535 * 5**0.5 / 2), strict=True)
    assert counted(read(geotiff(pixels, "0"), gradient=True)) == Counter(pairs)


def test_the_code_is_the_stored_value_where_white_is_zero(read):
    pixels = with_gap(np.full((2, 2), 55, np.uint8), 0)
    assert counted(read(geotiff(pixels, "0", photometric="miniswhite"))) == {(200,): 4}


def test_the_tiles_that_a_sparse_file_omits_are_no_data(read):
    tiles = iter([np.full((16, 16), 100, np.uint8), None])
    image = geotiff(tiles, "7.0", shape=(16, 32), dtype="uint8", tile=(16, 16))
    assert counted(read(image)) == {(100,): 256}


@pytest.mark.parametrize("nested", [0, 1])
def test_a_tiff_mask(read, nested):
    mask = with_gap(np.ones(BYTES.shape, bool), False)
    image = pages(
        (with_gap(BYTES, 0), {"subifds": nested}), (mask, {"subfiletype": 4, "photometric": "mask"})
    )
    assert counted(read(image, gradient=True)) == counted(read(BYTES, gradient=True))


@pytest.mark.parametrize("pixels", [BYTES | 1, NOISE | 1], ids=["8", "16"])
def test_a_transparent_grey_of_a_png(read, pixels):
    with pytest.warns(kd.KddclustWarning, match="600 pixels.*transparent.*'000.tif'"):
        assert counted(read(pillow(with_gap(pixels, 2), transparency=2))) == counted(read(pixels))


@pytest.mark.parametrize("fill", [np.nan, -np.inf, 1e300])
def test_nan_is_missing_and_it_is_said(folder, fill):
    with pytest.warns(kd.KddclustWarning, match=r"600 pixels.*NaN.* in '001.tif'$"):
        X = kd.read_images(folder(NOISE / 7, with_gap(NOISE / 7, fill)), gradient=True)
    assert counted(X[0]) == counted(X[1])


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
@pytest.mark.parametrize("gradient", [False, True])
def test_an_image_that_is_all_no_data(folder, dtype, gradient):
    blank = geotiff(np.zeros((5, 5), dtype), "0")
    with pytest.warns(kd.KddclustWarning, match="left out 1 of 2 images.*'000.tif'"):
        X = kd.read_images(folder(blank, tiff(NOISE.astype(dtype))), gradient=gradient)
    assert X.names == ["001.tif"]
    with pytest.raises(kd.KddclustError, match=r"every image has.*data|NoData"):
        kd.read_images(folder(blank), gradient=gradient)
