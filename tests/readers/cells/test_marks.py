"""The decimal mark, where a point could also group thousands."""

import pandas as pd
import pytest

import kddclust as kd


@pytest.mark.parametrize("masses", [["3.000", "1.000", "500"], ["3.000", "1.000", "2.000"]])
def test_points_among_counts(path, masses):
    path.write_text("id\tx\tn\n" + "".join(f"a\t{x}\t{n}\n" for x, n in enumerate(masses)))
    options = {"by": "id", "values": "x", "counts": "n"}
    with pytest.raises(kd.KddclustError, match=r"'n', line 2: '3\.000' is ambiguous.*decimal="):
        kd.read_table(path, **options)
    numbers = [int(each.replace(".", "")) for each in masses]
    weights = kd.read_table(path, **options, decimal=",")[0].weights
    assert weights * sum(numbers) == pytest.approx(numbers)


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("role", ["weights", "survey_weights"])
def test_points_among_weights_are_decimal_with_a_warning(path, delimiter, role):
    path.write_text("id,x,w\na,0,1.125\na,1,2\n".replace(",", delimiter))
    with pytest.warns(kd.KddclustWarning, match=r"'1\.125' is ambiguous.*decimal="):
        X = kd.read_table(path, by="id", values="x", **{role: "w"})
    assert X[0].mean() == pytest.approx(2 / 3.125)


def test_points_among_masses_between_commas_are_decimal_with_a_warning(path):
    path.write_text("id,0-4,5-9\na,2.125,10\nb,5,7.375\n")
    with pytest.warns(kd.KddclustWarning, match="decimal="):
        assert kd.read_histograms(path, by="id")[0].weights * 12.125 == pytest.approx([2.125, 10])


def test_points_among_the_masses_of_a_wide_table(path):
    path.write_text("id\t0-4\t5-9\t10-14\na\t3.000\t1.000\t500\n")
    with pytest.raises(kd.KddclustError, match="decimal="):
        kd.read_histograms(path, by="id")
    assert kd.read_histograms(path, by="id", decimal=",")[0].weights * 9 == pytest.approx([6, 2, 1])


def test_a_point_typed_beside_the_numbers_of_a_sheet(tmp_path):
    pd.DataFrame({"id": ["a"], "0-4": "1.300", "5-9": 50}).to_excel(
        tmp_path / "a.xlsx", index=False
    )
    with pytest.raises(kd.KddclustError, match="decimal="):
        kd.read_histograms(tmp_path / "a.xlsx", by="id")


def test_points_among_values(read):
    with pytest.warns(kd.KddclustWarning, match="decimal="):
        assert read("id\tx\na\t1.250\na\t980\n") == [("a", [1.25, 980])]
    assert read("id,x\na,12.125\na,100\nb,1.375\n") == [("a", [12.125, 100]), ("b", [1.375])]
    assert read("id\tx\na\t1.250\na\t980\na\t0.5\n") == [("a", [1.25, 980, 0.5])]
    assert read("id\tx\tw\na\t1.250\t1.125\na\t2\t2.375\n", weights="w") == [("a", [1.25, 2])]


@pytest.mark.parametrize("proof", ["a.csv", "z.csv"])
@pytest.mark.parametrize("delimiter", "\t;")
def test_one_file_proves_the_mark_for_its_folder(tmp_path, samples, proof, delimiter):
    (tmp_path / proof).write_text(f"day{delimiter}x\n1{delimiter}1.250,5\n")
    (tmp_path / "m.csv").write_text("day\tx\n1\t1.250\n2\t980\n")
    pd.DataFrame({"x": [1.125]}).to_parquet(tmp_path / "p.parquet")
    pd.DataFrame({"x": [2.375]}).to_excel(tmp_path / "w.xlsx")
    found = dict(samples(kd.read_table(tmp_path, values="x")))
    assert found == {proof[0]: [1250.5], "m": [1250, 980], "p": [1.125], "w": [2.375]}


def test_in_a_folder_with_both_marks_each_file_has_its_own(tmp_path, samples):
    (tmp_path / "a.csv").write_text("day,x\n1,1.125\n")
    (tmp_path / "b.csv").write_text("day;x\n1;2,5\n")
    assert samples(kd.read_table(tmp_path, values="x")) == [("a", [1.125]), ("b", [2.5])]
    (tmp_path / "c.csv").write_text("day\tx\n1\t1.250\n")
    with pytest.raises(kd.KddclustError, match=r"c\.csv, line 2: '1\.250' is ambiguous"):
        kd.read_table(tmp_path, values="x")


def test_a_file_with_a_mark_of_its_own_is_doubted_as_it_would_be_alone(tmp_path):
    (tmp_path / "a.csv").write_text("x\tn\n1\t3.000\n2\t500\n")
    (tmp_path / "b.csv").write_text("x;n\n1;2\n")
    with pytest.raises(kd.KddclustError, match=r"a\.csv, line 2: '3\.000' is ambiguous"):
        kd.read_table(tmp_path, values="x", counts="n")
    with pytest.warns(kd.KddclustWarning, match=r"a\.csv, line 2: '3\.000' is ambiguous"):
        kd.read_table(tmp_path, values="n")


def test_semicolons_in_another_file_cast_no_doubt_on_a_point(tmp_path, samples):
    (tmp_path / "a.csv").write_text("day\tx\n1\t1.125\n")
    (tmp_path / "b.csv").write_text("day;x\n1;2\n")
    assert samples(kd.read_table(tmp_path, values="x")) == [("a", [1.125]), ("b", [2])]
