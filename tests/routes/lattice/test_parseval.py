import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import seeds

from kddclust._routes.lattice import parseval


@given(
    seeds,
    st.sampled_from([9, 97, 200]),
    st.integers(1, 130).map(lambda vectors: 16 * vectors),
    st.sampled_from([np.float32, np.float64]),
    st.sampled_from([0, 0.1, 1]),
)
def test_the_product_matches_a_plain_sum(seed, n, length, precision, share_weighted):
    rng = np.random.default_rng(seed)
    spectra = rng.normal(size=(n, length)).astype(precision)
    weights = rng.uniform(-1, 0.2, length) * (rng.random(length) < share_weighted)
    expected = (spectra * weights) @ spectra.T.astype(float)
    close = {"rtol": 0, "atol": 8 * np.finfo(precision).eps * np.abs(weights).sum()}
    for right, upper in ((spectra, True), (spectra[:3], False)):
        cross, own = parseval._product(spectra, right, weights, 0.9, upper)
        np.testing.assert_allclose(
            np.triu(cross, 0 if upper else -n),
            np.triu(expected[:, : len(right)], 0 if upper else -n),
            **close,
        )
        np.testing.assert_allclose(own, expected.diagonal(), **close)
