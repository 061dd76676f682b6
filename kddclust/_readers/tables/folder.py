"""Which files of a folder are tables. The command asks too, so nothing heavy is imported."""

import re
from collections.abc import Iterable
from pathlib import Path

from kddclust._readers.paths import walk
from kddclust._support.errors import InputError, name_some, warn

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
    with open(file, "rb", buffering=0) as stream:
        return starts_as_parquet(stream.read(5))


def starts_as_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable()


def is_aside(name: str) -> bool:
    """By Parquet's custom, a leading underscore marks a path that is not part of the data set."""
    return "/_" in f"/{name}"


def files_in(folder: Path) -> dict[str, Path]:
    """The files that may be tables, by their paths within the folder, in order."""
    files = {}
    for inner, found in walk(folder):
        start = "".join(f"{part}/" for part in inner.relative_to(folder).parts)
        files |= {start + file.name: file for file in found if not is_ignored(file.name)}
    return dict(sorted(files.items()))


def parquet_in(files: dict[str, Path]) -> dict[str, Path]:
    """The files that make up a Parquet data set."""
    return {name: file for name, file in files.items() if not is_aside(name) and is_parquet(file)}


def tables_in(folder: Path, *, as_units: bool) -> tuple[dict[str, Path], bool]:
    """The tables, and whether all are Parquet."""
    files = files_in(folder)
    tables = {} if as_units else parquet_in(files)
    if tables:
        files = {name: file for name, file in files.items() if not is_aside(name)}
    else:
        tables = {name: file for name, file in files.items() if is_table(file)}
        tables = {
            name: file for name, file in tables.items() if name[-4:].lower() != ".txt"
        } or tables
    others = [name for name in files if name not in tables]
    if not tables:
        found = f", only {name_some(others)}" if others else ""
        raise InputError(f"the folder holds no CSV, TSV, xlsx or Parquet files{found}")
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
