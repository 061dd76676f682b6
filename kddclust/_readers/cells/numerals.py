"""Numbers written as text, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError

Locate = Callable[[int], str]  # from a row's position to the words that lead a user to it
Text = Any  # an Arrow array of strings
Texts = Mapping[Hashable, Text]  # by the name of the column

RECIPES = 'For other data, see "Categories" and "Angles and times of day" in docs/recipes.md'
SPACES = " \0\t\n\r\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202f\u3000\ufeff"
MISSING = ["", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "none", "\\n"]
_ASK = "Name the decimal mark with decimal='.' or decimal=',' (--decimal)"
_PIECE_ROWS = 2**16  # about a megabyte of text
_OTHER: dict[str | None, str] = {".": ",", ",": "."}
_GAPS = " '’\xa0\u2009\u202f"  # between thousands, whichever the decimal mark


def parse_numbers(text: Text, decimal: str | None, name: Hashable, locate: Locate) -> Floats:
    """Floats, with NaN for the missing ones. Where the mark is unknown, no comma is taken."""
    numbers = np.empty(len(text))
    for start, piece in _pieces(text):
        # Before version 24, Arrow garbles a sliced array if given a plain None here.
        blanks = pa.nulls(len(piece), piece.type)
        numerals = pc.if_else(pc.is_in(pc.ascii_lower(piece), pa.array(MISSING)), blanks, piece)
        parsed = _parse_plain(numerals, decimal)
        if parsed is None:
            row = pc.index(pc.match_substring_regex(numerals, _number(decimal)), False).as_py()
            if row >= 0:
                fault = _not_a_number(piece[row].as_py(), decimal)
                raise InputError(f"column {name!r}, {locate(start + row)}: {fault}")
            bare = pc.replace_substring_regex(numerals, f"[{_OTHER[decimal or '.']}{_GAPS}]", "")
            parsed = _parse_plain(pc.replace_substring(bare, "−", "-"), decimal)
        numbers[start : start + len(piece)] = parsed.to_numpy(zero_copy_only=False)
    return numbers


def find_decimal(texts: Texts, locate: Locate, *, expect_point: bool) -> tuple[str, dict]:
    """The decimal mark that the numbers themselves prove; 1,234 alone proves nothing.

    Also gives the ambiguity of each column whose point is only assumed to be a decimal point.
    """
    used = [mark for mark in ".," if example(texts, locate, f"[{mark}]")]
    proofs = {mark: example(texts, locate, _number(mark), _number(_OTHER[mark])) for mark in used}
    point, comma = proofs.get("."), proofs.get(",")
    if point and comma:
        raise InputError(f"decimal points ({point}) are mixed with decimal commas ({comma})")
    decimal, ambiguities = "," if comma else ".", {}
    # A mark is taken to group thousands only if a number such as 1,234.5 shows it doing so.
    groups = [m for m in used if m != decimal and example(texts, locate, rf"[{m}]\d{{3}}[.,]\d")]
    for mark, name in product([m for m in used if not proofs[m] and m not in groups], texts):
        if found := example({name: texts[name]}, locate, rf"^[-+−]?[1-9]\d?\d?([{mark}]\d{{3}})+$"):
            ambiguities[name] = f"{found} is ambiguous, as {mark!r} may group thousands. {_ASK}"
            if mark != decimal or not expect_point:
                raise InputError(ambiguities[name])
    return decimal, ambiguities


def example(texts: Texts, locate: Locate, pattern: str, unless: str = "") -> str | None:
    """The first cell that matches a regular expression, with its place."""
    for name, text in texts.items():
        for start, piece in _pieces(text):
            matches = pc.match_substring_regex(piece, pattern)
            if unless:
                matches = pc.and_not(matches, pc.match_substring_regex(piece, unless))
            if (row := pc.index(matches, True).as_py()) >= 0:
                return f"column {name!r}, {locate(start + row)}: {piece[row].as_py()!r}"
    return None


def without_mark(cell: Any) -> Any:
    """A stored number as a numeral that reads the same under either mark, as 15e-1 does."""
    if not isinstance(cell, Real | np.bool_) or not math.isfinite(cell):
        return cell
    if cell % 1 == 0:
        return f"{float(cell):.0f}"
    digits, exponent = f"{float(cell):.16e}".split("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}"


def _not_a_number(cell: str, decimal: str | None) -> str:
    cell, mark, other = cell[:60], " with a decimal comma" if decimal == "," else "", RECIPES
    if re.fullmatch(r"\D*[\d.,]+ ?(-|–|to) ?\D?[\d.,]+\D*|[][(].+[,;].+[][)]", cell):
        other = "Labels of bins are read by read_histograms, with bins= (--bins)"
    return (
        f"{cell!r} is not a number{mark}. If it stands for one, give replace={{{cell!r}: NUMBER}} "
        f"(--replace TEXT=NUMBER); if for no value, missing={cell!r} (--missing TEXT). {other}"
    )


def trim(text: Text) -> Text:
    return pc.utf8_trim(text, SPACES)


def _number(decimal: str | None) -> str:
    """The pattern of a number with this decimal mark. Where that is unknown, no comma is taken."""
    gap = f"[{_OTHER.get(decimal, '')}{_GAPS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}}"  # or 1,23,456
    mark = f"[{decimal or '.'}]"
    return rf"(?i)^[-+−]?((({whole})({mark}\d*)?|{mark}\d+)(e[-+−]?\d+)?|inf|infinity)$"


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
