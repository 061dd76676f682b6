"""What settles an ambiguous file, and the decoding of text."""

import bz2
import codecs
import gzip
import io
import lzma
from dataclasses import dataclass, field
from typing import IO, Any

from kddclust._support.errors import InputError, check_choice

_DECOMPRESSORS: dict[tuple[bytes, ...], Any] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ",): lzma.open,
}
_MARKS = {  # UTF-32 first, since its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8-sig",
}


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    # For the headers found so far in a folder: the delimiter, and how often it occurs.
    layouts: set[tuple[str, int]] = field(default_factory=set)

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))

    def refuse_a_sheet(self) -> None:
        if self.sheet is not None:
            raise InputError(f"sheet={self.sheet!r} was given, but this is not an xlsx workbook")


def open_text(file: io.BufferedReader, encoding: str | None) -> IO[str]:
    for magic, decompress in _DECOMPRESSORS.items():
        if file.peek(10).startswith(magic):
            file = decompress(file)
    start = file.peek(256)[:256]
    marked = next((name for marks, name in _MARKS.items() if start.startswith(marks)), None)
    if not (marked or encoding) and b"\0" in start:
        # Without a mark, UTF-16 shows in the zero byte beside every ASCII character.
        even, odd = start[::2].count(0), start[1::2].count(0)
        if abs(odd - even) > len(start) / 8:
            marked = "utf-16-le" if odd > even else "utf-16-be"
    try:
        # Bytes that do not decode matter only in the columns asked for, and are refused there.
        return io.TextIOWrapper(file, marked or encoding or "utf-8", errors="replace")
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}; try 'cp1252' or 'utf-8'") from None
