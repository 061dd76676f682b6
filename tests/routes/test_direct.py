import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from routes.plain_sums import brute, g, packed, seeds, variograms, weighted_atoms
from scipy.spatial.distance import cdist

import kddclust as kd
from kddclust._distributions.packed import Packed
from kddclust._routes import direct, single
from kddclust._routes.variogram import GAUSSIAN, POWER, Variogram


@given(variograms)
def test_the_vectorised_variogram_is_right_to_rounding(variogram):
    r = np.append(np.geomspace(1e-30, 1e30, 4001), 0)
    found = direct.cross(Packed.atoms(np.zeros((1, 1))), Packed.atoms(r[:, None]), variogram)[0]
    np.testing.assert_allclose(found, g(variogram, r), rtol=5e-14)


@given(seeds, variograms, st.integers(1, 15))
def test_direct(seed, variogram, p):
    a, b = weighted_atoms(seed, p, longest=700)
    found = direct.cross(packed(a), packed(b), variogram)
    np.testing.assert_allclose(found, brute(a, b, variogram), rtol=1e-12)
    own = direct.paired(*[packed(a)] * 2, variogram)
    np.testing.assert_allclose(own, brute(a, a, variogram).diagonal(), rtol=1e-12)


def test_equal_units_get_equal_sums_wherever_they_stand(rng):
    unit = rng.normal(size=(333, 2))
    X = packed(kd.Distributions([unit, rng.normal(size=(450, 2)), unit, unit]))
    found = direct.cross(X, X, Variogram(GAUSSIAN, 1.0))
    assert len(set(found[np.ix_([0, 2, 3], [0, 2, 3])].flat)) == 1


@pytest.mark.parametrize("p", [2, 7])
def test_the_nearest_atoms_are_found_on_the_way(p, rng):
    frame = single.Frame(Variogram(POWER, 0.5), np.zeros(p), 1.0)
    a, b = packed(rng.normal(size=(301, p))), Packed.atoms(rng.normal(size=(1501, p)))
    nearest = np.full(301, np.inf, np.float32)
    direct.cross(frame.rounded(a), frame.rounded(b), frame.scaled, nearest=nearest)
    assert nearest == pytest.approx(cdist(a.points, b.points).min(axis=1) ** 2, rel=1e-3)


@settings(max_examples=12)
@given(seeds, variograms, st.sampled_from([2, 7]), st.sampled_from([0, 300]))
def test_single_precision_is_within_its_stated_rounding(seed, variogram, p, offset):
    make = lambda x: 1e5 + x + offset * (x[:, :1] > 0)  # noqa: E731
    a, b = weighted_atoms(seed, p, make, longest=700)
    frame = single.Frame.around(packed(a), variogram)
    sides = [packed(x).where(~frame.is_too_far(packed(x))) for x in (a, b)]
    errors, expected = [single.rounding(packed(x)) for x in (a, b)], direct.cross(*sides, variogram)
    found = frame.gain * direct.cross(*map(frame.rounded, sides), frame.scaled)
    assert (np.abs(found - expected) <= np.add.outer(*errors) / 2 * expected + 1e-25).all()


@pytest.mark.parametrize(
    "variogram", [Variogram(POWER, 0.5), Variogram(POWER, 0.3), Variogram(GAUSSIAN, 2.0)]
)
@pytest.mark.parametrize("p", [2, 7])
def test_single_precision_has_no_more_than_its_stated_bias(variogram, p, rng):
    X = packed(kd.Distributions(rng.normal(size=(2, 4999, p))))
    frame = single.Frame.around(X, variogram)
    found = frame.gain * direct.paired(*[frame.rounded(X)] * 2, frame.scaled)
    assert found == pytest.approx(direct.paired(X, X, variogram), rel=5e-8, abs=0)
