import numpy as np
import pytest
from oracles import E

import kddclust as kd
from kddclust._routes.exact import tiles
from kddclust._support import parallel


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


def test_a_long_job_warns_before_it_starts(rng, monkeypatch):
    X = rng.normal(size=(40, 20_000, 5))
    monkeypatch.setattr(parallel, "workers", lambda: 1)
    monkeypatch.setattr(tiles, "cross", None)
    with pytest.raises(kd.KddclustWarning, match=r"roughly \d+ minutes.*rtol above 0"):
        kd.gram(X, E, rtol=0)
