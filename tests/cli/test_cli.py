import io
import re
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from oracles import groups

from kddclust._cli import main
from kddclust._support.files import atomic_write


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("id,x\n007,1\n007,2\n7,9\n7,8\nNA,1\nNA,3\n")

    def run(line, *more):
        try:
            code = main(["cluster", *map(str, more), *line.split()])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "kddclust", "cluster", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--example" in done.stdout
    assert "kddclust._cli" in done.stderr
    assert not re.search(r"\b(numpy|pandas|numba|sklearn)\b", done.stderr)


@pytest.mark.parametrize(
    "kernel", ["energy", "gaussian", "laplace", "modified-gaussian", "wasserstein"]
)
def test_labels_go_to_standard_output_with_keys_as_typed(run, kernel):
    code, out, err = run(f"t.csv --by id --values x -k 2 --kernel {kernel}")
    assert (code, out) == (0, "id,cluster\n007,0\n7,1\nNA,0\n")
    assert "3 units, 6 observations" in err


def test_the_example(run):
    rows = [row.split(",") for row in run("--example -k 2")[1].split()]
    assert rows[0] == ["origin", "month", "cluster"]
    assert {int(month) for _, month, cluster in rows[1:] if cluster == "1"} == set(range(5, 11))


def test_real_inputs(run, shared_data):
    assert len(run("--by id --values glucose -k 2", shared_data / "glucose.csv")[1].split()) == 20
    for flag in ("", "--gradient"):
        code, out, err = run(f"-k 3 {flag}", shared_data / "airsar")
        assert (code, len(out.split()), "sobel" in err) == (0, 76, bool(flag))
        assert float(err.split("folders: ")[1]) > 0.6


def test_keys_stay_text_in_a_spreadsheet(run, tmp_path):
    (tmp_path / "t.csv").write_text("id,x\n=1+1,1\n=1+1,2\n-5,9\n-5,8\n007,9\n007,7\n")
    code, out, err = run("t.csv --by id --values x -k 2 -o out.csv")
    assert (code, out, "apostrophe" in err) == (0, "", True)
    assert (tmp_path / "out.csv").read_text() == "id,cluster\n'=1+1,0\n-5,1\n007,1\n"
    run("t.csv --by id --values x -k 2 -o out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"][1:]
    assert [(c.value, c.data_type) for c in cells] == [("=1+1", "s"), ("-5", "s"), ("007", "s")]


@pytest.fixture
def three_groups(run, rng):
    X, truth = groups(rng, size=20, gap=6)
    rows = [(i, "abc"[truth[i]], x) for i, unit in enumerate(X) for x in unit[:, 0]]
    pd.DataFrame(rows, columns=["id", "kind", "x"]).to_csv("t.csv", index=False)
    return truth


@pytest.mark.parametrize("method", ["kmeans", "ensemble", "ward", "fuzzy"])
def test_every_method_chooses_k_when_none_is_given(run, three_groups, method):
    code, out, err = run(f"t.csv --by id --values x --classes kind --method {method}")
    table = pd.read_csv(io.StringIO(out))
    assert (code, table.cluster.tolist()) == (0, three_groups.tolist())
    assert "adjusted Rand index 1.000" in err
    if method == "fuzzy":
        assert table.filter(like="membership").to_numpy().argmax(axis=1) == pytest.approx(
            table.cluster
        )


def test_outliers_are_trimmed_and_not_counted_as_clusters(run, three_groups):
    with open("t.csv", "a") as file:
        file.write("far,a,1000\nfar,a,1001\n")
    table = pd.read_csv(io.StringIO(run("t.csv --by id --values x --trim 0.05")[1]))
    assert table.cluster.tolist() == [*three_groups, -1]


def test_auto_may_answer_one_but_the_default_describes(run):
    sizes = [
        len({row[-1] for row in run(f"--example {k}")[1].split()[1:]}) for k in ("-k auto", "")
    ]
    assert sizes[0] == 1 < sizes[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("none.csv --by id --values x -k 2", "none.csv"),
        ("t.csv -k 2", "needs --by .* 'id', 'x'"),
        ("t.csv --by id --values y -k 2", "no column 'y'"),
        ("t.csv --by x --values id -k 9", "more than the number"),
        ("t.csv --by id --values x -k 0", "whole number"),
        ("t.csv --by id --values x -k 2 --alpha 2", "alpha"),
        ("t.csv --by id --values x -k 2 --sigma 2", "does not apply"),
        ("t.csv --by id --values x -k 2 --seed -1", "seed"),
        ("t.csv --by id --values x -k 2 --gradient", "is for images"),
        ("t.csv --by id --values x -k 2 --stream", "only Parquet"),
        ("t.csv --by id --values x -k 2 -o t.csv", "overwritten"),
        ("t.csv --by id --values x -k 2 -o no/out.csv", "no folder"),
        ("t.csv --by id --values x --trim 1", "below 1"),
        ("t.csv --by id --values x --trim 0.1 --method ward", "does not apply"),
        ("t.csv --by id --values x --kernel laplace --method ensemble", "does not apply"),
        ("t.csv --by id --values x --alpha 0 --method ensemble", "not apply to --method"),
        ("-k 2", "PATH"),
    ],
)
@pytest.mark.filterwarnings("ignore:left out")
def test_errors_name_their_cause(run, line, message):
    code, out, err = run(line)
    assert (code > 0, out) == (True, "")
    assert re.search(f"error: .*{message}", err)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (target := tmp_path / "out.csv").write_text("old")

    def write_half():
        with atomic_write(target) as temporary:
            temporary.write_text("half")
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.csv", "old")]
