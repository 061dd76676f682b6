"""Ctrl-C is seen between calls of compiled code, so no call may be long, on any route."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import E
from routes.plain_sums import counted, packed

import kddclust as kd
from kddclust._routes import closed_form, direct, exact, tasks
from kddclust._routes.exact import sorted as sorted_route
from kddclust._routes.lattice import convolution, parseval
from kddclust._routes.lattice.grid import Lattice
from kddclust._routes.sampled import turns
from kddclust._routes.variogram import GAUSSIAN, POWER, Variogram

pytestmark = pytest.mark.filterwarnings("ignore:.*will take roughly")
G = Variogram(GAUSSIAN, 1.0)


@pytest.fixture
def pairs_in_calls(monkeypatch):
    """The pair loop only counts."""
    counts = []

    def count(a, b, variogram, runs, *_):
        counts.append((runs[:, 1] - runs[:, 0]) @ np.maximum(runs[:, 3] - runs[:, 2], 0))

    monkeypatch.setattr(direct, "_add_runs", count)
    return counts


@given(st.lists(st.integers(0, 40), min_size=1), st.integers(1, 12))
def test_pieces_and_spans_cover_everything_once(lengths, most):
    units = packed(np.zeros(sum(lengths) + 1)).where(np.arange(sum(lengths) + 1) > 0)
    pieces, owners = tasks.split(units.replaced(offsets=np.cumsum([0, *lengths])), most)
    assert list(np.bincount(owners, pieces.lengths)) == lengths
    runs = tasks.spans_of(pieces.lengths, most)
    assert [k for run in runs for k in range(*run)] == list(range(len(pieces)))
    assert max(pieces.lengths[slice(*run)].sum() for run in runs) < 2 * most


@given(st.integers(200, 2000), st.floats(1, 1000))
def test_a_job_worth_sharing_is_cut_into_an_even_number_of_like_tasks(n, shortest_tasks):
    runs = tasks.spans(np.full(n, shortest_tasks * tasks.SHORTEST_TASK / n))
    assert len(runs) % 2 == 0
    assert np.ptp(np.diff(runs)) <= 2


@pytest.mark.parametrize(
    "job",
    [
        lambda X: kd.pairwise_mmd2(X, E, rtol=0, n_jobs=1),
        lambda X: exact.own(packed(X), G),
        lambda X: exact.paired(packed(X), packed(X), G, (np.array([0]), np.array([1]))),
    ],
    ids=["all pairs", "own", "listed pairs"],
)
def test_direct_sums_between_huge_units(job, pairs_in_calls, rng):
    job(kd.Distributions(rng.normal(size=(2, 300_000, 4))))
    assert sum(pairs_in_calls) >= 300_000**2
    assert direct.cost(max(pairs_in_calls), 4) <= tasks.LONGEST_TASK


def test_the_embedding_of_a_huge_unit(monkeypatch, rng):
    embedding = kd.KernelMeanEmbedding(n_components=2, random_state=0, n_jobs=1)
    embedding.fit(rng.normal(size=(9, 400, 2)))
    calls = counted(monkeypatch, direct, "_add_runs")
    embedding._map(packed(rng.normal(size=(1_000_000, 2))))
    pairs = [len(a.points) * len(b.points) for a, b, *_ in calls]
    assert direct.cost(max(pairs), 2) <= tasks.LONGEST_TASK < direct.cost(sum(pairs), 2)


@pytest.mark.parametrize("job", [lambda X: exact.cross(X, X, G), lambda X: exact.own(X, G)])
def test_closed_forms_between_huge_histograms(job, pairs_in_calls, rng):
    job(packed(kd.Distributions([kd.UniformMixture(x, x + 1) for x in rng.random((2, 20_000))])))
    assert sum(pairs_in_calls) >= 20_000**2
    assert closed_form.pair_cost(G) * max(pairs_in_calls) <= tasks.LONGEST_TASK


def test_the_sorted_route_sorts_and_sweeps_in_parts(monkeypatch, rng):
    monkeypatch.setattr(sorted_route, "_AT_ONCE", 5000)
    X = packed(kd.Distributions(rng.lognormal(size=(2, 30_000))))
    sorts, sweeps = (
        counted(monkeypatch, np, "argsort"),
        counted(monkeypatch, sorted_route, "_sweep"),
    )
    exact.cross(X, X, Variogram(POWER, 0.5))
    assert max(len(values) for (values,) in sorts) < 6000
    assert max(stop - start for *_, (start, stop), _, _, _ in sweeps) == 5000


def test_the_turns_of_one_pair_are_shared_among_tasks(monkeypatch, rng):
    X = rng.normal(size=(2, 20_000, 4))
    expected = kd.pairwise_mmd2(X, E, rtol=0.002, n_jobs=1)
    monkeypatch.setattr(tasks, "LONGEST_TASK", 2e6)
    calls = counted(monkeypatch, turns, "_errors")
    assert kd.pairwise_mmd2(X, E, rtol=0.002, n_jobs=1) == pytest.approx(expected, rel=1e-6)
    each = [len(taken) / rows.n_blocks * 20_000**2 for rows, *_, taken in calls]
    assert max(each) < 1e7 < sum(each)


@pytest.mark.parametrize("method", [parseval, convolution])
def test_a_long_job_on_a_lattice_has_short_tasks(method, monkeypatch, rng):
    X = packed(kd.Distributions(rng.normal(size=(400, 20, 2))))
    lattice = Lattice.over(np.full(2, -6.0), np.full(2, 6.0), 0.2, np.float32)
    longest = method.cost(lattice, X, X) / 40
    monkeypatch.setattr(convolution if method is convolution else tasks, "LONGEST_TASK", longest)
    calls = counted(monkeypatch, method, "_product" if method is parseval else "_convolve")
    method.sums(lattice, X, X, lattice.weights(Variogram(POWER, 0.5))[0])
    assert len(calls) >= 10
