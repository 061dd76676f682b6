"""The user's own codes in number columns: those for missing, and those that stand for a number."""

import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError

from .numerals import SPACES, Text

Missing = str | float | Iterable[str | float]
Replace = Mapping[str, float] | Mapping[float, float] | Mapping[str | float, float]
Codes = tuple[tuple[str, float], ...]  # each in lower case, with its number or NaN


def codes_from(missing: Any, replace: Any) -> Codes:
    if replace is not None and not isinstance(replace, Mapping):
        raise InputError(f"replace must be a dict such as {{'Low': 40}}, got {replace!r}")
    for code, number in (pairs := list((replace or {}).items())):
        if not isinstance(number, numbers.Real) or not math.isfinite(number):
            raise InputError(f"replace needs a finite number for {code!r}, got {number!r}")
    if missing is not None:
        several = isinstance(missing, Iterable) and not isinstance(missing, str | Mapping)
        pairs += [(code, math.nan) for code in (missing if several else [missing])]
    codes: dict[str, float] = {}
    for code, number in pairs:
        if not isinstance(code, str | numbers.Real):
            raise InputError(f"the codes of missing and replace are texts or numbers, got {code!r}")
        earlier = codes.setdefault(str(code).strip(SPACES).lower(), float(number))
        if not np.array_equal(earlier, number, equal_nan=True):
            raise InputError(f"missing and replace give {code!r} two meanings")
    return tuple(codes.items())


def without_codes(text: Text, codes: Codes) -> tuple[Text, Floats | None]:
    """The text with its codes blanked, and their numbers, which are NaN in the other rows."""
    if not codes:
        return text, None
    spellings, meanings = zip(*codes, strict=True)
    found = pc.index_in(pc.utf8_lower(text), pa.array(spellings, text.type))
    blanked = pc.if_else(pc.is_valid(found), pa.scalar("", text.type), text)
    return blanked, np.array([*meanings, np.nan])[np.asarray(found.fill_null(-1))]


def decoded(column: Floats, codes: Codes, coded: Floats | None = None) -> Floats:
    """Codes that are numbers match by value, so -999 is also -999.0. `coded` are matched texts."""
    result = column if coded is None else np.where(np.isnan(coded), column, coded)
    for spelling, meaning in codes:
        with suppress(ValueError), np.errstate(over="ignore"):
            code = float(spelling)
            # Data that passed through single precision hold -99.9 as -99.90000153.
            rounded = float(np.float32(code))
            is_whole = abs(code) < 1e15 and code % 1 == 0
            if is_whole or not math.isclose(code, rounded, rel_tol=1e-6):
                rounded = code
            result = np.where((column == code) | (column == rounded), meaning, result)
    return result
