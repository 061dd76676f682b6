"""Numbers written as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError

Locate = Callable[[int], str]  # from a row's position to the words that lead a user to it
Text = Any  # an Arrow array of strings
Texts = Mapping[Hashable, Text]  # by the name of the column

RECIPES = (
    'For categories, compass points or times, see "Categories" and "Angles and times of day" in '
    "docs/recipes.md"
)
SPACES = " \0\t\n\r\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202f\u3000\ufeff"
MISSING = ["", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "none", "\\n"]
_PIECE_ROWS = 2**16
_OTHER = {".": ",", ",": "."}
_GAPS = " '’\xa0\u2009\u202f"  # between thousands, whichever the decimal mark


class MixedMarksError(InputError):
    """Some numbers have a decimal point and others a decimal comma."""


def parse_numbers(text: Text, decimal: str | None, name: Hashable, locate: Locate) -> Floats:
    """Floats, with NaN for the missing ones. Where the mark is unknown, no comma is taken."""
    numbers = np.empty(len(text))
    for start, piece in _pieces(text):
        # Before version 24, Arrow garbles a sliced array if given a plain None here.
        blanks = pa.nulls(len(piece), piece.type)
        numerals = pc.if_else(pc.is_in(pc.ascii_lower(piece), pa.array(MISSING)), blanks, piece)
        parsed = _parse_plain(numerals, decimal)
        if parsed is None:
            unfit = pc.invert(_fits(numerals, decimal or "."))
            if decimal is None:
                unfit = pc.or_(unfit, pc.match_substring(numerals, ","))
            if (row := first_true(unfit)) is not None:
                fault = _not_a_number(piece[row].as_py(), decimal)
                raise InputError(f"column {name!r}, {locate(start + row)}: {fault}")
            bare = pc.replace_substring_regex(numerals, f"[{_OTHER[decimal or '.']}{_GAPS}]", "")
            parsed = _parse_plain(pc.replace_substring(bare, "−", "-"), decimal)
        numbers[start : start + len(piece)] = parsed.to_numpy(zero_copy_only=False)
    return numbers


def find_decimal(texts: Texts, locate: Locate, *, expect_point: bool) -> str:
    """The decimal mark that the numbers themselves prove; 1,234 alone proves nothing."""
    used = [mark for mark in ".," if example(texts, locate, pc.match_substring, mark)]
    proofs = {mark: found for mark in used if (found := example(texts, locate, _proves, mark))}
    if len(proofs) == 2:
        raise MixedMarksError(
            f"decimal points ({proofs['.']}) are mixed with decimal commas ({proofs[',']})"
        )
    decimal = next(iter(proofs), ".")
    for mark in used:
        # A mark is taken to group thousands only if a number such as 1,234.5 shows it doing so.
        if mark in proofs or (proofs and example(texts, locate, _proves, decimal, mark)):
            continue
        for name, text in texts.items():
            # Beside 980, even an expected point may be that of 1.250 in thousands.
            if mark == decimal and expect_point and not holds(text, r"^[-+−]?[1-9]\d\d$"):
                continue
            ambiguous = rf"^[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$"
            if found := example({name: text}, locate, pc.match_substring_regex, ambiguous):
                raise InputError(
                    f"{found} is ambiguous, as {mark!r} may mark decimals or thousands. "
                    "Name the decimal mark with decimal='.' or decimal=',' (--decimal)"
                )
    return decimal


def example(texts: Texts, locate: Locate, test: Callable[..., Any], *arguments: str) -> str | None:
    """The first cell that passes a test, with its place."""
    for name, text in texts.items():
        for start, piece in _pieces(text):
            if (row := first_true(test(piece, *arguments))) is not None:
                return f"column {name!r}, {locate(start + row)}: {piece[row].as_py()!r}"
    return None


def holds(text: Text, pattern: str) -> bool:
    """Whether any cell matches a regular expression."""
    return any(pc.any(pc.match_substring_regex(each, pattern)).as_py() for _, each in _pieces(text))


def _not_a_number(cell: str, decimal: str | None) -> str:
    cell, mark = cell[:60], " with a decimal comma" if decimal == "," else ""
    if re.fullmatch(r"\D*[\d.,]+ ?(-|–|to) ?\D?[\d.,]+\D*|[][(].+[,;].+[][)]", cell):
        other = "Labels of bins are read by read_histograms, with bins= (--bins)"
    else:
        other = RECIPES
    return (
        f"{cell!r} is not a number{mark}. If it stands for one, give replace={{{cell!r}: NUMBER}} "
        f"(--replace TEXT=NUMBER); if for no value, missing={cell!r} (--missing TEXT). {other}"
    )


def trim(text: Text) -> Text:
    return pc.utf8_trim(text, SPACES)


def first_true(mask: Any) -> int | None:
    row = pc.index(mask, True).as_py()
    return None if row < 0 else row


def _fits(text: Text, decimal: str) -> Any:
    gap = f"[{_OTHER[decimal]}{_GAPS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}}"  # or 1,23,456
    number = rf"(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[-+−]?\d+)?"
    return pc.match_substring_regex(text, f"^[-+−]?({number}|inf|infinity)$", ignore_case=True)


def _proves(text: Text, decimal: str, holding: str = "") -> Any:
    """Which cells are numbers under this decimal mark alone, and hold the given characters."""
    only = pc.and_not(_fits(text, decimal), _fits(text, _OTHER[decimal]))
    return pc.and_(only, pc.match_substring(text, holding)) if holding else only


def _parse_plain(numerals: Text, decimal: str | None) -> Any:
    """The quick way, which gives None unless every number is free of thousands marks."""
    if decimal == ",":
        if pc.any(pc.match_substring(numerals, ".")).as_py():
            return None
        numerals = pc.replace_substring(numerals, ",", ".")
    try:
        return pc.cast(numerals, pa.float64())
    except pa.ArrowInvalid:
        return None


def _pieces(text: Text) -> Iterator[tuple[int, Text]]:
    """Working a piece at a time saves memory, and lets a search stop early."""
    return ((start, text.slice(start, _PIECE_ROWS)) for start in range(0, len(text), _PIECE_ROWS))
