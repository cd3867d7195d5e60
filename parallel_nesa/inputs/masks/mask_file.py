"""Masks from files, whose kind is told from their first bytes."""

import os
import re
from collections.abc import Sequence

from parallel_nesa.errors import InputError, option, warn
from parallel_nesa.inputs import numpy_file
from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_array_of_mask, from_mask
from parallel_nesa.model.lattice import Lattice

from . import matlab, picture, sites, text_matrix, tiff, volume
from .raster import COLOURS, SLICES, Raster, from_array

# How each begins.
_NOT_READ = {
    "NRRD": rb"NRRD000",
    "MetaImage": rb"(ObjectType|NDims) ?=",
    "DICOM": rb"(?s).{128}DICM",
    "HDF5, NetCDF or MINC": rb"\x89HDF|CDF[\x01\x02]",
    "WebP": rb"(?s)RIFF....WEBP",
    "an archive or a workbook": rb"PK\x03\x04",
}


def read_mask(
    path: str | os.PathLike[str],
    neighbours: int | None = None,
    *,
    threshold: float | None = None,
    labels: Sequence[float] | None = None,
    channels: str | None = None,
) -> Lattice:
    """The pixels or voxels of a mask in a file, with open boundaries.

    Parameters
    ----------
    path : str or path
        A picture, a TIFF stack, NIfTI, .mgz, .mat, .npy, or a matrix as text or CSV. Its entries
        that are not 0, or not black, are the sites. What is transparent or no data never is.
    neighbours : int, optional
        4 (the default) or 8 in 2D, and 6 (the default), 18 or 26 in 3D.
    threshold : float, optional
        Or else, the sites are the entries of at least this value.
    labels : sequence of numbers, optional
        Or else, those with one of these values. A colour is a number such as 0xff8000.
    channels : {"colours", "slices"}, optional
        What an axis of 3 or 4 holds, where the file leaves that open.

    Returns
    -------
    Lattice
    """
    sites.check_choice(threshold, labels)
    if channels not in (None, COLOURS, SLICES):
        raise InputError(f"channels is {channels!r}; give {COLOURS!r} or {SLICES!r}")
    source = Source(path)
    raster = _read_raster(source, channels)
    with source.blamed():
        check_array_of_mask(raster.values)
    if channels == COLOURS and not raster.is_picture:
        raise source.error(f"it has no axis of 3 or 4 colours; leave out {option('channels')}")

    doubt = ""
    if threshold is not None:
        mask = sites.from_threshold(source, raster, threshold)
    elif labels is not None:
        mask = sites.from_labels(source, raster, labels)
    else:
        mask, doubt = sites.all_but_zero(source, raster)
    with source.blamed():
        lattice = from_mask(mask, neighbours)
    for message in filter(None, (raster.doubt, doubt)):
        warn(f"{source.name} {message}")
    return lattice


def _read_raster(source: Source, channels: str | None) -> Raster:
    if tiff.fits(source):
        return tiff.read(source, channels)
    if picture.fits(source):
        return picture.read(source)
    if source.data.startswith(numpy_file.SIGNATURE):
        return from_array(numpy_file.read_array(source), channels)
    if matlab.fits(source):
        return from_array(matlab.read(source), channels)
    if volume.fits(source):
        return volume.read(source)
    for kind, signature in _NOT_READ.items():
        if re.match(signature, source.data):
            raise source.error(f"this is {kind}; save the mask as NIfTI, TIFF, PNG, .npy or CSV")
    return Raster(text_matrix.read(source))
