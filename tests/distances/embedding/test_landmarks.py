import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from kddclust._distances.embedding.landmarks import more_landmarks
from kddclust._distances.representatives import farthest_first
from kddclust._distributions.collection import units_of


def test_farthest_first_by_hand():
    x = np.array([0.0, 1, 10, 4, 10])
    picks, cells = farthest_first(lambda k: (x - x[k]) ** 2, np.full(5, np.inf), 3)
    assert (list(picks), list(cells)) == ([0, 2, 3], [0, 0, 1, 2, 1])
    picks, cells = farthest_first(lambda k: (x - x[k]) ** 2, (x - 10) ** 2, 9)
    assert (list(picks), list(cells)) == ([0, 3, 1], [0, 2, -1, 1, -1])


@given(st.integers(0, 999))
def test_landmarks_are_distinct_points_and_include_a_lone_far_one(seed):
    rng = np.random.default_rng(seed)
    values = np.append(rng.normal(size=5000).round(1), 1e12)
    found = more_landmarks(np.empty((0, 1)), [units_of([values]).packed], 20, rng).ravel()
    assert len(set(found) & set(values)) == 20
    assert 1e12 in found
