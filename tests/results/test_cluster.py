"""`cluster`, and its result."""

import io
import pickle
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from oracles import groups
from sklearn.gaussian_process.kernels import Matern

import kddclust as kd
from kddclust._cli import main


@pytest.fixture
def three(rng):
    X, truth = groups(rng, size=20, p=2, gap=6)
    return kd.Distributions(X, names=[f"u{i}" for i in range(24)], variables=["a", "b"]), truth


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    "metric", ["ensemble", "wasserstein", kd.GaussianKernel(), Matern(3)], ids=str
)
@pytest.mark.parametrize("method", ["kmeans", "ward", "fuzzy"])
def test_every_method_takes_every_metric_and_can_be_stored(method, metric, three):
    X, truth = three
    result = kd.cluster(X, method=method, metric=metric, standardize=True, random_state=0)
    assert (result.k, result.labels.to_dict()) == (3, dict(zip(X.names, truth, strict=True)))
    text, stored = str(result), pickle.dumps(result)
    assert not re.search(rb"kddclust[.\w]*\._", stored)
    opened = pickle.loads(stored)
    assert str(opened) == text
    assert opened.model.predict(X[::-1]).tolist() == truth[::-1].tolist()


def test_the_parts_are_what_the_functions_give(three):
    X, _ = three
    result, model = kd.cluster(X, 2, random_state=4), kd.EnsembleKMeans(2, random_state=4).fit(X)
    assert result.summary.equals(kd.summarize(model, X))
    assert result.importance.equals(kd.variable_importance(model, X))
    assert result.selection.table.equals(kd.select_k(X, metric="ensemble", random_state=4).table)
    assert result.stability.units.equals(kd.stability(model, X, random_state=4).units)
    assert result.stability is result.stability


def test_a_given_k_needs_no_search(three, monkeypatch):
    monkeypatch.setattr("kddclust._results.analysis.select_k", None)
    assert "K = 2; sizes" in str(kd.cluster(three[0], np.int64(2)))


def test_the_command_gives_the_same(capsys, tmp_path):
    page = tmp_path / "page.html"
    main(["cluster", "--example", "--method", "ensemble", "--report", str(page)])
    out, err = capsys.readouterr()
    result = kd.cluster(kd.datasets.load_weather(), random_state=0)
    assert pd.read_csv(io.StringIO(out), index_col=[0, 1]).cluster.equals(result.labels)
    assert err.startswith(f"{result}\n")
    of_the_command = page.read_text(encoding="utf-8")
    result.report(page)
    assert page.read_text(encoding="utf-8").split("</h1>")[1] == of_the_command.split("</h1>")[1]


def test_the_ensemble_trims(three):
    X, truth = three
    result = kd.cluster([*X, [[900, 900], [901, 902]]], trim=0.05, random_state=0)
    assert result.labels.tolist() == [*truth, -1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be a whole number"),
        ({"k": "best"}, "'auto'"),
        ({"method": "ensemble"}, "method must be 'kmeans' or"),
        ({"metric": "energy"}, "metric must be a kernel, 'ensemble'"),
        ({"method": "ward", "trim": 0.1}, "trim applies to"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        kd.cluster([[1, 2], [3, 4]], **options)


def test_a_report_with_nowhere_to_go_is_refused_before_the_work(tmp_path):
    with pytest.raises(ValueError, match="a folder that exists"):
        kd.cluster([[1, 2], [3, 4]]).report(tmp_path / "none" / "page.html")


def test_streamed_data_take_the_kernel_that_the_message_names(tmp_path, rng):
    X, truth = groups(rng, size=20)
    pd.DataFrame({"id": np.repeat(range(24), 20), "x": X.ravel()}).to_parquet(tmp_path / "x.pq")
    streamed = kd.read_table(tmp_path / "x.pq", by="id", values="x", stream=True)
    with pytest.raises(ValueError, match=r"metric=EnergyKernel\(\), standardize=True"):
        kd.cluster(streamed)
    result = kd.cluster(streamed, metric=kd.EnergyKernel(), standardize=True, random_state=0)
    assert result.labels.tolist() == truth.tolist()
    assert "K = 3" in result._repr_html_()


def test_the_figure_has_the_map_and_only_the_telling_variables(rng):
    X = rng.normal(size=(20, 50, 4))
    X[10:, :, 2] += 3
    figure = kd.cluster(X, 2, random_state=0).plot()
    assert [ax.get_xlabel()[:6] for ax in figure.axes] == ["Axis 1", "x3"]
    assert [text.get_text() for text in figure.axes[1].get_legend().texts] == ["0 (10)", "1 (10)"]
    plt.close(figure)


def test_text_stays_text_in_a_notebook(rng):
    X = kd.Distributions(groups(rng)[0], names=[f"<i>{i}" for i in range(24)], variables=["<b>"])
    result = kd.cluster(X, 5, random_state=0)
    for each in (result, result.selection, result.stability, kd.compare_kernels(X, 2)):
        assert "<table" in each._repr_html_()
        assert not re.search("<i>|<b>", each._repr_html_())
    assert "&lt;b&gt;" in result._repr_html_()


def two_laws(first, second):
    """Ten samples of each, nearly free of noise."""
    jitter = 1 + np.linspace(-0.002, 0.002, 10)
    return [
        kd.Empirical(np.multiply(x, j), [500] * len(x)) for x in (first, second) for j in jitter
    ]


@pytest.mark.parametrize(
    ("first", "second", "sentence"),
    [
        ([4, 6], [0, 2], "Cluster 1 has lower x1 (mean 1.0 against 5.0)."),
        (
            [-1, 1],
            [-3, 3],
            "Cluster 0 has lower spread of x1 (standard deviation 1.0 against 3.0).",
        ),
        ([-2, 1, 1], [-1, -1, 2], "quantile of x1 ("),
        (
            [[-1, -1], [1, 1]],
            [[-1, 1], [1, -1]],
            "Cluster 1 has lower correlation between x1 and x2 (-1.0 against 1.0).",
        ),
    ],
)
def test_the_direction_is_stated_in_the_datas_units(first, second, sentence):
    assert sentence in words(kd.cluster(two_laws(first, second), standardize=True, random_state=0))


def test_clusters_that_tie_for_the_lowest_are_named_together():
    X = two_laws([-1, 1], [-4, 4]) + two_laws([9, 11], [9, 11])
    assert "Clusters 0 and 1 have the lowest x1 (mean 0" in words(kd.cluster(X, random_state=0))


def test_noise_has_no_telling_variable_and_few_units_no_verdict(rng):
    found = words(kd.cluster(rng.normal(size=(8, 30, 24)), random_state=0))
    assert "No variable tells the clusters apart" in found
    assert "too few units to tell" in found


def test_the_observations_of_the_units_are_stated():
    found = str(kd.cluster([[1, 2], [1, 2, 3], [7, 8, 9, 9, 9, 9]], 2))
    assert found.startswith("3 units, 11 observations of x1 (2 to 6 each, median 3)")
