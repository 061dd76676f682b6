"""Many points are embedded in single precision, but only where that moves no unit visibly."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from oracles import E
from scipy.spatial.distance import pdist

import kddclust as kd
from kddclust._distances.embedding import fitting
from kddclust._distances.embedding.transformer import embedded, map_of
from kddclust._distributions.collection import units_of


@pytest.fixture
def X(rng, monkeypatch):
    monkeypatch.setattr(fitting, "_MANY_POINTS", 0)
    return rng.normal(size=(60, 40, 2)) + rng.normal(size=(60, 1, 2))


def fitted(X, kernel=E):
    return kd.KernelMeanEmbedding(kernel, random_state=0).fit(X)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, 1e9), (1e-80, 0), (1e80, 0)])
def test_any_origin_and_scale_will_do(X, scale, shift):
    X = X * scale + shift
    embedding = pickle.loads(pickle.dumps(fitted(X)))
    assert map_of(embedding).in_single_precision
    found = pdist(embedding.transform(X))
    in_double = pdist(replace(map_of(embedding), in_single_precision=False)(units_of(X).packed))
    assert 0 < np.abs(found / in_double - 1).max() < 1e-4
    true = kd.pairwise_mmd2(X, E, estimator="plugin", rtol=0)[np.triu_indices(60, 1)]
    assert np.linalg.norm(found - np.sqrt(true)) < 0.02 * np.linalg.norm(found)


@pytest.mark.parametrize(("scale", "size"), [(1, 4), (1e-90, 8), (1e90, 8)])
def test_a_fit_s_vectors_take_half_the_room_if_they_lie_within_single_precision(X, scale, size):
    embedding, space = embedded(units_of(X * scale), E, 128)
    assert space.vectors.itemsize == size
    vectors = embedding.transform(X * scale)
    assert vectors.dtype == fitted(X).fit_transform(X).dtype == np.float64
    assert pdist(space.vectors) == pytest.approx(pdist(vectors), rel=1e-5, abs=0)


def test_a_very_far_group_or_a_very_smooth_kernel_keeps_double_precision(X):
    assert not map_of(fitted(X, kd.GaussianKernel(5))).in_single_precision
    X[:3] += 1e7
    assert not map_of(fitted(X)).in_single_precision


def test_new_points_beyond_the_landmarks_are_summed_in_double_precision(X):
    features, new = map_of(fitted(X)), units_of(X + 1e6).packed
    assert features.in_single_precision
    np.testing.assert_array_equal(features(new), replace(features, in_single_precision=False)(new))


def test_a_function_is_never_rounded(X):
    def energy(x, y):
        return E(x, y)

    X = X[:10]
    assert pdist(fitted(X, energy).transform(X)) == pytest.approx(
        pdist(fitted(X).transform(X)), 1e-3
    )
