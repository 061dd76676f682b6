import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import seeds

from kddclust._routes.lattice import parseval


@given(seeds, st.sampled_from([np.float32, np.float64]), st.sampled_from([0, 0.1, 1]))
def test_the_product_matches_a_plain_sum(seed, precision, share_weighted):
    rng = np.random.default_rng(seed)
    spectra = rng.normal(size=(9, 700)).astype(precision)
    weights = rng.uniform(-1, 0.2, 700) * (rng.random(700) < share_weighted)
    expected = np.einsum("ik,jk,k->ij", *[spectra.astype(float)] * 2, weights)
    close = {"rtol": 0, "atol": 8 * np.finfo(precision).eps * np.abs(weights).sum()}
    for right, columns in (([], slice(9)), ([spectra[:2], spectra[2:3]], slice(3))):
        cross, own = parseval._product([spectra[:4], spectra[4:]], right, weights, heavy=0.9)
        np.testing.assert_allclose(cross, expected[:, columns], **close)
        np.testing.assert_allclose(own, expected.diagonal(), **close)
