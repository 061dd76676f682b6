import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from oracles import E, brute_gram, groups, masses, squared_distances
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform
from sklearn.metrics import silhouette_score

import kddclust as kd
from kddclust._clustering.tree import Ward


def test_distances_match_the_definition_and_are_accepted(rng):
    X, truth = groups(rng, size=5)
    found = kd.pairwise_distances({f"u{i}": x for i, x in enumerate(X)})
    expected = np.sqrt(squared_distances(brute_gram(X, E, "unbiased")).clip(0))
    assert found.to_numpy() == pytest.approx(expected)
    assert found.loc["u0", "u20"] == pytest.approx(expected[0, 20])
    assert hierarchy.is_valid_linkage(hierarchy.linkage(squareform(found)))
    assert silhouette_score(found, truth, metric="precomputed") > 0.5


def test_changing_the_table_changes_no_later_result():
    X = kd.Distributions(masses(0, 4))
    table = kd.pairwise_distances(X)
    table.iloc[0, 1] = 99
    assert kd.pairwise_distances(X).iloc[0, 1] == 2


@given(st.integers(0, 999), st.integers(1, 6))
def test_wards_cut_on_point_masses_is_scipys(seed, k):
    points = np.random.default_rng(seed).normal(size=(12, 3))
    expected = hierarchy.fcluster(hierarchy.ward(points), k, "maxclust")
    assert kd.accuracy(expected, Ward(k, metric="wasserstein").fit_predict(points[:, None])) == 1


@pytest.mark.parametrize("method", ["ward", "average"])
def test_the_dendrogram_has_scipys_heights(method, rng):
    points, ax = rng.normal(size=(9, 2)), Figure().add_subplot()
    assert kd.plots.dendrogram(points[:, None], metric="wasserstein", method=method, ax=ax) is ax
    heights = [path.vertices[1, 1] for lines in ax.collections for path in lines.get_paths()]
    assert sorted(heights) == pytest.approx(hierarchy.linkage(points, method)[:, 2])


@given(st.integers(0, 999), st.sampled_from([None, "ensemble", "wasserstein"]), st.booleans())
@example(1, "ensemble", True)  # the least distances are tied, and below 0
@example(3, "ensemble", True)
def test_no_cut_depends_on_the_order_of_the_units(seed, metric, tied):
    rng = np.random.default_rng(seed)
    X = np.arange(14.0)[:, None] + [0, 1] if tied else rng.normal(size=(14, 6))
    order = rng.permutation(len(X))
    for k in (2, 5, 9):
        labels = Ward(k, metric=metric).fit_predict(X)
        assert kd.accuracy(labels[order], Ward(k, metric=metric).fit_predict(X[order])) == 1


@pytest.mark.parametrize("method", ["ward", "average"])
def test_the_dendrogram_does_not_depend_on_the_order_of_the_units(method, rng):
    def leaves(X):
        ax = kd.plots.dendrogram(X, method=method, ax=Figure().add_subplot())
        return [label.get_text() for label in ax.get_xticklabels()]

    for samples in (rng.normal(size=(14, 6)), np.arange(14.0)[:, None] + [0, 1]):
        X = kd.Distributions(samples)
        assert leaves(X) == leaves(X[rng.permutation(14)])


def test_negative_distances_are_shifted_and_not_cut(rng):
    X = rng.normal(size=(14, 6))
    squared = squared_distances(brute_gram(X, E, "unbiased"))
    assert np.mean(squared < 0) > 0.3
    tree = hierarchy.ward(np.sqrt(squareform(squared, checks=False) + 7))
    assert kd.accuracy(hierarchy.fcluster(tree, 9, "maxclust"), Ward(9).fit_predict(X)) == 1


def test_plugin_distances_match_the_definition(rng):
    X = rng.normal(size=(5, 6))
    expected = np.sqrt(squared_distances(brute_gram(X, E, "plugin")))
    assert kd.pairwise_distances(X, estimator="plugin").to_numpy() == pytest.approx(expected)


def test_a_matrix_that_cannot_fit_is_refused():
    with pytest.raises(MemoryError, match="1,000,000 x 1,000,000"):
        kd.pairwise_distances(np.zeros((1_000_000, 2)))
