import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from oracles import groups, masses, wcss

import kddclust as kd

both = pytest.mark.parametrize("Model", [kd.KernelKMeans, kd.WassersteinKMeans])


def test_by_hand():
    model = kd.WassersteinKMeans(2, trim=0.25, random_state=0).fit(masses(500, 0, 2, 10, 14))
    assert (model.labels_.tolist(), model.inertia_) == ([-1, 0, 0, 1, 1], pytest.approx(10))
    assert [centre.mean() for centre in model.cluster_centers_] == [1, 12]
    assert model.predict(masses(500)).tolist() == [1]


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_many_starts_find_the_best_trimmed_partition(seed):
    points = np.random.default_rng(seed).standard_t(2, (7, 1))
    squared = (points - points.T) ** 2
    best = min(
        wcss(squared[np.ix_(kept, kept)], np.array(labels))
        for kept in itertools.combinations(range(7), 5)
        for labels in itertools.product([0, 1], repeat=5)
    )
    model = kd.WassersteinKMeans(2, trim=0.3, init="random", n_init=200, random_state=seed)
    assert model.fit(points).inertia_ == pytest.approx(best)


@both
@pytest.mark.parametrize("seed", range(5))
def test_outliers_do_not_take_a_cluster(Model, seed):
    rng = np.random.default_rng(seed)
    X, truth = groups(rng, each=12, size=20)
    X = [*X, *rng.normal([[1e3], [-1e4], [1e5], [300]], size=(4, 20))]
    model = Model(3, trim=0.1, random_state=seed).fit(X)
    assert model.labels_.tolist() == [*truth, -1, -1, -1, -1]


@pytest.mark.parametrize(("trim", "count"), [(0.29, 29), (0.005, 0), (0.999, 99)])
def test_the_floor_of_the_share_is_trimmed(trim, count):
    assert (kd.KernelKMeans(1, trim=trim).fit_predict(masses(*range(100))) < 0).sum() == count


@both
def test_the_diagnostics_leave_trimmed_units_out(Model, rng):
    X = [*groups(rng, k=2, each=10)[0], rng.normal(99, size=(9, 1))]
    model = Model(2, trim=0.05, random_state=0).fit(X)
    plain = Model(2, random_state=0).fit(X[:-1])
    for function in (kd.summarize, kd.variable_importance):
        assert function(model, X).to_numpy() == pytest.approx(function(plain, X[:-1]).to_numpy())
    assert kd.stability(model, X, n_resamples=20, random_state=0).units.cluster.iloc[-1] == -1
    for plot in (
        kd.plots.silhouettes,
        kd.plots.witness,
        kd.plots.distributions,
        kd.plots.kernel_pca,
    ):
        ax = plot(model, X, ax=Figure().add_subplot())
    assert ax.get_legend().get_texts()[-1].get_text() == "Trimmed (1)"


@pytest.mark.parametrize(("trim", "message"), [(1, "trim"), (-0.1, "trim"), (0.7, "leaves, 1")])
def test_bad_shares(trim, message):
    with pytest.raises(ValueError, match=message):
        kd.KernelKMeans(2, trim=trim).fit(masses(0, 1, 2))
