from unittest.mock import patch

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import brute, packed, seeds, weighted_atoms

from kddclust._routes.exact import sorted as sorted_route
from kddclust._routes.variogram import LAPLACE, POWER, Variogram


@given(
    seeds,
    st.sampled_from([Variogram(POWER, 0.5), *(Variogram(LAPLACE, s) for s in (1e-3, 1.0, 1e9))]),
    st.sampled_from([np.round, np.exp, lambda x: x + 1e8]),
    st.sampled_from([7, 2**22]),
)
def test_sorted(seed, variogram, make, at_once):
    a, b = weighted_atoms(seed, 1, make)
    within, check = brute(a, a, variogram), np.testing.assert_allclose
    with patch.object(sorted_route, "_AT_ONCE", at_once):
        check(
            sorted_route.cross(packed(a), packed(b), variogram), brute(a, b, variogram), rtol=1e-11
        )
        check(sorted_route.cross(packed(a), packed(a), variogram, upper=True), within, rtol=1e-11)
        check(sorted_route.paired(*[packed(a)] * 2, variogram), within.diagonal(), rtol=1e-11)
