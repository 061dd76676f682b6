"""Whatever has a value for each unit is matched with the units by name."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import groups

import kddclust as kd

SAMPLES = [[0, 1], [10, 11], [0, 2], [10, 12]]
W = {"metric": "wasserstein"}
INDICES = [kd.silhouette, kd.calinski_harabasz, kd.davies_bouldin_star]


def named(names):
    return kd.Distributions(SAMPLES, names=names)


def classes(names, values):
    return "".join(kd.Distributions(SAMPLES, names=names, classes=values).classes)


def series(values, index=None):
    return pd.Series(list(values), index)


@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_dict, pd.Series.to_frame])
def test_every_function_matches_by_name(form):
    X, by_position = named(list("acbd")), [0, 1, 0, 1]
    labels = form(series([0, 0, 1, 1], list("abcd")))
    assert kd.silhouette(X, labels, **W) == pytest.approx(0.93, abs=0.005)
    for index in INDICES:
        assert index(X, labels, **W) == index(X, by_position, **W)
    found, expected = (
        kd.permutation_test(X, g, random_state=0, **W) for g in (labels, by_position)
    )
    assert found == expected
    assert kd.accuracy(labels, series(by_position, X.names)) == 1
    assert kd.accuracy(series(by_position, X.names), labels) == 1
    assert kd.Distributions(X, classes=labels).classes.tolist() == by_position
    X.classes = labels
    assert X.classes.tolist() == by_position


@given(st.permutations(range(6)), st.integers(1, 3))
def test_order_further_units_and_repeats_play_no_part(order, repeats):
    values = series("uvwxyz", list("abcdef")).iloc[order * repeats]
    assert classes(list("dbca"), values) == "xvwu"


DAYS = pd.date_range("2020-01-01", periods=4)


@pytest.mark.parametrize(
    ("names", "index"),
    [
        (["104", "103", "102", "101"], [101, 102, 103, 104]),
        ([104, 103, 102, 101], ["101", "102", "103", "104"]),
        (["4", "3", "2", "1"], [1.0, 2.0, 3.0, 4.0]),
        (["004", "003", "002", "001"], [1, 2, 3, 4]),
        (["2.50", "2", "1.5", "1"], [1, 1.5, 2, 2.5]),
        ([str(2**62 - i) for i in range(4)], [2**62 - 3 + i for i in range(4)]),
        (["007", "7", "08", "8"], ["8", "08", "7", "007"]),
        (list(DAYS.strftime("%Y-%m-%d"))[::-1], DAYS),
        ([datetime.date(2020, 1, day) for day in (4, 3, 2, 1)], DAYS),
        (list("dcba"), pd.CategoricalIndex(list("abcd"))),
        (list("dcba"), pd.MultiIndex.from_arrays([list("abcd")])),
        ([(a, b) for a in "ba" for b in "21"], pd.MultiIndex.from_product([["a", "b"], [1, 2]])),
        ([3, 2, 1, 0], pd.RangeIndex(4, name="id")),
    ],
)
def test_names_match_however_they_were_read(names, index):
    assert classes(names, series("wxyz", index)) == "zyxw"
    assert classes(names, series("wxyz", index).to_dict()) == "zyxw"


def test_keys_read_from_a_file_match_numbers(tmp_path, rng):
    ids = rng.permutation(np.arange(101, 121))
    table = pd.DataFrame({"id": ids.repeat(5), "x": rng.normal(9 * (ids.repeat(5) > 110))})
    table.to_csv(tmp_path / "t.csv", index=False)
    X = kd.read_table(tmp_path / "t.csv", by="id", values="x")
    known = series(np.arange(20) >= 10, range(101, 121))
    assert kd.permutation_test(X, known, n_permutations=99, random_state=0).p_value == 0.01


def test_the_levels_of_an_index_match_by_name():
    table = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "x": 0, "kind": list("wxyz")})
    X = kd.from_frame(table, by=["a", "b"], values="x")
    X.classes = table.set_index(["b", "a"]).kind
    assert "".join(X.classes) == "wxyz"


@pytest.mark.parametrize("names", [None, list("dcba"), [4, 3, 2, 1], list("0123"), list("aabb")])
def test_a_default_index_means_position(names):
    assert classes(names, series("wxyz")) == "wxyz"
    by_name, by_position = series("uuvv", names), series([0, 0, 1, 1])
    assert kd.accuracy(by_name, by_position) == kd.accuracy(by_position, by_name) == 1


@pytest.mark.parametrize(
    ("names", "values", "taken", "by_name"),
    [
        ([3, 2, 1, 0], series("wxyz"), "wxyz", "zyxw"),
        (list("3210"), series("wxyz"), "wxyz", "zyxw"),
        (None, series("wxyz", [3, 2, 1, 0]), "zyxw", "zyxw"),
        ([5, 3, 1, 0], series("uvwxyz"), "zxvu", "zxvu"),
    ],
)
def test_numbers_that_may_be_names_or_positions_get_a_warning(names, values, taken, by_name):
    with pytest.warns(kd.KddclustWarning, match=r"to_numpy\(\).*to_dict\(\)"):
        assert classes(names, values) == taken
    assert classes(names, values.to_dict()) == by_name
    assert classes(names, values[:4].to_numpy()) == "".join(values[:4])


@pytest.mark.parametrize(
    ("names", "index"),
    [(list("abcd"), list("dcbe")), (None, [9, 7, 5, 3]), (["7", "007", "8", "9"], [9, 8, 7, 6])],
)
def test_an_index_that_does_not_match_gets_a_warning(names, index):
    with pytest.warns(kd.KddclustWarning, match="classes is matched by position.*lacks"):
        assert classes(names, series("wxyz", index)) == "wxyz"


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (dict.fromkeys("abce", "u"), "classes lacks 'd'"),
        (series("uvw", list("abc")), "classes lacks 'd'"),
        (series("uvwxy", list("abcda")), "unit 'a' both 'u' and 'y'"),
        (list("uvw"), "expected 4 classes, got 3"),
    ],
)
def test_what_cannot_be_matched_is_refused(values, message):
    with pytest.raises(ValueError, match=message):
        classes(list("abcd"), values)


def test_two_numbered_series_must_be_as_long_as_each_other():
    with pytest.raises(ValueError, match="truth has 3 entries, but labels has 4"):
        kd.accuracy(series("uuv"), series([0, 0, 1, 1]))


@pytest.mark.parametrize("index", INDICES)
@pytest.mark.parametrize("as_series", [False, True])
def test_trimmed_units_get_advice_that_works(index, as_series, rng):
    samples, truth = groups(rng, k=2, each=9)
    X = {f"u{at}": sample for at, sample in enumerate([samples[0] - 90, *samples, samples[0] + 90])}
    labels = kd.WassersteinKMeans(2, trim=0.1, random_state=0).fit_predict(X)
    if as_series:
        labels = series(labels, list(X)).sample(frac=1, random_state=0)
    with pytest.warns(kd.KddclustWarning, match="trim=") as caught:
        index(X, labels, **W)
    advised = eval(str(caught[0].message).partition("give ")[2].replace(" and ", ", "))
    assert index(*advised, **W) == pytest.approx(index(samples, truth, **W))


def test_classes_of_minus_one_and_one_are_not_trimmed_units():
    assert kd.silhouette(SAMPLES, [-1, 1, -1, 1], **W) == pytest.approx(0.93, abs=0.005)


def test_what_is_set_survives_indexing():
    table = pd.DataFrame({"a": [1, 1, 2], "b": [1, 2, 1], "x": 0})
    for X in (kd.from_frame(table, by=["a", "b"], values="x"), kd.Distributions(SAMPLES[:3])):
        X.classes, X.names, X.variables = ["u", "v", "w"], np.array(list("pqr")), "dose"
        X.names = {"r": "R", "q": "Q", "p": "P"}
        part = X[:2]
        assert (part.classes.tolist(), part.variables) == (["u", "v"], ["dose"])
        assert part.names == part.index.tolist() == ["P", "Q"]
        X.classes = None
        assert X[:2].classes is None
        for name in ("classes", "names", "variables"):
            with pytest.raises(ValueError, match=f"{name}, got 2"):
                setattr(X, name, ["u", "v"])
