"""A whole collection of images on one scale, with a word on whatever the scale loses."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kddclust._support.errors import InputError, check_count, name_some, warn

from .histograms import Histogram, histogram
from .pixels import Image
from .scales import PAPER_TYPES, WHITE, Levels, Scale, Summary, fit, summarise
from .variables import VARIABLES

# Applies a function to every image, and gives the results by name.
Sweep = Callable[[Callable[[Image], Any]], dict[str, Any]]


class Request(NamedTuple):
    levels: Levels
    is_auto: bool
    is_exact: bool  # the numbers of levels are the user's own


def resolve_levels(gradient: Any, levels: Any) -> Request:
    if not isinstance(gradient, bool | np.bool_):
        raise InputError(f"gradient must be True or False, got {gradient!r}")
    if levels is None or (isinstance(levels, str) and levels == "auto"):
        return Request((100, 200) if gradient else (256,), levels is not None, is_exact=False)
    wanted = 2 if gradient else 1
    given = list(levels) if isinstance(levels, tuple | list | np.ndarray) else [levels] * wanted
    if len(given) != wanted or isinstance(levels, str):
        raise InputError(
            'levels must be "auto", one number or, with the gradient, a pair (grey, Sobel); '
            f"got {levels!r}"
        )
    for count in given:
        check_count("levels", count, least=2)
        if count > WHITE + 1:
            raise InputError(f"levels must be at most {WHITE + 1}, got {count}")
    return Request(tuple(map(int, given)), is_auto=False, is_exact=True)


def reduce_all(sweep: Sweep, request: Request) -> tuple[dict[str, Histogram], Levels]:
    """One sweep on the paper's scale. A fitted one summarises them first, and keeps no pixels."""
    scale = Scale(request.levels)
    found = sweep(partial(_first_look, request=request))
    kinds = set(map(type, found.values()))
    if Summary in kinds:
        if Histogram in kinds:
            found = sweep(partial(_first_look, request=request._replace(is_auto=True)))
        scale = fit(found.values(), request.levels, subdivide=not request.is_exact)
        _warn_of_types(found)
        _warn_of_clipping(found, scale)
        found = sweep(partial(histogram, scale=scale))
    if dropped := {name: each.dropped for name, each in found.items() if each.dropped}:
        warn(
            f"left out {sum(dropped.values()):,} pixels as missing, since they are NaN, infinite "
            f"or transparent, in {name_some(sorted(dropped))}"
        )
    _warn_of_crowding(list(found.values()), scale)
    return found, scale.levels


def _first_look(image: Image, request: Request) -> Histogram | Summary:
    if request.is_auto or image.pixels.dtype.name not in PAPER_TYPES:
        return summarise(image, gradient=len(request.levels) == 2)
    return histogram(image, Scale(request.levels))


def _warn_of_types(summaries: dict[str, Summary]) -> None:
    examples = {summaries[name].dtype: name for name in sorted(summaries, reverse=True)}
    if examples.keys() & PAPER_TYPES and examples.keys() - PAPER_TYPES:
        types = ", ".join(f"{dtype} in {name!r}" for dtype, name in sorted(examples.items()))
        warn(
            f"the images differ in pixel type ({types}). One scale is fitted to their values as "
            "they stand, which is right only if they share a unit"
        )


def _warn_of_clipping(summaries: dict[str, Summary], scale: Scale) -> None:
    low, high = np.transpose(scale.ranges)
    clipped = []
    for name, each in sorted(summaries.items()):
        least, greatest = each.extents.T[:2] * scale.gain(each.dtype)
        if (least < low).any() or (greatest > high).any():
            clipped.append(name)
    if clipped:
        warn(
            f"a few pixels lie far beyond the fitted scale ({_ranges(scale)}), and join its end "
            f"levels, in {name_some(clipped)}"
        )


def _warn_of_crowding(histograms: list[Histogram], scale: Scale) -> None:
    """Warn if most images lie in a few levels that each stand for several of their values."""
    count = scale.levels[0]
    few = min(6, count // 24)  # Whoever asks for very few levels knows it.
    samples = [each.greys for each in histograms if scale.ranges or each.dtype == "uint16"]
    if not (samples and few):
        return
    greys, lengths = np.concatenate(samples), np.array(list(map(len, samples)))
    levels, owners = scale.level(0, greys), np.repeat(np.arange(len(samples)), lengths)
    busiest = np.argsort(-np.bincount(levels), kind="stable")[:few]
    is_inside = np.isin(levels, busiest)
    outside = np.bincount(owners[~is_inside], minlength=len(samples))
    is_crowded = (outside <= np.ceil(lengths / 100)) & (outside < lengths)
    if 2 * is_crowded.sum() <= len(histograms):
        return
    is_inside &= is_crowded[owners]
    used = len(np.unique(levels[is_inside]))
    if len(np.unique(greys[is_inside])) > used:
        advice = 'Pass levels="auto" (--levels auto) to fit the levels to these images'
        if scale.ranges:
            advice = (
                f"The fitted scale ({_ranges(scale)}) is stretched by far values: declare a fill "
                "value as NoData, or take logarithms"
            )
        warn(
            f"{is_crowded.sum():,} of {len(histograms):,} images fall in only {used} of the "
            f"{count:,} grey levels, which hides their differences. {advice}"
        )


def _ranges(scale: Scale) -> str:
    named = zip(VARIABLES, scale.ranges, strict=False)
    return ", ".join(f"{name} {low:g} to {high:g}" for name, (low, high) in named)
