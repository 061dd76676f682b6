"""The path that a user gives to a reader."""

import os
from collections.abc import Iterator
from pathlib import Path

from kddclust._support.errors import InputError

Location = str | os.PathLike[str]
IMAGE_SUFFIXES = {".tif", ".tiff", ".png"}


def existing_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        advice = "; from_frame takes a DataFrame" if hasattr(given, "columns") else ""
        raise InputError(f"path must name a file or a folder, got {type(given).__name__}{advice}")
    path = Path(os.path.expanduser(given))
    if given == "" or not os.path.exists(path):
        raise InputError(f"{os.fspath(given)!r}: no such file or folder")
    return path


def walk(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[tuple[Path, list[Path]]]:
    """Each folder that is not hidden, with its files. Links are followed, but not in a circle."""
    real = folder.resolve()
    if real in above:
        return
    names = sorted(name for name in os.listdir(folder) if not name.startswith("."))
    entries = [folder / name for name in names]
    folders = dict.fromkeys(entry for entry in entries if entry.is_dir())
    yield folder, [entry for entry in entries if entry not in folders]
    for inner in folders:
        if inner.name != "__MACOSX":
            yield from walk(inner, (*above, real))
