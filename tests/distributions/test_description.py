import doctest

import numpy as np
import pandas as pd
import pytest

import kddclust as kd


@pytest.fixture
def table(rng):
    return pd.DataFrame(
        {
            "id": rng.integers(30, size=400),
            "day": 1,
            "u": rng.normal(size=400),
            "v": rng.random(400),
        }
    )


def test_the_description_is_that_of_pandas(table):
    found = kd.from_frame(table, by=["id", "day"], values=["u", "v"]).describe()
    grouped = table.groupby(["id", "day"], sort=False)
    expected = {"observations": grouped.size()}
    for v in "uv":
        expected |= {f"mean_{v}": grouped[v].mean(), f"sd_{v}": grouped[v].std(ddof=0)}
        expected |= {f"min_{v}": grouped[v].min(), f"max_{v}": grouped[v].max()}
    pd.testing.assert_frame_equal(found, pd.DataFrame(expected))


def test_counts_histograms_and_marginals_by_hand():
    counted, flat = kd.Empirical([0, 4, 9], [3, 1, 0]), kd.UniformMixture([0], [6])
    found = kd.Distributions([counted, flat], classes=["a", "b"]).describe()
    assert found.pop("class").tolist() == ["a", "b"]
    np.testing.assert_allclose(found, [[4, 1, 3**0.5, 0, 4], [np.nan, 3, 3**0.5, 0, 6]])
    both = kd.Distributions([kd.Marginals({"u": counted, "v": flat})]).describe()
    np.testing.assert_allclose(both, [[4, 1, 3**0.5, 0, 4, 3, 3**0.5, 0, 6]])


def test_a_notebook_gets_a_short_page_in_which_text_stays_text():
    names = [f"<i>{at}" for at in range(2000)]
    variables = [f"<b>{at}" for at in range(100)]
    X = kd.Distributions(np.ones((2000, 2, 100)), names=names, variables=variables, classes=names)
    page = X._repr_html_()
    assert all(text in page for text in ("2,000", "&lt;i&gt;9", "mean_&lt;b&gt;0", "first 10"))
    assert not any(text in page for text in ("<i>", "<b>", "&lt;i&gt;10"))
    assert len(page) < 10_000


def test_a_streamed_collection_shows_itself_without_reading_again(table, tmp_path):
    table.to_parquet(tmp_path / "t.parquet")
    X = kd.read_table(tmp_path / "t.parquet", by="id", values="u", stream=True)
    (tmp_path / "t.parquet").unlink()
    assert f"{table.u[table.id == table.id[0]].mean():.4g}" in X._repr_html_()
    with pytest.raises(ValueError, match="in memory"):
        X.names = range(30)


def test_the_example_runs_as_shown():
    (example,) = doctest.DocTestFinder().find(kd.Distributions.describe)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert (outcome.attempted, outcome.failed) == (2, 0)
