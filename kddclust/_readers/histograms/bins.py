"""The ends of bins: from their headings or from given edges, with open ends closed."""

import re
import statistics
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from kddclust._distributions.packed import Floats
from kddclust._readers.cells.columns import ROW_NAMES, plain
from kddclust._readers.cells.numerals import find_decimal, parse_numbers
from kddclust._readers.cells.totals import SUMMARY
from kddclust._support.errors import InputError, name_some, warn

from .headings import Bin, bins_among, refuse_garbled, refuse_mixed_units

SHAPES = (
    "If labels such as 0-4 go down a column, name it with bins= (--bins): alone, if each other "
    "column is a unit, or else with by= and mass= (--by, --mass). If two columns hold the ends, "
    "name by=, low=, high= and mass= (--low, --high). If each bin is a column, name by= alone"
)
_GIVE_EDGES = "Where headings do not serve, give the bins' edges in order with edges= (--edges)"
Bins = tuple[list[Hashable], Floats, Floats]  # headings, lows and highs, in ascending order


@dataclass(frozen=True)
class Binning:
    """How headings, or the labels in a column, become bins."""

    edges: Floats | None
    decimal: str | None
    expect_point: bool

    def bins_of(self, headings: list[Hashable], what: str) -> Bins:
        """`what` the headings stand for, columns or rows, goes into the messages."""
        if self.edges is not None:
            chosen = self._ascending(_between_edges(self.edges, headings), self.edges)
            lows, highs = np.sort(self.edges)[:-1], np.sort(self.edges)[1:]
        else:
            bins = bins_among(headings)
            try:
                refuse_garbled(headings, bins)
                chosen, lows, highs = self._from_headings(bins)
            except InputError as error:
                fault, *suggestions = str(error).splitlines()
                shapes = [SHAPES] if what == "columns" and all(b.is_single for b in bins) else []
                message = ". ".join([fault, *shapes, _GIVE_EDGES])
                raise InputError("\n".join([message, *suggestions])) from None
        close_ends(lows, highs, np.zeros(len(lows)), lambda at: repr(chosen[at]))
        taken = set(chosen)
        if others := [name for name in headings if name not in taken]:
            warn(f"left out the {what} that are not bins: {name_some(others, most=30)}")
        return chosen, lows, highs

    def _from_headings(self, bins: list[Bin]) -> Bins:
        lows, highs = self._numbers(bins)
        _refuse_single_numbers(bins, lows, highs)
        if not np.isfinite(highs - lows)[lows < highs].any():  # as in 10-5, 5-0
            lows, highs = np.minimum(lows, highs), np.maximum(lows, highs)
        for each, low, high in zip(bins, lows, highs, strict=True):
            if high <= low and not each.is_single:
                raise InputError(f"the bin {each.heading!r} does not end above its start")
        order = np.lexsort((highs, lows))
        bins, lows, highs = [bins[at] for at in order], lows[order], highs[order]
        _adjoin(bins, lows, highs)
        _check_neighbours(bins, lows, highs)
        return [each.heading for each in bins], lows, highs

    def _numbers(self, bins: list[Bin]) -> Floats:
        """The lows and the highs."""
        ends = [end.removeprefix("+") for each in bins for end in (each.low, each.high)]
        text, mark = pa.array(ends, pa.string()), self.decimal

        def locate(at: int) -> str:
            return f"heading {bins[at // 2].heading!r}"

        # 1.000 beside 500 is hardly 1.
        is_odd = any(".000" in end for end in ends) and any(re.fullmatch(r"\d{3}", e) for e in ends)
        expect_point = self.expect_point and not mark and not is_odd
        try:  # R writes points in the headings even where the cells have decimal commas.
            mark, _ = find_decimal({"bins": text}, locate, expect_point=expect_point)
        except InputError as error:
            if mark is None:
                raise InputError(str(error).replace("column 'bins',", "the")) from None
        return parse_numbers(text, mark, "bins", locate).reshape(-1, 2).T

    def _ascending(self, chosen: list[Hashable], edges: Floats) -> list[Hashable]:
        """The edges go with the columns as they stand, unless the headings contradict that."""
        chosen = chosen if edges[0] < edges[-1] else chosen[::-1]
        bins = bins_among(chosen)
        try:
            starts = self._numbers(bins).min(axis=0)
        except InputError:  # The decimal mark is not known.
            return chosen
        is_stated = len(set(starts)) == len(chosen) and np.isin(starts, [-np.inf, *edges]).all()
        # Single numbers may well be on a reversed scale, as the phi of sieves is.
        if is_stated and not (bins[0].is_single and all(starts[1:] < starts[:-1])):
            return [chosen[at] for at in starts.argsort()]
        usual = statistics.mode([each.unit for each in bins] or [""])
        starts = starts[[each.unit == usual for each in bins]]  # Only these can be compared.
        if (falls := starts[1:] < starts[:-1]).any():
            fault = f"the edges run against the numbers in {name_some(chosen, most=30)}"
            texts = list(map(str, chosen))
            if not falls.all() and sorted(texts) in (texts, texts[::-1]):  # as `pivot` sorts them
                raise InputError(f"{fault}; put the bins in order")
            warn(f"{fault}, and are taken in the columns' order")
        return chosen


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
        raise InputError(f"edges must all rise or fall: {edges[at + 1]:g} follows {edges[at]:g}")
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
        bin_ = name(open_[lost.argmax()])
        raise InputError(f"the open bin {bin_} has no neighbour to give it a width; give both ends")
    lows[open_[is_first]] = (highs[open_] - width)[is_first]
    highs[open_[~is_first]] = (lows[open_] + width)[~is_first]
    shown = [f"{name(at)} is read as {lows[at]:g} to {highs[at]:g}" for at in open_[:2]]
    more = f", and so on for {len(open_) - 2:,} more" if len(open_) > 2 else ""
    warn(f"an open bin takes its neighbour's width: {' and '.join(shown)}{more}")


def _between_edges(edges: Floats, headings: Sequence[Hashable]) -> list[Hashable]:
    """All that are not totals; if those are too many, the ones that look most like bins."""
    found = [name for name in headings if not re.match(f"{SUMMARY}|{ROW_NAMES}$", plain(name))]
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
    gaps = lows[1:] - highs[:-1]
    pairs = np.array([f"{one.heading!r} and {other.heading!r}" for one, other in pairwise(bins)])
    refuse_mixed_units(bins, have_gaps=any(gaps))
    # A single number is a bin only where it fills its place, as the 0 before 1-4 does.
    touches = np.pad(gaps == 0, 1)
    for at, each in enumerate(bins):
        if each.is_single and (highs[at] == lows[at] or not touches[at : at + 2].any()):
            raise InputError(f"the heading {each.heading!r} is one number, with no ends")
    if (gaps < 0).any():
        raise InputError(f"the bins {pairs[gaps < 0][0]} overlap; delete one")
    if (gaps > 0).any():
        warn(f"a gap gets no mass, as between the bins {'; '.join(pairs[gaps > 0][:5])}")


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
    lines = [f"{singles[0]!r} is a single number, which may be a bin's lower end, upper or middle"]
    gaps = np.diff(marks)
    if 1 < len(bins) <= 60 and ((gaps > 0).all() or (gaps < 0).all()):
        around = np.array([marks[0] - gaps[0], *marks, marks[-1] + gaps[-1]])
        lower, upper = (around[1:], around[:-1]) if gaps[0] > 0 else (around[:-1], around[1:])
        meanings = {"lower ends": lower, "upper ends": upper, "middles": (lower + upper) / 2}
        for meaning, edges in meanings.items():
            listed = ", ".join(f"{edge:.10g}" for edge in edges)
            lines.append(f"  for {meaning}: edges=[{listed}] or --edges {listed.replace(',', '')}")
    raise InputError("\n".join(lines))
