"""Shared work changes no result, and is really shared."""

import gc
import weakref

import numpy as np
import pytest
from routes.plain_sums import counted

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._routes.lattice import parseval

KERNELS = [
    kd.EnergyKernel(),
    kd.ModifiedGaussianKernel(2),
    kd.GaussianKernel(),
    kd.ModifiedGaussianKernel(3),
]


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
    multiplied = counted(monkeypatch, parseval, "_product")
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
