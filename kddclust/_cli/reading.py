"""From the command's arguments to a collection of units."""

import tarfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import kddclust as kd
from kddclust._support.errors import InputError, name_some


def read_input(arguments: Namespace) -> Any:
    if arguments.example:
        return kd.datasets.load_weather(*filter(None, [arguments.values]))
    path, levels = arguments.path, arguments.levels
    text = {"encoding": arguments.encoding, "sheet": arguments.sheet}
    if arguments.by and arguments.values:
        names = ("by", "values", "counts", "decimal", "stream")
        return kd.read_table(path, **{name: getattr(arguments, name) for name in names}, **text)
    if arguments.gradient or levels or _holds_images(path):
        levels = levels and (levels[0] if len(levels) == 1 else tuple(levels))
        return kd.read_images(path, gradient=arguments.gradient, levels=levels)
    from kddclust._readers.tables.table import column_names

    raise InputError(
        "a table needs --by (the columns that identify a unit) and --values (those measured). "
        f"The columns of {path} are {name_some(column_names(path, **text), most=30)}"
    )


def _holds_images(path: Path) -> bool:
    if path.is_dir():
        return next(path.rglob("*.parquet"), None) is None
    return path.suffix.lower() in (".png", ".tif", ".tiff") or (
        path.is_file() and tarfile.is_tarfile(path)
    )
