"""The cells of a text file or a sheet, as they were typed, and their reading as data."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import InputError

from .codes import decoded, without_codes
from .columns import ENCODING_ADVICE, UNDECODED, Columns
from .numerals import Text, find_decimal, first_true, parse_numbers
from .rows import Rows


@dataclass
class Cells:
    texts: dict[Hashable, Text]  # trimmed, for each column asked for
    lines: Integers  # where each row stands in the file
    line_name: str = "line"
    expect_point: bool = True
    numbers: dict[Hashable, Floats] = field(default_factory=dict)  # cells stored as numbers
    notes: dict[str, str] = field(default_factory=dict)

    def locate(self, row: int) -> str:
        return f"{self.line_name} {self.lines[row]}"

    def take_rows(self, columns: Columns, decimal: str | None) -> Rows:
        """Each column's text is let go once it is read."""
        texts, coded, numbers = self.texts, {}, {}
        for name in columns.all:
            self._check_decoded(name)
        labels = {name: _as_labels(texts.pop(name)) for name in columns.labels}
        for name in columns.numeric:
            texts[name], coded[name] = without_codes(texts[name], columns.codes)
        decimal = decimal or find_decimal(texts, self.locate, expect_point=self.expect_point)
        for name in columns.numeric:
            parsed = parse_numbers(texts.pop(name), decimal, name, self.locate)
            numbers[name] = decoded(parsed, columns.codes, coded.pop(name))
            if (stored := self.numbers.pop(name, None)) is not None:
                is_text = np.isnan(stored)
                numbers[name] = np.where(is_text, numbers[name], decoded(stored, columns.codes))
        pa.default_memory_pool().release_unused()  # NumPy cannot reuse what Arrow holds on to.
        rows = Rows(columns, labels, numbers, self.locate, self.notes, self.expect_point)
        rows.note_a_summary()
        return rows

    def _check_decoded(self, name: Hashable) -> None:
        text = self.texts[name]
        if pc.all(pc.string_is_ascii(text)).as_py():
            return
        if (row := first_true(pc.match_substring(text, UNDECODED))) is not None:
            raise InputError(
                f"column {name!r}, {self.locate(row)}: {text[row].as_py()!r} has characters "
                f"that could not be decoded. {ENCODING_ADVICE}"
            )


def _as_labels(text: Text) -> pd.Series:
    """Only an empty key is missing: NA can be a name."""
    keys = text.dictionary_encode().to_pandas()
    return keys.cat.remove_categories("") if "" in keys.cat.categories else keys
