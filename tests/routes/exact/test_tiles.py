from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import brute, packed, seeds, variograms, weighted_atoms

import kddclust as kd
from kddclust._routes import direct, exact
from kddclust._routes.exact import tiles
from kddclust._routes.variogram import LAPLACE, Variogram


@given(seeds, variograms, st.sampled_from([1, 3]))
def test_units_cut_into_pieces_give_the_same_sums(seed, variogram, p):
    a, b = weighted_atoms(seed, p, longest=60)
    x, y, pairs = packed(a), packed(b), (np.array([0, 2, 2]), np.array([3, 0, 1]))
    between, within = brute(a, b, variogram), brute(a, a, variogram)
    with patch.multiple(tiles, LONGEST_TASK=1000, SHORTEST_TASK=10):
        square = tiles.cross(direct, x, x, variogram)
        assert tiles.cross(direct, x, y, variogram) == pytest.approx(between, rel=1e-12)
        assert exact.paired(x, y, variogram, pairs) == pytest.approx(between[pairs], rel=1e-12)
        assert exact.own(x, variogram) == pytest.approx(within.diagonal(), rel=1e-12)
    assert square == pytest.approx(within, rel=1e-12)
    assert (square == square.T).all()


def test_histograms_cut_into_pieces_give_the_same_sums(rng, monkeypatch):
    X = packed(kd.Distributions([kd.UniformMixture(x - 1, x) for x in rng.normal(size=(3, 25))]))
    variogram = Variogram(LAPLACE, 1.0)
    expected = direct.cross(X, X, variogram)
    monkeypatch.setattr(tiles, "LONGEST_TASK", 2e4)
    assert exact.cross(X, X, variogram) == pytest.approx(expected, rel=1e-12)
    assert exact.own(X, variogram) == pytest.approx(expected.diagonal(), rel=1e-12)
