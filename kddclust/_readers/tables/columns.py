"""Finding the columns that the user names among the headings of a table."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from kddclust._support.errors import InputError, name_some
from kddclust._support.stored import Stored

from .codes import Codes, codes_from

Names = Hashable | Iterable[Hashable]

HEADER_SEARCH_ROWS = 200
ROW_NAMES = "row.names"  # R's name for a first column that has no heading
UNDECODED = "\ufffd"
ENCODING_ADVICE = (
    "Name the file's encoding, as in encoding='cp1252' (--encoding cp1252) for Western "
    "European Windows, or save it as UTF-8"
)
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Columns(Stored):
    """The columns asked for, as the user spelled them. Old pickles hold only the first three."""

    by: tuple[Hashable, ...]
    values: tuple[Hashable, ...]
    counts: Hashable = None
    weights: Hashable = None
    classes: Hashable = None
    variable: Hashable = None
    codes: Codes = ()

    @classmethod
    def named(
        cls, by: Any, values: Any, *, missing: Any = None, replace: Any = None, **single: Any
    ) -> Self:
        """`by` or `values` is `...` where the table itself will supply it."""
        for role, name in single.items():
            if not isinstance(name, Hashable):
                kind = type(name).__name__
                raise InputError(f"{role} must be the name of one column, got {kind}")
        if single.get("counts") is not None and single.get("weights") is not None:
            raise InputError("give counts (whole repeats in a sample) or weights, not both")
        codes = codes_from(missing, replace)
        return cls(_names(by, "by"), _names(values, "values"), codes=codes, **single)

    @property
    def mass(self) -> Hashable:
        return self.weights if self.counts is None else self.counts

    @property
    def labels(self) -> tuple[Hashable, ...]:
        classes = None if self.classes in self.by else self.classes
        return self.by + tuple(name for name in (classes, self.variable) if name is not None)

    @property
    def numeric(self) -> tuple[Hashable, ...]:
        return self.values if self.mass is None else (*self.values, self.mass)

    @property
    def all(self) -> tuple[Hashable, ...]:
        return self.labels + self.numeric

    def positions(self, headings: Sequence[Hashable], place: str = "the table") -> list[int]:
        """Where each of `all` stands among the headings."""
        exact, alike = defaultdict(list), defaultdict(list)
        for at, heading in enumerate(headings):
            if at == 0 or heading != "":
                exact[heading].append(at)
                alike[plain(heading)].append(at)
        found = [
            _only(name, exact[name] or alike[plain(name)], headings, place) for name in self.all
        ]
        uses = Counter(found)
        for name, at in zip(self.all, found, strict=True):
            if uses[at] > 1:
                raise InputError(f"column {name!r} is named twice")
        return found

    def count_in(self, row: Sequence[str]) -> int:
        present = set(map(plain, [row[0], *filter(None, row)] if any(row) else []))
        return sum(plain(name) in present for name in self.all)


def find_header(rows: Sequence[Sequence[str]], columns: Columns) -> int:
    """The first row that holds most of the names, or else the first that is as full as most are."""
    hits = []
    for at, row in enumerate(rows):
        hits.append(columns.count_in(row))
        # One name alone may well stand in a title too.
        if hits[at] == len(columns.all) > 1:
            return at
    # The first cell always counts, since pandas and R leave the heading of row names blank.
    filled = [any(row) + sum(map(bool, row[1:])) for row in rows]
    widths = [width for width in filled if width > 1] or [max(filled)]
    usual = max(widths, key=widths.count)
    return max(range(len(rows)), key=lambda row: (hits[row], filled[row] >= usual))


def labelled(headings: Sequence[str], below: Sequence[Sequence[str]]) -> list[str]:
    """The headings, with a stand-in for each column that has cells but no heading."""
    return [
        heading or (f"(no heading, number {at + 1})" if at else "")
        for at, heading in enumerate(headings)
        if heading or any(row[at] for row in below if at < len(row))
    ]


def plain(heading: Hashable) -> str:
    """A heading without its letter case and its stray or invisible spaces."""
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", str(heading)))
    text = " ".join(text.casefold().split())
    return ROW_NAMES if text in ("", "unnamed: 0", "__index_level_0__") else text


def listing(headings: Sequence[Hashable]) -> str:
    """The headings, for a message."""
    shown = [name for name in headings if name != ""]
    text = name_some([name[:60] if isinstance(name, str) else name for name in shown], most=30)
    if shown and headings[0] == "":
        text += f", and a first without a heading, which you can call {ROW_NAMES!r}"
    return f"{text}. {ENCODING_ADVICE}" if UNDECODED in text else text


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
