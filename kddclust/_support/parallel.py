"""Running tasks on the cores that a call may use, with a word on how long they take."""

import numbers
import os
import threading
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from itertools import starmap
from queue import SimpleQueue
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from joblib.parallel import SequentialBackend, ThreadingBackend, get_active_backend
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .errors import InputError, setting, warn

T = TypeVar("T")

_PIECE = 2**19  # elements; of 2**17 to 2**20 the quickest for K-means, and they stay in the cache
_FEW_PIECES = 8  # up to so many, BLAS's own threads were quicker than ours
_LONG = 1e11  # nanoseconds

COMPILATIONS: list[str] = []  # the loops that this process has compiled
N_JOBS: ContextVar[int | None] = ContextVar("n_jobs", default=-1)


def warn_if_long(nanoseconds: float, job: str, way_out: str) -> None:
    """Before work that will take minutes. The time is that on one core."""
    if nanoseconds > _LONG and nanoseconds / workers() > _LONG:  # `workers` is slower
        minutes = nanoseconds / 6e10 / workers()
        time = f"{minutes:.0f} minutes" if minutes < 120 else f"{minutes / 60:,.0f} hours"
        warn(f"{job} will take roughly {time}. {way_out}")


def using_jobs(n_jobs: object) -> AbstractContextManager[None]:
    """A public call sets its `n_jobs` once, for every `run_tasks` below it."""
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a whole number other than 0 (-1: all), got {n_jobs!r}")
    return setting(N_JOBS, n_jobs)


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Show a bar on a terminal once the work has lasted a second. Compiling does not count."""
    total = len(items) if isinstance(items, Sized) and total is None else total
    with tqdm(desc=label, total=total, delay=1, leave=False, disable=None) as bar:
        compiled = len(COMPILATIONS)
        for item in items:
            yield item
            if compiled < len(COMPILATIONS):
                compiled = len(COMPILATIONS)
                bar.unpause()
                bar.n += 1  # unlike `update`, this leaves the rate alone
                bar.last_print_n = bar.n
            else:
                bar.update()


def workers() -> int:
    """How many tasks `run_tasks` runs at once."""
    backend, configured = get_active_backend(prefer="threads")
    count = _threads if isinstance(backend, ThreadingBackend) else backend.effective_n_jobs
    return max(count(N_JOBS.get() or configured or 1), 1)


@cache
def _threads(n_jobs: int) -> int:
    """Counting the cores reads the container's limits, which takes as long as a small task."""
    return n_jobs if n_jobs > 0 else cpu_count() + 1 + n_jobs


def run_tasks(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], label: str, total: int | None
) -> Iterator[T]:
    """Yield `function(*task)` in order, from threads or from the joblib back end in force."""
    if total == 1:
        return starmap(function, tasks)
    if N_JOBS.get() == 1:
        return starmap(function, progress(tasks, label, total))
    backend, _ = get_active_backend(prefer="threads")
    function = partial(_alone, function)
    if isinstance(backend, ThreadingBackend | SequentialBackend):
        return progress(_on_threads(function, tasks, workers()), label, total)
    return_as = "generator" if backend.supports_return_generator else "list"
    parallel = Parallel(n_jobs=N_JOBS.get(), prefer="threads", return_as=return_as)
    return progress(parallel(delayed(function)(*task) for task in tasks), label, total)


def _alone(function: Callable[..., T], *task: Any) -> T:
    """The other cores have tasks of their own."""
    with using_jobs(1):
        return function(*task)


def map_pieces(function: Callable[[slice], T], n_rows: int, width: int = 1) -> Iterator[T]:
    """Yield the function of each run of rows. Runs share arrays, so no joblib back end serves."""
    step = max(_PIECE // max(width, 1), 1)
    pieces = [(slice(start, start + step),) for start in range(0, n_rows, step)]
    if len(pieces) <= _FEW_PIECES:
        yield from starmap(function, pieces)
    else:
        with one_blas_thread():
            yield from _on_threads(function, pieces, _threads(N_JOBS.get() or 1))


def in_pieces(change: Callable[[slice], object], n_rows: int, width: int = 1) -> None:
    """Change arrays in place, a run of rows at a time."""
    list(map_pieces(change, n_rows, width))


def _on_threads(
    function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], count: int
) -> Iterator[T]:
    """joblib's threads start anew for each call and are polled, which doubles a short job.

    Python's own pool makes the program wait for its tasks after Ctrl-C, and takes no work once
    the main thread has ended. These are daemon threads, and do neither.
    """
    if count == 1:
        yield from starmap(function, tasks)
        return
    try:
        pool = _idle_pools[count].pop()
    except IndexError:
        pool = SimpleQueue()
        for _ in range(count):
            threading.Thread(target=_serve, args=[pool], name="kddclust", daemon=True).start()
    waiting = deque[Future[T]]()
    try:
        for task in tasks:
            waiting.append(Future())
            pool.put((waiting[-1], function, task))
            if len(waiting) > 2 * count:
                yield _awaited(waiting.popleft())
        while waiting:
            yield _awaited(waiting.popleft())
    finally:
        for future in waiting:
            future.cancel()
        _idle_pools[count].append(pool)


def _awaited(future: Future[T]) -> T:
    """A wait without a limit misses a Ctrl-C that comes just as it begins."""
    while not future.done():
        wait([future], timeout=0.2)
    return future.result()


def _serve(pool: SimpleQueue[Any]) -> None:
    while True:
        future, function, task = pool.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function(*task))
            except BaseException as error:
                future.set_exception(error)
        del future, function, task  # an idle thread must not keep the data alive


# A pool is a queue with its threads. It serves one call at a time, so a task may run tasks.
_idle_pools: defaultdict[int, list[SimpleQueue[Any]]] = defaultdict(list)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_pools.clear)  # a child has none of the threads

_blas_lock = threading.Lock()
_blas_limits: list[Any] = []  # one for each holder; the first knows what to restore


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads would ignore n_jobs, and add in an order that depends on their number."""
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded by now)

    return ThreadpoolController().select(user_api="blas")
