"""Which files of a folder are tables. The command asks too, so nothing heavy is imported."""

import re
from collections.abc import Iterable
from pathlib import Path

from kddclust._readers.paths import walk
from kddclust._support.errors import InputError, name_some, warn

FILE_KEY = "file"  # the key of units that are files
_TABLE = re.compile(
    r"\.((csv|tsv|tab|psv|txt|dat)(\.(gz|bz2|xz))?|xls[xmb]?|ods|(snappy\.)?parquet|parq|pq)$", re.I
)
_DOCUMENT = re.compile(
    r"^(readme|licen[cs]e|copying|changelog)(\.txt)?$|^(thumbs\.db|desktop\.ini|_success)$"
    r"|^_(common_)?metadata$|^~\$|\.(md|rst|html?|pdf|docx?|crc)$",
    re.I,
)


def is_ignored(name: str) -> bool:
    """Whether a file of this name is passed over without a word."""
    return name.startswith(".") or bool(_DOCUMENT.search(name))


def is_table(file: Path) -> bool:
    return not is_ignored(file.name) and bool(_TABLE.search(file.name) or is_parquet(file))


def is_parquet(file: Path) -> bool:
    if file.suffix.lower() in (".parquet", ".parq", ".pq"):
        return True
    if not file.is_file():  # a broken link, or a pipe, which can be read only once
        return False
    with open(file, "rb", buffering=0) as stream:
        return starts_as_parquet(stream.read(5))


def starts_as_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable()


def is_aside(name: str) -> bool:
    """By Parquet's custom, a leading underscore marks a path that is not part of the data set."""
    return "/_" in f"/{name}"


def tables_in(folder: Path, *, as_units: bool) -> tuple[dict[str, Path], bool]:
    """The tables, and whether all are Parquet. A file stands for a folder that holds it alone."""
    if not folder.is_dir():
        return {folder.name: folder}, is_parquet(folder)
    found = (file for _, files in walk(folder) for file in files if not is_ignored(file.name))
    files = dict(sorted((file.relative_to(folder).as_posix(), file) for file in found))
    inside = {name: file for name, file in files.items() if not is_aside(name)}
    tables = {name: file for name, file in inside.items() if not as_units and is_parquet(file)}
    if tables:
        files = inside
    else:
        tables = {name: file for name, file in files.items() if is_table(file)}
        if any(file.suffix.lower() != ".txt" for file in tables.values()):
            tables = {name: file for name, file in tables.items() if file.suffix.lower() != ".txt"}
    others = [name for name in files if name not in tables]
    if not tables:
        only = f", only {name_some(others)}" if others else ""
        raise InputError(f"the folder holds no CSV, TSV, xlsx or Parquet files{only}")
    if others:
        warn(f"{folder}: left out {name_some(others)}, not being of the same kind as its tables")
    return tables, all(map(is_parquet, tables.values()))


def unit_names(paths: Iterable[str]) -> list[str]:
    """Each path without its ending."""
    named: dict[str, str] = {}
    for path in paths:
        name = _TABLE.sub("", path)
        if named.setdefault(name, path) != path:
            raise InputError(f"{named[name]!r} and {path!r} would both be the unit {name!r}")
    return list(named)
