import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import E, groups, masses
from sklearn.datasets import load_iris

import kddclust as kd


def test_iris_has_the_published_c_means_solution():
    """Bezdek's centres for m = 2, whose objective is 60.51."""
    model = kd.FuzzyKMeans(3, metric="wasserstein", random_state=0).fit(load_iris().data[:, None])
    centres = sorted(centre.mean().tolist() for centre in model.cluster_centers_)
    published = [[5.00, 3.41, 1.48, 0.25], [5.89, 2.76, 4.36, 1.40], [6.78, 3.05, 5.65, 2.05]]
    assert np.array(centres) == pytest.approx(np.array(published), abs=0.011)
    assert model.inertia_ == pytest.approx(60.51, abs=0.01)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1.01, 1.5, 2, 3]))
def test_memberships_and_centres_determine_each_other(seed, m):
    X, _ = groups(np.random.default_rng(seed), k=2, each=3, size=8, gap=3)
    model = kd.FuzzyKMeans(2, m=m, random_state=seed).fit(X)
    pulls = model.memberships_.T**m
    centres = [kd.Discrete(X.ravel(), np.repeat(row, 8)) for row in pulls]
    squared = np.array([[kd.mmd2(x, c, E, estimator="plugin") for c in centres] for x in X])
    odds = (squared.min(axis=1, keepdims=True) / squared) ** (1 / (m - 1))
    assert model.memberships_ == pytest.approx(odds / odds.sum(axis=1, keepdims=True), abs=1e-5)
    assert model.labels_.tolist() == model.predict(X).tolist() == squared.argmin(axis=1).tolist()


def test_a_unit_on_a_centre_belongs_to_it_alone():
    model = kd.FuzzyKMeans(2, random_state=0).fit(masses(0, 0, 5))
    assert model.memberships_ == pytest.approx(np.array([[1, 0], [1, 0], [0, 1]]))


def test_centres_that_merge_are_reported(rng):
    X = rng.normal(size=(40, 1, 30))
    with pytest.warns(kd.KddclustWarning, match=r"merged.*Lower m"):
        model = kd.FuzzyKMeans(3, metric="wasserstein", random_state=0).fit(X)
    assert kd.summarize(model, X)["size"].sum() == 40


def test_m_must_exceed_one():
    with pytest.raises(ValueError, match=r"m must be .* above 1"):
        kd.FuzzyKMeans(2, m=1).fit(masses(0, 1, 2))
