"""The bytes of a TIFF or PNG file to grey pixels, and which of them hold data."""

import io
import logging
import math
import struct
from decimal import Decimal, InvalidOperation
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.numbers import LARGEST_VALUE
from kddclust._support.errors import InputError, KddclustError
from kddclust._support.memory import require_memory

if TYPE_CHECKING:
    from tifffile import TiffFile

Pixels = NDArray[Any]
Mask = NDArray[np.bool_]

_PNG_CHANNELS = {2: 3, 4: 2, 6: 4}  # by colour type


class Image(NamedTuple):
    pixels: Pixels
    valid: Mask | None = None  # None if all are
    dropped: int = 0  # missing pixels that the file does not declare as such


def decode(data: bytes) -> Image:
    try:
        if data.startswith(b"\x89PNG"):
            return _decode_png(data)
        if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
            return _decode_tiff(data)
    except (KddclustError, MemoryError):
        raise
    except (ImportError, NotImplementedError) as error:
        raise InputError(f"its encoding is not supported ({error})") from None
    except Exception as error:  # Damaged files make the decoders fail in every possible way.
        raise InputError(f"it is unreadable, perhaps truncated or damaged ({error})") from None
    raise InputError("it is unreadable: " + ("not a TIFF or PNG image" if data else "empty"))


def _decode_png(data: bytes) -> Image:
    from imagecodecs import png_decode

    width, height, bits, colour = struct.unpack_from(">IIBB", data, 16)
    chunks, at = {}, 8
    while (kind := data[at + 4 : at + 8]) not in (b"IDAT", b""):
        chunks[kind] = data[at + 8 : at + 12]
        at += 12 + int.from_bytes(data[at : at + 4])
    # An animation's still picture is one more image, unless it is marked as the first frame.
    frames = int.from_bytes(chunks.get(b"acTL", b"")) + (0 if b"fcTL" in chunks else 1)
    dtype = np.dtype({1: bool, 16: np.uint16}.get(bits, np.uint8))
    _check((width, height), dtype, frames, _PNG_CHANNELS.get(colour, 1), colour == 3)
    if max(width, height) > 10**6:  # libpng's limit
        raise InputError("it is a PNG with a side of over a million pixels; save it as a TIFF")
    pixels = png_decode(data)
    if pixels.ndim == 2:
        return Image(pixels)
    opaque = pixels[..., 1] > 0  # The decoder turns a transparent grey into an alpha channel.
    return Image(pixels[..., 0], opaque, opaque.size - int(np.count_nonzero(opaque)))


def _decode_tiff(data: bytes) -> Image:
    import tifffile

    def is_relevant(record: logging.LogRecord) -> bool:
        return "GDAL_NODATA" not in record.getMessage()  # It rejects codes that are read here.

    tifffile.logger().addFilter(is_relevant)
    try:  # Closing the stream frees the bytes, which TiffFile's cycles would hold on to.
        with io.BytesIO(data) as stream, tifffile.TiffFile(stream) as file:
            return _main_image(file)
    finally:
        tifffile.logger().removeFilter(is_relevant)


def _main_image(file: "TiffFile") -> Image:
    """The one that is neither a preview nor a mask."""
    from tifffile import PHOTOMETRIC, TIFF

    pages = [page.aspage() for page in file.pages]
    nested = [page.aspage() for page in pages[0].pages or ()]
    full = [page for page in pages if not (page.is_reduced or page.is_mask)]
    page = (full or [page for page in nested if not page.subfiletype] or pages)[0]
    spare = file.filehandle.size - int(max(np.add(page.dataoffsets, page.databytecounts)))
    frames = max(len(full), 1) * page.imagedepth
    # A frame saved from a stack may keep the stack's description, but has no room for the rest.
    if 2 * spare >= sum(page.databytecounts):
        frames = max(frames, _frames_described(file, page.size))
    size = page.imagewidth, page.imagelength
    _check(size, page.dtype, frames, page.samplesperpixel, page.photometric == PHOTOMETRIC.PALETTE)
    if spare < 0:
        raise InputError("it is unreadable: the file is truncated")
    if page.compression not in TIFF.DECOMPRESSORS:
        raise NotImplementedError(f"TIFF compression {page.compression!r}")

    code = _no_data_code(page.tags.valueof("GDAL_NODATA", ""), np.dtype(page.dtype))
    if code is not None:
        page.nodata = code  # what fills the tiles that a sparse file omits
    pixels = page.asarray(maxworkers=1).reshape(size[::-1])
    valid = None if code is None else ~_equals(pixels, code)
    for other in pages + nested:
        if other.is_mask and other.shape == page.shape:
            shown = other.asarray(maxworkers=1) != 0
            valid = shown if valid is None else valid & shown
    if pixels.dtype.kind == "u" and page.bitspersample not in (8, 16, 64):
        pixels = pixels.astype(np.uint32)  # 12 bits, say, have no place on the paper's scale
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        is_unsigned = pixels.dtype.kind == "u"
        pixels = 2**page.bitspersample - 1 - pixels if is_unsigned else -pixels.astype(float)
    return _without_nan(pixels, valid) if pixels.dtype.kind == "f" else Image(pixels, valid)


def _frames_described(file: "TiffFile", page_size: int) -> int:
    """ImageJ, MetaMorph and tifffile can each put a whole stack under one page header."""
    if planes := file.pages.first.tags.get("UIC2tag"):  # MetaMorph's
        return planes.count
    if file.is_shaped and not file.is_imagej:
        return math.prod((file.shaped_metadata or [{}])[0].get("shape", ())) // page_size
    return int((file.imagej_metadata or {}).get("images", 1))


def _no_data_code(text: object, dtype: np.dtype[Any]) -> Any:
    """GDAL's code as a pixel value, or None if no pixel can have it."""
    try:
        code = Decimal(str(text).strip("\0 ").replace(",", "."))
    except InvalidOperation:
        return None
    if dtype.kind == "f":
        largest = float(np.finfo(dtype).max)
        return dtype.type(np.clip(float(code), -largest, largest) if code.is_finite() else code)
    fits = code.is_finite() and np.iinfo(dtype).min <= code <= np.iinfo(dtype).max
    return dtype.type(int(code)) if fits and code == int(code) else None


def _equals(pixels: Pixels, code: Any) -> Mask:
    if np.isnan(code):
        return np.isnan(pixels)
    # The largest float is a common code, and is often written with only six digits.
    if pixels.dtype.kind == "f" and abs(code) >= (edge := np.finfo(pixels.dtype).max * 0.99999):
        return pixels >= edge if code > 0 else pixels <= -edge
    return pixels == code


def _without_nan(pixels: Pixels, declared: Mask | None) -> Image:
    valid = np.abs(pixels) <= min(LARGEST_VALUE, float(np.finfo(pixels.dtype).max))
    if declared is not None:
        valid &= declared
    before = valid.size if declared is None else np.count_nonzero(declared)
    pixels[~valid] = 0  # so that the gradient's arithmetic stays quiet
    return Image(pixels, None if valid.all() else valid, int(before - np.count_nonzero(valid)))


def _check(
    size: tuple[int, int], dtype: np.dtype[Any] | None, frames: int, channels: int, palette: bool
) -> None:
    if frames > 1:
        raise InputError(f"it is a stack of {frames} images; save each in a file of its own")
    if palette or channels > 1:
        kind = "a palette" if palette else f"{channels} channels"
        what = "colour or transparency" if channels == 2 else "colour"
        raise InputError(f"it has {what} ({kind}); convert it to grey")
    if dtype is None or dtype.kind not in "uif":
        raise InputError(f"its pixels are of type {dtype or 'unknown'}; convert it to grey")
    needed = (2 * dtype.itemsize + 4) * math.prod(size)  # a copy, masks and 16 bits for 8
    require_memory(needed, "a {} x {} image".format(*size), "Cut it into tiles.")
