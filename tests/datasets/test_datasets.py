import sys
from collections import Counter

import numpy as np
import pytest
from PIL import Image

import kddclust as kd


def test_weather_has_a_sample_for_each_airport_and_month():
    X = kd.datasets.load_weather()
    assert X.names == [
        (origin, month) for origin in ("EWR", "JFK", "LGA") for month in range(1, 13)
    ]
    assert type(X.names[0][1]) is int
    table = kd.datasets.load_weather(as_frame=True)
    means = table.groupby(["origin", "month"])[["temp", "dewp"]].mean()
    assert X.index.equals(means.index)
    np.testing.assert_allclose([unit.mean() for unit in X], means)


def test_weather_covers_the_year():
    table = kd.datasets.load_weather(as_frame=True)
    assert table.shape == (26_114, 9)
    assert table.iloc[0].tolist() == ["EWR", 1, 1, 1, 39.02, 26.06, 59.37, 10.35702, 1012.0]
    days = table.drop_duplicates(["origin", "month", "day"])
    assert Counter(days["origin"]) == {"EWR": 364, "JFK": 364, "LGA": 364}


def test_weather_reports_its_gaps():
    with pytest.warns(kd.KddclustWarning, match="2,728 in 'pressure'"):
        assert kd.datasets.load_weather("pressure").variables == ["pressure"]


@pytest.mark.parametrize("gradient", [False, True])
def test_textures_are_what_read_images_gives(tmp_path, gradient):
    data = pytest.importorskip("skimage.data")
    X = kd.datasets.load_textures(gradient=gradient)
    assert Counter(X.classes) == {"brick": 256, "grass": 256, "gravel": 256}
    Image.fromarray(data.grass()[64:96, 480:]).save(tmp_path / "tile.png")
    (expected,) = kd.read_images(tmp_path, gradient=gradient)
    tile = X[X.names.index("grass/r064c480")]
    np.testing.assert_array_equal(tile.points, expected.points)
    np.testing.assert_array_equal(tile.weights, expected.weights)


def test_tile_size():
    pytest.importorskip("skimage")
    assert len(kd.datasets.load_textures(tile_size=200)) == 12
    with pytest.raises(kd.KddclustError, match="at most 512"):
        kd.datasets.load_textures(tile_size=513)


def test_textures_without_scikit_image(monkeypatch):
    monkeypatch.setitem(sys.modules, "skimage", None)
    with pytest.raises(ImportError, match="pip install scikit-image"):
        kd.datasets.load_textures()


@pytest.mark.parametrize("gradient", [False, True])
def test_textures_on_a_fitted_scale_use_all_of_it(gradient):
    pytest.importorskip("skimage")
    points = np.vstack(
        [unit.points for unit in kd.datasets.load_textures(gradient=gradient, levels="auto")]
    )
    assert points.max(axis=0).tolist() == ([99, 199] if gradient else [255])
