"""The columns that the user names, and finding them among the headings of a table."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from kddclust._support.errors import InputError, name_some
from kddclust._support.memory import require_memory
from kddclust._support.stored import Stored

from .codes import Codes

Names = Hashable | Iterable[Hashable]

ROW_NAMES = "row.names"  # R's name for a first column that has no heading
NO_HEADING = "(no heading"
UNDECODED, UNCALCULATED = "\ufffd", "=…"  # what readers put for such bytes and formulas
ENCODING_ADVICE = (
    "Name the file's encoding, as in encoding='cp1252' (--encoding cp1252) for Western "
    "European Windows, or save it as UTF-8"
)
# Soft hyphens, joiners, marks of direction, variation selectors and the like.
INVISIBLE = re.compile("[\xad\u061c\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff]")
UNWRITTEN = "\0"  # starts the name of a column that has no heading in the source
# A table's stub is its first columns, where a total announces itself. Three that the user does not
# name are read too.
STUBS = tuple(UNWRITTEN + place for place in ("first", "second", "third"))


@dataclass(frozen=True)
class Columns(Stored):
    """The columns asked for, as the user spelled them. Old pickles hold only the first few."""

    by: tuple[Hashable, ...]
    values: tuple[Hashable, ...]
    counts: Hashable = None
    weights: Hashable = None
    classes: Hashable = None
    variable: Hashable = None
    codes: Codes = ()
    survey_weights: Hashable = None
    bins: Hashable = None
    is_binned: bool = False  # whether this is a table of histograms

    @classmethod
    def named(cls, by: Any, values: Any, **roles: Any) -> Self:
        """`by` or `values` is `...` where the table itself will supply it."""
        for role, name in roles.items():
            if not isinstance(name, Hashable):
                raise InputError(f"{role} must be the name of one column, got {name!r:.60}")
        given = [r for r in ("counts", "weights", "survey_weights") if roles.get(r) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
        return cls(_names(by, "by"), _names(values, "values"), **roles)

    @property
    def key(self) -> list[Hashable]:
        """What heads the units' names."""
        return [name.removeprefix(UNWRITTEN) if isinstance(name, str) else name for name in self.by]

    @property
    def labels(self) -> tuple[Hashable, ...]:
        classes = None if self.classes in self.by else self.classes
        return self.by + _given(classes, self.variable, self.bins)

    @property
    def numeric(self) -> tuple[Hashable, ...]:
        return self.values + _given(self.counts, self.weights, self.survey_weights)

    @property
    def masses(self) -> tuple[Hashable, ...]:
        """The column of counts or weights. Without one, a histogram's values are its masses."""
        return self.numeric[len(self.values) :] or (self.values if self.is_binned else ())

    @property
    def all(self) -> tuple[Hashable, ...]:
        return self.labels + self.numeric

    def count_in(self, row: Sequence[str]) -> int:
        """How many of the names a row holds."""
        present = set(map(plain, [row[0], *filter(None, row)] if any(row) else []))
        return sum(plain(name) in present for name in self.all)

    def positions(self, headings: Sequence, place: str = "the table", stubs: bool = False) -> dict:
        """Where each named column stands. If no numbers are named, every other column too."""
        exact, alike = defaultdict(list), defaultdict(list)
        for at, heading in enumerate(headings):
            if at == 0 or heading != "":
                exact[heading].append(at)
                alike[plain(heading)].append(at)
        names: dict[int, Hashable] = {}
        for name in self.all:
            at = _only(name, exact[name] or alike[plain(name)], headings, place)
            if at in names:
                raise InputError(f"column {name!r} is named twice")
            names[at] = name
        others = [at for at in range(len(headings)) if at not in names]
        wanted = [] if self.numeric else others
        for at in wanted:
            names[at] = heading = headings[at]
            if heading == "":
                names[at] = f"{NO_HEADING}, number {at + 1})" if at else ROW_NAMES
            elif self.bins is not None or re.search(r"\d", str(heading)):  # "%" may well repeat.
                _only(heading, exact[heading], headings, place)
        found = {name: at for at, name in names.items()}
        return found | dict(zip(STUBS, others, strict=False)) if stubs else found

    def require_room(self, rows: float, width: int, n_bytes: float = 0) -> None:
        """Grouping takes two copies of `width` numbers a row, and arrays to sort them.

        `n_bytes` is what reading the table takes besides.
        """
        size = f"{rows / 1e6:,.0f} million" if rows > 2e6 else f"{round(rows, -2):,.0f}"
        advice = "Stream it from Parquet with stream=True (--stream), or from a Dask DataFrame."
        if self.is_binned:
            advice = "Merge neighbouring bins, or fit to some histograms and predict the others."
        n_bytes += 8 * rows * (2 * width + 4)
        require_memory(n_bytes, f"a table of about {size} rows", advice)


def plain(heading: Hashable) -> str:
    """A heading without its letter case and its stray or invisible spaces."""
    text = unicodedata.normalize("NFKC", INVISIBLE.sub("", str(heading)))
    text = " ".join(text.casefold().split())
    return ROW_NAMES if text in ("", "unnamed: 0", "__index_level_0__") else text


def has_heading(name: Hashable) -> bool:
    return not plain(name).startswith((ROW_NAMES, NO_HEADING, "unnamed: "))


def listing(headings: Sequence[Hashable]) -> str:
    """The headings, for a message."""
    shown = [name for name in headings if name != ""]
    text = name_some([name[:60] if isinstance(name, str) else name for name in shown], most=30)
    if shown and headings[0] == "":
        text += f", and a first without a heading, which you can call {ROW_NAMES!r}"
    return f"{text}. {ENCODING_ADVICE}" if UNDECODED in text else text


def _given(*names: Hashable) -> tuple[Hashable, ...]:
    return tuple(name for name in names if name is not None)


def _names(given: Any, role: str) -> tuple[Hashable, ...]:
    if given is ...:
        return ()
    if hasattr(given, "iloc"):
        raise InputError(f"{role} takes the names of columns, not their contents")
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    names = tuple(given) if several else (given,)
    if not names or any(name is None or not isinstance(name, Hashable) for name in names):
        raise InputError(f"{role} must be the name of a column or a list of names, got {given!r}")
    return names


def _only(name: Hashable, found: list[int], headings: Sequence[Hashable], place: str) -> int:
    if len(found) > 1:
        numbers = " and ".join(str(at + 1) for at in found[:5])
        raise InputError(f"{place} has {len(found)} columns named {name!r}: numbers {numbers}")
    if not found:
        raise InputError(f"{place} has no column {name!r}; its columns are {listing(headings)}")
    return found[0]
