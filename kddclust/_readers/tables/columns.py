"""Finding the columns that the user names among the headings of a table."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from kddclust._support.errors import InputError, name_some
from kddclust._support.stored import Stored

HEADER_SEARCH_ROWS = 200
UNDECODED = "\ufffd"
ENCODING_ADVICE = (
    "Name the file's encoding, as in encoding='cp1252' (--encoding cp1252) for Western "
    "European Windows, or save it as UTF-8"
)
_INVISIBLE = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Columns(Stored):
    """The columns asked for, spelled as the user spelled them."""

    by: tuple[Hashable, ...]
    values: tuple[Hashable, ...]
    counts: Hashable | None

    @classmethod
    def named(cls, by: Any, values: Any, counts: Any = None) -> Self:
        if not isinstance(counts, Hashable):
            raise InputError(f"counts must be the name of one column, got {type(counts).__name__}")
        return cls(_names(by, "by"), _names(values, "values"), counts)

    @property
    def numeric(self) -> tuple[Hashable, ...]:
        return self.values if self.counts is None else (*self.values, self.counts)

    @property
    def all(self) -> tuple[Hashable, ...]:
        return self.by + self.numeric

    def positions(self, headings: Sequence[Hashable], place: str = "the table") -> list[int]:
        """Where each of `all` stands among the headings."""
        found = [_position(name, headings, place) for name in self.all]
        for name, position in zip(self.all, found, strict=True):
            if found.count(position) > 1:
                raise InputError(f"column {name!r} is named twice in by, values and counts")
        return found

    def count_in(self, headings: Iterable[Hashable]) -> int:
        present = set(map(_plain, headings))
        return sum(_plain(name) in present for name in self.all)


def find_header(rows: Sequence[Sequence[str]], columns: Columns | None) -> int:
    """The first row that holds most of the names, or else the first that is as full as most are."""
    hits = [columns.count_in(row) if columns else 0 for row in rows]
    if columns and max(hits) == len(columns.all):
        return hits.index(max(hits))
    # The first cell always counts, since pandas and R leave the heading of row names blank.
    filled = [any(row) + sum(map(bool, row[1:])) for row in rows]
    widths = [width for width in filled if width > 1] or [max(filled)]
    usual = max(widths, key=widths.count)
    return max(range(len(rows)), key=lambda row: (hits[row], filled[row] >= usual))


def _names(given: Any, role: str) -> tuple[Hashable, ...]:
    if hasattr(given, "iloc"):
        raise InputError(f"{role} takes the names of columns, not their contents")
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    names = tuple(given) if several else (given,)
    if not names or any(name is None or not isinstance(name, Hashable) for name in names):
        raise InputError(f"{role} must be the name of a column or a list of names, got {given!r}")
    return names


def _plain(heading: Hashable) -> str:
    """A heading without its letter case and its stray or invisible spaces."""
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", str(heading)))
    return " ".join(text.casefold().split())


def _position(name: Hashable, headings: Sequence[Hashable], place: str) -> int:
    exact = [at for at, heading in enumerate(headings) if heading == name]
    found = exact or [at for at, heading in enumerate(headings) if _plain(heading) == _plain(name)]
    if len(found) > 1:
        numbers = " and ".join(str(at + 1) for at in found)
        raise InputError(f"{place} has {len(found)} columns named {name!r}: numbers {numbers}")
    if not found:
        shown = [heading for heading in headings if heading != ""]
        advice = f". {ENCODING_ADVICE}" if UNDECODED in str(shown) else ""
        raise InputError(
            f"{place} has no column {name!r}; its columns are {name_some(shown, most=30)}{advice}"
        )
    return found[0]
