"""The image files of a folder tree or a tar archive, one at a time."""

import lzma
import os
import tarfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Self

from kddclust._readers.paths import walk
from kddclust._support.errors import InputError, name_some, warn

_IMAGES = {".tif", ".tiff", ".png"}
# Notes, labels and georeferencing that travel with images, and cannot be mistaken for them.
_COMPANIONS = {".txt", ".md", ".csv", ".tsv", ".json", ".xml", ".yaml", ".yml", ".ini", ".db"}
_COMPANIONS |= {".tfw", ".pgw", ".prj", ".ovr"}


class ImageFiles:
    """Yields each image's path within `path` and its bytes; `total` is their number, if known."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.skipped: set[str] = set()
        self.listed = list(filter(self._is_image, _paths_in(path))) if path.is_dir() else None
        self.total = None if self.listed is None else len(self.listed)

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        if self.listed is None:
            return self._members()
        return ((name, _read_file(self.path / name)) for name in self.listed)

    def arrange(self, found: Iterable[str]) -> list[tuple[str, str, str]]:
        """The paths in order, each with its unit's name and class. Reports what was skipped.

        Names start below the deepest folder that holds every image, so that they do not depend on
        whether, or how, the tree was packed.
        """
        paths = sorted(map(PurePosixPath, found), key=lambda path: path.parts)
        skipped = f"{len(self.skipped):,} other files: {name_some(sorted(self.skipped))}"
        if not paths:
            others = f", only {skipped}" if self.skipped else ""
            raise InputError(f"{self.path} holds no TIFF or PNG images{others}")
        if self.skipped:
            warn(f"only TIFF and PNG images are read from {self.path}; left out {skipped}")
        depth = len(Path(os.path.commonpath([paths[0].parent, paths[-1].parent])).parts)
        top = Path(os.path.abspath(self.path)).name
        if self.listed is None:
            top = Path(top).stem.removesuffix(".tar")
        return [
            (str(path), "/".join(path.parts[depth:]), path.parent.name or top) for path in paths
        ]

    def _is_image(self, name: str) -> bool:
        path = PurePosixPath(name)
        if any(map(_is_hidden, path.parts)):
            return False
        suffix = path.suffix.lower()
        is_note = suffix in _COMPANIONS or path.name.upper() in ("README", "LICENSE", "LICENCE")
        if suffix not in _IMAGES and not is_note:
            self.skipped.add(name)
        return suffix in _IMAGES

    def _members(self) -> Iterator[tuple[str, bytes]]:
        with _archive_errors(self.path, "is neither a folder nor a whole tar archive"):
            archive = tarfile.open(self.path, tarinfo=_StrictMember)  # noqa: SIM115
        with archive, _archive_errors(self.path):
            for member in archive:
                name = str(PurePosixPath(member.name.lstrip("/")))
                if not member.isdir() and self._is_image(name):
                    yield name, self._read_member(archive, member)
            while archive.fileobj.read(2**20):  # The checksum is tested only at the very end.
                pass

    def _read_member(self, archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes:
        try:
            file = archive.extractfile(member)
        except (KeyError, RecursionError):
            file = None
        if file is None:
            raise InputError(f"{member.name} in {self.path} is a link to nothing in it")
        return file.read()


class _StrictMember(tarfile.TarInfo):
    """tarfile takes a missing or damaged header for the end of the archive; this does not."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if type(error).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(error)) from None


@contextmanager
def _archive_errors(path: Path, fault: str = "is truncated or damaged") -> Iterator[None]:
    try:
        yield
    except PermissionError:
        raise InputError(f"{path}: permission to read it is denied") from None
    except (tarfile.TarError, OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        detail = "" if "\n" in str(error) else f" ({error})"
        raise InputError(f"{path} {fault}{detail}") from None


def _is_hidden(part: str) -> bool:
    return (part.startswith(".") and part != "..") or part == "__MACOSX"


def _paths_in(folder: Path) -> list[str]:
    try:
        return [file.relative_to(folder).as_posix() for _, files in walk(folder) for file in files]
    except OSError as error:
        raise InputError(f"{error.filename} cannot be listed: {error.strerror}") from None


def _read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} is unreadable: {error.strerror}") from None
