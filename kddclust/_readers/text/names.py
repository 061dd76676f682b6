"""Finding the columns that the user names among the headings of a table."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from kddclust._support.errors import InputError, name_some
from kddclust._support.resources import require_memory

from .codes import Codes

HEADER_SEARCH_ROWS = 200
ROW_NAMES = "row.names"  # R's name for a first column that has no heading
NO_HEADING = "(no heading"
UNDECODED = "\ufffd"
ENCODING_ADVICE = (
    "Name the file's encoding, as in encoding='cp1252' (--encoding cp1252) for Western "
    "European Windows, or save it as UTF-8"
)
# Soft hyphens, joiners, marks of direction, variation selectors and the like.
INVISIBLE = re.compile(
    "[\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f\ufe00-\ufe0f\ufeff]"
)
# A table's stub is its columns of row labels, where a total announces itself. The first three that
# the user does not name are read under these keys, which no heading has.
STUBS = ("\0first", "\0second", "\0third")


@dataclass(frozen=True)
class Wanted:
    """The columns that a reader is to take from a table."""

    labels: tuple[Hashable, ...]
    numeric: tuple[Hashable, ...]
    codes: Codes = ()
    is_binned: bool = False
    rest: str = ""  # "bins" or "units", to take every other column too, under its own heading

    @property
    def names(self) -> tuple[Hashable, ...]:
        return self.labels + self.numeric

    def count_in(self, row: Sequence[str]) -> int:
        """How many of the names a row holds."""
        present = set(map(plain, [row[0], *filter(None, row)] if any(row) else []))
        return sum(plain(name) in present for name in self.names)

    def positions(self, headings: Sequence[Hashable], place: str = "the table") -> dict:
        """Where each wanted column stands among the headings."""
        exact, alike = defaultdict(list), defaultdict(list)
        for at, heading in enumerate(headings):
            if at == 0 or heading != "":
                exact[heading].append(at)
                alike[plain(heading)].append(at)
        names: dict[int, Hashable] = {}
        for name in self.names:
            at = _only(name, exact[name] or alike[plain(name)], headings, place)
            if at in names:
                raise InputError(f"column {name!r} is named twice")
            names[at] = name
        for at, heading in enumerate(headings if self.rest else ()):
            if heading == "":
                names.setdefault(at, f"{NO_HEADING}, number {at + 1})" if at else ROW_NAMES)
            elif at not in names:
                # Two columns named "%" do no harm, but two of one bin or one unit do.
                may_repeat = self.rest == "bins" and not re.search(r"\d", str(heading))
                names[at if may_repeat else _only(heading, exact[heading], headings, place)] = (
                    heading
                )
        return {name: at for at, name in names.items()}

    def stubs(self, positions: dict, spare: Sequence[int]) -> dict:
        """Those of the `spare` positions that are not taken by a name."""
        taken = {positions[name] for name in self.names}
        return dict(zip(STUBS, (at for at in spare if at not in taken), strict=False))

    def require_room(self, rows: float, width: int, held: float = 0) -> None:
        """Grouping takes two copies of the numbers, and arrays to sort them, besides `held`."""
        size = f"about {rows / 1e6:,.0f} million" if rows > 2e6 else f"about {rows:,.0f}"
        way_out = (
            "Merge neighbouring bins, or fit a model to some of the units and predict the others "
            "a part at a time."
            if self.is_binned
            else "Stream it instead: save it as Parquet and use --stream (stream=True), or give "
            "from_frame a Dask DataFrame."
        )
        numbers = width - len(self.labels)
        require_memory(held + 8 * rows * (2 * numbers + 4), f"a table of {size} rows", way_out)


def find_header(rows: Sequence[Sequence[str]], wanted: Wanted) -> tuple[int, list[str]]:
    """The header's last row, and the headings.

    It is the first row that holds most of the names, or else the first that is as full as most are.
    """
    hits = []
    for row in rows:
        hits.append(wanted.count_in(row))
        # One name alone may well stand in a title too.
        if hits[-1] == len(wanted.names) > 1:
            return _with_merged_rows(rows, len(hits) - 1, wanted)
    # The first cell always counts, since pandas and R leave the heading of row names blank.
    filled = [any(row) + sum(map(bool, row[1:])) for row in rows]
    widths = [width for width in filled if width > 1] or [max(filled)]
    usual = max(widths, key=widths.count)
    at = max(range(len(rows)), key=lambda row: (hits[row], filled[row] >= usual))
    return _with_merged_rows(rows, at, wanted)


def _with_merged_rows(
    rows: Sequence[Sequence[str]], at: int, wanted: Wanted
) -> tuple[int, list[str]]:
    """In a header of several rows, a heading merged down leaves a blank under itself."""
    headings = list(rows[at])
    if at > 0 and wanted.count_in(headings) < len(wanted.names):
        headings = max(headings, _stacked(rows[at - 1], headings), key=wanted.count_in)
    for below in rows[at + 1 : at + 3]:
        both = _stacked(headings, below)
        # A heading merged across leaves blanks beside itself, or is repeated.
        splits = any(
            cell and heading in ("", before)
            for before, heading, cell in zip(headings, headings[1:], below[1:], strict=False)
        )
        if not splits or wanted.count_in(both) < max(wanted.count_in(headings), 1):
            break
        at, headings = at + 1, both
    return at, headings


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    return [below or above for above, below in zip_longest(upper, lower, fillvalue="")]


def plain(heading: Hashable) -> str:
    """A heading without its letter case and its stray or invisible spaces."""
    text = unicodedata.normalize("NFKC", INVISIBLE.sub("", str(heading)))
    text = " ".join(text.casefold().split())
    return ROW_NAMES if text in ("", "unnamed: 0", "__index_level_0__") else text


def listing(headings: Sequence[Hashable]) -> str:
    """The headings, for a message."""
    shown = [name for name in headings if name != ""]
    text = name_some([name[:60] if isinstance(name, str) else name for name in shown], most=30)
    if shown and headings[0] == "":
        text += f", and a first without a heading, which you can call {ROW_NAMES!r}"
    return f"{text}. {ENCODING_ADVICE}" if UNDECODED in text else text


def _only(name: Hashable, found: list[int], headings: Sequence[Hashable], place: str) -> int:
    if len(found) > 1:
        numbers = " and ".join(str(at + 1) for at in found[:5])
        raise InputError(f"{place} has {len(found)} columns named {name!r}: numbers {numbers}")
    if not found:
        raise InputError(f"{place} has no column {name!r}; its columns are {listing(headings)}")
    return found[0]
