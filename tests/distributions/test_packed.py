import pickle

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._distributions.packed import Packed, Samples, offsets_from

lengths = st.lists(st.integers(1, 6), min_size=2, max_size=8).map(np.array)


@given(lengths, st.integers(0, 99))
def test_samples_act_as_units_whose_weights_are_written_out(lengths, seed):
    rng = np.random.default_rng(seed)
    points, offsets = rng.integers(3, size=(lengths.sum(), 2)).astype(float), offsets_from(lengths)
    weights = np.concatenate([np.full(length, 1 / length) for length in lengths])
    keep, order = rng.random(len(points)) < 0.5, rng.integers(len(lengths), size=5)
    for change in (
        lambda units: units.span(1, 2),
        lambda units: units.take(order),
        lambda units: units.where(keep),
        lambda units: units.merged(),
        lambda units: units.replaced(offsets=offsets[[0, -1]]),
        lambda units: pickle.loads(pickle.dumps(units)),
    ):
        found, expected = change(Samples(points, offsets)), change(Packed(points, weights, offsets))
        for name in ("points", "weights", "offsets", "highs"):
            np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def test_clustering_in_an_embedding_never_makes_all_the_weights(rng):
    table = pd.DataFrame({"id": rng.integers(2000, size=140_000), "x": rng.normal(size=140_000)})
    X = kd.from_frame(table, by="id", values="x")
    kd.KernelKMeans(2, n_components=8, random_state=0).fit(X)
    assert "weights" not in vars(units_of(X).packed)


@given(st.lists(st.tuples(st.sampled_from([-0.0, 0.0, 1.0]), st.integers(1, 3)), min_size=1))
def test_distinct_components_come_in_order_of_appearance(intervals):
    lows, highs = np.array(intervals, dtype=float).T
    units = Packed(lows[:, None], np.ones(len(lows)), np.array([0, len(lows)]), highs)
    distinct, kinds = units.distinct()
    expected = list(dict.fromkeys(intervals))
    assert list(zip(distinct.points[:, 0], distinct.upper, strict=True)) == expected
    assert kinds.tolist() == [expected.index(each) for each in intervals]
