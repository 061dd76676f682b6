import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import groups
from sklearn.pipeline import make_pipeline

import kddclust as kd

TRUTH = np.arange(30) % 2
ODD = TRUTH[:, None] == 1


def importance(columns):
    """A first variable far apart makes the clusters the true ones."""
    X = np.stack([np.broadcast_to(1.0 * ODD, columns[0].shape), *columns], axis=-1)
    X[..., 1:] /= 9
    model = kd.WassersteinKMeans(2, random_state=0).fit(X)
    assert (model.labels_ == TRUTH).all()
    return kd.variable_importance(model, X).iloc[1:]


def test_each_way_of_differing_is_told_apart(rng):
    z = rng.normal(size=(7, 30, 300))
    two_peaks = (np.sign(z[2]) + 0.1 * z[3]) / 1.01**0.5
    paired = 0.8 * np.where(ODD, 1, -1) * z[4] + 0.6 * z[5]
    columns = [z[0] + ODD, z[1] * (1 + ODD), np.where(ODD, two_peaks, z[3]), z[4], paired, z[6]]
    found = importance(columns)
    ways = found.drop(columns="importance").idxmax(axis=1).tolist()
    assert ways[:5] == ["location", "spread", "shape", "dependence", "dependence"]
    assert found.importance.iloc[:5].min() > 0.5
    assert found.importance.iloc[5] < 0.2


def test_dependence_without_correlation_is_seen(rng):
    angles = rng.uniform(0, 2 * np.pi, (2, 30, 300))
    found = importance([np.cos(angles[0]), np.sin(np.where(ODD, angles[0], angles[1]))])
    assert found.dependence.min() > 0.9


@settings(max_examples=15)
@given(st.integers(0, 999))
def test_the_shares_are_those_of_the_wasserstein_sums_of_squares(seed):
    X, _ = groups(np.random.default_rng(seed), each=3, size=12, gap=1)
    model = kd.WassersteinKMeans(3, random_state=0).fit(X)
    total = kd.WassersteinKMeans(1).fit(X).inertia_
    found = kd.variable_importance(model, X).loc["x1"]
    assert found.importance == pytest.approx(1 - model.inertia_ / total)
    means = np.array([centre.mean() for centre in model.cluster_centers_])[model.labels_]
    assert found.location == pytest.approx(9 * means.var() / total)


def test_units_of_measurement_and_constant_variables_play_no_part(rng):
    X = np.concatenate([groups(rng, p=2)[0], np.full((24, 60, 1), 0.1)], axis=-1)
    model = make_pipeline(kd.PooledScaler(), kd.KernelKMeans(3, random_state=0))
    plain, stretched = (kd.variable_importance(model.fit(Y), Y) for Y in (X, X * [1e6, 1, 3]))
    assert plain.to_numpy() == pytest.approx(stretched.to_numpy(), abs=1e-9)
    assert plain.loc["x3"].tolist() == [0] * 5
