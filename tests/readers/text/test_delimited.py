import gzip

import pytest

import kddclust as kd
from kddclust._readers.text import delimited

TWO = [("a", [1.5, 3]), ("b", [2])]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ('id\tx\tnote\na\t1\t"open\nb\t2\tfine\nc\t3\tshut"\nd\t4\t\n', 2),
        ('id\tnote\tx\na\tok\t0\na\t"open\t1\nb\tshut"\t2\n', 3),
        ('note,id,x\n",a,1\n,b,2\n",c,3\n', 2),
        ('id\tx\tnote\na\tNA\t"\nb\t\t"\nc\t1\t\n', 2),
        ('id;x;note;more\na;1,5;"open\nb;2,5;\nc;3;5"\n', 2),
        ('id\tx\tnote\na\t1\t"open\nb\t2\t5" tall\n', 2),
        ('id\tx\tnote\tz\na\t1\t"open\nb\t2\tshut"\tq\n', 2),
        ('id\tx\tnote\na\t1\t"open\nb\tLow\tshut"\n', 2),
        ('id\tx\t"note\na\t1\t\nb\t2\tshut"\nc\t3\t\n', 1),
    ],
)
def test_stray_quotation_marks_swallow_no_rows(read, content, line):
    with pytest.raises(kd.KddclustError, match=f"line {line} has a quotation mark"):
        read(content, replace={"Low": 40})


def test_inch_marks_and_wrapped_prose_are_not_stray(read):
    assert read('id\tx\tnote\na\t1.5\t5" tall\nb\t2\t\na\t3\t6" wide\n') == TWO
    assert read('id,x,note\na,1.5,"Dear all,\nred, green, blue\n1, or 2"\nb,2,\na,3,\n') == TWO


@pytest.mark.parametrize("key", ['say "hi" \nthere', '"a" , "b"  \n\n c', 'a ""  ,b', 'x" "y'])
def test_a_quoted_cell_keeps_its_text(read, key):
    cell = '"' + key.replace('"', '""') + '"'
    assert read(f"id,x\n{cell},1\n {cell} ,2\n") == [(key, [1, 2])]


def test_a_long_file_with_gaps(read):
    with pytest.warns(kd.KddclustWarning, match="2 of 70,002"):
        found = read("id,x\na,NA\n" + "a,97.3\n" * 69_000 + "a,\n" + "b,5\n" * 1000)
    assert found == [("a", [97.3] * 69_000), ("b", [5] * 1000)]


@pytest.mark.parametrize("delimiter", ["\t", " ", ";", ","])
@pytest.mark.parametrize("names", [("1", "2", "3"), ("r7", "r9", "r2")])
def test_row_names_as_r_writes_them(read, delimiter, names):
    text = '"id"|"note"|"x"\n"{}"|"a"|"so so"|1.5\n"{}"|"b"|NA|2\n"{}"|"a"|""|3\n'.format(*names)
    assert read(text.replace("|", delimiter)) == TWO
    assert [name for name, _ in read(text.replace("|", delimiter), by="row.names")] == list(names)


def test_row_names_without_quotes(read):
    assert read("id x\n1 a 1.5\n2 b 2\n3 a 3\n") == TWO
    assert read("id   x\na  1.5\nb    2\na    3\n") == TWO
    with pytest.warns(kd.KddclustWarning, match="taken for a row name"):
        assert read("id\tx\nr1\ta\t1.5\nr2\tb\t2\nr3\ta\t3\n") == TWO


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,x\n1,1,5\n2,2,5\n", "line 2 has 3 cells"),
        ("id\tx\na\t1\t5\na\t2\t5\n", "line 2 has 3 cells"),
        ("id age x\na 30 1\nb 2\n", "line 3 has 2 cells"),
    ],
)
def test_other_uneven_rows_are_not_guessed_at(read, content, message):
    with pytest.raises(kd.KddclustError, match=message):
        read(content)


def test_a_dexcom_export(read):
    header = "Index,Timestamp,Event Type,Subtype,Patient Info,Device Info,Source Device ID,"
    header += "Glucose Value (mg/dL),Insulin,Carb,Duration,Rate,Transmitter Time,Transmitter ID\n"
    rows = "1,,FirstName,,Ann,,,,,,,,\n2,,Device,,,G6,Phone,,,,,,\n" + "".join(
        f"3,2024-01-01T00:00:00,EGV,,,,Phone,{reading},,,,,7,8AB\n"
        for reading in ("Low", 99, "High")
    )
    columns = {"by": "Transmitter ID", "values": "Glucose Value (mg/dL)"}
    with pytest.raises(kd.KddclustError, match=r"line 4: 'Low'.*replace=.*missing="):
        read(header + rows, **columns)
    with pytest.warns(kd.KddclustWarning) as caught:
        found = read(header + rows, **columns, replace={"Low": 40, "High": 400})
    assert found == [("8AB", [40, 99, 400])]
    short, missing = (str(each.message) for each in caught)
    assert "2 rows have fewer cells than the header's 14, first on line 2" in short
    assert "left out 2 of 5 rows" in missing


def test_codes_in_a_file_of_many_blocks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 300_000)
    values = [number % 997 / 4 for number in range(140_000)]
    content = "id,x\n" + "".join(f"a,{value or 'Low'}\n" for value in values)
    assert read(content, replace={"Low": 0}) == [("a", values)]


def test_spss_null_is_missing(read):
    with pytest.warns(kd.KddclustWarning, match="1 of 2 rows"):
        assert read("id,x\na,#NULL!\na,1\n") == [("a", [1])]


def test_a_hundred_thousand_columns(read):
    names = [f"v{number}" for number in range(100_000)]
    content = f"id,{','.join(names)}\n" + f"a{',1' * 99_999},7\n" * 5
    assert read(content, values="v99999") == [("a", [7] * 5)]
    with pytest.raises(kd.KddclustError, match="at most 16,384 columns"):
        read(content, values=names)
    with pytest.raises(kd.KddclustError, match=r"no column 'x'.* and 99,971 more$"):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,x\na,1\n".encode("utf-16-le"), {"encoding": "utf-16"}, "encoding"),
        (gzip.compress(b"PK\x03\x04\0\0\0\0", mtime=0), {}, "not CSV"),
        (b"BZh,y\n1,2\n", {}, "no column 'id'"),
    ],
)
def test_a_sound_file_is_not_called_damaged(read, content, options, message):
    with pytest.raises(kd.KddclustError, match=message) as caught:
        read(content, **options)
    assert "damaged" not in str(caught.value).partition(": ")[2]


@pytest.mark.parametrize("delimiter", ["\t", " ", ";", ","])
@pytest.mark.parametrize("names", ["12", "qp"])
def test_row_names_before_an_empty_last_column(read, delimiter, names):
    text = '"id"|"x"|"note"\n"{}"|7|1.5|""\n"{}"|8|2|""\n'.format(*names)
    assert read(text.replace("|", delimiter)) == [("7", [1.5]), ("8", [2])]


def test_rows_that_may_have_names_or_end_in_a_comma(read):
    with pytest.warns(kd.KddclustWarning, match="ends in an empty cell.*row names"):
        assert read('"id","x","note"\n"1",7,1.5,\n"2",8,2,\n') == [("1", [7]), ("2", [8])]


def test_names_in_two_rows_of_a_header(read):
    assert read("id,Readings,\n,x,y\na,1,2\n") == [("a", [1])]
    assert read("id,Readings,\n,x,y\na,1,2\n", values=["y", "x"]) == [("a", [2])]
