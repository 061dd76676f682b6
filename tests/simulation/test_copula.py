import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.distributions.copula.api import CopulaDistribution, GaussianCopula

import kddclust as kd

SKEWED = [stats.gamma(3), stats.beta(2, 5)]


def test_normal_marginals_give_the_multivariate_normal():
    corr, sd = np.array([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]]), np.array([1, 2, 3])
    ours = kd.GaussianCopula([kd.Pearson(1, s, 0, 3) for s in sd], corr)
    peer = stats.multivariate_normal([1, 1, 1], corr * np.outer(sd, sd), seed=0)
    x = peer.rvs(6).reshape(2, 3, 3)
    assert_allclose(ours.pdf(x), peer.pdf(x), rtol=1e-7)
    assert_allclose(ours.cdf(x), peer.cdf(x), atol=1e-4)


def test_density_matches_statsmodels():
    x = np.array([[1.0, 0.2], [4.0, 0.1], [2.5, 0.6]])
    peer = CopulaDistribution(GaussianCopula(corr=-0.6), SKEWED)
    assert_allclose(kd.GaussianCopula(SKEWED, -0.6).pdf(x), peer.pdf(x))


def test_outside_the_support():
    joint = kd.GaussianCopula(SKEWED, 0.95)
    assert_array_equal(joint.pdf([[-1, 0.5], [-1, -1], [1, 2]]), 0)
    assert_allclose(joint.cdf([[-1, 0.5], [2, 7]]), [0, SKEWED[0].cdf(2)], atol=1e-9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-0.99, 0.99))
def test_orthant_probability_and_rank_correlation_have_their_closed_forms(corr):
    joint = kd.GaussianCopula(SKEWED, corr)
    medians = [marginal.median() for marginal in SKEWED]
    assert joint.cdf(medians) == pytest.approx(0.25 + math.asin(corr) / (2 * math.pi), abs=1e-5)
    draws = joint.rvs(4000, random_state=0)
    rank_correlation = 6 / math.pi * math.asin(corr / 2)
    assert stats.spearmanr(draws).statistic == pytest.approx(rank_correlation, abs=4 / 4000**0.5)
    assert stats.kstest(draws[:, 1], SKEWED[1].cdf).pvalue > 0.001


def test_ppf_gives_conditional_quantiles():
    joint = kd.GaussianCopula([stats.norm(), stats.norm()], 0.6)
    assert_allclose(joint.ppf(stats.norm.cdf([1, 2])), [1, 0.6 * 1 + 0.8 * 2])
    assert np.isnan(joint.ppf([0.5, 1.5])).all()


def test_a_ppf_is_enough_to_draw():
    joint = kd.GaussianCopula([SimpleNamespace(ppf=np.sqrt)] * 2, 0.3)
    assert joint.rvs().shape == (2,)
    assert joint.rvs((4, 1)).shape == (4, 1, 2)
    assert_array_equal(joint.rvs(5, 1), joint.rvs(5, 1))
    with pytest.raises(ValueError, match=r"marginal 0 .* has no cdf"):
        joint.cdf([0.5, 0.5])


@pytest.mark.parametrize(
    ("marginals", "corr", "message"),
    [
        (SKEWED, 1.5, "between -1 and 1"),
        (SKEWED, np.nan, "between -1 and 1"),
        (SKEWED, 1, "positive definite"),
        (SKEWED * 2, -0.9, "positive definite"),
        (SKEWED, np.eye(3), r"shape \(3, 3\), but there are 2"),
        (SKEWED, [[1, 0.2], [0.3, 1]], "symmetric"),
        (SKEWED, [[0.5, 0], [0, 1]], "ones on its diagonal"),
        (SKEWED, "high", "a number or a matrix"),
        ([SKEWED[0], 3], 0, "marginal 1 .* has no ppf"),
        (SKEWED[0], 0, "list of distributions"),
    ],
)
def test_bad_input_is_refused(marginals, corr, message):
    with pytest.raises(ValueError, match=message):
        kd.GaussianCopula(marginals, corr)


def test_points_need_one_value_per_marginal():
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 2\)"):
        kd.GaussianCopula(SKEWED, 0).pdf([1, 2, 3])
