import gzip
import subprocess
import sys

import pandas as pd
import pytest

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._readers.tables import streaming
from kddclust._readers.text import header


@pytest.fixture
def fill(path):
    def fill(files):
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, dict):
                content = pd.DataFrame(content).to_parquet()
            (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return fill


def means(X):
    return dict(zip(X.names, units_of(X).moments[0][:, 0], strict=True))


def test_each_file_is_a_unit(fill, samples):
    folder = fill(
        {
            "007.csv": "x,kind\n1,u\n2,u\n",
            "a.b.csv.gz": gzip.compress(b"kind;X\nv;2,5\n"),
            "ward/c.parquet": {"x": [4], "kind": "v"},
            "README.txt": "About",
            ".DS_Store": b"\0",
            "~$open.xlsx": b"\0",
        }
    )
    X = kd.read_table(folder, values="x", classes="kind")
    assert samples(X) == [("007", [1, 2]), ("a.b", [2.5]), ("ward/c", [4])]
    assert (X.index.name, X.classes.tolist()) == ("file", ["u", "v", "v"])
    with pytest.raises(kd.KddclustError, match="by must name"):
        kd.read_table(folder / "007.csv", values="x")


def test_typed_classes_are_checked_beside_stored_ones(fill):
    folder = fill({"a.csv": "x,kind\n1,u \n2,u\n", "b.parquet": {"x": [4], "kind": 7}})
    assert kd.read_table(folder, values="x", classes="kind").classes.tolist() == ["u", "7"]
    fill({"c.csv": "x,kind\n1,José\n".encode("cp1252")})
    with pytest.raises(kd.KddclustError, match=r"c\.csv, line 2.*could not be decoded"):
        kd.read_table(folder, values="x", classes="kind")


def test_two_spellings_of_a_streamed_file_are_one_unit_and_none_is_said_to_be_empty(fill):
    folder = fill({"Jos\xe9.parquet": {"x": [1.0]}, "Jose\u0301.parquet": {"x": [3.0]}})
    if len(list(folder.iterdir())) == 1:
        pytest.skip("this file system takes the two for one name")
    assert means(kd.read_table(folder, values="x", stream=True)) == {"Jos\xe9": 2}


def test_with_by_the_files_are_one_table(fill, samples):
    folder = fill({"1.csv": "id,x\na,1\nb,2\n", "2.tsv": "x\tid\n3\ta\n", "3.csv": "id,x\n"})
    with pytest.warns(kd.KddclustWarning, match=r"3\.csv: there are no rows"):
        assert samples(kd.read_table(folder, by="id", values="x")) == [("a", [1, 3]), ("b", [2])]


def test_a_single_column_with_decimal_commas(fill, samples):
    folder = fill({"a.csv": "x\n1,5\n2,5\n"})
    with pytest.raises(kd.KddclustError, match="line 2 has 2 cells"):
        kd.read_table(folder, values="x")
    assert samples(kd.read_table(folder, values="x", decimal=",")) == [("a", [1.5, 2.5])]


def test_one_warning_serves_all_files_and_other_files_are_named(fill):
    folder = fill({f"{name}.csv": "x,y,z\n1,2\n" for name in "abc"} | {"d.sav": "?"})
    with pytest.warns(kd.KddclustWarning) as caught:
        kd.read_table(folder, values="x")
    other, short = (str(each.message) for each in caught)
    assert "left out 'd.sav'" in other
    assert short.startswith("a.csv: 1 row has fewer")
    assert short.endswith("likewise in 'b.csv', 'c.csv'")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"b.csv": "y\n1\n"}, r"b\.csv: the header on line 1 has no column 'x'"),
        ({"b.csv": "x\n1\noops\n"}, r"column 'x', b\.csv, line 3"),
        ({"b.csv": "x\n1\ninf\n"}, r"b\.csv, line 3 \(unit 'b'\)"),
        ({"a.tsv": "x\n1\n"}, "both be the unit 'a'"),
        ({"b.parquet": b"PAR1\x15\x04 and no more"}, r"b\.parquet.*damaged"),
    ],
)
def test_an_error_names_the_file(fill, files, message):
    with pytest.raises(kd.KddclustError, match=message):
        kd.read_table(fill({"a.csv": "x\n1\n"} | files), values="x")


@pytest.mark.parametrize("stream", [False, True])
def test_a_parquet_folder_with_notes_and_unlike_unused_columns(fill, stream):
    folder = fill(
        {
            "part-0": {"id": pd.Categorical(["a"]), "x": [1], "note": [1]},
            "part-1.parquet": {"id": ["a", "b"], "x": [2.0, 5.5], "note": ["u", "v"]},
            "README.txt": "About",
            "_SUCCESS": "",
            "_temporary/part-2.parquet": {"id": ["z"], "x": [9]},
        }
    )
    assert means(kd.read_table(folder, by="id", values="x", stream=stream)) == {"a": 1.5, "b": 5.5}
    with pytest.raises(kd.KddclustError, match="disagree on the type of column 'note'"):
        kd.read_table(folder, by="note", values="x", stream=stream)


def test_histograms_in_parquet_files_with_unlike_unused_columns(fill):
    first = {"id": ["a"], "0-2": [1], "2-4": [1], "note": ["u"]}
    folder = fill({"a.parquet": first, "b.parquet": first | {"id": ["b"], "note": [1.5]}})
    with pytest.warns(kd.KddclustWarning, match="not bins: 'note'"):
        assert means(kd.read_histograms(folder, by="id")) == {"a": 2, "b": 2}


@pytest.mark.parametrize("stream", [False, True])
def test_a_file_for_each_unit_with_a_column_named_file(fill, stream):
    folder = fill({"a.parquet": {"file": [1, 3]}, "b.parquet": {"file": [5, 7]}})
    X = kd.read_table(folder, values="file", stream=stream)
    assert (X.index.name, means(X)) == ("file", {"a": 2, "b": 6})


@pytest.mark.parametrize("stream", [False, True])
def test_a_parquet_file_for_each_unit(fill, stream):
    folder = fill({"a.parquet": {"x": [1, 2]}, "b.parquet": {"x": [5]}})
    assert means(kd.read_table(folder, values="x", stream=stream)) == {"a": 1.5, "b": 5}


@pytest.mark.parametrize("kind", ["int64", "int16", "float64"])
@pytest.mark.parametrize("stream", [False, True])
def test_a_named_range_index_serves_as_a_key(path, monkeypatch, stream, kind):
    monkeypatch.setattr(streaming, "_ROWS_IN_A_PIECE", 2)
    path.mkdir()
    indices = {"a": pd.RangeIndex(10, 0, -2), "b": pd.Index([10, 3, 4, 50, 51], dtype=kind)}
    for name, index in indices.items():
        df = pd.DataFrame({"x": range(5)}, index.rename("id"))
        df.to_parquet(path / f"{name}.parquet", row_group_size=2)
    found = means(kd.read_table(path / "a.parquet", by="id", values="x", stream=stream))
    assert found == {10: 0, 8: 1, 6: 2, 4: 3, 2: 4}
    whole = means(kd.read_table(path, by="id", values="x", stream=stream))
    assert whole == found | {4: 2.5, 3: 1, 50: 3, 51: 4}


def test_period_keys_in_a_process_that_has_made_none(path):
    pd.DataFrame({"id": pd.period_range("2020-01", periods=2, freq="M"), "x": 1}).to_parquet(path)
    script = (
        "import kddclust as kd, sys\n"
        "for stream in False, True:\n"
        "    print(*kd.read_table(sys.argv[1], by='id', values='x', stream=stream).names)"
    )
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert done.stdout == "2020-01 2020-02\n" * 2, done.stderr


def test_the_header_is_searched_for_once(fill, samples, monkeypatch):
    searches, search = [], header._search
    monkeypatch.setattr(header, "_search", lambda *given: searches.append(1) or search(*given))
    files = {f"{n}.csv": f"Ward {n}\n" * n + f"day {n}\tx\n1\t{n}\n" for n in range(5)}
    files["5.csv"] = "day\tx\n1\t9\t5\n"  # the same layout, over row names
    assert samples(kd.read_table(fill(files), values="x")) == [(str(n), [n]) for n in range(6)]
    assert len(searches) == 1
