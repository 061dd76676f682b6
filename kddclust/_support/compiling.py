"""How hot loops are compiled: cached on disk, and free of the GIL so that threads run them."""

from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,  # wrappers that nothing calls would lengthen the first run
}
_INLINE_OPTIONS: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True}

compiled = njit(cache=True, **_OPTIONS)
inlined = njit(**_OPTIONS, **_INLINE_OPTIONS)
compiled_strictly = njit(cache=True, error_model="numpy")  # the same rounding on any processor
