"""Each option, and the spelling of keys, whichever way a table comes."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._readers.tables import streaming


@pytest.fixture(params=["frame", "csv", "xlsx", "parquet", "dask", "stream"])
def load(request, path, monkeypatch):
    """Streams get a partition for each row."""
    monkeypatch.setattr(streaming, "_ROWS_IN_A_PIECE", 1)

    def load(data, **options):
        df, options = pd.DataFrame(data), {"by": "id", "values": "x"} | options
        match request.param:
            case "frame":
                return kd.from_frame(df, **options)
            case "dask":
                return kd.from_frame(dd.from_pandas(df, chunksize=1), **options)
            case "csv":
                df.to_csv(path, index=False)
            case "xlsx":
                with path.open("wb") as file:
                    df.to_excel(file, index=False, engine="openpyxl")
            case _:
                df.to_parquet(path, row_group_size=1)
        return kd.read_table(path, **options, stream=request.param == "stream")

    return load


def means(X):
    return dict(zip(X.names, units_of(X).moments[0][:, 0], strict=True))


def test_percentages_are_weights_and_not_counts(load):
    data = {"id": ["a", "b", "a", "b"], "x": [1, 5, 2, 9], "pct": [25.5, 0.1, 74.5, 0]}
    with pytest.raises(kd.KddclustError, match=r"whole numbers, got \d+\.\d.*weights="):
        load(data, counts="pct")
    X = load(data, weights="pct")
    assert means(X) == pytest.approx({"a": 1.745, "b": 5})
    assert np.isinf(units_of(X).sizes).all()
    assert not isinstance(X, kd.Distributions) or isinstance(X[0], kd.Discrete)
    with pytest.raises(kd.KddclustError, match="weights must not be negative"):
        load(data | {"pct": [1, 1, -1, 1]}, weights="pct")


def test_small_weights_embed_alike_in_memory_and_streamed(rng):
    df = pd.DataFrame({"id": np.arange(600) % 12, "w": rng.random(600) / 1000})
    df["x"] = rng.normal(df.id % 2 * 4)
    whole, parts = (
        kd.from_frame(each, by="id", values="x", weights="w")
        for each in (df, dd.from_pandas(df, 3))
    )
    models = [kd.KernelKMeans(2, random_state=0).fit(X) for X in (whole, parts)]
    assert models[1].labels_.tolist() == models[0].labels_.tolist() == [0, 1] * 6
    assert models[1].inertia_ == pytest.approx(models[0].inertia_, rel=0.02)
    centres = [[centre.mean() for centre in model.cluster_centers_] for model in models]
    assert centres[1] == pytest.approx(centres[0], abs=0.02)


def test_classes(load):
    data = {"id": ["b", "a", "b", "a"], "x": [1, 2, 3, 4], "kind": ["u", None, "u", "v"]}
    assert load(data, classes="kind").classes.tolist() == ["u", "v"]
    assert load(data, classes="id").classes.tolist() == ["b", "a"]
    with pytest.raises(
        kd.KddclustError, match="unit 'b' has 2 classes, 'u', 'w', in column 'kind'"
    ):
        load(data | {"kind": ["u", "v", "w", "v"]}, classes="kind")
    with pytest.raises(kd.KddclustError, match="unit 'a' has no class"):
        load(data | {"kind": ["u", None, "u", None]}, classes="kind")


def test_codes(load):
    data = {"id": "a", "x": ["LOW", "-999.0", " n.d. ", "80", "40", "<0,5"]}
    with pytest.warns(kd.KddclustWarning, match="3 of 6 rows"):
        X = load(data, missing=[-999, "N.D.", 40], replace={"Low": 40, "<0,5": 0})
    assert means(X) == pytest.approx({"a": 40})
    with pytest.warns(kd.KddclustWarning, match="1 of 3 rows"):
        X = load({"id": "a", "x": np.float32([-99.9, 3, 7])}, missing="-99.9", replace={7: 1})
    assert means(X) == {"a": 2}
    assert means(load({"id": "a", "x": [0, 99_999_998]}, missing=[1e-99, 99_999_999])) == {
        "a": 49_999_999
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replace": ["Low"]}, "must be a dict"),
        ({"replace": {"Low": "40"}}, "finite number for 'Low'"),
        ({"replace": {"Low": 40}, "missing": "low"}, "two meanings"),
        ({"missing": {"x": 1}}, "texts or numbers"),
        ({"counts": "n", "weights": "n"}, "not both"),
        ({"classes": ["a", "b"]}, "name of one column"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(kd.KddclustError, match=message):
        kd.from_frame(pd.DataFrame({"id": [1], "x": [1]}), by="id", values="x", **options)


def test_keys_that_look_the_same_are_one_unit(load):
    keys = ["Ann\xa0Lee", "Jose\u0301", "Ann Lee", "Jos\xe9", "Ann\u202fLee", "Bo\xa0Li"]
    data = {"id": keys, "x": [1, 2, 3, 4, 5, 6], "kind": "k", "site": "s"}
    assert means(load(data, classes="kind")) == {"Ann Lee": 3, "José": 3, "Bo\xa0Li": 6}
    assert load(data, by=["site", "id"]).names[:2] == [("s", "Ann Lee"), ("s", "José")]


def test_keys_that_differ_in_case_stay_apart_with_a_warning(load):
    with pytest.warns(kd.KddclustWarning, match="letter case.*'Ann' and 'ann'") as caught:
        X = load({"id": ["Ann", "Bo", "ann"], "x": [1, 2, 3]})
    assert (X.names, len(caught)) == (["Ann", "Bo", "ann"], 1)
    with pytest.warns(kd.KddclustWarning, match="classes that differ.*'low' and 'LOW'"):
        load({"id": ["a", "b"], "x": 1, "kind": ["low", "LOW"]}, classes="kind")


@pytest.mark.parametrize("dtype", [object, "boolean", "category", "bool[pyarrow]"])
def test_booleans_with_a_null(read, dtype):
    df = pd.DataFrame({"id": "a", "x": pd.Series([True, None, False, True], dtype=dtype)})
    with pytest.warns(kd.KddclustWarning, match="1 of 4 rows"):
        assert kd.from_frame(df, by="id", values="x")[0].points[:, 0].tolist() == [1, 0, 1]
    with pytest.warns(kd.KddclustWarning, match="1 of 4 rows"):
        assert read(df.to_parquet()) == [("a", [1, 0, 1])]


def test_survey_weights_give_a_sample_of_kishs_size(load):
    data = {"id": [*"abaabb"], "x": [1, 5, 2, 6, 6, 7], "w": [1, 0.3, 3, 4, 0.3, 0.3]}
    X = load(data, survey_weights="w")
    assert means(X) == pytest.approx({"a": 31 / 8, "b": 6})
    assert units_of(X).sizes.tolist() == [pytest.approx(64 / 26), 3]
    assert not isinstance(X, kd.Distributions) or isinstance(X[0], kd.Empirical)
    with pytest.raises(kd.KddclustError, match="weights or survey_weights, not both"):
        load(data, weights="w", survey_weights="w")


def test_survey_weights_give_the_weighted_u_statistic(rng):
    df = pd.DataFrame({"id": [0] * 5 + [1] * 7, "x": rng.normal(size=12), "w": rng.random(12)})
    pairs, gaps = np.outer(df.w, df.w) * (1 - np.eye(12)), np.subtract.outer(*[df.x.values] * 2)
    kernel, (a, b) = kd.GaussianKernel(1.0), (slice(0, 5), slice(5, 12))

    def mean(rows, columns):
        return np.average(np.exp(-(gaps[rows, columns] ** 2) / 2), weights=pairs[rows, columns])

    X = kd.from_frame(df, by="id", values="x", survey_weights="w")
    expected = mean(a, a) + mean(b, b) - 2 * mean(a, b)
    assert kd.mmd2(X[0], X[1], kernel) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("mark", "\u200e\u200f\u202a\u2066\u200d\u061c\ufe0f")
def test_invisible_marks_make_no_second_unit(load, mark):
    data = {"id": ["Ann", f"Ann{mark}", f"{mark}Ann", f"A{mark}nn"], "x": [1, 2, 3, 6]}
    assert means(load(data)) == {"Ann": 3}


@pytest.mark.parametrize("cell", ["WNW", "yes", "08:30"])
def test_text_as_a_variable_points_to_the_recipes(load, cell):
    recipes = r'"Categories" and "Angles and times of day" in docs/recipes\.md'
    with pytest.raises(kd.KddclustError, match=f"'{cell}' is not a number.*{recipes}"):
        load({"id": ["a"], "x": [cell]})
