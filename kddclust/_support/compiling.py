"""How hot loops are compiled: cached on disk, and free of the GIL so that threads run them."""

import itertools
import multiprocessing
import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit
from numba.core import bytecode, event

from .parallel import COMPILATIONS

T = TypeVar("T")

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,  # wrappers that nothing calls would lengthen the first run
}
_HELPER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}
_INLINE_OPTIONS: dict[str, Any] = {**_HELPER_OPTIONS, "forceinline": True}
_ANY_ORDER_OPTIONS: dict[str, Any] = {**_INLINE_OPTIONS, "fastmath": {"contract", "reassoc"}}

# For use by compiled code only.
called = njit(**_HELPER_OPTIONS)
inlined = njit(**_INLINE_OPTIONS)
inlined_in_any_order = njit(**_ANY_ORDER_OPTIONS)  # which lets a sum use vector instructions


def compiled(function: Callable[..., T]) -> Callable[..., T]:
    return _cached(function, _OPTIONS)


def specialised(*choices: int) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Compile a closure over these numbers, so that only what is used costs time.

    It does not count references, which would slow a short inner loop, and so cannot make arrays.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        # A cache file of its own: processes that write to one at once can mix up its entries.
        function.__qualname__ += "".join(f"_{each:d}" for each in choices)
        return _cached(function, _OPTIONS | {"_nrt": False})

    return decorate


def compiled_strictly(function: Callable[..., T]) -> Callable[..., T]:
    """With the same rounding on any processor."""
    return _cached(function, {"error_model": "numpy"})


def _cached(function: Any, options: dict[str, Any]) -> Any:
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder for the cache can be written to
        return njit(**options)(function)


def _number_functions_apart() -> None:
    """Numba names compiled code by a counter that starts at 1 in every process.

    Code from the cache could so take the name of other code, such as a sort for its argsort, and
    run in its place. Starting at a random number keeps the names of two processes apart.
    """
    start = int.from_bytes(os.urandom(6))
    bytecode.FunctionIdentity._unique_ids = itertools.count(start)  # noqa: SLF001


class _Announcer(event.Listener):
    """Numba calls this only for what its cache lacks."""

    def on_start(self, happening: Any) -> None:
        dispatcher = happening.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("kddclust."):
            return
        # In a notebook it would end up on the page, and every worker would repeat it.
        is_heard = "ipykernel" not in sys.modules and not multiprocessing.parent_process()
        if is_heard and not COMPILATIONS and sys.stderr:
            later = "Later runs will not need to."
            if dispatcher.stats.cache_path is None:
                later = "To keep them, set NUMBA_CACHE_DIR to a folder that can be written to."
            print(f"kddclust is compiling its loops, for some seconds. {later}", file=sys.stderr)
        COMPILATIONS.append(dispatcher.py_func.__name__)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
_number_functions_apart()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_functions_apart)
