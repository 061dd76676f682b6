import numpy as np
import pytest
from routes.plain_sums import counted

import kddclust as kd
from kddclust._distributions.collection import units_of
from kddclust._routes import closed_form, direct, exact
from kddclust._routes.exact import table
from kddclust._routes.variogram import LAPLACE, Variogram


@pytest.mark.parametrize("filled", [40, 3])  # a dense table, and a sparse one
def test_histograms_on_shared_bins_match_their_pairs(filled, rng):
    edges, variogram = np.cumsum(rng.uniform(0.1, 2, 61)), Variogram(LAPLACE, 3.0)
    picks = (rng.choice(60, filled) for _ in range(130))
    units = [kd.UniformMixture(edges[bins], edges[bins + 1], rng.random(filled)) for bins in picks]
    a, b = (units_of(part).packed for part in (units[:90], units[90:]))
    assert isinstance(table.of(a).masses, np.ndarray) == (filled == 40)
    for other in (a, b):
        plan = exact.cheapest_plan(a, other, variogram)
        found = plan.averages()
        assert plan.rows
        np.testing.assert_allclose(found.cross, direct.cross(a, other, variogram), rtol=1e-11)
        np.testing.assert_allclose(found.own, direct.paired(a, a, variogram), rtol=1e-11)


def test_marginals_and_predict_sum_only_between_bins(rng, monkeypatch):
    edges = np.cumsum(rng.uniform(0.1, 2, 31))

    def histogram():
        return kd.UniformMixture(edges[:-1], edges[1:], rng.random(30))

    X = [kd.Marginals([histogram(), histogram()]) for _ in range(50)]
    calls = counted(monkeypatch, closed_form, "add_runs")
    kd.KernelKMeans(3, random_state=0).fit(X).predict(X)
    assert {(len(a.points), len(b.points)) for a, b, *_ in calls} == {(30, 30)}
