"""From the command's arguments to a collection of units."""

import tarfile
from argparse import Namespace
from collections.abc import Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import kddclust as kd
from kddclust._readers.cells.columns import Columns, listing
from kddclust._readers.histograms.headings import are_bins
from kddclust._readers.paths import existing_path, walk
from kddclust._readers.tables.folder import is_table
from kddclust._readers.tables.sources import naming, read_source
from kddclust._readers.text.dialect import Dialect
from kddclust._support.errors import InputError, quietly
from kddclust.datasets import load_weather

from . import input_options as options
from .input_options import among

_NEEDS = (
    "a table needs --by (the columns that identify a unit) and --values (those measured); for "
    "histograms, --bins (a column of labels such as 0-4), --edges, or --low, --high and --mass"
)
_FOLDER_NEEDS = "a folder of tables needs --values (those measured), and --by unless each is a unit"
_HISTOGRAMS_NEED = "a table of histograms needs --by (the columns that identify a unit), or --bins"


def read_input(arguments: Namespace) -> Any:
    if arguments.example:
        return load_weather(arguments.values) if arguments.values else load_weather()
    path = existing_path(arguments.path)
    given = {name: getattr(arguments, name) for name in among(arguments, options.TABLE_OPTIONS)}
    if among(arguments, options.IMAGE_OPTIONS) or (not given and _holds_images(path)):
        levels = arguments.levels
        if levels:
            levels = levels[0] if len(levels) == 1 else tuple(levels)
        return kd.read_images(path, gradient=arguments.gradient, levels=levels)
    if arguments.replace:
        given["replace"] = dict(arguments.replace)
    if arguments.edges:
        given["edges"] = [edge for word in arguments.edges for edge in word]
    if arguments.values and (arguments.by or path.is_dir()):
        return kd.read_table(path, **given)
    if not (arguments.bins or (arguments.by and among(arguments, options.HISTOGRAM_OPTIONS))):
        _require_bins(path, arguments)
    given.pop("histograms", None)
    return kd.read_histograms(path, **given)


def read_headings(path: Path, by: Sequence[str], dialect: Dialect) -> list[Hashable]:
    """Those of a table, or of the first in a folder. The reader is stopped before the rows."""
    found: list[Hashable] = []

    class HeadingsOnly(Columns):
        def positions(self, headings: Sequence[Hashable], *args: Any, **kwargs: Any) -> dict:
            found.extend(headings)
            raise StopIteration

    with naming(path), quietly(), suppress(StopIteration):
        read_source(path, HeadingsOnly(tuple(by), ()), dialect)
    return found


def _holds_images(path: Path) -> bool:
    if path.is_dir():
        files = [file for _, found in walk(path) for file in found]
        return any(map(options.is_image, files)) or not any(map(is_table, files))
    return options.is_image(path) or (path.is_file() and tarfile.is_tarfile(path))


def _require_bins(path: Path, arguments: Namespace) -> None:
    """Pass a table whose other headings are plainly bins; otherwise say which options it needs."""
    may_be_binned = not among(arguments, options.SAMPLE_OPTIONS)
    if arguments.by and may_be_binned and not (path.is_file() or path.is_dir()):
        return  # A pipe can be read only once.
    dialect = Dialect(arguments.encoding, arguments.decimal, arguments.sheet)
    headings = read_headings(path, arguments.by or (), dialect)
    is_binned = may_be_binned and are_bins(headings)
    if is_binned and arguments.by:
        return
    needs = _FOLDER_NEEDS if path.is_dir() else _NEEDS
    if is_binned or among(arguments, options.HISTOGRAM_OPTIONS):
        needs = _HISTOGRAMS_NEED
    raise InputError(f"{needs}. The columns of {path} are {listing(headings)}")
