"""Reading the cells of a table as labels and as numbers."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._support.errors import InputError

from . import numerals
from .codes import decoded, without_codes
from .columns import ENCODING_ADVICE, UNCALCULATED, UNDECODED
from .table import Table
from .totals import note_totals

_FAULTS = {  # the marks that readers leave in cells, which matter only in a column that is used
    UNDECODED: f"has characters that could not be decoded. {ENCODING_ADVICE}",
    UNCALCULATED: "is a formula that was never calculated. Open the file, recalculate and save it",
}
_WEIGHTS = ". For shares give weights= (--weights), for a survey survey_weights= (--survey-weights)"


def parse(table: Table, decimal: str | None = None) -> Table:
    """In place, so that each column's text is let go once it is read. Missing numbers are NaN."""
    columns, data, texts, coded = table.columns, table.data, {}, {}
    note_totals(table)
    for name in columns.labels:
        if not isinstance(data[name], pd.Series):
            labels = _trimmed(table, name).dictionary_encode().to_pandas()
            # Only an empty text is missing: NA can be a name.
            data[name] = labels.cat.remove_categories(labels.cat.categories.intersection([""]))
    for name in columns.numeric:
        data[name] = _floats_or_text(table, name)
        if not isinstance(data[name], np.ndarray):
            texts[name], coded[name] = without_codes(data.pop(name), columns.codes)
    _drop_percent_signs(table, texts)
    _parse_texts(table, texts, decimal)
    pa.default_memory_pool().release_unused()  # NumPy cannot reuse what Arrow holds on to.
    for name in columns.numeric:
        data[name] = numbers = decoded(data[name], columns.codes, coded.pop(name, None))
        if name in columns.masses or not columns.is_binned:  # The end of a bin may be infinite.
            too_large = (numbers > LARGEST_VALUE) | (numbers < -LARGEST_VALUE)
            table.require(name, f"values must be finite and within {LARGEST_VALUE:g}", too_large)
        if name in columns.masses:
            table.require(name, "counts, masses and weights must not be negative", numbers < 0)
        if name == columns.counts:
            table.require(name, "counts must be whole numbers", numbers % 1 > 0, _WEIGHTS)
    return table


def _trimmed(table: Table, name: Hashable) -> numerals.Text:
    text = numerals.trim(table.data[name])
    if not pc.all(pc.string_is_ascii(text)).as_py():
        for mark, fault in _FAULTS.items():
            if found := numerals.example({name: text}, table.locate, mark):
                raise InputError(f"{found} {fault}")
    return text


def _floats_or_text(table: Table, name: Hashable) -> Any:
    column = table.data[name]
    if not isinstance(column, pd.Series):
        return _trimmed(table, name)
    if column.dtype.kind in "cmM":
        fault = f"column {name!r} holds {column.dtype}; convert it to real numbers"
        raise InputError(f"{fault}. {numerals.RECIPES}")
    if column.dtype.kind in "biuf":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    if column.dtype in (object, "category"):  # As in a sheet, each cell has a type of its own.
        column = column.astype(object).map(numerals.without_mark)
    return numerals.trim(pa.array(column.astype("string"), pa.large_string()))


def _drop_percent_signs(table: Table, texts: dict) -> None:
    """Masses are scaled to sum to 1, so the sign says nothing if all have it."""
    masses = {name: texts[name] for name in table.columns.masses if name in texts}
    found = table.columns.counts is None and numerals.example(masses, table.place, "%$")
    if found:
        stored = [table.data[name] for name in table.columns.masses if name not in texts]
        if np.nansum(stored) or numerals.example(masses, table.place, "^[0., ]*[1-9][^%]*$"):
            raise InputError(f"{found} is a percentage, unlike other masses; write all one way")
        texts |= {name: pc.utf8_rtrim(masses[name], f"%{numerals.SPACES}") for name in masses}


def _parse_texts(table: Table, texts: dict, decimal: str | None) -> None:
    """One decimal mark holds for the table. If a folder has none, each file has its own."""
    locate, expect_point = table.locate, ";" not in table.delimiters
    if not any(table.delimiters):
        decimal, locate = None, table.place
    elif decimal is None:
        try:
            decimal, ambiguities = numerals.find_decimal(texts, locate, expect_point=expect_point)
        except InputError:
            if not table.starts:
                raise
            # Once a file has commas in its numbers, only a file split by commas expects a point.
            commas = numerals.example(texts, str, ",")
            expects = [each == "," if commas else each != ";" for each in table.delimiters]
            files = [_parse_file(table, texts, *file) for file in enumerate(expects)]
            table.data |= {name: np.concatenate([file[name] for file in files]) for name in texts}
            return
        for name, ambiguity in ambiguities.items():
            _settle_ambiguity(table, texts, name, ambiguity)
    for name in list(texts):
        table.data[name] = numerals.parse_numbers(texts.pop(name), decimal, name, locate)


def _parse_file(table: Table, texts: dict, at: int, expect_point: bool) -> dict:
    def locate(row: int) -> str:
        return table.locate(table.starts[at] + row)

    texts = {name: text[table.starts[at] : table.starts[at + 1]] for name, text in texts.items()}
    mark, ambiguities = numerals.find_decimal(texts, locate, expect_point=expect_point)
    for name, ambiguity in ambiguities.items():
        _settle_ambiguity(replace(table, delimiters=[table.delimiters[at]]), texts, name, ambiguity)
    return {name: numerals.parse_numbers(texts[name], mark, name, locate) for name in texts}


def _settle_ambiguity(table: Table, texts: dict, name: Hashable, ambiguity: str) -> None:
    """3.000 may well be in thousands as a count, as a mass beside 50, or as a value beside 500."""
    columns, by_commas = table.columns, set(table.delimiters) == {","}
    if name in columns.masses:
        masses = {each: texts[each] for each in columns.masses if each in texts}
        is_likely: Any = name == columns.counts or numerals.example(masses, str, r"^[1-9]\d?\d?$")
        if is_likely and not by_commas and (columns.is_binned or name == columns.counts):
            raise InputError(ambiguity)
    else:
        is_likely = not by_commas and numerals.example({name: texts[name]}, str, r"^[1-9]\d\d$")
    if is_likely:
        table.notes.setdefault("decimal", f"{ambiguity}; for now, it is taken for a decimal point")
