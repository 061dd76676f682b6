import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from readers.images.making import BYTES, NOISE, contents, counted, pack, tiff
from scipy import ndimage
from sklearn.metrics import adjusted_rand_score

import kddclust as kd
from kddclust._readers.images.histograms import histogram
from kddclust._readers.images.pixels import Image
from kddclust._readers.images.scales import fit, summarise

either_way = pytest.mark.parametrize("gradient", [False, True])


def counts(rng, means):
    return [rng.poisson(mean, (32, 32)).astype(np.uint16) for mean in means]


def recovers(X, truth):
    labels = kd.KernelKMeans(len(set(truth)), random_state=0).fit_predict(X)
    return adjusted_rand_score(truth, labels) == 1


@either_way
@pytest.mark.parametrize("means", [(40, 170), (300, 900), (30_000, 30_100)])
def test_dim_images_are_noticed_and_auto_tells_them_apart(folder, rng, means, gradient):
    truth = means * 6
    path = folder(*(rng.normal(mean, 9, (32, 32)).astype(np.uint16) for mean in truth))
    with pytest.warns(kd.KddclustWarning, match='12 of 12 images fall in only.*levels="auto"'):
        kd.read_images(path, gradient=gradient)
    assert recovers(kd.read_images(path, gradient=gradient, levels="auto"), truth)


def test_hot_pixels_and_a_bright_image_do_not_hide_the_dim_ones(folder, rng):
    images = counts(rng, [40, 170] * 4)
    for image in images:
        image[0, 0] = 65535
    with pytest.warns(kd.KddclustWarning, match="8 of 9 images fall in only 1 of the 256"):
        kd.read_images(folder(*images, NOISE))


def test_no_alarm_where_the_levels_lose_nothing_or_were_asked_for(folder):
    assert len(kd.read_images(folder(NOISE * 0 + 100, NOISE * 0 + 50_000))) == 2
    assert len(kd.read_images(folder(BYTES // 100))) == 1
    assert len(kd.read_images(folder(NOISE), levels=4)[0].points) == 4
    assert len(kd.read_images(folder(NOISE >> 4))[0].points) == 16


@either_way
@pytest.mark.parametrize("levels", [None, "auto"])
def test_no_alarm_on_real_images(shared_data, gradient, levels):
    assert len(kd.read_images(shared_data / "airsar", gradient=gradient, levels=levels)) == 75


@pytest.mark.parametrize(
    "dtype", ["int8", "int16", "int32", "uint32", "int64", "float16", "float32", "float64"]
)
def test_other_pixel_types_share_one_fitted_scale(folder, dtype):
    shift = 0 if dtype == "uint32" else -50
    images = [(np.array([row]) + shift).astype(dtype) for row in ([0, 10, 25], [50, 99, 100])]
    X = kd.read_images(folder(*images))
    assert [unit.points[:, 0].tolist() for unit in X] == [[0, 25, 64], [128, 253, 255]]
    X = kd.read_images(folder(*images), levels=4)
    assert [counted(unit) for unit in X] == [{(0,): 2, (1,): 1}, {(2,): 1, (3,): 2}]


def test_the_fitted_gradient_agrees_with_scipy(read, rng):
    image = rng.normal(-3e-9, 1e-10, (300, 250))
    norm = np.hypot(ndimage.sobel(image, 0), ndimage.sobel(image, 1))[1:-1, 1:-1].ravel()
    grey = image[1:-1, 1:-1].ravel()
    expected, *_ = np.histogram2d(
        grey, norm, (100, 200), [(grey.min(), grey.max()), (0, norm.max())]
    )
    found = counted(read(image, gradient=True))
    assert found == {cell: count for cell, count in np.ndenumerate(expected) if count}


def test_white_is_zero_in_floating_point(read):
    assert counted(read(tiff(NOISE / 4, photometric="miniswhite"))) == counted(read(NOISE / -4))


def test_8_and_16_bits_agree_on_white(folder):
    X = kd.read_images(folder(BYTES, BYTES * np.uint16(257)), levels="auto", gradient=True)
    assert counted(X[0]) == counted(X[1])


def test_one_floating_point_image_puts_all_on_the_fitted_scale(folder):
    with pytest.warns(kd.KddclustWarning, match="float64 in '001.tif', uint8 in '000.tif'"):
        X = kd.read_images(folder(BYTES // 2, BYTES // 2 * 1.0))
    assert counted(X[0]) == counted(X[1])
    assert X[0].points.max() == 255


@either_way
@pytest.mark.parametrize("hot", [65535, -1e30])
def test_a_hot_pixel_flattens_nothing_and_is_named(folder, rng, hot, gradient):
    images = [each.astype(np.float32) for each in counts(rng, [40, 170] * 4)]
    clean = kd.read_images(folder(*images), gradient=gradient)
    images[2][5, 5] = hot
    with pytest.warns(kd.KddclustWarning, match=r"a few pixels lie far.* in '002.tif'$"):
        X = kd.read_images(folder(*images), gradient=gradient)
    assert X[1].mean() == pytest.approx(clean[1].mean(), rel=0.05)
    assert X[2]._size == clean[2]._size


@either_way
@pytest.mark.parametrize("bright", [1, 6])
def test_bright_images_are_not_clipped_and_flatten_nothing(folder, rng, bright, gradient):
    truth = [40, 170] * 6 + [40_000] * bright
    images = counts(rng, truth)
    X = kd.read_images(folder(*images), levels="auto", gradient=gradient)
    assert recovers(X, truth)
    means = [np.ravel(unit.mean())[0] for unit in X]
    ratio = (means[-1] - means[0]) / (means[1] - means[0])
    assert ratio == pytest.approx(39_960 / 130, rel=0.05)


def test_flat_images_stay_apart_beside_a_bright_one(folder):
    path = folder(*(np.full((4, 4), value, np.uint16) for value in (40, 170, 65_000)))
    assert len({unit.mean() for unit in kd.read_images(path, levels="auto")}) == 3
    with pytest.warns(kd.KddclustWarning, match='levels="auto"'):
        kd.read_images(path)


def test_fine_levels_do_not_swell_a_wide_image(folder, rng):
    wide = rng.integers(0, 65536, (200, 200), dtype=np.uint16)
    X = kd.read_images(folder(*counts(rng, [40] * 4), wide), levels="auto")
    assert len(X[0].points) > 8
    assert 128 <= len(X[4].points) <= 256
    assert X[4].mean() / X[4].points.max() == pytest.approx(wide.mean() / 65535, abs=0.005)


def test_blank_images_with_a_few_dots(folder):
    images = np.zeros((2, 100, 100), np.float32)
    images[:, 0, 0] = 1, 4
    expected = [{(0,): 9999, (64,): 1}, {(0,): 9999, (255,): 1}]
    assert contents(kd.read_images(folder(*images)))[3] == expected


def test_an_undeclared_fill_value_is_noticed(folder):
    image = NOISE.astype(np.float32)
    image[:5] = np.finfo(np.float32).min
    with pytest.warns(kd.KddclustWarning, match=r"-3\.40282e\+38 to.*declare a fill value"):
        kd.read_images(folder(image, image[::-1]))


@either_way
def test_neither_packing_nor_threads_change_the_fit(folder, rng, gradient):
    path = folder(*counts(rng, [40, 170, 90, 9000, 60]))
    options = {"levels": "auto", "gradient": gradient}
    expected = contents(kd.read_images(path, n_jobs=1, **options))
    assert contents(kd.read_images(pack(path, "gz", path.name), n_jobs=3, **options)) == expected


def test_fitting_keeps_no_pixels(folder, rng):
    path = folder(*[tiff(rng.normal(size=(200, 200)))] * 60)
    kd.read_images(folder(NOISE / 2))  # imports
    tracemalloc.start()
    kd.read_images(path, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * 200 * 200 * 8


@given(arrays(np.float64, (3, 4, 4), elements=st.floats(-1e100, 1e100)))
def test_any_values_keep_their_order_and_their_number(images):
    scale = fit([summarise(Image(each), False) for each in images], (256,), subdivide=True)
    assert (np.diff(scale.level(0, np.sort(images, axis=None)).astype(int)) >= 0).all()
    for each in images:
        found = histogram(Image(each), scale)
        expected = Counter(scale.level(0, each).ravel().tolist())
        assert dict(zip(found.cells.tolist(), found.counts.tolist(), strict=True)) == expected
