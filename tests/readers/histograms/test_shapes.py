"""Each shape of a table of histograms, from each kind of source."""

import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kddclust as kd
from kddclust._support import memory

ACROSS = {"age": ["0-4", "5-9"], "Ayr": [30, 10], "Ely": [10, 30]}
LONG = {"town": ["Ayr", "Ely"] * 2, "age": ["5-9", "0-4", "0-4", "5-9"], "n": [10, 10, 30, 30]}
WIDE = {"town": ["Ayr", "Ely"], "0-4": [30, 10], "5-9": [10, 30]}
SHAPES = [
    (ACROSS, {"bins": "age"}),
    (LONG, {"by": "town", "bins": "age", "mass": "n"}),
    (WIDE, {"by": "town"}),
]
MEANS = {"Ayr": 3.75, "Ely": 6.25}


def means(X):
    return {name: np.asarray(unit.mean()).tolist() for name, unit in zip(X.names, X, strict=True)}


@pytest.mark.parametrize(("data", "options"), SHAPES)
def test_each_shape(saved, data, options):
    assert means(kd.read_histograms(saved(data), **options)) == MEANS


@pytest.mark.parametrize(("data", "options"), SHAPES)
def test_masses_as_percentages(saved, data, options):
    def written(sign):
        return {k: [f"{c}{sign}" if type(c) is int else c for c in v] for k, v in data.items()}

    for sign in ("%", ".0 %"):
        assert means(kd.read_histograms(saved(written(sign)), **options)) == MEANS
    mixed = written("%")
    mixed[list(mixed)[-1]][-1] = "30"
    with pytest.raises(kd.KddclustError, match="is a percentage, unlike other masses"):
        kd.read_histograms(saved(mixed), **options)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (ACROSS, {}),
        (ACROSS, {"by": "age"}),
        ({"age": ACROSS["age"], "2019": [1, 2], "2020": [3, 4]}, {"by": "age"}),
        (LONG, {"by": "town"}),
        (LONG, {"by": ["town", "age"]}),
        (LONG, {"by": "town", "mass": "n"}),
        (LONG, {"by": "town", "bins": "age"}),
        (LONG | {"top": 9}, {"by": "town", "low": "age", "high": "top", "mass": "n"}),
    ],
)
def test_labels_down_a_column_get_advice_that_names_bins(data, options):
    with pytest.raises(kd.KddclustError, match="bins="):
        kd.read_histograms(pd.DataFrame(data), **options)


def test_edges_do_not_silently_make_units_of_bins():
    with pytest.warns(kd.KddclustWarning, match="'0-4'.*bins="):
        kd.read_histograms(pd.DataFrame(ACROSS), by="age", edges=[0, 5, 10])
    with pytest.raises(kd.KddclustError, match="read_histograms, with bins="):
        kd.from_frame(pd.DataFrame(LONG), by="town", values="age", counts="n")


@given(st.integers(0, 1000), st.booleans())
def test_counts_of_cut_agree_with_numpy(seed, observed):
    rng, edges = np.random.default_rng(seed), np.array([-1, 0, 0.5, 2, 10])
    values = np.append([-0.5, 0.2, 1, 5], rng.uniform(-1, 10, 12))
    df = pd.DataFrame({"id": rng.integers(0, 3, 16), "x": values})
    sizes = df.groupby(["id", pd.cut(df.x, edges)], observed=observed).size()
    middles = (edges[1:] + edges[:-1]) / 2
    expected = {
        key: np.average(middles, weights=np.histogram(x, edges)[0]) for key, x in df.groupby("id").x
    }
    for X in (
        kd.read_histograms(sizes, by="id", bins="x"),
        kd.read_histograms(sizes.reset_index(), by="id", bins="x", mass=0),
        kd.read_histograms(sizes.unstack(0, fill_value=0), bins="x"),
    ):
        assert means(X) == pytest.approx(expected)


def test_each_variable_has_labels_of_its_own():
    data = {"v": [*"aabb"], "bin": ["0-4 mm", "5-9 mm", "1-2 h", "2-3 h"], "Ayr": [3, 1, 1, 1]}
    X = kd.read_histograms(pd.DataFrame(data), bins="bin", variable="v")
    assert (X.variables, means(X)) == (["a", "b"], {"Ayr": [3.75, 2]})


def test_rows_and_columns_that_are_no_bins_or_units(saved):
    data = {"age": ["Total", "0-4", "5+"], "Ayr": [40, 30, 10], "All": [40, 30, 10]}
    with pytest.warns(kd.KddclustWarning) as caught:
        X = kd.read_histograms(saved(data), bins="age")
    assert means(X)["Ayr"] == 3.75
    warned = " ".join(str(each.message) for each in caught)
    for part in ("rows that are not bins: 'Total'", "'5+' is read as 5 to 10"):
        assert part in warned
    assert "a column is read as a unit named 'All'; if" in warned


def test_names_of_units_in_another_encoding(path):
    path.write_text("age,Évry\n0-4,1\n5-9,1\n", "cp1252")
    with pytest.raises(kd.KddclustError, match="encoding='cp1252'"):
        kd.read_histograms(path, bins="age")
    assert means(kd.read_histograms(path, bins="age", encoding="cp1252")) == {"Évry": 5}


def test_labels_take_edges():
    df = pd.DataFrame({"id": [*"abb"], "bin": ["5+", "0-4", "5+"], "n": [1, 1, 1]})
    options = {"by": "id", "bins": "bin", "mass": "n", "edges": [0, 5, 25]}
    assert means(kd.read_histograms(df, **options)) == {"a": 15, "b": 8.75}
    starts = pd.DataFrame({"id": [*"aab"], "bin": [0, 10, 5], "n": 1})
    assert means(kd.read_histograms(starts, **options | {"edges": [0, 5, 10, 25]})) == {
        "a": 10,
        "b": 7.5,
    }
    with pytest.warns(kd.KddclustWarning, match="in this order: 'old', 'young'"):
        kd.read_histograms(df.assign(bin=["old", "young", "old"]), **options)
    with pytest.raises(kd.KddclustError, match=r"row 1 and row 2 \(unit 'b'\) overlap"):
        kd.read_histograms(df.assign(bin=["0-4", "5+", "5+"]), **options)


@pytest.mark.parametrize(
    ("rows", "step"),
    [
        ([("a", 0, 4), ("a", 5, 9), ("a", 10, 14), ("b", 0, 4), ("b", 10, 14)], "1"),
        ([("a", 0, 4), ("a", 10, 14), ("b", 5, 9)], "1"),
        ([("a", 0, 4), ("a", 5, 9), ("b", 0, 5), ("b", 5, 10)], "1"),
        ([("a", 0, 0.4), ("a", 0.5, 0.9)], "0.1"),
        ([("a", 0, 999.99), ("a", 1000, 1999.99), ("a", 2000, np.inf)], "0.01"),
        ([("a", 0, 1), ("a", 2, 3), ("b", 0, 1), ("b", 1, 2)], None),
        ([("a", 0, 5), ("a", 10, 15)], None),
        ([("a", 0, 0), ("a", 1, 1)], None),
    ],
)
def test_ends_that_are_last_values(rows, step):
    df = pd.DataFrame(rows, columns=["id", "lo", "hi"]).assign(n=1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        kd.read_histograms(df, by="id", low="lo", high="hi", mass="n")
    gaps = [str(each.message) for each in caught if "gaps" in str(each.message)]
    assert [message.endswith(f"add {step} to it") for message in gaps] == ([True] if step else [])


@pytest.mark.parametrize(
    ("header", "merges"),
    [
        ([["town", "Age", None], [None, "0-4", "5-9"]], ["A1:A2", "B1:C1"]),
        ([["Census"], ["town", "Age", "Age"], [None, "0-4", "5-9"]], ["A2:A3"]),
        ([["town", "People"], [None, "Age"], [None, "0-4", "5-9"]], ["A1:A3", "B1:C1", "B2:C2"]),
        ([[None, "Age", None], ["town", "0-4", "5-9"]], ["B1:C1"]),
        ([[None, "n", None], ["age", "0-4", "5-9"], ["town"]], ["B1:C1"]),  # as pandas pivots
    ],
)
def test_a_header_of_several_rows(tmp_path, header, merges):
    book = openpyxl.Workbook()
    for row in [*header, ["Ayr", 30, 10], ["Ely", 10, 30]]:
        book.active.append(row)
    for cells in merges:
        book.active.merge_cells(cells)
    book.save(sheet := tmp_path / "ages.xlsx")
    pd.DataFrame(book.active.values).to_csv(text := tmp_path / "a.csv", header=False, index=False)
    for source in (sheet, text):
        assert means(kd.read_histograms(source, by="town")) == MEANS


def test_a_key_that_is_merged_down_belongs_to_each_row(tmp_path):
    pd.DataFrame(LONG).set_index(["town", "age"]).sort_index().to_excel(path := tmp_path / "a.xlsx")
    assert means(kd.read_histograms(path, by="town", bins="age", mass="n")) == MEANS


def test_a_folder_of_wide_tables(tmp_path):
    (tmp_path / "1.csv").write_text("town,0-4,5-9\nAyr,30,10\n")
    (tmp_path / "2.csv").write_text("5-9;town;0-4\n30;Ely;10\n")
    assert means(kd.read_histograms(tmp_path, by="town")) == MEANS
    (tmp_path / "3.csv").write_text("town,5-9\nRye,1\n")
    with pytest.warns(kd.KddclustWarning, match=r"taken as empty.*'0-4', 3\.csv, line 2"):
        assert means(kd.read_histograms(tmp_path, by="town")) == MEANS | {"Rye": 7.5}


def test_too_many_histograms_get_advice_for_histograms(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 300e6)
    df = pd.DataFrame(np.ones((500_000, 20), np.int8), columns=pd.interval_range(0, 20).astype(str))
    with pytest.raises(kd.KddclustError, match=r"GB is available\. Merge neighbouring bins"):
        kd.read_histograms(df.rename_axis("id"), by="id")
