"""Fetching the TenGeoP-SARwv archive, in as many attempts as it takes."""

import http.client
import os
import re
import shutil
import time
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path, PurePosixPath

from tqdm import tqdm

from analysis.files import write_whole
from kddclust import KddclustError

from .files import is_whole_archive

ARCHIVE_URL = "https://www.seanoe.org/data/00456/56796/data/58684.tar.gz"
PAUSES = (1.0, 5.0, 20.0)  # seconds, after each attempt in a row that gained nothing
_TIMEOUT = 60


class DownloadError(KddclustError):
    """A transfer that could not be completed."""


def download(folder: str | os.PathLike[str], url: str = ARCHIVE_URL) -> Path:
    """The archive's path in `folder`. It gets that name only when whole; a rerun resumes."""
    address = urllib.parse.urlsplit(url)
    name = PurePosixPath(address.path).name
    if address.scheme not in ("http", "https") or not name:
        raise DownloadError(f"url must be the http or https address of a file, got {url!r}")
    target = Path(folder) / name
    if target.is_file():
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    partial, stamp = target.with_name(f"{name}.part"), target.with_name(f"{name}.source")
    furthest, failures = _size(partial), 0
    while (fault := _attempt(url, partial, stamp)) is not None:
        if _size(partial) > furthest:
            furthest, failures = _size(partial), 0
        elif failures < len(PAUSES):
            time.sleep(PAUSES[failures])
            failures += 1
        else:
            raise DownloadError(
                f"could not fetch {url}: {fault}. {_size(partial):,} bytes are kept in "
                f"{target.parent}; run again to resume"
            )
    partial.replace(target)
    stamp.unlink(missing_ok=True)
    return target


def _attempt(url: str, partial: Path, stamp: Path) -> str | None:
    """Add what can be had to `partial`. Gives what went wrong, or None once the file is whole."""
    held = _size(partial) if stamp.exists() else 0
    # Asking for the last byte again keeps the range valid when the file is already whole.
    start = max(held - 1, 0)
    request = urllib.request.Request(url, headers={"Range": f"bytes={start}-"} if start else {})
    try:
        with urllib.request.urlopen(request, timeout=_TIMEOUT) as response:
            return _receive(response, url, start, partial, stamp)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == 416:  # The file on the server is now shorter than our part of it.
            partial.unlink(missing_ok=True)
        elif error.code < 500 and error.code not in (408, 429):
            raise DownloadError(f"could not fetch {url}: {error}") from None
        return str(error)
    except (OSError, http.client.HTTPException) as error:
        return str(error)


def _receive(
    response: http.client.HTTPResponse, url: str, start: int, partial: Path, stamp: Path
) -> str | None:
    headers = response.headers
    if headers.get_content_type() == "text/html":
        raise DownloadError(f"{url} gave a web page, not the archive")
    edition = headers.get("ETag") or headers.get("Last-Modified")
    if response.status == 206:
        span = re.fullmatch(r"bytes (\d+)-\d+/(?:(\d+)|\*)", headers.get("Content-Range", ""))
        total = int(span[2]) if span and span[2] else None
        if not span or int(span[1]) != start or (start and _changed(stamp, url, total, edition)):
            partial.unlink(missing_ok=True)
            return "the file on the server has changed, or its answer did not fit the request"
    else:  # The server ignores ranges, or none was asked for.
        start, total = 0, response.length

    with partial.open("ab") as file:
        file.truncate(start)
        write_whole(stamp, f"{url}\n{total}\n{edition}\n")
        if total and total - start > (free := shutil.disk_usage(partial.parent).free):
            raise DownloadError(
                f"the download needs {(total - start) / 1e9:.1f} GB more in {partial.parent}, "
                f"and {free / 1e9:.1f} GB is free"
            )
        with tqdm(
            desc=partial.stem, initial=start, total=total, unit="B", unit_scale=True, disable=None
        ) as bar:
            while piece := response.read1(2**20):
                bar.update(file.write(piece))
    if not total:
        # Without a length, a broken connection looks like the end. Only the contents can tell.
        whole = is_whole_archive(partial)
        return None if whole else "no length was stated, and what came is not a whole archive"
    if _size(partial) != total:
        return f"the transfer was cut at {_size(partial):,} of {total:,} bytes"
    return None


def _changed(stamp: Path, url: str, total: int | None, edition: str | None) -> bool:
    """Whether the server describes another file than before. An unstated length fits any."""
    lengths = r"\w+" if total is None else f"(?:{total}|None)"
    expected = f"{re.escape(url)}\n{lengths}\n{re.escape(str(edition))}\n"
    return not re.fullmatch(expected, stamp.read_text(encoding="utf-8"))


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
