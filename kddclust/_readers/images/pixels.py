"""The bytes of a TIFF or PNG file to 16-bit grey pixels."""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kddclust._support.errors import InputError, KddclustError
from kddclust._support.resources import require_memory

from .levels import WHITE, Pixels, as_16_bit

_WHITE_IS_ZERO, _PALETTE = 0, 3  # values of TIFF's photometric tag
_BYTES_PER_PIXEL = 14  # the image, a copy, and the histogram cell of each pixel


def decode(data: bytes, *, first_channel: bool = False) -> Pixels:
    """Colour is refused, unless the caller knows that the data lie in the `first_channel`."""
    try:
        if data.startswith(b"\x89PNG"):
            return _decode_png(data, first_channel)
        if data.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
            return _decode_tiff(data, first_channel)
    except (KddclustError, MemoryError):
        raise
    except Exception as error:  # Damaged files make the decoders fail in every possible way.
        raise InputError(f"it is unreadable, perhaps truncated or damaged ({error})") from None
    raise InputError("it is unreadable: " + ("not a TIFF or PNG image" if data else "empty"))


def _decode_png(data: bytes, first_channel: bool) -> Pixels:
    from PIL import Image

    Image.open(io.BytesIO(data)).verify()  # Loading alone does not test the checksums.
    with Image.open(io.BytesIO(data)) as image:
        channels, bits = len(image.getbands()), data[24]
        _check_grey(channels, image.mode == "P", getattr(image, "n_frames", 1), first_channel)
        if channels > 1 and bits == 16:
            raise InputError("it is a 16-bit PNG with several channels; save it as plain grey")
        _require_room(image.size)
        pixels = np.asarray(image)
    return _checked(pixels[..., 0] if channels > 1 else pixels)


def _decode_tiff(data: bytes, first_channel: bool) -> Pixels:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        page = file.pages.first
        # Previews and masks are marked as such, and are no images of their own.
        others = sum(not other.aspage().subfiletype & 0b101 for other in file.pages[1:])
        frames = page.imagedepth + others
        channels = page.samplesperpixel
        _check_grey(channels, page.photometric == _PALETTE, frames, first_channel)
        if page.dtype is None or page.dtype.kind != "u" or page.bitspersample not in (8, 16):
            raise InputError(_wrong_depth(f"{page.bitspersample}-bit, of type {page.dtype}"))
        if max(np.add(page.dataoffsets, page.databytecounts)) > len(data):
            raise InputError("it is unreadable: the file is truncated")
        _require_room(page.shape)
        inverted = page.photometric == _WHITE_IS_ZERO
        if page.compression in tifffile.TIFF.DECOMPRESSORS:
            pixels = page.asarray(maxworkers=1, squeeze=False)[0, 0, :, :, 0]
        elif channels > 1 and page.bitspersample == 16:  # Pillow would keep only 8 of the bits.
            raise InputError("it is unreadable without the imagecodecs package")
        else:  # tifffile alone lacks LZW and a few others.
            from PIL import Image

            pixels = np.atleast_3d(np.asarray(Image.open(io.BytesIO(data))))[..., 0]
            inverted &= page.bitspersample == 16  # Pillow has turned 8-bit images round already.
    return WHITE - _checked(pixels) if inverted else _checked(pixels)


def _check_grey(channels: int, has_palette: bool, frames: int, first_channel: bool) -> None:
    if frames > 1:
        raise InputError(f"it is a stack of {frames} images; save each in a file of its own")
    if has_palette or (channels > 1 and not first_channel):
        kind = "a palette" if has_palette else f"{channels} channels"
        what = "colour or transparency" if channels == 2 else "colour"
        raise InputError(f"it has {what} ({kind}); convert it to 8- or 16-bit grey")


def _checked(pixels: NDArray[Any]) -> Pixels:
    if pixels.dtype.kind != "u" or pixels.itemsize > 2:
        raise InputError(_wrong_depth(f"of type {pixels.dtype}"))
    return as_16_bit(pixels)


def _wrong_depth(found: str) -> str:
    return f"its pixels are {found}; convert it to unsigned 8- or 16-bit grey on a common scale"


def _require_room(shape: tuple[int, ...]) -> None:
    size = " x ".join(map(str, shape))
    require_memory(_BYTES_PER_PIXEL * math.prod(shape), f"a {size} image", "Cut it into tiles.")
