import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from routes.plain_sums import brute, packed, seeds, weighted_atoms

import kddclust as kd
from kddclust._routes import single
from kddclust._routes.sampled import turns
from kddclust._routes.sampled.sketch import Landmarks
from kddclust._routes.variogram import GAUSSIAN, Variogram


@given(seeds, st.integers(1, 9))
def test_dealing_keeps_each_near_atom_in_its_unit_and_blocks_even(seed, blocks):
    units, rng = packed(weighted_atoms(seed, 1)[1]), np.random.default_rng(seed)
    is_far = rng.random(len(units.points)) < 0.2
    atoms, offsets = turns._deal(is_far, units.offsets, blocks, rng)
    assert sorted(atoms) == list(np.flatnonzero(~is_far))
    sizes = np.diff(offsets).reshape(len(units), blocks)
    assert list(units.owners[atoms]) == list(np.repeat(range(len(units)), sizes.sum(axis=1)))
    assert np.ptp(sizes, axis=1).max() <= 1


def test_the_sketch_of_a_smooth_g_is_near_the_sums(rng):
    blocks, variogram = kd.Distributions(rng.normal(size=(6, 50, 2))), Variogram(GAUSSIAN, 2.0)
    frame = single.Frame.around(packed(blocks), variogram)
    landmarks = Landmarks([frame.rounded(packed(blocks))], frame.scaled)
    landmarks.add(20, rng)
    landmarks.add(40, rng)
    (sketch,) = landmarks.sketches()
    sums, units = brute(blocks, blocks, variogram), sketch.of_units(3)
    assert sketch.paired(sketch, *np.indices((6, 6))) == pytest.approx(sums, rel=1e-4)
    assert units.cross(units) == pytest.approx(sums.reshape(2, 3, 2, 3).sum((1, 3)), rel=1e-4)
