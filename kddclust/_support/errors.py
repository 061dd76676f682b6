"""The root error, the root warning, and checks of parameters."""

import inspect
import math
import numbers
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class KddclustError(Exception):
    """Base of every error that kddclust raises on purpose."""

    __module__ = "kddclust"  # for pickles, as in `Stored`


class InputError(KddclustError, ValueError):
    """Data or a parameter that cannot be used."""

    __module__ = "kddclust"


class TooLargeError(KddclustError, MemoryError):
    """A job that would not fit in memory."""

    __module__ = "kddclust"


class KddclustWarning(UserWarning):
    """Category of every warning that kddclust gives."""

    __module__ = "kddclust"


def warn(message: str) -> None:
    """Warn, pointing at the caller's own line however deep the library has gone."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("kddclust.", "sklearn.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, KddclustWarning, stacklevel=level)


@contextmanager
def quietly(starting: str = "") -> Iterator[None]:
    """For work on the side, whose warnings would not be about the user's own model."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", starting, KddclustWarning)
        yield


@contextmanager
def one_of_each_warning() -> Iterator[None]:
    """Of warnings that differ only in their figures, give the first."""
    with warnings.catch_warnings(record=True, action="always", category=KddclustWarning) as caught:
        yield
    firsts = {re.sub(r"[\d.,]+|: .*", "", str(each.message)): each for each in reversed(caught)}
    for each in reversed(firsts.values()):
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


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
