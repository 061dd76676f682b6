"""What a heading says about a bin, such as `0-4`, `[0, 5)` or `85 and over`.

A heading is understood whole or refused: its words must be those of the other bins.
"""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from kddclust._readers.cells.columns import NO_HEADING, listing, plain
from kddclust._support.errors import InputError, name_some

_NUMBER = r"[-+]?(?:inf(?:inity)?|(?:\d+(?:[ ']\d{3}(?!\d))*(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)"
_WORDS = r"(?:[^\W\d]|[ .:/°%])*?"
_BELOW = r"<|under|below|less than|fewer than|younger than|lt"
_ABOVE = r">|over|above|more than|greater than|older than|gt"
_LOW, _HIGH = (rf" ?(?P<{end}>{_NUMBER}) ?(?P<{end}_unit>{_WORDS}) ?" for end in ("low", "high"))
_UNIT = rf"(?P<unit>{_WORDS})"
# Each form, and whether its upper end may be the last value in the bin, as the 4 of 0-4 is.
_RANGES = [
    (rf"{_LOW}<=? ?[^\W\d]+ ?<=?{_HIGH}", False),
    (rf"(?:>=?)?{_LOW}(?:-|to|but|and) ?(?:{_BELOW}){_HIGH}", False),
    (rf"(?:>=?)?{_LOW}(?:-|to|\.\.|~|through|bis|à)(?: ?<=)?{_HIGH}", True),
    (rf"(?:<=|up to|at most|{_BELOW}){_HIGH}", True),
    (rf"{_HIGH}(?:and|or|&) (?:under|below|less|fewer|younger|lower){_UNIT}", True),
    (rf"(?:>=|at least|(?<![a-z])ge|(?P<beyond>{_ABOVE})){_LOW}", True),
    (rf"{_LOW}(?:\+|plus|(?:and|or|&) (?:over|above|more|older|up|higher|greater)){_UNIT}", True),
    (rf"{_LOW}(?P<single>)", True),
]
_YEAR = r"(?:[ ~(]+(?P<year>(?:19|20)\d\d)\)?)?"
_FORMS = [
    (rf"(?P<prefix>{_WORDS}) ?\({_LOW}(?:-|to){_HIGH}\){_YEAR}", True),
    # Brackets show where an interval is, whatever stands on either side.
    *(
        (rf"(?P<prefix>.*?)(?P<bracket>{start}){_LOW}{between}{_HIGH}{end}(?P<unit>.*)", includes)
        for between in ("(?:;|, )", ",(?![^][()]*,)", "(?:-|to)")
        for start, end, includes in [(r"\[", r"\]", True), (r"[][(]", r"[][)]", False)]
    ),
    *((rf"(?P<prefix>{_WORDS}) ?{form}{_YEAR}", includes) for form, includes in _RANGES),
    # A prefix with a digit, as in wave1_0_4, is the last resort.
    *((rf"(?P<prefix>[^\W\d]\S*[ ~]){form}", includes) for form, includes in _RANGES[:-1]),
]
_POWER = re.compile(r"(?<![\d.])(?:(\d+(?:\.\d+)?) ?[×x*·] ?)?10(?:\^(?=[-−\d])|(?=[⁰¹²³⁴-⁹⁻]))")
_CURRENCIES = "$€£¥"
_SYMBOLS = {"≤": "<=", "≥": ">=", "∞": "inf", "’": "'"} | dict.fromkeys(_CURRENCIES, "")
_SYMBOLS |= dict.fromkeys("−–—\u2010\u2011\u2012", "-")
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(rf"\d+[-./]\d+[-./]\d{{4}}|\d{{4}}-\d\d-\d\d.*|\d+-({_MONTHS})|({_MONTHS})-\d+")
_MANGLED = re.compile(r"x[\d.]*\d[\d.e]*(inf\.)?|x\.+inf\.[\d.e]+")
_MULTIPLE = re.compile(r"(k|[mb]n|thousand|[mb]illion)( \W)?")


class Bin(NamedTuple):
    heading: Hashable
    low: str  # as written; a single number is both ends
    high: str
    may_include: bool
    is_single: bool
    is_beyond: bool  # whether it starts above `low`, as >100 does
    is_bracketed: bool
    prefix: str
    unit: str


def bin_of(heading: Hashable) -> Bin | None:
    text, money = _normalised(heading), sorted(set(str(heading)) & set(_CURRENCIES))
    if len(text) > 80 or not re.search(r"\d", text) or text.startswith(NO_HEADING):
        return None
    for form, may_include in _FORMS:
        if match := re.fullmatch(form, text):
            parts = match.groupdict("")
            words = (parts.get(name, "") for name in ("low_unit", "high_unit", "unit"))
            units = {_singular(each) for each in words} - {""}
            if len(units) > 1:  # as in 500 ms to 1 s
                return None
            low = parts.get("low", "-inf")
            high = low if "single" in parts else parts.get("high", "inf")
            unit = " ".join([*units, *money, parts.get("year", "")]).strip()
            kind = "single" in parts, bool(parts.get("beyond")), "bracket" in parts
            return Bin(heading, low, high, may_include, *kind, parts["prefix"].strip(" ~"), unit)
    return None


def _normalised(heading: Hashable) -> str:
    text = _POWER.sub(lambda power: f"{power[1] or 1}e", str(heading))  # 2×10³ is 2e3
    # Any other raised or lowered digit must not join the number before it.
    text = plain(re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹₀-₉])", "^", text)).translate(str.maketrans(_SYMBOLS))
    if set(str(heading)) & set(_CURRENCIES):  # Money has no three decimals: $10,000 or 10.000 €.
        marks = ",." if "€" in str(heading) else ","
        text = re.sub(rf"(?<=\d)(?<!\b0)[{marks}](?=\d{{3}}\b)", "", text)
    text = re.sub(r"(\d[^\W\d_]*)_(?=-?\d)", r"\1~", text).replace("_", " ")  # 0_4 is a range
    text = re.sub(r"^ *age[ds]?(?![a-z])[ :]*", "", text).strip()
    # µg/m3 holds no edge.
    text = re.sub(r"(?<=[\d/ ])([cdkm]?m|ft)([23])\b", lambda m: m[1] + "²³"[m[2] == "3"], text)
    return re.sub(r" ?[([]([^][()\d]+)[])]$", r" \1", text)  # 0-4 (mm)


def _singular(unit: str) -> str:
    """Years are a year, but ms are not m."""
    return re.sub(r"(?<=[a-z]{2})s$", "", unit.strip(" .").removesuffix(" old"))


def bins_among(headings: Sequence[Hashable]) -> list[Bin]:
    """Those that share the usual prefix, so that `income 2019-2020` is not taken for a bin."""
    bins = list(filter(None, map(bin_of, headings)))
    ranges = [each for each in bins if not each.is_single]
    usual = Counter(each.prefix for each in (ranges if len(ranges) > 1 else bins)).most_common(1)
    return [each for each in bins if each.prefix == usual[0][0]]


def are_bins(headings: Sequence[Hashable]) -> bool:
    """Whether a table is plainly one of histograms, even if its edges are yet to be settled."""
    plainly = [each for each in bins_among(headings) if not (each.is_single and each.prefix)]
    if sum(each.is_bracketed for each in plainly) > 1:
        return True
    return max(len(plainly), len(_mangled(headings))) >= max(2, len(headings) / 3)


def refuse_garbled(headings: Sequence[Hashable], bins: list[Bin]) -> None:
    """To leave out a bin whose heading is not understood would change every histogram."""
    if mangled := _mangled(headings):
        raise InputError(f"{mangled[0]!r} was rewritten by R; there, give check.names = FALSE")
    # A single number with words of its own, as in "85 y más", is more than that number.
    usual = {each.unit for each in bins if not each.is_single}
    understood = {each.heading for each in bins if not usual or each.unit in {"", *usual}}
    for heading in headings:
        if _DATE.fullmatch(plain(heading)):
            raise InputError(f"{heading!r} is a date, as a spreadsheet makes of a bin such as 5-9")
        if heading not in understood and _may_be_a_bin(heading, bins):
            like = repr(bins[0].heading) if bins else "0-4, [0, 5), <5 or 100+"
            raise InputError(f"the heading {heading!r} cannot be read as a bin like {like}")
    if not bins:
        raise InputError(f"no heading names a bin, as 0-4 would; they are {listing(headings)}")


def refuse_mixed_units(bins: list[Bin], *, have_gaps: bool) -> None:
    """A unit that only some bins state is taken for all only if nothing speaks against that."""
    units = Counter(each.unit for each in bins if each.unit or not each.is_single)
    stated = max(units, key=len, default="")
    # In <1 month, 1-4, 5-9, the others are years.
    is_infant = stated in ("month", "week") and bins[0].low == "-inf" and not bins[-1].unit
    is_multiple = _MULTIPLE.fullmatch(stated) and units[stated] <= units[""]
    if len(units.keys() - {""}) > 1 or (len(units) > 1 and (have_gaps or is_infant or is_multiple)):
        raise InputError(f"the headings mix units ({name_some(units)})")


def _may_be_a_bin(heading: Hashable, bins: list[Bin]) -> bool:
    """Whether it begins as the bins do, or is a range of their kind that is not one of years."""
    text, other = _normalised(heading), bin_of(heading)
    if re.match(rf"({re.escape(bins[0].prefix) if bins else ''})?\W*\d", text):
        return True
    if other is None or other.is_single or re.search(r"\d{4}-\d{2,4}", text):
        return False
    # Beside pop_0_4, pct_pop_over_65 is a summary: its name is built in another way.
    return "_" not in str(heading) or other.prefix.count(" ") in (0, bins[0].prefix.count(" "))


def _mangled(headings: Sequence[Hashable]) -> list[Hashable]:
    """R's read.csv makes X0.4 of 0-4."""
    found = [name for name in headings if _MANGLED.fullmatch(plain(name))]
    return found if len(found) > 1 and any("." in str(name) for name in found) else []
