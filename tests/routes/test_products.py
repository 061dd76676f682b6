import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from kddclust._routes import products


@given(
    st.integers(1, 12),
    st.integers(1, 2100),
    st.sampled_from([np.float32, np.float64]),
    st.sampled_from([0, 0.01, 1]),
)
@example(97, 100, np.float32, 1)  # one row more than stays in the cache
@example(200, 1009, np.float32, 0.01)
def test_products_match_a_plain_sum(n, columns, precision, share_weighted):
    rng, (blocks, width) = np.random.default_rng(columns), products.block_shape(columns)
    assert columns <= blocks * width < columns + 16 * blocks
    rows = products.aligned((blocks, n, width), precision)
    rows[:] = rng.normal(size=rows.shape)
    weights = rng.uniform(-1, 1, (blocks, width)) * (rng.random((blocks, width)) < share_weighted)
    exact = np.einsum("bik,bjk,bk->ij", *[rows.astype(float)] * 2, weights)
    close = {"rtol": 0, "atol": 8 * np.finfo(precision).eps * np.abs(weights).sum()}

    cross, own = products.among(rows, weights, heavy=0.9)
    np.testing.assert_allclose(np.triu(cross), np.triu(exact), **close)
    np.testing.assert_allclose(own, exact.diagonal(), **close)
    cross, own = products.between(rows, weights, rows[:, ::2])
    np.testing.assert_allclose(cross, exact[:, ::2], **close)
    np.testing.assert_allclose(own, exact.diagonal(), **close)
