import pandas as pd
import pytest

import kddclust as kd


def read(source, **options):
    reader = kd.from_frame if hasattr(source, "columns") else kd.read_table
    return reader(source, **{"by": "id", "values": "x"} | options)


@pytest.mark.parametrize("label", ["Total", " TOTAL: ", "Grand Total", "b Total", "Mean", "All"])
@pytest.mark.parametrize("row", [0, 2])
def test_a_total_is_pointed_out_wherever_it_stands(saved, label, row):
    cells = ["a", "b", "b"]
    cells.insert(row, label)
    with pytest.warns(kd.KddclustWarning, match=f"read as a unit named ' ?{label.strip()}"):
        read(saved({"id": cells, "x": [1, 2, 3, 4]}))
    with pytest.warns(kd.KddclustWarning, match=f"as data, though marked ' ?{label.strip()}"):
        read(saved({"id": ["u"] * 4, "day": cells, "x": [1, 2, 3, 4]}))


def test_subtotals_in_a_second_key_and_a_total_of_several_rows():
    df = pd.DataFrame({"site": [*"ssttt"], "id": ["a", "Total", "b", "Total", "Total"], "x": 1})
    with pytest.warns(kd.KddclustWarning, match=r"row 1 .*'Total' \(and 2 more such rows\)"):
        read(df, by=["site", "id"])


def test_a_total_in_the_index():
    df = pd.DataFrame({"id": [1, 1], "x": [5, 7]})
    df.loc["Total"] = df.sum()
    with pytest.warns(kd.KddclustWarning, match="row 'Total' is read as data"):
        read(df)


def test_a_total_in_a_units_own_file(tmp_path):
    (tmp_path / "ann.csv").write_text("day,steps\n1,5\n2,7\n")
    (tmp_path / "bo.csv").write_text("day,steps\n1,5\n2,7\nTotal,12\n")
    with pytest.warns(kd.KddclustWarning, match=r"bo\.csv, line 4 is read as data.*'Total'"):
        kd.read_table(tmp_path, values="steps")


def test_a_streamed_total(path):
    pd.DataFrame({"id": ["Total", "a"], "x": 1}).to_parquet(path)
    with pytest.warns(kd.KddclustWarning, match="row 1 is read as a unit named 'Total'"):
        read(path, stream=True)


def test_ordinary_names_and_categories_are_no_totals(saved):
    names = ["Allen", "All Saints", "Totnes", "Total Fitness", "Sumner", "Max", "ALL", "ALL"]
    grades = ["average", "average", "good", "average", "poor", "good", "good", "poor"]
    assert len(read(saved({"id": names, "sex": "Total", "grade": grades, "x": 1}))) == 7


def test_columns_of_other_things_are_left_alone():
    class Costly:
        def __str__(self):
            raise AssertionError("an unused column was converted")

    assert len(read(pd.DataFrame({"image": [Costly()], "id": "a", "x": 1}))) == 1
