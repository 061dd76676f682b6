import base64
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from oracles import groups

from kddclust._cli import main


@pytest.fixture
def report(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def report(line, *first):
        assert main(["cluster", *map(str, first), *line.split(), "--report", "out.html"]) == 0
        return Path("out.html").read_text(encoding="utf-8"), capsys.readouterr().err

    return report


@pytest.mark.parametrize(
    ("gap", "options", "finding"),
    [
        (6, "-k auto", "3 separated clusters"),
        (0, "-k auto", "No separate clusters"),
        (6, "-k 2 --method ward", "asked for"),
        (0, "--trim 0.1", "describe the units best"),
    ],
)
def test_the_report_is_self_contained_and_escapes_text(report, rng, gap, options, finding):
    X, truth = groups(rng, size=20, gap=gap)
    names = [f"<script>${i}$\\患者" for i in range(len(X))]
    rows = [
        (name, f"<u>{j}", x)
        for name, j, unit in zip(names, truth, X, strict=True)
        for x in unit[:, 0]
    ]
    pd.DataFrame(rows, columns=["id", "kind", "<b>x"]).to_csv("t.csv", index=False)
    page, err = report(f"t.csv --by id --values <b>x --classes kind {options} --standardize")
    assert ("warning" in err, finding in page) == (False, True)
    assert all(f"&lt;script&gt;${i}$\\患者" in page for i in range(len(X)))
    assert not re.search("<script|<b>|<u>|https?:", page)
    images = [base64.b64decode(s).decode() for s in re.findall(r'base64,([^"]+)', page)]
    assert ["&lt;b&gt;x" in image for image in images].count(True) == 1


def test_the_telling_variables_come_first_and_are_drawn_once(report, rng):
    unit = np.repeat(np.arange(20), 40)
    table = pd.DataFrame(rng.normal(size=(800, 4)), columns=list("abcd")).assign(id=unit)
    table.assign(c=table.c + 3 * (unit % 2)).to_csv("t.csv")
    page, _ = report("t.csv --by id --values a b c d -k 2")
    assert re.search(r"Cluster 0 has lower c \(mean -?0.\d against [23].\d\)", page)
    assert re.findall(r'alt="The distributions of (\w)', page) == ["c"]


def test_a_warning_is_about_the_model_and_comes_once(report):
    Path("t.csv").write_text("id,x\na,1\nb,1\nb,2\nc,8\nc,9\nd,7\nd,9\n")
    page, err = report("t.csv --by id --values x -k 2")
    assert (err.count("warning"), page.count("<li>")) == (1, 1)


def test_identical_units_get_a_page_too(report):
    Path("t.csv").write_text("id,x\na,1\na,2\nb,1\nb,2\n")
    assert "All units are in one cluster" in report("t.csv --by id --values x")[0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pyramids.csv", "--by name --classes class"),
        ("grainsize.csv", "--by sample --edges -2 -1.5 -1 -.5 0 .5 1 1.5 2 2.5 3 3.5 4 5 6 7 8 9"),
        ("china.csv.gz", "--by unit --variable variable --low low --high high --mass mass -k 4"),
    ],
)
def test_real_histograms_go_to_a_report(report, shared_data, name, options):
    page, _ = report(options, shared_data / "histograms" / name)
    assert "The units, by cluster" in page
    assert not re.search(r"\b(nan|inf)\b", re.sub('src="[^"]*"', "", page))
