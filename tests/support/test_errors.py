"""Work on the side is silenced without touching the process's warning filters."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
from oracles import groups

import kddclust as kd
from kddclust._support.errors import one_of_each_warning, quietly, warn


def test_a_quiet_thread_silences_no_other():
    entered, done = threading.Event(), threading.Event()

    def side_work():
        with quietly():
            entered.set()
            warn("unheard")
            done.wait(30)

    with ThreadPoolExecutor(1) as pool:
        side = pool.submit(side_work)
        entered.wait(30)
        with pytest.warns(kd.KddclustWarning, match="heard") as caught:
            warn("heard")
        done.set()
        side.result()
    assert len(caught) == 1


def test_overlapping_diagnostics_leave_the_filters_alone(rng):
    X = groups(rng, size=10)[0]
    model = kd.KernelKMeans(3, random_state=0).fit(X)
    kd.stability(model, X, n_resamples=1)  # Imports may add filters of their own.
    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda count: kd.stability(model, X, n_resamples=count), (10, 30)))
    assert warnings.filters == before


def test_warnings_that_differ_in_figures_alone_come_once():
    given = []
    with pytest.warns(kd.KddclustWarning) as caught, one_of_each_warning(given):
        list(map(warn, ["3 are poor: a", "12 are poor: b", "another"]))
    assert [str(each.message) for each in caught] == given == ["3 are poor: a", "another"]
