"""The options that say what to read, and which go together."""

import argparse
from pathlib import Path

_TABLE_OPTIONS = ("by", "values", "counts", "encoding", "decimal", "sheet", "stream")


def add_input(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "path",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="a table with a row for each observation (CSV, TSV, gzip, xlsx, Parquet), "
        "or a folder or tar archive of grey images (TIFF, PNG)",
    )
    add("--example", action="store_true", help="use New York's weather by airport and month")
    add = parser.add_argument_group("tables").add_argument
    add("--by", nargs="+", action="extend", metavar="COL", help="columns that identify a unit")
    add("--values", nargs="+", action="extend", metavar="COL", help="columns that were measured")
    add("--counts", metavar="COL", help="a column that says how often each row occurs")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1252")
    add("--decimal", choices=".,", metavar="MARK", help='"." or ",", where 1,234 could be either')
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--stream", action="store_true", help="read Parquet larger than memory (needs Dask)")
    add = parser.add_argument_group("images").add_argument
    add("--gradient", action="store_true", help="use the Sobel gradient beside the grey level")
    add("--levels", nargs="+", type=int, metavar="N", help="number of grey (and gradient) levels")


def input_clash(given: argparse.Namespace) -> str | None:
    table = [name for name in _TABLE_OPTIONS if getattr(given, name)]
    image = [name for name in ("gradient", "levels") if getattr(given, name)]
    if given.example == (given.path is not None):
        return "give either PATH, before --by and --values, or --example"
    if given.example and (unused := [name for name in table + image if name != "values"]):
        return f"--{unused[0]} does not apply to --example"
    if table and image:
        return f"--{table[0]} is for tables, and --{image[0]} is for images"
    return None


def unwritable(given: argparse.Namespace) -> str | None:
    """Caught before the work, not after it."""
    taken = {given.path.resolve()} if given.path else set()
    for target in filter(None, (given.output, given.report)):
        if target.resolve() in taken:
            return f"{target} is named twice, and would be overwritten"
        if target.is_dir() or not target.parent.is_dir():
            cause = "it is a folder" if target.is_dir() else f"there is no folder {target.parent}"
            return f"cannot write {target}: {cause}"
        taken.add(target.resolve())
    return None
