"""With very many units the starts compete on a sample, which must not lose the rare ones."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import kddclust as kd
from kddclust._clustering import lloyd

N = 20_000


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(lloyd, "_SAMPLED_ABOVE", 1000)
    monkeypatch.setattr(lloyd, "_SAMPLE", 600)


def fit(points, k, seed, weights=None, **options):
    """The Wasserstein distance between point masses is that between the points."""
    model = kd.WassersteinKMeans(k, random_state=seed, **options)
    return model.fit(points[:, None], sample_weight=weights)


@pytest.mark.filterwarnings("ignore:.*spread")
@pytest.mark.parametrize("seed", range(5))
def test_one_far_unit_and_a_group_of_three_get_clusters(seed):
    rng = np.random.default_rng(seed)
    truth = rng.permutation(np.append(np.arange(N - 4) % 2, [2, 2, 2, 3]))
    points = np.array([[0, 0], [12, 12], [400, -400], [-900, 900]])[truth] + rng.normal(size=(N, 2))
    assert kd.accuracy(truth, fit(points, 4, seed).labels_) == 1


@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_the_result_is_settled_on_all_units_and_as_good_as_a_full_search(init, rng):
    points = rng.standard_t(5, (N, 2)) + 4 * rng.integers(2, size=(N, 2))
    weights = rng.lognormal(size=N) * (rng.random(N) > 0.1)
    model = fit(points, 4, 0, weights, init=init)
    centres = [np.average(points, 0, weights * (model.labels_ == k)) for k in range(4)]
    squared = cdist(points, centres, "sqeuclidean")
    assert (model.labels_ == squared.argmin(axis=1)).all()
    assert model.inertia_ == pytest.approx(weights @ squared.min(axis=1))
    peer = KMeans(4, n_init=10, random_state=0).fit(points, sample_weight=weights)
    assert model.inertia_ < 1.001 * peer.inertia_


def test_a_few_units_may_hold_all_the_weight(rng):
    weights = np.append([1e12, 1e-12, 1], np.zeros(N - 3))
    assert set(fit(rng.normal(size=(N, 2)), 3, 0, weights).labels_[:3]) == {0, 1, 2}
