import pytest

import kddclust as kd


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


@pytest.fixture
def samples():
    def samples(X):
        return [(name, each.points[:, 0].tolist()) for name, each in zip(X.names, X, strict=True)]

    return samples


@pytest.fixture
def read(path, samples):
    """Each unit's name and values, from a file with these contents."""

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return samples(kd.read_table(path, **{"by": "id", "values": "x"} | options))

    return read
