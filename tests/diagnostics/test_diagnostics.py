"""compare_kernels, stability and summarize."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import E, groups
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline

import kddclust as kd
from kddclust._diagnostics.consensus import median_partition
from kddclust._distances.metrics import Mmd
from kddclust._distributions.collection import units_of


def disagreements(labels, partitions):
    return sum(((labels[:, None] == labels) != (p[:, None] == p)).sum() for p in partitions)


def test_the_median_outvotes_each_partitions_own_mistake():
    truth = np.repeat([0, 1], 4)
    partitions = np.array(
        [np.where(np.arange(8) == wrong, 1 - truth, truth) for wrong in (0, 1, 5)]
    )
    best = min(disagreements(np.array(p), partitions) for p in itertools.product([0, 1], repeat=8))
    assert median_partition(partitions).tolist() == truth.tolist()
    assert disagreements(truth, partitions) == best


@given(st.integers(0, 999))
def test_the_median_is_no_worse_than_any_input(seed):
    rng = np.random.default_rng(seed)
    partitions = rng.permuted(np.tile(np.arange(15) % 3, (5, 1)), axis=1)
    found = median_partition(partitions)
    assert len(set(found)) == 3
    assert disagreements(found, partitions) <= min(disagreements(p, partitions) for p in partitions)


def test_a_dissenting_kernel_is_outvoted(rng):
    X, truth = groups(rng, k=2)
    X = (X - 2) * 9  # mirror images, which a kernel of |x| cannot tell apart
    kernels = [E, kd.GaussianKernel(), kd.ModifiedGaussianKernel(3)]
    found = kd.compare_kernels(X, 2, kernels=kernels, random_state=0)
    assert found.consensus.tolist() == truth.tolist()
    dissent = adjusted_rand_score(truth, found.labels.iloc[:, 2])
    assert found.agreement.iloc[0, 2] == found.table.ari_with_consensus[2] == dissent < 0.5
    assert kd.compare_kernels(X, 2, random_state=0).agreement.shape == (9, 9)


@pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.WassersteinKMeans])
def test_only_a_thin_sample_is_uncertain(Model, rng):
    shape = np.array([-1.0, 0.5, 4.0])
    X = [*groups(rng, k=2, each=10)[0], shape, np.tile(shape, 300)]
    found = kd.stability(Model(2, random_state=0).fit(X), X, random_state=0)
    *clear, thin, thick = found.units.confidence
    assert (min(clear), thick) == (1, 1)
    assert thin < 0.9
    assert found.clusters.jaccard.min() > 0.9


def test_a_forced_split_is_unstable(rng):
    X = rng.normal(size=(30, 50))
    model = kd.KernelKMeans(3, random_state=0).fit(X)
    first, again = (kd.stability(model, X, n_resamples=30, random_state=1) for _ in "ab")
    assert first.clusters.jaccard.max() < 0.75
    assert first.units.equals(again.units)


def test_the_summary_by_hand_in_the_original_units():
    X = {"low": [0, 2], "mid": [1, 3], "high": [2, 4], "far": [50, 54]}
    model = make_pipeline(kd.PooledScaler(), kd.WassersteinKMeans(2, random_state=0)).fit(X)
    table = kd.summarize(model, X).drop(columns="silhouette")
    assert table.to_numpy().tolist() == [[0, 3, "mid", 2, 1], [1, 1, "far", 52, 2]]


def test_other_data_than_the_models_are_refused(rng):
    X = groups(rng)[0]
    model = kd.KernelKMeans(3).fit(X)
    for other, message in [(X[1:], "24 units, not 23"), (X[::-1], "same order")]:
        with pytest.raises(ValueError, match=message):
            kd.stability(model, other)


@pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.WassersteinKMeans])
def test_huge_counts_are_as_good_as_known(Model):
    X = [kd.Empirical([i // 5 * 9 + j for j in range(12)], [1e18] * 12) for i in range(10)]
    found = kd.stability(Model(2, random_state=0).fit(X), X, n_resamples=3, random_state=0)
    assert found.units.confidence.tolist() == [1] * 10


def test_redrawn_vectors_vary_as_bootstrap_samples_do(rng):
    held = units_of([kd.Empirical([0, 1], [15, 5]), kd.UniformMixture([0], [1]), kd.Discrete([0])])
    spaces = list(Mmd(E, "unbiased", 0).redrawn(held, 2000, rng))
    squared = np.array([space.to_units(np.array([2]))[0] for space in spaces])
    # The squared distance from a point mass at 0 is the squared share of ones.
    assert squared[:, 0].mean() == pytest.approx(0.25**2 + 0.25 * 0.75 / 20, rel=0.05)
    assert squared[:, 1] == pytest.approx(1 / 3, rel=1e-3)


def test_a_long_unit_is_redrawn_with_its_own_variance_and_its_rare_far_point(rng):
    long = np.append(rng.random(1999), 1000.0)
    held = units_of([long, kd.Discrete([0]), kd.Discrete([1000])])
    spaces = Mmd(E, "unbiased", 0).redrawn(held, 1500, rng)
    squared = np.array([space.to_units(np.array([0]))[0] for space in spaces])
    # The difference of the two squared distances is linear in the sample's mean.
    means = (squared[:, 1] - squared[:, 2] + 1000) / 2
    assert means.mean() == pytest.approx(long.mean(), rel=0.05)
    assert means.std() == pytest.approx(long.std() / np.sqrt(2000), rel=0.1)


@pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.EnsembleKMeans])
def test_survey_weights_do_not_make_noise_look_stable(Model, rng):
    table = pd.DataFrame({"id": np.repeat(range(40), 50), "x": rng.normal(size=2000)})
    table["w"] = rng.uniform(100, 300, 2000)

    def jaccard(**weights):
        X = kd.from_frame(table, by="id", values="x", **weights)
        model = Model(2, random_state=0).fit(X)
        return kd.stability(model, X, n_resamples=30, random_state=0).clusters.jaccard.mean()

    assert jaccard(survey_weights="w") < 0.7 < jaccard(weights="w")


def test_a_warning_comes_once_and_not_for_each_kernel():
    with pytest.warns(kd.KddclustWarning, match="one observation") as caught:
        kd.compare_kernels([[1], [1, 2], [5, 7], [6, 7]], 2)
    assert len(caught) == 1
