import gzip
import lzma
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image

import kddclust as kd
from kddclust._cli import main
from kddclust._cli.output import write_labels
from kddclust._distributions.collection import units_of

TABLE = "id,x\n007,1\n007,2\n7,9\n7,8\n"
COLUMNS = "--by id --values x"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("in.csv").write_text(TABLE)

    def run(line):
        try:
            code = main(["cluster", *line.split(), "-k", "2"])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        ("~/in.csv", "-o in.csv", "overwritten"),
        ("in.csv", "-o ~/in.csv", "overwritten"),
        ("in.csv", "--report tables/../in.csv", "overwritten"),
        ("link.csv", "-o in.csv", "overwritten"),
        ("in.csv", "-o link.csv", "overwritten"),
        ("in.csv", "-o hard.csv", "overwritten"),
        ("in.csv", "-o same.html --report ~/same.html", "overwritten"),
        ("tables", "-o tables/ward/a.csv", "overwritten"),
        ("~/tables", "-o in.csv", "overwritten"),
        ("tables", "-o tables/ward/new.csv", "next run"),
        ("tables", "--report tables/new.txt", "next run"),
        ("tables", "-o dangling.csv", "next run"),
        (".", "-o new.parquet", "next run"),
        ("in.csv", "-o out.xls", "not .xls"),
    ],
)
def test_no_output_lands_where_the_run_reads(run, source, output, cause):
    Path("tables/ward").mkdir(parents=True)
    Path("tables/ward/a.csv").write_text(TABLE)
    Path("tables/b.csv").symlink_to("../in.csv")
    Path("link.csv").symlink_to("in.csv")
    Path("dangling.csv").symlink_to("tables/new.csv")
    os.link("in.csv", "hard.csv")
    code, _, err = run(f"{source} {COLUMNS} {output}")
    assert (code, cause in err) == (2, True)
    assert Path("in.csv").read_text() == Path("tables/ward/a.csv").read_text() == TABLE


def test_a_table_may_be_written_beside_images(run):
    Path("tiles").mkdir()
    for level in (10, 200):
        Image.new("L", (4, 4), level).save(f"tiles/{level}.png")
    assert [run("tiles -o ~/tiles/out.csv")[0] for _ in range(2)] == [0, 0]
    assert "overwritten" in run("tiles --report tiles/10.png")[2]


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("out.parquet", pd.read_parquet),
        ("out.feather", pd.read_feather),
        ("out.json", lambda path: pd.read_json(path, dtype=False)),
        ("out.TSV", lambda path: pd.read_csv(path, sep="\t", dtype={"id": str})),
        ("out.csv.bz2", lambda path: pd.read_csv(path, dtype={"id": str})),
    ],
)
def test_the_name_says_the_format(run, name, load):
    assert run(f"in.csv {COLUMNS} -o {name}")[0] == 0
    assert load(name).to_dict("list") == {"id": ["007", "7"], "cluster": [0, 1]}


def test_compressed_text(run):
    for name in ("out.csv.gz", "out.tsv.xz", "out.txt"):
        run(f"in.csv {COLUMNS} -o {name}")
    plain = b"id,cluster\n007,0\n7,1\n"
    assert gzip.decompress(Path("out.csv.gz").read_bytes()) == Path("out.txt").read_bytes() == plain
    assert lzma.decompress(Path("out.tsv.xz").read_bytes()) == plain.replace(b",", b"\t")


def test_trimmed_units_and_extra_columns(tmp_path):
    X = units_of(kd.Distributions({"a": [1], 2.5: [2]}))
    results = {"cluster": np.array([-1, 0]), "share": [0.25, 1.0]}
    for ending in ("csv", "xlsx", "parquet"):
        write_labels(X, results, tmp_path / f"out.{ending}")
    assert (tmp_path / "out.csv").read_text() == "unit,cluster,share\na,-1,0.25\n2.5,0,1.0\n"
    rows = [("a", -1, 0.25), ("2.5", 0, 1)]
    assert list(openpyxl.load_workbook(tmp_path / "out.xlsx").active.values)[1:] == rows
    assert list(pd.read_parquet(tmp_path / "out.parquet").itertuples(index=False)) == rows
