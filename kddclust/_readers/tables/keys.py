"""From the keys of rows to numbered units, whose names may be spelled in several ways."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from kddclust._distributions.packed import Integers
from kddclust._readers.cells.columns import INVISIBLE, plain
from kddclust._support.errors import InputError, warn

Numbered = tuple[Integers, Any]  # each row's number, -1 where missing, and an array of the names

_PLAIN_SPACES = str.maketrans("\xa0\u2007\u2009\u202f", "    ")


def number_rows(keys: Mapping[Hashable, Any]) -> Numbered:
    """Number the combinations of these columns in order of first appearance."""
    (units, names), *others = (_factorize(column, name) for name, column in keys.items())
    parts = [names]
    for codes, labels in others:
        missing = (units < 0) | (codes < 0)
        units, pairs = pd.arrays.IntegerArray(units * len(labels) + codes, missing).factorize()
        earlier, last = np.divmod(pairs.to_numpy(np.int64), len(labels))
        parts = [*(part[earlier] for part in parts), labels[last]]
    if others:
        names = np.fromiter(zip(*parts, strict=True), dtype=object, count=len(parts[0]))
    if changes := respellings(names.tolist()):
        merged, names = pd.factorize(np.fromiter(map(changes.get, names, names), dtype=object))
        units = np.append(merged, -1)[units]
    return units, names


def respellings(names: Sequence[Any]) -> dict[Any, Any]:
    """The plain spelling of names that look the same. A name with one spelling keeps it."""
    groups = {} if _all_text(names).isascii() else _alike(names, _as_seen)
    return {name: seen for seen, group in groups.items() for name in group if name != seen}


def warn_of_near_twins(names: Sequence[Any], what: str) -> None:
    twins = list(_alike(names, lambda text: plain(text).replace(" ", "")).values())
    if twins:
        shown = "; ".join(f"{first!r} and {second!r}" for first, second, *_ in twins[:3])
        more = f"; {len(twins) - 3:,} more" if len(twins) > 3 else ""
        warn(f"{what} that differ only in letter case or spaces are kept apart: {shown}{more}")


def _alike(names: Sequence[Any], change: Callable[[str], str]) -> dict[Any, list[Any]]:
    """The groups of names that a change of their text makes equal."""
    texts = change(_all_text(names)).split("\0")
    if len(set(texts)) == len(texts):
        return {}
    groups = defaultdict(list)
    for name in names:
        groups[_changed(name, change)].append(name)
    return {changed: group for changed, group in groups.items() if len(group) > 1}


def _factorize(column: Any, name: Hashable) -> Numbered:
    is_whole = column.dtype.kind == "i" and len(column) and not column.hasnans
    try:
        codes, found = _factorize_whole(np.asarray(column)) if is_whole else pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise InputError(f"column {name!r} must hold one plain value in each row") from None
    if isinstance(found, pd.CategoricalIndex):  # whose `tolist` makes numbers of Arrow's times
        found = found.categories[found.codes]
    if found.dtype.kind in "iu":  # Arrow's own `tolist` is twenty times slower
        found = np.asarray(found)
    return codes, np.fromiter(found.tolist(), dtype=object, count=len(found))


def _factorize_whole(keys: Integers) -> tuple[Integers, Integers]:
    """As pandas does. Small keys index a table, which for a million is four times as fast."""
    if keys.min() < 0 or keys.max() >= len(keys):
        return pd.factorize(keys)
    table = np.full(int(keys.max()) + 1, len(keys))  # each key's first row, and then its number
    np.minimum.at(table, keys, np.arange(len(keys)))
    found = keys[np.sort(table[table < len(keys)])]
    table[found] = np.arange(len(found))
    return table.take(keys), found


def _as_seen(text: str) -> str:
    return unicodedata.normalize("NFC", INVISIBLE.sub("", text).translate(_PLAIN_SPACES))


def _changed(name: Any, change: Callable[[str], str]) -> Any:
    if isinstance(name, tuple):
        return tuple([_changed(part, change) for part in name])
    return change(name) if isinstance(name, str) else name


def _all_text(names: Sequence[Any]) -> str:
    """The distinct texts in the names. A look at this spares most tables a round for each unit."""
    with suppress(TypeError):
        return "\0".join(names)
    parts = set(chain.from_iterable(names)) if set(map(type, names)) == {tuple} else names
    return "\0".join(filter(str.__instancecheck__, parts))
