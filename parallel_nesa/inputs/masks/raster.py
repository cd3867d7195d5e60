"""The numbers of a mask file, before any of them is called a site."""

from dataclasses import dataclass, replace

import numpy as np

from parallel_nesa.errors import option

# What an axis of three or four entries may hold.
COLOURS = "colours"
SLICES = "slices"


@dataclass(frozen=True)
class Raster:
    values: np.ndarray  # 0 for the background
    is_picture: bool = False
    is_void: np.ndarray | None = None  # transparent, or marked as no data: never a site
    # If the values are colours, each written as one number such as 0xff8000: the largest part.
    brightness: np.ndarray | None = None
    doubt: str = ""  # to warn of
    refusal: str = ""  # why 0 cannot be taken for the background, unless the user has chosen


def from_samples(samples: np.ndarray, has_alpha: bool) -> Raster:
    """From grey, or from red, green and blue, along the last axis. Any alpha follows them."""
    parts = np.moveaxis(samples[..., :-1] if has_alpha else samples, -1, 0)
    if all(np.array_equal(parts[0], part) for part in parts[1:]):
        raster = Raster(parts[0], is_picture=True)
    else:
        raster = _from_colours(parts)
    return with_alpha(raster, samples[..., -1]) if has_alpha else raster


def with_alpha(raster: Raster, alpha: np.ndarray) -> Raster:
    is_void = alpha == 0
    drawn = raster.values[~is_void]
    if drawn.size and drawn.min() == drawn.max() and alpha.min() < alpha.max():
        # All is in one colour, be it black, so the shape and its soft edges are in the alpha.
        return Raster(alpha, is_picture=True, is_void=is_void)
    return replace(raster, is_void=is_void)


def from_palette(index: np.ndarray, shown: Raster) -> Raster:
    """Either the number of a pixel's colour or the colour itself may be what is meant."""
    is_drawn = shown.values != 0
    if shown.is_void is not None:
        is_drawn &= ~shown.is_void
    numbered = Raster(index, is_picture=True)
    if np.array_equal(is_drawn, index != 0):
        return shown if shown.brightness is None else numbered
    if index.all() or not index.any() or (shown.is_void is not None and shown.is_void.any()):
        return shown
    if is_drawn.all():
        return numbered  # regions by number, in a palette without black
    black = ", ".join(map(str, np.unique(index[~is_drawn])))
    refusal = f"its palette has black at entry {black} and not at 0, so either may be no site"
    return replace(numbered, refusal=refusal)


def with_channels(array: np.ndarray, axis: int, chosen: str | None, usual: str) -> Raster:
    """An array whose `axis` may hold colours or slices."""
    reading = chosen or usual
    if reading == SLICES:
        raster = Raster(array)
    else:
        raster = from_samples(np.moveaxis(array, axis, -1), has_alpha=array.shape[axis] == 4)
    if chosen:
        return raster
    other = COLOURS if usual == SLICES else SLICES
    return replace(
        raster,
        doubt=f"has an axis of {array.shape[axis]}, which is read as {usual}; give "
        f"{option('channels', other)} if that is wrong, or {option('channels', usual)} if not",
    )


def from_array(array: np.ndarray, channels: str | None) -> Raster:
    """A bare array says nothing of its axes. Pictures have their colours last, or else first."""
    if array.ndim == 3 and array.dtype.kind in "biuf":
        for axis in (2, 0):
            is_alone = min(np.delete(array.shape, axis)) > 4  # a small cube is no picture
            if array.shape[axis] in (3, 4) and (is_alone or channels):
                return with_channels(array, axis, channels, usual=SLICES)
    return Raster(array)


def _from_colours(parts: np.ndarray) -> Raster:
    if parts.dtype.kind not in "bu" or parts.itemsize > 2:
        return Raster(np.abs(parts).max(axis=0), is_picture=True)
    packed = np.zeros(parts.shape[1:], dtype=np.uint32 if parts.itemsize == 1 else np.uint64)
    for part in parts:
        packed <<= 8 * parts.itemsize
        packed |= part
    return Raster(packed, is_picture=True, brightness=parts.max(axis=0))
