"""Which files of a folder are tables. The command asks too, so nothing heavy is imported."""

import re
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
    return not is_ignored(file.name) and bool(_TABLE.search(file.name) or _is_parquet(file))


def _is_parquet(file: Path) -> bool:
    if file.suffix.lower() in (".parquet", ".parq", ".pq"):
        return True
    with file.open("rb") as stream:
        return starts_as_parquet(stream.read(5))


def starts_as_parquet(start: bytes) -> bool:
    return start.startswith(b"PAR1") and not start[4:5].decode("latin-1").isprintable()


def tables_in(folder: Path, *, as_units: bool, quiet: bool = False) -> tuple[list[Path], bool]:
    """The tables, in order of name, and whether all are Parquet."""
    files = [file for _, found in walk(folder) for file in found if not is_ignored(file.name)]
    parquet = [file for file in files if _is_parquet(file)]
    if parquet and not as_units:
        # By Parquet's custom, a leading underscore marks what is not part of the data set.
        files = [f for f in files if "/_" not in f"/{f.relative_to(folder).as_posix()}"]
        tables = set(parquet).intersection(files)
    else:
        tables = set(filter(is_table, files))
        tables = {file for file in tables if file.suffix.lower() != ".txt"} or tables
    others = [file.relative_to(folder).as_posix() for file in files if file not in tables]
    if not tables:
        found = f", only {name_some(others)}" if others else ""
        raise InputError(f"the folder holds no CSV, TSV, xlsx or Parquet files{found}")
    if others and not quiet:
        warn(f"{folder}: left out {name_some(others)}, not being of the same kind as its tables")
    return sorted(tables, key=str), tables.issubset(parquet)


def unit_names(files: list[Path], folder: Path) -> list[str]:
    """Each file's path within the folder, without its ending."""
    named: dict[str, str] = {}
    for path in (file.relative_to(folder).as_posix() for file in files):
        name = _TABLE.sub("", path)
        if named.setdefault(name, path) != path:
            raise InputError(f"{named[name]!r} and {path!r} would both be the unit {name!r}")
    return list(named)
