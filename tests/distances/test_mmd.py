import dcor
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import KERNELS, E, brute_gram, kernel_matrix, masses, squared_distances
from scipy.integrate import quad
from sklearn.datasets import load_iris

import kddclust as kd


def test_two_point_masses():
    assert kd.mmd2(*masses(0, 1), E) == pytest.approx(1)


def test_a_sample_against_itself():
    assert kd.mmd2([0, 1], [0, 1], E, estimator="plugin") == 0
    assert kd.mmd2([0, 1], [0, 1], E) == pytest.approx(-0.5)
    assert kd.mmd2([0, 1], [0, 1], kd.GaussianKernel(1)) == pytest.approx(-0.3934693)
    assert kd.KernelKMeans(1).fit_transform([[0, 1], [0, 1]]).tolist() == [[0], [0]]


def test_unequal_samples():
    assert kd.mmd2([0, 2], [0, 1, 5], E, estimator="plugin") == pytest.approx(7 / 18)
    assert kd.mmd2([0, 2], [0, 1, 5], E) == pytest.approx(-2 / 3)


@pytest.mark.parametrize("shift", [0, 1e4, -1e8, 1e8])
def test_the_origin_plays_no_part(shift):
    p, q = np.array([[0, 1], [2, 3]]) + shift
    assert kd.mmd2(p, q, kd.EnergyKernel(0.75), estimator="plugin") == pytest.approx(2.4632517)


def test_iris_matches_the_r_package_energy():
    squared = kd.pairwise_mmd2(load_iris().data.reshape(3, 50, 4), E, estimator="plugin")
    assert 50 * squared[np.triu_indices(3, 1)] == pytest.approx([123.55381, 195.30396, 38.85415])


def test_twice_the_energy_mmd2_is_dcors_distance(rng):
    x, y = rng.normal(size=(30, 3)), rng.normal(1, size=(20, 3))
    expected = dcor.energy_distance(x, y, exponent=0.6, estimation_stat="u_statistic")
    assert 2 * kd.mmd2(x, y, kd.EnergyKernel(0.3)) == pytest.approx(expected)


@given(
    st.integers(0, 999),
    st.sampled_from(KERNELS),
    st.integers(1, 12),
    st.sampled_from(["unbiased", "plugin"]),
)
def test_gram_and_distances_match_the_definition(seed, kernel, p, estimator):
    rng = np.random.default_rng(seed)
    samples = [rng.normal(i, size=(rng.integers(2, 40), p)) for i in range(4)]
    expected = brute_gram(samples, kernel, estimator)
    assert kd.gram(samples, kernel, estimator=estimator) == pytest.approx(expected, rel=1e-11)
    found = kd.pairwise_mmd2(samples, kernel, estimator=estimator)
    assert found == pytest.approx(squared_distances(expected), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_counts_equal_repeats_and_known_distributions_ignore_the_estimator(kernel):
    counted = [kd.Empirical([1, 2, 9, 5], [2, 1, 0, 3]), kd.Empirical([4], [2])]
    repeated = [[1, 1, 2, 5, 5, 5], [4, 4]]
    assert kd.gram(counted, kernel) == pytest.approx(brute_gram(repeated, kernel, "unbiased"))
    known = [kd.Discrete(values) for values in repeated]
    assert kd.gram(known, kernel) == pytest.approx(brute_gram(repeated, kernel, "plugin"))


def test_single_observations_use_the_kernel_itself_and_warn_once():
    with pytest.warns(kd.KddclustWarning, match="one observation.*'a', 'b'") as caught:
        gram = kd.gram({"a": [3], "b": [1], "c": [0, 2]}, E)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert gram.diagonal() == pytest.approx([3, 1, 0])


def test_sigma_star_is_the_median_root_of_total_variance():
    samples = [[[-s * 3, -s * 4], [s * 3, s * 4]] for s in (1, 2, 10)]
    kernel = kd.GaussianKernel()
    assert kd.KernelKMeans(2, kernel=kernel).fit(samples).kernel_ == kd.GaussianKernel(10.0)
    assert kernel.sigma is None


def test_sigma_star_of_zero_names_the_way_out():
    samples = [[1, 1], [2, 2], [1, 1]]
    with pytest.raises(ValueError, match=r"bandwidth.*sigma.*EnergyKernel"):
        kd.KernelKMeans(2, kernel=kd.GaussianKernel()).fit(samples)
    assert kd.KernelKMeans(2, kernel=E).fit_predict(samples).tolist() == [0, 1, 0]


@pytest.mark.parametrize("kernel", KERNELS, ids=repr)
def test_the_embedding_is_the_mean_kernel(kernel, rng):
    sample, where = rng.normal(size=(9, 2)), rng.normal(size=(5, 2))
    expected = kernel_matrix(kernel, sample, where).mean(axis=0)
    assert kernel.embed(sample)(where) == pytest.approx(expected)
    integral = quad(lambda t: kernel_matrix(kernel, [t], [0.5])[0, 0] / 3, -1, 2, points=[0, 0.5])
    assert kernel.embed(kd.UniformMixture([-1], [2]))(0.5) == pytest.approx(integral[0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kd.EnergyKernel(1), "alpha.*below 1, got 1"),
        (lambda: kd.ModifiedGaussianKernel(0.5), "at least 1"),
        (lambda: kd.GaussianKernel(0), "sigma"),
        (lambda: kd.LaplaceKernel(np.nan), "sigma"),
        (lambda: kd.gram([[1, 2]], "energy"), "kernel must be"),
        (lambda: kd.gram([[1, 2]], E, rtol=-1), "rtol"),
        (lambda: kd.gram([[1, 2]], E, n_jobs=0), "n_jobs"),
        (lambda: kd.gram([[1, 2]], E, estimator="biased"), "estimator"),
        (lambda: kd.gram([[1, 2]], kd.EnergyKernel().set_params(alpha=3)), "alpha"),
        (lambda: kd.gram([[1e90, 2]], kd.ModifiedGaussianKernel(3)), "overflows"),
    ],
)
def test_bad_parameters(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_matrix_that_cannot_fit_is_refused_with_its_size():
    with pytest.raises(kd.KddclustError, match=r"1,000,000 x 1,000,000.*GB.*n_components"):
        kd.gram(np.zeros((1_000_000, 2)), E)
