import itertools

import pytest
from readers.images.making import tiff, write

import kddclust as kd


@pytest.fixture
def folder(tmp_path):
    """Saves arrays, or the bytes of files, as 000.tif, 001.tif and so on in a new folder."""
    numbers = itertools.count()

    def save(*images):
        files = (each if isinstance(each, bytes) else tiff(each) for each in images)
        named = {f"{at:03}.tif": data for at, data in enumerate(files)}
        return write(tmp_path / f"set{next(numbers)}", named)

    return save


@pytest.fixture
def read(folder):
    return lambda image, **options: kd.read_images(folder(image), **options)[0]
