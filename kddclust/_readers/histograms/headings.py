"""What the heading of a column says about a bin, such as `0-4`, `[0, 5)` or `85 and over`."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from kddclust._readers.tables.columns import plain
from kddclust._support.errors import InputError

_NUMBER = r"[-+]?(?:inf(?:inity)?|(?:\d+(?:[ ']\d{3}(?!\d))*(?:[.,]\d+)*|\.\d+)(?:e[-+]?\d+)?)"
_WORDS = r"(?:[^\W\d_]|[ .:/°%])*?"
_BELOW = r"<|under|below|less than|fewer than|younger than|lt"
_ABOVE = r">|over|above|more than|greater than|older than|gt"
_LOW, _HIGH = (rf" ?(?P<{end}>{_NUMBER}) ?(?P<{end}_unit>{_WORDS}) ?" for end in ("low", "high"))
# Each form, and whether its upper end may be the last value in the bin, as the 4 of 0-4 is.
_FORMS = [
    (re.compile(rf"(?P<prefix>{_WORDS})[ _]?{form}"), may_include)
    for form, may_include in [
        (rf"\({_LOW}(?:-|to){_HIGH}\)", True),
        *(
            (rf"{opening}{_LOW}{between}{_HIGH}{closing} ?(?P<unit>{_WORDS})", may_include)
            for between in ("(?:;|, )", ",(?!.*,)", "(?:-|to)")
            for opening, closing, may_include in [(r"\[", r"\]", True), (r"[][(]", r"[][)]", False)]
        ),
        (rf"{_LOW}<=? ?[^\W\d]+ ?<=?{_HIGH}", False),
        (rf"(?:>=?)?{_LOW}(?:-|to|but|and) ?(?:{_BELOW}){_HIGH}", False),
        (rf"(?:>=?)?{_LOW}(?:-|_?to_?|_|\.\.|~|through|bis|à)(?: ?<=)?{_HIGH}", True),
        (rf"(?:<=|up to|at most|{_BELOW})_?{_HIGH}", True),
        (rf"{_HIGH}(?:and|or|&) (?:under|below|less|fewer|younger|lower)(?P<unit>{_WORDS})", True),
        (rf"(?:>=|at least|(?<![a-z])ge|(?P<beyond>{_ABOVE}))_?{_LOW}", True),
        (
            rf"{_LOW}(?:\+|_?plus|(?:and|or|&) (?:over|above|more|older|up|higher|greater))"
            rf"(?P<unit>{_WORDS})",
            True,
        ),
        (rf"{_LOW}(?P<single>)", True),
    ]
]
_SYMBOLS = str.maketrans(
    {"≤": "<=", "≥": ">=", "∞": "inf", "’": "'"}
    | dict.fromkeys("−–—\u2010\u2011\u2012", "-")
    | dict.fromkeys("$€£¥", "")
)
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(rf"\d+[-./]\d+[-./]\d{{4}}|\d{{4}}-\d\d-\d\d.*|\d+-({_MONTHS})|({_MONTHS})-\d+")
_MANGLED = re.compile(r"x[\d.]*\d[\d.e]*(inf\.)?|x\.+inf\.[\d.e]+")
GIVE_EDGES = "give the bins' edges, in the order of the columns, with edges= (--edges)"


class Bin(NamedTuple):
    heading: Hashable
    low: str  # as written; a single number is both ends
    high: str
    may_include: bool
    is_single: bool
    is_beyond: bool  # whether it starts above `low`, as >100 does
    prefix: str
    units: frozenset[str]


def bin_of(heading: Hashable) -> Bin | None:
    text = re.sub(r"^age[ds]?(?![a-z])[ _:]*", "", plain(heading).translate(_SYMBOLS).strip())
    if len(text) > 80 or not re.search(r"\d", text):
        return None
    text = re.sub(r"(?<=[\d/ ])([cdkm]?m)[23](?=[])]?$)", r"\1", text)  # µg/m3 holds no edge
    text = re.sub(r"(?<=[\d+]) ?[([]([^][()\d]+)[])]$", r" \1", text)  # 0-4 (mm)
    for form, may_include in _FORMS:
        if match := form.fullmatch(text):
            parts = match.groupdict("")
            low, high = parts.get("low", "-inf"), parts.get("high", "inf")
            units = {parts.get(name, "").strip(" .s") for name in ("low_unit", "high_unit", "unit")}
            return Bin(
                heading,
                low,
                low if "single" in parts else high,
                may_include,
                "single" in parts,
                bool(parts.get("beyond")),
                parts["prefix"].strip(),
                frozenset(unit.removesuffix(" old").rstrip("s") for unit in units if unit),
            )
    return None


def bins_among(headings: Sequence[Hashable]) -> list[Bin]:
    """Those that share the usual prefix, so that `income 2019-2020` is not taken for a bin."""
    bins = list(filter(None, map(bin_of, headings)))
    usual = Counter(each.prefix for each in bins).most_common(1)
    return [each for each in bins if each.prefix == usual[0][0]]


def are_bins(headings: Sequence[Hashable]) -> bool:
    """Whether a table is plainly one of histograms, even if its edges are yet to be settled."""
    plainly = [each for each in bins_among(headings) if not (each.is_single and each.prefix)]
    mangled = [name for name in map(plain, headings) if _MANGLED.fullmatch(name) and "." in name]
    return max(len(plainly), len(mangled)) >= max(2, len(headings) / 3)


def refuse_garbled(headings: Sequence[Hashable], bins: list[Bin]) -> None:
    """To leave out a bin whose heading is not understood would change every histogram."""
    texts = [plain(heading) for heading in headings]
    mangled = [h for h, text in zip(headings, texts, strict=True) if _MANGLED.fullmatch(text)]
    if len(mangled) > 1 and any("." in str(heading) for heading in mangled):
        raise InputError(
            f"headings such as {mangled[0]!r} were rewritten by R, and no longer show their bins. "
            f"Read the table there with check.names = FALSE, or {GIVE_EDGES}"
        )
    # A single number with words of its own, as in "85 y más", is more than that number.
    spans = [each.units for each in bins if not each.is_single]
    usual = frozenset().union(*spans)
    understood = {each.heading for each in bins if each.units <= usual or not spans}
    for heading, text in zip(headings, texts, strict=True):
        if _DATE.fullmatch(text):
            raise InputError(
                f"the heading {heading!r} is a date, as a spreadsheet makes of a bin such as 5-9. "
                f"Type it again as text, or {GIVE_EDGES}"
            )
        other = heading not in understood and bin_of(heading)
        is_range = other and not other.is_single and not re.search(r"\d{4}-\d{2,4}", text)
        if is_range or (heading not in understood and re.match(r"\W*\d", text)):
            like = f" like {bins[0].heading!r}" if bins else ""
            raise InputError(
                f"the heading {heading!r} cannot be read as a bin{like}. Write it as 0-4, [0, 5), "
                f"<5 or 100+, delete the column, or {GIVE_EDGES}"
            )
    if len(units := frozenset().union(*(each.units for each in bins))) > 1:
        raise InputError(f"the headings mix units ({', '.join(sorted(units))}); {GIVE_EDGES}")
