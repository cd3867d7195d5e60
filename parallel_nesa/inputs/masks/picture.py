"""PNG, TIFF and other lossless pictures, through Pillow."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from parallel_nesa.errors import InputError
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import MAX_MASK_CELLS

if TYPE_CHECKING:
    from PIL.Image import Image

_SIGNATURE = re.compile(rb"\x89PNG|II[*+]\0|MM\0[*+]|GIF8|BM....\0\0|P[1-6]\s|\xff\xd8\xff", re.S)
_PHOTOMETRIC = 262
_WHITE_IS_ZERO = 0
_DESCRIPTION = 270  # of TIFF's tags


def fits(source: Source) -> bool:
    return _SIGNATURE.match(source.data) is not None


def read(source: Source) -> np.ndarray:
    """A number for each pixel, which is 0 for the background. Pages make the first axis."""
    from PIL import Image, ImageSequence, UnidentifiedImageError

    with source.read_as("picture"):
        try:
            image = Image.open(io.BytesIO(source.data))  # reads no pixels yet
        except Image.DecompressionBombError:
            raise _too_large(source) from None
        except UnidentifiedImageError:
            raise source.error(
                "the picture is damaged, or its pixels are of a rare type; "
                "save it with 8 bits a pixel, or as .npy"
            ) from None
        size = image.size
        count = getattr(image, "n_frames", 1)
        if count * size[0] * size[1] > MAX_MASK_CELLS:
            raise _too_large(source)
        _check_kind(source, image, count)
        pages = []
        for page in ImageSequence.Iterator(image):
            if page.size != size:
                raise source.error("its pages differ in size; save a stack of equal slices")
            pages.append(_values(source, page))
    return np.stack(pages) if count > 1 else pages[0]


def _too_large(source: Source) -> InputError:
    return source.error(f"the picture is past the limit of {MAX_MASK_CELLS:,} pixels; crop it")


def _check_kind(source: Source, image: "Image", pages: int) -> None:
    if image.format in ("JPEG", "MPO") or "jpeg" in str(image.info.get("compression")):
        raise source.error(
            "JPEG is for photographs, and blurs the zeros of a mask; threshold it and save as PNG"
        )
    if pages > 1 and image.format != "TIFF":
        raise source.error("this is an animation; save one frame, or a stack as TIFF")
    notes = str(getattr(image, "tag_v2", {}).get(_DESCRIPTION, ""))
    if pages > 1 and ("channels=" in notes or ("frames=" in notes and "slices=" in notes)):
        raise source.error("its pages are channels or times as well; save one stack of slices")


def _values(source: Source, page: "Image") -> np.ndarray:
    stored = np.asarray(page)
    if stored.ndim == 2 and page.mode != "P":
        # Pillow turns such a page into what it looks like, but a mask is what is stored.
        inverted = getattr(page, "tag_v2", {}).get(_PHOTOMETRIC) == _WHITE_IS_ZERO
        return ~stored if inverted and page.mode in ("1", "L") else stored
    red, green, blue, alpha = np.moveaxis(np.asarray(page.convert("RGBA")), -1, 0)
    colour = (red.astype(np.uint32) << 16 | green.astype(np.uint32) << 8 | blue) * (alpha > 0)
    if not colour.any() and not alpha.all():
        return alpha  # drawn in black on nothing
    if page.mode == "P" and not stored.all():
        if colour.all() and stored.any():
            return stored  # regions by number, in a palette without black
        if stored.any() and not np.array_equal(stored != 0, colour != 0):
            raise source.error(
                "entry 0 of its palette is not its black, so either may be the background; "
                "save it in grey, with the sites white"
            )
    return colour
