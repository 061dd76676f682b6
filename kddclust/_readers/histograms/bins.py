"""The ends of bins: from their headings or from given edges, with open ends closed."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from kddclust._distributions.packed import Floats
from kddclust._readers.tables.columns import ROW_NAMES, plain
from kddclust._readers.tables.numerals import find_decimal, parse_numbers
from kddclust._readers.tables.rows import SUMMARIES
from kddclust._support.errors import InputError, name_some, warn

from .headings import GIVE_EDGES, Bin, bin_of

Ends = tuple[Floats, Floats]  # lows and highs, in the order of the columns


def ends_from_headings(bins: list[Bin], decimal: str | None, expect_point: bool) -> Ends:
    lows, highs = _numbers(bins, decimal, expect_point)
    if all(
        each.is_single or np.isinf(width) for each, width in zip(bins, highs - lows, strict=True)
    ):
        _refuse_single_numbers(bins, lows, highs)
    if not (is_closed := np.isfinite(highs - lows))[lows < highs].any():  # as in 10-5, 5-0
        lows, highs = np.minimum(lows, highs), np.maximum(lows, highs)
    for each, low, high in zip(bins, lows, highs, strict=True):
        if high <= low and not each.is_single:
            raise InputError(f"the bin {each.heading!r} does not end above its start; {GIVE_EDGES}")

    order = np.lexsort((highs, lows))
    bins, lows, highs, is_closed = (
        [bins[at] for at in order],
        lows[order],
        highs[order],
        is_closed[order],
    )
    # 0-4 then 5-9 leave no gap: 4 is the last value of its bin, and one step from the next.
    gaps, may_include = lows[1:] - highs[:-1], np.array([each.may_include for each in bins])
    steps = np.minimum(_last_places(highs[:-1]), _last_places(lows[1:]))
    adjoin = may_include[:-1] & np.isclose(gaps, steps, rtol=1e-6, atol=0)
    if adjoin.any() and not ((gaps == 0) & is_closed[:-1] & is_closed[1:]).any():
        step = steps[adjoin].min()
        if bins[-1].is_beyond and gaps[-1] == 0:
            lows[-1] += step
        highs[:-1] = np.where(adjoin | (gaps == 0), lows[1:], (highs + step * may_include)[:-1])
        highs[-1] += step * may_include[-1]
    # A single number is a bin only where it fills its place, as the 0 before 1-4 does.
    touches = np.pad(lows[1:] == highs[:-1], 1)
    for at, each in enumerate(bins):
        if each.is_single and (highs[at] == lows[at] or not touches[at : at + 2].any()):
            raise InputError(
                f"the heading {each.heading!r} is one number, with no ends; {GIVE_EDGES}"
            )

    def pairs(where: Any) -> str:
        at = np.flatnonzero(where)
        more = f" (and {len(at) - 1} more such pairs)" * (len(at) > 1)
        return f"{bins[at[0]].heading!r} and {bins[at[0] + 1].heading!r}{more}"

    if (overlap := lows[1:] < highs[:-1]).any():
        raise InputError(f"the bins {pairs(overlap)} overlap; delete one, or {GIVE_EDGES}")
    if (apart := lows[1:] > highs[:-1]).any():
        warn(f"there is a gap, which gets no mass, between the bins {pairs(apart)}")
    return lows[np.argsort(order)], highs[np.argsort(order)]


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


def columns_between(edges: Floats, headings: Sequence[Hashable]) -> list[Hashable]:
    """The columns that `edges` bound: all that are left, or else those that hold a digit."""
    found = [name for name in headings if plain(name) not in (*SUMMARIES, ROW_NAMES)]
    numbered = [name for name in found if any(map(str.isdigit, str(name)))]
    bins = [each for each in map(bin_of, numbered) if each]
    bare = [each.heading for each in bins if not each.prefix]
    for chosen in (found, numbered, bare):
        if len(chosen) == len(edges) - 1:
            break
    else:
        raise InputError(
            f"{len(edges)} edges make {len(edges) - 1} bins, but there are {len(found)} columns "
            f"for them: {name_some(found, most=30)}. Give one edge more than there are bins"
        )
    if len(chosen) > len(numbered) > 1:
        unnumbered = [name for name in chosen if name not in set(numbered)]
        warn(f"to fill the edges, {name_some(unnumbered)} had to be read as a bin too")
    try:
        trend = np.sign(np.diff([float(each.low) for each in bins if each.heading in chosen]))
    except ValueError:
        return chosen
    if len(trend) and (trend == np.sign(edges[0] - edges[-1])).all():
        warn(
            "the edges run against the numbers in the headings, and are taken in the columns' order"
        )
    return chosen


def close_ends(lows: Floats, highs: Floats, owners: Any, name: Any) -> None:
    """Give an open bin its neighbour's width. Bins are sorted within their owners."""
    widths = highs - lows
    if len(open_ := np.flatnonzero(np.isinf(widths))) == 0:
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
    more = f", and so on for {len(open_) - 2:,} more" * (len(open_) > 2)
    warn(f"an open bin takes its neighbour's width: {' and '.join(shown)}{more}")


def _numbers(bins: list[Bin], decimal: str | None, expect_point: bool) -> Ends:
    text = pa.array([end.removeprefix("+") for each in bins for end in (each.low, each.high)])

    def locate(at: int) -> str:
        return f"in {bins[at // 2].heading!r}"

    # R writes points in the headings even where the cells have decimal commas.
    try:
        mark = find_decimal({"headings": text}, locate, expect_point=expect_point and not decimal)
    except InputError as error:
        if decimal is None:
            raise InputError(str(error).replace("column 'headings', in", "the heading")) from None
        mark = decimal
    numbers = parse_numbers(text, mark, "headings", locate)
    return numbers[::2], numbers[1::2]


def _last_places(numbers: Floats) -> Floats:
    """1 for a whole number, 0.1 for 4.9, and so on."""
    exponents = (Decimal(str(number)).normalize().as_tuple().exponent for number in numbers)
    return np.array([10.0 ** min(each, 0) if isinstance(each, int) else 1 for each in exponents])


def _refuse_single_numbers(bins: list[Bin], lows: Floats, highs: Floats) -> None:
    if not (singles := [each.heading for each in bins if each.is_single]):
        return
    marks = np.where(np.isinf(lows), highs, lows)
    message = (
        f"a heading such as {singles[0]!r} is a single number, which may be its bin's lower end, "
        f"upper end or middle. Give the {len(bins) + 1} edges in the order of the columns, with "
        "edges= (--edges)"
    )
    gaps = np.diff(marks)
    if 1 < len(bins) <= 60 and ((gaps > 0).all() or (gaps < 0).all()):
        around = np.array([marks[0] - gaps[0], *marks, marks[-1] + gaps[-1]])
        ends = (around[1:], around[:-1])[:: 1 if gaps[0] > 0 else -1]
        middles = (around[1:] + around[:-1]) / 2
        for meaning, edges in zip(
            ("lower ends", "upper ends", "middles"), (*ends, middles), strict=True
        ):
            written = [f"{edge:.10g}" for edge in edges]
            message += (
                f"\n  for {meaning}: edges=[{', '.join(written)}] or --edges {' '.join(written)}"
            )
    raise InputError(message)
