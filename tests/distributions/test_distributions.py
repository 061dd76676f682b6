import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import kddclust as kd

components = st.lists(
    st.tuples(st.integers(-20, 20), st.integers(0, 15), st.integers(1, 9)), min_size=1, max_size=6
)


def test_moments_by_hand():
    sample = kd.Empirical([[0, 1], [4, 1]], counts=[3, 1])
    assert sample.mean() == pytest.approx([1, 1])
    assert sample.std() == pytest.approx([3**0.5, 0])
    mixture = kd.UniformMixture([0, 2], [2, 4])
    assert (mixture.mean(), mixture.std()) == pytest.approx((2, 4 / 12**0.5))


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40))
def test_sample_cdf_and_quantiles_match_numpy(values):
    sample, n = kd.Empirical(values), len(values)
    x = np.arange(-6, 6.5, 0.5)
    assert sample.cdf(x) == pytest.approx(stats.ecdf(values).cdf.evaluate(x))
    assert sample.ppf(np.arange(1, n + 1) / n).tolist() == sorted(values)
    assert sample.ppf(0) == min(values)


@given(components)
def test_overlapping_mixture_has_the_mixed_cdf_and_its_inverse(parts):
    lows, widths, weights = np.array(parts, dtype=float).T
    mixture, x = kd.UniformMixture(lows, lows + widths, weights), np.linspace(-21, 36, 229)
    each = [stats.uniform(a, w).cdf(x) if w else x >= a for a, w in zip(lows, widths, strict=True)]
    assert mixture.cdf(x) == pytest.approx(np.average(each, axis=0, weights=weights), abs=1e-12)
    q = np.linspace(0.013, 0.987, 23)
    assert (mixture.cdf(mixture.ppf(q) + 1e-9) >= q).all()
    assert (mixture.cdf(mixture.ppf(q) - 1e-6) < q).all()


def test_every_form_of_input_gives_the_same_collection(rng):
    array = rng.normal(size=(3, 5, 2)).astype(np.float32)
    forms = [list(array), array.tolist(), dict(enumerate(array)), map(kd.Empirical, array)]
    for form in [array, *forms, pd.Series(list(array))]:
        X = kd.Distributions(form)
        assert X.names == [0, 1, 2]
        np.testing.assert_array_equal([unit.points for unit in X], array)


def test_indexing_keeps_kinds_names_and_classes():
    items = {"a": [1, 2], "b": kd.UniformMixture([0], [1]), "c": kd.Discrete([3])}
    X = kd.Distributions(items, classes=["x", "y", "z"])
    assert [type(unit) for unit in X] == [kd.Empirical, kd.UniformMixture, kd.Discrete]
    assert (X[[2, 0]].names, X[1:].classes.tolist(), X[-1].mean()) == (["c", "a"], ["y", "z"], 3)
    assert pickle.loads(pickle.dumps(X))[1].highs == [1]


def test_data_cannot_change_underneath():
    values = np.array([[1.0, 2.0], [3.0, 4.0]])
    X, sample = kd.Distributions(values), kd.Empirical(values[0])
    values[:] = 0
    assert X[0].mean() == sample.mean() == 1.5
    with pytest.raises(ValueError, match="read-only"):
        sample.points[0] = 9


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: kd.Empirical([]), "empty"),
        (lambda: kd.Empirical([1, np.inf]), "finite.*position 1"),
        (lambda: kd.Empirical(["a"]), "real numbers"),
        (lambda: kd.Empirical([1j]), "real numbers"),
        (lambda: kd.Empirical(np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: kd.Empirical([1, 2], counts=[1, 0.5]), "whole"),
        (lambda: kd.Discrete([1, 2], weights=[1, -1]), "negative"),
        (lambda: kd.Discrete([1, 2], weights=[0, 0]), "all zero"),
        (lambda: kd.Discrete([1, 2], weights=[1]), "expected 2 weights, got 1"),
        (lambda: kd.UniformMixture([2], [1]), "low 2.0 above its high 1.0"),
        (lambda: kd.UniformMixture.from_histogram([0, 1], [1, 1]), "need 3 edges"),
        (lambda: kd.UniformMixture.from_histogram([0, 2, 1], [1, 1]), "must increase"),
        (lambda: kd.Empirical([[1, 2]]).cdf(0), "needs 1 variable"),
        (lambda: kd.Empirical([1]).ppf(1.5), "between 0 and 1"),
        (lambda: kd.Distributions({"a": [1], "b": [[1, 2]]}), "mixed dimensions: unit 'b'"),
        (lambda: kd.Distributions({"a": [1], "b": [np.nan]}), "unit 'b'.*finite"),
        (lambda: kd.Distributions([[1], []]), "unit 1.*empty"),
        (lambda: kd.Distributions([1.0, 2.0]), "single value"),
        (lambda: kd.Distributions([]), "empty"),
        (lambda: kd.Distributions(pd.DataFrame({"a": [1]})), "from_frame"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(kd.KddclustError, match=message) as caught:
        make()
    assert isinstance(caught.value, ValueError)
