"""The ends of bins: from their headings or from given edges, with open ends closed."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from kddclust._distributions.packed import Floats
from kddclust._readers.tables.totals import SUMMARY
from kddclust._readers.text.names import ROW_NAMES, listing, plain
from kddclust._readers.text.numerals import find_decimal, parse_numbers
from kddclust._support.errors import InputError, name_some, warn

from .headings import GIVE_EDGES, Bin, bins_among, currencies_in, refuse_garbled, refuse_mixed_units

BINS_IN_A_COLUMN = (
    "name the column of their labels with bins= (--bins): alone, if each other column is a unit, "
    "or with by= and mass= (--by, --mass), if there is a row for each unit and bin"
)
Bins = tuple[list[Hashable], Floats, Floats]  # headings, lows and highs, in ascending order


@dataclass(frozen=True)
class Binning:
    """How headings, or the labels in a column, become bins."""

    edges: Floats | None
    decimal: str | None
    expect_point: bool

    def bins_of(self, headings: list[Hashable], what: str) -> Bins:
        """`what` the headings stand for, columns or rows, goes into the warning."""
        if self.edges is None:
            chosen, lows, highs = self._from_headings(headings)
        else:
            chosen = self._in_order_of_edges(_between_edges(self.edges, headings), self.edges)
            edges = self.edges
            if edges[0] > edges[-1]:
                chosen, edges = chosen[::-1], edges[::-1]
            lows, highs = edges[:-1].copy(), edges[1:].copy()
        close_ends(lows, highs, np.zeros(len(lows)), lambda at: repr(chosen[at]))
        taken = set(chosen)
        if others := [name for name in headings if name not in taken]:
            warn(f"left out the {what} that are not bins: {name_some(others, most=30)}")
        return chosen, lows, highs

    def _from_headings(self, headings: list[Hashable]) -> Bins:
        bins = bins_among(headings)
        refuse_garbled(headings, bins)
        if not bins:
            raise InputError(
                f"no heading names a bin, as 0-4 or [0, 5) would; they are {listing(headings)}. If "
                f"they are bins, {GIVE_EDGES}. If the bins go down the rows, {BINS_IN_A_COLUMN}; "
                "or name the columns low=, high= and mass= (--low, --high, --mass)"
            )
        refuse_mixed_units(bins, have_gaps=False)
        lows, highs = self._numbers(bins)
        _refuse_single_numbers(bins, lows, highs)
        if not np.isfinite(highs - lows)[lows < highs].any():  # as in 10-5, 5-0
            lows, highs = np.minimum(lows, highs), np.maximum(lows, highs)
        for each, low, high in zip(bins, lows, highs, strict=True):
            if high <= low and not each.is_single:
                raise InputError(
                    f"the bin {each.heading!r} does not end above its start; {GIVE_EDGES}"
                )
        order = np.lexsort((highs, lows))
        bins, lows, highs = [bins[at] for at in order], lows[order], highs[order]
        _adjoin(bins, lows, highs)
        _check_neighbours(bins, lows, highs)
        return [each.heading for each in bins], lows, highs

    def _numbers(self, bins: list[Bin]) -> tuple[Floats, Floats]:
        text = pa.array([end.removeprefix("+") for each in bins for end in (each.low, each.high)])

        def locate(at: int) -> str:
            return f"in {bins[at // 2].heading!r}"

        # R writes points in the headings even where the cells have decimal commas.
        mark, expect_point = self.decimal, self.expect_point and not self.decimal
        if currencies_in(bins) and not mark:  # Money has no three decimals: $10,000 or 10.000 €.
            ends = "".join(text.to_pylist())
            mark = "," if "€" in currencies_in(bins) and "," not in ends else "."
            expect_point = False
        try:
            mark = find_decimal({"headings": text}, locate, expect_point=expect_point)
        except InputError as error:
            if mark is None:
                message = str(error).replace("column 'headings', in", "the heading")
                raise InputError(message) from None
        numbers = parse_numbers(text, mark, "headings", locate)
        return numbers[::2], numbers[1::2]

    def _in_order_of_edges(self, chosen: list[Hashable], edges: Floats) -> list[Hashable]:
        """The edges go with the columns as they stand, unless the headings contradict that."""
        bins = bins_among(chosen)
        try:
            ends = np.sort(self._numbers(bins), axis=0)
        except InputError:
            return chosen
        order = np.lexsort(ends[::-1])[:: 1 if edges[0] < edges[-1] else -1]
        steps = np.diff(order)
        if len(np.unique(ends, axis=1).T) < len(bins) or (steps == 1).all():
            return chosen
        is_whole = len(bins) == len(chosen) and not any(each.is_single for each in bins)
        if is_whole and np.isin(ends[0], [-np.inf, *edges]).all():
            return [chosen[at] for at in order]
        if len({each.unit for each in bins if not each.is_single}) > 1:
            return chosen
        if (steps == -1).all():
            warn("the edges run against the numbers in the headings, and go by the columns' order")
            return chosen
        raise InputError(
            f"the edges go by the order of the bins, and that is not the order of their numbers: "
            f"{name_some(chosen, most=30)}. Put them in order"
        )


def as_edges(given: Any) -> Floats:
    try:
        edges = np.array(given, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if edges.ndim != 1 or len(edges) < 2 or np.isnan(edges).any():
        raise InputError(f"edges must be a list of two or more numbers, got {given!r}")
    rises = edges[1:] > edges[:-1] if edges[-1] > edges[0] else edges[1:] < edges[:-1]
    if not rises.all():
        at = rises.argmin()
        raise InputError(
            f"edges must all increase or all decrease, but {edges[at + 1]:g} follows {edges[at]:g}"
        )
    return edges


def close_ends(lows: Floats, highs: Floats, owners: Any, name: Callable[[int], str]) -> None:
    """Give an open bin its neighbour's width. Bins are sorted within their owners."""
    widths = highs - lows
    open_ = np.flatnonzero(np.isinf(widths))
    if len(open_) == 0:
        return
    is_first = np.isinf(lows[open_])
    beside = np.clip(np.where(is_first, open_ + 1, open_ - 1), 0, len(lows) - 1)
    width = np.where(owners[beside] == owners[open_], widths[beside], np.inf)
    if (lost := ~((width > 0) & (width < np.inf))).any():
        raise InputError(
            f"the bin {name(open_[lost.argmax()])} is open, and has no neighbour whose width it "
            "could take; give it both ends"
        )
    lows[open_[is_first]] = (highs[open_] - width)[is_first]
    highs[open_[~is_first]] = (lows[open_] + width)[~is_first]
    shown = [f"{name(at)} is read as {lows[at]:g} to {highs[at]:g}" for at in open_[:2]]
    more = f", and so on for {len(open_) - 2:,} more" if len(open_) > 2 else ""
    warn(f"an open bin takes its neighbour's width: {' and '.join(shown)}{more}")


def _between_edges(edges: Floats, headings: Sequence[Hashable]) -> list[Hashable]:
    """All that are not totals; if those are too many, the ones that look most like bins."""
    found = [
        each for each in headings if plain(each) != ROW_NAMES and not re.match(SUMMARY, str(each))
    ]
    numbered = [name for name in found if any(map(str.isdigit, str(name)))]
    bins = bins_among(numbered)
    ranges = [each.heading for each in bins if not each.is_single]
    for chosen in (found, numbered, [each.heading for each in bins], ranges):
        if len(chosen) == len(edges) - 1:
            if len(chosen) > len(numbered) > 1:
                unnumbered = [name for name in chosen if name not in numbered]
                warn(f"to fill the edges, {name_some(unnumbered)} had to be read as a bin too")
            return chosen
    raise InputError(
        f"{len(edges)} edges make {len(edges) - 1} bins, but there are {len(found)} columns "
        f"for them: {name_some(found, most=30)}. Give one edge more than there are bins"
    )


def _adjoin(bins: list[Bin], lows: Floats, highs: Floats) -> None:
    """0-4 then 5-9 leave no gap: 4 is the last value of its bin, and one step from the next."""
    gaps, may_include = lows[1:] - highs[:-1], np.array([each.may_include for each in bins])
    steps = np.minimum(_last_places(highs[:-1]), _last_places(lows[1:]))
    adjoin = may_include[:-1] & np.isclose(gaps, steps, rtol=1e-6, atol=0)
    is_closed = np.isfinite(highs - lows)
    if adjoin.any() and not ((gaps == 0) & is_closed[:-1] & is_closed[1:]).any():
        step = steps[adjoin].min()
        if bins[-1].is_beyond and gaps[-1] == 0:
            lows[-1] += step
        highs[:-1] = np.where(adjoin | (gaps == 0), lows[1:], (highs + step * may_include)[:-1])
        highs[-1] += step * may_include[-1]


def _check_neighbours(bins: list[Bin], lows: Floats, highs: Floats) -> None:
    def pairs(where: Any) -> str:
        at = np.flatnonzero(where)
        more = f" (and {len(at) - 1} more such pairs)" if len(at) > 1 else ""
        return f"{bins[at[0]].heading!r} and {bins[at[0] + 1].heading!r}{more}"

    gaps = lows[1:] - highs[:-1]
    refuse_mixed_units(bins, have_gaps=gaps.any())
    # A single number is a bin only where it fills its place, as the 0 before 1-4 does.
    touches = np.pad(gaps == 0, 1)
    for at, each in enumerate(bins):
        if each.is_single and (highs[at] == lows[at] or not touches[at : at + 2].any()):
            raise InputError(
                f"the heading {each.heading!r} is one number, with no ends; {GIVE_EDGES}"
            )
    if (gaps < 0).any():
        raise InputError(f"the bins {pairs(gaps < 0)} overlap; delete one, or correct its heading")
    if (gaps > 0).any():
        warn(f"there is a gap, which gets no mass, between the bins {pairs(gaps > 0)}")


def _last_places(numbers: Floats) -> Floats:
    """1 for a whole number, 0.1 for 4.9, and so on."""
    decimals = (np.format_float_positional(number).partition(".")[2] for number in numbers)
    return np.array([10.0 ** -len(digits) for digits in decimals])


def _refuse_single_numbers(bins: list[Bin], lows: Floats, highs: Floats) -> None:
    """Without a bin that has both ends, nothing shows what a single number means."""
    singles = [each.heading for each in bins if each.is_single]
    if not singles or len(singles) < np.isfinite(highs - lows).sum():
        return
    marks = np.where(np.isinf(lows), highs, lows)
    message = (
        f"a heading such as {singles[0]!r} is a single number, which may be its bin's lower end, "
        f"upper end or middle. If the bins go down the rows instead, {BINS_IN_A_COLUMN}. Otherwise "
        f"give the {len(bins) + 1} edges in the order of the columns, with edges= (--edges)"
    )
    gaps = np.diff(marks)
    if 1 < len(bins) <= 60 and ((gaps > 0).all() or (gaps < 0).all()):
        around = np.array([marks[0] - gaps[0], *marks, marks[-1] + gaps[-1]])
        lower, upper = (around[1:], around[:-1]) if gaps[0] > 0 else (around[:-1], around[1:])
        meanings = {"lower ends": lower, "upper ends": upper, "middles": (lower + upper) / 2}
        for meaning, edges in meanings.items():
            written = [f"{edge:.10g}" for edge in edges]
            message += (
                f"\n  for {meaning}: edges=[{', '.join(written)}] or --edges {' '.join(written)}"
            )
    raise InputError(message)
