"""A folder or archive of SAR images, reduced once to cached histograms.

The cache is an SQLite file, so every write is atomic and any image can be read without the rest.
Histograms are filed under the hash of the image's bytes, in a file named after the code that made
them: neither a changed image nor changed code can meet an old result.
"""

import hashlib
import json
import os
import pickle
import sqlite3
import warnings
import zlib
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from tqdm import tqdm

import kddclust as kd
from analysis.provenance import code_digest

from .files import files_in, histograms, paths_in

_IMAGES = {".tif", ".tiff", ".png"}
_NOTES = {"", ".txt", ".md", ".csv", ".json", ".xml"}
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
    def classes(self) -> NDArray[np.str_]:
        return np.array(_listing(self)["classes"])

    @property
    def fingerprint(self) -> str:
        """Changes with the images or with the code that reduces them, not with where they lie."""
        return _listing(self)["fingerprint"]

    def grey(self, indices: Any) -> kd.Distributions:
        """The 256 grey levels of the images at these positions."""
        return _load(self, "grey", ["grey"], indices)

    def joint(self, indices: Any) -> kd.Distributions:
        """100 grey levels by 200 Sobel levels."""
        return _load(self, "joint", ["grey", "sobel"], indices)


def reduce_images(
    source: str | os.PathLike[str], cache_dir: str | os.PathLike[str], *, n_jobs: int = -1
) -> ImageHistograms:
    """Reduce the images that the cache lacks. Unreadable ones are left out with a warning."""
    source = Path(source).expanduser().absolute()
    if not source.exists():
        raise kd.KddclustError(f"there is no folder or archive at {source}")
    decoders = [version("tifffile"), version("pillow"), version("imagecodecs")]
    code = _hash([code_digest(__name__), decoders])
    images = ImageHistograms(
        Path(cache_dir).resolve() / f"histograms-{code[:12]}.sqlite", _state(source)
    )
    images.cache.parent.mkdir(parents=True, exist_ok=True)
    try:
        with closing(sqlite3.connect(images.cache, timeout=600)) as cache:
            cache.executescript(_TABLES)
            if (images.state,) not in cache.execute("SELECT state FROM sources").fetchall():
                listing = json.dumps(_describe(source, *_fill(cache, source, n_jobs)))
                with cache:
                    cache.execute("REPLACE INTO sources VALUES (?, ?)", [images.state, listing])
    except sqlite3.DatabaseError as error:
        raise kd.KddclustError(
            f"the cache {images.cache} is unusable ({error}); delete it"
        ) from None
    if unreadable := _listing(images)["unreadable"]:
        count = f"{len(unreadable):,} of {len(images.classes) + len(unreadable):,}"
        message = f"left out {count} files as unreadable: {_some(unreadable)}"
        warnings.warn(message, kd.KddclustWarning, stacklevel=2)
    return images


def _fill(
    cache: sqlite3.Connection, source: Path, n_jobs: int
) -> tuple[dict[PurePosixPath, str], dict[PurePosixPath, str]]:
    """The digest of each usable file, and the fault of each other one."""
    known = {digest for (digest,) in cache.execute("SELECT digest FROM images")}
    digests, faults = {}, {}

    def tasks() -> Iterator[Any]:
        for path, content in files_in(source):
            if (suffix := path.suffix.lower()) not in _IMAGES:
                if suffix not in _NOTES:
                    faults[path] = "it is not a TIFF or PNG image"
            elif isinstance(content, str):
                faults[path] = content
            else:
                digest = digests[path] = hashlib.sha256(content).hexdigest()[:32]
                if digest not in known:
                    known.add(digest)
                    yield delayed(_reduce)(digest, content, suffix)

    # The library's advice on a collection's levels makes no sense for a single image.
    with warnings.catch_warnings(action="ignore", category=kd.KddclustWarning):
        try:
            rows = Parallel(n_jobs, prefer="threads", return_as="generator_unordered")(tasks())
            for count, row in enumerate(tqdm(rows, "images", delay=2, disable=None), 1):
                cache.execute("REPLACE INTO images VALUES (?, ?, ?, ?)", row)
                if count % _IMAGES_PER_COMMIT == 0:
                    cache.commit()
        finally:
            cache.commit()
    broken = dict(cache.execute("SELECT digest, fault FROM images WHERE fault IS NOT NULL"))
    faults |= {path: broken[digest] for path, digest in digests.items() if digest in broken}
    return {path: digest for path, digest in digests.items() if path not in faults}, faults


def _reduce(digest: str, content: bytes, suffix: str) -> tuple[Any, ...]:
    found = histograms(content, suffix)
    if isinstance(found, str):
        return digest, found, None, None
    return digest, None, *(zlib.compress(pickle.dumps(unit), 1) for unit in found)


def _describe(
    source: Path, digests: dict[PurePosixPath, str], faults: dict[PurePosixPath, str]
) -> dict[str, Any]:
    if not digests:
        first = "".join(f"; {path}: {fault}" for path, fault in sorted(faults.items())[:1])
        raise kd.KddclustError(f"{source} holds no TIFF or PNG image that can be used{first}")
    paths = sorted(digests, key=lambda path: path.parts)
    # Names start below the folder that holds every image, so packing does not change them.
    top = os.path.commonpath([paths[0].parent, paths[-1].parent]) + "/"
    listing = {
        "digests": [digests[path] for path in paths],
        "names": [str(path).removeprefix(top) for path in paths],
        "classes": [path.parent.name or source.name for path in paths],
    }
    unreadable = {str(path).removeprefix(top): faults[path] for path in sorted(faults)}
    fingerprint = _hash([code_digest(__name__), listing])
    return {**listing, "unreadable": unreadable, "fingerprint": fingerprint}


def _state(source: Path) -> str:
    """Changes when any file is touched, so that an untouched source need not be read again."""
    marks = []
    for path in paths_in(source) if source.is_dir() else [source]:
        status = path.stat() if path.exists() else path.lstat()
        marks.append([str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns])
    return _hash([str(source), marks])


def _load(
    images: ImageHistograms, column: str, variables: list[str], indices: Any
) -> kd.Distributions:
    digests, names, classes = (
        [_listing(images)[field][at] for at in indices] for field in ("digests", "names", "classes")
    )
    query = f"SELECT {column} FROM images WHERE digest = ?"
    with closing(_open_to_read(images.cache)) as cache:
        blobs = [cache.execute(query, [digest]).fetchone()[0] for digest in digests]
    units = [pickle.loads(zlib.decompress(blob)) for blob in blobs]
    return kd.Distributions(units, names=names, variables=variables, classes=classes)


@lru_cache(maxsize=4)
def _listing(images: ImageHistograms) -> dict[str, Any]:
    with closing(_open_to_read(images.cache)) as cache:
        query = "SELECT listing FROM sources WHERE state = ?"
        return json.loads(cache.execute(query, [images.state]).fetchone()[0])


def _open_to_read(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise kd.KddclustError(f"the cache {path} is missing; every worker must be able to read it")
    return sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=600)


def _some(names: Collection[str], most: int = 10) -> str:
    return ", ".join(map(repr, list(names)[:most])) + ", ..." * (len(names) > most)


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]
