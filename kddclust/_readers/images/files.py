"""The image files of a folder tree or a tar archive, one at a time."""

import lzma
import os
import re
import tarfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Self

from kddclust._readers.paths import IMAGE_SUFFIXES, walk
from kddclust._support.errors import InputError, name_some, warn

# Notes, labels and georeferencing that travel with images, and cannot be mistaken for them.
_COMPANIONS = {".txt", ".md", ".csv", ".tsv", ".json", ".xml", ".yaml", ".yml", ".ini", ".db"}
_COMPANIONS |= {".tfw", ".pgw", ".prj", ".ovr"}
_HIDDEN = re.compile(r"\.(?!\.$)|__MACOSX$")  # a leading dot, but not the folder ".."


class ImageFiles:
    """Yields each image's path within `path` and its bytes. Only a folder's are `listed`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.skipped: set[str] = set()
        self.listed: list[str] = []
        if path.is_dir():
            with _failing_as("cannot be listed", path):
                files = [file for _, files in walk(path) for file in files]
            names = (file.relative_to(path).as_posix() for file in files)
            self.listed = list(filter(self._is_image, names))

    def __iter__(self) -> Iterator[tuple[str, bytes]]:
        if not self.path.is_dir():
            yield from self._members()
        for name in self.listed:
            with _failing_as("is unreadable", self.path / name):
                yield name, (self.path / name).read_bytes()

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
        if not self.path.is_dir():
            top = Path(top).stem.removesuffix(".tar")
        return [(str(p), "/".join(p.parts[depth:]), p.parent.name or top) for p in paths]

    def _is_image(self, name: str) -> bool:
        path = PurePosixPath(name)
        if any(map(_HIDDEN.match, path.parts)):
            return False
        suffix = path.suffix.lower()
        is_note = suffix in _COMPANIONS or path.name.upper() in ("README", "LICENSE", "LICENCE")
        if suffix not in IMAGE_SUFFIXES and not is_note:
            self.skipped.add(name)
        return suffix in IMAGE_SUFFIXES

    def _members(self) -> Iterator[tuple[str, bytes]]:
        with _failing_as("is neither a folder nor a whole tar archive", self.path):
            archive = tarfile.open(self.path, tarinfo=_StrictMember)  # noqa: SIM115
        with archive, _failing_as("is truncated or damaged", self.path):
            for member in archive:
                name, file = str(PurePosixPath(member.name.lstrip("/"))), None
                if member.isdir() or not self._is_image(name):
                    continue
                with suppress(KeyError, RecursionError):
                    file = archive.extractfile(member)
                if file is None:
                    raise InputError(f"{member.name} in {self.path} is a link to nothing in it")
                yield name, file.read()
            while archive.fileobj.read(2**20):  # The checksum is tested only at the very end.
                pass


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
def _failing_as(fault: str, path: Path) -> Iterator[None]:
    """Turn what the system, tarfile or a decompressor raises into an error that names the file."""
    try:
        yield
    except (tarfile.TarError, OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        culprit = getattr(error, "filename", None) or path
        if isinstance(error, PermissionError):
            raise InputError(f"{culprit}: permission to read it is denied") from None
        reason = getattr(error, "strerror", None) or str(error)
        detail = "" if "\n" in reason else f" ({reason})"  # tarfile lists each format that it tried
        raise InputError(f"{culprit} {fault}{detail}") from None
