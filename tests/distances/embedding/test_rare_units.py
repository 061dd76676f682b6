"""Whatever samples the units must still answer for the rare ones."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from oracles import E
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics import silhouette_samples

import kddclust as kd
from kddclust._distances.embedding import fitting
from kddclust._distributions.collection import units_of
from kddclust._distributions.resampling import thinned

many_units = pytest.mark.filterwarnings("ignore:.*clustered in an embedding")


def exact(X, kernel=E):
    return np.sqrt(squareform(kd.pairwise_mmd2(X, kernel, estimator="plugin", rtol=0)))


def streamed(X):
    df = pd.DataFrame({"id": np.repeat(np.arange(len(X)), X.shape[1]), "x": X.ravel()})
    return kd.from_frame(dd.from_pandas(df, npartitions=3), by="id", values="x")


@many_units
@pytest.mark.parametrize("hold", [kd.Distributions, streamed])
def test_ten_far_units_among_twenty_thousand(hold, rng):
    rare = rng.permutation(20_010) < 10
    X = hold(rng.normal(300 * rare[:, None], size=(20_010, 20)))
    model = kd.KernelKMeans(2, random_state=0).fit(X)
    assert (model.labels_ == rare).all()
    assert kd.summarize(model, X).silhouette[1] > 0.95
    assert kd.variable_importance(model, X).location.iloc[0] > 0.99
    ax = kd.plots.kernel_pca(model, X, ax=Figure().add_subplot())
    assert (np.abs(ax.collections[0].get_offsets()[:, 0]) > 10).sum() == 10


@pytest.mark.parametrize("kernel", [E, kd.GaussianKernel(1)], ids=repr)
def test_a_rare_group_with_ordinary_moments_is_taken_in(kernel, monkeypatch):
    """Half of each unit lies on either side of 0; the rare ones, along another axis."""
    X = np.random.default_rng(2).normal(0, 0.3, size=(3000, 10, 2))
    X += 20 * np.array([[1, 1], [-1, -1]] * 5)
    X[-3:] *= [1, -1]
    embedding = kd.KernelMeanEmbedding(kernel, n_components=16, random_state=2)
    with monkeypatch.context() as patch:  # The first draw must miss them, or nothing is tested.
        patch.setattr(fitting, "_REFITS", 0)
        with pytest.warns(kd.KddclustWarning, match="3 of 3,000 units poorly"):
            embedding.fit(X)
    vectors = embedding.fit_transform(X)
    assert pdist(vectors[-6:])[2] == pytest.approx(exact(X[-6:], kernel)[2], rel=0.02)


def test_rare_groups_between_two_large_ones_are_told_apart(rng):
    X = rng.normal(size=(8000, 10, 2)) + np.where(np.arange(8000) % 2, 200, -200)[:, None, None]
    X[-4:] = rng.normal(np.array([0, 0, 6, 6])[:, None, None], size=(4, 10, 2))
    vectors = kd.KernelMeanEmbedding(random_state=0).fit_transform(X)
    assert pdist(vectors[-3:-1]) == pytest.approx(exact(X[-3:-1]), rel=0.1)


def test_one_far_observation_in_a_long_unit_is_kept(rng):
    X = [*rng.normal(size=(1200, 5)), np.append(rng.normal(size=20_000), 1e10)]
    vectors = kd.KernelMeanEmbedding(n_components=8, random_state=0).fit_transform(X)
    assert pdist(vectors[-2:]) == pytest.approx(exact(X[-2:]), rel=0.02)


@pytest.mark.parametrize("size", [30, 700])
@pytest.mark.parametrize("kernel", [E, kd.GaussianKernel(1)], ids=repr)
def test_new_units_that_the_fit_never_saw_are_named(kernel, size, rng):
    old = rng.normal(np.arange(20)[:, None] % 2 * 3, size=(20, 30))
    new = {"near": rng.normal(size=size), "far": rng.normal(300, size=size)}
    model = kd.KernelKMeans(2, kernel=kernel, n_components=8, random_state=0).fit(old)
    for method in (model.embedding_.transform, model.predict, model.transform):
        with pytest.warns(kd.KddclustWarning, match="1 of 2 units poorly.*: 'far'"):
            found = method(new)
    plain = kd.KernelKMeans(2, kernel=kernel, estimator="plugin", random_state=0).fit(old)
    assert found[1] == pytest.approx(plain.transform(new)[1], rel=0.05)


def test_vectors_too_short_for_the_data_are_said_to_be():
    X = [kd.Discrete([10 * unit]) for unit in range(12)]
    with pytest.warns(kd.KddclustWarning, match="poorly.*raise n_components"):
        kd.KernelMeanEmbedding(kd.GaussianKernel(1), n_components=2, random_state=0).fit(X)


def test_the_sampled_silhouette_is_near_the_whole_one(rng):
    labels = np.repeat([0, 1, 2], [2500, 2000, 4])
    points = np.choose(labels, [rng.lognormal(0, 2, 4504), rng.normal(-20, 1, 4504), -90.0])
    expected = silhouette_samples(points[:, None], labels).mean()
    found = kd.silhouette(points[:, None], labels, metric="wasserstein")
    assert found == pytest.approx(expected, abs=0.01)


@given(st.integers(0, 999))
def test_thinning_keeps_the_moments_that_a_rare_point_makes(seed):
    rng = np.random.default_rng(seed)
    units = units_of([np.append(rng.normal(size=3000), 1e6)]).packed
    few = thinned(units, 200, rng)
    assert len(few.points) < 200
    assert np.array(few.moments()) == pytest.approx(np.array(units.moments()), rel=0.5)
