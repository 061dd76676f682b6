"""The options that say what to read, and which go together. Nothing heavy is imported."""

import argparse
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from kddclust._readers.paths import IMAGE_SUFFIXES, walk
from kddclust._readers.tables.folder import is_aside, is_ignored, tables_in
from kddclust._support.errors import InputError, quietly

SAMPLE_OPTIONS = ("values", "counts", "weights", "survey_weights", "stream")
_LABELS = ("histograms", "edges", "bins")
_ENDS = ("low", "high")
HISTOGRAM_OPTIONS = (*_LABELS, *_ENDS, "mass", "variable")
_CELLS = ("missing", "replace", "encoding", "decimal", "sheet")
TABLE_OPTIONS = ("by", *SAMPLE_OPTIONS, *HISTOGRAM_OPTIONS, "classes", *_CELLS)
IMAGE_OPTIONS = ("gradient", "levels")
# Uses that exclude each other, with their options.
_ALTERNATIVES: list[dict[str, tuple[str, ...]]] = [
    {"tables": TABLE_OPTIONS, "images": IMAGE_OPTIONS},
    {"a row for each observation": SAMPLE_OPTIONS, "histograms": HISTOGRAM_OPTIONS},
    {"bins that have labels": _LABELS, "bins whose ends are two columns": _ENDS},
    {
        "whole repeats in a sample": ("counts",),
        "a fully known distribution": ("weights",),
        "a weighted sample": ("survey_weights",),
    },
]
_NOT_WRITTEN = re.compile(
    r"\.(xls[mb]?|ods|zip|zst|7z|tar|tgz|rds|rdata|sav|dta|h5|hdf5|pkl|pickle|np[yz]|orc|jsonl"
    r"|xml|html?|pdf|docx|db|sqlite|png|tiff?)(\.(gz|bz2|xz))?$",
    re.I,
)


def add_input(parser: argparse.ArgumentParser) -> None:
    # Left to itself, argparse takes -1e3, -inf and -=0 for options, and has no setting for that.
    parser._negative_number_matcher = re.compile(r"-([.,]?\d|inf|=)", re.I)  # noqa: SLF001
    add = parser.add_argument_group("input").add_argument
    kinds = "a table (CSV, xlsx, Parquet), a folder of tables, or a folder or tar of TIFFs or PNGs"
    add("path", nargs="?", type=Path, metavar="PATH", help=kinds)
    add("--example", action="store_true", help="use New York's weather by airport and month")

    add = parser.add_argument_group("tables").add_argument

    def add_list(flag: str, metavar: str, meaning: str, kind: Any = str) -> None:
        add(flag, nargs="+", action="extend", type=kind, metavar=metavar, help=meaning)

    add_list("--by", "COL", "columns that identify a unit; without it, each file of a folder does")
    add("--classes", metavar="COL", help="a column with each unit's known class")
    add_list("--missing", "CODE", "further codes for a missing number, such as -999")
    add_list("--replace", "TEXT=N", "texts that stand for numbers, as Low=40", _replacement)
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")
    add("--decimal", choices=".,", metavar="MARK", help='"." or ",", where 1,234 could be either')
    add("--sheet", metavar="NAME", help="the sheet of a workbook")

    add = parser.add_argument_group("tables with a row for each observation").add_argument
    add_list("--values", "COL", "columns that were measured")
    add("--counts", metavar="COL", help="a column that says how often each row occurs")
    add("--weights", metavar="COL", help="exact shares; for a sample, use --survey-weights")
    add("--survey-weights", metavar="COL", help="a column of a weighted sample's weights")
    add("--stream", action="store_true", help="read Parquet larger than memory (needs Dask)")

    add = parser.add_argument_group("tables of histograms").add_argument
    add(
        "--histograms",
        action="store_true",
        help="there is a column for each bin; implied by headings such as 0-4 or [0, 5)",
    )
    add_list("--edges", "X", "the edges of those bins, where the headings do not give them", _edges)
    add(
        "--bins",
        metavar="COL",
        help="a column of labels such as 0-4; without --by and --mass, each other column is a unit",
    )
    add("--low", metavar="COL", help="in place of labels: the column of each bin's lower end")
    add("--high", metavar="COL", help="the column of upper ends")
    add("--mass", metavar="COL", help="with a row for each bin: the column of counts or shares")
    add("--variable", metavar="COL", help="a column that says which variable a row describes")

    add = parser.add_argument_group("images").add_argument
    add("--gradient", action="store_true", help="use the Sobel gradient beside the grey level")
    add(
        "--levels",
        nargs="+",
        type=_levels,
        metavar="N",
        help='number of grey (and gradient) levels, or "auto" for a scale fitted to the images',
    )


def among(given: argparse.Namespace, options: tuple[str, ...]) -> list[str]:
    """Those that were given. A 0 was, though it equals False."""
    values = vars(given)
    return [name for name in options if values[name] is not None and values[name] is not False]


def expanded(path: str | Path) -> Path:
    """With a ~ taken for the home folder, as the readers take it."""
    return Path(os.path.expanduser(Path(path)))


def is_image(file: Path) -> bool:
    return file.suffix.lower() in IMAGE_SUFFIXES


def input_clash(given: argparse.Namespace) -> str | None:
    if given.example == (given.path is not None):
        return "give either PATH, before --by and --values, or --example"
    for name in among(given, TABLE_OPTIONS + IMAGE_OPTIONS):
        if given.example and name != "values":
            return f"{_flag(name)} does not apply to --example"
    for uses in _ALTERNATIVES:
        chosen = {use: among(given, options) for use, options in uses.items()}
        found = [f"{_flag(names[0])} is for {use}" for use, names in chosen.items() if names]
        if len(found) > 1:
            return f"{found[0]}, and {found[1]}"
    if given.bins is None and len(among(given, (*_ENDS, "mass"))) in (1, 2):
        return "a table with a row for each bin needs all of --low, --high and --mass, or --bins"
    if given.levels and "auto" in given.levels and len(given.levels) > 1:
        return "--levels takes either numbers or auto"
    if len(dict(given.replace or ())) < len(set(given.replace or ())):
        return "--replace gives one text two numbers"
    return None


def unwritable(given: argparse.Namespace) -> str | None:
    """Caught before the work, not after it."""
    if given.output and given.report and _is_same(given.output, given.report):
        return f"{given.report} is named twice, and would be overwritten"
    for target in filter(None, (given.output, given.report)):
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
            return f"cannot write {target}: {cause}"
        with suppress(OSError):  # The reader will say what is wrong with the input.
            if given.path and (problem := _as_input(target, given)):
                return f"{target} {problem}"
    if given.output and (ending := _NOT_WRITTEN.search(given.output.name)):
        return f"-o writes CSV, TSV, xlsx, Parquet, Feather or JSON, and not {ending[0]}"
    return None


def _as_input(target: Path, given: argparse.Namespace) -> str | None:
    """How this run, or the next, would read `target`."""
    source = expanded(given.path)
    if not source.is_dir():
        return "is the input, and would be overwritten" if _is_same(source, target) else None
    is_data_set = False
    if given.by or given.bins:
        with quietly(), suppress(InputError):
            _, is_data_set = tables_in(source, as_units=False)

    def is_read(file: Path) -> bool:
        if not among(given, TABLE_OPTIONS):
            return is_image(file)
        is_outside = is_data_set and is_aside(file.relative_to(source).as_posix())
        return not (is_ignored(file.name) or is_outside)

    for folder, files in walk(source):
        if target.exists() and any(_is_same(file, target) for file in filter(is_read, files)):
            return "is part of the input, and would be overwritten"
        for place in (target, Path(os.path.realpath(target))):
            if is_read(folder / place.name) and folder.samefile(place.parent):
                return "is inside the input folder, where the next run would read it"
    return None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _is_same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)  # A terminal can be read and written.
    return os.path.realpath(first) == os.path.realpath(second)


def _replacement(text: str) -> tuple[str, float]:
    code, equals, number = text.rpartition("=")
    with suppress(ValueError):
        if equals:
            return code, float(number)
    raise argparse.ArgumentTypeError(f"must be a text, = and a number, as Low=40, got {text!r}")


def _edges(text: str) -> list[float]:
    """One word may hold them all, as 0,5,10. Two parts could be one number with a decimal comma."""
    parts = text.strip("[],").split(",")
    with suppress(ValueError):
        if len(parts) != 2:
            return [float(number) for part in parts for number in part.split()]
    raise argparse.ArgumentTypeError(
        f"must be numbers with decimal points, as 0 2.5 5, got {text!r}"
    )


def _levels(text: str) -> int | str:
    with suppress(ValueError):
        return "auto" if text.lower() == "auto" else int(text)
    raise argparse.ArgumentTypeError(f'must be a whole number or "auto", got {text!r}')
