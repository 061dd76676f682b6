"""Timing work in a process of its own, so that the peak memory is that work's."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")
Row = dict[str, str]

_LONG = 2  # seconds; such work is timed once


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def measure(prepare: Callable[..., Callable[[], Any]], *arguments: Any, runs: int = 3) -> Measured:
    """The median time of the function that `prepare` returns. Preparing and compiling are free."""
    return in_a_process(_measure, prepare, arguments, runs)


def in_a_process(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def timed(work: Callable[[], T], runs: int) -> tuple[float, T]:
    """The median time, and the result."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        if times[0] > _LONG:
            break
    return sorted(times)[len(times) // 2], result


def figure(value: float) -> str:
    """Two digits, or all those before the point."""
    return f"{value:,.{max(0, 1 - math.floor(math.log10(value)))}f}"


def peak_megabytes() -> float:
    # On Linux getrusage would include the parent's peak.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _measure(prepare: Callable[..., Any], arguments: tuple[Any, ...], runs: int) -> Measured:
    seconds, result = timed(prepare(*arguments), runs)
    return Measured(seconds, peak_megabytes(), result)
