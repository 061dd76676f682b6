import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import kddclust as kd

LEVELS = np.array([1e-12, 1e-6, 0.001, 0.025, 0.3, 0.5, 0.7, 0.975, 0.999, 1 - 1e-6, 1 - 1e-12])

PEERS = {
    "normal": stats.norm(3, 2),
    "I": stats.beta(2, 5),
    "I, near the normal": stats.beta(3000, 4000),
    "I, J shape": stats.beta(0.3, 4),
    "I, U shape": stats.beta(0.2, 0.4),
    "I, nearly two points": stats.beta(0.002, 0.003),
    "II": stats.beta(4, 4),
    "II, arcsine": stats.arcsine(),
    "III": stats.gamma(7),
    "III, exponential": stats.expon(),
    "III, very skew": stats.gamma(0.02),
    "V": stats.invgamma(9),
    "V, heavy": stats.invgamma(4.2),
    "VI": stats.betaprime(3, 12),
    "VI, J shape": stats.betaprime(0.5, 6),
    "VII": stats.t(10),
    "VII, heavy": stats.t(4.1),
}


def matching(peer, sign=1):
    mean, variance, skewness, excess = map(float, peer.stats("mvsk"))
    return kd.Pearson(sign * mean, math.sqrt(variance), sign * skewness, excess + 3)


def test_the_first_baseline_of_the_paper():
    quantiles = kd.Pearson(-4.8, 12, -0.05, 3.1).ppf([0.025, 0.5, 0.975])
    assert_allclose(quantiles, [-28.666437, -4.703658, 18.516155], rtol=0, atol=1e-6)


def test_uniform():
    uniform, end = kd.Pearson(0, 1, 0, 1.8), math.sqrt(3)
    assert_allclose(uniform.ppf([0, 0.25, 1]), [-end, -end / 2, end])
    assert_allclose(uniform.pdf(uniform.ppf([0, 0.4, 1])), 0.5 / end)
    assert_array_equal(uniform.pdf([-2, 2]), 0)
    assert_array_equal(uniform.cdf([-2, 2]), [0, 1])


@pytest.mark.parametrize("name", PEERS)
def test_quantiles_match_scipy_and_its_mirror_image(name):
    peer = PEERS[name]
    lower = np.where(LEVELS < 0.5, peer.ppf(LEVELS), peer.isf(1 - LEVELS))
    assert_allclose(matching(peer).ppf(LEVELS), lower, rtol=0, atol=1e-6 * peer.std())
    inner = LEVELS[1:-1]
    assert_allclose(matching(peer, -1).ppf(inner), -peer.isf(inner), rtol=0, atol=1e-6 * peer.std())


@pytest.mark.parametrize("name", PEERS)
def test_density_and_cdf_match_scipy(name):
    peer = PEERS[name]
    x = peer.mean() + peer.std() * np.linspace(-6.01, 6.01, 40)
    assert_allclose(matching(peer).pdf(x), peer.pdf(x), rtol=1e-7)
    assert_allclose(matching(peer).cdf(x), peer.cdf(x), rtol=1e-7)


@pytest.mark.parametrize(("skewness", "kurtosis"), [(-0.05, 3.1), (0.01, 3.001), (1, 6), (2, 40)])
def test_type_four_matches_quadrature_of_its_closed_form(skewness, kurtosis):
    r = 6 * (kurtosis - skewness**2 - 1) / (2 * kurtosis - 3 * skewness**2 - 6)
    root = math.sqrt(16 * (r - 1) - skewness**2 * (r - 2) ** 2)
    nu, width, centre = -r * (r - 2) * skewness / root, root / 4, -(r - 2) * skewness / 4
    with mpmath.workdps(25):

        def mass_up_to(x):  # In the angle arctan((x - centre) / width).
            cuts = [cut for cut in (-math.inf, -8, -3, 0, 3, 8) if cut < x] + [x]
            angles = [mpmath.atan((cut - centre) / width) for cut in cuts]
            return mpmath.quad(lambda a: abs(mpmath.cos(a) / peak_cos) ** r * tilt(a), angles)

        def tilt(angle):
            return mpmath.exp(-nu * (angle - peak))

        peak = mpmath.atan(-nu / r)
        peak_cos, ours = mpmath.cos(peak), kd.Pearson(0, 1, skewness, kurtosis)
        total = mass_up_to(math.inf)
        for q in (1e-6, 0.3, 0.999):
            x = float(ours.ppf(q))
            assert mass_up_to(x - 1e-6) < q * total < mass_up_to(x + 1e-6)


def test_far_tails_keep_their_digits():
    q = np.array([1e-20, 1e-100, 1e-280])
    assert_allclose(kd.Pearson(0, 1, 0, 3).ppf(q), stats.norm.ppf(q), rtol=1e-9)
    assert_allclose(kd.Pearson(0, 1, 0, 3).cdf(-30), stats.norm.cdf(-30), rtol=1e-8)


@pytest.mark.parametrize("name", ["normal", "II", "III", "V", "VII"])
@pytest.mark.parametrize("nudge", [1e-15, 1e-12, 1e-9])
def test_no_jump_at_a_border_between_types(name, nudge):
    border = matching(PEERS[name])
    for skew_step, kurtosis_step in [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1)]:
        skewness = border.skewness + skew_step * nudge
        near = kd.Pearson(border.mean, border.sd, skewness, border.kurtosis + kurtosis_step * nudge)
        assert_allclose(near.ppf(LEVELS[1:-1]), border.ppf(LEVELS[1:-1]), atol=1e-7 * border.sd)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(skewness=st.floats(-3, 3), room=st.floats(0.05, 12))
def test_the_moments_are_those_asked_for(skewness, room):
    kurtosis = skewness**2 + 1 + room
    z = np.linspace(-30, 30, 24001)
    # The upper tail comes from the mirror image, since 1 - q runs out of digits.
    tail = stats.norm.sf(np.abs(z))
    lower, upper = (kd.Pearson(0, 1, sign * skewness, kurtosis).ppf(tail) for sign in (1, -1))
    x = np.where(z < 0, lower, -upper)
    moments = [integrate.trapezoid(x**k * stats.norm.pdf(z), z) for k in (1, 2, 3, 4)]
    assert_allclose(moments, [0, 1, skewness, kurtosis], rtol=1e-5, atol=1e-5)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(skewness=st.floats(-1000, 1000), log_room=st.floats(-9, 9))
def test_any_admissible_moments_give_ordered_finite_quantiles(skewness, log_room):
    pearson = kd.Pearson(0, 1, skewness, skewness**2 + 1 + 10**log_room)
    x = pearson.ppf([1e-320, *LEVELS])
    assert np.isfinite(x).all()
    assert (np.diff(x) >= -1e-12).all()
    assert pearson.cdf(x[6] - 1e-6) <= 0.5 <= pearson.cdf(x[6] + 1e-6)


def test_shapes_and_edge_values_follow_scipy():
    ours, peer = kd.Pearson(0, 1, 0, 3), stats.norm()
    odd = [[-np.inf, -1e300, -0.5, 0], [1, 2, np.inf, np.nan]]
    for method in ("pdf", "cdf", "ppf"):
        with np.errstate(over="ignore"):
            expected = getattr(peer, method)(odd)
        assert_allclose(getattr(ours, method)(odd), expected)
        assert isinstance(getattr(ours, method)(0.3), float)
        assert getattr(ours, method)([]).shape == (0,)


def test_draws_are_seeded_and_follow_the_distribution():
    peer = PEERS["VI"]
    draws = matching(peer).rvs(5000, random_state=0)
    assert stats.kstest(draws, peer.cdf).pvalue > 0.01
    assert_array_equal(draws, matching(peer).rvs(5000, np.random.default_rng(0)))
    assert matching(peer).rvs((2, 3), np.random.RandomState(0)).shape == (2, 3)
    assert isinstance(matching(peer).rvs(), float)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ((0, 1, 2, 4), r"kurtosis must exceed skewness² \+ 1"),
        ((0, 1, 0, 1), "kurtosis must exceed"),
        ((0, 1, 0, 1e300), "kurtosis must be"),
        ((0, 0, 0, 3), "sd must be"),
        ((np.nan, 1, 0, 3), "mean must be a finite number"),
        ((0, 1, "0", 3), "skewness must be a finite number"),
    ],
)
def test_impossible_moments_are_refused(moments, message):
    with pytest.raises(ValueError, match=message):
        kd.Pearson(*moments)


def test_bad_sampling_options_are_refused():
    with pytest.raises(ValueError, match="size must be"):
        kd.Pearson(0, 1, 0, 3).rvs(2.5)
    with pytest.raises(ValueError, match="random_state must be"):
        kd.Pearson(0, 1, 0, 3).rvs(2, "seed")
