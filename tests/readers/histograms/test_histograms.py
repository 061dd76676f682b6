from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kddclust as kd

LONG = {"by": "id", "low": "lo", "high": "hi", "mass": "n"}


def wide(headings, **options):
    """One unit whose masses are 1, 2, 3 and so on."""
    headings = headings.split("|") if isinstance(headings, str) else headings
    df = pd.DataFrame([["a", *range(1, len(headings) + 1)]], columns=["id", *headings])
    return kd.read_histograms(df, by="id", **options)[0]


def long(rows, **options):
    df = pd.DataFrame(rows, columns=["id", "lo", "hi", "n", "var"][: len(rows[0])])
    return kd.read_histograms(df, **LONG, **options)


def assert_bins(unit, edges, masses=None):
    masses = np.arange(1, len(edges)) if masses is None else np.array(masses)
    assert unit.lows == pytest.approx(edges[:-1])
    assert unit.highs == pytest.approx(edges[1:])
    assert unit.weights == pytest.approx(masses / masses.sum())


@pytest.mark.parametrize(
    ("headings", "edges"),
    [
        ("0-4|5-9|10-14", [0, 5, 10, 15]),
        ("0-5|5-10", [0, 5, 10]),
        ("0–4|5 — 9", [0, 5, 10]),
        ("Aged 0 to 4 years|Aged 5 to 9 years", [0, 5, 10]),
        ("age_0_4|age_5_9", [0, 5, 10]),
        ("pop00_04|pop05_09", [0, 5, 10]),
        ("0|1-4|5-9", [0, 1, 5, 10]),
        ("0-0.9|1-1.9|2-4.9", [0, 1, 2, 5]),
        ("0,5-1,0|1,0-2,5", [0.5, 1, 2.5]),
        ("0-999|1 000-1 999", [0, 1000, 2000]),
        ("[0, 5)|[5, 10]", [0, 5, 10]),
        ("[0,4]|[5,9]", [0, 5, 10]),
        ("[0;0,5[|[0,5;1[", [0, 0.5, 1]),
        ("[0,500]|(500,1e+03]|(1e+03,1.5e+03]", [0, 500, 1000, 1500]),
        ("(-1.5,-0.5]|(-0.5,0.5]", [-1.5, -0.5, 0.5]),
        ("-10--5|−5 to 0|0 - +5", [-10, -5, 0, 5]),
        ("-10 to -6|-5 to -1|0 to 4", [-10, -5, 0, 5]),
        ("0-2 µm|2µm-63µm", [0, 2, 63]),
        ("0-4 (%)|5-9 (%)", [0, 5, 10]),
        ("Age (0-4)|Age (5-9)", [0, 5, 10]),
        ("0-5 µg/m³|5-10 µg/m3", [0, 5, 10]),
        ("0 ≤ x < 5|5<x≤10", [0, 5, 10]),
        ("0-10%|10-20 %", [0, 10, 20]),
        ("0 to <5|5 to under 10|10-<20", [0, 5, 10, 20]),
        ("1e-3-1e-2|1e-2-1e-1", [0.001, 0.01, 0.1]),
    ],
)
def test_headings(headings, edges):
    assert_bins(wide(headings), edges)


@pytest.mark.parametrize(
    ("headings", "edges"),
    [
        ("<5|5-9|10+", [0, 5, 10, 15]),
        ("Under 5 years|5 to 14 years|15 years and over", [-5, 5, 15, 25]),
        ("≤4|5-9|≥10", [0, 5, 10, 15]),
        ("4 and under|5-9|over 9", [0, 5, 10, 15]),
        ("less than 2|2-4|>4", [0, 2, 4, 6]),
        ("(-Inf,0]|(0,2]|(2, Inf]", [-2, 0, 2, 4]),
        ("age_75_79|age_80_84|age_85_plus", [75, 80, 85, 90]),
        ("Y_LT5|Y5-9|Y_GE10", [0, 5, 10, 15]),
        ("1-10|11-20|>20", [1, 11, 21, 31]),
        ("Less than $500|$500 to $999|$1000 or more", [0, 500, 1000, 1500]),
    ],
)
def test_an_open_end_takes_the_width_beside_it(headings, edges):
    with pytest.warns(kd.KddclustWarning, match="neighbour's width") as caught:
        assert_bins(wide(headings), edges)
    assert len(caught) == 1


@pytest.mark.parametrize("headings", ["10-14|5-9|0-4", "15-10|10-5|5-0", "(10,15]|(5,10]|(0,5]"])
def test_descending_order(headings):
    assert_bins(wide(headings), [0, 5, 10, 15], [3, 2, 1])


@pytest.mark.parametrize(
    ("headings", "message"),
    [
        ("0|1|2|3+", "single number"),
        ("X0.4|X5.9|X10.", r"rewritten by R.*check\.names"),
        ("X.0.5.|X.5.10.", "rewritten by R"),
        ("0-4|05-Sep|Oct-14|15-19", "'05-Sep' is a date"),
        ("0-4|5-9|0-9", "overlap"),
        ("m 0-4|m 5-9|f 0-4|f 5-9", "'f 0-4' cannot be read as a bin like 'm 0-4'"),
        ("0-11 months|12-20 years", "mix units"),
        ("0-4|5-9|10 (or so)", r"'10 \(or so\)' cannot be read"),
        ("0-4|5-9|10 y más", "'10 y más' cannot be read"),
        ("0-4|5-9|2020", "'2020' is one number"),
        ("0-5|5-10|2020", "'2020' is one number"),
        ("(1e+03,1e+03]|(1e+03,2e+03]", "does not end above"),
        ("<5|5+", "no neighbour"),
        ("0-9,999|10,000-14,999", "heading '0-9,999'.*ambiguous.*decimal="),
        ("young|old", "no heading names a bin.*bins=.*low=.*edges="),
        ("0-4|0-4", "2 columns named '0-4'"),
    ],
)
def test_headings_that_are_refused(headings, message):
    with pytest.raises(kd.KddclustError, match=message):
        wide(headings)


def test_single_numbers_get_the_edges_that_would_settle_them():
    with pytest.raises(kd.KddclustError) as caught:
        wide([-1, 0, 2])
    assert str(caught.value).splitlines()[1:] == [
        "  for lower ends: edges=[-1, 0, 2, 4] or --edges -1 0 2 4",
        "  for upper ends: edges=[-2, -1, 0, 2] or --edges -2 -1 0 2",
        "  for middles: edges=[-1.5, -0.5, 1, 3] or --edges -1.5 -0.5 1 3",
    ]
    assert_bins(wide([-1, 0, 2], edges=[-1, 0, 2, 4]), [-1, 0, 2, 4])


def test_options_settle_headings():
    assert_bins(wide("0-9,999|10,000-14,999", decimal="."), [0, 10_000, 15_000])
    assert_bins(wide("fine|coarse", edges=[0, 1, 4]), [0, 1, 4])
    assert_bins(wide("4|1", edges=[8, 4, 1]), [1, 4, 8], [2, 1])
    with pytest.warns(kd.KddclustWarning, match="neighbour's width"):
        assert_bins(wide("a|b", edges=[0, 2, np.inf]), [0, 2, 4])
    with pytest.warns(kd.KddclustWarning, match="edges run against"):
        wide("4|1", edges=[1, 4, 8])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": [0, 1, 2, 3]}, "4 edges make 3 bins, but there are 2 columns"),
        ({"edges": [0, 2, 1]}, "1 follows 2"),
        ({"edges": 3}, "list of two or more"),
        ({"low": "a"}, "no shape of table .*by, low.*bins=.*high= and mass="),
        ({"low": "a", "high": "b", "mass": "Total", "edges": [0, 1]}, "edges does not apply"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(kd.KddclustError, match=message):
        wide("a|b|Total", **options)


@pytest.mark.parametrize("edges", [None, [0, 5, 10]])
def test_other_columns_and_gaps_are_pointed_out(edges):
    with pytest.warns(kd.KddclustWarning, match="not bins: 'Total', 'pop 2019-2020', 'region'"):
        assert_bins(wide("0-4|5-9|Total|pop 2019-2020|region", edges=edges), [0, 5, 10])
    with pytest.warns(kd.KddclustWarning, match="gap.*'5-9' and '15-19'"):
        assert wide("0-4|5-9|15-19").highs.tolist() == [5, 10, 20]


@given(st.lists(st.integers(-2000, 2000), min_size=3, max_size=8, unique=True), st.booleans())
def test_a_crosstab_of_cut_agrees_with_numpy(tmp_path_factory, marks, right):
    edges, rng = np.sort(marks) / 8, np.random.default_rng(0)
    values = np.concatenate([rng.uniform(*ends, rng.integers(1, 5)) for ends in pairwise(edges)])
    table = pd.crosstab(pd.Series("a", range(len(values)), name="id"), pd.cut(values, edges, right))
    table.to_csv(path := tmp_path_factory.getbasetemp() / "crosstab.csv")
    for source in (table, path):
        assert_bins(kd.read_histograms(source, by="id")[0], edges, np.histogram(values, edges)[0])


@pytest.mark.parametrize(
    ("text", "by"),
    [
        ('"","(0,2.5]","(2.5,5]"\n"007",1.5,3\n', "row.names"),
        ('"";"(0,2.5]";"(2.5,5]"\n"007";1,5;3\n', "row.names"),
        ('"(0,2.5]" "(2.5,5]"\n"007" 1.5 3\n', "row.names"),
        ("Town\n\nTown;0-2,5;2,5-5;\n007;1,5;3;\n", "town"),
    ],
)
def test_files(path, text, by):
    path.write_text(text, encoding="utf-16")
    X = kd.read_histograms(path, by=by)
    assert X.names == ["007"]
    assert_bins(X[0], [0, 2.5, 5])


def test_a_column_without_a_heading_is_pointed_out_unless_it_is_empty(path):
    path.write_text(",id,0-1,1-2,,\n,a,1,2,3,\n")
    with pytest.warns(kd.KddclustWarning, match=r"not bins: '\(no heading, number 5\)'$"):
        assert_bins(kd.read_histograms(path, by="id")[0], [0, 1, 2])


def test_an_index_without_a_name_serves_as_index():
    df = pd.DataFrame({"0-1": [1, 2], "1-2": [2, 1]}, index=["a", "b"])
    assert kd.read_histograms(df, by="index").names == ["a", "b"]


def test_cells_and_rows_of_a_wide_table():
    df = pd.DataFrame({"id": ["a", "b", "c"], "0-1": [1, None, 0], "1-2": ["-", "2", "0"]})
    with pytest.warns(kd.KddclustWarning) as caught:
        X = kd.read_histograms(df.assign(k=["u", "v", "w"]), by="id", classes="k", replace={"-": 0})
    blank, empty = (str(each.message) for each in caught)
    assert "taken as empty, first in column '0-1', row 1 (unit 'b')" in blank
    assert "left empty and dropped: 'c'" in empty
    assert ([unit.mean() for unit in X], X.classes.tolist()) == ([0.5, 1.5], ["u", "v"])
    df = df.assign(**{"0-1": 1, "1-2": 1})
    with pytest.raises(kd.KddclustError, match=r"row 2 \(unit 'a'\) repeats the unit of row 0"):
        kd.read_histograms(df.assign(id=["a", "b", "a"]), by="id")
    with pytest.raises(kd.KddclustError, match=r"'1-2', row 0 .*must not be negative"):
        kd.read_histograms(df.assign(**{"1-2": -1}), by="id")
    with pytest.warns(kd.KddclustWarning, match="unit named 'All'"):
        kd.read_histograms(df.assign(id=["a", "b", "All"]), by="id")
    assert kd.read_histograms(df.assign(id=0, v=list("xyz")), by="id", variable="v").variables == [
        *"xyz"
    ]


def test_a_row_for_each_bin():
    X = long([("b", 2, 6, 3), ("a", 7, 7, 1), ("b", 0, 2, 1), ("b", 6, 9, 0)])
    assert (X.names, X[1].mean()) == (["b", "a"], 7)
    assert_bins(X[0], [0, 2, 6], [1, 3])
    with pytest.warns(kd.KddclustWarning, match=r"row 1 \(unit 'a'\) is read as 3 to 6"):
        assert_bins(long([("a", 0, 3, 0), ("a", 3, np.inf, 1)])[0], [3, 6])
    with pytest.warns(kd.KddclustWarning, match="ends 1 below the next"):
        long([("a", 0, 4, 1), ("a", 5, 9, 1)])
    with pytest.warns(kd.KddclustWarning, match=r"1 of 2 rows.*1 in 'hi'"):
        assert_bins(long([("a", 0, 4, 1), ("a", 4, None, 1)])[0], [0, 4])


def test_a_histogram_for_each_variable():
    rows = [("a", 0, 2, 1, "t"), ("b", 0, 8, 5, "p"), ("a", 0, 4, 9, "p"), ("b", 2, 4, 1, "t")]
    X = long(rows, variable="var")
    assert isinstance(X[0], kd.Marginals)
    assert (X.variables, [unit.mean().tolist() for unit in X]) == (["t", "p"], [[1, 2], [3, 4]])
    with pytest.raises(kd.KddclustError, match=r"row 0 and row 2 \(unit 'a'\) overlap.*variable="):
        long(rows)
    with pytest.raises(kd.KddclustError, match="unit 'b' has no mass for the variable 't'"):
        long(rows[:3], variable="var")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a", 2, 1, 1)], "'hi', row 0.*at or above its 'lo'"),
        ([("a", 0, 1, -1)], "must not be negative"),
        ([("a", 0, 1, 0)], "no usable rows"),
        ([("a", 0, np.inf, 1), ("b", 0, 1, 1)], "no neighbour"),
        ([("a", 0, 1e200, 1)], "within 1e"),
        ([(None, 0, 1, 1)], "no usable rows"),
    ],
)
def test_bad_rows(rows, message):
    with pytest.raises(kd.KddclustError, match=message):
        long(rows)


def test_real_tables(shared_data):
    df = pd.read_csv(path := shared_data / "histograms/pyramids.csv")
    with pytest.warns(kd.KddclustWarning, match=r"'100\+' is read as 100 to 105"):
        X = kd.read_histograms(path, by="name", classes="class")
    masses = df.iloc[:, 2:].to_numpy()
    assert [unit.mean() for unit in X] == pytest.approx(
        masses @ np.arange(2.5, 105, 5) / masses.sum(axis=1)
    )
    df = pd.read_csv(path := shared_data / "histograms/china.csv.gz")
    X = kd.read_histograms(
        path, by="unit", low="low", high="high", mass="mass", variable="variable"
    )
    sums = df.assign(x=(df.low + df.high) / 2 * df.mass).groupby(["unit", "variable"]).sum()
    expected = (sums.x / sums.mass).unstack().loc[X.names, X.variables]
    assert np.array([unit.mean() for unit in X]) == pytest.approx(expected.to_numpy())
