"""Memory checks, parallel tasks and progress bars."""

import numbers
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError, TooLargeError

T = TypeVar("T")

_ALWAYS_FITS = 2**27
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_memory() -> int:
    """Bytes that this process may still take, under any container or address-space limit."""
    import psutil

    process = psutil.Process()
    room = [psutil.virtual_memory().available]
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            room.append(int(Path(limit).read_text()) - process.memory_info().rss)
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(cap - process.memory_info().vms)
    return min(room)


def require_memory(n_bytes: float, job: str, way_out: str) -> None:
    if n_bytes > _ALWAYS_FITS and n_bytes > (available := available_memory()):
        raise TooLargeError(
            f"{job} needs about {n_bytes / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is available. {way_out}"
        )


def check_n_jobs(n_jobs: object) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, numbers.Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a whole number other than 0 (-1: all), got {n_jobs!r}")


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Show a bar on a terminal once the work has lasted a second."""
    from tqdm import tqdm

    return tqdm(items, desc=label, total=total, delay=1, leave=False, disable=None)


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    *,
    n_jobs: int | None,
    label: str,
    total: int | None = None,
) -> Iterator[T]:
    """Yield `function(*task)` in order, from threads or from the joblib back end in force."""
    from joblib import Parallel, delayed

    if total == 1:
        return (function(*task) for task in tasks)
    if n_jobs == 1:
        return (function(*task) for task in progress(tasks, label, total))
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    return iter(progress(parallel(delayed(function)(*task) for task in tasks), label, total))
