"""TIFF through tifffile, with the axes, overviews and no-data of GDAL, ImageJ and OME."""

import io
import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from parallel_nesa.errors import option
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_cells_of_mask

from . import picture
from .raster import COLOURS, SLICES, Raster, from_palette, from_samples, with_alpha, with_channels

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage, TiffPageSeries

_SIGNATURE = re.compile(rb"II[*+]\0|MM\0[*+]")
# tifffile names each axis by a letter. These hold a pixel's samples, or a microscope's channels.
_CHANNEL_AXES = "SC"
# tifffile only logs these, and then leaves out pages or fills them with zeros.
_DAMAGE = re.compile("offset|missing|corrupt|failed|truncated")
# What a page's samples mean. Below these are two kinds of grey, in which the stored value counts.
_RGB = 2
_PALETTE = 3
_YCBCR = 6  # as in JPEG, which tifffile turns into RGB


def fits(source: Source) -> bool:
    return _SIGNATURE.match(source.data) is not None


def read(source: Source, channels: str | None) -> Raster:
    import tifffile

    with (
        source.read_as("TIFF"),
        source.quietly("tifffile") as complaints,
        tifffile.TiffFile(io.BytesIO(source.data)) as file,
    ):
        parts = _parts(source, file)
        page = parts[0].keyframe
        if _needs_converting(page):
            if len(file.pages) > 1:
                raise source.error("its pages are neither grey nor RGB; save them as one of those")
            return picture.read(source)
        array, axes = _stacked(source, parts)
        raster = _interpreted(source, file, array, axes, channels)
        for mark in _no_data(file, array, axes, raster.values.shape):
            is_void = mark if raster.is_void is None else mark | raster.is_void
            raster = replace(raster, is_void=is_void)
        if damage := next(filter(_DAMAGE.search, complaints), None):
            raise ValueError(damage)
    if "T" in axes:
        return replace(raster, doubt="has its pages marked as times, which are read as slices")
    return replace(raster, refusal=picture.LOSSY) if _is_lossy(page) else raster


def _parts(source: Source, file: "TiffFile") -> list["TiffPageSeries"]:
    """The series at full size. A program that writes slice after slice makes one of each."""
    parts = [one for one in file.series if not (one.keyframe.is_reduced or one.keyframe.is_mask)]
    if len({part.shape for part in parts}) != 1:
        raise source.error("its pages differ in size; save a stack of equal slices")
    if len(parts) > 1 and (file.is_ome or len(parts[0].axes.replace("S", "")) > 2):
        raise source.error(f"it holds {len(parts)} images; save one of them alone")
    return parts


def _stacked(source: Source, parts: list["TiffPageSeries"]) -> tuple[np.ndarray, str]:
    """The whole array, and a letter for each of its axes. Only Y and X may have one entry."""
    sizes = zip("I" + parts[0].axes, (len(parts), *parts[0].shape), strict=True)
    axes, shape = zip(*(one for one in sizes if one[1] > 1 or one[0] in "YX"), strict=True)
    if len(axes) - ("S" in axes) > 3:
        named = ", ".join(f"{axis} = {size}" for axis, size in zip(axes, shape, strict=True))
        raise source.error(
            f"its axes are {named}, so its pages are channels or times as well; "
            "save one stack of slices"
        )
    with source.blamed():
        check_cells_of_mask([size for axis, size in zip(axes, shape, strict=True) if axis != "S"])
    source.check_bytes(sum(part.nbytes for part in parts))
    arrays = [part.asarray() for part in parts]
    return (np.stack(arrays) if len(parts) > 1 else arrays[0]).reshape(shape), "".join(axes)


def _interpreted(
    source: Source, file: "TiffFile", array: np.ndarray, axes: str, channels: str | None
) -> Raster:
    page = file.series[0].keyframe
    if page.photometric == _PALETTE and page.colormap is not None:
        return from_palette(array, from_samples(page.colormap.T[array] >> 8, has_alpha=False))
    axis = _channel_axis(axes)
    if axis is None:
        return Raster(array, is_picture=True)
    if channels == SLICES and array.ndim == 3:
        return Raster(array)

    count = array.shape[axis]
    samples = np.moveaxis(array, axis, -1)
    is_colour = axes[axis] == "S" and page.photometric in (_RGB, _YCBCR)
    has_alpha = any(page.extrasamples)  # 0 is a further band, of no stated meaning
    # Given a bare array, tifffile calls any axis of 3 or 4 colours.
    is_from_tifffile = file.is_shaped or page.software.startswith("tifffile")
    if is_colour and is_from_tifffile and array.ndim == 3 and count <= 4:
        return with_channels(array, axis, channels, usual=COLOURS)
    if is_colour:
        colours = from_samples(samples[..., :3], has_alpha=False)
        return with_alpha(colours, samples[..., 3]) if has_alpha else colours
    if count == 2 and has_alpha:
        return from_samples(samples, has_alpha=True)
    if channels == COLOURS and count in (3, 4):
        return with_channels(array, axis, channels, usual=COLOURS)
    ways = [SLICES] * (array.ndim == 3) + [COLOURS] * (count in (3, 4))
    remedies = "".join(f", or give {option('channels', way)} if they are" for way in ways)
    raise source.error(f"its axes are {axes}, with {count} channels; save one of them{remedies}")


def _no_data(
    file: "TiffFile", array: np.ndarray, axes: str, shape: tuple[int, ...]
) -> list[np.ndarray]:
    """GDAL marks the pixels that have no data by a value, or on a page of its own."""
    pages = [one for one in file.series if one.keyframe.is_mask and one.shape == shape]
    marks = [page.asarray() == 0 for page in pages]
    if (text := file.pages.first.tags.valueof("GDAL_NODATA")) is not None:
        value = float(text.replace(",", "."))
        found = np.isnan(array) if np.isnan(value) else array == value
        marks.append(found if found.shape == shape else found.all(axis=_channel_axis(axes)))
    return marks


def _channel_axis(axes: str) -> int | None:
    return next((axes.index(name) for name in _CHANNEL_AXES if name in axes), None)


def _needs_converting(page: "TiffPage") -> bool:
    """Such as CMYK, or a palette with alpha. Pillow knows what those look like."""
    if page.photometric == _PALETTE:
        return bool(page.extrasamples)
    return page.photometric > _PALETTE and not _is_lossy(page)


def _is_lossy(page: "TiffPage") -> bool:
    return getattr(page.compression, "name", "") in ("JPEG", "OJPEG")
