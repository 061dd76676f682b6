import bz2
import csv
import datetime
import gzip
import io
import lzma
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import kddclust as kd
from kddclust._cli.reading import read_headings
from kddclust._readers.cells import numerals
from kddclust._readers.text import delimited
from kddclust._readers.text.dialect import Dialect
from kddclust._support import memory

CLEAN = "id,note,x\n007,a,1.5\n7,b,-2\nNA,c,1234.25\nJosé,d,4\n007,e,0.125\n"
EXPECTED = [("007", [1.5, 0.125]), ("7", [-2]), ("NA", [1234.25]), ("José", [4])]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def column_names(path):
    return [name for name in read_headings(path, (), Dialect()) if name]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


SPELLINGS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "bzip2": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "points between thousands": EUROPEAN.replace("1234", "1.234"),
    "spaces between thousands": EUROPEAN.replace("1234", "1\u202f234"),
    "commas between thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "typeset minus": CLEAN.replace("-", "−"),
    "Windows lines": CLEAN.replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "title": 'The "x" survey, by id\n\n' + CLEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "rows of spaces": CLEAN.replace("\n", "\n  \n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "padding with NUL": CLEAN.replace("José", "José\0"),
    "spaces round quotes": CLEAN.replace("007,", ' "007" ,'),
    "letter case": CLEAN.replace("id,note,x", "ID,Note, X"),
    "rows end in a comma": CLEAN.replace("\n", ",\n").replace("x,", "x"),
    "header ends in a comma": CLEAN.replace("x", "x,"),
    "wrapped cells": CLEAN.replace("note", '"long\nnote"').replace(",b,", ',"b,\nb",'),
    "inches": CLEAN.replace(",b,", ',5" tall,'),
    "bad bytes in another column": CLEAN.encode().replace(b",b,", b",\xe9\0,"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_files_as_people_save_them(read, path, spelling):
    assert read(SPELLINGS[spelling]) == EXPECTED
    assert [name.lower() for name in column_names(path)][::2] == ["id", "x"]


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        (CLEAN.encode("cp1252"), "'id', line 5.*encoding=", {"encoding": "cp1252"}, EXPECTED),
        ('id,x\na,2\na,"1,234"', "line 3.*ambiguous", {"decimal": "."}, [("a", [2, 1234])]),
        ("id;x\na;1,234", "line 2.*decimal=", {"decimal": ","}, [("a", [1.234])]),
        ("id;x\na;1.234", "ambiguous", {"decimal": ","}, [("a", [1234])]),
        ("id;x\na;1,5\na;1.234", "ambiguous", {"decimal": ","}, [("a", [1.5, 1234])]),
    ],
)
def test_ambiguity_is_refused_and_an_option_settles_it(read, content, message, options, expected):
    with pytest.raises(kd.KddclustError, match=message):
        read(content)
    assert read(content, **options) == expected


def test_one_number_can_prove_the_decimal_mark(read):
    assert read("id;x\na;1,234\na;0,125") == [("a", [1.234, 0.125])]
    assert read("id,x\na,1.234") == [("a", [1.234])]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\nid,x\n\na,1\nb,high\n", "column 'x', line 6: 'high' is not a number"),
        ('id,note,x\na,"two\nlines",1\nb,,12%\n', "line 4: '12%'"),
        ("id,x\na,1\nb,inf\n", r"column 'x', line 3 \(unit 'b'\).*finite"),
        ("id,x\na,1e999\n", "line 2.*finite"),
        ("id,x\na,1\nb,1,5\n", "line 3 has 3 cells, but the header has 2"),
        ("id,x,note\na,1,\nSource: a survey\n", "line 3 has 1 cell"),
        ('id,x,note\na,1,"open\nb,2,\n', "line 2 has a quotation mark"),
        ('id,x,note\na,1,"open\nb,2,"again\nc,3,\n', "line 2 has a quotation mark"),
        ("id;x\na;1.5\nb;2,5\n", "line 2.*mixed.*line 3"),
        ("id,x,x\na,1,2\n", "2 columns named 'x': numbers 2 and 3"),
        ("Title\nid;y\na;1,5\n", "line 2 has no column 'x'; its columns are 'id', 'y'"),
        ("id,x\n", "no usable rows"),
        ("id;x\na;1,5\na;1,2,3\n", "line 3: '1,2,3' is not a number with a decimal comma"),
        (" \n", "empty"),
        (gzip.compress(CLEAN.encode())[:-10], "truncated"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx"),
        (b"PK\x03\x04 and no more", "damaged xlsx"),
        (b"PAR1\x15\x04 and no more", "truncated"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_bad_files(read, path, content, message):
    with pytest.raises(ValueError, match=message) as caught:
        read(content)
    assert isinstance(caught.value, kd.KddclustError)
    assert str(caught.value).startswith(str(path))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"sheet": "A"}, "not an xlsx"),
        ({"counts": "note"}, "column 'note', line 2"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(kd.KddclustError, match=message):
        read(CLEAN, **options)


def test_a_missing_file(path):
    with pytest.raises(kd.KddclustError, match="no such file"):
        kd.read_table(path, by="id", values="x")


def test_empty_rows_are_not_counted_as_missing(read):
    with pytest.warns(kd.KddclustWarning, match="4 of 5 rows.*'b'") as caught:
        assert read("id,note,x\na,,1\n,,\n,only,\n,,2\nb,,NA\na,,\n") == [("a", [1])]
    assert len(caught) == 1


def test_a_total_row_is_pointed_out(read):
    with pytest.warns(kd.KddclustWarning, match="line 4 is read as a unit named 'Total'"):
        assert len(read("id,x\na,1\nb,2\nTotal,3\n")) == 3
    assert read("id,x\ntotal,1\ntotal,2\n") == [("total", [1, 2])]


def test_lines_are_counted_across_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 50)
    monkeypatch.setattr(numerals, "_PIECE_ROWS", 64)
    text = "id,note,x\n" + ('a,"1\n2\n3",1\n\n' + "b,,2\n" * 30) * 20
    assert read(text) == [("a", [1] * 20), ("b", [2] * 600)]
    with pytest.raises(kd.KddclustError, match=f"line {1 + 34 * 20 + 1}:"):
        read(text + "c,,oops\n")


def test_a_huge_file_is_refused_from_its_first_block(path, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2**27)
    with path.open("w") as file:
        file.write("id,x\n" + "a,1\n" * 1_100_000)
        file.truncate(2**26)
    with pytest.raises(MemoryError, match=r"about 1\d million rows.*GB.*--stream"):
        kd.read_table(path, by="id", values="x")


def test_workbook(read, path):
    rows = [[7, 1.5], [7, -2], ["NA", "1234,25"], [], [" José", 4], ["007", 0.125]]
    book = workbook(Notes=[["About"]], Data=[["Survey"], [], ["ID", "x "], *rows])
    book["Data"]["A4"].number_format = "000"
    assert read(saved(book)) == EXPECTED
    assert column_names(path) == ["ID", "x"]
    book["Data"]["B8"] = datetime.date(2020, 1, 4)
    with pytest.raises(kd.KddclustError, match="'x', sheet 'Data', row 8: '2020-01-04'"):
        read(saved(book))


def test_two_sheets_need_a_choice(read):
    content = saved(workbook(A=[["id", "x"], ["a", 1]], B=[["id", "x"], ["b", 2]]))
    with pytest.raises(kd.KddclustError, match=r"'A', 'B'.*sheet="):
        read(content)
    with pytest.raises(kd.KddclustError, match="no sheet 'C'"):
        read(content, sheet="C")
    assert read(content, sheet="b") == [("b", [2])]


def test_a_saved_index_does_not_hide_the_header(path):
    pd.DataFrame({"id": ["a", "b"], "x": [1, 2]}).to_csv(path)
    assert column_names(path) == ["id", "x"]


def test_parquet_keeps_the_types_of_keys(read):
    df = pd.DataFrame({"ID": pd.array([7, None, 8], dtype="Int64"), "x": [1.0, 2.0, 3.0]})
    with pytest.warns(kd.KddclustWarning, match="1 of 3"):
        found = read(df.to_parquet())
    assert repr(found) == "[(7, [1.0]), (8, [3.0])]"
    with pytest.raises(kd.KddclustError, match="row 2"):
        read(df.assign(x=[1, np.inf, 3]).to_parquet())


def test_parquet_folder(path, samples):
    for folder, x in [("id=007", [1, 2]), ("id=7", [2.5])]:
        (path / folder).mkdir(parents=True)
        pd.DataFrame({"x": x}).to_parquet(path / folder / "part.parquet")
    assert samples(kd.read_table(path, by="id", values="x")) == [("007", [1, 2]), ("7", [2.5])]
    assert column_names(path) == ["x", "id"]
    (path / "notes.txt").write_text("not part of the table")
    with pytest.warns(kd.KddclustWarning, match=r"left out 'notes\.txt'"):
        assert len(kd.read_table(path, by="id", values="x")) == 2


def test_parquet_folder_without_partitions(path, samples):
    path.mkdir()
    with pytest.raises(kd.KddclustError, match=r"holds no CSV.*Parquet files"):
        kd.read_table(path, by="id", values="x")
    for part in (1, 2):
        pd.DataFrame({"id": ["a"], "x": [part]}).to_parquet(path / f"{part}.parquet")
    assert samples(kd.read_table(path, by="id", values="x")) == [("a", [1, 2])]


keys = st.text('ab07é,;"\n \t', min_size=1, max_size=5).filter(lambda key: key == key.strip())


@pytest.mark.filterwarnings("ignore:keys that differ only")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(keys, st.floats(-1e50, 1e50)), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_reads_back_what_the_csv_module_writes(tmp_path_factory, rows, delimiter, mark, quoting):
    # A key with a line that reads as a row cannot be told from stray marks, and is refused.
    assume(not any("\n" in key and re.search(rf'{delimiter}[\s",]*\d', key) for key, _ in rows))
    rows = [*rows, ("proof", 0.5)]
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter=delimiter, quoting=quoting)
        writer.writerows([("id", "x"), *((key, repr(x).replace(".", mark)) for key, x in rows)])
    expected = {}
    for key, x in rows:
        expected.setdefault(key, []).append(x)
    X = kd.read_table(path, by="id", values="x")
    assert (X.names, [each.points[:, 0].tolist() for each in X]) == (
        [*expected],
        [*expected.values()],
    )


def test_glucose_agrees_with_pandas(shared_data, samples):
    groups = pd.read_csv(shared_data / "glucose.csv").groupby("id", sort=False)["glucose"]
    X = kd.read_table(shared_data / "glucose.csv", by="id", values="glucose")
    assert samples(X) == [(name, values.tolist()) for name, values in groups]
