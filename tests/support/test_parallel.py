import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
from subprocess import PIPE

import numpy as np
import pandas as pd
import pytest
import tqdm
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

import kddclust as kd
from kddclust._support import parallel
from kddclust._support.parallel import one_blas_thread, progress, run_tasks, using_jobs


def on_two_threads(function, tasks):
    with using_jobs(2):
        return run_tasks(function, tasks, "", None)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_multiprocessing_back_end_gives_the_same_result(rng):
    X = rng.normal(size=(40, 500, 2))
    expected = [kd.gram(X, kd.EnergyKernel(), rtol=rtol, n_jobs=1) for rtol in (0, 0.01)]
    with parallel_config(backend="multiprocessing"):
        found = [kd.gram(X, kd.EnergyKernel(), rtol=rtol, n_jobs=2) for rtol in (0, 0.01)]
    np.testing.assert_array_equal(found, expected)


def test_threads_run_at_once_keep_the_order_and_take_tasks_as_needed():
    both, taken = threading.Barrier(2, timeout=60), []

    def tasks():
        for number in range(100):
            taken.append(number)
            yield (number,)

    results = on_two_threads(lambda x: both.wait() * 0 + x, tasks())
    assert (next(results), len(taken)) == (0, 5)
    assert list(results) == list(range(1, 100))


def test_threads_serve_the_next_call_and_a_task_may_run_tasks():
    def threads():
        both = threading.Barrier(2, timeout=60)
        task = lambda: (both.wait(), threading.current_thread())[1]  # noqa: E731
        return set(on_two_threads(task, [(), ()]))

    assert threads() == threads()
    inner = on_two_threads(threads, [()] * 4)
    assert [len(each) for each in inner] == [2] * 4


def test_a_task_keeps_to_one_core_and_the_caller_s_setting_comes_back():
    with using_jobs(3):
        assert list(run_tasks(parallel.workers, [(), ()], "", 2)) == [1, 1]
        assert parallel.workers() == 3
    assert parallel.N_JOBS.get() == -1


def _squares():
    return list(on_two_threads(pow, [(2, 2), (3, 2)]))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_does_not_wait_for_its_parent_s_threads():
    assert _squares() == [4, 9]
    child = multiprocessing.get_context("fork").Process(target=_squares, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(on_two_threads(divmod, [(1, 1), (1, 0), (1, 1)]))


def test_blas_gets_its_threads_back_after_the_last_holder():
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    parallel._blas()
    with threadpool_limits(2):
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert counts() == {1}
        second.__exit__(None, None, None)
        assert counts() == {2}


def test_compiling_does_not_count_in_a_bar_s_rate(monkeypatch):
    clock, bars = [1000.0], []

    class Bar(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options | {"disable": False})
            bars.append(self)

    def items():
        parallel.COMPILATIONS.append("a loop")
        for seconds in (600, 2, 2, 2):
            clock[0] += seconds
            yield seconds

    monkeypatch.setattr(tqdm.std, "time", lambda: clock[0])
    monkeypatch.setattr(parallel, "tqdm", Bar)
    monkeypatch.setattr(parallel, "COMPILATIONS", [])
    rates = [bars[0].format_dict["rate"] for _ in progress(items(), "", 4)]
    assert rates[-1] == pytest.approx(0.5)


@pytest.mark.parametrize("few_pieces", [0, 10**6])
def test_a_table_grouped_in_pieces_is_as_pandas_groups_it(rng, monkeypatch, few_pieces):
    monkeypatch.setattr(parallel, "_PIECE", 37)
    monkeypatch.setattr(parallel, "_FEW_PIECES", few_pieces)
    table = pd.DataFrame(rng.normal(size=(1000, 2)), columns=["x", "y"])
    table["id"] = rng.integers(20, size=len(table))
    found = kd.from_frame(table, by="id", values=["x", "y"])
    for unit, (_, rows) in zip(found, table.groupby("id", sort=False), strict=True):
        np.testing.assert_array_equal(unit.points, rows[["x", "y"]])


def _program(text):
    program = "import threading, numpy as np, kddclust as kd\n" + textwrap.dedent(text)
    return subprocess.Popen([sys.executable, "-c", program], stdout=PIPE, stderr=PIPE, text=True)


@pytest.mark.parametrize("first", ["", "kd.KernelKMeans"], ids=["nothing loaded", "loaded"])
def test_a_fit_in_a_thread_that_outlives_the_main_script_gives_labels(first):
    out, errors = _program(f"""
        {first}
        def fit():
            threading.main_thread().join()
            X = np.random.default_rng(0).normal(np.arange(40) % 2, size=(2, 900, 40)).T
            print(*kd.KernelKMeans(2, n_jobs=2).fit_predict(X)[:4])
        threading.Thread(target=fit).start()
    """).communicate()
    assert out == "0 1 0 1\n", errors


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_program_without_waiting_for_tasks():
    process = _program("""
        import signal
        from kddclust._support.parallel import N_JOBS, run_tasks
        N_JOBS.set(2)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def endless():
            print("started", flush=True)
            threading.Event().wait()
        list(run_tasks(endless, [()] * 9, "", 9))
    """)
    try:
        assert "started" in process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
    finally:
        process.kill()


def test_tasks_that_have_not_begun_are_dropped_after_an_error():
    begun, release = [], threading.Event()

    def task(number):
        begun.append(number)
        return release.wait(60) if number else 1 / 0

    with pytest.raises(ZeroDivisionError):
        list(on_two_threads(task, zip(range(9))))
    release.set()
    assert _squares() == [4, 9]  # on the same threads, so after all that they had left
    assert set(begun) <= {0, 1, 2}
