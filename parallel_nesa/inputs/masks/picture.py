"""PNG and other pictures of one page, through Pillow."""

import io
import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_cells_of_mask

from .raster import Raster, from_palette, from_samples

if TYPE_CHECKING:
    from PIL.Image import Image

LOSSY = "JPEG is for photographs, and blurs the zeros of a mask"

_SIGNATURE = re.compile(rb"\x89PNG|GIF8|BM....\0\0|P[1-6f]\s|\xff\xd8\xff", re.S)
# A PPM whose largest value takes more than a byte.
_DEEP_PPM = re.compile(rb"P[36](?:(?:\s|#.*\n)+\d+){2}(?:\s|#.*\n)+(\d+)")


def fits(source: Source) -> bool:
    return _SIGNATURE.match(source.data) is not None


def read(source: Source) -> Raster:
    import PIL.Image

    if (found := _DEEP_PPM.match(source.data)) and int(found[1]) > 255:
        raise source.error("colours of 16 bits are read only from PNG and TIFF; save it as one")
    with source.read_as("picture"):
        try:
            image = PIL.Image.open(io.BytesIO(source.data))  # reads no pixels yet
        except PIL.Image.DecompressionBombError:
            raise source.error("the picture is past the limit on entries; crop it") from None
        except PIL.UnidentifiedImageError:
            raise source.error(
                "the picture is damaged, or of a rare kind; save it as PNG"
            ) from None
        with source.blamed():
            check_cells_of_mask(image.size)
        is_lossy = image.format in ("JPEG", "MPO")
        if getattr(image, "n_frames", 1) > 1 and not is_lossy:
            raise source.error("this is an animation; save one frame, or a stack as TIFF")
        raster = _pixels(source, image)
    return replace(raster, refusal=LOSSY) if is_lossy else raster


def _pixels(source: Source, image: "Image") -> Raster:
    if image.mode in ("P", "PA"):
        shown = from_samples(np.asarray(image.convert("RGBA")), has_alpha=True)
        return from_palette(np.asarray(image.getchannel(0)), shown)
    if image.format == "PNG":
        # Pillow cuts colours of 16 bits to 8, and keeps the transparent value apart.
        from imagecodecs import png_decode

        with source.quietly("imagecodecs"):
            samples = np.atleast_3d(png_decode(source.data))
    elif len(image.getbands()) == 1 and "transparency" not in image.info:
        samples = np.atleast_3d(np.asarray(image))
    else:
        samples = np.asarray(image.convert("RGBA"))
    return from_samples(samples, has_alpha=samples.shape[-1] in (2, 4))
