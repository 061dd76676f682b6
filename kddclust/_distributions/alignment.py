"""Matching whatever has a value for each unit, such as labels or weights, with the units."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from kddclust._support.errors import InputError, name_some, warn

_BE_EXPLICIT = "Give .to_numpy() to match by position, or .to_dict() to match by name"


def align(values: Any, names: list[Any], what: str, key: Sequence[Hashable] = ()) -> Any:
    """A Series or a dict as an array in the order of `names`. It may hold other units too.

    Anything else is in that order already, and is returned as it is. `what` names the argument in
    messages, and `key` heads the parts of names that are tuples.
    """
    if not hasattr(values, "keys") or np.shape(values)[1:] not in ((), (1,)):
        return values
    is_dict = isinstance(values, Mapping)
    keys = list(values) if is_dict else _index_of(values, key)
    found = np.fromiter(values.values() if is_dict else values.to_numpy(object).flat, object)
    if keys == names:
        return found

    wanted = names
    # Spellings are set aside only where they must be, and not if "7" and "007" are two units.
    if not set(keys) >= set(names) and len(set(map(_plain, names))) == len(set(names)):
        keys, wanted = list(map(_plain, keys)), list(map(_plain, names))
    places = {each: place for place, each in enumerate(keys)}
    lacking = [name for name, each in zip(names, wanted, strict=True) if each not in places]

    if has_default_index(values) and len(found) == len(names):
        if not lacking and keys != wanted:
            warn(
                f"{what} has a default index, so it is matched by position, although the units "
                f"have the same numbers as names, in another order. {_BE_EXPLICIT}"
            )
        return found
    if lacking and (is_dict or len(found) != len(names)):
        raise InputError(f"{what} lacks {name_some(lacking)}")
    if lacking:
        warn(
            f"{what} is matched by position, as its index lacks {name_some(lacking)}. Index it by "
            "the units' names, or give .to_numpy() if position is meant"
        )
        return found

    # A longer Series with a default index, or a shuffled one for units that were given no names.
    is_unnamed = not is_dict and values.index.name is None
    if has_default_index(values) or (is_unnamed and names == list(range(len(found)))):
        warn(
            f"{what} has {len(found):,} entries for {len(names):,} units, and is matched by its "
            f"index, although its numbers may be mere positions. {_BE_EXPLICIT}"
        )
    if len(places) < len(keys):
        _check_repeats(keys, found, set(wanted), what)
    return found[[places[each] for each in wanted]]


def has_default_index(values: Any) -> bool:
    """Whether this is a Series that pandas numbered itself."""
    if isinstance(values, Mapping):
        return False
    return values.index.name is None and list(values.index) == list(range(len(values)))


def _index_of(values: Any, key: Sequence[Hashable]) -> list[Any]:
    index = values.index
    if index.nlevels == len(key) > 1 and set(index.names) == set(key):
        index = index.reorder_levels(list(key))
    return list(index)


def _plain(name: Any) -> Any:
    """The same for "101", 101 and 101.0, and for a date and its text: a file's keys are text."""
    if isinstance(name, tuple):
        return _plain(name[0]) if len(name) == 1 else tuple(map(_plain, name))
    text = str(name).strip().removesuffix(" 00:00:00")
    with suppress(ValueError):
        return int(text)
    with suppress(ValueError):
        return float(text)
    return text


def _check_repeats(keys: list[Any], values: Any, wanted: set[Any], what: str) -> None:
    """A column of a long table repeats each unit's value, which is no conflict."""
    firsts: dict[Any, str] = {}
    for key, value in zip(keys, map(repr, values), strict=True):
        if key in wanted and firsts.setdefault(key, value) != value:
            raise InputError(f"{what} gives unit {key!r} both {firsts[key]} and {value}")
