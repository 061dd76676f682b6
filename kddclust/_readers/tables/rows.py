"""The named columns of a table, whatever its source: labels as they are, and the rest as floats."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._distributions.packed import Floats
from kddclust._readers.text import numerals
from kddclust._readers.text.cells import Cells, as_series
from kddclust._readers.text.codes import decoded, without_codes
from kddclust._readers.text.names import ENCODING_ADVICE, STUBS, UNDECODED
from kddclust._support.errors import InputError

from .columns import Columns

FILE_KEY = "file"
_NUMBERS = (int, float, np.integer, np.floating, np.bool_)


@dataclass
class Rows:
    columns: Columns
    labels: dict[Hashable, pd.Series]
    numbers: dict[Hashable, Floats]  # NaN where missing
    stubs: list[pd.Series]
    locate: numerals.Locate
    notes: dict[str, str]  # warnings to give, by their kind

    @classmethod
    def of(cls, cells: Cells, columns: Columns, decimal: str | None = None) -> Self:
        """Each column is taken out of `cells`, so that its text is let go once it is read."""
        wanted = columns.wanted
        labels = {name: _take_labels(cells, name) for name in wanted.labels}
        if cells.files is not None:
            labels[FILE_KEY], columns = cells.files, replace(columns, by=(FILE_KEY,))
        stubs = [as_series(cells.columns.pop(name)) for name in STUBS if name in cells.columns]
        rows = cls(columns, labels, {}, stubs, cells.locate, cells.notes)
        texts, stored, coded = {}, {}, {}
        for name in wanted.numeric:
            text, stored[name] = _take_text_and_numbers(cells, name)
            if text is not None:
                texts[name], coded[name] = without_codes(text, columns.codes)
        rows._drop_percent_signs(texts, stored)
        parsed = rows._parse(texts, cells, decimal if cells.is_typed_in else None)
        for name in wanted.numeric:
            numbers = _either(stored.pop(name), parsed.pop(name, None))
            rows.numbers[name] = decoded(numbers, columns.codes, coded.pop(name, None))
        pa.default_memory_pool().release_unused()  # NumPy cannot reuse what Arrow holds on to.
        return rows

    @property
    def keys(self) -> dict[Hashable, pd.Series]:
        return {name: self.labels[name] for name in self.columns.by}

    def place(self, row: int) -> str:
        """Where a row stands, and whose it is."""
        key = tuple(column.take([row]).tolist()[0] for column in self.keys.values())
        if not key or any(pd.isna(part) is True for part in key):
            return self.locate(row)
        return f"{self.locate(row)} (unit {key if len(key) > 1 else key[0]!r})"

    def require(self, name: Hashable, rule: str, broken: Any, advice: str = "") -> None:
        if broken.any():
            row = int(broken.argmax())
            raise InputError(
                f"column {name!r}, {self.place(row)}: {rule}, got {self.numbers[name][row]}{advice}"
            )

    def require_finite(self, name: Hashable) -> None:
        too_large = (self.numbers[name] > LARGEST_VALUE) | (self.numbers[name] < -LARGEST_VALUE)
        self.require(name, f"values must be finite and within {LARGEST_VALUE:g}", too_large)

    def require_masses(self, role: str) -> None:
        for name in self.columns.masses:
            self.require_finite(name)
            self.require(name, f"{role} must not be negative", self.numbers[name] < 0)

    def _drop_percent_signs(self, texts: dict, stored: dict) -> None:
        """Masses are scaled to sum to 1, so the sign says nothing if all have it."""
        names = self.columns.masses if self.columns.counts is None else ()
        masses = {name: texts[name] for name in names if name in texts}
        if found := numerals.example(masses, self.place, pc.ends_with, "%"):
            if any(
                numerals.holds(text, r"^[\d., ]*[1-9][\d., ]*$") for text in masses.values()
            ) or any(np.any(stored[name] > 0) for name in names if stored[name] is not None):
                raise InputError(f"{found} is a percentage, unlike other masses; write all one way")
            texts |= {name: pc.utf8_rtrim(masses[name], f"%{numerals.SPACES}") for name in masses}

    def _parse(self, texts: dict, cells: Cells, decimal: str | None) -> dict[Hashable, Floats]:
        """Takes the columns out of `texts`."""
        if cells.is_typed_in and decimal is None:
            expect_point = cells.expect_point and not self._may_count_thousands(texts)
            try:
                decimal = numerals.find_decimal(texts, self.locate, expect_point=expect_point)
            except numerals.MixedMarksError:
                if not cells.starts:
                    raise
                files = [self._parse_file(texts, *rows) for rows in pairwise(cells.starts)]
                return {name: np.concatenate([file[name] for file in files]) for name in texts}
        locate = self.locate if cells.is_typed_in else self.place
        return {
            name: numerals.parse_numbers(texts.pop(name), decimal, name, locate)
            for name in list(texts)
        }

    def _parse_file(self, texts: dict, start: int, stop: int) -> dict[Hashable, Floats]:
        """In a folder that has both decimal marks, each file must prove its own."""

        def locate(row: int) -> str:
            return self.locate(start + row)

        texts = {name: text[start:stop] for name, text in texts.items()}
        mark = numerals.find_decimal(texts, locate, expect_point=False)
        return {name: numerals.parse_numbers(texts[name], mark, name, locate) for name in texts}

    def _may_count_thousands(self, texts: dict) -> bool:
        """Whether 3.000 stands among counts, or beside a mass such as 50."""
        masses = [texts[name] for name in self.columns.masses if name in texts]
        if not any(numerals.holds(text, r"\d\.\d") for text in masses):
            return False
        has_wholes = (numerals.holds(text, r"^[1-9]\d?\d?$") for text in masses)
        return self.columns.counts is not None or any(has_wholes)


def _take_labels(cells: Cells, name: Hashable) -> pd.Series:
    """Only an empty text is missing: NA can be a name."""
    if isinstance(cells.columns[name], pd.Series):
        return cells.columns.pop(name)
    keys = _take_text(cells, name).dictionary_encode().to_pandas()
    return keys.cat.remove_categories("") if "" in keys.cat.categories else keys


def _take_text_and_numbers(cells: Cells, name: Hashable) -> tuple[Any, Any]:
    """The cells that are text, and those stored as numbers. None stands for no such cells."""
    if not isinstance(cells.columns[name], pd.Series):
        return _take_text(cells, name), None
    column, stored = cells.columns.pop(name), None
    if column.dtype.kind in "cmM":
        raise InputError(
            f"column {name!r} holds {column.dtype}; convert it to real numbers. {numerals.RECIPES}"
        )
    if column.dtype.kind in "biuf":
        return None, column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype in (object, "category"):  # As in a sheet, each cell has a type of its own.
        column = column.astype(object)
        is_number = np.array([isinstance(cell, _NUMBERS) for cell in column.tolist()], dtype=bool)
        stored = np.where(is_number, column, np.nan).astype(float)
        column = column.mask(is_number)
    return numerals.trim(pa.array(column.astype("string"), pa.large_string())), stored


def _take_text(cells: Cells, name: Hashable) -> numerals.Text:
    text = numerals.trim(cells.columns.pop(name))
    if not pc.all(pc.string_is_ascii(text)).as_py():
        found = numerals.example({name: text}, cells.locate, pc.match_substring, UNDECODED)
        if found:
            raise InputError(f"{found} has characters that could not be decoded. {ENCODING_ADVICE}")
    return text


def _either(first: Any, second: Any) -> Floats:
    """In each row, the number that one of two columns has. A column may be None."""
    if first is None or second is None:
        return second if first is None else first
    return np.where(np.isnan(first), second, first)
