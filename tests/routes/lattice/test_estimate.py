from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import brute, packed, seeds, variograms, weighted_atoms

from kddclust._routes.lattice import convolution, estimate, parseval
from kddclust._routes.lattice.grid import Lattice


@given(
    seeds,
    variograms,
    st.integers(1, 3),
    st.sampled_from([parseval, convolution]),
    st.sampled_from([0, 600]),
)
def test_the_lattice_is_exact_on_a_grid(seed, variogram, p, means, longest):
    a, b = weighted_atoms(seed, p, lambda x: 50 + np.round(2 * x) * [0.1, 0.18, 3][:p], 200)
    lattice = Lattice.under(np.concatenate([packed(a).points, packed(b).points]))
    with (  # the product or convolution, and the FFT or matrices
        patch.object(means, "cost", lambda *_: 1),
        patch("kddclust._routes.lattice.grid._LONGEST_MATRIX", longest),
    ):
        found = estimate.on_lattice(lattice, packed(a), packed(b), variogram).found
        square = estimate.on_lattice(lattice, packed(a), packed(a), variogram).found.cross
    expected = brute(a, b, variogram)
    np.testing.assert_allclose(found.cross, expected, rtol=1e-10)
    within = brute(a, a, variogram).diagonal()
    np.testing.assert_allclose(found.own, within, rtol=1e-10, atol=1e-13 * expected.max())
    np.testing.assert_allclose(square, brute(a, a, variogram), 1e-10, 1e-13 * expected.max())


def test_nearly_a_grid_is_not_a_grid():
    assert Lattice.under(np.array([[0], [1], [2 + 1e-10], [3]])) is None
    assert Lattice.under(np.array([[0], [1e-320], [1]])) is None
