import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import kddclust as kd
from kddclust._distributions.collection import collection_of
from kddclust._readers.cells.columns import Columns
from kddclust._readers.tables.streaming import pack_partition


def samples(X):
    return {name: each.points.tolist() for name, each in zip(X.names, X, strict=True)}


def test_units_come_in_order_of_first_appearance():
    df = pd.DataFrame({"id": ["b", "a", "b"], "x": [1, 2, 3], "y": [4.0, 5.0, 6.0]})
    before = df.copy()
    X = kd.from_frame(df, by="id", values=["y", "x"])
    assert list(samples(X).items()) == [("b", [[4, 1], [6, 3]]), ("a", [[5, 2]])]
    assert (X.variables, X.index.name) == (["y", "x"], "id")
    assert isinstance(X[0], kd.Empirical)
    df.loc[0, "y"] = 99
    assert X[0].points[0, 0] == 4
    assert df.iloc[1:].equals(before.iloc[1:])


def test_names_are_plain_values_and_index_levels_serve_as_keys():
    df = pd.DataFrame({"site": pd.Categorical(["z", "a"]), "month": [1, 2], "x": [0, 1]})
    X = kd.from_frame(df.set_index("site"), by=["site", "month"], values="x")
    assert X.names == [("z", 1), ("a", 2)]
    assert type(X.names[0][1]) is int
    assert X.index.names == ["site", "month"]


@pytest.mark.parametrize("dtype", ["timestamp[ns][pyarrow]", "datetime64[ns]"])
def test_categories_of_times_stay_times(dtype):
    days = [pd.Timestamp("2020-01-02"), pd.Timestamp("2020-01-01")]
    df = pd.DataFrame({"day": pd.Series(days * 2, dtype=dtype).astype("category"), "x": range(4)})
    assert kd.from_frame(df, by="day", values="x").names == days


def test_counts_are_repeats():
    df = pd.DataFrame({"id": 1, "x": [0, 10, 5], "n": [3, 1, 0]})
    (unit,) = kd.from_frame(df, by="id", values="x", counts="n")
    assert (unit.mean(), unit.weights.tolist()) == (2.5, [0.75, 0.25])
    assert repr(unit) == "Empirical(observations=4, variables=1)"


@pytest.mark.parametrize(
    "column",
    [
        pd.array([1, 2, None], dtype="Int64"),
        pd.array([1, 2, None], dtype="float32[pyarrow]"),
        pd.Categorical([1, 2, None]),
        [Decimal(1), Decimal(2), None],
        [" 1 ", "2e0", "NA"],
        [1, "2", None],
    ],
)
def test_every_kind_of_number_column(column):
    with pytest.warns(kd.KddclustWarning, match="1 of 3 rows"):
        X = kd.from_frame(pd.DataFrame({"id": "a", "x": column}), by="id", values="x")
    assert samples(X) == {"a": [[1], [2]]}


def test_one_warning_counts_the_rows_and_names_the_emptied_units():
    df = pd.DataFrame(
        {"id": ["a", "b", None, "a", "c"], "x": [1, None, 3, None, 5], "n": [1, 1, 1, 1, 0]}
    )
    with pytest.warns(kd.KddclustWarning) as caught:
        X = kd.from_frame(df, by="id", values="x", counts="n")
    assert [str(each.message) for each in caught] == [
        "left out 3 of 5 rows for missing values (1 in 'id', 2 in 'x'); "
        "2 units are left empty and dropped: 'b', 'c'"
    ]
    assert caught[0].filename == __file__
    assert X.names == ["a"]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"x": [1, "high"]}, {}, r"column 'x', row 'second' \(unit 'b'\): 'high' is not a number"),
        ({"x": ["1", "1,234"]}, {}, "'1,234' is not a number"),
        ({"x": [1, -np.inf]}, {}, "row 'second'.*finite"),
        ({"x": [1, 2j]}, {}, "complex"),
        ({"x": pd.to_datetime(["2020", "2021"])}, {}, "datetime"),
        ({"x": [None, None]}, {}, "no usable rows.*2 in 'x'"),
        ({"id": [[1], [2]]}, {}, "one plain value"),
        ({"n": [1, -1]}, {"counts": "n"}, "column 'n', row 'second'.*negative"),
        ({"n": [1, 0.5]}, {"counts": "n"}, "whole numbers, got 0.5"),
        ({}, {"values": "z"}, "no column 'z'; its columns are 'id', 'x'"),
        ({}, {"values": []}, "values must be"),
        ({}, {"by": None}, "by must be"),
        ({}, {"by": pd.Series([1, 2])}, "names of columns"),
        ({}, {"values": ["x", "X"]}, "named twice"),
        ({"ID": [1, 2]}, {"by": "Id"}, "2 columns named 'Id'"),
    ],
)
def test_bad_input(change, options, message):
    df = pd.DataFrame({"id": ["a", "b"], "x": [1, 2]} | change, index=["first", "second"])
    with pytest.raises(kd.KddclustError, match=message):
        kd.from_frame(df, **{"by": "id", "values": "x"} | options)


def test_an_empty_partition_gives_nothing_and_no_warning():
    df = pd.DataFrame({"a": [], "b": [], "x": []})
    X, account = pack_partition(df, Columns.named(["a", "b"], "x"), 0)
    assert (X, account.total, account.emptied) == (None, 0, [])


rows = st.tuples(
    st.sampled_from(["a", "b", "NA", None]),
    st.sampled_from([1, 2, 3, None]),
    st.none() | st.floats(-1e9, 1e9),
    st.integers(0, 3),
)


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(rows, max_size=30))
def test_agrees_with_a_loop_over_rows(table):
    expected = {row[:2]: [] for row in table if None not in row[:2]}
    for *key, x, n in table:
        if None not in (*key, x):
            expected[tuple(key)] += [x] * n
    df = pd.DataFrame(table, columns=["a", "b", "x", "n"])
    with warnings.catch_warnings(action="error"):
        X, account = pack_partition(df, Columns.named(["a", "b"], "x", counts="n"), 0)
    found = [
        (
            name,
            np.repeat(each.points[:, 0], np.rint(each.weights * each._size).astype(int)).tolist(),
        )
        for name, each in (zip(X.names, collection_of(X), strict=True) if X else [])
    ]
    assert found == [(name, values) for name, values in expected.items() if values]
    assert account.emptied == [name for name, values in expected.items() if not values]
    assert account.incomplete == sum(None in row for row in table)


@given(
    st.lists(st.integers(-1, 9) | st.just(127), min_size=1, max_size=200),
    st.sampled_from(["int8", "int64", "Int32", "int64[pyarrow]"]),
)
@example([127, 3] * 70, "int8")
def test_whole_keys_come_in_order_of_first_appearance_whatever_their_range(keys, dtype):
    df = pd.DataFrame({"id": pd.array(keys, dtype), "row": range(len(keys))})
    X = kd.from_frame(df, by="id", values="row")
    assert X.names == list(dict.fromkeys(keys))
    assert set(map(type, X.names)) == {int}
    for name, unit in zip(X.names, X, strict=True):
        assert unit.points.ravel().tolist() == [row for row, key in enumerate(keys) if key == name]


def test_polars():
    pl = pytest.importorskip("polars")
    df = pl.DataFrame({"l": [[1]] * 3, "id": ["b", "a", "b"], "n": [7, None, 7], "x": [1, 2, 3]})
    for kind in (pl.String, pl.Categorical, pl.Enum(["a", "b"])):
        X = kd.from_frame(df.cast({"id": kind}), by="id", values="x")
        assert list(samples(X).items()) == [("b", [[1], [3]]), ("a", [[2]])]
    with pytest.warns(kd.KddclustWarning, match="1 of 3 rows"):
        assert repr(kd.from_frame(df, by="n", values="x").names) == "[7]"
    for other in (df.lazy(), df["x"], {"id": [1], "x": [1]}, "table.csv"):
        with pytest.raises(kd.KddclustError, match=f"DataFrame in memory.*{type(other).__name__}"):
            kd.from_frame(other, by="id", values="x")


def test_any_arrow_stream():
    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            batches = [pa.record_batch({"id": ["a"], "x": [x]}) for x in (1, 2)]
            return pa.Table.from_batches(batches).__arrow_c_stream__(requested_schema)

    assert samples(kd.from_frame(Stream(), by="id", values="x")) == {"a": [[1], [2]]}
