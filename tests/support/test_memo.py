import gc
import weakref

import numpy as np
import pytest
from matplotlib.figure import Figure
from oracles import E, groups

import kddclust as kd
from kddclust._distances import metrics
from kddclust._support.memo import Memo


def test_the_least_recently_used_go_when_room_runs_out():
    memo, data, built = Memo(most_bytes=20), np.zeros(1), []
    for name in "abacab":
        memo.get(data, name, lambda name=name: built.append(name) or np.zeros(1))
    assert built == list("abcb")


def test_data_that_die_give_their_room_back():
    memo, data, built = Memo(most_bytes=20), np.zeros(1), []
    for _ in range(3):
        memo.get(np.zeros(1), "short-lived", lambda: (np.zeros(1), [np.zeros(1)]))
    for name in "abab":
        memo.get(data, name, lambda name=name: built.append(name) or np.zeros(1))
    assert built == list("ab")


def test_a_result_goes_with_its_data():
    X = kd.Distributions([[0, 1], [2, 4]])
    kd.KernelKMeans(1).fit(X)
    space = weakref.ref(metrics.chosen_space(X._units, E))
    gc.collect()
    assert space() is not None
    del X
    gc.collect()
    assert space() is None


@pytest.mark.parametrize("metric", [metrics.Mmd, metrics.Wasserstein])
def test_calls_in_any_order_compute_a_matrix_once(metric, rng, monkeypatch):
    built, build = [], metric.build
    monkeypatch.setattr(metric, "build", lambda *given: built.append(given[0]) or build(*given))
    X = kd.Distributions(groups(rng)[0])
    models = {
        E: kd.KernelKMeans(3).fit(X),
        kd.GaussianKernel(): kd.KernelKMeans(3, kernel=kd.GaussianKernel()).fit(X),
        "wasserstein": kd.WassersteinKMeans(3).fit(X),
    }
    for choice, model in models.items():
        kd.silhouette(X, model.labels_, metric=choice)
        kd.select_k(X, [2], metric=choice)
        kd.summarize(model, X)
        kd.plots.kernel_pca(model, X, ax=Figure().add_subplot())
    assert len(built) == (2 if metric is metrics.Mmd else 1)
