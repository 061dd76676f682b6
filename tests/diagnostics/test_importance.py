import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import groups, masses
from scipy import stats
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
    ways = found.drop(columns=["importance", "chance"]).idxmax(axis=1).tolist()
    assert ways[:5] == ["location", "spread", "shape", "dependence", "dependence"]
    assert found.importance.iloc[:5].min() > 0.5
    assert found.importance.iloc[5] < 0.2
    assert (found.importance > found.chance).tolist() == [True] * 5 + [False]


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
    assert plain.loc["x3"].tolist() == [0] * 6


def beats_chance(X, k):
    X = kd.Distributions(X)
    found = kd.variable_importance(kd.KernelKMeans(k, n_init=3, random_state=0).fit(X), X)
    return (found.importance > found.chance).to_numpy()


NOISE = {
    "normal": lambda rng, n, p: rng.normal(size=(n, 30, p)),
    "heavy tails": lambda rng, n, p: rng.standard_t(2, size=(n, 30, p)),
    "binary": lambda rng, n, p: rng.random((n, 30, p)) < 0.15,
    "unequal": lambda rng, n, p: [rng.normal(size=(N, p)) for N in np.resize([5, 20, 100], n)],
}


@pytest.mark.parametrize("kind", NOISE)
def test_noise_does_not_beat_chance_though_the_clusters_are_made_from_it(kind, rng):
    shapes = [(8, 24, 2), (8, 1, 2), (8, 3, 4), (60, 1, 5), (60, 3, 2)] * 6
    assert sum(beats_chance(NOISE[kind](rng, n, p), k).any() for n, p, k in shapes) <= 1


def test_eight_well_separated_units_show_their_telling_variables(rng):
    X = rng.normal(size=(8, 30, 24))
    X[::2, :, :2] += 2
    assert np.flatnonzero(beats_chance(X, 2)).tolist() == [0, 1]


def test_for_point_masses_chance_is_the_critical_value_of_the_f_test(rng):
    X = masses(*rng.normal(size=(20, 4)))
    found = kd.variable_importance(kd.KernelKMeans(3, random_state=0).fit(X), X)
    critical = stats.f.isf(0.01 / 4, 2, 17)
    assert found.chance.tolist() == pytest.approx([2 * critical / (2 * critical + 17)] * 4)


def test_nothing_beats_chance_when_each_unit_is_a_cluster():
    assert not beats_chance(masses([0, 1], [5, 3], [9, 9]), 3).any()


@pytest.mark.parametrize(
    ("name", "telling"), [("rain", 1), ("wind", 1), ("speakers", 3), ("watch", 6), ("schools", 7)]
)
def test_real_variables_beat_chance_and_added_noise_does_not(name, telling, shared_data, rng):
    table = pd.read_parquet(shared_data / "labelled" / f"{name}.parquet")
    if "count" in table:
        table = table.loc[table.index.repeat(table.pop("count"))]
    table["noise"] = rng.normal(size=len(table))
    X = kd.from_frame(table, by="unit", values=list(table.columns.drop(["unit", "class"])))
    *real, noise = beats_chance(kd.PooledScaler().fit_transform(X), table["class"].nunique())
    assert sum(real) >= telling
    assert not noise
