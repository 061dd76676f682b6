import pandas as pd
import pyarrow as pa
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


@pytest.fixture(params=["pandas", "polars", "arrow", "csv", "xlsx", "parquet"])
def saved(request, path):
    """These columns, as each kind of source holds them."""

    def saved(data):
        df = pd.DataFrame(data)
        match request.param:
            case "pandas":
                return df
            case "polars":
                return pytest.importorskip("polars").DataFrame(df.to_dict("list"))
            case "arrow":
                return pa.table(df)
            case "csv":
                df.to_csv(path, index=False)
            case "xlsx":
                with path.open("wb") as file:
                    df.to_excel(file, index=False, engine="openpyxl")
            case "parquet":
                df.to_parquet(path)
        return path

    return saved
