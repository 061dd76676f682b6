import numpy as np
import pytest
from scipy.spatial.distance import cdist

from kddclust._distances.spaces import VectorSpace, pairwise, shares_of
from kddclust._support import parallel


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_vectors_give_plain_distances_in_parts_and_beside_a_far_unit(precision, rng, monkeypatch):
    monkeypatch.setattr(parallel, "_PIECE", 35)
    held = rng.normal(size=(30, 5)).astype(precision)
    held[-1] = 1e15
    space, points = VectorSpace(held), held.astype(float)
    shares, new = shares_of(np.append(np.arange(29) % 3, -1), 3), rng.normal(size=(2, 5))
    centres, rtol = shares @ points, 1e3 * np.finfo(precision).eps
    assert space.vectors.dtype == precision
    for found, rows, columns in (
        (pairwise(space), points, points),
        (space.to_centres(shares), centres, points),
        (space.between_centres(shares), centres, centres),
        (space.to_vectors(new), new, points),
    ):
        np.testing.assert_allclose(found, cdist(rows, columns, "sqeuclidean"), rtol)
    np.testing.assert_allclose(space.means(shares), centres, atol=rtol)


def test_identical_units_need_no_coordinates():
    space = VectorSpace(np.empty((4, 0)))
    assert space.to_centres(np.full((1, 4), 0.25)).tolist() == [[0, 0, 0, 0]]


def test_distances_to_centres_are_the_same_bits_on_any_number_of_threads(rng, monkeypatch):
    monkeypatch.setattr(parallel, "_PIECE", 64)
    space, shares = VectorSpace(rng.normal(size=(500, 8))), rng.dirichlet(np.ones(500), 3)
    with parallel.using_jobs(1):
        alone = space.to_centres(shares)
    with parallel.using_jobs(3):
        np.testing.assert_array_equal(space.to_centres(shares), alone)
