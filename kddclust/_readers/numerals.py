"""Numbers written as text, with a decimal point or a decimal comma."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .._errors import InputError
from .._packed import Floats

Locate = Callable[[int], str]  # from a row's position to the words that lead a user to it
Text = Any  # an Arrow array of strings

SPACES = " \t\n\r\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_MISSING = ["", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n"]
_OTHER = {".": ",", ",": "."}
_GAPS = " '’\xa0\u2009\u202f"  # between thousands, whichever the decimal mark


def parse_numbers(text: Text, decimal: str | None, name: Hashable, locate: Locate) -> Floats:
    """Floats, with NaN for the missing ones. Where the mark is unknown, no comma is taken."""
    blank = pc.is_in(pc.ascii_lower(text), pa.array(_MISSING))
    numerals = pc.if_else(blank, None, text) if pc.any(blank).as_py() else text
    if decimal != ",":
        try:
            return _as_floats(numerals)
        except pa.ArrowInvalid:
            pass  # Either grouped thousands or no number: the slower way below tells which.
    unfit = pc.invert(_fits(numerals, decimal or "."))
    if decimal is None:
        decimal, unfit = ".", pc.or_(unfit, pc.match_substring(numerals, ","))
    if (row := first_true(unfit)) is not None:
        raise InputError(
            f"column {name!r}, {locate(row)}: {text[row].as_py()[:60]!r} is not a number"
            + (" with a decimal comma" if decimal == "," else "")
        )
    numerals = pc.replace_substring_regex(numerals, f"[{_OTHER[decimal]}{_GAPS}]", "")
    return _as_floats(pc.replace_substring(pc.replace_substring(numerals, "−", "-"), ",", "."))


def find_decimal(texts: Mapping[Hashable, Text], locate: Locate, *, expect_point: bool) -> str:
    """The decimal mark that the numbers themselves prove; 1,234 alone proves nothing."""

    def example(test: Callable[..., Any], *arguments: str) -> str | None:
        for name, text in texts.items():
            if (row := first_true(test(text, *arguments))) is not None:
                return f"column {name!r}, {locate(row)}: {text[row].as_py()!r}"
        return None

    used = [mark for mark in ".," if example(pc.match_substring, mark)]
    if not used or (used == ["."] and expect_point):
        return "."
    proofs = {mark: found for mark in ".," if (found := example(_proves, mark))}
    if len(proofs) == 2:
        raise InputError(
            f"decimal points ({proofs['.']}) are mixed with decimal commas ({proofs[',']})"
        )
    decimal = next(iter(proofs), ".")
    for mark in used:
        if mark == decimal and (proofs or expect_point):
            continue
        found = example(pc.match_substring_regex, rf"^[-+−]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")
        # A mark is taken to group thousands only if a number such as 1,234.5 shows it doing so.
        if found and not example(_proves, decimal, mark):
            raise InputError(
                f"{found} is ambiguous, as {mark!r} may mark decimals or thousands. "
                "Name the decimal mark with decimal='.' or decimal=',' (--decimal)"
            )
    return decimal


def trim(text: Text) -> Text:
    return pc.utf8_trim(text, SPACES)


def _fits(text: Text, decimal: str) -> Any:
    gap = f"[{_OTHER[decimal]}{_GAPS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}({gap}\d{{3}})+|[1-9]\d?({gap}\d\d)+{gap}\d{{3}}"  # or 1,23,456
    number = rf"(({whole})([{decimal}]\d*)?|[{decimal}]\d+)(e[-+−]?\d+)?"
    return pc.match_substring_regex(text, f"^[-+−]?({number}|inf|infinity)$", ignore_case=True)


def _proves(text: Text, decimal: str, holding: str = "") -> Any:
    """Which cells are numbers under this decimal mark alone, and hold the given characters."""
    only = pc.and_not(_fits(text, decimal), _fits(text, _OTHER[decimal]))
    return pc.and_(only, pc.match_substring(text, holding)) if holding else only


def first_true(mask: Any) -> int | None:
    row = pc.index(mask, True).as_py()
    return None if row < 0 else row


def _as_floats(numerals: Text) -> Floats:
    return pc.cast(numerals, pa.float64()).to_numpy(zero_copy_only=False)
