"""The cells of a text file or a sheet, as they were typed, and their reading as data."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import InputError, warn

from .columns import ENCODING_ADVICE, UNDECODED, Columns
from .numerals import Text, find_decimal, first_true, parse_numbers

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


@dataclass
class Cells:
    texts: dict[Hashable, Text]  # trimmed, for each column asked for
    lines: Integers  # where each row stands in the file
    line_name: str = "line"
    expect_point: bool = True  # whether 1.234 can be taken for a decimal without proof
    numbers: dict[Hashable, Floats] = field(default_factory=dict)  # cells stored as numbers

    def locate(self, row: int) -> str:
        return f"{self.line_name} {self.lines[row]}"

    def take_frame(self, columns: Columns, decimal: str | None) -> pd.DataFrame:
        """Keys as text and the rest as floats. Each column's text is let go once it is read."""
        for name in columns.all:
            self._check_decoded(name)
        decimal = decimal or find_decimal(
            {name: self.texts[name] for name in columns.numeric},
            self.locate,
            expect_point=self.expect_point,
        )
        self._check_last_row(columns.by[0])
        data = {name: _as_keys(self.texts.pop(name)) for name in columns.by}
        for name in columns.numeric:
            parsed = parse_numbers(self.texts.pop(name), decimal, name, self.locate)
            stored = self.numbers.get(name)
            data[name] = parsed if stored is None else np.where(np.isnan(stored), parsed, stored)
        return pd.DataFrame(data, copy=False)

    def _check_last_row(self, name: Hashable) -> None:
        keys = self.texts[name]
        last = keys[-1].as_py() if len(keys) else ""
        if last.casefold().rstrip(":") in _SUMMARIES and pc.sum(pc.equal(keys, last)).as_py() == 1:
            warn(
                f"{self.locate(-1)} is read as a unit named {last!r}; "
                "if it sums up the other rows, delete it"
            )

    def _check_decoded(self, name: Hashable) -> None:
        text = self.texts[name]
        if pc.all(pc.string_is_ascii(text)).as_py():
            return
        if (row := first_true(pc.match_substring(text, UNDECODED))) is not None:
            raise InputError(
                f"column {name!r}, {self.locate(row)}: {text[row].as_py()!r} has characters "
                f"that could not be decoded. {ENCODING_ADVICE}"
            )


def _as_keys(text: Text) -> pd.Categorical:
    """Only an empty key is missing: NA can be a name."""
    keys = pd.Categorical(text.dictionary_encode().to_pandas())
    return keys.remove_categories("") if "" in keys.categories else keys
