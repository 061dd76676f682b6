"""Shared work changes no result, and is really shared."""

import gc
import weakref

import numpy as np
import pytest

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._routes import closed_form, exact, parseval, products, table
from kddclust._routes.variogram import LAPLACE, Variogram
from kddclust._support import resources

KERNELS = [
    kd.EnergyKernel(),
    kd.ModifiedGaussianKernel(2),
    kd.GaussianKernel(),
    kd.ModifiedGaussianKernel(3),
]


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


@pytest.fixture
def samples(rng):
    return rng.standard_t(5, (50, 700, 2)) + rng.normal(size=(50, 1, 2))


def test_earlier_kernels_change_no_later_result(samples):
    X = kd.Distributions(samples)
    for kernel in KERNELS * 2:
        found = kd.pairwise_mmd2(X, kernel, n_jobs=2)
        np.testing.assert_array_equal(found, kd.pairwise_mmd2(samples, kernel, n_jobs=1))
        found[:] = np.nan


def test_a_further_kernel_transforms_nothing_and_the_same_g_multiplies_nothing(
    samples, monkeypatch
):
    X, transforms = kd.Distributions(samples), counted(monkeypatch, parseval, "_transform")
    kd.gram(X, KERNELS[0])
    assert transforms
    transforms.clear()
    kd.KernelKMeans(2, kernel=KERNELS[1]).fit(X)
    multiplied = counted(monkeypatch, products, "among")
    kd.pairwise_mmd2(X, KERNELS[3])
    assert not transforms
    assert not multiplied


def test_what_is_kept_does_not_keep_the_data_alive(samples):
    X = kd.Distributions(samples)
    kd.gram(X, KERNELS[0])
    packed = weakref.ref(units_of(X).packed)
    del X
    gc.collect()
    assert packed() is None


@pytest.mark.parametrize("filled", [40, 3])  # a dense table, and a sparse one
def test_histograms_on_shared_bins_match_their_pairs(filled, rng):
    edges, variogram = np.cumsum(rng.uniform(0.1, 2, 61)), Variogram(LAPLACE, 3.0)
    picks = (rng.choice(60, filled) for _ in range(130))
    units = [kd.UniformMixture(edges[bins], edges[bins + 1], rng.random(filled)) for bins in picks]
    a, b = (units_of(part).packed for part in (units[:90], units[90:]))
    assert isinstance(table.of(a).masses, np.ndarray) == (filled == 40)
    for other in (a, b):
        plan = exact.plan(a, other, variogram)
        found = plan.averages(1)
        assert plan.rows
        np.testing.assert_allclose(found.cross, closed_form.cross(a, other, variogram), rtol=1e-11)
        np.testing.assert_allclose(found.own, closed_form.own(a, variogram), rtol=1e-11)


def test_marginals_and_predict_sum_only_between_bins(rng, monkeypatch):
    edges = np.cumsum(rng.uniform(0.1, 2, 31))

    def histogram():
        return kd.UniformMixture(edges[:-1], edges[1:], rng.random(30))

    X = [kd.Marginals([histogram(), histogram()]) for _ in range(50)]
    calls = counted(monkeypatch, closed_form, "_listed")
    kd.KernelKMeans(3, random_state=0).fit(X).predict(X)
    assert {(len(a.points), len(b.points)) for a, b, *_ in calls} == {(30, 30)}


def test_a_long_job_warns_before_it_starts(rng, monkeypatch):
    X = rng.normal(size=(40, 20_000, 5))
    monkeypatch.setattr(resources, "workers", lambda _: 1)
    monkeypatch.setattr(exact, "_tiled", None)
    with pytest.raises(kd.KddclustWarning, match=r"roughly \d+ minutes.*rtol above 0"):
        kd.gram(X, KERNELS[0], rtol=0)
