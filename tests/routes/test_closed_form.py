import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import E
from routes.plain_sums import counted, g, packed, seeds, variograms

import kddclust as kd
from kddclust._routes import choice, direct


@settings(max_examples=60)
@given(
    variograms,
    st.sampled_from([0, 0.4, 3, 40, 1e6]),
    st.sampled_from([1e-7, 0.05, 1, 30]),
    st.sampled_from([0, 1e-9, 0.05, 2]),
)
def test_closed_form_matches_quadrature(variogram, gap, first, second):
    p, q = kd.UniformMixture([gap], [gap + first]), kd.UniformMixture([0], [second])
    with mp.workdps(30):
        a, b, d = mp.mpf(p.lows[0]), mp.mpf(p.highs[0]), mp.mpf(second)

        def integrand(t):  # the density of X - Y is a trapezium
            density = (min(b, t + d) - max(a, t)) / (d * (b - a)) if d else 1 / (b - a)
            return g(variogram, abs(t), mp.expm1) * density

        bends = [s * variogram.parameter * k for s in (-1, 1) for k in (0, 1, 4, 30)]
        knots = sorted({a - d, a, b - d, b, *(t for t in bends if a - d < t < b)})
        scale = g(variogram, b + d, mp.expm1)
        expected = float(scale * mp.quad(lambda t: integrand(t) / scale, knots))
    found = direct.cross(packed(p), packed(q), variogram)[0, 0]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("kernel", [E, kd.LaplaceKernel(1), kd.ModifiedGaussianKernel(3)], ids=repr)
def test_mixed_kinds_match_fine_atoms(kernel, rng):
    others = [kd.Empirical(rng.normal(size=20)), kd.Discrete([0, 1], [1, 3])]
    steps = (np.arange(4000) + 0.5) / 4000
    fine = kd.Discrete(np.concatenate([3 * steps - 1, 1 + steps / 2, np.full(4000, 0.7)]))
    mixture = kd.UniformMixture([-1, 1, 0.7], [2, 1.5, 0.7])
    expected = kd.gram([fine, *others], kernel, rtol=0)
    assert kd.gram([mixture, *others], kernel) == pytest.approx(expected, rel=1e-6, abs=1e-7)


@given(variograms, seeds, st.booleans())
def test_atoms_summed_apart_from_intervals_match_the_closed_form_of_all_pairs(
    variogram, seed, among_themselves
):
    """Some units have only atoms, some only intervals, and some both."""
    rng = np.random.default_rng(seed)

    def unit(atoms, intervals):
        lows = rng.normal(size=atoms + intervals)
        widths = np.append(np.zeros(atoms), rng.random(intervals))
        return kd.UniformMixture(lows, lows + widths, rng.random(len(lows)))

    a, b = (packed(kd.Distributions([unit(300, 0), unit(0, 9), unit(200, 20)])) for _ in range(2))
    b = a if among_themselves else b
    with pytest.MonkeyPatch.context() as patch:
        calls = counted(patch, choice, "exact_terms")
        patch.setattr(choice, "_TRIVIAL_COST", 0)
        found = choice.averages(a, b, variogram, None)
    assert len(calls) == 1
    np.testing.assert_allclose(found.cross, direct.cross(a, b, variogram), rtol=1e-11)
    np.testing.assert_allclose(found.own, direct.paired(a, a, variogram), rtol=1e-11)
