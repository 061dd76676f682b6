"""Each route on its own against brute force or quadrature."""

from unittest.mock import patch

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import E
from scipy.spatial.distance import cdist

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._distributions.packed import Packed
from kddclust._routes import closed_form, convolution, direct, fourier, parseval, single
from kddclust._routes import sorted as sorted_route
from kddclust._routes.lattice import Lattice
from kddclust._routes.variogram import GAUSSIAN, LAPLACE, POWER, Variogram

seeds = st.integers(0, 10_000)
variograms = st.one_of(
    st.builds(Variogram, st.sampled_from([GAUSSIAN, LAPLACE]), st.sampled_from([0.01, 1.0, 1e7])),
    st.builds(Variogram, st.just(POWER), st.sampled_from([0.05, 0.25, 0.5, 0.75, 0.9])),
)


def packed(X):
    return units_of(X if isinstance(X, kd.Distributions) else [X]).packed


def g(variogram, r, expm1=np.expm1):
    family, scale = variogram
    if family == POWER:
        return r ** (2 * scale) / 2
    return -expm1(-r / scale if family == LAPLACE else -((r / scale) ** 2) / 2)


def brute(a, b, variogram):
    return np.array(
        [[p.weights @ g(variogram, cdist(p.points, q.points)) @ q.weights for q in b] for p in a]
    )


def weighted_atoms(seed, p, make=lambda points: points, longest=30):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, longest, 7)
    units = [kd.Discrete(make(rng.normal(size=(n, p))), rng.random(n)) for n in sizes]
    return kd.Distributions(units[:3]), kd.Distributions(units[3:])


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


@given(
    seeds,
    st.sampled_from([Variogram(POWER, 0.5), *(Variogram(LAPLACE, s) for s in (1e-3, 1.0, 1e9))]),
    st.sampled_from([np.round, np.exp, lambda x: x + 1e8]),
)
def test_sorted(seed, variogram, make):
    a, b = weighted_atoms(seed, 1, make)
    within, check = brute(a, a, variogram), np.testing.assert_allclose
    check(sorted_route.cross(packed(a), packed(b), variogram), brute(a, b, variogram), rtol=1e-11)
    check(sorted_route.cross(packed(a), packed(a), variogram, upper=True), within, rtol=1e-11)
    check(sorted_route.own(packed(a), variogram), within.diagonal(), rtol=1e-11)


@settings(max_examples=12)
@given(seeds, variograms, st.sampled_from([2, 7]), st.sampled_from([0, 300]))
def test_single_precision_is_within_its_stated_rounding(seed, variogram, p, offset):
    make = lambda x: 1e5 + x + offset * (x[:, :1] > 0)  # noqa: E731
    a, b = weighted_atoms(seed, p, make, longest=700)
    frame = single.Frame.around(packed(a), variogram)
    sides = [packed(x).where(~frame.blurs(packed(x))) for x in (a, b)]
    rows, columns = (single.Strips.of(packed(x), frame, frame.blurs(packed(x))) for x in (a, b))
    pairs, errors = np.nonzero(np.ones((3, 4))), [single.rounding(packed(x)) for x in (a, b)]
    expected = direct.cross(*sides, variogram).ravel()
    allowed = np.add.outer(*errors).ravel() / 2 * expected + 1e-25
    assert (np.abs(single.listed(rows, columns, frame, pairs, 1) - expected) <= allowed).all()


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
        patch.object(fourier, "_cheaper", lambda *_: means),
        patch("kddclust._routes.lattice._LONGEST_MATRIX", longest),
    ):
        found = fourier.estimate(lattice, packed(a), packed(b), variogram, 1).found
        square = fourier.estimate(lattice, packed(a), packed(a), variogram, 1).found.cross
    expected = brute(a, b, variogram)
    np.testing.assert_allclose(found.cross, expected, rtol=1e-10)
    within = brute(a, a, variogram).diagonal()
    np.testing.assert_allclose(found.own, within, rtol=1e-10, atol=1e-13 * expected.max())
    np.testing.assert_allclose(square, brute(a, a, variogram), 1e-10, 1e-13 * expected.max())


def test_nearly_a_grid_is_not_a_grid():
    assert Lattice.under(np.array([[0], [1], [2 + 1e-10], [3]])) is None
    assert Lattice.under(np.array([[0], [1e-320], [1]])) is None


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
    found = closed_form.cross(packed(p), packed(q), variogram)[0, 0]
    assert found == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("kernel", [E, kd.LaplaceKernel(1), kd.ModifiedGaussianKernel(3)], ids=repr)
def test_mixed_kinds_match_fine_atoms(kernel, rng):
    others = [kd.Empirical(rng.normal(size=20)), kd.Discrete([0, 1], [1, 3])]
    steps = (np.arange(4000) + 0.5) / 4000
    fine = kd.Discrete(np.concatenate([3 * steps - 1, 1 + steps / 2, np.full(4000, 0.7)]))
    mixture = kd.UniformMixture([-1, 1, 0.7], [2, 1.5, 0.7])
    expected = kd.gram([fine, *others], kernel, rtol=0)
    assert kd.gram([mixture, *others], kernel) == pytest.approx(expected, rel=1e-6, abs=1e-7)


@pytest.mark.parametrize(
    ("shape", "make", "options", "route"),
    [
        ((6, 30, 2), None, {}, "direct"),
        ((30, 800, 2), None, {}, "lattice"),
        ((30, 400, 2), None, {"rtol": 0}, "direct"),
        ((30, 400, 2), np.round, {"rtol": 0}, "lattice"),
        ((30, 400, 4), None, {}, "direct"),
        ((16, 2000, 4), None, {}, "sampled"),
        ((300, 100, 1), None, {}, "sorted"),
        ((60, 41), lambda x: [kd.UniformMixture(r - 1, r) for r in x], {}, "closed form"),
    ],
)
def test_the_route_is_chosen_by_cost_and_ignores_n_jobs(shape, make, options, route, rng):
    data = (make or np.asarray)(rng.normal(size=shape))
    fits = [kd.KernelKMeans(2, random_state=0, n_jobs=n, **options).fit(data) for n in (1, 2)]
    assert fits[0].route_ == route
    assert (fits[0].inertia_, *fits[0].labels_) == (fits[1].inertia_, *fits[1].labels_)
    last = [0, 1, len(data) - 1]
    few = kd.gram(kd.Distributions(data)[last], E, rtol=0)
    assert kd.gram(data, E, rtol=0)[np.ix_(last, last)] == pytest.approx(few, rel=1e-10)
