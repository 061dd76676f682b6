"""The root error, the root warning, and checks of parameters."""

import inspect
import math
import numbers
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

from kddclust._pickles import PickledByName

# Each thread has its own, whereas the filters of `warnings` belong to the whole process.
_FILTERS: ContextVar[tuple[Callable[[str], bool], ...]] = ContextVar("filters", default=())


class KddclustError(Exception, metaclass=PickledByName):
    """Base of every error that kddclust raises on purpose."""


class InputError(KddclustError, ValueError):
    """Data or a parameter that cannot be used."""


class TooLargeError(KddclustError, MemoryError):
    """A job that would not fit in memory."""


class KddclustWarning(UserWarning, metaclass=PickledByName):
    """Category of every warning that kddclust gives."""


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line however deep the library has gone."""
    if not all(lets_pass(message) for lets_pass in _FILTERS.get()):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("kddclust.", "sklearn.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, KddclustWarning, stacklevel=level)


@contextmanager
def setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def filtered(lets_pass: Callable[[str], bool]) -> AbstractContextManager[None]:
    """Give only those of our warnings whose message passes. The innermost filter is asked first."""
    return setting(_FILTERS, (lets_pass, *_FILTERS.get()))


def quietly(starting: str = "") -> AbstractContextManager[None]:
    """For work on the side, whose warnings would not be about the user's own model."""
    return filtered(lambda message: not message.startswith(starting))


def one_of_each_warning(given: list[str] | None = None) -> AbstractContextManager[None]:
    """Of warnings that differ only in their figures, give the first, and add it to `given`."""
    messages = [] if given is None else given

    def is_new(message: str) -> bool:
        *earlier, kind = (re.sub(r"[\d.,]+|: .*", "", each) for each in (*messages, message))
        if kind not in earlier:
            messages.append(message)
        return kind not in earlier

    return filtered(is_new)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, got {value!r}")


def check_count(name: str, value: object, *, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, got {value!r}")


def check_range(
    name: str, value: object, low: float, high: float = math.inf, *, closed: bool = False
) -> None:
    """Require low < value < high, or low <= value < high if `closed`."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value)
        if low < number < high or (closed and number == low):
            return
    lower = f"at least {low:g}" if closed else f"above {low:g}"
    upper = f" and below {high:g}" if high < math.inf else ""
    raise InputError(f"{name} must be a finite number {lower}{upper}, got {value!r}")


def name_some(names: Collection[object], *, most: int = 5) -> str:
    """The first few names, for a message."""
    shown = ", ".join(repr(name) for name, _ in zip(names, range(most), strict=False))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def in_words(items: Iterable[object]) -> str:
    """1, 2 and 3."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
