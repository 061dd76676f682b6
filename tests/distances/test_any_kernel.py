"""Kernels given as functions, and the built-in ones held to that definition."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import KERNELS, groups, kernel_matrix
from scipy.spatial.distance import cdist
from sklearn.gaussian_process.kernels import Matern
from sklearn.metrics.pairwise import rbf_kernel

import kddclust as kd
from kddclust._distances import definition


def as_function(kernel):
    return lambda x, y: kernel(x, y)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_our_kernels_are_callable(kernel, rng):
    x, y = rng.normal(size=(5, 3)), rng.normal(size=(4, 3))
    assert kernel(x, y) == pytest.approx(kernel_matrix(kernel, x, y))
    assert kernel(x[:, 0]) == pytest.approx(kernel_matrix(kernel, x[:, 0], x[:, 0]))


def test_a_call_needs_a_bandwidth_and_equal_dimensions():
    with pytest.raises(ValueError, match="Give sigma"):
        kd.GaussianKernel()([1], [2])
    with pytest.raises(ValueError, match="x has 2 variables, but y has 1"):
        kd.EnergyKernel()([[1, 2]], [2])


@given(st.integers(0, 999), st.integers(1, 3), st.booleans())
def test_the_gram_matrix_is_the_double_sum_across_blocks(seed, p, tied):
    rng, kernel = np.random.default_rng(seed), Matern(nu=1.5)
    X = [rng.normal(size=(rng.integers(2, 30), p)).round(0 if tied else 9) for _ in range(4)]
    expected = np.array([[kernel(x, y).mean() for y in X] for x in X])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(definition, "_BLOCK", 16)
        assert kd.gram(X, kernel, estimator="plugin") == pytest.approx(expected)
        np.fill_diagonal(expected, [kernel(x)[~np.eye(len(x), dtype=bool)].mean() for x in X])
        assert kd.gram(X, kernel) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("route", "kernel", "shape", "digits"),
    [
        ("sorted", kd.EnergyKernel(0.5), (8, 250, 1), 9),
        ("sorted", kd.LaplaceKernel(0.7), (8, 250, 1), 9),
        ("lattice", kd.GaussianKernel(1.3), (12, 400, 2), 0),
        *(("direct", kernel, (5, 40, 4), 9) for kernel in KERNELS),
    ],
)
def test_the_exact_routes_agree_with_the_definition(route, kernel, shape, digits, rng):
    X = kd.Distributions((3 * rng.normal(size=shape)).round(digits))
    assert kd.KernelKMeans(2, kernel=kernel).fit(X).route_ == route
    expected = kd.pairwise_mmd2(X, as_function(kernel))
    assert kd.pairwise_mmd2(X, kernel) == pytest.approx(expected, rel=1e-8, abs=1e-10)


def test_an_approximate_route_keeps_its_contract_with_the_definition(rng):
    X, kernel = kd.Distributions(groups(rng, size=700, p=2, gap=0.5)[0]), kd.EnergyKernel(0.5)
    assert kd.KernelKMeans(2, kernel=kernel).fit(X).route_ == "lattice"
    plugin, unbiased = (
        kd.pairwise_mmd2(X, as_function(kernel), estimator=each) for each in ("plugin", "unbiased")
    )
    assert (np.abs(kd.pairwise_mmd2(X, kernel) - unbiased) <= 0.01 * (2 * plugin - unbiased)).all()


def test_shared_points_are_evaluated_once(rng):
    pairs = []

    def counting(x, y):
        pairs.append(len(x) * len(y))
        return rbf_kernel(x, y)

    kd.pairwise_mmd2(rng.integers(0, 10, (50, 1000)), counting)
    assert sum(pairs) < 1000


@pytest.mark.parametrize("n_components", [None, 16])
def test_a_function_serves_every_step_as_our_kernel_does(n_components, rng):
    (X, truth), ours = groups(rng, size=20, p=2), kd.GaussianKernel(1)
    built_in, model = (
        kd.KernelKMeans(3, kernel=kernel, n_components=n_components, random_state=0).fit(X)
        for kernel in (ours, rbf_kernel)
    )
    model = pickle.loads(pickle.dumps(model))
    assert model.labels_.tolist() == model.predict(X).tolist() == truth.tolist()
    assert model.transform(X[:3] + 1) == pytest.approx(built_in.transform(X[:3] + 1), abs=1e-3)
    assert kd.stability(model, X, n_resamples=5, random_state=0).clusters.jaccard.min() > 0.9
    expected = kd.silhouette(X, truth, metric=ours)
    assert kd.silhouette(X, truth, metric=rbf_kernel) == pytest.approx(expected)
    assert kd.select_k(X, range(1, 5), metric=rbf_kernel, random_state=0).suggested_k == 3


def test_marginals_take_a_function(rng):
    X = [kd.Marginals([rng.normal(size=5), rng.normal(size=8)]) for _ in range(3)]
    kernel = kd.LaplaceKernel(2)
    assert kd.pairwise_mmd2(X, as_function(kernel)) == pytest.approx(kd.pairwise_mmd2(X, kernel))


def test_a_changed_kernel_gives_new_distances_and_leaves_a_fit_alone():
    X, kernel = kd.Distributions([[0, 1], [3, 5]]), Matern(nu=0.5)
    model = kd.KernelKMeans(2, kernel=kernel).fit(X)
    before = model.transform(X)
    kernel.set_params(length_scale=9)
    assert model.transform(X) == pytest.approx(before)
    expected = kd.pairwise_distances(X, kd.LaplaceKernel(9)).to_numpy()
    assert kd.pairwise_distances(X, kernel).to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize("n_components", [None, 4])
@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (lambda x, y: 1.0, r"shape \(\d+, \d+\).* gave float64 of shape \(\)"),
        (lambda x, y: rbf_kernel(y, x), "must give real numbers of shape"),
        (lambda x, y: rbf_kernel(x, y) + 0j, "complex"),
        (lambda x, y: np.where(cdist(x, y) > 0, 1, np.nan), "finite values, but gave nan between"),
        (lambda x, y: rbf_kernel(x + 1, y), "not symmetric"),
        (lambda x, y: np.exp(-cdist(x, y) / np.median(cdist(x, y))), "whichever other points"),
        (kd.GaussianKernel, "kernel must be one such as"),
        ("rbf", "kernel must be one such as"),
    ],
)
def test_what_is_no_kernel_is_refused(kernel, message, n_components, rng):
    with pytest.raises(ValueError, match=message):
        kd.KernelKMeans(2, kernel=kernel, n_components=n_components).fit(groups(rng, size=5)[0])


def test_a_distance_given_for_a_kernel_is_warned_of_and_the_advice_works():
    X = [[0, 1], [3, 5]]
    with pytest.warns(kd.KddclustWarning, match="not positive definite"):
        kd.mmd2(*X, cdist)
    assert kd.mmd2(*X, lambda x, y: -cdist(x, y)) == 2 * kd.mmd2(*X, kd.EnergyKernel())


def test_histograms_are_refused_and_the_advice_works():
    X = [kd.UniformMixture([0], [2]), kd.UniformMixture([2], [4])]
    with pytest.raises(ValueError, match="mass at its middle"):
        kd.pairwise_mmd2(X, rbf_kernel)
    points = [kd.Discrete((unit.lows + unit.highs) / 2, unit.weights) for unit in X]
    assert kd.mmd2(*points, rbf_kernel) == pytest.approx(2 - 2 * np.exp(-4))


def test_a_long_job_is_announced_before_it_starts(rng):
    with pytest.raises(kd.KddclustWarning, match="summing kernel rbf_kernel will take roughly"):
        kd.pairwise_mmd2(rng.normal(size=(2, 1_000_000)), rbf_kernel, n_jobs=1)
