import tracemalloc

import numpy as np
import pytest
from oracles import KERNELS, E, groups, masses
from scipy.spatial.distance import pdist, squareform
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import kddclust as kd


def distances(X, kernel):
    return np.sqrt(squareform(kd.pairwise_mmd2(X, kernel, estimator="plugin", rtol=0)))


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_few_atoms_are_embedded_exactly(kernel, rng):
    X = [kd.Discrete([0, 1, 3, 7], rng.random(4)) for _ in range(6)]
    vectors = kd.KernelMeanEmbedding(kernel, n_components=9, random_state=0).fit_transform(X)
    assert vectors.shape == (6, 9)
    assert pdist(vectors) == pytest.approx(distances(X, kernel))


@pytest.mark.parametrize("p", [1, 2, 20])
@pytest.mark.parametrize("kernel", [E, kd.GaussianKernel(), kd.LaplaceKernel()], ids=repr)
def test_the_reported_error_is_near_the_true_one(kernel, p, rng):
    X = groups(rng, each=25, size=40, p=p, gap=1)[0] + 1e6
    embedding = kd.KernelMeanEmbedding(kernel, n_components=12, random_state=0).fit(X)
    true = distances(X, kernel)
    error = np.linalg.norm(pdist(embedding.transform(X)) - true) / np.linalg.norm(true)
    assert error < 0.25
    assert embedding.error_ == pytest.approx(error, rel=0.35)


def test_histograms_are_embedded(rng):
    X = [kd.UniformMixture.from_histogram(np.arange(5) + i, rng.random(4)) for i in range(6)]
    vectors = kd.KernelMeanEmbedding(random_state=0).fit_transform(X)
    assert pdist(vectors) == pytest.approx(distances(X, E), rel=1e-3)


def test_a_classifier_can_take_distributions(rng):
    X, truth = groups(rng, each=6)
    model = make_pipeline(
        kd.KernelMeanEmbedding(n_components=5, random_state=0), LogisticRegression()
    )
    assert cross_val_score(model, kd.Distributions(X), truth, cv=2).tolist() == [1, 1]


@pytest.mark.parametrize(("p", "gap"), [(2, 1.0), (20, 0.3)])
def test_both_routes_find_the_same_clusters(p, gap, rng):
    X, _ = groups(rng, k=4, each=50, size=50, p=p, gap=gap, jitter=0.1)
    exact, embedded = (
        kd.KernelKMeans(4, n_components=m, random_state=0).fit(X) for m in (None, 32)
    )
    assert (exact.embedding_, embedded.route_) == (None, "embedding")
    assert adjusted_rand_score(exact.labels_, embedded.labels_) >= 0.98


def test_many_units_need_no_matrix(rng):
    n = 21_000
    X, truth = groups(rng, each=n // 3, size=10, gap=8)
    X = kd.Distributions(X)
    tracemalloc.start()
    with pytest.warns(kd.KddclustWarning, match="21,000 distributions .* embedding"):
        model = kd.KernelKMeans(3, random_state=0).fit(X)
    indices = (kd.silhouette, kd.calinski_harabasz, kd.davies_bouldin_star)
    found = [index(X, model.labels_, metric=E) for index in indices]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n / 4
    assert (model.labels_ == truth).all()
    assert (model.predict(X[::50]) == truth[::50]).all()
    assert [centre.mean() for centre in model.cluster_centers_] == pytest.approx(
        [0, 8, 16], abs=0.05
    )
    few = [index(X[::20], truth[::20], metric=E, estimator="plugin") for index in indices]
    assert found == pytest.approx([few[0], 20 * few[1], few[2]], rel=0.1)


def test_identical_units_give_identical_vectors():
    assert np.ptp(kd.KernelMeanEmbedding(n_components=2).fit_transform(masses(1, 1)), 0).max() == 0


@pytest.mark.parametrize(("count", "message"), [(0, "n_components"), (10**7, "GB.*n_components")])
def test_impossible_sizes(count, message):
    with pytest.raises(kd.KddclustError, match=message):
        kd.KernelMeanEmbedding(n_components=count).fit(masses(0, 1))
