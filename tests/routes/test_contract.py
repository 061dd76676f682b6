"""A few of the stress run's cases for each kind of hard data; `make stress` has many more."""

import numpy as np
import pytest
from joblib import parallel_config

import kddclust as kd
from benchmarks.hard_data import KINDS
from benchmarks.stress import Case, case, check
from kddclust._routes.lattice import refinement
from kddclust._routes.sampled import turns

KERNELS = [kd.EnergyKernel(), kd.GaussianKernel(1.5), kd.EnergyKernel(0.25)]


@pytest.mark.parametrize(("aim", "dimension"), [("lattice", 2), ("sampled", 6)])
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_the_contract_holds(seed, kind, aim, dimension):
    found = check(Case(kind, seed, aim, dimension, (18, 300), KERNELS[seed % 3], 0.01, False))
    assert found["Route"] in (aim, "sampled")
    assert found["Violations"] == 0


@pytest.mark.parametrize("new_units", [False, True])
@pytest.mark.parametrize(
    ("aim", "dimension"), [("lattice", 1), ("lattice", 2), ("lattice", 3), ("sampled", 6)]
)
def test_each_route_leaves_pairs_approximate(aim, dimension, new_units):
    found = check(Case("groups", 0, aim, dimension, (18, 400), KERNELS[2], 0.02, new_units))
    assert (found["Route"], found["Violations"]) == (aim, 0)
    assert found["Left approximate"] > found["Pairs"] / 4


@pytest.mark.parametrize(("aim", "dimension"), [("lattice", 2), ("sampled", 6)])
def test_without_error_bounds_it_would_not_hold(aim, dimension, monkeypatch):
    monkeypatch.setattr(refinement, "_MARGIN", 0)
    monkeypatch.setattr(turns, "_RISK", 0.5)
    monkeypatch.setattr(turns, "_UNSEEN", 0)
    assert check(Case("ties", 0, aim, dimension, (18, 300), KERNELS[2], 0.001, False))["Violations"]


@pytest.mark.parametrize(
    ("shape", "route"), [((40, 900, 2), "lattice"), ((12, 3000, 5), "sampled")]
)
def test_a_cluster_gives_the_same_fit_and_predictions(shape, route, rng):
    from distributed import Client

    old, new = rng.standard_t(3, (2, *shape)) + np.arange(shape[0])[:, None, None] % 3

    def run(n_jobs):
        model = kd.KernelKMeans(3, random_state=0, n_jobs=n_jobs).fit(old)
        assert model.route_ == route
        return model.transform(new)

    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1}
    with Client(threads_per_worker=2, **options) as client, parallel_config(backend="dask"):
        remote = run(-1)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    np.testing.assert_array_equal(remote, run(1))


@pytest.mark.parametrize(
    "make",
    [
        lambda x: np.where(np.abs(x[..., :1]) < 2, 0.3 + 1e-16 * x, x),
        lambda x: x * [1, 0] + [0, 1e17],
        lambda x: x * 1e-90,
        lambda x: x * 1e90,
    ],
    ids=["ties but for rounding", "a huge constant", "tiny", "huge"],
)
def test_the_contract_holds_at_the_limits_of_floating_point(make, rng):
    X = make(rng.normal(size=(45, 800, 2)))
    exact, noisy = (
        kd.pairwise_mmd2(X, KERNELS[0], estimator=e, rtol=0) for e in ("unbiased", "plugin")
    )
    assert (np.abs(kd.pairwise_mmd2(X, KERNELS[0]) - exact) <= 0.01 * (2 * noisy - exact)).all()


@pytest.mark.parametrize("seed", [439, 708], ids=["heavy shared ties", "a centre of two units"])
def test_the_hardest_cases_of_the_stress_run(seed):
    assert check(case(seed))["Violations"] == 0
