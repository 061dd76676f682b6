"""The files of a folder or tar archive, one at a time, so that a bad one spoils no other."""

import lzma
import os
import tarfile
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import tifffile
from PIL import Image

import kddclust as kd


def files_in(source: Path) -> Iterator[tuple[PurePosixPath, bytes | str]]:
    """Each visible file's path, with its bytes or the reason that they cannot be had."""
    for path, content in _in_folder(source) if source.is_dir() else _in_archive(source):
        if not any(part.startswith(".") or part == "__MACOSX" for part in path.parts):
            yield path, content


def histograms(content: bytes, suffix: str) -> list[Any] | str:
    """One image's grey and joint histograms, or the reason that it has none."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "image" + suffix)
        path.write_bytes(content)
        with suppress(Exception):  # Decoders fail in every way; read_images will say what is wrong.
            # read_images would fit such an image a scale of its own, unlike every other's.
            if (kind := _pixel_type(path)) not in (np.uint8, np.uint16):
                return f"its pixels are {kind}, and the protocol needs unsigned 8 or 16 bits"
            _keep_first_channel(path)
            with tifffile.TiffFile(path) as file:
                page = file.pages.first
            # read_images would fit a scale to this image alone, and so make it unlike the rest.
            if page.sampleformat != 1 or page.bitspersample not in (8, 16):
                return "its pixels are not unsigned 8- or 16-bit"
        try:
            return [kd.read_images(folder, gradient=both, n_jobs=1)[0] for both in (False, True)]
        except kd.KddclustError as error:
            if isinstance(error, MemoryError):
                raise  # No fault of the image's, so it must not be remembered as one.
            return str(error).rpartition(f"{folder}: ")[2]


def is_whole_archive(path: Path) -> bool:
    try:
        return sum(1 for _ in _in_archive(path)) > 0
    except kd.KddclustError:
        return False


def paths_in(folder: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Links are followed, but not round in a circle."""
    if (real := folder.resolve()) not in above:
        for path in sorted(folder.iterdir()):
            if not path.name.startswith("."):
                yield from paths_in(path, (*above, real)) if path.is_dir() else [path]


def _in_folder(folder: Path) -> Iterator[tuple[PurePosixPath, bytes | str]]:
    for path in paths_in(folder):
        try:
            content: bytes | str = path.read_bytes()
        except OSError as error:
            content = f"it is unreadable: {error.strerror}"
        yield PurePosixPath(path.relative_to(folder).as_posix()), content


def _in_archive(path: Path) -> Iterator[tuple[PurePosixPath, bytes | str]]:
    try:
        with path.open("rb") as file, tarfile.open(fileobj=file) as archive:
            for member in archive:
                if not member.isdir():
                    name = PurePosixPath(os.path.normpath(member.name).lstrip("/"))
                    yield name, _content(archive, member)
            # tarfile stops quietly at a missing or damaged header; only the closing zeros may
            # follow. Reading them to the end also tests the compression's checksum.
            rest = iter(lambda: archive.fileobj.read(2**20), b"")
            if {any(block) for block in rest} != {False}:
                raise tarfile.ReadError("it lacks its closing blocks")
    except PermissionError:
        raise
    except (tarfile.TarError, OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        detail = "" if "\n" in str(error) else f" ({error})"
        raise kd.KddclustError(f"{path} is truncated, or is no tar archive{detail}") from None


def _content(archive: tarfile.TarFile, member: tarfile.TarInfo) -> bytes | str:
    try:
        file = archive.extractfile(member)
    except (KeyError, RecursionError):
        file = None
    return file.read() if file else "it is a link to nothing in the archive"


def _pixel_type(path: Path) -> Any:
    if _is_png(path):
        return np.uint16  # or 8 bits: PNG has nothing signed, and nothing wider
    with tifffile.TiffFile(path) as file:
        return file.pages.first.dtype


def _is_png(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x89PNG"


def _keep_first_channel(path: Path) -> None:
    """Some files of TenGeoP-SARwv are said to have three channels, with the data in the first."""
    if _is_png(path):
        with Image.open(path) as image:
            # Pillow would keep only 8 of 16 bits, so those files are left to be refused.
            if image.mode == "RGB" and path.read_bytes()[24] == 8:
                image.getchannel(0).save(path, "PNG")
        return
    with tifffile.TiffFile(path) as file:
        series = file.series[0]
        if sorted(series.axes) != list("SXY"):
            return
        pixels = series.asarray(maxworkers=1).take(0, axis=series.axes.index("S"))
    tifffile.imwrite(path, pixels)
