"""The shapes in which users pass X."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracles import E, groups
from sklearn.pipeline import make_pipeline

import kddclust as kd

FRAME = pd.DataFrame({"u": [0, 1], "v": [5, 6]})
TURNED = FRAME[["v", "u"]]


@pytest.mark.parametrize("kind", [pd.DataFrame, kd.Empirical, kd.Discrete])
def test_columns_match_by_name(kind):
    assert kd.wasserstein(kind(FRAME), kind(TURNED)) == 0
    assert kd.mmd2(kind(FRAME), kind(TURNED), E, estimator="plugin") == 0
    assert kd.Distributions([kind(TURNED)], variables=["u", "v"])[0].mean().tolist() == [0.5, 5.5]
    assert E.embed(kind(FRAME))(TURNED).tolist() == E.embed(FRAME)(FRAME.to_numpy()).tolist()


def test_unlike_names_match_by_position_with_a_warning():
    with pytest.warns(kd.KddclustWarning, match=r"by position.*\['a', 'b'\] in unit 'q'"):
        assert kd.wasserstein(FRAME, FRAME.set_axis(["a", "b"], axis=1)) == 0


@pytest.mark.parametrize("named", [None, ["u", "v"]])
@pytest.mark.parametrize("scaled", [False, True])
def test_new_units_match_the_fit_by_name(named, scaled):
    X = kd.Distributions([FRAME, TURNED.set_axis(["u", "v"], axis=1)], variables=named)
    model = make_pipeline(*[kd.PooledScaler()] * scaled, kd.WassersteinKMeans(2)).fit(X)
    assert model.transform([TURNED])[0, 0] == 0
    with pytest.warns(kd.KddclustWarning, match="by position"):
        model.predict([FRAME.set_axis(["a", "b"], axis=1)])


@pytest.mark.parametrize("options", [{}, {"as_index": False}])
@pytest.mark.parametrize("by", ["id", ["id"], ["id", "day"]])
def test_a_groupby_gives_a_unit_for_each_group(by, options):
    df = pd.DataFrame({"id": [1, 2, 1, 2], "day": 7, "x": [1, 8, 2, 9], "y": [0, 1, 2, 3]})
    df = df.drop(columns=[] if "day" in by else ["day"])
    grouped = df.groupby(by, **options)
    for given, values in [(grouped["x"], ["x"]), (grouped[["y"]], ["y"]), (grouped, ["x", "y"])]:
        X, expected = kd.Distributions(given), kd.from_frame(df, by=by, values=values)
        assert (X.variables, X.index.names) == (values, expected.index.names)
        assert X.names == expected.names
        assert [u.points.tolist() for u in X] == [u.points.tolist() for u in expected]
    assert kd.KernelKMeans(2).fit_predict(grouped["x"]).tolist() == [0, 1]


def test_rows_that_groupby_drops_are_counted():
    df = pd.DataFrame({"id": [1, None, 1], "x": [1, 2, 3]})
    with pytest.warns(kd.KddclustWarning, match="1 of 3 rows"):
        kd.Distributions(df.groupby("id")["x"])


@pytest.mark.parametrize(("total", "digits"), [(1, 3), (100, 1)])
@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, pd.DataFrame])
def test_histogram_masses_are_not_taken_for_samples_in_silence(total, digits, form, rng):
    shares = form((total * rng.dirichlet(np.ones(12), 9)).round(digits))
    expectation = pytest.raises(ValueError, match="read_histograms")
    if form is not pd.DataFrame:
        expectation = pytest.warns(kd.KddclustWarning, match=f"sums to {total},.*read_histograms")
    with expectation:
        kd.KernelKMeans(2).fit(shares)


@pytest.mark.parametrize("form", [pd.Series, pl.Series, pd.DataFrame, tuple, list])
@pytest.mark.parametrize("bins", [(4, 4, 4), (5, 3, 1)])  # value_counts omits empty bins
def test_shares_get_the_warning_in_any_container(form, bins, rng):
    shares = {f"u{at}": form(rng.dirichlet(np.ones(count))) for at, count in enumerate(bins)}
    with pytest.warns(kd.KddclustWarning, match="sums to 1,.*Empirical"):
        kd.Distributions(shares)
    assert len(kd.Distributions({name: kd.Empirical(each) for name, each in shares.items()})) == 3


@pytest.mark.parametrize(
    "form", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, lambda d: pa.table(d).to_reader()]
)
def test_a_table_is_sent_to_the_readers(form):
    with pytest.raises(ValueError, match=r"X is a table.*from_frame"):
        kd.KernelKMeans(2).fit(form({"id": [1, 1, 2], "x": [3, 4, 5]}))


def test_the_groups_of_polars_are_sent_to_the_readers():
    with pytest.raises(ValueError, match="from_frame"):
        kd.Distributions(pl.DataFrame({"id": [1, 1, 2], "x": [3, 4, 5]}).group_by("id"))


def test_a_pipeline_can_give_a_data_frame(rng):
    pipeline = make_pipeline(kd.PooledScaler(), kd.KernelKMeans(2)).set_output(transform="pandas")
    assert list(pipeline.fit_transform(groups(rng)[0])) == ["cluster0", "cluster1"]


@pytest.mark.parametrize("model", [kd.KernelKMeans(2), kd.KernelMeanEmbedding()], ids=repr)
def test_a_parameter_applies_to_the_default_kernel(model, rng):
    assert model.set_params(kernel__alpha=0.25).fit(groups(rng)[0]).kernel_ == kd.EnergyKernel(0.25)
