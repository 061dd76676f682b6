"""The path that a user gives to a reader."""

import os
from pathlib import Path

from kddclust._support.errors import InputError


def existing_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        advice = "; from_frame takes a DataFrame" if hasattr(given, "columns") else ""
        raise InputError(f"path must name a file or a folder, got {type(given).__name__}{advice}")
    path = Path(os.path.expanduser(given))
    if given == "" or not os.path.exists(path):
        raise InputError(f"{os.fspath(given)!r}: no such file or folder")
    return path
