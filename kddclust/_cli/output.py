"""Writing each unit's cluster, so that a spreadsheet takes no key for a formula."""

import csv
import io
import re
import sys
from pathlib import Path
from typing import Any

from kddclust._distributions.packed import Integers
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError, name_some, warn
from kddclust._support.files import atomic_write

_FORMULA = re.compile(r"(?![+-]?[\d.]+$)[=+\-@\t\r].", re.DOTALL)
_ROWS_IN_A_SHEET = 2**20


def write_labels(X: Units, labels: Integers, path: Path | None) -> None:
    keys = X.names if len(X.key) > 1 else [(name,) for name in X.names]
    headings = ["cluster_key" if name == "cluster" else name for name in X.key]
    rows = [[*headings, "cluster"]]
    rows += [[*key, label] for key, label in zip(keys, labels.tolist(), strict=True)]
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(_as_csv(rows))
        sys.stdout.flush()
        return
    try:
        with atomic_write(path) as temporary:
            if path.suffix.lower() == ".xlsx":
                _write_workbook(rows, temporary)
            else:
                temporary.write_text(_as_csv(rows), encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _as_csv(rows: list[list[Any]]) -> str:
    risky = {
        cell: None for row in rows for cell in row if isinstance(cell, str) and _FORMULA.match(cell)
    }
    if risky:
        warn(
            f"a spreadsheet would run {name_some(risky)} as a formula, so the CSV has an "
            "apostrophe before it; -o FILE.xlsx keeps keys unchanged"
        )
        rows = [[f"'{cell}" if cell in risky else cell for cell in row] for row in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _write_workbook(rows: list[list[Any]], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    if len(rows) > _ROWS_IN_A_SHEET:
        raise InputError(f"{len(rows):,} rows do not fit in a worksheet; write a CSV instead")
    workbook = Workbook()
    for number, row in enumerate(rows, start=1):
        for column, value in enumerate(row, start=1):
            # A spreadsheet would round a long numeric key.
            plain = type(value) is int and abs(value) < 10**15
            try:
                cell = workbook.active.cell(number, column, value if plain else str(value))
            except IllegalCharacterError:
                raise InputError(
                    f"a worksheet cannot hold {value!r}; write a CSV instead"
                ) from None
            cell.data_type = "n" if plain else "s"
    workbook.save(path)
