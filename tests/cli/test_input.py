import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from PIL import Image

import kddclust as kd
from kddclust._cli import main
from kddclust._cli.arguments import parse
from kddclust._cli.reading import read_input
from kddclust._support import cluster

FILES = {
    "long.csv": "id,kind,x,pct\na,u,Low,25\na,u,80,75\na,u,-999,5\nb,v,-1e3,1\nb,v,-,1.5\n",
    "wide.csv": "id,kind,0-4,5-9\na,u,1,3\nb,v,1,0\n",
    "sieves.csv": "id,-1,0\na,1,3\nb,1,0\n",
    "bins.csv": "id,v,lo,hi,n\na,t,0,2,1\na,p,0,4,1\nb,t,2,4,1\nb,p,0,8,1\n",
    "across.csv": "age,Ayr,Ely\n0-4,30,10\n5-9,10,30\n",
    "labels.csv": "town,age,n\nAyr,0-4,3\nAyr,5-9,1\nEly,5-9,3\n",
    "summaries.csv": 'id,a,b,c,d,e,"A_[0,2)_g","A_[2,4)_g"\nu,0,0,0,0,0,1,1\n',
    "people/ann.csv": "x\n1\n2\n",
    "people/bo.csv": "x\n8\n9\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("people").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text)


def read(line):
    return read_input(parse(["cluster", *line.split(), "-k", "2"]))


def means(X):
    return [np.ravel(unit.mean()).tolist() for unit in X]


def test_the_options_of_a_long_table():
    with pytest.warns(kd.KddclustWarning, match="2 of 5 rows"):
        X = read(
            "long.csv --by id --values x --weights pct --classes kind "
            "--missing -999 -1e3 --replace Low=40 -=-2"
        )
    assert (means(X), X.classes.tolist()) == ([[70], [-2]], ["u", "v"])


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("wide.csv --by id --classes kind", [[6.25], [2.5]]),
        ("wide.csv --by id kind --histograms", [[6.25], [2.5]]),
        ("sieves.csv --by id --edges -1 0 1", [[0.25], [-0.5]]),
        ("sieves.csv --by id --edges -2e0,-1,0", [[-0.75], [-1.5]]),
        ("bins.csv --by id --low lo --high hi --mass n --variable v", [[1, 2], [3, 4]]),
        ("across.csv --bins age", [[3.75], [6.25]]),
        ("across.csv --bins age --edges 0 5 25", [[5.625], [11.875]]),
        ("labels.csv --by town --bins age --mass n", [[3.75], [7.5]]),
        ("sieves.csv --by id --values 0 --survey-weights -1", [[3], [0]]),
        ("people --values x", [[1.5], [8.5]]),
    ],
)
def test_each_shape(line, expected):
    assert means(read(line)) == expected


def test_bins_beside_many_summaries_are_recognised():
    with pytest.warns(kd.KddclustWarning, match="not bins: 'a'"):
        assert means(read("summaries.csv --by id")) == [[2]]


@pytest.mark.parametrize("target", ["_labels.csv", "_labels.parquet", "_out/labels.csv"])
def test_output_beside_a_parquet_data_set(capsys, target):
    Path("data/_out").mkdir(parents=True)
    pd.DataFrame({"id": [*"aabb"], "x": [1, 2, 8, 9]}).to_parquet("data/0.parquet")
    for _ in range(2):
        assert main(f"cluster data --by id --values x -k 2 -o data/{target}".split()) == 0
    assert Path("data", target).stat().st_size > 0
    assert "warning" not in capsys.readouterr().err
    for line in (
        f"data --values x -o data/{target}",
        "data --by id --values x -o data/labels.parquet",
        "people --by id --values x -o people/_labels.csv",
    ):
        with pytest.raises(SystemExit):
            read(line)
        assert re.search("(part of|inside) the input", capsys.readouterr().err)


def test_levels_auto():
    Path("tiles").mkdir()
    for level in (40, 170):
        Image.fromarray(np.full((4, 4), level, np.uint16)).save(f"tiles/{level}.png")
    assert means(read("tiles --levels auto")) == means(kd.read_images("tiles", levels="auto"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sieves.csv --by id", "--edges -1 0 1"),
        ("wide.csv", "histograms needs --by.*'id', 'kind'"),
        ("long.csv --by id", "needs --by .* and --values.*'pct'"),
        ("long.csv --values x", "needs --by"),
        ("people", "folder of tables needs --values.*'x'"),
        ("bins.csv --by id --low lo", "all of --low, --high and --mass"),
        ("bins.csv --by id --values n --mass n", "--values is for .* --mass is for"),
        ("bins.csv --by id --edges 0 1 --low lo", "--edges is for .* --low is for"),
        ("long.csv --by id --values x --counts pct --weights pct", "--counts is for"),
        ("long.csv --by id --values x --replace Low", "as Low=40"),
        ("long.csv --by id --values x --replace Low=1 Low=2", "two numbers"),
        ("sieves.csv --by id --edges 0,5 1,5 2,5", "decimal points"),
        ("across.csv", "--bins"),
        ("across.csv --by age", "--bins"),
        ("across.csv --by age --histograms", "--bins"),
        ("labels.csv --by town --mass n", "--bins"),
        ("labels.csv --by town --bins age", "--mass"),
        ("labels.csv --by town --values age --counts n", "--bins"),
        ("labels.csv --bins age --low n", "--bins is for .* --low is for"),
        ("long.csv --by id --values x --weights pct --survey-weights pct", "--survey-weights is"),
        ("people --levels auto 4", "either numbers or auto"),
    ],
)
def test_errors_say_which_options_are_needed(capsys, line, message):
    try:
        code = main(["cluster", *line.split(), "-k", "2"])
    except SystemExit as stop:
        code = stop.code
    assert code > 0
    assert re.search(f"error: .*{message}", capsys.readouterr().err, re.DOTALL)


def test_a_scheduler_without_workers(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 2)
    pd.DataFrame({"id": [1, 2], "x": [1, 2]}).to_parquet("t.parquet")
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as empty:
        line = f"t.parquet --by id --values x -k 2 --stream --scheduler {empty.scheduler_address}"
        assert main(["cluster", *line.split()]) == 1
    assert "no worker has joined" in capsys.readouterr().err
