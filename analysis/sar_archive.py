"""A folder or archive of SAR images, reduced once to cached histograms.

The cache is an SQLite file, so every write is atomic and any image can be read without the rest.
Histograms are filed under the hash of the image's bytes, in a file named after the code that made
them: neither a changed image nor changed code can meet an old result.
"""

import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kddclust import Distributions
from kddclust._errors import InputError, name_some, warn
from kddclust._readers import image_files, levels, pixels
from kddclust._readers.levels import GREY_LEVELS, JOINT_LEVELS, Histogram, Levels
from kddclust._readers.paths import existing_path
from kddclust._resources import run_tasks

from .sar_download import ARCHIVE_URL, DownloadError, download

__all__ = ["ARCHIVE_URL", "DownloadError", "ImageHistograms", "download", "reduce_images"]

_IMAGES_PER_COMMIT = 100
_TABLES = """
    CREATE TABLE IF NOT EXISTS images (digest TEXT PRIMARY KEY, fault TEXT, grey BLOB, joint BLOB);
    CREATE TABLE IF NOT EXISTS sources (state TEXT PRIMARY KEY, listing TEXT);
"""


@dataclass(frozen=True)
class ImageHistograms:
    """A handle on the cache, a few hundred bytes to send. Workers must be able to read the file."""

    cache: Path
    state: str

    @property
    def names(self) -> list[str]:
        return list(_listing(self)["names"])

    @property
    def classes(self) -> NDArray[np.str_]:
        return np.array(_listing(self)["classes"])

    @property
    def unreadable(self) -> dict[str, str]:
        """The files that were left out, with the reason for each."""
        return dict(_listing(self)["unreadable"])

    @property
    def fingerprint(self) -> str:
        """Changes with the images or with the code that reduces them, not with where they lie."""
        return _listing(self)["fingerprint"]

    def __len__(self) -> int:
        return len(_listing(self)["names"])

    def grey(self, indices: ArrayLike) -> Distributions:
        """The 256 grey levels of the images at these positions."""
        return self._load("grey", GREY_LEVELS, indices)

    def joint(self, indices: ArrayLike) -> Distributions:
        """100 grey levels by 200 Sobel levels."""
        return self._load("joint", JOINT_LEVELS, indices)

    def _load(self, column: str, shape: Levels, indices: Any) -> Distributions:
        listing = _listing(self)
        if np.size(indices) == 0:
            raise InputError("the selection holds no image")
        chosen = np.atleast_1d(np.arange(len(self))[indices]).tolist()
        digests, names, classes = (
            [listing[field][at] for at in chosen] for field in ("digests", "names", "classes")
        )
        query = f"SELECT {column} FROM images WHERE digest = ?"
        with closing(_open_to_read(self.cache)) as cache:
            histograms = [_inflate(cache.execute(query, [key]).fetchone()[0]) for key in digests]
        return levels.as_collection(histograms, shape, names, classes)


def reduce_images(
    source: str | os.PathLike[str], cache_dir: str | os.PathLike[str], *, n_jobs: int = -1
) -> ImageHistograms:
    """Reduce the images that the cache lacks. Unreadable ones are left out with a warning."""
    files = image_files.ImageFiles(existing_path(source))
    decoders = [version("tifffile"), version("pillow"), find_spec("imagecodecs") is not None]
    path = Path(cache_dir).resolve() / f"histograms-{_hash([_code_hash(), decoders])[:12]}.sqlite"
    path.parent.mkdir(parents=True, exist_ok=True)
    images = ImageHistograms(path, _state(files))
    try:
        with closing(sqlite3.connect(path, timeout=600)) as cache:
            cache.executescript(_TABLES)
            if not cache.execute(
                "SELECT 1 FROM sources WHERE state = ?", [images.state]
            ).fetchall():
                listing = json.dumps(_describe(files, *_fill(cache, files, n_jobs)))
                with cache:
                    cache.execute("REPLACE INTO sources VALUES (?, ?)", [images.state, listing])
    except sqlite3.DatabaseError as error:
        raise InputError(f"the cache {path} cannot be used ({error}); delete it") from None
    if unreadable := images.unreadable:
        count = f"{len(unreadable):,} of {len(images) + len(unreadable):,}"
        warn(f"left out {count} images as unreadable: {name_some(unreadable, most=10)}")
    return images


def _fill(
    cache: sqlite3.Connection, files: image_files.ImageFiles, n_jobs: int
) -> tuple[dict[str, str], dict[str, str]]:
    """Each file's digest, and the fault of each that is unreadable."""
    known = {digest for (digest,) in cache.execute("SELECT digest FROM images")}
    digests: dict[str, str] = {}
    faults: dict[str, str] = {}

    def tasks() -> Iterator[tuple[str, bytes]]:
        for file in files:
            try:
                data = file.read()
            except InputError as error:
                if files.listed is None:
                    raise  # In an archive, the files after this one are lost too.
                faults[file.name] = str(error)
                continue
            digest = digests[file.name] = hashlib.sha256(data).hexdigest()[:32]
            if digest not in known:
                known.add(digest)
                yield digest, data

    try:
        rows = run_tasks(_reduce, tasks(), n_jobs=n_jobs, label="images", total=files.total)
        for count, row in enumerate(rows, 1):
            cache.execute("REPLACE INTO images VALUES (?, ?, ?, ?)", row)
            if count % _IMAGES_PER_COMMIT == 0:
                cache.commit()
    finally:
        cache.commit()
    broken = dict(cache.execute("SELECT digest, fault FROM images WHERE fault IS NOT NULL"))
    return digests, faults | {name: broken[key] for name, key in digests.items() if key in broken}


def _reduce(digest: str, data: bytes) -> tuple[str, str | None, bytes | None, bytes | None]:
    try:
        image = pixels.decode(data, first_channel=True)
        grey, joint = (levels.histogram(image, shape) for shape in (GREY_LEVELS, JOINT_LEVELS))
    except InputError as error:
        return digest, str(error), None, None
    return digest, None, _deflate(grey), _deflate(joint)


def _describe(
    files: image_files.ImageFiles, digests: dict[str, str], faults: dict[str, str]
) -> dict[str, Any]:
    found = list(zip(*files.arrange(digests.keys() | faults.keys()), strict=True))
    unreadable = {name: faults[path] for path, name, _ in found if path in faults}
    usable = [(digests[path], name, label) for path, name, label in found if path not in faults]
    if not usable:
        name, fault = next(iter(unreadable.items()))
        raise InputError(f"no image in {files.path} can be used; the first is {name!r}: {fault}")
    listing = dict(zip(("digests", "names", "classes"), zip(*usable, strict=True), strict=True))
    return {**listing, "unreadable": unreadable, "fingerprint": _hash([_code_hash(), usable])}


def _state(files: image_files.ImageFiles) -> str:
    """Changes when any file is touched, so that an untouched source need not be read again."""
    paths = [files.path] if files.listed is None else [files.path / name for name in files.listed]
    marks = []
    for path in paths:
        status = path.stat() if path.exists() else path.lstat()
        marks.append([str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ctime_ns])
    return _hash(marks)


@lru_cache(maxsize=4)
def _listing(images: ImageHistograms) -> dict[str, Any]:
    with closing(_open_to_read(images.cache)) as cache:
        query = "SELECT listing FROM sources WHERE state = ?"
        return json.loads(cache.execute(query, [images.state]).fetchone()[0])


def _open_to_read(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise InputError(f"the cache {path} is missing; every worker must be able to read it")
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=600)


def _deflate(histogram: Histogram) -> bytes:
    # Most occupied cells are neighbours, so their differences compress to almost nothing.
    table = np.array([np.diff(histogram.cells, prepend=0), histogram.counts], dtype="<u4")
    return zlib.compress(table.tobytes(), 1)


def _inflate(blob: bytes) -> Histogram:
    steps, counts = np.frombuffer(zlib.decompress(blob), dtype="<u4").reshape(2, -1)
    return Histogram(steps.cumsum(dtype=np.uint16), counts.copy())


def _code_hash() -> str:
    sources = [__file__, image_files.__file__, levels.__file__, pixels.__file__]
    return _hash([Path(source).read_text(encoding="utf-8") for source in sources])


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]
