"""NIfTI and FreeSurfer's MGH, through nibabel."""

import math
import struct
from typing import Any

import numpy as np

from parallel_nesa.inputs.source import Source
from parallel_nesa.model.grids import check_cells_of_mask

from .raster import Raster, from_samples

_MGH_HEADER_BYTES = 284


def fits(source: Source) -> bool:
    return _class_name(source.data) is not None


def read(source: Source) -> Raster:
    try:
        import nibabel
    except ImportError:
        raise source.error('it needs nibabel; pip install ".[nifti]", or nibabel') from None

    name = _class_name(source.data) or ""
    if name == "pair":
        raise source.error("this is the header of a pair .hdr and .img; save both as one .nii")
    with (
        source.read_as("MGH file" if name == "MGHImage" else "NIfTI file"),
        source.quietly("nibabel.global"),
    ):
        image = getattr(nibabel, name).from_bytes(source.data)  # reads no voxels yet
        shape = [int(side) for side in image.shape]
        while len(shape) > 2 and shape[-1] == 1:
            shape.pop()
        if len(shape) > 3:
            raise source.error(f"it is a series of {math.prod(shape[3:])} volumes; save one")
        with source.blamed():
            check_cells_of_mask(shape)
        stored = image.dataobj.get_unscaled().reshape(shape)
    if stored.dtype.names:
        samples = np.stack([stored[name] for name in stored.dtype.names], axis=-1)
        return from_samples(samples, has_alpha=len(stored.dtype.names) == 4)
    return Raster(_scaled(stored, image.dataobj))


def _class_name(data: bytes) -> str | None:
    if data[4:8] in (b"n+2\0", b"ni2\0"):
        return "Nifti2Image" if data[5:6] == b"+" else "pair"
    if data[344:348] in (b"n+1\0", b"ni1\0"):
        return "Nifti1Image" if data[345:346] == b"+" else "pair"
    # MGH has no mark, but begins with its version, its sides, its frames and the type of a voxel.
    if len(data) > _MGH_HEADER_BYTES:
        version, *sides, kind = struct.unpack_from(">6i", data)
        if version == 1 and min(sides) > 0 and 0 <= kind <= 10:
            return "MGHImage"
    return None


def _scaled(stored: np.ndarray, scale: Any) -> np.ndarray:
    """Unlike nibabel's, these take four bytes a voxel, and a 0 that was rounded is 0 again."""
    if scale.slope == 1 and scale.inter == 0:
        return stored
    values = stored.astype(np.float32)
    values *= scale.slope
    values += scale.inter
    if stored.dtype.kind in "iu":
        values[stored == round(-scale.inter / scale.slope)] = 0
    return values
